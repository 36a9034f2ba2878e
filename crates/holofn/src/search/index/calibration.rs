//! Calibrates how many lists a search must read for a given recall.
//!
//! A sample of the index's rows serve as queries. Each is searched exhaustively, and the quantiles
//! of the remoteness of the lists that hold its neighbours are tabulated. `reach.rs` defines
//! remoteness.

use holofn_bits::Random;
use holofn_kernels::parallel;

use super::centres::squared_norm;
use super::effort::Effort;
use super::metric::Metric;
use super::partition::Partition;
use super::probe::Probe;
use super::reach::{Calibration, DEPTHS, FARTHEST, Ranking};
use crate::search::request::Search;
use crate::search::rows::Filter;

/// The number of sampled queries. With this many, a recall of 0.9 has a standard error of about
/// 0.006.
const QUERIES: usize = 512;
/// A quantile that fewer samples than this exceed is extrapolated as an exponential tail. The slope
/// comes from the quantiles that this many samples exceed, and eight times as many.
const TAIL_HITS: f64 = 8.0;

impl Calibration {
    pub(super) fn new(partition: &Partition) -> Self {
        let rows = &partition.rows;
        let positions = partition.positions();
        let mut random = Random::stream(partition.seed, rows.len() as u64);
        let picks: Vec<usize> = (0..QUERIES).map(|_| positions[random.below(rows.len())]).collect();
        let per_query =
            parallel::map(QUERIES, QUERIES * rows.len(), |pick| remoteness(partition, picks[pick]));
        Self(DEPTHS.map(|depth| {
            let mut all: Vec<f32> =
                per_query.iter().flat_map(|values| values.iter().take(depth)).copied().collect();
            all.sort_by(|a, b| b.total_cmp(a));
            std::array::from_fn(|halvings| upper_quantile(&all, halvings))
        }))
    }
}

/// The value that a share of 2^−`halvings` of the samples exceed. They are in `descending` order.
fn upper_quantile(descending: &[f32], halvings: usize) -> f32 {
    let at = |hits: f64| {
        descending
            .get((hits as usize).min(descending.len().max(1) - 1))
            .copied()
            .unwrap_or(FARTHEST)
    };
    let hits = descending.len() as f64 / f64::from(1 << halvings);
    if hits >= TAIL_HITS {
        return at(hits);
    }
    let per_halving = (at(TAIL_HITS) - at(8.0 * TAIL_HITS)) / 3.0;
    (at(TAIL_HITS) + per_halving * libm::log2(TAIL_HITS / hits) as f32).min(FARTHEST)
}

/// The logarithm of the remoteness of each neighbour of the row at `position`, the nearest first.
fn remoteness(partition: &Partition, position: usize) -> Vec<f32> {
    let rows = &partition.rows;
    let (mut query, mut noise) = partition.decode(position);
    if partition.metric == Metric::InnerProduct {
        let square = squared_norm(&query);
        let factor = if square > 0.0 { partition.usual_norm() / square.sqrt() } else { 0.0 };
        query.iter_mut().for_each(|value| *value *= factor);
        noise *= factor * factor;
    }
    let depth = DEPTHS[DEPTHS.len() - 1];
    let mut probe = Probe::new(partition, &query, depth + 1, Effort::CALIBRATION);
    probe.read_lists(&Filter::new(rows, &Search::nearest(depth), 1));
    let squared_distances: Vec<f32> =
        probe.squares().iter().map(|square| (square - noise).max(0.0)).collect();
    let mut ranking = Ranking::new(&squared_distances, &partition.extents, partition.metric);
    let mut list_remoteness = vec![0.0; squared_distances.len()];
    let mut rows_before = 0;
    for (list, factor) in (0..).map_while(|rank| ranking.get(rank)) {
        list_remoteness[list] = rows_before as f32 * factor;
        rows_before += rows.list_len(list);
    }
    let others = probe.finish().into_iter().filter(|hit| hit.position != position);
    others
        .map(|hit| libm::logf(list_remoteness[rows.list(hit.position)]).clamp(0.0, FARTHEST))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exponential_tail_is_followed_past_its_sample() {
        let descending =
            Vec::from_iter((1..=4096).map(|rank| -0.1 * (rank as f32 / 4096.0).log2()));
        for halvings in [0, 1, 5, 10, 15] {
            let error = upper_quantile(&descending, halvings) - 0.1 * halvings as f32;
            assert!(error.abs() < 0.01 * halvings.max(1) as f32, "{halvings}: {error}");
        }
    }
}
