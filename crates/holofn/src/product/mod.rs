//! The machinery of several axes together.

pub(crate) mod grid;
