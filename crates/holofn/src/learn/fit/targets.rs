//! The target column as numbers to regress on.

use crate::error::{Error, Result, check_finite, check_limit, ensure};
use crate::learn::calibration::{Intervals, QUANTILES};
use crate::learn::model::{Link, Outcome, Target};
use crate::learn::{Kind, Task, Value};
use crate::limits;
use crate::numeric::{mean, rms, scale, weighted_mean};
use crate::table::Column;

/// A rare class is weighted up to this part of an even share.
const LIFTED_SHARE: f64 = 0.25;
/// The largest factor by which a rare class is weighted up.
const MAX_LIFT: f64 = 50.0;
/// Whole numbers with at most this many distinct values may be the codes of classes.
const MAX_CODES: usize = 10;
/// Whole numbers are codes only if each occurs this many times on average.
const ROWS_PER_CODE: usize = 5;
/// The floor on a row's weight, relative to the mean, since the ridge is divided by it.
const MIN_WEIGHT: f64 = 1e-12;
/// Logarithms are tried only for targets that are at least this skewed.
const MIN_SKEWNESS: f64 = 1.0;

#[derive(Clone)]
pub(super) struct Targets {
    /// The target, before its probabilities or intervals are calibrated.
    pub(super) target: Target,
    /// Per row, the index of its class or its scaled number.
    pub(super) values: Vec<f64>,
    /// The mean of each output.
    pub(super) means: Vec<f64>,
    /// How much each row counts in the fit. The mean is 1.
    pub(super) weights: Vec<f64>,
    /// How much of the population each row stands for. It differs from `weights` where a class was
    /// undersampled or weighted up.
    pub(super) shares: Vec<f64>,
}

impl Targets {
    pub(super) fn new(column: &Column, rows: &[usize], task: Option<Task>) -> Result<Self> {
        let name = &column.name;
        let cells: Vec<f64> = rows.iter().map(|&row| column.cells[row] + 0.0).collect();
        check_finite("target", &cells)
            .map_err(|_| Error::Invalid(format!("{name} holds an infinite value")))?;
        let mut distinct = cells.clone();
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
        let is_code = distinct.iter().all(|cell| cell.fract() == 0.0)
            && (2..=MAX_CODES.min(rows.len() / ROWS_PER_CODE)).contains(&distinct.len());
        let inferred =
            if column.kind == Kind::Labels || is_code { Task::Classify } else { Task::Regress };
        let outcome = if task.unwrap_or(inferred) == Task::Classify {
            check_limit("classes", distinct.len(), limits::CLASSES)?;
            ensure!(
                distinct.len() >= 2,
                "{name} has only one class, so there is nothing to tell apart"
            );
            let label = |&cell: &f64| {
                column.labels.get(cell as usize).cloned().unwrap_or_else(|| cell.to_string())
            };
            let mut labels: Vec<String> = distinct.iter().map(label).collect();
            if column.kind == Kind::Labels {
                labels.sort();
            }
            Outcome::Classes { labels, inverse_temperature: 1.0 }
        } else {
            ensure!(column.kind != Kind::Labels, "{name} holds labels, so it cannot be regressed");
            let centre = crate::error::in_range(mean(&cells))?;
            let spread = crate::error::in_range(rms(&cells
                .iter()
                .map(|cell| cell - centre)
                .collect::<Vec<_>>()))?;
            let intervals = Intervals { edges: Vec::new(), errors: vec![0.0; QUANTILES] };
            Outcome::Number {
                centre,
                scale: if spread > 0.0 { spread } else { 1.0 },
                intervals,
                link: Link::NONE,
            }
        };
        Self::read(Target { name: name.clone(), outcome }, column, rows)
    }

    /// Reads rows under a target that is already settled.
    pub(super) fn read(target: Target, column: &Column, rows: &[usize]) -> Result<Self> {
        let name = &target.name;
        let value = |cell: Value| match (&target.outcome, cell) {
            (Outcome::Number { centre, scale, .. }, Value::Number(number)) => {
                crate::error::in_range((number - centre) / scale)
            }
            (Outcome::Number { .. }, _) => {
                Err(Error::Invalid(format!("column {name} must hold numbers")))
            }
            (Outcome::Classes { .. }, _) => {
                let class = target.outcome.class_of(cell).map(|class| class as f64);
                class.ok_or_else(|| {
                    Error::Invalid(format!(
                        "{name} has a class that the learner did not start with: {cell:?}"
                    ))
                })
            }
        };
        let values = rows.iter().map(|&row| value(column.get(row))).collect::<Result<_>>()?;
        Ok(Self::of(target, values))
    }

    fn of(target: Target, values: Vec<f64>) -> Self {
        let means = vec![0.0; target.outcome.outputs()];
        let ones = vec![1.0; values.len()];
        Self { means, target, values, weights: Vec::new(), shares: Vec::new() }.weighted(ones)
    }

    /// The targets of two unnamed classes, given as 0 and 1.
    pub(super) fn of_two_classes(classes: Vec<f64>) -> Self {
        let outcome = Outcome::Classes { labels: vec![String::new(); 2], inverse_temperature: 1.0 };
        Self::of(Target { name: String::new(), outcome }, classes)
    }

    pub(super) fn weighted(mut self, weights: Vec<f64>) -> Self {
        self.set_weights(weights);
        Self { shares: self.weights.clone(), ..self }
    }

    fn set_weights(&mut self, mut weights: Vec<f64>) {
        let usual = mean(&weights);
        weights.iter_mut().for_each(|weight| *weight = (*weight / usual).max(MIN_WEIGHT));
        self.means.fill(0.0);
        for (&value, weight) in self.values.iter().zip(&weights) {
            let (output, value) =
                if self.means.len() == 1 { (0, value) } else { (value as usize, 1.0) };
            self.means[output] += weight * value;
        }
        scale(&mut self.means, 1.0 / weights.len().max(1) as f64);
        self.weights = weights;
    }

    pub(super) fn select(&self, rows: &[usize]) -> Self {
        let pick = |all: &[f64]| rows.iter().map(|&row| all[row]).collect();
        Self::of(self.target.clone(), pick(&self.values)).weighted(pick(&self.weights))
    }

    pub(super) fn rotate_left(&mut self, rows: usize) {
        [&mut self.values, &mut self.weights, &mut self.shares]
            .into_iter()
            .for_each(|all| all.rotate_left(rows));
    }

    pub(super) fn classes(&self) -> usize {
        self.target.outcome.classes().len()
    }

    /// The share of the population that each class has.
    pub(super) fn class_shares(&self) -> Vec<f64> {
        self.by_class(&self.shares)
    }

    fn by_class(&self, weights: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.classes()];
        self.values.iter().zip(weights).for_each(|(&class, weight)| sums[class as usize] += weight);
        scale(&mut sums, 1.0 / weights.iter().sum::<f64>());
        sums
    }

    /// Weights rare classes up, since squared errors would hardly notice them. Calibration restores
    /// their true shares.
    pub(super) fn lift_rare_classes(&mut self) {
        let shares = self.by_class(&self.weights);
        let least = LIFTED_SHARE / self.classes() as f64;
        if shares.iter().any(|&share| share < least) {
            let lift = |(&class, weight): (&f64, &f64)| {
                weight * (least / shares[class as usize]).clamp(1.0, MAX_LIFT)
            };
            self.set_weights(self.values.iter().zip(&self.weights).map(lift).collect());
        }
    }

    /// Keeps predictions from going below targets that are never negative. Returns their
    /// logarithms as a rival, if they are positive and skewed.
    pub(super) fn keep_positive(&mut self, cells: &[f64]) -> Option<Self> {
        let (least, most) =
            cells.iter().fold((f64::MAX, f64::MIN), |(a, b), &x| (a.min(x), b.max(x)));
        let Outcome::Number { link, intervals, .. } = &mut self.target.outcome else { return None };
        link.least = if least >= 0.0 { least + 0.0 } else { link.least };
        let skewness =
            self.values.iter().map(|value| value.powi(3)).sum::<f64>() / cells.len() as f64;
        if least <= 0.0 || skewness < MIN_SKEWNESS {
            return None;
        }
        let mut logs: Vec<f64> = cells.iter().map(|&cell| libm::log(cell)).collect();
        let centre = mean(&logs);
        logs.iter_mut().for_each(|log| *log -= centre);
        let spread = Some(rms(&logs)).filter(|&spread| spread > 0.0)?;
        scale(&mut logs, 1.0 / spread);
        let link = Link { is_log: true, least, most };
        let outcome = Outcome::Number { centre, scale: spread, intervals: intervals.clone(), link };
        Some(
            Self::of(Target { name: self.target.name.clone(), outcome }, logs)
                .weighted(self.weights.clone()),
        )
    }

    /// The number that a score of a regression stands for.
    pub(super) fn number(&self, score: f64) -> f64 {
        match self.target.outcome {
            Outcome::Number { centre, scale, link, .. } if link.is_log => {
                libm::exp(centre + scale * score)
            }
            Outcome::Number { centre, scale, .. } => centre + scale * score,
            Outcome::Classes { .. } => score,
        }
    }

    /// What to add to centred scores of the first rows, so that their numbers have the right mean.
    /// For logarithms it corrects the retransformation bias, since the exponential of a mean
    /// logarithm is too small.
    pub(super) fn bias(&self, scores: &[f64]) -> f64 {
        let Outcome::Number { scale, link: Link { is_log: true, .. }, .. } = self.target.outcome
        else {
            return self.means[0];
        };
        let mean = |of: &dyn Fn(usize) -> f64| {
            weighted_mean(
                (0..scores.len()).map(|row| (libm::exp(scale * of(row)), self.shares[row])),
            )
        };
        let shift =
            libm::log(mean(&|row| self.values[row]) / mean(&|row| scores[row] + self.means[0]))
                / scale;
        self.means[0] + if shift.is_finite() { shift } else { 0.0 }
    }

    pub(super) fn outputs(&self) -> usize {
        self.means.len()
    }

    pub(super) fn classifies(&self) -> bool {
        self.target.outcome.task() == Task::Classify
    }

    /// What one score of one row aims at.
    #[inline]
    pub(super) fn get(&self, row: usize, output: usize) -> f64 {
        if self.outputs() == 1 {
            self.values[row]
        } else {
            f64::from(self.values[row] == output as f64)
        }
    }

    /// The first `rows` rows less the means, one output after another.
    pub(super) fn centred(&self, rows: usize) -> Vec<f64> {
        let output =
            |output: usize| (0..rows).map(move |row| self.get(row, output) - self.means[output]);
        (0..self.outputs()).flat_map(output).collect()
    }

    /// The mean squared error of centred scores for the first rows. A class score that overshoots
    /// its 0 or 1 is no error.
    pub(super) fn loss(&self, scores: &[f64]) -> f64 {
        let rows = scores.len() / self.outputs();
        let mut sum = 0.0;
        for (output, scores) in scores.chunks(rows).enumerate() {
            for (row, score) in scores.iter().enumerate() {
                let score = score + self.means[output];
                let error = self.get(row, output)
                    - if self.classifies() { score.clamp(0.0, 1.0) } else { score };
                sum += self.weights[row] * error * error;
            }
        }
        sum / rows as f64
    }
}
