use std::sync::atomic::{AtomicU64, Ordering};

use holofn::bits::{self, codebook};
use pyo3::prelude::*;

use crate::boundary::Whole;
use crate::errors::OrRaise;
use crate::matrix::BitMatrix;
use crate::permutation::Permutation;
use crate::threads::unlocked;
use crate::vector::BitVector;

/// A generator of random packed vectors, which gives new ones at each call.
///
/// The same `seed` gives the same sequence on every platform. Without one, the operating system
/// supplies it.
///
/// >>> random = holofn.Random(7)
/// >>> abs(random.vector(10_240).inner(random.vector(10_240))) < 0.05
/// True
#[pyclass(module = "holofn", frozen)]
pub struct Random {
    /// The seed, with which the stream can be repeated.
    #[pyo3(get)]
    seed: u64,
    calls: AtomicU64,
}

impl Random {
    fn next(&self) -> bits::Random {
        bits::Random::stream(self.seed, self.calls.fetch_add(1, Ordering::Relaxed))
    }
}

#[pymethods]
impl Random {
    #[new]
    #[pyo3(signature = (seed = None))]
    fn new(py: Python, seed: Option<Whole<u64>>) -> PyResult<Self> {
        let fresh = || py.import("secrets")?.call_method1("randbits", (64,))?.extract();
        Ok(Self { seed: seed.map_or_else(fresh, |seed| Ok(seed.0))?, calls: 0.into() })
    }

    /// Draw a `BitVector` of `dim` components, each of which is -1 with the probability `negative`.
    #[pyo3(signature = (dim, *, negative = 0.5))]
    fn vector(&self, py: Python, dim: Whole<usize>, negative: f64) -> PyResult<BitVector> {
        if negative == 0.5 {
            return self.next().vector(dim.0).or_raise().map(BitVector);
        }
        Ok(BitVector(self.matrix(py, Whole(1), dim, negative)?.value().row(0).to_vector()))
    }

    /// Draw a `BitMatrix` of shape `(count, dim)`, whose components are -1 with the probability
    /// `negative`.
    #[pyo3(signature = (count, dim, *, negative = 0.5))]
    fn matrix(
        &self,
        py: Python,
        count: Whole<usize>,
        dim: Whole<usize>,
        negative: f64,
    ) -> PyResult<BitMatrix> {
        let mut random = self.next();
        let draw = || {
            if negative == 0.5 {
                random.matrix(count.0, dim.0)
            } else {
                random.biased(count.0, dim.0, negative)
            }
        };
        unlocked(py, draw).map(BitMatrix::wrap)
    }

    /// Draw a `BitMatrix` of shape `(count, dim)` whose rows stand for ordered levels.
    ///
    /// The inner product of two rows falls with the distance between their indices. It is 0 between
    /// the first and the last, or between opposite rows if they are `circular`.
    #[pyo3(signature = (count, dim, *, circular = false))]
    fn levels(
        &self,
        py: Python,
        count: Whole<usize>,
        dim: Whole<usize>,
        circular: bool,
    ) -> PyResult<BitMatrix> {
        let draw = if circular { codebook::circular } else { codebook::level };
        unlocked(py, || draw(count.0, dim.0, &mut self.next())).map(BitMatrix::wrap)
    }

    /// Draw a `Permutation` of `dim` components.
    fn permutation(&self, py: Python, dim: Whole<usize>) -> PyResult<Permutation> {
        unlocked(py, || bits::Permutation::random(dim.0, &mut self.next())).map(Permutation)
    }

    fn __getnewargs__(&self) -> (u64,) {
        (self.seed,)
    }

    fn __getstate__(&self) -> (u64,) {
        (self.calls.load(Ordering::Relaxed),)
    }

    fn __setstate__(&self, state: (u64,)) {
        self.calls.store(state.0, Ordering::Relaxed);
    }

    fn __repr__(&self) -> String {
        format!("Random({})", self.seed)
    }
}
