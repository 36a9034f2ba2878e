//! Classification and regression on tables.
//!
//! A [`Model`] encodes a row of a [`Table`] as one packed vector, in which each component is a
//! product of step functions of a few random columns, and predicts by inner products with it.
//! Fitting needs the `solve` feature. Predicting does not.

mod bipolar;
pub(crate) mod calendar;
pub(crate) mod calibration;
pub(crate) mod columns;
mod extrapolation;
#[cfg(feature = "solve")]
pub(crate) mod fit;
mod flips;
mod levels;
pub(crate) mod linear;
pub(crate) mod model;
mod predictions;
pub(crate) mod row_recipe;
pub(crate) mod rows;
mod sliced;
mod suspects;
pub(crate) mod terms;

pub use extrapolation::Extrapolation;
#[cfg(feature = "solve")]
pub use fit::{Fit, Learner, Progress, Report};
pub use model::{Model, Task};
pub use predictions::Predictions;

// Second paths to the types that `density` documents. They stay so that existing code compiles.
#[doc(hidden)]
pub use crate::density::{Density, Disagreement, Distribution, Question, Rolling, Spread, Survey};
pub use crate::table::{Kind, Table, Value};
