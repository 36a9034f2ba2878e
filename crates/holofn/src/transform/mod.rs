//! Transformed functions, and what can be asked of them.

mod bipolar;
mod blur;
mod calculus;
mod complex;
mod function;
mod functional;
mod fuzzy;
mod grid;
mod kind;
mod samples;
mod system;

pub use bipolar::BipolarFunction;
pub(crate) use bipolar::BitPlanes;
pub use blur::EndBlur;
pub use complex::ComplexFunction;
pub use function::Function;
pub(crate) use function::{Makeup, check_samples};
pub use functional::Functional;
pub use fuzzy::FuzzyTransform;
pub use kind::FunctionKind;
#[cfg(feature = "solve")]
pub(crate) use samples::sort_and_average;
pub use system::System;
