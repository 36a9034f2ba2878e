//! [`picks::dots`] by byte shuffles, with results that are identical bit for bit.
//!
//! A permute of floats reaches only half of a table, and is slow on Zen. A byte shuffle reaches one
//! byte of all sixteen entries, for a whole strip. So four of them pick the floats in pieces.

use core::arch::x86_64::*;
use core::hint::black_box;

use bytemuck::{Zeroable, must_cast, must_cast_ref};

use super::strips::{self, Bytes, STRIP_ROWS, high_nibbles, join, look_up, low_nibbles, widen};
use super::{F32, KERNELS, W};
use crate::algorithm::picks::{self, Table};
use crate::vector::{Floats, load};
use crate::{BLOCK_BITS, BLOCK_WORDS, Block};

/// The lowest byte of each entry of a table, then the next, and so on.
type Planes = [__m128i; 4];

#[target_feature(enable = "avx2,fma")]
pub(super) fn dots(out: &mut [f64], rows: &[Block], width: usize, weights: &[f32]) {
    let len = out.len().min(rows.len() / width);
    if len < STRIP_ROWS {
        return KERNELS.dots(out, rows, width, weights);
    }
    let mut tables = [Table::zeroed(); _];
    let mut strip = [Bytes::zeroed(); BLOCK_WORDS];
    for (column, weights) in weights.chunks(BLOCK_BITS).enumerate() {
        picks::tabulate::<F32>(&mut tables, weights);
        tables.iter_mut().for_each(|table| *table = must_cast(to_planes(table)));
        for (first, out) in (0..).step_by(STRIP_ROWS).zip(out[..len].chunks_mut(STRIP_ROWS)) {
            // A short last strip overlaps the one before it, so that it has all its rows.
            let end = first + out.len();
            strips::from_rows(
                &mut strip,
                &rows[(end - STRIP_ROWS) * width..],
                width,
                BLOCK_WORDS * column,
            );
            let next = rows.as_ptr().wrapping_add(column + if end < len { end * width } else { 1 });
            let totals = sum_picks(must_cast_ref(&strip), must_cast_ref(&tables), (next, width));
            // A whole strip has its own arm, because with a length that it knows, the compiler
            // vectorizes the additions without a loop.
            match out.first_chunk_mut::<STRIP_ROWS>() {
                Some(out) => picks::add_widened(out, &totals),
                None => picks::add_widened(out, &totals[STRIP_ROWS - out.len()..]),
            }
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn to_planes(table: &Table) -> Planes {
    let by_byte = must_cast([[0u8, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15]; 2]);
    let half = |first: usize| {
        let fours = _mm256_shuffle_epi8(load(&table.0[first..]), by_byte);
        _mm256_permutevar8x32_epi32(fours, _mm256_setr_epi32(0, 4, 2, 6, 1, 5, 3, 7))
    };
    let low = half(0);
    let high = half(8);
    must_cast([_mm256_unpacklo_epi64(low, high), _mm256_unpackhi_epi64(low, high)])
}

/// Sums the table entries that each row of a strip picks. As on every back end, each of four
/// partial sums takes every fourth nibble. Meanwhile this prefetches the next strip, whose first
/// block is `ahead` and whose rows lie `width` blocks apart.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn sum_picks(
    strip: &[[W; 2]; BLOCK_BITS / 16],
    tables: &[[Planes; 4]; BLOCK_BITS / 16],
    (mut ahead, width): (*const Block, usize),
) -> [f32; STRIP_ROWS] {
    let mut sums = [[F32::zeroed(); 4]; 4];
    let one = black_box(F32::splat(1.0));
    for (byte, sums) in sums.as_chunks_mut::<2>().0.iter_mut().enumerate() {
        let mut low = [F32::zeroed(); 4];
        let mut high = [F32::zeroed(); 4];
        for (bytes, tables) in strip.iter().zip(tables) {
            if byte == 0 {
                _mm_prefetch::<_MM_HINT_T0>(ahead.cast());
                ahead = ahead.wrapping_add(width);
            }
            add_picks(&mut low, &tables[2 * byte], low_nibbles(bytes[byte]), one);
            add_picks(&mut high, &tables[2 * byte + 1], high_nibbles(bytes[byte]), one);
        }
        *sums = [low, high];
    }
    let [mut totals, second, third, fourth] = sums;
    for part in 0..4 {
        totals[part] = totals[part].add(second[part]).add(third[part].add(fourth[part]));
    }
    must_cast(totals)
}

#[inline]
#[target_feature(enable = "avx2,fma")]
fn add_picks(sums: &mut [F32; 4], planes: &Planes, nibbles: W, one: F32) {
    let half =
        |first: usize| join(look_up(planes[first], nibbles), look_up(planes[first + 1], nibbles));
    let [a, b, c, d]: [F32; 4] = must_cast(widen(half(0), half(2)));
    // On Zen, additions take one of the shuffles' ports and multiplications the other. So half of
    // the additions are fused with a product by one, which rounds the same.
    *sums = [
        sums[0].add(a),
        _mm256_fmadd_ps(b, one, sums[1]),
        sums[2].add(c),
        _mm256_fmadd_ps(d, one, sums[3]),
    ];
}
