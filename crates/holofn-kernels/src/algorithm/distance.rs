//! Hamming distances: one pair, and a tile of queries against rows.

use crate::Block;
use crate::vector::{Words, registers};

/// How far ahead of a streaming read to prefetch, in bytes. It must cover a memory latency.
pub(crate) const PREFETCH_BYTES: usize = 4096;

#[inline(always)]
fn prefetch_after<V: Words>(chunk: &[V]) {
    for line in 0..size_of_val(chunk) / 64 {
        V::prefetch(chunk.as_ptr().wrapping_byte_add(PREFETCH_BYTES + 64 * line));
    }
}

/// Adds four differences to `ones` and `twos`, and returns the carry of weight four.
#[inline(always)]
fn add_four<V: Words>(ones: &mut V, twos: &mut V, a: &[V], b: &[V]) -> V {
    let first = ones.carry_save_differences(&a[..2], &b[..2]);
    let second = ones.carry_save_differences(&a[2..4], &b[2..4]);
    twos.carry_save(first, second)
}

/// `N` registers of a query, from `start` on.
///
/// # Safety
/// They exist. Four checks per step would take as many instructions as the counting.
#[inline(always)]
unsafe fn part<V, const N: usize>(query: &[V], start: usize) -> &[V] {
    debug_assert!(start + N <= query.len());
    // SAFETY: the caller's promise.
    unsafe { query.get_unchecked(start..start + N) }
}

/// Harley–Seal: carry-save adders leave one popcount for eight registers. The `Q` queries share
/// each load of the row.
#[inline(always)]
fn lane_counts_deep<V: Words, const Q: usize, const STREAM: bool>(
    row: &[V],
    queries: [&[V]; Q],
) -> [V; Q] {
    assert!(queries.iter().all(|query| query.len() == row.len()));
    let [mut ones, mut twos, mut fours, mut totals] = [[V::zeroed(); Q]; 4];
    let (eights, mut rest) = row.as_chunks::<8>();
    for (index, eight) in eights.iter().enumerate() {
        if STREAM {
            prefetch_after(eight);
        }
        for q in 0..Q {
            // SAFETY: the query is as long as the row, which has this chunk.
            let query = unsafe { part::<V, 8>(queries[q], 8 * index) };
            let first = add_four(&mut ones[q], &mut twos[q], &query[..4], &eight[..4]);
            let second = add_four(&mut ones[q], &mut twos[q], &query[4..], &eight[4..]);
            totals[q] = totals[q].add(fours[q].carry_save(first, second).count());
        }
    }
    if STREAM {
        prefetch_after(rest);
    }
    for q in 0..Q {
        totals[q] = totals[q].add(totals[q]).add(fours[q].count());
    }
    if let Some((four, after)) = rest.split_first_chunk::<4>() {
        for q in 0..Q {
            // SAFETY: the query is as long as the row, which has these four.
            let query = unsafe { part::<V, 4>(queries[q], row.len() - rest.len()) };
            totals[q] = totals[q].add(add_four(&mut ones[q], &mut twos[q], query, four).count());
        }
        rest = after;
    }
    for q in 0..Q {
        totals[q] = totals[q].add(totals[q]).add(twos[q].count());
        totals[q] = totals[q].add(totals[q]).add(ones[q].count());
    }
    for index in row.len() - rest.len()..row.len() {
        for q in 0..Q {
            totals[q] = totals[q].add(row[index].xor(queries[q][index]).count());
        }
    }
    totals
}

/// One adder level, which is all that pays when a popcount is one instruction.
#[inline(always)]
fn lane_counts_shallow<V: Words, const Q: usize, const STREAM: bool>(
    row: &[V],
    queries: [&[V]; Q],
) -> [V; Q] {
    assert!(queries.iter().all(|query| query.len() == row.len()));
    let (mut ones, mut totals) = ([V::zeroed(); Q], [V::zeroed(); Q]);
    let (pairs, last) = row.as_chunks::<2>();
    for (index, pair) in pairs.iter().enumerate() {
        if STREAM {
            prefetch_after(pair);
        }
        for q in 0..Q {
            // SAFETY: the query is as long as the row, which has this pair.
            let query = unsafe { part::<V, 2>(queries[q], 2 * index) };
            totals[q] = totals[q].add(ones[q].carry_save_differences(query, pair).count());
        }
    }
    for q in 0..Q {
        totals[q] = totals[q].add(totals[q]).add(ones[q].count());
        if let [last] = last {
            totals[q] = totals[q].add(last.xor(queries[q][row.len() - 1]).count());
        }
    }
    totals
}

#[inline(always)]
fn lane_counts<V: Words, const Q: usize, const STREAM: bool>(
    row: &[V],
    queries: [&[V]; Q],
) -> [V; Q] {
    if V::CHEAP_COUNT {
        lane_counts_shallow::<V, Q, STREAM>(row, queries)
    } else {
        lane_counts_deep::<V, Q, STREAM>(row, queries)
    }
}

#[inline(always)]
pub(crate) fn hamming<V: Words>(a: &[Block], b: &[Block]) -> u64 {
    lane_counts::<V, 1, false>(registers(a), [registers(&b[..a.len()])])[0].sum()
}

/// Two horizontal sums for the price of one. Each is below 2³².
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
    let (queries, rows) = (registers::<V>(queries), registers::<V>(rows));
    let fours = queries.chunks_exact(4 * width);
    let singles = fours.remainder().chunks_exact(width);
    let mut first = 0;
    for four in fours {
        let (front, back) = four.split_at(2 * width);
        let four = [&front[..width], &front[width..], &back[..width], &back[width..]];
        for (index, row) in rows.chunks_exact(width).enumerate() {
            let mut counts = [V::zeroed(); 4];
            // The adders of four queries need more than sixteen registers.
            if V::CHEAP_COUNT || size_of::<V>() == size_of::<Block>() {
                counts = lane_counts::<V, 4, false>(row, four);
            } else {
                for q in 0..4 {
                    [counts[q]] = lane_counts::<V, 1, false>(row, [four[q]]);
                }
            }
            let sums = [sum_both(counts[0], counts[1]), sum_both(counts[2], counts[3])];
            for (q, &sum) in sums.as_flattened().iter().enumerate() {
                out[(first + q) * out_stride + index] = sum;
            }
        }
        first += 4;
    }
    for (q, query) in singles.enumerate() {
        for (index, row) in rows.chunks_exact(width).enumerate() {
            out[(first + q) * out_stride + index] =
                lane_counts::<V, 1, true>(row, [query])[0].sum() as u32;
        }
    }
}

#[inline(always)]
pub(crate) fn scan<V: Words>(blocks: &[Block]) -> u64 {
    // Prefetching only slows the reading of what a cache can hold.
    if size_of_val(blocks) > 1 << 23 { fold::<V, true>(blocks) } else { fold::<V, false>(blocks) }
}

#[inline(always)]
fn fold<V: Words, const STREAM: bool>(blocks: &[Block]) -> u64 {
    let (fours, rest) = registers::<V>(blocks).as_chunks::<4>();
    let mut folded = V::zeroed();
    for four in fours {
        if STREAM {
            prefetch_after(four);
        }
        folded = folded.xor(four[0].xor(four[1]).xor(four[2].xor(four[3])));
    }
    for &register in rest {
        folded = folded.xor(register);
    }
    bytemuck::cast_slice::<V, u64>(&[folded]).iter().fold(0, |all, word| all ^ word)
}

#[cfg(test)]
mod tests {
    use wide::u64x2;

    use super::*;

    /// Only CPUs with a vector popcount take the shallow path, so run it here on any CPU.
    #[test]
    fn shallow_counts_match_word_popcounts() {
        let word = |i: u64| i.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(i as u32);
        for len in 0..12 {
            let [row, a, b, c, d] = [0, 100, 200, 300, 400].map(|first| {
                (first..first + len)
                    .map(|i| u64x2::from_array([word(i), word(!i)]))
                    .collect::<Vec<_>>()
            });
            let counts = lane_counts_shallow::<u64x2, 4, false>(&row, [&a, &b, &c, &d]);
            let expected = [a, b, c, d].map(|query| {
                crate::hamming_scalar(bytemuck::cast_slice(&row), bytemuck::cast_slice(&query))
            });
            assert_eq!(counts.map(Words::sum), expected);
        }
    }
}
