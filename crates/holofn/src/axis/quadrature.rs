//! Composite Gauss–Legendre rules along one axis. On a step axis, the panels end where components
//! switch, so that Δφ is smooth on each.

use super::encoder::Axis;
use super::layout::Piece;
use crate::error::{Result, ensure};
use crate::numeric::{GAUSS_2, GAUSS_8, composite, on_panel};

/// Panels of a low-order rule in a sigmoid's width τ, so that each is short against it.
const PANELS_PER_WIDTH: f64 = 8.0;
/// The fewest panels of a low-order rule in a piece. This keeps a function resolved when λ is long
/// against the domain.
const MIN_PANELS_PER_PIECE: f64 = 64.0;
/// The fewest panels of the eight-point rule in a piece, which keeps a function resolved when λ is
/// long against the domain.
const MIN_GAUSS_8_PANELS_PER_PIECE: f64 = 16.0;
/// The panels that a cell of a step axis needs for Δφ to be nearly linear on each.
const PANELS_PER_CELL: f64 = 16.0;
/// Ticks are not subdivided to reach more panels than about this many on a whole axis. With very
/// many cells, the ticks alone make enough nodes.
const ENOUGH_PANELS: f64 = (1 << 20) as f64;
/// The most nodes in a cell of a smooth axis of a product. Such an axis costs a term per node,
/// where a step axis costs one per cell.
const MAX_SMOOTH_NODES_PER_CELL: f64 = 8.0;

impl Axis {
    /// Calls `visit(from, to)` on consecutive panels that cover `start..end` within `piece`. No
    /// panel crosses a switch, and each is short against the width of a sigmoid. A cell of a step
    /// axis has at least `least` panels.
    pub(crate) fn for_each_panel(
        &self,
        piece: &Piece,
        start: f64,
        end: f64,
        least: f64,
        mut visit: impl FnMut(f64, f64),
    ) {
        let least = self
            .sigmoids
            .as_ref()
            .map_or(least, |sigmoids| PANELS_PER_WIDTH / sigmoids.width)
            .max(MIN_PANELS_PER_PIECE / piece.cells);
        let per_tick = (least / piece.ruler.ticks_per_cell).ceil();
        let per_cell = per_tick * piece.ruler.ticks_per_cell;
        let mut edge = (piece.ruler.offset(start) * per_cell + per_tick / 2.0).floor();
        let mut from = start;
        while from < end {
            edge += 1.0;
            let to = (piece.ruler.start + (edge - per_tick / 2.0) / per_cell * piece.length_scale)
                .min(end);
            if to > from {
                visit(from, to);
                from = to;
            }
        }
    }

    /// How many panels a cell of steps needs for Δφ to be nearly linear on each.
    pub(crate) fn least_panels(&self) -> f64 {
        if self.is_constant_on_ticks() { 1.0 } else { PANELS_PER_CELL }
    }

    fn pieces_of_range(&self, start: f64, end: f64) -> Result<&[Piece]> {
        let first = self.piece_of(start)?;
        let last = self.piece_of(end)?;
        ensure!(start <= end, "the range {start:?}..{end:?} of {} is reversed", self.variable.name);
        Ok(&self.pieces[first..=last])
    }

    /// Nodes, ascending, and weights that integrate Δφ times a function that is straight between
    /// the ascending `kinks`.
    pub(crate) fn quadrature_of_lines(
        &self,
        start: f64,
        end: f64,
        mut kinks: &[f64],
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        if self.is_set() {
            return self.quadrature(start, end);
        }
        let points: &[_] = if self.is_constant_on_ticks() { &[(0.5, 1.0)] } else { &GAUSS_2 };
        let mut rule = (Vec::new(), Vec::new());
        for piece in self.pieces_of_range(start, end)? {
            let start = start.max(piece.ruler.start);
            let end = end.min(piece.ruler.end);
            self.for_each_panel(piece, start, end, self.least_panels(), |mut from, to| {
                while let Some((&kink, later)) = kinks.split_first().filter(|(kink, _)| **kink < to)
                {
                    if kink > from {
                        rule.extend(on_panel(points, from, kink));
                        from = kink;
                    }
                    kinks = later;
                }
                rule.extend(on_panel(points, from, to));
            });
        }
        Ok(rule)
    }

    /// Nodes and weights that integrate Δφ times a smooth function from `start` to `end`.
    pub(crate) fn quadrature(&self, start: f64, end: f64) -> Result<(Vec<f64>, Vec<f64>)> {
        let pieces = self.pieces_of_range(start, end)?;
        if self.is_set() {
            return Ok((start as usize..=end as usize).map(|index| (index as f64, 1.0)).unzip());
        }
        let mut rule = (Vec::new(), Vec::new());
        let cells = self.variable.cells().unwrap_or(1.0);
        let least = (ENOUGH_PANELS / cells).clamp(1.0, PANELS_PER_CELL);
        for piece in pieces {
            let start = start.max(piece.ruler.start);
            let end = end.min(piece.ruler.end);
            match &self.sigmoids {
                Some(sigmoids) => {
                    let per_cell =
                        (1.0 / sigmoids.width).max(MIN_GAUSS_8_PANELS_PER_PIECE / piece.cells);
                    let panels = ((end - start) * piece.ruler.cells_per_unit * per_cell).ceil();
                    rule.extend(composite(&GAUSS_8, start, end, panels as usize));
                }
                None => self.for_each_panel(piece, start, end, least, |from, to| {
                    rule.extend(on_panel(&GAUSS_2, from, to));
                }),
            }
        }
        Ok(rule)
    }

    /// A rule with about `per_cell` nodes in each cell, for one axis of a product. The noise of a
    /// product would hide the gain from a finer rule.
    pub(crate) fn coarse_quadrature(&self, per_cell: f64) -> (Vec<f64>, Vec<f64>) {
        if self.is_set() {
            return self.variable.grid(0).into_iter().map(|index| (index, 1.0)).unzip();
        }
        let per_cell = match self.sigmoids {
            Some(_) => per_cell.min(MAX_SMOOTH_NODES_PER_CELL),
            None => per_cell,
        };
        let panels = |piece: &Piece| (piece.cells.max(1.0) * per_cell / 2.0).ceil() as usize;
        self.pieces
            .iter()
            .flat_map(|piece| {
                composite(&GAUSS_2, piece.ruler.start, piece.ruler.end, panels(piece))
            })
            .unzip()
    }
}
