//! One variable's encoding: its anchors, its pieces and its normalization.

use std::sync::{Arc, OnceLock};

use holofn_bits::Random;
use holofn_kernels::Ruler;

use super::anchors::{Anchors, Phases};
use super::lattice::Lattice;
use super::layout::{Layout, Piece};
use super::normalization::{Sigmoidal, Triangle};
use super::sigmoids::Sigmoids;
use crate::error::{Error, Result};
use crate::recipe::{Options, Shape, Variable};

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
                ruler: Ruler {
                    start,
                    end,
                    cells_per_unit: 1.0 / length_scale,
                    ticks_per_cell: phases as f64,
                    first_tick: ((first + layout.margin) * phases) as f64,
                },
                cells,
                windows: first * phases..(first + anchors) * phases,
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
        Ok((piece, piece.ruler.offset(x)))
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

/// The product of the axes' cells, an axis shorter than its λ counting as one.
pub(crate) fn cells(axes: &[Arc<Axis>]) -> f64 {
    axes.iter().filter_map(|axis| axis.variable.cells()).map(|cells| cells.max(1.0)).product()
}
