use holofn::bits;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::boundary::{Object, indices};
use crate::errors::OrRaise;
use crate::matrix::BitMatrix;
use crate::threads::unlocked;
use crate::vector::BitVector;

/// A reordering in which output component `i` is input component `sources[i]`.
///
/// >>> holofn.Permutation([2, 0, 1]).permute(holofn.BitVector([1, 1, -1])).signs().tolist()
/// [-1, 1, 1]
#[pyclass(module = "holofn", frozen, eq, hash)]
#[derive(PartialEq)]
pub struct Permutation(pub bits::Permutation);

impl std::hash::Hash for Permutation {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.sources().for_each(|source| source.hash(state));
    }
}

#[pymethods]
impl Permutation {
    #[new]
    fn new(sources: &Object) -> PyResult<Self> {
        let list = indices(sources, None)?;
        unlocked(sources.py(), || bits::Permutation::new(&list)).map(Self)
    }

    /// Return the permutation that undoes this one.
    fn inverse(&self) -> Self {
        Self(self.0.inverse())
    }

    /// Return a reordered copy of `vectors`, which is a `BitVector` or a `BitMatrix`.
    fn permute<'py>(&self, vectors: &Object<'py>) -> PyResult<Object<'py>> {
        let py = vectors.py();
        if let Ok(vector) = vectors.cast::<BitVector>() {
            return BitVector(self.0.permute(&vector.get().0).or_raise()?).into_bound_py_any(py);
        }
        let rows = BitMatrix::read(vectors)?;
        BitMatrix::wrap(unlocked(py, || rows.permute(&self.0))?).into_bound_py_any(py)
    }

    fn __getnewargs__(&self) -> (Vec<usize>,) {
        (self.0.sources().collect(),)
    }
}
