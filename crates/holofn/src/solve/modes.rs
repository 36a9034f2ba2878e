//! How fast small changes of a solution grow, decay and turn.
//!
//! With its coefficients frozen at one point, a linearized equation has modes exp(λx). A piece that
//! is long against a growing mode damps it instead, at every resolution alike, so that comparing
//! resolutions shows nothing. The methods therefore look at the rates λ themselves.

use holofn_dense::{Lu, eigenvalues};
use num_complex::Complex64;

/// A law, an unknown, the order of a derivative of it, and that derivative's coefficient.
type Term = (usize, usize, usize, f64);

/// The rates λ, which are the eigenvalues of the companion matrix. It is `None` if the laws cannot
/// be solved for the highest derivatives, which have the given `orders`.
pub(super) fn rates(
    orders: &[usize],
    terms: impl IntoIterator<Item = Term>,
) -> Option<Vec<Complex64>> {
    let count = orders.len();
    let size: usize = orders.iter().sum();
    let first = |unknown: usize| orders[..unknown].iter().sum::<usize>();
    let mut leading = vec![0.0; count * count];
    let mut lower = vec![0.0; size * count];
    for (law, unknown, order, value) in terms {
        match order >= orders[unknown] {
            true => leading[law * count + unknown] += value,
            false => lower[(first(unknown) + order) * count + law] -= value,
        }
    }
    // Usually each law leads one unknown, and no factorization is needed.
    let is_diagonal = (0..count * count).all(|at| at % (count + 1) == 0 || leading[at] == 0.0);
    let factors = (!is_diagonal).then(|| Lu::new(&leading, count));
    let mut companion = vec![0.0; size * size];
    (1..size).for_each(|row| companion[row * (size + 1) - size] = 1.0);
    for (column, lower) in lower.chunks(count).enumerate() {
        let solved = factors.as_ref().map(|factors| factors.solve(lower));
        for unknown in (0..count).filter(|&unknown| orders[unknown] > 0) {
            let divided = lower[unknown] / leading[unknown * (count + 1)];
            companion[(first(unknown + 1) - 1) * size + column] =
                solved.as_ref().map_or(divided, |solved| solved[unknown]);
        }
    }
    Some(eigenvalues(companion, size)?.into_iter().map(|[re, im]| Complex64::new(re, im)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_algebraic_unknown_is_eliminated() {
        // With u″ + v = 0 and v + u′ + 6u = 0, λ² − λ − 6 = 0.
        let terms =
            [(0, 0, 2, 1.0), (0, 1, 0, 1.0), (1, 1, 0, 1.0), (1, 0, 1, 1.0), (1, 0, 0, 6.0)];
        let found = rates(&[2, 0], terms).unwrap();
        assert!((found[0] - 3.0).l1_norm() + (found[1] + 2.0).l1_norm() < 1e-14, "{found:?}");
    }
}
