//! A classifier's accuracy with fewer components, and with faulty bits.

use holofn_bits::{BitMatrix, BitView, Random};

use super::sums::signs_of;
use super::{Centroids, ClassSum, Prototypes};
use crate::error::{Result, check_len, ensure};
use crate::hdc::Id;

const FAULT_STREAM: u64 = u64::from_le_bytes(*b"bitfault");

/// The imperfections of a device, for [`Centroids::accuracy_with`]. The default has none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Faults {
    /// How many of the components it keeps, if not all. They are picked at random.
    pub dim: Option<usize>,
    /// The chance that a bit is flipped.
    pub flipped: f64,
    /// The share of the bits that are stuck, half of them at +1 and half at −1.
    pub stuck: f64,
    /// Whether the faults strike the class vectors, each in cells of its own. Otherwise they strike
    /// the rows, which all pass through one register and so meet the same stuck bits.
    pub in_classes: bool,
    /// What picks the components and the faulty bits.
    pub seed: u64,
}

impl Faults {
    fn strike(&self, vectors: &BitMatrix, random: &mut Random) -> Result<BitMatrix> {
        let dim = vectors.dim();
        let flipped = vectors.bind_rows(&random.biased(vectors.len(), dim, self.flipped)?)?;
        let registers = if self.in_classes { vectors.len() } else { 1 };
        let stuck = random.biased(registers, dim, self.stuck)?;
        let values = random.matrix(registers, dim)?;
        Ok(BitMatrix::from_fn(vectors.len(), dim, |row, words| {
            let [stuck, values] = [&stuck, &values].map(|matrix| matrix.row(row % registers));
            for (i, word) in words.iter_mut().enumerate() {
                let mask = stuck.words()[i];
                *word = flipped.row(row).words()[i] & !mask | values.words()[i] & mask;
            }
        })?)
    }
}

fn is_negative(vector: BitView, component: usize) -> bool {
    vector.words()[component / 64] >> (component % 64) & 1 == 1
}

fn keep(vectors: &BitMatrix, components: &[usize]) -> Result<BitMatrix> {
    Ok(BitMatrix::from_fn(vectors.len(), components.len(), |row, words| {
        let vector = vectors.row(row);
        for (i, &component) in components.iter().enumerate() {
            words[i / 64] |= u64::from(is_negative(vector, component)) << (i % 64);
        }
    })?)
}

impl Centroids {
    /// The share of the `rows` that get their `labels` on a device with these `faults`. In a sum,
    /// the bit that a fault strikes is the sign.
    ///
    /// ```
    /// use holofn::bits::Random;
    /// use holofn::hdc::{Centroids, Faults};
    /// use holofn::search::Id;
    ///
    /// let rows = Random::new(0).matrix(3, 4096)?;
    /// let labels = [1, 2, 3].map(Id::from);
    /// let mut model = Centroids::new(4096)?;
    /// model.fit(&rows, &labels, 0)?;
    ///
    /// let mut faults = Faults::default();
    /// faults.dim = Some(1024);
    /// faults.flipped = 0.2;
    /// assert_eq!(model.to_binary()?.accuracy_with(&faults, &rows, &labels)?, 1.0);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// If no label is a class, the sizes do not match, or a share is not from 0 to 1.
    pub fn accuracy_with(&self, faults: &Faults, rows: &BitMatrix, labels: &[Id]) -> Result<f64> {
        check_len("components", self.dim, rows.dim())?;
        check_len("labels", rows.len(), labels.len())?;
        ensure!(!rows.is_empty(), "there are no rows to score");
        ensure!(!self.classes.is_empty(), "the classifier has not been fitted");
        ensure!(
            labels.iter().any(|label| self.classes.binary_search(label).is_ok()),
            "none of the labels is a class: the first is {:?}, and the first class {:?}",
            labels[0],
            self.classes[0]
        );
        for (name, share) in [("flipped", faults.flipped), ("stuck", faults.stuck)] {
            ensure!(
                (0.0..=1.0).contains(&share),
                "the share of {name} bits is {share}, not 0 to 1"
            );
        }
        let dim = faults.dim.unwrap_or(self.dim);
        ensure!(
            (1..=self.dim).contains(&dim),
            "a classifier of {} components cannot keep {dim}",
            self.dim
        );

        let mut random = Random::stream(faults.seed, FAULT_STREAM);
        let mut components = random.order(self.dim);
        components.truncate(dim);
        components.sort_unstable();
        let mut rows = if dim < self.dim { keep(rows, &components)? } else { rows.clone() };
        let mut signs = keep(&self.signs()?, &components)?;
        let struck = if faults.in_classes { &mut signs } else { &mut rows };
        *struck = faults.strike(struck, &mut random)?;

        let guesses = self.with_signs(signs, &components).predict(&rows)?;
        let right = guesses.iter().zip(labels).filter(|(guess, label)| guess == label).count();
        Ok(right as f64 / labels.len() as f64)
    }

    fn signs(&self) -> Result<BitMatrix> {
        match &self.prototypes {
            Prototypes::Signs(signs, _) => Ok(signs.clone()),
            Prototypes::Sums(sums, _) => signs_of(sums, self.dim),
        }
    }

    /// The classifier that has only these `components`, with other signs.
    fn with_signs(&self, signs: BitMatrix, components: &[usize]) -> Self {
        let prototypes = match &self.prototypes {
            Prototypes::Signs(_, lines) => Prototypes::Signs(signs, lines.clone()),
            Prototypes::Sums(sums, weight) => {
                let resigned = |(sum, signs): (&ClassSum, BitView)| {
                    let sizes = components.iter().map(|&i| sum.values()[i].abs());
                    sizes.zip(signs.signs()).map(|(size, sign)| size * f64::from(sign)).collect()
                };
                Prototypes::Sums(sums.iter().zip(signs.rows()).map(resigned).collect(), *weight)
            }
        };
        Self { dim: components.len(), classes: self.classes.clone(), prototypes }
    }
}
