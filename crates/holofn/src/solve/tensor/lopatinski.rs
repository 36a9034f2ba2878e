//! The Lopatinski condition: how many of the modes that decay from a side its conditions fix.
//!
//! With A(λ) the symbol of the laws, those modes are the contour integrals of λᵏ·A(λ)⁻¹·exp(λx)
//! around their rates. With B(λ) the symbol of the conditions, the count is therefore the rank of
//! the contour integrals of λᵏ·B·A⁻¹, which the trapezoidal rule gives.

use std::f64::consts::TAU;

use holofn_dense::Lu;
use num_complex::Complex64;

use crate::formula::Orders;
use crate::numeric::dot;
use crate::solve::statement::Reading;

/// The nodes of a contour, and its radius relative to the rate. Its error is about 0.01⁸, or ε.
const POINTS: usize = 8;
const RADIUS: f64 = 0.01;
/// A sum below this share of its terms is zero.
const CANCELLED: f64 = 1e-6;
/// The number of moments around each rate, in powers of the distance from it. Three find the modes
/// of a rate that is up to a triple root.
const MOMENTS: u32 = 3;

/// The terms of some `forms` when each derivative is one of the `factors`, as a real system of
/// twice the size: the row, the column, the orders and the value.
pub(super) fn real_terms(
    forms: &[Vec<Reading>],
    factors: &[Complex64],
) -> impl Iterator<Item = (usize, usize, Orders, f64)> {
    let all = (0..).zip(forms).flat_map(|(row, form)| form.iter().map(move |read| (row, read)));
    all.flat_map(move |(row, &Reading { unknown, orders, slope, .. })| {
        let powers = factors.iter().zip(orders).map(|(factor, order)| factor.powu(order as u32));
        let Complex64 { re, im } = powers.product::<Complex64>() * slope;
        let blocks = [(0, 0, re), (0, 1, -im), (1, 0, im), (1, 1, re)];
        blocks.map(|(i, j, value)| (2 * row + i, 2 * unknown + j, orders, value))
    })
}

/// How many of the modes with these `rates` the conditions fix. The `rates` are those along the
/// `axis`, and the `factors` stand for the other derivatives.
pub(super) fn modes_fixed(
    laws: &[Vec<Reading>],
    conditions: &[Vec<Reading>],
    rates: &[Complex64],
    mut factors: Vec<Complex64>,
    axis: usize,
) -> usize {
    let size = 2 * laws.len();
    // Each entry is a sum, and the size of its terms.
    let mut columns = Vec::new();
    let moments = rates.iter().flat_map(|rate| (0..MOMENTS).map(move |power| (rate, power)));
    for (rate, power) in moments {
        let mut sums = vec![vec![(0.0, 0.0); 2 * conditions.len()]; size];
        for turn in (0..POINTS).map(|at| Complex64::cis(TAU * at as f64 / POINTS as f64)) {
            factors[axis] = rate * (1.0 + RADIUS * turn);
            let [a, b] = [laws, conditions].map(|forms| {
                let mut matrix = vec![0.0; 2 * forms.len() * size];
                real_terms(forms, &factors).for_each(|(i, j, _, x)| matrix[i * size + j] += x);
                matrix
            });
            let inverse = Lu::new(&a, size);
            for (index, column) in sums.iter_mut().enumerate() {
                let Complex64 { re, im } =
                    turn.powu(power + 1) * Complex64::I.powu(index as u32 % 2);
                let mut side = vec![0.0; size];
                side[index / 2 * 2..][..2].copy_from_slice(&[re, im]);
                let mode = inverse.solve(&side);
                for (entry, row) in column.iter_mut().zip(b.chunks(size)) {
                    *entry = (entry.0 + dot(row, &mode), entry.1 + dot(row, &mode).abs());
                }
            }
        }
        columns.extend(sums);
    }
    // Gaussian elimination, in which only what has not cancelled can be a pivot.
    let mut rank = 0;
    for row in 0..2 * conditions.len() {
        let share = |at: &usize| columns[*at][row].0.abs() / columns[*at][row].1;
        let kept = (0..columns.len()).filter(|at| share(at) > CANCELLED);
        let Some(best) = kept.max_by(|a, b| share(a).total_cmp(&share(b))) else { continue };
        let pivot = columns.swap_remove(best);
        for column in &mut columns {
            let factor = column[row].0 / pivot[row].0;
            for (entry, other) in column.iter_mut().zip(&pivot) {
                *entry = (entry.0 - factor * other.0, entry.1 + factor.abs() * other.1);
            }
        }
        rank += 1;
    }
    // Writing a complex matrix as a real one doubles its rank.
    rank / 2
}

#[test]
fn a_condition_that_the_decaying_mode_meets_by_itself_fixes_nothing() {
    let place = Default::default();
    let term =
        |order, slope| Reading { unknown: 0, orders: [order, 0, 0], place, value: 0., slope };
    // Of the solutions of u″ = u, exp(−x) decays, and it has u′ + u = 0.
    let law = [vec![term(2, 1.0), term(0, -1.0)]];
    let robin = |share| [vec![term(1, 1.0), term(0, share)]];
    let fixed = |share| modes_fixed(&law, &robin(share), &[-Complex64::ONE], vec![0f64.into()], 0);
    assert_eq!([0.0, 1.0, 2.0].map(fixed), [1, 0, 1]);
}
