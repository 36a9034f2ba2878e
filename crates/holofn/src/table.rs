//! Tables of named columns, which models and sketches read.

use std::collections::HashMap;

use crate::error::{Error, Result, check_len, check_limit, ensure};
use crate::limits;
use crate::recipe::normalized;

/// One cell of a row.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A number. NaN counts as missing.
    Number(f64),
    /// A category.
    Label(&'a str),
    /// Nothing.
    Missing,
}

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Numbers.
    Numbers,
    /// Numbers that are days since 1970-01-01 UTC.
    Dates,
    /// Categories.
    Labels,
}

impl Kind {
    /// `numbers`, `dates` or `labels`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Numbers => "numbers",
            Self::Dates => "dates",
            Self::Labels => "labels",
        }
    }
}

/// Named columns of equal length.
///
/// ```
/// use holofn::learn::{Table, Value};
///
/// let table = Table::new()
///     .with_numbers("mass", [3750.0, f64::NAN])?
///     .with_labels("island", [Some("Biscoe"), None])?;
/// assert_eq!(table.get("island", 0)?, Value::Label("Biscoe"));
/// assert_eq!(table.get("mass", 1)?, Value::Missing);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub(crate) columns: Vec<Column>,
    positions: HashMap<String, usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    /// Numbers, or indices into `labels`. NaN is missing.
    pub(crate) cells: Vec<f64>,
    pub(crate) labels: Vec<String>,
}

impl Column {
    #[inline]
    pub(crate) fn get(&self, row: usize) -> Value<'_> {
        match self.cells[row] {
            cell if cell.is_nan() => Value::Missing,
            cell if self.kind == Kind::Labels => Value::Label(&self.labels[cell as usize]),
            cell => Value::Number(cell),
        }
    }
}

impl Table {
    /// A table with no columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column of numbers, in which NaN is missing.
    ///
    /// # Errors
    /// Fails if the name is taken, the length differs from that of the other columns, or the table
    /// has too many columns.
    pub fn with_numbers(
        self,
        name: impl Into<String>,
        numbers: impl Into<Vec<f64>>,
    ) -> Result<Self> {
        self.with(Column {
            name: name.into(),
            kind: Kind::Numbers,
            cells: numbers.into(),
            labels: Vec::new(),
        })
    }

    /// Adds a column of days since 1970-01-01. Models read their trend, and their weekday, hour
    /// and season in UTC.
    ///
    /// # Errors
    /// Fails if the name is taken, the length differs from that of the other columns, or the table
    /// has too many columns.
    pub fn with_dates(self, name: impl Into<String>, days: impl Into<Vec<f64>>) -> Result<Self> {
        self.with(Column {
            name: name.into(),
            kind: Kind::Dates,
            cells: days.into(),
            labels: Vec::new(),
        })
    }

    /// Adds a column of categories, in which `None` is missing. Labels that differ only by Unicode
    /// normalization are equal.
    ///
    /// # Errors
    /// Fails if the name is taken, the length differs from that of the other columns, or the table
    /// has too many columns.
    pub fn with_labels<'a>(
        self,
        name: impl Into<String>,
        labels: impl IntoIterator<Item = Option<&'a str>>,
    ) -> Result<Self> {
        let mut indices = HashMap::new();
        let mut distinct = Vec::new();
        let mut index = |label: &'a str| {
            *indices.entry(label).or_insert_with(|| {
                distinct.push(label.to_owned());
                (distinct.len() - 1) as f64
            })
        };
        let cells = labels.into_iter().map(|label| label.map_or(f64::NAN, &mut index)).collect();
        self.with_codes(name, cells, distinct)
    }

    /// Adds a column of categories from indices into `labels`, with NaN for a missing one. Any
    /// other code is an error, including the −1 that pandas uses. It serves the command line and
    /// Python, and is not part of the stable interface.
    #[doc(hidden)]
    pub fn with_codes(
        self,
        name: impl Into<String>,
        mut cells: Vec<f64>,
        labels: Vec<String>,
    ) -> Result<Self> {
        let name: String = name.into();
        // Each label takes the number of its first row, whatever order it was given in.
        let mut numbers = vec![f64::NAN; labels.len()];
        let mut by_spelling = HashMap::new();
        let mut distinct = Vec::new();
        for cell in cells.iter_mut().filter(|cell| !cell.is_nan()) {
            let index = *cell as usize;
            // The cast turns a negative or fractional code into the index of some other label.
            ensure!(
                index as f64 == *cell,
                "column {name} has the code {cell:?}, which is not the index of a label; \
                 a missing label is NaN"
            );
            let len = labels.len();
            let number = numbers.get_mut(index).ok_or(holofn_bits::Error::Index { index, len })?;
            if number.is_nan() {
                *number = *by_spelling.entry(normalized(&labels[index])).or_insert_with(|| {
                    distinct.push(labels[index].clone());
                    (distinct.len() - 1) as f64
                });
            }
            *cell = *number;
        }
        self.with(Column { name, kind: Kind::Labels, cells, labels: distinct })
    }

    fn with(mut self, column: Column) -> Result<Self> {
        check_limit("columns", self.columns.len(), limits::COLUMNS)?;
        if !self.columns.is_empty() {
            check_len("rows", self.len(), column.cells.len())?;
        }
        let earlier = self.positions.insert(column.name.clone(), self.columns.len());
        ensure!(earlier.is_none(), "two columns are called {}", column.name);
        self.columns.push(column);
        Ok(self)
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.columns.first().map_or(0, |column| column.cells.len())
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// One cell.
    ///
    /// # Errors
    /// Fails if the table has no such column or row.
    pub fn get(&self, column: &str, row: usize) -> Result<Value<'_>> {
        ensure!(row < self.len(), "there is no row {row} in a table of {}", self.len());
        Ok(self.column(column)?.get(row))
    }

    pub(crate) fn column(&self, name: &str) -> Result<&Column> {
        let position = self.positions.get(name);
        position
            .map(|&index| &self.columns[index])
            .ok_or_else(|| Error::Invalid(format!("the table has no column {name}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_the_index_of_a_label_or_nan() {
        let with =
            |code: f64| Table::new().with_codes("site", vec![code], vec!["a".into(), "b".into()]);
        assert_eq!(with(1.0).unwrap().get("site", 0).unwrap(), Value::Label("b"));
        assert_eq!(with(f64::NAN).unwrap().get("site", 0).unwrap(), Value::Missing);
        assert!(with(2.0).is_err());
        for code in [-1.0, -0.5, 0.5, f64::INFINITY, f64::NEG_INFINITY] {
            let message = with(code).unwrap_err().to_string();
            assert!(message.contains("column site has the code"), "{message}");
        }
    }
}
