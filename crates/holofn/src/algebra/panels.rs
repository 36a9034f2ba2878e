//! The panels on which a function is scanned or integrated along one variable.

use crate::error::{Result, ensure};
use crate::numeric::spaced;
use crate::{Function, Space, Variable};

/// The ascending edges of `per_cell` panels in each cell of a variable, or the indices of a set. No
/// panel crosses a break.
pub(super) fn edges(space: &Space, index: usize, per_cell: f64) -> Vec<f64> {
    let variable = &space.variables()[index];
    if variable.labels().is_some() {
        return variable.grid(0);
    }
    let mut edges = vec![variable.start];
    for piece in &space.axes()[index].pieces {
        let count = (piece.cells.max(LEAST_CELLS) * per_cell).ceil() as usize;
        let even =
            (1..=count).map(|edge| spaced(piece.ruler.start, piece.ruler.end, edge, count + 1));
        edges.extend(even.map(|u| variable.invert_scale(u)));
    }
    edges.pop();
    edges.push(variable.end);
    edges
}

/// A piece counts as at least this many cells, since a smooth fit on one or two cells still holds a
/// polynomial of high degree.
const LEAST_CELLS: f64 = 4.0;

impl Function {
    /// The function's only variable, which must be an interval. `what` names the operation in the
    /// error message.
    pub(super) fn interval(&self, what: &str) -> Result<&Variable> {
        let variables = self.encoding().variables();
        ensure!(
            variables.len() == 1,
            "{what} takes a function of one variable, not {}; take a marginal or a condition \
             first",
            variables.len()
        );
        ensure!(
            variables[0].labels().is_none(),
            "{what} takes an interval, but {} is a set",
            variables[0].name()
        );
        Ok(&variables[0])
    }
}
