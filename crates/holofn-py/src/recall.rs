//! The resonator and the sparse distributed memory.

use holofn::{Options, hdc};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::boundary::{Object, Whole};
use crate::errors::OrRaise;
use crate::matrix::BitMatrix;
use crate::stored::{stored_methods, wraps};
use crate::threads::{Shared, unlocked};
use crate::vector::BitVector;

/// This many writes to a sparse memory take about as long as a copy of its counters.
const WRITES_PER_COPY: usize = 64;

/// Finds which row of each of the `codebooks` went into a product.
#[pyclass(module = "holofn", frozen)]
pub struct Resonator(hdc::Resonator);

#[pymethods]
impl Resonator {
    #[new]
    fn new(codebooks: Vec<Object>) -> PyResult<Self> {
        let copies = codebooks.iter().map(BitMatrix::copy);
        hdc::Resonator::new(copies.collect::<PyResult<_>>()?).or_raise().map(Self)
    }

    /// The index of each factor of `product`, or None if `rounds` did not find them.
    #[pyo3(signature = (product, rounds = Whole(5000)))]
    #[pyo3(text_signature = "($self, product, rounds=5000)")]
    fn factor(
        &self,
        py: Python,
        product: &BitVector,
        rounds: Whole<usize>,
    ) -> PyResult<Option<Vec<usize>>> {
        unlocked(py, || self.0.factor(&product.0, rounds.0))
    }

    fn __getnewargs__(&self) -> (Vec<BitMatrix>,) {
        (self.0.codebooks().iter().cloned().map(BitMatrix::wrap).collect(),)
    }
}

/// Kanerva's sparse distributed memory, with `locations` random addresses of `dim` components. An
/// address uses the `active` nearest of them, by default the square root of their number. `seed`
/// draws the addresses.
#[pyclass(module = "holofn", frozen)]
pub struct SparseMemory(Shared<hdc::SparseMemory>);
wraps!(SparseMemory, shared hdc::SparseMemory);

stored_methods!(SparseMemory, Ok, {
    #[new]
    #[pyo3(signature = (locations, dim, *, active = None, seed = Whole(0)))]
    #[pyo3(text_signature = "(locations, dim, *, active=None, seed=0)")]
    fn new(
        py: Python,
        locations: Whole<usize>,
        dim: Whole<usize>,
        active: Option<Whole<usize>>,
        seed: Whole<u64>,
    ) -> PyResult<Self> {
        let active = active.map_or(locations.0.isqrt(), |active| active.0);
        let options = Options::default().with_dim(dim.0);
        unlocked(py, || hdc::SparseMemory::new(locations.0, active, options.with_seed(seed.0)))
            .map(Self::wrap)
    }

    /// Stores the `values` at their `addresses`. Both are a vector or a matrix.
    fn write(&self, py: Python, addresses: &Object, values: &Object) -> PyResult<()> {
        let addresses = BitMatrix::read(addresses)?;
        let values = BitMatrix::read(values)?;
        let is_long = addresses.len() >= WRITES_PER_COPY;
        self.0.edit_optimistically(py, is_long, |memory| memory.write(&addresses, &values))
    }

    /// The value at an address, or at each row of a matrix of `addresses`.
    fn read<'py>(&self, py: Python<'py>, addresses: &Object<'py>) -> PyResult<Object<'py>> {
        let memory = self.value();
        let rows = BitMatrix::read(addresses)?;
        let values = unlocked(py, || memory.read(&rows))?;
        match addresses.is_instance_of::<BitVector>() {
            true => BitVector(values.row(0).to_vector()).into_bound_py_any(py),
            false => BitMatrix::wrap(values).into_bound_py_any(py),
        }
    }
});
