//! Differential equations in one variable.
//!
//! A piece knows the highest derivative of each unknown as a series, and the lower ones by their
//! values at its start, which are its *state*. The laws then fix the series from the state, piece
//! by piece. If the conditions fix one state, the rest follows by marching. Otherwise all the states
//! are solved for together.

mod boundary;
mod march;
mod mesh;
mod piece;
mod roughness;
mod solver;
mod staircase;

pub(super) use solver::{solve, suits};
