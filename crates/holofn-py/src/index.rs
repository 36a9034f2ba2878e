use std::path::PathBuf;

use holofn::search::{self, Live, Metric, Search, Vectors};
use holofn::{Document, Stored};
use numpy::{IntoPyArray, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::boundary::{Object, Whole, convert, shaped};
use crate::collection::{Filter, collection_methods, read_tags};
use crate::errors::{Error, OrRaise};
use crate::function::Function;
use crate::ids;
use crate::memory::Memory;
use crate::threads::unlocked;

/// The bits that an index keeps of each component, unless the caller chooses.
const DEFAULT_BITS: usize = 4;

/// An approximate nearest-neighbour index of real vectors, such as embeddings. It needs no
/// training.
///
/// - `dim` is the length of a vector. Functions and distributions of one space can be added as they
///   are, with that space's `dim`.
/// - `bits` is how many bits it keeps of each component, from 1 to 8. The error of a score about
///   halves with each further bit. The vectors themselves are not kept.
/// - `metric` is "cosine", "ip" for the inner product, or "l2" for the Euclidean distance.
/// - `seed` picks the random rotation that comes before the rounding.
///
/// Ids and tags are strings, or integers that fit an `int64`. `len`, `in` and iteration go over the
/// ids. Searches never wait for a change, and see it whole or not at all.
///
/// >>> index = holofn.Index(3, metric="l2")
/// >>> index.add(["near", "far"], [[0, 3, 4], [9, 9, 9]])
/// >>> ids, distances = index.search([0, 0, 0], 1)
/// >>> ids[0], round(float(distances[0]), 3)
/// ('near', 5.0)
#[pyclass(module = "holofn", frozen)]
pub struct Index(Live<search::Index>);

/// The memory or the index in the .hfn file at `path`.
#[pyfunction]
pub fn load_collection(py: Python, path: PathBuf) -> PyResult<Py<PyAny>> {
    match unlocked(py, || Document::load(&path))? {
        Document::Memory(memory) => Memory::wrap(memory).into_py_any(py),
        Document::Index(index) => Index::wrap(index).into_py_any(py),
        other => Err(Error::new_err(format!(
            "{}: the file holds a {}, not a memory or an index",
            path.display(),
            other.kind()
        ))),
    }
}

enum Rows<'py> {
    Numbers(PyReadonlyArrayDyn<'py, f32>),
    Functions(Vectors<'static>),
}

impl<'py> Rows<'py> {
    /// Reads vectors or functions, and also returns whether the input was a single one.
    fn read(object: &Object<'py>, dim: usize) -> PyResult<(Self, bool)> {
        let py = object.py();
        let check = |found: usize| match found == dim {
            true => Ok(()),
            false => Err(Error::new_err(format!("the index has {dim} components, not {found}"))),
        };
        // Only an exact `ndarray` is read directly, because a subclass may carry a mask.
        let is_plain = |array: &&Bound<PyArrayDyn<f32>>| {
            array.get_type().is(py.get_type::<numpy::PyUntypedArray>())
                && array.is_aligned()
                && array.is_c_contiguous()
                && matches!(array.ndim(), 1 | 2)
        };
        let array = match object.cast::<PyArrayDyn<f32>>().ok().filter(is_plain) {
            Some(array) => array.try_readonly()?,
            None => {
                let (rows, is_one): (Object, bool) = convert(py, "real_vectors", (object, dim))?;
                if let Ok(array) = rows.extract() {
                    array
                } else {
                    let functions: Vec<Py<Function>> = rows.extract()?;
                    functions
                        .iter()
                        .try_for_each(|function| check(function.get().0.vector().len()))?;
                    let vectors = unlocked(py, || {
                        Vectors::of_functions(functions.iter().map(|function| &function.get().0))
                    })?;
                    return Ok((Self::Functions(vectors), is_one));
                }
            }
        };
        check(array.shape()[array.ndim() - 1])?;
        let is_one = array.ndim() == 1;
        Ok((Self::Numbers(array), is_one))
    }

    fn vectors(&mut self) -> PyResult<Vectors<'_>> {
        Ok(match self {
            Self::Numbers(array) => array.as_slice()?.into(),
            Self::Functions(vectors) => std::mem::replace(vectors, Vectors::from(&[])),
        })
    }
}

collection_methods!(Index, search::Index, {
    #[new]
    #[pyo3(signature = (dim, bits = Whole(DEFAULT_BITS), metric = "cosine", *, seed = Whole(0)))]
    #[pyo3(text_signature = "(dim, bits=4, metric='cosine', *, seed=0)")]
    fn new(
        dim: Whole<usize>,
        bits: Whole<usize>,
        metric: &str,
        seed: Whole<u64>,
    ) -> PyResult<Self> {
        search::Index::with_seed(dim.0, bits.0, metric.parse().or_raise()?, seed.0)
            .or_raise()
            .map(Self::wrap)
    }

    /// Open or create the .hfn file at `path` as its only writer. Each change is on the disk when
    /// its call returns. Call `close`, or use a `with` block.
    ///
    /// A new file needs a `dim`, and has the defaults of `Index` for `bits` and `metric`. An
    /// existing file must agree with the arguments that are given. A second writer is refused, but
    /// other processes can `load` the file at any time.
    #[staticmethod]
    #[pyo3(signature = (path, dim = None, bits = None, metric = None))]
    fn connect(
        py: Python,
        path: PathBuf,
        dim: Option<Whole<usize>>,
        bits: Option<Whole<usize>>,
        metric: Option<&str>,
    ) -> PyResult<Self> {
        let dim = dim.map(|dim| dim.0);
        let bits = bits.map(|bits| bits.0);
        let metric = metric.map(str::parse).transpose().or_raise()?;
        let prepare = |found: Option<search::Index>| match (found, dim) {
            (Some(index), _) => index.check_is(dim, bits, metric, None).map(|()| index),
            (None, Some(dim)) => search::Index::new(
                dim,
                bits.unwrap_or(DEFAULT_BITS),
                metric.unwrap_or(Metric::Cosine),
            ),
            (None, None) => Err(holofn::Error::Invalid("a new file needs a dim".into())),
        };
        unlocked(py, || Live::connect(path, prepare)).map(Self)
    }

    /// The number of bits that the index keeps of each component.
    #[getter]
    fn bits(&self) -> usize {
        self.value().bits()
    }

    /// The measure of nearness: "cosine", "ip" or "l2".
    #[getter]
    fn metric(&self) -> String {
        self.value().metric().to_string()
    }

    /// The ids as a 1-D array, in no particular order.
    #[getter]
    fn ids<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        ids::write(py, self.value().ids())
    }

    /// Store `vectors`, of shape `(n, dim)` or `(dim,)`, under their `ids`. A known id gets its row
    /// and its tag replaced.
    ///
    /// `tags` is one tag for all rows, or one for each. A NaN, a wrong length, or a zero vector
    /// under the cosine fails the whole batch.
    #[pyo3(signature = (ids, vectors, tags = None))]
    fn add(
        &self,
        py: Python,
        ids: &Object,
        vectors: &Object,
        tags: Option<Object>,
    ) -> PyResult<()> {
        let ids = ids::read(ids)?;
        let tags = read_tags(tags, ids.len())?;
        let (mut rows, _) = Rows::read(vectors, self.dim())?;
        let vectors = rows.vectors()?;
        unlocked(py, || self.0.add_tagged(&ids, vectors, &tags))
    }

    /// Return `(ids, scores)` for the `k` rows nearest to `query`, the best first.
    ///
    /// Both have shape `(k,)` for one vector, and `(queries, k)` for a matrix. They are shorter if
    /// there are fewer than `k` rows. A score is an unbiased estimate of the cosine, the inner
    /// product or the distance.
    ///
    /// - `recall` is the share of a full scan's results that it finds, on average over queries. 1
    ///   is that scan. What the rounding to `bits` loses comes on top.
    /// - `allow` limits the search to these ids, and `tags` to these tags. Neither costs recall.
    #[pyo3(signature = (query, k = Whole(1), *, recall = 0.99, allow = None, tags = None))]
    #[pyo3(text_signature = "($self, query, k=1, *, recall=0.99, allow=None, tags=None)")]
    fn search<'py>(
        &self,
        query: &Object<'py>,
        k: Whole<usize>,
        recall: f64,
        allow: Option<Object<'py>>,
        tags: Option<Object<'py>>,
    ) -> PyResult<(Object<'py>, Object<'py>)> {
        let py = query.py();
        let index = self.value();
        let (mut rows, is_one) = Rows::read(query, index.dim())?;
        let queries = rows.vectors()?;
        let filter = Filter::read(allow, tags)?;
        let search = filter.narrow(Search::nearest(k.0).with_recall(recall))?;
        let found = unlocked(py, || index.search_batch(queries, &search))?;
        let ids = ids::write(py, found.iter().flatten().map(|neighbour| &neighbour.id))?;
        let scores: Vec<f32> = found.iter().flatten().map(|neighbour| neighbour.score).collect();
        if is_one {
            return Ok((ids, scores.into_pyarray(py).into_any()));
        }
        let shape = [found.len(), found.first().map_or(0, Vec::len)];
        Ok((ids.call_method1("reshape", (shape,))?, shaped(py, scores, &shape)?))
    }
});
