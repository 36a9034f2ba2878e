//! What a user names: variables, options and questions. Nothing here is random or large.

mod checks;
mod grading;
mod label;
mod options;
mod probe;
mod scale;
mod shape;
mod variable;

pub(crate) use grading::Grading;
pub(crate) use label::normalized;
pub use label::{LabelIndex, label_value, same_label};
pub use options::{Options, Sampling};
pub use probe::Probe;
pub use scale::Scale;
pub use shape::Shape;
pub(crate) use variable::snap;
pub use variable::{Unit, Variable};
