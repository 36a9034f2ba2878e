//! The two classes, with their Python docstrings.

use pyo3::prelude::*;

/// A transformed function: one vector, and the encoding that gives it meaning.
///
/// Points are an array whose last axis has the coordinates, or a frame or a mapping with a column
/// for each variable. In one variable they are just numbers. Dates and labels stand for themselves.
#[pyclass(module = "holofn", frozen)]
pub struct Function(pub holofn::Function);

/// A function whose vector is a few bits per component, so that XOR and popcount evaluate it.
#[pyclass(module = "holofn", frozen)]
pub struct BipolarFunction(pub holofn::BipolarFunction);
