//! Columns of a training table that do not do what their user may think.

use super::columns::Coding;
use super::{Kind, Model, Table};
use crate::table::Column;

/// In a table of fewer rows, all cells of a column may differ by chance.
const FEWEST_ROWS: usize = 20;
/// Row numbers leave gaps in a subset, but span no more than this many times their count.
const SPARSEST: f64 = 2.0;
/// A column gets a warning if this share of its rows has a recurring label that the model does not
/// know.
const LOST_SHARE: f64 = 0.05;
/// A label recurs if it has more rows than this. A fit may leave out rarer ones on purpose.
const RARE_COUNT: usize = 2;

impl Model {
    /// Warnings about the `training` table: columns that are empty, that only number or name the
    /// rows, or that have more labels than the model can tell apart.
    pub fn warnings(&self, training: &Table) -> Vec<String> {
        let codings = self.encoder.recipe.inputs();
        let of_column = |coding: &Coding| {
            let column = training.column(&coding.name).ok()?;
            let mut cells: Vec<f64> =
                column.cells.iter().copied().filter(|cell| !cell.is_nan()).collect();
            let remark = match column.kind {
                _ if cells.is_empty() => "is empty, so the model ignores it".into(),
                Kind::Labels => of_labels(coding, column, &cells)?,
                // The only input column is not there by accident.
                Kind::Numbers if codings.len() > 1 && are_row_numbers(&mut cells) => {
                    "only numbers the rows, so the model may learn their order; leave it out, \
                     unless it measures something"
                        .into()
                }
                _ => return None,
            };
            Some(format!("column {} {remark}", coding.name))
        };
        codings.iter().filter_map(of_column).collect()
    }
}

fn of_labels(coding: &Coding, column: &Column, cells: &[f64]) -> Option<String> {
    let labels = column.labels.len();
    if labels == cells.len() && labels >= FEWEST_ROWS {
        return Some(
            "only names the rows, each with a label of its own, so it is of no use".into(),
        );
    }
    let mut counts = vec![0; labels];
    cells.iter().for_each(|&cell| counts[cell as usize] += 1);
    let lost = column.labels.iter().zip(counts).filter(|&(label, count)| {
        count > RARE_COUNT && coding.level_of_label(label) == Coding::OTHER_LABELS
    });
    let share = lost.map(|(_, count)| count).sum::<usize>() as f64 / cells.len() as f64;
    (share >= LOST_SHARE).then(|| {
        format!(
            "has {labels} labels, of which the model tells {} apart; a larger dimension holds more",
            coding.labels.len()
        )
    })
}

fn are_row_numbers(cells: &mut [f64]) -> bool {
    let (least, most) = cells.iter().fold((f64::MAX, f64::MIN), |(a, b), &x| (a.min(x), b.max(x)));
    let span = most - least + 1.0;
    let may_be = cells.len() >= FEWEST_ROWS
        && (cells.len() as f64..=SPARSEST * cells.len() as f64).contains(&span)
        && cells.iter().all(|cell| cell.fract() == 0.0);
    may_be && {
        cells.sort_unstable_by(f64::total_cmp);
        cells.windows(2).all(|pair| pair[0] != pair[1])
    }
}
