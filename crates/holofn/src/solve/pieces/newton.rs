//! Newton's method, damped.
//!
//! Residuals of different equations have different units, so their size is a poor guide. A step is
//! judged instead by the next step that the same factors would take, which must be shorter.

use holofn_kernels::parallel;

use crate::numeric::{add_scaled, largest_magnitude};

/// After a step this short, what is left is its square, or the noise of a sensitive problem.
const SHORT: f64 = 1e-9;

/// Equations for a list of numbers. What is `None` was not finite.
pub(super) trait Solvable {
    type Factors;

    fn is_linear(&self) -> bool;
    fn misfit(&self, numbers: &[f64]) -> Option<Vec<f64>>;
    /// The factors of the linear conditions at these numbers, and the misfit there.
    fn linearize(&self, numbers: &[f64]) -> Option<(Self::Factors, Vec<f64>)>;
    /// The change that would cause this misfit.
    fn cause(&self, factors: &Self::Factors, misfit: &[f64]) -> Vec<f64>;
    /// The size of each unknown.
    fn sizes(&self, numbers: &[f64]) -> Vec<f64>;
    /// The size of an unknown below which it is mostly the rounding of the others.
    fn floor(&self, _factors: &Self::Factors, _unknown: usize) -> f64 {
        0.0
    }
}

#[derive(Clone, Copy)]
pub(super) struct Patience {
    steps: usize,
    least_damping: f64,
}

impl Patience {
    /// Where a shorter piece is the better cure.
    pub(super) const LITTLE: Self = Self { steps: 10, least_damping: 0.5 };
    pub(super) const MUCH: Self = Self { steps: 60, least_damping: 1e-3 };
}

pub(super) fn finite(values: Vec<f64>) -> Option<Vec<f64>> {
    values.iter().all(|value| value.is_finite()).then_some(values)
}

/// The solution, and the last factors.
pub(super) fn solve<S: Solvable>(
    problem: &S,
    mut numbers: Vec<f64>,
    patience: Patience,
) -> Option<(Vec<f64>, S::Factors)> {
    let start = largest_magnitude(&numbers);
    for _ in 0..patience.steps {
        parallel::checkpoint();
        let (factors, misfit) = problem.linearize(&numbers)?;
        let error_of = |numbers: &[f64]| finite(problem.cause(&factors, &problem.misfit(numbers)?));
        let error = finite(problem.cause(&factors, &misfit))?;
        if problem.is_linear() {
            // The second step takes back the rounding of the first.
            add_scaled(&mut numbers, -1.0, &error);
            let error = error_of(&numbers)?;
            add_scaled(&mut numbers, -1.0, &error);
            return Some((numbers, factors));
        }
        let sizes = problem.sizes(&numbers).into_iter().zip(problem.sizes(&error)).enumerate();
        let units: Vec<f64> = sizes
            .map(|(j, (a, b))| a.max(b).max(problem.floor(&factors, j)).max(f64::MIN_POSITIVE))
            .collect();
        let length_of = |error: &[f64]| {
            problem
                .sizes(error)
                .iter()
                .zip(&units)
                .map(|(size, unit)| (size / unit).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let (mut length, mut damping) = (length_of(&error), 1.0);
        if length <= SHORT {
            add_scaled(&mut numbers, -1.0, &error);
            return Some((numbers, factors));
        }
        let mut next;
        (numbers, next) = loop {
            let mut trial = numbers.clone();
            add_scaled(&mut trial, -damping, &error);
            match error_of(&trial).filter(|next| length_of(next) <= (1.0 - damping / 4.0) * length)
            {
                Some(next) => break (trial, next),
                None if damping / 2.0 < patience.least_damping => return None,
                None => damping /= 2.0,
            }
        };
        // While the old factors gain a digit a step, new ones are not worth their cost.
        while length > 1e-14 && length_of(&next) <= 0.1 * length {
            length = length_of(&next);
            add_scaled(&mut numbers, -1.0, &next);
            next = error_of(&numbers)?;
        }
        // No step is ever short against a solution that is zero.
        if largest_magnitude(&numbers) < 1e-10 * start {
            let zero = vec![0.0; numbers.len()];
            if problem.misfit(&zero).is_some_and(|misfit| largest_magnitude(&misfit) == 0.0) {
                numbers = zero;
            }
        }
    }
    None
}
