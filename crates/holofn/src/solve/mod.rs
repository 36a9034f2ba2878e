//! Differential and integral equations: linear or not, alone, in systems or with data.
//!
//! Everything here is one idea: a [`Problem`] is a weighted list of linear conditions on F. An
//! equation writes such a list at ever finer resolutions until its answer stops changing, and a
//! nonlinear one writes a new list for each of Newton's steps.

mod approximate;
mod cells;
mod conditions;
mod draft;
mod equation;
mod fredholm;
mod least_squares;
mod pieces;
mod probes;
mod relation;
mod route;
mod settings;
mod solution;
mod target;
mod text;
mod verdicts;

// For Python, whose functions take arrays. It is not part of the stable interface.
#[doc(hidden)]
pub use approximate::approximate_in_batches;
pub use approximate::{approximate, approximate_samples};
pub use conditions::{Method, Problem};
pub use equation::Equation;
pub use fredholm::fredholm;
pub use relation::{Bound, Relation, Term};
pub use settings::Settings;
pub use solution::{Report, Solution};
pub use text::Equations;
