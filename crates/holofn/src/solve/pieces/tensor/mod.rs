//! Equations in several variables, and those that read their unknowns at other points.
//!
//! The unknowns are products of one series per variable, and all rows are met by least squares.
//! Each variable gets as many terms as it needs. Where one variable is a time, with all its
//! conditions at its start, the domain is solved in slabs, one after another.

mod slab;
mod sweep;

pub(super) use sweep::solve;
