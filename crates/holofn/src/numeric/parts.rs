//! Sums over many items that come out the same on any number of threads.

use std::ops::Range;

use holofn_kernels::parallel;

use super::scratch::Scratch;
use super::vectors::add_scaled;
use crate::error::Result;

/// The `len` bins that `add(items, bins)` fills for all of `count` items, each of which takes
/// about `steps` additions. Up to eight parts have bins of their own, where that pays. The parts
/// depend on these numbers alone.
pub(crate) fn sum_in_parts(
    count: usize,
    steps: usize,
    len: usize,
    add: impl Fn(Range<usize>, &mut [f64]) -> Result<()> + Sync,
) -> Result<Scratch> {
    let part = count.div_ceil(8).max((8 * len).max(1 << 15).div_ceil(steps));
    let nanos = count.saturating_mul(2 * steps);
    let mut parts = parallel::map(count.div_ceil(part).max(1), nanos, |index| -> Result<_> {
        let mut bins = Scratch::zeros(len);
        let end = count.min((index + 1) * part);
        let stretch = (1usize << 22).div_ceil(steps);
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
