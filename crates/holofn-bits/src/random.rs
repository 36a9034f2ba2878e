use alloc::vec::Vec;

use holofn_kernels::{Block, Kernels};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// A seeded stream of random numbers that is the same on every platform and in every release.
///
/// Stored files depend on it, so it uses only the raw words of xoshiro256++.
///
/// ```
/// use holofn_bits::Random;
///
/// assert_eq!(Random::new(7).word(), Random::new(7).word());
/// assert!(Random::new(7).below(6) < 6);
/// ```
#[derive(Clone, Debug)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// The stream of `seed`.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// One of many unrelated streams that share a seed.
    pub fn stream(seed: u64, stream: u64) -> Self {
        Self::new(Self::new(Self::new(seed).word() ^ stream).word())
    }

    /// 64 random bits.
    #[inline]
    pub fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A number in `0..count`, or 0 if that is empty. The bias is below `count / 2⁶⁴`.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.word()) * count as u128) >> 64) as usize
    }

    /// A number in [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        (self.word() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Fills blocks from eight generators side by side, which the next 32 words seed.
    #[inline]
    pub(crate) fn fill(&mut self, blocks: &mut [Block]) {
        let seeds = core::array::from_fn(|_| Block(core::array::from_fn(|_| self.word())));
        Kernels::active().fill_random(blocks, &seeds);
    }

    /// The numbers `0..count` in random order.
    pub fn order(&mut self, count: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..count).collect();
        for last in (1..count).rev() {
            order.swap(last, self.below(last + 1));
        }
        order
    }
}
