//! What all solvers agree on: when a solution counts, and what to say when the conditions fail.

use crate::error::{Cause, Error, unsolved};

/// A function that the conditions leave free makes up much more than this of a made-up one.
pub(super) const AMBIGUOUS: f64 = 1e-3;

/// The largest relative residual of a solution that is within `tolerance`.
pub(super) fn residual_bound(tolerance: f64) -> f64 {
    (100.0 * tolerance).min(tolerance.sqrt())
}

pub(super) fn too_few() -> Error {
    let detail = "too few independent conditions: they do not single out one solution, or it is too sensitive to them to compute";
    unsolved(Cause::TooFewConditions, detail)
}

pub(super) fn contradictory() -> Error {
    let detail = "contradictory conditions: no solution of the equation meets them all, or only one that is too sensitive to compute";
    unsolved(Cause::Contradictory, detail)
}
