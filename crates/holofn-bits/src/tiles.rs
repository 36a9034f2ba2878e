//! Distances from queries to rows, in tiles that stay in the first-level cache.

use std::ops::Range;

use holofn_kernels::{BLOCK_WORDS, Block, Kernels, PANEL_ROWS, Tile, TileRoom, parallel};

use crate::BitMatrix;

/// Rows of one tile take about 10 KiB, which leaves room for four queries in half of a 32 KiB
/// cache. The other half may be a sibling thread's.
const TILE_BLOCKS: usize = 160;
const TILE_ROWS: usize = Tile::MAX_ROWS;
const TILE_QUERIES: usize = 8;

impl BitMatrix {
    /// Calls `visit(query, first_row, distances)`. Each query sees its rows in ascending order.
    pub(crate) fn visit_tiles(
        &self,
        queries: &[Block],
        rows: Range<usize>,
        visit: impl FnMut(usize, usize, &[u32]),
    ) {
        let (kernels, width, words) = (Kernels::active(), self.width(), self.dim().div_ceil(64));
        // Turning a block on its side costs about half of what a pair saves by it.
        let count = queries.len() / width;
        if 2 * count < width
            || count * rows.len() < 256
            || rows.len() < 12
            || words > Tile::MAX_WORDS
        {
            let tile_rows = (TILE_BLOCKS / width).clamp(4, TILE_ROWS);
            return self.for_each_tile(queries, rows, tile_rows, visit, |queries, tile, _, out| {
                kernels.distances(queries, tile, width, out, TILE_ROWS);
            });
        }
        let mut room = TileRoom::default();
        let mut tile = Tile::new(&mut room, words, rows.len(), count);
        let tile_rows = PANEL_ROWS * Tile::panels_for(words);
        self.for_each_tile(queries, rows, tile_rows, visit, |queries, rows, is_new, out| {
            if is_new {
                tile.take_rows(kernels, rows);
            }
            tile.measure(
                kernels,
                (bytemuck::cast_slice(queries), width * BLOCK_WORDS),
                (out, TILE_ROWS),
            );
        });
    }

    /// `measure(queries, tile, is_new, out)` writes the distances of a band of queries.
    #[inline]
    fn for_each_tile(
        &self,
        queries: &[Block],
        rows: Range<usize>,
        tile_rows: usize,
        mut visit: impl FnMut(usize, usize, &[u32]),
        mut measure: impl FnMut(&[Block], &[Block], bool, &mut [u32]),
    ) {
        let (width, mut room) = (self.width(), [Block::default(); TILE_QUERIES * TILE_ROWS / 16]);
        let (count, distances) = (queries.len() / width, bytemuck::cast_slice_mut(&mut room));
        let tiles = self.blocks[rows.start * width..rows.end * width].chunks(tile_rows * width);
        for (index, tile) in tiles.enumerate() {
            let first_row = rows.start + index * tile_rows;
            let len = tile_rows.min(rows.end - first_row);
            parallel::checkpoint_every(index, if count > 64 { 1 } else { 256 });
            for (band, queries) in queries.chunks(TILE_QUERIES * width).enumerate() {
                measure(queries, tile, band == 0, distances);
                for (query, own) in (band * TILE_QUERIES..count).zip(distances.chunks(TILE_ROWS)) {
                    visit(query, first_row, &own[..len]);
                }
            }
        }
    }
}
