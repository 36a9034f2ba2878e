//! Rows that are copies of each other, as a join or oversampling leaves them.
//!
//! A row that is left out is predicted perfectly by its copy, so the search would choose to
//! overfit, and the reported score and the intervals would be far too good. Copies therefore become
//! one row with their total weight. Rows of a few discrete columns are equal by chance, and stay.

use std::cmp::Ordering;

use holofn_bits::Random;

use crate::table::Column;

/// With fewer distinct rows, nothing shows that equal ones are copies.
const FEWEST_DISTINCT: usize = 8;

pub(super) struct Copies {
    /// The rows, in an order that depends on their cells alone.
    sorted: Vec<usize>,
    /// Where each run of equal rows starts in `sorted`, and where the last ends.
    starts: Vec<usize>,
}

impl Copies {
    /// Groups equal rows. Returns `None` if so few rows are possible that they may be equal by
    /// chance.
    pub(super) fn find(mut columns: Vec<&Column>, rows: &[usize]) -> Option<Self> {
        columns.sort_by_key(|column| &column.name);
        let compare = |&a: &usize, &b: &usize| {
            columns
                .iter()
                .map(|column| compare_cells(column, a, b))
                .find(|order| order.is_ne())
                .unwrap_or(Ordering::Equal)
        };
        let mut sorted = rows.to_vec();
        sorted.sort_unstable_by(|a, b| compare(a, b).then(a.cmp(b)));
        let is_start = |&at: &usize| {
            at == 0 || at == sorted.len() || compare(&sorted[at - 1], &sorted[at]).is_ne()
        };
        let copies = Self { starts: (0..=sorted.len()).filter(is_start).collect(), sorted };
        // Among n rows of n³ possible ones, two are hardly ever equal.
        let count = copies.runs().len();
        let mut possible = 1.0;
        let is_roomy = |column: &&Column| {
            let mut cells: Vec<u64> =
                copies.runs().map(|run| (column.cells[run[0]] + 0.0).to_bits()).collect();
            cells.sort_unstable();
            cells.dedup();
            possible *= cells.len() as f64;
            possible >= (count as f64).powi(3)
        };
        (count >= FEWEST_DISTINCT && columns.iter().any(is_roomy)).then_some(copies)
    }

    /// Whether there are copies or unequal weights. Weighted rows are merged too, so that a weight
    /// of 2 is exactly a row given twice.
    pub(super) fn need_merging(&self, weights: &[f64]) -> bool {
        self.runs().len() < self.sorted.len()
            || self.sorted.iter().any(|&row| weights[row] != weights[self.sorted[0]])
    }

    /// Gives the first row of each run the weight of all, and returns those rows in random order.
    pub(super) fn merge(&self, weights: &mut [f64], seed: u64) -> Vec<usize> {
        self.runs().for_each(|run| weights[run[0]] = run.iter().map(|&row| weights[row]).sum());
        let order = Random::new(seed).order(self.runs().len());
        order.into_iter().map(|run| self.sorted[self.starts[run]]).collect()
    }

    /// Adds to the ascending `rows` the copies that were merged into them, and keeps them sorted.
    pub(super) fn add_to(&self, rows: &mut Vec<usize>) {
        let runs = self.runs().filter(|run| rows.binary_search(&run[0]).is_ok());
        rows.extend(runs.flat_map(|run| &run[1..]).collect::<Vec<_>>());
        rows.sort_unstable();
    }

    /// The runs of equal rows, each ascending.
    fn runs(&self) -> impl ExactSizeIterator<Item = &[usize]> {
        self.starts.windows(2).map(|ends| &self.sorted[ends[0]..ends[1]])
    }
}

fn compare_cells(column: &Column, a: usize, b: usize) -> Ordering {
    let [a, b] = [a, b].map(|row| column.cells[row]);
    match a.partial_cmp(&b) {
        None => a.is_nan().cmp(&b.is_nan()),
        Some(order) if order.is_eq() || column.labels.is_empty() => order,
        Some(_) => column.labels[a as usize].cmp(&column.labels[b as usize]),
    }
}
