//! Rows that are prepared once for a batch of queries, and stay in the cache while those pass.

use core::mem::MaybeUninit;

use crate::algorithm::folded::TOGETHER;
use crate::{BLOCK_WORDS, Block, FoldedQuery, Kernels, PANEL_ROWS, parallel};

const MAX_PANELS: usize = Tile::MAX_ROWS / PANEL_ROWS;
const SCRATCH_BLOCKS: usize = TOGETHER * size_of::<FoldedQuery>() / size_of::<Block>();

/// Where a [`Tile`] lies. Clearing all of it would take as long as a small search.
pub struct TileRoom([MaybeUninit<Block>; 2 * Tile::MAX_WORDS + MAX_PANELS + SCRATCH_BLOCKS]);

impl Default for TileRoom {
    #[inline(always)]
    fn default() -> Self {
        Self([const { MaybeUninit::uninit() }; _])
    }
}

/// A few panels, which are folded if the batch gains by that.
pub struct Tile<'a> {
    blocks: &'a mut [Block],
    /// What each row adds to all of its distances, and scratch space. Only folding needs them.
    folding: Option<(&'a mut [Block], &'a mut [FoldedQuery])>,
    /// Of one row.
    words: usize,
    panels: usize,
}

impl<'a> Tile<'a> {
    /// The widest rows.
    pub const MAX_WORDS: usize = 2 * size_of::<FoldedQuery>() / 8;
    /// The most rows, however short they are.
    pub const MAX_ROWS: usize = 256;

    /// An empty tile for comparing `rows` of 1 to [`MAX_WORDS`](Self::MAX_WORDS) words with `queries`.
    pub fn new(room: &'a mut TileRoom, words: usize, rows: usize, queries: usize) -> Self {
        let len = 2 * words * Self::panels_for(words).min(rows.div_ceil(PANEL_ROWS));
        let folds = Self::folds(words, queries);
        let room = &mut room.0[..len + if folds { MAX_PANELS + SCRATCH_BLOCKS } else { 0 }];
        room.fill(MaybeUninit::zeroed());
        // SAFETY: it was just filled, and zeros are a block.
        let (blocks, rest) = unsafe { room.assume_init_mut() }.split_at_mut(len);
        let folding = rest.split_at_mut_checked(MAX_PANELS);
        let folding = folding.map(|(ones, scratch)| (ones, bytemuck::cast_slice_mut(scratch)));
        Self { blocks, folding, words, panels: 0 }
    }

    /// Whether folding saves more than it costs. Of the short rows, only an unrolled length does.
    pub fn folds(words: usize, queries: usize) -> bool {
        queries >= TOGETHER && matches!(words, 4 | 8..=Self::MAX_WORDS)
    }

    /// How many panels to take at once. They fill 20 KiB of the first-level cache. Wide rows get
    /// twice that, because each query is prepared anew for each tile.
    pub fn panels_for(words: usize) -> usize {
        let room = if words > 40 { Self::MAX_WORDS } else { Self::MAX_WORDS / 2 };
        (room / words).clamp(1, MAX_PANELS)
    }

    /// A checkpoint before the tile at `index`. Few queries are too short a step to have one each time.
    #[inline]
    pub fn checkpoint(index: usize, queries: usize) {
        parallel::checkpoint_every(index, if queries > 64 { 1 } else { 256 });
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
        if let Some((ones, _)) = &mut self.folding {
            kernels.fold(&mut self.blocks[..2 * self.words * self.panels], ones, self.words);
        }
    }

    /// [`Kernels::panel_distances`] to the rows that were taken last. Each slice comes with its stride.
    #[inline]
    pub fn measure(
        &mut self,
        kernels: &Kernels,
        queries: (&[u64], usize),
        out: (&mut [u32], usize),
    ) {
        let panels = &self.blocks[..2 * self.words * self.panels];
        if let Some((ones, scratch)) = &mut self.folding {
            kernels.folded_distances(
                queries,
                [panels, &ones[..self.panels]],
                self.words,
                scratch,
                out,
            );
        } else {
            kernels.panel_distances(queries.0, queries.1, panels, self.words, out.0, out.1);
        }
    }
}
