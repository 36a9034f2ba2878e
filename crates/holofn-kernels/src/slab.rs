//! Batches of distances on a back end that looks them up, 128 rows at a time. It takes the rows as
//! they are stored, and needs no [`Tile`](crate::Tile).

use core::ops::Range;

use bytemuck::Zeroable;

use crate::kernels::{SLAB_ROWS, SlabKernel, SlabRoom};
use crate::{Block, Kernels, Layout, PANEL_ROWS, parallel};

/// A slab of wider rows is gone from the cache before all its words are used.
const MAX_WORDS: usize = 1024;
/// The queries whose distances wait in the first-level cache to be visited.
const BAND: usize = 52;

/// A range of rows, and the queries to compare them with.
pub struct Slabs<'a> {
    kernel: SlabKernel,
    queries: (&'a [u64], usize),
    stored: (&'a [Block], Layout),
    words: usize,
    rows: Range<usize>,
}

impl<'a> Slabs<'a> {
    /// `None` unless this is the fastest way. The queries come with their stride, and are padded with
    /// zeros to whole blocks. Rows in panels must be whole panels.
    #[inline]
    pub fn new(
        kernels: &Kernels,
        queries: (&'a [u64], usize),
        stored: (&'a [Block], Layout),
        words: usize,
        rows: Range<usize>,
    ) -> Option<Self> {
        let pays = |_: &SlabKernel| {
            rows.len() >= SLAB_ROWS && Self::suit(kernels, queries.0.len() / queries.1, words)
        };
        let kernel = kernels.slab_distances.filter(pays)?;
        let is_whole = rows.start.is_multiple_of(PANEL_ROWS) && rows.end.is_multiple_of(PANEL_ROWS);
        assert!(is_whole || matches!(stored.1, Layout::Rows), "rows {rows:?} are not whole panels");
        Some(Self { kernel, queries, stored, words, rows })
    }

    /// Whether this is the fastest way for so many queries, given enough rows.
    #[inline]
    pub fn suit(kernels: &Kernels, queries: usize, words: usize) -> bool {
        kernels.slab_distances.is_some() && queries >= 8 && words <= MAX_WORDS
    }

    /// The rows of each slab that no earlier one had. The last one reaches back to be whole.
    fn fresh_rows(&self) -> impl Iterator<Item = Range<usize>> {
        let end = self.rows.end;
        self.rows.clone().step_by(SLAB_ROWS).map(move |first| first..end.min(first + SLAB_ROWS))
    }

    fn measure(&self, queries: &[u64], end: usize, room: &mut SlabRoom, out: (&mut [u32], usize)) {
        parallel::checkpoint();
        let (blocks, layout) = self.stored;
        let words = self.words;
        let slab = &blocks[layout.start(end - SLAB_ROWS, words)..layout.start(end, words)];
        // SAFETY: the kernel comes from a table, and so the CPU has its features.
        unsafe { (self.kernel)((queries, self.queries.1), (slab, layout), words, room, out) }
    }

    /// Writes the distances to the rows, query by query.
    #[inline(never)]
    pub fn write(&self, out: &mut [u32]) {
        let mut room = SlabRoom::zeroed();
        for rows in self.fresh_rows() {
            let out = &mut out[rows.end - SLAB_ROWS - self.rows.start..];
            self.measure(self.queries.0, rows.end, &mut room, (out, self.rows.len()));
        }
    }

    /// Calls `visit(query, first_row, distances)` for the wanted rows, in their order.
    #[inline(never)]
    pub fn visit(
        &self,
        is_wanted: impl Fn(Range<usize>) -> bool,
        mut visit: impl FnMut(usize, usize, &[u32]),
    ) {
        let mut room = SlabRoom::zeroed();
        let mut aligned = [Block::default(); BAND * SLAB_ROWS / 16];
        let distances = bytemuck::cast_slice_mut(&mut aligned);
        let (queries, stride) = self.queries;
        let count = queries.len() / stride;
        // Each band turns the slab on its side anew, so none should be small.
        let band = count.div_ceil(count.div_ceil(BAND)).next_multiple_of(2);
        for rows in self.fresh_rows().filter(|rows| is_wanted(rows.clone())) {
            for (first, queries) in (0..count).step_by(band).zip(queries.chunks(band * stride)) {
                self.measure(queries, rows.end, &mut room, (distances, SLAB_ROWS));
                for (query, own) in
                    (first..count.min(first + band)).zip(distances.chunks(SLAB_ROWS))
                {
                    visit(query, rows.start, &own[SLAB_ROWS - rows.len()..]);
                }
            }
        }
    }
}
