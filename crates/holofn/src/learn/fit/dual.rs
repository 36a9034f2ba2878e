//! Ridge regression on a popcount Gram matrix, with leave-one-out scores in closed form.

use holofn_bits::BitMatrix;
use holofn_dense::Cholesky;
use holofn_kernels::parallel;

use super::design::Design;
use super::targets::Targets;
use crate::numeric::scale;
use crate::{Error, Result};

pub(super) struct DualFit {
    pub(super) ridge: f64,
    pub(super) loss: f64,
    pub(super) coefficients: Vec<f64>,
    pub(super) left_out: Vec<f64>,
}

impl DualFit {
    /// Fits the first rows of `targets`, whose Gram matrix is given.
    pub(super) fn new(gram: &[f64], targets: &Targets, ridge: f64) -> Result<Self> {
        let rows = gram.len().isqrt();
        let mut system = gram.to_vec();
        // A heavy row is allowed less error.
        let diagonal = system.iter_mut().step_by(rows + 1).zip(&targets.weights);
        diagonal.for_each(|(entry, weight)| *entry += ridge / weight);
        let factors = Cholesky::new(system, rows, 0.0).ok_or(Error::Range)?;
        let mut left_out = targets.centred(rows);
        let mut coefficients = left_out.clone();
        factors.solve(&mut coefficients);
        let diagonal = factors.inverse_diagonal();
        for (score, (coefficient, diagonal)) in
            left_out.iter_mut().zip(coefficients.iter().zip(diagonal.iter().cycle()))
        {
            *score -= coefficient / diagonal;
        }
        Ok(Self { ridge, loss: targets.loss(&left_out), coefficients, left_out })
    }

    /// The best of several ridges.
    pub(super) fn best(gram: &[f64], targets: &Targets, ridges: &[f64]) -> Result<Self> {
        let nanos = gram.len() * gram.len().isqrt() / 30;
        let fits =
            parallel::map(ridges.len(), nanos, |index| Self::new(gram, targets, ridges[index]));
        fits.into_iter().flatten().min_by(|a, b| a.loss.total_cmp(&b.loss)).ok_or(Error::Range)
    }

    pub(super) fn weights(&self, design: &Design, rows: &BitMatrix) -> Vec<f64> {
        let mut parameters = design.sums(rows, &self.coefficients);
        scale(&mut parameters, 1.0 / design.drawn as f64);
        design.weights(&parameters)
    }
}
