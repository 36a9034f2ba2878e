//! Rows of whole words, sixteen side by side as the search kernel reads them.

use std::ops::Range;
use std::sync::Arc;

use holofn_kernels::mapping::{Mmap, prefer_huge_pages};
use holofn_kernels::{Block, Kernels, PANEL_ROWS};

use crate::error::Result;

#[derive(Clone)]
pub(crate) enum Storage {
    Owned(Vec<Block>),
    /// Aligned bytes of a file, which are copied when a row first changes.
    Mapped(Arc<Mmap>, Range<usize>),
}

#[derive(Clone)]
pub(crate) struct Panels {
    pub(crate) storage: Storage,
    /// Of one row.
    pub(crate) words: usize,
}

impl Panels {
    pub(crate) fn new(words: usize) -> Self {
        Self { storage: Storage::Owned(Vec::new()), words }
    }

    pub(crate) fn blocks(&self) -> &[Block] {
        match &self.storage {
            Storage::Owned(blocks) => blocks,
            Storage::Mapped(file, bytes) => bytemuck::cast_slice(&file[bytes.clone()]),
        }
    }

    pub(super) fn blocks_mut(&mut self) -> &mut Vec<Block> {
        if let Storage::Mapped(..) = self.storage {
            self.storage = Storage::Owned(self.blocks().to_vec());
        }
        let Storage::Owned(blocks) = &mut self.storage else { unreachable!("it was just copied") };
        blocks
    }

    pub(super) fn len(&self) -> usize {
        self.blocks().len() / (2 * self.words)
    }

    pub(super) fn panel(&self, index: usize) -> &[Block] {
        self.span(index..index + 1)
    }

    pub(super) fn span(&self, panels: Range<usize>) -> &[Block] {
        &self.blocks()[2 * self.words * panels.start..2 * self.words * panels.end]
    }

    /// Makes room for just this many rows. New ones are zero.
    pub(super) fn resize(&mut self, rows: usize) -> Result<()> {
        let len = rows.div_ceil(PANEL_ROWS) * 2 * self.words;
        let blocks = self.blocks_mut();
        let room = blocks.capacity();
        blocks
            .try_reserve(len.saturating_sub(blocks.len()))
            .map_err(|_| holofn_bits::Error::Memory(rows))?;
        if blocks.capacity() != room {
            prefer_huge_pages(blocks);
        }
        blocks.resize(len, Block::default());
        Ok(())
    }

    /// The block that holds a row's first word, and its lane there.
    fn place(&self, row: usize) -> (usize, usize) {
        (row / PANEL_ROWS * 2 * self.words + row % 2, row % PANEL_ROWS / 2)
    }

    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = u64> {
        let (first, lane) = self.place(row);
        self.blocks()[first..].iter().step_by(2).take(self.words).map(move |block| block.0[lane])
    }

    pub(super) fn set(&mut self, row: usize, words: &[u64]) {
        let ((first, lane), words) = (self.place(row), &words[..self.words]);
        let blocks = self.blocks_mut()[first..].iter_mut().step_by(2);
        blocks.zip(words).for_each(|(block, &word)| block.0[lane] = word);
    }

    /// Writes the distances from queries, which start every `stride` words, to the rows of some panels.
    pub(super) fn measure(
        &self,
        queries: &[u64],
        stride: usize,
        panels: Range<usize>,
        out: &mut [u32],
    ) {
        let blocks = self.span(panels.clone());
        Kernels::active().panel_distances(
            queries,
            stride,
            blocks,
            self.words,
            out,
            PANEL_ROWS * panels.len(),
        );
    }
}
