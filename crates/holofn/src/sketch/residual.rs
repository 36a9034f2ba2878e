//! What is left of a column once a few others have predicted it. A broken relation shows there long
//! before it shows in any pair of thresholds.
//!
//! Columns enter as normal scores, and the predictors are chosen by forward selection. A fit suits
//! its own sample better than other rows, which would look like a change when that sample is one of
//! the sides. So there are few predictors for the rows, and each must be far beyond chance.

use crate::numeric::{add_scaled, dot, mean};

pub(crate) const MAX_PREDICTORS: usize = 6;
/// The correlations of more columns than this would take seconds.
pub(super) const MAX_COLUMNS: usize = 256;
/// With k predictors and n rows, a residual's spread is underestimated by about k/√n standard
/// errors.
const PREDICTORS_PER_ROOT_OF_ROWS: f64 = 0.2;
/// A residual needs this many complete rows, since fewer cannot place the edges of its tails.
const FEWEST_ROWS: usize = 100;
/// The squared t-statistic that a predictor needs.
const LEAST_EVIDENCE: f64 = 20.0;
/// The share of the remaining variance that a predictor must explain to be worth its time.
const LEAST_GAIN: f64 = 0.02;
/// The shares below the lower thresholds, and above the upper ones.
pub(crate) const TAILS: [f64; 5] = [0.004, 0.015, 0.05, 0.15, 0.35];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Residual {
    /// Columns and the factors of their scores. The first is the one that is predicted, and the
    /// others follow by their size.
    pub(crate) parts: Vec<(usize, f64)>,
    /// Ascending: one for each lower tail, and then one for each upper tail.
    pub(crate) edges: Vec<f64>,
}

/// Fits a residual for each column that the others predict. Each entry of `scores` is a column's
/// index and the normal score of each of its rows, which is NaN for a missing cell.
pub(super) fn fit(scores: &[(usize, Vec<f64>)]) -> Vec<Residual> {
    let centred: Vec<Vec<f64>> = scores.iter().map(|(_, column)| centre(column)).collect();
    let mut products = vec![vec![0.0; scores.len()]; scores.len()];
    for a in 0..scores.len() {
        holofn_kernels::parallel::checkpoint();
        for b in 0..=a {
            products[a][b] = dot(&centred[a], &centred[b]);
            products[b][a] = products[a][b];
        }
    }
    let of_column = |target: usize| {
        let rows = scores[target].1.iter().filter(|score| !score.is_nan()).count() as f64;
        let mut parts = select(&products, target, rows);
        (parts.len() > 1).then_some(())?;
        parts[1..].sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let mut values = vec![0.0; scores[target].1.len()];
        parts.iter().for_each(|&(place, factor)| add_scaled(&mut values, factor, &scores[place].1));
        values.retain(|value| !value.is_nan());
        values.sort_unstable_by(f64::total_cmp);
        (values.len() >= FEWEST_ROWS).then_some(())?;
        // An edge at one of the sample's own values would keep that value out of the tail.
        let rank = |share: f64| (share * values.len() as f64).ceil() as usize;
        let between = |rank: usize| values[rank - 1].midpoint(values[rank]);
        let lower = TAILS.iter().map(|&share| between(rank(share)));
        let upper = TAILS.iter().rev().map(|&share| between(values.len() - rank(share)).next_up());
        let parts = parts.into_iter().map(|(place, factor)| (scores[place].0, factor)).collect();
        Some(Residual { parts, edges: lower.chain(upper).collect() })
    };
    (0..scores.len()).filter_map(of_column).collect()
}

/// Subtracts the mean. A missing score is taken to be the mean.
fn centre(scores: &[f64]) -> Vec<f64> {
    let present: Vec<f64> = scores.iter().copied().filter(|score| !score.is_nan()).collect();
    let mean = mean(&present);
    scores.iter().map(|score| if score.is_nan() { 0.0 } else { score - mean }).collect()
}

/// The combination that is the residual of `target`, by Gram–Schmidt on the matrix of `products`.
fn select(products: &[Vec<f64>], target: usize, rows: f64) -> Vec<(usize, f64)> {
    /// A column is collinear with the chosen ones if less than this share of its variance is left.
    const INDEPENDENT: f64 = 1e-6;
    let len = products.len();
    let unit = |column: usize| Vec::from_iter((0..len).map(|other| f64::from(other == column)));
    // For each chosen direction: its factors, and its product with each column.
    let mut basis: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
    let mut squares: Vec<f64> = (0..len).map(|column| products[column][column]).collect();
    let mut overlaps = products[target].clone();
    let mut factors = unit(target);
    let most = MAX_PREDICTORS.min((PREDICTORS_PER_ROOT_OF_ROWS * rows.sqrt()) as usize);
    while basis.len() < most {
        let is_left = |column: usize| squares[column] > INDEPENDENT * products[column][column];
        let gain = |column: usize| overlaps[column].powi(2) / squares[column] / squares[target];
        let candidates =
            (0..len).filter(|&column| column != target && is_left(column) && is_left(target));
        let best = candidates.max_by(|&a, &b| gain(a).total_cmp(&gain(b)));
        let Some(best) = best.filter(|&best| gain(best) >= LEAST_GAIN.max(LEAST_EVIDENCE / rows))
        else {
            break;
        };
        let mut direction = unit(best);
        let mut along = products[best].clone();
        for (earlier, earlier_along) in &basis {
            add_scaled(&mut direction, -earlier_along[best], earlier);
            add_scaled(&mut along, -earlier_along[best], earlier_along);
        }
        let length = squares[best].sqrt();
        direction.iter_mut().chain(&mut along).for_each(|entry| *entry /= length);
        add_scaled(&mut factors, -along[target], &direction);
        add_scaled(&mut overlaps, -along[target], &along);
        squares.iter_mut().zip(&along).for_each(|(square, part)| *square -= part * part);
        basis.push((direction, along));
    }
    let others = (0..len).filter(|&column| column != target && factors[column] != 0.0);
    [target].into_iter().chain(others).map(|column| (column, factors[column])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_is_found_among_idle_columns() {
        let mut random = holofn_bits::Random::new(0);
        let mut columns: Vec<Vec<f64>> =
            (0..6).map(|_| (0..2000).map(|_| random.uniform()).collect()).collect();
        let [sum, first, second, ..] = &mut columns[..] else { unreachable!() };
        for ((sum, first), second) in sum.iter_mut().zip(first).zip(second) {
            *second += *first;
            *sum = 2.0 * *first - *second + 0.01 * *sum;
        }
        let residuals = fit(&Vec::from_iter(columns.into_iter().enumerate()));
        assert!(residuals.iter().map(|residual| residual.parts[0].0).eq([0, 1, 2]));
        for (found, expected) in residuals[0].parts.iter().zip([(0, 1.0), (1, -2.0), (2, 1.0)]) {
            assert!(found.0 == expected.0 && (found.1 - expected.1).abs() < 0.005, "{found:?}");
        }
        assert_eq!(residuals[0].parts.len(), 3);
    }
}
