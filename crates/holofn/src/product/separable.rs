//! One layer of a grid's stack, as the grid times a sparse matrix along each axis.
//!
//! A sweep shares its work among all layers, which pays where many samples fall into a bin. In an
//! image with a few samples to a bin, it is faster to make each layer by itself, in the cache.

use super::stack::signs;
use crate::axis::{Axis, Band};
use crate::numeric::Scratch;

/// Lines along the last axis that share one pass over its matrix.
const LINES: usize = 4;

/// The weight that each sample gives to each bin of one axis in one layer, as a matrix in
/// compressed sparse row (CSR) form.
pub(super) struct Taps {
    samples: usize,
    /// For each bin, its first entry. One more marks the end.
    starts: Vec<usize>,
    /// A sample and its weight.
    entries: Vec<(usize, f64)>,
}

impl Taps {
    /// Builds the matrix from the bands of each sample's hat function.
    pub(super) fn new(axis: &Axis, hats: &[Vec<Band>], layer: usize) -> Self {
        let joint = signs(axis);
        let mut terms = Vec::new();
        for (sample, bands) in hats.iter().enumerate() {
            for (bin, weight) in bands.iter().flat_map(|band| joint.terms(band, layer)) {
                terms.extend((weight != 0.0).then_some((bin, (sample, weight))));
            }
        }
        terms.sort_by_key(|&(bin, _)| bin);
        let starts = (0..=joint.bins).map(|bin| terms.partition_point(|term| term.0 < bin));
        let entries = terms.iter().map(|&(_, entry)| entry).collect();
        Self { samples: hats.len(), starts: starts.collect(), entries }
    }

    fn bins(&self) -> impl ExactSizeIterator<Item = &[(usize, f64)]> {
        self.starts.windows(2).map(|ends| &self.entries[ends[0]..ends[1]])
    }

    /// Multiplies up to `LINES` lines, which lie one after another in `lines` and in `out`.
    fn of_lines(&self, lines: &[f64], out: &mut [f64]) {
        let bins = self.bins().len();
        let last = out.len() / bins - 1;
        let lines: [&[f64]; LINES] =
            std::array::from_fn(|line| &lines[line.min(last) * self.samples..][..self.samples]);
        for (bin, entries) in self.bins().enumerate() {
            let mut sums = [0.0; LINES];
            for &(sample, weight) in entries {
                (0..LINES).for_each(|line| sums[line] += weight * lines[line][sample]);
            }
            (0..LINES).for_each(|line| out[line.min(last) * bins + bin] = sums[line]);
        }
    }
}

/// Overwrites `out` with the weighted sum of some slices of `values`, each less the `mean`.
fn combine(entries: &[(usize, f64)], values: &[f64], mean: f64, out: &mut [f64]) {
    let size = out.len();
    let slice = |sample: usize| &values[sample * size..][..size];
    out.fill(0.0);
    for pair in entries.chunks(2) {
        let (first, a) = pair[0];
        let (second, b) = pair.get(1).copied().unwrap_or((first, 0.0));
        for (sum, (x, y)) in out.iter_mut().zip(slice(first).iter().zip(slice(second))) {
            *sum += a * (x - mean) + b * (y - mean);
        }
    }
}

/// Writes the layer of `values` less their `mean`. There are `taps` for two axes or more.
pub(super) fn write_layer(taps: &[Taps], values: &[f64], mean: f64, layer: &mut [f64]) {
    let slice_len = values.len() / taps[0].samples;
    let bins_per_slice = layer.len() / taps[0].bins().len();
    let at_once = if taps.len() == 2 { LINES } else { 1 };
    let mut slices = Scratch::zeros(at_once * slice_len);
    let mut bins = taps[0].bins();
    for out in layer.chunks_mut(at_once * bins_per_slice) {
        for (slice, entries) in slices.chunks_mut(slice_len).zip(&mut bins) {
            combine(entries, values, mean, slice);
        }
        match &taps[1..] {
            [last] => last.of_lines(&slices, out),
            rest => write_layer(rest, &slices, 0.0, out),
        }
    }
}

#[test]
fn a_layer_is_the_triple_sum_over_its_grid() {
    // Five bins each take two neighbouring samples of six, but for the third, which takes none.
    let weight = |bin: usize, sample: usize| {
        if bin != 2 && (bin..bin + 2).contains(&sample) {
            (1 + bin + 3 * sample) as f64
        } else {
            0.0
        }
    };
    let taps = [0, 1, 2].map(|_| Taps {
        samples: 6,
        starts: vec![0, 2, 4, 4, 6, 8],
        entries: [0, 1, 3, 4]
            .iter()
            .flat_map(|&bin| [bin, bin + 1].map(|at| (at, weight(bin, at))))
            .collect(),
    });
    let values: Vec<f64> = (0..216).map(|index| f64::from(index * index % 17)).collect();
    let mut layer = [f64::NAN; 125];
    write_layer(&taps, &values, 4.0, &mut layer);
    for (bin, found) in layer.into_iter().enumerate() {
        let term = |at: usize| {
            weight(bin / 25, at / 36)
                * weight(bin / 5 % 5, at / 6 % 6)
                * weight(bin % 5, at % 6)
                * (values[at] - 4.0)
        };
        assert_eq!(found, (0..216).map(term).sum::<f64>());
    }
}
