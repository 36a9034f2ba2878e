use holofn::solve::{Equations, Settings, Solution, approximate_in_batches, approximate_samples};
use holofn::{Sampling, Shape};
use pyo3::prelude::*;

use crate::boundary::{Object, Whole, options, samples};
use crate::errors::OrRaise;
use crate::function::{Function, calling_back};
use crate::system::System;
use crate::threads::unlocked;
use crate::variable::Variable;

/// The keyword arguments of `holofn.solve`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Keywords<'py> {
    data: Option<(Object<'py>, Object<'py>)>,
    weight: f64,
    method: Option<String>,
    shape: String,
    points: Option<Whole<usize>>,
    tolerance: Option<f64>,
    dim: Option<Whole<usize>>,
    seed: Whole<u64>,
    sampling: Option<String>,
    definitions: Vec<String>,
    guesses: Vec<String>,
    check: bool,
}

/// The function, the residual, the error, the points, all functions by name, and the method.
type SolutionFields = (Function, f64, f64, usize, System, &'static str);

fn solution_fields(Solution { function, functions, report, .. }: Solution) -> SolutionFields {
    (
        Function(function),
        report.residual,
        report.error,
        report.points,
        System(functions),
        report.method,
    )
}

#[pyfunction]
pub fn solve(
    py: Python,
    laws: Vec<String>,
    variables: Vec<PyRef<Variable>>,
    given: Vec<String>,
    keywords: Object,
) -> PyResult<SolutionFields> {
    // The derived conversion wraps the error of a field. That inner error is more specific, so it
    // is the one raised.
    let keywords: Keywords =
        keywords.extract().map_err(|error: PyErr| error.cause(py).unwrap_or(error))?;
    let variables: Vec<holofn::Variable> =
        variables.iter().map(|variable| variable.0.clone()).collect();
    let mut equation =
        given.into_iter().fold(Equations::new(variables.clone(), laws), Equations::given);
    equation = keywords.definitions.iter().fold(equation, Equations::define);
    equation = keywords.guesses.iter().fold(equation, Equations::guess);
    // If the caller fixes the resolution, the default sampling stays orthogonal, so that the
    // solution has the same encoding as stored results and combines with them.
    let has_fixed_resolution = keywords.dim.is_some()
        || keywords.points.is_some()
        || keywords.data.is_some() && keywords.method.as_deref() != Some("chebyshev")
        || keywords.shape == "step"
        || variables.iter().any(|variable| variable.length_scale().is_some());
    if let Some((at, values)) = &keywords.data {
        let (at, values) = samples(at, values, &variables)?;
        equation = equation.with_data(&at, &values, keywords.weight);
    }
    let default_sampling = if variables.len() > 1 && !has_fixed_resolution {
        Sampling::Joint
    } else {
        Sampling::Orthogonal
    };
    let sampling = keywords.sampling.clone().unwrap_or(default_sampling.to_string());
    let mut settings =
        Settings::default().with_options(options(keywords.dim, keywords.seed, &sampling)?);
    if keywords.shape.parse::<Shape>().or_raise()? == Shape::Step {
        settings = settings.with_shape(Shape::Step);
    }
    if let Some(method) = &keywords.method {
        settings = settings.with_scheme(method.parse().or_raise()?);
    }
    settings = keywords.points.map_or(settings, |points| settings.with_points(points.0));
    settings = keywords.tolerance.map_or(settings, |tolerance| settings.with_tolerance(tolerance));
    if !keywords.check {
        let function = unlocked(py, || equation.solve_unchecked(settings))?;
        let system = holofn::System::new([("f", function.clone())]).or_raise()?;
        let points = keywords.points.map_or(0, |points| points.0);
        let method = "the paper's ridge regression, unchecked";
        return Ok((Function(function), f64::NAN, f64::NAN, points, System(system), method));
    }
    unlocked(py, || equation.solve(settings)).map(solution_fields)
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
) -> PyResult<SolutionFields> {
    let py = target.py();
    let mut settings = Settings::default()
        .with_options(options(dim, seed, "orthogonal")?)
        .with_tolerance(tolerance);
    if steps {
        settings = settings.with_shape(Shape::Step);
    }
    let found = if target.is_callable() {
        calling_back(target, |f| approximate_in_batches(&variable.0, settings, f))?
    } else {
        let (at, values): (Object, Object) = target.extract()?;
        let (at, values) = samples(&at, &values, std::slice::from_ref(&variable.0))?;
        let at = &*at;
        let values = &*values;
        unlocked(py, || approximate_samples(&variable.0, settings, at, values))?
    };
    Ok(solution_fields(found))
}
