use holofn_bits::Aligned;

use super::conjugate::Iterative;
use super::dense::Dense;
use super::dual::PackedDual;
use crate::error::{Result, check_finite, ensure};
use crate::numeric::{largest_magnitude, rms, weighted_mean};
use crate::{Function, Functional, Space};

/// How much more a requirement counts than all observations together.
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
/// Nothing is checked between the conditions. [`Equation`](super::Equation) does that.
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
    values: Vec<f64>,
    /// `None` for a requirement.
    weights: Vec<Option<f64>>,
    ridge: f64,
    method: Method,
}

/// A factored or matrix-free form of the scaled conditions.
pub(super) trait System {
    /// What each row was multiplied by.
    fn scales(&self) -> &[f64];
    /// The scaled rows times a vector.
    fn apply(&self, vector: &[f64]) -> Result<Vec<f64>>;
    /// The shortest vector that comes closest to the scaled `targets`.
    fn solve(&self, targets: &[f64]) -> Result<Aligned<f64>>;
}

impl Problem {
    /// A problem with no conditions yet.
    pub fn new(space: &Space) -> Self {
        let (rows, values, weights) = Default::default();
        Self { space: space.clone(), rows, values, weights, ridge: 0.0, method: Method::Auto }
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

    pub(super) fn push(&mut self, functional: Functional, value: f64, weight: Option<f64>) {
        self.rows.push(functional);
        self.values.push(value);
        self.weights.push(weight);
    }

    /// The function that meets the conditions best.
    pub fn solve(&self) -> Result<Function> {
        self.solve_with(&*self.system()?)
    }

    pub(super) fn fits_directly(&self) -> bool {
        Dense::suits(self) || PackedDual::rows_of(self).is_some()
    }

    pub(super) fn system(&self) -> Result<Box<dyn System + '_>> {
        ensure!(self.space.even().is_none(), "the solvers take only variables on the linear scale");
        ensure!(!self.rows.is_empty(), "a problem needs at least one condition");
        ensure!(
            self.ridge >= 0.0 && self.ridge.is_finite(),
            "the ridge cannot be {:?}",
            self.ridge
        );
        check_finite("condition's value", &self.values)?;
        for (row, weight) in self.rows.iter().zip(&self.weights) {
            check_finite("coefficient", &row.coefficients)?;
            row.terms(&self.space).map(drop)?;
            let weight = weight.unwrap_or(1.0);
            ensure!(weight >= 0.0 && weight.is_finite(), "a weight cannot be {weight:?}");
        }
        if self.method != Method::ConjugateGradients {
            if let Some(rows) = PackedDual::rows_of(self) {
                return Ok(Box::new(PackedDual::new(self, rows)?));
            }
            if Dense::suits(self) {
                return Ok(Box::new(Dense::new(self)?));
            }
        }
        let count = self.rows.len();
        ensure!(self.method != Method::Direct, "{count} conditions are too many to solve directly");
        Ok(Box::new(Iterative::new(self)?))
    }

    pub(super) fn solve_with(&self, system: &dyn System) -> Result<Function> {
        // The ridge pulls toward the offset, so that should be the level of the observed values.
        let gains =
            self.rows.iter().map(|row| row.on_constant(&self.space)).collect::<Result<Vec<_>>>()?;
        let observed = (0..gains.len()).filter(|&row| (gains[row] - 1.0).abs() < 1e-9);
        let offset =
            weighted_mean(observed.filter_map(|row| Some((self.values[row], self.weights[row]?))));
        let rows = self.values.iter().zip(gains).zip(system.scales());
        let mut targets: Vec<f64> =
            rows.map(|((value, gain), scale)| (value - offset * gain) * scale).collect();
        // Solving at unit size keeps squares from overflowing.
        let size = largest_magnitude(&targets).max(f64::MIN_POSITIVE);
        targets.iter_mut().for_each(|target| *target /= size);
        let mut vector = system.solve(&targets)?;
        crate::numeric::scale(&mut vector, size);
        Function::with_noise(&self.space, vector, offset, 0.0)
    }

    /// The factor for each row, given the rows' lengths, that leaves the longest with length 1.
    /// Also the ridge for the rows so scaled.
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
