//! The size of a list.

use super::metric::Metric;

/// What the rows that came to a list have in common.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    pub(crate) count: f32,
    /// Their root mean square distance from the centre.
    pub(crate) radius: f32,
    /// Their mean squared norm.
    pub(crate) square: f32,
}

impl Extent {
    pub(super) fn add(&mut self, squared_distance: f32, square: f32) {
        self.count += 1.0;
        let before = self.radius * self.radius;
        self.radius = (before + (squared_distance - before) / self.count).sqrt();
        self.square += (square - self.square) / self.count;
    }

    /// What a row costs on average, beyond the squared distance of the centre.
    #[inline]
    pub(super) fn mean_cost(self, metric: Metric) -> f32 {
        self.radius * self.radius - if metric == Metric::InnerProduct { self.square } else { 0.0 }
    }
}
