//! Retraining: a margin perceptron on the class sums, which keeps only what helps.
//!
//! A row that its class wins narrowly or loses is added to that class, and subtracted from its
//! rival. The plain rule fails in three ways, and each has its cure here:
//!
//! - A row is part of its own class's sum, so it looks safer than a new row would. It is judged
//!   with its own weight left out of that sum.
//! - A rare class is outvoted. Each class has the same total weight in the steps and the scores.
//! - Where rows are much alike, a whole row is far too long a step. An epoch that raises the
//!   squared hinge loss is undone and the step shrinks. Otherwise it grows: the bold driver rule.
//!
//! The result is the last iterate that is no less accurate than the plain sums, both on the rows as
//! they are and with each left out.

use holofn_bits::{BitMatrix, Random};

use super::sums::{ClassSum, cosines};
use crate::error::Result;
use crate::numeric::argmax;

/// Rows that are judged by the same sums before those move.
const BATCH: usize = 256;
/// Rows whose cosines with all classes are held at once while the sums stand still.
const JUDGED_AT_ONCE: usize = 4096;
/// At first, an epoch in which every row is narrow moves a class by this much of its length.
const FIRST_STEP: f64 = 1.0;
/// What the step is multiplied by after an epoch that helped, since fewer rows are narrow then.
const GROWTH: f64 = 1.5;
/// What the step is divided by after an epoch that did harm.
const BACKTRACK: f64 = 4.0;
/// If leaving a row out leaves less than this of a sum's squared length, the rest is rounding.
const LEAST_REMAINDER: f64 = 1e-4;

/// Rows with the index of their class, and their weights.
#[derive(Clone, Copy)]
pub(super) struct Examples<'a> {
    pub(super) rows: &'a BitMatrix,
    pub(super) classes: &'a [usize],
    pub(super) weights: &'a [f64],
}

#[derive(Clone)]
struct Iterate {
    sums: Vec<ClassSum>,
    /// For each row, the classes that retraining added it to, and how much of it.
    corrections: Vec<Vec<(usize, f64)>>,
}

/// How an iterate does on the examples. All but `accuracy` weigh the classes equally.
#[derive(Default)]
struct Assessment {
    /// Each row's lead over its rival, if its class has other rows.
    leads: Vec<Option<f64>>,
    accuracy: f64,
    balanced_accuracy: f64,
    left_out_accuracy: f64,
}

impl Assessment {
    fn is_no_worse_than(&self, other: &Self) -> bool {
        self.accuracy >= other.accuracy
            && self.balanced_accuracy >= other.balanced_accuracy
            && self.left_out_accuracy >= other.left_out_accuracy
    }
}

/// A row's cosine with a sum after `amount` of it is taken out of that sum, if anything is left.
fn cosine_without(cosine: f64, sum: &ClassSum, amount: f64) -> Option<f64> {
    let share = amount / sum.length();
    let remainder = 1.0 - 2.0 * share * cosine + share * share;
    (remainder > LEAST_REMAINDER).then(|| (cosine - share) / remainder.sqrt())
}

/// The best class other than `class`.
fn rival(cosines: &[f64], class: usize) -> usize {
    let others = (0..cosines.len()).filter(|&other| other != class);
    others.max_by(|&a, &b| cosines[a].total_cmp(&cosines[b])).unwrap_or(class)
}

struct Trainer<'a> {
    examples: Examples<'a>,
    /// Each row's share of its class's weight.
    shares: Vec<f64>,
    /// The length of each sum before retraining.
    lengths: Vec<f64>,
}

impl<'a> Trainer<'a> {
    fn new(examples: Examples<'a>, sums: &[ClassSum]) -> Self {
        let lengths: Vec<f64> = sums.iter().map(ClassSum::length).collect();
        let mut totals = vec![0.0; sums.len()];
        let weighted = examples.classes.iter().zip(examples.weights);
        weighted.clone().for_each(|(&class, weight)| totals[class] += weight);
        // A sum may hold earlier rows too, and its length is a lower bound on their total weight.
        let shares = weighted.map(|(&class, weight)| weight / totals[class].max(lengths[class]));
        Self { examples, shares: shares.collect(), lengths }
    }

    /// A row's rival, and its class's lead without the row's own weight. Its corrections stay in.
    fn lead(&self, row: usize, cosines: &[f64], sums: &[ClassSum]) -> Option<(usize, f64)> {
        let class = self.examples.classes[row];
        let cosine = cosine_without(cosines[class], &sums[class], self.examples.weights[row])?;
        let rival = rival(cosines, class);
        Some((rival, cosine - cosines[rival]))
    }

    /// Whether the row gets its class once all that it gave to any sum is taken out again.
    fn is_right_left_out(&self, row: usize, cosines: &mut [f64], iterate: &Iterate) -> bool {
        let class = self.examples.classes[row];
        let mut amounts = iterate.corrections[row].clone();
        add_amount(&mut amounts, class, self.examples.weights[row]);
        for (class, amount) in amounts {
            cosines[class] = cosine_without(cosines[class], &iterate.sums[class], amount)
                .unwrap_or(f64::NEG_INFINITY);
        }
        argmax(cosines) == class
    }

    fn assess(&self, iterate: &Iterate) -> Result<Assessment> {
        let mut assessment = Assessment::default();
        let all: Vec<usize> = (0..self.examples.rows.len()).collect();
        for batch in all.chunks(JUDGED_AT_ONCE) {
            let mut cosines = cosines(&self.examples.rows.take(batch)?, &iterate.sums);
            for (&row, cosines) in batch.iter().zip(cosines.chunks_mut(iterate.sums.len())) {
                assessment.leads.push(self.lead(row, cosines, &iterate.sums).map(|(_, lead)| lead));
                if argmax(cosines) == self.examples.classes[row] {
                    assessment.accuracy += self.examples.weights[row];
                    assessment.balanced_accuracy += self.shares[row];
                }
                if self.is_right_left_out(row, cosines, iterate) {
                    assessment.left_out_accuracy += self.shares[row];
                }
            }
        }
        Ok(assessment)
    }

    /// The mean of a function of the leads, with all classes weighing the same. NaN if there are none.
    fn mean(&self, assessment: &Assessment, of_lead: impl Fn(f64) -> f64) -> f64 {
        let judged = assessment.leads.iter().zip(&self.shares);
        let judged = judged.filter_map(|(lead, share)| Some(((*lead)?, share)));
        let total: f64 = judged.clone().map(|(_, share)| share).sum();
        judged.map(|(lead, share)| share * of_lead(lead)).sum::<f64>() / total
    }

    fn epoch(&self, iterate: &mut Iterate, order: &[usize], margin: f64, step: f64) -> Result<()> {
        for batch in order.chunks(BATCH) {
            let cosines = cosines(&self.examples.rows.take(batch)?, &iterate.sums);
            let mut narrow = Vec::new();
            for (&row, cosines) in batch.iter().zip(cosines.chunks(iterate.sums.len())) {
                let lead = self.lead(row, cosines, &iterate.sums);
                narrow.extend(lead.filter(|lead| lead.1 < margin).map(|(rival, _)| (row, rival)));
            }
            for (row, rival) in narrow {
                for (class, sign) in [(self.examples.classes[row], 1.0), (rival, -1.0)] {
                    let amount = sign * step * self.shares[row] * self.lengths[class];
                    iterate.sums[class].add(amount, self.examples.rows.row(row))?;
                    add_amount(&mut iterate.corrections[row], class, amount);
                }
            }
        }
        Ok(())
    }
}

fn add_amount(amounts: &mut Vec<(usize, f64)>, class: usize, amount: f64) {
    match amounts.iter_mut().find(|entry| entry.0 == class) {
        Some(entry) => entry.1 += amount,
        None => amounts.push((class, amount)),
    }
}

/// The `sums`, which hold the examples already, after up to `epochs` passes. The examples are this
/// `share` of all that the sums hold, and steps are that much shorter, since the loss cannot
/// measure harm to the earlier rows.
pub(super) fn retrain(
    sums: Vec<ClassSum>,
    examples: Examples,
    share: f64,
    epochs: usize,
) -> Result<Vec<ClassSum>> {
    let trainer = Trainer::new(examples, &sums);
    let mut current = Iterate { sums, corrections: vec![Vec::new(); examples.rows.len()] };
    let mut best = current.sums.clone();
    let start = trainer.assess(&current)?;
    let margin = trainer.mean(&start, f64::abs);
    let squared_hinge = |lead: f64| (margin - lead).max(0.0).powi(2);
    let mut loss = trainer.mean(&start, squared_hinge);
    let mut step = FIRST_STEP * share;
    let mut random = Random::new(0);
    for _ in 0..epochs {
        if loss == 0.0 || loss.is_nan() || step < f64::EPSILON {
            break;
        }
        let mut next = current.clone();
        trainer.epoch(&mut next, &random.order(examples.rows.len()), margin, step)?;
        let assessment = trainer.assess(&next)?;
        let next_loss = trainer.mean(&assessment, squared_hinge);
        if next_loss < loss {
            loss = next_loss;
            step *= GROWTH;
            current = next;
            if assessment.is_no_worse_than(&start) {
                best.clone_from(&current.sums);
            }
        } else {
            step /= BACKTRACK;
        }
    }
    Ok(best)
}

#[test]
fn leaving_a_row_out_equals_a_sum_that_never_had_it() {
    let rows = Random::new(1).biased(3, 500, 0.3).unwrap();
    let mut sum: ClassSum = std::iter::repeat_n(0.0, 500).collect();
    let cosine = |sum: &ClassSum| cosines(&rows, std::slice::from_ref(sum))[2];
    sum.add(0.5, rows.row(2)).unwrap();
    assert_eq!(cosine_without(cosine(&sum), &sum, 0.5), None);

    sum.add(2.0, rows.row(0)).unwrap();
    sum.add(1.0, rows.row(1)).unwrap();
    let left_out = cosine_without(cosine(&sum), &sum, 0.5).unwrap();
    sum.add(-0.5, rows.row(2)).unwrap();
    assert!((left_out - cosine(&sum)).abs() < 1e-6);
}
