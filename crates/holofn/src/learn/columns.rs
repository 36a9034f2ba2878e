//! How a model reads one column: each cell becomes one of a few hundred levels.

use holofn_kernels::parallel;

use super::table::{Kind, Table, Value};
use crate::error::{Error, Result};
use crate::recipe::same_label;

/// Levels of one column, the one for missing cells included.
pub(crate) const MAX_LEVELS: usize = 1024;

/// Level 0 is a missing cell. Numbers take the levels from 1 on, in order. For labels, level 1 is
/// every label that is rare or new, and the known ones follow.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Coding {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    /// A number above `edges[i]` has a level above `i + 1`.
    pub(crate) edges: Vec<f64>,
    /// Sorted.
    pub(crate) labels: Vec<String>,
    /// Whether training saw missing cells. If not, one is just a typical number.
    pub(crate) has_missing: bool,
}

impl Coding {
    pub(crate) fn levels(&self) -> usize {
        2 + self.edges.len() + self.labels.len()
    }

    #[inline]
    pub(crate) fn level(&self, value: Value) -> Result<usize> {
        match (value, self.kind == Kind::Labels) {
            (Value::Missing, _) => Ok(0),
            (Value::Number(number), _) if number.is_nan() => Ok(0),
            (Value::Number(number), false) => {
                Ok(1 + self.edges.partition_point(|&edge| edge < number))
            }
            (Value::Label(label), true) => Ok(self.level_of_label(label)),
            _ => Err(self.wrong_kind(value)),
        }
    }

    fn level_of_label(&self, label: &str) -> usize {
        let exact = self.labels.binary_search_by(|known| known.as_str().cmp(label)).ok();
        // Only text beyond ASCII has other spellings.
        let others =
            || self.labels.iter().position(|known| !known.is_ascii() && same_label(known, label));
        exact.or_else(|| (!label.is_ascii()).then(others)?).map_or(1, |index| 2 + index)
    }

    #[cold]
    fn wrong_kind(&self, value: Value) -> Error {
        Error::Invalid(match value {
            Value::Label(label) => {
                format!("column {} holds numbers, not labels such as {label:?}", self.name)
            }
            _ => format!("column {} holds labels, not numbers", self.name),
        })
    }
}

/// The levels of some rows of a table, row after row.
pub(crate) struct Levels {
    pub(crate) cells: Vec<u16>,
    pub(crate) columns: usize,
}

impl Levels {
    /// Columns are matched by name.
    pub(crate) fn read(
        codings: &[Coding],
        table: &Table,
        rows: impl ExactSizeIterator<Item = usize> + Clone,
    ) -> Result<Self> {
        let mut cells = vec![0; rows.len() * codings.len()];
        for (index, coding) in codings.iter().enumerate() {
            let column = table.column(&coding.name)?;
            parallel::checkpoint();
            // A label is looked up once, however many rows have it.
            let labels = column.labels.iter().filter(|_| coding.kind == Kind::Labels);
            let known: Vec<u16> = labels.map(|label| coding.level_of_label(label) as u16).collect();
            for (cells, row) in cells.chunks_mut(codings.len()).zip(rows.clone()) {
                let cell = column.cells[row];
                cells[index] = match known.get(cell as usize).filter(|_| !cell.is_nan()) {
                    Some(&level) => level,
                    None => coding.level(column.get(row))? as u16,
                };
            }
        }
        Ok(Self { cells, columns: codings.len() })
    }

    pub(crate) fn len(&self) -> usize {
        self.cells.len() / self.columns
    }

    /// The level of each column, in the form that encoding takes.
    pub(crate) fn of_row(
        &self,
        row: usize,
    ) -> impl Fn(usize) -> Result<usize, std::convert::Infallible> {
        let cells = self.row(row);
        move |column| Ok(cells[column].into())
    }

    pub(crate) fn row(&self, row: usize) -> &[u16] {
        &self.cells[row * self.columns..][..self.columns]
    }
}
