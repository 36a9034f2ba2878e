//! A bounded summary of the rows from which a sketch is designed.
//!
//! Rows are thinned by adaptive sampling. A row is kept if the hash of its number has enough
//! leading zeros, and that bound rises whenever too many rows are kept.

use std::collections::HashMap;

use holofn_bits::Random;

use crate::error::{Result, check_len, ensure};
use crate::table::{Kind, Table};

/// Quantiles down to 0.001 need no more rows than this.
const MAX_ROWS: usize = 1 << 14;
/// A column with more labels than this is not expected to have shown them all.
pub(crate) const MAX_KNOWN_LABELS: usize = 4096;

/// What a [`Sketch`](super::Sketch) needs to know of a sample that comes in parts, in fixed memory.
/// How the rows are cut into parts does not matter.
///
/// ```
/// use holofn::Options;
/// use holofn::learn::Table;
/// use holofn::sketch::{Sample, Sketch};
///
/// let mut sample = Sample::new();
/// sample.update(&Table::new().with_numbers("x", vec![1.0, 2.0])?)?;
/// sample.update(&Table::new().with_numbers("x", vec![3.0, 4.0])?)?;
/// let mut sketch = Sketch::from_sample(&sample, Options::default())?;
/// sketch.update(&Table::new().with_numbers("x", vec![1.0, 4.0, 5.0])?)?;
/// assert_eq!(sketch.outside(), [1]); // Only 5 lies beyond the range of both parts.
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub(super) columns: Vec<ColumnSample>,
    pub(super) rows: u64,
    /// For each kept row, the leading zeros of the hash of its number.
    ranks: Vec<u32>,
    least_rank: u32,
}

#[derive(Clone, Debug)]
pub(super) struct ColumnSample {
    pub(super) name: String,
    /// `None` while every cell was missing.
    pub(super) kind: Option<Kind>,
    /// The smallest and the largest finite number of all rows.
    pub(super) range: (f64, f64),
    pub(super) has_missing: bool,
    /// The numbers of the kept rows.
    pub(super) numbers: Vec<f64>,
    /// The count of each of the first `MAX_KNOWN_LABELS` labels.
    pub(super) labels: HashMap<String, u64>,
    /// Whether there were more labels than those that are counted.
    pub(super) has_more_labels: bool,
}

impl Sample {
    /// A sample of no rows.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds rows. Every part has the columns of the first.
    ///
    /// # Errors
    /// It fails if the table has other columns than the first part, or if a column holds another
    /// kind of cell than it did before.
    pub fn update(&mut self, table: &Table) -> Result<()> {
        if self.columns.is_empty() {
            self.columns =
                table.columns.iter().map(|column| ColumnSample::new(&column.name)).collect();
        }
        check_len("columns", self.columns.len(), table.columns.len())?;
        for sampled in &self.columns {
            let column = table.column(&sampled.name)?;
            let is_alike = sampled.kind.is_none_or(|kind| kind == column.kind);
            ensure!(
                is_alike || column.cells.iter().all(|cell| cell.is_nan()),
                "column {} holds {} in one part of the sample, and not in another",
                sampled.name,
                column.kind.name()
            );
        }
        let rank = |row: usize| Random::stream(0, self.rows + row as u64).word().leading_zeros();
        let mut kept = Vec::new();
        for row in 0..table.len() {
            let rank = rank(row);
            if rank >= self.least_rank {
                kept.push(row);
                self.ranks.push(rank);
            }
        }
        for sampled in &mut self.columns {
            sampled.update(table.column(&sampled.name)?, &kept);
        }
        self.rows += table.len() as u64;
        while self.ranks.len() > MAX_ROWS {
            self.least_rank += 1;
            for sampled in &mut self.columns {
                let mut ranks = self.ranks.iter();
                sampled.numbers.retain(|_| ranks.next() >= Some(&self.least_rank));
                sampled.numbers.shrink_to(2 * MAX_ROWS);
            }
            self.ranks.retain(|&rank| rank >= self.least_rank);
        }
        Ok(())
    }
}

impl ColumnSample {
    fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            kind: None,
            range: (f64::MAX, f64::MIN),
            has_missing: false,
            numbers: Vec::new(),
            labels: HashMap::new(),
            has_more_labels: false,
        }
    }

    fn update(&mut self, column: &crate::table::Column, kept: &[usize]) {
        let present = || column.cells.iter().copied().filter(|cell| !cell.is_nan());
        let count = present().count();
        self.has_missing |= count < column.cells.len();
        self.kind = self.kind.or((count > 0).then_some(column.kind));
        self.numbers.extend(kept.iter().map(|&row| column.cells[row] + 0.0));
        if column.kind != Kind::Labels {
            let finite = present().filter(|cell| cell.is_finite());
            self.range = finite.fold(self.range, |(least, most), x| (least.min(x), most.max(x)));
            return;
        }
        let mut counts = vec![0; column.labels.len()];
        present().for_each(|label| counts[label as usize] += 1);
        // A table numbers its labels in order of appearance, so the same labels are counted however
        // the sample is cut into parts.
        for (label, count) in column.labels.iter().zip(counts) {
            let label = crate::recipe::normalized(label);
            if self.labels.len() < MAX_KNOWN_LABELS || self.labels.contains_key(&label) {
                *self.labels.entry(label).or_default() += count;
            } else {
                self.has_more_labels = true;
            }
        }
    }
}
