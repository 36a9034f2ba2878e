//! A table's cells as levels.

use std::hint::select_unpredictable;

use holofn_kernels::parallel;

use super::columns::{Coding, MAX_LEVELS};
use crate::error::Result;
use crate::numeric::sort_key;
use crate::table::{Kind, Table};

/// `Coding::level` of each number. Several binary searches advance
/// together, so that no load is waited for.
fn write_levels(edges: &[f64], numbers: &[f64], cells: &mut [u16]) {
    const LANES: usize = 8;
    let mut keys = [i64::MAX; MAX_LEVELS];
    keys.iter_mut().zip(edges).for_each(|(key, &edge)| *key = sort_key(edge));
    for (chunk, cells) in numbers.chunks(LANES).zip(cells.chunks_mut(LANES)) {
        let own: [f64; LANES] = std::array::from_fn(|lane| chunk[lane.min(chunk.len() - 1)]);
        let sought = own.map(sort_key);
        let mut below = [0; LANES];
        macro_rules! steps {
            ($($half:literal)*) => {$(
                if edges.len() >= $half {
                    for (below, sought) in below.iter_mut().zip(sought) {
                        *below = select_unpredictable(keys[*below + $half - 1] < sought, *below + $half, *below);
                    }
                }
            )*};
        }
        steps!(512 256 128 64 32 16 8 4 2 1);
        for lane in 0..LANES {
            if let Some(cell) = cells.get_mut(lane) {
                *cell = if own[lane].is_nan() { 0 } else { 1 + below[lane] as u16 };
            }
        }
    }
}

/// The levels of some rows of a table, column after column.
pub(crate) struct LevelColumns {
    cells: Vec<u16>,
    pub(crate) rows: usize,
    columns: usize,
}

impl LevelColumns {
    /// Columns are matched by name.
    pub(crate) fn read(
        codings: &[Coding],
        table: &Table,
        rows: impl ExactSizeIterator<Item = usize> + Clone,
    ) -> Result<Self> {
        let len = rows.len();
        let mut numbers = Vec::new();
        let mut cells = vec![0; len * codings.len()];
        for (index, coding) in codings.iter().enumerate() {
            if coding.was_empty {
                continue;
            }
            let column = table.column(&coding.name)?;
            let cells = &mut cells[index * len..][..len];
            parallel::checkpoint();
            if coding.kind != Kind::Labels && column.kind != Kind::Labels && len >= 64 {
                numbers.clear();
                numbers.extend(rows.clone().map(|row| coding.part(column.cells[row])));
                write_levels(&coding.edges, &numbers, cells);
                continue;
            }
            // A label is looked up once, however many rows have it.
            let labels = column.labels.iter().filter(|_| coding.kind == Kind::Labels);
            let known: Vec<u16> = labels.map(|label| coding.level_of_label(label) as u16).collect();
            for (level, row) in cells.iter_mut().zip(rows.clone()) {
                let cell = column.cells[row];
                *level = match known.get(cell as usize).filter(|_| !cell.is_nan()) {
                    Some(&level) => level,
                    None => coding.level(column.get(row))? as u16,
                };
            }
        }
        Ok(Self { cells, rows: len, columns: codings.len() })
    }

    pub(crate) fn column(&self, column: usize) -> &[u16] {
        &self.cells[column * self.rows..][..self.rows]
    }

    pub(crate) fn into_rows(self) -> Levels {
        const TILE: usize = 64;
        let mut cells = vec![0; self.cells.len()];
        for (tile, cells) in cells.chunks_mut(TILE * self.columns).enumerate() {
            for column in 0..self.columns {
                let pairs =
                    cells.chunks_exact_mut(self.columns).zip(&self.column(column)[tile * TILE..]);
                pairs.for_each(|(row, &level)| row[column] = level);
            }
        }
        Levels { cells, columns: self.columns }
    }
}

/// The same, row after row.
pub(crate) struct Levels {
    pub(crate) cells: Vec<u16>,
    pub(crate) columns: usize,
}

impl Levels {
    pub(crate) fn len(&self) -> usize {
        self.cells.len() / self.columns
    }

    #[cfg(feature = "solve")]
    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        Self {
            cells: rows.iter().flat_map(|&row| self.row(row)).copied().collect(),
            columns: self.columns,
        }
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
