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

/// Return the majority sign of each component of `vectors`, as a `BitVector` that resembles them
/// all.
///
/// `vectors` is a `BitMatrix`, a list of `BitVector`, or a 2-D array of +1 and -1. Ties are broken
/// from a hash of them, so the result is repeatable, does not depend on their order, and is
/// unrelated for unrelated vectors.
///
/// `weights` has a number for each vector, which weights its vote. `groups` has a label for each
/// vector, and makes the result a `BitMatrix` with a row for each label, in sorted order. Only one
/// of the two can be given.
///
/// >>> holofn.bundle([[1, 1, -1], [1, -1, -1], [1, 1, 1]]).signs().tolist()
/// [1, 1, -1]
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

/// Encode the order of the packed vectors `items` in one `BitVector`. It is their `bundle`, with
/// the item at position `i` rotated by `i`.
///
/// >>> items = holofn.Random(0).matrix(3, 10_240)
/// >>> holofn.sequence(items).inner(items[2].rotate(2)) > 0.4
/// True
#[pyfunction]
pub fn sequence(items: &Object) -> PyResult<BitVector> {
    let rows = BitMatrix::read(items)?;
    let rotated = || rows.rows().zip(0..).map(|(row, place)| row.rotate(place)).collect::<Vec<_>>();
    bits::room::check_room(rows.len(), size_of::<u64>() * rows.words_per_row(), rows.len())
        .or_raise()?;
    unlocked(items.py(), || bits::majority(&rotated())).map(BitVector)
}

/// An exact running sum of packed vectors with `dim` components, for a bundle whose members come
/// one at a time. It cannot be pickled.
///
/// >>> total = holofn.Accumulator(3)
/// >>> total.add([[1, 1, -1], [1, -1, -1]])
/// >>> total.sums().tolist()
/// [2, 0, -2]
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

    /// Add `vectors`, which is one packed vector or several, each times the integer `weight`.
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

    /// Subtract `vectors`, which is one packed vector or several.
    fn subtract(&self, vectors: &Object) -> PyResult<()> {
        self.add(vectors, Whole(-1))
    }

    /// Add the sums of an `other` accumulator to these.
    fn merge(&self, py: Python, other: &Self) -> PyResult<()> {
        let other = other.0.get();
        self.0.edit(py, |sum| sum.merge(&other)).or_raise()
    }

    /// Set every sum to zero.
    fn clear(&self, py: Python) {
        self.0.edit(py, bits::Accumulator::clear);
    }

    /// Return the sum of each component, as int64 of shape `(dim,)`.
    fn sums<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<i64>> {
        self.0.get().sums().into_pyarray(py)
    }

    /// Return the signs of the sums as a `BitVector`, with ties broken as in `holofn.bundle`.
    fn bundle(&self, py: Python) -> PyResult<BitVector> {
        let mut out = bits::BitVector::new(self.dim()).or_raise()?;
        self.0.edit(py, |sum| sum.majority_into(&mut out)).or_raise().map(|()| BitVector(out))
    }
}
