//! The methods and operators of `Function`.

use holofn::{Document, Encoding};
use holofn_plot::Subject;
use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyMapping;

use super::callbacks::{calling_back, transform_callable};
use super::classes::{BipolarFunction, Function};
use super::picture::picture;
use crate::boundary::{
    self, Floats, Object, Points, Whole, convert, number, numbers, samples, shaped, variables,
    wholes,
};
use crate::errors::{Error, OrRaise, warn};
use crate::space::{Space, index_and_value, ranges};
use crate::stored::{stored_methods, wraps};
use crate::threads::unlocked;

wraps!(Function, frozen holofn::Function);

type FromSamples = fn(&holofn::Space, &[f64], &[f64]) -> holofn::Result<holofn::Function>;

fn from_arrays(
    build: FromSamples,
    space: &Space,
    points: &Object,
    values: &Object,
) -> PyResult<Function> {
    let (at, values) = samples(points, values, space.0.variables())?;
    let at = &*at;
    let values = &*values;
    unlocked(points.py(), || build(&space.0, at, values)).map(Function)
}

/// Wraps the result of an operation, and warns if it is a fit whose cells are too coarse for it.
fn warn_if_coarse(py: Python, function: holofn::Function) -> PyResult<Function> {
    function.poor_fit().map_or(Ok(()), |warning| warn(py, warning))?;
    Ok(Function(function))
}

/// Converts a point to a Python float if it has one coordinate, and otherwise to an array.
fn to_point(py: Python<'_>, point: Vec<f64>) -> PyResult<Object<'_>> {
    match point[..] {
        [only] => only.into_bound_py_any(py),
        _ => Ok(point.into_pyarray(py).into_any()),
    }
}

stored_methods!(Function, Document::into_function, {
    /// The transform of `f`, which is called once, with one array per variable of `space`.
    #[staticmethod]
    fn transform(space: &Space, f: &Object) -> PyResult<Self> {
        transform_callable(&space.0, f).map(Self)
    }

    /// The transform of `values` at `points` of a `space`. In one variable, lines join them.
    /// A sample with a missing value or coordinate is left out.
    #[staticmethod]
    fn from_samples(space: &Space, points: &Object, values: &Object) -> PyResult<Self> {
        from_arrays(holofn::Function::from_samples, space, points, values)
    }

    /// The transform of a measure on a `space` with one of the `weights` at each of the `points`.
    #[staticmethod]
    fn from_points(space: &Space, points: &Object, weights: &Object) -> PyResult<Self> {
        from_arrays(holofn::Function::from_points, space, points, weights)
    }

    /// Ridge regression on `values` at `points` of a `space`, smoothed as cross-validation asks.
    #[staticmethod]
    fn least_squares(space: &Space, points: &Object, values: &Object) -> PyResult<Self> {
        from_arrays(holofn::Function::least_squares, space, points, values)
    }

    /// The transform of `values`, an array with an axis per variable of `space`. `coordinates` has an
    /// ascending list for each. With missing values, the others count as scattered samples.
    #[staticmethod]
    fn from_grid(
        py: Python,
        space: &Space,
        coordinates: &Object,
        values: &Object,
    ) -> PyResult<Self> {
        let (lists, values, places): (Vec<Floats>, Floats, Option<Floats>) =
            convert(py, "grid", (coordinates, values, variables(space.0.variables())))?;
        let lists: Vec<&[f64]> = lists.iter().map(|list| &list[..]).collect();
        let values = &*values;
        match places.as_deref() {
            Some(places) => {
                unlocked(py, || holofn::Function::from_samples(&space.0, places, values))
            }
            None => unlocked(py, || holofn::Function::from_grid(&space.0, &lists, values)),
        }
        .map(Self)
    }

    /// The function on a `space` that a `vector` of D numbers and a constant `offset` stand for.
    ///
    /// Its `kind` is "transform" or "fit". Without one, it stands for its values in `inner`.
    #[staticmethod]
    #[pyo3(signature = (space, vector, offset = None, *, kind = "unknown"))]
    #[pyo3(text_signature = "(space, vector, offset=0.0, *, kind='unknown')")]
    fn from_vector(
        space: &Space,
        vector: &Object,
        offset: Option<&Object>,
        kind: &str,
    ) -> PyResult<Self> {
        let kind = kind.parse().or_raise()?;
        let offset = offset.map_or(Ok(0.0), |offset| number(offset, "the offset"))?;
        let components = &*numbers(vector, "the vector")?.0;
        unlocked(vector.py(), || {
            holofn::Function::from_vector(&space.0, components, offset)?.with_kind(kind)
        })
        .map(Self)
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

    /// What the vector stands for: a "transform", a "fit", a "mixed" sum of both, or "unknown".
    #[getter]
    fn kind(&self) -> String {
        self.0.kind().to_string()
    }

    /// The expected distance from what an infinite dimension would give.
    #[getter]
    fn noise(&self) -> f64 {
        self.0.noise()
    }

    /// The values at `points`. A point with a missing coordinate gets NaN.
    fn evaluate<'py>(&self, py: Python<'py>, points: &Object<'py>) -> PyResult<Object<'py>> {
        let space = self.0.encoding();
        let function = &self.0;
        let points = Points::read(points, space.variables())?;
        let at = &*points.coordinates;
        points.answer(py, space.arity(), |out| unlocked(py, || function.evaluate_batch_to(at, out)))
    }

    fn __call__<'py>(&self, py: Python<'py>, points: &Object<'py>) -> PyResult<Object<'py>> {
        self.evaluate(py, points)
    }

    fn _repr_svg_(&self, py: Python) -> PyResult<Option<String>> {
        picture(py, &self.0, Subject::Values("value", None))
    }

    /// A derivative at `points`, with one of the `orders` for each variable. It warns if a point is
    /// within the blur of an end.
    fn derivative<'py>(
        &self,
        py: Python<'py>,
        points: &Object<'py>,
        orders: Vec<Whole<usize>>,
    ) -> PyResult<Object<'py>> {
        let space = self.0.encoding();
        let orders = wholes(orders);
        let points = Points::read(points, space.variables())?;
        let at = &*points.coordinates;
        let values = unlocked(py, || self.0.derivative_batch(at, &orders))?;
        self.0.end_blur(at, &orders).map_or(Ok(()), |blur| warn(py, blur))?;
        points.answer(py, space.arity(), |out| {
            out.copy_from_slice(&values);
            Ok(())
        })
    }

    /// The first derivative by each variable, at one `point`.
    fn gradient<'py>(&self, py: Python<'py>, point: &Object) -> PyResult<Object<'py>> {
        let point = &*boundary::point(point, self.0.encoding())?;
        let gradient = unlocked(py, || self.0.gradient(point))?;
        self.0.end_blur(point, &vec![1; point.len()]).map_or(Ok(()), |blur| warn(py, blur))?;
        shaped(py, gradient, &[point.len()])
    }

    /// The integral over the domain, or `over` the ranges that a mapping gives for some variables.
    #[pyo3(signature = (over = None))]
    fn integral(&self, py: Python, over: Option<&Bound<PyMapping>>) -> PyResult<f64> {
        let ranges = ranges(self.0.encoding(), over)?;
        unlocked(py, || self.0.integral_over(&ranges))
    }

    /// The function of the other variables that is left when `variable` is integrated out.
    fn marginal(&self, py: Python, variable: &str) -> PyResult<Self> {
        unlocked(py, || self.0.marginal(self.0.encoding().position(variable)?)).map(Self)
    }

    /// The function of the other variables that is left when `variable` is fixed at `value`.
    fn condition(&self, py: Python, variable: &str, value: &Object) -> PyResult<Self> {
        let (index, value) = index_and_value(self.0.encoding(), variable, value)?;
        unlocked(py, || self.0.condition(index, value)).map(Self)
    }

    /// The integral of the product with an `other` function of the same encoding.
    ///
    /// It is an inner product over every mix of kinds. For two transforms, one of the two functions
    /// is blurred in it. If either is a fit or a bare vector, it is the integral of their values.
    fn inner(&self, py: Python, other: &Self) -> PyResult<f64> {
        unlocked(py, || self.0.inner(&other.0))
    }

    /// The integral of this function's values times the function behind a `transform`, unblurred.
    fn integral_against(&self, py: Python, transform: &Self) -> PyResult<f64> {
        unlocked(py, || self.0.integral_against(&transform.0))
    }

    /// The approximation with this many `planes`, or bits per component. It needs the step shape.
    #[pyo3(signature = (planes = Whole(2)))]
    #[pyo3(text_signature = "($self, planes=2)")]
    fn to_bipolar(&self, py: Python, planes: Whole<usize>) -> PyResult<BipolarFunction> {
        unlocked(py, || self.0.to_bipolar(planes.0)).map(BipolarFunction)
    }

    /// The standard deviation of a `least_squares` fit's error at `points`. It widens where there are
    /// no samples, and assumes a truth whose values are unrelated a length scale apart.
    fn std<'py>(&self, py: Python<'py>, points: &Object<'py>) -> PyResult<Object<'py>> {
        let points = Points::read(points, self.0.encoding().variables())?;
        let at = &*points.coordinates;
        points.answer(py, self.0.encoding().arity(), |out| {
            unlocked(py, || self.0.std(at).map(|deviations| out.copy_from_slice(&deviations)))
        })
    }

    /// `outer` of this function, where `outer` takes an array, as `np.exp` does.
    ///
    /// Like a product, a shift and a running integral, it is blurred once more if this is a transform.
    /// Of a fit it is a fit, whose `noise` includes what it misses.
    fn apply(&self, outer: &Object) -> PyResult<Self> {
        warn_if_coarse(outer.py(), calling_back(outer, |outer| self.0.map_in_batches(outer))?)
    }

    /// f(x − `by`), with one distance for each variable. A periodic variable wraps round. Along any
    /// other, what enters is level with the end.
    fn shift(&self, by: &Object) -> PyResult<Self> {
        let distances: Vec<f64> =
            convert(by.py(), "distances", (by, variables(self.0.encoding().variables())))?;
        warn_if_coarse(by.py(), unlocked(by.py(), || self.0.shift(&distances))?)
    }

    /// The convolution with an `other` function of one variable. It is circular if they are periodic,
    /// and else has a new space, whose domain is the sum of theirs. It has the blur of both.
    fn convolve(&self, py: Python, other: &Self) -> PyResult<Self> {
        warn_if_coarse(py, unlocked(py, || self.0.convolve(&other.0))?)
    }

    /// The running integral from the start of the domain.
    fn cumulative(&self, py: Python) -> PyResult<Self> {
        warn_if_coarse(py, unlocked(py, || self.0.cumulative())?)
    }

    /// The ascending places where the values change sign, by more than their noise could.
    fn roots<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        Ok(unlocked(py, || self.0.roots())?.into_pyarray(py).into_any())
    }

    /// A point where the value is largest.
    fn argmax<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        to_point(py, unlocked(py, || self.0.argmax())?)
    }

    /// A point where the value is smallest.
    fn argmin<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        to_point(py, unlocked(py, || self.0.argmin())?)
    }

    fn __add__(&self, py: Python, other: Operand) -> PyResult<Self> {
        self.plus(py, 1.0, other)
    }

    fn __radd__(&self, py: Python, other: Operand) -> PyResult<Self> {
        self.plus(py, 1.0, other)
    }

    fn __sub__(&self, py: Python, other: Operand) -> PyResult<Self> {
        self.plus(py, -1.0, other)
    }

    fn __rsub__(&self, py: Python, other: Operand) -> PyResult<Self> {
        self.__neg__(py)?.plus(py, 1.0, other)
    }

    fn __neg__(&self, py: Python) -> PyResult<Self> {
        unlocked(py, || self.0.scale(-1.0)).map(Self)
    }

    fn __mul__(&self, py: Python, other: Operand) -> PyResult<Self> {
        match other {
            Operand::Function(other) => {
                let other = &other.0;
                warn_if_coarse(py, unlocked(py, || self.0.product(other))?)
            }
            Operand::Number(factor) => unlocked(py, || self.0.scale(factor.0)).map(Self),
        }
    }

    fn __rmul__(&self, py: Python, other: Operand) -> PyResult<Self> {
        self.__mul__(py, other)
    }

    fn __truediv__(&self, py: Python, divisor: Operand) -> PyResult<Self> {
        match divisor {
            Operand::Function(other) => {
                let other = &other.0;
                warn_if_coarse(py, unlocked(py, || self.0.quotient(other))?)
            }
            Operand::Number(Scalar(0.0)) => {
                Err(Error::new_err("a function cannot be divided by zero"))
            }
            Operand::Number(divisor) => unlocked(py, || self.0.scale(divisor.0.recip())).map(Self),
        }
    }

    fn __rtruediv__(&self, py: Python, dividend: Scalar) -> PyResult<Self> {
        warn_if_coarse(
            py,
            unlocked(py, || self.0.scale(0.0)?.add_constant(dividend.0)?.quotient(&self.0))?,
        )
    }

    fn __repr__(&self) -> String {
        let names: Vec<&str> =
            self.0.encoding().variables().iter().map(holofn::Variable::name).collect();
        format!("Function({}; dim={})", names.join(", "), self.0.vector().len())
    }
});

/// A function or a number.
#[derive(FromPyObject)]
enum Operand<'py> {
    Function(PyRef<'py, Function>),
    Number(Scalar),
}

impl Function {
    fn plus(&self, py: Python, sign: f64, other: Operand) -> PyResult<Self> {
        match other {
            Operand::Function(other) => {
                let other = &other.0;
                unlocked(py, || self.0.combine(1.0, other, sign))
            }
            Operand::Number(constant) => self.0.add_constant(sign * constant.0).or_raise(),
        }
        .map(Self)
    }
}

/// One real number. If the extraction fails, Python tries the operator of the other operand.
struct Scalar(f64);

impl<'a, 'py> FromPyObject<'a, 'py> for Scalar {
    type Error = PyErr;

    fn extract(object: Borrowed<'a, 'py, PyAny>) -> PyResult<Self> {
        number(&object, "a factor").map(Self)
    }
}
