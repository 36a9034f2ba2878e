//! Fits probabilities and intervals to scores of rows that the model had not seen.

use super::targets::Targets;
use crate::learn::calibration::{Intervals, QUANTILES, interpolate, softmax};
use crate::learn::model::{Outcome, Target, spread_scores};

const MAX_BANDS: usize = 10;
/// Fewer errors than this would make a band's tail quantiles unsteady.
const ROWS_PER_BAND: usize = 300;

/// `unseen` holds centred scores for the first rows, one output after another.
pub(super) fn calibrated(targets: &Targets, unseen: &[f64]) -> Target {
    let rows = unseen.len() / targets.outputs();
    let scores_of = |row: usize| -> Vec<f64> {
        targets
            .means
            .iter()
            .enumerate()
            .map(|(output, mean)| mean + unseen[output * rows + row])
            .collect()
    };
    let scored: Vec<(Vec<f64>, f64)> =
        (0..rows).map(|row| (scores_of(row), targets.values[row])).collect();
    let mut target = targets.target.clone();
    match &mut target.outcome {
        Outcome::Classes { labels, sharpness } => {
            *sharpness = best_sharpness(&scored, labels.len())
        }
        Outcome::Number { intervals, .. } => *intervals = banded_errors(scored),
    }
    target
}

/// Maximizes the likelihood, which is concave in the sharpness. One imagined mistake keeps a
/// model that made none from claiming certainty.
fn best_sharpness(scored: &[(Vec<f64>, f64)], classes: usize) -> f64 {
    let doubt = 1.0 / (scored.len() + 2) as f64;
    let (mut scores, mut probabilities) = (vec![0.0; classes], vec![0.0; classes]);
    let (mut low, mut high) = (0.0, 200.0);
    for _ in 0..16 {
        let (sharpness, mut slope) = ((low + high) / 2.0, 0.0);
        for (row, class) in scored {
            spread_scores(row, &mut scores);
            probabilities.copy_from_slice(&scores);
            softmax(&mut probabilities, sharpness);
            let wanted = (1.0 - doubt) * scores[*class as usize]
                + doubt * scores.iter().sum::<f64>() / classes as f64;
            slope += wanted - crate::numeric::dot(&scores, &probabilities);
        }
        (low, high) = if slope > 0.0 { (sharpness, high) } else { (low, sharpness) };
    }
    (low + high) / 2.0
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
