use holofn::bits::{self, BitOrder, Match, Random, codebook};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;

use crate::common::{Error, Floats, Object, OrRaise, flat, shaped, stored_methods, unlocked};

fn bit_order(name: &str) -> PyResult<BitOrder> {
    match name {
        "numpy" => Ok(BitOrder::Numpy),
        "faiss" => Ok(BitOrder::Faiss),
        _ => Err(Error::new_err(format!("the bit order is numpy or faiss, not {name:?}"))),
    }
}

/// A ±1 vector, one bit per component.
#[pyclass(module = "holofn", frozen, eq)]
#[derive(PartialEq)]
pub struct BitVector(pub bits::BitVector);

#[pymethods]
impl BitVector {
    #[new]
    fn new(signs: Floats) -> PyResult<Self> {
        let values = flat(&signs);
        if signs.ndim() != 1 || values.iter().any(|sign| sign.abs() != 1.0) {
            return Err(Error::new_err("signs must be a list of +1 and -1"));
        }
        bits::BitVector::from_fn(values.len(), |i| values[i] < 0.0).or_raise().map(Self)
    }

    /// Independent, uniform signs.
    #[staticmethod]
    #[pyo3(signature = (dim, *, seed = 0))]
    fn random(dim: usize, seed: u64) -> PyResult<Self> {
        bits::BitVector::random(dim, &mut Random::new(seed)).or_raise().map(Self)
    }

    /// Reads packed bytes, in which a set bit is -1.
    #[staticmethod]
    #[pyo3(signature = (packed, dim = None, order = "numpy"))]
    fn from_packed(
        packed: PyReadonlyArray1<u8>,
        dim: Option<usize>,
        order: &str,
    ) -> PyResult<Self> {
        let bytes = packed.as_array().to_vec();
        bits::BitVector::from_packed(&bytes, dim.unwrap_or(8 * bytes.len()), bit_order(order)?)
            .or_raise()
            .map(Self)
    }

    /// The components as packed bytes.
    #[pyo3(signature = (order = "numpy"))]
    fn to_packed<'py>(&self, py: Python<'py>, order: &str) -> PyResult<Bound<'py, PyArray1<u8>>> {
        Ok(self.0.to_packed(bit_order(order)?).into_pyarray(py))
    }

    /// The number of components.
    #[getter]
    fn dim(&self) -> usize {
        self.0.dim()
    }

    /// The components as +1 and -1.
    fn signs<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<i8>> {
        PyArray1::from_iter(py, self.0.signs())
    }

    /// The product, component by component.
    fn bind(&self, other: &Self) -> PyResult<Self> {
        self.0.bind(&other.0).or_raise().map(Self)
    }

    /// Moves each component `by` places, as numpy.roll does.
    fn rotate(&self, by: isize) -> Self {
        Self(self.0.rotate(by))
    }

    /// Every sign flipped.
    fn negate(&self) -> Self {
        Self(self.0.negate())
    }

    /// The number of components that differ.
    fn hamming(&self, other: &Self) -> PyResult<u32> {
        self.0.hamming(&other.0).or_raise()
    }

    /// The inner product, scaled by 1/D.
    fn inner(&self, other: &Self) -> PyResult<f64> {
        self.0.inner(&other.0).or_raise()
    }

    /// The inner product with a float vector, scaled by 1/D.
    fn inner_floats(&self, values: Floats) -> PyResult<f64> {
        self.0.inner_floats(&flat(&values)).or_raise()
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.0).replacen("Bits", "BitVector", 1)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Object<'py>, (Object<'py>, usize))> {
        Ok((
            py.get_type::<Self>().getattr("from_packed")?,
            (self.to_packed(py, "numpy")?.into_any(), self.dim()),
        ))
    }
}

/// Packed vectors back to back: a codebook, or an item memory with exact search.
#[pyclass(module = "holofn", eq, sequence)]
#[derive(PartialEq)]
pub struct BitMatrix(bits::BitMatrix);

fn split<'py>(
    py: Python<'py>,
    matches: &[Match],
    shape: &[usize],
) -> PyResult<(Object<'py>, Object<'py>)> {
    let (indices, distances): (Vec<i64>, Vec<u32>) =
        matches.iter().map(|found| (found.index as i64, found.distance)).unzip();
    Ok((shaped(py, indices, shape)?, shaped(py, distances, shape)?))
}

stored_methods!(BitMatrix, Ok, {
    #[new]
    fn new(dim: usize) -> PyResult<Self> {
        bits::BitMatrix::new(dim).or_raise().map(Self)
    }

    /// A random, level, circular or thermometer codebook.
    #[staticmethod]
    #[pyo3(signature = (kind, count, dim, *, seed = 0))]
    fn codebook(py: Python, kind: &str, count: usize, dim: usize, seed: u64) -> PyResult<Self> {
        let draw = match kind {
            "random" => codebook::random,
            "level" => codebook::level,
            "circular" => codebook::circular,
            "thermometer" => |count, dim, _: &mut Random| codebook::thermometer(count, dim),
            _ => {
                return Err(Error::new_err(format!(
                    "a codebook is random, level, circular or thermometer, not {kind:?}"
                )));
            }
        };
        unlocked(py, || draw(count, dim, &mut Random::new(seed))).map(Self)
    }

    /// Reads rows of packed bytes, in which a set bit is -1.
    #[staticmethod]
    #[pyo3(signature = (packed, dim = None, order = "numpy"))]
    fn from_packed(
        py: Python,
        packed: PyReadonlyArray2<u8>,
        dim: Option<usize>,
        order: &str,
    ) -> PyResult<Self> {
        let (width, order, array) = (packed.shape()[1], bit_order(order)?, packed.as_array());
        let (dim, rows) = (dim.unwrap_or(8 * width), array.as_standard_layout());
        if dim.div_ceil(8) != width {
            return Err(Error::new_err(format!(
                "{dim} components take {} bytes a row, not {width}",
                dim.div_ceil(8)
            )));
        }
        let bytes = rows.as_slice().unwrap_or_default();
        unlocked(py, || bits::BitMatrix::from_packed(bytes, dim, order)).map(Self)
    }

    /// The rows as packed bytes.
    #[pyo3(signature = (order = "numpy"))]
    fn to_packed<'py>(&self, py: Python<'py>, order: &str) -> PyResult<Object<'py>> {
        shaped(py, self.0.to_packed(bit_order(order)?), &[self.0.len(), self.0.dim().div_ceil(8)])
    }

    /// The number of components of each row.
    #[getter]
    fn dim(&self) -> usize {
        self.0.dim()
    }

    /// Appends a row and returns its index.
    fn push(&mut self, row: &BitVector) -> PyResult<usize> {
        self.0.push(&row.0).or_raise()
    }

    /// The majority of the rows. Ties follow a random vector drawn from `tie_seed`.
    #[pyo3(signature = (tie_seed = 0))]
    fn bundle(&self, py: Python, tie_seed: u64) -> PyResult<BitVector> {
        unlocked(py, || bits::bundle(self.0.rows(), tie_seed)).map(BitVector)
    }

    /// The indices and distances of the `k` nearest rows, nearest first.
    fn top_k<'py>(
        &self,
        py: Python<'py>,
        query: &BitVector,
        k: usize,
    ) -> PyResult<(Object<'py>, Object<'py>)> {
        let found = unlocked(py, || self.0.top_k(&query.0, k))?;
        split(py, &found, &[found.len()])
    }

    /// `top_k` for each query, as one row each.
    fn top_k_batch<'py>(
        &self,
        py: Python<'py>,
        queries: &Self,
        k: usize,
    ) -> PyResult<(Object<'py>, Object<'py>)> {
        let found = unlocked(py, || self.0.top_k_batch(&queries.0, k))?;
        split(py, &found.concat(), &[found.len(), k.min(self.0.len())])
    }

    /// The indices and distances of all rows within `radius`, nearest first.
    fn within<'py>(
        &self,
        py: Python<'py>,
        query: &BitVector,
        radius: u32,
    ) -> PyResult<(Object<'py>, Object<'py>)> {
        let found = unlocked(py, || self.0.within(&query.0, radius))?;
        split(py, &found, &[found.len()])
    }

    /// The Hamming distance from each row to each row of `other`.
    fn distances<'py>(&self, py: Python<'py>, other: &Self) -> PyResult<Object<'py>> {
        shaped(py, unlocked(py, || self.0.distances(&other.0))?, &[self.0.len(), other.0.len()])
    }

    /// The inner product of each row with each row of `other`, scaled by 1/D.
    fn inner_products<'py>(&self, py: Python<'py>, other: &Self) -> PyResult<Object<'py>> {
        shaped(
            py,
            unlocked(py, || self.0.inner_products(&other.0))?,
            &[self.0.len(), other.0.len()],
        )
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __getitem__(&self, index: isize) -> PyResult<BitVector> {
        let row = self.0.get(if index < 0 {
            self.0.len().wrapping_add_signed(index)
        } else {
            index as usize
        });
        row.map(|row| BitVector(row.to_vector()))
            .map_err(|_| PyIndexError::new_err(format!("there is no row {index}")))
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.0)
    }
});
