//! From a signal to one bit plane for each threshold of each of four filters.
//!
//! A filter has nine taps, of which three are +1 and six are −1, less their mean. These are the
//! filters of Dempster, Schmidt and Webb's *MiniRocket*. If the taps are laid out 3 × 3, the
//! positive ones of our four lie on lines of the four directions, so any two filters are
//! orthogonal. The caller gets other filters by handing over the taps in another order.

use bytemuck::cast_slice_mut;

use crate::vector::{Floats, Picks, load};
use crate::{BLOCK_BITS, Block, PLANE_ROWS, Plane};

/// The samples that a filter reads for one output.
pub const TAPS: usize = 9;
/// The positive taps of each filter.
pub const FILTERS: [[usize; 3]; 4] = [[0, 1, 2], [0, 3, 6], [1, 5, 6], [0, 5, 7]];
/// The thresholds of all filters together, those of the first filter first.
pub const FILTER_PLANES: usize = 32;
/// Steps are filtered this many at a time, which is one `u16` of each plane.
pub const FILTER_STEPS: usize = 16;

const PER_FILTER: usize = FILTER_PLANES / FILTERS.len();
/// The narrowest registers hold a quarter of the steps.
const MOST_PARTS: usize = 4;
/// Offsets for the outputs of a unit: zero for real steps, and infinity for those past the end,
/// which are then below no threshold.
static PAST_THE_END: [Unit; 2] = [[0.0; FILTER_STEPS], [f32::INFINITY; FILTER_STEPS]];

type Unit = [f32; FILTER_STEPS];

#[inline(always)]
fn outputs<F: Floats<Scalar = f32>>(
    taps: &[&[Unit]; TAPS],
    unit: usize,
    lane: usize,
    offset: F,
) -> [F; 4] {
    let mut samples = [F::zeroed(); TAPS];
    for (sample, tap) in samples.iter_mut().zip(taps) {
        *sample = load(&tap[unit][lane..]);
    }
    let mut total = F::zeroed();
    for row in 0..3 {
        let sum = samples[3 * row].add(samples[3 * row + 1]).add(samples[3 * row + 2]);
        total = if row == 0 { sum } else { total.add(sum) };
    }
    let mut outputs = [total.times(F::splat(-1.0 / 3.0)).add(offset); 4];
    for (output, [a, b, c]) in outputs.iter_mut().zip(FILTERS) {
        *output = samples[a].add(samples[b]).add(samples[c]).add(*output);
    }
    outputs
}

#[inline(always)]
#[expect(clippy::needless_range_loop)]
pub(crate) fn planes<V: Picks>(
    planes: &mut [Plane],
    taps: &[&[f32]; TAPS],
    thresholds: &[f32; FILTER_PLANES],
    steps: usize,
) {
    let planes = &mut planes[..FILTER_PLANES];
    let steps = steps.min(PLANE_ROWS);
    for plane in planes.iter_mut() {
        plane[usize::from(steps > BLOCK_BITS)] = Block::default();
    }
    let planes: &mut [[u16; PLANE_ROWS / FILTER_STEPS]] = cast_slice_mut(planes);
    // All taps are cut to the same length here, so that the loop needs no bounds checks.
    let units = steps.div_ceil(FILTER_STEPS);
    let mut whole: [&[Unit]; TAPS] = [&[]; TAPS];
    for (whole, tap) in whole.iter_mut().zip(taps) {
        *whole = &tap.as_chunks().0[..units];
    }
    for unit in 0..units {
        let first = unit * FILTER_STEPS;
        let offsets = &PAST_THE_END.as_flattened()[FILTER_STEPS.saturating_sub(steps - first)..];
        let mut parts = [[V::Picked::splat(0.0); 4]; MOST_PARTS];
        for (index, part) in parts.iter_mut().enumerate().take(V::PER_BLOCK) {
            let lane = index * V::Picked::LANES;
            *part = outputs(&whole, unit, lane, load(&offsets[lane..]));
        }
        for filter in 0..FILTERS.len() {
            for plane in filter * PER_FILTER..(filter + 1) * PER_FILTER {
                let threshold = V::Picked::splat(thresholds[plane]);
                let mut bits = 0;
                for (index, part) in parts.iter().enumerate().take(V::PER_BLOCK) {
                    bits |= V::below(part[filter], threshold) << (index * V::Picked::LANES);
                }
                planes[plane][unit] = bits;
            }
        }
    }
}
