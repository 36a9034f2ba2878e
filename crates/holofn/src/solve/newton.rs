//! Newton's method, damped.
//!
//! Defects of different equations have different units, so their size is a poor guide. A step is
//! judged instead by the next step that the same Jacobian would take, which must be shorter. This
//! is the natural monotonicity test of Deuflhard's *Newton Methods for Nonlinear Problems*.

use holofn_kernels::parallel;

use crate::numeric::{add_scaled, largest_magnitude};

/// A relative step this short ends the iteration, since the next would be about its square.
const SHORT_STEP: f64 = 1e-9;
/// A relative step this short is only rounding error, at a few dozen ε.
const ROUNDING_STEP: f64 = 1e-14;
/// While an old Jacobian shortens each step by this factor, a new one is not worth its cost.
const GOOD_CONTRACTION: f64 = 0.1;
/// Relative steps never get short if the solution is zero. So zero itself is tried once the iterate
/// has fallen to this share of the guess.
const NEARLY_ZERO: f64 = 1e-10;
/// On a linear problem, a step damped by λ shortens the next by the share λ. This part of that is
/// demanded: more would reject useful steps, and less would let the iteration creep.
const SUFFICIENT_DECREASE: f64 = 0.25;

/// A system of equations in some coefficients. A result is `None` if it is not finite.
pub(super) trait Discretization {
    type Jacobian;

    fn is_linear(&self) -> bool;
    fn defect(&self, coefficients: &[f64]) -> Option<Vec<f64>>;
    /// The factored Jacobian, and the defect.
    fn linearize(&self, coefficients: &[f64]) -> Option<(Self::Jacobian, Vec<f64>)>;
    /// The change of the coefficients that would cause this defect.
    fn solve(&self, jacobian: &Self::Jacobian, defect: &[f64]) -> Vec<f64>;
    /// The size of each unknown.
    fn sizes(&self, coefficients: &[f64]) -> Vec<f64>;
    /// The size below which the digits of an unknown do not matter.
    fn floor(&self, _jacobian: &Self::Jacobian, _unknown: usize) -> f64 {
        0.0
    }
}

#[derive(Clone, Copy)]
pub(super) struct Effort {
    steps: usize,
    least_damping: f64,
}

impl Effort {
    /// Gives up early, for callers that can retry on a shorter piece.
    pub const LOW: Self = Self { steps: 10, least_damping: 0.5 };
    pub const HIGH: Self = Self { steps: 60, least_damping: 1e-3 };
}

pub(super) fn finite(values: Vec<f64>) -> Option<Vec<f64>> {
    values.iter().all(|value| value.is_finite()).then_some(values)
}

/// The solution from a `guess`, and the last Jacobian.
pub(super) fn solve<D: Discretization>(
    problem: &D,
    guess: Vec<f64>,
    effort: Effort,
) -> Option<(Vec<f64>, D::Jacobian)> {
    let size_of_guess = largest_magnitude(&guess);
    let mut x = guess;
    for _ in 0..effort.steps {
        parallel::checkpoint();
        let (jacobian, defect) = problem.linearize(&x)?;
        let step_from = |x: &[f64]| finite(problem.solve(&jacobian, &problem.defect(x)?));
        let step = finite(problem.solve(&jacobian, &defect))?;
        if problem.is_linear() {
            // The second step is iterative refinement, which removes the rounding of the first.
            add_scaled(&mut x, -1.0, &step);
            let step = step_from(&x)?;
            add_scaled(&mut x, -1.0, &step);
            return Some((x, jacobian));
        }
        let sizes = problem.sizes(&x).into_iter().zip(problem.sizes(&step)).enumerate();
        let units: Vec<f64> = sizes
            .map(|(j, (a, b))| a.max(b).max(problem.floor(&jacobian, j)).max(f64::MIN_POSITIVE))
            .collect();
        let length_of = |step: &[f64]| {
            let shares = problem.sizes(step).into_iter().zip(&units);
            shares.map(|(size, unit)| (size / unit).powi(2)).sum::<f64>().sqrt()
        };
        let mut length = length_of(&step);
        if length <= SHORT_STEP {
            add_scaled(&mut x, -1.0, &step);
            return Some((x, jacobian));
        }
        let mut damping = 1.0;
        let mut next;
        (x, next) = loop {
            let mut trial = x.clone();
            add_scaled(&mut trial, -damping, &step);
            let bound = (1.0 - SUFFICIENT_DECREASE * damping) * length;
            match step_from(&trial).filter(|next| length_of(next) <= bound) {
                Some(next) => break (trial, next),
                None if damping / 2.0 < effort.least_damping => return None,
                None => damping /= 2.0,
            }
        };
        while length > ROUNDING_STEP && length_of(&next) <= GOOD_CONTRACTION * length {
            length = length_of(&next);
            add_scaled(&mut x, -1.0, &next);
            next = step_from(&x)?;
        }
        if largest_magnitude(&x) < NEARLY_ZERO * size_of_guess {
            let zero = vec![0.0; x.len()];
            if problem.defect(&zero).is_some_and(|defect| largest_magnitude(&defect) == 0.0) {
                x = zero;
            }
        }
    }
    None
}
