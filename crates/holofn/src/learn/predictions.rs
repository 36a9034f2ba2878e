use std::ops::RangeInclusive;

use holofn_kernels::parallel;

use super::columns::Levels;
use super::{Model, Table, Value};
use crate::error::{Error, Result, ensure};
use crate::numeric::{mean, rms};

/// A model's answers for the rows of a table. They equal its answers for single rows.
///
/// ```
/// use holofn::learn::{Fit, Model, Table};
///
/// let x: Vec<f64> = (0..50).map(f64::from).collect();
/// let y: Vec<f64> = x.iter().map(|x| x / 3.0).collect();
/// let table = Table::new().with_numbers("x", x)?.with_numbers("y", y)?;
/// let model = Model::fit(&table, "y", &Fit::default())?;
/// let interval = model.predict_table(&table)?.interval(30, 0.9)?;
/// assert!(*interval.start() > 9.0 && *interval.end() < 11.0);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Predictions<'a> {
    model: &'a Model,
    scores: Vec<f64>,
}

impl<'a> Predictions<'a> {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.scores.len() / self.model.biases.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.scores.is_empty()
    }

    /// The label or number for a row.
    pub fn value(&self, row: usize) -> Result<Value<'a>> {
        self.model.target.outcome.decide(self.scores(row)?)
    }

    /// See [`Model::probabilities_into`].
    pub fn probabilities_into(&self, row: usize, out: &mut [f64]) -> Result<()> {
        self.model.target.outcome.probabilities(self.scores(row)?, out)
    }

    /// See [`Model::interval`].
    pub fn interval(&self, row: usize, level: f64) -> Result<RangeInclusive<f64>> {
        self.model.target.outcome.interval(self.scores(row)?[0], level)
    }

    fn scores(&self, row: usize) -> Result<&[f64]> {
        let scores = self.scores.chunks_exact(self.model.biases.len()).nth(row);
        Ok(scores.ok_or(holofn_bits::Error::Index { index: row, len: self.len() })?)
    }
}

impl Model {
    /// Predicts every row, in parallel if there are enough. Columns are matched by name, and any
    /// others are ignored.
    pub fn predict_table(&self, table: &Table) -> Result<Predictions<'_>> {
        let scores = self.scores_of_levels(&Levels::read(
            &self.encoder.recipe.codings,
            table,
            0..table.len(),
        )?);
        ensure!(scores.iter().all(|score| score.is_finite()), "the model's weights overflow");
        Ok(Predictions { model: self, scores })
    }

    /// The accuracy of a classifier, or the R² of a regressor, on the rows that have a target.
    pub fn score(&self, table: &Table) -> Result<f64> {
        let (truth, predictions) = (table.column(self.target())?, self.predict_table(table)?);
        let (mut hits, mut targets, mut errors) = (Vec::new(), Vec::new(), Vec::new());
        for row in 0..table.len() {
            match (truth.get(row), predictions.value(row)?) {
                (Value::Missing, _) => {}
                (Value::Label(truth), Value::Label(guess)) => {
                    hits.push(f64::from(crate::same_label(truth, guess)))
                }
                (Value::Number(truth), Value::Label(guess)) => {
                    hits.push(f64::from(guess.parse() == Ok(truth)))
                }
                (Value::Number(truth), Value::Number(guess)) => {
                    targets.push(truth);
                    errors.push(truth - guess);
                }
                _ => {
                    return Err(Error::Invalid(format!(
                        "column {} must hold numbers",
                        self.target()
                    )));
                }
            }
        }
        if !hits.is_empty() {
            return Ok(hits.iter().sum::<f64>() / hits.len() as f64);
        }
        ensure!(!targets.is_empty(), "no row has a value for {}", self.target());
        let centre = mean(&targets);
        let spread = rms(&targets.iter().map(|target| target - centre).collect::<Vec<_>>());
        ensure!(spread > 0.0, "R² needs a target that varies, and {} does not", self.target());
        crate::error::in_range(1.0 - (rms(&errors) / spread).powi(2))
    }

    pub(crate) fn scores_of_levels(&self, levels: &Levels) -> Vec<f64> {
        let outputs = self.biases.len();
        let mut scores = vec![0.0; levels.len() * outputs];
        let nanos = (scores.len() + levels.cells.len() / 10) * self.dim() / 20;
        parallel::for_each_chunk(&mut scores, 64 * outputs, nanos, |start, scores| {
            for (row, scores) in (start / outputs..).zip(scores.chunks_mut(outputs)) {
                let Ok(()) = self.write_scores(levels.of_row(row), scores);
            }
        });
        scores
    }
}
