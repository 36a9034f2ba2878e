use std::ops::Range;

use super::encoder::Axis;
use crate::error::{Result, ensure};

/// Linear interpolation between the ascending samples of an axis, within each of its pieces.
pub(crate) struct Lines<'a> {
    axis: &'a Axis,
    samples: &'a [f64],
    by_piece: Vec<Range<usize>>,
}

impl<'a> Lines<'a> {
    pub(crate) fn new(axis: &'a Axis, samples: &'a [f64]) -> Result<Self> {
        let inner = axis.variable.breaks.iter().map(|&edge| samples.partition_point(|&x| x < edge));
        let edges: Vec<usize> = [0].into_iter().chain(inner).chain([samples.len()]).collect();
        for (piece, ends) in axis.pieces.iter().zip(edges.windows(2)) {
            let name = &axis.variable.name;
            ensure!(
                ends[0] < ends[1],
                "no sample has {name} in {:?}..{:?}",
                piece.ruler.start,
                piece.ruler.end
            );
        }
        Ok(Self {
            axis,
            samples,
            by_piece: edges.windows(2).map(|ends| ends[0]..ends[1]).collect(),
        })
    }

    /// The two samples around `x`, and the share of the second.
    pub(crate) fn around(&self, x: f64) -> Result<(usize, usize, f64)> {
        let piece = self.axis.piece_of(x)?;
        Ok(self.between(piece, self.samples.partition_point(|&sample| sample <= x), x))
    }

    /// [`Self::around`] for a known `piece`, where `next` is the first sample above `x`.
    #[inline]
    pub(crate) fn between(&self, piece: usize, next: usize, x: f64) -> (usize, usize, f64) {
        let Range { start, end } = self.by_piece[piece].clone();
        let samples = self.samples;
        if start < next && next < end {
            return (next - 1, next, (x - samples[next - 1]) / (samples[next] - samples[next - 1]));
        }
        let first = start;
        let last = end - 1;
        let variable = &self.axis.variable;
        let before = samples[first] - variable.start;
        let after = variable.end - samples[last];
        if variable.periodic && before + after > 0.0 {
            let past = if next <= start { after + (x - variable.start) } else { x - samples[last] };
            return (last, first, past / (before + after));
        }
        if next <= start { (first, first, 0.0) } else { (last, last, 0.0) }
    }
}
