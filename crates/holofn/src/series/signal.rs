//! The samples of one series, as the filters read them.

use std::ops::Range;

/// The spread is this quantile of the absolute deviations, so that a few outliers do not set it.
const SPREAD_QUANTILE: f64 = 0.9;
/// For the mean, samples are winsorized at this many spreads from the median.
const OUTLIER_SPREADS: f64 = 10.0;
/// Sums of a few hundred samples of this size are still finite in `f32`.
const LARGEST_SAMPLE: f64 = 1e35;

/// Standardizes a channel, so that channels can be mixed. Zero padding then stands for its mean.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaling {
    pub(crate) centre: f64,
    pub(crate) spread: f64,
}

impl Scaling {
    pub(super) fn of(mut samples: Vec<f64>) -> Self {
        let median = quantile(&mut samples, 0.5).unwrap_or(0.0);
        let deviations = samples.iter().map(|sample| (sample - median).abs());
        let mut deviations: Vec<f64> =
            deviations.filter(|deviation| deviation.is_normal()).collect();
        let spread = quantile(&mut deviations, SPREAD_QUANTILE).unwrap_or(1.0);
        // In sorted order, the sum does not depend on how the selection has left the samples.
        samples.sort_unstable_by(f64::total_cmp);
        let winsorized = samples
            .iter()
            .map(|sample| ((sample - median) / spread).clamp(-OUTLIER_SPREADS, OUTLIER_SPREADS));
        Self {
            centre: median + winsorized.sum::<f64>() / samples.len().max(1) as f64 * spread,
            spread,
        }
    }

    #[inline]
    pub(super) fn apply(self, sample: f64) -> f32 {
        ((sample - self.centre) / self.spread).clamp(-LARGEST_SAMPLE, LARGEST_SAMPLE) as f32
    }
}

fn quantile(values: &mut [f64], share: f64) -> Option<f64> {
    let rank = (share * values.len().checked_sub(1)? as f64) as usize;
    Some(*values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

/// Scaled samples, of which none is missing.
#[derive(Clone, Copy)]
pub(super) struct Signal<'a> {
    pub(super) samples: &'a [f32],
    /// How far apart the channels start.
    pub(super) stride: usize,
    pub(super) len: usize,
}

impl<'a> Signal<'a> {
    /// Drops the steps at either end at which all channels are missing, since archives pad short
    /// series so. A line bridges each other gap. It is `None` if there is no sample at all.
    pub(super) fn without_gaps(samples: &'a mut [f32], channels: usize) -> Option<Self> {
        let stride = samples.len() / channels;
        let kept = samples.chunks_mut(stride.max(1)).filter_map(bridge_gaps);
        let kept = kept.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))?;
        Some(Self { samples: &samples[kept.start..], stride, len: kept.len() })
    }

    pub(super) fn channel(&self, index: usize) -> &'a [f32] {
        &self.samples[index * self.stride..][..self.len]
    }
}

/// Fills gaps by linear interpolation, and repeats the first and last sample out to the ends.
/// Returns the steps from the first sample to the last.
fn bridge_gaps(channel: &mut [f32]) -> Option<Range<usize>> {
    let Some(first) = channel.iter().position(|sample| !sample.is_nan()) else {
        channel.fill(0.0);
        return None;
    };
    let mut last = first;
    for step in first + 1..channel.len() {
        if channel[step].is_nan() {
            continue;
        }
        for gap in last + 1..step {
            let share = (gap - last) as f32 / (step - last) as f32;
            channel[gap] = channel[last] + share * (channel[step] - channel[last]);
        }
        last = step;
    }
    let ends = [channel[first], channel[last]];
    channel[..first].fill(ends[0]);
    channel[last..].fill(ends[1]);
    Some(first..last + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaps_are_bridged_and_padding_is_dropped() {
        let gap = f32::NAN;
        let mut samples =
            [[gap, 1.0, gap, gap, 4.0, gap], [gap, gap, 7.0, gap, gap, gap], [gap; 6]].concat();
        let signal = Signal::without_gaps(&mut samples, 3).unwrap();
        assert_eq!(signal.channel(0), [1.0, 2.0, 3.0, 4.0]);
        assert_eq!(signal.channel(1), [7.0; 4]);
        assert_eq!(signal.channel(2), [0.0; 4]);
        assert!(Signal::without_gaps(&mut [gap; 4], 2).is_none());
    }

    #[test]
    fn a_wild_sample_does_not_set_the_scale() {
        let scaling = Scaling::of((0..100).map(f64::from).chain([1e300]).collect());
        assert!((scaling.centre - 5450.0 / 101.0).abs() < 1e-12 && scaling.spread == 45.0);
        assert!(scaling.apply(-f64::MAX).is_finite());
    }
}
