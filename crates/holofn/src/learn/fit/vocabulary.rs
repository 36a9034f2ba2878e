//! Which labels of a column a model tells apart.
//!
//! The choice must not bias the held-out score upward. If a label were known because a held-out row
//! has it, that row would be better off than a new one. By the Good–Turing estimate, a threshold of
//! c rows has that effect on the share of rows whose label occurs exactly c times.

use std::cmp::Reverse;

use crate::table::Column;

/// A share of the rows whose effect on a score is lost in its standard error.
const NEGLIGIBLE: f64 = 0.01;
/// If rows with a unique label outnumber rows whose label occurs twice by this factor, the labels
/// are identifiers, and the pairs are chance.
const NEARLY_UNIQUE: f64 = 10.0;

pub(super) struct Vocabulary {
    /// Sorted.
    pub(super) labels: Vec<String>,
    /// Whether each label would have lost its place to another label with one row less.
    pub(super) is_marginal: Vec<bool>,
}

impl Vocabulary {
    /// The commonest labels of these `rows`, at most `most`.
    pub(super) fn new(column: &Column, rows: &[usize], most: usize) -> Self {
        let mut counts = vec![0; column.labels.len()];
        let cells = rows.iter().map(|&row| column.cells[row]).filter(|cell| !cell.is_nan());
        cells.for_each(|label| counts[label as usize] += 1);
        let share = |count: usize| {
            (count * counts.iter().filter(|&&other| other == count).count()) as f64
                / rows.len() as f64
        };
        // Labels that are left out teach the model what to answer for new ones.
        let least = match share(2) {
            ..NEGLIGIBLE => 2,
            pairs if NEARLY_UNIQUE * pairs < share(1) => 3,
            _ => 1,
        };
        let ranks = counts.iter().map(|&count| Reverse(count)).zip(&column.labels);
        let mut ranked: Vec<_> = ranks.filter(|(count, _)| count.0 >= least).collect();
        ranked.sort_unstable();
        let best_left_out = ranked.get(most).copied();
        ranked.truncate(most);
        ranked.sort_unstable_by_key(|&(_, label)| label);
        let is_marginal = |&(Reverse(count), label): &(Reverse<usize>, &String)| {
            best_left_out.is_some_and(|rival| rival < (Reverse(count - 1), label))
        };
        Self {
            is_marginal: ranked.iter().map(is_marginal).collect(),
            labels: ranked.into_iter().map(|(_, label)| label.clone()).collect(),
        }
    }
}
