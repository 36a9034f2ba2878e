//! Measuring the reach: the index asks a sample of its own rows for their neighbours.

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

/// A recall of 0.9 then has a standard error of about 0.006.
const QUERIES: usize = 512;
/// Below this many hits, the quantiles of a tail are extrapolated from those with eight times as many.
const TAIL_HITS: f64 = 8.0;

impl Calibration {
    pub(super) fn new(partition: &Partition) -> Self {
        let rows = &partition.rows;
        let positions = partition.positions();
        let mut random = Random::stream(partition.seed, rows.len() as u64);
        let picks: Vec<usize> = (0..QUERIES).map(|_| positions[random.below(rows.len())]).collect();
        let needs =
            parallel::map(QUERIES, QUERIES * rows.len(), |pick| remoteness(partition, picks[pick]));
        Self(DEPTHS.map(|depth| {
            let mut all: Vec<f32> =
                needs.iter().flat_map(|own| own.iter().take(depth)).copied().collect();
            all.sort_by(|a, b| b.total_cmp(a));
            std::array::from_fn(|halvings| upper_quantile(&all, halvings))
        }))
    }
}

/// The value that 2⁻ʰ of some `falling` ones exceed.
fn upper_quantile(falling: &[f32], halvings: usize) -> f32 {
    let at = |hits: f64| {
        falling.get((hits as usize).min(falling.len().max(1) - 1)).copied().unwrap_or(FARTHEST)
    };
    let hits = falling.len() as f64 / f64::from(1 << halvings);
    if hits >= TAIL_HITS {
        return at(hits);
    }
    let per_halving = (at(TAIL_HITS) - at(8.0 * TAIL_HITS)) / 3.0;
    (at(TAIL_HITS) + per_halving * libm::log2(TAIL_HITS / hits) as f32).min(FARTHEST)
}

/// The logarithm of the remoteness of each neighbour of a row, the nearest first.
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
    let squares: Vec<f32> =
        probe.squares().iter().map(|square| (square - noise).max(0.0)).collect();
    let mut ranking = Ranking::new(&squares, &partition.extents, partition.metric);
    let mut of_lists = vec![0.0; squares.len()];
    let mut before = 0;
    for (list, factor) in (0..).map_while(|rank| ranking.get(rank)) {
        of_lists[list] = before as f32 * factor;
        before += rows.list_len(list);
    }
    let others = probe.finish().into_iter().filter(|hit| hit.position != position);
    others.map(|hit| libm::logf(of_lists[rows.list(hit.position)]).clamp(0.0, FARTHEST)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exponential_tail_is_followed_past_its_sample() {
        let falling = Vec::from_iter((1..=4096).map(|rank| -0.1 * (rank as f32 / 4096.0).log2()));
        for halvings in [0, 1, 5, 10, 15] {
            let error = upper_quantile(&falling, halvings) - 0.1 * halvings as f32;
            assert!(error.abs() < 0.01 * halvings.max(1) as f32, "{halvings}: {error}");
        }
    }
}
