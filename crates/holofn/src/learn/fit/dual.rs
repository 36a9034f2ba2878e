//! Ridge regression on a popcount Gram matrix, with leave-one-out scores in closed form.

use holofn_bits::{BitMatrix, products};
use holofn_dense::Cholesky;
use holofn_kernels::parallel;

use super::search::Choice;
use super::targets::Targets;
use super::{Fit, Solved};
use crate::numeric::scale;
use crate::{Error, Result};

pub(super) struct DualFit {
    pub(super) ridge: f64,
    pub(super) loss: f64,
    coefficients: Vec<f64>,
    pub(super) left_out: Vec<f64>,
}

impl DualFit {
    /// Fits the first rows of `targets`, whose Gram matrix is given.
    pub(super) fn new(gram: &[f64], targets: &Targets, ridge: f64) -> Result<Self> {
        let rows = gram.len().isqrt();
        let factors = Cholesky::new(gram.to_vec(), rows, ridge).ok_or(Error::Range)?;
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

    pub(super) fn weights(&self, rows: &BitMatrix) -> Vec<f64> {
        let mut weights = products::sums(rows, &self.coefficients);
        scale(&mut weights, 1.0 / rows.dim() as f64);
        weights
    }
}

pub(super) fn solve(
    rows: &BitMatrix,
    targets: &Targets,
    choice: &Choice,
    fit: &Fit,
) -> Result<Solved> {
    fit.report("solving", 0.0);
    // More rows than the search saw often want a little more ridge.
    let ridges = [choice.ridge, 2.5 * choice.ridge];
    let tried = if rows.len() > choice.rows { 2 } else { 1 };
    let best = DualFit::best(&products::gram(rows), targets, &ridges[..tried])?;
    fit.report("solving", 1.0);
    Ok(Solved { weights: best.weights(rows), ridge: best.ridge, unseen: best.left_out })
}
