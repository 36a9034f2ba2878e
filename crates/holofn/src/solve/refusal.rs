//! Every reason for which an equation is refused, in words.

use std::fmt::Display;

use super::statement::Statement;
use crate::Variable;
use crate::error::{Cause, Error, unsolved};

const TOO_SENSITIVE: &str = "the solution is too sensitive";

/// The conditions do not determine the solution. The message counts them if they are too few.
pub(super) fn too_few(statement: &Statement) -> Error {
    let order = statement.order(0);
    let count = statement.conditions.len();
    let what = if statement.names.len() == 1 { "an equation" } else { "a system" };
    let is_count = statement.variables.len() == 1 && statement.data.is_none() && count < order;
    let detail = match is_count {
        true => format!("too few conditions: {what} of order {order} needs {order}, but has {count}"),
        false => "too few independent conditions: they do not single out one solution, or it is too sensitive to them to compute".into(),
    };
    unsolved(Cause::TooFewConditions, detail)
}

pub(super) fn no_inflow(name: &str, end: f64, needed: usize, given: usize) -> Error {
    let detail = format!(
        "too few conditions: nothing says what flows in at {name} = {end}, so the problem is not well posed. \
         It needs {needed} there, but has {given}"
    );
    unsolved(Cause::TooFewConditions, detail)
}

pub(super) fn contradictory() -> Error {
    let detail = "contradictory conditions: no solution of the equation meets them all, or only one that is too sensitive to compute";
    unsolved(Cause::Contradictory, detail)
}

/// A condition is not met. Only a solution that `is_the_only_one` shows a contradiction.
pub(super) fn unmet(statement: &Statement, index: usize, is_the_only_one: bool) -> Error {
    let number = (index + 1).saturating_sub(statement.periodic_conditions);
    if number == 0 {
        return contradictory();
    } else if !is_the_only_one {
        return no_convergence(format!("the solution found does not meet condition {number}"));
    }
    let detail = format!(
        "contradictory conditions: the equation and {} of them already fix the solution, and it does not meet condition {number}",
        statement.order(0)
    );
    unsolved(Cause::Contradictory, detail)
}

/// The linearized problem has a null space. There is no solution if it `is_inconsistent`.
pub(super) fn singular(statement: &Statement, is_inconsistent: bool) -> Error {
    if !statement.is_local() && statement.orders.iter().flatten().all(|&order| order == 0) {
        let detail = "the integral equation is singular, or too sensitive to tell: it has no solution or infinitely many";
        return unsolved(Cause::Singular, detail);
    }
    if is_inconsistent { contradictory() } else { too_few(statement) }
}

pub(super) fn blow_up(how: impl Display) -> Error {
    unsolved(Cause::BlowUp, format!("the solution blows up: {how}; end the domain before that"))
}

pub(super) fn no_convergence(why: impl Display) -> Error {
    unsolved(Cause::NotConverged, format!("no convergence: {why}"))
}

pub(super) fn newton_fails(statement: &Statement) -> Error {
    no_convergence(match statement.is_linear() {
        true => "the equation is singular or has no finite value somewhere in the domain",
        false => {
            "Newton's method does not converge. There may be no solution, as beyond a fold, where two \
             branches of solutions have met and ended. If there is one, give a first guess near it"
        }
    })
}

pub(super) fn cannot_continue(place: impl Display) -> Error {
    no_convergence(format!(
        "the solution cannot be continued past {place}, where it is not smooth, or the equation is singular or has no finite value"
    ))
}

pub(super) fn out_of_reach(tolerance: f64, why: impl Display) -> Error {
    let tolerance = format!("{tolerance:.1e}").replace(".0e", "e");
    no_convergence(format!("cannot reach the tolerance {tolerance}: {why}"))
}

/// Resolving the solution would pass the limits on its `size`.
pub(super) fn unresolved(tolerance: f64, size: impl Display) -> Error {
    let why = format!(
        "it would take more than {size}. The solution may have detail that is too fine, or a singularity"
    );
    out_of_reach(tolerance, why)
}

fn too_sensitive(why: impl Display) -> Error {
    unsolved(Cause::NotConverged, format!("{TOO_SENSITIVE}: {why}"))
}

pub(super) fn is_too_sensitive(error: &Error) -> bool {
    matches!(error, Error::Unsolved { detail, .. } if detail.starts_with(TOO_SENSITIVE))
}

pub(super) fn magnifies_rounding(how_far: impl Display) -> Error {
    too_sensitive(format!(
        "the equation magnifies rounding {how_far}, as it does with an unstable mode, near a resonance \
         or in chaotic motion. Shorten the domain, or raise the tolerance"
    ))
}

pub(super) fn not_well_posed(time: &str) -> Error {
    too_sensitive(format!(
        "ever finer detail grows ever faster along {time}, so the problem is not well posed. That is \
         so for heat that flows backward, and for Laplace's equation with all conditions on one side"
    ))
}

pub(super) fn corner(variables: &[Variable], point: &[f64], jump: f64) -> Error {
    let place = variables.iter().zip(point).map(|(variable, x)| format!("{} = {x}", variable.name));
    no_convergence(format!(
        "two conditions disagree by {jump:.1e} in the corner {}, so the solution jumps there. Make \
         them meet, for example with a steep tanh",
        place.collect::<Vec<_>>().join(", ")
    ))
}
