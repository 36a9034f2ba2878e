//! All pieces and the conditions, as one system.

use holofn_bits::Random;

use super::piece::{Ends, Line, Local};
use super::staircase::Staircase;
use crate::formula::AXES;
use crate::numeric::{add_scaled, dot, largest_magnitude, rms, scale};
use crate::solve::pieces::form::{Form, Touch};
use crate::solve::pieces::newton::{Solvable, finite};
use crate::solve::pieces::patchwork::Patchwork;

/// Its numbers are those of each piece. Its misfit is that of the conditions, the joints and the laws.
pub(super) struct Mesh<'a> {
    pub(super) line: &'a Line<'a>,
    pub(super) conditions: &'a [&'a Form],
    pub(super) edges: &'a [f64],
    /// The relative noise that is put into the factors, to see how much they can be trusted.
    pub(super) shake: f64,
}

pub(super) struct Factors {
    pub(super) locals: Vec<Local>,
    responses: Vec<Vec<Vec<f64>>>,
    /// For each condition, its slopes in each piece that it reads.
    pub(super) rows: Vec<Vec<(usize, Vec<f64>)>>,
    /// How large each number of each state is expected to be, and each condition.
    units: Vec<f64>,
    pub(super) condition_units: Vec<f64>,
    pub(super) staircase: Staircase,
    /// For each piece, about how much a change of its state can grow in it.
    pub(super) growths: Vec<f64>,
}

impl Mesh<'_> {
    pub(super) fn pieces<'n>(&self, numbers: &'n [f64]) -> Vec<(Ends, &'n [f64])> {
        self.edges
            .windows(2)
            .map(|ends| [ends[0], ends[1]])
            .zip(numbers.chunks(self.line.width()))
            .collect()
    }

    pub(super) fn to_patchwork(&self, numbers: &[f64]) -> Patchwork {
        self.line.to_patchwork(&self.pieces(numbers))
    }

    pub(super) fn following(&self, patchwork: &Patchwork) -> Vec<f64> {
        self.edges
            .windows(2)
            .flat_map(|ends| self.line.following(patchwork, [ends[0], ends[1]]))
            .collect()
    }

    /// The misfit of the conditions and the joints, and what each condition reads.
    fn ties(&self, numbers: &[f64]) -> (Vec<f64>, Vec<Vec<Touch>>) {
        let (pieces, patchwork) = (self.pieces(numbers), self.to_patchwork(numbers));
        let linearize =
            |own: &&Form| own.linearize(&patchwork, &[own.pinned[0].unwrap_or(0.0); AXES + 1]);
        let (mut misfit, touches): (Vec<f64>, _) = self.conditions.iter().map(linearize).unzip();
        for pair in pieces.windows(2) {
            misfit.extend(
                self.line
                    .end_state(pair[0].0, pair[0].1)
                    .iter()
                    .zip(pair[1].1)
                    .map(|(end, start)| start - end),
            );
        }
        (misfit, touches)
    }

    /// The slopes of a condition, by reading what each number alone would give.
    fn row(&self, touches: &[Touch]) -> Vec<(usize, Vec<f64>)> {
        let (line, cuts) = (self.line, self.line.cuts(self.edges.to_vec()));
        let same_piece = |a: &Touch, b: &Touch| {
            a.unknown == b.unknown && cuts.piece_of(a.place[0]) == cuts.piece_of(b.place[0])
        };
        let of_piece = |touches: &[Touch]| {
            let (piece, unknown) = (cuts.piece_of(touches[0].place[0]), touches[0].unknown);
            let (ends, mut on_series) =
                ([self.edges[piece], self.edges[piece + 1]], vec![0.0; cuts.terms]);
            touches.iter().for_each(|own| {
                add_scaled(&mut on_series, own.weight, &cuts.basis(own.place[0], own.orders[0]).1)
            });
            let (mut slopes, mut alone) = (vec![0.0; line.width()], vec![0.0; line.width()]);
            let (state, highest) = (line.first(unknown), line.state.len() + unknown * line.terms);
            for number in (state..state + line.orders[unknown]).chain(highest..highest + line.terms)
            {
                alone[number] = 1.0;
                slopes[number] = dot(&line.series(ends, &alone, (unknown, 0)), &on_series);
                alone[number] = 0.0;
            }
            (piece, slopes)
        };
        touches.chunk_by(same_piece).map(of_piece).collect()
    }

    fn units(&self, numbers: &[f64]) -> Vec<f64> {
        let sizes = self.sizes(numbers);
        let of_piece = |ends: &[f64]| {
            let (length, sizes) = ((ends[1] - ends[0]) / 8.0, &sizes);
            let size = move |unknown: usize| {
                if sizes.contains(&0.0) { 1.0 } else { sizes[unknown] / largest_magnitude(sizes) }
            };
            self.line
                .state
                .iter()
                .map(move |&(unknown, order)| size(unknown).max(1e-8) / length.powi(order as i32))
        };
        self.edges.windows(2).flat_map(of_piece).collect()
    }
}

impl Solvable for Mesh<'_> {
    type Factors = Factors;

    fn is_linear(&self) -> bool {
        self.line.statement.is_linear()
    }

    fn misfit(&self, numbers: &[f64]) -> Option<Vec<f64>> {
        let mut misfit = finite(self.ties(numbers).0)?;
        for (ends, own) in self.pieces(numbers) {
            misfit.extend(self.line.misfit(ends, own)?);
        }
        Some(misfit)
    }

    fn linearize(&self, numbers: &[f64]) -> Option<(Factors, Vec<f64>)> {
        let ((misfit, touches), size, units) =
            (self.ties(numbers), self.line.state.len(), self.units(numbers));
        let (mut misfit, mut locals, mut responses, mut joints) =
            (finite(misfit)?, Vec::new(), Vec::new(), Vec::new());
        let (mut random, mut growths) = (Random::new(1), Vec::new());
        let mut shaken = |entry: f64| entry * (1.0 + self.shake * (random.uniform() - 0.5));
        for (piece, (ends, own)) in self.pieces(numbers).into_iter().enumerate() {
            holofn_kernels::parallel::checkpoint_every(piece, 16);
            let (local, laws) = self.line.linearize(ends, own)?;
            let (own, unit) =
                (local.responses(), |state: usize, number: usize| units[state * size + number]);
            let columns: Vec<Vec<f64>> =
                own.iter().map(|response| self.line.end_state(ends, response)).collect();
            growths.push((0..size).map(|own| columns[own][own].abs()).fold(0.0, f64::max));
            if piece + 2 < self.edges.len() {
                let entries = (0..size * size).map(|at| (at / size, at % size));
                joints.push(
                    entries
                        .map(|(i, j)| shaken(columns[j][i]) * unit(piece, j) / unit(piece + 1, i))
                        .collect(),
                );
            }
            misfit.extend(laws);
            locals.push(local);
            responses.push(own);
        }
        let rows: Vec<_> = touches.iter().map(|own| self.row(own)).collect();
        let (mut borders, mut condition_units) =
            (vec![vec![0.0; size * size]; locals.len()], Vec::new());
        for (index, row) in rows.iter().enumerate() {
            for (piece, slopes) in row {
                for (number, response) in responses[*piece].iter().enumerate() {
                    borders[*piece][index * size + number] +=
                        shaken(dot(slopes, response)) * units[piece * size + number];
                }
            }
            let largest = borders
                .iter()
                .map(|own| largest_magnitude(&own[index * size..][..size]))
                .fold(0.0, f64::max);
            condition_units.push(if largest > 0.0 { largest } else { 1.0 });
            borders.iter_mut().for_each(|own| {
                scale(&mut own[index * size..][..size], 1.0 / condition_units[index])
            });
        }
        let staircase = Staircase::new(size, &joints, borders);
        Some((
            Factors { locals, responses, rows, units, condition_units, staircase, growths },
            misfit,
        ))
    }

    fn cause(&self, factors: &Factors, misfit: &[f64]) -> Vec<f64> {
        let (line, size, pieces) = (self.line, self.line.state.len(), factors.locals.len());
        let (ties, laws) = misfit.split_at(pieces * size);
        let own = factors.locals.iter().zip(laws.chunks(line.width() - size));
        let mut change: Vec<f64> = own
            .flat_map(|(local, misfit)| [vec![0.0; size], local.cause(misfit)].concat())
            .collect();
        let (parts, mut sides) = (self.pieces(&change), ties.to_vec());
        for ((side, row), unit) in sides.iter_mut().zip(&factors.rows).zip(&factors.condition_units)
        {
            *side = (*side
                - row.iter().map(|(piece, slopes)| dot(slopes, parts[*piece].1)).sum::<f64>())
                / unit;
        }
        let ends = parts.iter().flat_map(|(ends, own)| line.end_state(*ends, own));
        sides[size..]
            .iter_mut()
            .zip(ends)
            .zip(&factors.units[size..])
            .for_each(|((side, end), unit)| *side = (*side + end) / unit);
        let mut states = factors.staircase.solve(sides).into_iter().zip(&factors.units);
        for (change, responses) in change.chunks_mut(line.width()).zip(&factors.responses) {
            responses
                .iter()
                .zip(&mut states)
                .for_each(|(response, (state, unit))| add_scaled(change, state * unit, response));
        }
        change
    }

    fn sizes(&self, numbers: &[f64]) -> Vec<f64> {
        let pieces = self.pieces(numbers);
        let values = |unknown: usize| {
            pieces.iter().flat_map(move |(ends, own)| self.line.values(*ends, own, (unknown, 0)))
        };
        (0..self.line.orders.len())
            .map(|unknown| rms(&values(unknown).collect::<Vec<_>>()))
            .collect()
    }

    fn floor(&self, factors: &Factors, unknown: usize) -> f64 {
        factors.locals.iter().map(|local| self.line.floor(local, unknown)).fold(0.0, f64::max)
    }
}
