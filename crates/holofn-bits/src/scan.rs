//! Exact (brute-force) search, for a matrix and for a memory.
//!
//! Each thread scans one range of rows. For a top-k search it keeps the best matches of each query
//! in a bounded max-heap, whose root is the worst of them. The lists of the threads are then
//! merged.

use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Ordering;
use core::ops::Range;

use holofn_kernels::{Block, Kernels, PANEL_ROWS, parallel};

use crate::error::Result;
use crate::room::{Growth, check_room};

/// A row found by a search. Matches order by distance, then by index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Match {
    /// The Hamming distance from the query.
    pub distance: u32,
    /// The row's position in the matrix.
    pub index: usize,
}

/// The index of a heap slot that no row has filled.
pub const VACANT: usize = usize::MAX;
/// The memory that one match takes: it is stored in its heap, in the list of its range of rows, and
/// in the merged list.
const MATCH_BYTES: usize = 3 * size_of::<Match>();

/// Rows that can be searched.
pub trait Rows: Sync {
    /// Whether each query meets the rows in the order in which ties are broken.
    const ARE_IN_ORDER: bool = true;

    /// The end of the rows' indices.
    fn span(&self) -> usize;

    /// The blocks of one query.
    fn width(&self) -> usize;

    /// Calls `visit(query, first_row, distances)` for the rows in a range. The ends may be rounded,
    /// as long as neighbouring ranges agree.
    fn visit(&self, queries: &[Block], rows: Range<usize>, visit: impl FnMut(usize, usize, &[u32]));

    /// The most rows that can be found.
    fn most(&self) -> usize {
        self.span()
    }

    /// Whether a row may be found.
    fn admits(&self, _index: usize) -> bool {
        true
    }

    /// The order of two rows at the same distance.
    fn break_tie(&self, a: usize, b: usize) -> Ordering {
        a.cmp(&b)
    }
}

#[inline]
fn order(rows: &impl Rows, a: &Match, b: &Match) -> Ordering {
    a.distance.cmp(&b.distance).then_with(|| match a.index.max(b.index) {
        VACANT => a.index.cmp(&b.index),
        _ => rows.break_tie(a.index, b.index),
    })
}

/// Sorts matches by distance, and then as the rows break ties.
pub fn sort(rows: &impl Rows, matches: &mut [Match]) {
    matches.sort_unstable_by(|a, b| order(rows, a, b));
}

/// A heap's slot before any row within `radius` has filled it.
pub fn vacancy(radius: u32) -> Match {
    Match { distance: radius.saturating_add(1), index: VACANT }
}

/// Lets the rows from `first` on displace the worst matches of a max-heap.
#[inline]
pub fn offer<R: Rows>(rows: &R, heap: &mut [Match], first: usize, distances: &[u32]) {
    let limit =
        |worst: Match| worst.distance + u32::from(!R::ARE_IN_ORDER && worst.index != VACANT);
    if Kernels::active().least(distances) >= limit(heap[0]) {
        return;
    }
    for (first, panel) in (first..).step_by(PANEL_ROWS).zip(distances.chunks(PANEL_ROWS)) {
        // Skips a panel in which no row beats the worst match. The test has no short circuit, so
        // that it compiles to SIMD.
        let worst = limit(heap[0]);
        if panel
            .first_chunk::<PANEL_ROWS>()
            .is_some_and(|whole| whole.iter().fold(true, |all, &lane| all & (lane >= worst)))
        {
            continue;
        }
        for (index, &distance) in (first..).zip(panel) {
            let found = Match { distance, index };
            if distance < limit(heap[0])
                && order(rows, &found, &heap[0]).is_lt()
                && rows.admits(index)
            {
                replace_worst(rows, heap, found);
            }
        }
    }
}

/// Replaces the root of a max-heap by `found`, and sifts that down.
fn replace_worst(rows: &impl Rows, heap: &mut [Match], found: Match) {
    let mut parent = 0;
    loop {
        let mut child = 2 * parent + 1;
        if child + 1 < heap.len() && order(rows, &heap[child + 1], &heap[child]).is_gt() {
            child += 1;
        }
        if child >= heap.len() || order(rows, &heap[child], &found).is_le() {
            break;
        }
        heap[parent] = heap[child];
        parent = child;
    }
    heap[parent] = found;
}

/// Adds the rows from `first` on that are within `radius` to a list.
#[inline]
pub fn keep_within(
    rows: &impl Rows,
    found: &mut Vec<Match>,
    radius: u32,
    first: usize,
    distances: &[u32],
) {
    let matches = distances.iter().zip(first..).map(|(&distance, index)| Match { distance, index });
    found.extend(matches.filter(|row| row.distance <= radius && rows.admits(row.index)));
}

/// Leaves the `k` best matches of each query in `heaps`, sorted, with vacant slots last.
pub(crate) fn select(
    rows: &impl Rows,
    queries: &[Block],
    range: Range<usize>,
    radius: u32,
    k: usize,
    heaps: &mut [Match],
) {
    if k == 0 {
        return;
    }
    heaps.fill(vacancy(radius));
    rows.visit(queries, range, |query, first, distances| {
        offer(rows, &mut heaps[query * k..][..k], first, distances);
    });
    heaps.chunks_mut(k).for_each(|heap| sort(rows, heap));
}

/// The `k` nearest rows of each query.
///
/// # Errors
/// If memory cannot hold the matches.
pub fn nearest(rows: &impl Rows, queries: &[Block], k: usize) -> Result<Vec<Vec<Match>>> {
    let count = queries.len() / rows.width();
    let k = k.min(rows.most());
    let parts = parallel::threads_for(nanos(rows, queries));
    check_room(count, MATCH_BYTES * k.saturating_mul(parts), count)?;
    search_in_parts(rows, queries, k, |range| {
        let mut heaps = vec![Match::default(); count * k];
        select(rows, queries, range, u32::MAX, k, &mut heaps);
        let filled =
            |heap: &[Match]| heap[..heap.partition_point(|slot| slot.index != VACANT)].to_vec();
        Ok((0..count).map(|query| filled(&heaps[query * k..][..k])).collect())
    })
}

/// The rows within `radius` of each query.
///
/// # Errors
/// If memory cannot hold the matches.
pub fn near(rows: &impl Rows, queries: &[Block], radius: u32) -> Result<Vec<Vec<Match>>> {
    search_in_parts(rows, queries, usize::MAX, |range| {
        let mut found = vec![Vec::new(); queries.len() / rows.width()];
        let mut growth = Growth::new(MATCH_BYTES * rows.span().div_ceil(range.len().max(1)).max(1));
        rows.visit(queries, range, |query, first, distances| {
            if Kernels::active().least(distances) <= radius
                && growth.add(distances.iter().filter(|&&distance| distance <= radius).count())
            {
                keep_within(rows, &mut found[query], radius, first, distances);
            }
        });
        growth.finish().map(|()| found)
    })
}

/// The rough time of a search, at one nanosecond for each block that is compared.
fn nanos(rows: &impl Rows, queries: &[Block]) -> usize {
    queries.len().saturating_mul(rows.span())
}

/// Searches one range of rows per thread and merges the results. They are exact, so the number of
/// ranges cannot change them.
fn search_in_parts(
    rows: &impl Rows,
    queries: &[Block],
    limit: usize,
    search: impl Fn(Range<usize>) -> Result<Vec<Vec<Match>>> + Sync,
) -> Result<Vec<Vec<Match>>> {
    let parts = parallel::threads_for(nanos(rows, queries));
    let range = |part: usize| rows.span() * part / parts..rows.span() * (part + 1) / parts;
    let results = parallel::map(parts, nanos(rows, queries), |part| search(range(part)));
    let mut results = results.into_iter().collect::<Result<Vec<_>>>()?;
    let mut merged = results.swap_remove(0);
    for (query, all) in merged.iter_mut().enumerate() {
        results.iter().for_each(|part| all.extend(&part[query]));
        sort(rows, all);
        all.truncate(limit);
    }
    Ok(merged)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{BitMatrix, Random};

    #[test]
    fn a_heap_keeps_the_matches_that_a_sort_puts_first() {
        // The matrix only supplies the rule that ties go to the lower index.
        let rows = BitMatrix::new(1).unwrap();
        let mut random = Random::new(0);
        let distances: Vec<u32> = (0..150).map(|_| random.below(20) as u32).collect();
        let mut sorted: Vec<Match> =
            distances.iter().zip(0..).map(|(&distance, index)| Match { distance, index }).collect();
        sorted.sort();
        for k in [1, 2, 7, 150] {
            let mut heap = vec![vacancy(u32::MAX); k];
            for (first, tile) in (0..).step_by(40).zip(distances.chunks(40)) {
                offer(&rows, &mut heap, first, tile);
            }
            heap.sort();
            assert_eq!(heap[..], sorted[..k], "k = {k}");
        }
    }
}
