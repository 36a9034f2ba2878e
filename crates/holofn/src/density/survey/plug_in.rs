//! The width of a kernel, by the improved Sheather–Jones rule of Botev, Grotowski and Kroese,
//! *Kernel density estimation via diffusion*.
//!
//! The best width follows from how rough the density is. The roughness of each order is best
//! measured with a width that follows from the next order. So guess a width for a high order, walk
//! down to the one for the density, and repeat with that as the guess until it stays.
//!
//! A roughness is a sum over pairs of points that depends only on their distance. One histogram of
//! distances therefore serves every order and width, in any number of variables.

use std::f64::consts::PI;

use crate::numeric::add_scaled;

/// The order of the derivative whose roughness starts the recursion.
const HIGHEST_ORDER: usize = 7;
/// The most fixed-point iterations.
const ROUNDS: usize = 50;
/// Standard deviations after which a pair no longer counts. The Gaussian has fallen to exp(−32), or
/// about 1e-14, there.
const REACH: f64 = 8.0;
/// The iteration has converged when the width grows by less than this factor.
const LEAST_GROWTH: f64 = 1.01;

/// For each distance in bins, Σ pᵢpⱼ over the ordered pairs of points that far apart, where p is a
/// point's share of the total weight.
pub(super) struct Pairs {
    pub(super) by_distance: Vec<f64>,
    pub(super) variables: usize,
    /// How many points of equal weight the pairs are worth.
    pub(super) rows: f64,
}

impl Pairs {
    /// The pairs of a histogram of one variable. It is reflected at its ends, so that a bound does
    /// not look rough.
    pub(super) fn of_bins(bins: &[f64], rows: f64) -> Self {
        let len = bins.len();
        let mut gaps = vec![0.0; len];
        let mut sums = vec![0.0; 2 * len];
        for (index, &share) in bins.iter().enumerate().filter(|(_, share)| **share > 0.0) {
            add_scaled(&mut gaps, 2.0 * share, &bins[index..]);
            add_scaled(&mut sums[2 * index + 2..], 2.0 * share, &bins[index + 1..]);
            sums[2 * index + 1] += share * share;
        }
        let gap = |distance: usize| gaps.get(distance).copied().unwrap_or(0.0);
        let mirrored = |d: usize| gap(d) + gap(2 * len - d) + sums[d] + sums[2 * len - d];
        let by_distance = [gaps[0] / 2.0].into_iter().chain((1..2 * len).map(mirrored)).collect();
        Self { by_distance, variables: 1, rows }
    }

    /// The standard deviation, in bins, of the best Gaussian kernel for this many `rows`. It is the
    /// first fixed point from `least` upward, and at most `most`.
    pub(super) fn width(&self, rows: f64, least: f64, most: f64) -> f64 {
        let exponent = 1.0 / (self.variables as f64 + 4.0);
        let for_more_rows = libm::pow(self.rows / rows, exponent);
        let mut width = least;
        let most = most / for_more_rows;
        for _ in 0..ROUNDS {
            let next = self.improved(width).min(most);
            if next < LEAST_GROWTH * width {
                return next.max(least) * for_more_rows;
            }
            width = next;
        }
        width * for_more_rows
    }

    /// One fixed-point iteration: the bandwidth that follows from a pilot `width` for the highest
    /// order.
    fn improved(&self, width: f64) -> f64 {
        let d = self.variables as f64;
        let mut roughness = self.roughness(HIGHEST_ORDER, 2.0 * width * width);
        for order in (2..HIGHEST_ORDER).rev() {
            let power = order as f64 + d / 2.0;
            let of_a_point = (0..order).map(|j| d + 2.0 * j as f64).product::<f64>()
                / libm::pow(2.0 * PI, d / 2.0);
            let wanted =
                2.0 / 3.0 * (1.0 + libm::exp2(-power)) * of_a_point / self.rows / roughness;
            roughness = self.roughness(order, 2.0 * libm::pow(wanted, 1.0 / (power + 1.0)));
        }
        libm::pow(d / libm::pow(4.0 * PI, d / 2.0) / self.rows / roughness, 1.0 / (d + 4.0))
    }

    /// The integral of the squared derivatives of this order, after a Gaussian blur of half the
    /// `variance`. The power of the Laplacian of a Gaussian is that Gaussian times a Laguerre
    /// polynomial.
    fn roughness(&self, order: usize, variance: f64) -> f64 {
        let alpha = self.variables as f64 / 2.0 - 1.0;
        let reach = REACH * variance.sqrt();
        // A blur as wide as the data leaves nothing rough, and the histogram would end too soon.
        if reach.is_nan() || reach > self.by_distance.len() as f64 {
            return f64::MIN_POSITIVE;
        }
        let mut gaussian = 1.0;
        let mut ratio = libm::exp(-0.5 / variance);
        let step = ratio * ratio;
        let mut sum = 0.0;
        for (distance, pairs) in self.by_distance[..reach as usize].iter().enumerate() {
            let z = (distance * distance) as f64 * (0.5 / variance);
            let mut before = 0.0;
            let mut polynomial = 1.0;
            for k in (0..order).map(|k| k as f64) {
                (before, polynomial) = (
                    polynomial,
                    (2.0 * k + 1.0 + alpha - z) * polynomial - k * (k + alpha) * before,
                );
            }
            sum += pairs * gaussian * polynomial;
            gaussian *= ratio;
            ratio *= step;
        }
        let factor =
            libm::pow(2.0 / variance, order as f64) / libm::pow(2.0 * PI * variance, alpha + 1.0);
        (sum * factor).max(f64::MIN_POSITIVE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roughness_is_the_integral_of_the_squared_second_derivative() {
        const SIGMA: f64 = 4.0;
        // Two points of equal weight, six bins apart.
        let mut by_distance = vec![0.0; 64];
        by_distance[0] = 0.5;
        by_distance[6] = 0.5;
        let pairs = Pairs { by_distance, variables: 1, rows: 2.0 };
        let curvature = |x: f64| {
            let z = x / SIGMA;
            (z * z - 1.0) * f64::exp(-z * z / 2.0) / (SIGMA.powi(3) * f64::sqrt(2.0 * PI))
        };
        let square = |x: f64| ((curvature(x) + curvature(x - 6.0)) / 2.0).powi(2);
        let integral: f64 = (-60..60).map(|x: i32| square(f64::from(x))).sum();
        assert!((pairs.roughness(2, 2.0 * SIGMA * SIGMA) / integral - 1.0).abs() < 1e-9);
    }
}
