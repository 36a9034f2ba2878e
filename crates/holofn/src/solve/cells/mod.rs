//! One linear equation on even cells, written as a [`Problem`](super::Problem) in their windows.
//!
//! It takes what only that can do: steps, data, a given resolution, and points at which the
//! equation is singular.

mod collocation;
mod refine;
mod verify;

pub(super) use refine::{solve, solve_once};
