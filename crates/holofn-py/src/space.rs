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

/// The product encoding of one or more `variables`.
///
/// `dim` is the number of components: 10,240 by default, and chosen to fit the cells under joint
/// sampling. `seed` picks the random encoding. `sampling` is "joint", which removes nearly all
/// noise in several variables, "orthogonal", which does so in one, or "independent".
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

    /// The variables, each with its length scale.
    #[getter]
    fn variables(&self) -> Vec<Variable> {
        variables(self.0.variables())
    }

    /// The number of components.
    #[getter]
    fn dim(&self) -> usize {
        self.0.dim()
    }

    /// "joint", "orthogonal" or "independent".
    #[getter]
    fn sampling(&self) -> String {
        self.0.options().sampling().to_string()
    }

    /// The vector of one point, before normalization.
    fn encode<'py>(&self, point: &Object<'py>) -> PyResult<Object<'py>> {
        let py = point.py();
        let point = &*self::point(point, &self.0)?;
        shaped(py, unlocked(py, || self.0.encode(point))?, &[self.dim()])
    }

    /// The vector of one point, packed.
    fn encode_bits(&self, point: &Object) -> PyResult<BitVector> {
        self.0.encode_bits(&self::point(point, &self.0)?).or_raise().map(BitVector)
    }

    /// The packed vector of each of the `points`.
    fn encode_bits_batch(&self, py: Python, points: &Object) -> PyResult<BitMatrix> {
        let coordinates = complete_points(points, &self.0)?;
        let coordinates: &[f64] = &coordinates;
        unlocked(py, || self.0.encode_bits_batch(coordinates)).map(BitMatrix::wrap)
    }

    /// Writes a .hfn file to `path`, atomically.
    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        unlocked(py, || self.0.save(path))
    }

    /// Reads the .hfn file at `path`. It may take `budget` times the usual memory and time.
    #[staticmethod]
    #[pyo3(signature = (path, *, budget = 1.0))]
    fn load(py: Python, path: PathBuf, budget: f64) -> PyResult<Self> {
        unlocked(py, || holofn::Space::load_within(path, budget)).map(Self)
    }

    /// What the vector of a point is divided by.
    fn normalization(&self, point: &Object) -> PyResult<f64> {
        self.0.normalization(&self::point(point, &self.0)?).or_raise()
    }

    /// The inner product of the vectors of the points `a` and `b`, over the dimension.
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
