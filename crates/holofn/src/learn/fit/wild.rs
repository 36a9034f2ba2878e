//! Outliers in the target that the other columns do not explain.
//!
//! A target is a suspect if it lies beyond fences like Tukey's, set from outer quantiles. A small
//! classifier then tries to tell the suspects from the other rows, and they are wild if it cannot.

use super::profile::Profiles;
use super::search;
use super::settings::Fit;
use super::targets::Targets;
use crate::Result;
use crate::learn::levels::Levels;

/// The bulk of the targets leaves out this share of the distinct values at each end.
const TAIL: f64 = 0.05;
/// A suspect lies this many widths of the bulk beyond it, which is 6.6σ for normal targets.
const DISTANCE: f64 = 1.5;
/// A tail this many times as long as the other is measured on a logarithmic scale.
const SKEWED: f64 = 2.5;
/// The most suspects that the classifier is trained on.
const SAMPLED_SUSPECTS: usize = 64;
/// The most other rows that the classifier is trained on.
const SAMPLED_OTHERS: usize = 320;
/// Fewer suspects than this can show no pattern, so they are wild without a test.
const FEWEST_SUSPECTS: usize = 3;
/// The dimension of the classifier, which is small because it only looks for a pattern.
const CLASSIFIER_DIM: usize = 2048;
/// The classifier recognizes a suspect whose centred leave-one-out score reaches this.
const RECOGNIZED_SCORE: f64 = 0.25;
/// With fewer distinct targets than this, none is a suspect.
const FEWEST_DISTINCT: usize = 12;
/// Few values say little of how long the tails are, so [`DISTANCE`] doubles at this many.
const SMALL_SAMPLE: f64 = 30.0;

/// The places, ascending, of the wild ones among the `targets`.
pub(super) fn find(
    targets: &[f64],
    profiles: &Profiles,
    levels: &Levels,
    fit: &Fit,
) -> Result<Vec<usize>> {
    let suspects = suspects(targets);
    if suspects.len() < FEWEST_SUSPECTS {
        return Ok(suspects);
    }
    // If a classifier can tell the suspects from the other rows, their targets follow from the
    // other columns and are not errors.
    let others = (0..targets.len()).filter(|row| suspects.binary_search(row).is_err());
    let tested = suspects.len().min(SAMPLED_SUSPECTS);
    let rows: Vec<usize> =
        suspects[..tested].iter().copied().chain(others.take(SAMPLED_OTHERS)).collect();
    let is_suspect =
        Targets::of_two_classes((0..rows.len()).map(|place| f64::from(place < tested)).collect());
    let small = fit.quiet().with_options(fit.options.with_dim(CLASSIFIER_DIM));
    let choice =
        search::choose(profiles, &levels.select(&rows), &is_suspect, rows.len(), &small, false)?;
    let is_wild = |place: usize| choice.left_out[place] < RECOGNIZED_SCORE;
    let are_most_wild = 2 * (0..tested).filter(|&place| is_wild(place)).count() > tested;
    Ok(if are_most_wild { suspects } else { Vec::new() })
}

fn suspects(targets: &[f64]) -> Vec<usize> {
    let mut distinct = targets.to_vec();
    distinct.sort_unstable_by(f64::total_cmp);
    distinct.dedup();
    if distinct.len() < FEWEST_DISTINCT {
        return Vec::new();
    }
    let cut = (TAIL * distinct.len() as f64).ceil() as usize;
    let [low, middle, high] =
        [cut, distinct.len() / 2, distinct.len() - 1 - cut].map(|place| distinct[place]);
    let distance = DISTANCE * (1.0 + SMALL_SAMPLE / distinct.len() as f64);
    let reach = |this_side: f64, other_side: f64| match this_side > SKEWED * other_side {
        true => other_side * libm::pow(2.0 + this_side / other_side, 1.0 + distance),
        false => (1.0 + distance) * (this_side + other_side),
    };
    let least = high - reach(middle - low, high - middle);
    let most = low + reach(high - middle, middle - low);
    (0..targets.len()).filter(|&row| targets[row] < least || targets[row] > most).collect()
}
