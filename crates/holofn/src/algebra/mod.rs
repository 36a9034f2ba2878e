//! What Chebfun's users expect of a function: products, compositions, shifts, convolutions, running
//! integrals, roots and extrema.
//!
//! None of these is linear in the vector, or stays in its cells. So each works on values, and
//! `rebuild.rs` turns the values of a result into a function again.

mod extrema;
mod integrals;
mod panels;
mod pointwise;
mod rebuild;
