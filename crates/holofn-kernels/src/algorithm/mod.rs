//! The algorithms, generic over the register type.
//!
//! They avoid closures around register operations: a closure does not inherit the target features
//! of the entry point that it ends up in.

pub(crate) mod counters;
pub(crate) mod counting;
pub(crate) mod distance;
pub(crate) mod estimates;
pub(crate) mod exchanges;
pub(crate) mod few;
pub(crate) mod filters;
pub(crate) mod folded;
pub(crate) mod hadamard;
pub(crate) mod logic;
mod mdfa;
mod paired;
pub(crate) mod panels;
pub(crate) mod peak;
pub(crate) mod picks;
pub(crate) mod products;
pub(crate) mod random;
pub(crate) mod signed;
pub(crate) mod thresholds;
pub(crate) mod ticks;
