//! Which conditions are used, and the checks that a solution must pass.

use super::piece::Line;
use super::{boundary, march};
use crate::error::{Cause, Error, Result, unsolved};
use crate::recipe::Grading;
use crate::solve::pieces::check::{Check, Confirmed};
use crate::solve::pieces::form::Form;
use crate::solve::pieces::guess;
use crate::solve::pieces::statement::Statement;
use crate::solve::verdicts::too_few;

/// How often a solution may be sent back for a feature that its pieces have missed.
const RETURNS: usize = 24;
/// The ways to pick among more conditions than are needed.
const CHOICES: usize = 8;

/// Whether the laws give the highest derivatives from the lower ones, at each point by itself.
pub(in crate::solve::pieces) fn suits(statement: &Statement) -> bool {
    let are_pinned = || statement.conditions.iter().all(|own| own.pinned[0].is_some());
    statement.variables.len() == 1
        && statement.is_local()
        && are_pinned()
        && leading_laws(statement).is_some()
}

/// A law for each unknown that holds its highest derivative, and none twice.
fn leading_laws(statement: &Statement) -> Option<Vec<usize>> {
    fn place(
        statement: &Statement,
        law: usize,
        seen: &mut [bool],
        laws: &mut [Option<usize>],
    ) -> bool {
        statement.laws[law].slots.iter().any(|slot| {
            let is_open = slot.orders == statement.orders[slot.unknown]
                && !std::mem::replace(&mut seen[slot.unknown], true);
            let is_free = is_open
                && laws[slot.unknown].is_none_or(|other| place(statement, other, seen, laws));
            if is_free {
                laws[slot.unknown] = Some(law);
            }
            is_free
        })
    }
    let count = statement.laws.len();
    let mut laws = vec![None; count];
    (0..count).all(|law| place(statement, law, &mut vec![false; count], &mut laws)).then_some(())?;
    laws.into_iter().collect()
}

/// An equation needs as many conditions as its order, and any more must agree with the solution
/// that those give.
pub(in crate::solve::pieces) fn solve(statement: &Statement, tolerance: f64) -> Result<Confirmed> {
    let (order, count) =
        (statement.orders.iter().map(|own| own[0]).sum::<usize>(), statement.conditions.len());
    if count < order {
        let what = if statement.names.len() == 1 { "an equation" } else { "a system" };
        let detail =
            format!("too few conditions: {what} of order {order} needs {order}, but has {count}");
        return Err(unsolved(Cause::TooFewConditions, detail));
    }
    let (check, mut chosen) = (Check::new(statement, tolerance), (0..order).collect::<Vec<_>>());
    let mut outcome = with_conditions(statement, &chosen, &check, tolerance);
    for _ in 0..CHOICES {
        let Some(place) = (0..order).rfind(|&place| chosen[place] + order < count + place) else {
            break;
        };
        let Err(Error::Unsolved { cause: Cause::TooFewConditions, .. }) = outcome else { break };
        chosen[place] += 1;
        (place + 1..order).for_each(|later| chosen[later] = chosen[later - 1] + 1);
        outcome = with_conditions(statement, &chosen, &check, tolerance);
    }
    let confirmed = outcome?;
    for (index, condition) in statement.conditions.iter().enumerate() {
        if check.of_condition(condition, &confirmed.found) <= 10.0 * tolerance {
            continue;
        }
        let number = (index + 1).saturating_sub(statement.periodic_conditions);
        // A nonlinear boundary-value problem may have another solution that does meet it.
        let is_only =
            !chosen.contains(&index) && (statement.is_linear() || confirmed.found.origin.is_some());
        return Err(match is_only {
            true => unsolved(
                Cause::Contradictory,
                format!(
                    "contradictory conditions: the equation and {order} of them already fix the solution, and it does not meet condition {number}"
                ),
            ),
            false => unsolved(
                Cause::NotConverged,
                format!("the solution that was found does not meet condition {number}"),
            ),
        });
    }
    Ok(confirmed)
}

fn with_conditions(
    statement: &Statement,
    chosen: &[usize],
    check: &Check,
    tolerance: f64,
) -> Result<Confirmed> {
    let conditions: Vec<&Form> = chosen.iter().map(|&index| &statement.conditions[index]).collect();
    let leading = leading_laws(statement).unwrap_or_default();
    let (marching, mut edges) = (Line::new(statement, &leading, true), statement.edges[0].clone());
    let guesses = guess::candidates(statement, &[marching.cuts(edges.clone())])?;
    let start = march::start(&marching, &conditions, &guesses);
    let (mut roughness, mut least) = ((1e-3 * tolerance).max(1e-15), f64::INFINITY);
    for _ in 0..RETURNS {
        let found = match &start {
            Some(start) => march::march(&marching, start, &guesses, &edges, roughness)?,
            None => boundary::refine(
                &Line::new(statement, &leading, false),
                &conditions,
                &guesses,
                &edges,
                roughness,
            )?,
        };
        let (residual, misses) = check.of_laws(&found);
        for &miss in &misses {
            close_in(&mut edges, &found.patchwork.cuts[0].edges, miss);
        }
        if !misses.is_empty() {
            continue;
        }
        if found.error <= tolerance / 2.0 {
            let is_doubtful = found.origin.is_some_and(|origin| {
                boundary::is_singular_at(&marching, &found.patchwork, origin)
            });
            if is_doubtful && boundary::is_one_of_many(&marching, &conditions, &found.patchwork) {
                return Err(too_few());
            }
            return Ok(Confirmed { found, residual });
        }
        least = least.min(found.error);
        if roughness <= 1e-15 {
            let detail = format!(
                "cannot reach the tolerance {tolerance:.0e}: solutions at different resolutions differ by {least:.0e} at best. \
                 The solution is too sensitive, as a chaotic one is, or has a singularity. If that accuracy will do, raise the tolerance"
            );
            return Err(unsolved(Cause::NotConverged, detail));
        }
        roughness = (roughness * 1e-3).max(1e-15);
    }
    let detail = "cannot reach the tolerance: the equation does not hold between the points, however they are refined";
    Err(unsolved(Cause::NotConverged, detail))
}

/// Adds a short piece around a place at which the equation does not hold.
fn close_in(edges: &mut Vec<f64>, used: &[f64], miss: f64) {
    let after = used.partition_point(|&edge| edge <= miss).clamp(1, used.len() - 1);
    let reach = (used[after] - used[after - 1]) / 16.0;
    for edge in [-4.0, -1.0, 1.0, 4.0].map(|step| miss + step * reach) {
        let (after, gap) =
            (edges.partition_point(|&own| own < edge), (reach / 2.0).max(Grading::shortest(edge)));
        if (1..edges.len()).contains(&after)
            && edge - edges[after - 1] > gap
            && edges[after] - edge > gap
        {
            edges.insert(after, edge);
        }
    }
}
