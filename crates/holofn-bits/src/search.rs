//! Exact search and all-pairs distances.

use std::ops::Range;

use holofn_kernels::{Block, Kernels, PANEL_ROWS, parallel};

use crate::error::{Result, check_size, same_dim};
use crate::room::{Growth, check_room};
use crate::vector::inner_from_hamming;
use crate::{BitMatrix, BitView};

/// A row found by a search. Matches order by distance, then by index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Match {
    /// The Hamming distance from the query.
    pub distance: u32,
    /// The row's position in the matrix.
    pub index: usize,
}

/// Queries that stay in the second-level cache while the rows stream past.
const BAND: usize = 256;
/// The index of a heap slot that no row has filled.
const VACANT: usize = usize::MAX;
/// A match stands in its heap, in its part's list and in the merged one.
const MATCH_BYTES: usize = 3 * size_of::<Match>();

impl BitMatrix {
    /// The `k` nearest rows, or all of them if there are fewer.
    pub fn top_k<'a>(&self, query: impl Into<BitView<'a>>, k: usize) -> Result<Vec<Match>> {
        let query = query.into();
        same_dim(self.dim(), query.dim)?;
        Ok(self.nearest(query.blocks, k)?.swap_remove(0))
    }

    /// [`top_k`](Self::top_k) for each query, reading the rows only once.
    pub fn top_k_batch(&self, queries: &Self, k: usize) -> Result<Vec<Vec<Match>>> {
        same_dim(self.dim(), queries.dim())?;
        self.nearest(&queries.blocks, k)
    }

    /// Writes the `out.len()` nearest rows to `out`, and returns the part that was filled.
    pub fn top_k_into<'a, 'o>(
        &self,
        query: impl Into<BitView<'a>>,
        out: &'o mut [Match],
    ) -> Result<&'o [Match]> {
        self.within_into(query, u32::MAX, out)
    }

    /// Writes the `k` nearest rows of query `q` from `out[q * k]` on. Returns how many each query
    /// has, which is less than `k` if there are fewer rows.
    pub fn top_k_batch_into(&self, queries: &Self, k: usize, out: &mut [Match]) -> Result<usize> {
        same_dim(self.dim(), queries.dim())?;
        check_size("output slots", queries.len().saturating_mul(k), out.len())?;
        self.select(&queries.blocks, 0..self.len(), u32::MAX, k, out);
        Ok(k.min(self.len()))
    }

    /// All rows at a distance of `radius` or less.
    pub fn within<'a>(&self, query: impl Into<BitView<'a>>, radius: u32) -> Result<Vec<Match>> {
        let query = query.into();
        same_dim(self.dim(), query.dim)?;
        Ok(self.near(query.blocks, radius)?.swap_remove(0))
    }

    /// [`within`](Self::within) for each query, reading the rows only once.
    pub fn within_batch(&self, queries: &Self, radius: u32) -> Result<Vec<Vec<Match>>> {
        same_dim(self.dim(), queries.dim())?;
        self.near(&queries.blocks, radius)
    }

    /// Writes the nearest rows within `radius` to `out`, as many as fit, and returns them.
    pub fn within_into<'a, 'o>(
        &self,
        query: impl Into<BitView<'a>>,
        radius: u32,
        out: &'o mut [Match],
    ) -> Result<&'o [Match]> {
        let query = query.into();
        same_dim(self.dim(), query.dim)?;
        self.select(query.blocks, 0..self.len(), radius, out.len(), out);
        Ok(&out[..out.partition_point(|found| found.index != VACANT)])
    }

    /// The Hamming distance from row `i` of `self` to row `j` of `other`, at
    /// `i * other.len() + j`.
    pub fn distances(&self, other: &Self) -> Result<Vec<u32>> {
        self.all_pairs(other, |queries, out| other.write_distances(queries, out))
    }

    /// [`distances`](Self::distances) into a buffer.
    pub fn distances_into(&self, other: &Self, out: &mut [u32]) -> Result<()> {
        same_dim(self.dim(), other.dim())?;
        check_size("output slots", self.len().saturating_mul(other.len()), out.len())?;
        for (queries, out) in
            self.blocks.chunks(BAND * self.width()).zip(out.chunks_mut(BAND * other.len().max(1)))
        {
            other.write_distances(queries, out);
        }
        Ok(())
    }

    /// Like [`distances`](Self::distances), but inner products scaled by 1/D.
    pub fn inner_products(&self, other: &Self) -> Result<Vec<f64>> {
        self.all_pairs(other, |queries, out| {
            other.visit_tiles(queries, 0..other.len(), |query, first, distances| {
                let pairs = out[query * other.len() + first..].iter_mut().zip(distances);
                pairs.for_each(|(out, &distance)| *out = inner_from_hamming(distance, self.dim()));
            });
        })
    }

    fn all_pairs<T: Copy + Default + Send>(
        &self,
        other: &Self,
        write: impl Fn(&[Block], &mut [T]) + Sync,
    ) -> Result<Vec<T>> {
        same_dim(self.dim(), other.dim())?;
        let pairs = self.len().saturating_mul(other.len());
        let mut out = Vec::new();
        out.try_reserve_exact(pairs).map_err(|_| crate::Error::Memory(self.len()))?;
        out.resize(pairs, T::default());
        let band = other.len().max(1) * BAND;
        parallel::for_each_chunk(&mut out, band, pairs * self.width(), |start, out| {
            let queries = &self.blocks[start / other.len() * self.width()..];
            write(&queries[..out.len() / other.len() * self.width()], out);
        });
        Ok(out)
    }

    /// Leaves the `k` best matches of each query in `heaps`, sorted, with vacant slots last.
    fn select(
        &self,
        queries: &[Block],
        rows: Range<usize>,
        radius: u32,
        k: usize,
        heaps: &mut [Match],
    ) {
        if k == 0 {
            return;
        }
        heaps.fill(Match { distance: radius.saturating_add(1), index: VACANT });
        self.visit_tiles(queries, rows, |query, first, distances| {
            let heap = &mut heaps[query * k..][..k];
            if Kernels::active().least(distances) >= heap[0].distance {
                return;
            }
            for (first, panel) in (first..).step_by(PANEL_ROWS).zip(distances.chunks(PANEL_ROWS)) {
                // Without a short circuit, this runs in SIMD.
                let worst = heap[0].distance;
                if panel
                    .first_chunk::<PANEL_ROWS>()
                    .is_some_and(|whole| whole.iter().fold(true, |all, &own| all & (own >= worst)))
                {
                    continue;
                }
                for (index, &distance) in (first..).zip(panel) {
                    // Rows come in ascending order, so a tie never displaces the worst match.
                    if distance < heap[0].distance {
                        replace_worst(heap, Match { distance, index });
                    }
                }
            }
        });
        heaps.chunks_mut(k).for_each(<[Match]>::sort_unstable);
    }

    fn nearest(&self, queries: &[Block], k: usize) -> Result<Vec<Vec<Match>>> {
        let count = queries.len() / self.width();
        let parts = parallel::threads_for(queries.len().saturating_mul(self.len()));
        check_room(count, MATCH_BYTES * self.len().min(k.saturating_mul(parts)), count)?;
        self.search_in_parts(queries, k, |rows| {
            let k = k.min(rows.len());
            let mut heaps = vec![Match::default(); count * k];
            self.select(queries, rows, u32::MAX, k, &mut heaps);
            Ok((0..count).map(|query| heaps[query * k..][..k].to_vec()).collect())
        })
    }

    fn near(&self, queries: &[Block], radius: u32) -> Result<Vec<Vec<Match>>> {
        self.search_in_parts(queries, usize::MAX, |rows| {
            let mut found = vec![Vec::new(); queries.len() / self.width()];
            let mut growth =
                Growth::new(MATCH_BYTES * self.len().div_ceil(rows.len().max(1)).max(1));
            self.visit_tiles(queries, rows, |query, first, distances| {
                if Kernels::active().least(distances) > radius {
                    return;
                }
                if !growth.add(distances.iter().filter(|&&distance| distance <= radius).count()) {
                    return;
                }
                let matches = distances.iter().zip(first..);
                let matches = matches.map(|(&distance, index)| Match { distance, index });
                found[query].extend(matches.filter(|found| found.distance <= radius));
            });
            growth.finish().map(|()| found)
        })
    }

    /// Searches one range of rows per thread and merges the results. They are exact, so the
    /// number of ranges cannot change them.
    fn search_in_parts(
        &self,
        queries: &[Block],
        limit: usize,
        search: impl Fn(Range<usize>) -> Result<Vec<Vec<Match>>> + Sync,
    ) -> Result<Vec<Vec<Match>>> {
        let (len, nanos) = (self.len(), queries.len().saturating_mul(self.len()));
        let parts = parallel::threads_for(nanos);
        let range = |part: usize| len * part / parts..len * (part + 1) / parts;
        let results = parallel::map(parts, nanos, |part| search(range(part)));
        let mut results = results.into_iter().collect::<Result<Vec<_>>>()?;
        let mut merged = results.swap_remove(0);
        for (query, all) in merged.iter_mut().enumerate() {
            results.iter().for_each(|part| all.extend(&part[query]));
            all.sort_unstable();
            all.truncate(limit);
        }
        Ok(merged)
    }
}

/// Replaces the root of a max-heap.
fn replace_worst(heap: &mut [Match], found: Match) {
    let mut parent = 0;
    loop {
        let mut child = 2 * parent + 1;
        if child + 1 < heap.len() && heap[child + 1] > heap[child] {
            child += 1;
        }
        if child >= heap.len() || heap[child] <= found {
            break;
        }
        heap[parent] = heap[child];
        parent = child;
    }
    heap[parent] = found;
}
