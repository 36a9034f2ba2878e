//! A column of text that has no file, as a data frame holds it.

use super::cells::trimmed;
use super::column::Column;
use super::error::Result;
use super::format::Format;
use super::kind::{Kind, Want};
use super::reader::BATCH_ROWS;

/// A dictionary-encoded column, whose cells are read as they would be in a file. In an error,
/// `line` is the row, counted from 0, and `message` is only a clause that says what is wrong with
/// the cell.
pub struct Texts<'a> {
    /// The column's name, for warnings.
    pub name: &'a str,
    /// The different cells.
    pub distinct: &'a [String],
    /// For each row, an index into `distinct`. Any other number is a missing cell.
    pub codes: &'a [i64],
}

impl Texts<'_> {
    fn column(&self, want: Want) -> Column {
        let mut column = Column::new(self.name.to_owned(), want, Format::default());
        column.has_file = false;
        column
    }

    fn index(&self, code: i64) -> Option<usize> {
        usize::try_from(code).ok().filter(|&index| index < self.distinct.len())
    }

    /// What the column holds, unless all of it is missing, and the warnings about that guess.
    pub fn kind(&self, want: Want) -> (Option<Kind>, Vec<String>) {
        let mut column = self.column(want);
        let cell = |code: i64| self.index(code).map_or("", |index| trimmed(&self.distinct[index]));
        let kind = self.codes.chunks(BATCH_ROWS).enumerate().find_map(|(batch, codes)| {
            let rows = (batch * BATCH_ROWS) as u64..;
            let cells: Vec<(&str, u64)> = codes.iter().map(|&code| cell(code)).zip(rows).collect();
            column.infer_kind(&cells)
        });
        (kind, column.warnings)
    }

    /// The value of each row as a [`Batch`](super::Batch) has it, and the labels that those index.
    /// The `expected` labels stay as they are, even if they look missing.
    pub fn values(&self, want: Want, expected: &[String]) -> Result<(Vec<f64>, Vec<String>)> {
        let mut column = self.column(want);
        column.labels.expect(expected);
        // Each cell is converted once, at the first row that has it.
        let mut places = vec![None; self.distinct.len()];
        let mut cells = Vec::new();
        for (&code, row) in self.codes.iter().zip(0..) {
            let Some(index) = self.index(code).filter(|&index| places[index].is_none()) else {
                continue;
            };
            let cell = &self.distinct[index][..];
            places[index] = Some(cells.len());
            cells.push((if column.labels.is_expected(cell) { cell } else { trimmed(cell) }, row));
        }
        let values = column.values(&cells, None)?;
        let value = |&code: &i64| Some(values[places[self.index(code)?]?]);
        let rows = self.codes.iter().map(|code| value(code).unwrap_or(f64::NAN));
        Ok((rows.collect(), column.labels.all().to_vec()))
    }
}
