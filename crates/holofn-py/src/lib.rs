//! The native half of the Python package. Its types are in `python/holofn/_native.pyi`.
//!
//! The doc comments of Python's classes and functions are their docstrings, and so the reference.
//! `python/tests/test_docstrings.py` runs their examples.
#![forbid(unsafe_code)]
#![allow(clippy::doc_lazy_continuation, reason = "a Python example looks like a Markdown quote")]

mod boundary;
mod bundles;
mod centroids;
mod collection;
mod density;
mod encoders;
mod equation;
mod errors;
mod function;
mod functions;
mod ids;
mod index;
mod matrix;
mod memory;
mod model;
mod packed;
mod permutation;
mod random;
mod recall;
mod seeds;
mod series;
mod sketch;
mod space;
mod stored;
mod system;
mod texts;
mod threads;
mod variable;
mod vector;
mod whole;

use pyo3::prelude::*;

/// Return the name of the SIMD back end that was chosen for this CPU.
#[pyfunction]
fn backend() -> &'static str {
    holofn::Backend::active().name()
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    threads::remember_process();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Error", module.py().get_type::<errors::Error>())?;
    errors::add_out_of_memory(module)?;
    module.add_class::<texts::Texts>()?;
    module.add_function(wrap_pyfunction!(texts::find_labels, module)?)?;
    module.add_function(wrap_pyfunction!(texts::label_value, module)?)?;
    module.add_class::<vector::BitVector>()?;
    module.add_class::<matrix::BitMatrix>()?;
    module.add_class::<random::Random>()?;
    module.add_class::<permutation::Permutation>()?;
    module.add_class::<bundles::Accumulator>()?;
    module.add_class::<encoders::Encoder>()?;
    module.add_class::<centroids::Prototypes>()?;
    module.add_class::<memory::Memory>()?;
    module.add_class::<index::Index>()?;
    module.add_function(wrap_pyfunction!(index::load_collection, module)?)?;
    module.add_class::<recall::Resonator>()?;
    module.add_class::<recall::SparseMemory>()?;
    module.add_function(wrap_pyfunction!(bundles::bundle, module)?)?;
    module.add_function(wrap_pyfunction!(bundles::sequence, module)?)?;
    module.add_class::<variable::Variable>()?;
    module.add_class::<space::Space>()?;
    module.add_function(wrap_pyfunction!(space::cells_for_samples, module)?)?;
    module.add_class::<function::Function>()?;
    module.add_class::<function::BipolarFunction>()?;
    module.add_class::<functions::FunctionList>()?;
    module.add_class::<system::System>()?;
    module.add_class::<density::Density>()?;
    module.add_class::<density::Distribution>()?;
    module.add_class::<sketch::Sketch>()?;
    module.add_function(wrap_pyfunction!(sketch::unmix, module)?)?;
    module.add_function(wrap_pyfunction!(centroids::draw_robustness, module)?)?;
    module.add_function(wrap_pyfunction!(sketch::draw_findings, module)?)?;
    module.add_class::<series::SeriesEncoder>()?;
    module.add_class::<series::Stream>()?;
    module.add_class::<series::SeriesModel>()?;
    module.add_class::<model::Model>()?;
    module.add_class::<model::Learner>()?;
    module.add_function(wrap_pyfunction!(density::estimate, module)?)?;
    module.add_function(wrap_pyfunction!(backend, module)?)?;
    module.add_function(wrap_pyfunction!(threads::set_num_threads, module)?)?;
    module.add_function(wrap_pyfunction!(threads::get_num_threads, module)?)?;
    module.add_function(wrap_pyfunction!(equation::approximate, module)?)?;
    module.add_function(wrap_pyfunction!(equation::solve, module)?)
}
