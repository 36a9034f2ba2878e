//! Rows that are prepared once for a batch of queries, and stay in the cache while those pass.

use crate::algorithm::folded::TOGETHER;
use crate::{BLOCK_WORDS, Block, Kernels, PANEL_ROWS};

/// A few panels, which are folded if the batch gains by that.
pub struct Tile {
    pub(crate) blocks: [Block; 2 * Self::MAX_WORDS],
    /// What each folded row adds to all of its distances, in 32-bit lanes.
    pub(crate) ones: [Block; Self::MAX_ROWS / PANEL_ROWS],
    /// Scratch space for the queries that are being compared.
    pub(crate) queries: [[u64; Self::MAX_WORDS / 2]; TOGETHER],
    /// Of one row.
    pub(crate) words: usize,
    pub(crate) panels: usize,
    is_folded: bool,
}

impl Tile {
    /// The widest rows.
    pub const MAX_WORDS: usize = 320;
    /// The most rows, however short they are.
    pub const MAX_ROWS: usize = 256;

    /// An empty tile for rows of 1 to [`MAX_WORDS`](Self::MAX_WORDS) words, and so many queries.
    #[inline(always)]
    pub fn new(words: usize, queries: usize) -> Self {
        Self {
            blocks: [Block::default(); _],
            ones: [Block::default(); _],
            queries: [[0; _]; _],
            words,
            panels: 0,
            is_folded: Self::folds(words, queries),
        }
    }

    /// Whether folding saves more than it costs. Of the short rows, only an unrolled length does.
    pub fn folds(words: usize, queries: usize) -> bool {
        queries >= TOGETHER && matches!(words, 4 | 8..=Self::MAX_WORDS)
    }

    /// How many panels to take at once. They fill 20 KiB of the first-level cache. Wide rows get
    /// twice that, because each query is prepared anew for each tile.
    pub fn panels_for(words: usize) -> usize {
        let room = if words > 40 { Self::MAX_WORDS } else { Self::MAX_WORDS / 2 };
        (room / words).clamp(1, Self::MAX_ROWS / PANEL_ROWS)
    }

    /// Takes rows that lie one after another, each padded to whole blocks.
    pub fn take_rows(&mut self, kernels: &Kernels, rows: &[Block]) {
        self.panels = rows.len().div_ceil(PANEL_ROWS * self.words.div_ceil(BLOCK_WORDS));
        kernels.to_panels(&mut self.blocks[..2 * self.words * self.panels], rows, self.words);
        self.finish(kernels);
    }

    /// Takes whole panels.
    pub fn take_panels(&mut self, kernels: &Kernels, panels: &[Block]) {
        self.panels = panels.len() / (2 * self.words);
        self.blocks[..panels.len()].copy_from_slice(panels);
        self.finish(kernels);
    }

    fn finish(&mut self, kernels: &Kernels) {
        if self.is_folded {
            kernels.fold(self);
        }
    }

    /// [`Kernels::panel_distances`] to the rows that were taken last.
    #[inline]
    pub fn measure(
        &mut self,
        kernels: &Kernels,
        (queries, query_stride): (&[u64], usize),
        (out, out_stride): (&mut [u32], usize),
    ) {
        if self.is_folded {
            return kernels.folded_distances(self, queries, query_stride, out, out_stride);
        }
        let panels = &self.blocks[..2 * self.words * self.panels];
        kernels.panel_distances(queries, query_stride, panels, self.words, out, out_stride);
    }
}
