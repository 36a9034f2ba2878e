//! The methods of `BipolarFunction`.

use holofn::{Document, Encoding};
use pyo3::prelude::*;

use super::classes::{BipolarFunction, Function};
use crate::boundary::{Object, Points};
use crate::space::Space;
use crate::stored::{stored_methods, wraps};
use crate::threads::unlocked;

/// A bipolar function checks for Ctrl-C once in this many points, since each one is quick.
const POINTS_PER_CHECKPOINT: usize = 256;

wraps!(BipolarFunction, frozen holofn::BipolarFunction);

fn into_bipolar(document: Document) -> holofn::Result<holofn::BipolarFunction> {
    match document {
        Document::BipolarFunction(function) => Ok(function),
        other => Err(holofn::Error::Format(format!(
            "the file holds a {}, not a bipolar function",
            other.kind()
        ))),
    }
}

stored_methods!(BipolarFunction, into_bipolar, {
    /// The `Space` on which the function is defined.
    #[getter]
    fn encoding(&self) -> Space {
        Space(self.0.encoding().clone())
    }

    /// The number of bits for each component.
    #[getter]
    fn planes(&self) -> usize {
        self.0.planes()
    }

    /// Return the values at `points`, with the shapes of `Function.evaluate`.
    fn evaluate<'py>(&self, py: Python<'py>, points: &Object<'py>) -> PyResult<Object<'py>> {
        let points = Points::read(points, self.0.encoding().variables())?;
        let arity = self.0.encoding().arity();
        let at = &*points.coordinates;
        points.answer(py, arity, |out| {
            unlocked(py, || {
                at.chunks(arity).zip(out).enumerate().try_for_each(|(index, (point, out))| {
                    holofn_kernels::parallel::checkpoint_every(index, POINTS_PER_CHECKPOINT);
                    self.0.evaluate(point).map(|value| *out = value)
                })
            })
        })
    }

    fn __call__<'py>(&self, py: Python<'py>, points: &Object<'py>) -> PyResult<Object<'py>> {
        self.evaluate(py, points)
    }

    /// Return the same approximation as a `Function`, which has derivatives and integrals.
    fn to_function(&self, py: Python) -> PyResult<Function> {
        unlocked(py, || self.0.to_function()).map(Function)
    }
});
