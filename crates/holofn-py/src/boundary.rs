//! Converts Python data into what the library takes. *Plain* data needs no conversion rule: Python
//! floats and ints, lists and tuples of them, and `float64` NumPy arrays. It is read here, without
//! a copy where possible. Everything else is converted by the Python module `holofn._boundary`.

use std::ops::Deref;

use holofn::learn::Table;
use holofn::{Encoding, Options, Sampling};
use numpy::{IntoPyArray, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyList, PyTuple};

use crate::errors::{Error, OrRaise};
use crate::variable::Variable;
pub use crate::whole::{Whole, wholes};

pub type Object<'py> = Bound<'py, PyAny>;

/// With more axes than this, an array is left to NumPy.
const MAX_AXES: usize = 8;

/// A non-contiguous array of up to this many elements, such as one row of a column-major matrix, is
/// copied here. NumPy copies larger ones faster.
const MAX_STRIDED_COPY: usize = 4096;

/// Calls the function named `rule` of `holofn._boundary`, and extracts its result.
pub fn convert<'py, T>(py: Python<'py>, rule: &str, arguments: impl PyCallArgs<'py>) -> PyResult<T>
where
    T: FromPyObjectOwned<'py>,
{
    py.import("holofn._boundary")?.call_method1(rule, arguments)?.extract().map_err(Into::into)
}

/// Floats in row order.
pub enum Floats<'py> {
    Borrowed(PyReadonlyArrayDyn<'py, f64>),
    Owned(Vec<f64>),
}

impl Deref for Floats<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match self {
            Self::Borrowed(array) => array.as_slice().unwrap_or_default(),
            Self::Owned(values) => values,
        }
    }
}

/// Extracts the arrays that `holofn._boundary` returns, which are always plain.
impl<'a, 'py> FromPyObject<'a, 'py> for Floats<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'a, 'py, PyAny>) -> PyResult<Self> {
        plain(&object)
            .map(|(floats, _)| floats)
            .ok_or_else(|| Error::new_err("expected plain floats"))
    }
}

pub fn plain_number(object: &Object) -> Option<f64> {
    let is_plain =
        object.is_exact_instance_of::<PyFloat>() || object.is_exact_instance_of::<PyInt>();
    is_plain.then(|| object.extract().ok())?
}

/// The floats and the shape of a number, a list of numbers, or an array that needs no conversion.
pub fn plain<'py>(object: &Object<'py>) -> Option<(Floats<'py>, Vec<usize>)> {
    if let Some(number) = plain_number(object) {
        return Some((Floats::Owned(vec![number]), Vec::new()));
    }
    if object.is_exact_instance_of::<PyList>() || object.is_exact_instance_of::<PyTuple>() {
        let numbers = object
            .try_iter()
            .ok()?
            .map(|item| plain_number(&item.ok()?))
            .collect::<Option<Vec<f64>>>()?;
        let shape = vec![numbers.len()];
        return Some((Floats::Owned(numbers), shape));
    }
    // Only an exact `ndarray` is plain, because a subclass may carry a mask or units.
    let array = object
        .cast::<PyArrayDyn<f64>>()
        .ok()
        .filter(|array| array.get_type().is(object.py().get_type::<numpy::PyUntypedArray>()))?;
    let view =
        (array.is_aligned() && array.ndim() <= MAX_AXES).then(|| array.try_readonly().ok())??;
    let floats = match array.is_c_contiguous() {
        true => Floats::Borrowed(view),
        false if array.len() <= MAX_STRIDED_COPY => {
            Floats::Owned(view.as_array().iter().copied().collect())
        }
        false => return None,
    };
    Some((floats, array.shape().to_vec()))
}

/// Numbers of which none is missing, and their shape.
pub fn numbers<'py>(object: &Object<'py>, what: &str) -> PyResult<(Floats<'py>, Vec<usize>)> {
    plain(object).map_or_else(|| convert(object.py(), "numbers", (object, what)), Ok)
}

pub fn number(object: &Object, what: &str) -> PyResult<f64> {
    match *numbers(object, what)?.0 {
        [number] => Ok(number),
        _ => Err(Error::new_err(format!("{what} is one number"))),
    }
}

pub fn variables(variables: &[holofn::Variable]) -> Vec<Variable> {
    variables.iter().cloned().map(Variable).collect()
}

/// Whether a plain number can be used as a coordinate of this variable without conversion. It
/// cannot if one of the variable's labels might be read as a number.
fn takes_plain_numbers(variable: &holofn::Variable) -> bool {
    let may_be_number = |label: &String| {
        !label.starts_with(|c: char| c.is_ascii_alphabetic())
            || ["True", "False"].contains(&&label[..])
    };
    !variable.labels().unwrap_or_default().iter().any(may_be_number)
}

/// The points of a batch that have no missing coordinate. The shape of the batch and the mask of
/// the other points say where each answer goes.
pub struct Points<'py> {
    pub coordinates: Floats<'py>,
    shape: Vec<usize>,
    missing: Option<Object<'py>>,
}

impl<'py> Points<'py> {
    pub fn read(object: &Object<'py>, of: &[holofn::Variable]) -> PyResult<Self> {
        if let Some(points) = Self::plain(object, of) {
            return Ok(points);
        }
        let (coordinates, shape, missing) =
            convert(object.py(), "points", (object, variables(of)))?;
        Ok(Self { coordinates, shape, missing })
    }

    /// Reads points that need no conversion. The last axis holds the coordinates of a point, and
    /// may be left out if there is only one variable.
    fn plain(object: &Object<'py>, of: &[holofn::Variable]) -> Option<Self> {
        let (coordinates, mut shape) =
            of.iter().all(takes_plain_numbers).then(|| plain(object))??;
        if of.len() > 1 || matches!(shape[..], [_, 1]) {
            shape.pop().filter(|&last| last == of.len())?;
        }
        Some(Self { coordinates, shape, missing: None })
    }

    /// One answer for each complete point, in the shape of the batch.
    pub fn answer(
        &self,
        py: Python<'py>,
        arity: usize,
        fill: impl FnOnce(&mut [f64]) -> PyResult<()>,
    ) -> PyResult<Object<'py>> {
        /// From this many values on, zeroing them costs more than a call of `numpy.empty`.
        const MIN_UNZEROED: usize = 1 << 14;
        let has_final_shape = self.missing.is_none() && self.shape.len() <= MAX_AXES;
        if has_final_shape && self.shape.is_empty() {
            let mut value = [0.0];
            return fill(&mut value).map(|()| PyFloat::new(py, value[0]).into_any());
        }
        // NumPy allocates the result, because it asks for huge pages, which saves a large array
        // most of its page faults.
        let flat = [self.coordinates.len() / arity];
        holofn::bits::room::check_room(flat[0], size_of::<f64>(), flat[0]).or_raise()?;
        let shape = if has_final_shape { &self.shape[..] } else { &flat };
        let values = if flat[0] < MIN_UNZEROED {
            PyArrayDyn::<f64>::zeros(py, shape, false)
        } else {
            py.import("numpy")?.call_method1("empty", (shape,))?.cast_into()?
        };
        fill(values.readwrite().as_slice_mut()?)?;
        if has_final_shape {
            Ok(values.into_any())
        } else {
            convert(py, "answers", (values, &self.shape, &self.missing))
        }
    }
}

/// Reads points one after another. A cell that is not a valid value becomes NaN, and an unknown
/// label becomes infinity.
pub fn recorded_points<'py>(
    object: &Object<'py>,
    of: &[holofn::Variable],
) -> PyResult<Floats<'py>> {
    match Points::plain(object, of) {
        Some(points) => Ok(points.coordinates),
        None => convert(object.py(), "recorded_points", (object, variables(of))),
    }
}

/// One point, of which no coordinate is missing.
pub fn point<'py>(object: &Object<'py>, space: &holofn::Space) -> PyResult<Floats<'py>> {
    let Points { coordinates, missing, .. } = Points::read(object, space.variables())?;
    if missing.is_some() || coordinates.len() != space.arity() {
        return Err(Error::new_err(format!(
            "expected one point, with all its {} coordinates",
            space.arity()
        )));
    }
    Ok(coordinates)
}

/// The points and the values of the samples that have both.
pub fn samples<'py>(
    points: &Object<'py>,
    values: &Object<'py>,
    of: &[holofn::Variable],
) -> PyResult<(Floats<'py>, Floats<'py>)> {
    match Points::plain(points, of).zip(plain(values)) {
        Some((points, (values, _))) => Ok((points.coordinates, values)),
        None => convert(points.py(), "samples", (points, values, variables(of))),
    }
}

/// `N` values of one variable.
pub fn coordinates<const N: usize>(
    object: &Object,
    variable: &holofn::Variable,
) -> PyResult<[f64; N]> {
    let values = match plain(object).filter(|_| takes_plain_numbers(variable)) {
        Some((values, _)) => values,
        None => convert(object.py(), "coordinates", (object, Variable(variable.clone())))?,
    };
    values[..].try_into().map_err(|_| {
        Error::new_err(format!(
            "expected {N} value(s) of {}, but found {}",
            variable.name(),
            values.len()
        ))
    })
}

/// A column's name, kind, cells and labels. In a column of labels, each cell is a label's index.
pub type Column<'py> = (String, String, Floats<'py>, Vec<String>);

pub fn table(columns: Vec<Column>) -> PyResult<Table> {
    let add = |table: Table, (name, kind, cells, labels): Column| match &kind[..] {
        "labels" => table.with_codes(name, cells.to_vec(), labels),
        "dates" => table.with_dates(name, cells.to_vec()),
        _ => table.with_numbers(name, cells.to_vec()),
    };
    columns.into_iter().try_fold(Table::new(), add).or_raise()
}

/// An array of the given shape.
pub fn shaped<'py, T: numpy::Element>(
    py: Python<'py>,
    values: Vec<T>,
    shape: &[usize],
) -> PyResult<Object<'py>> {
    Ok(values.into_pyarray(py).reshape(shape)?.into_any())
}

pub fn options(
    dim: Option<Whole<usize>>,
    Whole(seed): Whole<u64>,
    sampling: &str,
) -> PyResult<Options> {
    let options =
        Options::default().with_seed(seed).with_sampling(sampling.parse::<Sampling>().or_raise()?);
    Ok(dim.map_or(options, |Whole(dim)| options.with_dim(dim)))
}

/// Whole numbers from 0. With a `len`, also a mask, or negative numbers that count from the end.
pub fn indices(object: &Object, len: Option<usize>) -> PyResult<Vec<usize>> {
    let array: numpy::PyReadonlyArray1<usize> = convert(object.py(), "indices", (object, len))?;
    Ok(array.as_slice()?.to_vec())
}

pub fn complete_points<'py>(object: &Object<'py>, space: &holofn::Space) -> PyResult<Floats<'py>> {
    match Points::read(object, space.variables())? {
        Points { coordinates, missing: None, .. } => Ok(coordinates),
        _ => Err(Error::new_err("a point with a missing coordinate has no vector")),
    }
}
