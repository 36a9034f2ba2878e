//! The standard normal distribution.

/// The upper end of the bisection. The mass beyond it is below 1e-15.
const MAX_Z: f64 = 8.0;
/// This many bisections narrow the bracket to below 1e-11.
const BISECTIONS: usize = 40;

/// The chance of lying at least `z` from zero, on either side.
pub(crate) fn normal_tails(z: f64) -> f64 {
    libm::erfc(z.abs() / std::f64::consts::SQRT_2)
}

/// The value below which lies a `share` of the mass, from 1e-15 on. Bisection is slow, but gives
/// the same bits everywhere.
pub(crate) fn normal_quantile(share: f64) -> f64 {
    let tails = 2.0 * share.min(1.0 - share);
    let mut low = 0.0;
    let mut high = MAX_Z;
    for _ in 0..BISECTIONS {
        let middle = f64::midpoint(low, high);
        if normal_tails(middle) > tails { low = middle } else { high = middle }
    }
    low.copysign(share - 0.5)
}
