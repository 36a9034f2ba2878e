//! Sets of vectors that stand for symbols, magnitudes and angles.
//!
//! ```
//! use holofn_bits::{Random, codebook};
//!
//! let levels = codebook::level(11, 1000, &mut Random::new(0))?;
//! assert_eq!(levels.row(2).inner(levels.row(5))?, 0.7);
//! # Ok::<(), holofn_bits::Error>(())
//! ```

use holofn_kernels::parallel;

use crate::error::Result;
use crate::{BitMatrix, BitVector, Random};

/// Unrelated vectors.
///
/// ```
/// use holofn_bits::{Random, codebook};
///
/// let letters = codebook::random(26, 10_240, &mut Random::new(0))?;
/// assert!(letters.row(0).inner(letters.row(1))?.abs() < 0.05);
/// # Ok::<(), holofn_bits::Error>(())
/// ```
///
/// # Errors
/// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM), or memory cannot hold the rows.
pub fn random(count: usize, dim: usize, random: &mut Random) -> Result<BitMatrix> {
    build(count, dim, |_| BitVector::random(dim, random))
}

/// Vectors whose inner product falls linearly with the distance between their indices, to 0
/// between the first and the last.
///
/// ```
/// use holofn_bits::{Random, codebook};
///
/// let levels = codebook::level(5, 10_240, &mut Random::new(0))?;
/// assert!((levels.row(0).inner(levels.row(2))? - 0.5).abs() < 0.05);
/// assert!(levels.row(0).inner(levels.row(4))?.abs() < 0.05);
/// # Ok::<(), holofn_bits::Error>(())
/// ```
///
/// # Errors
/// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM), or memory cannot hold the rows.
pub fn level(count: usize, dim: usize, random: &mut Random) -> Result<BitMatrix> {
    flips_of_half(count, dim, random, |index, threshold| threshold < fraction(index, count))
}

/// Like [`level`], but around a circle: the last is next to the first, and opposite ones have
/// inner product 0.
///
/// ```
/// use holofn_bits::{Random, codebook};
///
/// let hours = codebook::circular(12, 1200, &mut Random::new(0))?;
/// assert_eq!(hours.row(0).inner(hours.row(6))?, 0.0);
/// assert_eq!(hours.row(0).hamming(hours.row(11))?, 100);
/// # Ok::<(), holofn_bits::Error>(())
/// ```
///
/// # Errors
/// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM), or memory cannot hold the rows.
pub fn circular(count: usize, dim: usize, random: &mut Random) -> Result<BitMatrix> {
    flips_of_half(count, dim, random, |index, threshold| {
        let ahead = index as f64 / count as f64 - threshold;
        ahead - libm::floor(ahead) < 0.5
    })
}

/// Vectors that go from all −1 to all +1, filling from the first component.
///
/// ```
/// let steps = holofn_bits::codebook::thermometer(5, 4)?;
/// assert!(steps.row(1).signs().eq([1, -1, -1, -1]));
/// # Ok::<(), holofn_bits::Error>(())
/// ```
///
/// # Errors
/// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM), or memory cannot hold the rows.
pub fn thermometer(count: usize, dim: usize) -> Result<BitMatrix> {
    build(count, dim, |index| {
        let filled = libm::round(fraction(index, count) * dim as f64) as usize;
        BitVector::from_fn(dim, |component| component >= filled)
    })
}

fn fraction(index: usize, count: usize) -> f64 {
    index as f64 / (count - 1).max(1) as f64
}

/// Gives each of half of the components a threshold, spread evenly over (0, 1). Row `index` is one
/// random vector with those components flipped for which `is_flipped(index, threshold)`.
fn flips_of_half(
    count: usize,
    dim: usize,
    random: &mut Random,
    is_flipped: impl Fn(usize, f64) -> bool,
) -> Result<BitMatrix> {
    let base = BitVector::random(dim, random)?;
    let ranks = random.order(dim);
    let half = dim / 2;
    build(count, dim, |index| {
        let threshold = |component: usize| (ranks[component] as f64 + 0.5) / half as f64;
        BitVector::from_fn(dim, |i| ranks[i] < half && is_flipped(index, threshold(i)))?.bind(&base)
    })
}

fn build(
    count: usize,
    dim: usize,
    mut row: impl FnMut(usize) -> Result<BitVector>,
) -> Result<BitMatrix> {
    let mut matrix = BitMatrix::with_rows(count, dim)?;
    for index in 0..count {
        parallel::checkpoint();
        matrix.set(index, &row(index)?)?;
    }
    Ok(matrix)
}
