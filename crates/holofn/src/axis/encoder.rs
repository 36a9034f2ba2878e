//! One variable's encoding: its anchors, its pieces and its normalization.

use std::sync::{Arc, OnceLock};

use holofn_bits::Random;
use holofn_kernels::Ruler;

use super::anchors::{Anchors, Signs};
use super::drawn::{Drawn, Phases};
use super::joint::{Joint, Seat};
use super::lattice::Lattice;
use super::layout::{Extent, Layout, Piece};
use super::normalization::{self, Normalization, Sigmoidal, Staircase};
use super::sigmoids::Sigmoids;
use crate::error::{Error, Result};
use crate::recipe::{Options, Shape, Variable};

/// What an axis keeps of the space that it was drawn for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin {
    /// The random stream of this axis, which keeps its numbers independent of the other axes'.
    pub(crate) stream: u64,
    /// The place of this axis in the Hadamard groups, if the sampling is joint.
    pub(crate) seat: Option<Seat>,
}

pub(crate) struct Axis {
    pub(crate) variable: Variable,
    pub(crate) origin: Origin,
    pub(crate) anchors: Anchors,
    pub(crate) pieces: Vec<Piece>,
    pub(crate) sigmoids: Option<Sigmoids>,
    pub(crate) length_scale: f64,
    pub(super) lattice: OnceLock<Lattice>,
}

impl Axis {
    /// Draws the anchors and solves for the normalization. `variable` must have been checked, and
    /// `length_scale` must be the one that was settled for it.
    pub(crate) fn new(
        variable: Variable,
        length_scale: f64,
        origin: Origin,
        options: Options,
    ) -> Result<Self> {
        let layout = Layout::new(&variable, length_scale);
        let count = layout.anchors();
        let distinct = layout.distinct();
        let width = if let Shape::Smooth(width) = variable.shape { Some(width) } else { None };
        let mut random = Random::stream(options.seed(), origin.stream);
        let signs = match origin.seat {
            Some(seat) => Signs::Joint(Joint::new(options.dim(), &mut random, distinct, seat)?),
            None => Signs::Drawn(Drawn::new(
                options,
                &mut random,
                distinct,
                count,
                Phases::of(&variable),
            )),
        };
        let anchors = Anchors::new(options.dim(), count, signs);

        let phases = anchors.phases;
        let has_ends = !variable.periodic && variable.labels.is_none();
        let unsolved = || Error::Invalid(format!("{variable} has no normalization"));
        let mut pieces: Vec<Piece> = Vec::new();
        let mut first = 0;
        for &Extent { start, end, cells, anchors } in &layout.pieces {
            let (length_scale, gain) = match &variable.grading {
                Some(grading) => ((end - start) / cells, grading.gains[pieces.len()]),
                None => (length_scale, 1.0),
            };
            let ruler = Ruler {
                start,
                end,
                cells_per_unit: 1.0 / length_scale,
                ticks_per_cell: phases as f64,
                first_tick: ((first + layout.margin) * phases) as f64,
                is_whole: variable.labels.is_some(),
            };
            let last_tick = (ruler.ticks() - 1 - ruler.tick(0.0)) as usize;
            let normalization = match (has_ends, width, origin.seat) {
                (false, None, Some(_)) => {
                    Some(Normalization::Staircase(Staircase::constant(last_tick)))
                }
                (false, ..) => Some(Normalization::Triangle(normalization::level())),
                (true, None, Some(_)) => {
                    Staircase::new(cells, phases, last_tick).map(Normalization::Staircase)
                }
                (true, None, None) => {
                    normalization::of_triangle(cells).map(Normalization::Triangle)
                }
                (true, Some(width), _) => match pieces.last() {
                    Some(Piece {
                        normalization: Normalization::Sigmoidal(last),
                        cells: last_cells,
                        ..
                    }) if *last_cells == cells => Some(last.clone()),
                    _ => Sigmoidal::new(cells, width, layout.margin).map(Arc::new),
                }
                .map(Normalization::Sigmoidal),
            }
            .ok_or_else(unsolved)?;
            let windows = first * phases..(first + anchors) * phases;
            pieces.push(Piece {
                ruler,
                cells,
                windows,
                normalization,
                length_scale,
                amplitude: gain / length_scale.sqrt(),
            });
            first += anchors;
        }
        Ok(Self {
            variable,
            origin,
            anchors,
            pieces,
            sigmoids: width.map(|width| Sigmoids::new(width, phases)),
            length_scale,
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
        (piece.tick(offset), piece.amplitude * piece.reciprocal(offset))
    }

    /// Builds what the direct packed path needs, so that its first call allocates nothing.
    pub(crate) fn prepare_direct_path(&self) {
        if let (Signs::Drawn(drawn), None) = (&self.anchors.signs, &self.sigmoids) {
            drawn.rows();
        }
    }

    /// Whether n, and so Δφ, is constant over each tick. That makes tables of ticks exact.
    #[inline(always)]
    pub(crate) fn is_constant_on_ticks(&self) -> bool {
        self.origin.seat.is_some() && self.sigmoids.is_none()
    }

    /// Divides a value per tick, from tick `first` on, by n. This requires
    /// [`Self::is_constant_on_ticks`].
    pub(crate) fn normalize_ticks(&self, first: usize, values: &mut [f64]) {
        for piece in &self.pieces {
            let start = piece.tick(0.0);
            let end = piece.last_tick() + 1;
            let from = start.max(first);
            let to = end.min(first + values.len());
            if let (Normalization::Staircase(stairs), true) = (&piece.normalization, from < to) {
                stairs.apply(from - start, &mut values[from - first..to - first], piece.amplitude);
            }
        }
    }

    /// One more than the last tick that a point can have.
    pub(crate) fn ticks(&self) -> usize {
        self.pieces.last().map_or(0, |piece| piece.last_tick() + 1)
    }

    /// The single piece of a set, or of a step interval without breaks. That is the usual case, and
    /// has dedicated SIMD loops.
    #[inline(always)]
    pub(crate) fn only_piece(&self) -> Option<&Piece> {
        match &self.pieces[..] {
            [piece] if self.sigmoids.is_none() => Some(piece),
            _ => None,
        }
    }

    pub(crate) fn normalization(&self, x: f64) -> Result<f64> {
        let (piece, offset) = self.locate(x)?;
        Ok(1.0 / (piece.amplitude * piece.reciprocal(offset)))
    }
}

/// The product of the axes' cells, an axis shorter than its λ counting as one.
pub(crate) fn cells(axes: &[Arc<Axis>]) -> f64 {
    axes.iter().filter_map(|axis| axis.variable.cells()).map(|cells| cells.max(1.0)).product()
}
