//! [`Function`]: what it holds, and its constructors.

use std::fmt;
use std::sync::Arc;

use holofn_bits::Aligned;

use super::evidence::Evidence;
use crate::axis::Table;
use crate::encoding::{count_points, of_functions, of_measures, plain};
use crate::error::{Error, Result, check_finite, check_len, ensure, in_range};
use crate::numeric::largest_magnitude;
use crate::{Encoding, Space};

/// A sample above this magnitude is taken to be safe from underflow, so that the others need not be
/// searched for the largest.
const ORDINARY_MAGNITUDE: f64 = 1e-9;
/// Below this magnitude, the products of values with quadrature weights underflow.
const MIN_RESOLVABLE: f64 = 1e-303;

/// A transformed function: f̃(x) = offset + ⟨F, Δφ(x)⟩, with F a vector of D numbers.
///
/// Noise grows with the size of what is transformed, so the transforms of functions take the
/// mean out first and keep it as the offset. Transforms of measures have none.
///
/// ```
/// use holofn::{Function, Options, Space, Variable};
///
/// let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.02);
/// let space = Space::new([x], Options::default())?;
/// let square = Function::transform(&space, |p| p[0] * p[0])?;
/// assert!((square.evaluate(&[0.5])? - 0.25).abs() < 1e-3);
/// assert!((square.derivative(&[0.5], &[1])? - 1.0).abs() < 1e-3);
/// assert!((square.integral()? - 1.0 / 3.0).abs() < 1e-6);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone)]
pub struct Function<E: Encoding = Space> {
    pub(crate) encoding: E,
    pub(crate) vector: Aligned<f64>,
    pub(crate) offset: f64,
    pub(crate) noise: f64,
    pub(crate) table: Table,
    pub(crate) kind_data: KindData,
    /// The samples behind a least-squares fit. Other functions have none.
    #[cfg_attr(not(feature = "solve"), expect(dead_code))]
    pub(crate) evidence: Option<Arc<Evidence<Function>>>,
}

/// A function's [kind](crate::FunctionKind), with the data that the inner product of that kind
/// needs.
#[derive(Clone, Debug)]
pub(crate) enum KindData {
    Transform,
    Fit,
    /// A sum of several kinds. It holds the summand of the vector that is a transform.
    Mixed(Aligned<f64>),
    Unknown,
}

impl<E: Encoding> Function<E> {
    /// The transform of `f`, by quadrature.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let sine = Function::transform(&space, |p| p[0].sin())?;
    /// assert!((sine.evaluate(&[0.5])? - 0.5f64.sin()).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if a value of `f` is not finite, or the values are too large or too small to sum.
    pub fn transform(encoding: &E, mut f: impl FnMut(&[E::Coordinate]) -> f64) -> Result<Self>
    where
        E::Coordinate: fmt::Debug,
    {
        let encoding = &of_functions(encoding);
        let mut largest = 0f64;
        let (vector, mean) = encoding.integrate(&mut |point| {
            let value = f(point);
            ensure!(value.is_finite(), "the function is {value} at {point:?}");
            largest = largest.max(value.abs());
            Ok(value)
        })?;
        check_resolvable(encoding, largest)?;
        Self::new(encoding, vector, mean)
    }

    /// The transform of a measure with the given mass at each point, Σ weight·Δφ(point).
    /// In one variable, and under joint sampling, it takes one pass over the points.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let masses = Function::from_points(&space, &[0.3, 0.6], &[1.0, 2.0])?;
    /// assert!((masses.integral()? - 3.0).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if a point is outside the domain, or the weights are not one finite number for each
    /// point.
    pub fn from_points(encoding: &E, points: &[E::Coordinate], weights: &[f64]) -> Result<Self> {
        Self::from_sum(encoding, points, weights, |sum| encoding.add_points(points, weights, sum))
    }

    /// The transform of a unit mass at one point, Δφ(point).
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// assert!((Function::dirac(&space, &[0.5])?.integral()? - 1.0).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if the point has the wrong number of coordinates or is outside the domain.
    pub fn dirac(encoding: &E, point: &[E::Coordinate]) -> Result<Self> {
        check_len("coordinates", encoding.arity(), point.len())?;
        Self::from_points(encoding, point, &[1.0])
    }

    /// The transform of the empirical measure, whose back-transform is a density estimate.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let density = Function::empirical(&space, &[0.3, 0.4, 0.6])?;
    /// assert!((density.integral()? - 1.0).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if there are no points, or one is outside the domain.
    pub fn empirical(encoding: &E, points: &[E::Coordinate]) -> Result<Self> {
        let count = count_points(encoding, points)?;
        ensure!(count > 0, "an empirical measure needs at least one point");
        Self::from_points(encoding, points, &vec![1.0 / count as f64; count])
    }

    /// The function that a given vector and offset stand for. Its kind is unknown, until
    /// [`with_kind`](Self::with_kind) gives it one.
    ///
    /// # Errors
    /// It fails unless the vector has D components, and they and the offset are finite and small
    /// enough to sum.
    pub fn from_vector(encoding: &E, vector: &[f64], offset: f64) -> Result<Self> {
        check_len("components", encoding.dim(), vector.len())?;
        check_finite("component", vector)?;
        ensure!(offset.is_finite(), "the offset is {offset}, not a finite number");
        Ok(Self { kind_data: KindData::Unknown, ..Self::new(encoding, vector.into(), offset)? })
    }

    /// A function from scattered samples, by the density-corrected estimate: each value counts
    /// for the volume around its point that no other point covers.
    ///
    /// # Errors
    /// It fails if there are no samples, a point is outside the domain, or the values are not one
    /// finite number for each point.
    pub fn from_scattered(encoding: &E, points: &[E::Coordinate], values: &[f64]) -> Result<Self> {
        check_samples(encoding, points, values)?;
        let encoding = &of_functions(encoding);
        let count = values.len() as f64;
        let empirical = plain::sum(encoding, points, &vec![1.0 / count; values.len()])?;
        let density = Self::new(encoding, empirical, 0.0)?;
        let floor = if encoding.keeps_measures_positive() { 0.0 } else { density.noise };
        let mut volumes = density.evaluate_batch(points)?;
        for (volume, point) in volumes.iter_mut().zip(points.chunks(encoding.arity())) {
            // The exact density is at least this point's contribution to it, so a smaller estimate
            // is noise.
            let self_density = encoding.normalization(point)?.powi(-2) / count;
            *volume = 1.0 / (count * volume.max(self_density).max(floor));
        }
        let mean =
            crate::numeric::weighted_mean(values.iter().copied().zip(volumes.iter().copied()));
        volumes.iter_mut().zip(values).for_each(|(volume, value)| *volume *= value - mean);
        Self::new(encoding, plain::sum(encoding, points, &volumes)?, mean)
    }

    pub(crate) fn from_sum(
        encoding: &E,
        points: &[E::Coordinate],
        weights: &[f64],
        add: impl FnOnce(&mut [f64]) -> Result<()>,
    ) -> Result<Self> {
        check_len("weights", count_points(encoding, points)?, weights.len())?;
        let mut vector = Aligned::zeros(encoding.dim());
        add(&mut vector)?;
        // A weight that is not finite makes the sum so too. The weights are therefore checked only
        // after a failure.
        Self::new(&of_measures(encoding), vector, 0.0)
            .or_else(|error| check_finite("weight", weights).and(Err(error)))
    }

    pub(crate) fn new(encoding: &E, vector: Aligned<f64>, offset: f64) -> Result<Self> {
        let mut function = Self::with_noise(encoding, vector, offset, 0.0)?;
        function.noise = in_range(encoding.noise(&function.vector, &function.table))?;
        Ok(function)
    }

    /// A function that was fitted or solved for.
    pub(crate) fn fitted(encoding: &E, vector: Aligned<f64>, offset: f64) -> Result<Self> {
        Ok(Self { kind_data: KindData::Fit, ..Self::with_noise(encoding, vector, offset, 0.0)? })
    }

    /// A transform whose noise is known.
    pub(crate) fn with_noise(
        encoding: &E,
        vector: Aligned<f64>,
        offset: f64,
        noise: f64,
    ) -> Result<Self> {
        // The margin leaves room for the sum of D components.
        let largest = f64::MAX / vector.len() as f64;
        // Unlike `all`, a fold does not short-circuit, so the compiler vectorizes it.
        let is_in_range = vector.iter().fold(true, |all, value| all & (value.abs() <= largest));
        if !(is_in_range && offset.is_finite() && noise.is_finite()) {
            return Err(Error::Range);
        }
        Ok(Self {
            table: encoding.tabulate(&vector),
            noise,
            ..Self::untabulated(encoding, vector, offset)
        })
    }

    /// A transform that is evaluated by inner products, and whose noise is not known.
    pub(crate) fn untabulated(encoding: &E, vector: Aligned<f64>, offset: f64) -> Self {
        Self {
            table: Table::None,
            encoding: encoding.clone(),
            vector,
            offset,
            noise: 0.0,
            kind_data: KindData::Transform,
            evidence: None,
        }
    }

    #[cfg(feature = "solve")]
    pub(crate) fn without_table(self) -> Self {
        Self { table: Table::None, ..self }
    }

    #[cfg(feature = "solve")]
    pub(crate) fn with_table(&self) -> Self {
        Self { table: self.encoding.tabulate(&self.vector), ..self.clone() }
    }

    /// The encoding.
    pub fn encoding(&self) -> &E {
        &self.encoding
    }

    /// The vector F.
    pub fn vector(&self) -> &[f64] {
        &self.vector
    }

    /// The constant that is kept beside the vector.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// The expected root mean square distance from what D → ∞ would give. It leaves out the blur
    /// of the length scale, and is zero for a constant and for a function that was fitted to
    /// samples or solved for.
    pub fn noise(&self) -> f64 {
        self.noise
    }

    /// The summand of the vector that is a transform, if there is one.
    pub(crate) fn transformed_part(&self) -> Option<&[f64]> {
        match &self.kind_data {
            KindData::Transform => Some(&self.vector),
            KindData::Mixed(part) => Some(part),
            KindData::Fit | KindData::Unknown => None,
        }
    }

    /// The vector of a mixed function can cancel while its parts do not, and then it is no constant.
    pub(crate) fn is_constant(&self) -> bool {
        let part = self.transformed_part().unwrap_or_default();
        self.vector.iter().chain(part).all(|&component| component == 0.0)
    }
}

/// Refuses two encodings that differ, and says how they do.
pub(crate) fn check_same<E: Encoding>(a: &E, b: &E) -> Result<()> {
    a.difference(b).map_or(Ok(()), |how| Err(Error::EncodingMismatch(how)))
}

impl Function {
    /// [`from_points`](Self::from_points) by the direct path, one encoded vector per point, in
    /// O(N·D). It is what the sweep is checked and measured against.
    ///
    /// # Errors
    /// It fails if a point is outside the domain, or the weights are not one finite number for each
    /// point.
    pub fn from_points_direct(space: &Space, points: &[f64], weights: &[f64]) -> Result<Self> {
        Self::from_sum(space, points, weights, |sum| space.add_directly(points, weights, sum))
    }

    /// This function in the coordinate u of its scale, such as ln x. A density becomes one by u. It
    /// serves plots, and is not part of the stable interface.
    #[doc(hidden)]
    pub fn to_even(&self) -> Self {
        let encoding = self.encoding.unscaled().unwrap_or(&self.encoding).clone();
        Self { encoding, evidence: None, ..self.clone() }
    }

    /// Moves a transform from the linear space in u that underlies a `scaled` space to that space.
    pub(crate) fn into_scaled(self, scaled: &Space) -> Result<Self> {
        let scaled = of_functions(scaled);
        let (vector, offset) = scaled.recentred((self.vector, self.offset))?;
        Self::new(&scaled, vector, offset)
    }
}

impl<E: Encoding> fmt::Debug for Function<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function")
            .field("encoding", &self.encoding)
            .field("offset", &self.offset)
            .finish_non_exhaustive()
    }
}

pub(crate) fn check_samples<E: Encoding>(
    encoding: &E,
    points: &[E::Coordinate],
    values: &[f64],
) -> Result<()> {
    check_len("values", count_points(encoding, points)?, values.len())?;
    ensure!(!values.is_empty(), "there are no samples");
    check_finite("value", values)?;
    // One value of ordinary size is enough, and is usually the first.
    let ordinary = values.iter().find(|value| value.abs() > ORDINARY_MAGNITUDE);
    check_resolvable(
        encoding,
        ordinary.map_or_else(|| largest_magnitude(values), |value| value.abs()),
    )
}

/// Refuses values whose products with quadrature weights would underflow without a trace.
pub(crate) fn check_resolvable<E: Encoding>(encoding: &E, largest: f64) -> Result<()> {
    if largest != 0.0 && largest * encoding.measure().min(1.0) < MIN_RESOLVABLE {
        return Err(Error::Range);
    }
    Ok(())
}
