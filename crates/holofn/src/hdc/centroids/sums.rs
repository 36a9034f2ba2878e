//! The sum of one class's rows, and the cosines of rows with such sums.

use std::sync::{Arc, OnceLock};

use holofn_bits::{Aligned, BitMatrix, BitVector, BitView, products};
use holofn_kernels::{Kernels, parallel};

use crate::error::Result;
use crate::numeric::dot;

/// Fewer rows than this do not repay laying the classes out for the matrix kernels.
const LEAST_BATCH: usize = 64;

/// Copies share their values, so that learning one row costs one class and not all of them.
#[derive(Clone, Debug)]
pub(crate) struct ClassSum {
    values: Arc<[f64]>,
    direction: Arc<OnceLock<Direction>>,
}

#[derive(Debug)]
struct Direction {
    length: f64,
    /// Scaled so that its inner product with a row of signs is their cosine.
    weights: Aligned<f32>,
}

impl PartialEq for ClassSum {
    fn eq(&self, other: &Self) -> bool {
        self.values == other.values
    }
}

impl FromIterator<f64> for ClassSum {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        Self { values: values.into_iter().collect(), direction: Arc::default() }
    }
}

impl ClassSum {
    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(super) fn values_mut(&mut self) -> &mut [f64] {
        match Arc::get_mut(&mut self.direction) {
            Some(direction) => drop(direction.take()),
            None => self.direction = Arc::default(),
        }
        Arc::make_mut(&mut self.values)
    }

    pub(super) fn add(&mut self, weight: f64, row: BitView) -> Result<()> {
        Ok(row.accumulate_into(weight, self.values_mut())?)
    }

    /// The Euclidean length in units of one row's, so that n equal rows have the length n.
    pub(super) fn length(&self) -> f64 {
        self.direction().length
    }

    pub(super) fn weights(&self) -> &[f32] {
        &self.direction().weights
    }

    fn direction(&self) -> &Direction {
        self.direction.get_or_init(|| {
            let dim = self.values.len() as f64;
            let length = (dot(&self.values, &self.values) / dim).sqrt();
            let factor = if length > 0.0 { 1.0 / (length * dim) } else { 0.0 };
            let mut weights = Aligned::zeros(self.values.len());
            for (weight, value) in weights.iter_mut().zip(&*self.values) {
                *weight = (factor * value) as f32;
            }
            Direction { length, weights }
        })
    }
}

/// The cosine of each row with each sum, row after row.
pub(super) fn cosines(rows: &BitMatrix, sums: &[ClassSum]) -> Vec<f64> {
    if rows.len() >= LEAST_BATCH {
        let weights: Vec<Aligned<f32>> = sums.iter().map(|sum| sum.weights().into()).collect();
        return products::scores_by_row(rows, &weights);
    }
    let mut cosines = vec![0.0; rows.len() * sums.len()];
    for (class, sum) in sums.iter().enumerate() {
        parallel::checkpoint_every(class, 16);
        for (cosines, row) in cosines.chunks_mut(sums.len()).zip(rows.rows()) {
            cosines[class] = Kernels::active().dot_f32(sum.weights(), row.words()).into();
        }
    }
    cosines
}

/// One row for each sum, with the signs of its `dim` components.
pub(super) fn signs_of(sums: &[ClassSum], dim: usize) -> Result<BitMatrix> {
    let mut signs = BitMatrix::new(dim)?;
    for sum in sums {
        signs.push(&BitVector::from_fn(dim, |i| sum.values()[i] < 0.0)?)?;
    }
    Ok(signs)
}
