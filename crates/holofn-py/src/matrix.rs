use std::sync::Arc;

use holofn::bits::{self, Match, Random, codebook};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;

use crate::boundary::{Object, Whole, convert, indices, numbers, shaped};
use crate::errors::{Error, OrRaise};
use crate::packed::Packing;
use crate::seeds::seeded;
use crate::stored::{stored_methods, wraps};
use crate::threads::{Shared, unlocked};
use crate::vector::BitVector;

/// Packed vectors back to back, with exact search. Its `rows` are a list of vectors, or a
/// matrix of +1 and -1. With only a `dim`, it starts empty.
#[pyclass(module = "holofn", frozen, eq, sequence)]
pub struct BitMatrix(Shared<bits::BitMatrix>);
wraps!(BitMatrix, shared bits::BitMatrix);

impl PartialEq for BitMatrix {
    fn eq(&self, other: &Self) -> bool {
        self.value() == other.value()
    }
}

impl BitMatrix {
    /// A matrix, a vector, a list of vectors, or an array of signs.
    pub fn read(object: &Object) -> PyResult<Arc<bits::BitMatrix>> {
        if let Ok(matrix) = object.cast::<Self>() {
            return Ok(matrix.get().value());
        }
        let given: Object = convert(object.py(), "vectors", (object,))?;
        let rows = match given.extract::<Vec<Bound<BitVector>>>() {
            Ok(vectors) => {
                bits::BitMatrix::from_rows(vectors.iter().map(|vector| &vector.get().0)).or_raise()
            }
            Err(_) => {
                let (packed, dim): (Object, Whole<usize>) = given.extract()?;
                Packing::new("numpy", -1)?.read(&packed, 2, Some(dim))
            }
        };
        rows.map(Arc::new)
    }

    /// Like [`Self::read`], but returns an owned matrix, which is a copy if the rows are shared.
    pub fn copy(object: &Object) -> PyResult<bits::BitMatrix> {
        Arc::try_unwrap(Self::read(object)?).or_else(|shared| {
            unlocked(object.py(), || shared.take(&Vec::from_iter(0..shared.len())))
        })
    }
}

#[derive(FromPyObject)]
enum Operand<'py> {
    Vector(Bound<'py, BitVector>),
    Matrix(Bound<'py, BitMatrix>),
}

/// The rows that an index, a slice, a list or a mask names, and whether it is a single index.
fn selected_rows(key: &Object, len: usize) -> PyResult<(Vec<usize>, bool)> {
    let Ok(index) = key.extract::<isize>() else { return Ok((indices(key, Some(len))?, false)) };
    match if index < 0 { len.wrapping_add_signed(index) } else { index as usize } {
        row if row < len => Ok((vec![row], true)),
        _ => Err(PyIndexError::new_err(format!("there is no row {index}"))),
    }
}

fn indices_and_distances<'py>(
    py: Python<'py>,
    matches: &[Vec<Match>],
    shape: &[usize],
) -> PyResult<(Object<'py>, Object<'py>)> {
    let pairs = matches.iter().flatten().map(|found| (found.index as i64, found.distance));
    let count = shape.iter().product();
    let mut both = (Vec::with_capacity(count), Vec::with_capacity(count));
    py.detach(|| both.extend(pairs));
    let (indices, distances) = both;
    Ok((shaped(py, indices, shape)?, shaped(py, distances, shape)?))
}

stored_methods!(BitMatrix, Ok, {
    #[new]
    #[pyo3(signature = (rows = None, *, dim = None))]
    fn new(rows: Option<Object>, dim: Option<Object>) -> PyResult<Self> {
        let ((Some(source), None) | (None, Some(source))) = (rows, dim) else {
            return Err(Error::new_err("a matrix is made from its rows or from its dimension"));
        };
        match source.hasattr("__len__")?
            && !source.getattr("ndim").is_ok_and(|axes| axes.eq(0).unwrap_or(false))
            || source.hasattr("__next__")?
        {
            true => Self::copy(&source).map(Self::wrap),
            false => {
                bits::BitMatrix::new(source.extract::<Whole<usize>>()?.0).or_raise().map(Self::wrap)
            }
        }
    }

    /// `count` vectors of `dim` components, of the `kind` "random", "level", "circular" or
    /// "thermometer". They are those of a `seed`, which is 0 by default.
    #[staticmethod]
    #[pyo3(signature = (kind, count, dim, *, seed = None))]
    fn codebook(
        py: Python,
        kind: &str,
        count: Whole<usize>,
        dim: Whole<usize>,
        seed: Option<Whole<u64>>,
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
        let mut random = if kind == "thermometer" { Random::new(0) } else { seeded(py, seed)? };
        unlocked(py, || draw(count.0, dim.0, &mut random)).map(Self::wrap)
    }

    /// Reads rows of `packed` bytes, each with `dim` components or all of its bits.
    ///
    /// `order` is "numpy", with the first component in the highest bit as `packbits` has it, or
    /// "faiss", with it in the lowest. A set bit is the sign `set_bit`. FAISS itself, and
    /// `packbits(x > 0)`, mean +1 by it, so pass `set_bit=1` where the signs matter. An `int8` is its
    /// byte less 128, as sentence-transformers writes it.
    #[staticmethod]
    #[pyo3(signature = (packed, dim = None, order = "numpy", *, set_bit = Whole(-1)))]
    #[pyo3(text_signature = "(packed, dim=None, order='numpy', *, set_bit=-1)")]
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
    #[pyo3(text_signature = "($self, order='numpy', *, set_bit=-1)")]
    fn to_packed<'py>(
        &self,
        py: Python<'py>,
        order: &str,
        set_bit: Whole<i64>,
    ) -> PyResult<Object<'py>> {
        let rows = self.value();
        let packing = Packing::new(order, set_bit.0)?;
        let bytes = unlocked(py, || {
            bits::room::check_room(rows.len(), rows.dim().div_ceil(8), rows.len())
                .map(|()| packing.convert_signs(rows.to_packed(packing.order), rows.dim()))
        })?;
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
    #[pyo3(text_signature = "($self, tie_seed=0)")]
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
        indices_and_distances(py, std::slice::from_ref(&found), &[found.len()])
    }

    /// The `k` nearest rows for each of the `queries`, as `top_k` gives them, one row each.
    fn top_k_batch<'py>(
        &self,
        py: Python<'py>,
        queries: &Self,
        k: Whole<usize>,
    ) -> PyResult<(Object<'py>, Object<'py>)> {
        let rows = self.value();
        let queries = queries.value();
        let found = unlocked(py, || rows.top_k_batch(&queries, k.0))?;
        indices_and_distances(py, &found, &[found.len(), k.0.min(rows.len())])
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
        indices_and_distances(py, std::slice::from_ref(&found), &[found.len()])
    }

    /// The Hamming distance from each row to each row of `other`.
    fn distances<'py>(&self, py: Python<'py>, other: &Self) -> PyResult<Object<'py>> {
        let rows = self.value();
        let other = other.value();
        shaped(py, unlocked(py, || rows.distances(&other))?, &[rows.len(), other.len()])
    }

    /// The inner product of each row with each row of `other`, scaled by 1/D.
    fn inner_products<'py>(&self, py: Python<'py>, other: &Self) -> PyResult<Object<'py>> {
        let rows = self.value();
        let other = other.value();
        shaped(py, unlocked(py, || rows.inner_products(&other))?, &[rows.len(), other.len()])
    }

    fn __len__(&self) -> usize {
        self.value().len()
    }

    /// Each row bound to the `other` vector, or to the same row of the `other` matrix.
    fn bind(&self, py: Python, other: Operand) -> PyResult<Self> {
        let rows = self.value();
        let products = match other {
            Operand::Vector(key) => {
                let key = &key.get().0;
                unlocked(py, || rows.bind(key))
            }
            Operand::Matrix(other) => {
                let other = other.get().value();
                unlocked(py, || rows.bind_rows(&other))
            }
        };
        products.map(Self::wrap)
    }

    /// Moves the components of each row `by` places, as numpy.roll does.
    fn rotate(&self, py: Python, by: Whole<isize>) -> PyResult<Self> {
        let rows = self.value();
        unlocked(py, || rows.rotate(by.0)).map(Self::wrap)
    }

    /// Every sign flipped.
    fn negate(&self, py: Python) -> PyResult<Self> {
        let rows = self.value();
        unlocked(py, || rows.bind(&bits::BitVector::new(rows.dim())?.negate())).map(Self::wrap)
    }

    /// The components as +1 and -1, one row per row.
    fn signs<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        convert(py, "signs", (self.to_packed(py, "numpy", Whole(-1))?, self.dim()))
    }

    /// The number of rows, and of components.
    #[getter]
    fn shape(&self) -> (usize, usize) {
        (self.__len__(), self.dim())
    }

    /// The inner product of each row with D float `values`, scaled by 1/D, in single precision.
    fn inner_floats<'py>(&self, py: Python<'py>, values: &Object) -> PyResult<Object<'py>> {
        let values: Vec<f32> =
            numbers(values, "the values")?.0.iter().map(|&value| value as f32).collect();
        let rows = self.value();
        let mut out = vec![0.0; rows.len()];
        unlocked(py, || rows.inner_floats_into(&values, &mut out))?;
        shaped(py, out, &[rows.len()])
    }

    fn __mul__(&self, py: Python, other: Operand) -> PyResult<Self> {
        self.bind(py, other)
    }

    fn __rmul__(&self, py: Python, other: Operand) -> PyResult<Self> {
        self.bind(py, other)
    }

    fn __neg__(&self, py: Python) -> PyResult<Self> {
        self.negate(py)
    }

    #[pyo3(signature = (dtype = None, copy = None))]
    fn __array__<'py>(
        &self,
        py: Python<'py>,
        dtype: Option<Object<'py>>,
        copy: Option<bool>,
    ) -> PyResult<Object<'py>> {
        convert(py, "unpacked", (self.signs(py)?, dtype, copy))
    }

    fn __getitem__<'py>(&self, py: Python<'py>, key: &Object) -> PyResult<Object<'py>> {
        let rows = self.value();
        match selected_rows(key, rows.len())? {
            (indices, true) => BitVector(rows.row(indices[0]).to_vector()).into_bound_py_any(py),
            (indices, false) => {
                Self::wrap(unlocked(py, || rows.take(&indices))?).into_bound_py_any(py)
            }
        }
    }

    fn __setitem__(&self, py: Python, key: &Object, value: &Object) -> PyResult<()> {
        let (indices, _) = selected_rows(key, self.__len__())?;
        let new = Self::read(value)?;
        if new.len() != 1 && new.len() != indices.len() {
            return Err(Error::new_err(format!(
                "{} rows cannot take {} vectors",
                indices.len(),
                new.len()
            )));
        }
        let mut pairs = indices.into_iter().zip(new.rows().cycle());
        self.0.edit(py, |rows| pairs.try_for_each(|(index, row)| rows.set(index, row))).or_raise()
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.value())
    }
});
