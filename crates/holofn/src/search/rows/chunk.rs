//! A chunk of rows, which is the unit of copy-on-write and of scanning.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use holofn_kernels::{Block, PANEL_ROWS};

use crate::hdc::Id;

/// The words of a row: those that lie in panels for a scan, and those that lie together as a
/// record.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shape {
    pub(crate) scanned: usize,
    pub(crate) record: usize,
}

impl Shape {
    pub(crate) fn panel_blocks(self) -> usize {
        2 * self.scanned
    }

    /// The block that holds a row's first word, and its lane there.
    fn place(self, row: usize) -> (usize, usize) {
        (row / PANEL_ROWS * self.panel_blocks() + row % 2, row % PANEL_ROWS / 2)
    }
}

#[derive(Clone)]
pub(super) enum Panels {
    Owned(Vec<Block>),
    /// Part of a buffer that many chunks share, since only a large one gets huge pages.
    Shared(Arc<Vec<Block>>, Range<usize>),
}

impl Default for Panels {
    fn default() -> Self {
        Self::Owned(Vec::new())
    }
}

#[derive(Clone, Default)]
pub(crate) struct Chunk {
    pub(super) panels: Panels,
    pub(crate) records: Vec<u64>,
    pub(crate) ids: Vec<Id>,
    /// Empty while no row has a tag.
    pub(super) tags: Vec<u32>,
    pub(super) list: u32,
    /// The chunk of the same list that was filled before this one.
    pub(super) previous: Option<u32>,
    /// What a search has derived from the panels. A change drops it.
    pub(crate) derived: OnceLock<Vec<Block>>,
}

impl Chunk {
    #[inline]
    pub(crate) fn panels(&self) -> &[Block] {
        match &self.panels {
            Panels::Owned(blocks) => blocks,
            Panels::Shared(buffer, range) => &buffer[range.clone()],
        }
    }

    fn panels_mut(&mut self) -> &mut Vec<Block> {
        self.derived.take();
        if let Panels::Shared(..) = self.panels {
            self.panels = Panels::Owned(self.panels().to_vec());
        }
        let Panels::Owned(blocks) = &mut self.panels else { unreachable!("it was just copied") };
        blocks
    }

    #[inline]
    pub(super) fn tag(&self, row: usize) -> u32 {
        self.tags.get(row).copied().unwrap_or(0)
    }

    pub(crate) fn scanned_word(&self, shape: Shape, row: usize, word: usize) -> u64 {
        let (first, lane) = shape.place(row);
        self.panels()[first + 2 * word].0[lane]
    }

    #[inline]
    pub(crate) fn record(&self, shape: Shape, row: usize) -> &[u64] {
        &self.records[row * shape.record..][..shape.record]
    }

    /// A row's scanned words, followed by its record.
    pub(crate) fn words(&self, shape: Shape, row: usize) -> impl Iterator<Item = u64> {
        let scanned = (0..shape.scanned).map(move |word| self.scanned_word(shape, row, word));
        scanned.chain(self.record(shape, row).iter().copied())
    }

    /// Reserves room for exactly this many rows in all.
    pub(super) fn reserve(&mut self, shape: Shape, rows: usize) {
        let blocks = self.panels_mut();
        blocks.reserve_exact(rows.div_ceil(PANEL_ROWS) * shape.panel_blocks() - blocks.len());
        self.records.reserve_exact(rows * shape.record - self.records.len());
        self.ids.reserve_exact(rows - self.ids.len());
    }

    /// Makes the other fields as long as the ids. New rows are zero.
    pub(super) fn fit_to_ids(&mut self, shape: Shape) {
        let rows = self.ids.len();
        self.panels_mut()
            .resize(rows.div_ceil(PANEL_ROWS) * shape.panel_blocks(), Block::default());
        self.records.resize(rows * shape.record, 0);
        if !self.tags.is_empty() {
            self.tags.resize(rows, 0);
        }
    }

    pub(super) fn set(&mut self, shape: Shape, row: usize, tag: u32, words: &[u64]) {
        let (scanned, record) = words.split_at(shape.scanned);
        let (first, lane) = shape.place(row);
        let blocks = self.panels_mut().iter_mut().skip(first).step_by(2);
        blocks.zip(scanned).for_each(|(block, &word)| block.0[lane] = word);
        self.records[row * shape.record..][..shape.record].copy_from_slice(&record[..shape.record]);
        if tag != self.tag(row) {
            self.tags.resize(self.ids.len(), 0);
            self.tags[row] = tag;
        }
    }
}
