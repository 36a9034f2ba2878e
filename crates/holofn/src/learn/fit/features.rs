//! Ridge regression on standardized floats.
//!
//! The ridge is chosen by leave-one-out errors, which the dual gives in closed form. If there are
//! too many rows for that, a sample chooses, and all rows are then solved once: in the dual or the
//! primal, whichever is smaller.

use std::collections::HashSet;

use holofn_bits::Random;
use holofn_bits::room::check_room;
use holofn_dense::{Cholesky, add_gram};
use holofn_kernels::parallel;

use super::calibrate::calibrated;
use super::dual::DualFit;
use super::report::{LEAST_SCORED_ROWS, Report, scores};
use super::targets::Targets;
use crate::error::{Error, Result, check_limit, ensure};
use crate::learn::linear::Linear;
use crate::learn::{Table, Task, Value};
use crate::limits;
use crate::numeric::{add_scaled, dot};

/// The ridges that are tried, where a standardized row has length 1.
const RIDGES: [f64; 9] = [1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1.0, 10.0];
/// The most rows on which the ridge is chosen, since each trial factors their Gram matrix.
const MAX_TUNING_ROWS: usize = 2048;
/// A constant feature of this squared size stands for an intercept without a penalty. Without it, a
/// row that is left out could be told from the mean of the others, since the features are centred.
const INTERCEPT: f64 = 100.0;
/// A Gram matrix is summed over stretches of this length, so no `f64` copy of all features is made.
const STRETCH: usize = 512;
const TARGET: &str = "target";

struct Standardized<'a> {
    rows: Vec<&'a [f32]>,
    means: Vec<f64>,
    /// Zero for a feature that is constant.
    factors: Vec<f64>,
}

impl<'a> Standardized<'a> {
    fn new(rows: Vec<&'a [f32]>) -> Self {
        let dim = rows[0].len();
        let mut means = vec![0.0; dim];
        for row in &rows {
            means.iter_mut().zip(*row).for_each(|(sum, &value)| *sum += f64::from(value));
        }
        means.iter_mut().for_each(|sum| *sum /= rows.len() as f64);
        let mut squares = vec![0.0; dim];
        for row in &rows {
            for ((sum, mean), &value) in squares.iter_mut().zip(&means).zip(*row) {
                *sum += (f64::from(value) - mean).powi(2) / rows.len() as f64;
            }
        }
        // A feature that varies only by rounding counts as constant, or scaling would amplify it.
        let varies = |square: &&f64| square.sqrt() > f64::from(f32::EPSILON);
        let varying = squares.iter().filter(varies).count() as f64;
        let factor = |square| if varies(&square) { 1.0 / (square * varying).sqrt() } else { 0.0 };
        Self { factors: squares.iter().map(factor).collect(), rows, means }
    }

    fn get(&self, row: usize, feature: usize) -> f64 {
        (f64::from(self.rows[row][feature]) - self.means[feature]) * self.factors[feature]
    }

    /// Σ coefficient·row over the first `count` rows, for each output.
    fn weighted_sums(&self, coefficients: &[f64], count: usize) -> Vec<f64> {
        let dim = self.means.len();
        let mut sums = vec![0.0; coefficients.len() / count * dim];
        for row in 0..count {
            parallel::checkpoint();
            let features: Vec<f64> = (0..dim).map(|feature| self.get(row, feature)).collect();
            for (sum, of_output) in sums.chunks_mut(dim).zip(coefficients.chunks(count)) {
                add_scaled(sum, of_output[row], &features);
            }
        }
        sums
    }

    /// The weights for all rows, one output after another.
    fn solve(&self, targets: &Targets, ridge: f64) -> Result<Vec<f64>> {
        let count = self.rows.len();
        let dim = self.means.len();
        let mut centred = targets.centred(count);
        if count <= dim {
            let gram = gram(count, dim, |row, feature| self.get(row, feature))?;
            Cholesky::new(gram, count, ridge).ok_or(Error::Range)?.solve(&mut centred);
            return Ok(self.weighted_sums(&centred, count));
        }
        let gram = gram(dim, count, |feature, row| self.get(row, feature))?;
        let mut weights = self.weighted_sums(&centred, count);
        Cholesky::new(gram, dim, ridge).ok_or(Error::Range)?.solve(&mut weights);
        Ok(weights)
    }
}

/// The inner products of `count` vectors of `len` entries.
fn gram(count: usize, len: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Vec<f64>> {
    check_room(count, count * size_of::<f64>(), count)?;
    let mut gram = vec![0.0; count * count];
    let mut stretches = Vec::new();
    for first in (0..len).step_by(STRETCH) {
        let places = first..len.min(first + STRETCH);
        stretches.clear();
        (0..count).for_each(|vector| stretches.extend(places.clone().map(|at| entry(vector, at))));
        add_gram(&mut gram, &stretches, places.len());
    }
    Ok(gram)
}

fn table_of(targets: &[Value]) -> Result<Table> {
    let number = |target: &Value| if let Value::Number(value) = *target { value } else { f64::NAN };
    if !targets.iter().any(|target| matches!(target, Value::Label(_))) {
        return Table::new().with_numbers(TARGET, targets.iter().map(number).collect::<Vec<_>>());
    }
    ensure!(
        targets.iter().all(|target| number(target).is_nan()),
        "the targets are all labels or all numbers"
    );
    let labels = targets
        .iter()
        .map(|target| if let Value::Label(label) = *target { Some(label) } else { None });
    Table::new().with_labels(TARGET, labels)
}

impl Linear {
    /// `features` has a row for each of the `targets`.
    pub(crate) fn fit(
        features: &[f32],
        targets: &[Value],
        task: Task,
        seed: u64,
    ) -> Result<(Self, Report)> {
        let dim = features.len() / targets.len();
        let row = |index: usize| &features[index * dim..][..dim];
        let table = table_of(targets)?;
        let column = table.column(TARGET)?;
        let mut order = Random::new(seed).order(targets.len());
        order.retain(|&index| !column.cells[index].is_nan());
        ensure!(
            order.len() >= 2,
            "fitting takes two series with a target, but there are {}",
            order.len()
        );
        // A row that is left out is not unseen if a copy of it stays in. So copies come last.
        let mut seen = HashSet::new();
        let (distinct, copies): (Vec<usize>, Vec<usize>) = order
            .into_iter()
            .partition(|&index| seen.insert(bytemuck::cast_slice::<f32, u32>(row(index))));
        let tuning = distinct.len().clamp(2, MAX_TUNING_ROWS);
        let order = [distinct, copies].concat();
        let targets = Targets::new(column, &order, Some(task))?;
        let bytes = targets.outputs() * dim * size_of::<f32>();
        check_limit("bytes of weights (classes times the dimension)", bytes, limits::MODEL_BYTES)?;

        let standardized = Standardized::new(order.iter().map(|&index| row(index)).collect());
        let mut gram = gram(tuning, dim, |row, feature| standardized.get(row, feature))?;
        gram.iter_mut().for_each(|product| *product += INTERCEPT);
        let best = DualFit::best(&gram, &targets, &RIDGES)?;
        let weights = match tuning == order.len() {
            true => standardized.weighted_sums(&best.coefficients, tuning),
            false => standardized.solve(&targets, best.ridge)?,
        };
        let factors = standardized.factors.iter().cycle();
        let weights: Vec<f32> = weights.iter().zip(factors).map(|(a, b)| (a * b) as f32).collect();
        let (target, mut biases) = calibrated(&targets, &best.left_out);
        for (bias, weights) in biases.iter_mut().zip(weights.chunks(dim)) {
            let weights: Vec<f64> = weights.iter().copied().map(f64::from).collect();
            *bias -= dot(&weights, &standardized.means);
        }
        let (rows, (score, baseline)) = match tuning {
            ..LEAST_SCORED_ROWS => (0, (f64::NAN, f64::NAN)),
            _ => (tuning, scores(&targets, &best.left_out, 0..tuning)?),
        };
        let report =
            Report { score, baseline, rows, importances: Vec::new(), wild_rows: Vec::new() };
        Ok((Self { target, weights: weights.into(), biases }, report))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dual_and_the_primal_meet_the_normal_equations() {
        let mut random = Random::new(0);
        for (count, dim) in [(30, 700), (700, 30)] {
            let features: Vec<f32> = (0..count * dim).map(|_| random.uniform() as f32).collect();
            let targets =
                Targets::of_two_classes((0..count).map(|_| random.below(2) as f64).collect());
            let standardized = Standardized::new(features.chunks(dim).collect());
            let weights = standardized.solve(&targets, 0.1).unwrap();
            let mut residuals = targets.centred(count);
            for (row, residual) in residuals.iter_mut().enumerate() {
                *residual -=
                    (0..dim).map(|at| weights[at] * standardized.get(row, at)).sum::<f64>();
            }
            for (at, weight) in weights.iter().enumerate() {
                let slope: f64 =
                    (0..count).map(|row| residuals[row] * standardized.get(row, at)).sum();
                assert!((slope - 0.1 * weight).abs() < 1e-10);
            }
        }
    }
}
