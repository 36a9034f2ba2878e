//! Distances by look-up, since AVX2 has no popcount.
//!
//! A query's nibble names a table with its distance d to each nibble that a row can have. One byte
//! shuffle then compares it with a strip of rows. If a and b are the parities of the two nibbles,
//!
//! ```text
//! d = 2·t + b − a,   where t is 0, 1 or 2.
//! ```
//!
//! The tables hold t, which is so small that two queries share a byte, and six entries can be added
//! before the two are taken apart. The a are counted once for each query, and the b once for each
//! row.

use core::arch::asm;
use core::arch::x86_64::*;

use bytemuck::{Zeroable, must_cast, must_cast_mut};

use super::W;
use super::strips::{self, Bytes, STRIP_ROWS, high_nibbles, join, look_up, low_nibbles, widen};
use crate::kernels::{Layout, SLAB_ROWS, SlabRoom};
use crate::vector::{Words, load, store};
use crate::{BLOCK_WORDS, Block};

const STRIPS: usize = SLAB_ROWS / STRIP_ROWS;

/// For each pair of query nibbles, a table by the nibble of a row. An entry has the t of the first
/// query in its low half, and that of the second in its high half.
static TABLES: [__m128i; 256] = {
    const fn half(query: usize, row: usize) -> u8 {
        (((query ^ row).count_ones() + query.count_ones() % 2 - row.count_ones() % 2) / 2) as u8
    }
    let mut tables = [[0u8; 16]; 256];
    let mut entry = 0;
    while entry < 256 * 16 {
        let queries = entry / 16;
        let row = entry % 16;
        tables[queries][row] = half(queries % 16, row) | half(queries / 16, row) << 4;
        entry += 1;
    }
    must_cast(tables)
};
const PARITIES: __m128i = must_cast([0u8, 1, 1, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 1, 1, 0]);

/// As many words of each row as a register holds, by word, nibble and strip. Their 64 nibbles have
/// a Σt of at most 128, which fits in a byte.
type Stretch = [[[W; STRIPS]; 16]; W::WORDS];

#[target_feature(enable = "avx2")]
pub(super) fn distances(
    (queries, query_stride): (&[u64], usize),
    (rows, layout): (&[Block], Layout),
    words: usize,
    room: &mut SlabRoom,
    (out, out_stride): (&mut [u32], usize),
) {
    let stretch: &mut Stretch = must_cast_mut(room);
    let count = queries.len() / query_stride;
    // The prefetches of the next slab are spread evenly over the work on this one.
    let mut ahead = rows.as_ptr_range().end;
    let lines = rows.len().div_ceil((words.div_ceil(W::WORDS) * count.div_ceil(2)).max(1));
    for first in (0..words).step_by(W::WORDS) {
        let stretch = &mut stretch[..W::WORDS.min(words - first)];
        let odd_in_rows = take_rows(stretch, (rows, layout), words, first);
        for query in (0..count).step_by(2) {
            for _ in 0..lines {
                W::prefetch(ahead.cast());
                ahead = ahead.wrapping_add(1);
            }
            let words_of = |query: usize| load(&queries[query * query_stride + first..]);
            let both = [words_of(query), words_of((query + 1).min(count - 1))];
            let odd_in_queries = odd_nibbles(both);
            let sums = add_entries(stretch, both);
            for index in 0..2 {
                if query + index < count {
                    let out = &mut out[(query + index) * out_stride..][..SLAB_ROWS];
                    write(out, first > 0, &sums[index], &odd_in_rows, odd_in_queries[index]);
                }
            }
        }
    }
}

/// Takes the words from `first` on, and returns each row's Σb.
#[inline]
#[target_feature(enable = "avx2")]
fn take_rows(
    stretch: &mut [[[W; STRIPS]; 16]],
    (rows, layout): (&[Block], Layout),
    words: usize,
    first: usize,
) -> [W; STRIPS] {
    let mut odd = [W::zeroed(); STRIPS];
    for strip in 0..STRIPS {
        let rows = &rows[layout.start(STRIP_ROWS * strip, words)..];
        let mut taken = [Bytes::zeroed(); W::WORDS];
        match layout {
            Layout::Rows => strips::from_rows(&mut taken, rows, words.div_ceil(BLOCK_WORDS), first),
            Layout::Panels => {
                for (word, out) in (first..words).zip(&mut taken) {
                    *out = strips::from_panels(rows, words, word);
                }
            }
        }
        for (out, word) in stretch.iter_mut().zip(&taken) {
            for (out, &bytes) in out.as_chunks_mut::<2>().0.iter_mut().zip(word) {
                (out[0][strip], out[1][strip]) = (low_nibbles(bytes), high_nibbles(bytes));
                odd[strip] = _mm256_add_epi8(odd[strip], odd_in_each_byte(bytes));
            }
        }
    }
    odd
}

#[inline]
#[target_feature(enable = "avx2")]
fn odd_in_each_byte(bytes: W) -> W {
    _mm256_add_epi8(look_up(PARITIES, low_nibbles(bytes)), look_up(PARITIES, high_nibbles(bytes)))
}

/// Each query's Σa, in all 16-bit lanes.
#[inline]
#[target_feature(enable = "avx2")]
fn odd_nibbles([first, second]: [W; 2]) -> [W; 2] {
    let count = |query| _mm256_sad_epu8(odd_in_each_byte(query), W::zeroed());
    let both = count(first).or(count(second).shift_left(16)).sum();
    [_mm256_set1_epi16(both as i16), _mm256_set1_epi16((both >> 16) as i16)]
}

/// Σt for each of two queries and each strip.
#[inline]
#[target_feature(enable = "avx2")]
fn add_entries(stretch: &[[[W; STRIPS]; 16]], [first, second]: [W; 2]) -> [[W; STRIPS]; 2] {
    let lows = join(low_nibbles(first).shift_left(4), low_nibbles(second));
    let highs = join(high_nibbles(first).shift_left(4), high_nibbles(second));
    // Byte offsets into `TABLES`, at `[nibble % 2][word % 2][word / 2][nibble / 2]`.
    let starts: [[[[u16; 8]; 2]; 2]; 2] = must_cast([lows, highs]);
    // For the two queries, `mixed` is Σt₁ + 16·Σt₂ modulo 256, and `seconds` is Σt₂.
    let mut mixed = [W::zeroed(); STRIPS];
    let mut seconds = [W::zeroed(); STRIPS];
    for (word, nibbles) in (0..W::WORDS).zip(stretch) {
        macro_rules! add {
            ($($nibble:literal)*) => {
                let mut sums = [W::zeroed(); STRIPS];
                $(let start = starts[$nibble % 2][word % 2][word / 2][$nibble / 2];
                // SAFETY: `start` is 16·n₁ + 256·n₂ for two nibbles, which is the byte offset of
                // table n₁ + 16·n₂ of the 256.
                let table = unsafe { *TABLES.as_ptr().byte_add(start.into()) };
                for strip in 0..STRIPS {
                    sums[strip] = add_in_order(sums[strip], look_up(table, nibbles[$nibble][strip]));
                })*
                for strip in 0..STRIPS {
                    mixed[strip] = add_in_order(mixed[strip], sums[strip]);
                    seconds[strip] = add_in_order(seconds[strip], high_nibbles(sums[strip]));
                }
            };
        }
        // A t is at most 2, so six of them cannot carry out of their half of a byte.
        add!(0 1 2 3 4 5);
        add!(6 7 8 9 10);
        add!(11 12 13 14 15);
    }
    // Σt₁ fits in a byte, so the wrapping has lost nothing.
    for strip in 0..STRIPS {
        mixed[strip] = _mm256_sub_epi8(mixed[strip], low_nibbles(seconds[strip]).shift_left(4));
    }
    [mixed, seconds]
}

/// Adds bytes, and keeps the compiler from regrouping the additions. Regrouped, their terms would
/// not fit in the registers.
#[inline]
#[target_feature(enable = "avx2")]
fn add_in_order(a: W, b: W) -> W {
    let mut sum = _mm256_add_epi8(a, b);
    // SAFETY: the template is only a comment, so it runs nothing and leaves `sum` as it is.
    unsafe { asm!("/* {0} */", inout(ymm_reg) sum, options(nomem, nostack, preserves_flags)) };
    sum
}

/// Writes 2·Σt + Σb − Σa, or adds it.
#[inline]
#[target_feature(enable = "avx2")]
fn write(
    out: &mut [u32],
    adds: bool,
    sums: &[W; STRIPS],
    odd_in_rows: &[W; STRIPS],
    odd_in_query: W,
) {
    let distances = |both| {
        _mm256_sub_epi16(_mm256_maddubs_epi16(both, _mm256_set1_epi16(0x0102)), odd_in_query)
    };
    for (strip, out) in out.as_chunks_mut::<STRIP_ROWS>().0.iter_mut().enumerate() {
        let [low, high] = join(sums[strip], odd_in_rows[strip]);
        let wide = widen([distances(low), distances(high)], [W::zeroed(); 2]);
        for (out, new) in out.as_chunks_mut::<8>().0.iter_mut().zip(wide) {
            let sum = if adds { _mm256_add_epi32(new, load(out)) } else { new };
            store(out, sum);
        }
    }
}
