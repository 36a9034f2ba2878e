//! Functions fitted to values. Unlike the integral transform, a fit is not blurred by the kernel.

use std::sync::{Arc, OnceLock};

use holofn_bits::{Aligned, Random};
use holofn_dense::Cholesky;

use super::conjugate::fit_values;
use super::problem::Problem;
use crate::encoding::{of_functions, plain};
use crate::error::{Error, Result, check_limit, ensure};
use crate::numeric::{dot, for_each_index, mean, rms, scale, volume};
use crate::transform::{Evidence, Smoothing, check_samples};
use crate::{Encoding, Function, Functional, Space, limits};

/// Up to this many samples are fitted directly.
const MAX_DIRECT: usize = 1024;
/// Steps that conjugate gradients may go without doing better on the held-out samples.
const PATIENCE: usize = 30;

impl<E: Encoding> Function<E> {
    /// Ridge regression on samples, which may be noisy. The amount of smoothing is chosen by
    /// cross-validation.
    ///
    /// ```
    /// use holofn::{Function, Options, Shape, Space, Variable};
    ///
    /// let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.2).with_shape(Shape::SMOOTH);
    /// let points = x.grid(100);
    /// let values: Vec<f64> = points.iter().map(|x| x * x).collect();
    /// let fit = Function::least_squares(&Space::new([x], Options::default())?, &points, &values)?;
    /// assert!((fit.evaluate(&[1.0])? - 1.0).abs() < 1e-5);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    pub fn least_squares(encoding: &E, points: &[E::Coordinate], values: &[f64]) -> Result<Self> {
        check_samples(encoding, points, values)?;
        let encoding = &of_functions(encoding);
        let offset = mean(values);
        let targets: Vec<f64> = values.iter().map(|value| value - offset).collect();
        let (vector, smoothing) = if values.len() <= direct_rows(encoding) {
            fit_directly(encoding, points, &targets)
        } else {
            fit_iteratively(encoding, points, &targets)
        }?;
        let evidence = encoding.in_space(points).map(|points| {
            Arc::new(Evidence {
                points: points.to_vec(),
                targets,
                smoothing,
                errors: OnceLock::new(),
            })
        });
        Ok(Self { evidence, ..Self::fitted(encoding, vector, offset)? })
    }
}

/// The most samples that are fitted directly.
pub(super) fn direct_rows(encoding: &impl Encoding) -> usize {
    MAX_DIRECT.min(limits::GRID_POINTS / encoding.dim())
}

impl Function {
    /// The least-squares fit to a function that can be sampled anywhere.
    pub fn least_squares_fn(space: &Space, mut f: impl FnMut(&[f64]) -> f64) -> Result<Self> {
        let value = |point: &[f64]| {
            let value = f(point);
            ensure!(value.is_finite(), "the function is {value} at {point:?}");
            Ok(value)
        };
        let values: Result<Vec<f64>> =
            Self::fitting_grid(space)?.chunks(space.arity()).map(value).collect();
        Self::fit_on_grid(space, &values?)
    }

    /// The points at which a function is sampled for a fit. They are even on the scales.
    pub(crate) fn fitting_grid(space: &Space) -> Result<Vec<f64>> {
        if let Some(even) = space.even() {
            let places =
                Self::fitting_grid(even)?.into_iter().zip(space.variables().iter().cycle());
            return Ok(places.map(|(u, variable)| variable.to_uneven(u)).collect());
        }
        let per_cell = (4000.0 / space.cells()).powf(1.0 / space.arity() as f64).clamp(2.0, 24.0);
        // In several variables, the number of samples sets the cost of a dense QR.
        let per_cell =
            if space.arity() > 1 { (per_cell / 2.0).max(2.0) } else { per_cell.max(8.0) };
        let grid = |variable: &crate::Variable| {
            variable.grid((variable.cells().unwrap_or(1.0).max(2.0) * per_cell) as usize + 1)
        };
        let grids: Vec<Vec<f64>> = space.variables().iter().map(grid).collect();
        let shape: Vec<usize> = grids.iter().map(Vec::len).collect();
        check_limit("samples", volume(shape.iter().copied()), 1 << 20)?;
        let mut points = Vec::new();
        for_each_index(&shape, |index| -> Result<()> {
            points.extend(grids.iter().zip(index).map(|(grid, &node)| grid[node]));
            Ok(())
        })?;
        Ok(points)
    }

    /// The fit to a value at each of those points.
    pub(crate) fn fit_on_grid(space: &Space, values: &[f64]) -> Result<Self> {
        if let Some(even) = space.even() {
            return Ok(Self { encoding: of_functions(space), ..Self::fit_on_grid(even, values)? });
        }
        let mut problem = Problem::new(space);
        for (point, &value) in Self::fitting_grid(space)?.chunks(space.arity()).zip(values) {
            problem.observe(Functional::value(point), value, 1.0);
        }
        problem.solve()
    }
}

/// The inner products of the Δφ of some points.
pub(super) struct Kernel {
    pub(super) gram: Vec<f64>,
    /// What each Δφ was multiplied by. Rows of about unit length keep squares in range.
    pub(super) unit: f64,
}

impl Kernel {
    pub(super) fn new<E: Encoding>(encoding: &E, points: &[E::Coordinate]) -> Result<Self> {
        let dim = encoding.dim();
        let unit = encoding.normalization(&points[..encoding.arity()])?;
        let mut rows = vec![0.0; points.len() / encoding.arity() * dim];
        for (row, point) in rows.chunks_mut(dim).zip(points.chunks(encoding.arity())) {
            encoding.encode_into(point, row)?;
            scale(row, unit / encoding.normalization(point)? / (dim as f64).sqrt());
        }
        Ok(Self { gram: holofn_dense::gram(&rows, dim), unit })
    }

    /// The vector that a solution of the dual stands for.
    pub(super) fn vector<E: Encoding>(
        &self,
        encoding: &E,
        points: &[E::Coordinate],
        mut masses: Vec<f64>,
    ) -> Result<Aligned<f64>> {
        scale(&mut masses, self.unit);
        let mut vector = plain::sum(encoding, points, &masses)?;
        scale(&mut vector, self.unit);
        Ok(vector)
    }
}

/// Solves the dual for a ladder of ridges, and keeps the one with the least leave-one-out error.
fn fit_directly<E: Encoding>(
    encoding: &E,
    points: &[E::Coordinate],
    targets: &[f64],
) -> Result<(Aligned<f64>, Smoothing)> {
    let kernel = Kernel::new(encoding, points)?;
    let fit = |exponent: i32| {
        let ridge = 10f64.powi(exponent);
        let factors = Cholesky::new(kernel.gram.clone(), targets.len(), ridge)?;
        let mut masses = targets.to_vec();
        factors.solve(&mut masses);
        let left_out: Vec<f64> =
            masses.iter().zip(factors.inverse_diagonal()).map(|(mass, d)| mass / d).collect();
        // The ends extrapolate when left out. Absolute errors keep them from deciding alone.
        Some((left_out.iter().map(|error| error.abs()).sum::<f64>(), masses, ridge))
    };
    let fits = [-12, -10, -8, -6, -4, -3, -2, -1, 0, 1].into_iter().filter_map(fit);
    let (_, masses, ridge) = fits.min_by(|a, b| a.0.total_cmp(&b.0)).ok_or(Error::Range)?;
    Ok((kernel.vector(encoding, points, masses)?, Smoothing::Ridge(ridge)))
}

/// Stopping early is what smooths here. A first run holds out an eighth of the samples to find
/// when to stop, and a second uses them all.
fn fit_iteratively<E: Encoding>(
    encoding: &E,
    points: &[E::Coordinate],
    targets: &[f64],
) -> Result<(Aligned<f64>, Smoothing)> {
    let mut random = Random::new(0);
    let used: Vec<f64> = targets.iter().map(|_| f64::from(random.below(8) != 0)).collect();
    let held_out: Vec<f64> = used.iter().map(|used| 1.0 - used).collect();
    let mut steps = 0;
    let mut best_steps = 1;
    let mut least = rms(targets) * targets.len() as f64;
    fit_values(encoding, points, targets, Some(&used), |fitted| {
        let errors: Vec<f64> = fitted()?.iter().zip(targets).map(|(a, b)| (a - b).abs()).collect();
        let error = dot(&errors, &held_out);
        steps += 1;
        if error < 0.999 * least {
            (best_steps, least) = (steps, error);
        }
        Ok(steps < best_steps + PATIENCE)
    })?;
    Ok((fit_for_steps(encoding, points, targets, best_steps)?, Smoothing::Steps(best_steps)))
}

pub(super) fn fit_for_steps<E: Encoding>(
    encoding: &E,
    points: &[E::Coordinate],
    targets: &[f64],
    mut steps: usize,
) -> Result<Aligned<f64>> {
    fit_values(encoding, points, targets, None, |_| {
        steps -= 1;
        Ok(steps > 0)
    })
}
