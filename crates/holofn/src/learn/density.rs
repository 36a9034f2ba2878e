use std::borrow::Cow;

use holofn_bits::Aligned;

use super::Distribution;
use crate::encoding::{count_points, of_functions, of_measures, plain};
use crate::error::{Error, Result, check_weights, ensure, in_range};
use crate::numeric::{add_scaled, largest_magnitude, scale};
use crate::{Encoding, Function, Space};

/// Weights beyond this or its reciprocal are counted in other units, so that their sums keep all digits.
const RANGE: f64 = f64::from_bits((1023 + 512) << 52);

/// A streaming density estimate: the sum of Δφ over the points seen, in constant memory.
///
/// It is a sum, so estimates over the same encoding merge in any order.
///
/// ```
/// use holofn::learn::Density;
/// use holofn::{Options, Space, Variable};
///
/// let space = Space::new([Variable::interval("x", 0.0..=10.0)], Options::default())?;
/// let (mut here, mut there) = (Density::new(&space), Density::new(&space));
/// here.update(&[1.0, 2.0, 3.0])?;
/// there.update(&[8.0])?;
/// here.merge(&there)?;
/// assert!((here.distribution()?.probability(&[0.0..=5.0])? - 0.75).abs() < 1e-3);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Density<E: Encoding = Space> {
    pub(crate) encoding: E,
    pub(crate) sum: Aligned<f64>,
    pub(crate) count: u64,
    pub(crate) weight: f64,
    /// The sum and the weight are in units of [`RANGE`] to this power, which is −1, 0 or 1.
    pub(crate) exponent: i32,
}

impl<E: Encoding> Density<E> {
    /// An estimate that has seen nothing.
    pub fn new(encoding: &E) -> Self {
        Self {
            encoding: of_functions(encoding),
            sum: Aligned::zeros(encoding.dim()),
            count: 0,
            weight: 0.0,
            exponent: 0,
        }
    }

    /// The encoding.
    pub fn encoding(&self) -> &E {
        &self.encoding
    }

    /// The number of points seen.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Adds points. Large batches are fastest. After an error, nothing was added.
    pub fn update(&mut self, points: &[E::Coordinate]) -> Result<()> {
        let count = count_points(&self.encoding, points)?;
        let sum = plain::sum(&self.encoding, points, &vec![1.0; count])?;
        self.absorb(&sum, count as u64, count as f64, 0)
    }

    /// Adds points, each of which counts as often as its weight says. In a [`Space`], one of weight
    /// zero may lie outside the domain.
    pub fn update_weighted(&mut self, points: &[E::Coordinate], weights: &[f64]) -> Result<()> {
        let count = count_points(&self.encoding, points)?;
        check_weights(weights, count)?;
        let largest = largest_magnitude(weights);
        let exponent = i32::from(largest > RANGE) - i32::from(largest < RANGE.recip());
        let mut weights = Cow::from(weights);
        if exponent != 0 {
            scale(weights.to_mut(), RANGE.powi(-exponent));
        }
        let sum = plain::sum(&self.encoding, points, &weights).or_else(|error| {
            let (points, weights) = self.encoding.with_weight(points, &weights).ok_or(error)?;
            plain::sum(&self.encoding, &points, &weights)
        })?;
        self.absorb(&sum, count as u64, weights.iter().sum(), exponent)
    }

    /// Adds everything that `other` has seen. Both must have the same encoding.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        match self.encoding.difference(&other.encoding) {
            Some(how) => Err(Error::EncodingMismatch(how)),
            None => self.absorb(&other.sum, other.count, other.weight, other.exponent),
        }
    }

    /// The estimated density as a function: the transform of the empirical measure. Under joint
    /// sampling it is nowhere negative, and is scaled so that it integrates to exactly 1.
    pub fn to_function(&self) -> Result<Function<E>> {
        ensure!(self.count > 0, "the density has seen no points");
        ensure!(self.weight > 0.0, "every point of the density has weight zero");
        let mut mean = self.sum.clone();
        scale(&mut mean, 1.0 / self.weight);
        let function = Function::new(&of_measures(&self.encoding), mean, 0.0)?;
        if !self.encoding.keeps_measures_positive() {
            return Ok(function);
        }
        // With few phases, a point near an end has slightly more or less than its mass.
        function.scale(1.0 / function.integral()?)
    }

    fn absorb(&mut self, sum: &[f64], count: u64, weight: f64, exponent: i32) -> Result<()> {
        let parts = [(self.weight, self.exponent), (weight, exponent)];
        let common = parts.iter().filter(|part| part.0 > 0.0).map(|part| part.1).max().unwrap_or(0);
        let [old, new] = parts.map(|part| RANGE.recip().powi((common - part.1).max(0)));
        in_range(new * largest_magnitude(sum) + old * largest_magnitude(&self.sum))?;
        let weight = in_range(old * self.weight + new * weight)?;
        self.count = self.count.checked_add(count).ok_or(Error::Range)?;
        self.weight = weight;
        self.exponent = common;
        if old != 1.0 {
            scale(&mut self.sum, old);
        }
        add_scaled(&mut self.sum, new, sum);
        Ok(())
    }
}

impl Density {
    /// The estimate so far, ready for questions.
    pub fn distribution(&self) -> Result<Distribution> {
        Distribution::new(&self.to_function()?)
    }
}
