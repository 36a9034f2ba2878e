//! Calls the user's Python functions, always on whole arrays and never once per point.

use holofn::Encoding;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::boundary::{Object, numbers, shaped};
use crate::errors::Error;
use crate::threads::unlocked;

/// The transform of the Python function `f`, which is called once.
pub fn transform_callable(space: &holofn::Space, f: &Object) -> PyResult<holofn::Function> {
    let py = f.py();
    let nodes = nodes_of(py, space)?;
    let count = nodes[0].len();
    let mut values = values_of(&call(f, nodes)?, count)?.into_iter();
    unlocked(py, || holofn::Function::transform(space, |_| values.next().unwrap_or(f64::NAN)))
}

/// The points at which a function on this space is sampled, one list per variable. A dry run finds
/// them, so that Python is called once and not once per point.
fn nodes_of(py: Python, space: &holofn::Space) -> PyResult<Vec<Vec<f64>>> {
    let mut nodes = vec![Vec::new(); space.arity()];
    unlocked(py, || {
        holofn::Function::transform(space, |point| {
            nodes.iter_mut().zip(point).for_each(|(nodes, &x)| nodes.push(x));
            0.0
        })
    })?;
    Ok(nodes)
}

/// Calls `f` once, with one array per variable.
fn call<'py>(f: &Object<'py>, nodes: Vec<Vec<f64>>) -> PyResult<Object<'py>> {
    let py = f.py();
    let count = nodes[0].len();
    let arrays =
        nodes.into_iter().map(|nodes| shaped(py, nodes, &[count])).collect::<PyResult<Vec<_>>>()?;
    f.call1(PyTuple::new(py, arrays)?)
}

/// The `count` values that a function has `returned`.
fn values_of(returned: &Object, count: usize) -> PyResult<Vec<f64>> {
    let (values, shape) = numbers(returned, "what the function returns")?;
    if !shape.is_empty() && shape != [count] {
        return Err(Error::new_err(format!(
            "f must return one value per point, {count} in all, not shape {shape:?}"
        )));
    }
    Ok(values.iter().copied().cycle().take(count).collect())
}

/// Runs `work` without the interpreter lock, with a function that calls `f` on an array.
pub fn calling_back<T: Send>(
    f: &Object,
    work: impl FnOnce(&mut dyn FnMut(&[f64]) -> holofn::Result<Vec<f64>>) -> holofn::Result<T> + Send,
) -> PyResult<T> {
    let callable = f.clone().unbind();
    let mut raised = None;
    let result = unlocked(f.py(), || {
        work(&mut |array| {
            Python::attach(|py| {
                values_of(&call(callable.bind(py), vec![array.to_vec()])?, array.len())
            })
            .map_err(|error| {
                raised = Some(error);
                holofn::Error::Range
            })
        })
    });
    raised.map_or(result, Err)
}
