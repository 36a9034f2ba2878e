//! Differential and integral equations: linear or not, alone, in systems or with data.
//!
//! The default method is piecewise Chebyshev collocation, in ordinary floats. Its result is then
//! written as a hypervector. The paper's own method, ridge regression on the vectors of the
//! conditions, is [`Scheme::Paper`], and its answer is verified against the default's.
//!
//! A solution is returned only if its estimated distance from the true one is within the
//! tolerance. [`Problem`] is the paper's regression by itself, for conditions of your own.

// Every equation takes the same path, which `pipeline.rs` lays out:
//
//     text.rs, equation.rs → statement/ → ode/ or tensor/ → verify/ → expand/ or paper/
//
// A *law* is an equation that holds over the whole domain, as opposed to a *condition*. A *form* is
// either one, written as a *defect* (a residual) that is zero where it holds.

mod approximate;
mod equation;
mod expand;
mod fredholm;
mod guess;
mod modes;
mod newton;
mod ode;
mod paper;
mod pipeline;
mod refusal;
mod relation;
mod series;
mod settings;
mod solution;
mod statement;
mod target;
mod tensor;
mod text;
mod verify;

// For Python, whose functions take arrays. It is not part of the stable interface.
#[doc(hidden)]
pub use approximate::approximate_in_batches;
pub use approximate::{approximate, approximate_samples};
pub use equation::Equation;
pub use fredholm::fredholm;
pub use relation::{Bound, Relation, Term};
pub use settings::{Scheme, Settings};
pub use solution::{Report, Solution};
pub use text::Equations;

pub use crate::regression::{Method, Problem};
