//! Linear differential and integral equations, alone or with data.
//!
//! Everything here is one idea: a [`Problem`] is a weighted list of linear conditions on F.
//! An [`Equation`] writes that list at ever finer resolutions until its answer stops changing.

mod collocation;
mod conjugate;
mod dense;
mod dual;
mod equation;
mod fredholm;
mod least_squares;
mod problem;
mod refine;
mod relation;
mod verify;

pub use equation::{Equation, Report, Settings, Solution};
pub use fredholm::fredholm;
pub use problem::{Method, Problem};
pub use relation::{Bound, Relation, Term};
