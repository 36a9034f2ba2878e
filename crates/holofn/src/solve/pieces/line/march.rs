//! Initial-value problems, a piece at a time.
//!
//! Each piece is as long as its series can resolve, and is accurate against its own values. So
//! neither growth nor a long span costs digits. Pieces that shrink to nothing show a blow-up.

use holofn_dense::Lu;

use super::piece::{Ends, Line, Local};
use crate::error::{Cause, Error, Result, unsolved};
use crate::formula::{AXES, Orders, Place};
use crate::limits;
use crate::numeric::largest_magnitude;
use crate::recipe::Grading;
use crate::solve::pieces::check::Found;
use crate::solve::pieces::form::{Field, Form, Point};
use crate::solve::pieces::newton::{self, Patience, Solvable, finite};
use crate::solve::pieces::patchwork::Patchwork;

/// How much an unknown may grow in one piece.
const GROWTH: f64 = 1e3;
/// What has decayed this far below its largest value is no longer followed.
const FADED: f64 = 1e-12;

/// The place and the state that the `conditions` fix, if they are initial conditions.
pub(super) fn start(
    line: &Line,
    conditions: &[&Form],
    guesses: &[Patchwork],
) -> Option<(f64, Vec<f64>)> {
    let origin = conditions
        .first()
        .map_or(Some(line.statement.variables[0].start), |first| first.pinned[0])?;
    let is_initial = |own: &&Form| {
        let in_state = own.slots.iter().all(|slot| slot.orders[0] < line.orders[slot.unknown]);
        in_state && own.places(0).iter().all(|&place| place == Place::at(origin))
    };
    conditions.iter().all(is_initial).then_some(())?;
    let state = guesses.iter().find_map(|guess| {
        let state = line.state.iter().map(|&(j, k)| guess.read(j, &[k; AXES], &[origin; AXES + 1]));
        // From zero, linear conditions come out exact.
        let state =
            state.map(|own| if conditions.iter().all(|own| own.is_linear) { 0.0 } else { own });
        newton::solve(&Start { line, conditions, origin }, state.collect(), Patience::MUCH)
    });
    Some((origin, state?.0))
}

struct Start<'a> {
    line: &'a Line<'a>,
    conditions: &'a [&'a Form],
    origin: f64,
}

impl Field for (&Line<'_>, &[f64]) {
    fn read(&self, unknown: usize, orders: &Orders, _: &Point) -> f64 {
        self.1[self.0.first(unknown) + orders[0]]
    }
}

impl Solvable for Start<'_> {
    type Factors = Lu;

    fn is_linear(&self) -> bool {
        self.conditions.iter().all(|own| own.is_linear)
    }

    fn misfit(&self, state: &[f64]) -> Option<Vec<f64>> {
        self.linearize(state).map(|own| own.1)
    }

    fn linearize(&self, state: &[f64]) -> Option<(Lu, Vec<f64>)> {
        let (mut rows, mut misfit) = (vec![0.0; state.len() * state.len()], Vec::new());
        for (row, condition) in self.conditions.iter().enumerate() {
            let (residual, touches) =
                condition.linearize(&(self.line, state), &[self.origin; AXES + 1]);
            touches.iter().for_each(|own| {
                rows[row * state.len() + self.line.first(own.unknown) + own.orders[0]] += own.weight
            });
            misfit.push(residual);
        }
        Some((Lu::new(&finite(rows)?, state.len()), finite(misfit)?))
    }

    fn cause(&self, factors: &Lu, misfit: &[f64]) -> Vec<f64> {
        factors.solve(misfit)
    }

    fn sizes(&self, state: &[f64]) -> Vec<f64> {
        vec![largest_magnitude(state)]
    }
}

/// One piece, whose state is known.
struct Stride<'a> {
    line: &'a Line<'a>,
    ends: Ends,
}

impl Solvable for Stride<'_> {
    type Factors = Local;

    fn is_linear(&self) -> bool {
        self.line.statement.laws.iter().all(|law| law.is_linear)
    }

    fn misfit(&self, numbers: &[f64]) -> Option<Vec<f64>> {
        self.line.misfit(self.ends, numbers)
    }

    fn linearize(&self, numbers: &[f64]) -> Option<(Local, Vec<f64>)> {
        self.line.linearize(self.ends, numbers)
    }

    fn cause(&self, local: &Local, misfit: &[f64]) -> Vec<f64> {
        [vec![0.0; self.line.state.len()], local.cause(misfit)].concat()
    }

    fn sizes(&self, numbers: &[f64]) -> Vec<f64> {
        self.line.sizes(self.ends, numbers)
    }

    fn floor(&self, local: &Local, unknown: usize) -> f64 {
        self.line.floor(local, unknown)
    }
}

type Pieces = Vec<(Ends, Vec<f64>)>;

/// The way from the origin toward one end.
struct Way<'a> {
    line: &'a Line<'a>,
    guesses: &'a [Patchwork],
    tolerance: f64,
    pieces: Pieces,
    state: Vec<f64>,
    /// Of each unknown so far.
    largest: Vec<f64>,
    floors: Vec<f64>,
}

impl Way<'_> {
    /// The numbers from which Newton's method may find the next piece.
    fn first_guesses(&self, ends: Ends) -> Vec<Vec<f64>> {
        let (line, states) = (self.line, self.state.len());
        let level = |highest: &dyn Fn(usize) -> f64| {
            let mut numbers = self.state.clone();
            numbers.resize(line.width(), 0.0);
            (0..line.orders.len())
                .for_each(|unknown| numbers[states + unknown * line.terms] = highest(unknown));
            numbers
        };
        match self.pieces.last() {
            Some((before, numbers)) => {
                vec![level(&|own| line.at_end(*before, numbers, (own, line.orders[own])))]
            }
            None if line.statement.guesses.is_empty() => vec![level(&|_| 0.0), level(&|_| 1.0)],
            None => {
                vec![[&self.state[..], &line.following(&self.guesses[0], ends)[states..]].concat()]
            }
        }
    }

    /// Keeps the piece if it is good. Returns whether it was, and the factor for the next length.
    fn try_piece(&mut self, ends: Ends) -> (bool, f64) {
        let (line, stride) = (self.line, Stride { line: self.line, ends });
        let solved = self
            .first_guesses(ends)
            .into_iter()
            .find_map(|guess| newton::solve(&stride, guess, Patience::LITTLE));
        let Some((numbers, local)) = solved else { return (false, 0.4) };
        let sizes = line.sizes(ends, &numbers);
        let scales: Vec<f64> = sizes
            .iter()
            .zip(&self.largest)
            .map(|(size, largest)| size.max(FADED * largest))
            .collect();
        let excess = line.roughness(ends, &numbers, Some(&local), &scales) / self.tolerance;
        let mut factor = (0.9 * excess.powf(-1.0 / (line.terms - 2) as f64)).clamp(0.2, 2.0);
        // A power of x grows by any factor from zero, but by little over the second half.
        let shoots_up = |unknown: usize| {
            let early =
                || largest_magnitude(&line.values(ends, &numbers, (unknown, 0))[..line.terms / 2]);
            let before = self.largest[unknown].max(line.floor(&local, unknown));
            self.largest[unknown] > 0.0
                && sizes[unknown] > GROWTH * before
                && sizes[unknown] > GROWTH.sqrt() * early()
        };
        // A root such as √x is as rough at every length, and at last too small to matter.
        let is_tiny = (ends[1] - ends[0]).abs() < 1e-30 * line.statement.variables[0].measure();
        if is_tiny && self.pieces.is_empty() {
            factor = 1.0;
        } else if excess > 1.0 || (0..sizes.len()).any(shoots_up) {
            return (false, factor.min(0.6));
        }
        for (unknown, size) in sizes.into_iter().enumerate() {
            self.largest[unknown] = self.largest[unknown].max(size);
            self.floors[unknown] = self.floors[unknown].max(line.floor(&local, unknown));
        }
        self.state = line.end_state(ends, &numbers);
        self.pieces.push((ends, numbers));
        (true, factor)
    }

    fn advance(&mut self, mut place: f64, stops: impl Iterator<Item = f64>) -> Result<()> {
        let span = self.line.statement.variables[0].measure();
        for stop in stops {
            let mut length = span;
            while place != stop {
                let parts = ((stop - place).abs() / length).ceil();
                let end = if parts > 1.0 { place + (stop - place) / parts } else { stop };
                let (is_kept, factor) = self.try_piece([place, end]);
                length = factor * (end - place).abs();
                place = if is_kept { end } else { place };
                let is_stuck = place != stop && length < Grading::shortest(place).max(1e-40 * span);
                // Next to a pole of a coefficient, its rounding keeps the pieces from getting there.
                let crawls = self.pieces.len() > limits::PIECES && length < 1e-8 * span;
                if is_stuck || crawls || largest_magnitude(&self.state) > 1e280 {
                    return Err(self.why_it_ends(place));
                }
                if self.pieces.len() > limits::PIECES {
                    return Err(too_many_pieces(self.line, place));
                }
            }
        }
        Ok(())
    }

    fn why_it_ends(&self, place: f64) -> Error {
        let (line, name) = (self.line, &self.line.statement.variables[0].name);
        let place: f64 = format!("{place:.6e}").parse().unwrap_or(place);
        // On the way to a pole, the values grow as the pieces shrink.
        let length = |([start, end], _): &(Ends, Vec<f64>)| (end - start).abs();
        let last = self.pieces.last();
        let earlier = self.pieces.iter().rfind(|own| length(own) > 1e4 * last.map_or(0.0, length));
        let grows = |unknown: usize, order: usize| {
            let size = |(ends, numbers): &(Ends, Vec<f64>)| {
                line.at_end(*ends, numbers, (unknown, order)).abs()
            };
            last.zip(earlier).is_some_and(|(last, earlier)| size(last) > 8.0 * size(earlier))
        };
        let names = || line.statement.names.iter().enumerate();
        let what = names().find(|own| grows(own.0, 0)).map(|own| own.1.clone());
        let what = what.or_else(|| {
            names()
                .find(|own| grows(own.0, line.orders[own.0]))
                .map(|own| format!("a derivative of {}", own.1))
        });
        match what {
            _ if largest_magnitude(&self.state) > 1e280 => unsolved(
                Cause::BlowUp,
                format!("the solution blows up: it outgrows the floats near {name} = {place}"),
            ),
            Some(what) => unsolved(
                Cause::BlowUp,
                format!(
                    "the solution blows up: {what} goes to infinity near {name} = {place}; end the domain before that"
                ),
            ),
            None => unsolved(
                Cause::NotConverged,
                format!(
                    "the solution cannot be continued past {name} = {place}, where the equation is singular or has no finite value"
                ),
            ),
        }
    }

    /// The same way in pieces of half the length, from the same start.
    fn again(&self, state: &[f64], guide: &Patchwork) -> Option<Pieces> {
        let (mut state, mut pieces) = (state.to_vec(), Vec::new());
        for &([start, end], _) in &self.pieces {
            for ends in [[start, start.midpoint(end)], [start.midpoint(end), end]] {
                let guess = [&state[..], &self.line.following(guide, ends)[state.len()..]].concat();
                let (numbers, _) =
                    newton::solve(&Stride { line: self.line, ends }, guess, Patience::MUCH)?;
                state = self.line.end_state(ends, &numbers);
                pieces.push((ends, numbers));
            }
        }
        Some(pieces)
    }
}

fn too_many_pieces(line: &Line, place: f64) -> Error {
    let detail = format!(
        "cannot reach the tolerance: the solution takes more than {} pieces by {} = {place:.4e}; shorten the domain",
        limits::PIECES,
        line.statement.variables[0].name
    );
    unsolved(Cause::NotConverged, detail)
}

fn joined(line: &Line, [backward, forward]: [&Pieces; 2]) -> Patchwork {
    line.to_patchwork(
        &backward
            .iter()
            .rev()
            .chain(forward)
            .map(|(ends, numbers)| (*ends, &numbers[..]))
            .collect::<Vec<_>>(),
    )
}

/// Marches to both ends with pieces that end at the `edges` and are no rougher than `tolerance`.
pub(super) fn march(
    line: &Line,
    (origin, state): &(f64, Vec<f64>),
    guesses: &[Patchwork],
    edges: &[f64],
    tolerance: f64,
) -> Result<Found> {
    let unknowns = line.orders.len();
    let at_start = |unknown: usize| {
        if line.orders[unknown] > 0 { state[line.first(unknown)].abs() } else { 0.0 }
    };
    let [mut backward, mut forward] = [(); 2].map(|()| Way {
        line,
        guesses,
        tolerance,
        pieces: Vec::new(),
        state: state.clone(),
        largest: (0..unknowns).map(at_start).collect(),
        floors: vec![0.0; unknowns],
    });
    forward.advance(*origin, edges.iter().copied().filter(|edge| edge > origin))?;
    backward.advance(*origin, edges.iter().rev().copied().filter(|edge| edge < origin))?;
    let patchwork = joined(line, [&backward.pieces, &forward.pieces]);
    if patchwork.cuts[0].pieces() > limits::PIECES {
        return Err(too_many_pieces(line, edges[0]));
    }
    let floors: Vec<f64> =
        backward.floors.iter().zip(&forward.floors).map(|(a, b)| a.max(*b)).collect();
    let finer = backward.again(state, &patchwork).zip(forward.again(state, &patchwork));
    let error =
        finer.map_or(f64::INFINITY, |(a, b)| patchwork.distance(&joined(line, [&a, &b]), &floors));
    Ok(Found {
        points: patchwork.cuts[0].pieces() * line.terms,
        patchwork,
        error,
        floors,
        origin: Some(*origin),
    })
}
