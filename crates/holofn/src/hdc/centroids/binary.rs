//! Class vectors of one bit per component, whose Hamming distances rank as the cosines do.
//!
//! The signs of the sums are a poor choice. Encoded rows have much in common, so the sums agree in
//! sign nearly everywhere, and what tells them apart is lost. Three steps keep it:
//!
//! 1. The mean of all classes is taken out. That shifts all of a row's scores alike.
//! 2. Each component is compared with a random threshold that all classes share, as in dithered
//!    quantization. The expected bit is then proportional to the weight, and where two classes
//!    hardly differ, their bits agree and add no noise.
//! 3. Rounding still gives each class an error on the mean row, which would act as a bias for every
//!    row. Each class is tilted along the mean row until that error is gone. The intercept thus lies
//!    in the bits, and shrinks with the similarities when bits are flipped.

use holofn_bits::room::check_room;
use holofn_bits::{BitMatrix, BitVector, Random};
use holofn_kernels::parallel;

use super::sums::{ClassSum, signs_of};
use crate::error::Result;
use crate::numeric::{add_scaled, dot, rms};

/// The thresholds' range, in root mean squares of the weights. A wider one keeps more of the
/// weights' sizes and adds more noise, and accuracy is level from about 0.7 to 1.
const DITHER: f64 = 0.85;
const DITHER_STREAM: u64 = u64::from_le_bytes(*b"dithered");
/// The largest tilt, in ranges of the dither. More would drown the weights in the mean row.
const MOST_TILT: f64 = 4.0;
/// Enough halvings to tell apart the tilts at which single bits turn.
const BISECTIONS: usize = 24;
/// Keeps the weighted means defined when all rows are equal.
const LEAST_VARIANCE: f64 = 1e-9;
/// The vectors held at once: the two means, the variances, the dither and one class's weights.
const WORKING_VECTORS: usize = 5;

fn sign(value: f64) -> f64 {
    if value < 0.0 { -1.0 } else { 1.0 }
}

/// The class vectors for sums of rows of this total `weight`, and the slope that turns their inner
/// products into cosines, up to a constant for each row.
pub(super) fn binarize(sums: &[ClassSum], weight: f64, dim: usize) -> Result<(BitMatrix, f64)> {
    if sums.is_empty() {
        // A tiny file can name any dimension, as long as it has no class.
        return Ok((BitMatrix::new(dim)?, 1.0));
    }
    // Each class keeps its weights in `f32`.
    let bytes_per_component = WORKING_VECTORS * size_of::<f64>() + sums.len() * size_of::<f32>();
    check_room(dim, bytes_per_component, sums.len())?;
    let mut mean_row = vec![0.0; dim];
    let mut mean_class = vec![0.0; dim];
    let widened = |sum: &ClassSum| sum.weights().iter().map(|&w| f64::from(w)).collect::<Vec<_>>();
    for sum in sums {
        add_scaled(&mut mean_row, 1.0 / weight, sum.values());
        add_scaled(&mut mean_class, 1.0 / sums.len() as f64, &widened(sum));
    }
    mean_row.iter_mut().for_each(|mean| *mean = mean.clamp(-1.0, 1.0));
    let centred = |sum: &ClassSum| {
        let mut weights = widened(sum);
        add_scaled(&mut weights, -1.0, &mean_class);
        weights
    };

    // A component matters as much as it varies among the rows.
    let variances: Vec<f64> =
        mean_row.iter().map(|mean| (1.0 - mean * mean).max(LEAST_VARIANCE)).collect();
    let total = |term: &dyn Fn(usize, f64) -> f64| -> f64 {
        let of_class = |sum| -> f64 {
            parallel::checkpoint();
            centred(sum).iter().enumerate().map(|(i, &w)| term(i, w) * variances[i]).sum()
        };
        sums.iter().map(of_class).sum()
    };
    let power = total(&|_, weight| weight * weight);
    if power == 0.0 {
        // No class differs from another.
        return Ok((signs_of(sums, dim)?, 1.0));
    }
    let mut vectors = BitMatrix::new(dim)?;

    let range = DITHER * (power / (sums.len() as f64 * variances.iter().sum::<f64>())).sqrt();
    let mut random = Random::stream(0, DITHER_STREAM);
    let dither: Vec<f64> = (0..dim).map(|_| range * (2.0 * random.uniform() - 1.0)).collect();
    // The least-squares slope of the bits against the weights.
    let gain = total(&|i, weight| sign(weight + dither[i]) * weight) / power;
    let shared_score = score_of_mean(&dither, 0.0, &mean_row);
    let most_tilt = MOST_TILT * range / rms(&mean_row).max(LEAST_VARIANCE);
    for sum in sums {
        parallel::checkpoint();
        let mut weights = centred(sum);
        let wanted = shared_score + gain * dot(&weights, &mean_row);
        add_scaled(&mut weights, 1.0, &dither);
        let tilt = tilt_for(wanted, &weights, &mean_row, most_tilt);
        vectors.push(&BitVector::from_fn(dim, |i| weights[i] + tilt * mean_row[i] < 0.0)?)?;
    }
    Ok((vectors, dim as f64 / gain))
}

/// The inner product of the mean row with the signs of the tilted weights. It grows with the tilt.
fn score_of_mean(weights: &[f64], tilt: f64, mean_row: &[f64]) -> f64 {
    weights.iter().zip(mean_row).map(|(weight, mean)| sign(weight + tilt * mean) * mean).sum()
}

/// The tilt, up to `most` either way, at which the mean row gets the `wanted` score.
fn tilt_for(wanted: f64, weights: &[f64], mean_row: &[f64], most: f64) -> f64 {
    let mut low = -most;
    let mut high = most;
    for _ in 0..BISECTIONS {
        let middle = f64::midpoint(low, high);
        if score_of_mean(weights, middle, mean_row) < wanted { low = middle } else { high = middle }
    }
    f64::midpoint(low, high)
}

#[test]
fn a_tilt_meets_the_wanted_score_to_within_one_bit() {
    let mut random = Random::new(2);
    let mut draw = || (0..4000).map(|_| 2.0 * random.uniform() - 1.0).collect::<Vec<f64>>();
    let weights = draw();
    let mean_row = draw();
    for wanted in [-900.0, 0.0, 250.0] {
        let tilt = tilt_for(wanted, &weights, &mean_row, 8.0);
        assert!((score_of_mean(&weights, tilt, &mean_row) - wanted).abs() <= 2.0);
    }
}
