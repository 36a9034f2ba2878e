//! Where a variable's points lie among the ticks and windows of its anchors.

use std::ops::Range;

use holofn_kernels::Ruler;

use super::normalization::Normalization;
use super::sigmoids::Sigmoids;
use crate::limits::DERIVATIVE_ORDER;
use crate::recipe::{Grading, Shape, Variable, snap};

/// How far the anchors of a smooth interval extend beyond each end, in sigmoid widths τ. A
/// sigmoid's tail has fallen to exp(−8) there.
const MARGIN_WIDTHS: f64 = 8.0;

/// A stretch between two breaks, with anchors of its own.
pub(crate) struct Piece {
    pub(crate) ruler: Ruler,
    pub(crate) cells: f64,
    pub(crate) length_scale: f64,
    /// The factor that converts 1/n from cells to the variable's unit: 1/√λ, times any gain.
    pub(crate) amplitude: f64,
    pub(crate) windows: Range<usize>,
    pub(super) normalization: Normalization,
}

impl Piece {
    /// Converts an offset in cells to a position in ticks, where tick t runs from t to t + 1.
    #[inline(always)]
    pub(crate) fn position(&self, offset: f64) -> f64 {
        self.ruler.first_tick + 0.5 + offset * self.ruler.ticks_per_cell
    }

    #[inline(always)]
    pub(crate) fn tick(&self, offset: f64) -> usize {
        self.ruler.tick(offset) as usize
    }

    pub(super) fn last_tick(&self) -> usize {
        self.ruler.ticks() as usize - 1
    }

    /// 1/n, in cells.
    #[inline(always)]
    pub(crate) fn reciprocal(&self, offset: f64) -> f64 {
        match &self.normalization {
            Normalization::Triangle(profile) => profile.at(offset),
            Normalization::Staircase(stairs) => {
                stairs.reciprocal(self.tick(offset) - self.tick(0.0))
            }
            Normalization::Sigmoidal(sigmoidal) => sigmoidal.reciprocal(offset, 0)[0],
        }
    }

    /// 1/n of a smooth axis and its derivatives up to `order`, in cells.
    pub(crate) fn reciprocals(&self, offset: f64, order: usize) -> [f64; DERIVATIVE_ORDER + 1] {
        match &self.normalization {
            Normalization::Sigmoidal(sigmoidal) => sigmoidal.reciprocal(offset, order),
            _ => std::array::from_fn(|k| f64::from(k == 0)),
        }
    }
}

/// The anchors of a variable before any is drawn, so that limits can be checked first.
pub(crate) struct Layout {
    /// Anchors beyond each end, for the tails of the sigmoids.
    pub(super) margin: usize,
    periodic: bool,
    pub(super) pieces: Vec<Extent>,
}

/// The size of one piece of a [`Layout`].
pub(super) struct Extent {
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) cells: f64,
    pub(super) anchors: usize,
}

impl Layout {
    pub(crate) fn new(variable: &Variable, length_scale: f64) -> Self {
        let margin = match variable.shape {
            Shape::Step => 0,
            Shape::Smooth(width) if variable.periodic => {
                Sigmoids::reach_in_cells(width) as usize + 2
            }
            Shape::Smooth(width) => (MARGIN_WIDTHS * width).ceil() as usize,
        };
        let piece = |ends: &[f64]| {
            let cells = match variable.grading {
                Some(_) => Grading::CELLS,
                None => snap((ends[1] - ends[0]) / length_scale),
            };
            let anchors = cells.ceil() as usize + 1 + 2 * margin;
            Extent { start: ends[0], end: ends[1], cells, anchors }
        };
        Self {
            margin,
            periodic: variable.periodic,
            pieces: variable.edges().windows(2).map(piece).collect(),
        }
    }

    pub(crate) fn anchors(&self) -> usize {
        self.pieces.iter().map(|piece| piece.anchors).sum()
    }

    /// The number of anchors before they repeat.
    pub(crate) fn distinct(&self) -> usize {
        if self.periodic { self.pieces[0].cells.round() as usize } else { self.anchors() }
    }

    /// The number of bits in an index of the distinct anchors.
    pub(crate) fn bits(&self) -> usize {
        self.distinct().next_power_of_two().ilog2() as usize
    }
}
