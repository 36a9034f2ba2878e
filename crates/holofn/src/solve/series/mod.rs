//! Piecewise Chebyshev series, in which every solution is found.

pub(super) mod chebyshev;
mod piecewise;

pub(super) use piecewise::{Partition, Point, Series, combinations, halved, map_lines, points};
