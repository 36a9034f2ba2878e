use crate::numeric::{Scratch, add_scaled, dot};

/// Weights on consecutive windows.
pub(crate) struct Band {
    /// The window that the first weight belongs to.
    pub(crate) first: usize,
    pub(crate) weights: Scratch,
}

impl Band {
    pub(crate) fn dot(&self, windows: &[f64]) -> f64 {
        dot(&self.weights, &windows[self.first..])
    }

    /// This band plus a multiple of another.
    pub(crate) fn plus(&self, factor: f64, other: &Self) -> Self {
        let first = self.first.min(other.first);
        let end = (self.first + self.weights.len()).max(other.first + other.weights.len());
        let mut weights = Scratch::zeros(end - first);
        add_scaled(&mut weights[self.first - first..], 1.0, &self.weights);
        add_scaled(&mut weights[other.first - first..], factor, &other.weights);
        Self { first, weights }
    }
}
