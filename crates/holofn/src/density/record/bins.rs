//! The bins in which recorded points are counted: the ticks of a space, or fewer if those are many.

use super::logarithm::LogarithmicBins;
use crate::{Scale, Space, Variable};

/// A thread's counters take 16 MiB at most.
const MAX_BINS: f64 = (1 << 21) as f64;
/// With fewer bins to a cell, they would add more than a hundredth to the variance of its blur.
const FEWEST_PER_CELL: f64 = 8.0;
/// The bins in a cell of a smooth variable. Its encoding is not constant over a tick, so the ticks
/// cannot serve as bins.
const SMOOTH_PER_CELL: f64 = 64.0;

/// The bins of one piece of a variable. The first is centred on its start, as its first tick is.
struct Piece {
    start: f64,
    end: f64,
    per_unit: f64,
    first: usize,
    last: usize,
}

/// How a number in the domain of an interval without breaks finds its bin.
enum Shortcut {
    Linear { per_unit: f64 },
    Logarithmic(LogarithmicBins),
    None,
}

/// The bins of one variable.
struct AxisBins {
    variable: Variable,
    pieces: Vec<Piece>,
    shortcut: Shortcut,
    len: usize,
}

pub(super) struct Bins {
    lines: Vec<AxisBins>,
    /// The number of bins, or 0 if there would be too many.
    pub(super) len: usize,
}

/// Where a point is counted.
pub(super) enum Place {
    Bin(usize),
    Outside,
    Missing,
}

impl Bins {
    pub(super) fn new(space: &Space) -> Self {
        let axes = space.axes();
        let finest = |index: usize| match &axes[index].sigmoids {
            Some(_) => SMOOTH_PER_CELL,
            None => axes[index].pieces[0].ruler.ticks_per_cell,
        };
        let mut per_cell: Vec<f64> = (0..axes.len()).map(finest).collect();
        loop {
            let lines: Vec<AxisBins> =
                (0..axes.len()).map(|index| AxisBins::new(space, index, per_cell[index])).collect();
            let len: f64 = lines.iter().map(|line| line.len as f64).product();
            let densest = per_cell.iter_mut().max_by(|a, b| a.total_cmp(b));
            match densest.filter(|count| len > MAX_BINS && **count > FEWEST_PER_CELL) {
                Some(count) => *count = (*count / 2.0).floor().max(FEWEST_PER_CELL),
                None => {
                    let len = if len > MAX_BINS { 0 } else { len as usize };
                    return Self { lines, len };
                }
            }
        }
    }

    /// Finds where a point is counted. The bin means nothing if `len` is 0.
    #[inline(always)]
    pub(super) fn place(&self, point: &[f64]) -> Place {
        let mut bin = 0usize;
        for (line, &x) in self.lines.iter().zip(point) {
            let Some(index) = line.bin(x) else {
                let is_missing = point.iter().any(|x| x.is_nan());
                return if is_missing { Place::Missing } else { Place::Outside };
            };
            bin = bin.wrapping_mul(line.len).wrapping_add(index);
        }
        Place::Bin(bin)
    }

    /// Appends a point that has a bin, in the coordinates u of the scales.
    pub(super) fn push_unscaled(&self, point: &[f64], out: &mut Vec<f64>) {
        out.extend(self.lines.iter().zip(point).filter_map(|(line, &x)| line.apply_scale(x)));
    }

    /// Appends the middle of a bin, in the coordinates u of the scales.
    pub(super) fn push_middle(&self, mut bin: usize, out: &mut Vec<f64>) {
        let start = out.len();
        for line in self.lines.iter().rev() {
            out.push(line.middle(bin % line.len));
            bin /= line.len;
        }
        out[start..].reverse();
    }
}

impl AxisBins {
    fn new(space: &Space, index: usize, per_cell: f64) -> Self {
        let axis = &space.axes()[index];
        let mut len = 0;
        let mut pieces = Vec::new();
        for ruler in axis.pieces.iter().map(|piece| piece.ruler) {
            let per_unit = if axis.is_set() { 1.0 } else { ruler.cells_per_unit * per_cell };
            let last = ((ruler.end - ruler.start) * per_unit + 0.5) as usize;
            pieces.push(Piece { start: ruler.start, end: ruler.end, per_unit, first: len, last });
            len += last + 1;
        }
        let variable = space.variables()[index].clone();
        let shortcut = match (&pieces[..], variable.scale()) {
            _ if axis.is_set() => Shortcut::None,
            ([only], Scale::Linear) => Shortcut::Linear { per_unit: only.per_unit },
            ([only], Scale::Log) => LogarithmicBins::new(only.start, only.per_unit)
                .map_or(Shortcut::None, Shortcut::Logarithmic),
            _ => Shortcut::None,
        };
        Self { variable, pieces, shortcut, len }
    }

    /// The bin of `x`, or `None` outside the domain.
    #[inline(always)]
    fn bin(&self, x: f64) -> Option<usize> {
        /// Adding this rounds a float to the whole number in its low bits.
        const UNITS_ONLY: f64 = (1u64 << 52) as f64;
        let is_inside = x >= self.variable.start && x <= self.variable.end;
        let bin = match &self.shortcut {
            Shortcut::Linear { per_unit } if is_inside => {
                ((x - self.variable.start) * per_unit + UNITS_ONLY).to_bits() as u32 as usize
            }
            Shortcut::Logarithmic(bins) if is_inside => bins.bin(x),
            _ => return self.bin_anywhere(x),
        };
        Some(bin.min(self.len - 1))
    }

    #[inline(never)]
    fn bin_anywhere(&self, x: f64) -> Option<usize> {
        let u = self.apply_scale(x)?;
        // A break belongs to the piece that it starts.
        let piece = &self.pieces[self.pieces[1..].partition_point(|next| next.start <= u)];
        Some(piece.first + piece.last.min(((u - piece.start) * piece.per_unit + 0.5) as usize))
    }

    /// The coordinate u of `x` on the scale of the variable, if `x` is in the domain.
    fn apply_scale(&self, x: f64) -> Option<f64> {
        let variable = &self.variable;
        let x = variable.wrap(x);
        let is_inside =
            variable.domain().contains(&x) && (variable.labels.is_none() || x.fract() == 0.0);
        let first = &self.pieces[0];
        let last = &self.pieces[self.pieces.len() - 1];
        is_inside.then(|| variable.scale().apply(x).clamp(first.start, last.end))
    }

    fn middle(&self, bin: usize) -> f64 {
        let piece = &self.pieces[self.pieces.partition_point(|next| next.first <= bin) - 1];
        let at = |offset: f64| {
            let place = piece.start + ((bin - piece.first) as f64 + offset) / piece.per_unit;
            place.clamp(piece.start, piece.end)
        };
        if self.variable.labels.is_some() { at(0.0) } else { at(-0.5).midpoint(at(0.5)) }
    }
}
