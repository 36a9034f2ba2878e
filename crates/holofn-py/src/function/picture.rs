//! The picture of a function in a notebook.

use holofn::Encoding;
use holofn_plot::Subject;
use pyo3::prelude::*;

use crate::threads::unlocked;

/// The SVG picture that a notebook shows, or `None` if there are more than two variables.
pub fn picture(
    py: Python,
    function: &holofn::Function,
    subject: Subject,
) -> PyResult<Option<String>> {
    let draw = || {
        holofn_plot::function(function, subject)
            .map_err(|error| holofn::Error::Invalid(error.to_string()))
    };
    (function.encoding().arity() <= 2).then(|| unlocked(py, draw)).transpose()
}
