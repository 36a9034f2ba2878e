//! Tail probabilities under the null hypothesis: Fisher's exact test of a 2 × 2 table, and the tail
//! of a sum of squares of correlated normal variables.

use crate::numeric::normal_tails;

/// Above this variance of a count, the normal approximation to the root of the likelihood-ratio
/// statistic is within a few per cent of any tail, and replaces the exact sum.
const EXACT_VARIANCE: f64 = 100.0;
/// The sum of a hypergeometric tail ends where a term falls to this share of the sum.
const NEGLIGIBLE: f64 = 1e-6;
/// The depth at which the continued fraction of the incomplete gamma function is truncated.
const FRACTION_DEPTH: i32 = 100;

/// A 2 × 2 table: for each of two sketches, the rows that meet a condition, and all rows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Counts {
    pub(super) hits: [f64; 2],
    pub(super) rows: [f64; 2],
}

impl Counts {
    pub(super) fn shares(self) -> [f64; 2] {
        [0, 1].map(|side| self.hits[side] / self.rows[side])
    }

    pub(super) fn effect(self) -> f64 {
        let [before, now] = self.shares();
        (now - before).abs()
    }

    pub(super) fn pooled(self) -> f64 {
        (self.hits[0] + self.hits[1]) / (self.rows[0] + self.rows[1])
    }

    /// The standard error of the effect, if nothing changed.
    pub(super) fn standard_error(self) -> f64 {
        (self.pooled() * (1.0 - self.pooled()) * (1.0 / self.rows[0] + 1.0 / self.rows[1])).sqrt()
    }

    pub(super) fn z(self) -> f64 {
        self.effect() / self.standard_error().max(f64::MIN_POSITIVE)
    }

    /// The rows that have the rarer of the two outcomes.
    pub(super) fn minority(self) -> f64 {
        let hits = self.hits[0] + self.hits[1];
        hits.min(self.rows[0] + self.rows[1] - hits)
    }

    /// Fisher's exact test, with the smaller tail doubled.
    pub(super) fn p_value(self) -> f64 {
        // The table is turned so that its first cell is the one above its expectation.
        let high = usize::from(self.shares()[1] > self.shares()[0]);
        let a = self.hits[high];
        let b = self.rows[high] - a;
        let c = self.hits[1 - high];
        let d = self.rows[1 - high] - c;
        let all = a + b + c + d;
        let variance = (a + b) * (c + d) / all * (a + c) / all * (b + d) / all;
        if variance > EXACT_VARIANCE {
            let excess = (a - (a + b) * (a + c) / all - 0.5).max(0.0);
            let deviance = |rows: f64, columns: f64, sign: f64| {
                let expected = rows * columns / all;
                (expected + sign * excess) * libm::log1p(sign * excess / expected) - sign * excess
            };
            let half = deviance(a + b, a + c, 1.0)
                + deviance(a + b, b + d, -1.0)
                + deviance(c + d, a + c, -1.0)
                + deviance(c + d, b + d, 1.0);
            return normal_tails((2.0 * half.max(0.0)).sqrt());
        }
        let first = ln_choose(a + b, a) + ln_choose(c + d, c) - ln_choose(all, a + c);
        let mut term = 1.0;
        let mut sum = 1.0;
        for step in (0..).map(f64::from) {
            term *= (b - step) * (c - step) / ((a + step + 1.0) * (d + step + 1.0));
            sum += term;
            if term <= NEGLIGIBLE * sum {
                break;
            }
        }
        (2.0 * sum * libm::exp(first)).min(1.0)
    }
}

/// The logarithm of a binomial coefficient. The log-gamma functions of huge counts would cancel
/// each other's digits, so Stirling's series gives their difference.
fn ln_choose(n: f64, k: f64) -> f64 {
    const STIRLING_FROM: f64 = 1e6;
    let k = k.min(n - k);
    let rest = n - k;
    let ratio = match rest < STIRLING_FROM {
        true => libm::lgamma(n + 1.0) - libm::lgamma(rest + 1.0),
        false => (rest + 0.5) * libm::log1p(k / rest) + k * (libm::log(n) - 1.0),
    };
    ratio - libm::lgamma(k + 1.0)
}

/// The chance that the squares of correlated standard normals add up to `sum` or more. `traces` are
/// those of their correlation matrix, of its square and of its cube. It is Pearson's chi-squared
/// with three moments (Imhof, "Computing the distribution of quadratic forms in normal variables").
/// At or below the mean, it gives only the bound 1.
pub(super) fn squares_tail(sum: f64, traces: [f64; 3]) -> f64 {
    let freedom = traces[1].powi(3) / traces[2].powi(2);
    let x = freedom + (sum - traces[0]) * traces[1] / traces[2];
    if x <= freedom {
        return 1.0;
    }
    // Legendre's continued fraction for the upper incomplete gamma function, evaluated backward.
    let shape = freedom / 2.0;
    let x = x / 2.0;
    let depth = (0..FRACTION_DEPTH).rev().map(f64::from);
    let fraction =
        depth.fold(x, |below, n| x + 2.0 * n + 1.0 - shape - (n + 1.0) * (n + 1.0 - shape) / below);
    (libm::exp(shape * libm::log(x) - x - libm::lgamma(shape)) / fraction).min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_have_the_tails_of_the_hypergeometric_distribution() {
        // The values are SciPy's, and the last is binomial.
        for (hits, rows, expected) in [
            ([0.0, 12.0], [1e3, 1e3], 4.7234e-04),
            ([3.0, 5.0], [5e1, 1e4], 1.2753e-05),
            ([400.0, 500.0], [1e3, 1e3], 8.4537e-06),
            ([30.0, 0.0], [5e1, 5e1], 3.2091e-12),
            ([40.0, 260.0], [1e4, 2e4], 2.8941e-15),
            ([300.0, 900.0], [1e4, 2e4], 1.9733e-10),
            ([0.0, 9.0], [1e12, 1e11], 8.4820e-10),
        ] {
            let found = Counts { hits, rows }.p_value();
            assert!((found / expected - 1.0).abs() < 0.05, "{hits:?}: {found}");
        }
    }

    #[test]
    fn squares_have_the_tails_of_chi_squared() {
        // Ten independent normals, and ten copies of one.
        assert!((squares_tail(29.588, [10.0; 3]) / 1e-3 - 1.0).abs() < 1e-3);
        assert!((squares_tail(108.276, [10.0, 100.0, 1000.0]) / 1e-3 - 1.0).abs() < 1e-3);
    }
}
