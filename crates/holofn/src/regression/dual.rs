//! The direct solver for packed encodings. When every condition is a combination of values, the
//! Gram matrix of the rows follows from popcounts between the points, and no row is ever written.

use std::collections::HashMap;

use holofn_bits::{Aligned, BitMatrix, BitVector, products};
use holofn_dense::Cholesky;

use super::problem::{Factored, Problem};
use crate::encoding::plain;
use crate::numeric::{add_scaled, largest_magnitude};
use crate::{Encoding, Error, Function, Probe, Result, Space};

/// The most conditions, and the most distinct points, that this solver takes. Its matrices are
/// square in them, and take 128 MiB each at this size.
const MAX_SIZE: usize = 4096;
/// The smallest ridge for each row. A Gram matrix squares the condition number, so a smaller ridge
/// would be lost in its rounding.
const LEAST_RIDGE_PER_ROW: f64 = 1e-15;
/// The smallest ridge counts this many rows more than there are, as a margin for small systems.
const RIDGE_MARGIN_ROWS: usize = 100;

/// Conditions as sparse combinations of the values at distinct points.
pub(super) struct PointRows {
    pub(super) points: Vec<f64>,
    pub(super) rows: Vec<Vec<(usize, f64)>>,
}

impl PointRows {
    /// `None` if a condition has a derivative or an integral.
    pub(super) fn new(problem: &Problem) -> Option<Self> {
        let mut points = Vec::new();
        let mut rows = Vec::new();
        let mut known = HashMap::<Vec<u64>, usize>::new();
        let mut key = Vec::new();
        for functional in &problem.rows {
            let mut row = Vec::new();
            for (coefficient, probes) in functional.terms(&problem.space).ok()? {
                key.clear();
                for probe in probes {
                    let (Probe::At(x) | Probe::Derivative(x, 0)) = probe else { return None };
                    key.push(x.to_bits());
                }
                let index = known.get(&key).copied().unwrap_or_else(|| {
                    points.extend(key.iter().map(|&bits| f64::from_bits(bits)));
                    known.insert(key.clone(), known.len());
                    known.len() - 1
                });
                row.push((index, coefficient));
            }
            rows.push(row);
        }
        Some(Self { points, rows })
    }

    /// Each row's answer for the function that `vector` stands for.
    pub(super) fn apply(&self, space: &Space, vector: &[f64]) -> Result<Vec<f64>> {
        let values = Function::fitted(space, vector.into(), 0.0)?.evaluate_batch(&self.points)?;
        Ok(self.rows.iter().map(|row| combine(row, &values)).collect())
    }

    /// Σ factor·row.
    pub(super) fn sum(&self, space: &Space, factors: &[f64]) -> Result<Aligned<f64>> {
        let mut masses = vec![0.0; self.points.len() / space.arity()];
        for (row, factor) in self.rows.iter().zip(factors) {
            row.iter().for_each(|&(point, coefficient)| masses[point] += factor * coefficient);
        }
        plain::sum(space, &self.points, &masses)
    }
}

fn combine(row: &[(usize, f64)], values: &[f64]) -> f64 {
    row.iter().map(|&(point, coefficient)| coefficient * values[point]).sum()
}

/// The dual form of ridge regression: a Cholesky factor of the Gram matrix of the rows.
pub(super) struct PackedDual<'a> {
    space: &'a Space,
    rows: PointRows,
    scales: Vec<f64>,
    factors: Cholesky,
    refinements: usize,
}

impl<'a> PackedDual<'a> {
    /// The conditions as point rows, if this solver can take them.
    pub(super) fn rows_of(problem: &Problem) -> Option<PointRows> {
        let space = &problem.space;
        let rows = (space.is_packed() && problem.rows.len() <= MAX_SIZE)
            .then(|| PointRows::new(problem))??;
        (rows.points.len() <= MAX_SIZE * space.arity()).then_some(rows)
    }

    pub(super) fn new(problem: &'a Problem, rows: PointRows) -> Result<Self> {
        let space = &problem.space;
        let mut encoded = BitMatrix::new(space.dim())?;
        let mut bits = BitVector::new(space.dim())?;
        let mut reciprocals = Vec::new();
        for point in rows.points.chunks(space.arity()) {
            space.encode_bits_into(point, &mut bits)?;
            encoded.push(&bits)?;
            reciprocals.push(1.0 / space.normalization(point)?);
        }
        let mut kernel = products::gram(&encoded);
        let points = encoded.len();
        for i in 0..points {
            let (above, row) = kernel.split_at_mut(i * points);
            row.iter_mut()
                .zip(above.chunks_exact(points))
                .for_each(|(entry, other)| *entry = other[i]);
        }

        // The popcounts are between the raw vectors φ, so each coefficient is divided by its
        // point's normalization. Each row is then scaled to unit size, so that no square overflows.
        let mut unit_rows = rows.rows.clone();
        let mut lengths = Vec::new();
        for row in &mut unit_rows {
            row.iter_mut().for_each(|(point, coefficient)| *coefficient *= reciprocals[*point]);
            let size = largest_magnitude(&row.iter().map(|term| term.1).collect::<Vec<_>>());
            row.iter_mut().for_each(|(_, coefficient)| *coefficient /= size.max(f64::MIN_POSITIVE));
            lengths.push(size);
        }
        let count = unit_rows.len();
        let mut gram = vec![0.0; count * count];
        let mut against = vec![0.0; points];
        for (i, row) in unit_rows.iter().enumerate() {
            against.fill(0.0);
            row.iter().for_each(|&(point, factor)| {
                add_scaled(&mut against, factor, &kernel[point * points..])
            });
            (i..count).for_each(|j| gram[i * count + j] = combine(&unit_rows[j], &against));
        }
        let mut factors = lengths.clone();
        (0..count).for_each(|i| lengths[i] *= gram[i * count + i].max(0.0).sqrt());
        let (scales, ridge) = problem.scaling(&lengths);
        crate::numeric::multiply(&mut factors, &scales);
        for (i, row) in gram.chunks_mut(count).enumerate() {
            (i..count).for_each(|j| row[j] *= factors[i] * factors[j]);
        }
        // Rounding in the Gram matrix grows with its size, and the ridge must stay above it.
        let least = LEAST_RIDGE_PER_ROW * (count + RIDGE_MARGIN_ROWS) as f64;
        let factors = Cholesky::new(gram, count, ridge.max(least)).ok_or(Error::Range)?;
        Ok(Self { space, rows, scales, factors, refinements: usize::from(ridge < least) })
    }

    /// The scaled rows times a vector.
    fn apply(&self, vector: &[f64]) -> Result<Vec<f64>> {
        let mut answers = self.rows.apply(self.space, vector)?;
        crate::numeric::multiply(&mut answers, &self.scales);
        Ok(answers)
    }
}

impl Factored for PackedDual<'_> {
    fn scales(&self) -> &[f64] {
        &self.scales
    }

    fn solve(&self, targets: &[f64]) -> Result<Aligned<f64>> {
        let correction = |mut residuals: Vec<f64>| {
            self.factors.solve(&mut residuals);
            crate::numeric::multiply(&mut residuals, &self.scales);
            self.rows.sum(self.space, &residuals)
        };
        let mut vector = correction(targets.to_vec())?;
        // If the ridge had to be raised above the requested one, iterative refinement reduces the
        // bias from that.
        for _ in 0..self.refinements {
            let mut residuals = targets.to_vec();
            add_scaled(&mut residuals, -1.0, &self.apply(&vector)?);
            add_scaled(&mut vector, 1.0, &correction(residuals)?);
        }
        Ok(vector)
    }
}
