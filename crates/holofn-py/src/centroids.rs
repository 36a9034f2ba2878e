//! The values behind `holofn.Centroids`. Each change gives a new one.

use holofn::hdc;
use pyo3::prelude::*;

use crate::boundary::{Object, Whole, numbers, shaped};
use crate::errors::OrRaise;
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
        let (rows, labels) = (BitMatrix::read(rows)?, ids::read(labels)?);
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

    fn similarities<'py>(&self, py: Python<'py>, rows: &Object) -> PyResult<Object<'py>> {
        let rows = BitMatrix::read(rows)?;
        shaped(
            py,
            unlocked(py, || self.0.similarities(&rows))?,
            &[rows.len(), self.0.classes().len()],
        )
    }
});
