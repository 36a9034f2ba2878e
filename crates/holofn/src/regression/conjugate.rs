//! Least squares by conjugate gradients, which needs only products with the rows.

use holofn_bits::Aligned;
use holofn_kernels::parallel;

use super::dense::RowWriter;
use super::dual::PointRows;
use super::problem::{Factored, Problem};
use crate::encoding::plain;
use crate::numeric::{add_scaled, dot, largest_magnitude, multiply, rms, scale};
use crate::{Encoding, Function, Result};

const MAX_STEPS: usize = 2000;
const TOLERANCE: f64 = 1e-11;

/// Minimizes Σ (⟨F, rowⱼ⟩ − targetⱼ)² + ridge·⟨F, F⟩ from F = 0. `apply` takes the inner products
/// and `sum` gives Σ factorⱼ·rowⱼ. After each step, `proceed(F)` may stop the iteration.
fn minimize(
    targets: &[f64],
    ridge: f64,
    mut apply: impl FnMut(&[f64]) -> Result<Vec<f64>>,
    mut sum: impl FnMut(&[f64]) -> Result<Aligned<f64>>,
    mut proceed: impl FnMut(&[f64]) -> Result<bool>,
) -> Result<Aligned<f64>> {
    let squared = |vector: &[f64]| dot(vector, vector) / vector.len() as f64;
    let mut residuals = targets.to_vec();
    let mut direction = sum(&residuals)?;
    let mut solution = Aligned::zeros(direction.len());
    let mut slope = squared(&direction);
    let goal = TOLERANCE * TOLERANCE * slope;
    for _ in 0..MAX_STEPS {
        parallel::checkpoint();
        if slope <= goal {
            break;
        }
        let image = apply(&direction)?;
        let step = slope / (dot(&image, &image) + ridge * squared(&direction));
        add_scaled(&mut solution, step, &direction);
        add_scaled(&mut residuals, -step, &image);
        if !proceed(&solution)? {
            break;
        }
        let mut gradient = sum(&residuals)?;
        add_scaled(&mut gradient, -ridge, &solution);
        let previous = std::mem::replace(&mut slope, squared(&gradient));
        scale(&mut direction, slope / previous);
        add_scaled(&mut direction, 1.0, &gradient);
    }
    Ok(solution)
}

/// The vector whose back-transform comes closest to `targets` at the points, or at those with a 1
/// in `used`. After each step, `proceed` gets the fit's values if it asks, and may stop.
pub(crate) fn fit_values<E: Encoding>(
    encoding: &E,
    points: &[E::Coordinate],
    targets: &[f64],
    used: Option<&[f64]>,
    mut proceed: impl FnMut(&dyn Fn() -> Result<Vec<f64>>) -> Result<bool>,
) -> Result<Aligned<f64>> {
    // Rows and targets of about unit size keep squares in range.
    let unit = encoding.normalization(&points[..encoding.arity()])?;
    let size = largest_magnitude(targets).max(f64::MIN_POSITIVE);
    let times = |mut values: Vec<f64>, factor: f64| {
        scale(&mut values, factor);
        values
    };
    let masked = |mut values: Vec<f64>| {
        multiply(&mut values, used.unwrap_or(&[]));
        values
    };
    let predict = |vector: &[f64]| -> Result<Vec<f64>> {
        Ok(times(Function::fitted(encoding, vector.into(), 0.0)?.evaluate_batch(points)?, unit))
    };
    let mut vector = minimize(
        &masked(targets.iter().map(|target| target / size).collect()),
        0.0,
        |vector| predict(vector).map(masked),
        |factors| plain::sum(encoding, points, &times(factors.to_vec(), unit)),
        |vector| proceed(&|| Ok(times(predict(vector)?, size))),
    )?;
    scale(&mut vector, size * unit);
    Ok(vector)
}

pub(super) struct Iterative<'a> {
    problem: &'a Problem,
    /// Values alone go through the sweep and the table, or the packed path.
    points: Option<PointRows>,
    scales: Vec<f64>,
    ridge: f64,
}

impl<'a> Iterative<'a> {
    pub(super) fn new(problem: &'a Problem) -> Result<Self> {
        let space = &problem.space;
        let points = PointRows::new(problem);
        let corner: Vec<f64> = space.variables().iter().map(|variable| variable.start).collect();
        let length_of_phi = rms(&space.encode(&corner)?);
        let mut lengths = Vec::new();
        for (index, functional) in problem.rows.iter().enumerate() {
            lengths.push(
                match points.as_ref().map(|points| (&points.points, &points.rows[index][..])) {
                    // φ is about as long everywhere, and this is far cheaper than the vector.
                    Some((points, &[(point, coefficient)])) => {
                        length_of_phi * coefficient.abs()
                            / space
                                .normalization(&points[point * space.arity()..][..space.arity()])?
                    }
                    _ => rms(&functional.vector(space)?),
                },
            );
        }
        let (scales, ridge) = problem.scaling(&lengths);
        Ok(Self { problem, points, scales, ridge })
    }

    /// The scaled rows times a vector.
    fn apply(&self, vector: &[f64]) -> Result<Vec<f64>> {
        let Problem { space, rows, .. } = self.problem;
        let mut answers = match &self.points {
            Some(points) => points.apply(space, vector)?,
            None => {
                let function = Function::fitted(space, vector.into(), 0.0)?;
                rows.iter().map(|row| function.apply(row)).collect::<Result<_>>()?
            }
        };
        multiply(&mut answers, &self.scales);
        Ok(answers)
    }
}

impl Factored for Iterative<'_> {
    fn scales(&self) -> &[f64] {
        &self.scales
    }

    fn solve(&self, targets: &[f64]) -> Result<Aligned<f64>> {
        let Problem { space, rows, .. } = self.problem;
        let mut writer = RowWriter::new(space);
        let sum = |factors: &[f64]| {
            let mut factors = factors.to_vec();
            multiply(&mut factors, &self.scales);
            if let Some(points) = &self.points {
                return points.sum(space, &factors);
            }
            let mut vector = Aligned::zeros(space.dim());
            writer.add_vector(rows.iter().zip(factors), &mut vector).map(|()| vector)
        };
        minimize(targets, self.ridge, |vector| self.apply(vector), sum, |_| Ok(true))
    }
}
