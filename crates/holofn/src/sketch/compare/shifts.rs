//! Tests for a shift in location: Wilcoxon's rank-sum test for one column, and a sum of squared
//! standardized shifts for a faint shift of many columns together.

use super::events::Sides;
use super::tails::{Counts, squares_tail};
use crate::numeric::{dot, normal_tails};
use crate::sketch::column::PRESENT;

/// A mean is near enough to normal if the smaller side can expect this many rows off the commonest
/// value.
const LEAST_VARIED_ROWS: f64 = 10.0;

fn is_varied(minority: f64, rows: [f64; 2]) -> bool {
    minority * rows[0].min(rows[1]) >= LEAST_VARIED_ROWS * (rows[0] + rows[1])
}

/// The p-value of Wilcoxon's rank-sum test on a column's levels, with ties. `None` if it is too
/// nearly constant for that.
pub(super) fn of_column(sides: &Sides, column: usize) -> Option<f64> {
    let recipe = &sides.design.recipe.columns[column];
    recipe.numbers()?;
    let start = sides.design.starts[column];
    let rows = sides.at(start + PRESENT);
    let all = rows[0] + rows[1];
    let mut below = 0.0;
    let mut rank_sum = 0.0;
    let mut variance = 0.0;
    let mut commonest = 0.0;
    for plane in 0..recipe.planes() {
        let beyond =
            if plane + 1 < recipe.planes() { sides.at(start + plane + 1) } else { [0.0; 2] };
        let [before, now] = [0, 1].map(|side| sides.at(start + plane)[side] - beyond[side]);
        let rank = (below + (before + now) / 2.0) / all - 0.5;
        rank_sum += now * rank;
        variance += (before + now) * rank * rank;
        below += before + now;
        commonest = f64::max(commonest, before + now);
    }
    let variance = variance * rows[0] * rows[1] / (all * (all - 1.0));
    (all > 0.0 && is_varied(all - commonest, rows))
        .then(|| normal_tails(rank_sum / variance.sqrt()))
}

/// The shifts of the columns of one block of the grid. A column's score is the number of its
/// central thresholds that a row has passed, so the pairs' counts give the exact covariances.
pub(super) struct Shifts {
    /// Each column, and its shift in standard errors.
    pub(super) columns: Vec<(usize, f64)>,
    correlations: Vec<Vec<f64>>,
}

impl Shifts {
    pub(super) fn new(sides: &Sides, block: &[(usize, Vec<u32>)]) -> Self {
        let all = sides.rows[0] + sides.rows[1];
        let counts = |component: usize| Counts { hits: sides.at(component), rows: sides.rows };
        let share = |plane: u32| counts(plane as usize).pooled();
        let is_kept = |(_, planes): &&(usize, Vec<u32>)| {
            planes.iter().any(|&plane| is_varied(counts(plane as usize).minority(), sides.rows))
        };
        let kept: Vec<_> = block.iter().filter(is_kept).collect();
        let covariance = |first: usize, second: usize| -> f64 {
            let of_planes = |a: u32, b: u32| {
                let both = match first == second {
                    true => share(a).min(share(b)),
                    false => {
                        (share(a) + share(b) - counts(sides.design.terms.pair(a, b)).pooled()) / 2.0
                    }
                };
                both - share(a) * share(b)
            };
            kept[first]
                .1
                .iter()
                .map(|&a| kept[second].1.iter().map(|&b| of_planes(a, b)).sum::<f64>())
                .sum()
        };
        let spreads: Vec<f64> =
            (0..kept.len()).map(|place| covariance(place, place).sqrt()).collect();
        let mut correlations = vec![vec![1.0; kept.len()]; kept.len()];
        for first in 0..kept.len() {
            for second in 0..first {
                correlations[first][second] =
                    covariance(first, second) / (spreads[first] * spreads[second]);
                correlations[second][first] = correlations[first][second];
            }
        }
        let error = (all * all / (all - 1.0) / (sides.rows[0] * sides.rows[1])).sqrt();
        let shift = |((column, planes), spread): (&&(usize, Vec<u32>), &f64)| {
            let changes = planes.iter().map(|&plane| counts(plane as usize).shares());
            (*column, changes.map(|[before, now]| now - before).sum::<f64>() / (spread * error))
        };
        Self { columns: kept.iter().zip(&spreads).map(shift).collect(), correlations }
    }

    /// The p-value of the sum of the squared shifts of some columns. The test is most powerful if
    /// the columns shift along their correlation, or are uncorrelated. It is `None` for fewer than
    /// two columns.
    pub(super) fn p_value(&self, is_included: impl Fn(usize) -> bool) -> Option<f64> {
        let places: Vec<usize> =
            (0..self.columns.len()).filter(|&place| is_included(self.columns[place].0)).collect();
        (places.len() > 1).then_some(())?;
        let row = |&a: &usize| places.iter().map(|&b| self.correlations[a][b]).collect();
        let matrix: Vec<Vec<f64>> = places.iter().map(row).collect();
        let mut traces = [places.len() as f64, 0.0, 0.0];
        for first in &matrix {
            traces[1] += dot(first, first);
            traces[2] += matrix
                .iter()
                .zip(first)
                .map(|(second, entry)| entry * dot(first, second))
                .sum::<f64>();
        }
        Some(squares_tail(places.iter().map(|&place| self.columns[place].1.powi(2)).sum(), traces))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::sketch::Sketch;
    use crate::table::Table;

    #[test]
    fn the_rank_sum_test_of_two_values_is_the_chi_squared_test() {
        let table = |ones: usize| {
            let values: Vec<f64> = (0..100).map(|row| f64::from(row < ones)).collect();
            Table::new().with_numbers("x", values).unwrap()
        };
        let mut before = Sketch::new(&table(40), Options::default()).unwrap();
        let mut now = before.empty();
        before.update(&table(40)).unwrap();
        now.update(&table(60)).unwrap();
        let counts = [before.counts(), now.counts()];
        let sides = Sides { design: &before.design, counts, rows: [100.0; 2] };
        // Pearson's χ² of this 2 × 2 table is 8, and z² = χ²·(n − 1)/n.
        let expected = normal_tails(f64::sqrt(8.0 * 199.0 / 200.0));
        assert!((of_column(&sides, 0).unwrap() / expected - 1.0).abs() < 1e-9);
    }
}
