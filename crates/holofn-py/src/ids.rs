//! Ids and class labels, in both directions.

use holofn::bits::room::check_room;
use holofn::hdc::Id;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::boundary::{Object, convert};
use crate::errors::{Error, OrRaise};

pub fn read(object: &Object) -> PyResult<Vec<Id>> {
    from_converted(convert(object.py(), "ids", (object,))?)
}

/// Reads ids whose order does not matter, so that a Python set is accepted too.
pub fn read_unordered(object: &Object) -> PyResult<Vec<Id>> {
    from_converted(convert(object.py(), "unordered_ids", (object,))?)
}

pub fn from_converted(plain: Object) -> PyResult<Vec<Id>> {
    if let Ok(numbers) = plain.extract::<PyReadonlyArray1<i64>>() {
        let numbers = numbers.as_slice()?;
        check_room(numbers.len(), size_of::<Id>(), numbers.len()).or_raise()?;
        return Ok(numbers.iter().copied().map(Id::Number).collect());
    }
    let id = |item: Object| match item.cast::<PyString>() {
        Ok(text) => Ok(Id::from(&*text.to_cow()?)),
        Err(_) => item.extract().map(Id::Number).map_err(|_| {
            Error::new_err(format!(
                "an integer id or label is from -2**63 to 2**63 - 1, not {item}"
            ))
        }),
    };
    plain.try_iter()?.map(|item| id(item?)).collect()
}

/// Converts ids to an array of `int64` if all are numbers, and otherwise to an array of objects.
pub fn write<'a, 'py>(
    py: Python<'py>,
    ids: impl Iterator<Item = &'a Id> + Clone,
) -> PyResult<Object<'py>> {
    let number = |id: &Id| if let Id::Number(number) = id { Some(*number) } else { None };
    if let Some(numbers) = ids.clone().map(number).collect::<Option<Vec<i64>>>() {
        return Ok(numbers.into_pyarray(py).into_any());
    }
    Ok(PyArray1::from_vec(py, ids.map(|id| write_one(py, id)).collect::<PyResult<_>>()?).into_any())
}

pub fn write_one(py: Python, id: &Id) -> PyResult<Py<PyAny>> {
    match id {
        Id::Number(number) => number.into_py_any(py),
        Id::Text(text) => (&**text).into_py_any(py),
    }
}
