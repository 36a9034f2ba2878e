//! Packed rows times float matrices, in tiles. The sums are plain, without the 1/D, and float
//! matrices hold one output after another.

use holofn_bits::{Aligned, BitMatrix};
use holofn_kernels::{BLOCK_BITS, Block, Kernels, OUTPUTS, Outputs, parallel};

/// Components whose `f32` weights leave room in the first-level cache.
const COMPONENTS: usize = 5120;
/// Rows whose words stay in the second-level cache. It also bounds the terms of an `f32` sum.
const ROWS: usize = 512;
/// From this many outputs on, table look-ups beat one pass per output.
const MANY: usize = 4;

pub(crate) fn to_weights(weights: &[f64], outputs: usize) -> Vec<Aligned<f32>> {
    let narrow = |weights: &[f64]| {
        weights.iter().map(|&weight| weight as f32).collect::<Vec<_>>()[..].into()
    };
    weights.chunks(weights.len() / outputs).map(narrow).collect()
}

/// Sixteen outputs side by side, padded to `padded` entries.
fn interleave(outputs: &[f64], len: usize, padded: usize) -> Vec<Outputs> {
    let mut lanes = vec![Outputs::default(); padded];
    for (lane, values) in outputs.chunks(len).enumerate() {
        lanes.iter_mut().zip(values).for_each(|(entry, &value)| entry.0[lane] = value as f32);
    }
    lanes
}

/// Runs `work` on chunks of `len` sums with `lanes` lanes each, and appends lane after lane.
fn by_lanes<const LANES: usize>(
    out: &mut Vec<f64>,
    (len, lanes): (usize, usize),
    (size, nanos): (usize, usize),
    work: impl Fn(usize, &mut [[f64; LANES]]) + Sync,
) {
    let mut sums = vec![[0.0; LANES]; len];
    parallel::for_each_chunk(&mut sums, size, nanos, work);
    (0..lanes).for_each(|lane| out.extend(sums.iter().map(|sum| sum[lane])));
}

fn add_lanes(sums: &mut [[f64; OUTPUTS]], parts: &[Outputs]) {
    for (sum, part) in sums.iter_mut().zip(parts) {
        sum.iter_mut().zip(part.0).for_each(|(sum, part)| *sum += f64::from(part));
    }
}

/// Per output and row, Σᵢ weightᵢ·signᵢ.
pub(crate) fn scores(rows: &BitMatrix, weights: &[f64]) -> Vec<f64> {
    let (kernels, dim, stride) = (Kernels::active(), rows.dim(), rows.words_per_row());
    let (mut out, nanos) = (Vec::new(), rows.len() * dim / 20);
    for group in weights.chunks(OUTPUTS * dim) {
        if group.len() >= MANY * dim {
            let lanes = interleave(group, dim, dim.next_multiple_of(64));
            by_lanes(
                &mut out,
                (rows.len(), group.len() / dim),
                (ROWS / 2, 4 * nanos),
                |first, sums| {
                    let mut parts = [Outputs::default(); ROWS / 2];
                    kernels.multiply(
                        &mut parts[..sums.len()],
                        &rows.words()[first * stride..],
                        stride,
                        &lanes,
                    );
                    add_lanes(sums, &parts);
                },
            );
            continue;
        }
        for weights in to_weights(group, group.len() / dim) {
            by_lanes(&mut out, (rows.len(), 1), (32, nanos), |first, sums: &mut [[f64; 1]]| {
                for (part, weights) in weights.chunks(COMPONENTS).enumerate() {
                    for (row, [sum]) in (first..).zip(sums.iter_mut()) {
                        let signs = &rows.words()[row * stride + part * COMPONENTS / 64..];
                        *sum += f64::from(kernels.dot_f32(weights, signs));
                    }
                }
            });
        }
    }
    out
}

/// Per output and component, Σᵣ factorᵣ·signᵣ. Threads take blocks of dimensions.
pub(crate) fn sums(rows: &BitMatrix, factors: &[f64]) -> Vec<f64> {
    let (kernels, len, stride) = (Kernels::active(), rows.len(), rows.words_per_row());
    let (mut out, nanos) = (Vec::new(), len * rows.dim() / 20);
    for group in factors.chunks(OUTPUTS * len) {
        if group.len() >= MANY * len {
            let lanes = interleave(group, len, len);
            by_lanes(
                &mut out,
                (rows.dim(), group.len() / len),
                (BLOCK_BITS, 4 * nanos),
                |first, sums| {
                    for (tile, lanes) in lanes.chunks(2 * ROWS).enumerate() {
                        let mut parts = [Outputs::default(); BLOCK_BITS];
                        let words = &rows.words()[tile * 2 * ROWS * stride + first / 64..];
                        kernels.multiply_transposed(
                            &mut parts[..sums.len().next_multiple_of(64)],
                            words,
                            stride,
                            lanes,
                        );
                        add_lanes(sums, &parts);
                    }
                },
            );
            continue;
        }
        for factors in group.chunks(len) {
            by_lanes(
                &mut out,
                (rows.dim(), 1),
                (COMPONENTS, nanos),
                |first, sums: &mut [[f64; 1]]| {
                    let mut parts = Aligned::<f32>::zeros(sums.len());
                    for (tile, factors) in factors.chunks(ROWS).enumerate() {
                        for (row, &factor) in (tile * ROWS..).zip(factors) {
                            kernels.accumulate_f32(
                                &mut parts,
                                &rows.words()[row * stride + first / 64..],
                                factor as f32,
                            );
                        }
                        sums.iter_mut()
                            .zip(parts.iter_mut())
                            .for_each(|([sum], part)| *sum += f64::from(std::mem::take(part)));
                    }
                },
            );
        }
    }
    out
}

/// The rows' inner products, scaled by 1/D. Only `[i * len + j]` with `j >= i` is sure to be set.
pub(crate) fn gram(rows: &BitMatrix) -> Vec<f64> {
    const BAND: usize = 16;
    let (kernels, len, width) = (Kernels::active(), rows.len(), rows.dim().div_ceil(BLOCK_BITS));
    let (blocks, per_bit): (&[Block], _) =
        (bytemuck::cast_slice(rows.words()), 2.0 / rows.dim() as f64);
    let mut gram = vec![0.0; len * len];
    parallel::for_each_chunk(&mut gram, BAND * len, len * len * width / 2, |start, out| {
        let (first, mut distances) = (start / len, [0; BAND * BAND]);
        let band = &blocks[first * width..][..out.len() / len * width];
        for (tile, column) in
            blocks[first * width..].chunks(BAND * width).zip((first..).step_by(BAND))
        {
            kernels.distances(band, tile, width, &mut distances, BAND);
            for (out, distances) in out.chunks_mut(len).zip(distances.chunks(BAND)) {
                out[column..]
                    .iter_mut()
                    .zip(distances)
                    .for_each(|(out, &d)| *out = 1.0 - per_bit * f64::from(d));
            }
        }
    });
    gram
}
