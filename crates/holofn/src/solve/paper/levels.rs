//! Raises the number of even cells until the paper's method is close to the verified solution.

use super::grid::Grid;
use crate::error::Result;
use crate::solve::expand::Target;
use crate::solve::refusal;
use crate::solve::settings::Settings;
use crate::solve::solution::Report;
use crate::solve::statement::Statement;
use crate::{Function, Shape};

/// The cells along each variable at each level. They grow by about half each time.
const LEVELS: [f64; 14] = [1., 2., 3., 4., 6., 9., 13., 20., 30., 45., 68., 100., 150., 225.];
/// Steps start at this index, with six cells, since they are far coarser than smooth cells.
const FIRST_STEP_LEVEL: usize = 4;
/// A level counts as progress if it leaves less than this share of the least error so far.
const GAIN: f64 = 0.8;
/// This many levels in a row without progress end the search. They count only above
/// `CELLS_PER_PIECE` cells for each piece of the solution, since fewer cannot resolve it.
const PATIENCE: usize = 3;
const CELLS_PER_PIECE: f64 = 3.0;

/// Solves at the resolution that is given, and verifies nothing.
pub(in crate::solve) fn solve_once(statement: &Statement, settings: Settings) -> Result<Function> {
    let grid = Grid::new(statement, settings, 0.0)?;
    grid.straighten(grid.problem()?.solve()?)
}

/// Refines until the `target` is met. `reason` names the setting that chose this method.
pub(in crate::solve) fn solve(
    target: &Target,
    settings: Settings,
    reason: &str,
) -> Result<(Vec<Function>, Report)> {
    let statement = target.statement;
    let can_refine = statement.variables.iter().any(|variable| variable.length_scale.is_none());
    let partitions = &target.attempt.solution.partitions;
    let pieces = partitions.iter().map(|along| along.pieces()).max().unwrap_or(1);
    let levels = &LEVELS[if settings.shape == Shape::Step { FIRST_STEP_LEVEL } else { 1 }..];
    let mut least = f64::INFINITY;
    let mut setbacks = 0;
    for &cells in &levels[..if can_refine { levels.len() } else { 1 }] {
        let grid = Grid::new(statement, settings, cells)?;
        let problem = grid.problem()?;
        // Conjugate gradients would not reach the tolerance on derivatives.
        if !problem.fits_directly() {
            break;
        }
        let function = grid.straighten(problem.solve()?)?;
        let error = target.report.error + target.distance(0, &function, true)?;
        if error <= target.tolerance {
            let method = "the paper's ridge regression on even cells";
            let residual = grid.residual(&function)?;
            return Ok((vec![function], Report { method, residual, error, points: grid.points() }));
        }
        let is_stalled = error > GAIN * least && cells > CELLS_PER_PIECE * pieces as f64;
        setbacks = if is_stalled { setbacks + 1 } else { 0 };
        least = least.min(error);
        if setbacks == PATIENCE {
            break;
        }
    }
    let outcome = least.is_finite().then(|| format!("the error is {least:.1e}"));
    let outcome = outcome.as_deref().unwrap_or("the system is too large");
    let mut why = format!("with {reason}, {outcome}. Leave that to the solver");
    why.extend(statement.breaks().map(|breaks| format!(", which follows the breaks at {breaks}")));
    Err(refusal::out_of_reach(target.tolerance, why))
}
