//! One variable's encoding: where its points lie among the ticks and windows of its anchors.

use std::ops::Range;
use std::sync::OnceLock;

use holofn_bits::Random;

use super::anchors::{Anchors, Phases};
use super::lattice::Lattice;
use super::normalization::{Sigmoidal, Triangle};
use super::sigmoids::Sigmoids;
use super::variable::snap;
use super::{Options, Shape, Variable};
use crate::error::{Error, Result};
use crate::limits::DERIVATIVE_ORDER;
use crate::numeric::nearest;

pub(crate) struct Axis {
    pub(crate) variable: Variable,
    /// Tells this axis's random numbers from those of the others in its space.
    pub(crate) stream: u64,
    pub(crate) anchors: Anchors,
    pub(crate) pieces: Vec<Piece>,
    pub(crate) sigmoids: Option<Sigmoids>,
    pub(crate) length_scale: f64,
    /// 1/√λ, which takes 1/n from cells to the variable's own unit.
    pub(crate) amplitude: f64,
    pub(super) lattice: OnceLock<Lattice>,
}

/// A stretch between two breaks, with anchors of its own.
pub(crate) struct Piece {
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) cells: f64,
    pub(crate) windows: Range<usize>,
    /// Where `start` lies, in ticks. It is the middle of a tick, so that round numbers are never
    /// on a border between two.
    pub(crate) origin: f64,
    pub(crate) phases: f64,
    pub(crate) cells_per_unit: f64,
    pub(super) triangle: Triangle,
    sigmoidal: Option<Sigmoidal>,
}

impl Piece {
    /// The distance of `x` from the start, in cells.
    #[inline(always)]
    pub(crate) fn offset(&self, x: f64) -> f64 {
        (x - self.start) * self.cells_per_unit
    }

    #[inline(always)]
    pub(crate) fn position(&self, offset: f64) -> f64 {
        self.origin + offset * self.phases
    }

    /// Every path takes its tick from here, so all agree on which side of a switch a point is.
    #[inline(always)]
    pub(crate) fn tick(&self, offset: f64) -> usize {
        nearest(offset * self.phases, self.origin - 0.5)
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
    margin: usize,
    /// The ends, cells and anchors of each piece.
    pieces: Vec<(f64, f64, f64, usize)>,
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

impl Axis {
    /// `variable` has been checked, and `length_scale` is its own.
    pub(crate) fn new(
        variable: Variable,
        length_scale: f64,
        stream: u64,
        options: Options,
    ) -> Result<Self> {
        let layout = Layout::new(&variable, length_scale);
        let count = layout.anchors();
        let distinct = if variable.periodic { layout.pieces[0].2.round() as usize } else { count };
        let width = if let Shape::Smooth(width) = variable.shape { Some(width) } else { None };
        let wanted = match width {
            // The kernel's ripple is about exp(−2π²τP), and the span's gap about exp(−π²τP).
            Some(width) => Phases::Enough((4.0 / width).ceil() as usize),
            None if variable.labels.is_some() => Phases::One,
            None => Phases::Many,
        };
        let mut random = Random::stream(options.seed(), stream);
        let anchors = Anchors::new(options, &mut random, distinct, count, wanted);

        let (phases, has_ends) = (anchors.phases, !variable.periodic && variable.labels.is_none());
        let unsolved = || Error::Invalid(format!("{variable} has no normalization"));
        let mut pieces = Vec::new();
        let mut first = 0;
        for &(start, end, cells, anchors) in &layout.pieces {
            let (triangle, sigmoidal) = match (has_ends, width) {
                (false, _) => (Triangle::constant(), None),
                (true, None) => (Triangle::new(cells).ok_or_else(unsolved)?, None),
                (true, Some(width)) => {
                    let sigmoidal =
                        Sigmoidal::new(cells, width, layout.margin).ok_or_else(unsolved)?;
                    (Triangle::constant(), Some(sigmoidal))
                }
            };
            pieces.push(Piece {
                start,
                end,
                cells,
                windows: first * phases..(first + anchors) * phases,
                origin: ((first + layout.margin) * phases) as f64 + 0.5,
                phases: phases as f64,
                cells_per_unit: 1.0 / length_scale,
                triangle,
                sigmoidal,
            });
            first += anchors;
        }
        Ok(Self {
            variable,
            stream,
            anchors,
            pieces,
            sigmoids: width.map(|width| Sigmoids::new(width, phases)),
            length_scale,
            amplitude: 1.0 / length_scale.sqrt(),
            lattice: OnceLock::new(),
        })
    }

    pub(crate) fn is_set(&self) -> bool {
        self.variable.labels.is_some()
    }

    /// The index of the piece that holds `x`.
    #[inline(always)]
    pub(crate) fn piece_of(&self, x: f64) -> Result<usize> {
        let variable = &self.variable;
        if !(x >= variable.start && x <= variable.end) || self.is_set() && f64::from(x as i32) != x
        {
            return Err(variable.outside(x));
        }
        Ok(variable.breaks.partition_point(|&edge| edge <= x))
    }

    /// The piece that holds `x`, and the offset of `x` in it.
    #[inline(always)]
    pub(crate) fn locate(&self, x: f64) -> Result<(&Piece, f64)> {
        let piece = &self.pieces[self.piece_of(x)?];
        Ok((piece, piece.offset(x)))
    }

    /// The tick of `x` on a step axis, and 1/n(x).
    #[inline(always)]
    pub(crate) fn step(&self, x: f64) -> Result<(usize, f64)> {
        let (piece, offset) = self.locate(x)?;
        Ok(self.step_in(piece, offset))
    }

    #[inline(always)]
    pub(crate) fn step_in(&self, piece: &Piece, offset: f64) -> (usize, f64) {
        (piece.tick(offset), self.amplitude * piece.triangle.reciprocal(offset))
    }

    pub(crate) fn normalization(&self, x: f64) -> Result<f64> {
        let (piece, offset) = self.locate(x)?;
        Ok(1.0 / (self.amplitude * piece.reciprocal(offset, 0)[0]))
    }
}
