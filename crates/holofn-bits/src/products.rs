//! Packed rows times float matrices, in tiles. The sums are plain, without the 1/D, and float
//! matrices hold one output after another.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use holofn_kernels::{BLOCK_BITS, BLOCK_WORDS, Block, Kernels, OUTPUTS, Outputs, parallel};

use crate::{Aligned, BitMatrix};

/// From this many outputs on, taking sixteen at once beats taking them one by one.
const MIN_GROUP_OUTPUTS: usize = 11;
/// Rows that share the tables of partial sums.
pub const BATCH: usize = 512;
/// The most terms that are summed in `f32` when sixteen outputs are taken at once. It keeps the
/// rounding error down.
const STRETCH: usize = 4 * BLOCK_BITS;

/// Each output's weights as `f32`.
pub fn to_weights(weights: &[f64], outputs: usize) -> Vec<Aligned<f32>> {
    let narrow = |weights: &[f64]| {
        weights.iter().map(|&weight| weight as f32).collect::<Vec<_>>()[..].into()
    };
    weights.chunks(weights.len() / outputs).map(narrow).collect()
}

/// Float vectors, laid out for the kernel that multiplies them fastest.
pub struct Multiplier<'a> {
    outputs: &'a [Aligned<f32>],
    /// The first outputs, in groups that fill most of the lanes.
    groups: Vec<Vec<Outputs>>,
}

impl<'a> Multiplier<'a> {
    /// All outputs have one length.
    pub fn new(outputs: &'a [Aligned<f32>]) -> Self {
        let side_by_side = |group: &[Aligned<f32>]| {
            let mut lanes = vec![Outputs::default(); group[0].len().next_multiple_of(64)];
            for (lane, values) in group.iter().enumerate() {
                lanes
                    .iter_mut()
                    .zip(values.iter())
                    .for_each(|(entry, &value)| entry.0[lane] = value);
            }
            lanes
        };
        let full = outputs.chunks(OUTPUTS).filter(|group| group.len() >= MIN_GROUP_OUTPUTS);
        Self { outputs, groups: full.map(side_by_side).collect() }
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    /// Adds Σᵢ weightᵢ·signᵢ to `sums`, which hold each row's outputs together. The rows are the
    /// `width` blocks from block `first` on of up to [`BATCH`] vectors.
    pub fn add(&self, sums: &mut [f64], rows: &[Block], first: usize, width: usize) {
        let kernels = Kernels::active();
        let count = self.outputs.len();
        let len = rows.len() / width;
        let components = |len: usize| first * BLOCK_BITS..len.min((first + width) * BLOCK_BITS);
        for (group, lanes) in self.groups.iter().enumerate() {
            let words: &[u64] = bytemuck::cast_slice(rows);
            // Short stretches keep the error of the `f32` sums down.
            for (stretch, lanes) in lanes[components(lanes.len())].chunks(STRETCH).enumerate() {
                let parts = &mut [Outputs::default(); BATCH][..len];
                kernels.multiply(
                    parts,
                    &words[stretch * STRETCH / 64..],
                    width * BLOCK_WORDS,
                    lanes,
                );
                self.add_group(sums, group, parts);
            }
        }
        for (output, weights) in self.outputs.iter().enumerate().skip(self.groups.len() * OUTPUTS) {
            let parts = &mut [0.0; BATCH][..len];
            kernels.dots(parts, rows, width, &weights[components(weights.len())]);
            sums.chunks_mut(count).zip(parts).for_each(|(sums, part)| sums[output] += *part);
        }
    }

    /// Adds Σᵣ weightᵣ·signᵣ over the `used` weights to `sums`, which hold each component's outputs
    /// together and cover whole blocks. A row starts every `stride` blocks.
    pub fn add_transposed(
        &self,
        sums: &mut [f64],
        rows: &[Block],
        stride: usize,
        used: Range<usize>,
    ) {
        let kernels = Kernels::active();
        let count = self.outputs.len();
        for (group, lanes) in self.groups.iter().enumerate() {
            for (lanes, rows) in
                lanes[used.clone()].chunks(STRETCH / 2).zip(rows.chunks(STRETCH / 2 * stride))
            {
                for (block, sums) in sums.chunks_mut(BLOCK_BITS * count).enumerate() {
                    let mut parts = [Outputs::default(); BLOCK_BITS];
                    let words = bytemuck::cast_slice(&rows[block..]);
                    kernels.multiply_transposed(&mut parts, words, stride * BLOCK_WORDS, lanes);
                    self.add_group(sums, group, &parts);
                }
            }
        }
        for (output, weights) in self.outputs.iter().enumerate().skip(self.groups.len() * OUTPUTS) {
            let mut parts = vec![0.0; sums.len() / count];
            kernels.column_dots(&mut parts, rows, stride, &weights[used.clone()]);
            sums.chunks_mut(count).zip(parts).for_each(|(sums, part)| sums[output] += part);
        }
    }

    fn add_group(&self, sums: &mut [f64], group: usize, parts: &[Outputs]) {
        for (sums, part) in sums.chunks_mut(self.outputs.len()).zip(parts) {
            let pairs = sums[group * OUTPUTS..].iter_mut().zip(part.0);
            pairs.for_each(|(sum, part)| *sum += f64::from(part));
        }
    }
}

/// Per output and row, Σᵢ weightᵢ·signᵢ.
pub fn scores(rows: &BitMatrix, weights: &[f64]) -> Vec<f64> {
    let count = weights.len() / rows.dim();
    by_output(&scores_by_row(rows, &to_weights(weights, count)), count)
}

/// Per row and output, Σᵢ weightᵢ·signᵢ. This is the transpose of [`scores`].
pub fn scores_by_row(rows: &BitMatrix, outputs: &[Aligned<f32>]) -> Vec<f64> {
    let count = outputs.len();
    let width = rows.width();
    let multiplier = Multiplier::new(outputs);
    let mut sums = vec![0.0; rows.len() * count];
    parallel::for_each_chunk(
        &mut sums,
        BATCH * count,
        rows.len() * count * rows.dim() / 80,
        |start, sums| {
            multiplier.add(
                sums,
                &rows.blocks[start / count * width..][..sums.len() / count * width],
                0,
                width,
            );
        },
    );
    sums
}

/// Per output and component, Σᵣ factorᵣ·signᵣ. Threads take blocks of dimensions.
pub fn sums(rows: &BitMatrix, factors: &[f64]) -> Vec<f64> {
    let count = factors.len() / rows.len();
    let width = rows.width();
    let outputs = to_weights(factors, count);
    let multiplier = Multiplier::new(&outputs);
    let mut sums = vec![0.0; width * BLOCK_BITS * count];
    let size = 2 * BLOCK_BITS * count;
    let nanos = rows.dim() * factors.len() / 80;
    parallel::for_each_chunk(&mut sums, size, nanos, |start, sums| {
        multiplier.add_transposed(
            sums,
            &rows.blocks[start / count / BLOCK_BITS..],
            width,
            0..rows.len(),
        );
    });
    by_output(&sums[..rows.dim() * count], count)
}

fn by_output(sums: &[f64], count: usize) -> Vec<f64> {
    (0..count).flat_map(|output| sums.iter().skip(output).step_by(count).copied()).collect()
}

/// The rows' inner products, scaled by 1/D. Only `[i * len + j]` with `j >= i` is sure to be set.
pub fn gram(rows: &BitMatrix) -> Vec<f64> {
    /// The rows of the result that a thread fills as one piece of work.
    const BAND: usize = 128;
    let len = rows.len();
    let width = rows.width();
    let per_bit = 2.0 / rows.dim() as f64;
    let mut gram = vec![0.0; len * len];
    parallel::for_each_chunk(&mut gram, BAND * len, len * len * width / 4, |start, out| {
        let band = &rows.blocks[start / len * width..][..out.len() / len * width];
        rows.visit_tiles(band, start / len..len, |row, first, distances| {
            let pairs = out[row * len + first..].iter_mut().zip(distances);
            pairs.for_each(|(out, &distance)| *out = 1.0 - per_bit * f64::from(distance));
        });
    });
    gram
}
