use crate::numeric::{Scratch, dot};

/// Weights on consecutive windows.
pub(crate) struct Band {
    pub(crate) first: usize,
    pub(crate) weights: Scratch,
}

impl Band {
    pub(crate) fn dot(&self, windows: &[f64]) -> f64 {
        dot(&self.weights, &windows[self.first..])
    }
}
