//! A class is the sum of its rows, and a row gets the class at the smallest angle.

use std::collections::BTreeSet;

use holofn_bits::room::check_room;
use holofn_bits::{BitMatrix, BitVector, Random, products};
use holofn_kernels::parallel;

use super::Id;
use crate::error::{Error, Result, check_len, check_limit, check_weights, ensure};
use crate::limits;
use crate::numeric::{add_scaled, dot, largest_magnitude, scale};

/// Rows that are judged by the same centroids before those move.
const BATCH: usize = 256;
/// A row is learned again unless its class leads by this share of the usual lead.
const MARGIN: f64 = 0.5;
/// No stored sum is this large.
pub(crate) const MAX_SUM: f64 = 1e18;
/// Smaller weights than this, all in all, would vanish when their sums are squared.
const LEAST_WEIGHT: f64 = 1e-100;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Prototypes {
    /// One class after another, and the total weight of the rows. Under whole weights they are whole
    /// numbers, so they add up exactly in any order.
    Sums(Vec<f64>, f64),
    /// With the slope and the intercept that turn each inner product into a similarity.
    Signs(BitMatrix, Vec<[f64; 2]>),
}

/// A classifier that keeps one sum of vectors for each class, and picks the one at the smallest angle.
///
/// ```
/// use holofn::bits::Random;
/// use holofn::hdc::{Centroids, Id};
///
/// let (rows, labels) = (Random::new(0).matrix(4, 1024)?, ["a", "b", "a", "b"].map(Id::from));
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

fn unit_vectors(sums: &[f64], dim: usize) -> Vec<f64> {
    let mut units = sums.to_vec();
    for unit in units.chunks_mut(dim) {
        let length = (dot(unit, unit) * dim as f64).sqrt();
        scale(unit, if length > 0.0 { 1.0 / length } else { 0.0 });
    }
    units
}

/// The best class but `own` for one of `len` rows, and by how much `own` leads it.
fn rival(scores: &[f64], len: usize, row: usize, own: usize) -> (usize, f64) {
    let others = scores[row..].iter().step_by(len).enumerate().filter(|&(class, _)| class != own);
    let best = others.max_by(|a, b| a.1.total_cmp(b.1));
    best.map_or((own, f64::INFINITY), |(class, score)| (class, scores[own * len + row] - score))
}

impl Centroids {
    /// A classifier that knows no class yet.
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
    pub fn fit(&mut self, rows: &BitMatrix, labels: &[Id], epochs: usize) -> Result<()> {
        ensure!(!labels.is_empty(), "there are no rows to fit");
        let mut fresh = Self::new(self.dim)?;
        fresh.partial_fit(rows, labels, epochs)?;
        *self = fresh;
        Ok(())
    }

    /// Adds each row to its class, which may be new. Then it retrains for up to `epochs` passes: a
    /// row that is classified wrongly or narrowly is added again, and subtracted from its rival.
    pub fn partial_fit(&mut self, rows: &BitMatrix, labels: &[Id], epochs: usize) -> Result<()> {
        self.partial_fit_weighted(rows, labels, &vec![1.0; rows.len()], epochs)
    }

    /// [`partial_fit`](Self::partial_fit), with each row added and subtracted by its weight. A row
    /// of weight zero is left out.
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
        let total = self.weight() + weights.iter().sum::<f64>();
        let (dim, (classes, mut sums)) = (self.dim, self.widened(labels)?);
        let truth: Vec<usize> =
            labels.iter().map(|label| classes.partition_point(|class| class < label)).collect();
        for (index, (row, &class)) in rows.rows().zip(&truth).enumerate() {
            parallel::checkpoint_every(index, 1024);
            row.accumulate_into(weights[index], &mut sums[class * dim..][..dim])?;
        }
        if classes.len() > 1 && epochs > 0 && !rows.is_empty() {
            retrain(&mut sums, rows, (&truth, weights), epochs)?;
        }
        let is_in_range = total == 0.0 || (LEAST_WEIGHT..MAX_SUM).contains(&total);
        ensure!(
            is_in_range && largest_magnitude(&sums) < MAX_SUM,
            "the weights add up to {total:e}; rescale them"
        );
        self.classes = classes;
        self.prototypes = Prototypes::Sums(sums, total);
        Ok(())
    }

    /// Adds the sums of `other`. Without retraining, that equals fitting the rows of both.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        check_len("components", self.dim, other.dim)?;
        let ((classes, mut sums), (_, theirs)) =
            (self.widened(&other.classes)?, other.widened(&self.classes)?);
        add_scaled(&mut sums, 1.0, &theirs);
        (self.classes, self.prototypes) =
            (classes, Prototypes::Sums(sums, self.weight() + other.weight()));
        Ok(())
    }

    fn weight(&self) -> f64 {
        if let Prototypes::Sums(_, weight) = self.prototypes { weight } else { 0.0 }
    }

    /// The classes and a copy of the sums, with room for these labels too.
    fn widened(&self, labels: &[Id]) -> Result<(Vec<Id>, Vec<f64>)> {
        let Prototypes::Sums(known, _) = &self.prototypes else {
            return Err(Error::Invalid(
                "a binary classifier has no sums, so it cannot learn more".into(),
            ));
        };
        let distinct: BTreeSet<&Id> = self.classes.iter().chain(labels).collect();
        let classes: Vec<Id> = distinct.into_iter().cloned().collect();
        check_limit(
            "bytes of sums (eight times the classes times the dimension)",
            classes.len().saturating_mul(8 * self.dim),
            limits::MODEL_BYTES,
        )?;
        // Retraining keeps the sums as unit vectors too.
        check_room(classes.len(), 2 * size_of::<f64>() * self.dim, classes.len())?;
        let mut sums = vec![0.0; classes.len() * self.dim];
        for (class, known) in self.classes.iter().zip(known.chunks(self.dim)) {
            sums[classes.partition_point(|other| other < class) * self.dim..][..self.dim]
                .copy_from_slice(known);
        }
        Ok((classes, sums))
    }

    /// The classifier with one bit per component, which predicts by XOR and popcount.
    ///
    /// A bit says whether its class lies above or below the mean of all classes. Rows often have much
    /// in common, so each class also keeps the intercept that makes it exact for the mean row.
    pub fn to_binary(&self) -> Result<Self> {
        let Prototypes::Sums(sums, count) = &self.prototypes else { return Ok(self.clone()) };
        let mean_of = |vectors: &[f64], count: f64| {
            let mut mean = vec![0.0; self.dim];
            vectors
                .chunks(self.dim)
                .for_each(|vector| add_scaled(&mut mean, 1.0 / count.max(LEAST_WEIGHT), vector));
            mean
        };
        let units = unit_vectors(sums, self.dim);
        let (mean_unit, mean_row) =
            (mean_of(&units, self.classes.len() as f64), mean_of(sums, *count));
        let variances: Vec<f64> =
            mean_row.iter().map(|mean| (1.0 - mean * mean).max(1e-9)).collect();
        let (mut signs, mut lines) = (BitMatrix::new(self.dim)?, Vec::new());
        for unit in units.chunks(self.dim) {
            let own = BitVector::from_fn(self.dim, |i| unit[i] < mean_unit[i])?;
            let sizes: Vec<f64> =
                unit.iter().zip(&mean_unit).map(|(own, mean)| (own - mean).abs()).collect();
            let slope = self.dim as f64 * dot(&sizes, &variances) / variances.iter().sum::<f64>();
            lines.push([slope, dot(unit, &mean_row) - slope * own.inner_floats(&mean_row)?]);
            signs.push(&own)?;
        }
        Ok(Self {
            dim: self.dim,
            classes: self.classes.clone(),
            prototypes: Prototypes::Signs(signs, lines),
        })
    }

    /// The cosine of each row with each class, row after row. The binary form estimates it up to a
    /// constant for each row.
    pub fn similarities(&self, rows: &BitMatrix) -> Result<Vec<f64>> {
        check_len("components", self.dim, rows.dim())?;
        ensure!(!self.classes.is_empty(), "the classifier has not been fitted");
        // The scores stand twice, by class and by row.
        check_room(rows.len(), 2 * size_of::<f64>() * self.classes.len(), rows.len())?;
        Ok(match &self.prototypes {
            Prototypes::Signs(signs, lines) => {
                let pairs = rows.inner_products(signs)?.into_iter().zip(lines.iter().cycle());
                pairs.map(|(inner, [slope, intercept])| intercept + slope * inner).collect()
            }
            Prototypes::Sums(sums, _) => {
                let scores = products::scores(rows, &unit_vectors(sums, self.dim));
                (0..rows.len())
                    .flat_map(|row| scores[row..].iter().step_by(rows.len()).copied())
                    .collect()
            }
        })
    }

    /// The most similar class of each row.
    pub fn predict(&self, rows: &BitMatrix) -> Result<Vec<Id>> {
        let best = |scores: &[f64]| {
            (1..scores.len())
                .fold(0, |best, class| if scores[class] > scores[best] { class } else { best })
        };
        Ok(self
            .similarities(rows)?
            .chunks(self.classes.len())
            .map(|scores| self.classes[best(scores)].clone())
            .collect())
    }
}

fn retrain(
    sums: &mut [f64],
    rows: &BitMatrix,
    (truth, weights): (&[usize], &[f64]),
    epochs: usize,
) -> Result<()> {
    let (dim, mut random, mut margin) = (rows.dim(), Random::new(0), None);
    for _ in 0..epochs {
        let mut is_settled = true;
        for batch in random.order(rows.len()).chunks(BATCH) {
            let scores = products::scores(&rows.take(batch)?, &unit_vectors(sums, dim));
            let rivals: Vec<_> = (0..batch.len())
                .map(|row| rival(&scores, batch.len(), row, truth[batch[row]]))
                .collect();
            let usual =
                || rivals.iter().map(|rival| rival.1.abs()).sum::<f64>() / batch.len() as f64;
            let margin = *margin.get_or_insert_with(|| MARGIN * usual());
            for (&row, &(rival, _)) in
                batch.iter().zip(&rivals).filter(|(_, rival)| rival.1 < margin)
            {
                rows.row(row)
                    .accumulate_into(weights[row], &mut sums[truth[row] * dim..][..dim])?;
                rows.row(row).accumulate_into(-weights[row], &mut sums[rival * dim..][..dim])?;
                is_settled = false;
            }
        }
        if is_settled {
            break;
        }
    }
    Ok(())
}
