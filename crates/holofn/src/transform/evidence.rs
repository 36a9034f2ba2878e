//! What a least-squares fit keeps, so that it can say how sure it is.
#![cfg_attr(not(feature = "solve"), expect(dead_code))]

use std::sync::OnceLock;

pub(crate) struct Evidence<F> {
    pub(crate) points: Vec<f64>,
    /// The values, less their mean.
    pub(crate) targets: Vec<f64>,
    pub(crate) smoothing: Smoothing,
    /// Errors that such a fit might have made, after the unit that they are in.
    pub(crate) errors: OnceLock<(f64, Vec<F>)>,
}

/// What cross-validation chose.
#[derive(Clone, Copy)]
pub(crate) enum Smoothing {
    Ridge(f64),
    /// Of conjugate gradients.
    Steps(usize),
}
