//! Valid values from a fuzzer's bytes.

use arbitrary::{Arbitrary, Error, Result, Unstructured};

use crate::{BitMatrix, BitVector, Random};

/// Enough blocks to reach every branch of every kernel.
const LARGEST_DIM: usize = 12_000;

/// An arbitrary dimension. Most are small, so that a harness stays fast.
fn dim(input: &mut Unstructured<'_>) -> Result<usize> {
    let most = *input.choose(&[130, 600, 2100, LARGEST_DIM])?;
    input.int_in_range(1..=most)
}

impl BitVector {
    /// An arbitrary vector of a given dimension, for harnesses that need several to match.
    /// Each word is random, constant or taken from the input, so short inputs reach long vectors.
    ///
    /// # Errors
    /// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM).
    pub fn arbitrary_with_dim(input: &mut Unstructured<'_>, dim: usize) -> Result<Self> {
        let mut random = Random::new(input.arbitrary::<u16>()?.into());
        let mut vector = Self::random(dim, &mut random).map_err(|_| Error::IncorrectFormat)?;
        vector.edit_words(|words| {
            match input.int_in_range(0..=3)? {
                0 => {}
                1 => words.fill(0),
                _ => words.fill(u64::MAX),
            }
            for _ in 0..input.int_in_range(0..=4)? {
                words[input.choose_index(words.len())?] = input.arbitrary()?;
            }
            Ok(())
        })?;
        Ok(vector)
    }
}

impl<'a> Arbitrary<'a> for BitVector {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let dim = dim(input)?;
        Self::arbitrary_with_dim(input, dim)
    }
}

impl<'a> Arbitrary<'a> for BitMatrix {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let dim = dim(input)?;
        let mut matrix = Self::new(dim).map_err(|_| Error::IncorrectFormat)?;
        for _ in 0..input.int_in_range(0..=40)? {
            let row = BitVector::arbitrary_with_dim(input, dim)?;
            matrix.push(&row).map_err(|_| Error::IncorrectFormat)?;
        }
        Ok(matrix)
    }
}
