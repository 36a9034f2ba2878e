//! The samples and the smoothing that a least-squares fit keeps, to estimate its standard
//! deviation.
#![cfg_attr(not(feature = "solve"), expect(dead_code))]

use std::sync::OnceLock;

pub(crate) struct Evidence<F> {
    pub(crate) points: Vec<f64>,
    /// The values, less their mean.
    pub(crate) targets: Vec<f64>,
    pub(crate) smoothing: Smoothing,
    /// A scale factor, and bootstrap draws of the error of the fit divided by that factor. They are
    /// drawn on first use.
    pub(crate) errors: OnceLock<(f64, Vec<F>)>,
}

/// The regularization that cross-validation chose.
#[derive(Clone, Copy)]
pub(crate) enum Smoothing {
    /// The ridge of a direct fit.
    Ridge(f64),
    /// The number of steps after which conjugate gradients stopped.
    Steps(usize),
}
