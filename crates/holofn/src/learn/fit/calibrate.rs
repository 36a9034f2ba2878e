//! Fits probabilities and intervals to scores of rows that the model had not seen.
//!
//! Probabilities come from temperature scaling, which fits the inverse temperature of the softmax.
//! Intervals are split-conformal, in bands of the prediction.

use super::targets::Targets;
use crate::learn::calibration::{Intervals, QUANTILES, interpolate, softmax};
use crate::learn::model::{Outcome, Target, write_class_scores};
use crate::numeric::{add_scaled, dot, largest_magnitude};

/// The most bands of the prediction that get their own error quantiles.
const MAX_BANDS: usize = 10;
/// Fewer errors than this would make a band's tail quantiles unsteady.
const ROWS_PER_BAND: usize = 300;
/// The smoothing is worth one row in at most this many, however light the lightest row is.
const MAX_EFFECTIVE_ROWS: f64 = 1e6;
/// The upper end of the bracket in which the inverse temperature is sought.
const MAX_INVERSE_TEMPERATURE: f64 = 200.0;
/// This many halvings narrow the bracket of the inverse temperature to about 0.003.
const BISECTIONS: usize = 16;
/// The most fixed-point iterations for the shifts of the classes, at one inverse temperature.
const MAX_SHIFT_ROUNDS: usize = 60;
/// The shifts have converged when the logarithm of each class share is this close to its target.
const SHARE_TOLERANCE: f64 = 0.01;

/// `unseen` holds centred scores for the first rows, one output after another. Returns the target,
/// and the bias of each output.
pub(super) fn calibrated(targets: &Targets, unseen: &[f64]) -> (Target, Vec<f64>) {
    let rows = unseen.len() / targets.outputs();
    let mut biases =
        if targets.classifies() { targets.means.clone() } else { vec![targets.bias(unseen)] };
    let scores_of = |row: usize| -> Vec<f64> {
        biases
            .iter()
            .zip(unseen[row..].iter().step_by(rows))
            .map(|(bias, score)| bias + score)
            .collect()
    };
    let scored: Vec<(Vec<f64>, f64)> =
        (0..rows).map(|row| (scores_of(row), targets.values[row])).collect();
    let mut target = targets.target.clone();
    match &mut target.outcome {
        Outcome::Classes { inverse_temperature, .. } => {
            let shifts;
            (*inverse_temperature, shifts) = best_inverse_temperature(&scored, targets);
            match &mut biases[..] {
                [second] => *second += (shifts[1] - shifts[0]) / 2.0,
                all => add_scaled(all, 1.0, &shifts),
            }
        }
        Outcome::Number { intervals, .. } => *intervals = banded_errors(scored),
    }
    (target, biases)
}

/// Maximizes the likelihood, which is concave in the inverse temperature, by bisection on its
/// slope. Label smoothing worth about one row keeps a model that made no mistake from claiming
/// certainty. If the fit gave the classes other shares than they have, each also gets the shift of
/// its score that restores its share.
fn best_inverse_temperature(scored: &[(Vec<f64>, f64)], targets: &Targets) -> (f64, Vec<f64>) {
    let classes = targets.classes();
    let shares = &targets.shares;
    let wanted_shares = targets.class_shares();
    let total: f64 = shares[..scored.len()].iter().sum();
    let smoothing = shares
        .iter()
        .fold(f64::MAX, |least, &share| least.min(share))
        .max(total / MAX_EFFECTIVE_ROWS)
        / total;
    let smoothing = smoothing / (1.0 + 2.0 * smoothing);
    let mut scores = vec![0.0; classes];
    let mut probabilities = vec![0.0; classes];
    let mut low = 0.0;
    let mut high = MAX_INVERSE_TEMPERATURE;
    let mut offsets = vec![0.0; classes];
    let is_reweighted = *shares != targets.weights;
    let mut inverse_temperature = 0.0;
    let mut shifts = vec![0.0; classes];
    for _ in 0..BISECTIONS {
        inverse_temperature = (low + high) / 2.0;
        let mut slope = 0.0;
        for _ in 0..if is_reweighted { MAX_SHIFT_ROUNDS } else { 1 } {
            shifts = offsets.iter().map(|offset| offset / inverse_temperature).collect();
            let mut expected = vec![f64::MIN_POSITIVE; classes];
            slope = 0.0;
            for ((row, class), share) in scored.iter().zip(shares) {
                write_class_scores(row, &mut scores);
                probabilities.copy_from_slice(&scores);
                add_scaled(&mut probabilities, 1.0, &shifts);
                softmax(&mut probabilities, inverse_temperature);
                add_scaled(&mut expected, share / total, &probabilities);
                let wanted = (1.0 - smoothing) * scores[*class as usize]
                    + smoothing * scores.iter().sum::<f64>() / classes as f64;
                slope += share * (wanted - dot(&scores, &probabilities));
            }
            let log_ratios: Vec<f64> =
                wanted_shares.iter().zip(expected).map(|(a, b)| libm::log(a / b)).collect();
            if !is_reweighted || largest_magnitude(&log_ratios) < SHARE_TOLERANCE {
                break;
            }
            add_scaled(&mut offsets, 1.0, &log_ratios);
        }
        (low, high) =
            if slope > 0.0 { (inverse_temperature, high) } else { (low, inverse_temperature) };
    }
    (inverse_temperature, shifts)
}

fn banded_errors(mut scored: Vec<(Vec<f64>, f64)>) -> Intervals {
    scored.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    let bands = (scored.len() / ROWS_PER_BAND).clamp(1, MAX_BANDS);
    let mut intervals = Intervals { edges: Vec::new(), errors: Vec::new() };
    for band in 0..bands {
        let members = &scored[scored.len() * band / bands..scored.len() * (band + 1) / bands];
        intervals.edges.extend((band > 0).then(|| members[0].0[0]));
        let mut errors: Vec<f64> =
            members.iter().map(|(scores, target)| target - scores[0]).collect();
        errors.sort_by(f64::total_cmp);
        // A new error is as likely to fall in any of the n + 1 gaps between these.
        let rank = |quantile: usize| {
            quantile as f64 / (QUANTILES - 1) as f64 * (errors.len() + 1) as f64 - 1.0
        };
        intervals
            .errors
            .extend((0..QUANTILES).map(|quantile| interpolate(&errors, rank(quantile))));
    }
    intervals
}
