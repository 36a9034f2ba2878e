//! Formulas and equations, as people type them.

mod calculus;
mod features;
mod graph;
mod leibniz;
mod names;
mod operations;
mod parser;
mod reading;
mod scope;
mod spelling;
mod tape;
mod tokens;

pub(crate) use features::{Line, first_change, known_parts};
pub(crate) use graph::{AXES, Graph, Id, Node, Orders, Place, Slot};
pub(crate) use operations::Binary;
pub use parser::MAX_DEPTH;
pub use reading::Formula;
pub(crate) use scope::Scope;
pub use spelling::nearest;
pub(crate) use tape::Tape;
