//! The search for one query, in two stages as in RaBitQ.
//!
//! The lists are read in the order of their ranking. The sign plane of each row gives a
//! probabilistic lower bound on its cost, and only the rows whose bound could beat the k-th best so
//! far are scored with their whole codes.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use holofn_kernels::hints::prefetch;
use holofn_kernels::{Block, Kernels, Outputs, PANEL_ROWS};

use super::centres::squared_norm;
use super::code::split;
use super::effort::{Effort, leaves_out_surroundings};
use super::metric::Metric;
use super::partition::Partition;
use super::reach::{DEPTHS, Ranking};
use crate::hdc::Id;
use crate::search::rows::{Chunk, Filter, Rows};

/// The error of the signs' estimate has a standard deviation of √(1 − 2/π) times their slope and
/// the query's distance from the anchor.
const SIGN_ERROR: f32 = 0.603;
/// The number of lists that are screened before the first candidates are scored.
const FIRST_WAVE: usize = 3;
/// The most lists that are screened between two rounds of scoring.
const LARGEST_WAVE: usize = 16;
/// While there is no cost limit, this many candidates for each wanted row are scored to set one.
const SHORTLIST_FACTOR: usize = 2;
/// Panels are prefetched this many ahead, which hides the latency of the last-level cache.
const AHEAD: usize = 3;

/// A row with its cost. These order by cost, and then by id.
pub(super) struct Hit<'a> {
    pub(super) cost: f32,
    pub(super) id: &'a Id,
    pub(super) position: usize,
    /// The number of rows that the search had gone through before the chunk of this row.
    passed: u32,
}

impl Ord for Hit<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.cost.total_cmp(&other.cost).then_with(|| self.id.cmp(other.id))
    }
}

impl PartialOrd for Hit<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Hit<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Hit<'_> {}

/// A row that its signs did not rule out.
struct Candidate<'a> {
    bound: f32,
    /// The inner product of the row's signs with the query.
    product: f32,
    position: u32,
    passed: u32,
    chunk: &'a Chunk,
}

struct Panel<'a> {
    blocks: &'a [Block],
    chunk: &'a Chunk,
    position: u32,
    passed: u32,
    /// A bit for each row that is not yet ruled out.
    passing: u16,
}

pub(super) struct Probe<'a> {
    partition: &'a Partition,
    query: &'a [f32],
    k: usize,
    effort: Effort,
    tables: Vec<Outputs>,
    /// For each centre, the query's squared distance and the margin of the signs.
    centres: Vec<[f32; 2]>,
    squares: Vec<f32>,
    /// The panels that are about to be read, so that each is fetched while an earlier one is.
    panels: Vec<Panel<'a>>,
    /// The products and the bounds of the rows of those panels.
    screened: Vec<[Outputs; 2]>,
    /// The number of rows in the lists that have been read.
    passed: usize,
    candidates: Vec<Candidate<'a>>,
    best: BinaryHeap<Hit<'a>>,
    /// The cost of the k-th best row so far. No row that costs more can enter `best`.
    limit: f32,
}

impl<'a> Probe<'a> {
    /// `query` is rotated, and `k` at least 1.
    pub(super) fn new(
        partition: &'a Partition,
        query: &'a [f32],
        k: usize,
        effort: Effort,
    ) -> Self {
        let mut tables = vec![Outputs::default(); query.len() / 4];
        Kernels::active().tabulate(&mut tables, query);
        let margin = if partition.code.bits > 1 { effort.margin * SIGN_ERROR } else { 0.0 };
        let mut squares = Vec::new();
        partition.centres.measure(&[query], |distances| squares = distances.to_vec());
        // `is_still_finding` needs enough hits to tell a trend.
        let k = k.max(DEPTHS[0]);
        Self {
            partition,
            query,
            k,
            effort,
            tables,
            centres: squares.iter().map(|&square| [square, margin * square.sqrt()]).collect(),
            squares,
            panels: Vec::with_capacity(128),
            screened: Vec::with_capacity(128),
            passed: 0,
            candidates: Vec::with_capacity(512),
            best: BinaryHeap::with_capacity(k.min(1024) + 1),
            limit: f32::INFINITY,
        }
    }

    /// The query's squared distances from the centres.
    pub(super) fn squares(&self) -> &[f32] {
        &self.squares
    }

    fn offer(&mut self, hit: Hit<'a>) {
        if self.best.len() < self.k {
            self.best.push(hit);
        } else if let Some(mut worst) = self.best.peek_mut().filter(|worst| hit < **worst) {
            *worst = hit;
        }
        if self.best.len() == self.k {
            self.limit = self.best.peek().map_or(self.limit, |worst| worst.cost);
        }
    }

    /// Scores the rows that wait to be coded, exactly.
    pub(super) fn read_waiting(&mut self, rows: &'a Rows, filter: &Filter) {
        for (first, chunk) in rows.chunks() {
            for (row, id) in
                chunk.ids.iter().enumerate().filter(|(row, _)| filter.admits(first + row))
            {
                let vector = bytemuck::cast_slice(chunk.record(rows.shape, row));
                let mut cost = Kernels::active().squared_distance(vector, self.query);
                if self.partition.metric == Metric::InnerProduct {
                    cost -= squared_norm(vector);
                }
                self.offer(Hit { cost, id, position: first + row, passed: 0 });
            }
        }
    }

    pub(super) fn read_lists(&mut self, filter: &Filter) {
        if filter.max_passing == 0 {
            return;
        }
        let partition = self.partition;
        let mut ranking = Ranking::new(&self.squares, &partition.extents, partition.metric);
        if self.effort.reach.is_finite()
            && leaves_out_surroundings(filter, &partition.rows, &mut ranking)
        {
            self.effort.reach = f32::INFINITY;
        }
        let mut rank = 0;
        let mut wave = Vec::with_capacity(LARGEST_WAVE);
        loop {
            let is_eager = self.is_still_finding();
            let mut before = self.passed;
            let size = if rank == 0 { FIRST_WAVE } else { LARGEST_WAVE.min(rank) };
            wave.clear();
            while let Some((list, factor)) = ranking.get(rank).filter(|_| wave.len() < size) {
                if !is_eager && before as f32 * factor > self.effort.reach {
                    break;
                }
                wave.push(list);
                before += partition.rows.list_len(list);
                rank += 1;
            }
            if wave.is_empty() {
                break;
            }
            self.read(&wave, filter);
        }
        let rest = ranking.rest(rank);
        let likely = self.effort.likely_lists(partition, &self.squares, rest, self.limit, self.k);
        likely.rchunks(LARGEST_WAVE).for_each(|wave| self.read(wave, filter));
    }

    /// Whether there are fewer than k hits, or many of them are from the later half of the rows
    /// read.
    fn is_still_finding(&self) -> bool {
        let late = self.best.iter().filter(|hit| 2 * hit.passed as usize > self.passed).count();
        self.best.len() < self.k || late > 1 && late as f32 > self.effort.late_share * self.k as f32
    }

    fn read(&mut self, lists: &[usize], filter: &Filter) {
        let rows = &self.partition.rows;
        let size = rows.shape.panel_blocks();
        lists.iter().for_each(|&list| rows.prefetch_list(list));
        self.panels.clear();
        for (first, chunk) in lists.iter().flat_map(|&list| rows.chunks_of(list)) {
            let end = first + chunk.ids.len();
            for (position, blocks) in
                (first..).step_by(PANEL_ROWS).zip(chunk.panels().chunks_exact(size))
            {
                if filter.may_admit(position..end.min(position + PANEL_ROWS)) {
                    let passing = u16::MAX >> (position + PANEL_ROWS).saturating_sub(end);
                    self.panels.push(Panel {
                        blocks,
                        chunk,
                        position: position as u32,
                        passed: self.passed as u32,
                        passing,
                    });
                }
            }
            self.passed += chunk.ids.len();
        }
        let kernels = Kernels::active();
        self.screened.resize(self.screened.len().max(self.panels.len()), Default::default());
        // Asking which rows passed only afterwards lets the work on neighbouring panels overlap.
        for place in 0..self.panels.len() {
            self.panels.get(place + AHEAD).into_iter().for_each(|later| prefetch(later.blocks));
            let Panel { blocks, passing, .. } = &mut self.panels[place];
            *passing = kernels.screen(
                &mut self.screened[place],
                blocks,
                *passing,
                &self.tables,
                &self.centres,
                self.limit,
            );
        }
        for (&Panel { chunk, position, passed, mut passing, .. }, out) in
            self.panels.iter().zip(&self.screened)
        {
            let first = position as usize & (rows.capacity() - 1);
            while passing != 0 {
                let lane = passing.trailing_zeros() as usize;
                let position = position + lane as u32;
                passing &= passing - 1;
                if filter.admits(position as usize) {
                    if self.limit < f32::INFINITY {
                        prefetch(chunk.record(rows.shape, first + lane));
                    }
                    let product = out[0].0[lane];
                    let bound = out[1].0[lane];
                    self.candidates.push(Candidate { bound, product, position, passed, chunk });
                }
            }
        }
        self.score_candidates();
    }

    fn score_candidates(&mut self) {
        let mut candidates = std::mem::take(&mut self.candidates);
        let rows = &self.partition.rows;
        let fetch = |candidate: &Candidate| {
            prefetch(
                candidate
                    .chunk
                    .record(rows.shape, candidate.position as usize & (rows.capacity() - 1)),
            )
        };
        let shortlist = SHORTLIST_FACTOR * self.k;
        // Scoring the candidates with the lowest bounds first gives a limit, which rules out most
        // of the others.
        if self.limit == f32::INFINITY && candidates.len() > shortlist {
            candidates.select_nth_unstable_by(shortlist, |a, b| a.bound.total_cmp(&b.bound));
            candidates[..shortlist].iter().for_each(fetch);
            candidates.drain(..shortlist).for_each(|candidate| self.score(&candidate));
            candidates.retain(|candidate| candidate.bound <= self.limit);
            candidates.iter().for_each(fetch);
        }
        for candidate in candidates.drain(..) {
            if candidate.bound <= self.limit {
                self.score(&candidate);
            }
        }
        self.candidates = candidates;
    }

    #[inline]
    fn score(&mut self, &Candidate { bound, product, position, passed, chunk }: &Candidate<'a>) {
        let code = self.partition.code;
        let position = position as usize;
        let row = position & (self.partition.rows.capacity() - 1);
        let cost = match chunk.record(code.shape(), row) {
            [] => bound,
            [factors, planes @ ..] => {
                let [slope, intercept] = split(*factors);
                let product =
                    code.top() * product + Kernels::active().planes_dot(self.query, planes);
                self.squares[code.anchor(chunk, row)] + intercept - slope * product
            }
        };
        if cost <= self.limit {
            self.offer(Hit { cost, id: &chunk.ids[row], position, passed });
        }
    }

    /// The hits, the best first. There may be more than were asked for.
    pub(super) fn finish(self) -> Vec<Hit<'a>> {
        self.best.into_sorted_vec()
    }
}
