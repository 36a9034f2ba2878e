//! Transposing matrices of bits.

use holofn_kernels::{BLOCK_BITS, BLOCK_WORDS, Block, parallel};

/// Builds `count` packed rows of `dim` bits from their columns. `column(component, w)` gives that
/// component's bits in rows 64·w to 64·w + 63.
pub(crate) fn transpose(
    dim: usize,
    count: usize,
    column: impl Fn(usize, usize) -> u64,
) -> Vec<Block> {
    let width = dim.div_ceil(BLOCK_BITS);
    let mut blocks = vec![Block::default(); count * width];
    let rows: &mut [u64] = bytemuck::cast_slice_mut(&mut blocks);
    for (band, rows) in rows.chunks_mut(64 * BLOCK_WORDS * width).enumerate() {
        parallel::checkpoint();
        for word in 0..dim.div_ceil(64) {
            let components = (64 * word..dim).take(64);
            let mut tile = [0; 64];
            tile.iter_mut().zip(components).for_each(|(bits, i)| *bits = column(i, band));
            transpose_tile(&mut tile);
            rows.chunks_mut(BLOCK_WORDS * width).zip(tile).for_each(|(row, bits)| row[word] = bits);
        }
    }
    blocks
}

/// Transposes a 64 × 64 bit matrix in place, by swapping the off-diagonal quarters of ever smaller
/// squares. The method is from Warren, *Hacker's Delight*.
pub(crate) fn transpose_tile(tile: &mut [u64; 64]) {
    for half in [32, 16, 8, 4, 2, 1] {
        let low_halves = u64::MAX / ((1 << half) + 1);
        for square in tile.chunks_mut(2 * half) {
            let (top, bottom) = square.split_at_mut(half);
            for (top, bottom) in top.iter_mut().zip(bottom) {
                let difference = (*top >> half ^ *bottom) & low_halves;
                *bottom ^= difference;
                *top ^= difference << half;
            }
        }
    }
}
