//! The uneven pieces in which a solver leaves a variable.
//!
//! Only an axis keeps these pieces. Users get the variable without them, and can make a new space
//! from that variable.

use crate::error::{Result, check_len, check_limit, ensure};
use crate::limits;

/// The shortest cell, in units of ε·|x|, within which floats near x still tell positions apart.
pub(super) const MIN_CELL_IN_ULPS: f64 = 1024.0;
/// The shortest piece near zero, where the spacing of floats sets no bound.
const MIN_PIECE_LENGTH: f64 = 1e-200;
/// The check accepts pieces this many times shorter than [`Grading::shortest`].
const CHECK_SLACK: f64 = 16.0;

/// Each piece between two breaks has [`Self::CELLS`] cells, however long it is.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grading {
    /// The breaks that belong to the problem. The others only make the cells uneven.
    pub(crate) given: Vec<f64>,
    /// What Δφ is multiplied by in each piece. Every component mixes all pieces, so without it the
    /// rounding of a huge value would drown a small one.
    pub(crate) gains: Vec<f64>,
}

impl Grading {
    pub(crate) const CELLS: f64 = 3.0;

    /// The shortest piece whose cells floats can tell apart near `place`.
    pub(crate) fn shortest(place: f64) -> f64 {
        (Self::CELLS * MIN_CELL_IN_ULPS * f64::EPSILON * place.abs()).max(MIN_PIECE_LENGTH)
    }

    /// Whether every gain is 1.
    pub(crate) fn has_unit_gains(&self) -> bool {
        self.gains.iter().all(|&gain| gain == 1.0)
    }

    pub(super) fn check(&self, edges: &[f64]) -> Result<()> {
        check_limit("pieces", edges.len() - 1, limits::PIECES)?;
        check_len("gains", edges.len() - 1, self.gains.len())?;
        let is_gain = |gain: &f64| gain.is_normal() && (0.0..=1.0).contains(gain);
        ensure!(self.gains.iter().all(is_gain), "a gain is not between 0 and 1");
        let is_long = |ends: &[f64]| ends[1] - ends[0] >= Self::shortest(ends[0]) / CHECK_SLACK;
        ensure!(edges.windows(2).all(is_long), "a piece is too short for floats");
        Ok(())
    }
}
