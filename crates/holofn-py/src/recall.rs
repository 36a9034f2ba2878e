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

/// A resonator network, which finds the factors of a product of packed vectors.
///
/// `codebooks` has a `BitMatrix` of candidates for each factor.
///
/// >>> random = holofn.Random(0)
/// >>> colours = random.matrix(10, 10_240)
/// >>> shapes = random.matrix(10, 10_240)
/// >>> holofn.Resonator([colours, shapes]).factor(colours[3] * shapes[7])
/// [3, 7]
#[pyclass(module = "holofn", frozen)]
pub struct Resonator(hdc::Resonator);

#[pymethods]
impl Resonator {
    #[new]
    fn new(codebooks: Vec<Object>) -> PyResult<Self> {
        let copies = codebooks.iter().map(BitMatrix::copy);
        hdc::Resonator::new(copies.collect::<PyResult<_>>()?).or_raise().map(Self)
    }

    /// Return a list with the row of each codebook that went into `product`, or None if `rounds`
    /// iterations did not find them. An answer is checked before it is returned. Larger codebooks
    /// need more rounds.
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

/// Kanerva's sparse distributed memory, which stores packed vectors at addresses that are packed
/// vectors too.
///
/// It has `locations` random addresses of `dim` components, which `seed` draws. A read or a write
/// uses the `active` nearest of them, by default the square root of their number.
///
/// >>> address, value = holofn.Random(1).matrix(2, 1024)
/// >>> memory = holofn.SparseMemory(1000, 1024)
/// >>> memory.write(address, value)
/// >>> memory.read(address) == value
/// True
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

    /// Store `values` at `addresses`. Both are a vector, or a matrix with the same number of rows.
    fn write(&self, py: Python, addresses: &Object, values: &Object) -> PyResult<()> {
        let addresses = BitMatrix::read(addresses)?;
        let values = BitMatrix::read(values)?;
        let is_long = addresses.len() >= WRITES_PER_COPY;
        self.0.edit_optimistically(py, is_long, |memory| memory.write(&addresses, &values))
    }

    /// Return the value at `addresses`: a `BitVector` for one address, and a `BitMatrix` for a
    /// matrix of them.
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
