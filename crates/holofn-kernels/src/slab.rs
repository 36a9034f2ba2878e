//! Hamming distances of a batch of queries by table look-up, on a back end that has such a kernel.
//! A *slab* is the 128 rows that the kernel takes at once. It reads them as they are stored, and
//! needs no [`Tile`](crate::Tile).

use core::ops::Range;

use bytemuck::Zeroable;

use crate::kernels::{SLAB_ROWS, SlabKernel, SlabRoom};
use crate::{Block, Kernels, Layout, PANEL_ROWS, parallel};

/// The widest rows, in words. A slab of wider ones would leave the cache before all its words were
/// used.
const MAX_WORDS: usize = 1024;
/// The most queries whose distances wait in the cache to be visited. They take 26 KiB. A larger
/// band transposes each slab less often, but leaves less of the first-level cache to the slab and
/// the tables. It is even, since the kernel takes queries in pairs.
const BAND: usize = 52;
/// The fewest queries that repay the cost of transposing each slab.
const MIN_QUERIES: usize = 8;

/// A range of rows, and the queries to compare them with.
pub struct Slabs<'a> {
    kernel: SlabKernel,
    queries: (&'a [u64], usize),
    stored: (&'a [Block], Layout),
    words: usize,
    rows: Range<usize>,
}

impl<'a> Slabs<'a> {
    /// `None` unless this is the fastest way. The queries come with their stride, and are padded
    /// with zeros to whole blocks. Rows in panels must be whole panels.
    #[inline]
    pub fn new(
        kernels: &Kernels,
        queries: (&'a [u64], usize),
        stored: (&'a [Block], Layout),
        words: usize,
        rows: Range<usize>,
    ) -> Option<Self> {
        let is_worthwhile = |_: &SlabKernel| {
            rows.len() >= SLAB_ROWS && Self::suit(kernels, queries.0.len() / queries.1, words)
        };
        let kernel = kernels.slab_distances.filter(is_worthwhile)?;
        let is_whole = rows.start.is_multiple_of(PANEL_ROWS) && rows.end.is_multiple_of(PANEL_ROWS);
        assert!(is_whole || matches!(stored.1, Layout::Rows), "rows {rows:?} are not whole panels");
        Some(Self { kernel, queries, stored, words, rows })
    }

    /// Whether this is the fastest way for so many queries, given enough rows.
    #[inline]
    pub fn suit(kernels: &Kernels, queries: usize, words: usize) -> bool {
        kernels.slab_distances.is_some() && queries >= MIN_QUERIES && words <= MAX_WORDS
    }

    /// The rows of each slab that no earlier slab had. A short last slab overlaps the one before
    /// it, so that the kernel always gets 128 rows.
    fn fresh_rows(&self) -> impl Iterator<Item = Range<usize>> {
        let end = self.rows.end;
        self.rows.clone().step_by(SLAB_ROWS).map(move |first| first..end.min(first + SLAB_ROWS))
    }

    fn measure(&self, queries: &[u64], end: usize, room: &mut SlabRoom, out: (&mut [u32], usize)) {
        parallel::checkpoint();
        let (blocks, layout) = self.stored;
        let words = self.words;
        let slab = &blocks[layout.start(end - SLAB_ROWS, words)..layout.start(end, words)];
        // SAFETY: the kernel needs only its CPU features. `new` took it from a `Kernels` table,
        // which `arch::runnable` hands out only after it has detected them.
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
        // The slab is transposed again for each band of queries, so the bands are made about equal
        // and none is small.
        let band = count.div_ceil(count.div_ceil(BAND)).next_multiple_of(2);
        for rows in self.fresh_rows().filter(|rows| is_wanted(rows.clone())) {
            for (first, queries) in (0..count).step_by(band).zip(queries.chunks(band * stride)) {
                self.measure(queries, rows.end, &mut room, (distances, SLAB_ROWS));
                for (query, found) in
                    (first..count.min(first + band)).zip(distances.chunks(SLAB_ROWS))
                {
                    visit(query, rows.start, &found[SLAB_ROWS - rows.len()..]);
                }
            }
        }
    }
}
