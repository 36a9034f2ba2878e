//! The library against the paper, closed forms and reference values.

mod calculus;
mod common;
mod encodings;
mod equations;
mod transform;
