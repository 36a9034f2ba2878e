//! Rows that are prepared once for a batch of queries, and stay in the cache while those pass.

use core::mem::MaybeUninit;

use crate::algorithm::folded::QUERIES_AT_ONCE;
use crate::{BLOCK_WORDS, Block, FoldedQuery, Kernels, PANEL_ROWS, parallel};

const MAX_PANELS: usize = Tile::MAX_ROWS / PANEL_ROWS;
const SCRATCH_BLOCKS: usize = QUERIES_AT_ONCE * size_of::<FoldedQuery>() / size_of::<Block>();
/// Rows of more words than this get a tile of twice the size, because each query is prepared anew
/// for each tile.
const MAX_NARROW_WORDS: usize = 40;
/// With up to this many queries, one tile is too short a step to have a checkpoint of its own.
const MAX_QUERIES_OF_SHORT_STEP: usize = 64;
/// How many tiles share a checkpoint when each is a short step.
const SHORT_STEPS_PER_CHECKPOINT: usize = 256;

/// The storage of a [`Tile`]. It starts uninitialized, because clearing all of it would take as
/// long as a small search.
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
    /// The number of words in one row.
    words: usize,
    panels: usize,
}

impl<'a> Tile<'a> {
    /// The widest rows.
    pub const MAX_WORDS: usize = 2 * size_of::<FoldedQuery>() / 8;
    /// The most rows, however short they are.
    pub const MAX_ROWS: usize = 256;

    /// An empty tile for comparing `rows` of 1 to [`MAX_WORDS`](Self::MAX_WORDS) words with
    /// `queries`.
    pub fn new(room: &'a mut TileRoom, words: usize, rows: usize, queries: usize) -> Self {
        let len = 2 * words * Self::panels_for(words).min(rows.div_ceil(PANEL_ROWS));
        let folds = Self::folds(words, queries);
        let room = &mut room.0[..len + if folds { MAX_PANELS + SCRATCH_BLOCKS } else { 0 }];
        room.fill(MaybeUninit::zeroed());
        // SAFETY: all of `room` was just filled with zeros, which are a valid `Block`.
        let (blocks, rest) = unsafe { room.assume_init_mut() }.split_at_mut(len);
        let folding = rest.split_at_mut_checked(MAX_PANELS);
        let folding = folding.map(|(ones, scratch)| (ones, bytemuck::cast_slice_mut(scratch)));
        Self { blocks, folding, words, panels: 0 }
    }

    /// Whether folding saves more than it costs. Below eight words it does so only for four, the
    /// one such length for which the kernel is unrolled.
    pub fn folds(words: usize, queries: usize) -> bool {
        queries >= QUERIES_AT_ONCE && matches!(words, 4 | 8..=Self::MAX_WORDS)
    }

    /// How many panels to take at once. They fill 20 KiB of the first-level cache. Wide rows get
    /// twice that, because each query is prepared anew for each tile.
    pub fn panels_for(words: usize) -> usize {
        let room = if words > MAX_NARROW_WORDS { Self::MAX_WORDS } else { Self::MAX_WORDS / 2 };
        (room / words).clamp(1, MAX_PANELS)
    }

    /// A checkpoint before the tile at `index`. With few queries a tile takes so little time that
    /// most tiles skip it.
    #[inline]
    pub fn checkpoint(index: usize, queries: usize) {
        let is_long = queries > MAX_QUERIES_OF_SHORT_STEP;
        parallel::checkpoint_every(index, if is_long { 1 } else { SHORT_STEPS_PER_CHECKPOINT });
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

    /// [`Kernels::panel_distances`] to the rows that were taken last. Each slice comes with its
    /// stride.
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
