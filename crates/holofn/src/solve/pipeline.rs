//! The path of every equation: read it, choose a method from its form, solve, verify, expand to D.

use super::ode::OdeCollocation;
use super::settings::{DEFAULT_TOLERANCE, Scheme, Settings};
use super::solution::{Report, Solution};
use super::statement::{Draft, Statement};
use super::tensor::TensorCollocation;
use super::verify::{Collocation, solve_verified};
use super::{expand, paper};
use crate::error::{Result, ensure};
use crate::formula::AXES;
use crate::{Function, Sampling, Shape, System, Variable};

/// The reference that verifies the paper's method may use this share of the tolerance.
const REFERENCE_SHARE: f64 = 0.3;
/// The default tolerance of the step shape, which is far coarser than a smooth one.
const STEP_TOLERANCE: f64 = 0.05;
/// The default tolerance with data or in several variables, where each digit costs much more.
const COARSE_TOLERANCE: f64 = 1e-3;
/// The default tolerance if a given length scale or number of points limits the refinement.
const FIXED_RESOLUTION_TOLERANCE: f64 = 1e-4;

pub(super) fn check(variables: &[Variable], settings: Settings) -> Result<()> {
    ensure!((1..=AXES).contains(&variables.len()), "an equation has one to three variables");
    for (index, variable @ Variable { name, .. }) in variables.iter().enumerate() {
        variable.check_domain()?;
        ensure!(!variable.is_scaled(), "equations take {name} only on the linear scale");
        ensure!(variable.labels.is_none(), "equations take intervals, which {name} is not");
        let is_new = variables[..index].iter().all(|other| other.name != *name);
        ensure!(is_new, "two variables are called {name}");
    }
    if let Some(given) = settings.tolerance {
        ensure!(given > 0.0 && given < 1.0, "the tolerance is between 0 and 1, not {given:?}");
    }
    settings.options().check()
}

fn has_given_resolution(variables: &[Variable], settings: Settings) -> bool {
    settings.points.is_some() || variables.iter().any(|variable| variable.length_scale.is_some())
}

/// The first setting that only the paper's method can honour, in words.
fn reason_for_paper(variables: &[Variable], settings: Settings) -> Option<&'static str> {
    let sampling = settings.options.map(|options| options.sampling());
    let reasons = [
        (settings.shape == Shape::Step, "the step shape"),
        (settings.shape != Settings::default().shape, "a given shape"),
        (settings.points.is_some(), "a given number of points"),
        (has_given_resolution(variables, settings), "a given length scale"),
        (sampling == Some(Sampling::Independent), "independent sampling"),
        (sampling == Some(Sampling::Orthogonal) && variables.len() > 1, "orthogonal sampling"),
        (settings.scheme == Some(Scheme::Paper), "the paper's method"),
    ];
    reasons.into_iter().find_map(|(applies, reason)| applies.then_some(reason))
}

fn check_paper(statement: &Statement, settings: Settings, reason: &str) -> Result<()> {
    let is_free = settings.scheme != Some(Scheme::Chebyshev);
    ensure!(is_free, "Chebyshev collocation does not go with {reason}");
    let has_no_breaks = statement.variables.iter().all(|along| along.breaks.is_empty());
    let suits = statement.is_one_linear_equation() && has_no_breaks;
    ensure!(suits, "with {reason}, the solver takes only one linear equation without breaks");
    Ok(())
}

pub(super) fn solve(draft: Draft, settings: Settings) -> Result<Solution> {
    let statement = &Statement::new(draft)?;
    let tolerance = settings.tolerance.unwrap_or(match settings.shape {
        Shape::Step => STEP_TOLERANCE,
        _ if statement.data.is_some() || statement.variables.len() > 1 => COARSE_TOLERANCE,
        _ if has_given_resolution(&statement.variables, settings) => FIXED_RESOLUTION_TOLERANCE,
        _ => DEFAULT_TOLERANCE,
    });
    let reason = reason_for_paper(&statement.variables, settings);
    reason.map_or(Ok(()), |reason| check_paper(statement, settings, reason))?;

    let aim = if reason.is_some() { REFERENCE_SHARE * tolerance } else { tolerance };
    let mut method: Box<dyn Collocation> = match OdeCollocation::new(statement, aim)? {
        Some(method) => Box::new(method),
        None => Box::new(TensorCollocation::new(statement, aim)),
    };
    let (attempt, estimate) = solve_verified(statement, &mut *method, aim)?;

    let residual = estimate.defect;
    let points = attempt.points;
    let report = Report { method: method.name(), residual, error: estimate.error(), points };
    let target = expand::Target { statement, attempt, sizes: estimate.sizes, report, tolerance };
    let (functions, report) = match reason {
        Some(reason) => paper::solve(&target, settings, reason)?,
        None => target.expand(settings.options())?,
    };
    let function = functions[0].clone();
    let functions = System::new(statement.names.iter().zip(functions))?;
    Ok(Solution { function, functions, report })
}

pub(super) fn solve_unchecked(draft: Draft, settings: Settings) -> Result<Function> {
    let statement = Statement::new(draft)?;
    check_paper(&statement, settings, "no check")?;
    let has_length_scales = statement.variables.iter().all(|along| along.length_scale.is_some());
    let is_given = settings.points.is_some() && has_length_scales;
    ensure!(is_given, "an unchecked solve needs the points and every length scale");
    paper::solve_once(&statement, settings)
}
