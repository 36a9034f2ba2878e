//! How a sketch reads one column: each cell gets a level, and each level above 0 has a bit plane.
//!
//! Level 0 is a missing cell, so the first plane says that a cell is present. For numbers, plane k
//! says that the level is above k. Level 1 is below the sample's range, and the last is above it.
//! For labels, each further plane is one level: that of unseen labels, those of the named labels,
//! and those of the buckets into which the rest are hashed.

use super::sample::ColumnSample;
use crate::numeric::normal_quantile;
use crate::recipe::{LabelIndex, label_value, normalized};
use crate::table::Kind;

/// A column keeps this many thresholds, even if the sketch must grow to hold them.
const MIN_THRESHOLDS: usize = 3;
pub(crate) const MAX_THRESHOLDS: usize = 39;
/// The quantile of the first threshold.
const FIRST_QUANTILE: f64 = 0.001;
/// The most hash buckets that the unnamed labels of a column share.
const MAX_BUCKETS: usize = 24;
/// Among many labels, one gets its own plane only if it has this share of the rows. Rarer ones
/// would be chosen by the sample's luck, which would make the sample differ from every other table.
const COMMON_SHARE: f64 = 0.02;
/// For the same reason, a label among many needs this many rows to get its own plane.
const COMMON_COUNT: u64 = 20;
/// To reach a round number, a threshold may pass one in this many rows of its smaller side.
const ROUNDING_SLACK_OF_TAIL: usize = 50;
/// To reach a round number, a threshold may pass at most one in this many of all rows.
const ROUNDING_SLACK_OF_ALL: usize = 400;

pub(super) const PRESENT: usize = 0;
/// The plane of numbers that are not below the range, and that of unseen labels.
pub(super) const NOT_BELOW: usize = 1;
pub(super) const UNSEEN: usize = 1;
/// The first plane of a threshold or of a label.
pub(super) const FIRST_INNER: usize = 2;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    pub(crate) has_missing: bool,
    pub(crate) cut: Cut,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cut {
    Numbers(Numbers),
    Labels(Labels),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Numbers {
    /// The sample's minimum, then the thresholds, and then the sample's maximum.
    pub(crate) bounds: Vec<f64>,
    /// The normal score of the numbers up to each threshold, and of those above the last.
    pub(crate) scores: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Labels {
    /// The labels with their own planes, and then the others if the sample has shown nearly all.
    pub(crate) known: Vec<String>,
    pub(crate) named: usize,
    pub(crate) buckets: usize,
    /// The number of labels that the sample had just once. It is `None` if the sample was far from
    /// showing all labels, and an unknown label is then hashed instead of being counted as unseen.
    pub(crate) singletons: Option<u64>,
    pub(crate) index: LabelIndex,
}

impl Column {
    /// Chooses the thresholds or labels of a column, with at most about `max_planes` planes.
    pub(super) fn new(sampled: &ColumnSample, max_planes: usize) -> Self {
        let thresholds = max_planes.saturating_sub(3).clamp(MIN_THRESHOLDS, MAX_THRESHOLDS);
        // A column of which nothing is known takes any cell, and calls it unseen.
        let has_numbers = sampled.range.0 <= sampled.range.1;
        let kind = sampled.kind.filter(|_| has_numbers).unwrap_or(Kind::Labels);
        let cut = match kind {
            Kind::Labels => Cut::Labels(Labels::new(sampled, thresholds + 1)),
            _ => Cut::Numbers(Numbers::new(sampled, thresholds)),
        };
        Self { name: sampled.name.clone(), kind, has_missing: sampled.has_missing, cut }
    }

    pub(crate) fn planes(&self) -> usize {
        match &self.cut {
            Cut::Numbers(numbers) => 1 + numbers.bounds.len(),
            Cut::Labels(labels) => FIRST_INNER + labels.named + labels.buckets,
        }
    }

    /// The planes of its thresholds or labels.
    pub(super) fn inner(&self) -> std::ops::Range<usize> {
        FIRST_INNER..self.planes() - usize::from(self.numbers().is_some())
    }

    pub(crate) fn numbers(&self) -> Option<&Numbers> {
        if let Cut::Numbers(numbers) = &self.cut { Some(numbers) } else { None }
    }

    /// Whether every cell of this column was missing in the sample.
    pub(super) fn is_blank(&self) -> bool {
        self.planes() == FIRST_INNER
    }
}

impl Numbers {
    fn new(sampled: &ColumnSample, count: usize) -> Self {
        let (least, most) = sampled.range;
        let mut sorted: Vec<f64> =
            sampled.numbers.iter().copied().filter(|x| x.is_finite()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        // Even steps of the arcsine put more thresholds in the tails, where shares are measured
        // best.
        let first = libm::asin(FIRST_QUANTILE.max(0.5 / (count * count) as f64).sqrt());
        let step = (std::f64::consts::FRAC_PI_2 - 2.0 * first) / (count - 1) as f64;
        let mut bounds = vec![least];
        let mut passed = vec![0];
        for index in (0..count).filter(|_| !sorted.is_empty()) {
            let share = libm::sin(first + step * index as f64).powi(2);
            let value = sorted[(share * sorted.len() as f64) as usize];
            let tied =
                sorted.partition_point(|&x| x < value)..sorted.partition_point(|&x| x <= value);
            // If the tied values are the maximum, only a threshold below them splits the rows.
            let below = if tied.end < sorted.len() { tied.end } else { tied.start };
            if below > passed[passed.len() - 1] {
                let slack = (below.min(sorted.len() - below) / ROUNDING_SLACK_OF_TAIL)
                    .min(sorted.len() / ROUNDING_SLACK_OF_ALL);
                let threshold = roundest(sorted[below - 1], sorted[below + slack]);
                bounds.push(threshold);
                passed.push(sorted.partition_point(|&x| x <= threshold));
            }
        }
        bounds.push(most);
        passed.push(sorted.len());
        let middle =
            |ends: &[usize]| (ends[0] + ends[1] + 1) as f64 / (2 * sorted.len() + 2) as f64;
        Self { bounds, scores: passed.windows(2).map(middle).map(normal_quantile).collect() }
    }

    /// A number's level is how many of these it has reached.
    pub(super) fn edges(&self) -> Vec<f64> {
        let above = self.bounds[1..].iter().map(|bound| bound.next_up());
        [f64::NEG_INFINITY, self.bounds[0]].into_iter().chain(above).collect()
    }

    /// The score of each level. Beyond the range it is that of the nearer end.
    pub(super) fn scores_by_level(&self) -> [f64; 256] {
        let last = self.scores.len() - 1;
        let mut scores =
            std::array::from_fn(|level| self.scores[level.saturating_sub(2).min(last)]);
        scores[0] = f64::NAN;
        scores
    }
}

/// The number with the fewest digits from `low` up to below `high`.
fn roundest(low: f64, high: f64) -> f64 {
    let rounded = |digits: usize| format!("{:.digits$e}", low.midpoint(high)).parse().ok();
    let candidates = [0.0].into_iter().chain((0..17).filter_map(rounded));
    let short = candidates.into_iter().find(|x| (low..high).contains(x));
    // If `low` is a whole number, a fractional threshold would suggest false precision.
    short.filter(|x| low.fract() != 0.0 || x.fract() == 0.0).unwrap_or(low)
}

impl Labels {
    fn new(sampled: &ColumnSample, max_planes: usize) -> Self {
        let mut ranked: Vec<(&String, u64)> =
            sampled.labels.iter().map(|(label, &count)| (label, count)).collect();
        ranked.sort_unstable_by_key(|&(label, count)| (std::cmp::Reverse(count), label));
        let rows: u64 = ranked.iter().map(|&(_, count)| count).sum();
        let singletons = ranked.iter().filter(|&&(_, count)| count == 1).count() as u64;
        // By the Good–Turing estimate, a second sample would have about as many unseen labels as
        // this one has singletons. Up to √rows, that is within the noise of any other count.
        let is_closed = !sampled.has_more_labels && singletons * singletons <= rows;
        let buckets = if is_closed && ranked.len() <= max_planes {
            0
        } else {
            MAX_BUCKETS.min(max_planes / 2)
        };
        let is_named = |&&(_, count): &&(&String, u64)| {
            buckets == 0 || count >= COMMON_COUNT && count as f64 >= COMMON_SHARE * rows as f64
        };
        let named = ranked.iter().take(max_planes - buckets).take_while(is_named).count();
        ranked.truncate(if is_closed { ranked.len() } else { named });
        let known: Vec<String> = ranked.into_iter().map(|(label, _)| label.clone()).collect();
        let index = LabelIndex::new(&known);
        Self { known, named, buckets, singletons: is_closed.then_some(singletons), index }
    }

    pub(super) fn plane(&self, label: &str) -> usize {
        match self.index.find(label) {
            Some(place) if place < self.named => FIRST_INNER + place,
            Some(place) => self.bucket(&self.known[place]),
            None if self.singletons.is_some() => UNSEEN,
            None => self.bucket(label),
        }
    }

    /// The plane of a label's hash bucket. All spellings of a label share one bucket.
    fn bucket(&self, label: &str) -> usize {
        let hash = match label_value(label) {
            Some(value) => crc32fast::hash(&value.to_le_bytes()),
            None if label.is_ascii() => crc32fast::hash(label.as_bytes()),
            None => crc32fast::hash(normalized(label).as_bytes()),
        };
        FIRST_INNER + self.named + hash as usize % self.buckets
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_threshold_is_as_round_as_its_gap_allows() {
        for (low, high, expected) in [
            (947.3, 953.1, 950.0),
            (3.0, 4.0, 3.0),
            (-0.2, 0.1, 0.0),
            (0.1234, 0.1241, 0.124),
            (1.0, 1f64.next_up(), 1.0),
            (f64::MIN, f64::MAX, 0.0),
        ] {
            assert_eq!(roundest(low, high), expected);
        }
    }
}
