use std::ops::RangeInclusive;

use holofn_bits::{Accumulator, BitMatrix, BitVector, Random, codebook};

use crate::budget::{Budget, Cost};
use crate::error::{Result, check_limit, count_rows, ensure};
use crate::{Options, limits};

const KEYS: u64 = u64::from_le_bytes(*b"rec.keys");
const LEVELS: u64 = u64::from_le_bytes(*b"rec.lvls");

/// Encodes rows of numbers. Each feature's key is bound to the level of its value, and the products
/// are bundled.
///
/// A value beyond its range counts as the nearer end. NaN is missing, and its feature is left out.
///
/// ```
/// use holofn::Options;
/// use holofn::hdc::Records;
///
/// let records = Records::new(vec![0.0..=1.0; 3], 100, Options::default())?;
/// let rows = records.encode(&[0.1, 0.5, 0.9, 0.15, 0.5, 0.85, 0.9, 0.0, 0.1])?;
/// assert!(rows.row(0).inner(rows.row(1))? > 0.9 && rows.row(0).inner(rows.row(2))? < 0.5);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Records {
    ranges: Vec<RangeInclusive<f64>>,
    keys: BitMatrix,
    levels: BitMatrix,
    options: Options,
}

impl Records {
    /// An encoder with one range for each feature, which is cut into `levels` even steps.
    ///
    /// # Errors
    /// If there is no range, a range is reversed or not finite, `levels` is not from 2 to
    /// [`limits::CELLS`], or the dimension or the size of the keys and levels is outside the
    /// [`limits`].
    pub fn new(ranges: Vec<RangeInclusive<f64>>, levels: usize, options: Options) -> Result<Self> {
        Self::within(ranges, levels, options, Budget::UNLIMITED)
    }

    pub(crate) fn within(
        ranges: Vec<RangeInclusive<f64>>,
        levels: usize,
        options: Options,
        budget: Budget,
    ) -> Result<Self> {
        options.check()?;
        ensure!(!ranges.is_empty(), "a record needs one feature at least");
        ensure!(
            (2..=limits::CELLS).contains(&levels),
            "a record takes 2 to {} levels, not {levels}",
            limits::CELLS
        );
        for (index, range) in ranges.iter().enumerate() {
            let length = range.end() - range.start();
            ensure!(
                length.is_finite() && length >= 0.0,
                "feature {index} has the range {range:?}, which is no finite interval"
            );
        }
        let dim = options.dim();
        let bytes = (ranges.len() + levels).saturating_mul(dim.next_multiple_of(512) / 8);
        check_limit("bytes of keys and levels", bytes, limits::MODEL_BYTES)?;
        let drawing = (10.0 * levels as f64 + 60.0) * dim as f64;
        budget.admit(Cost::of_memory((bytes + 20 * dim) as f64) + Cost::of_time(drawing))?;
        Ok(Self {
            keys: Random::stream(options.seed(), KEYS).matrix(ranges.len(), dim)?,
            levels: codebook::level(levels, dim, &mut Random::stream(options.seed(), LEVELS))?,
            ranges,
            options,
        })
    }

    /// The number of components.
    pub fn dim(&self) -> usize {
        self.options.dim()
    }

    /// The dimension and the seed.
    pub fn options(&self) -> Options {
        self.options
    }

    /// The range of each feature.
    pub fn ranges(&self) -> &[RangeInclusive<f64>] {
        &self.ranges
    }

    /// The vector of each feature.
    pub fn keys(&self) -> &BitMatrix {
        &self.keys
    }

    /// The vector of each level. The first and the last are orthogonal.
    pub fn levels(&self) -> &BitMatrix {
        &self.levels
    }

    /// One vector for each row of `values`, which holds row after row.
    ///
    /// # Errors
    /// If the values do not make whole rows, or there is not enough memory for the vectors.
    pub fn encode(&self, values: &[f64]) -> Result<BitMatrix> {
        let features = self.ranges.len();
        let size = (count_rows(values, features)?, self.dim(), values.len() * self.dim() / 400);
        BitMatrix::build(
            size,
            || Ok(Accumulator::new(self.dim())?),
            |sum, row, out| self.write(&values[row * features..][..features], sum, out),
        )
    }

    fn write(&self, row: &[f64], sum: &mut Accumulator, out: &mut BitVector) -> Result<()> {
        let last = self.levels.len() - 1;
        let level = |value: f64, range: &RangeInclusive<f64>| {
            let place = (value - range.start()) / (range.end() - range.start()) * last as f64;
            // Adding 2⁵² rounds halves to even, as Torchhd does. A range of one point gives level
            // 0.
            let place = if place > 0.0 { place.min(last as f64) } else { 0.0 };
            (place + (1u64 << 52) as f64).to_bits() as u32 as usize
        };
        let fields = self.keys.rows().zip(row.iter().zip(&self.ranges));
        let given = fields.filter(|(_, (value, _))| !value.is_nan());
        sum.clear();
        sum.add_all_bound(
            given.map(|(key, (&value, range))| (key, self.levels.row(level(value, range)))),
        )?;
        Ok(sum.majority_into(out)?)
    }
}
