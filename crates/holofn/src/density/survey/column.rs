//! One variable of a sample: its quantiles, its rounding, and how fine its detail is on a scale.

use holofn_bits::Random;

use super::plug_in::Pairs;
use super::ties::{Tie, Untied, effective_copies, effective_rows};
use crate::Scale;
use crate::density::circle::{circular_mean, wrapped};

/// The bins of the first histogram from which the bandwidth is estimated.
const FEWEST_BINS: usize = 1024;
/// The bins of the second histogram, which is used if the first is too coarse.
const MOST_BINS: usize = 4096;
/// A value is repeated if it has more copies than this, which weights near 1 do not give it.
const REPEATED: f64 = 1.5;
/// The least bandwidth of rounded values in steps, so that the kernel does not resolve the steps.
const MIN_WIDTH_IN_STEPS: f64 = 0.4;
/// A histogram is too coarse for a bandwidth of fewer bins than this.
const MIN_WIDTH_IN_BINS: f64 = 2.5;
/// Two gaps between values are equal if they differ by no more than this share.
const GAP_TOLERANCE: f64 = 1e-4;
/// The commonest gap is the rounding step if it has more than one in this many of the repeats.
const COMMONEST_ONE_IN: f64 = 3.0;

pub(super) struct Column {
    /// The distinct values, ascending.
    pub(super) ties: Vec<Tie>,
    /// What the values were rounded to, or zero.
    pub(super) step: f64,
    /// Values and shares from which detail is measured. Rounded values are spread over their steps.
    untied: Vec<(f64, f64)>,
    /// The share of a typical point.
    pub(super) typical: f64,
    /// The effective size of the whole stream.
    pub(super) rows: f64,
}

impl Column {
    pub(super) fn new(ties: Vec<Tie>, seed: usize) -> Self {
        let step = rounding(&ties);
        let Untied { points, rows, typical } = Untied::new(&ties, step > 0.0);
        let mut random = Random::new(seed as u64);
        let spread =
            |(at, share): (usize, f64)| (ties[at].value + step * (random.uniform() - 0.5), share);
        Self { untied: points.into_iter().map(spread).collect(), ties, step, typical, rows }
    }

    /// Unrolls periodic values by cutting the circle opposite their mean, so that no peak is split.
    pub(super) fn unrolled(mut ties: Vec<Tie>, period: f64) -> Vec<Tie> {
        let centre = circular_mean(ties.iter().map(|tie| (tie.value, tie.share)), period).0;
        ties.iter_mut().for_each(|tie| tie.value = centre + wrapped(tie.value - centre, period));
        ties.sort_by(|a, b| a.value.total_cmp(&b.value));
        ties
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

    /// The coordinate u of `x`. A value that was spread to zero or below is first raised, so that
    /// it has a logarithm.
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
        if start == end {
            // One value has all the weight, so the nearest other sets the scale.
            let gaps = self.ties.iter().map(|tie| (self.on_scale(scale, tie.value) - start).abs());
            return gaps.filter(|&gap| gap > 0.0).fold(f64::MAX, f64::min);
        }
        let total: f64 = self.untied.iter().map(|point| point.1).sum();
        let points = || {
            places
                .iter()
                .zip(&self.untied)
                .map(|(u, point)| ((u - start) / (end - start), point.1 / total))
        };
        let mean: f64 = points().map(|(place, share)| place * share).sum();
        let variance: f64 = points().map(|(place, share)| (place - mean).powi(2) * share).sum();
        // Terrell's oversmoothed bandwidth: no density of this variance calls for a wider kernel.
        let most = 1.144 * variance.sqrt() * libm::pow(self.rows, -0.2);
        let rows = effective_rows(points().map(|point| point.1)).min(effective_copies(&self.ties));
        let mut len = FEWEST_BINS;
        loop {
            let mut bins = vec![0.0; len];
            points().for_each(|(place, share)| {
                bins[((place * len as f64) as usize).min(len - 1)] += share
            });
            let least =
                (MIN_WIDTH_IN_STEPS * self.step_on(scale) / (end - start) * len as f64).max(1.0);
            let width = Pairs::of_bins(&bins, rows).width(self.rows, least, most * len as f64);
            if width * libm::pow(self.rows / rows, 0.2) >= MIN_WIDTH_IN_BINS || len == MOST_BINS {
                return width / len as f64 * (end - start);
            }
            len = MOST_BINS;
        }
    }
}

/// The gap between neighbouring values, if many of those are repeated and most gaps are the same.
fn rounding(ties: &[Tie]) -> f64 {
    let repeated = ties.windows(2).filter(|pair| pair[0].copies.min(pair[1].copies) > REPEATED);
    let mut gaps: Vec<(f64, f64)> = repeated
        .map(|pair| (pair[1].value - pair[0].value, pair[0].copies.min(pair[1].copies)))
        .collect();
    gaps.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let alike =
        gaps.chunk_by(|a, b| b.0 - a.0 <= GAP_TOLERANCE * a.0).filter(|alike| alike.len() >= 2);
    let support = |gaps: &[(f64, f64)]| gaps.iter().map(|gap| gap.1).sum::<f64>();
    let commonest = alike.max_by(|a, b| support(a).total_cmp(&support(b)));
    commonest
        .filter(|alike| COMMONEST_ONE_IN * support(alike) > support(&gaps))
        .map_or(0.0, |alike| alike[0].0)
}
