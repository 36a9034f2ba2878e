use holofn::Document;
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList, PyMapping};

use crate::errors::OrRaise;
use crate::function::Function;
use crate::stored::{stored_methods, wraps};
use crate::threads::unlocked;

/// Named functions on one `Space`, such as the unknowns of a system of equations, in one file.
///
/// `functions` maps each name to a `Function`. A system reads like that mapping.
///
/// >>> f = holofn.transform(np.sin, domain=(0, 3))
/// >>> system = holofn.System({"down": -f, "up": f})
/// >>> system.keys(), round(system["up"](1.0), 2)
/// (['down', 'up'], 0.84)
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

    /// Return a list of the names, in order.
    fn keys(&self) -> Vec<&str> {
        self.0.iter().map(|(name, _)| name).collect()
    }

    /// Return a list of the functions, in order.
    fn values(&self) -> Vec<Function> {
        self.0.iter().map(|(_, function)| Function(function.clone())).collect()
    }

    /// Return a list of `(name, function)` pairs, in order.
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
