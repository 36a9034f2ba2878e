//! How a model reads one column: each cell becomes a level.

use super::calendar::Cycle;
use crate::error::{Error, Result};
use crate::recipe::LabelIndex;
use crate::table::{Kind, Value};

/// The most levels of a column of numbers, the one for missing cells included. In files before
/// format version 3, it bounds columns of labels too.
pub(crate) const MAX_LEVELS: usize = 1024;
/// The most levels of a column of labels, since a level is a `u16`.
pub(crate) const MAX_LABEL_LEVELS: usize = 1 << 16;
/// The range of a column that has no numbers.
pub(crate) const NO_RANGE: (f64, f64) = (f64::MIN, f64::MAX);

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
    /// Whether training saw missing cells. If not, a missing cell is encoded as the median.
    pub(crate) has_missing: bool,
    /// An index of `labels` that also finds a label in another spelling.
    pub(crate) spellings: LabelIndex,
    /// The cell of a row that it reads.
    pub(crate) source: usize,
    /// The cycle whose phase it reads from a date, or `None` for the date itself.
    pub(crate) cycle: Option<Cycle>,
    /// Whether training saw no cell, so that its kind is a guess and any cell counts as missing.
    pub(crate) was_empty: bool,
}

impl Coding {
    pub(crate) const OTHER_LABELS: usize = 1;

    /// A coding that tells no two cells apart.
    pub(crate) fn new(name: String, kind: Kind, source: usize) -> Self {
        Self {
            name,
            kind,
            edges: Vec::new(),
            labels: Vec::new(),
            has_missing: false,
            spellings: LabelIndex::default(),
            source,
            cycle: None,
            was_empty: false,
        }
    }

    pub(crate) fn set_labels(&mut self, labels: Vec<String>) {
        self.spellings = LabelIndex::new(&labels);
        self.labels = labels;
    }

    /// Sets `was_empty` from the range of the numbers that training saw.
    pub(crate) fn note_range(&mut self, range: (f64, f64)) {
        self.was_empty = self.kind != Kind::Labels
            && range == NO_RANGE
            && self.has_missing
            && self.levels() == 2;
    }

    /// The quantity that is cut into levels: the phase of a date in the cycle, or else the number.
    #[inline]
    pub(super) fn part(&self, number: f64) -> f64 {
        self.cycle.map_or(number, |cycle| cycle.phase(number))
    }

    pub(crate) fn levels(&self) -> usize {
        2 + self.edges.len() + self.labels.len()
    }

    #[inline]
    pub(crate) fn level(&self, value: Value) -> Result<usize> {
        match (value, self.kind == Kind::Labels) {
            (Value::Missing, _) => Ok(0),
            _ if self.was_empty => Ok(0),
            (Value::Number(number), false) => Ok(match self.part(number) {
                part if part.is_nan() => 0,
                part => 1 + self.edges.partition_point(|&edge| edge < part),
            }),
            (Value::Number(number), true) if number.is_nan() => Ok(0),
            (Value::Label(label), true) => Ok(self.level_of_label(label)),
            _ => Err(self.wrong_kind(value)),
        }
    }

    pub(super) fn level_of_label(&self, label: &str) -> usize {
        self.spellings.find(label).map_or(Self::OTHER_LABELS, |index| 2 + index)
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
