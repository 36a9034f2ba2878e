//! Encodings: maps φ from a universe to vectors, with their normalization n.

mod capacity;
mod interface;
mod mixture;
mod packed;
mod paths;
pub(crate) mod plain;
mod scaled;
mod space;
mod tuples;
mod universe;

pub use capacity::Overload;
pub use interface::Encoding;
pub(crate) use interface::{Engine, count_points, of_functions, of_measures, without_zero_weights};
pub use mixture::Mixture;
pub use space::Space;
pub use tuples::Tuples;
pub use universe::{Process, Universe};
