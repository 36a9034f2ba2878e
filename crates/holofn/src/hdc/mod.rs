//! Everyday hyperdimensional computing on packed vectors: encoders, a classifier and memories.
//!
//! An encoder takes a batch and returns a [`BitMatrix`](crate::bits::BitMatrix). It draws its
//! vectors from the dimension and the seed of its [`Options`](crate::Options), and breaks ties as
//! [`majority`](crate::bits::majority) does. Everything but the resonator is
//! [`Stored`](crate::Stored).
//!
//! ```
//! use holofn::Options;
//! use holofn::hdc::NGrams;
//! use holofn::search::{Id, Memory, Search};
//!
//! let grams = NGrams::new(3, Options::default())?;
//! let words = ["hypervector", "transform"];
//! let mut memory = Memory::new(grams.dim())?;
//! memory.add(&words.map(Id::from), &grams.encode(&words)?)?;
//! let found = memory.search(grams.encode(&["transfrom"])?.row(0), &Search::nearest(1))?;
//! assert_eq!(found[0].id, Id::from("transform"));
//! # Ok::<(), holofn::Error>(())
//! ```

pub(crate) mod centroids;
mod graphs;
pub(crate) mod id;
mod ngrams;
mod projection;
mod records;
mod resonator;
mod sparse;
mod windows;

pub use centroids::{Centroids, Faults};
pub use graphs::Graphs;
// It is defined here because the classifier needs it, and documented as `search::Id`.
#[doc(hidden)]
pub use id::Id;
pub use ngrams::NGrams;
pub use projection::Projection;
pub use records::Records;
pub use resonator::Resonator;
pub use sparse::SparseMemory;
pub use windows::Windows;

// Second paths to the types that `search` documents. They stay so that existing code compiles.
#[doc(hidden)]
pub use crate::search::{Found, Memory, Search};
