//! Rows with ids, and the search for the nearest: packed vectors in a [`Memory`], and real vectors
//! or functions in an [`Index`]. A [`Live`] one takes changes while threads search it, and can log
//! them.
//!
//! ```
//! use holofn::search::{Id, Index, Metric, Search};
//!
//! let mut index = Index::new(3, 4, Metric::Cosine)?;
//! index.add(&["east", "up"].map(Id::from), &[1.0, 0.0, 0.0, 0.0, 0.0, 1.0])?;
//! let found = index.search(&[0.1, 0.2, 0.9], &Search::nearest(1))?;
//! assert_eq!(found[0].id, Id::from("up"));
//! # Ok::<(), holofn::Error>(())
//! ```

pub(crate) mod index;
pub(crate) mod memory;
mod request;
pub(crate) mod rows;

pub use index::{Index, Metric, Vectors};
pub use memory::Memory;
pub use request::{Found, Neighbour, Search};

pub use crate::hdc::id::Id;
#[doc(hidden)]
pub use crate::store::starts_a_memory;
pub use crate::store::{Collection, Live};
