use std::hash::{Hash, Hasher};
use std::ops::RangeInclusive;
use std::path::PathBuf;

use holofn::{Document, Encoding, Stored};
use pyo3::prelude::*;
use pyo3::types::PyMapping;

use crate::boundary::{
    Object, Whole, complete_points, coordinates, options, point, shaped, variables,
};
use crate::errors::{Error, OrRaise, warn};
use crate::matrix::BitMatrix;
use crate::threads::unlocked;
use crate::variable::Variable;
use crate::vector::BitVector;

/// The encoding that gives each point of a domain a vector. Near points get similar vectors, and
/// points that are a length scale apart get unrelated ones.
///
/// - `variables` is a list of `Variable`, one for each coordinate of a point.
/// - `dim` is the number of components of a vector. It is 10,240 by default, except that joint
///   sampling chooses it to fit the cells.
/// - `seed` picks the random encoding. Functions combine only if their spaces are equal.
/// - `sampling` is "orthogonal", which removes nearly all noise in one variable, "joint", which
///   does so in several, or "independent". Pass "joint" for more than one variable.
///
/// >>> space = holofn.Space([holofn.Variable.interval("x", (0, 1), length_scale=0.1)])
/// >>> space.dim, round(space.kernel(0.5, 0.55), 1)
/// (10240, 0.5)
#[pyclass(module = "holofn", frozen, eq, hash)]
#[derive(PartialEq)]
pub struct Space(pub holofn::Space);

impl Hash for Space {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.0.dim(), self.0.options().seed(), variables(self.0.variables())).hash(state);
    }
}

/// One range per variable: its whole domain unless `over` names it. A set takes one label too.
pub fn ranges(
    space: &holofn::Space,
    over: Option<&Bound<PyMapping>>,
) -> PyResult<Vec<RangeInclusive<f64>>> {
    let mut ranges: Vec<_> = space.variables().iter().map(holofn::Variable::domain).collect();
    let given: Vec<(String, Object)> =
        over.map_or(Ok(Vec::new()), |over| over.items()?.extract())?;
    for (name, range) in given {
        let index = space.position(&name).or_raise()?;
        let variable = &space.variables()[index];
        let label = variable.labels().and_then(|_| coordinates(&range, variable).ok());
        let [from, to] =
            label.map_or_else(|| coordinates(&range, variable), |[label]| Ok([label; 2]))?;
        ranges[index] = from..=to;
    }
    Ok(ranges)
}

/// The index of a variable, and a value of it.
pub fn index_and_value(
    space: &holofn::Space,
    name: &str,
    value: &Object,
) -> PyResult<(usize, f64)> {
    let index = space.position(name).or_raise()?;
    coordinates(value, &space.variables()[index]).map(|[value]| (index, value))
}

/// The cells that `holofn.transform` aims for, by the rule that the command uses too.
#[pyfunction]
pub fn cells_for_samples(
    samples: usize,
    arity: usize,
    default_cells: f64,
    is_integral: bool,
) -> f64 {
    holofn_input::resolution::cells_for_samples(samples, arity, default_cells, is_integral)
}

#[pymethods]
impl Space {
    #[new]
    #[pyo3(signature = (variables, *, dim = None, seed = Whole(0), sampling = "orthogonal"))]
    #[pyo3(text_signature = "(variables, *, dim=None, seed=0, sampling='orthogonal')")]
    fn new(
        py: Python,
        variables: Vec<PyRef<Variable>>,
        dim: Option<Whole<usize>>,
        seed: Whole<u64>,
        sampling: &str,
    ) -> PyResult<Self> {
        let variables = variables.iter().map(|variable| variable.0.clone()).collect::<Vec<_>>();
        let options = options(dim, seed, sampling)?;
        let space = unlocked(py, || holofn::Space::new(variables, options))?;
        space.overload().map_or(Ok(()), |overload| warn(py, overload))?;
        Ok(Self(space))
    }

    /// The list of variables, with the length scales that the space has chosen filled in.
    #[getter]
    fn variables(&self) -> Vec<Variable> {
        variables(self.0.variables())
    }

    /// The number of components of a vector.
    #[getter]
    fn dim(&self) -> usize {
        self.0.dim()
    }

    /// How the components were drawn: "joint", "orthogonal" or "independent".
    #[getter]
    fn sampling(&self) -> String {
        self.0.options().sampling().to_string()
    }

    /// Return the vector of one `point`, before normalization, as floats of shape `(dim,)`.
    fn encode<'py>(&self, point: &Object<'py>) -> PyResult<Object<'py>> {
        let py = point.py();
        let point = &*self::point(point, &self.0)?;
        shaped(py, unlocked(py, || self.0.encode(point))?, &[self.dim()])
    }

    /// Return the vector of one `point` as a `BitVector`. The variables need the step shape.
    fn encode_bits(&self, point: &Object) -> PyResult<BitVector> {
        self.0.encode_bits(&self::point(point, &self.0)?).or_raise().map(BitVector)
    }

    /// Return a `BitMatrix` with a row for each of the `points`. None may have a missing
    /// coordinate.
    fn encode_bits_batch(&self, py: Python, points: &Object) -> PyResult<BitMatrix> {
        let coordinates = complete_points(points, &self.0)?;
        let coordinates: &[f64] = &coordinates;
        unlocked(py, || self.0.encode_bits_batch(coordinates)).map(BitMatrix::wrap)
    }

    /// Write a .hfn file to `path`, atomically.
    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        unlocked(py, || self.0.save(path))
    }

    /// Read the .hfn file at `path`. `budget` is as in `Function.load`.
    #[staticmethod]
    #[pyo3(signature = (path, *, budget = 1.0))]
    fn load(py: Python, path: PathBuf, budget: f64) -> PyResult<Self> {
        unlocked(py, || holofn::Space::load_within(path, budget)).map(Self)
    }

    /// Return the number by which a transform divides the vector of `point`. It makes up for the
    /// neighbours that a point near an end lacks.
    fn normalization(&self, point: &Object) -> PyResult<f64> {
        self.0.normalization(&self::point(point, &self.0)?).or_raise()
    }

    /// Return the similarity of the points `a` and `b`, which is the inner product of their vectors
    /// divided by `dim`.
    fn kernel(&self, py: Python, a: &Object, b: &Object) -> PyResult<f64> {
        let a = &*self::point(a, &self.0)?;
        let b = &*self::point(b, &self.0)?;
        unlocked(py, || self.0.kernel(a, b))
    }

    fn __repr__(&self) -> String {
        let variables: Vec<String> = self.0.variables().iter().map(ToString::to_string).collect();
        format!("Space({}; dim={}, sampling={})", variables.join(", "), self.dim(), self.sampling())
    }

    #[staticmethod]
    fn _restore(py: Python, file: &[u8]) -> PyResult<Self> {
        match unlocked(py, || Document::from_bytes_within(file, f64::INFINITY))? {
            Document::Space(space) => Ok(Self(space)),
            // The pickles of the first release hold an empty density.
            Document::Density(density) => Ok(Self(density.encoding().clone())),
            _ => Err(Error::new_err("the pickle does not hold a space")),
        }
    }

    // The space of a marginal cannot be built from its variables alone, but any file holds its recipe.
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Object<'py>, (Vec<u8>,))> {
        Ok((py.get_type::<Self>().getattr("_restore")?, (self.0.to_bytes(),)))
    }
}
