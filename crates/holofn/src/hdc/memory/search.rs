//! What a search asks for, and what it finds.

use crate::hdc::Id;

/// A row that a search found. These order by distance, and then by id.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Found {
    /// The Hamming distance from the query.
    pub distance: u32,
    /// The row's id.
    pub id: Id,
}

/// What to look for in a [`Memory`](crate::hdc::Memory).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Search<'a> {
    pub(super) k: usize,
    pub(super) radius: u32,
    pub(super) allow: Option<&'a [Id]>,
    pub(super) miss: f64,
}

impl<'a> Search<'a> {
    /// The `k` nearest rows, or all of them if there are fewer.
    pub fn nearest(k: usize) -> Self {
        Self { k, radius: u32::MAX, allow: None, miss: 0.0 }
    }

    /// All rows at a distance of `radius` or less.
    pub fn within(radius: u32) -> Self {
        Self { radius, ..Self::nearest(usize::MAX) }
    }

    /// Looks only at the rows with these ids. Unknown ones are ignored.
    pub fn with_allow(self, ids: &'a [Id]) -> Self {
        Self { allow: Some(ids), ..self }
    }

    /// Reads 512 bits of each row first, and the rest only of the rows that may be near.
    ///
    /// The chance of losing any of the k nearest, or any one row within the radius, is at most `miss`.
    /// That holds for all data that was not made from the places of those bits. The search is many
    /// times as fast if all that it should find is much nearer than unrelated rows are. The first one
    /// builds the sample, which takes 64 bytes a row. Below D = 2,048 a search stays exact.
    pub fn with_miss(self, miss: f64) -> Self {
        Self { miss, ..self }
    }
}
