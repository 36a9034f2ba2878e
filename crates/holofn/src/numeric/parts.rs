//! Sums over many items that come out the same on any number of threads.

use std::ops::Range;

use holofn_kernels::parallel;

use super::scratch::Scratch;
use super::vectors::add_scaled;
use crate::error::Result;

/// The most parts, each of which needs its own copy of the bins.
const MAX_PARTS: usize = 8;
/// The fewest additions that a part makes for each bin, to repay clearing and merging its copy.
const MIN_STEPS_PER_BIN: usize = 8;
/// The fewest additions in a part, to repay handing it to a thread.
const MIN_STEPS_PER_PART: usize = 1 << 15;
/// Roughly the time of one addition to a bin, in nanoseconds.
const NANOS_PER_STEP: usize = 2;
/// The additions between two checks for an interruption.
const STEPS_PER_CHECKPOINT: usize = 1 << 22;

/// Sums `count` items into `len` bins, by calls of `add(items, bins)`. An item takes about `steps`
/// additions. Where it pays, the items are split into parts with separate bins, which are added up
/// in order. The split depends on these numbers alone, and not on the threads.
pub(crate) fn sum_in_parts(
    count: usize,
    steps: usize,
    len: usize,
    add: impl Fn(Range<usize>, &mut [f64]) -> Result<()> + Sync,
) -> Result<Scratch> {
    let least_steps = (MIN_STEPS_PER_BIN * len).max(MIN_STEPS_PER_PART);
    let part = count.div_ceil(MAX_PARTS).max(least_steps.div_ceil(steps));
    let nanos = count.saturating_mul(NANOS_PER_STEP * steps);
    let mut parts = parallel::map(count.div_ceil(part).max(1), nanos, |index| -> Result<_> {
        let mut bins = Scratch::zeros(len);
        let end = count.min((index + 1) * part);
        let stretch = STEPS_PER_CHECKPOINT.div_ceil(steps);
        for start in (index * part..end).step_by(stretch) {
            parallel::checkpoint();
            add(start..end.min(start + stretch), &mut bins)?;
        }
        Ok(bins)
    })
    .into_iter();
    let first = parts.next().unwrap_or_else(|| Ok(Scratch::zeros(len)))?;
    parts.try_fold(first, |mut sum, part| {
        add_scaled(&mut sum, 1.0, &part?);
        Ok(sum)
    })
}
