use std::ops::RangeInclusive;

use holofn_bits::products::{BATCH, Multiplier};
use holofn_kernels::{BLOCK_BITS, Block, parallel};

use super::levels::{LevelColumns, Levels};
use super::model::Weights;
use super::{Model, Table, Value};
use crate::error::{Error, Result, ensure};
use crate::numeric::{mean, rms};

/// From this many rows on, they repay the tables that let them be multiplied side by side.
const MANY_ROWS: usize = 32;
/// Blocks of a batch's rows that are built at once. The default dimension takes one round.
const STRETCH: usize = 20;

/// A model's answers for the rows of a table. They agree with its answers for single rows to
/// the rounding of `f32`.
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
        holofn_bits::room::check_room(table.len(), size_of_val(&self.biases[..]), table.len())?;
        let scores = self.scores_of_columns(LevelColumns::read(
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
                (truth, guess @ Value::Label(_)) => {
                    hits.push(f64::from(self.class_of(truth) == self.class_of(guess)))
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

    fn scores_of_columns(&self, levels: LevelColumns) -> Vec<f64> {
        if let (Weights::Floats(weights), BLOCK_BITS..) = (&self.weights, levels.rows)
            && let Some(sliced) = self.encoder.sliced()
        {
            let weights: Vec<_> = weights.iter().map(|weights| sliced.reorder(weights)).collect();
            let weights = Multiplier::new(&weights);
            return self.in_chunks(levels.rows, BLOCK_BITS, |first, scores| {
                sliced.add_scores(&weights, &levels, first, scores)
            });
        }
        self.scores_of_levels(&levels.into_rows())
    }

    pub(crate) fn scores_of_levels(&self, levels: &Levels) -> Vec<f64> {
        if let (Weights::Floats(weights), MANY_ROWS..) = (&self.weights, levels.len()) {
            let weights = Multiplier::new(weights);
            return self.in_chunks(levels.len(), BATCH, |first, scores| {
                self.add_scores(&weights, levels, first, scores)
            });
        }
        self.in_chunks(levels.len(), 64, |first, scores| {
            for (row, scores) in (first..).zip(scores.chunks_mut(self.biases.len())) {
                let Ok(()) = self.write_scores(levels.of_row(row), scores);
            }
        })
    }

    /// Calls `work(first_row, scores)` on chunks of `size` rows, whose scores start as the biases.
    fn in_chunks(
        &self,
        rows: usize,
        size: usize,
        work: impl Fn(usize, &mut [f64]) + Sync,
    ) -> Vec<f64> {
        let (outputs, mut scores) = (self.biases.len(), self.biases.repeat(rows));
        let nanos = rows * (outputs + self.columns().len() / 8) * self.dim() / 60;
        parallel::for_each_chunk(&mut scores, size * outputs, nanos, |start, scores| {
            work(start / outputs, scores)
        });
        scores
    }

    fn add_scores(
        &self,
        weights: &Multiplier,
        levels: &Levels,
        first_row: usize,
        scores: &mut [f64],
    ) {
        let (len, mut rows) = (scores.len() / self.biases.len(), Vec::new());
        for first in (0..self.encoder.width()).step_by(STRETCH) {
            let width = STRETCH.min(self.encoder.width() - first);
            rows.clear();
            rows.resize(len * width, Block::default());
            for (row, out) in (first_row..).zip(rows.chunks_exact_mut(width)) {
                let Ok(()) = self.encoder.bind_row(levels.of_row(row), first, out);
            }
            weights.add(scores, &rows, first, width);
        }
    }
}
