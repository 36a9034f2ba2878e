//! A fair sample of a stream, of bounded size.
//!
//! Each point draws a priority, its weight over a uniform number, and those above a threshold stay.
//! The threshold rises whenever the sample is full. A point that is lighter than the threshold then
//! stands for that much weight, since that is how unlikely it was to stay.

use holofn_bits::Random;
use holofn_kernels::parallel;

const CAPACITY: usize = 1 << 15;

#[derive(Clone, Debug)]
pub(super) struct Sample {
    pub(super) arity: usize,
    pub(super) points: Vec<f64>,
    /// The weight and the priority of each point.
    marks: Vec<(f64, f64)>,
    threshold: f64,
    random: Random,
    /// Weights are taken relative to the first that is not zero, which keeps their squares in range.
    unit: f64,
    total: f64,
    squares: f64,
}

impl Sample {
    pub(super) fn new(arity: usize) -> Self {
        let (points, marks, random) = (Vec::new(), Vec::new(), Random::new(0));
        Self { arity, points, marks, threshold: 0.0, random, unit: 0.0, total: 0.0, squares: 0.0 }
    }

    pub(super) fn extend(&mut self, points: &[f64], weights: impl Iterator<Item = f64> + Clone) {
        if self.unit == 0.0 {
            let mut own = weights.clone().take(points.len() / self.arity);
            self.unit = own.find(|&weight| weight > 0.0).map_or(0.0, f64::recip);
        }
        let (mut random, mut total, mut squares) = (self.random.clone(), self.total, self.squares);
        for (point, weight) in points.chunks_exact(self.arity).zip(weights) {
            let (weight, chance) = (weight * self.unit, 1.0 - random.uniform());
            (total, squares) = (total + weight, squares + weight * weight);
            if weight > self.threshold * chance {
                self.keep(point, weight, weight / chance);
            }
        }
        (self.random, self.total, self.squares) = (random, total, squares);
    }

    #[inline(never)]
    fn keep(&mut self, point: &[f64], weight: f64, priority: f64) {
        self.points.extend_from_slice(point);
        self.marks.push((weight, priority));
        if self.marks.len() < CAPACITY {
            return;
        }
        parallel::checkpoint();
        let mut priorities: Vec<f64> = self.marks.iter().map(|mark| mark.1).collect();
        self.threshold = *priorities.select_nth_unstable_by(CAPACITY / 2, f64::total_cmp).1;
        let mut kept = 0;
        for index in 0..CAPACITY {
            (0..self.arity).for_each(|own| {
                self.points[kept * self.arity + own] = self.points[index * self.arity + own]
            });
            self.marks[kept] = self.marks[index];
            kept += usize::from(self.marks[index].1 > self.threshold);
        }
        self.points.truncate(kept * self.arity);
        self.marks.truncate(kept);
    }

    pub(super) fn len(&self) -> usize {
        self.marks.len()
    }

    /// The share of the stream that each point stands for.
    pub(super) fn shares(&self) -> Vec<f64> {
        let weights = self.marks.iter().map(|mark| mark.0.max(self.threshold));
        let total: f64 = weights.clone().sum();
        weights.map(|weight| weight / total).collect()
    }

    pub(super) fn column(&self, index: usize) -> impl Iterator<Item = f64> {
        self.points[index..].iter().step_by(self.arity).copied()
    }

    /// How many points of equal weight would tell as much as the whole stream.
    pub(super) fn rows(&self) -> f64 {
        self.total / self.squares * self.total
    }
}

/// The same for points that have these shares.
pub(super) fn rows_of(shares: impl Iterator<Item = f64> + Clone) -> f64 {
    shares.clone().sum::<f64>().powi(2) / shares.map(|share| share * share).sum::<f64>()
}
