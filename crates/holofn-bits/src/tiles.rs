//! Distances from queries to rows, in tiles that stay in the cache.

use core::ops::Range;

use bytemuck::cast_slice;
use holofn_kernels::{BLOCK_WORDS, Block, Kernels, Layout, PANEL_ROWS, Slabs, Tile, TileRoom};

use crate::BitMatrix;

/// Rows of one tile take about 10 KiB, which leaves room for four queries in half of a 32 KiB
/// cache. The other half may be a sibling thread's.
const TILE_BLOCKS: usize = 160;
const TILE_ROWS: usize = Tile::MAX_ROWS;
/// The queries whose distances to a tile are computed before they are visited.
const TILE_QUERIES: usize = 8;
/// The fewest rows in a tile, for rows so wide that fewer would fit in `TILE_BLOCKS`.
const MIN_TILE_ROWS: usize = 4;
/// The fewest pairs of a query and a row that repay the fixed cost of setting up panels.
const MIN_PAIRS_FOR_PANELS: usize = 256;
/// A panel costs as much however few of its sixteen lanes hold rows, so it must be mostly full.
const MIN_ROWS_FOR_PANELS: usize = 12;

impl BitMatrix {
    /// Whether it pays to transpose the rows into panels. Transposing one block of a row costs
    /// about half of what one pair of a query and a row saves by it.
    fn gains_by_panels(&self, queries: usize, rows: usize) -> bool {
        2 * queries >= self.width()
            && queries * rows >= MIN_PAIRS_FOR_PANELS
            && rows >= MIN_ROWS_FOR_PANELS
            && self.dim() <= 64 * Tile::MAX_WORDS
    }

    fn slabs<'a>(&'a self, queries: &'a [Block], rows: Range<usize>) -> Option<Slabs<'a>> {
        let queries = (cast_slice(queries), self.words_per_row());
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
        let kernels = Kernels::active();
        let width = self.width();
        let words = self.dim().div_ceil(64);
        let count = queries.len() / width;
        let len = self.len();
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
        let whole = len - len % PANEL_ROWS;
        let size = PANEL_ROWS * Tile::panels_for(words);
        let tiles = (0..whole).step_by(size).map(|first| first..whole.min(first + size));
        for (index, rows) in tiles.chain((whole < len).then(|| len - PANEL_ROWS..len)).enumerate() {
            Tile::checkpoint(index, count);
            tile.take_rows(kernels, &self.blocks[rows.start * width..rows.end * width]);
            tile.measure(
                kernels,
                (cast_slice(queries), width * BLOCK_WORDS),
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
        let kernels = Kernels::active();
        let width = self.width();
        let words = self.dim().div_ceil(64);
        let count = queries.len() / width;
        if let Some(slabs) = self.slabs(queries, rows.clone()) {
            return slabs.visit(|_| true, visit);
        }
        let tiles = |size: usize| {
            let end = rows.end;
            let ranges = rows.clone().step_by(size).map(move |first| first..end.min(first + size));
            ranges.map(|rows| (rows.clone(), &self.blocks[rows.start * width..rows.end * width]))
        };
        if !self.gains_by_panels(count, rows.len()) {
            let tiles = tiles((TILE_BLOCKS / width).clamp(MIN_TILE_ROWS, TILE_ROWS));
            return for_each_tile(queries, width, tiles, visit, |queries, tile, _, out| {
                kernels.distances(queries, tile, width, out, TILE_ROWS);
            });
        }
        let mut room = TileRoom::default();
        let mut tile = Tile::new(&mut room, words, rows.len(), count);
        let tiles = tiles(PANEL_ROWS * Tile::panels_for(words));
        for_each_tile(queries, width, tiles, visit, |queries, rows, is_new, out| {
            if is_new {
                tile.take_rows(kernels, rows);
            }
            tile.measure(kernels, (cast_slice(queries), width * BLOCK_WORDS), (out, TILE_ROWS));
        });
    }
}

/// Calls `visit(query, first_row, distances)` for rows of `words` words that are stored in panels.
/// Each of the `runs` has the indices of its rows, and their panels. Rows that are not wanted may
/// be left out.
pub fn visit_panels<'a>(
    queries: &[Block],
    words: usize,
    runs: impl Iterator<Item = (Range<usize>, &'a [Block])> + Clone,
    is_wanted: impl Fn(Range<usize>) -> bool,
    mut visit: impl FnMut(usize, usize, &[u32]),
) {
    let kernels = Kernels::active();
    let width = words.div_ceil(BLOCK_WORDS);
    let stride = width * BLOCK_WORDS;
    let slabs = |rows: &Range<usize>, panels: &'a [Block]| {
        let whole = 0..rows.len().next_multiple_of(PANEL_ROWS);
        Slabs::new(kernels, (cast_slice(queries), stride), (panels, Layout::Panels), words, whole)
    };
    if Slabs::suit(kernels, queries.len() / width, words) {
        for (rows, panels) in runs.clone() {
            let Some(slabs) = slabs(&rows, panels) else { continue };
            slabs.visit(
                |slab| is_wanted(rows.start + slab.start..rows.end.min(rows.start + slab.end)),
                |query, first, distances| {
                    let len = distances.len().min(rows.len() - first);
                    visit(query, rows.start + first, &distances[..len]);
                },
            );
        }
    }
    let size = Tile::panels_for(words);
    let tiles =
        runs.filter(|(rows, panels)| slabs(rows, panels).is_none()).flat_map(|(rows, panels)| {
            let starts = rows.clone().step_by(size * PANEL_ROWS);
            let ranges = starts.map(move |first| first..rows.end.min(first + size * PANEL_ROWS));
            ranges.zip(panels.chunks(2 * words * size))
        });
    let tiles = tiles.filter(|(rows, _)| is_wanted(rows.clone()));
    let count = queries.len() / width;
    if !Tile::folds(words, count) {
        return for_each_tile(queries, width, tiles, visit, |queries, panels, _, out| {
            kernels.panel_distances(cast_slice(queries), stride, panels, words, out, TILE_ROWS);
        });
    }
    let mut room = TileRoom::default();
    let mut tile = Tile::new(&mut room, words, TILE_ROWS, count);
    for_each_tile(queries, width, tiles, visit, |queries, panels, is_new, out| {
        if is_new {
            tile.take_panels(kernels, panels);
        }
        tile.measure(kernels, (cast_slice(queries), stride), (out, TILE_ROWS));
    });
}

/// Visits the distances from all queries to each tile. `measure(queries, tile, is_new, out)` writes
/// those of one band of queries, and `is_new` is set for the first band of a tile.
#[inline]
fn for_each_tile<'a>(
    queries: &[Block],
    width: usize,
    tiles: impl Iterator<Item = (Range<usize>, &'a [Block])>,
    mut visit: impl FnMut(usize, usize, &[u32]),
    mut measure: impl FnMut(&[Block], &[Block], bool, &mut [u32]),
) {
    let mut room = [Block::default(); TILE_QUERIES * TILE_ROWS / 16];
    let distances = bytemuck::cast_slice_mut(&mut room);
    let count = queries.len() / width;
    for (index, (rows, tile)) in tiles.enumerate() {
        Tile::checkpoint(index, count);
        for (band, queries) in queries.chunks(TILE_QUERIES * width).enumerate() {
            measure(queries, tile, band == 0, distances);
            for (query, found) in (band * TILE_QUERIES..count).zip(distances.chunks(TILE_ROWS)) {
                visit(query, rows.start, &found[..rows.len()]);
            }
        }
    }
}
