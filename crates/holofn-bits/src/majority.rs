//! Majorities of vectors, with weights or by group, whose ties depend on what is bundled.

use alloc::vec;
use alloc::vec::Vec;

use holofn_kernels::{Block, FEW, Kernels, parallel};

use crate::bundle::NOTHING_TO_BUNDLE;
use crate::error::{Error, Result, check_size, same_dim};
use crate::ties::{draw, fingerprint};
use crate::{Accumulator, Aligned, BitMatrix, BitVector, BitView};

/// Adding one row is too short a step to have a checkpoint of its own.
const ROWS_PER_CHECKPOINT: usize = 1024;

/// The majority of `vectors`, component by component. Unlike [`bundle`](crate::bundle), it breaks
/// ties from a hash of the vectors. So it is repeatable, does not depend on their order, and gives
/// unrelated results for unrelated inputs.
///
/// ```
/// use holofn_bits::{Random, majority};
///
/// let rows = Random::new(0).matrix(4, 10_240)?;
/// let [a, b, c, d] = [0, 1, 2, 3].map(|index| rows.row(index));
/// assert_eq!(majority([a, b])?, majority([b, a])?);
/// assert!(majority([a, b])?.inner(&majority([c, d])?)?.abs() < 0.05);
/// # Ok::<(), holofn_bits::Error>(())
/// ```
///
/// # Errors
/// If there are no vectors, their dimensions differ, or memory cannot hold the counters.
pub fn majority<'a>(vectors: impl IntoIterator<Item: Into<BitView<'a>>>) -> Result<BitVector> {
    let vectors: Vec<BitView> = vectors.into_iter().map(Into::into).collect();
    let mut out = BitVector::new(vectors.first().ok_or(NOTHING_TO_BUNDLE)?.dim)?;
    vectors.iter().try_for_each(|vector| same_dim(out.dim, vector.dim))?;
    let rows: Vec<&[Block]> = vectors.iter().map(|vector| vector.blocks).collect();
    if rows.len() > FEW {
        let mut sum = Accumulator::for_votes(out.dim, rows.len() as u64)?;
        sum.add_all(&vectors)?;
        sum.majority_into(&mut out)?;
        return Ok(out);
    }
    Kernels::active().majority(&mut out.blocks, &rows);
    if rows.len().is_multiple_of(2) {
        draw(rows.iter().fold(0, |sum, row| fingerprint(row[0].0[0]).wrapping_add(sum)), &mut out);
        Kernels::active().majority(&mut out.blocks, &rows);
    }
    Ok(out)
}

/// Whole numbers in the proportions of `weights`, whose sums are exact in any order.
///
/// The weights are converted to fixed point, with a scale that keeps the sum of their magnitudes
/// within 2⁵³, and are then divided by their common power of two.
fn whole_weights(weights: &[f64]) -> Result<Vec<i64>> {
    let largest = weights.iter().fold(0.0, |largest, weight| weight.abs().max(largest));
    if !(weights.iter().all(|weight| weight.is_finite()) && largest >= f64::MIN_POSITIVE) {
        return Err(Error::Invalid("the weights must be finite, and not all zero"));
    }
    let power_below = f64::from_bits(largest.to_bits() >> 52 << 52);
    let scale = (1u64 << (51 - weights.len().ilog2())) as f64;
    let whole = weights.iter().map(|weight| libm::round(weight / power_below * scale) as i64);
    let shared_zeros = whole.clone().fold(0, |all, weight| all | weight).trailing_zeros();
    Ok(whole.map(|weight| weight >> shared_zeros).collect())
}

impl BitMatrix {
    /// The [`majority`] in which each row counts by its weight, which may be negative.
    ///
    /// ```
    /// let rows = holofn_bits::Random::new(0).matrix(3, 100)?;
    /// // The last row outweighs the other two together.
    /// assert_eq!(rows.weighted_majority(&[1.0, 1.0, 2.5])?.view(), rows.row(2));
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is not one weight for each row, a weight is not finite, or all are zero or
    /// subnormal.
    pub fn weighted_majority(&self, weights: &[f64]) -> Result<BitVector> {
        check_size("weights", self.len(), weights.len())?;
        let kernels = Kernels::active();
        let mut out = BitVector::new(self.dim())?;
        let mut sums = Aligned::<f64>::zeros(64 * self.words_per_row());
        let mut hash = 0;
        for (index, (row, weight)) in self.rows().zip(whole_weights(weights)?).enumerate() {
            parallel::checkpoint_every(index, ROWS_PER_CHECKPOINT);
            kernels.accumulate_f64(&mut sums, row.words(), weight as f64);
            hash = fingerprint(row.words()[0]).wrapping_mul(weight as u64).wrapping_add(hash);
        }
        out.edit_words(|words| kernels.signs(words, &sums));
        draw(hash, &mut out);
        // The drawn vector adds half a vote, which decides the ties alone.
        kernels.accumulate_f64(&mut sums, out.words(), 0.5);
        out.edit_words(|words| kernels.signs(words, &sums));
        Ok(out)
    }

    /// The [`majority`] of each group's rows. `groups` has a number for each row, and uses every
    /// number from 0 to its largest.
    ///
    /// ```
    /// let rows = holofn_bits::codebook::thermometer(4, 3)?;
    /// let bundles = rows.majority_by_group(&[0, 0, 0, 1])?;
    /// assert_eq!(bundles, rows.take(&[1, 3])?);
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is not one number for each row, a number below the largest is unused, or memory
    /// cannot hold the result.
    pub fn majority_by_group(&self, groups: &[usize]) -> Result<Self> {
        const GAP: Error = Error::Invalid("the groups must be numbered from 0, without a gap");
        check_size("groups", self.len(), groups.len())?;
        let count = groups.iter().max().map_or(0, |last| last.saturating_add(1));
        let mut members = vec![Vec::new(); count.min(self.len())];
        for (row, &group) in self.rows().zip(groups) {
            members.get_mut(group).ok_or(GAP)?.push(row);
        }
        let bundled = parallel::map(count, self.blocks.len(), |group| {
            majority(members[group].iter().copied())
        });
        let mut out = Self::new(self.dim())?;
        bundled.into_iter().try_for_each(|row| out.push(&row.map_err(|_| GAP)?).map(drop))?;
        Ok(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_weights_keep_their_proportions_at_any_scale() {
        for scale in [1.0, libm::exp2(-900.0), libm::exp2(900.0)] {
            let weights = [0.75f64, -0.5, 0.0, 2.0].map(|weight| weight * scale);
            assert_eq!(whole_weights(&weights).unwrap(), [3, -2, 0, 8]);
        }
    }

    #[test]
    fn whole_weights_sum_within_the_exact_range_of_a_float() {
        for len in [1usize, 3, 4, 1023] {
            // Weights just below a power of two come closest to the bound. The last one is odd
            // after scaling, so that no common factor is taken out.
            let mut weights = vec![1.999; len];
            weights.push(1.0 / (1u64 << (51 - (len + 1).ilog2())) as f64);
            let total: i64 = whole_weights(&weights).unwrap().iter().sum();
            assert!((1i64 << 50..=1i64 << 53).contains(&total), "{len} weights");
        }
    }
}
