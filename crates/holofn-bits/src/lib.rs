//! The packed layer: ±1 vectors held one bit per component, and everything that binary
//! hyperdimensional computing does with them.
//!
//! Bit 0 is +1 and bit 1 is −1, so XOR is the product and ⟨a, b⟩ = 1 − 2·hamming/D.
//! Methods that end in `_into` or `_assign` allocate nothing, take no lock and stay on the
//! calling thread.
//!
//! ```
//! use holofn_bits::{Random, codebook, record};
//!
//! let mut random = Random::new(1);
//! let keys = codebook::random(3, 10_240, &mut random)?;
//! let values = codebook::random(100, 10_240, &mut random)?;
//! let fields = [(0, 17), (1, 42), (2, 5)].map(|(key, value)| (keys.row(key), values.row(value)));
//!
//! // Binding the record with a key gives a noisy value, which a search cleans up.
//! let noisy = record(fields, 0)?.bind(keys.row(1))?;
//! assert_eq!(values.top_k(&noisy, 1)?[0].index, 42);
//! # Ok::<(), holofn_bits::Error>(())
//! ```
//!
//! The crate is `no_std` with `alloc`. On bare metal and in plain WebAssembly it links no standard
//! library, and runs the portable back end on one thread.
#![no_std]
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc, clippy::missing_panics_doc)]

extern crate alloc;

mod accumulator;
mod bundle;
mod bytes;
pub mod codebook;
mod error;
mod float;
#[cfg(feature = "arbitrary")]
mod fuzzing;
mod majority;
mod matrix;
mod permutation;
#[doc(hidden)]
pub mod products;
mod random;
#[doc(hidden)]
pub mod room;
#[doc(hidden)]
pub mod scan;
mod search;
mod structures;
mod ties;
#[doc(hidden)]
pub mod tiles;
mod vector;
mod whole;

pub use accumulator::Accumulator;
pub use bundle::{bundle, bundle_into};
pub use bytes::BitOrder;
pub use error::{Error, MAX_DIM};
pub use float::Float;
pub use holofn_kernels::parallel::on_this_thread;
pub use holofn_kernels::{Aligned, Backend};
pub use majority::majority;
pub use matrix::BitMatrix;
pub use permutation::Permutation;
pub use random::Random;
pub use scan::Match;
pub use structures::{NGrams, record, sequence};
pub use vector::{BitVector, BitView, Bits, Storage};
