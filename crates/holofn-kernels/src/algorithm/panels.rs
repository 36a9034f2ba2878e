//! Hamming distances to rows that are stored transposed, with one row in each lane.
//!
//! With one row in a register, each distance ends in a sum across the lanes, which costs more than
//! a short row's popcounts. A *panel* holds sixteen rows with one in each lane instead, so a
//! query's word is compared with all of them at once and nothing crosses lanes.
//!
//! For each word of the rows, a panel has one block for the even rows and one for the odd rows.
//! Putting the 32-bit results of the two blocks together then gives the rows in their order.

use super::counting::{Bits, Operands, lane_counts, prefetch_after};
use crate::vector::{Counting, Words, registers, registers_mut, store};
use crate::{BLOCK_WORDS, Block, PANEL_ROWS};

/// Transposes the first `words` words of one block of each row into a panel, and prefetches rows
/// further on. A short panel repeats its last row.
#[inline(always)]
pub(super) fn transpose<V: Words>(
    panel: &mut [V],
    rows: &[V],
    stride: usize,
    len: usize,
    words: usize,
) {
    assert!(len > 0 && stride < usize::MAX / (2 * PANEL_ROWS));
    assert!(rows.len() >= (len.min(PANEL_ROWS) - 1) * stride + V::PER_BLOCK);
    let ahead = PANEL_ROWS * stride.max(4 * V::PER_BLOCK);
    let panel = &mut panel[..2 * V::PER_BLOCK * words];
    for part in 0..2 * V::PER_BLOCK {
        let first_row = part / V::PER_BLOCK + 2 * V::WORDS * (part % V::PER_BLOCK);
        for column in 0..words.div_ceil(V::WORDS).min(V::PER_BLOCK) {
            let mut square = [V::zeroed(); BLOCK_WORDS];
            for (lane, register) in square[..V::WORDS].iter_mut().enumerate() {
                let row = if len == PANEL_ROWS {
                    first_row + 2 * lane
                } else {
                    (first_row + 2 * lane).min(len - 1)
                };
                // SAFETY: `row` is below `len`, since `first_row + 2 * lane` is below `PANEL_ROWS`,
                // and `column` is below `V::PER_BLOCK`. So the assertions above cover this offset.
                let source = unsafe { rows.as_ptr().add(row * stride + column) };
                if column == 0 {
                    V::prefetch(source.wrapping_add(ahead));
                }
                // SAFETY: `source` points into `rows`, as shown where it is computed.
                *register = unsafe { *source };
            }
            // A square of n registers with n lanes is transposed by log₂ n rounds of unzipping.
            for _ in 0..V::WORDS.ilog2() {
                let before = square;
                for pair in 0..V::WORDS / 2 {
                    (square[pair], square[pair + V::WORDS / 2]) =
                        before[2 * pair].unzip(before[2 * pair + 1]);
                }
            }
            for (word, &register) in (column * V::WORDS..).zip(&square[..V::WORDS]) {
                if word < words {
                    panel[2 * V::PER_BLOCK * word + part] = register;
                }
            }
        }
    }
}

#[inline(always)]
pub(crate) fn from_rows<V: Words>(panels: &mut [Block], rows: &[Block], words: usize) {
    let width = words.div_ceil(BLOCK_WORDS);
    for (panel, rows) in panels.chunks_exact_mut(2 * words).zip(rows.chunks(PANEL_ROWS * width)) {
        let len = if rows.len() == PANEL_ROWS * width { PANEL_ROWS } else { rows.len() / width };
        for (column, panel) in panel.chunks_mut(2 * BLOCK_WORDS).enumerate() {
            let words = panel.len() / 2;
            let rows = registers::<V>(&rows[column..]);
            transpose(registers_mut(panel), rows, width * V::PER_BLOCK, len, words);
        }
    }
}

/// Interleaves two registers of numbers below 2³² into one register of 32-bit lanes.
#[inline(always)]
pub(super) fn interleave<V: Words>(even: V, odd: V) -> V {
    let (low, high) = if cfg!(target_endian = "little") { (even, odd) } else { (odd, even) };
    low.or(high.shift_left(32))
}

/// One register of the even rows and one of the odd rows, against each of some queries.
struct PanelOperands<'a, V, const STREAM: bool> {
    panel: &'a [V],
    queries: &'a [u64],
    query_stride: usize,
    words: usize,
}

impl<V: Words, const STREAM: bool> Operands<V> for PanelOperands<'_, V, STREAM> {
    #[inline(always)]
    fn steps(&self) -> usize {
        self.words
    }

    #[inline(always)]
    unsafe fn at(&self, count: usize, step: usize) -> Bits<V> {
        // SAFETY: the caller keeps `step` below `words` and `count` below `N`. `compare` asserted
        // that there are `N / 2` queries of `words` words. It also cut the panel to two blocks per
        // word, and skipped less than a block of that.
        unsafe {
            let word = self.queries.get_unchecked(count / 2 * self.query_stride + step);
            Bits::Differing(
                V::splat(*word),
                *self.panel.get_unchecked((2 * step + count % 2) * V::PER_BLOCK),
            )
        }
    }

    #[inline(always)]
    fn prefetch(&self, first: usize, steps: usize) {
        if STREAM {
            let per_step = 2 * V::PER_BLOCK;
            prefetch_after(self.panel.as_ptr().wrapping_add(first * per_step), steps * per_step);
        }
    }
}

/// The distances of the first `N / 2` queries.
#[inline(always)]
fn compare<V: Words, const N: usize, const STREAM: bool>(
    (queries, query_stride): (&[u64], usize),
    panels: &[Block],
    words: usize,
    (out, out_stride): (&mut [u32], usize),
) {
    assert!(queries.len() >= (N / 2 - 1) * query_stride + words);
    for (index, panel) in panels.chunks_exact(2 * words).enumerate() {
        for part in 0..V::PER_BLOCK {
            let panel = &registers::<V>(panel)[part..];
            // SAFETY: there are queries for `N` counts, and the panel has two blocks per word.
            let counts: [V; N] = unsafe {
                lane_counts(&PanelOperands::<V, STREAM> { panel, queries, query_stride, words })
            };
            for query in 0..N / 2 {
                let first = query * out_stride + index * PANEL_ROWS + 2 * V::WORDS * part;
                store(&mut out[first..], interleave(counts[2 * query], counts[2 * query + 1]));
            }
        }
    }
}

#[inline(always)]
pub(crate) fn distances<V: Words>(
    queries: &[u64],
    query_stride: usize,
    panels: &[Block],
    words: usize,
    out: &mut [u32],
    out_stride: usize,
) {
    let count = queries.len() / query_stride;
    let mut first = 0;
    while first < count {
        let queries = (&queries[first * query_stride..], query_stride);
        let out = (&mut out[first * out_stride..], out_stride);
        // Deep adders keep four registers for each count, which leaves room for only one query at a
        // time.
        if !matches!(V::COUNTING, Counting::Deep) && first + 4 <= count {
            compare::<V, 8, false>(queries, panels, words, out);
            first += 3;
        } else if count == 1 {
            compare::<V, 2, true>(queries, panels, words, out);
        } else {
            compare::<V, 2, false>(queries, panels, words, out);
        }
        first += 1;
    }
}
