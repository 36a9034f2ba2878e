//! Rows that lie beyond what a model was trained on.

use std::fmt;

use super::{Kind, Model, Table, Value};
use crate::Result;

/// New rows pass the ends of a sample by chance, so they may do so by this share of its range
/// without a warning.
const SLACK: f64 = 0.1;
/// A shorter table counts as this long, so that a few rows just beyond the range are no majority.
const MIN_ROWS: usize = 8;

/// The warning that a model was asked beyond its training range, where it answers as at the end of
/// that range, and its intervals and probabilities do not hold.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Extrapolation {
    /// The first column that is concerned.
    pub column: String,
    /// The rows that are beyond the range in any such column.
    pub rows: usize,
}

impl fmt::Display for Extrapolation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} row(s) lie beyond the training range, in column {} for one; a model does not \
             extrapolate, so its answers and their certainty do not hold there",
            self.rows, self.column
        )
    }
}

fn is_far(number: f64, (least, most): (f64, f64)) -> bool {
    let slack = SLACK * most - SLACK * least;
    (number < least - slack) | (number > most + slack)
}

impl Model {
    /// A warning if a column of the table passes its training range by more than a tenth of that,
    /// or in most rows. A model from a file of format version 1 does not know its ranges.
    ///
    /// ```
    /// use holofn::learn::{Fit, Model, Table};
    ///
    /// let x: Vec<f64> = (0..30).map(f64::from).collect();
    /// let table = Table::new().with_numbers("x", x.clone())?.with_numbers("y", x)?;
    /// let model = Model::fit(&table, "y", &Fit::default())?;
    /// let new = Table::new().with_numbers("x", [10.0, 100.0])?;
    /// assert_eq!(model.extrapolation(&new)?.map(|warning| warning.rows), Some(1));
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if the table lacks a column that the model reads.
    pub fn extrapolation(&self, table: &Table) -> Result<Option<Extrapolation>> {
        let mut first = None;
        let mut beyond = Vec::new();
        for ((name, kind), &range) in self.columns().zip(&self.encoder.recipe.ranges) {
            let cells = &table.column(name)?.cells;
            let is_beyond = |cell: f64| (cell < range.0) | (cell > range.1);
            let count =
                cells.iter().filter(|&&cell| kind != Kind::Labels && is_beyond(cell)).count();
            if count > 0
                && (2 * count > cells.len().max(MIN_ROWS)
                    || cells.iter().any(|&cell| is_far(cell, range)))
            {
                first.get_or_insert(name);
                beyond.resize(cells.len(), false);
                beyond.iter_mut().zip(cells).for_each(|(mark, &cell)| *mark |= is_beyond(cell));
            }
        }
        let rows = beyond.iter().filter(|&&mark| mark).count();
        Ok(first.map(|column| Extrapolation { column: column.to_owned(), rows }))
    }

    /// A warning if a cell of one row lies far beyond its training range. It serves Python, and is
    /// not part of the stable interface.
    #[doc(hidden)]
    pub fn extrapolation_of_row(&self, row: &[Value]) -> Option<Extrapolation> {
        let mut cells = row.iter().zip(self.columns()).zip(&self.encoder.recipe.ranges);
        let far = cells
            .find(|((cell, _), range)| matches!(cell, Value::Number(x) if is_far(*x, **range)));
        far.map(|((_, (column, _)), _)| Extrapolation { column: column.to_owned(), rows: 1 })
    }
}
