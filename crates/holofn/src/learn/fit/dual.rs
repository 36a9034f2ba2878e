//! Kernel ridge regression on a popcount Gram matrix, with leave-one-out scores in closed form.
//!
//! With A = K + ridge·I and α = A⁻¹y, the residual of row i in a fit without it is αᵢ/(A⁻¹)ᵢᵢ. See
//! Rifkin and Lippert, *Notes on Regularized Least Squares*.

use holofn_bits::BitMatrix;
use holofn_dense::Cholesky;
use holofn_kernels::parallel;

use super::design::Design;
use super::targets::Targets;
use crate::numeric::scale;
use crate::{Error, Result};

/// A fit's time in nanoseconds is about the cube of its rows divided by this. It only decides
/// whether threads pay.
const CUBED_ROWS_PER_NANO: usize = 30;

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
        // Weighted least squares divides each row's ridge by its weight.
        let diagonal = system.iter_mut().step_by(rows + 1).zip(&targets.weights);
        diagonal.for_each(|(entry, weight)| *entry += ridge / weight);
        let factors = Cholesky::new(system, rows, 0.0).ok_or(Error::Range)?;
        let mut left_out = targets.centred(rows);
        let mut coefficients = left_out.clone();
        factors.solve(&mut coefficients);
        let diagonal = factors.inverse_diagonal();
        // The outputs lie one after another, and share the diagonal.
        for (score, (coefficient, diagonal)) in
            left_out.iter_mut().zip(coefficients.iter().zip(diagonal.iter().cycle()))
        {
            *score -= coefficient / diagonal;
        }
        Ok(Self { ridge, loss: targets.loss(&left_out), coefficients, left_out })
    }

    /// The fit with the least leave-one-out loss among several ridges.
    pub(super) fn best(gram: &[f64], targets: &Targets, ridges: &[f64]) -> Result<Self> {
        let nanos = gram.len() * gram.len().isqrt() / CUBED_ROWS_PER_NANO;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn left_out_scores_are_those_of_refitting_without_each_row() {
        const ROWS: usize = 7;
        const RIDGE: f64 = 0.3;
        let kernel = |a: usize, b: usize| 0.6f64.powi(a.abs_diff(b) as i32);
        let gram_of = |rows: &[usize]| -> Vec<f64> {
            rows.iter().flat_map(|&a| rows.iter().map(move |&b| kernel(a, b))).collect()
        };
        let targets = Targets::of_two_classes(vec![0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 1.0]);
        let centred = targets.centred(ROWS);
        let all: Vec<usize> = (0..ROWS).collect();
        let fit = DualFit::new(&gram_of(&all), &targets, RIDGE).unwrap();
        for row in 0..ROWS {
            let others: Vec<usize> = (0..ROWS).filter(|&other| other != row).collect();
            let mut alphas: Vec<f64> = others.iter().map(|&other| centred[other]).collect();
            Cholesky::new(gram_of(&others), ROWS - 1, RIDGE).unwrap().solve(&mut alphas);
            let score: f64 =
                others.iter().zip(&alphas).map(|(&other, alpha)| alpha * kernel(row, other)).sum();
            assert!((fit.left_out[row] - score).abs() < 1e-12, "row {row}");
        }
    }
}
