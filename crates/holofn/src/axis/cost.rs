//! Estimates the memory and time that building one axis takes, from its recipe alone.

use super::drawn::{Phases, groups_and_phases};
use super::joint::Seat;
use super::lattice::NODES_PER_WIDTH;
use super::layout::Layout;
use super::normalization::{NODES_PER_CELL, SOLVED_CELLS};
use super::sigmoids::Sigmoids;
use super::sweep::{MAX_TABLE, Table};
use crate::budget::Cost;
use crate::recipe::{Options, Shape, Variable};

/// Above this many anchor bits, a single variable that has a table builds its packed rows only when
/// they are first needed.
pub(crate) const EAGER_BITS: usize = 1 << 26;
/// The estimated number of iterations that solving for the normalization n takes. Each halves the
/// error, so its tolerance of 1e-10 needs at least 34.
const ROUNDS: f64 = 36.0;

/// The cost of an axis. If it is `alone` in its space, this includes the table of one function.
pub(crate) fn of_axis(
    variable: &Variable,
    layout: &Layout,
    seat: Option<Seat>,
    options: Options,
    alone: bool,
) -> Cost {
    let dim = options.dim() as f64;
    let count = layout.anchors();
    let drawn_phases =
        || groups_and_phases(options, layout.distinct(), count, Phases::of(variable)).1;
    let phases = seat.map_or_else(drawn_phases, |seat| seat.phases) as f64;
    let windows = count as f64 * phases;
    let words = dim * count.div_ceil(64) as f64;
    let has_table = alone && (seat.is_some() || windows <= Table::max_len(options.dim()) as f64);
    let has_ends = !variable.periodic && variable.labels.is_none();
    let cells = || layout.pieces.iter().filter(|_| has_ends).map(|piece| piece.cells);

    let signs = if seat.is_some() {
        Cost::of_memory(dim / 8.0 + 4.0 * phases)
    } else {
        let repeats = (count - layout.distinct()) as f64;
        // Components are shuffled, which is slower once they outgrow the caches.
        let shuffling = 45.0 * (1.0 + dim / 1e6);
        let rows = Cost::of_memory(dim * count as f64 / 8.0) + Cost::of_time(16.0 * words);
        // A transform sorts its weights by slot, in whole words of anchors.
        Cost::of_scratch(8.0 * (phases * count.next_multiple_of(64) as f64 + dim))
            + Cost::of_memory(8.0 * words + 14.0 * dim)
            + Cost::of_time(2.0 * words + (shuffling + 4.0 * repeats) * dim)
            + match variable.shape {
                Shape::Step if has_table => rows.deferred(),
                Shape::Step => rows,
                _ => Cost::default(),
            }
    };
    let shape = match variable.shape {
        Shape::Smooth(width) => {
            // Graded pieces share one normalization.
            let distinct = cells().take(if variable.grading.is_some() { 1 } else { usize::MAX });
            of_sigmoids(width, phases, distinct, count as f64, has_table)
        }
        Shape::Step if seat.is_some() => {
            let ticks: f64 = cells().map(|cells| (cells.min(SOLVED_CELLS) + 2.0) * phases).sum();
            Cost::of_memory(64.0 * ticks) + Cost::of_time(14.0 * ROUNDS * ticks)
        }
        Shape::Step => {
            let nanos = |cells: f64| 15.0 * ROUNDS * NODES_PER_CELL * cells.min(SOLVED_CELLS);
            Cost::of_time(cells().map(nanos).sum())
        }
    };
    // A table holds the windows and the ticks. An integral needs as much, plus its quadrature
    // nodes, but for only one axis at a time.
    let table = Cost::of_memory(24.0 * windows)
        + Cost::of_time(if seat.is_some() { 6.0 * windows } else { 8.0 * words });
    let integral =
        Cost::of_time(40.0 * windows.max(if has_ends { 32.0 * count as f64 } else { 0.0 }));
    signs + shape + integral.deferred() + if has_table { table } else { Cost::default() }
}

/// The cost of the normalization and the lattice of a smooth axis. `pieces` has the cells of each
/// piece that needs a normalization.
fn of_sigmoids(
    width: f64,
    phases: f64,
    pieces: impl Iterator<Item = f64>,
    anchors: f64,
    has_table: bool,
) -> Cost {
    let cells_spanned = 2.0 * Sigmoids::reach_in_cells(width) + 1.0;
    let stencil = cells_spanned * phases;
    // The normalization n is solved with fewer phases, so its stencil is shorter.
    let n_stencil = cells_spanned * (2.0 / width).ceil();
    let nodes_per_cell = (NODES_PER_WIDTH / (width * phases)).ceil() * phases;
    let near_ends: f64 = pieces.map(|cells| cells.min(22.0 + 72.0 * width) + width).sum();
    let normalization = Cost::of_time(near_ends * 4.0 / width * ROUNDS * (20.0 + 0.6 * n_stencil));
    let nodes = anchors * nodes_per_cell;
    let lattice = Cost::of_memory(8.0 * nodes)
        + Cost::of_time(
            nodes * (30.0 + 0.4 * stencil) + near_ends * nodes_per_cell * 4.0 * n_stencil,
        );
    normalization
        + if has_table && nodes <= MAX_TABLE as f64 { lattice } else { lattice.deferred() }
}
