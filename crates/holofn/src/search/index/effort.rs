//! How much a search reads for a recall.
//!
//! The calibrated reach holds for queries like the rows. Three guards serve the others. A search goes
//! on while it still finds much. It reads the lists that would hold too many finds if their rows lay
//! evenly around their centres. And it reads all that a filter passes, if that leaves out the query's
//! surroundings.

use super::partition::Partition;
use super::reach::Ranking;
use crate::search::rows::{Filter, Rows};

/// The shares of the allowed misses that go to unread lists and to the signs. A row is lost to its
/// signs with that chance only if it is right at the limit, so they lose far fewer.
const LIST_MISSES: f64 = 0.7;
const SIGN_MISSES: f64 = 0.4;
/// The share that lists of evenly spread rows may be expected to hold. Real rows are less even.
const EVEN_MISSES: f64 = 0.25;
/// A search goes on while the later half of its rows gave so many times the allowed misses, or this
/// share of its finds. Where the ranking says nothing, they give half.
const LATE_HITS: (f64, f64) = (4.0, 0.15);
/// Fewer rows than this are read in a few microseconds, so nothing is skipped.
pub(super) const FEW_ROWS: usize = 2048;
/// A list that is more standard deviations than this from holding a find is not even weighed.
const HOPELESS: f32 = 5.0;
/// A filter is watched until so many rows should have passed it. It leaves out the query's surroundings
/// if they fall short by so many standard deviations.
const SURROUNDINGS: (f64, f64) = (40.0, 3.3);

#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub(super) reach: f32,
    /// The share of the best rows that must be from the later half for a search to go on.
    pub(super) late_share: f32,
    /// The share of the best rows that the unread lists may be expected to hold.
    even_share: f32,
    /// The standard deviations by which the signs must rule a row out.
    pub(super) margin: f32,
    /// The root of the number of components.
    root: f32,
}

/// The standard deviations that a normal exceeds with a chance below 1/2, to 0.003 (Abramowitz and
/// Stegun, 26.2.22). The exact quantile would take a twentieth of a search.
fn deviations(chance: f64) -> f32 {
    let root = (-2.0 * libm::log(chance)).sqrt();
    (root - (2.30753 + 0.27061 * root) / (1.0 + root * (0.99229 + 0.04481 * root))) as f32
}

impl Effort {
    /// The chance of so large an error is about 1e-12.
    const ALL: Self =
        Self { reach: f32::INFINITY, late_share: 0.0, even_share: 0.0, margin: 7.0, root: 1.0 };
    pub(super) const CALIBRATION: Self = Self { margin: 2.0, ..Self::ALL };

    /// For the `k` nearest of the rows that a filter passes, which have `dim` components.
    pub(super) fn new(
        partition: &Partition,
        dim: usize,
        k: usize,
        recall: f64,
        passing: usize,
    ) -> Self {
        let miss = 1.0 - recall;
        let may_skip = |_: &_| miss > 0.0 && passing >= FEW_ROWS;
        let Some(calibration) = partition.calibration.as_deref().filter(may_skip) else {
            return Self::ALL;
        };
        let depth = k as f64 * partition.rows.len() as f64 / passing as f64;
        Self {
            reach: calibration.reach(depth, LIST_MISSES * miss),
            late_share: (LATE_HITS.0 * miss).min(LATE_HITS.1) as f32,
            even_share: (EVEN_MISSES * miss) as f32,
            margin: deviations(SIGN_MISSES * miss),
            root: (dim as f32).sqrt(),
        }
    }

    /// Those of the unread `lists` that are likeliest to beat a `limit`, so that the others are expected
    /// to hold few enough of the `k` best. `squares` are the query's squared distances from the centres.
    pub(super) fn likely_lists(
        &self,
        partition: &Partition,
        squares: &[f32],
        lists: impl Iterator<Item = usize>,
        limit: f32,
        k: usize,
    ) -> Vec<usize> {
        // A residual's cosine with the query has a variance of one over the number of components.
        let deviations = squares.iter().zip(&*partition.extents).map(|(square, extent)| {
            let spread = 2.0 * extent.radius * square.sqrt();
            self.root * (square + extent.mean_cost(partition.metric) - limit)
                / spread.max(f32::MIN_POSITIVE)
        });
        let deviations: Vec<f32> = deviations.collect();
        let expected = |list: usize| {
            let chance = 0.5 * libm::erfcf(deviations[list] * std::f32::consts::FRAC_1_SQRT_2);
            (chance * partition.rows.list_len(list) as f32, list)
        };
        let mut likely: Vec<(f32, usize)> =
            lists.filter(|&list| deviations[list] < HOPELESS).map(expected).collect();
        let mut allowed = self.even_share * k as f32;
        if likely.iter().map(|own| own.0).sum::<f32>() <= allowed {
            return Vec::new();
        }
        likely.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let is_spared = |own: &&(f32, usize)| {
            allowed -= own.0;
            allowed >= 0.0
        };
        likely.iter().skip_while(is_spared).map(|own| own.1).collect()
    }
}

/// Whether a filter passes clearly fewer of the rows of a query's first lists than of all rows.
pub(super) fn leaves_out_surroundings(filter: &Filter, rows: &Rows, ranking: &mut Ranking) -> bool {
    let share = filter.most as f64 / rows.len() as f64;
    let mut expected = 0.0;
    let mut passing = 0.0;
    for (list, _) in (0..).map_while(|rank| ranking.get(rank)).take_while(|_| !filter.passes_all())
    {
        let positions =
            rows.chunks_of(list).flat_map(|(first, chunk)| first..first + chunk.ids.len());
        passing += positions.filter(|&position| filter.admits(position)).count() as f64;
        expected += share * rows.list_len(list) as f64;
        if passing < expected - SURROUNDINGS.1 * (expected * (1.0 - share)).sqrt() {
            return true;
        } else if expected >= SURROUNDINGS.0 {
            break;
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::normal_quantile;

    #[test]
    fn deviations_are_the_normal_quantiles() {
        for chance in [0.4, 0.02, 1e-4] {
            assert!((f64::from(deviations(chance)) + normal_quantile(chance)).abs() < 0.003);
        }
    }
}
