//! How a model reads one column: each cell becomes one of a few hundred levels.

use super::{Kind, Table, Value};
use crate::error::{Error, Result};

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
            (Value::Label(label), true) => Ok(self
                .labels
                .binary_search_by(|known| known.as_str().cmp(label))
                .map_or(1, |index| 2 + index)),
            _ => Err(self.wrong_kind(value)),
        }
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
            for (cells, row) in cells.chunks_mut(codings.len()).zip(rows.clone()) {
                cells[index] = coding.level(column.get(row))? as u16;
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
