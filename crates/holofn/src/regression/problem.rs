//! Weighted least-squares problems on the vector F, and the equilibration of their rows.

use holofn_bits::Aligned;

use crate::error::Result;
use crate::numeric::{largest_magnitude, rms};
use crate::{Functional, Space};

/// How much more a requirement counts than all observations together. This is the method of
/// weighting for equality constraints: a larger weight meets them more exactly, but worsens the
/// condition number.
const REQUIREMENT_WEIGHT: f64 = 1e3;

/// How a [`Problem`] is solved. Neither way forms a D×D matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Directly if the system is small enough, and otherwise by conjugate gradients.
    #[default]
    Auto,
    /// By QR, or for values of a packed encoding by Cholesky on a popcount Gram matrix.
    Direct,
    /// With no matrix at all. It suits large fits to data, and converges slowly on derivatives.
    ConjugateGradients,
}

/// A weighted list of linear conditions on F. Every observation, equation and boundary condition
/// is one. The solution is the shortest F that meets them best.
///
/// Nothing is checked between the conditions. [`Equation`](crate::solve::Equation) does that.
///
/// ```
/// use holofn::solve::Problem;
/// use holofn::{Functional, Options, Shape, Space, Variable};
///
/// let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.25).with_shape(Shape::SMOOTH);
/// let mut growth = Problem::new(&Space::new([x.clone()], Options::default())?);
/// for x in x.grid(100) {
///     growth.require(Functional::derivative(&[x], &[1]) - Functional::value(&[x]), 0.0);
/// }
/// growth.require(Functional::value(&[0.0]), 1.0);
/// assert!((growth.solve()?.evaluate(&[1.0])? - 1f64.exp()).abs() < 1e-5);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem {
    pub(super) space: Space,
    pub(super) rows: Vec<Functional>,
    pub(super) values: Vec<f64>,
    /// The weight of each observation, and `None` for each requirement.
    pub(super) weights: Vec<Option<f64>>,
    pub(super) ridge: f64,
    pub(super) method: Method,
}

/// A factored or matrix-free form of the scaled conditions.
pub(super) trait Factored {
    /// What each row was multiplied by.
    fn scales(&self) -> &[f64];
    /// The shortest vector that comes closest to the scaled `targets`.
    fn solve(&self, targets: &[f64]) -> Result<Aligned<f64>>;
}

impl Problem {
    /// A problem with no conditions yet.
    pub fn new(space: &Space) -> Self {
        Self {
            space: space.clone(),
            rows: Vec::new(),
            values: Vec::new(),
            weights: Vec::new(),
            ridge: 0.0,
            method: Method::Auto,
        }
    }

    /// Sets the ridge, relative to the mean squared length of a row. By default it is as small as
    /// rounding allows.
    #[must_use]
    pub fn with_ridge(self, ridge: f64) -> Self {
        Self { ridge, ..self }
    }

    /// Sets the method.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Adds a condition that is to hold exactly. Its row is scaled to unit length, so its own
    /// scale does not matter, and it outweighs all observations.
    pub fn require(&mut self, functional: Functional, value: f64) {
        self.push(functional, value, None);
    }

    /// Adds `weight`·(functional − value)² to the sum that is minimized.
    pub fn observe(&mut self, functional: Functional, value: f64, weight: f64) {
        self.push(functional, value, Some(weight));
    }

    pub(crate) fn push(&mut self, functional: Functional, value: f64, weight: Option<f64>) {
        self.rows.push(functional);
        self.values.push(value);
        self.weights.push(weight);
    }

    /// The factor for each row, given the rows' lengths, that leaves the longest with length 1.
    /// The second result is the ridge for the scaled rows.
    pub(super) fn scaling(&self, lengths: &[f64]) -> (Vec<f64>, f64) {
        let rows = || self.weights.iter().zip(lengths);
        let observed: Vec<f64> =
            rows().filter_map(|(weight, length)| Some(weight.as_ref()?.sqrt() * length)).collect();
        let together = rms(&observed) * (observed.len() as f64).sqrt();
        let longest = if observed.len() < lengths.len() {
            REQUIREMENT_WEIGHT * together
        } else {
            largest_magnitude(&observed)
        };
        let scale = |(weight, &length): (&Option<f64>, &f64)| match weight {
            _ if length == 0.0 => 0.0,
            None => 1.0 / length,
            Some(weight) => weight.sqrt() / longest.max(f64::MIN_POSITIVE),
        };
        let typical = if together > 0.0 { rms(&observed) / longest } else { 1.0 };
        (rows().map(scale).collect(), self.ridge * typical * typical)
    }
}
