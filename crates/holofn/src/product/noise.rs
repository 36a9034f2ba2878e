//! Estimates how far a jointly sampled function lies from its limit as D → ∞.
//!
//! With P phases the function is a staircase with P stairs in a cell. As in uniform quantization, a
//! stair of height h leaves a mean square error of h²/12. So the noise is read off the function
//! itself, by stepping one tick along each interval from the points of a low-discrepancy sequence.
//!
//! A rough function has a second error, because the phases cover a square or a cube unevenly. That
//! part is the discrepancy of the rank-1 lattice over two or three axes, times the layers' mixed
//! differences along those axes.

use std::f64::consts::PI;

use super::phases::bernoulli;
use super::stack::{Stack, signs};
use crate::axis::{Axis, cells};
use crate::error::Result;
use crate::numeric::rms;

/// The bins that the estimate may read, if that still gives it enough points.
const EFFORT: usize = 1 << 17;
/// The points that the estimate takes for each cell, if [`EFFORT`] allows.
const POINTS_PER_CELL: f64 = 2.0;
/// The points that the estimate takes however few the cells are, if [`EFFORT`] allows.
const WANTED_POINTS: f64 = 1024.0;
/// The points that the estimate takes whatever they cost.
const MIN_POINTS: usize = 64;
/// The fixed cost of a point, as a number of bins read.
const OVERHEAD_IN_BINS: usize = 16;
/// The most mixed differences that are taken at one point, which bounds its cost.
const TUPLES_PER_POINT: usize = 4;

/// The root mean square distance from the limit. `value` evaluates the function, and reads
/// `bins_per_point` bins to do so. With `fixed`, only the slice at that value of that axis counts.
pub(crate) fn of_staircase(
    stack: Stack,
    layers: &[f64],
    fixed: Option<(usize, f64)>,
    bins_per_point: usize,
    value: impl Fn(&[f64]) -> Result<f64>,
) -> Result<f64> {
    let axes = stack.axes;
    let tuples = if stack.has_only_step_axes() && !layers.is_empty() {
        couplings(stack)
    } else {
        Vec::new()
    };
    let wanted = (POINTS_PER_CELL * cells(axes)).max(WANTED_POINTS) as usize;
    let count = wanted.min(EFFORT / (bins_per_point + OVERHEAD_IN_BINS)).max(MIN_POINTS);
    let intervals = axes.iter().filter(|axis| !axis.is_set()).count();
    let factors: Vec<f64> = axes.iter().map(|axis| ripple(axis, intervals)).collect();
    let mut point = vec![0.0; axes.len()];
    let mut stairs = Vec::new();
    let mut mixed = Vec::new();
    let strides = even_strides(axes.len());
    let share = |index: usize, stride: f64| (0.5 + index as f64 * stride).fract();
    for index in 0..count {
        for (k, (axis, &stride)) in axes.iter().zip(&strides).enumerate() {
            let variable = &axis.variable;
            let x = (variable.start + share(index, stride) * variable.measure()).min(variable.end);
            let spread = if axis.is_set() { x.floor() } else { x };
            point[k] = fixed.filter(|fixed| fixed.0 == k).map_or(spread, |fixed| fixed.1);
        }
        let here = value(&point)?;
        // Successive points cycle through the tuples, a few at each.
        let first = TUPLES_PER_POINT * index % tuples.len().max(1);
        let taken = TUPLES_PER_POINT.min(tuples.len());
        for (tuple, discrepancy) in tuples.iter().cycle().skip(first).take(taken) {
            mixed.push(
                discrepancy * mixed_difference(stack, layers, index % stack.depth, &point, tuple)?,
            );
        }
        for (k, axis) in axes.iter().enumerate().filter(|(_, axis)| !axis.is_set()) {
            let x = point[k];
            let tick = axis.length_scale / axis.anchors.phases as f64;
            let ruler = axis.locate(x)?.0.ruler;
            point[k] = if x + tick < ruler.end { x + tick } else { (x - tick).max(ruler.start) };
            stairs.push(factors[k] * (value(&point)? - here));
            point[k] = x;
        }
    }
    Ok(libm::hypot(
        rms(&stairs) * (intervals as f64 / 12.0).sqrt(),
        rms(&mixed) * (tuples.len() as f64).sqrt(),
    ))
}

/// The pairs and triples of intervals, each with the error that the lattice makes on a product of
/// sawtooth waves along them, less the part that the stairs already account for.
fn couplings(stack: Stack) -> Vec<(Vec<usize>, f64)> {
    let intervals: Vec<usize> =
        (0..stack.axes.len()).filter(|&axis| !stack.axes[axis].is_set()).collect();
    let mut tuples: Vec<Vec<usize>> = Vec::new();
    for (position, &axis) in intervals.iter().enumerate() {
        let longer: Vec<Vec<usize>> =
            tuples.iter().filter(|tuple| tuple.len() == 2).cloned().collect();
        let shorter = intervals[..position].iter().map(|&other| vec![other]);
        tuples.extend(longer.into_iter().chain(shorter).map(|tuple| [tuple, vec![axis]].concat()));
    }
    let phases = stack.depth as f64;
    let discrepancy = |tuple: &[usize]| {
        let product = |layer: usize| -> f64 {
            tuple
                .iter()
                .map(|&axis| {
                    bernoulli(f64::from(signs(&stack.axes[axis]).slots[layer]) / phases) / 2.0
                })
                .product()
        };
        let shown = tuple.len() as f64 / 12f64.powi(tuple.len() as i32) / (phases * phases);
        ((0..stack.depth).map(product).sum::<f64>() / phases - shown).max(0.0).sqrt()
    };
    tuples.iter().map(|tuple| (tuple.clone(), discrepancy(tuple))).collect()
}

/// The difference of one layer's bins around a point along each axis of the tuple in turn, in the
/// units of the function.
fn mixed_difference(
    stack: Stack,
    layers: &[f64],
    layer: usize,
    point: &[f64],
    tuple: &[usize],
) -> Result<f64> {
    let mut places = [(layer, 1.0); 8];
    let mut corners = 1;
    let mut factor = stack.depth as f64;
    for (index, (axis, &x)) in stack.axes.iter().zip(point).enumerate() {
        let joint = signs(axis);
        let (tick, reciprocal) = axis.step(x)?;
        let (bins, offset) = joint.bins_at(tick as u32);
        let has_switched = joint.slots[layer % joint.slots.len()] < offset;
        let [current, other] = if has_switched { [bins[1], bins[0]] } else { bins };
        for corner in 0..corners {
            let first = places[corner].0 * joint.bins;
            let sign = places[corner].1;
            places[corner].0 = first + current as usize;
            if tuple.contains(&index) {
                places[corners + corner] = (first + other as usize, -sign);
            }
        }
        corners <<= usize::from(tuple.contains(&index));
        factor *= reciprocal;
    }
    Ok(factor * places[..corners].iter().map(|&(place, sign)| sign * layers[place]).sum::<f64>())
}

/// The share of a stair that is left when sigmoids round it off. They damp h waves a cell by
/// z/sinh z, z = 2π²τh, and the phases cancel all waves up to about h = (d!·P)^(1/d).
fn ripple(axis: &Axis, intervals: usize) -> f64 {
    axis.sigmoids.as_ref().map_or(1.0, |sigmoids| {
        let factorial: f64 = (1..=intervals).map(|k| k as f64).product();
        let waves = libm::pow(factorial * sigmoids.phases as f64, 1.0 / intervals as f64);
        let z = 2.0 * PI * PI * sigmoids.width * waves;
        // The wave along each axis is damped separately, which leaves more of them than of a single
        // wave with the sum of their frequencies.
        let each = z / intervals as f64;
        libm::pow(each / libm::sinh(each), intervals as f64)
    })
}

/// The steps of the Kronecker sequence R_d, whose multiples fill a cube evenly. They are the powers
/// of 1/g, where gᵈ⁺¹ = g + 1.
fn even_strides(arity: usize) -> Vec<f64> {
    let root = (0..40).fold(2.0, |g, _| libm::pow(1.0 + g, 1.0 / (arity + 1) as f64));
    (1..=arity).map(|power| libm::pow(root, -(power as f64))).collect()
}
