//! Ridge regression whose whole state is a sum over the rows.
//!
//! A row is described by its inner products k with a few fixed rows, the landmarks. This is the
//! Nyström approximation, or the subset of regressors. Regression on those needs only Σ k·kᵀ and
//! Σ k·target. Both are kept as integers, so shards merge exactly and in any order.

use std::sync::Arc;

use holofn_bits::{BitMatrix, products};
use holofn_dense::Cholesky;
use holofn_kernels::parallel;

use super::calibrate;
use super::prepare::Prepared;
use super::settings::Fit;
use super::targets::Targets;
use crate::error::{Error, Result, ensure};
use crate::learn::levels::{LevelColumns, Levels};
use crate::learn::model::{Target, Weights};
use crate::learn::rows::RowEncoder;
use crate::learn::{Kind, Model, Table, Task};
use crate::numeric::scale;

/// The most landmark rows. The state grows with their square.
pub(crate) const MAX_LANDMARKS: usize = 512;
/// Sums of this many products of counts below 2²² are exact in an `f64`.
const BATCH: usize = 512;
/// Targets are summed in fixed point, with this many units to 1.
const TARGET_UNITS: f64 = (1u64 << 40) as f64;
/// How many standard deviations of the first targets a later one may lie from their mean.
const MAX_TARGET: f64 = 1e6;
/// Beyond this many rows, the sums could overflow.
pub(crate) const MAX_ROWS: u64 = 1 << 40;
/// The dimension stays below this, so that the sums of a [`BATCH`] are exact.
const DIM_BOUND: usize = 1 << 22;
/// One row in this many of the first table is held out for calibration.
const HELD_OUT_ONE_IN: usize = 5;
/// The most rows that are held out for calibration.
const MAX_HELD_OUT: usize = 3000;
/// The shift of the diagonal for each row seen, since the rounding of the system grows with them.
const JITTER_PER_ROW: f64 = 1e-11;
/// The shift counts this many rows more than were seen, so that a new learner has one too.
const JITTER_BASE_ROWS: f64 = 1e3;

/// A learner that sees each row once, can be updated at any time, and merges with others.
///
/// It is ridge regression with the weights kept in the span of up to 512 *landmark* rows. All
/// that it knows of the data is then a few integer sums, so shards that are merged in any order
/// give exactly the model of one pass. Shards must share the encoding and the landmarks: start
/// one learner from a sample, and give each shard a copy of [`empty`](Self::empty).
///
/// ```
/// use holofn::learn::{Fit, Learner, Table};
///
/// let shard = |first: u32| {
///     let x: Vec<f64> = (first..60).step_by(2).map(f64::from).collect();
///     let y: Vec<f64> = x.iter().map(|x| x.sqrt()).collect();
///     Table::new().with_numbers("x", x)?.with_numbers("y", y)
/// };
/// let mut here = Learner::fit(&shard(0)?, "y", &Fit::default())?;
/// let mut there = here.empty();
/// there.update(&shard(1)?)?;
/// here.merge(&there)?;
/// assert!(here.to_model()?.score(&shard(1)?)? > 0.99);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Learner {
    pub(crate) basis: Arc<Basis>,
    pub(crate) count: u64,
    /// With k the unscaled inner products of a row and the landmarks, followed by a 1: Σ k·kᵀ,
    /// of which only the upper triangle is used, and Σ k·target per output.
    pub(crate) products: Vec<i128>,
    pub(crate) moments: Vec<i128>,
}

/// The encoding, the target and the landmarks, which all shards of a learner share.
#[derive(Debug)]
pub(crate) struct Basis {
    pub(crate) encoder: Arc<RowEncoder>,
    pub(crate) target: Target,
    pub(crate) landmarks: BitMatrix,
    pub(crate) ridge: f64,
}

impl Learner {
    /// Chooses the encoding, the landmarks and the calibration from `table`, and learns its rows.
    /// It must have every class that will ever come.
    ///
    /// # Errors
    /// Fails as [`Model::fit`] does, and also if `fit` has weights or a dimension of 2²² or more.
    pub fn fit(table: &Table, target: &str, fit: &Fit) -> Result<Self> {
        ensure!(
            fit.options.dim() < DIM_BOUND,
            "a single-pass learner takes a dimension below {}",
            DIM_BOUND
        );
        ensure!(fit.weights.is_none(), "a single-pass learner counts rows, so it takes no weights");
        let Prepared { levels, targets, choice, .. } = Prepared::new(table, target, fit, false)?;
        // The first rows are kept out at first, to calibrate on.
        let len = levels.len();
        let held_out = (levels.len() / HELD_OUT_ONE_IN).clamp(1, MAX_HELD_OUT);
        let landmarks =
            choice.design.encoder.encode(&levels, len.saturating_sub(MAX_LANDMARKS)..len)?;
        let encoder = Arc::new(choice.design.encoder);
        let ridge = choice.ridge;
        let mut learner =
            Self::of(Basis { encoder, target: targets.target.clone(), landmarks, ridge }.into());
        learner.absorb(&levels, &targets, held_out..len, Some(fit))?;
        let model = learner.to_model()?;
        let first = Levels {
            cells: levels.cells[..held_out * levels.columns].to_vec(),
            columns: levels.columns,
        };
        let scores = &model.scores_of_levels(&first);
        let outputs = targets.outputs();
        let centred = |(output, mean): (usize, f64)| {
            scores[output..].iter().step_by(outputs).map(move |score| score - mean)
        };
        let unseen: Vec<f64> =
            targets.means.iter().copied().enumerate().flat_map(centred).collect();
        learner.absorb(&levels, &targets, 0..held_out, None)?;
        let target = calibrate::calibrated(&targets, &unseen).0;
        let landmarks = learner.basis.landmarks.clone();
        Ok(Self {
            basis: Basis { encoder: model.encoder, target, landmarks, ridge }.into(),
            ..learner
        })
    }

    pub(crate) fn of(basis: Arc<Basis>) -> Self {
        let size = basis.landmarks.len() + 1;
        Self {
            count: 0,
            products: vec![0; size * size],
            moments: vec![0; size * basis.target.outcome.outputs()],
            basis,
        }
    }

    /// A learner that can be merged with this one and has seen nothing.
    pub fn empty(&self) -> Self {
        Self::of(Arc::clone(&self.basis))
    }

    /// Whether it classifies or regresses.
    pub fn task(&self) -> Task {
        self.basis.target.outcome.task()
    }

    /// The name of the column that it predicts.
    pub fn target(&self) -> &str {
        &self.basis.target.name
    }

    /// The columns that it reads.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = (&str, Kind)> {
        self.basis.encoder.columns()
    }

    /// See [`Model::labels`].
    pub fn labels(&self, column: usize) -> &[String] {
        self.basis.encoder.labels(column)
    }

    /// See `Model::ignores`. It is not part of the stable interface.
    #[doc(hidden)]
    pub fn ignores(&self, column: usize) -> bool {
        self.basis.encoder.ignores(column)
    }

    /// See [`Model::classes`].
    pub fn classes(&self) -> &[String] {
        self.basis.target.outcome.classes()
    }

    /// The number of rows seen.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Learns the rows that have a target. After an error, nothing was learnt.
    ///
    /// # Errors
    /// Fails if a column is absent or of the wrong kind, if a target is a new class or a million
    /// standard deviations from the first targets, or beyond 2⁴⁰ rows.
    pub fn update(&mut self, table: &Table) -> Result<()> {
        let column = table.column(&self.basis.target.name)?;
        let rows: Vec<usize> =
            (0..table.len()).filter(|&row| !column.cells[row].is_nan()).collect();
        let targets = Targets::read(self.basis.target.clone(), column, &rows)?;
        let levels =
            LevelColumns::read(&self.basis.encoder.recipe.codings, table, rows.iter().copied())?
                .into_rows();
        self.absorb(&levels, &targets, 0..rows.len(), None)
    }

    /// Adds everything that `other` has seen.
    ///
    /// # Errors
    /// Fails if the two were not started from the same sample and settings, or have seen more than
    /// 2⁴⁰ rows together.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        let left = &self.basis;
        let right = &other.basis;
        if left.target.name != right.target.name {
            return Err(Error::EncodingMismatch(format!(
                "one predicts {} and the other {}",
                left.target.name, right.target.name
            )));
        }
        if (&left.encoder.recipe, &left.target, &left.landmarks, left.ridge)
            != (&right.encoder.recipe, &right.target, &right.landmarks, right.ridge)
        {
            return Err(Error::EncodingMismatch(
                "the learners were not started from the same sample and settings".into(),
            ));
        }
        self.add_count(other.count)?;
        let sums = self.products.iter_mut().chain(&mut self.moments);
        sums.zip(other.products.iter().chain(&other.moments))
            .for_each(|(sum, more)| *sum = sum.saturating_add(*more));
        Ok(())
    }

    /// The model of all rows seen so far, which takes some milliseconds to solve for. A learner
    /// that has seen nothing gives every class the same score, or the mean of the first targets.
    ///
    /// # Errors
    /// Fails if the system of the sums is not positive definite in floating point.
    pub fn to_model(&self) -> Result<Model> {
        let Basis { encoder, target, landmarks, ridge } = &*self.basis;
        let len = landmarks.len();
        let dim = landmarks.dim() as f64;
        let count = self.count.max(1) as f64;
        let means: Vec<f64> =
            (0..len).map(|i| self.products[i * (len + 1) + len] as f64 / dim / count).collect();
        let mut system = products::gram(landmarks);
        for (i, j) in (0..len).flat_map(|i| (i..len).map(move |j| (i, j))) {
            let scatter =
                self.products[i * (len + 1) + j] as f64 / (dim * dim) - count * means[i] * means[j];
            system[i * len + j] = scatter + ridge * system[i * len + j];
        }
        let mut coefficients = Vec::new();
        let mut biases = Vec::new();
        for moments in self.moments.chunks(len + 1) {
            let total = moments[len] as f64 / TARGET_UNITS;
            coefficients.extend(
                (0..len).map(|i| moments[i] as f64 / TARGET_UNITS / dim - total * means[i]),
            );
            biases.push(total / count);
        }
        // Equal landmarks make the system singular, so its diagonal is shifted above rounding.
        Cholesky::new(system, len, JITTER_PER_ROW * (count + JITTER_BASE_ROWS))
            .ok_or(Error::Range)?
            .solve(&mut coefficients);
        for (bias, coefficients) in biases.iter_mut().zip(coefficients.chunks(len)) {
            *bias -= crate::numeric::dot(coefficients, &means);
        }
        // These coefficients cancel each other, which `f32` sums would not survive.
        let mut weights = vec![0.0; biases.len() * landmarks.dim()];
        for (weights, coefficients) in
            weights.chunks_mut(landmarks.dim()).zip(coefficients.chunks(len))
        {
            parallel::checkpoint();
            landmarks
                .rows()
                .zip(coefficients)
                .try_for_each(|(row, &factor)| row.accumulate_into(factor, weights))?;
        }
        scale(&mut weights, 1.0 / dim);
        let weights = Weights::Floats(products::to_weights(&weights, biases.len()));
        Ok(Model {
            encoder: Arc::clone(encoder),
            target: target.clone(),
            weights,
            biases,
            ridge: *ridge,
        })
    }

    fn add_count(&mut self, more: u64) -> Result<()> {
        ensure!(more <= MAX_ROWS - self.count, "a learner takes at most {MAX_ROWS} rows");
        self.count += more;
        Ok(())
    }

    fn absorb(
        &mut self,
        levels: &Levels,
        targets: &Targets,
        rows: std::ops::Range<usize>,
        fit: Option<&Fit>,
    ) -> Result<()> {
        let name = &targets.target.name;
        ensure!(
            targets.values.iter().all(|value| value.abs() <= MAX_TARGET),
            "a value of {name} is too far from those that the learner started with"
        );
        self.add_count(rows.len() as u64)?;
        const BATCHES_PER_ROUND: usize = 8;
        let starts: Vec<usize> = rows.clone().step_by(BATCH).collect();
        for starts in starts.chunks(BATCHES_PER_ROUND) {
            fit.inspect(|fit| fit.report("learning", starts[0] as f64 / rows.end as f64));
            let batch = |index: usize| {
                self.basis.sums(levels, targets, starts[index]..rows.end.min(starts[index] + BATCH))
            };
            for sums in parallel::map(starts.len(), starts.len() * BATCH * 20_000, batch) {
                let (products, moments) = sums?;
                self.products
                    .iter_mut()
                    .zip(products)
                    .for_each(|(sum, more)| *sum = sum.saturating_add((more as i64).into()));
                self.moments
                    .iter_mut()
                    .zip(moments)
                    .for_each(|(sum, more)| *sum = sum.saturating_add(more));
            }
        }
        Ok(())
    }
}

impl Basis {
    /// One batch's share of the products and of the moments.
    fn sums(
        &self,
        levels: &Levels,
        targets: &Targets,
        rows: std::ops::Range<usize>,
    ) -> Result<(Vec<f64>, Vec<i128>)> {
        let size = self.landmarks.len() + 1;
        let dim = self.landmarks.dim() as f64;
        let distances = self.landmarks.distances(&self.encoder.encode(levels, rows.clone())?)?;
        let mut kernel: Vec<f64> =
            distances.iter().map(|&distance| dim - 2.0 * f64::from(distance)).collect();
        kernel.resize(size * rows.len(), 1.0);
        let mut moments = vec![0; size * targets.outputs()];
        for (index, row) in rows.clone().enumerate() {
            // Of several outputs, only that of the row's own class is not zero.
            let output = if targets.outputs() > 1 { targets.values[row] as usize } else { 0 };
            let units = i128::from((targets.get(row, output) * TARGET_UNITS).round() as i64);
            let inner = kernel[index..].iter().step_by(rows.len());
            moments[output * size..]
                .iter_mut()
                .zip(inner)
                .for_each(|(sum, &k)| *sum += units * i128::from(k as i64));
        }
        Ok((holofn_dense::gram(&kernel, rows.len()), moments))
    }
}
