//! Transformed functions, and what can be asked of them.

mod bipolar;
mod calculus;
mod complex;
mod function;
mod functional;
mod fuzzy;
mod grid;
mod samples;

pub use bipolar::BipolarFunction;
pub(crate) use bipolar::BitPlanes;
pub use complex::ComplexFunction;
pub use function::Function;
pub(crate) use function::{check_samples, try_in_chunks};
pub use functional::Functional;
pub use fuzzy::FuzzyTransform;
