//! Series of Chebyshev polynomials on [−1, 1]. See Trefethen, *Approximation Theory and
//! Approximation Practice*.

use std::f64::consts::PI;

use crate::numeric::add_scaled;

/// [`evaluate`] takes this many places at once, so that its recurrence vectorizes.
pub(super) const LANES: usize = 8;

/// The zeros of the polynomial of degree `count`, ascending.
pub(in crate::solve) fn points(count: usize) -> Vec<f64> {
    (0..count).map(|index| -libm::cos(PI * (index as f64 + 0.5) / count as f64)).collect()
}

/// The Legendre polynomials Pₙ₋₁ and Pₙ at `x`.
fn legendre(degree: usize, x: f64) -> (f64, f64) {
    (0..degree).fold((0.0, 1.0), |(lower, value), n| {
        (value, ((2 * n + 1) as f64 * x * value - n as f64 * lower) / (n + 1) as f64)
    })
}

/// The zeros of Pₙ − `radau_share`·Pₙ₋₁, ascending: Gauss's nodes at 0, and Radau's at 1.
pub(in crate::solve) fn legendre_nodes(count: usize, radau_share: f64) -> Vec<f64> {
    /// The step of the central difference for Newton's slope, whose error only slows convergence.
    const STEP: f64 = 1e-7;
    /// Newton's method starts from the asymptotic zeros, so a few steps converge.
    const ITERATIONS: usize = 6;
    let value = |x: f64| {
        let (lower, value) = legendre(count, x);
        value - radau_share * lower
    };
    let zero = |index: usize| {
        let angle = PI * (index as f64 + 0.75 + radau_share / 4.0)
            / (count as f64 + 0.5 - radau_share / 2.0);
        (0..ITERATIONS).fold(-libm::cos(angle), |x, _| {
            x - value(x) * 2.0 * STEP / (value(x + STEP) - value(x - STEP))
        })
    };
    (0..count).map(zero).collect()
}

/// The weights of Gauss's quadrature for a mean, which add up to 1.
pub(in crate::solve) fn gauss_weights(count: usize) -> Vec<f64> {
    let weight = |x: f64| (1.0 - x * x) / (count as f64 * legendre(count, x).0).powi(2);
    legendre_nodes(count, 0.0).into_iter().map(weight).collect()
}

/// The derivative of this `order` of each of the first `terms` polynomials.
pub(in crate::solve) fn basis(terms: usize, x: f64, order: usize) -> Vec<f64> {
    (0..=order).fold(Vec::new(), |lower: Vec<f64>, k| {
        let mut values = vec![f64::from(k == 0); terms];
        for n in 1..terms {
            let raised = x * values[n - 1] + lower.get(n - 1).map_or(0.0, |lower| k as f64 * lower);
            values[n] = if n == 1 { raised } else { 2.0 * raised - values[n - 2] };
        }
        values
    })
}

/// Replaces each place by the series' value there, by Clenshaw's recurrence.
pub(in crate::solve) fn evaluate(series: &[f64], places: &mut [f64]) {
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

/// The series of the derivative, times a `factor`.
pub(in crate::solve) fn derivative(series: &[f64], factor: f64) -> Vec<f64> {
    let mut slopes = vec![0.0; series.len() + 1];
    (1..series.len())
        .rev()
        .for_each(|n| slopes[n - 1] = slopes[n + 1] + 2.0 * n as f64 * factor * series[n]);
    slopes[0] /= 2.0;
    slopes.pop();
    slopes
}

/// `start` plus a `factor` times the integral from −1.
pub(in crate::solve) fn integral(series: &[f64], factor: f64, start: f64) -> Vec<f64> {
    let term = |n: usize| series.get(n).copied().unwrap_or(0.0) * if n == 0 { 2.0 } else { 1.0 };
    let mut sums = vec![0.0; series.len() + 1];
    for n in (1..sums.len()).rev() {
        sums[n] = factor * (term(n - 1) - term(n + 1)) / (2 * n) as f64;
        sums[0] += if n % 2 == 1 { sums[n] } else { -sums[n] };
    }
    sums[0] += start;
    sums
}

/// The discrete cosine transform from values at the [`points`] to the series through them.
pub(in crate::solve) struct Interpolation(Vec<Vec<f64>>);

impl Interpolation {
    pub(in crate::solve) fn new(terms: usize) -> Self {
        Self(points(terms).into_iter().map(|x| basis(terms, x, 0)).collect())
    }

    pub(in crate::solve) fn series(&self, values: &[f64]) -> Vec<f64> {
        // The first value is subtracted, so a nearly constant function keeps its digits.
        let mut series = vec![0.0; values.len()];
        for (row, value) in self.0.iter().zip(values) {
            add_scaled(&mut series, 2.0 / values.len() as f64 * (value - values[0]), row);
        }
        series[0] = series[0] / 2.0 + values[0];
        series
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_calculus_of_a_cubic_matches_its_closed_form() {
        // T₃(x) = 4x³ − 3x, whose integral from −1 is x⁴ − 1.5x² + 0.5.
        let cubic = [0.0, 0.0, 0.0, 1.0];
        for (series, expected) in [
            (cubic.to_vec(), -0.6875),
            (derivative(&cubic, 1.0), -2.25),
            (integral(&cubic, 1.0, 0.0), 0.410_156_25),
        ] {
            let mut value = [0.25];
            evaluate(&series, &mut value);
            assert!((value[0] - expected).abs() < 1e-14, "{series:?}");
        }
    }
}
