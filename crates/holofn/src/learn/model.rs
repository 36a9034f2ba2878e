//! A fitted model: a row becomes a packed vector, and each score is its inner product with weights.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::Arc;

use holofn_bits::Aligned;
use holofn_kernels::{BLOCK_BITS, Block, Kernels};

use super::calibration::{Intervals, softmax};
use super::rows::RowEncoder;
use super::{Kind, Value};
use crate::error::{Error, Result, check_len, ensure, in_range};
use crate::limits;
use crate::numeric::argmax;
use crate::recipe::LabelIndex;
use crate::transform::BitPlanes;

/// Blocks of a row that are built at once. The default dimension takes one round.
const CHUNK: usize = 20;
/// Up to this many outputs, one prediction keeps its scores in a small array.
const FEW_OUTPUTS: usize = 32;

/// What a model predicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// One of a set of labels.
    Classify,
    /// A number.
    Regress,
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Classify { "classify" } else { "regress" })
    }
}

impl FromStr for Task {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let known =
            [Self::Classify, Self::Regress].into_iter().find(|task| task.to_string() == name);
        known
            .ok_or_else(|| Error::Invalid(format!("the task is classify or regress, not {name:?}")))
    }
}

/// The column to predict, and how scores turn into it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Target {
    pub(crate) name: String,
    pub(crate) outcome: Outcome,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Outcome {
    /// One score per class, which aims at 1 for the true class and 0 for the others. Two classes
    /// share one score, that of the second.
    Classes { labels: Vec<String>, inverse_temperature: f64 },
    /// One score, in units of `scale` from `centre`, of the target or of its logarithm.
    Number { centre: f64, scale: f64, intervals: Intervals, link: Link },
}

/// The link function and the bounds of a regression, which keep the predictions of a positive
/// target positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Link {
    /// Whether the logarithm of the target was fitted.
    pub(crate) is_log: bool,
    /// The bounds of a prediction.
    pub(crate) least: f64,
    pub(crate) most: f64,
}

impl Link {
    pub(crate) const NONE: Self = Self { is_log: false, least: f64::MIN, most: f64::MAX };

    #[inline]
    fn undo(self, fitted: f64) -> Result<f64> {
        in_range(if self.is_log { libm::exp(fitted) } else { fitted })
    }
}

impl Outcome {
    pub(crate) fn task(&self) -> Task {
        if matches!(self, Self::Classes { .. }) { Task::Classify } else { Task::Regress }
    }

    pub(crate) fn classes(&self) -> &[String] {
        if let Self::Classes { labels, .. } = self { labels } else { &[] }
    }

    /// Classes that are numbers match by value, so that 1.0 is 1.
    pub(crate) fn class_of(&self, target: Value) -> Option<usize> {
        let mut classes = self.classes().iter();
        match target {
            Value::Number(number) => classes.position(|label| label.parse() == Ok(number)),
            Value::Label(given) => classes
                .position(|label| label == given)
                .or_else(|| LabelIndex::new(self.classes()).find(given)),
            Value::Missing => None,
        }
    }

    pub(crate) fn outputs(&self) -> usize {
        match self {
            Self::Classes { labels, .. } if labels.len() > 2 => labels.len(),
            _ => 1,
        }
    }

    #[inline]
    pub(crate) fn decide(&self, scores: &[f64]) -> Result<Value<'_>> {
        Ok(match (self, scores) {
            (Self::Number { centre, scale, link, .. }, _) => {
                Value::Number(link.undo(centre + scale * scores[0])?.clamp(link.least, link.most))
            }
            (Self::Classes { labels, .. }, &[second]) => {
                Value::Label(&labels[usize::from(second > 0.5)])
            }
            (Self::Classes { labels, .. }, _) => Value::Label(&labels[argmax(scores)]),
        })
    }

    pub(crate) fn probabilities(&self, scores: &[f64], out: &mut [f64]) -> Result<()> {
        let Self::Classes { labels, inverse_temperature } = self else {
            return Err(Error::Invalid(
                "a regression model has intervals, not probabilities".into(),
            ));
        };
        check_len("output slots", labels.len(), out.len())?;
        write_class_scores(scores, out);
        softmax(out, *inverse_temperature);
        Ok(())
    }

    pub(crate) fn interval(&self, score: f64, level: f64) -> Result<RangeInclusive<f64>> {
        let Self::Number { centre, scale, intervals, link } = self else {
            return Err(Error::Invalid("a classifier has probabilities, not intervals".into()));
        };
        let (below, above) = intervals.around(score, level)?;
        let end = |error: f64| link.undo(centre + scale * (score + error));
        // A new target may be less than the least of the old ones, but is not negative.
        let floor = if link.least >= 0.0 { link.least / 2.0 } else { f64::MIN };
        Ok(end(below)?.clamp(floor, link.most)..=end(above)?.max(link.least))
    }
}

/// Writes one score per class, which expands the single score of two classes into two.
pub(crate) fn write_class_scores(scores: &[f64], out: &mut [f64]) {
    match *scores {
        [second] => out.copy_from_slice(&[1.0 - second, second]),
        _ => out.copy_from_slice(scores),
    }
}

/// One vector per output. A score is its bias plus the plain sum of weights times signs.
#[derive(Clone, Debug)]
pub(crate) enum Weights {
    Floats(Vec<Aligned<f32>>),
    /// Planes over all components. If the encoding has terms, finer ones follow for the last
    /// blocks, since the weights of terms are far from alike.
    Planes(Vec<BitPlanes>, Vec<BitPlanes>),
}

/// A fitted classifier or regressor. It is immutable, so threads can share it freely.
///
/// ```
/// use holofn::learn::{Fit, Model, Table, Value};
///
/// let sizes: Vec<f64> = (0..40).map(f64::from).collect();
/// let labels = sizes.iter().map(|&size| Some(if size < 20.0 { "small" } else { "large" }));
/// let table = Table::new().with_labels("kind", labels)?.with_numbers("size", sizes.clone())?;
/// let model = Model::fit(&table, "kind", &Fit::default())?;
/// assert_eq!(model.predict(&[Value::Number(100.0)])?, Value::Label("large"));
/// assert_eq!(model.score(&table)?, 1.0);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone)]
pub struct Model {
    pub(crate) encoder: Arc<RowEncoder>,
    pub(crate) target: Target,
    pub(crate) weights: Weights,
    pub(crate) biases: Vec<f64>,
    pub(crate) ridge: f64,
}

impl Model {
    /// Whether it classifies or regresses.
    pub fn task(&self) -> Task {
        self.target.outcome.task()
    }

    /// The name of the column that it predicts.
    pub fn target(&self) -> &str {
        &self.target.name
    }

    /// The columns that it reads, in the order of a row.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = (&str, Kind)> {
        self.encoder.columns()
    }

    /// The labels that it tells apart in the column with this index, sorted. All others, new or
    /// too rare in training, count as one.
    pub fn labels(&self, column: usize) -> &[String] {
        self.encoder.labels(column)
    }

    /// Whether the column with this index was empty in training, so that it may hold anything. It
    /// is not part of the stable interface.
    #[doc(hidden)]
    pub fn ignores(&self, column: usize) -> bool {
        self.encoder.ignores(column)
    }

    /// The classes, in the order of their probabilities. A regressor has none.
    pub fn classes(&self) -> &[String] {
        self.target.outcome.classes()
    }

    /// The index of the class that a target has. It is not part of the stable interface.
    #[doc(hidden)]
    pub fn class_of(&self, target: Value) -> Option<usize> {
        self.target.outcome.class_of(target)
    }

    /// The number of components.
    pub fn dim(&self) -> usize {
        self.encoder.recipe.dim
    }

    /// How many columns meet in one component.
    pub fn interaction_order(&self) -> usize {
        self.encoder.recipe.order
    }

    /// λ, where an even spread of numbers has range 1.
    pub fn length_scale(&self) -> f64 {
        self.encoder.recipe.length_scale
    }

    /// The ridge, where an encoded row has length 1.
    pub fn ridge(&self) -> f64 {
        self.ridge
    }

    /// The number of bit planes, if this is a bipolar approximation.
    pub fn planes(&self) -> Option<usize> {
        if let Weights::Planes(outputs, _) = &self.weights {
            Some(outputs[0].scales.len())
        } else {
            None
        }
    }

    /// The label or number for one row, whose cells follow [`columns`](Self::columns). It
    /// allocates nothing. Numbers beyond the training range count as its ends.
    ///
    /// # Errors
    /// Fails if the row has the wrong number of cells or a cell of the wrong kind, or if the
    /// prediction overflows.
    pub fn predict(&self, row: &[Value]) -> Result<Value<'_>> {
        self.with_scores(row, |scores| self.target.outcome.decide(scores))
    }

    /// Writes the calibrated probability of each of the [`classes`](Self::classes).
    ///
    /// ```
    /// use holofn::learn::{Fit, Model, Table, Value};
    ///
    /// let sizes: Vec<f64> = (0..40).map(f64::from).collect();
    /// let labels = sizes.iter().map(|&size| Some(if size < 20.0 { "small" } else { "large" }));
    /// let table = Table::new().with_labels("kind", labels)?.with_numbers("size", sizes.clone())?;
    /// let model = Model::fit(&table, "kind", &Fit::default())?;
    /// let mut probabilities = [0.0; 2];
    /// model.probabilities_into(&[Value::Number(35.0)], &mut probabilities)?;
    /// assert_eq!(model.classes(), ["large", "small"]);
    /// assert!(probabilities[0] > probabilities[1]);
    /// assert!((probabilities[0] + probabilities[1] - 1.0).abs() < 1e-12);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if the model is a regressor, if `out` does not have one slot per class, or for a row
    /// that [`predict`](Self::predict) refuses.
    pub fn probabilities_into(&self, row: &[Value], out: &mut [f64]) -> Result<()> {
        self.with_scores(row, |scores| self.target.outcome.probabilities(scores, out))
    }

    /// The range that holds the target for a share `level` of rows like this one.
    ///
    /// # Errors
    /// Fails if the model is a classifier, if `level` is not strictly between 0 and 1, or for a row
    /// that [`predict`](Self::predict) refuses.
    pub fn interval(&self, row: &[Value], level: f64) -> Result<RangeInclusive<f64>> {
        self.with_scores(row, |scores| self.target.outcome.interval(scores[0], level))
    }

    #[inline]
    fn with_scores<R>(&self, row: &[Value], finish: impl FnOnce(&[f64]) -> Result<R>) -> Result<R> {
        let codings = &self.encoder.recipe.codings;
        check_len("cells", self.columns().len(), row.len())?;
        // Clearing room for the most classes would cost a small model a tenth of its time.
        let mut few;
        let mut many;
        let scores: &mut [f64] = if self.biases.len() <= FEW_OUTPUTS {
            few = [0.0; FEW_OUTPUTS];
            &mut few[..self.biases.len()]
        } else {
            many = [0.0; limits::CLASSES];
            &mut many[..self.biases.len()]
        };
        self.write_scores(|index| codings[index].level(row[codings[index].source]), scores)?;
        ensure!(scores.iter().all(|score| score.is_finite()), "the model's weights overflow");
        finish(scores)
    }

    #[inline]
    pub(crate) fn write_scores<E>(
        &self,
        level: impl Fn(usize) -> Result<usize, E>,
        scores: &mut [f64],
    ) -> Result<(), E> {
        let kernels = Kernels::active();
        let width = self.encoder.width();
        scores.copy_from_slice(&self.biases);
        for first in (0..width).step_by(CHUNK) {
            let mut bits = [Block::default(); CHUNK];
            let bits = &mut bits[..CHUNK.min(width - first)];
            self.encoder.bind_row(&level, first, bits)?;
            let components = first * BLOCK_BITS..self.dim().min((first + CHUNK) * BLOCK_BITS);
            for (output, score) in scores.iter_mut().enumerate() {
                *score += match &self.weights {
                    Weights::Floats(outputs) => kernels
                        .dot_f32(&outputs[output][components.clone()], bytemuck::cast_slice(bits))
                        .into(),
                    Weights::Planes(outputs, finer) => {
                        let of_terms = finer.get(output).and_then(|planes| {
                            let start = (self.dim() - planes.planes.dim()) / BLOCK_BITS;
                            let fine_bits = bits.get(start.saturating_sub(first)..)?;
                            Some(planes.partial_dot(first.saturating_sub(start), fine_bits))
                        });
                        outputs[output].partial_dot(first, bits) + of_terms.unwrap_or(0.0)
                    }
                };
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Model({} {} from {} columns)", self.task(), self.target(), self.columns().len())
    }
}
