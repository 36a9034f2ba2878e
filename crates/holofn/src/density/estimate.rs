//! A kernel density estimate that is kept as one sum of vectors.

use std::borrow::Cow;
use std::fmt;
use std::sync::OnceLock;

use holofn_bits::Aligned;

use super::Distribution;
use super::cumulative::negative_mass;
use super::record::{Recording, Totals};
use crate::encoding::{count_points, of_functions, of_measures, plain};
use crate::error::{Error, Result, check_len, check_weights, ensure, in_range};
use crate::numeric::{add_scaled, largest_magnitude, scale};
use crate::{Encoding, Function, Space};

/// Weights beyond this or its reciprocal are counted in other units, so that their sums keep all
/// digits.
const RANGE: f64 = f64::from_bits((1023 + 512) << 52);
/// A difference of two sums keeps about this share of the larger as rounding.
const ROUNDING: f64 = 1e-9;
/// The noise of a difference may go this many times as far below zero as that of its two parts.
const NOISE_MARGIN: f64 = 3.0;

/// A streaming density estimate: the sum of Δφ over the points seen, in constant memory.
///
/// It is a sum, so estimates over the same encoding merge in any order.
///
/// ```
/// use holofn::density::Density;
/// use holofn::{Options, Space, Variable};
///
/// let space = Space::new([Variable::interval("x", 0.0..=10.0)], Options::default())?;
/// let mut here = Density::new(&space);
/// let mut there = Density::new(&space);
/// here.update(&[1.0, 2.0, 3.0])?;
/// there.update(&[8.0])?;
/// here.merge(&there)?;
/// assert!((here.distribution()?.probability(&[0.0..=5.0])? - 0.75).abs() < 1e-3);
/// # Ok::<(), holofn::Error>(())
/// ```
pub struct Density<E: Encoding = Space> {
    pub(crate) encoding: E,
    pub(crate) sum: Aligned<f64>,
    pub(crate) count: u64,
    pub(crate) weight: f64,
    /// The sum and the weight are in units of [`RANGE`] to this power, which is −1, 0 or 1.
    pub(crate) exponent: i32,
    pub(crate) outside: u64,
    pub(crate) missing: u64,
    /// The recorded points that are not yet in `sum` and the counts.
    recording: OnceLock<Box<Recording>>,
}

/// A snapshot, which later recording does not change.
impl<E: Encoding> Clone for Density<E> {
    fn clone(&self) -> Self {
        let mut copy = Self {
            encoding: self.encoding.clone(),
            sum: self.sum.clone(),
            recording: OnceLock::new(),
            ..*self
        };
        self.recording.get().into_iter().for_each(|live| copy.add_recorded(live.totals(false)));
        copy
    }
}

impl<E: Encoding + fmt::Debug> fmt::Debug for Density<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Density({} points on {:?})", self.count(), self.encoding)
    }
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
            outside: 0,
            missing: 0,
            recording: OnceLock::new(),
        }
    }

    /// The encoding.
    pub fn encoding(&self) -> &E {
        &self.encoding
    }

    /// The number of points seen.
    pub fn count(&self) -> u64 {
        self.count.saturating_add(self.recorded()[0])
    }

    /// How many recorded points lay outside the domain. They are no part of the estimate.
    pub fn outside(&self) -> u64 {
        self.outside.saturating_add(self.recorded()[1])
    }

    /// How many recorded points had a coordinate that is not a number. They are no part of the
    /// estimate.
    pub fn missing(&self) -> u64 {
        self.missing.saturating_add(self.recorded()[2])
    }

    fn recorded(&self) -> [u64; 3] {
        self.recording.get().map_or([0; 3], |recording| recording.counts())
    }

    /// This estimate with its recorded points added to `sum` and the counts.
    pub(crate) fn settled(&self) -> Cow<'_, Self> {
        if self.recording.get().is_some() { Cow::Owned(self.clone()) } else { Cow::Borrowed(self) }
    }

    fn settle(&mut self) {
        if let Some(totals) = self.recording.get().map(|recording| recording.totals(true)) {
            self.add_recorded(totals);
        }
    }

    fn add_recorded(&mut self, totals: Totals) {
        // This fails only for sums so near the largest float that counts could not change them.
        let _ = self.absorb(&totals.sum, totals.count, totals.count as f64, 0);
        self.add_excluded(totals.outside, totals.missing);
    }

    fn add_excluded(&mut self, outside: u64, missing: u64) {
        self.outside = self.outside.saturating_add(outside);
        self.missing = self.missing.saturating_add(missing);
    }

    /// Adds points. Large batches are fastest. After an error, nothing was added.
    ///
    /// # Errors
    /// Fails if the coordinates do not make whole points, or if a point is outside the domain.
    pub fn update(&mut self, points: &[E::Coordinate]) -> Result<()> {
        let count = count_points(&self.encoding, points)?;
        let sum = plain::sum(&self.encoding, points, &vec![1.0; count])?;
        self.absorb(&sum, count as u64, count as f64, 0)
    }

    /// Adds points, each of which counts as often as its weight says. In a [`Space`], one of weight
    /// zero may lie outside the domain.
    ///
    /// ```
    /// use holofn::density::Density;
    /// use holofn::{Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=10.0)], Options::default())?;
    /// let mut density = Density::new(&space);
    /// density.update_weighted(&[2.0, 8.0], &[3.0, 1.0])?;
    /// assert!((density.distribution()?.probability(&[0.0..=5.0])? - 0.75).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails as [`update`](Self::update) does, or if there is not one finite weight of at least
    /// zero for each point.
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
    ///
    /// # Errors
    /// Fails if the encodings differ, or if the sums or the count overflow.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.check_encoding(other)?;
        let other = other.settled();
        self.absorb(&other.sum, other.count, other.weight, other.exponent)?;
        self.add_excluded(other.outside, other.missing);
        Ok(())
    }

    pub(crate) fn check_encoding(&self, other: &Self) -> Result<()> {
        self.encoding
            .difference(&other.encoding)
            .map_or(Ok(()), |how| Err(Error::EncodingMismatch(how)))
    }

    /// Multiplies the weight of every point so far by a `factor` from 0 to 1, so that later points
    /// count for more. The counts stay as they are.
    ///
    /// ```
    /// use holofn::density::Density;
    /// use holofn::{Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=10.0)], Options::default())?;
    /// let mut density = Density::new(&space);
    /// density.update(&[2.0])?;
    /// density.decay(0.25)?;
    /// density.update(&[8.0])?;
    /// assert!((density.distribution()?.probability(&[0.0..=5.0])? - 0.2).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if `factor` is not from 0 to 1.
    pub fn decay(&mut self, factor: f64) -> Result<()> {
        ensure!((0.0..=1.0).contains(&factor), "a decay is a factor from 0 to 1, not {factor:?}");
        self.settle();
        let mut factor = factor;
        // A long run of decays without points goes on in smaller units.
        if self.exponent > -1 && self.weight * factor < RANGE.recip() {
            factor *= RANGE;
            self.exponent -= 1;
        }
        self.weight *= factor;
        if self.weight < RANGE.recip() {
            (self.weight, self.exponent, factor) = (0.0, 0, 0.0);
        }
        scale(&mut self.sum, factor);
        Ok(())
    }

    /// The estimated density as a function: the transform of the empirical measure. Under joint
    /// sampling it is nowhere negative, and is scaled so that it integrates to exactly 1.
    ///
    /// # Errors
    /// Fails if no point with any weight has been seen.
    pub fn to_function(&self) -> Result<Function<E>> {
        if self.recording.get().is_some() {
            return self.clone().to_function();
        }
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
    /// Counts one point, in a few nanoseconds. A point [`outside`](Self::outside) the domain or
    /// with a [`missing`](Self::missing) coordinate is counted apart, and a periodic coordinate
    /// wraps.
    ///
    /// Any number of threads may record at once, and none waits for another or for a reader. A
    /// thread's first call allocates its counters, and later ones allocate nothing. If eight bins
    /// to a cell would be more than 2²¹ in all, a thread instead transforms its points in batches,
    /// under a lock that it shares with readers.
    ///
    /// ```
    /// use holofn::density::Density;
    /// use holofn::{Options, Scale, Space, Variable};
    ///
    /// let seconds = Variable::interval("seconds", 1e-5..=100.0).with_scale(Scale::Log);
    /// let space = Space::new([seconds.with_length_scale(0.02)], Options::default())?;
    /// let latency = Density::new(&space);
    /// for seconds in [0.041, 0.042, 0.043, 500.0, f64::NAN] {
    ///     latency.record(&[seconds])?;
    /// }
    /// assert_eq!((latency.count(), latency.outside(), latency.missing()), (3, 1, 1));
    /// assert!((latency.distribution()?.quantile(0, 0.5)? - 0.042).abs() < 1e-4);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if the point has the wrong number of coordinates, or if the space is one that a solver
    /// made for a growing solution.
    #[inline(always)]
    pub fn record(&self, point: &[f64]) -> Result<()> {
        check_len("coordinates", self.encoding.arity(), point.len())?;
        match self.recording.get() {
            Some(recording) => recording.record(point),
            None => return self.record_first(point),
        }
        Ok(())
    }

    #[cold]
    fn record_first(&self, point: &[f64]) -> Result<()> {
        let recording = Box::new(Recording::new(&self.encoding)?);
        self.recording.get_or_init(|| recording).record(point);
        Ok(())
    }

    /// Removes and returns the points that were recorded since the last call.
    pub(super) fn take_recorded(&self) -> Self {
        let mut taken = Self::new(&self.encoding);
        self.recording.get().into_iter().for_each(|live| taken.add_recorded(live.totals(true)));
        taken
    }

    /// Takes out the points of `part`, such as an earlier copy of this estimate. After an error,
    /// nothing was taken out.
    ///
    /// ```
    /// use holofn::density::Density;
    /// use holofn::{Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=10.0)], Options::default())?;
    /// let mut density = Density::new(&space);
    /// density.update(&[2.0])?;
    /// let earlier = density.clone();
    /// density.update(&[8.0])?;
    /// density.subtract(&earlier)?;
    /// assert_eq!(density.count(), 1);
    /// assert!((density.distribution()?.mean(0)? - 8.0).abs() < 0.05);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if the encodings differ, or if what is left would have a negative count or be negative
    /// anywhere along a variable.
    pub fn subtract(&mut self, part: &Self) -> Result<()> {
        self.check_encoding(part)?;
        self.settle();
        let part = part.settled();
        let not_a_part =
            || Error::Invalid("the density to subtract is no part of the other".into());
        let less = |whole: u64, taken: u64| whole.checked_sub(taken).ok_or_else(not_a_part);
        let unit = if part.weight > 0.0 { RANGE.powi(part.exponent - self.exponent) } else { 0.0 };
        let mut rest = Self {
            count: less(self.count, part.count)?,
            outside: less(self.outside, part.outside)?,
            missing: less(self.missing, part.missing)?,
            weight: self.weight - unit * part.weight,
            exponent: self.exponent,
            ..Self::new(&self.encoding)
        };
        add_scaled(&mut rest.sum, 1.0, &self.sum);
        add_scaled(&mut rest.sum, -unit, &part.sum);
        let rounding = ROUNDING * self.weight;
        let noise = self.negative_weight()? + unit * part.negative_weight()?;
        if rest.weight < -rounding || rest.negative_weight()? > rounding + NOISE_MARGIN * noise {
            return Err(not_a_part());
        }
        if rest.count == 0 || rest.weight <= 0.0 {
            rest.decay(0.0)?;
        }
        *self = rest;
        Ok(())
    }

    fn negative_weight(&self) -> Result<f64> {
        negative_mass(&Function::new(&of_measures(&self.encoding), self.sum.clone(), 0.0)?)
    }

    /// A warning if so many recorded points lay outside the domain that high quantiles miss them.
    pub fn warning(&self) -> Option<String> {
        /// This share moves the highest quantile that is usually asked for, 0.999.
        const NOTICEABLE: f64 = 1e-3;
        let outside = self.outside();
        let all = self.count().saturating_add(outside);
        (outside as f64 > NOTICEABLE * all as f64).then(|| {
            format!(
                "{outside} of {all} recorded points lay outside the domain, and the estimate \
                 lacks them"
            )
        })
    }

    /// The estimate so far, ready for questions.
    ///
    /// # Errors
    /// Fails if no point with any weight has been seen, or if noise swamps the mass.
    pub fn distribution(&self) -> Result<Distribution> {
        Distribution::new(&self.to_function()?)
    }
}
