//! Hamming distances: one pair, and a tile of queries against rows.

use super::counting::{Bits, Operands, lane_counts, prefetch_after};
use crate::Block;
use crate::vector::{Counting, Words, registers};

/// A scan of up to this many bytes is taken to fit in a cache, where prefetching only slows it. The
/// value is a judgement, since last-level caches differ.
const MAX_CACHED_BYTES: usize = 1 << 23;

/// One row against `Q` queries of its length.
struct RowOperands<'a, V, const Q: usize, const STREAM: bool> {
    row: &'a [V],
    queries: [&'a [V]; Q],
}

impl<V: Words, const Q: usize, const STREAM: bool> Operands<V> for RowOperands<'_, V, Q, STREAM> {
    #[inline(always)]
    fn steps(&self) -> usize {
        self.row.len()
    }

    #[inline(always)]
    unsafe fn at(&self, query: usize, step: usize) -> Bits<V> {
        // SAFETY: the caller keeps `step` within the row, and `counts` asserted that each query is
        // as long.
        unsafe {
            Bits::Differing(*self.queries[query].get_unchecked(step), *self.row.get_unchecked(step))
        }
    }

    #[inline(always)]
    fn prefetch(&self, first: usize, steps: usize) {
        if STREAM {
            prefetch_after(self.row.as_ptr().wrapping_add(first), steps);
        }
    }
}

#[inline(always)]
fn counts<V: Words, const Q: usize, const STREAM: bool>(row: &[V], queries: [&[V]; Q]) -> [V; Q] {
    assert!(queries.iter().all(|query| query.len() == row.len()));
    // SAFETY: the operands hold `Q` queries, one for each count.
    unsafe { lane_counts(&RowOperands::<V, Q, STREAM> { row, queries }) }
}

#[inline(always)]
pub(crate) fn hamming<V: Words>(a: &[Block], b: &[Block]) -> u64 {
    counts::<V, 1, false>(registers(a), [registers(&b[..a.len()])])[0].sum()
}

/// The horizontal sums of two registers, each of which must be below 2³². Packed into the halves of
/// each lane, they take one reduction.
#[inline(always)]
fn sum_both<V: Words>(low: V, high: V) -> [u32; 2] {
    let both = low.add(high.shift_left(32)).sum();
    [both as u32, (both >> 32) as u32]
}

#[inline(always)]
pub(crate) fn distances<V: Words>(
    queries: &[Block],
    rows: &[Block],
    width: usize,
    out: &mut [u32],
    out_stride: usize,
) {
    let width = width * size_of::<Block>() / size_of::<V>();
    let queries = registers::<V>(queries);
    let rows = registers::<V>(rows);
    let fours = queries.chunks_exact(4 * width);
    let singles = fours.remainder().chunks_exact(width);
    let mut first = 0;
    for four in fours {
        let (front, back) = four.split_at(2 * width);
        let four = [&front[..width], &front[width..], &back[..width], &back[width..]];
        for (index, row) in rows.chunks_exact(width).enumerate() {
            let mut lanes = [V::zeroed(); 4];
            // Deep adders for four queries need more than sixteen registers, which only AVX-512
            // has. Other back ends count one query at a time.
            if !matches!(V::COUNTING, Counting::Deep) || V::PER_BLOCK == 1 {
                lanes = counts::<V, 4, false>(row, four);
            } else {
                for q in 0..4 {
                    [lanes[q]] = counts::<V, 1, false>(row, [four[q]]);
                }
            }
            let sums = [sum_both(lanes[0], lanes[1]), sum_both(lanes[2], lanes[3])];
            for (q, &sum) in sums.as_flattened().iter().enumerate() {
                out[(first + q) * out_stride + index] = sum;
            }
        }
        first += 4;
    }
    for (q, query) in singles.enumerate() {
        for (index, row) in rows.chunks_exact(width).enumerate() {
            out[(first + q) * out_stride + index] =
                counts::<V, 1, true>(row, [query])[0].sum() as u32;
        }
    }
}

#[inline(always)]
pub(crate) fn scan<V: Words>(blocks: &[Block]) -> u64 {
    if size_of_val(blocks) > MAX_CACHED_BYTES {
        xor_all::<V, true>(blocks)
    } else {
        xor_all::<V, false>(blocks)
    }
}

#[inline(always)]
fn xor_all<V: Words, const STREAM: bool>(blocks: &[Block]) -> u64 {
    let (fours, rest) = registers::<V>(blocks).as_chunks::<4>();
    let mut folded = V::zeroed();
    for four in fours {
        if STREAM {
            prefetch_after(four.as_ptr(), 4);
        }
        folded = folded.xor(four[0].xor(four[1]).xor(four[2].xor(four[3])));
    }
    for &register in rest {
        folded = folded.xor(register);
    }
    bytemuck::cast_slice::<V, u64>(&[folded]).iter().fold(0, |all, word| all ^ word)
}

#[inline(always)]
pub(crate) fn least<V: Words>(distances: &[u32]) -> u32 {
    distances.iter().fold(u32::MAX, |least, &distance| least.min(distance))
}
