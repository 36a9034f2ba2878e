//! Fits probabilities and intervals to scores of rows that the model had not seen.

use super::targets::Targets;
use crate::learn::calibration::{Intervals, QUANTILES, interpolate, softmax};
use crate::learn::model::{Outcome, Target, spread_scores};
use crate::numeric::{add_scaled, dot, largest_magnitude};

const MAX_BANDS: usize = 10;
/// Fewer errors than this would make a band's tail quantiles unsteady.
const ROWS_PER_BAND: usize = 300;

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
        Outcome::Classes { sharpness, .. } => {
            let shifts;
            (*sharpness, shifts) = best_sharpness(&scored, targets);
            match &mut biases[..] {
                [second] => *second += (shifts[1] - shifts[0]) / 2.0,
                all => add_scaled(all, 1.0, &shifts),
            }
        }
        Outcome::Number { intervals, .. } => *intervals = banded_errors(scored),
    }
    (target, biases)
}

/// Maximizes the likelihood, which is concave in the sharpness. One imagined mistake keeps a
/// model that made none from claiming certainty. If the fit gave the classes other shares than they
/// have, each also gets the shift of its score that restores its share.
fn best_sharpness(scored: &[(Vec<f64>, f64)], targets: &Targets) -> (f64, Vec<f64>) {
    let classes = targets.classes();
    let shares = &targets.shares;
    let wanted_shares = targets.class_shares();
    let total: f64 = shares[..scored.len()].iter().sum();
    let doubt =
        shares.iter().fold(f64::MAX, |least, &share| least.min(share)).max(total / 1e6) / total;
    let doubt = doubt / (1.0 + 2.0 * doubt);
    let mut scores = vec![0.0; classes];
    let mut probabilities = vec![0.0; classes];
    let mut low = 0.0;
    let mut high = 200.0;
    let mut offsets = vec![0.0; classes];
    let is_lifted = *shares != targets.weights;
    let mut sharpness = 0.0;
    let mut shifts = vec![0.0; classes];
    for _ in 0..16 {
        sharpness = (low + high) / 2.0;
        let mut slope = 0.0;
        for _ in 0..if is_lifted { 60 } else { 1 } {
            shifts = offsets.iter().map(|offset| offset / sharpness).collect();
            let mut expected = vec![f64::MIN_POSITIVE; classes];
            slope = 0.0;
            for ((row, class), share) in scored.iter().zip(shares) {
                spread_scores(row, &mut scores);
                probabilities.copy_from_slice(&scores);
                add_scaled(&mut probabilities, 1.0, &shifts);
                softmax(&mut probabilities, sharpness);
                add_scaled(&mut expected, share / total, &probabilities);
                let wanted = (1.0 - doubt) * scores[*class as usize]
                    + doubt * scores.iter().sum::<f64>() / classes as f64;
                slope += share * (wanted - dot(&scores, &probabilities));
            }
            let misses: Vec<f64> =
                wanted_shares.iter().zip(expected).map(|(a, b)| libm::log(a / b)).collect();
            if !is_lifted || largest_magnitude(&misses) < 0.01 {
                break;
            }
            add_scaled(&mut offsets, 1.0, &misses);
        }
        (low, high) = if slope > 0.0 { (sharpness, high) } else { (low, sharpness) };
    }
    (sharpness, shifts)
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
