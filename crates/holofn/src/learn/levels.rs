//! A table's cells as levels.

use std::hint::select_unpredictable;

use holofn_kernels::parallel;

use super::columns::{Coding, MAX_LEVELS};
use crate::error::Result;
use crate::numeric::sort_key;
use crate::table::{Kind, Table};

/// From this many rows on, a column repays the table of keys that [`write_levels`] sets up.
const MANY_ROWS: usize = 64;

/// Writes the `Coding::level` of each number. Several branchless binary searches advance together,
/// which hides the latency of their loads.
fn write_levels(edges: &[f64], numbers: &[f64], cells: &mut [u16]) {
    const LANES: usize = 8;
    let mut keys = [i64::MAX; MAX_LEVELS];
    keys.iter_mut().zip(edges).for_each(|(key, &edge)| *key = sort_key(edge));
    for (chunk, cells) in numbers.chunks(LANES).zip(cells.chunks_mut(LANES)) {
        let lanes: [f64; LANES] = std::array::from_fn(|lane| chunk[lane.min(chunk.len() - 1)]);
        let sought = lanes.map(sort_key);
        let mut below = [0; LANES];
        macro_rules! steps {
            ($($half:literal)*) => {$(
                if edges.len() >= $half {
                    for (below, sought) in below.iter_mut().zip(sought) {
                        let is_above = keys[*below + $half - 1] < sought;
                        *below = select_unpredictable(is_above, *below + $half, *below);
                    }
                }
            )*};
        }
        steps!(512 256 128 64 32 16 8 4 2 1);
        for lane in 0..LANES {
            if let Some(cell) = cells.get_mut(lane) {
                *cell = if lanes[lane].is_nan() { 0 } else { 1 + below[lane] as u16 };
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
            if coding.kind != Kind::Labels && column.kind != Kind::Labels && len >= MANY_ROWS {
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

/// The levels of some rows of a table, row after row.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interleaved_search_counts_the_edges_below_each_number() {
        let mut numbers: Vec<f64> = (-12..2100).map(|half| f64::from(half) / 2.0).collect();
        numbers.extend([-0.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX]);
        for count in [0, 1, 2, 3, 64, 511, 512, MAX_LEVELS - 2] {
            let edges: Vec<f64> = (0..count).map(|index| index as f64 - 3.0).collect();
            let mut levels = vec![u16::MAX; numbers.len()];
            write_levels(&edges, &numbers, &mut levels);
            for (&number, &level) in numbers.iter().zip(&levels) {
                let below = edges.iter().filter(|&&edge| edge < number).count();
                let expected = if number.is_nan() { 0 } else { 1 + below };
                assert_eq!(usize::from(level), expected, "{number} among {count} edges");
            }
        }
    }
}
