//! How a model reads one column: each cell becomes one of a few hundred levels.

use super::table::{Kind, Value};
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

    pub(super) fn level_of_label(&self, label: &str) -> usize {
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
