//! Reading the rows for a batch of queries: all of them, or those that a sample lets through.

use std::cmp::Ordering;
use std::ops::Range;

use holofn_bits::scan::{self, Match, Rows as _, VACANT};
use holofn_bits::tiles::visit_panels;
use holofn_bits::{BitMatrix, BitView};
use holofn_kernels::{BLOCK_WORDS, Block, Kernels, PANEL_ROWS, parallel};

use super::sample::{Sample, cut_off};
use crate::error::Result;
use crate::search::request::Search;
use crate::search::rows::{Filter, Rows};

/// The rows with the smallest sampled distances are read in full first. This many more of them are
/// read than the search asks for.
const SPARE_ROWS: usize = 3;
/// If more than one panel in this many must be read in full, an exact scan is used instead, since
/// reading them one by one would not pay.
const PANELS_PER_FULL_READ: usize = 8;
/// This many panels may be read in full however small the memory is.
const LEAST_FULL_READS: usize = 16;

pub(super) struct Scan<'a> {
    pub(super) rows: &'a Rows,
    pub(super) filter: Filter<'a>,
    pub(super) search: &'a Search<'a>,
}

impl scan::Rows for Scan<'_> {
    const ARE_IN_ORDER: bool = false;

    fn span(&self) -> usize {
        self.rows.span()
    }

    fn width(&self) -> usize {
        self.rows.shape.scanned.div_ceil(BLOCK_WORDS)
    }

    fn visit(
        &self,
        queries: &[Block],
        rows: Range<usize>,
        visit: impl FnMut(usize, usize, &[u32]),
    ) {
        let chunks = self.rows.chunks().filter(move |(first, _)| rows.contains(first));
        let runs = chunks.map(|(first, chunk)| (first..first + chunk.ids.len(), chunk.panels()));
        let is_wanted = |positions| self.filter.may_admit(positions);
        visit_panels(queries, self.rows.shape.scanned, runs, is_wanted, visit);
    }

    fn most(&self) -> usize {
        self.filter.max_passing
    }

    fn admits(&self, position: usize) -> bool {
        self.filter.admits(position)
    }

    fn break_tie(&self, a: usize, b: usize) -> Ordering {
        self.rows.id(a).cmp(self.rows.id(b))
    }
}

impl Scan<'_> {
    fn is_top_k(&self) -> bool {
        self.search.radius == u32::MAX
    }

    pub(super) fn exact(&self, queries: &BitMatrix) -> Result<Vec<Vec<Match>>> {
        let queries = bytemuck::cast_slice(queries.words());
        Ok(match self.is_top_k() {
            true => scan::nearest(self, queries, self.search.k)?,
            false => scan::near(self, queries, self.search.radius)?,
        })
    }

    /// Searches through the sample. The queries for which it rules out too little share one exact
    /// scan.
    pub(super) fn sampled(&self, queries: &BitMatrix, sample: &Sample) -> Result<Vec<Vec<Match>>> {
        let nanos = queries.len().saturating_mul(self.rows.len()) * 2;
        let quick = parallel::map(queries.len(), nanos, |query| {
            self.through_sample(queries.row(query), sample)
        });
        let left: Vec<usize> = (0..quick.len()).filter(|&query| quick[query].is_none()).collect();
        let mut exact = self.exact(&queries.take(&left)?)?.into_iter();
        Ok(quick.into_iter().filter_map(|found| found.or_else(|| exact.next())).collect())
    }

    /// The matches of one query, or `None` if too many panels would have to be read in full.
    fn through_sample(&self, query: BitView, sample: &Sample) -> Option<Vec<Match>> {
        let Search { k, radius, miss, .. } = *self.search;
        let shape = self.rows.shape;
        let panels = self.span() / PANEL_ROWS;
        let most = (panels / PANELS_PER_FULL_READ).max(LEAST_FULL_READS);
        let k = if self.is_top_k() {
            Some(k).filter(|k| (1..=most - SPARE_ROWS).contains(k))?
        } else {
            0
        };
        let mut promising = vec![scan::vacancy(u32::MAX); k + SPARE_ROWS];
        let mut least = vec![u32::MAX; panels];
        let runs = self
            .rows
            .chunks()
            .map(|(first, chunk)| (first..first + chunk.ids.len(), sample.of_chunk(chunk, shape)));
        let is_wanted = |positions| self.filter.may_admit(positions);
        visit_panels(
            &[Block(sample.of_query(query))],
            BLOCK_WORDS,
            runs,
            is_wanted,
            |_, first, distances| {
                for (least, panel) in
                    least[first / PANEL_ROWS..].iter_mut().zip(distances.chunks(PANEL_ROWS))
                {
                    *least = Kernels::active().least(panel);
                }
                scan::offer(self, &mut promising, first, distances);
            },
        );
        let mut found = vec![scan::vacancy(u32::MAX); k];
        let read_in_full = |found: &mut Vec<Match>, panel: usize| {
            let (chunk, row) = self.rows.at(panel * PANEL_ROWS);
            let blocks =
                &chunk.panels()[row / PANEL_ROWS * shape.panel_blocks()..][..shape.panel_blocks()];
            let words = query.words();
            let mut distances = [0; PANEL_ROWS];
            Kernels::active().panel_distances(
                words,
                words.len(),
                blocks,
                shape.scanned,
                &mut distances,
                PANEL_ROWS,
            );
            let distances = &distances[..PANEL_ROWS.min(chunk.ids.len() - row)];
            match self.is_top_k() {
                true => scan::offer(self, found, panel * PANEL_ROWS, distances),
                false => scan::keep_within(self, found, radius, panel * PANEL_ROWS, distances),
            }
        };
        // The k-th best of the promising rows is no nearer than the true k-th best.
        for panel in
            promising.iter().filter(|hit| hit.index != VACANT).map(|hit| hit.index / PANEL_ROWS)
        {
            if std::mem::replace(&mut least[panel], u32::MAX) != u32::MAX {
                read_in_full(&mut found, panel);
            }
        }
        let limit = match self.is_top_k() {
            true => cut_off(found[0].distance, query.dim(), miss / k as f64),
            false => cut_off(radius, query.dim(), miss),
        };
        let passing: Vec<usize> =
            (0..panels).filter(|&panel| least[panel] <= limit).take(most + 1).collect();
        (passing.len() <= most).then(|| {
            passing.into_iter().for_each(|panel| read_in_full(&mut found, panel));
            found.retain(|hit| hit.index != VACANT);
            scan::sort(self, &mut found);
            found
        })
    }
}
