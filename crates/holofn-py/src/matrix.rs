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

/// A matrix whose rows are packed vectors, with an exact search by Hamming distance.
///
/// Pass either `rows`, which is a list of `BitVector` or a 2-D array of +1 and -1, or `dim` for a
/// matrix without rows. Other functions that take several packed vectors accept those forms too.
///
/// An integer index gives a `BitVector`. A slice, a list or a mask gives a new matrix, and all can
/// be assigned to. `*` is `bind`, `-rows` is `negate`, and `np.asarray` gives the `signs`.
///
/// >>> rows = holofn.BitMatrix([[1, 1, 1, 1], [1, 1, -1, -1], [-1, -1, -1, -1]])
/// >>> indices, distances = rows.top_k(rows[0], 2)
/// >>> indices.tolist(), distances.tolist()
/// ([0, 1], [0, 2])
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

    /// Return `count` vectors of `dim` components. The `kind` says how they are related:
    ///
    /// - "random" vectors are unrelated.
    /// - "level" and "circular" vectors are related as those of `Random.levels`.
    /// - "thermometer" vectors have a run of leading +1 that grows from row to row, and are not
    ///   random.
    ///
    /// `seed` is as in `BitVector.random`.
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

    /// Read `packed`, an array of bytes with shape `(rows, ceil(dim / 8))`.
    ///
    /// - `dim` is the number of components of a row. By default, all its bits count.
    /// - `order` is "numpy", with the first component in the highest bit of a byte as `np.packbits`
    ///   has it, or "faiss", with it in the lowest.
    /// - `set_bit` is the sign that a set bit stands for. FAISS and `np.packbits(x > 0)` mean +1 by
    ///   it, so pass `set_bit=1` where the signs matter. Distances are the same either way.
    ///
    /// An `int8` is its byte less 128, as sentence-transformers writes it.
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

    /// Return uint8 of shape `(rows, ceil(dim / 8))`. `order` and `set_bit` are as in
    /// `from_packed`.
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

    /// Append a `row`, and return its index.
    fn push(&self, py: Python, row: &BitVector) -> PyResult<usize> {
        self.0.edit(py, |rows| rows.push(&row.0)).or_raise()
    }

    /// Return the majority sign of each component over the rows.
    ///
    /// Ties follow a random vector that is drawn from `tie_seed`, so bundles with the same seed
    /// resemble each other where both have ties. `holofn.bundle` avoids that, and is the usual
    /// choice.
    #[pyo3(signature = (tie_seed = Whole(0)))]
    #[pyo3(text_signature = "($self, tie_seed=0)")]
    fn bundle(&self, py: Python, tie_seed: Whole<u64>) -> PyResult<BitVector> {
        let rows = self.value();
        unlocked(py, || bits::bundle(rows.rows(), tie_seed.0)).map(BitVector)
    }

    /// Return `(indices, distances)` for the `k` rows nearest to the vector `query`, the nearest
    /// first. Both have shape `(min(k, rows),)`, and a distance is a number of bits.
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

    /// Run `top_k` for each row of the matrix `queries`. Both results have shape
    /// `(len(queries), min(k, rows))`.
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

    /// Return `(indices, distances)` for all rows within `radius` bits of the vector `query`, the
    /// nearest first.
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

    /// Return the Hamming distances to the rows of `other`, as uint32 of shape
    /// `(len(self), len(other))`.
    fn distances<'py>(&self, py: Python<'py>, other: &Self) -> PyResult<Object<'py>> {
        let rows = self.value();
        let other = other.value();
        shaped(py, unlocked(py, || rows.distances(&other))?, &[rows.len(), other.len()])
    }

    /// Return the inner products with the rows of `other`, divided by `dim`, with shape
    /// `(len(self), len(other))`.
    fn inner_products<'py>(&self, py: Python<'py>, other: &Self) -> PyResult<Object<'py>> {
        let rows = self.value();
        let other = other.value();
        shaped(py, unlocked(py, || rows.inner_products(&other))?, &[rows.len(), other.len()])
    }

    fn __len__(&self) -> usize {
        self.value().len()
    }

    /// Multiply each row elementwise by the vector `other`, or by the same row of the matrix
    /// `other`, and return the new matrix.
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

    /// Return a copy in which each row is moved `by` places, as `np.roll` moves it.
    fn rotate(&self, py: Python, by: Whole<isize>) -> PyResult<Self> {
        let rows = self.value();
        unlocked(py, || rows.rotate(by.0)).map(Self::wrap)
    }

    /// Return a copy with every sign flipped.
    fn negate(&self, py: Python) -> PyResult<Self> {
        let rows = self.value();
        unlocked(py, || rows.bind(&bits::BitVector::new(rows.dim())?.negate())).map(Self::wrap)
    }

    /// Return the components as +1 and -1, in int8 of shape `(rows, dim)`.
    fn signs<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        convert(py, "signs", (self.to_packed(py, "numpy", Whole(-1))?, self.dim()))
    }

    /// The pair of the number of rows and `dim`.
    #[getter]
    fn shape(&self) -> (usize, usize) {
        (self.__len__(), self.dim())
    }

    /// Return each row's inner product with float `values` of shape `(dim,)`, divided by `dim`, as
    /// float32 of shape `(rows,)`.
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
