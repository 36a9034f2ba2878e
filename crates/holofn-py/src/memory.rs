use std::path::PathBuf;

use holofn::search::{self, Found, Live, Search};
use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;

use crate::boundary::{Object, Whole, shaped};
use crate::collection::{Filter, collection_methods, read_tags};
use crate::errors::OrRaise;
use crate::ids;
use crate::matrix::BitMatrix;
use crate::threads::unlocked;
use crate::vector::BitVector;

/// An exact nearest-neighbour search among packed vectors of `dim` components, by Hamming distance.
///
/// Ids and tags are strings, or integers that fit an `int64`. `memory[id]` is a row, and `len`,
/// `in` and iteration go over the ids. Searches never wait for a change, and see it whole or not at
/// all.
///
/// >>> rows = holofn.Random(0).matrix(3, 1024)
/// >>> memory = holofn.Memory(1024)
/// >>> memory.add(["a", "b", "c"], rows)
/// >>> ids, distances = memory.search(rows[1])
/// >>> ids.tolist(), distances.tolist()
/// (['b'], [0])
#[pyclass(module = "holofn", frozen)]
pub struct Memory(Live<search::Memory>);

impl Memory {
    fn find(
        &self,
        query: &Object,
        search: Search,
        filter: Filter,
        miss: Option<f64>,
    ) -> PyResult<Vec<Vec<Found>>> {
        let memory = self.value();
        let queries = BitMatrix::read(query)?;
        let search = filter.narrow(search.with_miss(miss.unwrap_or(0.0)))?;
        unlocked(query.py(), || memory.search_batch(&queries, &search))
    }
}

fn ids_and_distances<'py>(
    py: Python<'py>,
    found: &[Found],
) -> PyResult<(Object<'py>, Object<'py>)> {
    let distances: Vec<u32> = found.iter().map(|found| found.distance).collect();
    Ok((
        ids::write(py, found.iter().map(|found| &found.id))?,
        distances.into_pyarray(py).into_any(),
    ))
}

collection_methods!(Memory, search::Memory, {
    #[new]
    fn new(dim: Whole<usize>) -> PyResult<Self> {
        search::Memory::new(dim.0).or_raise().map(Self::wrap)
    }

    /// @private Read the .hfn file at `path`. This is another name for `load`.
    #[staticmethod]
    fn open(py: Python, path: PathBuf) -> PyResult<Self> {
        unlocked(py, || search::Memory::open(path)).map(Self::wrap)
    }

    /// Open or create the .hfn file at `path` as its only writer, as `Index.connect` does. A new
    /// file needs a `dim`.
    #[staticmethod]
    #[pyo3(signature = (path, dim = None))]
    fn connect(py: Python, path: PathBuf, dim: Option<Whole<usize>>) -> PyResult<Self> {
        let missing = || holofn::Error::Invalid("a new file needs a dim".into());
        let connect = || match dim {
            Some(dim) => search::Memory::connect(path, dim.0),
            None => Live::connect(path, |found| found.ok_or_else(missing)),
        };
        unlocked(py, connect).map(Self)
    }

    /// The ids as a 1-D array, in no particular order.
    #[getter]
    fn ids<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        ids::write(py, self.value().ids().iter())
    }

    /// Store the packed `rows` under their `ids`. A known id gets its row and its tag replaced.
    /// `tags` is one tag for all rows, or one for each.
    #[pyo3(signature = (ids, rows, tags = None))]
    fn add(&self, py: Python, ids: &Object, rows: &Object, tags: Option<Object>) -> PyResult<()> {
        let ids = ids::read(ids)?;
        let rows = BitMatrix::read(rows)?;
        let tags = read_tags(tags, ids.len())?;
        unlocked(py, || self.0.add_tagged(&ids, &rows, &tags))
    }

    /// Return `(ids, distances)` for the `k` rows nearest to `query`, sorted by distance and then
    /// by id.
    ///
    /// Both have shape `(k,)` for a `BitVector`, and `(queries, k)` for a matrix. They are shorter
    /// if there are fewer than `k` rows. A distance is a number of bits.
    ///
    /// - `allow` limits the search to these ids, and `tags` to these tags.
    /// - `miss` is an accepted chance of losing any of the true neighbours, such as 1e-6. The
    ///   search then reads 512 bits of each row first, which is many times as fast if all `k` are
    ///   much nearer than unrelated rows. It has no effect below a `dim` of 2,048.
    #[pyo3(signature = (query, k = Whole(1), *, allow = None, miss = None, tags = None))]
    #[pyo3(text_signature = "($self, query, k=1, *, allow=None, miss=None, tags=None)")]
    fn search<'py>(
        &self,
        query: &Object<'py>,
        k: Whole<usize>,
        allow: Option<Object<'py>>,
        miss: Option<f64>,
        tags: Option<Object<'py>>,
    ) -> PyResult<(Object<'py>, Object<'py>)> {
        let py = query.py();
        let found = self.find(query, Search::nearest(k.0), Filter::read(allow, tags)?, miss)?;
        if query.is_instance_of::<BitVector>() {
            return ids_and_distances(py, &found[0]);
        }
        let shape = [found.len(), found.first().map_or(0, Vec::len)];
        let all = found.concat();
        let distances = shaped(py, all.iter().map(|found| found.distance).collect(), &shape)?;
        Ok((ids_and_distances(py, &all)?.0.call_method1("reshape", (shape,))?, distances))
    }

    /// Return `(ids, distances)` for all rows within `radius` bits of `query`. A matrix of queries
    /// gives a list of such pairs.
    ///
    /// `allow` and `tags` are as in `search`. `miss` is the accepted chance of losing each row.
    #[pyo3(signature = (query, radius, *, allow = None, miss = None, tags = None))]
    fn within<'py>(
        &self,
        query: &Object<'py>,
        radius: Whole<u32>,
        allow: Option<Object<'py>>,
        miss: Option<f64>,
        tags: Option<Object<'py>>,
    ) -> PyResult<Object<'py>> {
        let py = query.py();
        let found = self.find(query, Search::within(radius.0), Filter::read(allow, tags)?, miss)?;
        if query.is_instance_of::<BitVector>() {
            return ids_and_distances(py, &found[0])?.into_bound_py_any(py);
        }
        found
            .iter()
            .map(|found| ids_and_distances(py, found))
            .collect::<PyResult<Vec<_>>>()?
            .into_bound_py_any(py)
    }

    fn __getitem__(&self, id: &Object) -> PyResult<BitVector> {
        let row = if let [id] = &ids::read(id)?[..] { self.value().get(id) } else { None };
        row.map(BitVector).ok_or_else(|| PyKeyError::new_err((id.clone().unbind(),)))
    }
});
