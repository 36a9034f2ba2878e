//! A randomized Hadamard transform: a rotation in O(D log D), after which the components of any
//! vector look normal.
//!
//! Each round shuffles the components, flips their signs at random, and takes a Walsh–Hadamard
//! transform of each block. It follows from the seed, and so is part of the file format.

use holofn_bits::Random;
use holofn_kernels::Kernels;

const STREAM: u64 = u64::from_le_bytes(*b"rotation");
/// A block has at least 64 components, so three rounds spread a single component over the widest
/// row.
const ROUNDS: usize = 3;

struct Round {
    order: Vec<usize>,
    signs: Vec<u64>,
}

pub(super) struct Rotation {
    rounds: [Round; ROUNDS],
    width: usize,
}

impl Rotation {
    /// `width` is a multiple of 64.
    pub(super) fn new(width: usize, seed: u64) -> Self {
        let mut random = Random::stream(seed, STREAM);
        let rounds = std::array::from_fn(|_| Round {
            order: random.order(width),
            signs: (0..width / 64).map(|_| random.word()).collect(),
        });
        Self { rounds, width }
    }

    /// Writes the rotation of `factor` times a vector, which is padded with zeros.
    pub(super) fn apply(&self, vector: &[f32], factor: f64, out: &mut [f32]) {
        let kernels = Kernels::active();
        let block = 1 << self.width.trailing_zeros();
        let mut scratch = vec![0.0; 2 * self.width];
        let (mut from, mut to) = scratch.split_at_mut(self.width);
        from.iter_mut().zip(vector).for_each(|(to, &from)| *to = from.into());
        for round in &self.rounds {
            to.iter_mut().zip(&round.order).for_each(|(to, &place)| *to = from[place]);
            kernels.negate_f64(to, &round.signs);
            kernels.hadamard(to, block);
            std::mem::swap(&mut from, &mut to);
        }
        let factor = factor / (block.pow(ROUNDS as u32) as f64).sqrt();
        out.iter_mut().zip(from).for_each(|(out, value)| *out = (factor * *value) as f32);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unit_vectors_stay_orthonormal_and_look_normal() {
        for width in [64, 192, 960, 4160] {
            let rotation = Rotation::new(width, 1);
            let [a, b] = [[1.0, 0.0], [0.0, 1.0]].map(|vector| {
                let mut out = vec![0.0; width];
                rotation.apply(&vector, 1.0, &mut out);
                out
            });
            let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
            assert!((dot(&a, &a) - 1.0).abs() < 1e-4 && dot(&a, &b).abs() < 1e-5);
            // The fourth moment of a normal is 3, and its estimate has a variance of 24/n.
            let kurtosis = a.iter().map(|x| x.powi(4)).sum::<f32>() * width as f32;
            assert!((kurtosis - 3.0).abs() < 4.0 * (24.0 / width as f32).sqrt(), "{kurtosis}");
        }
    }
}
