//! Thirty-two rows side by side, a nibble of each in one register.
//!
//! A byte shuffle looks all of them up in a table of sixteen entries. Widening the results works
//! within the halves of a register, so the rows take turns in fours: 0–3, 8–11, 16–19 and 24–27 lie
//! in the low half. They then come out in their order.

use core::arch::x86_64::{__m256i as W, *};

use bytemuck::{Zeroable, must_cast};

use crate::Block;
use crate::vector::registers;

pub(super) const STRIP_ROWS: usize = 32;

/// One word of each row, lowest byte first.
pub(super) type Bytes = [W; 8];

/// The words from `first` on, of rows that start every `width` blocks. Both `first` and `N` are
/// even.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn from_rows<const N: usize>(
    out: &mut [Bytes; N],
    rows: &[Block],
    width: usize,
    first: usize,
) {
    let halves: &[__m128i] = bytemuck::cast_slice(rows);
    let stride = 4 * width;
    assert!(first / 2 + N / 2 <= stride && halves.len() / STRIP_ROWS >= stride);
    for two in 0..8 {
        // SAFETY: the assertion shows that `halves` holds 32 rows of `stride` halves, and that half
        // `first / 2` lies within a row. The row here is at most 26.
        let top = unsafe { halves.as_ptr().add((4 * two - 2 * (two % 2)) * stride + first / 2) };
        for (index, [low, high]) in out.as_chunks_mut().0.iter_mut().enumerate() {
            // SAFETY: `row` is at most 5, so this is in row 31 at most. `index` is below `N / 2`,
            // so by the assertion the half lies within that row.
            let of = |row: usize| unsafe { *top.add(row * stride).add(index) };
            let both = |row: usize| _mm256_set_m128i(of(row + 4), of(row));
            [low[two], high[two]] = join(both(0), both(1));
        }
    }
    for word in out {
        *word = transpose(*word);
    }
}

/// One word of two panels.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn from_panels(panels: &[Block], words: usize, word: usize) -> Bytes {
    let mut twos = [[[W::zeroed(); 2]; 2]; 2];
    for (twos, first) in twos.iter_mut().zip([word, words + word]) {
        let (evens, odds) = registers::<W>(&panels[2 * first..][..2]).split_at(2);
        *twos = [join(evens[0], odds[0]), join(evens[1], odds[1])];
    }
    transpose(must_cast(twos))
}

/// Transposes bytes, so that register `i` holds byte `i` of every row. Each half of an input
/// register holds the interleaved bytes of two rows.
#[inline]
#[target_feature(enable = "avx2")]
fn transpose(twos: [W; 8]) -> Bytes {
    macro_rules! zip {
        ($from:ident, $low:ident, $high:ident) => {{
            let [a, b, c, d, e, f, g, h] = $from;
            [
                $low(a, b),
                $low(c, d),
                $low(e, f),
                $low(g, h),
                $high(a, b),
                $high(c, d),
                $high(e, f),
                $high(g, h),
            ]
        }};
    }
    let fours = zip!(twos, _mm256_unpacklo_epi16, _mm256_unpackhi_epi16);
    let eights = zip!(fours, _mm256_unpacklo_epi32, _mm256_unpackhi_epi32);
    let [a, e, c, g, b, f, d, h] = zip!(eights, _mm256_unpacklo_epi64, _mm256_unpackhi_epi64);
    [a, b, c, d, e, f, g, h]
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn low_nibbles(bytes: W) -> W {
    _mm256_and_si256(bytes, _mm256_set1_epi8(15))
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn high_nibbles(bytes: W) -> W {
    low_nibbles(_mm256_srli_epi16::<4>(bytes))
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn look_up(table: __m128i, nibbles: W) -> W {
    _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(table), nibbles)
}

/// The 16-bit lanes of `low` and `high` as the halves of 32-bit lanes.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn widen(low: [W; 2], high: [W; 2]) -> [W; 4] {
    [
        _mm256_unpacklo_epi16(low[0], high[0]),
        _mm256_unpackhi_epi16(low[0], high[0]),
        _mm256_unpacklo_epi16(low[1], high[1]),
        _mm256_unpackhi_epi16(low[1], high[1]),
    ]
}

/// The bytes of `low` and `high` as the halves of 16-bit lanes.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn join(low: W, high: W) -> [W; 2] {
    [_mm256_unpacklo_epi8(low, high), _mm256_unpackhi_epi8(low, high)]
}
