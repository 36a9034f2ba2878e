//! What a user names: variables, options and questions. Nothing here is random or large.

mod options;
mod probe;
mod variable;

pub use options::{Options, Sampling};
pub use probe::Probe;
pub(crate) use variable::snap;
pub use variable::{Shape, Unit, Variable};
