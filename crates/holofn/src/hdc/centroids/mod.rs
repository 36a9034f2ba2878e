//! A class is the sum of its rows, and a row gets the class at the smallest angle.

mod binary;
mod retrain;
mod robustness;
mod sums;

use std::cell::LazyCell;
use std::collections::BTreeSet;

use holofn_bits::BitMatrix;
use holofn_bits::room::check_room;
use holofn_kernels::parallel;
use retrain::{Examples, retrain};
pub use robustness::Faults;
pub(crate) use sums::ClassSum;

use super::Id;
use crate::error::{Error, Result, check_len, check_limit, check_weights, ensure};
use crate::limits;
use crate::numeric::{add_scaled, argmax, largest_magnitude};

/// No stored sum is this large.
pub(crate) const MAX_SUM: f64 = 1e18;
/// Smaller weights than this, all in all, would vanish when their sums are squared.
const LEAST_WEIGHT: f64 = 1e-100;
/// Bytes for each component of a class that is learning: its sum and its direction.
const LEARNING_BYTES: usize = size_of::<f64>() + size_of::<f32>();
/// Retraining holds the first, the best, the current and the next sums.
const RETRAINING_COPIES: usize = 4;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Prototypes {
    /// With the total weight of the rows. Under whole weights and without retraining, the sums are
    /// whole numbers, so they add up exactly in any order.
    Sums(Vec<ClassSum>, f64),
    /// With the slope and the intercept that turn each inner product into a similarity. All classes
    /// have the same, except in files that earlier releases wrote.
    Signs(BitMatrix, Vec<[f64; 2]>),
}

/// A classifier that keeps one sum of vectors for each class, and picks the one at the smallest
/// angle.
///
/// ```
/// use holofn::bits::Random;
/// use holofn::hdc::Centroids;
/// use holofn::search::Id;
///
/// let rows = Random::new(0).matrix(4, 1024)?;
/// let labels = ["a", "b", "a", "b"].map(Id::from);
/// let mut model = Centroids::new(1024)?;
/// model.fit(&rows, &labels, 20)?;
/// assert_eq!(model.to_binary()?.predict(&rows)?, labels);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Centroids {
    pub(crate) dim: usize,
    pub(crate) classes: Vec<Id>,
    pub(crate) prototypes: Prototypes,
}

impl Centroids {
    /// A classifier that knows no class yet.
    ///
    /// # Errors
    /// If the dimension is not from 1 to [`limits::DIM`].
    pub fn new(dim: usize) -> Result<Self> {
        BitMatrix::new(dim)?;
        Ok(Self { dim, classes: Vec::new(), prototypes: Prototypes::Sums(Vec::new(), 0.0) })
    }

    /// The number of components.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The classes, sorted.
    pub fn classes(&self) -> &[Id] {
        &self.classes
    }

    /// Whether it came from [`to_binary`](Self::to_binary).
    pub fn is_binary(&self) -> bool {
        matches!(self.prototypes, Prototypes::Signs(..))
    }

    /// Forgets what it knew, and then does [`partial_fit`](Self::partial_fit).
    ///
    /// # Errors
    /// If there are no rows, they have another dimension, there is not one label for each, or the
    /// sums of the classes would take too much memory.
    pub fn fit(&mut self, rows: &BitMatrix, labels: &[Id], epochs: usize) -> Result<()> {
        ensure!(!labels.is_empty(), "there are no rows to fit");
        let mut fresh = Self::new(self.dim)?;
        fresh.partial_fit(rows, labels, epochs)?;
        *self = fresh;
        Ok(())
    }

    /// Adds each row to its class, which may be new. Then it retrains for up to `epochs` passes: a
    /// row that is classified wrongly or narrowly is added again, and subtracted from its rival.
    /// Passes are kept only if they leave these rows no less well classified, each class weighing
    /// the same, and each row left out of the sums that judge it.
    ///
    /// # Errors
    /// If the classifier is binary, the rows have another dimension, there is not one label for
    /// each, or the sums of the classes would take too much memory.
    pub fn partial_fit(&mut self, rows: &BitMatrix, labels: &[Id], epochs: usize) -> Result<()> {
        self.partial_fit_weighted(rows, labels, &vec![1.0; rows.len()], epochs)
    }

    /// [`partial_fit`](Self::partial_fit), with each row added and subtracted by its weight. A row
    /// of weight zero is left out.
    ///
    /// # Errors
    /// If [`partial_fit`](Self::partial_fit) would fail, there is not one finite, non-negative
    /// weight for each row, or a nonzero total weight is outside 1e-100 to 1e18.
    pub fn partial_fit_weighted(
        &mut self,
        rows: &BitMatrix,
        labels: &[Id],
        weights: &[f64],
        epochs: usize,
    ) -> Result<()> {
        check_len("components", self.dim, rows.dim())?;
        check_len("labels", rows.len(), labels.len())?;
        check_weights(weights, rows.len())?;
        if weights.contains(&0.0) {
            let kept: Vec<usize> = (0..rows.len()).filter(|&row| weights[row] > 0.0).collect();
            let labels: Vec<Id> = kept.iter().map(|&row| labels[row].clone()).collect();
            let weights: Vec<f64> = kept.iter().map(|&row| weights[row]).collect();
            return self.partial_fit_weighted(&rows.take(&kept)?, &labels, &weights, epochs);
        }
        let added: f64 = weights.iter().sum();
        let total = self.weight() + added;
        let is_in_range = total == 0.0 || (LEAST_WEIGHT..MAX_SUM).contains(&total);
        ensure!(is_in_range, "the weights add up to {total:e}; rescale them");
        let (classes, mut sums) = self.widened(labels)?;
        let truth: Vec<usize> =
            labels.iter().map(|label| classes.partition_point(|class| class < label)).collect();
        let is_retrained = classes.len() > 1 && epochs > 0 && !rows.is_empty();
        let mut changed: BTreeSet<usize> = truth.iter().copied().collect();
        let mut copies = changed.len();
        if is_retrained {
            changed.extend(0..classes.len());
            copies = RETRAINING_COPIES * classes.len();
        }
        check_room(copies, LEARNING_BYTES * self.dim, classes.len())?;

        for (index, (row, &class)) in rows.rows().zip(&truth).enumerate() {
            parallel::checkpoint_every(index, 1024);
            sums[class].add(weights[index], row)?;
        }
        if is_retrained {
            let examples = Examples { rows, classes: &truth, weights };
            sums = retrain(sums, examples, added / total, epochs)?;
        }
        check_sums(changed.iter().map(|&class| &sums[class]), total)?;
        self.classes = classes;
        self.prototypes = Prototypes::Sums(sums, total);
        Ok(())
    }

    /// Adds the sums of `other`. Without retraining, that equals fitting the rows of both.
    ///
    /// # Errors
    /// If the dimensions differ, either classifier is binary, the total weight reaches 1e18, or the
    /// sums of the classes would take too much memory.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        check_len("components", self.dim, other.dim)?;
        let (classes, mut sums) = self.widened(&other.classes)?;
        check_room(other.classes.len(), size_of::<f64>() * self.dim, classes.len())?;
        for (class, addend) in other.classes.iter().zip(other.sums()?) {
            let sum = &mut sums[classes.partition_point(|other| other < class)];
            add_scaled(sum.values_mut(), 1.0, addend.values());
        }
        let total = self.weight() + other.weight();
        check_sums(&sums, total)?;
        self.prototypes = Prototypes::Sums(sums, total);
        self.classes = classes;
        Ok(())
    }

    fn weight(&self) -> f64 {
        if let Prototypes::Sums(_, weight) = self.prototypes { weight } else { 0.0 }
    }

    fn sums(&self) -> Result<&[ClassSum]> {
        match &self.prototypes {
            Prototypes::Sums(sums, _) => Ok(sums),
            Prototypes::Signs(..) => Err(Error::Invalid(
                "a binary classifier has no sums, so it cannot learn more".into(),
            )),
        }
    }

    /// The classes and their sums, with zeros for those of the labels that are new.
    fn widened(&self, labels: &[Id]) -> Result<(Vec<Id>, Vec<ClassSum>)> {
        let known = self.sums()?;
        let distinct: BTreeSet<&Id> = self.classes.iter().chain(labels).collect();
        let classes: Vec<Id> = distinct.into_iter().cloned().collect();
        check_limit(
            "bytes of sums (eight times the classes times the dimension)",
            classes.len().saturating_mul(8 * self.dim),
            limits::MODEL_BYTES,
        )?;
        let zeros = LazyCell::new(|| ClassSum::from_iter(std::iter::repeat_n(0.0, self.dim)));
        let sum_of =
            |class| self.classes.binary_search(class).map_or_else(|_| &*zeros, |at| &known[at]);
        let sums = classes.iter().map(sum_of).cloned().collect();
        Ok((classes, sums))
    }

    /// The classifier with one bit per component, which picks the class at the smallest Hamming
    /// distance. Its [`vectors`](Self::vectors) are rounded so that their distances rank as the
    /// cosines do, also when bits are flipped.
    ///
    /// # Errors
    /// If there is not enough memory for the conversion.
    pub fn to_binary(&self) -> Result<Self> {
        let Prototypes::Sums(sums, weight) = &self.prototypes else { return Ok(self.clone()) };
        let (vectors, slope) = binary::binarize(sums, weight.max(LEAST_WEIGHT), self.dim)?;
        let prototypes = Prototypes::Signs(vectors, vec![[slope, 0.0]; sums.len()]);
        Ok(Self { dim: self.dim, classes: self.classes.clone(), prototypes })
    }

    /// A binary classifier's vector for each of its [`classes`](Self::classes). The nearest one is
    /// the prediction, and of two equally near ones the first.
    ///
    /// # Errors
    /// If it is not binary, or comes from a file in which each class has an intercept of its own.
    pub fn vectors(&self) -> Result<&BitMatrix> {
        let Prototypes::Signs(vectors, lines) = &self.prototypes else {
            return Err(Error::Invalid(
                "only a binary classifier has vectors; see to_binary".into(),
            ));
        };
        ensure!(
            lines.iter().all(|line| *line == lines[0] && line[0] > 0.0),
            "this binary classifier has an intercept for each class, so its vectors alone would \
             give other answers; make it again with to_binary"
        );
        Ok(vectors)
    }

    /// The cosine of each row with each class, row after row. The binary form estimates it up to a
    /// constant for each row.
    ///
    /// # Errors
    /// If the rows have another dimension, the classifier has not been fitted, or the result does
    /// not fit in memory.
    pub fn similarities(&self, rows: &BitMatrix) -> Result<Vec<f64>> {
        check_len("components", self.dim, rows.dim())?;
        ensure!(!self.classes.is_empty(), "the classifier has not been fitted");
        check_room(rows.len(), size_of::<f64>() * self.classes.len(), rows.len())?;
        Ok(match &self.prototypes {
            Prototypes::Signs(signs, lines) => {
                let pairs = rows.inner_products(signs)?.into_iter().zip(lines.iter().cycle());
                pairs.map(|(inner, [slope, intercept])| intercept + slope * inner).collect()
            }
            Prototypes::Sums(sums, _) => {
                // The directions are kept, and a batch lays two more copies out.
                check_room(sums.len(), 3 * size_of::<f32>() * self.dim, sums.len())?;
                sums::cosines(rows, sums)
            }
        })
    }

    /// The most similar class of each row.
    ///
    /// # Errors
    /// If [`similarities`](Self::similarities) would fail.
    pub fn predict(&self, rows: &BitMatrix) -> Result<Vec<Id>> {
        let similarities = self.similarities(rows)?;
        let best = similarities.chunks(self.classes.len()).map(argmax);
        Ok(best.map(|class| self.classes[class].clone()).collect())
    }
}

/// Refuses sums that could be saved but not loaded. `total` is the weight of their rows.
fn check_sums<'a>(sums: impl IntoIterator<Item = &'a ClassSum>, total: f64) -> Result<()> {
    ensure!(
        total < MAX_SUM && sums.into_iter().all(|sum| largest_magnitude(sum.values()) < MAX_SUM),
        "the weights add up to {total:e}; rescale them"
    );
    Ok(())
}
