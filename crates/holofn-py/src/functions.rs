//! The native state behind `holofn.Functions`. That class flattens the arguments and reshapes the
//! results.

use holofn::Encoding;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyMapping;

use crate::boundary::{Floats, Object, Whole, indices, shaped, wholes};
use crate::errors::{OrRaise, warn};
use crate::function::Function;
use crate::space::{Space, ranges};
use crate::threads::unlocked;

#[pyclass(module = "holofn._native", frozen)]
pub struct FunctionList(holofn::Functions);

impl FunctionList {
    fn rows<'py>(&self, py: Python<'py>, width: usize, answers: Vec<f64>) -> PyResult<Object<'py>> {
        shaped(py, answers, &[self.0.len(), width])
    }
}

#[pymethods]
impl FunctionList {
    #[new]
    fn new(py: Python, functions: Vec<PyRef<Function>>) -> PyResult<Self> {
        let functions: Vec<&holofn::Function> =
            functions.iter().map(|function| &function.0).collect();
        unlocked(py, || holofn::Functions::new(functions)).map(Self)
    }

    #[staticmethod]
    fn from_samples(py: Python, space: &Space, points: Floats, values: Floats) -> PyResult<Self> {
        let points = &*points;
        let values = &*values;
        unlocked(py, || holofn::Functions::from_samples(&space.0, points, values)).map(Self)
    }

    #[staticmethod]
    fn from_curves(py: Python, space: &Space, curves: Vec<(Floats, Floats)>) -> PyResult<Self> {
        let curves: Vec<_> = curves.iter().map(|(points, values)| (&**points, &**values)).collect();
        unlocked(py, || holofn::Functions::from_curves(&space.0, &curves)).map(Self)
    }

    #[staticmethod]
    fn empirical(py: Python, space: &Space, samples: Vec<Floats>) -> PyResult<Self> {
        let samples: Vec<&[f64]> = samples.iter().map(|points| &**points).collect();
        unlocked(py, || holofn::Functions::empirical(&space.0, &samples)).map(Self)
    }

    #[getter]
    fn encoding(&self) -> Space {
        Space(self.0.encoding().clone())
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn get(&self, py: Python, index: usize) -> PyResult<Function> {
        unlocked(py, || self.0.get(index)).map(Function)
    }

    fn select(&self, rows: &Object) -> PyResult<Self> {
        self.0.select(&indices(rows, Some(self.0.len()))?).or_raise().map(Self)
    }

    fn mean(&self, py: Python) -> PyResult<Function> {
        unlocked(py, || self.0.mean()).map(Function)
    }

    fn vectors<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let vectors = unlocked(py, || self.0.vectors())?;
        self.rows(
            py,
            vectors.len().checked_div(self.0.len()).unwrap_or(self.0.encoding().dim()),
            vectors,
        )
    }

    fn derivative<'py>(
        &self,
        py: Python<'py>,
        points: Floats,
        orders: Vec<Whole<usize>>,
    ) -> PyResult<Object<'py>> {
        let points = &*points;
        let orders = wholes(orders);
        let values = unlocked(py, || self.0.derivative(points, &orders))?;
        if orders.iter().any(|&order| order > 0) && !self.0.is_empty() {
            let blur = unlocked(py, || self.0.mean())?.end_blur(points, &orders);
            blur.map_or(Ok(()), |blur| warn(py, blur))?;
        }
        self.rows(py, points.len() / self.0.encoding().arity(), values)
    }

    fn integral<'py>(
        &self,
        py: Python<'py>,
        over: Option<&Bound<PyMapping>>,
    ) -> PyResult<Object<'py>> {
        let ranges = ranges(self.0.encoding(), over)?;
        Ok(unlocked(py, || self.0.integral_over(&ranges))?.into_pyarray(py).into_any())
    }

    fn inner<'py>(&self, py: Python<'py>, others: &Self) -> PyResult<Object<'py>> {
        self.rows(py, others.0.len(), unlocked(py, || self.0.inner(&others.0))?)
    }

    fn distances<'py>(&self, py: Python<'py>, others: &Self) -> PyResult<Object<'py>> {
        self.rows(py, others.0.len(), unlocked(py, || self.0.distances(&others.0))?)
    }
}
