//! Distances from queries to rows, in tiles that stay in the cache.

use std::ops::Range;

use holofn_kernels::{BLOCK_WORDS, Block, Kernels, Layout, PANEL_ROWS, Slabs, Tile, TileRoom};

use crate::BitMatrix;

/// Rows of one tile take about 10 KiB, which leaves room for four queries in half of a 32 KiB
/// cache. The other half may be a sibling thread's.
const TILE_BLOCKS: usize = 160;
const TILE_ROWS: usize = Tile::MAX_ROWS;
const TILE_QUERIES: usize = 8;

impl BitMatrix {
    /// Turning a block on its side costs about half of what a pair saves by it.
    fn gains_by_panels(&self, queries: usize, rows: usize) -> bool {
        2 * queries >= self.width()
            && queries * rows >= 256
            && rows >= 12
            && self.dim() <= 64 * Tile::MAX_WORDS
    }

    fn slabs<'a>(&'a self, queries: &'a [Block], rows: Range<usize>) -> Option<Slabs<'a>> {
        let queries = (bytemuck::cast_slice(queries), self.words_per_row());
        Slabs::new(
            Kernels::active(),
            queries,
            (&self.blocks, Layout::Rows),
            self.dim().div_ceil(64),
            rows,
        )
    }

    /// Writes the distances to all rows, query by query.
    pub(crate) fn write_distances(&self, queries: &[Block], out: &mut [u32]) {
        let (kernels, width, words) = (Kernels::active(), self.width(), self.dim().div_ceil(64));
        let (count, len) = (queries.len() / width, self.len());
        if let Some(slabs) = self.slabs(queries, 0..len) {
            return slabs.write(out);
        } else if len < PANEL_ROWS || !self.gains_by_panels(count, len) {
            return self.visit_tiles(queries, 0..len, |query, first, distances| {
                out[query * len + first..][..distances.len()].copy_from_slice(distances);
            });
        }
        let mut room = TileRoom::default();
        let mut tile = Tile::new(&mut room, words, len, count);
        // The kernel writes whole panels, so the last one overlaps the one before it.
        let (whole, size) = (len - len % PANEL_ROWS, PANEL_ROWS * Tile::panels_for(words));
        let tiles = (0..whole).step_by(size).map(|first| first..whole.min(first + size));
        for (index, rows) in tiles.chain((whole < len).then(|| len - PANEL_ROWS..len)).enumerate() {
            Tile::checkpoint(index, count);
            tile.take_rows(kernels, &self.blocks[rows.start * width..rows.end * width]);
            tile.measure(
                kernels,
                (bytemuck::cast_slice(queries), width * BLOCK_WORDS),
                (&mut out[rows.start..], len),
            );
        }
    }

    /// Calls `visit(query, first_row, distances)`. Each query sees its rows in ascending order.
    pub(crate) fn visit_tiles(
        &self,
        queries: &[Block],
        rows: Range<usize>,
        visit: impl FnMut(usize, usize, &[u32]),
    ) {
        let (kernels, width, words) = (Kernels::active(), self.width(), self.dim().div_ceil(64));
        let count = queries.len() / width;
        if let Some(slabs) = self.slabs(queries, rows.clone()) {
            return slabs.visit(|_| true, visit);
        } else if !self.gains_by_panels(count, rows.len()) {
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
            Tile::checkpoint(index, count);
            for (band, queries) in queries.chunks(TILE_QUERIES * width).enumerate() {
                measure(queries, tile, band == 0, distances);
                for (query, own) in (band * TILE_QUERIES..count).zip(distances.chunks(TILE_ROWS)) {
                    visit(query, first_row, &own[..len]);
                }
            }
        }
    }
}
