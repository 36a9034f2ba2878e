//! Errors and warnings.

use std::ffi::CString;

use pyo3::exceptions::{PyOSError, PyUserWarning, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    holofn,
    Error,
    PyValueError,
    "holofn refused an argument, or could not compute a result."
);

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T, E: Into<holofn::Error>> OrRaise<T> for Result<T, E> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| match error.into() {
            holofn::Error::Io { path, error, .. } => {
                PyOSError::new_err((error.raw_os_error(), error.to_string(), path.into_os_string()))
            }
            ref error @ holofn::Error::Formula { ref text, .. } => {
                Error::new_err(format!("{error} of {text:?}"))
            }
            other => Error::new_err(other.to_string()),
        })
    }
}

pub fn warn(py: Python, warning: impl ToString) -> PyResult<()> {
    let message = CString::new(warning.to_string().replace('\0', "\\0"))?;
    PyErr::warn(py, &py.get_type::<PyUserWarning>(), &message, 1)
}
