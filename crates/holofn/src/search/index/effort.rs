//! Turns a target recall into the rules by which a search stops. The index is an inverted file
//! (IVF), and these rules take the place of a fixed number of lists to probe.
//!
//! The calibrated reach holds for queries that are distributed like the rows. Three safeguards
//! cover other queries. First, a search continues while many of its best hits come from the lists
//! that it read last. Second, it reads any further lists that would be expected to hold too many
//! neighbours if their rows were isotropic around their centres. Third, it reads every row that
//! passes a filter if the filter rejects unusually many rows near the query.

use super::partition::Partition;
use super::reach::Ranking;
use crate::search::rows::{Filter, Rows};

/// The share of the allowed misses that is budgeted for lists that are not read.
const LIST_MISSES: f64 = 0.7;
/// The share of the allowed misses that is budgeted for screening by the sign plane. Only a row
/// right at the cost limit is lost with that probability, so screening loses far fewer, and the two
/// shares can add up to more than 1.
const SIGN_MISSES: f64 = 0.4;
/// The share of the allowed misses that the unread lists may be expected to hold if their rows are
/// isotropic. It is small because real rows are not.
const ISOTROPIC_MISSES: f64 = 0.25;
/// A search continues while the share of its best hits that came from the later half of the rows
/// read is more than this many times the allowed miss rate.
const LATE_HITS_PER_MISS: f64 = 4.0;
/// The cap on that share. If the ranking of the lists were uninformative, it would be one half. A
/// single late hit never prolongs a search, whatever its share.
const MAX_LATE_SHARE: f64 = 0.15;
/// Fewer rows than this are read in a few microseconds, so nothing is skipped.
pub(super) const FEW_ROWS: usize = 2048;
/// A list is ignored if its mean cost is this many standard deviations above the cost limit. A
/// normal cost falls that far below its mean with a probability of about 3e-7.
const NEGLIGIBLE_DEVIATIONS: f32 = 5.0;
/// The test of a filter goes through the nearest lists until this many of their rows are expected
/// to have passed.
const FILTER_TEST_ROWS: f64 = 40.0;
/// A filter fails that test if the count of passing rows falls short by this many binomial standard
/// deviations. By the normal approximation, chance does that about once in 2,000 tests.
const FILTER_TEST_DEVIATIONS: f64 = 3.3;
/// The screening margin of an exhaustive search, in standard deviations. A normal error is this
/// large with a probability of about 1e-12.
const EXHAUSTIVE_MARGIN: f32 = 7.0;
/// The screening margin while calibrating, in standard deviations. It is narrower so that the many
/// calibration queries, which read every list, score fewer rows in full.
const CALIBRATION_MARGIN: f32 = 2.0;

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The largest remoteness of a list that is read in any case.
    pub(super) reach: f32,
    /// The share of the best rows that must be from the later half for a search to go on.
    pub(super) late_share: f32,
    /// The share of the best rows that the unread lists may be expected to hold.
    isotropic_share: f32,
    /// The standard deviations by which the signs must rule a row out.
    pub(super) margin: f32,
    /// The square root of the number of components.
    sqrt_dim: f32,
}

/// The upper quantile of the standard normal for a `chance` below 1/2, to within 0.003 (Abramowitz
/// and Stegun, 26.2.22). The exact quantile would take a twentieth of the time of a search.
fn deviations(chance: f64) -> f32 {
    let root = (-2.0 * libm::log(chance)).sqrt();
    (root - (2.30753 + 0.27061 * root) / (1.0 + root * (0.99229 + 0.04481 * root))) as f32
}

impl Effort {
    /// Reads every list.
    const ALL: Self = Self {
        reach: f32::INFINITY,
        late_share: 0.0,
        isotropic_share: 0.0,
        margin: EXHAUSTIVE_MARGIN,
        sqrt_dim: 1.0,
    };
    pub(super) const CALIBRATION: Self = Self { margin: CALIBRATION_MARGIN, ..Self::ALL };

    /// The effort to find the `k` nearest of the `passing` rows that a filter admits, with this
    /// `recall`.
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
            late_share: (LATE_HITS_PER_MISS * miss).min(MAX_LATE_SHARE) as f32,
            isotropic_share: (ISOTROPIC_MISSES * miss) as f32,
            margin: deviations(SIGN_MISSES * miss),
            sqrt_dim: (dim as f32).sqrt(),
        }
    }

    /// Picks the unread `lists` that are likeliest to hold a row whose cost is below `limit`, until
    /// the others are expected to hold few enough of the `k` best. `squares` are the query's
    /// squared distances from the centres.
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
            self.sqrt_dim * (square + extent.mean_cost(partition.metric) - limit)
                / spread.max(f32::MIN_POSITIVE)
        });
        let deviations: Vec<f32> = deviations.collect();
        let expected = |list: usize| {
            let chance = 0.5 * libm::erfcf(deviations[list] * std::f32::consts::FRAC_1_SQRT_2);
            (chance * partition.rows.list_len(list) as f32, list)
        };
        let mut likely: Vec<(f32, usize)> =
            lists.filter(|&list| deviations[list] < NEGLIGIBLE_DEVIATIONS).map(expected).collect();
        let mut allowed = self.isotropic_share * k as f32;
        if likely.iter().map(|&(count, _)| count).sum::<f32>() <= allowed {
            return Vec::new();
        }
        likely.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let is_spared = |entry: &&(f32, usize)| {
            allowed -= entry.0;
            allowed >= 0.0
        };
        likely.iter().skip_while(is_spared).map(|&(_, list)| list).collect()
    }
}

/// Whether a filter passes clearly fewer of the rows of a query's first lists than of all rows.
pub(super) fn leaves_out_surroundings(filter: &Filter, rows: &Rows, ranking: &mut Ranking) -> bool {
    let share = filter.max_passing as f64 / rows.len() as f64;
    let mut expected = 0.0;
    let mut passing = 0.0;
    for (list, _) in (0..).map_while(|rank| ranking.get(rank)).take_while(|_| !filter.passes_all())
    {
        let positions =
            rows.chunks_of(list).flat_map(|(first, chunk)| first..first + chunk.ids.len());
        passing += positions.filter(|&position| filter.admits(position)).count() as f64;
        expected += share * rows.list_len(list) as f64;
        if passing < expected - FILTER_TEST_DEVIATIONS * (expected * (1.0 - share)).sqrt() {
            return true;
        } else if expected >= FILTER_TEST_ROWS {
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
