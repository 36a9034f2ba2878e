//! From polynomials to F.
//!
//! Every piece has three smooth cells, so one small matrix turns any piece's series into weights on
//! its windows. Several variables take that matrix along each axis in turn. Their phases have no
//! common divisor, so the layers of joint sampling hold every combination of windows once.

use std::sync::OnceLock;

use holofn_bits::Aligned;
use holofn_dense::DampedLeastSquares;

use super::chebyshev;
use super::check::{Confirmed, Found};
use super::patchwork::{Cuts, gap, halved, map_lines};
use super::statement::Statement;
use crate::axis::{Band, Origin, Seat};
use crate::budget::Budget;
use crate::error::{Cause, Result, check_limit, ensure, unsolved};
use crate::formula::AXES;
use crate::numeric::{Scratch, add_scaled, dot, for_each_index, largest_magnitude, scale, volume};
use crate::recipe::Grading;
use crate::solve::solution::{Report, Solution};
use crate::{Function, Options, Probe, Sampling, Shape, Space, System, Variable, limits};

const SHAPE: Shape = Shape::Smooth(0.25);
/// Those of a piece with that shape.
const ANCHORS: usize = 8;
/// The polynomials that have windows.
const TERMS: usize = 32;
/// The phases of each variable, by the number of variables.
const PHASES: [&[usize]; AXES] = [&[16], &[10, 9], &[9, 8, 7]];
const LARGEST_WEIGHT: [f64; AXES] = [1e12, 1e7, 1e4];
/// A table of anchors for more pieces would take longer than the solving.
const MAX_ORTHOGONAL_PIECES: usize = 64;
/// Growth by this factor would cost the first values half of their digits.
const MUCH_GROWTH: f64 = 1e7;

/// The weights on a piece's windows that give each polynomial, and how far off they leave it.
struct Windows {
    weights: Vec<Vec<f64>>,
    errors: Vec<f64>,
}

impl Windows {
    fn with(phases: usize, arity: usize) -> Result<&'static Self> {
        static ALL: [[OnceLock<Windows>; 17]; AXES] =
            [const { [const { OnceLock::new() }; 17] }; AXES];
        let known = &ALL[arity - 1][phases];
        if let Some(known) = known.get() {
            return Ok(known);
        }
        let cells =
            Variable::interval("x", 0.0..=Grading::CELLS).with_length_scale(1.0).with_shape(SHAPE);
        let width = ANCHORS * phases;
        let space = seated(
            vec![cells],
            &[1],
            &[phases],
            Options::default().with_sampling(Sampling::Joint).with_dim(width),
        )?;
        let rows_at = |places: &[f64]| -> Result<Vec<f64>> {
            let mut rows = vec![0.0; places.len() * width];
            for (row, x) in rows.chunks_mut(width).zip(places) {
                let band = space.axes()[0].band(Probe::At((x + 1.0) / 2.0 * Grading::CELLS))?;
                add_scaled(&mut row[band.first..], 1.0, &band.weights);
            }
            Ok(rows)
        };
        let (nodes, checks) =
            (chebyshev::points(3 * TERMS), Variable::interval("x", -1.0..=1.0).grid(101));
        let (fit, check_rows) =
            (DampedLeastSquares::new(&rows_at(&nodes)?, width, 0.0), rows_at(&checks)?);
        let bases = |places: &[f64]| {
            places.iter().map(|&x| chebyshev::basis(TERMS, x, 0)).collect::<Vec<_>>()
        };
        let (at_nodes, at_checks) = (bases(&nodes), bases(&checks));
        let of_term = |term: usize| {
            let weights = fit.solve(&at_nodes.iter().map(|basis| basis[term]).collect::<Vec<_>>());
            let errors = check_rows
                .chunks(width)
                .zip(&at_checks)
                .map(|(row, basis)| (dot(row, &weights) - basis[term]).abs());
            let error = errors.fold(0.0, f64::max);
            // High terms take huge weights that cancel. Those of the axes multiply, and then so
            // does their rounding.
            let (size, most) = (largest_magnitude(&weights), LARGEST_WEIGHT[arity - 1]);
            let rounding = size * f64::EPSILON * most.powi(arity as i32 - 1) / 100.0;
            if size > most { (Vec::new(), 1.0) } else { (weights, error + rounding) }
        };
        let (weights, errors) = (0..TERMS).map(of_term).unzip();
        Ok(known.get_or_init(|| Self { weights, errors }))
    }

    fn error(&self, series: &[f64]) -> f64 {
        series
            .iter()
            .zip(self.errors.iter().chain(std::iter::repeat(&1.0)))
            .map(|(own, error)| own.abs() * error)
            .sum()
    }
}

fn bits(pieces: usize) -> usize {
    (ANCHORS * pieces).next_power_of_two().ilog2() as usize
}

fn seated(
    variables: Vec<Variable>,
    pieces: &[usize],
    phases: &[usize],
    options: Options,
) -> Result<Space> {
    let bits_from = |axis: usize| pieces[axis..].iter().map(|&own| bits(own)).sum();
    let origin = |axis: usize| {
        let seat = Seat {
            group_bits: bits_from(0),
            shift: bits_from(axis + 1),
            phases: phases[axis],
            multiplier: 1,
        };
        Origin {
            stream: axis as u64,
            seat: (options.sampling() == Sampling::Joint).then_some(seat),
        }
    };
    Space::from_recipe(
        variables,
        &(0..pieces.len()).map(origin).collect::<Vec<_>>(),
        options,
        Budget::UNLIMITED,
    )
}

pub(super) fn solution(
    statement: &Statement,
    confirmed: Confirmed,
    options: Options,
    tolerance: f64,
) -> Result<Solution> {
    let (Confirmed { mut found, residual }, phases) =
        (confirmed, PHASES[statement.variables.len() - 1]);
    let windows =
        phases.iter().map(|&own| Windows::with(own, phases.len())).collect::<Result<Vec<_>>>()?;
    let allowed = tolerance * if phases.len() == 1 { 1e-4 } else { 1e-2 };
    while cut_finer(&mut found, &windows, allowed) {}
    let space = space_of(statement, &found, phases, options)?;

    let nodes = chebyshev::points(if phases.len() == 1 { 24 } else { 6 });
    let grids: Vec<Vec<f64>> =
        found.patchwork.cuts.iter().map(|cuts| cuts.places(&nodes)).collect();
    let (mut functions, mut lost) = (Vec::new(), 0f64);
    for (unknown, name) in statement.names.iter().enumerate() {
        let function = function_of(&found, unknown, &windows, &space)?;
        let stored = function.evaluate_grid(
            &grids.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            &vec![0; grids.len()],
        )?;
        lost = lost.max(gap(
            found.patchwork.on_grid(unknown, &Default::default(), &grids),
            &stored,
            found.floors[unknown],
        ));
        functions.push((name, function));
    }
    let error = found.error + lost;
    if error > tolerance {
        let detail = format!(
            "cannot reach the tolerance {tolerance:.0e}: a vector holds this solution only to {error:.0e}"
        );
        return Err(unsolved(Cause::NotConverged, detail));
    }
    let (function, report) =
        (functions[0].1.clone(), Report { residual, error, points: found.points });
    Ok(Solution { function, functions: System::new(functions)?, report })
}

/// Halves the pieces whose windows cannot hold their polynomials, and says whether there were any.
fn cut_finer(found: &mut Found, windows: &[&Windows], allowed: f64) -> bool {
    let (patchwork, scales) = (&found.patchwork, found.scales());
    let finer = |(axis, cuts): (usize, &Cuts)| {
        let (mut is_rough, own) = (vec![false; cuts.pieces()], windows[axis]);
        // The errors of all lines in a box add up.
        let boxes = volume(patchwork.cuts.iter().map(Cuts::pieces)) / cuts.pieces();
        let allowed = allowed.max(30.0 * own.error(&[1.0, 1.0])) * boxes as f64;
        for (unknown, scales) in scales.iter().enumerate() {
            let mut errors = vec![0.0; cuts.pieces()];
            map_lines(patchwork.tensor(unknown), &mut patchwork.shape(), axis, |line| {
                errors
                    .iter_mut()
                    .zip(line.chunks(cuts.terms))
                    .for_each(|(sum, series)| *sum += own.error(series));
                Vec::new()
            });
            for (piece, error) in errors.into_iter().enumerate() {
                is_rough[piece] |= error > allowed * scales[if axis == 0 { piece } else { 0 }];
            }
        }
        let can_be_cut = |piece: usize| {
            cuts.edges[piece + 1] - cuts.edges[piece] > 2.0 * Grading::shortest(cuts.edges[piece])
        };
        let edges = halved(&cuts.edges, |piece| is_rough[piece] && can_be_cut(piece));
        if edges.len() > limits::PIECES { cuts.clone() } else { Cuts { edges, terms: cuts.terms } }
    };
    let cuts: Vec<Cuts> = patchwork.cuts.iter().enumerate().map(finer).collect();
    let size = volume(cuts.iter().map(Cuts::len));
    let is_finer = size > patchwork.each() && size <= limits::DIM;
    if is_finer {
        found.patchwork = patchwork.recut(cuts);
    }
    is_finer
}

fn space_of(
    statement: &Statement,
    found: &Found,
    phases: &[usize],
    options: Options,
) -> Result<Space> {
    let cuts = &found.patchwork.cuts;
    let variable = |(axis, given): (usize, &Variable)| {
        let inner = |edges: &[f64]| edges[1..edges.len() - 1].to_vec();
        let plain =
            Variable::interval(&given.name, given.domain()).with_unit(given.unit).with_shape(SHAPE);
        let grading = Grading {
            given: inner(&statement.edges[axis]),
            gains: gains(found, cuts[axis].pieces()),
        };
        Variable {
            grading: (cuts[axis].pieces() > 1).then_some(grading),
            ..plain
                .with_breaks(inner(&cuts[axis].edges))
                .with_length_scale(given.measure() / Grading::CELLS)
        }
    };
    let pieces: Vec<usize> = cuts.iter().map(Cuts::pieces).collect();
    let unit = volume(pieces.iter().zip(phases).map(|(&own, phases)| phases << bits(own)));
    check_limit("components for this solution", unit, limits::DIM)?;
    let dim = options.dim().next_multiple_of(unit);
    ensure!(
        !options.has_given_dim() || dim == options.dim(),
        "dimension {} does not suit this solution, which needs a multiple of {unit} such as {dim}",
        options.dim()
    );
    let is_joint = pieces.len() > 1 || pieces[0] > MAX_ORTHOGONAL_PIECES;
    let options = if is_joint { options.with_sampling(Sampling::Joint) } else { options };
    seated(
        statement.variables.iter().enumerate().map(variable).collect(),
        &pieces,
        phases,
        options.with_dim(dim),
    )
}

/// A power of two for each piece that follows the growth of the solution, if that is large.
fn gains(found: &Found, pieces: usize) -> Vec<f64> {
    if found.origin.is_none() {
        return vec![1.0; pieces];
    }
    let mut shares = vec![0f64; pieces];
    for sizes in found.scales() {
        let largest = sizes.iter().copied().fold(0.0, f64::max);
        if largest > 1e-280 {
            shares
                .iter_mut()
                .zip(sizes)
                .for_each(|(share, size)| *share = share.max(size / largest));
        }
    }
    let grows = shares.iter().any(|&share| share > 0.0 && share * MUCH_GROWTH < 1.0);
    let gain =
        |share: f64| if grows { libm::exp2(libm::log2(share).ceil().max(-900.0)) } else { 1.0 };
    shares.into_iter().map(gain).collect()
}

fn function_of(
    found: &Found,
    unknown: usize,
    windows: &[&Windows],
    space: &Space,
) -> Result<Function> {
    let (patchwork, axes, mut shape) = (&found.patchwork, space.axes(), found.patchwork.shape());
    let mut weights = patchwork.tensor(unknown).to_vec();
    for (index, axis) in axes.iter().enumerate() {
        weights = map_lines(&weights, &mut shape, index, |line| {
            let mut all = vec![0.0; axis.anchors.windows()];
            for (series, piece) in line.chunks(patchwork.cuts[index].terms).zip(&axis.pieces) {
                let own = &mut all[piece.windows.clone()];
                series
                    .iter()
                    .zip(&windows[index].weights)
                    .for_each(|(&term, weights)| add_scaled(own, term, weights));
                scale(own, axis.anchors.phases as f64 / piece.amplitude);
            }
            all
        });
    }
    let mut vector = Aligned::zeros(space.options().dim());
    match space.stack() {
        Some(stack) => {
            let (counts, mut layers) =
                (axes.iter().map(|axis| axis.anchors.count), Vec::with_capacity(weights.len()));
            for_each_index(
                &[stack.depth].into_iter().chain(counts).collect::<Vec<_>>(),
                |index| -> Result<()> {
                    let place = axes.iter().zip(&index[1..]).fold(0, |place, (axis, anchor)| {
                        let phases = axis.anchors.phases;
                        place * axis.anchors.windows() + anchor * phases + index[0] % phases
                    });
                    layers.push(weights[place]);
                    Ok(())
                },
            )?;
            stack.expand(&layers, &mut vector);
        }
        None => {
            let band = Band { first: 0, weights: Scratch::copy_of(&weights) };
            axes[0].anchors.expand(&band, &mut vector);
        }
    }
    Function::fitted(space, vector, 0.0)
}
