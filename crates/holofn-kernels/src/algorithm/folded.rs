//! Hamming distances with one popcount for two words, by a carry-save adder.
//!
//! Take two bits q₁, q₂ of a query and the same two r₁, r₂ of a row, and let a = q₁ ^ q₂ and
//! b = r₁ ^ r₂. Put both differences and a into a full adder. Its sum bit is b, so
//!
//! ```text
//! (q₁ ^ r₁) + (q₂ ^ r₂) = 2·carry + b − a,   where carry = if q₂ ^ r₁ { !b } else { a }
//! ```
//!
//! The ones of a are counted once for each query, and those of b once for each row. Only the carry
//! depends on both. It takes an XOR, a select, a popcount and an addition, where the two
//! differences take six instructions.
//!
//! Each word of a vector's first half is paired with the word at the same place in the second half.
//! *Folding* a panel puts !b in the place of r₂. An odd last word is compared as it is.

use super::counting::{Bits, Operands, lane_counts};
use super::panels::interleave;
use crate::vector::{Counting, Words, load, registers, registers_mut, store};
use crate::{Block, FoldedQuery, PANEL_ROWS};

/// The most queries that share the loads of a panel. Each takes two counts, and `lane_counts` runs
/// at most eight side by side.
pub(crate) const QUERIES_AT_ONCE: usize = 4;

#[inline(always)]
pub(crate) fn fold<V: Words>(panels: &mut [Block], ones: &mut [Block], words: usize) {
    let ones = registers_mut::<V>(ones).chunks_mut(V::PER_BLOCK);
    let per_word = 2 * V::PER_BLOCK;
    for (panel, ones) in panels.chunks_exact_mut(2 * words).zip(ones) {
        let (front, back) = registers_mut::<V>(panel).split_at_mut(words / 2 * per_word);
        let mut counts = [V::zeroed(); 8];
        for (front, back) in front.chunks_exact(per_word).zip(back.chunks_exact_mut(per_word)) {
            for part in 0..per_word {
                let differing = front[part].xor(back[part]);
                counts[part] = counts[part].add(differing.count());
                back[part] = differing.xor(V::splat(u64::MAX));
            }
        }
        for part in 0..V::PER_BLOCK {
            ones[part] = interleave(counts[part], counts[V::PER_BLOCK + part]);
        }
    }
}

/// Writes a = q₁ ^ q₂ for each pair of words, and returns the number of its ones.
#[inline(always)]
fn fold_query<V: Words>(out: &mut [u64], query: &[u64]) -> u64 {
    let front = &query[..out.len()];
    let back = &query[out.len()..][..out.len()];
    let whole = out.len() - out.len() % V::WORDS;
    let mut counts = V::zeroed();
    for word in (0..whole / V::WORDS).map(|register| register * V::WORDS) {
        let differing = load::<V, _>(&front[word..]).xor(load(&back[word..]));
        counts = counts.add(differing.count());
        store(&mut out[word..], differing);
    }
    let mut ones = counts.sum();
    for word in whole..out.len() {
        out[word] = front[word] ^ back[word];
        ones += u64::from(out[word].count_ones());
    }
    ones
}

/// One register of the even rows and one of the odd rows, against each of some queries.
struct CarryOperands<'a, V> {
    panel: &'a [V],
    /// For each query, its second half and its a.
    queries: &'a [[&'a [u64]; 2]; QUERIES_AT_ONCE],
    half: usize,
}

impl<V: Words> Operands<V> for CarryOperands<'_, V> {
    #[inline(always)]
    fn steps(&self) -> usize {
        self.half
    }

    #[inline(always)]
    unsafe fn at(&self, count: usize, step: usize) -> Bits<V> {
        let [second, folded] = self.queries[count / 2];
        let place = (2 * step + count % 2) * V::PER_BLOCK;
        // SAFETY: the caller keeps `step` below `half` and `count` below `N`. `compare` gave both
        // slices of the first `N / 2` queries at least `half` words. It also cut the panel to two
        // blocks per word, and skipped less than a block of that.
        unsafe {
            let choice =
                V::splat(*second.get_unchecked(step)).xor(*self.panel.get_unchecked(place));
            let agreeing = *self.panel.get_unchecked(place + 2 * self.half * V::PER_BLOCK);
            Bits::Set(choice.select(agreeing, V::splat(*folded.get_unchecked(step))))
        }
    }

    #[inline(always)]
    fn prefetch(&self, _: usize, _: usize) {}
}

/// The distances of the first `N / 2` queries.
#[inline(always)]
fn compare<V: Words, const N: usize>(
    (given, query_stride): (&[u64], usize),
    [panels, ones]: [&[Block]; 2],
    words: usize,
    scratch: &mut [FoldedQuery],
    (out, out_stride): (&mut [u32], usize),
) {
    let half = words / 2;
    let mut queries = [[&[][..]; 2]; QUERIES_AT_ONCE];
    let mut minus_query_ones = [0; QUERIES_AT_ONCE];
    for (index, room) in scratch[..N / 2].iter_mut().enumerate() {
        let query = &given[index * query_stride..][..words];
        // The query's ones are to be subtracted from both 32-bit halves of each lane. One 64-bit
        // addition of the negated pair does that, since neither half ends below zero and so none
        // borrows.
        minus_query_ones[index] =
            (fold_query::<V>(&mut room[..half], query) * (1 << 32 | 1)).wrapping_neg();
        queries[index] = [&query[half..], &room[..half]];
    }
    for (index, ones) in registers::<V>(ones).chunks_exact(V::PER_BLOCK).enumerate() {
        let panel = registers::<V>(&panels[2 * words * index..][..2 * words]);
        for part in 0..V::PER_BLOCK {
            let panel = &panel[part..];
            // SAFETY: there are queries for `N` counts, and the panel has two blocks per word.
            let carries: [V; N] =
                unsafe { lane_counts(&CarryOperands { panel, queries: &queries, half }) };
            for query in 0..N / 2 {
                let once = interleave(carries[2 * query], carries[2 * query + 1]);
                let mut sum = once.add(once).add(ones[part]).add(V::splat(minus_query_ones[query]));
                if words % 2 == 1 {
                    let word = V::splat(queries[query][0][half]);
                    let last = &panel[4 * half * V::PER_BLOCK..];
                    sum = sum.add(interleave(
                        word.xor(last[0]).count(),
                        word.xor(last[V::PER_BLOCK]).count(),
                    ));
                }
                store(
                    &mut out[query * out_stride + index * PANEL_ROWS + 2 * V::WORDS * part..],
                    sum,
                );
            }
        }
    }
}

/// `compare`, with the common short lengths as constants. Otherwise short rows spend as much time
/// on entering and leaving their loops as in them.
#[inline(always)]
fn compare_unrolled<V: Words, const N: usize>(
    queries: (&[u64], usize),
    folded: [&[Block]; 2],
    words: usize,
    scratch: &mut [FoldedQuery],
    out: (&mut [u32], usize),
) {
    match words {
        4 => compare::<V, N>(queries, folded, 4, scratch, out),
        8 => compare::<V, N>(queries, folded, 8, scratch, out),
        16 => compare::<V, N>(queries, folded, 16, scratch, out),
        _ => compare::<V, N>(queries, folded, words, scratch, out),
    }
}

#[inline(always)]
pub(crate) fn distances<V: Words>(
    (queries, query_stride): (&[u64], usize),
    folded: [&[Block]; 2],
    words: usize,
    scratch: &mut [FoldedQuery],
    (out, out_stride): (&mut [u32], usize),
) {
    let count = queries.len() / query_stride;
    let mut first = 0;
    while first < count {
        let queries = (&queries[first * query_stride..], query_stride);
        let out = (&mut out[first * out_stride..], out_stride);
        // Deep adders keep four registers for each count, which leaves room for only one query at a
        // time.
        if matches!(V::COUNTING, Counting::Deep) {
            compare_unrolled::<V, 2>(queries, folded, words, scratch, out);
        } else if first + QUERIES_AT_ONCE <= count {
            compare_unrolled::<V, { 2 * QUERIES_AT_ONCE }>(queries, folded, words, scratch, out);
            first += QUERIES_AT_ONCE - 1;
        } else {
            compare::<V, 2>(queries, folded, words, scratch, out);
        }
        first += 1;
    }
}
