//! Raises the resolution until a solution is confirmed, or finds out why none will be.
//!
//! A small residual alone proves nothing. A solution counts only if it agrees with one at another
//! resolution, meets the equation between its points, and is the only one.

use super::collocation::Grid;
use super::verify::{Residuals, ambiguity, distance, snapshot};
use crate::error::unsolved;
use crate::numeric::largest_magnitude;
use crate::solve::equation::Equation;
use crate::solve::settings::Settings;
use crate::solve::solution::{Report, Solution};
use crate::solve::verdicts::{AMBIGUOUS, contradictory, residual_bound, too_few};
use crate::{Cause, Error, Function, Result, Shape};

/// Cells per variable at each level.
const LEVELS: [f64; 14] = [1., 2., 3., 4., 6., 9., 13., 20., 30., 45., 68., 100., 150., 225.];

struct Attempt {
    grid: Grid,
    function: Function,
    values: Vec<f64>,
    ambiguity: f64,
}

impl Attempt {
    /// `None` if the system is too large for the direct solver. Conjugate gradients would not
    /// reach the tolerance on derivatives.
    fn new(equation: &Equation, grid: Grid) -> Result<Option<Self>> {
        let problem = grid.problem(equation)?;
        if !problem.fits_directly() {
            return Ok(None);
        }
        let system = problem.system()?;
        let function = grid.straighten(problem.solve_with(&*system)?)?;
        let ambiguity =
            if grid.space.is_packed() { 0.0 } else { ambiguity(&grid.space, &*system)? };
        // With data, accuracy is measured against how far they vary, and not against their level.
        let values =
            snapshot(&function)?.into_iter().map(|value| value - function.offset).collect();
        Ok(Some(Self { values, grid, function, ambiguity }))
    }

    fn residuals<'a>(&'a self, equation: &'a Equation) -> Residuals<'a> {
        Residuals::new(equation, &self.grid, &self.function, largest_magnitude(&self.values))
    }

    /// The worst residual of what has to hold exactly.
    fn misfit(&self, equation: &Equation) -> Result<(f64, f64)> {
        let residuals = self.residuals(equation);
        let law = residuals.of_law()?;
        Ok((law, residuals.worst_condition()?.max(if equation.data.is_some() { 0.0 } else { law })))
    }

    fn into_solution(self, residual: f64, error: f64) -> Result<Solution> {
        Solution::of(self.function, Report { residual, error, points: self.grid.points() })
    }
}

/// At the resolution that is given, and with nothing confirmed.
pub(in crate::solve) fn solve_once(equation: &Equation, settings: Settings) -> Result<Function> {
    let grid = Grid::new(equation, settings, 0.0)?;
    grid.straighten(grid.problem(equation)?.solve()?)
}

pub(in crate::solve) fn solve(equation: &Equation, settings: Settings) -> Result<Solution> {
    let pinned =
        settings.points.is_some() || equation.variables.iter().any(|v| v.length_scale.is_some());
    let tolerance = settings.tolerance.unwrap_or(match settings.shape {
        Shape::Step => 0.05,
        _ if equation.data.is_some() || equation.variables.len() > 1 => 1e-3,
        _ if pinned => 1e-4,
        _ => 1e-7,
    });
    count_conditions(equation, tolerance)?;
    if pinned || settings.shape == Shape::Step {
        return solve_against_reference(equation, settings, tolerance);
    }
    let (attempt, residual, error) = refine(equation, settings, tolerance)?;
    attempt.into_solution(residual, error)
}

/// The equation with nothing pinned.
fn freed(equation: &Equation) -> Equation {
    let mut free = equation.clone();
    free.variables.iter_mut().for_each(|variable| variable.length_scale = None);
    free
}

/// An ordinary differential equation needs as many conditions as its order, and any more must
/// agree with the solution that those give.
fn count_conditions(equation: &Equation, tolerance: f64) -> Result<()> {
    let [variable] = &equation.variables[..] else { return Ok(()) };
    let (order, count) = (equation.order(0), equation.conditions.len());
    if variable.periodic || equation.data.is_some() {
        return Ok(());
    }
    let free = freed(equation);
    if count < order {
        // Where the leading coefficient vanishes, being bounded is a condition of its own.
        return refine(&free, Settings::default(), tolerance).map(drop).map_err(|error| match error {
            Error::Unsolved { .. } => unsolved(
                Cause::TooFewConditions,
                format!("too few conditions: an equation of order {order} needs {order}, but has {count}"),
            ),
            other => other,
        });
    }
    let enough = Equation { conditions: equation.conditions[..order].to_vec(), ..free };
    if count > order
        && let Ok((attempt, ..)) = refine(&enough, Settings::default(), tolerance)
    {
        for (index, condition) in equation.conditions.iter().enumerate().skip(order) {
            if attempt.residuals(&enough).of_condition(condition)? > 10.0 * tolerance {
                let detail = format!(
                    "contradictory conditions: the equation and the first {order} already fix the \
                     solution, and it does not meet condition {}",
                    index + 1
                );
                return Err(unsolved(Cause::Contradictory, detail));
            }
        }
    }
    Ok(())
}

/// Returns the first confirmed attempt, with its residual and its distance from the one before.
fn refine(equation: &Equation, settings: Settings, tolerance: f64) -> Result<(Attempt, f64, f64)> {
    let mut previous: Option<Attempt> = None;
    let (mut least_change, mut setbacks) = (f64::INFINITY, 0);
    for cells in LEVELS.into_iter().skip(usize::from(equation.variables.iter().any(|v| v.periodic)))
    {
        let Some(attempt) = Attempt::new(equation, Grid::new(equation, settings, cells)?)? else {
            break;
        };
        if let Some(previous) = &previous {
            let change = distance(&attempt.values, &previous.values);
            // Zero solves every homogeneous problem at once, before any other solution shows.
            let is_zero = largest_magnitude(&attempt.values) == 0.0;
            let settled = change <= tolerance && !(is_zero && attempt.grid.points() < 500);
            let ambiguous = attempt.ambiguity.min(previous.ambiguity) > AMBIGUOUS;
            if ambiguous && (cells >= 9.0 || attempt.grid.points() > 500) {
                return Err(diagnose(equation, &attempt)?);
            }
            if settled && attempt.ambiguity <= AMBIGUOUS {
                let (residual, misfit) = attempt.misfit(equation)?;
                if misfit <= residual_bound(tolerance) {
                    return Ok((attempt, residual, change));
                }
            }
            setbacks = if change > least_change && least_change < 1e-5 { setbacks + 1 } else { 0 };
            least_change = if settled { least_change } else { least_change.min(change) };
        }
        previous = Some(attempt);
        if setbacks == 3 {
            break;
        }
    }
    let Some(last) = previous else {
        return Err(unsolved(
            Cause::NotConverged,
            "the problem is too large for the direct solver",
        ));
    };
    if last.ambiguity > AMBIGUOUS {
        return Err(diagnose(equation, &last)?);
    }
    let misfit = last.misfit(equation)?.1;
    let detail = format!(
        "cannot reach the tolerance {tolerance:.0e}: up to {} points, successive solutions differ by \
         {least_change:.0e} at best, and the last has residual {misfit:.0e}. The solution may have \
         detail that is too fine or a singularity, or the conditions may contradict each other. \
         If that accuracy will do, raise the tolerance",
        last.grid.points()
    );
    Err(unsolved(Cause::NotConverged, detail))
}

/// Names the cause when some nonzero function is invisible to all the conditions.
fn diagnose(equation: &Equation, attempt: &Attempt) -> Result<Error> {
    let has_integral = equation.law.terms.iter().any(|term| term.integral.is_some());
    let order: usize = (0..equation.variables.len()).map(|variable| equation.order(variable)).sum();
    Ok(if has_integral && order == 0 {
        unsolved(
            Cause::Singular,
            "the integral equation is singular: it has no solution or infinitely many",
        )
    } else if attempt.misfit(equation)?.1 > 1e-3
        || attempt.residuals(equation).magnification()? > 1e4
    {
        contradictory()
    } else {
        too_few()
    })
}

/// With a step shape or a pinned resolution, finer levels cannot vouch for the answer. A freely
/// refined smooth solution does.
fn solve_against_reference(
    equation: &Equation,
    settings: Settings,
    tolerance: f64,
) -> Result<Solution> {
    let (reference, ..) = refine(&freed(equation), Settings::default(), tolerance.min(0.01))?;
    let can_refine = equation.variables.iter().any(|variable| variable.length_scale.is_none());
    let levels = &LEVELS[if settings.shape == Shape::Step { 4 } else { 1 }..];
    let mut least = f64::INFINITY;
    for &cells in &levels[..if can_refine { levels.len() } else { 1 }] {
        let Some(attempt) = Attempt::new(equation, Grid::new(equation, settings, cells)?)? else {
            break;
        };
        let error = distance(&attempt.values, &reference.values);
        if error <= tolerance {
            let residual = attempt.residuals(equation).of_law()?;
            return attempt.into_solution(residual, error);
        }
        least = least.min(error);
    }
    let found = if least.is_finite() {
        format!("the error is {least:.1e}")
    } else {
        "the system is too large".into()
    };
    let detail = format!(
        "cannot reach the tolerance {tolerance:.0e} with this shape, length scale and number of \
         points: {found}. Leave them to the solver, or raise the tolerance"
    );
    Err(unsolved(Cause::NotConverged, detail))
}
