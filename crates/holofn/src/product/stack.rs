//! A jointly sampled vector holds a stack of shifted histograms, and its back-transform is what
//! density estimation calls an averaged shifted histogram.
//!
//! Each *layer* is a tensor with one bin per tuple of anchors, and cuts the domain into cells at
//! its own phases. A point lies in one bin of each layer, or on a smooth axis in a few. The
//! back-transform is the sum of those bins, divided by the normalization n(x).
//!
//! So the vector is touched only twice, to expand a stack and to contract to one, and everything
//! else is done here on the bins.

use std::sync::Arc;

use crate::axis::{Axis, Band, Joint, hadamard};
use crate::error::Result;
use crate::limits::VARIABLES;
use crate::numeric::{Scratch, add_scaled, least_common_multiple, sum_in_parts, volume};
use crate::recipe::Probe;

/// Layers whose bins are found at once.
const BATCH: usize = 64;

/// The shape of a stack. Its values lie layer after layer, with the last axis fastest.
#[derive(Clone, Copy)]
pub(crate) struct Stack<'a> {
    pub(super) axes: &'a [Arc<Axis>],
    pub(crate) depth: usize,
}

/// The joint signs of an axis of a stack.
pub(super) fn signs(axis: &Axis) -> &Joint {
    axis.anchors.joint().expect("a stack is made only of jointly sampled axes")
}

impl<'a> Stack<'a> {
    /// The number of layers that the axes have, if they are jointly sampled.
    pub(crate) fn depth_of(axes: &[Arc<Axis>]) -> Option<usize> {
        axes[0].anchors.joint()?;
        Some(least_common_multiple(axes.iter().map(|axis| axis.anchors.phases)))
    }

    pub(crate) fn new(axes: &'a [Arc<Axis>], depth: usize) -> Self {
        Self { axes, depth }
    }

    /// The bins of one layer.
    #[inline]
    pub(super) fn bins(self) -> usize {
        self.axes.iter().map(|axis| signs(axis).bins).product()
    }

    pub(crate) fn len(self) -> usize {
        self.depth * self.bins()
    }

    /// The shape of this stack without its first axis.
    pub(super) fn rest(self) -> Self {
        Self { axes: &self.axes[1..], ..self }
    }

    /// Whether no axis is smooth, so that a point lies in exactly one bin of each layer.
    pub(super) fn has_only_step_axes(self) -> bool {
        self.axes.iter().all(|axis| axis.sigmoids.is_none())
    }

    /// About how many bins a point lies in.
    pub(crate) fn bins_per_point(self) -> usize {
        let reach = |axis: &Arc<Axis>| {
            axis.sigmoids.as_ref().map_or(1, |s| s.cells_spanned().min(signs(axis).bins))
        };
        self.depth.saturating_mul(volume(self.axes.iter().map(reach)))
    }

    pub(crate) fn expand(self, layers: &[f64], out: &mut [f64]) {
        hadamard::expand(
            &self.axes.iter().map(|axis| signs(axis)).collect::<Vec<_>>(),
            layers,
            out,
        );
    }

    /// [`Self::expand`] for layers that `write(index, layer)` makes when they are needed.
    pub(super) fn expand_each(self, out: &mut [f64], write: impl Fn(usize, &mut [f64]) + Sync) {
        let axes: Vec<&Joint> = self.axes.iter().map(|axis| signs(axis)).collect();
        hadamard::expand_with(&axes, out, |group| {
            let mut layer = Scratch::zeros(self.bins());
            write(group % self.depth, &mut layer);
            layer
        });
    }

    pub(crate) fn contract(self, vector: &[f64]) -> Vec<f64> {
        let axes: Vec<&Joint> = self.axes.iter().map(|axis| signs(axis)).collect();
        hadamard::contract(&axes, self.depth, vector)
    }

    /// Calls `visit(layer, place)` with the bin of each layer that holds these ticks of step axes.
    /// An axis for which `ticks` has no entry is taken at its first bin.
    #[inline(always)]
    pub(super) fn for_each_layer(self, ticks: &[u32], mut visit: impl FnMut(usize, usize)) {
        let bins = self.bins();
        for first in (0..self.depth).step_by(BATCH) {
            let places = &mut [0; BATCH][..BATCH.min(self.depth - first)];
            let mut stride = 1;
            let mut shared = 0;
            for (index, axis) in self.axes.iter().enumerate().rev() {
                let joint = signs(axis);
                let (around, offset) = joint.bins_at(ticks.get(index).copied().unwrap_or(0));
                let [current, next] = around.map(|bin| bin * stride);
                if offset == 0 {
                    shared += current;
                } else {
                    // A step axis has one phase for each layer, so its slots need no wrapping. An
                    // axis of labels has only one phase, but its offset is always 0.
                    let slots = places.iter_mut().zip(&joint.slots[first..]);
                    slots.for_each(|(place, &slot)| {
                        *place += if slot < offset { next } else { current }
                    });
                }
                stride *= joint.bins as u32;
            }
            for (layer, place) in (first..).zip(places) {
                visit(layer, layer * bins + (shared + *place) as usize);
            }
        }
    }

    /// The ticks of a point on step axes, and 1/n there.
    #[inline(always)]
    fn ticks(self, point: &[f64]) -> Result<([u32; VARIABLES], f64)> {
        let mut ticks = [0; VARIABLES];
        let mut product = 1.0;
        for ((axis, &x), out) in self.axes.iter().zip(point).zip(&mut ticks) {
            let (tick, reciprocal) = axis.step(x)?;
            *out = tick as u32;
            product *= reciprocal;
        }
        Ok((ticks, product))
    }

    fn bands(self, probes: impl Iterator<Item = Probe>) -> impl Iterator<Item = Result<Band>> {
        self.axes.iter().zip(probes).map(|(axis, probe)| axis.band(probe))
    }

    /// Calls `visit(place, weight)` for each bin of each layer under the product of the bands.
    #[inline(always)]
    fn for_each_term(
        self,
        unfolded: impl Iterator<Item = Result<Band>>,
        mut visit: impl FnMut(usize, f64),
    ) -> Result<()> {
        let mut bands = [const { None }; VARIABLES];
        for ((axis, band), folded) in self.axes.iter().zip(unfolded).zip(&mut bands) {
            *folded = Some(signs(axis).folded(band?));
        }
        (0..self.depth)
            .for_each(|layer| visit_terms(self.axes, &bands, layer, (layer, 1.0), &mut visit));
        Ok(())
    }

    /// The answer to one band per axis.
    pub(crate) fn answer(
        self,
        layers: &[f64],
        bands: impl Iterator<Item = Result<Band>>,
    ) -> Result<f64> {
        let mut sum = 0.0;
        self.for_each_term(bands, |place, weight| sum += weight * layers[place])?;
        Ok(sum)
    }

    /// Adds `factor` times the product of one probe per axis.
    pub(crate) fn add_probes(
        self,
        probes: impl Iterator<Item = Probe>,
        factor: f64,
        layers: &mut [f64],
    ) -> Result<()> {
        self.for_each_term(self.bands(probes), |place, weight| layers[place] += factor * weight)
    }

    /// The back-transform at a point.
    pub(crate) fn value(self, layers: &[f64], point: &[f64]) -> Result<f64> {
        if !self.has_only_step_axes() {
            return self.answer(layers, self.bands(point.iter().map(|&x| Probe::At(x))));
        }
        let (ticks, reciprocal) = self.ticks(point)?;
        let mut sum = 0.0;
        self.for_each_layer(&ticks, |_, place| sum += layers[place]);
        Ok(sum * reciprocal)
    }

    /// The layers of Σ weight·Δφ(point).
    pub(crate) fn of_points(self, points: &[f64], weights: &[f64]) -> Result<Scratch> {
        let arity = self.axes.len();
        let has_only_step_axes = self.has_only_step_axes();
        sum_in_parts(weights.len(), self.bins_per_point(), self.len(), |part, layers| {
            for (point, weight) in points[part.start * arity..].chunks(arity).zip(&weights[part]) {
                if has_only_step_axes {
                    let (ticks, reciprocal) = self.ticks(point)?;
                    self.for_each_layer(&ticks, |_, place| layers[place] += weight * reciprocal);
                } else {
                    self.add_probes(point.iter().map(|&x| Probe::At(x)), *weight, layers)?;
                }
            }
            Ok(())
        })
    }

    /// The layers of the other axes that are left when one is probed. `depth` divides this stack's,
    /// and layers that many apart are added up.
    pub(crate) fn reduce(self, layers: &[f64], axis: usize, band: &Band, depth: usize) -> Scratch {
        let joint = signs(&self.axes[axis]);
        let bins = self.bins();
        let inner = Self { axes: &self.axes[axis + 1..], ..self }.bins();
        let left = bins / joint.bins;
        let mut reduced = Scratch::zeros(depth * left);
        for (layer, values) in layers.chunks(bins).enumerate() {
            let sums = &mut reduced[layer % depth * left..][..left];
            for (bin, weight) in joint.terms(band, layer) {
                for (sums, slab) in sums.chunks_mut(inner).zip(values.chunks(joint.bins * inner)) {
                    add_scaled(sums, weight, &slab[bin * inner..]);
                }
            }
        }
        reduced
    }

    /// The adjoint of [`Self::reduce`] on the first axis: adds the band times the `rest`.
    pub(super) fn spread(self, band: &Band, rest: &[f64], layers: &mut [f64]) {
        let joint = signs(&self.axes[0]);
        let inner = self.rest().bins();
        let pairs = layers.chunks_mut(joint.bins * inner).zip(rest.chunks(inner));
        for (layer, (sums, values)) in pairs.enumerate() {
            for (bin, weight) in joint.terms(band, layer) {
                add_scaled(&mut sums[bin * inner..], weight, values);
            }
        }
    }

    /// The integral of the product of two stacks' back-transforms, by nodes and weights for each
    /// axis. It evaluates one slice of the grid at a time.
    pub(crate) fn integrate_product(
        self,
        stacks: [&[f64]; 2],
        rules: &[(Vec<f64>, Vec<f64>)],
    ) -> Result<f64> {
        let mut weights = vec![1.0];
        for (_, factors) in &rules[1..] {
            let times_factors = |weight: f64| factors.iter().map(move |factor| weight * factor);
            weights = weights.into_iter().flat_map(times_factors).collect();
        }
        let mut nodes: Vec<&[f64]> = rules.iter().map(|(nodes, _)| &nodes[..]).collect();
        let orders = vec![0; rules.len()];
        let mut slices = [weights.clone(), weights.clone()];
        let mut integral = 0.0;
        for (node, weight) in rules[0].0.chunks(1).zip(&rules[0].1) {
            holofn_kernels::parallel::checkpoint();
            nodes[0] = node;
            for (layers, slice) in stacks.into_iter().zip(&mut slices) {
                self.on_grid(layers, &nodes, &orders, slice)?;
            }
            let products = slices[0].iter().zip(&slices[1]).map(|(a, b)| a * b);
            integral +=
                weight * products.zip(&weights).map(|(value, weight)| value * weight).sum::<f64>();
        }
        Ok(integral)
    }

    /// Writes a derivative at every combination of the coordinates, the last axis fastest.
    pub(crate) fn on_grid(
        self,
        layers: &[f64],
        coordinates: &[&[f64]],
        orders: &[usize],
        out: &mut [f64],
    ) -> Result<()> {
        let axis = &self.axes[0];
        let nodes = coordinates[0];
        let probe = |x| if orders[0] == 0 { Probe::At(x) } else { Probe::Derivative(x, orders[0]) };
        if self.axes.len() == 1 {
            let mut windows = vec![0.0; axis.anchors.windows()];
            signs(axis).add_to_windows(layers, &mut windows);
            let values = axis.values_of_windows(&windows);
            let answer = |x| axis.answer(&windows, values.as_deref(), probe(x));
            let mut pairs = nodes.iter().zip(out);
            return pairs.try_for_each(|(&x, out)| answer(x).map(|value| *out = value));
        }
        let size = volume(coordinates[1..].iter().map(|list| list.len())).max(1);
        for (&x, out) in nodes.iter().zip(out.chunks_mut(size)) {
            let slice = self.reduce(layers, 0, &axis.band(probe(x))?, self.depth);
            self.rest().on_grid(&slice, &coordinates[1..], &orders[1..], out)?;
        }
        Ok(())
    }
}

/// Visits each bin of one layer under the product of the bands, by recursion over the axes. `place`
/// and `weight` are the index and the product so far, from the axes before `axes`.
fn visit_terms(
    axes: &[Arc<Axis>],
    bands: &[Option<Band>],
    layer: usize,
    (place, weight): (usize, f64),
    visit: &mut impl FnMut(usize, f64),
) {
    let joint = signs(&axes[0]);
    let Some(band) = &bands[0] else { return };
    let terms =
        joint.terms(band, layer).map(|(bin, factor)| (place * joint.bins + bin, weight * factor));
    match &axes[1..] {
        [] => terms.for_each(|(place, weight)| visit(place, weight)),
        rest => terms.for_each(|term| visit_terms(rest, &bands[1..], layer, term, visit)),
    }
}
