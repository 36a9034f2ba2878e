use holofn::{Document, Encoding};
use numpy::{PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::common::{
    Error, Floats, Object, OrRaise, batch_shape, flat, points, shaped, stored_methods, unlocked,
    warn,
};
use crate::space::{Ranges, Space, ranges};

/// A transformed function: one vector, and the encoding that gives it meaning.
#[pyclass(module = "holofn", frozen)]
pub struct Function(pub holofn::Function);

type FromSamples = fn(&holofn::Space, &[f64], &[f64]) -> holofn::Result<holofn::Function>;

fn from_arrays(
    py: Python,
    build: FromSamples,
    space: &Space,
    at: &Floats,
    values: &Floats,
) -> PyResult<Function> {
    let (at, values) = (points(at, space.0.arity())?, flat(values));
    unlocked(py, || build(&space.0, &at, &values)).map(Function)
}

/// Calls `f` once, with one array per variable.
pub fn values_of(f: &Object, nodes: Vec<Vec<f64>>) -> PyResult<Vec<f64>> {
    let (py, count) = (f.py(), nodes[0].len());
    let arrays =
        nodes.into_iter().map(|nodes| shaped(py, nodes, &[count])).collect::<PyResult<Vec<_>>>()?;
    let returned: Floats = f.call1(PyTuple::new(py, arrays)?)?.extract()?;
    if returned.ndim() > 0 && returned.shape() != [count] {
        return Err(Error::new_err(format!(
            "f must return one value per point, {count} in all, not shape {:?}",
            returned.shape()
        )));
    }
    Ok(flat(&returned).iter().copied().cycle().take(count).collect())
}

stored_methods!(Function, Document::into_function, {
    /// The transform of `f`, which is called once, with one array per variable.
    #[staticmethod]
    fn transform(py: Python, space: &Space, f: &Object) -> PyResult<Self> {
        // A dry run finds the nodes, so that Python is called once and not once per node.
        let mut nodes = vec![Vec::new(); space.0.arity()];
        unlocked(py, || {
            holofn::Function::transform(&space.0, |point| {
                nodes.iter_mut().zip(point).for_each(|(nodes, &x)| nodes.push(x));
                0.0
            })
        })?;
        let mut values = values_of(f, nodes)?.into_iter();
        unlocked(py, || {
            holofn::Function::transform(&space.0, |_| values.next().unwrap_or(f64::NAN))
        })
        .map(Self)
    }

    /// The transform of samples. In one variable they are joined by straight lines.
    #[staticmethod]
    fn from_samples(py: Python, space: &Space, points: Floats, values: Floats) -> PyResult<Self> {
        from_arrays(py, holofn::Function::from_samples, space, &points, &values)
    }

    /// The transform of a measure with the given mass at each point.
    #[staticmethod]
    fn from_points(py: Python, space: &Space, points: Floats, weights: Floats) -> PyResult<Self> {
        from_arrays(py, holofn::Function::from_points, space, &points, &weights)
    }

    /// Ridge regression on samples, smoothed as much as cross-validation asks.
    #[staticmethod]
    fn least_squares(py: Python, space: &Space, points: Floats, values: Floats) -> PyResult<Self> {
        from_arrays(py, holofn::Function::least_squares, space, &points, &values)
    }

    /// The transform of an array with one axis per variable, at ascending coordinates.
    #[staticmethod]
    fn from_grid(
        py: Python,
        space: &Space,
        coordinates: Vec<Floats>,
        values: Floats,
    ) -> PyResult<Self> {
        let (lists, cells) = (coordinates.iter().map(flat).collect::<Vec<_>>(), flat(&values));
        let lists: Vec<&[f64]> = lists.iter().map(AsRef::as_ref).collect();
        if !values.shape().iter().copied().eq(lists.iter().map(|list| list.len())) {
            return Err(Error::new_err(format!(
                "values of shape {:?} do not match the coordinates",
                values.shape()
            )));
        }
        unlocked(py, || holofn::Function::from_grid(&space.0, &lists, &cells)).map(Self)
    }

    /// The function that a vector and an offset stand for.
    #[staticmethod]
    #[pyo3(signature = (space, vector, offset = 0.0))]
    fn from_vector(space: &Space, vector: Floats, offset: f64) -> PyResult<Self> {
        holofn::Function::from_vector(&space.0, &flat(&vector), offset).or_raise().map(Self)
    }

    /// The space.
    #[getter]
    fn encoding(&self) -> Space {
        Space(self.0.encoding().clone())
    }

    /// A copy of the vector.
    #[getter]
    fn vector<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        shaped(py, self.0.vector().to_vec(), &[self.0.vector().len()])
    }

    /// The constant that is kept beside the vector.
    #[getter]
    fn offset(&self) -> f64 {
        self.0.offset()
    }

    /// The expected distance from what an infinite dimension would give.
    #[getter]
    fn noise(&self) -> f64 {
        self.0.noise()
    }

    /// The values at points, whose last axis holds the coordinates if there are several.
    fn evaluate<'py>(&self, py: Python<'py>, points: Floats) -> PyResult<Object<'py>> {
        let (shape, points) = (batch_shape(&points, self.0.encoding().arity())?, flat(&points));
        // NumPy asks for huge pages, which saves a large result most of its page faults.
        let values = PyArrayDyn::<f64>::zeros(py, &shape[..], false);
        let mut writer = values.readwrite();
        let out = writer.as_slice_mut()?;
        unlocked(py, || self.0.evaluate_batch_to(&points, out))?;
        if shape.is_empty() {
            Ok(out[0].into_pyobject(py)?.into_any())
        } else {
            Ok(values.into_any())
        }
    }

    /// A derivative at points, with one order per variable.
    fn derivative<'py>(
        &self,
        py: Python<'py>,
        points: Floats,
        orders: Vec<usize>,
    ) -> PyResult<Object<'py>> {
        let (shape, points) = (batch_shape(&points, self.0.encoding().arity())?, flat(&points));
        let values = unlocked(py, || self.0.derivative_batch(&points, &orders))?;
        self.0.end_blur(&points, &orders).map_or(Ok(()), |blur| warn(py, blur))?;
        shaped(py, values, &shape)
    }

    /// The first derivative by each variable, at one point.
    fn gradient<'py>(&self, py: Python<'py>, point: Floats) -> PyResult<Object<'py>> {
        let (point, arity) = (flat(&point), self.0.encoding().arity());
        let gradient = self.0.gradient(&point).or_raise()?;
        self.0.end_blur(&point, &vec![1; arity]).map_or(Ok(()), |blur| warn(py, blur))?;
        shaped(py, gradient, &[arity])
    }

    /// The integral over the domain, or over the ranges given for some variables.
    #[pyo3(signature = (over = None))]
    fn integral(&self, over: Option<Ranges>) -> PyResult<f64> {
        self.0.integral_over(&ranges(self.0.encoding(), over)?).or_raise()
    }

    /// The function of the other variables that is left when one is integrated out.
    fn marginal(&self, variable: &str) -> PyResult<Self> {
        self.0
            .encoding()
            .position(variable)
            .and_then(|index| self.0.marginal(index))
            .or_raise()
            .map(Self)
    }

    /// The function of the other variables that is left when one is fixed.
    fn condition(&self, variable: &str, value: f64) -> PyResult<Self> {
        self.0
            .encoding()
            .position(variable)
            .and_then(|index| self.0.condition(index, value))
            .or_raise()
            .map(Self)
    }

    /// The integral of the product with another function of the same encoding.
    fn inner(&self, other: &Self) -> PyResult<f64> {
        self.0.inner(&other.0).or_raise()
    }

    fn __add__(&self, other: &Self) -> PyResult<Self> {
        self.0.combine(1.0, &other.0, 1.0).or_raise().map(Self)
    }

    fn __sub__(&self, other: &Self) -> PyResult<Self> {
        self.0.combine(1.0, &other.0, -1.0).or_raise().map(Self)
    }

    fn __mul__(&self, factor: f64) -> PyResult<Self> {
        self.0.scale(factor).or_raise().map(Self)
    }

    fn __rmul__(&self, factor: f64) -> PyResult<Self> {
        self.__mul__(factor)
    }

    fn __repr__(&self) -> String {
        let names: Vec<&str> =
            self.0.encoding().variables().iter().map(holofn::Variable::name).collect();
        format!("Function({}; dim={})", names.join(", "), self.0.vector().len())
    }
});
