//! Reading the rows for a batch of queries: all of them, or those that a sample lets through.

use std::collections::BinaryHeap;
use std::ops::Range;

use holofn_bits::room::Growth;
use holofn_bits::{BitMatrix, BitView};
use holofn_kernels::{BLOCK_WORDS, Kernels, Layout, PANEL_ROWS, Slabs, Tile, TileRoom, parallel};

use super::panels::Panels;
use super::sample::{Sample, cut_off};
use super::search::{Found, Search};
use crate::error::Result;
use crate::hdc::Id;

const TILE_PANELS: usize = Tile::MAX_ROWS / PANEL_ROWS;
const TILE_QUERIES: usize = 8;
/// A result stands in its heap and in its list, and both grow by doubling.
pub(super) const FOUND_BYTES: usize = 4 * size_of::<Found>();

/// The best rows so far, the worst of them on top.
struct Best<'a> {
    heap: BinaryHeap<(u32, &'a Id, usize)>,
    k: usize,
    /// No row beyond this distance can get in.
    bound: u32,
}

impl Best<'_> {
    fn new(k: usize, radius: u32) -> Self {
        Self { heap: BinaryHeap::new(), k, bound: radius }
    }

    fn into_found(self) -> impl Iterator<Item = Found> {
        self.heap
            .into_sorted_vec()
            .into_iter()
            .map(|(distance, id, _)| Found { distance, id: id.clone() })
    }
}

pub(super) struct Scan<'a> {
    pub(super) rows: &'a Panels,
    pub(super) ids: &'a [Id],
    /// A bit for each row, panel by panel.
    pub(super) allowed: Option<Vec<u16>>,
    pub(super) search: &'a Search<'a>,
}

impl<'a> Scan<'a> {
    fn allows_any(&self, panels: Range<usize>) -> bool {
        self.allowed.as_ref().is_none_or(|masks| masks[panels].iter().any(|&mask| mask != 0))
    }

    #[inline]
    fn offer(&self, best: &mut Best<'a>, first_panel: usize, distances: &[u32]) {
        if Kernels::active().least(distances) > best.bound {
            return;
        }
        for (row, &distance) in (first_panel * PANEL_ROWS..self.ids.len()).zip(distances) {
            let is_allowed =
                |masks: &Vec<u16>| masks[row / PANEL_ROWS] >> (row % PANEL_ROWS) & 1 == 1;
            if distance <= best.bound && self.allowed.as_ref().is_none_or(is_allowed) {
                best.heap.push((distance, &self.ids[row], row));
                if best.heap.len() > best.k {
                    best.heap.pop();
                }
                if best.heap.len() == best.k {
                    best.bound = best.heap.peek().map_or(0, |worst| worst.0);
                }
            }
        }
    }

    /// Each thread reads a range of the rows. The results are exact, so the split cannot change them.
    pub(super) fn exact(&self, queries: &BitMatrix) -> Result<Vec<Vec<Found>>> {
        let (len, nanos) =
            (self.rows.len(), (queries.len() + 4).saturating_mul(self.rows.blocks().len()) / 2);
        let parts = if queries.is_empty() { 0 } else { parallel::threads_for(nanos) };
        let mut merged = vec![Vec::new(); queries.len()];
        for part in parallel::map(parts, nanos, |part| {
            let mut growth = Growth::new(FOUND_BYTES * parts);
            let bests =
                self.read(queries, len * part / parts..len * (part + 1) / parts, &mut growth);
            growth.finish().map(|()| bests)
        }) {
            merged.iter_mut().zip(part?).for_each(|(all, best)| all.extend(best.into_found()));
        }
        for all in &mut merged {
            all.sort();
            all.truncate(self.search.k);
        }
        Ok(merged)
    }

    fn read(
        &self,
        queries: &BitMatrix,
        panels: Range<usize>,
        growth: &mut Growth,
    ) -> Vec<Best<'a>> {
        let mut has_room = true;
        let mut offer = |best: &mut Best<'a>, first_panel: usize, distances: &[u32]| {
            let before = best.heap.len();
            if has_room {
                self.offer(best, first_panel, distances);
                has_room = best.heap.len() == before || growth.add(best.heap.len() - before);
            }
        };
        let mut bests: Vec<_> =
            queries.rows().map(|_| Best::new(self.search.k, self.search.radius)).collect();
        let (kernels, words) = (Kernels::active(), self.rows.words);
        let (stride, size) = (queries.words_per_row(), Tile::panels_for(words));
        let (stored, rows) = (
            (self.rows.blocks(), Layout::Panels),
            panels.start * PANEL_ROWS..panels.end * PANEL_ROWS,
        );
        if let Some(slabs) = Slabs::new(kernels, (queries.words(), stride), stored, words, rows) {
            slabs.visit(
                |rows| self.allows_any(rows.start / PANEL_ROWS..rows.end / PANEL_ROWS),
                |query, first, distances| offer(&mut bests[query], first / PANEL_ROWS, distances),
            );
            return bests;
        }
        let mut room = TileRoom::default();
        let mut folded = Tile::folds(words, queries.len())
            .then(|| Tile::new(&mut room, words, PANEL_ROWS * panels.len(), queries.len()));
        let mut distances = [0; TILE_QUERIES * TILE_PANELS * PANEL_ROWS];
        for (step, first) in panels.clone().step_by(size).enumerate() {
            Tile::checkpoint(step, queries.len());
            let tile = first..panels.end.min(first + size);
            if !self.allows_any(tile.clone()) {
                continue;
            }
            if let Some(folded) = &mut folded {
                folded.take_panels(kernels, self.rows.span(tile.clone()));
            }
            for (band, bests) in
                queries.words().chunks(TILE_QUERIES * stride).zip(bests.chunks_mut(TILE_QUERIES))
            {
                match &mut folded {
                    Some(folded) => folded.measure(
                        kernels,
                        (band, stride),
                        (&mut distances, tile.len() * PANEL_ROWS),
                    ),
                    None => self.rows.measure(band, stride, tile.clone(), &mut distances),
                }
                for (best, own) in bests.iter_mut().zip(distances.chunks(tile.len() * PANEL_ROWS)) {
                    offer(best, first, own);
                }
            }
        }
        bests
    }

    /// The queries that the sample does not help share one exact scan.
    pub(super) fn sampled(&self, queries: &BitMatrix, sample: &Sample) -> Result<Vec<Vec<Found>>> {
        let nanos = queries.len().saturating_mul(self.ids.len()) * 2;
        let quick = parallel::map(queries.len(), nanos, |query| {
            self.through_sample(queries.row(query), sample)
        });
        let left: Vec<usize> = (0..quick.len()).filter(|&query| quick[query].is_none()).collect();
        let mut exact = self.exact(&queries.take(&left)?)?.into_iter();
        Ok(quick.into_iter().filter_map(|found| found.or_else(|| exact.next())).collect())
    }

    fn through_sample(&self, query: BitView, sample: &Sample) -> Option<Vec<Found>> {
        let (Search { k, radius, miss, .. }, len) = (*self.search, self.rows.len());
        // Reading more panels than this one by one would not pay.
        let most = (len / 8).max(16);
        let is_top_k = radius == u32::MAX;
        let mut promising = Best::new(
            if is_top_k { Some(k.saturating_add(3)).filter(|&count| count <= most)? } else { 0 },
            u32::MAX,
        );
        let (words, mut least) = (sample.of_query(query), Vec::with_capacity(len));
        let mut distances = [0; TILE_PANELS * PANEL_ROWS];
        for first in (0..len).step_by(TILE_PANELS) {
            let distances = &mut distances[..TILE_PANELS.min(len - first) * PANEL_ROWS];
            sample.panels.measure(
                &words,
                BLOCK_WORDS,
                first..len.min(first + TILE_PANELS),
                distances,
            );
            least.extend(distances.chunks(PANEL_ROWS).map(|panel| Kernels::active().least(panel)));
            self.offer(&mut promising, first, distances);
        }
        let mut best = Best::new(k, radius);
        let mut read_in_full = |best: &mut Best<'a>, panel: usize| {
            self.rows.measure(query.words(), query.words().len(), panel..panel + 1, &mut distances);
            self.offer(best, panel, &distances[..PANEL_ROWS]);
        };
        // The k-th best of the promising rows is no nearer than the true k-th best.
        for (_, _, row) in promising.heap {
            if std::mem::replace(&mut least[row / PANEL_ROWS], u32::MAX) != u32::MAX {
                read_in_full(&mut best, row / PANEL_ROWS);
            }
        }
        let limit =
            cut_off(best.bound, query.dim(), if is_top_k { miss / k.max(1) as f64 } else { miss });
        let passes = |&panel: &usize| least[panel] <= limit && self.allows_any(panel..panel + 1);
        let passing: Vec<usize> = (0..len).filter(passes).take(most + 1).collect();
        (passing.len() <= most).then(|| {
            passing.into_iter().for_each(|panel| read_in_full(&mut best, panel));
            best.into_found().collect()
        })
    }
}
