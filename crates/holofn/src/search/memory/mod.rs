//! An item memory: packed rows with ids, which can be replaced, removed and searched.

mod sample;
mod scan;

use std::fmt;
use std::sync::{Arc, OnceLock};

use holofn_bits::room::check_room;
use holofn_bits::{BitMatrix, BitVector, BitView, Match};
use sample::Sample;
use scan::Scan;

use super::request::{Found, Search};
use super::rows::{Batch, Filter, Rows, Shape};
use crate::error::{Result, check_len, ensure};
use crate::hdc::{Id, NGrams};

/// Packed vectors with ids, and the search for the nearest of them.
///
/// A row takes D/8 bytes, rounded up to a multiple of eight. Results are sorted by distance and
/// then by id, so they do not depend on the order in which rows came and went. Any number of
/// threads can search at once. A clone shares the rows that neither changes.
///
/// ```
/// use holofn::bits::Random;
/// use holofn::search::{Id, Memory, Search};
///
/// let rows = Random::new(0).matrix(3, 1024)?;
/// let mut memory = Memory::new(1024)?;
/// memory.add(&["a", "b", "c"].map(Id::from), &rows)?;
/// let found = memory.search(rows.row(1), &Search::nearest(1))?;
/// assert_eq!(found[0].id, Id::from("b"));
/// assert_eq!(found[0].distance, 0);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone)]
pub struct Memory {
    dim: usize,
    pub(crate) rows: Rows,
    encoder: Option<Arc<NGrams>>,
    /// Built by the first call of `ids` after a change.
    ids: Arc<OnceLock<Vec<Id>>>,
    /// Built by the first search that allows a miss.
    sample: Arc<OnceLock<Sample>>,
}

impl Memory {
    /// A memory with no rows.
    ///
    /// # Errors
    /// If the dimension is not from 1 to [`limits::DIM`](crate::limits::DIM).
    pub fn new(dim: usize) -> Result<Self> {
        BitMatrix::new(dim)?;
        let rows = Rows::new(Shape { scanned: dim.div_ceil(64), record: 0 });
        Ok(Self { dim, rows, encoder: None, ids: Arc::default(), sample: Arc::default() })
    }

    /// A memory for the vectors of an `encoder`, which it keeps, also in its file.
    ///
    /// # Errors
    /// It does not fail at present, since the dimension of an encoder is already checked.
    pub fn of_texts(encoder: NGrams) -> Result<Self> {
        let dim = encoder.dim();
        Ok(Self { encoder: Some(Arc::new(encoder)), ..Self::new(dim)? })
    }

    /// The encoder that [`of_texts`](Self::of_texts) was given.
    pub fn encoder(&self) -> Option<&NGrams> {
        self.encoder.as_deref()
    }

    /// The number of components of each row.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The ids, in no particular order. The first call after a change gathers them.
    pub fn ids(&self) -> &[Id] {
        self.ids.get().unwrap_or_else(|| {
            let ids =
                self.rows.positions().map(|position| self.rows.id(position).clone()).collect();
            self.ids.get_or_init(|| ids)
        })
    }

    /// The row with this id.
    pub fn get(&self, id: &Id) -> Option<BitVector> {
        let stored = self.rows.words(self.rows.position(id)?);
        let mut row = BitVector::new(self.dim).ok()?;
        row.edit_words(|words| words.iter_mut().zip(stored).for_each(|(to, from)| *to = from));
        Some(row)
    }

    /// Whether a row has this id.
    pub fn contains(&self, id: &Id) -> bool {
        self.rows.position(id).is_some()
    }

    /// The tag of the row with this id, if it has one.
    pub fn tag(&self, id: &Id) -> Option<&Id> {
        self.rows.tag(self.rows.position(id)?)
    }

    /// Stores each row under its id, without a tag. It replaces the row of a known id.
    ///
    /// # Errors
    /// If the rows have another dimension, there is not one id for each, or they do not fit in
    /// memory.
    pub fn add(&mut self, ids: &[Id], rows: &BitMatrix) -> Result<()> {
        self.add_tagged(ids, rows, &[])
    }

    /// [`add`](Self::add) with one tag for all rows, or one for each.
    ///
    /// # Errors
    /// If [`add`](Self::add) would fail, or there are several tags but not one for each row.
    pub fn add_tagged(&mut self, ids: &[Id], rows: &BitMatrix, tags: &[Option<Id>]) -> Result<()> {
        let batch = Batch { ids, tags };
        check_len("components", self.dim, rows.dim())?;
        batch.check(rows.len())?;
        self.rows.check_room(ids.len(), 1)?;
        self.ids = Arc::default();
        // Without tags to group by, a repeated id simply replaces its earlier row.
        let order = if tags.len() > 1 { batch.order() } else { (0..ids.len()).collect() };
        self.rows.reserve_ids(ids.len().saturating_sub(self.len()));
        for (done, &row) in order.iter().enumerate() {
            let words = rows.row(row);
            match self.rows.position(&ids[row]) {
                Some(position) => self.rows.replace(position, batch.tag(row), words.words()),
                None => {
                    self.rows.push(0, &ids[row], batch.tag(row), words.words(), order.len() - done)
                }
            }
        }
        self.rows.pack();
        Ok(())
    }

    /// Removes the rows with these ids, and returns how many there were.
    ///
    /// # Errors
    /// It does not fail at present. Unknown ids are ignored.
    pub fn remove(&mut self, ids: &[Id]) -> Result<usize> {
        self.ids = Arc::default();
        Ok(ids.iter().filter(|id| self.rows.remove(id)).count())
    }

    /// The rows that `search` asks for, nearest first.
    ///
    /// # Errors
    /// If the query has another dimension, the chance of a miss is not in [0, 1), or the results do
    /// not fit in memory.
    pub fn search<'a>(&self, query: impl Into<BitView<'a>>, search: &Search) -> Result<Vec<Found>> {
        Ok(self.search_batch(&BitMatrix::from_rows([query.into()])?, search)?.swap_remove(0))
    }

    /// [`search`](Self::search) for each query, reading the rows only once.
    ///
    /// # Errors
    /// If the queries have another dimension, the chance of a miss is not in [0, 1), or the results
    /// do not fit in memory.
    pub fn search_batch(&self, queries: &BitMatrix, search: &Search) -> Result<Vec<Vec<Found>>> {
        check_len("components", self.dim, queries.dim())?;
        ensure!(
            (0.0..1.0).contains(&search.miss),
            "the chance of a miss must be from 0 to below 1, not {}",
            search.miss
        );
        if queries.is_empty() {
            return Ok(Vec::new());
        }
        let filter = Filter::new(&self.rows, search, queries.len());
        let scan = Scan { rows: &self.rows, filter, search };
        let matches = if search.miss == 0.0 || self.dim < sample::LEAST_DIM {
            scan.exact(queries)?
        } else {
            let sample = self.sample.get().unwrap_or_else(|| {
                let sample = Sample::new(self.dim);
                self.sample.get_or_init(|| sample)
            });
            scan.sampled(queries, sample)?
        };
        // The check leaves room for a caller to copy the results.
        check_room(matches.iter().map(Vec::len).sum(), 3 * size_of::<Found>(), queries.len())?;
        let found =
            |hit: &Match| Found { distance: hit.distance, id: self.rows.id(hit.index).clone() };
        Ok(matches.iter().map(|matches| matches.iter().map(found).collect()).collect())
    }
}

impl fmt::Debug for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Memory({} × {})", self.len(), self.dim)
    }
}
