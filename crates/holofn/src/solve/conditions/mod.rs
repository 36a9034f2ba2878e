//! A list of linear conditions on F, and three ways to meet it.

mod conjugate;
mod dense;
mod dual;
mod problem;
mod solvers;

pub(super) use conjugate::fit_values;
pub(super) use problem::Factored;
pub use problem::{Method, Problem};
