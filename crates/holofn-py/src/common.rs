//! Errors, arrays and the interpreter lock.

use std::borrow::Cow;
use std::ffi::CString;
use std::sync::OnceLock;

use holofn::{Options, Sampling};
use numpy::{AllowTypeChange, IntoPyArray, PyArrayLikeDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::exceptions::{PyOSError, PyUserWarning, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    holofn,
    Error,
    PyValueError,
    "holofn refused an argument, or could not compute a result."
);

pub type Object<'py> = Bound<'py, PyAny>;

type ArrayLike<'py> = PyArrayLikeDyn<'py, f64, AllowTypeChange>;

/// Anything that NumPy can turn into an array of floats, aligned so that Rust may read it.
pub struct Floats<'py>(ArrayLike<'py>);

impl<'a, 'py> FromPyObject<'a, 'py> for Floats<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'a, 'py, PyAny>) -> PyResult<Self> {
        let array: ArrayLike = object.extract()?;
        if array.is_aligned() {
            return Ok(Self(array));
        }
        // Views of network buffers and fields of packed records lie at any address.
        array.call_method0("copy")?.extract().map(Self)
    }
}

impl<'py> std::ops::Deref for Floats<'py> {
    type Target = ArrayLike<'py>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T, E: Into<holofn::Error>> OrRaise<T> for Result<T, E> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| match error.into() {
            holofn::Error::Io { path, error, .. } => {
                PyOSError::new_err((error.raw_os_error(), error.to_string(), path.into_os_string()))
            }
            other => Error::new_err(other.to_string()),
        })
    }
}

static PROCESS: OnceLock<u32> = OnceLock::new();

pub fn remember_process() {
    PROCESS.get_or_init(std::process::id);
}

/// Runs `work` without the interpreter lock.
pub fn unlocked<T: Send, E: Into<holofn::Error> + Send>(
    py: Python,
    work: impl FnOnce() -> Result<T, E> + Send,
) -> PyResult<T> {
    // A forked child has the parent's pool but none of its threads, and would wait forever.
    let is_forked = PROCESS.get() != Some(&std::process::id());
    py.detach(|| if is_forked { holofn::on_this_thread(work) } else { work() }).or_raise()
}

/// The numbers in row order, borrowed if they already lie that way.
pub fn flat<'a>(array: &'a Floats) -> Cow<'a, [f64]> {
    match array.as_slice() {
        Ok(slice) if array.is_c_contiguous() => Cow::Borrowed(slice),
        _ => Cow::Owned(array.as_array().iter().copied().collect()),
    }
}

/// The shape of a batch of points, without the axis of their coordinates. In one variable that
/// axis is optional.
pub fn batch_shape(points: &Floats, arity: usize) -> PyResult<Vec<usize>> {
    match (points.shape(), arity) {
        (&[rows, 1], 1) => Ok(vec![rows]),
        (shape, 1) => Ok(shape.to_vec()),
        ([batch @ .., last], _) if *last == arity => Ok(batch.to_vec()),
        (shape, _) => Err(Error::new_err(format!(
            "points need {arity} coordinates along their last axis, but have shape {shape:?}"
        ))),
    }
}

pub fn points<'a>(array: &'a Floats, arity: usize) -> PyResult<Cow<'a, [f64]>> {
    batch_shape(array, arity).map(|_| flat(array))
}

/// An array of the given shape, or a plain number for the empty shape.
pub fn shaped<'py, T: numpy::Element>(
    py: Python<'py>,
    values: Vec<T>,
    shape: &[usize],
) -> PyResult<Object<'py>> {
    let array = values.into_pyarray(py);
    if shape.is_empty() { array.call_method0("item") } else { Ok(array.reshape(shape)?.into_any()) }
}

pub fn options(dim: Option<usize>, seed: u64, sampling: &str) -> PyResult<Options> {
    let options =
        Options::default().with_seed(seed).with_sampling(sampling.parse::<Sampling>().or_raise()?);
    Ok(dim.map_or(options, |dim| options.with_dim(dim)))
}

pub fn warn(py: Python, warning: impl ToString) -> PyResult<()> {
    let message = CString::new(warning.to_string().replace('\0', "\\0"))?;
    PyErr::warn(py, &py.get_type::<PyUserWarning>(), &message, 1)
}

/// The name of the SIMD back end in use.
#[pyfunction]
pub fn backend() -> &'static str {
    holofn::Backend::active().name()
}

/// Defines the methods of a class that wraps something stored, and adds those for files and pickle.
macro_rules! stored_methods {
    ($class:ident, $convert:expr, { $($methods:tt)* }) => {
        #[pymethods]
        impl $class {
            $($methods)*

            /// Reads a .hfn file.
            #[staticmethod]
            fn load(py: Python, path: std::path::PathBuf) -> PyResult<Self> {
                $crate::common::unlocked(py, || holofn::Stored::load(path).and_then($convert)).map(Self)
            }

            /// Reads the bytes of a .hfn file.
            #[staticmethod]
            fn from_bytes(py: Python, data: &[u8]) -> PyResult<Self> {
                $crate::common::unlocked(py, || holofn::Stored::from_bytes(data).and_then($convert)).map(Self)
            }

            /// Writes a .hfn file, atomically.
            fn save(&self, py: Python, path: std::path::PathBuf) -> PyResult<()> {
                $crate::common::unlocked(py, || holofn::Stored::save(&self.0, path))
            }

            /// The bytes of a .hfn file.
            fn to_bytes(&self) -> Vec<u8> {
                holofn::Stored::to_bytes(&self.0)
            }

            fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<($crate::common::Object<'py>, (Vec<u8>,))> {
                Ok((py.get_type::<Self>().getattr("from_bytes")?, (self.to_bytes(),)))
            }
        }
    };
}
pub(crate) use stored_methods;
