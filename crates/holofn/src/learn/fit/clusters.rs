//! An order of the rows that suits a column of thousands of labels.
//!
//! A plain sample has most such labels only once. Leaving a row out then shows nothing of what its
//! label tells, and the search would drop the column. So its rows are drawn in small clusters of
//! one label. The held-out rows need the opposite: two of one label would each lack the other, and
//! score worse than a new row. They are a systematic sample by label. In both, every row is as
//! likely to be drawn as any other.

use holofn_bits::Random;

use super::search::SAMPLE_ROWS;
use crate::table::Column;

/// The rows of a cluster. A few show a label's effect, and more would leave too few labels in the
/// sample.
const CLUSTER_ROWS: usize = 6;
/// With fewer rows per cluster on average, the labels are identifiers, and clusters do not help.
const LEAST_MEAN_ROWS: f64 = 1.1;
/// A large fit holds out one row in this many, for early stopping and calibration.
const HELD_OUT_ONE_IN: usize = 8;
/// The most rows that are held out.
const MAX_HELD_OUT: usize = 10_000;

/// How many of these rows a large fit keeps out at first.
pub(super) fn held_out_rows(rows: usize) -> usize {
    (rows / HELD_OUT_ONE_IN).min(MAX_HELD_OUT)
}

/// Puts the search's sample first among the shuffled `rows`, and then those to hold out.
pub(super) fn arrange(columns: &[&Column], rows: &mut Vec<usize>, seed: u64) {
    if rows.len() <= SAMPLE_ROWS {
        return;
    }
    let crowded = columns.iter().filter(|column| column.labels.len() > SAMPLE_ROWS / CLUSTER_ROWS);
    let by_label = |column: &&Column| {
        let mut places = Vec::from_iter(0..rows.len());
        places.sort_by_key(|&place| column.cells[rows[place]].to_bits());
        let is_alike = |&a: &usize, &b: &usize| {
            column.cells[rows[a]].to_bits() == column.cells[rows[b]].to_bits()
        };
        let clusters = places.chunk_by(is_alike).flat_map(|alike| alike.chunks(CLUSTER_ROWS));
        (clusters.map(<[usize]>::to_vec).collect::<Vec<_>>(), column.name.clone())
    };
    let is_of_use = |(clusters, _): &(Vec<Vec<usize>>, String)| {
        rows.len() as f64 >= LEAST_MEAN_ROWS * clusters.len() as f64
    };
    let sparsest = crowded
        .map(by_label)
        .filter(is_of_use)
        .max_by_key(|(clusters, name)| (clusters.len(), name.clone()));
    let Some((clusters, _)) = sparsest else { return };

    let drawn = Random::new(seed).order(clusters.len());
    let mut stages = vec![Stage::Rest; rows.len()];
    let sample = drawn.iter().flat_map(|&cluster| &clusters[cluster]).take(SAMPLE_ROWS);
    sample.for_each(|&place| stages[place] = Stage::Search);
    let others: Vec<usize> =
        clusters.into_iter().flatten().filter(|&place| stages[place] == Stage::Rest).collect();
    let count = held_out_rows(rows.len()).min(others.len());
    (0..count).for_each(|step| stages[others[step * others.len() / count]] = Stage::HeldOut);
    let mut places = Vec::from_iter(0..rows.len());
    places.sort_by_key(|&place| stages[place]);
    *rows = places.into_iter().map(|place| rows[place]).collect();
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Search,
    HeldOut,
    Rest,
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::learn::Table;

    #[test]
    fn the_sample_has_whole_labels_and_the_held_out_rows_share_none() {
        let names: Vec<String> = (0..8000).map(|row| (row / 4).to_string()).collect();
        let table =
            Table::new().with_labels("x", names.iter().map(|name| Some(&name[..]))).unwrap();
        let mut rows = Random::new(1).order(8000);
        arrange(&[&table.columns[0]], &mut rows, 0);
        let labels = |rows: &[usize]| BTreeSet::from_iter(rows.iter().map(|row| row / 4)).len();
        assert_eq!(labels(&rows[..SAMPLE_ROWS]), SAMPLE_ROWS / 4);
        assert_eq!(labels(&rows[SAMPLE_ROWS..][..1000]), 1000);
        assert_eq!(BTreeSet::from_iter(rows).len(), 8000);
    }
}
