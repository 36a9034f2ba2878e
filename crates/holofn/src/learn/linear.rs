//! A model whose scores are linear in a vector of floats.

use std::sync::Arc;

use super::model::Target;

#[derive(Clone)]
pub(crate) struct Linear {
    pub(crate) target: Target,
    /// The weights of one output after those of another.
    pub(crate) weights: Arc<[f32]>,
    pub(crate) biases: Vec<f64>,
}

impl Linear {
    pub(crate) fn write_scores(&self, vector: &[f32], scores: &mut [f64]) {
        let outputs = self.weights.chunks(vector.len()).zip(&self.biases);
        for (score, (weights, bias)) in scores.iter_mut().zip(outputs) {
            *score = bias + wide_dot(weights, vector);
        }
    }
}

/// The terms cancel against the bias, so they are summed in `f64`. Eight partial sums let the
/// compiler use SIMD, in an order that is the same everywhere.
fn wide_dot(a: &[f32], b: &[f32]) -> f64 {
    let mut sums = [0.0; 8];
    let mut add = |a: &[f32], b: &[f32]| {
        sums.iter_mut()
            .zip(a.iter().zip(b))
            .for_each(|(sum, (&a, &b))| *sum += f64::from(a) * f64::from(b));
    };
    let (a, a_rest) = a.as_chunks::<8>();
    let (b, b_rest) = b.as_chunks::<8>();
    a.iter().zip(b).for_each(|(a, b)| add(a, b));
    add(a_rest, b_rest);
    sums.iter().sum()
}
