//! What a search asks for, and what it finds.

use crate::hdc::Id;

/// The recall of a search that is given none, as [`Search::with_recall`] documents.
const DEFAULT_RECALL: f64 = 0.99;

/// A row that a search found. These order by distance, and then by id.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Found {
    /// The Hamming distance from the query.
    pub distance: u32,
    /// The row's id.
    pub id: Id,
}

/// A row that a search of an [`Index`](super::Index) found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// The estimated cosine, inner product or Euclidean distance between the row and the query.
    pub score: f32,
    /// The row's id.
    pub id: Id,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Allow<'a> {
    Ids(&'a [Id]),
    Numbers(&'a [i64]),
}

impl Allow<'_> {
    pub(super) fn len(self) -> usize {
        match self {
            Self::Ids(ids) => ids.len(),
            Self::Numbers(numbers) => numbers.len(),
        }
    }
}

/// What to look for in a [`Memory`](super::Memory) or an [`Index`](super::Index).
///
/// ```
/// use holofn::bits::Random;
/// use holofn::search::{Id, Memory, Search};
///
/// let rows = Random::new(0).matrix(3, 1024)?;
/// let mut memory = Memory::new(1024)?;
/// memory.add(&[0, 1, 2].map(Id::from), &rows)?;
/// assert_eq!(memory.search(rows.row(0), &Search::within(100))?.len(), 1);
/// let only_last = Search::nearest(1).with_allow_numbers(&[2]);
/// assert_eq!(memory.search(rows.row(0), &only_last)?[0].id, Id::from(2));
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Search<'a> {
    pub(super) k: usize,
    pub(super) radius: u32,
    pub(super) allow: Option<Allow<'a>>,
    pub(super) tags: Option<&'a [Id]>,
    pub(super) recall: f64,
    pub(super) miss: f64,
}

impl<'a> Search<'a> {
    /// The `k` nearest rows, or all of them if there are fewer.
    pub fn nearest(k: usize) -> Self {
        Self { k, radius: u32::MAX, allow: None, tags: None, recall: DEFAULT_RECALL, miss: 0.0 }
    }

    /// All rows of a memory at a distance of `radius` or less.
    pub fn within(radius: u32) -> Self {
        Self { radius, ..Self::nearest(usize::MAX) }
    }

    /// Looks only at the rows with these ids. Unknown ones are ignored.
    pub fn with_allow(self, ids: &'a [Id]) -> Self {
        Self { allow: Some(Allow::Ids(ids)), ..self }
    }

    /// Like [`with_allow`](Self::with_allow), for ids that are numbers. It is fastest if they are
    /// sorted.
    pub fn with_allow_numbers(self, ids: &'a [i64]) -> Self {
        Self { allow: Some(Allow::Numbers(ids)), ..self }
    }

    /// Looks only at the rows with one of these tags.
    pub fn with_tags(self, tags: &'a [Id]) -> Self {
        Self { tags: Some(tags), ..self }
    }

    /// Lets an index skip rows, so that it finds on average this share of what a scan of all its
    /// rows would. It is 0.99 by default, and 1 is that scan.
    pub fn with_recall(self, recall: f64) -> Self {
        Self { recall, ..self }
    }

    /// Reads 512 bits of each row of a memory first, and the rest only of the rows that may be
    /// near.
    ///
    /// The chance of losing any of the k nearest, or any one row within the radius, is at most
    /// `miss`. That holds for all data that was not made from the places of those bits. The search
    /// is many times as fast if all that it should find is much nearer than unrelated rows are. The
    /// first one builds the sample, which takes 64 bytes a row. Below D = 2,048 a search stays
    /// exact.
    pub fn with_miss(self, miss: f64) -> Self {
        Self { miss, ..self }
    }
}
