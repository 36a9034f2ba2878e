//! The immutable state behind `holofn.Centroids`. Each change returns a new copy.

use holofn::hdc;
use holofn_plot::Trial;
use pyo3::prelude::*;

use crate::boundary::{Object, Whole, numbers, shaped};
use crate::errors::{Error, OrRaise};
use crate::ids;
use crate::matrix::BitMatrix;
use crate::stored::{stored_methods, wraps};
use crate::threads::unlocked;

#[pyclass(module = "holofn._native", frozen)]
pub struct Prototypes(hdc::Centroids);
wraps!(Prototypes, frozen hdc::Centroids);

impl Prototypes {
    fn changed(
        &self,
        py: Python,
        change: impl FnOnce(&mut hdc::Centroids) -> holofn::Result<()> + Send,
    ) -> PyResult<Self> {
        unlocked(py, || {
            let mut copy = self.0.clone();
            change(&mut copy).map(|()| Self(copy))
        })
    }
}

stored_methods!(Prototypes, Ok, {
    #[new]
    fn new(dim: Whole<usize>) -> PyResult<Self> {
        hdc::Centroids::new(dim.0).or_raise().map(Self)
    }

    #[getter]
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn classes<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        ids::write(py, self.0.classes().iter())
    }

    #[pyo3(signature = (rows, labels, epochs, weights))]
    fn fitted(
        &self,
        py: Python,
        rows: &Object,
        labels: &Object,
        epochs: Whole<usize>,
        weights: Option<&Object>,
    ) -> PyResult<Self> {
        let rows = BitMatrix::read(rows)?;
        let labels = ids::read(labels)?;
        let weights = match weights {
            Some(weights) => numbers(weights, "the weights")?.0.to_vec(),
            None => vec![1.0; rows.len()],
        };
        self.changed(py, |model| model.partial_fit_weighted(&rows, &labels, &weights, epochs.0))
    }

    fn merged(&self, py: Python, other: &Self) -> PyResult<Self> {
        self.changed(py, |model| model.merge(&other.0))
    }

    fn to_binary(&self, py: Python) -> PyResult<Self> {
        unlocked(py, || self.0.to_binary()).map(Self)
    }

    fn vectors(&self) -> PyResult<BitMatrix> {
        self.0.vectors().or_raise().cloned().map(BitMatrix::wrap)
    }

    /// The accuracy for each dimension and shares of flipped and of stuck bits.
    #[pyo3(signature = (rows, labels, devices, in_classes, seed))]
    fn accuracies(
        &self,
        py: Python,
        rows: &Object,
        labels: &Object,
        devices: Vec<(Whole<usize>, f64, f64)>,
        in_classes: bool,
        seed: Whole<u64>,
    ) -> PyResult<Vec<f64>> {
        let rows = BitMatrix::read(rows)?;
        let labels = ids::read(labels)?;
        let accuracy = |(dim, flipped, stuck): &(Whole<usize>, f64, f64)| {
            let mut faults = hdc::Faults::default();
            faults.dim = Some(dim.0);
            faults.flipped = *flipped;
            faults.stuck = *stuck;
            faults.in_classes = in_classes;
            faults.seed = seed.0;
            self.0.accuracy_with(&faults, &rows, &labels)
        };
        unlocked(py, || devices.iter().map(accuracy).collect::<holofn::Result<_>>())
    }

    fn similarities<'py>(&self, py: Python<'py>, rows: &Object) -> PyResult<Object<'py>> {
        let rows = BitMatrix::read(rows)?;
        shaped(
            py,
            unlocked(py, || self.0.similarities(&rows))?,
            &[rows.len(), self.0.classes().len()],
        )
    }
});

/// Each trial has its dimension, its shares of flipped and of stuck bits, and its accuracy.
#[pyfunction]
pub fn draw_robustness(trials: Vec<(usize, f64, f64, f64)>) -> PyResult<String> {
    let trial = |(dim, flipped, stuck, accuracy)| Trial { dim, flipped, stuck, accuracy };
    let trials: Vec<Trial> = trials.into_iter().map(trial).collect();
    holofn_plot::robustness(&trials).map_err(|error| Error::new_err(error.to_string()))
}
