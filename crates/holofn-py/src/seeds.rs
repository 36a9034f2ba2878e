//! The warning for draws without a seed.

use std::sync::atomic::{AtomicBool, Ordering};

use holofn::bits;
use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;

use crate::boundary::Whole;

/// The random stream of `seed`, which defaults to 0. Every draw without a seed after the first gets
/// a warning, because it repeats the same bits.
pub fn seeded(py: Python, seed: Option<Whole<u64>>) -> PyResult<bits::Random> {
    static HAS_DRAWN: AtomicBool = AtomicBool::new(false);
    if seed.is_none() && HAS_DRAWN.swap(true, Ordering::Relaxed) {
        let message = c"this draw has no seed, so it repeats the bits of an earlier one; take new vectors from holofn.Random, or pass seed=0 if they are meant to be the same";
        PyErr::warn(py, &py.get_type::<PyUserWarning>(), message, 1)?;
    }
    Ok(bits::Random::new(seed.map_or(0, |seed| seed.0)))
}
