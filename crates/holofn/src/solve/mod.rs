//! Linear differential and integral equations, alone or with data.
//!
//! Everything here is one idea: a [`Problem`] is a weighted list of linear conditions on F.
//! An [`Equation`] writes that list at ever finer resolutions until its answer stops changing.

mod approximate;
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
mod target;
mod verify;

// For Python, whose functions take arrays. It is not part of the stable interface.
#[doc(hidden)]
pub use approximate::approximate_in_batches;
pub use approximate::{approximate, approximate_samples};
pub use equation::{Equation, Report, Settings, Solution};
pub use fredholm::fredholm;
pub use problem::{Method, Problem};
pub use relation::{Bound, Relation, Term};
