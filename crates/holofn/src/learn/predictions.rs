//! Predictions for many rows at once, and their accuracy.

use std::ops::RangeInclusive;

use holofn_bits::products::{BATCH, Multiplier};
use holofn_kernels::{BLOCK_BITS, Block, parallel};

use super::levels::{LevelColumns, Levels};
use super::model::{Target, Weights};
use super::{Model, Table, Value};
use crate::error::{Error, Result, check_len, ensure, in_range};
use crate::numeric::{mean, rms, rms_about};

/// From this many rows on, a batch repays the look-up tables of a [`Multiplier`].
const MANY_ROWS: usize = 32;
/// Blocks of a batch's rows that are built at once. The default dimension takes one round.
const STRETCH: usize = 20;
/// The rows that a thread takes at a time when they are scored one by one.
const ROWS_PER_TASK: usize = 64;

/// A model's answers for the rows of a table, or for many series. They agree with its answers for
/// single rows to the rounding of `f32`.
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
    pub(crate) target: &'a Target,
    pub(crate) scores: Vec<f64>,
}

impl<'a> Predictions<'a> {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.scores.len() / self.target.outcome.outputs()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.scores.is_empty()
    }

    /// The label or number for a row.
    ///
    /// # Errors
    /// Fails if there is no such row, or if the prediction overflows.
    pub fn value(&self, row: usize) -> Result<Value<'a>> {
        self.target.outcome.decide(self.scores(row)?)
    }

    /// See [`Model::probabilities_into`].
    ///
    /// # Errors
    /// Fails if there is no such row, the model is a regressor, or `out` does not have one slot per
    /// class.
    pub fn probabilities_into(&self, row: usize, out: &mut [f64]) -> Result<()> {
        self.target.outcome.probabilities(self.scores(row)?, out)
    }

    /// See [`Model::interval`].
    ///
    /// # Errors
    /// Fails if there is no such row, the model is a classifier, or `level` is not strictly between
    /// 0 and 1.
    pub fn interval(&self, row: usize, level: f64) -> Result<RangeInclusive<f64>> {
        self.target.outcome.interval(self.scores(row)?[0], level)
    }

    /// The index of the class that a target has. It is not part of the stable interface.
    #[doc(hidden)]
    pub fn class_of(&self, target: Value) -> Option<usize> {
        self.target.outcome.class_of(target)
    }

    /// The accuracy of a classifier, or the R² of a regressor, on the rows whose `truth` is there.
    ///
    /// # Errors
    /// Fails if `truth` does not have one value per row or all are missing, or if a regressor's
    /// targets are labels or do not vary.
    pub fn score(&self, truth: &[Value]) -> Result<f64> {
        check_len("targets", self.len(), truth.len())?;
        let name = &self.target.name;
        let mut hits = Vec::new();
        let mut targets = Vec::new();
        let mut errors = Vec::new();
        for (row, &truth) in truth.iter().enumerate() {
            match (truth, self.value(row)?) {
                (Value::Missing, _) => {}
                (Value::Number(truth), _) if truth.is_nan() => {}
                (truth, guess @ Value::Label(_)) => {
                    hits.push(f64::from(self.class_of(truth) == self.class_of(guess)))
                }
                (Value::Number(truth), Value::Number(guess)) => {
                    targets.push(truth);
                    errors.push(truth - guess);
                }
                _ => return Err(Error::Invalid(format!("column {name} must hold numbers"))),
            }
        }
        if !hits.is_empty() {
            return Ok(hits.iter().sum::<f64>() / hits.len() as f64);
        }
        ensure!(!targets.is_empty(), "no row has a value for {name}");
        let centre = mean(&targets);
        let spread = rms_about(centre, &targets);
        ensure!(spread > 0.0, "R² needs a target that varies, and {name} does not");
        in_range(1.0 - (rms(&errors) / spread).powi(2))
    }

    fn scores(&self, row: usize) -> Result<&[f64]> {
        let scores = self.scores.chunks_exact(self.target.outcome.outputs()).nth(row);
        Ok(scores.ok_or(holofn_bits::Error::Index { index: row, len: self.len() })?)
    }
}

impl Model {
    /// Predicts every row, in parallel if there are enough. Columns are matched by name, and any
    /// others are ignored.
    ///
    /// # Errors
    /// Fails if a column that the model reads is absent or of the wrong kind, or if the scores
    /// overflow or do not fit in memory.
    pub fn predict_table(&self, table: &Table) -> Result<Predictions<'_>> {
        holofn_bits::room::check_room(table.len(), size_of_val(&self.biases[..]), table.len())?;
        let scores = self.scores_of_columns(LevelColumns::read(
            &self.encoder.recipe.codings,
            table,
            0..table.len(),
        )?);
        ensure!(scores.iter().all(|score| score.is_finite()), "the model's weights overflow");
        Ok(Predictions { target: &self.target, scores })
    }

    /// The accuracy of a classifier, or the R² of a regressor, on the rows that have a target.
    ///
    /// # Errors
    /// Fails if the table lacks the target column, and otherwise as
    /// [`predict_table`](Self::predict_table) and [`Predictions::score`] do.
    pub fn score(&self, table: &Table) -> Result<f64> {
        let truth = table.column(self.target())?;
        let truth: Vec<Value> = (0..table.len()).map(|row| truth.get(row)).collect();
        self.predict_table(table)?.score(&truth)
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
        self.in_chunks(levels.len(), ROWS_PER_TASK, |first, scores| {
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
        let outputs = self.biases.len();
        let mut scores = self.biases.repeat(rows);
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
        let len = scores.len() / self.biases.len();
        let mut rows = Vec::new();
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
