use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;

use crate::errors::Error;

/// A whole number. One that is out of range raises `Error`.
#[derive(Clone, Copy)]
pub struct Whole<T>(pub T);

impl<'a, 'py, T: FromPyObjectOwned<'py>> FromPyObject<'a, 'py> for Whole<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'a, 'py, PyAny>) -> PyResult<Self> {
        object.extract::<T>().map(Self).map_err(Into::into).map_err(|error: PyErr| {
            if !error.is_instance_of::<PyOverflowError>(object.py()) {
                return error;
            }
            let problem = if object.lt(0).unwrap_or(false) { "negative" } else { "too large" };
            Error::new_err(format!("{:.40} is {problem} for this argument", object.to_string()))
        })
    }
}

pub fn wholes<T>(list: Vec<Whole<T>>) -> Vec<T> {
    list.into_iter().map(|whole| whole.0).collect()
}
