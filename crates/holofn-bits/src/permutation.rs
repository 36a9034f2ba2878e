//! Permutations of the components, as Beneš networks of masked exchanges.
//!
//! A network is routed once by the looping algorithm, and then moves whole registers of bits at
//! each stage.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use holofn_kernels::{BLOCK_BITS, Block, Kernels};

use crate::error::{Error, Result, check_dim, same_dim};
use crate::{BitVector, BitView, Random};

/// The most blocks that go through a network of exchanges, on the stack.
const MAX_BLOCKS: usize = 128;
/// A network of up to this many blocks uses a smaller buffer, which takes less time to clear.
const SMALL_BLOCKS: usize = 32;

/// Any reordering of the components. Up to D = 65,536 it is planned once as a network of masked
/// exchanges, and beyond that it moves single bits. Where a rotation will do,
/// [`rotate`](crate::Bits::rotate) is faster still.
///
/// ```
/// use holofn_bits::{BitVector, Permutation, Random};
///
/// let mut random = Random::new(0);
/// let vector = BitVector::random(1000, &mut random)?;
/// let shuffle = Permutation::random(1000, &mut random)?;
/// assert_eq!(shuffle.inverse().permute(&shuffle.permute(&vector)?)?, vector);
/// # Ok::<(), holofn_bits::Error>(())
/// ```
#[derive(Clone, Debug, Eq)]
pub struct Permutation {
    sources: Box<[u32]>,
    /// The network's masks, stage by stage.
    masks: Vec<Block>,
}

impl PartialEq for Permutation {
    fn eq(&self, other: &Self) -> bool {
        self.sources == other.sources
    }
}

/// The blocks of the network for `len` components.
fn network_width(len: usize) -> usize {
    len.div_ceil(BLOCK_BITS).next_power_of_two()
}

/// Routes a Beneš network by the looping algorithm, from the outer stages in, and returns its
/// masks. The two bits of an input pair must go through different halves of the inner network, and
/// so must those of an output pair. These constraints form cycles, along which the two halves
/// alternate.
fn route(sources: &[u32]) -> Vec<Block> {
    let len = network_width(sources.len()) * BLOCK_BITS;
    let levels = len.ilog2() as usize;
    let mut sources = sources.to_vec();
    sources.extend(sources.len() as u32..len as u32);
    let mut masks = vec![Block::default(); (2 * levels - 1) * len / BLOCK_BITS];
    let words: &mut [u64] = bytemuck::cast_slice_mut(&mut masks);
    let mut targets = vec![0; len];
    let mut inner = vec![0; len];
    for level in 0..levels {
        let half = len >> (level + 1);
        let mut mark = |stage: usize, bit: usize, is_exchanged: bool| {
            for bit in [bit, bit ^ half] {
                words[(stage * len + bit) / 64] ^= u64::from(is_exchanged) << (bit % 64);
            }
        };
        sources.iter().zip(0..).for_each(|(&source, target)| targets[source as usize] = target);
        inner.fill(u32::MAX);
        for start in 0..len {
            let mut target = start;
            while inner[target & !half] == u32::MAX {
                let source = sources[target] as usize;
                let other = sources[target ^ half];
                mark(level, source, source & half != 0);
                mark(2 * levels - 2 - level, target, target & half != 0);
                inner[target & !half] = (source & !half) as u32;
                inner[target | half] = other | half as u32;
                target = targets[other as usize ^ half];
            }
        }
        core::mem::swap(&mut sources, &mut inner);
    }
    masks
}

impl Permutation {
    /// The permutation whose output component `i` is input component `sources[i]`.
    ///
    /// ```
    /// use holofn_bits::{BitVector, Permutation};
    ///
    /// let vector = BitVector::from_fn(3, |i| i == 0)?;
    /// assert!(Permutation::new(&[2, 0, 1])?.permute(&vector)?.signs().eq([1, -1, 1]));
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `sources` is empty, is longer than [`MAX_DIM`](crate::MAX_DIM), or does not name each
    /// index below its length exactly once.
    pub fn new(sources: &[usize]) -> Result<Self> {
        let len = sources.len();
        check_dim(len)?;
        let mut seen = vec![false; len];
        for &index in sources {
            if core::mem::replace(seen.get_mut(index).ok_or(Error::Index { index, len })?, true) {
                return Err(Error::Invalid("a permutation names each component exactly once"));
            }
        }
        let sources: Box<[u32]> = sources.iter().map(|&index| index as u32).collect();
        let masks = if network_width(len) <= MAX_BLOCKS { route(&sources) } else { Vec::new() };
        Ok(Self { sources, masks })
    }

    /// A uniformly random permutation.
    ///
    /// # Errors
    /// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM).
    pub fn random(dim: usize, random: &mut Random) -> Result<Self> {
        check_dim(dim)?;
        Self::new(&random.order(dim))
    }

    /// The number of components.
    pub fn dim(&self) -> usize {
        self.sources.len()
    }

    /// The input component of each output component.
    pub fn sources(&self) -> impl ExactSizeIterator<Item = usize> {
        self.sources.iter().map(|&source| source as usize)
    }

    /// The permutation that undoes this one.
    pub fn inverse(&self) -> Self {
        let mut sources = self.sources.clone();
        self.sources.iter().zip(0..).for_each(|(&source, index)| sources[source as usize] = index);
        let stages = self.masks.chunks(network_width(sources.len()));
        Self { masks: stages.rev().flatten().copied().collect(), sources }
    }

    /// A reordered copy of `vector`.
    ///
    /// # Errors
    /// If `vector` has another dimension.
    pub fn permute<'a>(&self, vector: impl Into<BitView<'a>>) -> Result<BitVector> {
        let mut out = BitVector::new(self.sources.len())?;
        self.permute_into(vector, &mut out)?;
        Ok(out)
    }

    /// [`permute`](Self::permute) into a buffer.
    ///
    /// # Errors
    /// If `vector` or `out` has another dimension.
    pub fn permute_into<'a>(
        &self,
        vector: impl Into<BitView<'a>>,
        out: &mut BitVector,
    ) -> Result<()> {
        let vector = vector.into();
        same_dim(self.sources.len(), vector.dim)?;
        same_dim(vector.dim, out.dim)?;
        let width = network_width(vector.dim);
        if width <= SMALL_BLOCKS {
            self.exchange::<SMALL_BLOCKS>(vector.blocks, &mut out.blocks);
        } else if width <= MAX_BLOCKS {
            self.exchange::<MAX_BLOCKS>(vector.blocks, &mut out.blocks);
        } else {
            self.gather(vector.words(), out);
        }
        Ok(())
    }

    fn exchange<const ROOM: usize>(&self, from: &[Block], out: &mut [Block]) {
        let bits = &mut [Block::default(); ROOM][..from.len().next_power_of_two()];
        bits[..from.len()].copy_from_slice(from);
        Kernels::active().exchange(bits, &self.masks);
        out.copy_from_slice(&bits[..from.len()]);
    }

    fn gather(&self, from: &[u64], out: &mut BitVector) {
        let bit = |source: u32| from[source as usize / 64] >> (source % 64) & 1;
        out.edit_words(|words| {
            for (word, sources) in words.iter_mut().zip(self.sources.chunks(64)) {
                *word = sources.iter().rev().fold(0, |word, &source| word << 1 | bit(source));
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn routed_masks_carry_each_index_to_its_place() {
        for dim in [1, 5, 512, 513, 2000] {
            let order = Random::new(dim as u64).order(dim);
            let sources: Vec<u32> = order.iter().map(|&source| source as u32).collect();
            let masks = route(&sources);
            let words: &[u64] = bytemuck::cast_slice(&masks);
            let len = network_width(dim) * BLOCK_BITS;
            let levels = len.ilog2() as usize;
            let mut indices: Vec<usize> = (0..len).collect();
            for (stage, mask) in words.chunks(len / 64).enumerate() {
                let distance = 1usize << stage.abs_diff(levels - 1);
                let is_exchanged = |i: usize| mask[i / 64] >> (i % 64) & 1 == 1;
                let source = |i: usize| if is_exchanged(i) { i ^ distance } else { i };
                indices = (0..len).map(|i| indices[source(i)]).collect();
            }
            assert_eq!(indices[..dim], order[..], "{dim} components");
            assert!(indices[dim..].iter().copied().eq(dim..len), "padding of {dim} components");
        }
    }
}
