//! What every encoding offers, to users and to the transforms.

use std::fmt::Debug;

use holofn_bits::Aligned;

use crate::axis::Table;
use crate::error::{Result, ensure};
use crate::numeric::dot;

/// A normalized hyperdimensional encoding, Δφ(x) = φ(x)/n(x).
///
/// A point is a slice of [`arity`](Self::arity) coordinates, and a batch is its points one after
/// another in one slice. The trait is sealed: for a universe of your own, implement
/// [`Process`](crate::Process).
///
/// ```
/// use holofn::{Encoding, Options, Space, Variable};
///
/// let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.1);
/// let space = Space::new([x], Options::default())?;
/// assert_eq!(space.kernel(&[0.3], &[0.35])?, 0.5);
/// # Ok::<(), holofn::Error>(())
/// ```
pub trait Encoding: Clone + Debug + Send + Sync + Engine<Self::Coordinate> {
    /// One coordinate of a point.
    type Coordinate: Sync;

    /// The number of components, D.
    fn dim(&self) -> usize;

    /// The number of coordinates in a point.
    fn arity(&self) -> usize;

    /// Writes φ(point) to `out`, which has D entries.
    ///
    /// # Errors
    /// Fails if the point has the wrong number of coordinates or is outside the universe, or if
    /// `out` does not have D entries.
    fn encode_into(&self, point: &[Self::Coordinate], out: &mut [f64]) -> Result<()>;

    /// n(point).
    ///
    /// # Errors
    /// Fails if the point has the wrong number of coordinates or is outside the universe.
    fn normalization(&self, point: &[Self::Coordinate]) -> Result<f64>;

    /// The measure of the whole universe.
    fn measure(&self) -> f64;

    /// φ(point).
    ///
    /// ```
    /// use holofn::{Encoding, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let vector = space.encode(&[0.5])?;
    /// assert_eq!(vector.len(), space.dim());
    /// assert!(vector.iter().all(|component| component.abs() == 1.0));
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if the point has the wrong number of coordinates or is outside the universe.
    fn encode(&self, point: &[Self::Coordinate]) -> Result<Vec<f64>> {
        let mut out = vec![0.0; self.dim()];
        self.encode_into(point, &mut out)?;
        Ok(out)
    }

    /// The empirical kernel ⟨φ(a), φ(b)⟩.
    ///
    /// # Errors
    /// Fails if either point has the wrong number of coordinates or is outside the universe.
    fn kernel(&self, a: &[Self::Coordinate], b: &[Self::Coordinate]) -> Result<f64> {
        Ok(dot(&self.encode(a)?, &self.encode(b)?) / self.dim() as f64)
    }
}

/// A function of a point, which may fail.
pub(crate) type Integrand<'a, C> = &'a mut dyn FnMut(&[C]) -> Result<f64>;

/// What the transforms need from an encoding. It cannot be named outside the crate, which seals
/// [`Encoding`]. Its methods are not part of the stable interface.
#[doc(hidden)]
pub trait Engine<C> {
    /// Says how `other` differs, if it does.
    fn difference(&self, other: &Self) -> Option<String>;

    /// The encoding of densities, or of plain functions, if a scale makes the two differ.
    fn for_densities(&self, _is_of_density: bool) -> Option<Self>
    where
        Self: Sized,
    {
        None
    }

    /// ∫ f, if a scale keeps that from being an inner product.
    fn integrate_unevenly(&self, _f: Integrand<C>) -> Option<Result<f64>> {
        None
    }

    /// ∫ f, for an `f` that is as smooth as a back-transform.
    fn integrate_directly(&self, f: Integrand<C>, measure: f64) -> Result<f64> {
        Ok(self.integrate(f)?.1 * measure)
    }

    /// The integral of the product of two back-transforms, if their tables give whole grids of
    /// values faster than single points.
    fn integrate_tables(&self, _tables: [&Table; 2]) -> Option<Result<f64>> {
        None
    }

    /// The transform of `f` less its mean, and that mean.
    fn integrate(&self, f: Integrand<C>) -> Result<(Aligned<f64>, f64)>;

    /// The transform of the constant 1.
    fn ones(&self) -> Result<Aligned<f64>>;

    /// Adds Σ weight·Δφ(point) to `sum`. After an error, `sum` holds nothing useful.
    fn add_points(&self, points: &[C], weights: &[f64], sum: &mut [f64]) -> Result<()>;

    /// Copies the points and weights, leaving out those of weight zero. Returns `None` if no weight
    /// is zero, or if the coordinates cannot be copied.
    fn with_weight(&self, _points: &[C], _weights: &[f64]) -> Option<(Vec<C>, Vec<f64>)> {
        None
    }

    /// The points, if a [`Space`](crate::Space) would take them.
    fn in_space<'a>(&self, _points: &'a [C]) -> Option<&'a [f64]> {
        None
    }

    /// Prepares `vector` for fast evaluation.
    fn tabulate(&self, _vector: &[f64]) -> Table {
        Table::None
    }

    /// ⟨vector, Δφ(point)⟩. An empty table asks for the direct inner product.
    fn invert(&self, vector: &[f64], table: &Table, point: &[C]) -> Result<f64>;

    /// Writes `offset` plus `invert` for many points at once. Returns `false` if there is no batch
    /// path or a point is refused, and the caller must then go point by point.
    fn invert_all(&self, _table: &Table, _points: &[C], _offset: f64, _out: &mut [f64]) -> bool {
        false
    }

    /// The expected root mean square distance of the back-transform from its limit as D → ∞.
    fn noise(&self, vector: &[f64], table: &Table) -> f64;

    /// Roughly how long `invert` takes.
    fn nanos_per_point(&self, _table: &Table) -> usize {
        2000
    }

    /// Whether the noise is in proportion to the values nearby, and not the same everywhere.
    fn keeps_measures_positive(&self) -> bool {
        false
    }
}

/// [`Engine::with_weight`] for coordinates that are numbers.
pub(crate) fn without_zero_weights(
    points: &[f64],
    weights: &[f64],
) -> Option<(Vec<f64>, Vec<f64>)> {
    weights.contains(&0.0).then_some(())?;
    let all = points.chunks(points.len() / weights.len()).zip(weights);
    let kept = all.filter(|(_, weight)| **weight != 0.0);
    Some((
        kept.clone().flat_map(|pair| pair.0).copied().collect(),
        kept.map(|pair| *pair.1).collect(),
    ))
}

/// The encoding that the transform of a function has.
pub(crate) fn of_functions<E: Encoding>(encoding: &E) -> E {
    encoding.for_densities(false).unwrap_or_else(|| encoding.clone())
}

/// The encoding that the transform of a measure has.
pub(crate) fn of_measures<E: Encoding>(encoding: &E) -> E {
    encoding.for_densities(true).unwrap_or_else(|| encoding.clone())
}

pub(crate) fn count_points<E: Encoding>(encoding: &E, points: &[E::Coordinate]) -> Result<usize> {
    let len = points.len();
    let arity = encoding.arity();
    ensure!(len.is_multiple_of(arity), "{len} coordinates do not make whole points of {arity}");
    Ok(len / arity)
}
