//! Counts of votes for every component at once.
//!
//! The counters are bit-sliced: each row holds one binary digit of every component's count, so
//! adding a vector is a chain of XORs and ANDs over whole words. Vectors wait in a short queue, and
//! are added together by a tree of carry-save adders.

use alloc::vec;
use alloc::vec::Vec;

use holofn_kernels::{Block, Kernels};

use crate::bundle::{planes_for, vote};
use crate::error::{Error, Result, same_dim};
use crate::ties::{draw, fingerprint};
use crate::vector::clear_padding;
use crate::{BitMatrix, BitVector, BitView};

/// The length of the queue, which is the number of vectors that the carry-save tree takes.
const QUEUE: usize = 16;
/// The fields that are counted at once. The kernel lets four full groups share one ripple of their
/// carries.
const FIELDS_PER_BATCH: usize = 4 * QUEUE;
/// The largest total weight, with which every sum still fits in an `i64`.
const MAX_VOTES: u64 = i64::MAX as u64;

/// A running, exact sum of ±1 vectors. After [`new`](Self::new), nothing allocates except the
/// methods that return a new vector.
///
/// ```
/// use holofn_bits::{Accumulator, Random, codebook};
///
/// let items = codebook::random(3, 1000, &mut Random::new(0))?;
/// let mut sum = Accumulator::new(1000)?;
/// sum.add(items.row(0))?;
/// sum.add_weighted(items.row(1), 70_000)?;
/// sum.add(items.row(2))?;
/// sum.add_weighted(items.row(1), -70_000)?;
/// sum.subtract(items.row(2))?;
/// assert_eq!(sum.bundle(0).view(), items.row(0));
/// # Ok::<(), holofn_bits::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Accumulator {
    /// Row `p` holds bit `p` of each component's count of −1 votes. To subtract is to vote for
    /// the opposite, so counts only grow and need no sign.
    planes: BitMatrix,
    queue: BitMatrix,
    queued: usize,
    /// All votes, the queued ones included.
    votes: u64,
    /// The most votes that the planes can count.
    limit: u64,
    /// The weighted sum of the vectors' fingerprints.
    hash: u64,
}

impl Accumulator {
    /// A sum of nothing.
    ///
    /// # Errors
    /// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM), or memory cannot hold the counters.
    pub fn new(dim: usize) -> Result<Self> {
        Self::with_limit(dim, MAX_VOTES)
    }

    /// A sum of nothing that takes a total weight of up to `limit`. It keeps one vector for each
    /// binary digit of that and sixteen more, where [`new`](Self::new) keeps 79.
    ///
    /// # Errors
    /// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM), or memory cannot hold the counters.
    pub fn with_limit(dim: usize, limit: u64) -> Result<Self> {
        let queue = BitMatrix::with_rows(QUEUE, dim)?;
        Ok(Self { queue, ..Self::for_votes(dim, limit.min(MAX_VOTES))? })
    }

    /// An accumulator with just enough planes for `votes`. It has no queue, so it serves only
    /// `add_all`.
    pub(crate) fn for_votes(dim: usize, votes: u64) -> Result<Self> {
        let planes = BitMatrix::with_rows(planes_for(votes), dim)?;
        Ok(Self { planes, queue: BitMatrix::new(dim)?, queued: 0, votes: 0, limit: votes, hash: 0 })
    }

    /// The number of components.
    pub fn dim(&self) -> usize {
        self.planes.dim()
    }

    /// Returns to the sum of nothing.
    pub fn clear(&mut self) {
        let used = self.used_blocks();
        self.planes.blocks[..used].fill(Block::default());
        self.queued = 0;
        self.votes = 0;
        self.hash = 0;
    }

    /// Adds a vector.
    ///
    /// # Errors
    /// If the vector has another dimension, or the total weight would pass the limit.
    pub fn add<'a>(&mut self, vector: impl Into<BitView<'a>>) -> Result<()> {
        let vector = vector.into();
        self.enqueue(vector.dim, |slot| slot.copy_from_slice(vector.blocks))
    }

    /// Adds `key` bound to `value`: one field of a record.
    ///
    /// # Errors
    /// If a key or a value has another dimension, or the total weight would pass the limit.
    pub fn add_bound<'a, 'b>(
        &mut self,
        key: impl Into<BitView<'a>>,
        value: impl Into<BitView<'b>>,
    ) -> Result<()> {
        let key = key.into();
        let value = value.into();
        same_dim(key.dim, value.dim)?;
        self.enqueue(key.dim, |slot| Kernels::active().xor(slot, key.blocks, value.blocks))
    }

    /// Adds several vectors, without copying them first.
    ///
    /// # Errors
    /// If a vector has another dimension, or the total weight would pass the limit.
    pub fn add_all(&mut self, vectors: &[BitView]) -> Result<()> {
        vectors.iter().try_for_each(|vector| same_dim(self.dim(), vector.dim))?;
        self.admit(self.dim(), vectors.len() as u64)?;
        vectors.iter().for_each(|vector| self.note(vector.words()[0], 1));
        let used = self.used_blocks();
        let width = self.planes.width();
        let mut rows = vectors.iter().map(|vector| vector.blocks);
        Kernels::active().count_rows(&mut self.planes.blocks[..used], width, &mut rows);
        Ok(())
    }

    /// Adds each key bound to its value, without forming the products first. After an error, only
    /// some of the fields before it have been added.
    ///
    /// # Errors
    /// If a key or a value has another dimension, or the total weight would pass the limit.
    pub fn add_all_bound<'a>(
        &mut self,
        fields: impl IntoIterator<Item = (BitView<'a>, BitView<'a>)>,
    ) -> Result<()> {
        let mut fields = fields.into_iter();
        let mut keys = [&[][..]; FIELDS_PER_BATCH];
        let mut values = [&[][..]; FIELDS_PER_BATCH];
        loop {
            let mut len = 0;
            for (key, value) in fields.by_ref().take(FIELDS_PER_BATCH) {
                same_dim(self.dim(), key.dim).and(same_dim(self.dim(), value.dim))?;
                keys[len] = key.blocks;
                values[len] = value.blocks;
                len += 1;
            }
            if len == 0 {
                return Ok(());
            }
            self.admit(self.dim(), len as u64)?;
            (0..len).for_each(|field| self.note(keys[field][0].0[0] ^ values[field][0].0[0], 1));
            let used = self.used_blocks();
            let width = self.planes.width();
            Kernels::active().count_bound(
                &mut self.planes.blocks[..used],
                width,
                &keys[..len],
                &values[..len],
            );
        }
    }

    /// Adds a vector rotated `by` places: one item of a sequence.
    ///
    /// # Errors
    /// If the vector has another dimension, or the total weight would pass the limit.
    pub fn add_rotated<'a>(&mut self, vector: impl Into<BitView<'a>>, by: isize) -> Result<()> {
        let vector = vector.into();
        self.enqueue(vector.dim, |slot| vector.rotate_blocks(by, slot))
    }

    /// Subtracts a vector.
    ///
    /// # Errors
    /// If the vector has another dimension, or the total weight would pass the limit.
    pub fn subtract<'a>(&mut self, vector: impl Into<BitView<'a>>) -> Result<()> {
        self.add_weighted(vector, -1)
    }

    /// Adds a vector `weight` times. The magnitudes of all weights may total 2⁶³ − 1.
    ///
    /// # Errors
    /// If the vector has another dimension, or the total weight would pass the limit.
    pub fn add_weighted<'a>(&mut self, vector: impl Into<BitView<'a>>, weight: i64) -> Result<()> {
        let vector = vector.into();
        let votes = weight.unsigned_abs();
        self.admit(vector.dim, votes)?;
        self.note(vector.words()[0], weight);
        for plane in (0..planes_for(votes)).filter(|plane| votes >> plane & 1 == 1) {
            self.count_at(plane, vector, weight < 0);
        }
        Ok(())
    }

    /// Adds everything that `other` holds.
    ///
    /// ```
    /// use holofn_bits::{Accumulator, BitVector};
    ///
    /// let vector = BitVector::from_fn(3, |i| i == 0)?;
    /// let mut sum = Accumulator::new(3)?;
    /// let mut other = Accumulator::new(3)?;
    /// sum.add(&vector)?;
    /// other.add_weighted(&vector, 4)?;
    /// sum.merge(&other)?;
    /// assert_eq!(sum.sums(), [-5, 5, 5]);
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `other` has another dimension, or the total weight would pass the limit.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.admit(other.dim(), other.votes)?;
        self.hash = self.hash.wrapping_add(other.hash);
        for (plane, row) in other.planes.rows().take(planes_for(other.votes)).enumerate() {
            self.count_at(plane, row, false);
        }
        other.queued_rows().for_each(|row| self.count_at(0, row, false));
        Ok(())
    }

    /// The sign of each sum, with zeros broken as in [`bundle`](crate::bundle).
    pub fn bundle(&self, tie_seed: u64) -> BitVector {
        let mut out = self.planes.row(0).to_vector();
        self.vote(tie_seed, &mut out);
        out
    }

    /// [`bundle`](Self::bundle) into a buffer.
    ///
    /// # Errors
    /// If `out` has another dimension.
    pub fn bundle_into(&self, tie_seed: u64, out: &mut BitVector) -> Result<()> {
        same_dim(self.dim(), out.dim)?;
        self.vote(tie_seed, out);
        Ok(())
    }

    /// Writes the sign of each sum, with zeros broken as in [`majority`](crate::majority).
    ///
    /// # Errors
    /// If `out` has another dimension.
    pub fn majority_into(&mut self, out: &mut BitVector) -> Result<()> {
        same_dim(self.dim(), out.dim)?;
        if self.queued > 0 {
            self.flush();
        }
        let planes = &self.planes.blocks[..self.used_blocks()];
        let width = self.planes.width();
        out.blocks.fill(Block::default());
        Kernels::active().exceeds(&mut out.blocks, planes, width, self.votes / 2);
        clear_padding(&mut out.blocks, out.dim);
        if self.votes.is_multiple_of(2) {
            draw(self.hash, out);
            Kernels::active().exceeds(&mut out.blocks, planes, width, self.votes / 2);
            clear_padding(&mut out.blocks, out.dim);
        }
        Ok(())
    }

    /// The sum of each component.
    pub fn sums(&self) -> Vec<i64> {
        let kernels = Kernels::active();
        let mut sums = vec![self.votes as i64; self.dim()];
        // Floats count exactly as far as 2⁵³, so the planes go through them 32 at a time.
        for lowest in (0..planes_for(self.votes)).step_by(32) {
            let planes = self.planes.rows().take(planes_for(self.votes)).skip(lowest).zip(0..32);
            let queued = self.queued_rows().filter(|_| lowest == 0).map(|row| (row, 0));
            let mut signed = vec![0.0; self.dim()];
            let mut total = 0.0;
            for (row, plane) in planes.chain(queued) {
                kernels.accumulate_f64(&mut signed, row.words(), f64::from(1u32 << plane));
                total += f64::from(1u32 << plane);
            }
            for (sum, signed) in sums.iter_mut().zip(signed) {
                // A −1 vote costs 2. That may wrap on the way, but the final sum is in range.
                *sum = sum.wrapping_sub(((total - signed) as i64) << lowest);
            }
        }
        sums
    }

    fn vote(&self, tie_seed: u64, out: &mut BitVector) {
        let queued = self.queued_rows().map(|row| row.blocks);
        vote(&self.planes.blocks, queued, self.votes, tie_seed, out);
    }

    fn queued_rows(&self) -> impl Iterator<Item = BitView<'_>> + Clone {
        self.queue.rows().take(self.queued)
    }

    fn used_blocks(&self) -> usize {
        planes_for(self.votes) * self.planes.width()
    }

    /// Checks the dimension and the limit, and then adds `votes` to the total.
    fn admit(&mut self, dim: usize, votes: u64) -> Result<()> {
        same_dim(self.dim(), dim)?;
        if votes > self.limit - self.votes {
            return Err(Error::Invalid(match self.limit {
                MAX_VOTES => "the accumulator's total weight would pass 2^63 - 1",
                _ => "the accumulator's total weight would pass its limit",
            }));
        }
        self.votes += votes;
        Ok(())
    }

    /// Adds 2^`plane` votes for `row`, or for its opposite.
    fn count_at(&mut self, plane: usize, row: BitView, negate: bool) {
        let planes = plane * self.planes.width()..self.used_blocks();
        Kernels::active().count_row(&mut self.planes.blocks[planes], row.blocks, negate);
    }

    fn enqueue(&mut self, dim: usize, write: impl FnOnce(&mut [Block])) -> Result<()> {
        self.admit(dim, 1)?;
        write(self.queue.row_mut(self.queued));
        self.note(self.queue.row(self.queued).words()[0], 1);
        self.queued += 1;
        if self.queued == QUEUE {
            self.flush();
        }
        Ok(())
    }

    fn flush(&mut self) {
        let used = self.used_blocks();
        let width = self.planes.width();
        let mut rows =
            self.queue.blocks.chunks_exact(width).take(core::mem::take(&mut self.queued));
        Kernels::active().count_rows(&mut self.planes.blocks[..used], width, &mut rows);
    }

    /// Adds a vector's weighted fingerprint to the hash that breaks ties.
    #[inline]
    fn note(&mut self, first_word: u64, weight: i64) {
        self.hash = fingerprint(first_word).wrapping_mul(weight as u64).wrapping_add(self.hash);
    }
}
