//! Equations on uneven pieces.
//!
//! The windows of a piece are nearly dependent, so conditions on them are badly conditioned, and
//! need many more numbers than the solution has detail. But the windows span the polynomials up to
//! some degree, to rounding. So the conditions are written on those combinations of windows, a few
//! dozen numbers for each piece. Only the confirmed answer is expanded to D components.
//!
//! ```text
//! Statement ─ line/ or tensor/ ─→ Patchwork ─ check ─→ embed ─→ F
//! ```

mod chebyshev;
mod check;
mod embed;
mod form;
mod guess;
mod jumps;
mod line;
mod newton;
mod patchwork;
mod statement;
mod tensor;

pub(super) use statement::Statement;

use super::settings::Settings;
use super::solution::Solution;
use crate::Result;

pub(super) fn solve(statement: &Statement, settings: Settings) -> Result<Solution> {
    let tolerance =
        settings.tolerance.unwrap_or(if statement.variables.len() == 1 { 1e-7 } else { 1e-3 });
    let confirmed = match line::suits(statement) {
        true => line::solve(statement, tolerance)?,
        false => tensor::solve(statement, tolerance)?,
    };
    embed::solution(statement, confirmed, settings.options(), tolerance)
}
