//! Files and pickles.

/// Defines the methods of a class that wraps something stored, and adds those for files and pickle.
/// The class has `wrap` and `value`.
macro_rules! stored_methods {
    ($class:ident, $convert:expr, { $($methods:tt)* }) => {
        #[pymethods]
        impl $class {
            $($methods)*

            /// Reads the .hfn file at `path`. It may take `budget` times the usual memory and time.
            #[staticmethod]
            #[pyo3(signature = (path, *, budget = 1.0))]
            fn load(py: Python, path: std::path::PathBuf, budget: f64) -> PyResult<Self> {
                $crate::threads::unlocked(py, || holofn::Stored::load_within(path, budget).and_then($convert)).map(Self::wrap)
            }

            /// Reads `data`, the bytes of a .hfn file. They may take `budget` times the usual memory and time.
            #[staticmethod]
            #[pyo3(signature = (data, budget = 1.0))]
            fn from_bytes(py: Python, data: std::borrow::Cow<[u8]>, budget: f64) -> PyResult<Self> {
                $crate::threads::unlocked(py, || holofn::Stored::from_bytes_within(&data, budget).and_then($convert)).map(Self::wrap)
            }

            /// Writes a .hfn file to `path`, atomically.
            fn save(&self, py: Python, path: std::path::PathBuf) -> PyResult<()> {
                let value = self.value();
                $crate::threads::unlocked(py, || holofn::Stored::save(&*value, path))
            }

            /// The bytes of a .hfn file.
            fn to_bytes(&self) -> Vec<u8> {
                holofn::Stored::to_bytes(&*self.value())
            }

            // Whoever unpickles trusts the source with more than a budget.
            fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<($crate::boundary::Object<'py>, (Vec<u8>, f64))> {
                Ok((py.get_type::<Self>().getattr("from_bytes")?, (self.to_bytes(), f64::INFINITY)))
            }
        }
    };
}
pub(crate) use stored_methods;

/// Gives a class the `wrap` and `value` that `stored_methods` needs.
macro_rules! wraps {
    ($class:ident, frozen $value:ty) => {
        impl $class {
            pub fn wrap(value: $value) -> Self {
                Self(value)
            }

            fn value(&self) -> &$value {
                &self.0
            }
        }
    };
    ($class:ident, shared $value:ty) => {
        impl $class {
            pub fn wrap(value: $value) -> Self {
                Self($crate::threads::Shared::new(value))
            }

            pub fn value(&self) -> std::sync::Arc<$value> {
                self.0.get()
            }
        }
    };
}
pub(crate) use wraps;
