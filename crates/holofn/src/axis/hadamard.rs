//! Between a vector and its histograms under joint sampling, in O(D·log G).
//!
//! A *layer* is a tensor with one bin per tuple of anchors. A group's components are the
//! Walsh–Hadamard transform of its layer, once each bin has been moved to its row. Where there are
//! more groups than layers, the groups take the layers in turn.

use holofn_kernels::{Kernels, parallel};

use super::joint::Joint;
use crate::numeric::{Scratch, largest_magnitude, volume};

/// Components that one thread takes at a time, unless a group is larger.
const CHUNK: usize = 1 << 13;
const LINE: usize = 64;
const NANOS_PER_COMPONENT: usize = 3;
/// Rounding moves a bin by less than this share of the vector's largest component.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// Gives each component the signed sum of its layer's bins.
pub(crate) fn expand(axes: &[&Joint], layers: &[f64], out: &mut [f64]) {
    let (size, bins) = (1 << axes[0].seat.group_bits, volume(axes.iter().map(|axis| axis.bins)));
    let (depth, nanos) = (layers.len() / bins, NANOS_PER_COMPONENT * out.len());
    parallel::for_each_chunk(out, CHUNK.max(size), nanos, |start, out| {
        for (group, rows) in (start / size..).zip(out.chunks_mut(size)) {
            let layer = &layers[group % depth * bins..][..bins];
            rows.fill(0.0);
            for_each_bin(axes, group, |bin, row, flip| {
                rows[row] = f64::from_bits(layer[bin].to_bits() ^ flip);
            });
        }
        Kernels::active().hadamard(out, size);
        flip_components(axes, start, out);
    });
}

/// The `depth` layers c with ⟨vector, expand(w)⟩ = Σ c·w.
pub(crate) fn contract(axes: &[&Joint], depth: usize, vector: &[f64]) -> Vec<f64> {
    let (size, bins) = (1 << axes[0].seat.group_bits, volume(axes.iter().map(|axis| axis.bins)));
    let (mut rows, nanos) = (Scratch::copy_of(vector), NANOS_PER_COMPONENT * vector.len() / 2);
    parallel::for_each_chunk(&mut rows, CHUNK.max(size), nanos, |start, rows| {
        flip_components(axes, start, rows);
        Kernels::active().hadamard(rows, size);
    });
    // An empty bin must come back as zero, or a density would be slightly negative there.
    let least = ROUNDING * largest_magnitude(vector) * size as f64;
    let (rows, share) = (&*rows, 1.0 / vector.len() as f64);
    let mut layers = vec![0.0; depth * bins];
    parallel::for_each_chunk(&mut layers, CHUNK.next_multiple_of(bins), nanos, |start, layers| {
        for (index, layer) in (start / bins..).zip(layers.chunks_mut(bins)) {
            for (group, rows) in rows.chunks(size).enumerate().skip(index).step_by(depth) {
                for_each_bin(axes, group, |bin, row, flip| {
                    let value = f64::from_bits(rows[row].to_bits() ^ flip);
                    layer[bin] += if value.abs() > least { value * share } else { 0.0 };
                });
            }
        }
    });
    layers
}

fn flip_components(axes: &[&Joint], start: usize, values: &mut [f64]) {
    for axis in axes {
        Kernels::active().negate_f64(values, &axis.flips.words()[start / 64..]);
    }
}

/// Calls `visit(bin, row, flip)` for each tuple of anchors.
#[inline(always)]
fn for_each_bin(axes: &[&Joint], group: usize, mut visit: impl FnMut(usize, usize, u64)) {
    let Some((last, leading)) = axes.split_last() else { return };
    // The last axis's rows serve every line, so they are worked out once.
    let (rows, mut buffer) = (last.rows(group), [(0, 0); LINE]);
    for first in (0..last.bins).step_by(LINE) {
        let line = &mut buffer[..LINE.min(last.bins - first)];
        line.iter_mut().zip(first..).for_each(|(out, bin)| *out = rows.of(bin));
        for_each_line(leading, group, (0, 0, 0), &mut |(bin, row, flip)| {
            for (bin, (own_row, own_flip)) in (bin * last.bins + first..).zip(&*line) {
                visit(bin, row | own_row, flip ^ own_flip);
            }
        });
    }
}

/// A bin, a row and a flip, of some of the axes.
type Tuple = (usize, usize, u64);

fn for_each_line(
    axes: &[&Joint],
    group: usize,
    (bin, row, flip): Tuple,
    visit: &mut impl FnMut(Tuple),
) {
    let Some((axis, rest)) = axes.split_first() else { return visit((bin, row, flip)) };
    let rows = axis.rows(group);
    for own in 0..axis.bins {
        let (own_row, own_flip) = rows.of(own);
        for_each_line(rest, group, (bin * axis.bins + own, row | own_row, flip ^ own_flip), visit);
    }
}
