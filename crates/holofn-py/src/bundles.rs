//! Bundles, at once and one vector at a time.

use holofn::bits;
use numpy::{IntoPyArray, PyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::boundary::{Object, Whole, convert, indices, numbers};
use crate::errors::{Error, OrRaise};
use crate::matrix::BitMatrix;
use crate::threads::{Shared, unlocked};
use crate::vector::BitVector;

/// From this many vectors on, the sums are copied and updated without the GIL, because adding the
/// vectors takes far longer than the copy.
const MANY_VECTORS: usize = 4096;

/// The majority of `vectors`, which are a matrix or a list. Ties are broken from a hash of them, so
/// the result is repeatable, independent of their order, and unrelated for unrelated vectors.
///
/// With `weights`, each vector counts by its own. With `groups`, which has a label for each vector,
/// the result is a matrix with one row for each label, in sorted order.
#[pyfunction]
#[pyo3(signature = (vectors, weights = None, *, groups = None))]
pub fn bundle<'py>(
    vectors: &Object<'py>,
    weights: Option<Object<'py>>,
    groups: Option<Object<'py>>,
) -> PyResult<Object<'py>> {
    let py = vectors.py();
    let rows = BitMatrix::read(vectors)?;
    let bundled = match (weights, groups) {
        (None, None) => unlocked(py, || bits::majority(rows.rows()))?,
        (Some(weights), None) => {
            let weights = numbers(&weights, "the weights")?.0.to_vec();
            unlocked(py, || rows.weighted_majority(&weights))?
        }
        (None, Some(groups)) => {
            let groups = indices(&convert::<Object>(py, "groups", (groups,))?, None)?;
            return BitMatrix::wrap(unlocked(py, || rows.majority_by_group(&groups))?)
                .into_bound_py_any(py);
        }
        _ => return Err(Error::new_err("a bundle takes weights or groups, not both")),
    };
    BitVector(bundled).into_bound_py_any(py)
}

/// The bundle of `items`, the one at position `i` rotated by `i`.
#[pyfunction]
pub fn sequence(items: &Object) -> PyResult<BitVector> {
    let rows = BitMatrix::read(items)?;
    let rotated = || rows.rows().zip(0..).map(|(row, place)| row.rotate(place)).collect::<Vec<_>>();
    bits::room::check_room(rows.len(), size_of::<u64>() * rows.words_per_row(), rows.len())
        .or_raise()?;
    unlocked(items.py(), || bits::majority(&rotated())).map(BitVector)
}

/// A running, exact sum of vectors of `dim` components.
#[pyclass(module = "holofn", frozen)]
pub struct Accumulator(Shared<bits::Accumulator>);

#[pymethods]
impl Accumulator {
    #[new]
    fn new(dim: Whole<usize>) -> PyResult<Self> {
        Ok(Self(Shared::new(bits::Accumulator::new(dim.0).or_raise()?)))
    }

    /// The number of components.
    #[getter]
    fn dim(&self) -> usize {
        self.0.get().dim()
    }

    /// Adds each of the `vectors`, or just one, a whole `weight` of times.
    #[pyo3(signature = (vectors, weight = Whole(1)))]
    #[pyo3(text_signature = "($self, vectors, weight=1)")]
    fn add(&self, vectors: &Object, weight: Whole<i64>) -> PyResult<()> {
        let rows = BitMatrix::read(vectors)?;
        let add = |sum: &mut bits::Accumulator| match weight.0 {
            1 if rows.len() > 1 => sum.add_all(&rows.rows().collect::<Vec<_>>()),
            weight => rows.rows().try_for_each(|row| sum.add_weighted(row, weight)),
        };
        self.0.edit_optimistically(vectors.py(), rows.len() >= MANY_VECTORS, |sum| Ok(add(sum)?))
    }

    /// Subtracts each of the `vectors`, or just one.
    fn subtract(&self, vectors: &Object) -> PyResult<()> {
        self.add(vectors, Whole(-1))
    }

    /// Adds everything that `other` holds.
    fn merge(&self, py: Python, other: &Self) -> PyResult<()> {
        let other = other.0.get();
        self.0.edit(py, |sum| sum.merge(&other)).or_raise()
    }

    /// Returns to the sum of nothing.
    fn clear(&self, py: Python) {
        self.0.edit(py, bits::Accumulator::clear);
    }

    /// The sum of each component.
    fn sums<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<i64>> {
        self.0.get().sums().into_pyarray(py)
    }

    /// The sign of each sum, with zeros broken as in `holofn.bundle`.
    fn bundle(&self, py: Python) -> PyResult<BitVector> {
        let mut out = bits::BitVector::new(self.dim()).or_raise()?;
        self.0.edit(py, |sum| sum.majority_into(&mut out)).or_raise().map(|()| BitVector(out))
    }
}
