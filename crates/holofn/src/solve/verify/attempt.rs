//! What a method hands to the verifier.

use holofn_bits::Random;

use crate::numeric::largest_magnitude;
use crate::solve::series::Series;
use crate::solve::statement::TINY;

/// The number of simulated rounding errors that are propagated. One may miss a mode by chance.
pub(in crate::solve) const PERTURBATIONS: usize = 3;

pub(in crate::solve) struct Attempt {
    pub solution: Series,
    /// The solution at another resolution, if one was found.
    pub reference: Option<Series>,
    /// The points at which the reference meets the laws, along each variable.
    pub reference_nodes: Vec<Vec<f64>>,
    /// How far rounding can move each unknown.
    pub rounding: Vec<f64>,
    /// The size of each unknown below which it is mostly the rounding of the others.
    pub floors: Vec<f64>,
    /// Where it was marched from. Each piece is then accurate against the values up to there.
    pub origin: Option<f64>,
    /// The number of collocation points.
    pub points: usize,
}

impl Attempt {
    /// An unknown's largest value in each piece of the first variable.
    pub fn sizes_by_piece(&self, unknown: usize) -> Vec<f64> {
        let values = self.solution.values(unknown, &self.solution.dense_grids());
        let pieces = self.solution.partitions[0].pieces();
        values.chunks(values.len() / pieces).map(largest_magnitude).collect()
    }

    /// What an unknown's error is measured against in each piece of the first variable: its largest
    /// value on the way there from the origin, or else anywhere.
    pub fn envelope(&self, unknown: usize) -> Vec<f64> {
        let mut sizes = self.sizes_by_piece(unknown);
        let largest = largest_magnitude(&sizes).max(TINY);
        let Some(origin) = self.origin.filter(|_| largest >= self.floors[unknown]) else {
            return vec![largest.max(self.floors[unknown]); sizes.len()];
        };
        let first = self.solution.partitions[0].piece_of(origin);
        sizes[first] = sizes[first].max(TINY);
        (first + 1..sizes.len())
            .for_each(|piece| sizes[piece] = sizes[piece].max(sizes[piece - 1]));
        (0..first).rev().for_each(|piece| sizes[piece] = sizes[piece].max(sizes[piece + 1]));
        sizes
    }
}

/// The largest absolute difference of two lists, which is infinite if a value is not finite.
pub(in crate::solve) fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    let difference =
        |(a, b): (&f64, &f64)| if (a - b).is_nan() { f64::INFINITY } else { (a - b).abs() };
    a.iter().zip(b).map(difference).fold(0.0, f64::max)
}

/// Simulated rounding errors, the same in every run.
pub(in crate::solve) struct Noise(Random);

impl Noise {
    pub fn new() -> Self {
        Self(Random::new(1))
    }

    /// Rounding errors for numbers of these `magnitudes`. Perturbation 0 is systematic and keeps
    /// their signs, as the error in a coefficient would. The others are random.
    pub fn of(&mut self, pattern: usize, magnitudes: &[f64]) -> Vec<f64> {
        let mut factor = || if pattern == 0 { 0.5 } else { 2.0 * self.0.uniform() - 1.0 };
        magnitudes.iter().map(|magnitude| factor() * f64::EPSILON * magnitude).collect()
    }
}
