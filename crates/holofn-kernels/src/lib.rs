//! Slices in, slices out: the SIMD kernels of holofn and the dispatch between them.
//!
//! This crate is internal. Only what `holofn` re-exports is a stable interface.
//!
//! Each algorithm is written once over the traits in `vector`, and `arch` instantiates it per
//! instruction set. Every back end returns the same bits, floats included, because sums run over
//! the same logical lanes in the same order whatever the register width.
#![no_std]

extern crate alloc;
#[cfg(has_std)]
extern crate std;

mod algorithm;
mod arch;
mod backend;
mod buffer;
pub mod hints;
mod kernels;
#[cfg_attr(not(has_std), path = "serial.rs")]
pub mod parallel;
mod ruler;
mod slab;
mod tile;
mod vector;

pub use algorithm::counters::RowSource;
pub use algorithm::few::FEW;
pub use algorithm::filters::{FILTER_PLANES, FILTER_STEPS, FILTERS, TAPS};
pub use algorithm::peak::CHAINS;
pub use backend::{Backend, hamming_scalar};
pub use buffer::{Aligned, BLOCK_BITS, BLOCK_WORDS, Block};
pub use kernels::{FoldedQuery, Kernels, Layout, OUTPUTS, Outputs, PANEL_ROWS, PLANE_ROWS, Plane};
pub use ruler::{Profile, Ruler};
pub use slab::Slabs;
pub use tile::{Tile, TileRoom};
