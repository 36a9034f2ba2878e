//! The target column as numbers to regress on.

use crate::error::{Error, Result, check_finite, check_limit, ensure};
use crate::learn::calibration::{Intervals, QUANTILES};
use crate::learn::model::{Outcome, Target};
use crate::learn::table::Column;
use crate::learn::{Kind, Task, Value};
use crate::limits;
use crate::numeric::{mean, rms};

pub(super) struct Targets {
    /// Not yet calibrated.
    pub(super) target: Target,
    /// Per row, the index of its class or its scaled number.
    pub(super) values: Vec<f64>,
    /// The mean of each output.
    pub(super) means: Vec<f64>,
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
            && (2..=10.min(rows.len() / 5)).contains(&distinct.len());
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
            Outcome::Classes { labels, sharpness: 1.0 }
        } else {
            ensure!(column.kind != Kind::Labels, "{name} holds labels, so it cannot be regressed");
            let centre = crate::error::in_range(mean(&cells))?;
            let spread = crate::error::in_range(rms(&cells
                .iter()
                .map(|cell| cell - centre)
                .collect::<Vec<_>>()))?;
            let intervals = Intervals { edges: Vec::new(), errors: vec![0.0; QUANTILES] };
            Outcome::Number { centre, scale: if spread > 0.0 { spread } else { 1.0 }, intervals }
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
            (Outcome::Classes { labels, .. }, _) => {
                let matches = |label: &String| match cell {
                    Value::Number(number) => label.parse() == Ok(number),
                    Value::Label(given) => crate::same_label(given, label),
                    Value::Missing => false,
                };
                let class = labels.iter().position(matches).map(|class| class as f64);
                class.ok_or_else(|| {
                    Error::Invalid(format!(
                        "{name} has a class that the learner did not start with: {cell:?}"
                    ))
                })
            }
        };
        let values = rows.iter().map(|&row| value(column.get(row))).collect::<Result<_>>()?;
        let mut targets = Self { means: vec![0.0; target.outcome.outputs()], target, values };
        for output in 0..targets.outputs() {
            let sum: f64 = (0..rows.len()).map(|row| targets.get(row, output)).sum();
            targets.means[output] = sum / rows.len().max(1) as f64;
        }
        Ok(targets)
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
        let (rows, mut sum) = (scores.len() / self.outputs(), 0.0);
        for (output, scores) in scores.chunks(rows).enumerate() {
            for (row, score) in scores.iter().enumerate() {
                let score = score + self.means[output];
                let error = self.get(row, output)
                    - if self.classifies() { score.clamp(0.0, 1.0) } else { score };
                sum += error * error;
            }
        }
        sum / rows as f64
    }
}
