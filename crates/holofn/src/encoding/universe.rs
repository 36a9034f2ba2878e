use std::fmt;
use std::sync::Arc;

use holofn_bits::Aligned;
use holofn_kernels::parallel;

use super::interface::{Encoding, Engine, Integrand};
use super::plain;
use crate::axis::{Table, successive_approximation};
use crate::error::{Error, Result, check_len, check_limit, ensure};
use crate::limits;
use crate::numeric::dot;
use crate::recipe::Options;

/// A stochastic process on a universe of your own. [`Universe`] normalizes it.
pub trait Process: Send + Sync {
    /// An element of the universe.
    type Point: Send + Sync;

    /// The number of components, D.
    fn dim(&self) -> usize;

    /// Writes the sample φ(point) to `out`, which has D entries. The same point must always give
    /// the same vector.
    fn sample(&self, point: &Self::Point, out: &mut [f64]);

    /// The covariance E[Φ(a)·Φ(b)], which is what ⟨φ(a), φ(b)⟩ tends to as D grows.
    fn covariance(&self, a: &Self::Point, b: &Self::Point) -> f64;
}

/// The normalized encoding of a [`Process`] under a measure. A point is a slice of one element.
///
/// ```
/// use holofn::bits::{BitMatrix, Random, codebook};
/// use holofn::{Function, Process, Universe};
///
/// /// Eleven grades, each more like its neighbours than the others.
/// struct Grades(BitMatrix);
///
/// impl Process for Grades {
///     type Point = usize;
///     fn dim(&self) -> usize {
///         self.0.dim()
///     }
///     fn sample(&self, &grade: &usize, out: &mut [f64]) {
///         for (out, sign) in out.iter_mut().zip(self.0.row(grade).signs()) {
///             *out = sign.into();
///         }
///     }
///     fn covariance(&self, a: &usize, b: &usize) -> f64 {
///         1.0 - a.abs_diff(*b) as f64 / 10.0
///     }
/// }
///
/// let grades = Grades(codebook::level(11, 10_000, &mut Random::new(0))?);
/// let universe = Universe::new(grades, (0..11).map(|grade| (grade, 1.0)))?;
/// let one = Function::from_points(&universe, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10], &[1.0; 11])?;
/// assert!((one.evaluate(&[0])? - 1.0).abs() < 1e-9);
/// # Ok::<(), holofn::Error>(())
/// ```
pub struct Universe<P: Process>(Arc<Parts<P>>);

struct Parts<P: Process> {
    process: P,
    nodes: Vec<P::Point>,
    weights: Vec<f64>,
    /// weight/n at each node, from which n follows at any point.
    masses: Vec<f64>,
}

impl<P: Process> Universe<P> {
    /// Finds n(x) by the Hammerstein iteration. The `measure` is a list of points with positive
    /// weights: all of a finite universe, or a quadrature rule or a sample of a larger one.
    ///
    /// # Errors
    /// Fails if the measure is empty, if a weight is not positive and finite, if the dimension or
    /// the number of points is outside the [`limits`], or if the iteration finds no positive n.
    pub fn new(process: P, measure: impl IntoIterator<Item = (P::Point, f64)>) -> Result<Self> {
        Options::default().with_dim(process.dim()).check()?;
        let (nodes, weights): (Vec<_>, Vec<_>) =
            measure.into_iter().take(limits::MEASURE_POINTS + 1).unzip();
        check_limit("points in the measure", nodes.len(), limits::MEASURE_POINTS)?;
        ensure!(
            !weights.is_empty() && weights.iter().all(|weight| *weight > 0.0 && weight.is_finite()),
            "a measure needs at least one point, and positive, finite weights"
        );
        let rows: Vec<Vec<f64>> = parallel::map(nodes.len(), 5 * nodes.len().pow(2), |row| {
            nodes
                .iter()
                .zip(&weights)
                .map(|(node, weight)| weight * process.covariance(&nodes[row], node))
                .collect()
        });
        let n = successive_approximation(nodes.len(), |values| {
            rows.iter().map(|row| dot(row, values)).collect()
        })
        .ok_or_else(|| {
            Error::Invalid("no positive normalization fits this covariance and measure".into())
        })?;
        let masses = weights.iter().zip(n).map(|(weight, n)| weight / n).collect();
        Ok(Self(Arc::new(Parts { process, nodes, weights, masses })))
    }

    /// The process.
    pub fn process(&self) -> &P {
        &self.0.process
    }
}

impl<P: Process> Encoding for Universe<P> {
    type Coordinate = P::Point;

    fn dim(&self) -> usize {
        self.0.process.dim()
    }

    fn arity(&self) -> usize {
        1
    }

    fn encode_into(&self, point: &[P::Point], out: &mut [f64]) -> Result<()> {
        check_len("coordinates", 1, point.len())?;
        check_len("components", self.dim(), out.len())?;
        self.0.process.sample(&point[0], out);
        Ok(())
    }

    fn normalization(&self, point: &[P::Point]) -> Result<f64> {
        check_len("coordinates", 1, point.len())?;
        let Parts { process, nodes, masses, .. } = &*self.0;
        let n: f64 = nodes
            .iter()
            .zip(masses)
            .map(|(node, mass)| mass * process.covariance(&point[0], node))
            .sum();
        ensure!(n > 0.0, "the point is unrelated to every point of the measure");
        Ok(n)
    }

    fn measure(&self) -> f64 {
        self.0.weights.iter().sum()
    }
}

impl<P: Process> Engine<P::Point> for Universe<P> {
    fn difference(&self, other: &Self) -> Option<String> {
        (!Arc::ptr_eq(&self.0, &other.0)).then(|| "the universes were built separately".into())
    }

    fn integrate(&self, f: Integrand<P::Point>) -> Result<(Aligned<f64>, f64)> {
        plain::integrate(self, &self.0.nodes, &self.0.weights, f)
    }

    fn ones(&self) -> Result<Aligned<f64>> {
        plain::sum(self, &self.0.nodes, &self.0.weights)
    }

    plain::sums_by_definition!(P::Point);

    fn noise(&self, vector: &[f64], _: &Table) -> f64 {
        let Parts { process, nodes, weights, masses } = &*self.0;
        // The mean of k(x, x)/n(x)² over the measure.
        let terms = nodes.iter().zip(weights.iter().zip(masses));
        let sum: f64 = terms
            .map(|(node, (weight, mass))| process.covariance(node, node) * mass * mass / weight)
            .sum();
        plain::noise(vector, self.measure() / sum)
    }
}

impl<P: Process> Clone for Universe<P> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<P: Process> fmt::Debug for Universe<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Universe({} points, D = {})", self.0.nodes.len(), self.dim())
    }
}
