//! The fast Walsh–Hadamard transform: `out[c] = Σᵣ (−1)^popcount(r & c) · in[r]`.
//!
//! Each stage replaces the pairs of values that lie `distance` apart by their sum and their
//! difference, for distance = 1, 2, 4 and so on. The first stages stay inside a register, and the
//! others go two to a pass over memory. Every back end takes the stages in that order, so all
//! round alike.

use crate::vector::{Butterflies, load, store};

/// The values that finish their stages while they are in the first-level cache. They take 16 KiB,
/// which is half of a usual one.
const TILE: usize = 2048;

#[inline(always)]
pub(crate) fn transform<F: Butterflies>(values: &mut [f64], size: usize) {
    assert!(size.is_power_of_two() && values.len().is_multiple_of(size));
    for group in values.chunks_exact_mut(size) {
        if size < F::LANES {
            transform_short(group);
            continue;
        }
        for tile in group.chunks_exact_mut(TILE.min(size)) {
            within_registers::<F>(tile);
            between_registers::<F>(tile, F::LANES);
        }
        between_registers::<F>(group, TILE);
    }
}

#[inline(always)]
fn transform_short(group: &mut [f64]) {
    for stage in 0..group.len().ilog2() {
        let distance = 1 << stage;
        for low in (0..group.len()).filter(|low| low & distance == 0) {
            let a = group[low];
            let b = group[low + distance];
            (group[low], group[low + distance]) = (a + b, a - b);
        }
    }
}

#[inline(always)]
fn within_registers<F: Butterflies>(values: &mut [f64]) {
    for lanes in values.chunks_exact_mut(F::LANES) {
        let mut register = load::<F, _>(lanes);
        for (distance, upper_lanes) in [(1, 0xAA), (2, 0xCC), (4, 0xF0)] {
            if distance < F::LANES {
                register = register.partners(distance).add(register.negate_where(&upper_lanes, 0));
            }
        }
        store(lanes, register);
    }
}

/// The stages from `distance` on.
#[inline(always)]
fn between_registers<F: Butterflies>(values: &mut [f64], mut distance: usize) {
    while 4 * distance <= values.len() {
        for span in values.chunks_exact_mut(4 * distance) {
            let (front, back) = span.split_at_mut(2 * distance);
            for ((a, b), (c, d)) in pairs::<F>(front).zip(pairs::<F>(back)) {
                let ab = butterfly::<F>(load(a), load(b));
                let cd = butterfly::<F>(load(c), load(d));
                let sums = butterfly(ab.0, cd.0);
                let differences = butterfly(ab.1, cd.1);
                store(a, sums.0);
                store(b, differences.0);
                store(c, sums.1);
                store(d, differences.1);
            }
        }
        distance *= 4;
    }
    if distance < values.len() {
        for (a, b) in pairs::<F>(values) {
            let (sum, difference) = butterfly::<F>(load(a), load(b));
            store(a, sum);
            store(b, difference);
        }
    }
}

/// Each register of the first half, with its partner in the second.
#[inline(always)]
fn pairs<F: Butterflies>(values: &mut [f64]) -> impl Iterator<Item = (&mut [f64], &mut [f64])> {
    let (low, high) = values.split_at_mut(values.len() / 2);
    low.chunks_exact_mut(F::LANES).zip(high.chunks_exact_mut(F::LANES))
}

#[inline(always)]
fn butterfly<F: Butterflies>(a: F, b: F) -> (F, F) {
    (a.add(b), a.subtract(b))
}
