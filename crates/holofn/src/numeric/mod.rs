//! Numerical tools that know nothing of encodings.

mod indices;
mod rules;
mod scratch;
mod vectors;

pub(crate) use indices::*;
pub(crate) use rules::*;
pub(crate) use scratch::Scratch;
pub(crate) use vectors::*;
