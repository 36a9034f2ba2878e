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

/// Up to this many samples are fitted directly. That takes a Cholesky factorization, whose cost is
/// cubic, for each ridge that is tried.
const MAX_DIRECT: usize = 1024;
/// The steps that conjugate gradients may go without doing better on the held-out samples. More
/// would ride out longer plateaus, at the cost of wasted steps after the best one.
const PATIENCE: usize = 30;
/// A step counts as better only if it brings the held-out error below this share of the least so
/// far.
const IMPROVEMENT: f64 = 0.999;
/// One in this many samples is held out, to decide when conjugate gradients stop. Holding out more
/// would steady that decision, but make the trial run less like the final one.
const HOLD_OUT_ONE_IN: usize = 8;
/// A direct fit tries ridges of 10 to these powers, on rows of about unit length.
const RIDGE_EXPONENTS: [i32; 10] = [-12, -10, -8, -6, -4, -3, -2, -1, 0, 1];
/// A fitting grid aims at this many samples in all, which trades accuracy against the cost of QR.
/// `MIN_PER_CELL` and `MAX_PER_CELL` take precedence.
const TARGET_SAMPLES: f64 = 4000.0;
/// The fewest samples in a cell along each of several variables.
const MIN_PER_CELL: f64 = 2.0;
/// The fewest samples in a cell of a single variable, where samples are cheap.
const MIN_PER_CELL_OF_ONE: f64 = 8.0;
/// The most samples in a cell along any variable.
const MAX_PER_CELL: f64 = 24.0;
/// A variable is sampled as if it had at least this many cells.
const MIN_CELLS: f64 = 2.0;
/// A fitting grid with more points than this is refused.
const MAX_GRID_SAMPLES: usize = 1 << 20;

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
    ///
    /// # Errors
    /// It fails if there are no samples, a point is outside the domain, or the values are not one
    /// finite number for each point.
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
    ///
    /// ```
    /// use holofn::{Function, Options, Shape, Space, Variable};
    ///
    /// let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.2).with_shape(Shape::SMOOTH);
    /// let space = Space::new([x], Options::default())?;
    /// let fit = Function::least_squares_fn(&space, |p| p[0].exp())?;
    /// assert!((fit.evaluate(&[1.0])? - 1f64.exp()).abs() < 1e-3);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if a value of `f` is not finite, or the space has so many cells that it would take
    /// more than 2²⁰ samples.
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
        if let Some(even) = space.unscaled() {
            let places =
                Self::fitting_grid(even)?.into_iter().zip(space.variables().iter().cycle());
            return Ok(places.map(|(u, variable)| variable.invert_scale(u)).collect());
        }
        let per_cell = (TARGET_SAMPLES / space.cells())
            .powf(1.0 / space.arity() as f64)
            .clamp(MIN_PER_CELL, MAX_PER_CELL);
        // In several variables, the number of samples sets the cost of a dense QR.
        let per_cell = if space.arity() > 1 {
            (per_cell / 2.0).max(MIN_PER_CELL)
        } else {
            per_cell.max(MIN_PER_CELL_OF_ONE)
        };
        let grid = |variable: &crate::Variable| {
            variable.grid((variable.cells().unwrap_or(1.0).max(MIN_CELLS) * per_cell) as usize + 1)
        };
        let grids: Vec<Vec<f64>> = space.variables().iter().map(grid).collect();
        let shape: Vec<usize> = grids.iter().map(Vec::len).collect();
        check_limit("samples", volume(shape.iter().copied()), MAX_GRID_SAMPLES)?;
        let mut points = Vec::new();
        for_each_index(&shape, |index| -> Result<()> {
            points.extend(grids.iter().zip(index).map(|(grid, &node)| grid[node]));
            Ok(())
        })?;
        Ok(points)
    }

    /// The fit to a value at each point of the [`fitting_grid`](Self::fitting_grid).
    pub(crate) fn fit_on_grid(space: &Space, values: &[f64]) -> Result<Self> {
        if let Some(even) = space.unscaled() {
            return Ok(Self { encoding: of_functions(space), ..Self::fit_on_grid(even, values)? });
        }
        let mut problem = Problem::new(space);
        for (point, &value) in Self::fitting_grid(space)?.chunks(space.arity()).zip(values) {
            problem.observe(Functional::value(point), value, 1.0);
        }
        problem.solve()
    }
}

/// The Gram matrix of some points' normalized vectors, Δφ(x) = φ(x)/n(x).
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

    /// The primal solution F = Σ αⱼ·Δφ(xⱼ) for the given dual coefficients α.
    pub(super) fn vector<E: Encoding>(
        &self,
        encoding: &E,
        points: &[E::Coordinate],
        mut dual: Vec<f64>,
    ) -> Result<Aligned<f64>> {
        scale(&mut dual, self.unit);
        let mut vector = plain::sum(encoding, points, &dual)?;
        scale(&mut vector, self.unit);
        Ok(vector)
    }
}

/// Solves the dual for each of several ridges, and keeps the one with the least leave-one-out
/// error. With K the ridged Gram matrix, that error is αᵢ/(K⁻¹)ᵢᵢ at sample i, so no fit is
/// repeated (Rasmussen and Williams, *Gaussian Processes for Machine Learning*, chapter 5).
fn fit_directly<E: Encoding>(
    encoding: &E,
    points: &[E::Coordinate],
    targets: &[f64],
) -> Result<(Aligned<f64>, Smoothing)> {
    let kernel = Kernel::new(encoding, points)?;
    let fit = |exponent: i32| {
        let ridge = 10f64.powi(exponent);
        let factors = Cholesky::new(kernel.gram.clone(), targets.len(), ridge)?;
        let mut dual = targets.to_vec();
        factors.solve(&mut dual);
        let left_out: Vec<f64> =
            dual.iter().zip(factors.inverse_diagonal()).map(|(alpha, d)| alpha / d).collect();
        // A sample at an end is extrapolated when it is left out. Summing absolute errors instead
        // of squares keeps such samples from dominating.
        Some((left_out.iter().map(|error| error.abs()).sum::<f64>(), dual, ridge))
    };
    let fits = RIDGE_EXPONENTS.into_iter().filter_map(fit);
    let (_, dual, ridge) = fits.min_by(|a, b| a.0.total_cmp(&b.0)).ok_or(Error::Range)?;
    Ok((kernel.vector(encoding, points, dual)?, Smoothing::Ridge(ridge)))
}

/// Conjugate gradients, regularized by early stopping. A first run holds out an eighth of the
/// samples to find when to stop, and a second uses them all.
fn fit_iteratively<E: Encoding>(
    encoding: &E,
    points: &[E::Coordinate],
    targets: &[f64],
) -> Result<(Aligned<f64>, Smoothing)> {
    let mut random = Random::new(0);
    let used: Vec<f64> =
        targets.iter().map(|_| f64::from(random.below(HOLD_OUT_ONE_IN) != 0)).collect();
    let held_out: Vec<f64> = used.iter().map(|used| 1.0 - used).collect();
    let mut steps = 0;
    let mut best_steps = 1;
    let mut least = rms(targets) * targets.len() as f64;
    fit_values(encoding, points, targets, Some(&used), |fitted| {
        let errors: Vec<f64> = fitted()?.iter().zip(targets).map(|(a, b)| (a - b).abs()).collect();
        let error = dot(&errors, &held_out);
        steps += 1;
        if error < IMPROVEMENT * least {
            best_steps = steps;
            least = error;
        }
        Ok(steps < best_steps + PATIENCE)
    })?;
    Ok((fit_for_steps(encoding, points, targets, best_steps)?, Smoothing::Steps(best_steps)))
}

/// The fit to all samples after this many `steps` of conjugate gradients.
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
