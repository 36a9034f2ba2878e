//! Transforms a grid over axes that are sampled separately, by a summed-area table.
//!
//! The masses along each step axis are replaced by their running sums. A component is constant
//! between its switches, so summation by parts leaves it one look-up per combination of switches,
//! however fine the grid is.

use std::sync::Arc;

use holofn_bits::Aligned;
use holofn_kernels::parallel;

use super::tensor::{self, MAX_NODES_PER_CELL, TARGET_NODES, sample, subtract_mean};
use crate::axis::{Axis, Drawn, Lines, Signs};
use crate::error::{Result, check_limit};
use crate::limits;
use crate::numeric::{add_scaled, largest_magnitude, multiply, volume};
use crate::recipe::Probe;

/// A smooth axis keeps one vector per node, 512 MiB at most.
const MAX_SMOOTH_ENTRIES: usize = 1 << 26;
/// The fewest nodes in a cell, which make one panel of the two-point Gauss rule.
const MIN_NODES_PER_CELL: f64 = 2.0;
/// The most nodes in a cell of an axis whose samples are interpolated onto a quadrature rule.
const MAX_RESAMPLED_PER_CELL: f64 = 16.0;
/// Samples serve as quadrature nodes themselves if they are everywhere at least this dense.
const DENSE_SAMPLES_PER_CELL: f64 = 8.0;
/// Components that one thread takes at a time.
const CHUNK: usize = 256;

/// Nodes, ascending, and their weights.
type Rule = (Vec<f64>, Vec<f64>);

/// The transform of the multilinear function through `values`, less its mean, and that mean.
pub(crate) fn of_samples(
    axes: &[Arc<Axis>],
    coordinates: &[&[f64]],
    values: &[f64],
) -> Result<(Aligned<f64>, f64)> {
    let mut shape: Vec<usize> = coordinates.iter().map(|list| list.len()).collect();
    let mut values = values.to_vec();
    let mut rules = Vec::new();
    for (index, (axis, list)) in axes.iter().zip(coordinates).enumerate() {
        rules.push(match trapezoid_rule(axis, list) {
            Some(rule) => rule,
            None => {
                let rule = axis.coarse_quadrature(nodes_per_cell(axes).min(MAX_RESAMPLED_PER_CELL));
                values = resample(&values, &mut shape, index, &Lines::new(axis, list)?, &rule.0)?;
                rule
            }
        });
    }
    transform(axes, &rules, values)
}

/// The nodes in a cell along each axis, for about [`TARGET_NODES`] in all.
fn nodes_per_cell(axes: &[Arc<Axis>]) -> f64 {
    tensor::nodes_per_cell(axes, TARGET_NODES).floor().clamp(MIN_NODES_PER_CELL, MAX_NODES_PER_CELL)
}

/// The transform of `f` less its mean, and that mean.
pub(crate) fn of_formula(
    axes: &[Arc<Axis>],
    f: impl FnMut(&[f64]) -> Result<f64>,
) -> Result<(Aligned<f64>, f64)> {
    let rules: Vec<Rule> =
        axes.iter().map(|axis| axis.coarse_quadrature(nodes_per_cell(axes))).collect();
    let values = sample(&rules.iter().map(|rule| &rule.0[..]).collect::<Vec<_>>(), f)?;
    transform(axes, &rules, values)
}

/// The samples themselves with trapezoid weights, if they are dense against the length scale.
fn trapezoid_rule(axis: &Axis, samples: &[f64]) -> Option<Rule> {
    if axis.is_set() {
        return Some(axis.coarse_quadrature(1.0));
    }
    let middles = samples.windows(2).map(|pair| pair[0] + (pair[1] - pair[0]) / 2.0);
    let edges: Vec<f64> =
        [axis.variable.start].into_iter().chain(middles).chain([axis.variable.end]).collect();
    let weights: Vec<f64> = edges.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let dense = largest_magnitude(&weights) <= axis.length_scale / DENSE_SAMPLES_PER_CELL
        && axis.pieces.len() == 1;
    let is_affordable = axis.sigmoids.is_none()
        || samples.len().saturating_mul(axis.anchors.dim) <= MAX_SMOOTH_ENTRIES;
    (dense && is_affordable).then(|| (samples.to_vec(), weights))
}

/// Interpolates a tensor linearly onto `nodes` along one axis, and updates its `shape`.
fn resample(
    values: &[f64],
    shape: &mut [usize],
    axis: usize,
    lines: &Lines,
    nodes: &[f64],
) -> Result<Vec<f64>> {
    let inner = volume(shape[axis + 1..].iter().copied());
    let old = std::mem::replace(&mut shape[axis], nodes.len());
    check_limit(
        "grid points",
        volume(shape.iter().copied()),
        limits::GRID_POINTS.max(values.len()),
    )?;
    let places = nodes.iter().map(|&x| lines.around(x)).collect::<Result<Vec<_>>>()?;
    let mut resampled = Vec::new();
    for slab in values.chunks(old * inner) {
        for &(left, right, share) in &places {
            let pairs = slab[left * inner..][..inner].iter().zip(&slab[right * inner..]);
            resampled.extend(pairs.map(|(left, right)| left + share * (right - left)));
        }
    }
    Ok(resampled)
}

/// The transform of `values` less their mean, and that mean.
fn transform(
    axes: &[Arc<Axis>],
    rules: &[Rule],
    mut values: Vec<f64>,
) -> Result<(Aligned<f64>, f64)> {
    let shape: Vec<usize> = rules.iter().map(|rule| rule.0.len()).collect();
    let weights: Vec<&[f64]> = rules.iter().map(|rule| &rule.1[..]).collect();
    let dim = axes[0].anchors.dim;
    let mean = subtract_mean(&mut values, &weights);
    let mut factors = Vec::new();
    for (index, (axis, (nodes, weights))) in axes.iter().zip(rules).enumerate() {
        let stride = volume(shape[index + 1..].iter().copied());
        factors.push(Factor::sweep(axis, nodes, weights, stride, &mut values)?);
    }
    let terms = volume(factors.iter().map(Factor::typical_terms));
    let mut vector = Aligned::zeros(dim);
    parallel::for_each_chunk(&mut vector, CHUNK, dim.saturating_mul(terms), |start, out| {
        let mut lists = vec![Vec::new(); factors.len()];
        for (component, out) in (start..).zip(out) {
            parallel::checkpoint();
            factors.iter().zip(&mut lists).for_each(|(factor, list)| factor.terms(component, list));
            *out = contract(&lists, &values);
        }
    });
    Ok((vector, mean))
}

/// How the components of one axis read the swept tensor.
enum Factor<'a> {
    /// Per window, how many nodes lie in it or before it.
    Steps { axis: &'a Axis, drawn: &'a Drawn, stride: usize, nodes_through: Vec<u32> },
    /// Per node, weight·Δφ.
    Smooth { stride: usize, encoded: Vec<Vec<f64>> },
}

impl<'a> Factor<'a> {
    fn sweep(
        axis: &'a Axis,
        nodes: &[f64],
        weights: &[f64],
        stride: usize,
        values: &mut [f64],
    ) -> Result<Self> {
        let (None, Signs::Drawn(drawn)) = (&axis.sigmoids, &axis.anchors.signs) else {
            let dim = axis.anchors.dim;
            check_limit(
                "smooth grid nodes times the dimension",
                nodes.len().saturating_mul(dim),
                MAX_SMOOTH_ENTRIES,
            )?;
            let mut encoded = vec![vec![0.0; dim]; nodes.len()];
            for ((vector, &x), &weight) in encoded.iter_mut().zip(nodes).zip(weights) {
                axis.probe_into(Probe::At(x), vector)?;
                crate::numeric::scale(vector, weight);
            }
            return Ok(Self::Smooth { stride, encoded });
        };
        let (ticks, mut scales): (Vec<usize>, Vec<f64>) =
            nodes.iter().map(|&x| axis.step(x)).collect::<Result<_>>()?;
        multiply(&mut scales, weights);
        let mut running = vec![0.0; stride];
        for slab in values.chunks_mut(nodes.len() * stride) {
            if stride == 1 {
                let mut sum = 0.0;
                for (value, scale) in slab.iter_mut().zip(&scales) {
                    sum += scale * *value;
                    *value = sum;
                }
                continue;
            }
            running.fill(0.0);
            for (row, &scale) in slab.chunks_mut(stride).zip(&scales) {
                add_scaled(&mut running, scale, row);
                row.copy_from_slice(&running);
            }
        }
        let through = |window: usize| ticks.partition_point(|&tick| tick <= window) as u32;
        Ok(Self::Steps {
            axis,
            drawn,
            stride,
            nodes_through: (0..axis.anchors.windows()).map(through).collect(),
        })
    }

    fn typical_terms(&self) -> usize {
        match self {
            Self::Steps { axis, .. } => axis.anchors.count / 2 + 1,
            Self::Smooth { encoded, .. } => encoded.len(),
        }
    }

    /// The places along this axis that a component reads, and their coefficients.
    fn terms(&self, component: usize, terms: &mut Vec<(usize, f64)>) {
        terms.clear();
        match self {
            Self::Smooth { stride, encoded } => {
                terms.extend(
                    encoded
                        .iter()
                        .enumerate()
                        .map(|(node, vector)| (node * stride, vector[component])),
                );
            }
            Self::Steps { axis, drawn, stride, nodes_through } => {
                let anchors = &axis.anchors;
                let signs = drawn.column(component);
                let sign = |k: usize| {
                    if k < anchors.count {
                        1.0 - 2.0 * (signs[k / 64] >> (k % 64) & 1) as f64
                    } else {
                        0.0
                    }
                };
                let windows =
                    nodes_through[drawn.slots[component] as usize..].iter().step_by(anchors.phases);
                for (anchor, &nodes) in windows.enumerate() {
                    let change = sign(anchor) - sign(anchor + 1);
                    if change != 0.0 && nodes > 0 {
                        let place = (nodes as usize - 1) * stride;
                        match terms.last_mut() {
                            Some(last) if last.0 == place => last.1 += change,
                            _ => terms.push((place, change)),
                        }
                    }
                }
            }
        }
    }
}

/// Contracts a tensor with one sparse vector per axis, each a list of offsets and coefficients.
fn contract(lists: &[Vec<(usize, f64)>], values: &[f64]) -> f64 {
    let terms = lists[0].iter();
    if lists.len() == 1 {
        return terms.map(|&(place, coefficient)| coefficient * values[place]).sum();
    }
    terms.map(|&(place, coefficient)| coefficient * contract(&lists[1..], &values[place..])).sum()
}
