//! Series of Chebyshev polynomials on [−1, 1].

use std::f64::consts::PI;

use crate::numeric::add_scaled;

/// The zeros of the polynomial of degree `count`, ascending.
pub(super) fn points(count: usize) -> Vec<f64> {
    (0..count).map(|index| -libm::cos(PI * (index as f64 + 0.5) / count as f64)).collect()
}

/// The zeros of Pₙ − `lean`·Pₙ₋₁, ascending. With no lean, they are Gauss's nodes.
pub(super) fn legendre_nodes(count: usize, lean: f64) -> Vec<f64> {
    let value = |x: f64| {
        let step = |(before, own): (f64, f64), n: usize| {
            (own, ((2 * n + 1) as f64 * x * own - n as f64 * before) / (n + 1) as f64)
        };
        let (before, own) = (0..count).fold((0.0, 1.0), step);
        own - lean * before
    };
    let zero = |index: usize| {
        let mut x =
            -libm::cos(PI * (index as f64 + 0.75 + lean / 4.0) / (count as f64 + 0.5 - lean / 2.0));
        (0..6).for_each(|_| x -= value(x) * 2e-7 / (value(x + 1e-7) - value(x - 1e-7)));
        x
    };
    (0..count).map(zero).collect()
}

/// The derivative of this `order` of each of the first `terms` polynomials.
pub(super) fn basis(terms: usize, x: f64, order: usize) -> Vec<f64> {
    let mut lower = vec![0.0; terms];
    for k in 0..=order {
        let mut own = vec![f64::from(k == 0); terms];
        for n in 1..terms {
            let raised = x * own[n - 1] + k as f64 * lower[n - 1];
            own[n] = if n == 1 { raised } else { 2.0 * raised - own[n - 2] };
        }
        lower = own;
    }
    lower
}

/// Replaces each place by the series' value there, by Clenshaw's recurrence.
pub(super) fn evaluate(series: &[f64], places: &mut [f64]) {
    const LANES: usize = 8;
    for places in places.chunks_mut(LANES) {
        let [mut twice, mut next, mut after] = [[0.0; LANES]; 3];
        twice.iter_mut().zip(&*places).for_each(|(twice, x)| *twice = 2.0 * x);
        for coefficient in series[1..].iter().rev() {
            (next, after) =
                (std::array::from_fn(|i| twice[i] * next[i] + (coefficient - after[i])), next);
        }
        places.iter_mut().enumerate().for_each(|(i, x)| *x = *x * next[i] + (series[0] - after[i]));
    }
}

/// The derivative, times a `factor`.
pub(super) fn derivative(series: &[f64], factor: f64) -> Vec<f64> {
    let mut slopes = vec![0.0; series.len() + 1];
    (1..series.len())
        .rev()
        .for_each(|n| slopes[n - 1] = slopes[n + 1] + 2.0 * n as f64 * factor * series[n]);
    slopes[0] /= 2.0;
    slopes.pop();
    slopes
}

/// `start` plus a `factor` times the integral from −1.
pub(super) fn integral(series: &[f64], factor: f64, start: f64) -> Vec<f64> {
    let term = |n: usize| series.get(n).copied().unwrap_or(0.0) * if n == 0 { 2.0 } else { 1.0 };
    let mut sums = vec![0.0; series.len() + 1];
    for n in (1..sums.len()).rev() {
        sums[n] = factor * (term(n - 1) - term(n + 1)) / (2 * n) as f64;
        sums[0] += if n % 2 == 1 { sums[n] } else { -sums[n] };
    }
    sums[0] += start;
    sums
}

/// From values at the [`points`] to the series through them.
pub(super) struct Interpolation(Vec<Vec<f64>>);

impl Interpolation {
    pub(super) fn new(terms: usize) -> Self {
        Self(points(terms).into_iter().map(|x| basis(terms, x, 0)).collect())
    }

    pub(super) fn series(&self, values: &[f64]) -> Vec<f64> {
        // Without its level, a nearly constant function keeps the digits of its detail.
        let (mut series, share) = (vec![0.0; values.len()], 2.0 / values.len() as f64);
        self.0
            .iter()
            .zip(values)
            .for_each(|(row, value)| add_scaled(&mut series, share * (value - values[0]), row));
        series[0] = series[0] / 2.0 + values[0];
        series
    }
}
