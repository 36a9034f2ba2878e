//! What the training rows say about the columns: their levels, and where those lie.

use super::vocabulary::Vocabulary;
use crate::error::{Result, check_limit};
use crate::learn::calendar::Cycle;
use crate::learn::columns::{Coding, MAX_LABEL_LEVELS, MAX_LEVELS, NO_RANGE};
use crate::learn::levels::{LevelColumns, Levels};
use crate::learn::{Kind, Table};
use crate::limits;
use crate::numeric::{mean, rms_about};
use crate::table::Column;

/// Quantiles from this many rows are as good as from all.
const SAMPLE: usize = 50_000;
/// Numbers are clipped to these quantiles before they are measured, so outliers set no scale.
const TAIL: f64 = 0.002;
/// The share of the dimension that may go to one component for each label.
pub(super) const ONE_HOT_ROOM: f64 = 0.7;
/// The levels that all columns share, which keeps the tables near the second-level cache.
const TOTAL_LEVELS: usize = 1024;
/// The most levels of a column of numbers, however few columns there are.
const MOST_LEVELS: usize = 256;
/// A column of numbers is allowed at least this many levels, or half as many in a wide table.
const FEWEST_LEVELS: usize = 32;
/// A table of more columns than this is wide.
const WIDE_TABLE: usize = 256;
/// A column of labels may keep this many for each level that a column of numbers is allowed.
const LABELS_PER_LEVEL: usize = 16;
/// The floor on the spread of a column, so that a constant one is not divided by zero.
const MIN_SPREAD: f64 = 1e-9;

pub(super) struct Profile {
    pub(super) coding: Coding,
    /// Where each level lies by its value, and by its rank. Both have the spread of an even
    /// distribution of range 1, and the median at zero.
    pub(super) by_value: Vec<f64>,
    pub(super) by_rank: Vec<f64>,
    pub(super) is_constant: bool,
    /// Whether each label would be unknown with one row less. See [`Vocabulary`].
    is_marginal: Vec<bool>,
}

pub(super) struct Profiles {
    pub(super) all: Vec<Profile>,
    /// The columns in an order that depends on their cells, and not on their places.
    pub(super) order: Vec<usize>,
    pub(super) ranges: Vec<(f64, f64)>,
}

impl Profiles {
    /// Also returns the levels of the rows.
    pub(super) fn new(
        table: &Table,
        columns: &[&Column],
        rows: &[usize],
        dim: usize,
    ) -> Result<(Self, Levels)> {
        let mut is_used = vec![false; table.len()];
        rows.iter().for_each(|&row| is_used[row] = true);
        let mut ranges: Vec<_> = columns.iter().map(|column| range(column, &is_used)).collect();
        let capacity = Capacity::new(columns, dim);
        let plain =
            |source: usize| Coding::new(columns[source].name.clone(), columns[source].kind, source);
        let mut all = Vec::new();
        for (source, column) in columns.iter().enumerate() {
            all.push(Profile::new(plain(source), column, rows, capacity));
            all[source].coding.note_range(ranges[source]);
        }
        for (source, column) in columns.iter().enumerate() {
            let (first, last) = ranges[source];
            // A cycle that never comes round again only repeats the trend.
            let recurs = |cycle: &Cycle| {
                column.kind == Kind::Dates
                    && (first, last) != NO_RANGE
                    && last - first > cycle.period()
            };
            let of_cycle = |cycle| {
                Profile::new(Coding { cycle: Some(cycle), ..plain(source) }, column, rows, capacity)
            };
            let cycles = Cycle::ALL.into_iter().filter(recurs).map(of_cycle);
            all.extend(cycles.filter(|profile| !profile.coding.edges.is_empty()));
        }
        check_limit("columns, with the cycles of dates", all.len(), limits::COLUMNS)?;
        ranges.resize(all.len(), NO_RANGE);
        let codings: Vec<_> = all.iter().map(|profile| profile.coding.clone()).collect();
        let levels = LevelColumns::read(&codings, table, rows.iter().copied())?;
        let mut order: Vec<usize> = (0..all.len()).collect();
        order.sort_by(|&a, &b| {
            levels.column(a).cmp(levels.column(b)).then(codings[a].name.cmp(&codings[b].name))
        });
        Ok((Self { all, order, ranges }, levels.into_rows()))
    }

    /// In the first `rows`, which are held out, makes each label unknown that is known only thanks
    /// to that row.
    pub(super) fn forget_marginal_labels(&self, levels: &mut Levels, rows: usize) {
        let cells = levels.cells.iter_mut().take(rows * levels.columns);
        for (level, profile) in cells.zip(self.all.iter().cycle()) {
            if profile.is_marginal.get(usize::from(*level).wrapping_sub(2)) == Some(&true) {
                *level = Coding::OTHER_LABELS as u16;
            }
        }
    }
}

fn range(column: &Column, is_used: &[bool]) -> (f64, f64) {
    let used =
        column.cells.iter().zip(is_used).filter(|(cell, is_used)| **is_used && cell.is_finite());
    let (least, most) = used.fold((f64::MAX, f64::MIN), |(a, b), (&x, _)| (a.min(x), b.max(x)));
    if column.kind == Kind::Labels || least > most { NO_RANGE } else { (least, most) }
}

/// The most levels of a column of numbers, and the most labels of a column of labels.
#[derive(Clone, Copy)]
struct Capacity {
    levels: usize,
    labels: usize,
}

impl Capacity {
    fn new(columns: &[&Column], dim: usize) -> Self {
        let fewest = if columns.len() <= WIDE_TABLE { FEWEST_LEVELS } else { FEWEST_LEVELS / 2 };
        let levels = (TOTAL_LEVELS / columns.len()).clamp(fewest, MOST_LEVELS);
        let usual = (LABELS_PER_LEVEL * levels).min(MAX_LEVELS - 2);
        // Each label takes a component, and D bits of table.
        let spare =
            ((ONE_HOT_ROOM * dim as f64) as usize).min(limits::MODEL_BYTES / 2 / dim.div_ceil(8));
        let crowded = columns.iter().filter(|column| column.labels.len() > usual).count();
        Self { levels, labels: (spare / crowded.max(1)).clamp(usual, MAX_LABEL_LEVELS - 2) }
    }
}

impl Profile {
    fn new(mut coding: Coding, column: &Column, rows: &[usize], capacity: Capacity) -> Self {
        let mut cells: Vec<f64> =
            rows.iter().take(SAMPLE).map(|&row| coding.part(column.cells[row]) + 0.0).collect();
        coding.has_missing = cells.iter().any(|cell| cell.is_nan());
        cells.retain(|cell| !cell.is_nan());
        cells.sort_unstable_by(f64::total_cmp);
        let is_constant =
            cells.first() == cells.last() && (cells.is_empty() || !coding.has_missing);
        let mut profile = Self {
            coding,
            by_value: Vec::new(),
            by_rank: Vec::new(),
            is_constant,
            is_marginal: Vec::new(),
        };
        if column.kind == Kind::Labels {
            let Vocabulary { labels, is_marginal } = Vocabulary::new(column, rows, capacity.labels);
            profile.coding.set_labels(labels);
            profile.is_marginal = is_marginal;
            profile.is_constant |= profile.coding.labels.is_empty() && !profile.coding.has_missing;
        } else {
            profile.cut_into_levels(&cells, capacity.levels);
        }
        profile
    }

    /// Levels are even in the mean of rank and value, so that neither a dense clump nor a long
    /// tail is left coarse.
    fn cut_into_levels(&mut self, sorted: &[f64], levels: usize) {
        if sorted.is_empty() {
            self.by_value = vec![0.0];
            self.by_rank = vec![0.0];
            return;
        }
        // Dividing by four keeps differences of the largest floats finite.
        let quarter = |cell: f64| cell.clamp(f64::MIN, f64::MAX) / 4.0;
        let cut = (TAIL * sorted.len() as f64) as usize;
        let cut = if sorted[cut] == sorted[sorted.len() - 1 - cut] { 0 } else { cut };
        let low = quarter(sorted[cut]);
        let high = quarter(sorted[sorted.len() - 1 - cut]);
        let values: Vec<f64> = sorted
            .iter()
            .map(|&cell| {
                (quarter(cell).clamp(low, high) - low) / (high - low).max(f64::MIN_POSITIVE)
            })
            .collect();
        let mut ranks = Vec::new();
        for run in sorted.chunk_by(|a, b| a == b) {
            let rank = (ranks.len() as f64 + run.len() as f64 / 2.0) / sorted.len() as f64;
            ranks.resize(ranks.len() + run.len(), rank);
        }
        let changes: Vec<usize> =
            (1..sorted.len()).filter(|&i| sorted[i - 1] != sorted[i]).collect();
        let bin = |i: usize| ((values[i] + ranks[i]) / 2.0 * levels as f64) as usize;
        let starts: Vec<usize> = changes
            .iter()
            .copied()
            .filter(|&i| changes.len() < levels || bin(i - 1) != bin(i))
            .collect();
        // An edge is below the next value, even if the two are neighbouring floats.
        let edge = |&i: &usize| {
            Some(2.0 * (quarter(sorted[i - 1]) + quarter(sorted[i])))
                .filter(|edge| (sorted[i - 1]..sorted[i]).contains(edge))
                .unwrap_or(sorted[i - 1])
        };
        self.coding.edges = starts.iter().map(edge).collect();

        let bounds: Vec<usize> = [&[0], &starts[..], &[sorted.len()]].concat();
        let place = |all: &[f64]| -> Vec<f64> {
            let centre = mean(all);
            let median = all[all.len() / 2];
            let spread = rms_about(centre, all) * 12f64.sqrt();
            let level_mean =
                |ends: &[usize]| mean(&all[ends[0]..ends[1]]).clamp(all[ends[0]], all[ends[1] - 1]);
            bounds
                .windows(2)
                .map(|ends| (level_mean(ends) - median) / spread.max(MIN_SPREAD))
                .collect()
        };
        self.by_value = place(&values);
        self.by_rank = place(&ranks);
    }
}
