//! Targets that lie far from all the rest, for no reason that the other columns give.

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
/// The suspects and the other rows in which a pattern is looked for.
const SAMPLE: (usize, usize) = (64, 320);

/// The places, ascending, of the wild ones among the `targets`.
pub(super) fn find(
    targets: &[f64],
    profiles: &Profiles,
    levels: &Levels,
    fit: &Fit,
) -> Result<Vec<usize>> {
    let suspects = suspects(targets);
    if suspects.len() < 3 {
        return Ok(suspects);
    }
    // Suspects that can be told from the other rows are no accidents.
    let others = (0..targets.len()).filter(|row| suspects.binary_search(row).is_err());
    let tested = suspects.len().min(SAMPLE.0);
    let rows: Vec<usize> =
        suspects[..tested].iter().copied().chain(others.take(SAMPLE.1)).collect();
    let marks = Targets::of_marks((0..rows.len()).map(|place| f64::from(place < tested)).collect());
    let small = fit.quiet().with_options(fit.options.with_dim(2048));
    let choice =
        search::choose(profiles, &levels.select(&rows), &marks, rows.len(), &small, false)?;
    let is_wild = |place: usize| choice.left_out[place] < 0.25;
    let are_most_wild = 2 * (0..tested).filter(|&place| is_wild(place)).count() > tested;
    Ok(if are_most_wild { suspects } else { Vec::new() })
}

fn suspects(targets: &[f64]) -> Vec<usize> {
    let mut distinct = targets.to_vec();
    distinct.sort_unstable_by(f64::total_cmp);
    distinct.dedup();
    if distinct.len() < 12 {
        return Vec::new();
    }
    let cut = (TAIL * distinct.len() as f64).ceil() as usize;
    let [low, middle, high] =
        [cut, distinct.len() / 2, distinct.len() - 1 - cut].map(|place| distinct[place]);
    // Few values say little of how long the tails are.
    let distance = DISTANCE * (1.0 + 30.0 / distinct.len() as f64);
    let reach = |own: f64, other: f64| match own > SKEWED * other {
        true => other * libm::pow(2.0 + own / other, 1.0 + distance),
        false => (1.0 + distance) * (own + other),
    };
    let least = high - reach(middle - low, high - middle);
    let most = low + reach(high - middle, middle - low);
    (0..targets.len()).filter(|&row| targets[row] < least || targets[row] > most).collect()
}
