//! Transformed functions, and what can be asked of them.

mod bipolar;
mod blur;
mod calculus;
mod complex;
mod evaluation;
mod evidence;
mod function;
mod functional;
mod fuzzy;
mod grid;
mod kind;
mod linear;
mod samples;
mod system;

pub use bipolar::BipolarFunction;
pub(crate) use bipolar::BitPlanes;
pub use blur::EndBlur;
pub use complex::ComplexFunction;
#[cfg(feature = "solve")]
pub(crate) use evaluation::try_in_chunks;
#[cfg(feature = "solve")]
pub(crate) use evidence::{Evidence, Smoothing};
pub use function::Function;
pub(crate) use function::{KindData, check_samples};
#[cfg(feature = "solve")]
pub(crate) use function::{check_resolvable, check_same};
pub use functional::Functional;
pub use fuzzy::FuzzyTransform;
pub use kind::FunctionKind;
#[cfg(feature = "solve")]
pub(crate) use samples::{centre_of_samples, integrate_lines, sort_and_average};
pub use system::System;
