//! A ridge regression on the vectors of series.

use std::fmt;

use holofn_kernels::parallel;

use super::Series;
use super::encoder::slices;
use crate::error::{Result, check_len, ensure};
use crate::learn::linear::Linear;
use crate::learn::{Predictions, Task};
use crate::limits;
use crate::table::Value;

/// A batch is encoded about this many components at a time, which bounds its memory.
const BATCH_COMPONENTS: usize = 1 << 22;

/// A classifier or a regressor of whole series.
///
/// ```
/// # #[cfg(feature = "solve")] {
/// use holofn::Options;
/// use holofn::learn::{Task, Value};
/// use holofn::series::SeriesModel;
///
/// let wave = |period: f64, shift: i32| -> Vec<f64> {
///     (shift..shift + 100).map(|step| (f64::from(step) / period).sin()).collect()
/// };
/// let waves: Vec<_> = (0..10).map(|index| wave([2.0, 3.0][index % 2], index as i32)).collect();
/// let labels = [Value::Label("fast"), Value::Label("slow")].repeat(5);
/// let (model, _) = SeriesModel::fit(&waves, 1, &labels, Task::Classify, Options::default())?;
/// assert_eq!(model.predict(&[wave(3.0, 50)])?.value(0)?, Value::Label("slow"));
/// # }
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone)]
pub struct SeriesModel {
    pub(crate) encoder: Series,
    pub(crate) linear: Linear,
}

impl SeriesModel {
    /// Learns one of the `targets` for each of the `examples`, and skips those whose target is
    /// missing. The ridge is chosen by leave-one-out errors, which also give the report's score,
    /// the probabilities and the intervals.
    ///
    /// # Errors
    /// It fails as [`Series::fit`] does, and if fewer than two examples have a target.
    #[cfg(feature = "solve")]
    pub fn fit(
        examples: &[impl AsRef<[f64]>],
        channels: usize,
        targets: &[Value],
        task: Task,
        options: crate::Options,
    ) -> Result<(Self, crate::learn::Report)> {
        check_len("targets", examples.len(), targets.len())?;
        let encoder = Series::fit(examples, channels, options)?;
        let (linear, report) =
            Linear::fit(&encoder.encode(examples)?, targets, task, options.seed())?;
        Ok((Self { encoder, linear }, report))
    }

    /// The encoder, whose [streams](Series::stream) give vectors for this model.
    pub fn encoder(&self) -> &Series {
        &self.encoder
    }

    /// Whether it classifies or regresses.
    pub fn task(&self) -> Task {
        self.linear.target.outcome.task()
    }

    /// The classes, in the order of their probabilities. A regressor has none.
    pub fn classes(&self) -> &[String] {
        self.linear.target.outcome.classes()
    }

    /// The answers for a batch of series.
    ///
    /// # Errors
    /// It fails as [`Series::encode`] does.
    pub fn predict(&self, batch: &[impl AsRef<[f64]>]) -> Result<Predictions<'_>> {
        self.predict_slices(&slices(batch))
    }

    fn predict_slices(&self, batch: &[&[f64]]) -> Result<Predictions<'_>> {
        let dim = self.encoder.dim();
        let outputs = self.linear.biases.len();
        super::encoder::check_all(batch, self.encoder.channels())?;
        let mut scores = vec![0.0; batch.len() * outputs];
        let size = BATCH_COMPONENTS.div_ceil(dim);
        for (batch, scores) in batch.chunks(size).zip(scores.chunks_mut(size * outputs)) {
            let vectors = self.encoder.encode(batch)?;
            parallel::for_each_chunk(
                scores,
                outputs,
                vectors.len() * outputs / 2,
                |start, scores| {
                    self.linear.write_scores(&vectors[start / outputs * dim..][..dim], scores);
                },
            );
        }
        Ok(Predictions { target: &self.linear.target, scores })
    }

    /// The label or the number for one of the encoder's vectors. It allocates nothing.
    ///
    /// # Errors
    /// It fails if the vector has another dimension, or is not finite.
    pub fn predict_vector(&self, vector: &[f32]) -> Result<Value<'_>> {
        self.with_scores(vector, |scores| self.linear.target.outcome.decide(scores))
    }

    /// Writes the probability of each of the [`classes`](Self::classes) for one of the encoder's
    /// vectors.
    ///
    /// # Errors
    /// It fails for a regressor, if the vector has another dimension or is not finite, or if `out`
    /// does not have one slot for each class.
    pub fn probabilities_into(&self, vector: &[f32], out: &mut [f64]) -> Result<()> {
        self.with_scores(vector, |scores| self.linear.target.outcome.probabilities(scores, out))
    }

    fn with_scores<R>(
        &self,
        vector: &[f32],
        finish: impl FnOnce(&[f64]) -> Result<R>,
    ) -> Result<R> {
        check_len("components", self.encoder.dim(), vector.len())?;
        let scores = &mut [0.0; limits::CLASSES][..self.linear.biases.len()];
        self.linear.write_scores(vector, scores);
        ensure!(scores.iter().all(|score| score.is_finite()), "the vector is not finite");
        finish(scores)
    }
}

impl fmt::Debug for SeriesModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SeriesModel({} {:?})", self.task(), self.encoder)
    }
}
