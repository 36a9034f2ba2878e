//! The phases of joint sampling, which form a rank-1 lattice. Its generating vector comes from the
//! component-by-component construction of quasi-Monte Carlo integration.
//!
//! Group p has the phase p·z/P along an axis with multiplier z. The mean over the groups stands for
//! an integral over all combinations of phases, so the multipliers must spread them evenly:
//!
//! ```text
//! P = 5     z = 1, 1   . . . . x     z = 1, 2   . . x . .
//!                      . . . x .                . . . . x
//!           bad        . . x . .     good       . x . . .
//!                      . x . . .                . . . x .
//!                      x . . . .                x . . . .
//! ```

use crate::numeric::{greatest_common_divisor, least_common_multiple};

/// The search along one axis takes about this many steps.
const EFFORT: usize = 1 << 20;
/// The product weight of each axis in the discrepancy. It sets how much a pair of axes counts
/// against a single one.
const COUPLING: f64 = 3.0;
/// The reciprocal of the golden ratio.
const GOLDEN: f64 = 0.618_033_988_749_894_9;
/// The multipliers that are tried for an axis even where that exceeds [`EFFORT`].
const MIN_TRIES: usize = 8;

/// For each axis in turn, the multiplier that gives the least discrepancy with the axes before it.
pub(super) fn multipliers(phases: &[usize]) -> Vec<usize> {
    let mut products = vec![1.0; least_common_multiple(phases.iter().copied())];
    let mut is_first = true;
    let mut choose = |&count: &usize| {
        if count == 1 {
            return 1;
        }
        let discrepancy = |multiplier: usize| -> f64 {
            products.iter().zip(factors(count, multiplier)).map(|(a, b)| a * b).sum()
        };
        let affordable = (EFFORT / products.len()).max(MIN_TRIES);
        let tries = if std::mem::take(&mut is_first) { 0 } else { affordable };
        let scores = candidates(count, tries).into_iter().map(|z| (discrepancy(z), z));
        let best = scores.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(1, |(_, z)| z);
        products
            .iter_mut()
            .zip(factors(count, best))
            .for_each(|(product, factor)| *product *= factor);
        best
    };
    phases.iter().map(&mut choose).collect()
}

/// Bernoulli's polynomial B₂: twice the autocorrelation of a sawtooth.
pub(super) fn bernoulli(phase: f64) -> f64 {
    phase * (phase - 1.0) + 1.0 / 6.0
}

/// One axis's factor in the squared discrepancy, group by group.
fn factors(count: usize, multiplier: usize) -> impl Iterator<Item = f64> {
    let slots = std::iter::successors(Some(0), move |slot| Some((slot + multiplier) % count));
    slots.map(move |slot| 1.0 + COUPLING * bernoulli(slot as f64 / count as f64))
}

/// All multipliers up to their mirror images, or else `tries` of them in golden-ratio steps.
fn candidates(count: usize, tries: usize) -> Vec<usize> {
    let is_coprime = |z: &usize| greatest_common_divisor(*z, count) == 1;
    if count / 2 <= tries {
        return (1..=count / 2).filter(is_coprime).collect();
    }
    let near = |step: usize| ((step as f64 * GOLDEN).fract() * count as f64) as usize;
    (1..=tries).filter_map(|step| (near(step)..count).find(is_coprime)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_axes_of_thirteen_phases_get_the_fibonacci_lattice() {
        // 5 is the mirror image of the Fibonacci number 8.
        assert_eq!(multipliers(&[13, 13]), [1, 5]);
    }
}
