//! The polynomials as weights on the windows of one piece.
//!
//! Every piece has three smooth cells, whose windows span the polynomials up to about degree 25. So
//! one small matrix turns any piece's series into weights.

use std::sync::OnceLock;

use holofn_dense::DampedLeastSquares;

use crate::axis::{Origin, Seat};
use crate::budget::Budget;
use crate::error::Result;
use crate::formula::AXES;
use crate::numeric::{add_scaled, dot, largest_magnitude};
use crate::recipe::Grading;
use crate::solve::series::chebyshev;
use crate::{Options, Probe, Sampling, Shape, Space, Variable};

pub(super) const SHAPE: Shape = Shape::Smooth(0.25);
/// The number of anchors that a piece of three cells has with `SHAPE`.
const ANCHORS: usize = 8;
/// The Chebyshev polynomials that get weights, a few more than the windows can span.
const TERMS: usize = 32;
/// The phases of each variable, by the number of variables. They have no common divisor, so the
/// layers of joint sampling hold every combination of windows once.
pub(super) const PHASES: [&[usize]; AXES] = [&[16], &[10, 9], &[9, 8, 7]];
/// A term with a larger weight is left out, in 1, 2 and 3 variables. High terms take huge weights
/// that cancel, and the weights of several variables multiply, and their rounding with them.
const LARGEST_WEIGHT: [f64; AXES] = [1e12, 1e7, 1e4];
/// The weights of the other variables are typically this many times below their limit.
const WEIGHT_HEADROOM: f64 = 100.0;
/// The weights are fitted at Chebyshev points, and their error is measured at even points.
const FIT_POINTS: usize = 3 * TERMS;
const CHECK_POINTS: usize = 101;

/// The weights that reproduce each Chebyshev polynomial, and the error that they leave.
pub(super) struct Windows {
    pub weights: Vec<Vec<f64>>,
    errors: Vec<f64>,
}

impl Windows {
    /// The weights for one `axis` among `arity` variables.
    pub fn of(axis: usize, arity: usize) -> Result<&'static Self> {
        static ALL: [[OnceLock<Windows>; AXES]; AXES] =
            [const { [const { OnceLock::new() }; AXES] }; AXES];
        let known = &ALL[arity - 1][axis];
        if let Some(known) = known.get() {
            return Ok(known);
        }
        let phases = PHASES[arity - 1][axis];
        let width = ANCHORS * phases;
        let cells =
            Variable::interval("x", 0.0..=Grading::CELLS).with_length_scale(1.0).with_shape(SHAPE);
        let joint = Options::default().with_sampling(Sampling::Joint).with_dim(width);
        let space = space_with_phases(vec![cells], &[1], &[phases], joint)?;
        let rows_at = |places: &[f64]| -> Result<Vec<f64>> {
            let mut rows = vec![0.0; places.len() * width];
            for (row, x) in rows.chunks_mut(width).zip(places) {
                let band = space.axes()[0].band(Probe::At((x + 1.0) / 2.0 * Grading::CELLS))?;
                add_scaled(&mut row[band.first..], 1.0, &band.weights);
            }
            Ok(rows)
        };
        let nodes = chebyshev::points(FIT_POINTS);
        let checks = Variable::interval("x", -1.0..=1.0).grid(CHECK_POINTS);
        let fit = DampedLeastSquares::new(&rows_at(&nodes)?, width, 0.0);
        let check_rows = rows_at(&checks)?;
        let of_term = |term: usize| {
            let polynomial = |&x: &f64| chebyshev::basis(term + 1, x, 0)[term];
            let weights = fit.solve(&nodes.iter().map(polynomial).collect::<Vec<_>>());
            let errors = check_rows
                .chunks(width)
                .zip(&checks)
                .map(|(row, x)| dot(row, &weights) - polynomial(x));
            let error = largest_magnitude(&errors.collect::<Vec<_>>());
            let size = largest_magnitude(&weights);
            let most = LARGEST_WEIGHT[arity - 1];
            let rounding = size * f64::EPSILON * most.powi(arity as i32 - 1) / WEIGHT_HEADROOM;
            if size > most { (Vec::new(), 1.0) } else { (weights, error + rounding) }
        };
        let (weights, errors) = (0..TERMS).map(of_term).unzip();
        Ok(known.get_or_init(|| Self { weights, errors }))
    }

    /// A bound on the error of writing a `series` as weights.
    pub fn error(&self, series: &[f64]) -> f64 {
        let errors = self.errors.iter().chain(std::iter::repeat(&1.0));
        series.iter().zip(errors).map(|(term, error)| term.abs() * error).sum()
    }
}

/// The bits that number the anchors of so many `pieces`.
pub(super) fn bits(pieces: usize) -> usize {
    (ANCHORS * pieces).next_power_of_two().ilog2() as usize
}

/// A space whose variables each get their own bits of the Hadamard index under joint sampling.
pub(super) fn space_with_phases(
    variables: Vec<Variable>,
    pieces: &[usize],
    phases: &[usize],
    options: Options,
) -> Result<Space> {
    let bits_from = |axis: usize| pieces[axis..].iter().map(|&count| bits(count)).sum();
    let origin = |axis: usize| {
        let shift = bits_from(axis + 1);
        let seat = Seat { group_bits: bits_from(0), shift, phases: phases[axis], multiplier: 1 };
        Origin {
            stream: axis as u64,
            seat: (options.sampling() == Sampling::Joint).then_some(seat),
        }
    };
    let origins: Vec<Origin> = (0..pieces.len()).map(origin).collect();
    Space::from_recipe(variables, &origins, options, Budget::UNLIMITED)
}
