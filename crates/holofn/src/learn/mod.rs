//! Learning from samples: densities, classification and regression.
//!
//! A [`Model`] encodes a row of a [`Table`] as one packed vector, in which each component is a
//! product of step functions of a few random columns, and predicts by inner products with it.
//! Fitting needs the `solve` feature. Predicting does not.

mod bipolar;
pub(crate) mod calendar;
pub(crate) mod calibration;
mod circle;
pub(crate) mod columns;
mod cumulative;
mod density;
mod distribution;
mod doubts;
mod extrapolation;
#[cfg(feature = "solve")]
pub(crate) mod fit;
mod flips;
mod levels;
pub(crate) mod linear;
mod marginal;
pub(crate) mod model;
mod predictions;
mod record;
mod rolling;
pub(crate) mod row_recipe;
pub(crate) mod rows;
mod sliced;
mod spread;
mod survey;
mod suspects;
pub(crate) mod table;
pub(crate) mod terms;

pub use density::Density;
pub use distribution::Distribution;
pub use doubts::Question;
pub use extrapolation::Extrapolation;
#[cfg(feature = "solve")]
pub use fit::{Fit, Learner, Progress, Report};
pub use model::{Model, Task};
pub use predictions::Predictions;
pub use rolling::Rolling;
pub use spread::Spread;
pub use survey::{Disagreement, Survey};
pub use table::{Kind, Table, Value};
