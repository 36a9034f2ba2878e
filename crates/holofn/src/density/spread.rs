//! A running standard deviation, merged batch by batch as in Chan, Golub and LeVeque's pairwise
//! update.

use crate::numeric::{mean, rms_about};

/// The spread of a stream of numbers, from which a density's length scale follows.
///
/// ```
/// let mut spread = holofn::density::Spread::default();
/// spread.update(&[1.0, 3.0]);
/// spread.update(&[5.0, 7.0]);
/// assert!((spread.standard_deviation() - 5f64.sqrt()).abs() < 1e-12);
/// assert!(spread.length_scale(1) < spread.length_scale(2));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Spread {
    count: f64,
    mean: f64,
    deviation: f64,
}

impl Spread {
    /// Adds numbers.
    pub fn update(&mut self, values: &[f64]) {
        if values.is_empty() {
            return;
        }
        let centre = mean(values);
        let within = rms_about(centre, values);
        self.count += values.len() as f64;
        let share = values.len() as f64 / self.count;
        let gap = centre - self.mean;
        let parts = [
            (1.0 - share).sqrt() * self.deviation,
            share.sqrt() * within,
            (share * (1.0 - share)).sqrt() * gap,
        ];
        self.deviation = parts.into_iter().fold(0.0, libm::hypot);
        self.mean += share * gap;
    }

    /// The standard deviation of the numbers so far.
    pub fn standard_deviation(&self) -> f64 {
        self.deviation
    }

    /// Silverman's rule of thumb, for one of a density's `variables`. The triangle kernel has
    /// standard deviation λ/√6.
    pub fn length_scale(&self, variables: usize) -> f64 {
        0.9 * 6f64.sqrt()
            * self.deviation
            * libm::pow(self.count.max(1.0), -1.0 / (variables as f64 + 4.0))
    }
}
