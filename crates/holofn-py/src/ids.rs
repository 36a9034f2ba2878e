//! Ids and class labels, in both directions.

use holofn::hdc::Id;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::boundary::{Object, Whole, convert};

pub fn read(object: &Object) -> PyResult<Vec<Id>> {
    let plain: Object = convert(object.py(), "ids", (object,))?;
    if let Ok(numbers) = plain.extract::<PyReadonlyArray1<i64>>() {
        return Ok(numbers.as_slice()?.iter().copied().map(Id::Number).collect());
    }
    let id = |item: Object| match item.cast::<PyString>() {
        Ok(text) => Ok(Id::from(&*text.to_cow()?)),
        Err(_) => item.extract::<Whole<i64>>().map(|number| Id::Number(number.0)),
    };
    plain.try_iter()?.map(|item| id(item?)).collect()
}

/// An array of `int64` if all are numbers, and else of objects.
pub fn write<'a, 'py>(
    py: Python<'py>,
    ids: impl Iterator<Item = &'a Id> + Clone,
) -> PyResult<Object<'py>> {
    let number = |id: &Id| if let Id::Number(number) = id { Some(*number) } else { None };
    if let Some(numbers) = ids.clone().map(number).collect::<Option<Vec<i64>>>() {
        return Ok(numbers.into_pyarray(py).into_any());
    }
    let object = |id: &Id| match id {
        Id::Number(number) => number.into_py_any(py),
        Id::Text(text) => (&**text).into_py_any(py),
    };
    Ok(PyArray1::from_vec(py, ids.map(object).collect::<PyResult<_>>()?).into_any())
}
