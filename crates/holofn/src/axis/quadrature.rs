//! Where to sample a function along one axis.

use super::encoder::Axis;
use super::layout::Piece;
use crate::error::{Result, ensure};
use crate::numeric::{GAUSS_2, GAUSS_8, composite, on_panel};

impl Axis {
    /// Calls `visit(from, to)` on consecutive panels that cover `start..end` within `piece`.
    /// None crosses a switch, and each is short against a sigmoid. A cell of steps has at least
    /// `least` of them.
    pub(crate) fn for_each_panel(
        &self,
        piece: &Piece,
        start: f64,
        end: f64,
        least: f64,
        mut visit: impl FnMut(f64, f64),
    ) {
        let least = self.sigmoids.as_ref().map_or(least, |sigmoids| 8.0 / sigmoids.width);
        // The second bound keeps a function resolved when λ is long against the domain.
        let per_tick = (least.max(64.0 / piece.cells) / piece.ruler.ticks_per_cell).ceil();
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
        if self.has_level_ticks() { 1.0 } else { 16.0 }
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
        let points: &[_] = if self.has_level_ticks() { &[(0.5, 1.0)] } else { &GAUSS_2 };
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
        // With very many cells, the ticks alone make enough nodes.
        let least = (f64::from(1 << 20) / self.variable.cells().unwrap_or(1.0)).clamp(1.0, 16.0);
        for piece in pieces {
            let start = start.max(piece.ruler.start);
            let end = end.min(piece.ruler.end);
            match &self.sigmoids {
                Some(sigmoids) => {
                    let per_cell = (1.0 / sigmoids.width).max(16.0 / piece.cells);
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

    /// A rule with about `per_cell` nodes in each cell, for one factor of a product, whose noise
    /// hides anything finer.
    pub(crate) fn coarse_quadrature(&self, per_cell: f64) -> (Vec<f64>, Vec<f64>) {
        if self.is_set() {
            return self.variable.grid(0).into_iter().map(|index| (index, 1.0)).unzip();
        }
        // A smooth factor costs a term per node where a step factor costs one per cell.
        let per_cell = if self.sigmoids.is_some() { per_cell.min(8.0) } else { per_cell };
        let panels = |piece: &Piece| (piece.cells.max(1.0) * per_cell / 2.0).ceil() as usize;
        self.pieces
            .iter()
            .flat_map(|piece| {
                composite(&GAUSS_2, piece.ruler.start, piece.ruler.end, panels(piece))
            })
            .unzip()
    }
}
