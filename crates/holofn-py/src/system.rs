use holofn::Document;
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList, PyMapping};

use crate::errors::OrRaise;
use crate::function::Function;
use crate::stored::{stored_methods, wraps};
use crate::threads::unlocked;

/// Functions by name that share one encoding, such as the unknowns of a system of equations.
///
/// It is made from a mapping of `functions`, and reads like one.
#[pyclass(module = "holofn", frozen, mapping)]
pub struct System(pub holofn::System);
wraps!(System, frozen holofn::System);

fn into_system(document: Document) -> holofn::Result<holofn::System> {
    match document {
        Document::System(system) => Ok(system),
        other => holofn::System::new([("f", other.into_function()?)]),
    }
}

stored_methods!(System, into_system, {
    #[new]
    fn new(functions: &Bound<PyMapping>) -> PyResult<Self> {
        let named: Vec<(String, PyRef<Function>)> = functions.items()?.extract()?;
        holofn::System::new(named.iter().map(|(name, function)| (name, function.0.clone())))
            .or_raise()
            .map(Self)
    }

    /// The names, in order.
    fn keys(&self) -> Vec<&str> {
        self.0.iter().map(|(name, _)| name).collect()
    }

    /// The functions, in order.
    fn values(&self) -> Vec<Function> {
        self.0.iter().map(|(_, function)| Function(function.clone())).collect()
    }

    /// Each name with its function.
    fn items(&self) -> Vec<(&str, Function)> {
        self.keys().into_iter().zip(self.values()).collect()
    }

    fn __getitem__(&self, name: &str) -> PyResult<Function> {
        self.0
            .get(name)
            .cloned()
            .map(Function)
            .map_err(|error| PyKeyError::new_err(error.to_string()))
    }

    fn __len__(&self) -> usize {
        self.0.iter().len()
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        PyList::new(py, self.keys())?.try_iter()
    }

    fn __repr__(&self) -> String {
        format!("System({})", self.0)
    }

    fn _repr_svg_(&self, py: Python) -> PyResult<Option<String>> {
        let orders = vec![0; self.0.encoding().variables().len()];
        unlocked(py, || Ok::<_, holofn::Error>(holofn_plot::system(&self.0, &orders).ok()))
    }
});
