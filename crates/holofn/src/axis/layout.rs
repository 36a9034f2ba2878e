//! Where a variable's points lie among the ticks and windows of its anchors.

use std::ops::Range;

use holofn_kernels::Ruler;

use super::normalization::{Sigmoidal, Triangle};
use super::sigmoids::Sigmoids;
use crate::limits::DERIVATIVE_ORDER;
use crate::recipe::{Shape, Variable, snap};

/// A stretch between two breaks, with anchors of its own.
pub(crate) struct Piece {
    pub(crate) ruler: Ruler,
    pub(crate) cells: f64,
    pub(crate) windows: Range<usize>,
    pub(super) triangle: Triangle,
    pub(super) sigmoidal: Option<Sigmoidal>,
}

impl Piece {
    /// An offset in ticks, where tick t runs from t to t + 1.
    #[inline(always)]
    pub(crate) fn position(&self, offset: f64) -> f64 {
        self.ruler.first_tick + 0.5 + offset * self.ruler.ticks_per_cell
    }

    #[inline(always)]
    pub(crate) fn tick(&self, offset: f64) -> usize {
        self.ruler.tick(offset) as usize
    }

    /// 1/n and its derivatives up to `order`, in cells.
    pub(crate) fn reciprocal(&self, offset: f64, order: usize) -> [f64; DERIVATIVE_ORDER + 1] {
        self.sigmoidal.as_ref().map_or_else(
            || std::array::from_fn(|k| if k == 0 { self.triangle.reciprocal(offset) } else { 0.0 }),
            |sigmoidal| sigmoidal.reciprocal(offset, order),
        )
    }
}

/// The anchors of a variable before any is drawn, so that limits can be checked first.
pub(crate) struct Layout {
    /// Anchors beyond each end, for the tails of the sigmoids.
    pub(crate) margin: usize,
    /// The ends, cells and anchors of each piece.
    pub(super) pieces: Vec<(f64, f64, f64, usize)>,
}

impl Layout {
    pub(crate) fn new(variable: &Variable, length_scale: f64) -> Self {
        let margin = match variable.shape {
            Shape::Step => 0,
            Shape::Smooth(width) if variable.periodic => {
                Sigmoids::reach_in_cells(width) as usize + 2
            }
            Shape::Smooth(width) => (8.0 * width).ceil() as usize,
        };
        let piece = |ends: &[f64]| {
            let cells = snap((ends[1] - ends[0]) / length_scale);
            (ends[0], ends[1], cells, cells.ceil() as usize + 1 + 2 * margin)
        };
        Self { margin, pieces: variable.edges().windows(2).map(piece).collect() }
    }

    pub(crate) fn anchors(&self) -> usize {
        self.pieces.iter().map(|piece| piece.3).sum()
    }
}
