//! Converts between a vector and its histograms under joint sampling, by the fast Walsh–Hadamard
//! transform. That takes O(D·log G) for groups of G components.
//!
//! A *layer* is a tensor with one bin per tuple of anchors. A group's components are the
//! Walsh–Hadamard transform of its layer, once each bin has been moved to its row. Where there are
//! more groups than layers, the groups take the layers in turn.

use std::ops::Deref;

use holofn_kernels::{Kernels, parallel};

use super::joint::Joint;
use crate::numeric::{Scratch, largest_magnitude, volume};

/// Components that one thread takes at a time, unless a group is larger.
const CHUNK: usize = 1 << 13;
/// Bins of the last axis whose rows are held at once. They take half of a first-level cache.
const LINE: usize = 1024;
const SHORT_LINE: usize = 64;
const NANOS_PER_COMPONENT: usize = 3;
/// Rounding moves a bin by less than this share of the vector's largest component.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

fn bins_of(axes: &[&Joint]) -> usize {
    volume(axes.iter().map(|axis| axis.bins))
}

/// Gives each component the signed sum of its layer's bins.
pub(crate) fn expand(axes: &[&Joint], layers: &[f64], out: &mut [f64]) {
    let bins = bins_of(axes);
    let depth = layers.len() / bins;
    expand_with(axes, out, |group| &layers[group % depth * bins..][..bins]);
}

/// [`expand`], with a function that gives the layer of each group.
pub(crate) fn expand_with<L: Deref<Target = [f64]>>(
    axes: &[&Joint],
    out: &mut [f64],
    layer_of: impl Fn(usize) -> L + Sync,
) {
    let size = 1 << axes[0].seat.group_bits;
    let is_full = bins_of(axes) == size;
    parallel::for_each_chunk(
        out,
        CHUNK.max(size),
        NANOS_PER_COMPONENT * out.len(),
        |start, out| {
            for (group, rows) in (start / size..).zip(out.chunks_mut(size)) {
                let layer = &*layer_of(group);
                if !is_full {
                    rows.fill(0.0);
                }
                for_each_run(axes, group, |(bin, row, flip), line| {
                    let rows = &mut rows[row..];
                    for (value, (last_row, last_flip)) in layer[bin..].iter().zip(line) {
                        rows[*last_row] = f64::from_bits(value.to_bits() ^ flip ^ last_flip);
                    }
                });
            }
            Kernels::active().hadamard(out, size);
            flip_components(axes, start, out);
        },
    );
}

/// The `depth` layers c with ⟨vector, expand(w)⟩ = Σ c·w.
pub(crate) fn contract(axes: &[&Joint], depth: usize, vector: &[f64]) -> Vec<f64> {
    let size = 1 << axes[0].seat.group_bits;
    let bins = bins_of(axes);
    let nanos = NANOS_PER_COMPONENT * vector.len();
    let transform = |start: usize, rows: &mut [f64]| {
        flip_components(axes, start, rows);
        Kernels::active().hadamard(rows, size);
    };
    // An empty bin must come back as zero, or a density would be slightly negative there.
    let rounding_floor = ROUNDING * largest_magnitude(vector) * size as f64;
    let share = 1.0 / vector.len() as f64;
    let gather = |group: usize, rows: &[f64], layer: &mut [f64]| {
        for_each_run(axes, group, |(bin, row, flip), line| {
            let rows = &rows[row..];
            for (sum, (last_row, last_flip)) in layer[bin..].iter_mut().zip(line) {
                let value = f64::from_bits(rows[*last_row].to_bits() ^ flip ^ last_flip);
                // This uses a mask, since a branch on each bin would often be mispredicted.
                let kept = u64::from(value.abs() > rounding_floor).wrapping_neg();
                *sum += f64::from_bits((value * share).to_bits() & kept);
            }
        });
    };

    // Small groups are transformed together. A large one is gathered while it is in the cache.
    let transformed = (size < CHUNK).then(|| {
        let mut rows = Scratch::copy_of(vector);
        parallel::for_each_chunk(&mut rows, CHUNK, nanos / 2, transform);
        rows
    });
    let transformed = transformed.as_deref();
    let mut layers = vec![0.0; depth * bins];
    parallel::for_each_chunk(&mut layers, CHUNK.next_multiple_of(bins), nanos, |start, layers| {
        for (index, layer) in (start / bins..).zip(layers.chunks_mut(bins)) {
            for group in (index..vector.len() / size).step_by(depth) {
                let components = group * size..(group + 1) * size;
                if let Some(rows) = transformed {
                    gather(group, &rows[components], layer);
                } else {
                    let mut rows = Scratch::copy_of(&vector[components]);
                    transform(group * size, &mut rows);
                    gather(group, &rows, layer);
                }
            }
        }
    });
    layers
}

/// Multiplies the components from `start` on by every axis's random sign for them.
fn flip_components(axes: &[&Joint], start: usize, values: &mut [f64]) {
    const WORDS: usize = 64;
    for (values, first) in values.chunks_mut(64 * WORDS).zip((start / 64..).step_by(WORDS)) {
        let mut flips = [0; WORDS];
        for axis in axes {
            flips.iter_mut().zip(&axis.flips.words()[first..]).for_each(|(all, flip)| *all ^= flip);
        }
        Kernels::active().negate_f64(values, &flips);
    }
}

/// Calls `visit(start, line)` for each run of bins along the last axis. The run starts at the bin
/// of `start`, and `line` has the last axis's row and flip for each of its bins.
#[inline(always)]
fn for_each_run(axes: &[&Joint], group: usize, mut visit: impl FnMut(Tuple, &[(usize, u64)])) {
    let Some((last, leading)) = axes.split_last() else { return };
    // The last axis's rows serve every line, so they are worked out once.
    let rows = last.rows(group);
    // Clearing the long buffer would cost a small group more than its bins do.
    let buffer: &mut [(usize, u64)] =
        if last.bins <= SHORT_LINE { &mut [(0, 0); SHORT_LINE] } else { &mut [(0, 0); LINE] };
    for first in (0..last.bins).step_by(LINE) {
        let line = &mut buffer[..LINE.min(last.bins - first)];
        line.iter_mut().zip(first..).for_each(|(entry, bin)| *entry = rows.of(bin));
        for_each_line(leading, group, (0, 0, 0), &mut |(bin, row, flip)| {
            visit((bin * last.bins + first, row, flip), line);
        });
    }
}

/// A tuple of anchors of some of the axes: its bin in the layer, its row of the Hadamard matrix,
/// and its flip, which is a sign bit.
type Tuple = (usize, usize, u64);

/// Extends a tuple by every combination of the bins of `axes`, and visits each result.
fn for_each_line(
    axes: &[&Joint],
    group: usize,
    (bin, row, flip): Tuple,
    visit: &mut impl FnMut(Tuple),
) {
    let Some((axis, rest)) = axes.split_first() else { return visit((bin, row, flip)) };
    let rows = axis.rows(group);
    for axis_bin in 0..axis.bins {
        let (axis_row, axis_flip) = rows.of(axis_bin);
        let extended = (bin * axis.bins + axis_bin, row | axis_row, flip ^ axis_flip);
        for_each_line(rest, group, extended, visit);
    }
}
