//! What the training rows say about the columns: their levels, and where those lie.

use crate::Result;
use crate::learn::columns::{Coding, MAX_LEVELS};
use crate::learn::levels::{LevelColumns, Levels};
use crate::learn::table::Column;
use crate::learn::{Kind, Table};
use crate::numeric::{mean, rms};

/// Quantiles from this many rows are as good as from all.
const SAMPLE: usize = 50_000;
/// Numbers are clipped to these quantiles before they are measured, so outliers set no scale.
const TAIL: f64 = 0.002;

pub(super) struct Profile {
    pub(super) coding: Coding,
    /// Where each level lies by its value, and by its rank. Both have the spread of an even
    /// distribution of range 1, and the median at zero.
    pub(super) by_value: Vec<f64>,
    pub(super) by_rank: Vec<f64>,
    pub(super) is_constant: bool,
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
    ) -> Result<(Self, Levels)> {
        let all: Vec<Profile> =
            columns.iter().map(|column| Profile::new(column, rows, columns.len())).collect();
        let codings: Vec<_> = all.iter().map(|profile| profile.coding.clone()).collect();
        let levels = LevelColumns::read(&codings, table, rows.iter().copied())?;
        let mut order: Vec<usize> = (0..columns.len()).collect();
        order.sort_by(|&a, &b| {
            levels.column(a).cmp(levels.column(b)).then(columns[a].name.cmp(&columns[b].name))
        });
        let mut is_used = vec![false; table.len()];
        rows.iter().for_each(|&row| is_used[row] = true);
        let range = |column: &&Column| {
            let used = column
                .cells
                .iter()
                .zip(&is_used)
                .filter(|(cell, is_used)| **is_used && cell.is_finite());
            let (least, most) =
                used.fold((f64::MAX, f64::MIN), |(a, b), (&x, _)| (a.min(x), b.max(x)));
            if column.kind == Kind::Labels || least > most {
                (f64::MIN, f64::MAX)
            } else {
                (least, most)
            }
        };
        Ok((Self { all, order, ranges: columns.iter().map(range).collect() }, levels.into_rows()))
    }
}

impl Profile {
    fn new(column: &Column, rows: &[usize], columns: usize) -> Self {
        let mut cells: Vec<f64> =
            rows.iter().take(SAMPLE).map(|&row| column.cells[row] + 0.0).collect();
        let has_missing = cells.iter().any(|cell| cell.is_nan());
        cells.retain(|cell| !cell.is_nan());
        cells.sort_unstable_by(f64::total_cmp);
        let coding = Coding {
            name: column.name.clone(),
            kind: column.kind,
            edges: Vec::new(),
            labels: Vec::new(),
            has_missing,
        };
        let is_constant = cells.first() == cells.last() && (cells.is_empty() || !has_missing);
        let mut profile = Self { coding, by_value: Vec::new(), by_rank: Vec::new(), is_constant };
        // Fewer levels for more columns keep the tables near the second-level cache.
        let levels = (1024 / columns).clamp(16, 256).max(if columns <= 256 { 32 } else { 0 });
        if column.kind == Kind::Labels {
            profile.keep_common_labels(&cells, &column.labels, (16 * levels).min(MAX_LEVELS - 2));
        } else {
            profile.cut_into_levels(&cells, levels);
        }
        profile
    }

    /// A label seen once says nothing that carries over, so it stands in for the unseen ones.
    fn keep_common_labels(&mut self, sorted: &[f64], labels: &[String], most: usize) {
        let runs = sorted.chunk_by(|a, b| a == b).filter(|run| run.len() > 1);
        let mut counted: Vec<(usize, &String)> =
            runs.map(|run| (run.len(), &labels[run[0] as usize])).collect();
        counted.sort_unstable_by(|a, b| b.0.cmp(&a.0).then(a.1.cmp(b.1)));
        self.coding.labels =
            counted.into_iter().take(most).map(|(_, label)| label.clone()).collect();
        self.coding.labels.sort();
        self.is_constant |= self.coding.labels.is_empty() && !self.coding.has_missing;
    }

    /// Levels are even in the mean of rank and value, so that neither a dense clump nor a long
    /// tail is left coarse.
    fn cut_into_levels(&mut self, sorted: &[f64], levels: usize) {
        if sorted.is_empty() {
            (self.by_value, self.by_rank) = (vec![0.0], vec![0.0]);
            return;
        }
        // Quarters keep differences of the largest floats finite.
        let tame = |cell: f64| cell.clamp(f64::MIN, f64::MAX) / 4.0;
        let cut = (TAIL * sorted.len() as f64) as usize;
        let cut = if sorted[cut] == sorted[sorted.len() - 1 - cut] { 0 } else { cut };
        let (low, high) = (tame(sorted[cut]), tame(sorted[sorted.len() - 1 - cut]));
        let values: Vec<f64> = sorted
            .iter()
            .map(|&cell| (tame(cell).clamp(low, high) - low) / (high - low).max(f64::MIN_POSITIVE))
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
            Some(2.0 * (tame(sorted[i - 1]) + tame(sorted[i])))
                .filter(|edge| (sorted[i - 1]..sorted[i]).contains(edge))
                .unwrap_or(sorted[i - 1])
        };
        self.coding.edges = starts.iter().map(edge).collect();

        let bounds: Vec<usize> = [&[0], &starts[..], &[sorted.len()]].concat();
        let place = |all: &[f64]| -> Vec<f64> {
            let (centre, median) = (mean(all), all[all.len() / 2]);
            let spread = rms(&all.iter().map(|x| x - centre).collect::<Vec<_>>()) * 12f64.sqrt();
            let level_mean =
                |ends: &[usize]| mean(&all[ends[0]..ends[1]]).clamp(all[ends[0]], all[ends[1] - 1]);
            bounds.windows(2).map(|ends| (level_mean(ends) - median) / spread.max(1e-9)).collect()
        };
        (self.by_value, self.by_rank) = (place(&values), place(&ranks));
    }
}
