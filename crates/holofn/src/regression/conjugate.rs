//! Least squares by conjugate gradients on the normal equations (CGLS), which needs only products
//! with the rows.
//!
//! See Björck, *Numerical Methods for Least Squares Problems*.

use holofn_bits::Aligned;
use holofn_kernels::parallel;

use super::dense::RowWriter;
use super::dual::PointRows;
use super::problem::{Factored, Problem};
use crate::encoding::plain;
use crate::numeric::{add_scaled, dot, largest_magnitude, multiply, rms, scale};
use crate::{Encoding, Function, Result};

/// The iteration returns what it has after this many steps, which bounds the time that an
/// ill-conditioned problem takes.
const MAX_STEPS: usize = 2000;
/// The iteration has converged when the norm of the gradient has fallen by this factor. It leaves
/// some digits above ε, since rounding in the products stops the progress before that.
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
    let mut gradient_square = squared(&direction);
    let goal = TOLERANCE * TOLERANCE * gradient_square;
    for _ in 0..MAX_STEPS {
        parallel::checkpoint();
        if gradient_square <= goal {
            break;
        }
        let image = apply(&direction)?;
        let step = gradient_square / (dot(&image, &image) + ridge * squared(&direction));
        add_scaled(&mut solution, step, &direction);
        add_scaled(&mut residuals, -step, &image);
        if !proceed(&solution)? {
            break;
        }
        let mut gradient = sum(&residuals)?;
        add_scaled(&mut gradient, -ridge, &solution);
        let previous = std::mem::replace(&mut gradient_square, squared(&gradient));
        scale(&mut direction, gradient_square / previous);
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
    /// The rows as combinations of values, if they all are. Products with them then take the fast
    /// paths for points.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_steps_solve_a_ridge_problem_in_two_unknowns() {
        // The rows are (2, 0) and (2, 2), and an inner product is a mean. So this minimizes
        // x² + (x + y − 5)² + x² + y², whose minimum is at (1, 2).
        let mut steps = 0;
        let solution = minimize(
            &[0.0, 5.0],
            2.0,
            |vector| Ok(vec![vector[0], vector[0] + vector[1]]),
            |factors| Ok(Aligned::from(&[2.0 * (factors[0] + factors[1]), 2.0 * factors[1]][..])),
            |_| {
                steps += 1;
                Ok(steps < 2)
            },
        )
        .unwrap();
        assert!((solution[0] - 1.0).abs() < 1e-12 && (solution[1] - 2.0).abs() < 1e-12);
    }
}
