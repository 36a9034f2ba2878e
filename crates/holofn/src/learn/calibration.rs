//! From scores to probabilities and intervals. Both are fitted to predictions for rows that the
//! model had not seen.

use crate::error::{Result, ensure};

/// Quantiles kept per band, evenly spaced from 0 to 1.
pub(crate) const QUANTILES: usize = 201;

/// Split-conformal intervals, in bands of the prediction so that they follow its spread.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Intervals {
    pub(crate) edges: Vec<f64>,
    /// [`QUANTILES`] of the error, target less prediction, for each band.
    pub(crate) errors: Vec<f64>,
}

impl Intervals {
    /// The central range that held a share `level` of the errors in the band of `score`, widened to
    /// include zero.
    pub(crate) fn around(&self, score: f64, level: f64) -> Result<(f64, f64)> {
        ensure!(
            level > 0.0 && level < 1.0,
            "an interval's level is between 0 and 1, not {level:?}"
        );
        let errors = &self.errors[self.edges.partition_point(|&edge| edge < score) * QUANTILES..]
            [..QUANTILES];
        let at = |share: f64| interpolate(errors, share * (QUANTILES - 1) as f64);
        Ok((at(0.5 - level / 2.0).min(0.0), at(0.5 + level / 2.0).max(0.0)))
    }
}

/// Interpolates linearly at a fractional index, which is clamped to the ends.
pub(crate) fn interpolate(values: &[f64], index: f64) -> f64 {
    let index = index.clamp(0.0, (values.len() - 1) as f64);
    let low = values[index as usize];
    let high = values[index.ceil() as usize];
    low + (high - low) * index.fract()
}

/// Turns class scores into probabilities in place.
pub(crate) fn softmax(scores: &mut [f64], inverse_temperature: f64) {
    let top = scores.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    scores.iter_mut().for_each(|score| *score = libm::exp(inverse_temperature * (*score - top)));
    let total: f64 = scores.iter().sum();
    scores.iter_mut().for_each(|score| *score /= total);
}
