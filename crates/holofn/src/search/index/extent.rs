//! Running statistics of the rows of a list.

use super::metric::Metric;

/// The count and the moments of the rows that were added to a list.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    pub(crate) count: f32,
    /// The root mean square distance of the rows from the centre.
    pub(crate) radius: f32,
    /// The mean squared norm of the rows.
    pub(crate) square: f32,
}

impl Extent {
    pub(super) fn add(&mut self, squared_distance: f32, square: f32) {
        self.count += 1.0;
        let before = self.radius * self.radius;
        self.radius = (before + (squared_distance - before) / self.count).sqrt();
        self.square += (square - self.square) / self.count;
    }

    /// The mean cost of a row of the list, less the query's squared distance from the centre.
    #[inline]
    pub(super) fn mean_cost(self, metric: Metric) -> f32 {
        self.radius * self.radius - if metric == Metric::InnerProduct { self.square } else { 0.0 }
    }
}
