//! One variable of a sample: its quantiles, its rounding, and how fine its detail is on a scale.

use holofn_bits::Random;

use super::plug_in::Pairs;
use super::sample::{Sample, rows_of};
use crate::Scale;

const FEWEST_BINS: usize = 1024;
const MOST_BINS: usize = 4096;

/// A distinct value, the share of the sample that has it, and the number of points that do.
#[derive(Clone, Copy)]
pub(super) struct Tie {
    pub(super) value: f64,
    pub(super) share: f64,
    pub(super) count: usize,
}

pub(super) struct Column {
    /// Ascending.
    pub(super) ties: Vec<Tie>,
    /// What the values were rounded to, or zero.
    pub(super) step: f64,
    /// Values and shares from which detail is measured. Ties would pass for the finest detail, so
    /// rounded values are spread over their steps, and other repeated ones count as one point.
    untied: Vec<(f64, f64)>,
    /// How many points of equal weight the whole stream is worth.
    pub(super) rows: f64,
}

impl Column {
    pub(super) fn new(sample: &Sample, shares: &[f64], index: usize) -> Self {
        let mut points: Vec<(f64, f64)> =
            sample.column(index).map(|x| x + 0.0).zip(shares.iter().copied()).collect();
        points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let tie = |same: &[(f64, f64)]| Tie {
            value: same[0].0,
            share: same.iter().map(|point| point.1).sum(),
            count: same.len(),
        };
        let ties: Vec<Tie> = points.chunk_by(|a, b| a.0 == b.0).map(tie).collect();
        let step = rounding(&ties);
        if step > 0.0 {
            let mut random = Random::new(index as u64);
            points.iter_mut().for_each(|point| point.0 += step * (random.uniform() - 0.5));
        } else if ties.len() < points.len() {
            // A spike is no reason to make the rest of the estimate noisy.
            let usual = (points.len() as f64 / ties.len() as f64).min(4.0);
            let capped = |tie: &Tie| tie.share * (3.0 * usual / tie.count as f64).min(1.0);
            points = ties.iter().map(|tie| (tie.value, capped(tie))).collect();
        }
        let kept = rows_of(points.iter().map(|point| point.1)) / rows_of(shares.iter().copied());
        Self { ties, step, untied: points, rows: sample.rows() * kept }
    }

    pub(super) fn quantile(&self, share: f64) -> f64 {
        let mut below = 0.0;
        let mut reached = self.ties.iter().filter(|tie| {
            below += tie.share;
            below >= share
        });
        reached.next().unwrap_or(&self.ties[self.ties.len() - 1]).value
    }

    /// The value below which lies this share of the distinct ones.
    pub(super) fn among_distinct(&self, share: f64) -> f64 {
        self.ties[(share * (self.ties.len() - 1) as f64).round() as usize].value
    }

    /// u, also for a value that was spread to where the logarithm has none.
    pub(super) fn on_scale(&self, scale: Scale, x: f64) -> f64 {
        scale.apply(if scale == Scale::Log { x.max(self.ties[0].value / 2.0) } else { x })
    }

    /// The step in u, where it is widest among the middle half of the sample.
    pub(super) fn step_on(&self, scale: Scale) -> f64 {
        let slopes = [0.25, 0.5, 0.75].into_iter().map(|share| scale.slope(self.quantile(share)));
        if self.step > 0.0 { self.step * slopes.fold(0.0, f64::max) } else { 0.0 }
    }

    /// The standard deviation in u of the best Gaussian kernel for this variable alone.
    pub(super) fn width(&self, scale: Scale) -> f64 {
        let places: Vec<f64> =
            self.untied.iter().map(|point| self.on_scale(scale, point.0)).collect();
        let (start, end) =
            places.iter().fold((f64::MAX, f64::MIN), |(a, b), &u| (a.min(u), b.max(u)));
        let total: f64 = self.untied.iter().map(|point| point.1).sum();
        let points = || {
            places
                .iter()
                .zip(&self.untied)
                .map(|(u, point)| ((u - start) / (end - start), point.1 / total))
        };
        let mean: f64 = points().map(|(place, share)| place * share).sum();
        let variance: f64 = points().map(|(place, share)| (place - mean).powi(2) * share).sum();
        // No density with this variance is best served by a wider kernel.
        let most = 1.144 * variance.sqrt() * libm::pow(self.rows, -0.2);
        let (rows, mut len) = (rows_of(points().map(|point| point.1)), FEWEST_BINS);
        loop {
            let mut bins = vec![0.0; len];
            points().for_each(|(place, share)| {
                bins[((place * len as f64) as usize).min(len - 1)] += share
            });
            let least = (0.4 * self.step_on(scale) / (end - start) * len as f64).max(1.0);
            let width = Pairs::of_bins(&bins, rows).width(self.rows, least, most * len as f64);
            if width * libm::pow(self.rows / rows, 0.2) >= 2.5 || len == MOST_BINS {
                return width / len as f64 * (end - start);
            }
            len = MOST_BINS;
        }
    }
}

/// The gap between neighbouring values, if many of those are repeated and most gaps are the same.
fn rounding(ties: &[Tie]) -> f64 {
    let repeated = ties.windows(2).filter(|pair| pair[0].count > 1 && pair[1].count > 1);
    let mut gaps: Vec<(f64, usize)> = repeated
        .map(|pair| (pair[1].value - pair[0].value, pair[0].count.min(pair[1].count)))
        .collect();
    gaps.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let alike = gaps.chunk_by(|a, b| b.0 - a.0 <= 1e-4 * a.0).filter(|alike| alike.len() >= 2);
    let support = |gaps: &[(f64, usize)]| gaps.iter().map(|gap| gap.1).sum::<usize>();
    let commonest = alike.max_by_key(|alike| support(alike));
    commonest.filter(|alike| 3 * support(alike) > support(&gaps)).map_or(0.0, |alike| alike[0].0)
}
