//! Piecewise Chebyshev collocation for ordinary differential equations.
//!
//! A piece knows the highest derivative of each unknown as a series, and the lower ones by their
//! values at its start, which are its *state*. The laws then fix the series from the state, piece
//! by piece. If the conditions fix one state, the rest follows by marching. Otherwise all the
//! states are solved for together.

mod almost_block_diagonal;
mod boundary;
mod events;
mod initial;
mod march;
mod method;
mod perturbations;
mod piece;
mod roughness;
mod system;

pub(super) use method::OdeCollocation;
