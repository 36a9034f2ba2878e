//! All pieces and the conditions of a boundary-value problem, as one system.
//!
//! Its coefficients are those of each piece. Its defect is that of the conditions, then that of the
//! joints between pieces, and then that of the laws. Each piece's series is eliminated by itself,
//! which leaves an almost block diagonal system in the states.

use super::almost_block_diagonal::AlmostBlockDiagonal;
use super::piece::{Derivative, Ends, Ode, PieceJacobian};
use crate::formula::AXES;
use crate::numeric::{add_scaled, dot, largest_magnitude, rms, scale};
use crate::solve::newton::{Discretization, finite};
use crate::solve::series::Series;
use crate::solve::statement::{Form, Linearization, Reading};

/// To scale the states, each unknown is assumed to vary over this share of a piece.
const DETAIL: f64 = 0.125;
/// No unknown is expected to be smaller than this share of the largest.
const LEAST_UNIT: f64 = 1e-8;

pub(super) struct BoundarySystem<'a> {
    pub ode: &'a Ode<'a>,
    pub conditions: &'a [&'a Form],
    pub edges: &'a [f64],
}

pub(super) struct Jacobian {
    pub pieces: Vec<PieceJacobian>,
    /// For each piece, the fundamental solutions: one for a unit change of each entry of its state.
    fundamentals: Vec<Vec<Vec<f64>>>,
    /// For each condition, its slopes in each piece that it reads.
    rows: Vec<Vec<(usize, Vec<f64>)>>,
    /// The expected sizes of the states' entries and of the conditions, which equilibrate them.
    state_units: Vec<f64>,
    condition_units: Vec<f64>,
    pub states: AlmostBlockDiagonal,
    /// For each piece, about how much a change of its state can grow in it.
    pub growths: Vec<f64>,
}

impl BoundarySystem<'_> {
    pub fn pieces<'c>(&self, coefficients: &'c [f64]) -> Vec<(Ends, &'c [f64])> {
        let ends = self.edges.windows(2).map(|ends| [ends[0], ends[1]]);
        ends.zip(coefficients.chunks(self.ode.width())).collect()
    }

    pub fn to_series(&self, coefficients: &[f64]) -> Series {
        self.ode.to_series(&self.pieces(coefficients))
    }

    /// The magnitude of each equation, which its rounding is in proportion to.
    pub fn magnitudes(&self, jacobian: &Jacobian, coefficients: &[f64]) -> Vec<f64> {
        let pieces = self.pieces(coefficients);
        let of_piece = |(piece, slopes): &(usize, Vec<f64>)| -> f64 {
            slopes.iter().zip(pieces[*piece].1).map(|(slope, value)| (slope * value).abs()).sum()
        };
        let conditions: Vec<f64> =
            jacobian.rows.iter().map(|row| row.iter().map(of_piece).sum()).collect();
        let (laws, states): (Vec<_>, Vec<_>) =
            pieces.iter().map(|(ends, piece)| self.ode.magnitudes(*ends, piece)).unzip();
        [conditions, states[..pieces.len() - 1].concat(), laws.concat()].concat()
    }

    /// The defects of the conditions and of continuity at the joints, and each linearized
    /// condition.
    fn constraints(&self, coefficients: &[f64]) -> Option<(Vec<f64>, Vec<Linearization>)> {
        let series = self.to_series(coefficients);
        let linearize =
            |form: &&Form| form.linearize(&series, &[form.pinned[0].unwrap_or(0.0); AXES + 1]);
        let conditions: Vec<Linearization> = self.conditions.iter().map(linearize).collect();
        let mut defect: Vec<f64> = conditions.iter().map(|condition| condition.defect).collect();
        for pair in self.pieces(coefficients).windows(2) {
            let end_state = self.ode.end_state(pair[0].0, pair[0].1);
            defect.extend(end_state.iter().zip(pair[1].1).map(|(end, start)| start - end));
        }
        Some((finite(defect)?, conditions))
    }

    /// A condition's row of the Jacobian, found by applying it to each unit vector of coefficients.
    fn row(&self, readings: &[Reading]) -> Vec<(usize, Vec<f64>)> {
        let ode = self.ode;
        let partition = ode.partition(self.edges);
        let home = |read: &Reading| (partition.piece_of(read.place[0]), read.unknown);
        let of_piece = |readings: &[Reading]| {
            let (piece, unknown) = home(&readings[0]);
            let ends = [self.edges[piece], self.edges[piece + 1]];
            let mut by_term = vec![0.0; partition.terms];
            for read in readings {
                let (_, basis) = partition.basis(read.place[0], read.orders[0]);
                add_scaled(&mut by_term, read.slope, &basis);
            }
            let mut slopes = vec![0.0; ode.width()];
            let mut unit_vector = vec![0.0; ode.width()];
            let state = ode.first(unknown)..ode.first(unknown + 1);
            for at in state.chain((ode.state.len() + unknown * ode.terms..).take(ode.terms)) {
                unit_vector[at] = 1.0;
                slopes[at] = dot(&ode.series(ends, &unit_vector, (unknown, 0)), &by_term);
                unit_vector[at] = 0.0;
            }
            (piece, slopes)
        };
        readings.chunk_by(|a, b| home(a) == home(b)).map(of_piece).collect()
    }

    fn state_units(&self, coefficients: &[f64]) -> Vec<f64> {
        let sizes = self.sizes(coefficients);
        let largest = largest_magnitude(&sizes);
        let share = |j: usize| if sizes.contains(&0.0) { 1.0 } else { sizes[j] / largest };
        let of_piece = |ends: &[f64]| {
            let length = DETAIL * (ends[1] - ends[0]);
            let unit = move |&(j, k): &Derivative| share(j).max(LEAST_UNIT) / length.powi(k as i32);
            self.ode.state.iter().map(unit)
        };
        self.edges.windows(2).flat_map(of_piece).collect()
    }
}

impl Discretization for BoundarySystem<'_> {
    type Jacobian = Jacobian;

    fn is_linear(&self) -> bool {
        self.ode.statement.is_linear()
    }

    fn defect(&self, coefficients: &[f64]) -> Option<Vec<f64>> {
        let mut defect = self.constraints(coefficients)?.0;
        for (ends, piece) in self.pieces(coefficients) {
            defect.extend(self.ode.defect(ends, piece)?);
        }
        Some(defect)
    }

    fn linearize(&self, coefficients: &[f64]) -> Option<(Jacobian, Vec<f64>)> {
        let size = self.ode.state.len();
        let state_units = self.state_units(coefficients);
        let unit = |piece: usize, number: usize| state_units[piece * size + number];
        let (mut defect, conditions) = self.constraints(coefficients)?;
        let mut pieces = Vec::new();
        let mut fundamentals = Vec::new();
        let mut transfers = Vec::new();
        let mut growths = Vec::new();
        for (index, (ends, piece)) in self.pieces(coefficients).into_iter().enumerate() {
            holofn_kernels::parallel::checkpoint_every(index, 16);
            let (jacobian, laws) = self.ode.linearize(ends, piece)?;
            let unit_vector = |j: usize| (0..size).map(|i| f64::from(i == j)).collect::<Vec<_>>();
            let respond = |number| jacobian.solve(&unit_vector(number), &vec![0.0; laws.len()]);
            let changes: Vec<Vec<f64>> = (0..size).map(respond).collect();
            let columns: Vec<_> = changes.iter().map(|c| self.ode.end_state(ends, c)).collect();
            growths.push((0..size).map(|at| columns[at][at].abs()).fold(0.0, f64::max));
            if index + 2 < self.edges.len() {
                let scaled = |i, j, entry: f64| entry * unit(index, j) / unit(index + 1, i);
                let entry = |at: usize| scaled(at / size, at % size, columns[at % size][at / size]);
                transfers.push((0..size * size).map(entry).collect());
            }
            defect.extend(laws);
            pieces.push(jacobian);
            fundamentals.push(changes);
        }
        let rows: Vec<_> = conditions.iter().map(|linear| self.row(&linear.readings)).collect();
        let mut borders = vec![vec![0.0; size * size]; pieces.len()];
        let mut condition_units = Vec::new();
        for (index, row) in rows.iter().enumerate() {
            let span = index * size..(index + 1) * size;
            for (piece, slopes) in row {
                for (number, fundamental) in fundamentals[*piece].iter().enumerate() {
                    borders[*piece][span.start + number] +=
                        dot(slopes, fundamental) * unit(*piece, number);
                }
            }
            let sizes = borders.iter().map(|border| largest_magnitude(&border[span.clone()]));
            let largest = Some(sizes.fold(0.0, f64::max)).filter(|&size| size > 0.0).unwrap_or(1.0);
            borders.iter_mut().for_each(|border| scale(&mut border[span.clone()], 1.0 / largest));
            condition_units.push(largest);
        }
        let states = AlmostBlockDiagonal::new(size, &transfers, borders);
        let jacobian =
            Jacobian { pieces, fundamentals, rows, state_units, condition_units, states, growths };
        Some((jacobian, defect))
    }

    fn solve(&self, jacobian: &Jacobian, defect: &[f64]) -> Vec<f64> {
        let ode = self.ode;
        let size = ode.state.len();
        let (constraints, laws) = defect.split_at(jacobian.pieces.len() * size);
        let pieces = jacobian.pieces.iter().zip(laws.chunks(ode.width() - size));
        let mut change: Vec<f64> =
            pieces.flat_map(|(piece, laws)| piece.solve(&vec![0.0; size], laws)).collect();
        let parts = self.pieces(&change);
        let mut sides = constraints.to_vec();
        for (index, row) in jacobian.rows.iter().enumerate() {
            let known: f64 = row.iter().map(|(piece, slopes)| dot(slopes, parts[*piece].1)).sum();
            sides[index] = (sides[index] - known) / jacobian.condition_units[index];
        }
        let ends = parts.iter().flat_map(|(ends, piece)| ode.end_state(*ends, piece));
        for (index, end) in (size..sides.len()).zip(ends) {
            sides[index] = (sides[index] + end) / jacobian.state_units[index];
        }
        let mut states = jacobian.states.solve(sides).into_iter().zip(&jacobian.state_units);
        for (change, fundamentals) in change.chunks_mut(ode.width()).zip(&jacobian.fundamentals) {
            for (fundamental, (state, unit)) in fundamentals.iter().zip(&mut states) {
                add_scaled(change, state * unit, fundamental);
            }
        }
        change
    }

    fn sizes(&self, coefficients: &[f64]) -> Vec<f64> {
        let pieces = self.pieces(coefficients);
        let size = |unknown: usize| {
            let values =
                |(ends, piece): &(Ends, &[f64])| self.ode.values(*ends, piece, (unknown, 0));
            rms(&pieces.iter().flat_map(values).collect::<Vec<_>>())
        };
        (0..self.ode.orders.len()).map(size).collect()
    }

    fn floor(&self, jacobian: &Jacobian, unknown: usize) -> f64 {
        jacobian.pieces.iter().map(|piece| piece.floors[unknown]).sum()
    }
}
