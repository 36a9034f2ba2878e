//! What a user names: variables, options and questions. Nothing here is random or large.

mod label;
mod options;
mod probe;
mod scale;
mod variable;

pub use scale::Scale;

pub(crate) use label::normalized;
pub use label::same_label;
pub use options::{Options, Sampling};
pub use probe::Probe;
pub(crate) use variable::snap;
pub use variable::{Shape, Unit, Variable};
