//! The standard normal distribution.

/// The chance of lying at least `z` from zero, on either side.
pub(crate) fn normal_tails(z: f64) -> f64 {
    libm::erfc(z.abs() / std::f64::consts::SQRT_2)
}

/// The value below which lies a `share` of the mass, from 1e-15 on. Bisection is slow, but gives
/// the same bits everywhere.
pub(crate) fn normal_quantile(share: f64) -> f64 {
    let tails = 2.0 * share.min(1.0 - share);
    let mut low = 0.0;
    let mut high = 8.0;
    for _ in 0..40 {
        let middle = f64::midpoint(low, high);
        if normal_tails(middle) > tails { low = middle } else { high = middle }
    }
    low.copysign(share - 0.5)
}
