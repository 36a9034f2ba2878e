//! Chebyshev collocation by least squares, for what `ode/` cannot take: several variables,
//! integrals, data, and singular points that stand in for a condition.
//!
//! The unknowns are products of one series per variable, and each variable gets as many terms as
//! it needs. Where one variable is a time, with all its conditions at its start, the domain is
//! solved in *slabs*, one after another.

mod lopatinski;
mod resolution;
mod slab;
mod sweep;
mod symbol;

pub(super) use sweep::TensorCollocation;
