//! Finds numbers such as −99.99 that stand for a missing value without saying so.
//!
//! Such a sentinel is all nines or a well-known fill value, and lies far from the rest of its
//! column. So it is the minimum or the maximum of its batch. Suspicious extremes are counted and
//! removed until neither extreme is suspicious, and at the end each is compared with the range of
//! the remaining values.

use std::ops::Range;

/// How many different suspects a column is searched for.
const MAX_SUSPECTS: usize = 4;
/// With fewer other values than this, their range is too uncertain to call a suspect far from it.
const LEAST_OTHERS: u64 = 4;
/// Sentinels that are not all nines: the limits of integer types, and the fill values of NetCDF,
/// GIS and LAS.
const FILL_VALUES: [f64; 11] = [
    32_767.0,
    32_768.0,
    65_535.0,
    2_147_483_647.0,
    2_147_483_648.0,
    999.25,
    8888.0,
    1e20,
    1e30,
    9.969_21e36,
    3.402_823_5e38,
];
/// Fill values above this have many digits, which files round in different ways.
const MAX_EXACT_FILL: f64 = 1e30;
/// The relative distance within which a value matches a fill value above [`MAX_EXACT_FILL`].
const FILL_TOLERANCE: f64 = 1e-3;
/// The magnitudes at which a number of all nines is a suspect. It has at least two digits, and no
/// more than an `f64` holds.
const NINES: Range<f64> = 9.9..1e16;
/// A suspect is reported if its distance from the other values is more than this many times their
/// range.
const FAR_RANGES: f64 = 0.5;
/// Suspects in this range, such as 99 and 9.99, are common as true values.
const COMMON_VALUES: Range<f64> = 0.0..100.0;
/// Replaces [`FAR_RANGES`] for a suspect among the [`COMMON_VALUES`], which must lie further off.
const COMMON_FAR_RANGES: f64 = 3.0;
/// A suspect at or below this is reported at any distance if no other value is negative.
const NEGATIVE_SENTINEL: f64 = -99.0;

#[derive(Default)]
pub(super) struct Sentinels {
    /// Each suspect with its count.
    suspects: Vec<(f64, u64)>,
    /// The count of the values that are no suspects.
    others: u64,
    /// The minimum and the maximum of the values that are no suspects.
    range: Option<(f64, f64)>,
}

fn is_suspect(value: f64) -> bool {
    let size = value.abs();
    let digits = || format!("{size}").replace('.', "");
    let matches_fill = |&fill: &f64| {
        size == fill || fill > MAX_EXACT_FILL && (size / fill - 1.0).abs() < FILL_TOLERANCE
    };
    FILL_VALUES.iter().any(matches_fill)
        || NINES.contains(&size) && digits().bytes().all(|digit| digit == b'9')
}

/// The minimum, the maximum and the count of the values that are not NaN.
fn extremes(values: &[f64]) -> (f64, f64, u64) {
    let mut least = [f64::INFINITY; 4];
    let mut most = [f64::NEG_INFINITY; 4];
    let mut count = 0;
    // Four lanes without branches become SIMD.
    let mut take = |lane: usize, value: f64| {
        least[lane] = if value < least[lane] { value } else { least[lane] };
        most[lane] = if value > most[lane] { value } else { most[lane] };
        count += u64::from(!value.is_nan());
    };
    let (fours, rest) = values.as_chunks::<4>();
    fours.iter().for_each(|four| (0..4).for_each(|lane| take(lane, four[lane])));
    rest.iter().for_each(|&value| take(0, value));
    (
        least.into_iter().fold(f64::INFINITY, f64::min),
        most.into_iter().fold(f64::NEG_INFINITY, f64::max),
        count,
    )
}

impl Sentinels {
    pub(super) fn update(&mut self, values: &[f64]) {
        let mut values = std::borrow::Cow::Borrowed(values);
        loop {
            let (least, most, count) = extremes(&values);
            let is_known = |value: f64| self.suspects.iter().any(|suspect| suspect.0 == value);
            let is_tracked = |&value: &f64| {
                is_known(value) || self.suspects.len() < MAX_SUSPECTS && is_suspect(value)
            };
            let Some(suspect) = [least, most].into_iter().find(is_tracked) else {
                let (low, high) = self.range.unwrap_or((least, most));
                self.range = Some((low.min(least), high.max(most)));
                self.others += count;
                return;
            };
            if !is_known(suspect) {
                self.suspects.push((suspect, 0));
            }
            let before = values.len();
            values.to_mut().retain(|&value| value != suspect);
            let entries = self.suspects.iter_mut().filter(|entry| entry.0 == suspect);
            entries.for_each(|entry| entry.1 += (before - values.len()) as u64);
        }
    }

    /// The suspects that lie far from all the other values, with their counts.
    pub(super) fn found(&self) -> impl Iterator<Item = (f64, u64)> {
        let range = self.range.filter(|_| self.others >= LEAST_OTHERS);
        self.suspects.iter().copied().filter(move |&(value, _)| {
            range.is_some_and(|(least, most)| {
                let widths =
                    if COMMON_VALUES.contains(&value) { COMMON_FAR_RANGES } else { FAR_RANGES };
                (least - value).max(value - most) > widths * (most - least)
                    || value <= NEGATIVE_SENTINEL && least >= 0.0
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(batches: &[&[f64]]) -> Vec<(f64, u64)> {
        let mut sentinels = Sentinels::default();
        batches.iter().for_each(|batch| sentinels.update(batch));
        sentinels.found().collect()
    }

    #[test]
    fn nested_sentinels_are_counted_across_batches() {
        let first = [1.0, -99.99, 2.0, -9999.0, f64::NAN, 3.0];
        let second = [-99.99, 4.0, 5.0, -99.99];
        assert_eq!(found(&[&first, &second]), [(-9999.0, 1), (-99.99, 3)]);
    }

    #[test]
    fn nines_are_reported_only_far_from_the_other_values() {
        assert!(found(&[&[10.0, 20.0, 30.0, 40.0, 99.0]]).is_empty());
        assert_eq!(found(&[&[1.0, 2.0, 3.0, 4.0, 99.0]]), [(99.0, 1)]);
    }
}
