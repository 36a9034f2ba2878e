//! Chooses the solver of a problem, and does the centring and scaling that all three need.

use super::conjugate::Iterative;
use super::dense::Dense;
use super::dual::PackedDual;
use super::problem::{Factored, Method, Problem};
use crate::Function;
use crate::error::{Result, check_finite, ensure};
use crate::numeric::{largest_magnitude, weighted_mean};

/// A condition observes a level, as a value or a mean does, if its answer for the constant 1 is
/// this close to 1.
const UNIT_GAIN_TOLERANCE: f64 = 1e-9;

impl Problem {
    pub(crate) fn fits_directly(&self) -> bool {
        Dense::suits(self) || PackedDual::rows_of(self).is_some()
    }

    fn system(&self) -> Result<Box<dyn Factored + '_>> {
        ensure!(
            self.space.unscaled().is_none(),
            "the solvers take only variables on the linear scale"
        );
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

    /// The function that meets the conditions best.
    ///
    /// # Errors
    /// It fails if there are no conditions, a condition does not suit the space, a number is not
    /// finite, a weight or the ridge is negative, a variable has a scale, or [`Method::Direct`] is
    /// given too many conditions.
    pub fn solve(&self) -> Result<Function> {
        let system = self.system()?;
        // The ridge pulls toward the offset, so that should be the level of the observed values.
        let gains =
            self.rows.iter().map(|row| row.on_constant(&self.space)).collect::<Result<Vec<_>>>()?;
        let observed =
            (0..gains.len()).filter(|&row| (gains[row] - 1.0).abs() < UNIT_GAIN_TOLERANCE);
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
        Function::fitted(&self.space, vector, offset)
    }
}
