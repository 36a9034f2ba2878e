//! Errors and warnings.

use std::ffi::CString;

use pyo3::exceptions::{PyMemoryError, PyOSError, PyUserWarning, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};

pyo3::create_exception!(
    holofn,
    Error,
    PyValueError,
    "Raised if holofn refuses an argument, or cannot compute a result. It is a `ValueError`.\n\n\
     If a result would not fit in memory, the error is a `MemoryError` too."
);

/// The error number for "no such file", which is the same on every platform.
const ENOENT: i32 = 2;

/// Adds the exception that is both an `Error` and a `MemoryError`.
pub fn add_out_of_memory(module: &Bound<PyModule>) -> PyResult<()> {
    let py = module.py();
    let bases = (py.get_type::<Error>(), py.get_type::<PyMemoryError>());
    let members = PyDict::new(py);
    members.set_item("__module__", "holofn._native")?;
    module.add("OutOfMemory", py.get_type::<PyType>().call1(("OutOfMemory", bases, members))?)
}

pyo3::import_exception!(holofn._native, OutOfMemory);

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T, E: Into<holofn::Error>> OrRaise<T> for Result<T, E> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| match error.into() {
            holofn::Error::Io { path, error, .. } => {
                let is_missing = error.kind() == std::io::ErrorKind::NotFound;
                let number = error.raw_os_error().or(is_missing.then_some(ENOENT));
                PyOSError::new_err((number, error.to_string(), path.into_os_string()))
            }
            ref error @ holofn::Error::Formula { ref text, .. } => {
                Error::new_err(format!("{error} of {text:?}"))
            }
            holofn::Error::Bits(error @ holofn::bits::Error::Memory(_)) => {
                OutOfMemory::new_err(error.to_string())
            }
            other => Error::new_err(other.to_string()),
        })
    }
}

pub fn warn(py: Python, warning: impl ToString) -> PyResult<()> {
    let message = CString::new(warning.to_string().replace('\0', "\\0"))?;
    PyErr::warn(py, &py.get_type::<PyUserWarning>(), &message, 1)
}
