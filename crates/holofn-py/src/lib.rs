//! The native half of the Python package. Its types and docs are in `python/holofn/_native.pyi`.
#![forbid(unsafe_code)]

mod bits;
mod common;
mod density;
mod equation;
mod function;
mod model;
mod space;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    common::remember_process();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Error", module.py().get_type::<common::Error>())?;
    module.add_class::<bits::BitVector>()?;
    module.add_class::<bits::BitMatrix>()?;
    module.add_class::<space::Variable>()?;
    module.add_class::<space::Space>()?;
    module.add_class::<function::Function>()?;
    module.add_class::<density::Density>()?;
    module.add_class::<density::Distribution>()?;
    module.add_class::<model::Model>()?;
    module.add_class::<model::Learner>()?;
    module.add_function(wrap_pyfunction!(common::backend, module)?)?;
    module.add_function(wrap_pyfunction!(equation::approximate, module)?)?;
    module.add_function(wrap_pyfunction!(equation::solve, module)?)
}
