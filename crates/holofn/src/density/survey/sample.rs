//! A fair sample of a stream, of bounded size: Duffield, Lund and Thorup's *Priority sampling for
//! estimation of arbitrary subset sums*.
//!
//! Each point draws a priority, its weight over a uniform number, and those above a threshold stay.
//! The threshold rises whenever the sample is full. A point that is lighter than the threshold then
//! stands for that much weight, since that is how unlikely it was to stay.

use std::cmp::Ordering;
use std::ops::Range;

use holofn_bits::Random;
use holofn_kernels::parallel;

use super::ties::{CAPACITY, Tie};
use crate::numeric::{largest_magnitude, sort_key};

/// No choice depends on more copies of a point than this, and their sums stay finite.
const MAX_COPIES: f64 = 1e15;

#[derive(Clone, Debug)]
pub(super) struct Sample {
    pub(super) arity: usize,
    pub(super) points: Vec<f64>,
    /// The weight and the priority of each point.
    marks: Vec<(f64, f64)>,
    threshold: f64,
    random: Random,
    /// The largest weight so far. The others are kept as shares of it, so that none overflows.
    unit: f64,
}

impl Sample {
    pub(super) fn new(arity: usize) -> Self {
        let random = Random::new(0);
        Self { arity, points: Vec::new(), marks: Vec::new(), threshold: 0.0, random, unit: 0.0 }
    }

    pub(super) fn extend(&mut self, points: &[f64], weights: Option<&[f64]>) {
        let largest = weights.map_or(1.0, largest_magnitude);
        if largest > self.unit {
            let factor = self.unit / largest;
            self.marks.iter_mut().for_each(|mark| *mark = (mark.0 * factor, mark.1 * factor));
            self.threshold *= factor;
            self.unit = largest;
        }
        let unit = self.unit;
        match weights {
            Some(weights) => self.draw(points, weights.iter().map(|weight| weight / unit)),
            None => self.draw(points, std::iter::repeat(1.0 / unit)),
        }
    }

    fn draw(&mut self, points: &[f64], weights: impl Iterator<Item = f64>) {
        let mut random = self.random.clone();
        for (point, weight) in points.chunks_exact(self.arity).zip(weights) {
            let chance = 1.0 - random.uniform();
            if weight > self.threshold * chance {
                self.keep(point, weight, weight / chance);
            }
        }
        self.random = random;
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
            (0..self.arity).for_each(|axis| {
                self.points[kept * self.arity + axis] = self.points[index * self.arity + axis]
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

    pub(super) fn point(&self, index: usize) -> &[f64] {
        &self.points[index * self.arity..][..self.arity]
    }

    /// The weight of the stream, as the sample estimates it.
    fn total(&self) -> f64 {
        self.marks.iter().map(|mark| mark.0.max(self.threshold)).sum()
    }

    /// The share of the stream that each point stands for.
    pub(super) fn shares(&self) -> Vec<f64> {
        let total = self.total();
        self.marks.iter().map(|mark| mark.0.max(self.threshold) / total).collect()
    }

    /// The points that are distinct in some `columns`, ascending.
    pub(super) fn ties(&self, columns: Range<usize>) -> Vec<Tie> {
        let total = self.total();
        let alone = |index: usize| {
            let weight = self.marks[index].0;
            let share = weight.max(self.threshold) / total;
            let copies = (weight * self.unit).clamp(1.0, MAX_COPIES);
            Tie {
                value: self.point(index)[columns.start] + 0.0,
                index,
                share,
                copies,
                squares: share * weight / total / copies,
                excess: share * (share - weight / total),
            }
        };
        // Sorting a value and an index moves a third of the bytes that sorting whole ties would.
        let first = |index: usize| (self.point(index)[columns.start] + 0.0, index);
        let mut order: Vec<(f64, usize)> = (0..self.len()).map(first).collect();
        let rest = |index: usize| &self.point(index)[columns.start + 1..columns.end];
        order.sort_unstable_by_key(|&(value, _)| sort_key(value));
        for same in order.chunk_by_mut(|a, b| a.0 == b.0).filter(|_| columns.len() > 1) {
            same.sort_unstable_by(|a, b| {
                rest(a.1).partial_cmp(rest(b.1)).unwrap_or(Ordering::Equal)
            });
        }
        let mut ties = Vec::with_capacity(order.len());
        for same in order.chunk_by(|a, b| a.0 == b.0 && rest(a.1) == rest(b.1)) {
            ties.extend(same.iter().map(|&(_, index)| alone(index)).reduce(Tie::joined));
        }
        ties
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thinned_sample_keeps_the_shares_of_the_weights() {
        let points = [0.0, 1.0].repeat(4 * CAPACITY);
        let weights = [1.0, 3.0].repeat(4 * CAPACITY);
        let mut sample = Sample::new(1);
        sample.extend(&points, Some(&weights[..]));
        assert!(sample.len() < CAPACITY);
        let ties = sample.ties(0..1);
        assert_eq!(ties.len(), 2);
        assert!((ties[1].share - 0.75).abs() < 0.02);
    }
}
