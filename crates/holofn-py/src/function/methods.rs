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
    /// Transform the Python function `f` on a `space`. The result is `f`, blurred over the length
    /// scale.
    ///
    /// `f` is called once, with a 1-D array for each variable. It returns an array of the same
    /// length, or one number.
    #[staticmethod]
    fn transform(space: &Space, f: &Object) -> PyResult<Self> {
        transform_callable(&space.0, f).map(Self)
    }

    /// Transform the function that has `values` at `points` of a `space`.
    ///
    /// `points` is as in `evaluate`, in any order, and `values` has a number for each. In one
    /// variable, straight lines join the samples. A sample with a missing value or coordinate is
    /// left out, and one outside the domain is an error.
    ///
    /// >>> space = holofn.Space([holofn.Variable.interval("x", (0, 10))])
    /// >>> round(holofn.Function.from_samples(space, [0, 4, 10], [1, 1, 7])(7), 2)
    /// 4.0
    #[staticmethod]
    fn from_samples(space: &Space, points: &Object, values: &Object) -> PyResult<Self> {
        from_arrays(holofn::Function::from_samples, space, points, values)
    }

    /// Transform point masses on a `space`, with one of the `weights` at each of the `points`.
    ///
    /// The result is like a weighted kernel density estimate whose integral is the sum of the
    /// weights.
    #[staticmethod]
    fn from_points(space: &Space, points: &Object, weights: &Object) -> PyResult<Self> {
        from_arrays(holofn::Function::from_points, space, points, weights)
    }

    /// Fit a function on a `space` to `values` at `points`, by ridge regression.
    ///
    /// The arguments are as in `from_samples`. A fit follows the values and does not blur them.
    /// Cross-validation chooses how much it smooths, and `std` says how sure it is.
    #[staticmethod]
    fn least_squares(space: &Space, points: &Object, values: &Object) -> PyResult<Self> {
        from_arrays(holofn::Function::least_squares, space, points, values)
    }

    /// Transform `values` on a rectangular grid of a `space`, such as an image.
    ///
    /// `coordinates` has an ascending 1-D array for each variable, in order or by name. Axis `i` of
    /// `values` runs along variable `i`. If some values are missing, the others count as scattered
    /// samples.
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

    /// Rebuild a function on a `space` from its `vector`, of shape `(space.dim,)`, and its
    /// `offset`.
    ///
    /// `kind` is the `Function.kind` that it had. If that is "unknown", `inner` uses its values.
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

    /// The `Space` on which the function is defined.
    #[getter]
    fn encoding(&self) -> Space {
        Space(self.0.encoding().clone())
    }

    /// A copy of the vector, of shape `(dim,)`. It does not include the `offset`.
    #[getter]
    fn vector<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        shaped(py, self.0.vector().to_vec(), &[self.0.vector().len()])
    }

    /// The constant that is kept beside the vector, and is added to every value.
    #[getter]
    fn offset(&self) -> f64 {
        self.0.offset()
    }

    /// How the vector was made: by a "transform", by a "fit", as a "mixed" sum of both, or
    /// "unknown".
    #[getter]
    fn kind(&self) -> String {
        self.0.kind().to_string()
    }

    /// The expected root mean square distance from what an infinite dimension would give, in the
    /// units of the values. It does not include the blur of the length scale.
    #[getter]
    fn noise(&self) -> f64 {
        self.0.noise()
    }

    /// Return the values at `points`.
    ///
    /// `points` is an array of shape `(..., variables)`, or a frame or a mapping with a column for
    /// each variable. In one variable, the last axis may be left out. Dates and labels are given as
    /// they are.
    ///
    /// The result has shape `(...)`, and is a float for one point. A point with a missing
    /// coordinate gets NaN.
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

    /// Return a derivative at `points`, with the shapes of `evaluate`.
    ///
    /// `orders` has the order of differentiation for each variable: `[1]` is f′, and `[0, 2]` is
    /// ∂²f/∂y². It warns if a point is within the blur of an end.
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

    /// Return the first derivative by each variable at one `point`, with shape `(variables,)`.
    fn gradient<'py>(&self, py: Python<'py>, point: &Object) -> PyResult<Object<'py>> {
        let point = &*boundary::point(point, self.0.encoding())?;
        let gradient = unlocked(py, || self.0.gradient(point))?;
        self.0.end_blur(point, &vec![1; point.len()]).map_or(Ok(()), |blur| warn(py, blur))?;
        shaped(py, gradient, &[point.len()])
    }

    /// Return the integral over the domain, or over a part of it.
    ///
    /// `over` maps names of variables to pairs of ends, as in `{"x": (0, 0.5)}`. A set variable may
    /// have one label instead. A variable that it does not name is integrated over its whole
    /// domain.
    #[pyo3(signature = (over = None))]
    fn integral(&self, py: Python, over: Option<&Bound<PyMapping>>) -> PyResult<f64> {
        let ranges = ranges(self.0.encoding(), over)?;
        unlocked(py, || self.0.integral_over(&ranges))
    }

    /// Integrate out the `variable` with this name, and return a function of the others.
    fn marginal(&self, py: Python, variable: &str) -> PyResult<Self> {
        unlocked(py, || self.0.marginal(self.0.encoding().position(variable)?)).map(Self)
    }

    /// Fix the `variable` with this name at `value`, and return a function of the others.
    fn condition(&self, py: Python, variable: &str, value: &Object) -> PyResult<Self> {
        let (index, value) = index_and_value(self.0.encoding(), variable, value)?;
        unlocked(py, || self.0.condition(index, value)).map(Self)
    }

    /// Return the integral of the product with an `other` function of the same space.
    ///
    /// If both are transforms, one of the two original functions is blurred in it. If either is a
    /// fit or of unknown kind, it integrates their values as they are. In each case it is a true
    /// inner product.
    fn inner(&self, py: Python, other: &Self) -> PyResult<f64> {
        unlocked(py, || self.0.inner(&other.0))
    }

    /// Return the integral of this function's values times g, where `transform` is the transform of
    /// g on the same space. Here g is not blurred.
    fn integral_against(&self, py: Python, transform: &Self) -> PyResult<f64> {
        unlocked(py, || self.0.integral_against(&transform.0))
    }

    /// Return a `BipolarFunction` with `planes` bits for each component. The variables need the
    /// step shape.
    #[pyo3(signature = (planes = Whole(2)))]
    #[pyo3(text_signature = "($self, planes=2)")]
    fn to_bipolar(&self, py: Python, planes: Whole<usize>) -> PyResult<BipolarFunction> {
        unlocked(py, || self.0.to_bipolar(planes.0)).map(BipolarFunction)
    }

    /// Return the standard deviation of the error of a `least_squares` fit at `points`, with the
    /// shapes of `evaluate`.
    ///
    /// It widens where there are no samples. It assumes a Gaussian process with the space's kernel,
    /// seen through independent noise. For a smoother truth it is too wide, so lengthen the length
    /// scale. It needs the samples, which a file or a pickle does not keep.
    fn std<'py>(&self, py: Python<'py>, points: &Object<'py>) -> PyResult<Object<'py>> {
        let points = Points::read(points, self.0.encoding().variables())?;
        let at = &*points.coordinates;
        points.answer(py, self.0.encoding().arity(), |out| {
            unlocked(py, || self.0.std(at).map(|deviations| out.copy_from_slice(&deviations)))
        })
    }

    /// Return the function `outer(f(x))`, where `outer` takes an array, as `np.exp` does.
    ///
    /// The values of a transform are transformed again, which doubles the variance of the blur.
    /// Those of a fit are fitted again. The result's `noise` then includes what its cells miss, and
    /// there is a warning if that is over 1% of its size. The same holds for products, `shift` and
    /// `cumulative`.
    fn apply(&self, outer: &Object) -> PyResult<Self> {
        warn_if_coarse(outer.py(), calling_back(outer, |outer| self.0.map_in_batches(outer))?)
    }

    /// Return the function f(x − `by`) on the same domain.
    ///
    /// `by` has a distance for each variable, in its units, or is a mapping that names some. For
    /// dates, a distance is a number of days or a duration. A periodic variable wraps round. Along
    /// any other, the value at the end fills the gap.
    fn shift(&self, by: &Object) -> PyResult<Self> {
        let distances: Vec<f64> =
            convert(by.py(), "distances", (by, variables(self.0.encoding().variables())))?;
        warn_if_coarse(by.py(), unlocked(by.py(), || self.0.shift(&distances))?)
    }

    /// Return the convolution with an `other` function of one variable. It has the blur of both.
    ///
    /// It is circular if they are periodic. Otherwise it has a new space, whose domain is the sum
    /// of theirs.
    fn convolve(&self, py: Python, other: &Self) -> PyResult<Self> {
        warn_if_coarse(py, unlocked(py, || self.0.convolve(&other.0))?)
    }

    /// Return the running integral from the start of the domain, as a function.
    fn cumulative(&self, py: Python) -> PyResult<Self> {
        warn_if_coarse(py, unlocked(py, || self.0.cumulative())?)
    }

    /// Return the places where the values change sign, as an ascending 1-D array.
    ///
    /// A change counts if it is over four times the `noise`, and over 1e-7 of the largest value. So
    /// a root that only touches zero is not found.
    ///
    /// >>> holofn.transform(lambda x: x - 0.3, domain=(0, 1)).roots().round(2).tolist()
    /// [0.3]
    fn roots<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        Ok(unlocked(py, || self.0.roots())?.into_pyarray(py).into_any())
    }

    /// Return a point where the value, blur included, is largest. It is a float in one variable,
    /// and has shape `(variables,)` in several.
    fn argmax<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        to_point(py, unlocked(py, || self.0.argmax())?)
    }

    /// Return a point where the value is smallest, in the form of `argmax`.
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
