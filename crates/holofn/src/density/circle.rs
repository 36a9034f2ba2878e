//! Statistics on a circle, as in Mardia and Jupp's *Directional Statistics*.

use std::f64::consts::TAU;

/// The mean direction of places with masses, within half a period of zero, and the length of the
/// mean resultant, which is 1 for a single place and 0 for an even spread.
pub(super) fn circular_mean(masses: impl Iterator<Item = (f64, f64)>, period: f64) -> (f64, f64) {
    let [sine, cosine, total] = masses.fold([0.0; 3], |sums, (x, mass)| {
        let (sine, cosine) = libm::sincos(TAU * (x / period));
        [sums[0] + mass * sine, sums[1] + mass * cosine, sums[2] + mass]
    });
    (libm::atan2(sine, cosine) / TAU * period, libm::hypot(sine, cosine) / total)
}

/// Reduces a difference to within half a period of zero, which is the shorter way around.
pub(super) fn wrapped(difference: f64, period: f64) -> f64 {
    difference - period * (difference / period).round()
}
