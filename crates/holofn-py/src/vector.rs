use holofn::bits;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::boundary::{Object, Whole, convert, numbers};
use crate::errors::{Error, OrRaise};
use crate::packed::Packing;
use crate::seeds::seeded;

/// A vector of +1 and -1 that takes one bit for each component. It cannot change.
///
/// `signs` is a 1-D array of +1 and -1. `a * b` is `a.bind(b)`, `-a` is `a.negate()`, and
/// `np.asarray(a)` is `a.signs()`. `Random` draws random vectors.
///
/// >>> a = holofn.BitVector([1, 1, -1, -1])
/// >>> b = holofn.BitVector([1, -1, -1, -1])
/// >>> (a * b).signs().tolist(), a.hamming(b), a.inner(b)
/// ([1, -1, 1, 1], 1, 0.5)
#[pyclass(module = "holofn", frozen, eq, hash)]
#[derive(PartialEq, Hash)]
pub struct BitVector(pub bits::BitVector);

#[pymethods]
impl BitVector {
    #[new]
    fn new(signs: &Object) -> PyResult<Self> {
        let (values, shape) = numbers(signs, "the signs")?;
        if shape.len() != 1 || values.iter().any(|sign| sign.abs() != 1.0) {
            return Err(Error::new_err("signs must be a list of +1 and -1"));
        }
        bits::BitVector::from_fn(values.len(), |i| values[i] < 0.0).or_raise().map(Self)
    }

    /// Return the random vector of `dim` components that belongs to a `seed`, which is 0 by
    /// default.
    ///
    /// Calls without a seed repeat the same bits, so they warn from the second one on. `Random`
    /// gives a new vector at each call.
    #[staticmethod]
    #[pyo3(signature = (dim, *, seed = None))]
    fn random(py: Python, dim: Whole<usize>, seed: Option<Whole<u64>>) -> PyResult<Self> {
        bits::BitVector::random(dim.0, &mut seeded(py, seed)?).or_raise().map(Self)
    }

    /// Read a vector from `packed`, which is `bytes` or a 1-D array of them. `dim`, `order` and
    /// `set_bit` are as in `BitMatrix.from_packed`.
    #[staticmethod]
    #[pyo3(signature = (packed, dim = None, order = "numpy", *, set_bit = Whole(-1)))]
    #[pyo3(text_signature = "(packed, dim=None, order='numpy', *, set_bit=-1)")]
    fn from_packed(
        packed: &Object,
        dim: Option<Whole<usize>>,
        order: &str,
        set_bit: Whole<i64>,
    ) -> PyResult<Self> {
        Ok(Self(Packing::new(order, set_bit.0)?.read(packed, 1, dim)?.row(0).to_vector()))
    }

    /// Return uint8 of shape `(ceil(dim / 8),)`. `order` and `set_bit` are as in
    /// `BitMatrix.from_packed`.
    #[pyo3(signature = (order = "numpy", *, set_bit = Whole(-1)))]
    #[pyo3(text_signature = "($self, order='numpy', *, set_bit=-1)")]
    fn to_packed<'py>(
        &self,
        py: Python<'py>,
        order: &str,
        set_bit: Whole<i64>,
    ) -> PyResult<Bound<'py, PyArray1<u8>>> {
        let packing = Packing::new(order, set_bit.0)?;
        Ok(packing.convert_signs(self.0.to_packed(packing.order), self.dim()).into_pyarray(py))
    }

    /// The number of components.
    #[getter]
    fn dim(&self) -> usize {
        self.0.dim()
    }

    /// Return the components as +1 and -1, in int8 of shape `(dim,)`.
    fn signs<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<i8>> {
        PyArray1::from_iter(py, self.0.signs())
    }

    /// Return the elementwise product with an `other` vector. Binding with it again undoes that.
    fn bind(&self, other: &Self) -> PyResult<Self> {
        self.0.bind(&other.0).or_raise().map(Self)
    }

    /// Return a copy whose components are moved `by` places, as `np.roll` moves them.
    fn rotate(&self, by: Whole<isize>) -> Self {
        Self(self.0.rotate(by.0))
    }

    /// Return a copy with every sign flipped.
    fn negate(&self) -> Self {
        Self(self.0.negate())
    }

    /// Return the number of components in which an `other` vector differs.
    fn hamming(&self, other: &Self) -> PyResult<u32> {
        self.0.hamming(&other.0).or_raise()
    }

    /// Return the inner product with an `other` vector, divided by `dim`. That is their cosine,
    /// from -1 to 1.
    fn inner(&self, other: &Self) -> PyResult<f64> {
        self.0.inner(&other.0).or_raise()
    }

    /// Return the inner product with float `values` of shape `(dim,)`, divided by `dim`.
    fn inner_floats(&self, values: &Object) -> PyResult<f64> {
        self.0.inner_floats(&numbers(values, "the values")?.0).or_raise()
    }

    fn __mul__(&self, other: &Self) -> PyResult<Self> {
        self.bind(other)
    }

    fn __neg__(&self) -> Self {
        self.negate()
    }

    fn __len__(&self) -> usize {
        self.dim()
    }

    #[pyo3(signature = (dtype = None, copy = None))]
    fn __array__<'py>(
        &self,
        py: Python<'py>,
        dtype: Option<Object<'py>>,
        copy: Option<bool>,
    ) -> PyResult<Object<'py>> {
        convert(py, "unpacked", (self.signs(py), dtype, copy))
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.0).replacen("Bits", "BitVector", 1)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Object<'py>, (Object<'py>, usize))> {
        Ok((
            py.get_type::<Self>().getattr("from_packed")?,
            (self.to_packed(py, "numpy", Whole(-1))?.into_any(), self.dim()),
        ))
    }
}
