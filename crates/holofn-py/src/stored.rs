//! Files and pickles.

use std::any::Any;

use holofn::bits::room::check_room;

/// Checks that there is enough memory to serialize `value`, since a file is built in memory. Only
/// matrices, memories and indexes can be arbitrarily large, so only they are checked.
pub fn check_room_for_file(value: &dyn Any) -> holofn::Result<()> {
    let matrix =
        value.downcast_ref::<holofn::bits::BitMatrix>().map(|rows| (rows.len(), rows.dim()));
    let memory = value.downcast_ref::<holofn::hdc::Memory>().map(|rows| (rows.len(), rows.dim()));
    let index = value.downcast_ref::<holofn::search::Index>();
    let index = index.map(|index| (index.len(), index.dim() * index.bits()));
    let (rows, dim) = matrix.or(memory).or(index).unwrap_or_default();
    // The bytes are copied once more as the file grows.
    Ok(check_room(rows, 2 * dim.div_ceil(8), rows)?)
}

/// Defines the methods of a class that wraps something stored, and adds those for files and pickle.
/// The class has `wrap` and `value`.
macro_rules! stored_methods {
    ($class:ident, $convert:expr, { $($methods:tt)* }) => {
        $crate::stored::stored_methods!(
            $class, $convert, |_, value, path| holofn::Stored::save(value, path), { $($methods)* }
        );
    };
    ($class:ident, $convert:expr, $save:expr, { $($methods:tt)* }) => {
        #[pymethods]
        impl $class {
            $($methods)*

            /// Read the .hfn file at `path`.
            ///
            /// A small file can describe large tables, so a file that would take over 600 MB or
            /// about 0.8 s to open is refused. Those limits grow with files over 1 MiB, and
            /// `budget` multiplies them. The error names the budget that would do.
            #[staticmethod]
            #[pyo3(signature = (path, *, budget = 1.0))]
            fn load(py: Python, path: std::path::PathBuf, budget: f64) -> PyResult<Self> {
                $crate::threads::unlocked(py, || holofn::Stored::load_within(path, budget).and_then($convert)).map(Self::wrap)
            }

            /// Read `data`, the bytes of a .hfn file. `budget` is as in `load`.
            #[staticmethod]
            #[pyo3(signature = (data, budget = 1.0))]
            fn from_bytes(py: Python, data: std::borrow::Cow<[u8]>, budget: f64) -> PyResult<Self> {
                $crate::threads::unlocked(py, || holofn::Stored::from_bytes_within(&data, budget).and_then($convert)).map(Self::wrap)
            }

            /// Write a .hfn file to `path`, atomically. Rust, C and the command read the same
            /// files.
            fn save(&self, py: Python, path: std::path::PathBuf) -> PyResult<()> {
                let value = self.value();
                $crate::threads::unlocked(py, || {
                    $crate::stored::check_room_for_file(&*value).and_then(|()| ($save)(self, &*value, path))
                })
            }

            /// Return the bytes that `save` would write.
            fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, pyo3::types::PyBytes>> {
                let value = self.value();
                let bytes = $crate::threads::unlocked(py, || {
                    $crate::stored::check_room_for_file(&*value).map(|()| holofn::Stored::to_bytes(&*value))
                })?;
                pyo3::types::PyBytes::new_with(py, bytes.len(), |out| {
                    py.detach(|| out.copy_from_slice(&bytes));
                    Ok(())
                })
            }

            // The budget is unlimited, because unpickling already requires full trust in the
            // source.
            fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<($crate::boundary::Object<'py>, (Bound<'py, pyo3::types::PyBytes>, f64))> {
                Ok((py.get_type::<Self>().getattr("from_bytes")?, (self.to_bytes(py)?, f64::INFINITY)))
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
