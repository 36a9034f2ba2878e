//! Operations on all rows of a matrix at once. Large ones run in parallel.

use alloc::vec::Vec;

use holofn_kernels::parallel;

use crate::error::{Error, Result, check_size, same_dim};
use crate::{BitMatrix, BitVector, BitView, Permutation, Random};

/// The rough time of one run of rows. Each run starts at a checkpoint, which should come about
/// every millisecond.
const RUN_NANOS: usize = 1_000_000;
/// The most rows in one run, however cheap they are.
const MAX_RUN_ROWS: usize = 4096;

impl BitMatrix {
    /// A copy of some vectors of one dimension. There must be one at least.
    ///
    /// # Errors
    /// If there are no rows, their dimensions differ, or memory cannot hold the result.
    pub fn from_rows<'a>(rows: impl IntoIterator<Item: Into<BitView<'a>>>) -> Result<Self> {
        let mut rows = rows.into_iter().map(Into::<BitView>::into).peekable();
        let first =
            rows.peek().ok_or(Error::Invalid("no rows were given, so the dimension is unknown"))?;
        let mut matrix = Self::new(first.dim)?;
        rows.try_for_each(|row| matrix.push(row).map(drop))?;
        Ok(matrix)
    }

    /// `len` rows, each written by `write(state, index, row)`. A run of rows shares one `state`,
    /// and `nanos` is the rough time of them all. Not part of the stable interface.
    ///
    /// # Errors
    /// If `dim` is out of range, memory cannot hold the rows, or `state` or `write` fails.
    #[doc(hidden)]
    pub fn build<S, E: From<Error> + Send>(
        (len, dim, nanos): (usize, usize, usize),
        state: impl Fn() -> core::result::Result<S, E> + Sync,
        write: impl Fn(&mut S, usize, &mut BitVector) -> core::result::Result<(), E> + Sync,
    ) -> core::result::Result<Self, E> {
        let mut matrix = Self::with_rows(len, dim)?;
        let width = matrix.width();
        let run = (len.saturating_mul(RUN_NANOS) / nanos.max(1)).clamp(1, MAX_RUN_ROWS);
        let mut runs: Vec<_> =
            matrix.blocks.chunks_mut(run * width).map(|rows| (rows, Ok(()))).collect();
        parallel::for_each_chunk(&mut runs, 1, nanos, |index, chunk| {
            let (rows, outcome) = &mut chunk[0];
            *outcome = state().and_then(|mut state| {
                let mut row = BitVector::new(dim)?;
                (index * run..).zip(rows.chunks_exact_mut(width)).try_for_each(|(index, out)| {
                    write(&mut state, index, &mut row).map(|()| out.copy_from_slice(&row.blocks))
                })
            });
        });
        runs.into_iter().try_for_each(|(_, outcome)| outcome)?;
        Ok(matrix)
    }

    /// A matrix of the same shape, with each row written by `write(index, row)`. `cost` is the
    /// rough time for one block, in nanoseconds.
    fn map(
        &self,
        cost: usize,
        write: impl Fn(usize, &mut BitVector) -> Result<()> + Sync,
    ) -> Result<Self> {
        let size = (self.len(), self.dim(), cost * self.blocks.len());
        Self::build(size, || Ok(()), |(), index, out| write(index, out))
    }

    /// The rows with these indices.
    ///
    /// ```
    /// let rows = holofn_bits::Random::new(0).matrix(3, 100)?;
    /// assert!(rows.take(&[2, 0])?.rows().eq([rows.row(2), rows.row(0)]));
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If an index is not below [`len`](Self::len), or memory cannot hold the result.
    pub fn take(&self, indices: &[usize]) -> Result<Self> {
        let size = (indices.len(), self.dim(), 8 * indices.len() * self.width());
        Self::build(size, || Ok(()), |(), index, out| out.assign(self.get(indices[index])?))
    }

    /// Each row bound to `key`.
    ///
    /// # Errors
    /// If `key` has another dimension, or memory cannot hold the result.
    pub fn bind<'a>(&self, key: impl Into<BitView<'a>>) -> Result<Self> {
        let key = key.into();
        same_dim(self.dim(), key.dim)?;
        self.map(8, |index, out| self.row(index).bind_into(key, out))
    }

    /// Each row bound to the same row of `other`.
    ///
    /// # Errors
    /// If `other` has another dimension or number of rows, or memory cannot hold the result.
    pub fn bind_rows(&self, other: &Self) -> Result<Self> {
        same_dim(self.dim(), other.dim())?;
        check_size("rows", self.len(), other.len())?;
        self.map(8, |index, out| self.row(index).bind_into(other.row(index), out))
    }

    /// Each row [rotated](crate::Bits::rotate).
    ///
    /// # Errors
    /// If memory cannot hold the result.
    pub fn rotate(&self, by: isize) -> Result<Self> {
        self.map(8, |index, out| self.row(index).rotate_into(by, out))
    }

    /// Each row permuted.
    ///
    /// # Errors
    /// If the permutation has another dimension, or memory cannot hold the result.
    pub fn permute(&self, permutation: &Permutation) -> Result<Self> {
        same_dim(permutation.dim(), self.dim())?;
        self.map(50, |index, out| permutation.permute_into(self.row(index), out))
    }
}

impl Random {
    /// The next vector of independent, uniform signs.
    ///
    /// # Errors
    /// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM).
    pub fn vector(&mut self, dim: usize) -> Result<BitVector> {
        let mut vector = BitVector::new(dim)?;
        vector.randomize(self);
        Ok(vector)
    }

    /// The next `len` vectors of independent, uniform signs. Their bits differ from those of `len`
    /// calls of [`vector`](Self::vector).
    ///
    /// # Errors
    /// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM), or memory cannot hold the rows.
    pub fn matrix(&mut self, len: usize, dim: usize) -> Result<BitMatrix> {
        let mut matrix = BitMatrix::with_rows(len, dim)?;
        matrix.randomize(self);
        Ok(matrix)
    }

    /// Rows whose components are −1 with the chance `negative`, to the nearest 2⁻³².
    ///
    /// ```
    /// let rows = holofn_bits::Random::new(0).biased(1, 10_000, 0.25)?;
    /// let negatives = rows.row(0).signs().filter(|&sign| sign < 0).count();
    /// assert!(negatives.abs_diff(2500) < 250);
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `negative` is not between 0 and 1, `dim` is out of range, or memory cannot hold the rows.
    pub fn biased(&mut self, len: usize, dim: usize, negative: f64) -> Result<BitMatrix> {
        if !(0.0..=1.0).contains(&negative) {
            return Err(Error::Invalid("the chance of -1 must be between 0 and 1"));
        }
        let digits = libm::round(negative * (1u64 << 32) as f64) as u64;
        let seed = self.word();
        let size = (len, dim, len.saturating_mul(dim) / 4);
        BitMatrix::build(
            size,
            || BitVector::new(dim),
            |coins, index, out| {
                let mut random = Self::stream(seed, index as u64);
                out.edit_words(|words| words.fill(0u64.wrapping_sub(digits >> 32)));
                // From the last binary digit to the first, a coin picks the digit or the result so
                // far.
                for place in digits.trailing_zeros()..32 {
                    coins.randomize(&mut random);
                    let digit = 0u64.wrapping_sub(digits >> place & 1);
                    out.edit_words(|words| {
                        words
                            .iter_mut()
                            .zip(coins.words())
                            .for_each(|(word, coin)| *word ^= (*word ^ digit) & coin);
                    });
                }
                Ok(())
            },
        )
    }
}
