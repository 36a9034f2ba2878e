//! Writes a piecewise series as a vector, on an encoding that has the same uneven pieces.

use holofn_bits::Aligned;

use super::windows::{PHASES, SHAPE, Windows, bits, space_with_phases};
use crate::axis::Band;
use crate::error::{Result, check_limit};
use crate::numeric::{
    Scratch, add_scaled, for_each_index, larger, largest_magnitude, scale, volume,
};
use crate::recipe::Grading;
use crate::solve::series::{Partition, Series, halved, map_lines};
use crate::solve::statement::{Statement, TINY};
use crate::solve::verify::Attempt;
use crate::{Function, Options, Sampling, Space, Variable, limits};

/// More pieces get joint sampling, since orthogonal anchors would take longer than the solving.
const MAX_ORTHOGONAL_PIECES: usize = 64;
/// Pieces get their own scales above this growth, which would cost early values half their digits.
const MUCH_GROWTH: f64 = 1e7;
/// The binary exponent of the least gain, which leaves its square root room among the floats.
const LEAST_GAIN: f64 = -900.0;
/// Halving cannot bring a piece's error below that of a straight line, so it stops at this multiple
/// of that error. A smaller one would add pieces for little gain.
const NEAR_A_LINE: f64 = 30.0;

/// Halves the pieces whose windows leave a relative error above the `allowed` one, until none does.
pub(super) fn cut_finer(attempt: &mut Attempt, allowed: f64) -> Result<()> {
    loop {
        let series = &attempt.solution;
        let envelopes: Vec<_> =
            (0..series.unknowns()).map(|unknown| attempt.envelope(unknown)).collect();
        let mut finer = series.partitions.clone();
        for (axis, Partition { edges, .. }) in series.partitions.iter().enumerate() {
            let windows = Windows::of(axis, finer.len())?;
            // The errors of all lines in a box add up.
            let boxes = volume(series.partitions.iter().map(Partition::pieces)) / (edges.len() - 1);
            let allowed = allowed.max(NEAR_A_LINE * windows.error(&[1.0, 1.0])) * boxes as f64;
            let mut is_rough = vec![false; edges.len() - 1];
            for (unknown, envelope) in envelopes.iter().enumerate() {
                let errors =
                    series.by_piece(unknown, axis, |sum, terms| sum + windows.error(terms));
                for (piece, error) in errors.into_iter().enumerate() {
                    is_rough[piece] |=
                        error > allowed * envelope[if axis == 0 { piece } else { 0 }];
                }
            }
            let cut = halved(edges, |piece| is_rough[piece]);
            if cut.len() <= limits::PIECES {
                finer[axis].edges = cut;
            }
        }
        let size = volume(finer.iter().map(Partition::len));
        if size == volume(series.shape()) || size > limits::DIM {
            return Ok(());
        }
        attempt.solution = series.resampled(finer);
    }
}

/// The number that the dimension D must be a multiple of, to hold this `series`.
pub(super) fn dim_unit(series: &Series) -> usize {
    let axes = series.partitions.iter().zip(PHASES[series.partitions.len() - 1]);
    volume(axes.map(|(along, phases)| phases << bits(along.pieces())))
}

pub(super) fn space_of(of: &Statement, attempt: &Attempt, options: Options) -> Result<Space> {
    let partitions = &attempt.solution.partitions;
    let pieces: Vec<usize> = partitions.iter().map(Partition::pieces).collect();
    let variable = |(axis, given): (usize, &Variable)| {
        let inner = |edges: &[f64]| edges[1..edges.len() - 1].to_vec();
        let grading =
            Grading { given: inner(&of.edges[axis]), gains: gains(attempt, pieces[axis]) };
        let plain =
            Variable::interval(&given.name, given.domain()).with_unit(given.unit).with_shape(SHAPE);
        let cut = plain.with_breaks(inner(&partitions[axis].edges));
        Variable {
            grading: (pieces[axis] > 1).then_some(grading),
            ..cut.with_length_scale(given.measure() / Grading::CELLS)
        }
    };
    let unit = dim_unit(&attempt.solution);
    check_limit("components for this solution", unit, limits::DIM)?;
    let is_joint = pieces.len() > 1 || pieces[0] > MAX_ORTHOGONAL_PIECES;
    let options = if is_joint { options.with_sampling(Sampling::Joint) } else { options };
    let variables = of.variables.iter().enumerate().map(variable).collect();
    let dim = options.dim().next_multiple_of(unit);
    space_with_phases(variables, &pieces, PHASES[pieces.len() - 1], options.with_dim(dim))
}

/// A power-of-two scale for each piece, which follows a marched solution if it grows much.
fn gains(attempt: &Attempt, pieces: usize) -> Vec<f64> {
    let mut shares = vec![0f64; pieces];
    for unknown in (0..attempt.floors.len()).filter(|_| attempt.origin.is_some()) {
        let sizes = attempt.envelope(unknown);
        let largest = largest_magnitude(&sizes);
        let share = |size: &f64| if largest > TINY { size / largest } else { 0.0 };
        shares = larger(&shares, &sizes.iter().map(share).collect::<Vec<_>>());
    }
    let grows = shares.iter().any(|&share| share > 0.0 && share * MUCH_GROWTH < 1.0);
    let gain =
        |share: f64| if grows { libm::exp2(libm::log2(share).ceil().max(LEAST_GAIN)) } else { 1.0 };
    shares.into_iter().map(gain).collect()
}

/// The function for one unknown of a `series`, plus an `offset`.
pub(super) fn function_of(
    series: &Series,
    unknown: usize,
    offset: f64,
    space: &Space,
) -> Result<Function> {
    let axes = space.axes();
    let mut shape = series.shape();
    let mut weights = series.tensor(unknown).to_vec();
    for (index, axis) in axes.iter().enumerate() {
        let windows = Windows::of(index, axes.len())?;
        weights = map_lines(&weights, &mut shape, index, |line| {
            let mut all = vec![0.0; axis.anchors.windows()];
            for (terms, piece) in line.chunks(series.partitions[index].terms).zip(&axis.pieces) {
                let part = &mut all[piece.windows.clone()];
                for (&term, weights) in terms.iter().zip(&windows.weights) {
                    add_scaled(part, term, weights);
                }
                scale(part, axis.anchors.phases as f64 / piece.amplitude);
            }
            all
        });
    }
    let mut vector = Aligned::zeros(space.options().dim());
    if let Some(stack) = space.stack() {
        let counts = axes.iter().map(|axis| axis.anchors.count);
        let mut layers = Vec::with_capacity(weights.len());
        let shape: Vec<usize> = [stack.depth].into_iter().chain(counts).collect();
        for_each_index(&shape, |index| -> Result<()> {
            let place = axes.iter().zip(&index[1..]).fold(0, |place, (axis, anchor)| {
                let phases = axis.anchors.phases;
                place * axis.anchors.windows() + anchor * phases + index[0] % phases
            });
            layers.push(weights[place]);
            Ok(())
        })?;
        stack.expand(&layers, &mut vector);
    } else {
        let band = Band { first: 0, weights: Scratch::copy_of(&weights) };
        axes[0].anchors.expand(&band, &mut vector);
    }
    Function::fitted(space, vector, offset)
}
