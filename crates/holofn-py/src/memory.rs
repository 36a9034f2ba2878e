use std::path::PathBuf;

use holofn::hdc::{self, Found, Search};
use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;

use crate::boundary::{Object, Whole, shaped};
use crate::errors::OrRaise;
use crate::ids;
use crate::matrix::BitMatrix;
use crate::stored::{stored_methods, wraps};
use crate::threads::{Shared, unlocked};
use crate::vector::BitVector;

/// Vectors of `dim` components with ids, which are integers or strings, and the search among them.
///
/// Results are sorted by distance, and then by id. Any number of threads can search at once. A
/// change during a search copies the rows first.
#[pyclass(module = "holofn", frozen)]
pub struct Memory(Shared<hdc::Memory>);
wraps!(Memory, shared hdc::Memory);

/// Fewer rows than this are changed within a few milliseconds.
const MANY_ROWS: usize = 1 << 13;
/// Changing a row takes about as long as copying this many.
const COPIES_PER_CHANGE: usize = 4;

impl Memory {
    fn change<R: Send>(
        &self,
        py: Python,
        rows: usize,
        change: impl Fn(&mut hdc::Memory) -> holofn::Result<R> + Sync,
    ) -> PyResult<R> {
        let (len, dim) = (self.value().len(), self.dim());
        let is_long = rows >= MANY_ROWS.max(len / COPIES_PER_CHANGE)
            && holofn::bits::room::check_room(len + rows, 2 * dim.div_ceil(8), rows).is_ok();
        self.0.edit_at_length(py, is_long, change)
    }

    fn find(
        &self,
        query: &Object,
        search: Search,
        allow: Option<Object>,
        miss: Option<f64>,
    ) -> PyResult<Vec<Vec<Found>>> {
        let (memory, queries) = (self.value(), BitMatrix::read(query)?);
        let allowed = allow.as_ref().map(ids::read_unordered).transpose()?;
        let search = allowed.as_deref().map_or(search, |ids| search.with_allow(ids));
        unlocked(query.py(), || {
            memory.search_batch(&queries, &search.with_miss(miss.unwrap_or(0.0)))
        })
    }
}

fn split<'py>(py: Python<'py>, found: &[Found]) -> PyResult<(Object<'py>, Object<'py>)> {
    let distances: Vec<u32> = found.iter().map(|found| found.distance).collect();
    Ok((
        ids::write(py, found.iter().map(|found| &found.id))?,
        distances.into_pyarray(py).into_any(),
    ))
}

stored_methods!(Memory, Ok, {
    #[new]
    fn new(dim: Whole<usize>) -> PyResult<Self> {
        hdc::Memory::new(dim.0).or_raise().map(Self::wrap)
    }

    /// Maps the .hfn file at `path`, so that processes share its rows. Nobody may change the file
    /// in place while it is open. Replacing it, as `save` does, is safe.
    #[staticmethod]
    fn open(py: Python, path: PathBuf) -> PyResult<Self> {
        unlocked(py, || hdc::Memory::open(path)).map(Self::wrap)
    }

    /// The number of components of each row.
    #[getter]
    fn dim(&self) -> usize {
        self.value().dim()
    }

    /// The ids, in no particular order.
    #[getter]
    fn ids<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        ids::write(py, self.value().ids().iter())
    }

    /// Stores the `rows` under their `ids`. It replaces the row of a known id.
    fn add(&self, py: Python, ids: &Object, rows: &Object) -> PyResult<()> {
        let (ids, rows) = (ids::read(ids)?, BitMatrix::read(rows)?);
        self.change(py, ids.len(), |memory| memory.add(&ids, &rows))
    }

    /// Removes the rows with these `ids`, and returns how many it removed.
    fn remove(&self, py: Python, ids: &Object) -> PyResult<usize> {
        let ids = ids::read_unordered(ids)?;
        self.change(py, ids.len(), |memory| memory.remove(&ids))
    }

    /// The ids and the distances of the `k` rows nearest to `query`, or of all if there are fewer.
    /// They have one axis for a vector, and two for a matrix.
    ///
    /// `allow` holds the only ids to look at. With `miss`, it reads 512 bits of each row first, and
    /// loses one of the true neighbours with at most that chance. That is many times as fast if all
    /// `k` are much nearer than unrelated rows are.
    #[pyo3(signature = (query, k = Whole(1), *, allow = None, miss = None))]
    #[pyo3(text_signature = "($self, query, k=1, *, allow=None, miss=None)")]
    fn search<'py>(
        &self,
        query: &Object<'py>,
        k: Whole<usize>,
        allow: Option<Object<'py>>,
        miss: Option<f64>,
    ) -> PyResult<(Object<'py>, Object<'py>)> {
        let (py, found) = (query.py(), self.find(query, Search::nearest(k.0), allow, miss)?);
        if query.is_instance_of::<BitVector>() {
            return split(py, &found[0]);
        }
        let (shape, all) = ([found.len(), found.first().map_or(0, Vec::len)], found.concat());
        let distances = shaped(py, all.iter().map(|found| found.distance).collect(), &shape)?;
        Ok((split(py, &all)?.0.call_method1("reshape", (shape,))?, distances))
    }

    /// The ids and the distances of all rows within `radius` bits of `query`. A matrix of queries
    /// gives a list of such pairs. `allow` and `miss` are as in `search`, the latter for each row.
    #[pyo3(signature = (query, radius, *, allow = None, miss = None))]
    fn within<'py>(
        &self,
        query: &Object<'py>,
        radius: Whole<u32>,
        allow: Option<Object<'py>>,
        miss: Option<f64>,
    ) -> PyResult<Object<'py>> {
        let (py, found) = (query.py(), self.find(query, Search::within(radius.0), allow, miss)?);
        if query.is_instance_of::<BitVector>() {
            return split(py, &found[0])?.into_bound_py_any(py);
        }
        found
            .iter()
            .map(|found| split(py, found))
            .collect::<PyResult<Vec<_>>>()?
            .into_bound_py_any(py)
    }

    fn __len__(&self) -> usize {
        self.value().len()
    }

    fn __getitem__(&self, id: &Object) -> PyResult<BitVector> {
        let row = if let [id] = &ids::read(id)?[..] { self.value().get(id) } else { None };
        row.map(BitVector).ok_or_else(|| PyKeyError::new_err((id.clone().unbind(),)))
    }

    fn __contains__(&self, id: &Object) -> bool {
        self.__getitem__(id).is_ok()
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        Ok(self.ids(py)?.call_method0("tolist")?.try_iter()?.into_any())
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.value())
    }
});
