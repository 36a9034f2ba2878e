//! How good a fit is on rows that it has not seen, and what it depends on.

use super::calibrate::calibrated;
use super::dual::DualFit;
use super::prepare::Prepared;
use super::search;
use super::settings::Fit;
use super::targets::Targets;
use crate::Result;
use crate::learn::Value;
use crate::numeric::weighted_mean;

/// With fewer rows than this outside the search's sample, the search is repeated without some.
const ENOUGH_ROWS: usize = 300;
/// The rows on which the permutation importance of each column is measured.
const IMPORTANCE_ROWS: usize = 256;
/// A fit of fewer rows gets no held-out score, because that would say nothing.
pub(super) const LEAST_SCORED_ROWS: usize = 9;
/// A repeated search leaves out one row in this many, and those are scored.
const SCORED_ONE_IN: usize = 3;

/// What is known of a fit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The accuracy or the R² on rows that neither the choice of the settings nor the fit that
    /// predicted them had seen. It is NaN if the table is too small to spare any.
    pub score: f64,
    /// The score of always answering the commonest class, or the mean.
    pub baseline: f64,
    /// The number of rows that were scored.
    pub rows: usize,
    /// Each column's share of how much the answers change when one column is shuffled, the largest
    /// first.
    pub importances: Vec<(String, f64)>,
    /// The rows, counted from 0, that were left out because their targets lie far from all the
    /// others and nothing in the other columns explains that.
    pub wild_rows: Vec<usize>,
}

impl Report {
    /// `unseen` holds centred scores for the first rows, each from a fit without it.
    pub(super) fn new(
        prepared: &Prepared,
        weights: &[f64],
        unseen: &[f64],
        fit: &Fit,
    ) -> Result<Self> {
        let Prepared { profiles, levels, targets, choice, wild_rows } = prepared;
        let len = levels.len();
        let scored = unseen.len() / targets.outputs();
        let (rows, (score, baseline)) = match scored.min(len - choice.rows) {
            rows @ ENOUGH_ROWS.. => (rows, scores(targets, unseen, 0..rows)?),
            _ if len < LEAST_SCORED_ROWS => (0, (f64::NAN, f64::NAN)),
            _ => {
                fit.report("scoring", 0.0);
                let seen = len - len / SCORED_ONE_IN;
                let blind = search::choose(profiles, levels, targets, seen, &fit.quiet(), true)?;
                let gram =
                    blind.design.gram(&blind.design.encoder.encode(levels, 0..len)?, levels, 0)?;
                let left_out = DualFit::new(&gram, targets, blind.ridge)?.left_out;
                (len - blind.rows, scores(targets, &left_out, blind.rows..len)?)
            }
        };
        let relevance = choice.design.relevance(weights, levels, len.min(IMPORTANCE_ROWS))?;
        let total = relevance.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let encoder = &choice.design.encoder;
        let mut importances: Vec<(String, f64)> =
            encoder.columns().map(|(name, _)| (name.to_owned(), 0.0)).collect();
        for (coding, change) in encoder.recipe.codings.iter().zip(relevance) {
            importances[coding.source].1 += change / total;
        }
        importances.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(Self { score, baseline, rows, importances, wild_rows: wild_rows.clone() })
    }
}

/// The score of some `rows`, and that of the trivial answer.
pub(super) fn scores(
    targets: &Targets,
    unseen: &[f64],
    rows: std::ops::Range<usize>,
) -> Result<(f64, f64)> {
    let (target, biases) = calibrated(targets, unseen);
    let scored = unseen.len() / targets.outputs();
    let answer = |row: usize| {
        let outputs = biases.iter().zip(unseen[row..].iter().step_by(scored));
        target.outcome.decide(&outputs.map(|(bias, score)| bias + score).collect::<Vec<_>>())
    };
    let answers = rows.clone().map(answer).collect::<Result<Vec<_>>>()?;
    let mean = |of: &dyn Fn(usize) -> f64| {
        weighted_mean(rows.clone().map(|row| (of(row), targets.shares[row])))
    };
    if targets.classifies() {
        let classes = target.outcome.classes();
        let shares = targets.class_shares();
        let commonest = (0..classes.len()).max_by(|&a, &b| shares[a].total_cmp(&shares[b]));
        let class = |row: usize| targets.values[row] as usize;
        let hits =
            mean(&|row| f64::from(answers[row - rows.start] == Value::Label(&classes[class(row)])));
        return Ok((hits, mean(&|row| f64::from(Some(class(row)) == commonest))));
    }
    let number = |row: usize| {
        if let Value::Number(number) = answers[row - rows.start] { number } else { f64::NAN }
    };
    let centre = mean(&|row| targets.number(targets.values[row]));
    let size = rows
        .clone()
        .map(|row| (targets.number(targets.values[row]) - centre).abs())
        .fold(0.0, f64::max);
    let error = |guess: &dyn Fn(usize) -> f64| {
        mean(&|row| ((targets.number(targets.values[row]) - guess(row)) / size).powi(2))
    };
    Ok((1.0 - error(&number) / error(&|_| centre), 0.0))
}
