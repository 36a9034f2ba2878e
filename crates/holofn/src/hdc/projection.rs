//! Sign random projections (SimHash) without a matrix, by randomized Hadamard transforms.
//!
//! Random signs followed by a Walsh–Hadamard transform make a rotation that costs n·log n. Two of
//! them spread any input evenly over its components. After that, one more rotation for each n bits
//! of the output behaves like n Gaussian hyperplanes.

use holofn_bits::{Aligned, BitMatrix, Random};
use holofn_kernels::{BLOCK_BITS, Kernels};

use crate::Options;
use crate::budget::{Budget, Cost};
use crate::error::{Error, Result, count_rows, ensure};

const SIGNS: u64 = u64::from_le_bytes(*b"projects");
const MAX_FEATURES: usize = 1 << 20;
/// The rotations that spread an input evenly over its components, and that all output bits share.
const SHARED_ROTATIONS: usize = 2;

/// Encodes float vectors by the sides of random hyperplanes on which they lie. The Hamming distance
/// over D estimates the angle between two of them over π.
///
/// ```
/// use holofn::Options;
/// use holofn::hdc::Projection;
///
/// let rows = Projection::new(2, Options::default())?.encode(&[1.0, 0.0, 3.0, 3.0])?;
/// assert!((f64::from(rows.row(0).hamming(rows.row(1))?) / 10_240.0 - 0.25).abs() < 0.02);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Projection {
    features: usize,
    /// A row for each rotation, the two shared ones first.
    signs: BitMatrix,
    options: Options,
}

impl Projection {
    /// An encoder of vectors with this many numbers.
    ///
    /// # Errors
    /// If the dimension is not from 1 to [`limits::DIM`](crate::limits::DIM), or `features` is not
    /// from 1 to 2²⁰.
    pub fn new(features: usize, options: Options) -> Result<Self> {
        Self::within(features, options, Budget::UNLIMITED)
    }

    pub(crate) fn within(features: usize, options: Options, budget: Budget) -> Result<Self> {
        options.check()?;
        ensure!(
            (1..=MAX_FEATURES).contains(&features),
            "a projection takes 1 to {MAX_FEATURES} features, not {features}"
        );
        // Fewer terms would make sums that are far from Gaussian.
        let size = features.next_power_of_two().max(BLOCK_BITS);
        budget.admit(Cost::of_memory((options.dim() + 32 * size) as f64))?;
        let signs = Random::stream(options.seed(), SIGNS)
            .matrix(SHARED_ROTATIONS + options.dim().div_ceil(size), size)?;
        Ok(Self { features, signs, options })
    }

    /// The number of components.
    pub fn dim(&self) -> usize {
        self.options.dim()
    }

    /// The dimension and the seed.
    pub fn options(&self) -> Options {
        self.options
    }

    /// The numbers of one input vector.
    pub fn features(&self) -> usize {
        self.features
    }

    /// One vector for each row of `values`, which holds row after row.
    ///
    /// # Errors
    /// If the values do not make whole rows, or one of them is not finite.
    pub fn encode(&self, values: &[f64]) -> Result<BitMatrix> {
        let kernels = Kernels::active();
        let rows = count_rows(values, self.features)?;
        let size = self.signs.dim();
        let rotate = |values: &mut [f64], rotation: usize| {
            kernels.negate_f64(values, self.signs.row(rotation).words());
            kernels.hadamard(values, size);
        };
        let buffers = || Ok([(); 2].map(|()| Aligned::<f64>::zeros(size)));
        BitMatrix::build(
            (rows, self.dim(), rows * self.signs.len() * size),
            buffers,
            |[spread, rotated], index, out| {
                let row = &values[index * self.features..][..self.features];
                if let Some(column) = row.iter().position(|value| !value.is_finite()) {
                    return Err(Error::Invalid(format!(
                        "row {index} has {} as feature {column}",
                        row[column]
                    )));
                }
                // Scaling by the largest keeps the sums in range.
                let largest = row.iter().fold(f64::MIN_POSITIVE, |most, value| {
                    if value.abs() > most { value.abs() } else { most }
                });
                spread.iter_mut().zip(row).for_each(|(scaled, value)| *scaled = value / largest);
                spread[self.features..].fill(0.0);
                (0..SHARED_ROTATIONS).for_each(|rotation| rotate(spread, rotation));
                out.edit_words(|words| {
                    for (words, rotation) in words.chunks_mut(size / 64).zip(SHARED_ROTATIONS..) {
                        rotated.copy_from_slice(spread);
                        rotate(rotated, rotation);
                        kernels.signs(words, rotated);
                    }
                });
                Ok(())
            },
        )
    }
}
