//! What a user names: variables, options and questions. Nothing here is random or large.

mod grading;
mod label;
mod options;
mod probe;
mod scale;
mod variable;

pub(crate) use grading::Grading;
pub(crate) use label::normalized;
pub use label::{LabelIndex, label_value, same_label};
pub use options::{Options, Sampling};
pub use probe::Probe;
pub use scale::Scale;
pub(crate) use variable::snap;
pub use variable::{Shape, Unit, Variable};
