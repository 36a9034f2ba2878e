//! An item memory: rows with ids, which can be replaced, removed and searched.

pub(crate) mod panels;
mod sample;
mod scan;
mod search;

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::OnceLock;

use hashbrown::HashTable;
use holofn_bits::{BitMatrix, BitVector, BitView};
use holofn_kernels::PANEL_ROWS;
use panels::Panels;
use sample::Sample;
use scan::Scan;
pub use search::{Found, Search};

use super::Id;
use crate::error::{Result, check_len, check_limit, ensure};

/// Packed vectors with ids, and the search for the nearest of them.
///
/// A row takes D/8 bytes, rounded up to a multiple of eight. Results are sorted by distance and then
/// by id, so they do not depend on the order in which rows came and went. Any number of threads can
/// search at once.
#[derive(Clone)]
pub struct Memory {
    dim: usize,
    ids: Vec<Id>,
    /// Positions in `ids`.
    positions: HashTable<u32>,
    hasher: RandomState,
    pub(crate) rows: Panels,
    /// Built by the first search that allows a miss.
    sample: OnceLock<Sample>,
}

impl Memory {
    /// A memory with no rows.
    pub fn new(dim: usize) -> Result<Self> {
        BitMatrix::new(dim)?;
        Self::from_parts(dim, Vec::new(), Panels::new(dim.div_ceil(64)))
    }

    pub(crate) fn from_parts(dim: usize, ids: Vec<Id>, rows: Panels) -> Result<Self> {
        let (positions, hasher) = (HashTable::with_capacity(ids.len()), RandomState::new());
        let mut memory = Self {
            dim,
            ids: Vec::with_capacity(ids.len()),
            positions,
            hasher,
            rows,
            sample: OnceLock::new(),
        };
        for (index, id) in ids.iter().enumerate() {
            ensure!(
                memory.position_or_new(id) == index,
                "the id {:?} occurs twice",
                id.to_string()
            );
        }
        Ok(memory)
    }

    /// The number of components of each row.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    /// The ids, in no particular order.
    pub fn ids(&self) -> &[Id] {
        &self.ids
    }

    /// The row with this id.
    pub fn get(&self, id: &Id) -> Option<BitVector> {
        let (position, mut row) = (self.position(id)?, BitVector::new(self.dim).ok()?);
        row.edit_words(|words| {
            words.iter_mut().zip(self.rows.row(position)).for_each(|(to, from)| *to = from)
        });
        Some(row)
    }

    fn position(&self, id: &Id) -> Option<usize> {
        let found =
            self.positions.find(self.hasher.hash_one(id), |&own| self.ids[own as usize] == *id);
        found.map(|&position| position as usize)
    }

    fn position_or_new(&mut self, id: &Id) -> usize {
        let Self { ids, positions, hasher, .. } = self;
        let rehash = |&own: &u32| hasher.hash_one(&ids[own as usize]);
        let entry = positions.entry(hasher.hash_one(id), |&own| ids[own as usize] == *id, rehash);
        let position = *entry.or_insert(ids.len() as u32).get() as usize;
        if position == ids.len() {
            ids.push(id.clone());
        }
        position
    }

    /// Stores each row under its id. It replaces the row of a known id.
    pub fn add(&mut self, ids: &[Id], rows: &BitMatrix) -> Result<()> {
        check_len("components", self.dim, rows.dim())?;
        check_len("ids", rows.len(), ids.len())?;
        check_limit("rows", self.len() + ids.len(), u32::MAX as usize)?;
        let new = ids.iter().filter(|id| self.position(id).is_none()).count();
        let mut changed = Vec::new();
        let lists = self.ids.try_reserve(new).and(changed.try_reserve_exact(ids.len()));
        let rehash = |&own: &u32| self.hasher.hash_one(&self.ids[own as usize]);
        if self.positions.try_reserve(new, rehash).is_err() || lists.is_err() {
            return Err(holofn_bits::Error::Memory(self.len() + new).into());
        }
        self.rows.resize(self.len() + new)?;
        let store = |(id, row): (&Id, BitView)| {
            let position = self.position_or_new(id);
            self.rows.set(position, row.words());
            position / PANEL_ROWS
        };
        changed.extend(ids.iter().zip(rows.rows()).map(store));
        self.settle(changed)
    }

    /// Removes the rows with these ids, and returns how many there were.
    pub fn remove(&mut self, ids: &[Id]) -> Result<usize> {
        let (before, mut changed) = (self.len(), Vec::new());
        for id in ids {
            let is_it = |&own: &u32| self.ids[own as usize] == *id;
            let Ok(entry) = self.positions.find_entry(self.hasher.hash_one(id), is_it) else {
                continue;
            };
            // The last row fills the gap.
            let (gap, last) = (entry.remove().0 as usize, self.ids.len() - 1);
            let moved = self
                .positions
                .find_mut(self.hasher.hash_one(&self.ids[last]), |&own| own as usize == last);
            moved.into_iter().for_each(|position| *position = gap as u32);
            self.ids.swap_remove(gap);
            let words: Vec<u64> = self.rows.row(last).collect();
            self.rows.set(gap, &words);
            self.rows.set(last, &vec![0; words.len()]);
            changed.push(gap / PANEL_ROWS);
        }
        if !changed.is_empty() {
            self.settle(changed)?;
        }
        Ok(before - self.len())
    }

    fn settle(&mut self, changed_panels: Vec<usize>) -> Result<()> {
        self.rows.resize(self.len())?;
        if let Some(sample) = self.sample.get_mut() {
            sample.refresh(&self.rows, changed_panels);
        }
        Ok(())
    }

    /// The rows that `search` asks for, nearest first.
    pub fn search<'a>(&self, query: impl Into<BitView<'a>>, search: &Search) -> Result<Vec<Found>> {
        Ok(self.search_batch(&BitMatrix::from_rows([query.into()])?, search)?.swap_remove(0))
    }

    /// [`search`](Self::search) for each query, reading the rows only once.
    pub fn search_batch(&self, queries: &BitMatrix, search: &Search) -> Result<Vec<Vec<Found>>> {
        check_len("components", self.dim, queries.dim())?;
        ensure!(
            (0.0..1.0).contains(&search.miss),
            "the chance of a miss must be from 0 to below 1, not {}",
            search.miss
        );
        let allowed = search.allow.map(|ids| {
            let mut masks = vec![0; self.rows.len()];
            for position in ids.iter().filter_map(|id| self.position(id)) {
                masks[position / PANEL_ROWS] |= 1 << (position % PANEL_ROWS);
            }
            masks
        });
        if search.radius == u32::MAX {
            let most = search.k.min(self.len()).min(search.allow.map_or(usize::MAX, <[Id]>::len));
            holofn_bits::room::check_room(queries.len(), most * scan::FOUND_BYTES, queries.len())?;
        }
        let scan = Scan { rows: &self.rows, ids: &self.ids, allowed, search };
        if search.miss == 0.0 || self.dim < sample::LEAST_DIM {
            return scan.exact(queries);
        }
        // Two threads may both build it. Waiting for the other could stall a pool or a forked child.
        let sample = self.sample.get().unwrap_or_else(|| {
            let sample = Sample::new(&self.rows, self.dim);
            self.sample.get_or_init(|| sample)
        });
        scan.sampled(queries, sample)
    }
}

impl fmt::Debug for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Memory({} × {})", self.len(), self.dim)
    }
}
