use holofn::bits::{self, Match, Random, codebook};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;

use crate::boundary::{Object, Whole, shaped};
use crate::errors::{Error, OrRaise};
use crate::packed::Packing;
use crate::stored::{stored_methods, wraps};
use crate::threads::{Shared, unlocked};
use crate::vector::BitVector;

/// Packed vectors back to back: a codebook, or an item memory with exact search.
#[pyclass(module = "holofn", frozen, eq, sequence)]
pub struct BitMatrix(Shared<bits::BitMatrix>);
wraps!(BitMatrix, shared bits::BitMatrix);

impl PartialEq for BitMatrix {
    fn eq(&self, other: &Self) -> bool {
        self.value() == other.value()
    }
}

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
    fn new(dim: Whole<usize>) -> PyResult<Self> {
        bits::BitMatrix::new(dim.0).or_raise().map(Self::wrap)
    }

    /// A random, level, circular or thermometer codebook.
    #[staticmethod]
    #[pyo3(signature = (kind, count, dim, *, seed = Whole(0)))]
    fn codebook(
        py: Python,
        kind: &str,
        count: Whole<usize>,
        dim: Whole<usize>,
        seed: Whole<u64>,
    ) -> PyResult<Self> {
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
        unlocked(py, || draw(count.0, dim.0, &mut Random::new(seed.0))).map(Self::wrap)
    }

    /// Reads rows of `packed` bytes, each with `dim` components or all of its bits.
    ///
    /// `order` is "numpy", with the first component in the highest bit as `packbits` has it, or
    /// "faiss", with it in the lowest. A set bit is the sign `set_bit`. FAISS itself, and
    /// `packbits(x > 0)`, mean +1 by it, so pass `set_bit=1` where the signs matter.
    #[staticmethod]
    #[pyo3(signature = (packed, dim = None, order = "numpy", *, set_bit = Whole(-1)))]
    fn from_packed(
        packed: &Object,
        dim: Option<Whole<usize>>,
        order: &str,
        set_bit: Whole<i64>,
    ) -> PyResult<Self> {
        Packing::new(order, set_bit.0)?.read(packed, 2, dim).map(Self::wrap)
    }

    /// The rows as packed bytes, with the `order` and the `set_bit` of `from_packed`.
    #[pyo3(signature = (order = "numpy", *, set_bit = Whole(-1)))]
    fn to_packed<'py>(
        &self,
        py: Python<'py>,
        order: &str,
        set_bit: Whole<i64>,
    ) -> PyResult<Object<'py>> {
        let (rows, packing) = (self.value(), Packing::new(order, set_bit.0)?);
        let bytes = packing.resign(rows.to_packed(packing.order), rows.dim());
        shaped(py, bytes, &[rows.len(), rows.dim().div_ceil(8)])
    }

    /// The number of components of each row.
    #[getter]
    fn dim(&self) -> usize {
        self.value().dim()
    }

    /// Appends a `row` and returns its index.
    fn push(&self, py: Python, row: &BitVector) -> PyResult<usize> {
        self.0.edit(py, |rows| rows.push(&row.0)).or_raise()
    }

    /// The majority of the rows. Ties follow a random vector drawn from `tie_seed`.
    #[pyo3(signature = (tie_seed = Whole(0)))]
    fn bundle(&self, py: Python, tie_seed: Whole<u64>) -> PyResult<BitVector> {
        let rows = self.value();
        unlocked(py, || bits::bundle(rows.rows(), tie_seed.0)).map(BitVector)
    }

    /// The indices and distances of the `k` rows nearest to `query`, nearest first.
    fn top_k<'py>(
        &self,
        py: Python<'py>,
        query: &BitVector,
        k: Whole<usize>,
    ) -> PyResult<(Object<'py>, Object<'py>)> {
        let rows = self.value();
        let found = unlocked(py, || rows.top_k(&query.0, k.0))?;
        split(py, &found, &[found.len()])
    }

    /// `top_k` for each of the `queries`, as one row each.
    fn top_k_batch<'py>(
        &self,
        py: Python<'py>,
        queries: &Self,
        k: Whole<usize>,
    ) -> PyResult<(Object<'py>, Object<'py>)> {
        let (rows, queries) = (self.value(), queries.value());
        let found = unlocked(py, || rows.top_k_batch(&queries, k.0))?;
        split(py, &found.concat(), &[found.len(), k.0.min(rows.len())])
    }

    /// The indices and distances of all rows within `radius` bits of `query`, nearest first.
    fn within<'py>(
        &self,
        py: Python<'py>,
        query: &BitVector,
        radius: Whole<u32>,
    ) -> PyResult<(Object<'py>, Object<'py>)> {
        let rows = self.value();
        let found = unlocked(py, || rows.within(&query.0, radius.0))?;
        split(py, &found, &[found.len()])
    }

    /// The Hamming distance from each row to each row of `other`.
    fn distances<'py>(&self, py: Python<'py>, other: &Self) -> PyResult<Object<'py>> {
        let (rows, other) = (self.value(), other.value());
        shaped(py, unlocked(py, || rows.distances(&other))?, &[rows.len(), other.len()])
    }

    /// The inner product of each row with each row of `other`, scaled by 1/D.
    fn inner_products<'py>(&self, py: Python<'py>, other: &Self) -> PyResult<Object<'py>> {
        let (rows, other) = (self.value(), other.value());
        shaped(py, unlocked(py, || rows.inner_products(&other))?, &[rows.len(), other.len()])
    }

    fn __len__(&self) -> usize {
        self.value().len()
    }

    fn __getitem__(&self, index: isize) -> PyResult<BitVector> {
        let rows = self.value();
        let row = rows.get(if index < 0 {
            rows.len().wrapping_add_signed(index)
        } else {
            index as usize
        });
        row.map(|row| BitVector(row.to_vector()))
            .map_err(|_| PyIndexError::new_err(format!("there is no row {index}")))
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.value())
    }
});
