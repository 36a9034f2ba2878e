//! Ridge regression on an encoding: the shortest F that best meets a list of linear conditions.
//!
//! It fits functions to samples, and the paper's method for equations is built on it.

mod conjugate;
mod dense;
mod dual;
mod problem;
mod samples;
mod solvers;
mod uncertainty;

pub(crate) use conjugate::fit_values;
pub use problem::{Method, Problem};
