//! The one verifier, which estimates how far a solution is from the true one.
//!
//! A small defect proves nothing, since the equation may magnify it. The estimate has three parts:
//!
//! - *Truncation.* The distance from a solution at another resolution is the defect with all the
//!   growth that the equation gives it, provided that both resolve every growing mode. The methods
//!   see to that (`modes.rs`, and the generic forcing).
//! - *Rounding.* Both solutions share some of it, so it is also put into the linearized equations
//!   on purpose, and solved for.
//! - *What neither resolution saw.* The defect is searched for it on a dense grid.

mod attempt;
mod defect;
mod estimate;

pub(super) use attempt::{Attempt, Noise, PERTURBATIONS, largest_difference};
pub(super) use estimate::{Collocation, Estimate, solve_verified};
