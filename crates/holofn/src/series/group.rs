//! Sixty-four components that read the same nine samples at each step.
//!
//! Four filters with eight thresholds each give 32 bit planes. Half of the components are one
//! plane, and half are the XOR of two planes of different filters. So a step costs about one
//! comparison for two components, and the counting is by popcount.

use std::ops::Range;

use holofn_bits::Random;
use holofn_kernels::{FILTER_PLANES, FILTER_STEPS, FILTERS, Kernels, PLANE_ROWS, Plane, TAPS};

use super::signal::Signal;

pub(crate) const COMPONENTS: usize = 2 * FILTER_PLANES;
const PER_FILTER: usize = FILTER_PLANES / FILTERS.len();
/// The taps on either side of the middle one.
const REACH: usize = TAPS / 2;
/// The most channels that one group mixes, as in MiniRocket.
const MOST_CHANNELS: usize = 9;
/// Thresholds are quantiles of the outputs at no more steps than this.
const SAMPLED_STEPS: usize = 512;
/// A flat stretch gives outputs that are zero but for rounding, and whole numbers give other ties.
/// A threshold lies this far above its quantile, so that rounding does not decide those.
const NUDGE: f32 = 1.0 / (1 << 18) as f32;

/// The planes that each component XORs. The plane past the filters' planes is always clear.
const TERMS: [[u32; 3]; COMPONENTS] = {
    let mut terms = [[FILTER_PLANES as u32; 3]; COMPONENTS];
    let mut plane = 0;
    while plane < FILTER_PLANES {
        let other_filter = (plane / PER_FILTER + 1 + plane % 3) % FILTERS.len();
        terms[2 * plane][0] = plane as u32;
        terms[2 * plane + 1][0] = plane as u32;
        terms[2 * plane + 1][1] = (other_filter * PER_FILTER + (plane + 3) % PER_FILTER) as u32;
        plane += 1;
    }
    terms
};

pub(super) type Counts = [u64; COMPONENTS];

#[derive(Clone, Debug)]
pub(crate) struct Group {
    /// The steps between two taps.
    dilation: usize,
    /// Whether the series is padded with zeros, so that steps whose taps reach past an end count
    /// too. Those steps tell how a series starts and ends.
    is_padded: bool,
    /// Whether it reads the differences of neighbouring samples, as a quarter of the groups do.
    is_differenced: bool,
    /// The place in time of each of the kernel's taps.
    places: [usize; TAPS],
    /// The channels that it adds up, each with its sign.
    mixture: Vec<(usize, f32)>,
    pub(crate) thresholds: [f32; FILTER_PLANES],
}

/// The buffers that counting needs.
#[derive(Clone, Debug)]
pub(super) struct Scratch {
    planes: Vec<Plane>,
    samples: Vec<f32>,
}

impl Scratch {
    pub(super) fn new() -> Self {
        Self {
            planes: vec![Plane::default(); FILTER_PLANES + 1],
            samples: vec![0.0; TAPS * PLANE_ROWS + FILTER_STEPS],
        }
    }
}

impl Group {
    /// Draws everything but the thresholds, given the lengths of the shortest and longest example.
    /// Stored files depend on the order of these draws.
    pub(crate) fn draw(
        seed: u64,
        index: usize,
        channels: usize,
        [shortest, longest]: [usize; 2],
    ) -> Self {
        const GOLDEN_RATIO: f64 = 0.618_033_988_749_894_9;
        let mut random = Random::stream(seed, index as u64);
        let widest = (longest.saturating_sub(1) as f64 / (TAPS - 1) as f64).max(1.0);
        // Multiples of the golden ratio spread the exponents evenly, however many groups there are.
        let exponent = (index as f64 * GOLDEN_RATIO).fract();
        let most = channels.min(MOST_CHANNELS);
        let mixed = (libm::pow(most as f64 + 1.0, random.uniform()) as usize).clamp(1, most);
        let mut mixture = vec![(random.below(channels), 1.0)];
        while mixture.len() < mixed {
            let channel = random.below(channels);
            if mixture.iter().all(|part| part.0 != channel) {
                mixture.push((channel, [1.0, -1.0][random.below(2)]));
            }
        }
        let order = random.order(TAPS);
        let dilation = (libm::pow(widest, exponent) as usize).max(1);
        // The few interior steps of a short series would make a noisy mean.
        let spans_half = 2 * (TAPS - 1) * dilation > shortest;
        Self {
            dilation,
            is_padded: index.is_multiple_of(2) || spans_half,
            is_differenced: index % 8 >= 6,
            places: std::array::from_fn(|tap| order[tap]),
            mixture,
            thresholds: [0.0; FILTER_PLANES],
        }
    }

    /// Puts the thresholds of a filter at one quantile from each eighth of its outputs on
    /// `example`.
    pub(super) fn place_thresholds(&mut self, filter: usize, example: Signal, random: &mut Random) {
        let steps = self.steps(example.len);
        let count = steps.len().min(SAMPLED_STEPS);
        let output = |index: usize| {
            let step = steps.start + index * steps.len() / count;
            let taps = self.places.map(|place| {
                let mut sample = [0.0];
                self.read(
                    example,
                    self.first_tap(step) + (place * self.dilation) as isize,
                    &mut sample,
                );
                sample[0]
            });
            FILTERS[filter].iter().map(|&tap| taps[tap]).sum::<f32>()
                - taps.iter().sum::<f32>() / 3.0
        };
        let mut outputs: Vec<f32> = (0..count).map(output).collect();
        outputs.sort_unstable_by(f32::total_cmp);
        for (slot, stratum) in random.order(PER_FILTER).into_iter().enumerate() {
            let rank = (stratum as f64 + random.uniform()) / PER_FILTER as f64 * (count - 1) as f64;
            let [below, above] = [rank.floor(), rank.ceil()].map(|rank| outputs[rank as usize]);
            let threshold = below + rank.fract() as f32 * (above - below);
            self.thresholds[filter * PER_FILTER + slot] = threshold + NUDGE;
        }
    }

    fn readable(&self, len: usize) -> usize {
        len.saturating_sub(self.is_differenced.into())
    }

    fn first_tap(&self, step: usize) -> isize {
        step as isize - (REACH * self.dilation) as isize
    }

    /// The steps of a series of `len` samples whose taps all lie inside it.
    pub(super) fn interior(&self, len: usize) -> Range<usize> {
        let margin = REACH * self.dilation;
        let len = self.readable(len);
        if len > 2 * margin { margin..len - margin } else { 0..0 }
    }

    /// The steps that count. A series too short to have an interior is padded.
    pub(super) fn steps(&self, len: usize) -> Range<usize> {
        let interior = self.interior(len);
        if self.is_padded || interior.is_empty() { 0..self.readable(len).max(1) } else { interior }
    }

    /// Writes the mixture of the channels from the step `first` on, and zeros beyond the ends.
    fn read(&self, signal: Signal, first: isize, out: &mut [f32]) {
        let clip = |step: isize| (step - first).clamp(0, out.len() as isize) as usize;
        let inside = clip(0)..clip(self.readable(signal.len) as isize);
        out[..inside.start].fill(0.0);
        out[inside.end..].fill(0.0);
        if inside.is_empty() {
            return;
        }
        let out = &mut out[inside];
        for (part, &(channel, sign)) in self.mixture.iter().enumerate() {
            let samples = &signal.channel(channel)[first.max(0) as usize..];
            let differences =
                samples.iter().zip(&samples[1..]).map(|(earlier, later)| later - earlier);
            // The first channel's sign is positive.
            match (part, self.is_differenced) {
                (0, false) => out.copy_from_slice(&samples[..out.len()]),
                (0, true) => out.iter_mut().zip(differences).for_each(|(sum, step)| *sum = step),
                (_, false) => {
                    out.iter_mut().zip(samples).for_each(|(sum, value)| *sum += sign * value)
                }
                (_, true) => {
                    out.iter_mut().zip(differences).for_each(|(sum, step)| *sum += sign * step)
                }
            }
        }
    }

    /// Returns samples that hold the taps of `rows` steps from `start` on, and the stride between
    /// two taps in them.
    fn gather<'a>(
        &self,
        signal: Signal<'a>,
        start: usize,
        rows: usize,
        scratch: &'a mut [f32],
    ) -> (&'a [f32], usize) {
        let first = self.first_tap(start);
        let is_inside =
            first >= 0 && start + rows + REACH * self.dilation + FILTER_STEPS <= signal.len;
        if let (&[(channel, _)], false, true) = (&self.mixture[..], self.is_differenced, is_inside)
        {
            return (&signal.channel(channel)[first as usize..], self.dilation);
        }
        // If the stretches that the taps read overlap, one copy serves all. Otherwise each tap gets
        // its own copy.
        if self.dilation <= rows {
            self.read(signal, first, &mut scratch[..(TAPS - 1) * self.dilation + rows]);
            return (scratch, self.dilation);
        }
        for (place, stretch) in scratch.chunks_mut(rows).take(TAPS).enumerate() {
            self.read(signal, first + (place * self.dilation) as isize, stretch);
        }
        (scratch, rows)
    }

    /// Adds the bits of some `steps` to the counts.
    pub(super) fn count(
        &self,
        signal: Signal,
        steps: Range<usize>,
        scratch: &mut Scratch,
        counts: &mut Counts,
    ) {
        let kernels = Kernels::active();
        for start in steps.clone().step_by(PLANE_ROWS) {
            let rows = PLANE_ROWS.min(steps.end - start);
            let (samples, stride) = self.gather(signal, start, rows, &mut scratch.samples);
            let taps = std::array::from_fn(|tap| &samples[self.places[tap] * stride..]);
            kernels.filter_planes(&mut scratch.planes, &taps, &self.thresholds, rows);
            kernels.count_parities(counts, &scratch.planes, &TERMS, rows);
        }
    }

    /// Writes the mean of each component's signs, from its counts over a series of `len` samples.
    pub(super) fn write_means(&self, counts: &Counts, len: usize, out: &mut [f32]) {
        let weight = 2.0 / self.steps(len).len() as f32;
        // The limit on the steps lets a count pass through `i32`, which converts faster.
        out.iter_mut()
            .zip(counts)
            .for_each(|(mean, &count)| *mean = 1.0 - weight * count as i32 as f32);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One step and one component at a time, on whole numbers, whose sums are exact.
    #[test]
    fn counts_match_the_definition() {
        let mut random = Random::new(1);
        for (index, len) in (0..24).zip([1, 2, 40, 700, 2500, 12_000].into_iter().cycle()) {
            let samples: Vec<f32> = (0..3 * len).map(|_| random.below(9) as f32).collect();
            let signal = Signal { samples: &samples, stride: len, len };
            let mut group = Group::draw(7, index + index / 6, 3, [12_000; 2]);
            group.thresholds = std::array::from_fn(|_| random.below(12) as f32 - 5.5);
            let sample = |step: isize| -> f32 {
                let at = |step: isize| {
                    group.mixture.iter().map(move |&(channel, sign)| (channel, sign, step))
                };
                let mixed = |step| {
                    at(step).map(|(c, sign, t)| sign * samples[c * len + t as usize]).sum::<f32>()
                };
                match group.is_differenced {
                    true if (0..len as isize - 1).contains(&step) => mixed(step + 1) - mixed(step),
                    false if (0..len as isize).contains(&step) => mixed(step),
                    _ => 0.0,
                }
            };
            let mut expected = [0; COMPONENTS];
            for step in group.steps(len) {
                let taps = group.places.map(|place| {
                    sample(step as isize + (place as isize - 4) * group.dilation as isize)
                });
                let is_set = |plane: &&u32| {
                    let Some(threshold) = group.thresholds.get(**plane as usize) else {
                        return false;
                    };
                    let line: f32 =
                        FILTERS[**plane as usize / 8].iter().map(|&tap| taps[tap]).sum();
                    line - taps.iter().sum::<f32>() / 3.0 < *threshold
                };
                for (count, term) in expected.iter_mut().zip(TERMS) {
                    *count += term.iter().filter(is_set).count() as u64 % 2;
                }
            }
            let mut counts = [0; COMPONENTS];
            group.count(signal, group.steps(len), &mut Scratch::new(), &mut counts);
            assert_eq!(counts, expected, "{group:?} on {len} steps");
        }
    }
}
