//! The paper's own method: each collocation point gives a vector, and F is their ridge regression.
//!
//! It serves what a Chebyshev series cannot: steps, and a resolution or sampling that is given.

mod grid;
mod levels;

pub(super) use levels::{solve, solve_once};
