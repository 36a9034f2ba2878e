use holofn::Shape;
use holofn::solve::{Settings, approximate_in_batches, approximate_samples};
use holofn_input::formula;
use pyo3::prelude::*;

use crate::boundary::{Object, Whole, options, samples};
use crate::errors::{Error, OrRaise};
use crate::function::{Function, call, values_of};
use crate::threads::unlocked;
use crate::variable::Variable;

/// The keyword arguments of `holofn.solve`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Keywords<'py> {
    data: Option<(Object<'py>, Object<'py>)>,
    weight: f64,
    shape: String,
    points: Option<Whole<usize>>,
    tolerance: Option<f64>,
    dim: Option<Whole<usize>>,
    seed: Whole<u64>,
    sampling: String,
    check: bool,
}

/// The function, the residual, the error and the points. An unchecked solve has no report.
type Solved = (Function, f64, f64, usize);

#[pyfunction]
pub fn solve(
    py: Python,
    law: &str,
    variables: Vec<PyRef<Variable>>,
    given: Vec<String>,
    keywords: Object,
) -> PyResult<Solved> {
    // The derived conversion wraps a field's own error, which says more.
    let keywords: Keywords =
        keywords.extract().map_err(|error: PyErr| error.cause(py).unwrap_or(error))?;
    let variables: Vec<holofn::Variable> =
        variables.iter().map(|variable| variable.0.clone()).collect();
    let parsed = formula::equation(law, &given, &variables);
    let (mut equation, _) =
        parsed.map_err(|(text, error)| Error::new_err(format!("{error} of {text:?}")))?;
    if let Some((at, values)) = &keywords.data {
        let (at, values) = samples(at, values, &variables)?;
        equation = equation.with_data(&at, &values, keywords.weight);
    }
    let mut settings =
        Settings::default().with_options(options(keywords.dim, keywords.seed, &keywords.sampling)?);
    if keywords.shape.parse::<Shape>().or_raise()? == Shape::Step {
        settings = settings.with_shape(Shape::Step);
    }
    settings = keywords.points.map_or(settings, |points| settings.with_points(points.0));
    settings = keywords.tolerance.map_or(settings, |tolerance| settings.with_tolerance(tolerance));
    if !keywords.check {
        let function = unlocked(py, || equation.solve_unchecked(settings))?;
        return Ok((
            Function(function),
            f64::NAN,
            f64::NAN,
            keywords.points.map_or(0, |points| points.0),
        ));
    }
    let solution = unlocked(py, || equation.solve(settings))?;
    Ok((
        Function(solution.function),
        solution.report.residual,
        solution.report.error,
        solution.report.points,
    ))
}

/// `target` is a function of an array, or a pair of points and values.
#[pyfunction]
pub fn approximate(
    variable: &Variable,
    target: &Object,
    tolerance: f64,
    dim: Option<Whole<usize>>,
    seed: Whole<u64>,
    steps: bool,
) -> PyResult<Solved> {
    let py = target.py();
    let mut settings = Settings::default()
        .with_options(options(dim, seed, "orthogonal")?)
        .with_tolerance(tolerance);
    if steps {
        settings = settings.with_shape(Shape::Step);
    }
    let found = if target.is_callable() {
        let (f, mut raised) = (target.clone().unbind(), None);
        let found = unlocked(py, || {
            approximate_in_batches(&variable.0, settings, |points| {
                Python::attach(|py| {
                    values_of(&call(f.bind(py), vec![points.to_vec()])?, points.len())
                })
                .map_err(|error| {
                    raised = Some(error);
                    holofn::Error::Range
                })
            })
        });
        raised.map_or(found, Err)?
    } else {
        let (at, values): (Object, Object) = target.extract()?;
        let (at, values) = samples(&at, &values, std::slice::from_ref(&variable.0))?;
        let (at, values) = (&*at, &*values);
        unlocked(py, || approximate_samples(&variable.0, settings, at, values))?
    };
    Ok((Function(found.function), found.report.residual, found.report.error, found.report.points))
}
