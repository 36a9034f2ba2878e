//! Grids over jointly sampled axes, integrated exactly.
//!
//! The multilinear function through a grid is a sum of products of hat functions, one per axis.
//! A line of samples along the last axis is a sweep in one variable. Along each axis before it, a
//! sample's hat is a band, which spreads the layers of its slice over a few bins.

use std::ops::Range;
use std::sync::Arc;

use holofn_bits::Aligned;
use holofn_kernels::parallel;

use super::separable::{Taps, write_layer};
use super::stack::{Stack, signs};
use super::tensor::{MAX_NODES_PER_CELL, TARGET_NODES, mean, nodes_per_cell, sample};
use crate::axis::{Axis, Band, Lines};
use crate::error::Result;
use crate::limits;
use crate::numeric::{Scratch, add_scaled, composite, sum_in_parts};
use crate::recipe::Probe;

/// The fewest samples of a formula in a cell, if the limit on grid points allows. Interpolating
/// between them adds one part in (nodes per cell)² to the kernel's blur.
const MIN_NODES_PER_CELL: f64 = 4.0;

/// The transform of `f` less its mean, and that mean. It is sampled in the middles of even
/// panels, which keeps it away from the ends and the breaks.
pub(crate) fn of_formula(
    stack: Stack,
    f: impl FnMut(&[f64]) -> Result<f64>,
) -> Result<(Aligned<f64>, f64)> {
    let most = nodes_per_cell(stack.axes, (limits::GRID_POINTS / 2) as f64);
    let per_cell = nodes_per_cell(stack.axes, TARGET_NODES)
        .clamp(MIN_NODES_PER_CELL, MAX_NODES_PER_CELL)
        .min(most);
    let middles = |axis: &Arc<Axis>| -> Vec<f64> {
        if axis.is_set() {
            return axis.variable.grid(0);
        }
        let panels = axis.pieces.iter().flat_map(|piece| {
            let count = ((piece.cells.max(1.0) * per_cell) as usize).max(1);
            composite(&[(0.5, 1.0)], piece.ruler.start, piece.ruler.end, count)
        });
        panels.map(|(x, _)| x).collect()
    };
    let nodes: Vec<Vec<f64>> = stack.axes.iter().map(middles).collect();
    let nodes: Vec<&[f64]> = nodes.iter().map(Vec::as_slice).collect();
    of_samples(stack, &nodes, &sample(&nodes, f)?)
}

/// The transform of the multilinear function through `values`, less its mean, and that mean.
pub(crate) fn of_samples(
    stack: Stack,
    coordinates: &[&[f64]],
    values: &[f64],
) -> Result<(Aligned<f64>, f64)> {
    let hats = stack.axes.iter().zip(coordinates).map(|(axis, samples)| Hats::new(axis, samples));
    let hats = hats.collect::<Result<Vec<_>>>()?;
    let mean = mean(values, &hats.iter().map(|hats| &hats.areas[..]).collect::<Vec<_>>());
    let mut vector = Aligned::zeros(stack.axes[0].anchors.dim);
    if suits_layers(stack, &hats) {
        let bands = |hats: &Hats| -> Result<Vec<Vec<Band>>> {
            (0..hats.areas.len()).map(|sample| hats.bands_of_hat(sample)).collect()
        };
        let bands = hats.iter().map(bands).collect::<Result<Vec<_>>>()?;
        stack.expand_each(&mut vector, |layer, out| {
            let taps =
                stack.axes.iter().zip(&bands).map(|(axis, hats)| Taps::new(axis, hats, layer));
            write_layer(&taps.collect::<Vec<Taps>>(), values, mean, out);
        });
        return Ok((vector, mean));
    }

    let values: Vec<f64> = values.iter().map(|value| value - mean).collect();
    let count = coordinates[0].len();
    let steps = values.len() / count + stack.rest().len();
    let layers = sum_in_parts(count, steps, stack.len(), |part, layers| {
        add_slices(stack, &hats, &values, part, layers)
    })?;
    stack.expand(&layers, &mut vector);
    Ok((vector, mean))
}

/// Whether the layers are better made one by one than by sweeps.
fn suits_layers(stack: Stack, hats: &[Hats]) -> bool {
    /// With more samples to a bin, reading the whole grid once for each layer costs more than the
    /// sweeps.
    const MOST_SAMPLES_PER_BIN: usize = 4;
    /// A smaller layer gains little, and keeps the rounding that its stored files have.
    const LEAST_BINS: usize = 1 << 14;
    let is_coarse = |hats: &Hats| hats.areas.len() <= MOST_SAMPLES_PER_BIN * signs(hats.axis).bins;
    hats.len() > 1
        && stack.has_only_step_axes()
        && stack.bins() >= LEAST_BINS
        && hats.iter().all(is_coarse)
}

/// Adds the slices of `values` at these samples of the first axis.
fn add_slices(
    stack: Stack,
    hats: &[Hats],
    values: &[f64],
    samples: Range<usize>,
    layers: &mut [f64],
) -> Result<()> {
    let rest = stack.rest();
    let size = values.len() / hats[0].areas.len();
    for sample in samples {
        parallel::checkpoint();
        let slice = &values[sample * size..][..size];
        let mut inner = Scratch::zeros(rest.len());
        match &hats[1..] {
            [] => inner.fill(slice[0]),
            [last] => signs(last.axis).add_to_layers(&last.band_of_line(slice)?, &mut inner),
            more => add_slices(rest, more, slice, 0..more[0].areas.len(), &mut inner)?,
        }
        for band in hats[0].bands_of_hat(sample)? {
            stack.spread(&band, &inner, layers);
        }
    }
    Ok(())
}

/// A quadrature rule for Δφ times the hat functions of one axis's samples.
struct Hats<'a> {
    axis: &'a Axis,
    nodes: Vec<f64>,
    /// At each node, the samples on its two sides, each with the node's weight times its hat.
    sides: Vec<[(u32, f64); 2]>,
    /// The ranges of nodes under each hat. A hat that wraps around a period has two ranges.
    supports: Vec<Vec<Range<usize>>>,
    areas: Vec<f64>,
}

impl<'a> Hats<'a> {
    fn new(axis: &'a Axis, samples: &[f64]) -> Result<Self> {
        let (nodes, weights) =
            axis.quadrature_of_lines(axis.variable.start, axis.variable.end, samples)?;
        let lines = Lines::new(axis, samples)?;
        let mut sides = Vec::with_capacity(nodes.len());
        let mut supports = vec![Vec::new(); samples.len()];
        let mut areas = vec![0.0; samples.len()];
        for (node, (&x, weight)) in nodes.iter().zip(weights).enumerate() {
            let (left, right, share) = lines.around(x)?;
            let pair = [(left, weight * (1.0 - share)), (right, weight * share)];
            for (sample, weight) in pair.into_iter().filter(|side| side.1 != 0.0) {
                areas[sample] += weight;
                let support: &mut Vec<Range<usize>> = &mut supports[sample];
                match support.last_mut().filter(|stretch| stretch.end >= node) {
                    Some(stretch) => stretch.end = node + 1,
                    None => support.push(node..node + 1),
                }
            }
            sides.push(pair.map(|(sample, weight)| (sample as u32, weight)));
        }
        Ok(Self { axis, nodes, sides, supports, areas })
    }

    /// ∫ Δφ times the piecewise linear function through one value per sample.
    fn band_of_line(&self, values: &[f64]) -> Result<Band> {
        let mut masses = Scratch::zeros(self.nodes.len());
        for (mass, [left, right]) in masses.iter_mut().zip(&self.sides) {
            *mass = left.1 * values[left.0 as usize] + right.1 * values[right.0 as usize];
        }
        self.axis.sweep(&self.nodes, &masses)
    }

    /// ∫ Δφ times one sample's hat, as one band for each range of its support.
    fn bands_of_hat(&self, sample: usize) -> Result<Vec<Band>> {
        let mass_of = |sides: &[(u32, f64); 2]| {
            sides.iter().filter(|side| side.0 as usize == sample).map(|side| side.1).sum()
        };
        let band = |stretch: &Range<usize>| {
            let nodes = &self.nodes[stretch.clone()];
            let masses: Vec<f64> = self.sides[stretch.clone()].iter().map(mass_of).collect();
            if self.axis.sigmoids.is_none() {
                return self.axis.sweep_stretch(nodes, &masses);
            }
            let first = self.axis.band(Probe::At(nodes[0]))?.first;
            let last = self.axis.band(Probe::At(nodes[nodes.len() - 1]))?;
            let mut weights = Scratch::zeros(last.first + last.weights.len() - first);
            for (&x, mass) in nodes.iter().zip(masses) {
                let band = self.axis.band(Probe::At(x))?;
                add_scaled(&mut weights[band.first - first..], mass, &band.weights);
            }
            Ok(Band { first, weights })
        };
        self.supports[sample].iter().map(band).collect()
    }
}
