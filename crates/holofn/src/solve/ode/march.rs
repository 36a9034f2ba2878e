//! Initial-value problems, by implicit collocation steps with adaptive lengths.
//!
//! Each piece is as long as its series can resolve, and its error is relative to its own values, so
//! neither growth nor a long span costs digits. Pieces that shrink to nothing show a blow-up. For
//! step control, see Hairer, Nørsett and Wanner, *Solving Ordinary Differential Equations I*.

use super::events;
use super::initial::Start;
use super::perturbations::Perturbations;
use super::piece::{Ends, Ode, PieceJacobian};
use super::roughness::Modes;
use crate::error::{Error, Result};
use crate::limits;
use crate::numeric::{add_scaled, larger, largest_magnitude};
use crate::recipe::Grading;
use crate::solve::newton::{self, Discretization, Effort};
use crate::solve::refusal;
use crate::solve::series::{Series, halved};
use crate::solve::statement::TINY;
use crate::solve::verify::Attempt;

/// An unknown or a mode may grow by this factor in one piece, which costs its start three digits.
const MAX_GROWTH: f64 = 1e3;
/// The usual bounds on the ratio of two step lengths, and the safety factor against rejections.
const LENGTH_FACTORS: (f64, f64) = (0.2, 2.0);
const SAFETY_FACTOR: f64 = 0.9;
/// A piece that fails is shortened by this factor at least.
const REJECTION_FACTOR: f64 = 0.5;
/// A growth exponent this large comes only from an infinite slope, as that of √y at y = 0.
const INFINITE_GROWTH: f64 = 1e50;
/// How often the end of a piece may move toward an event.
const EVENT_ROUNDS: usize = 5;
/// A first piece below this share of the domain is accepted despite its truncation error, since
/// no length resolves √x at 0.
const NEGLIGIBLE_START: f64 = 1e-30;
/// The march gives up when a piece would be shorter than this share of the domain.
const STUCK: f64 = 1e-40;
/// Running out of pieces as short as this share of the domain suggests a pole of a coefficient.
const CRAWLING: f64 = 1e-8;
/// A failure is called a blow-up if values grew by the one factor while pieces shrank by the other.
const POLE_GROWTH: f64 = 8.0;
const POLE_SHRINKAGE: f64 = 1e4;
/// The reference may have this many times the usual limit of pieces, since it halves each one.
const REFERENCE_PIECES: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Accuracy {
    /// The error that the user allows.
    pub tolerance: f64,
    /// The relative truncation error that a piece may have, as [`Ode::roughness`] estimates it.
    pub local_tolerance: f64,
    /// Below this share of its largest value, an unknown's error is absolute instead of relative.
    pub cutoff: f64,
}

/// The collocation equations of one piece, whose initial state is known.
struct Step<'a> {
    ode: &'a Ode<'a>,
    ends: Ends,
    /// The size of each unknown below which its error is absolute instead of relative.
    cutoffs: &'a [f64],
}

impl Discretization for Step<'_> {
    type Jacobian = PieceJacobian;

    fn is_linear(&self) -> bool {
        self.ode.statement.laws.iter().all(|law| law.is_linear)
    }

    fn defect(&self, coefficients: &[f64]) -> Option<Vec<f64>> {
        self.ode.defect(self.ends, coefficients)
    }

    fn linearize(&self, coefficients: &[f64]) -> Option<(PieceJacobian, Vec<f64>)> {
        self.ode.linearize(self.ends, coefficients)
    }

    fn solve(&self, jacobian: &PieceJacobian, defect: &[f64]) -> Vec<f64> {
        jacobian.solve(&vec![0.0; self.ode.state.len()], defect)
    }

    fn sizes(&self, coefficients: &[f64]) -> Vec<f64> {
        self.ode.sizes(self.ends, coefficients)
    }

    fn floor(&self, jacobian: &PieceJacobian, unknown: usize) -> f64 {
        jacobian.floors[unknown].max(self.cutoffs[unknown])
    }
}

type Piece = (Ends, Vec<f64>);

/// An integration from the origin toward one end of the domain.
struct March<'a> {
    ode: &'a Ode<'a>,
    start: &'a Start,
    guesses: &'a [Series],
    /// When this march computes the reference, the solution that it checks and takes guesses from.
    guide: Option<&'a Series>,
    accuracy: Accuracy,
    pieces: Vec<Piece>,
    events: Vec<f64>,
    state: Vec<f64>,
    perturbations: Perturbations,
    /// For each unknown so far: its largest value, and the sum over the pieces of its floor, the
    /// size below which it is lost in the rounding of its law.
    largest: Vec<f64>,
    floors: Vec<f64>,
}

impl March<'_> {
    fn cutoffs(&self) -> Vec<f64> {
        self.largest.iter().map(|largest| (self.accuracy.cutoff * largest).max(TINY)).collect()
    }

    /// The coefficients from which Newton's method may find the next piece.
    fn first_guesses(&self, ends: Ends) -> Vec<Vec<f64>> {
        let ode = self.ode;
        let level = |highest: &dyn Fn(usize) -> f64| {
            let mut guess = self.state.clone();
            guess.resize(ode.width(), 0.0);
            (0..ode.orders.len()).for_each(|j| guess[ode.state.len() + j * ode.terms] = highest(j));
            guess
        };
        let onward =
            |(ends, piece): &Piece| level(&|j| ode.at_end(*ends, piece, (j, ode.orders[j])));
        let onward = self.pieces.last().map(onward);
        let is_guessed = onward.is_none() && !ode.statement.guesses.is_empty();
        let guide = self.guide.or(is_guessed.then(|| &self.guesses[0]));
        let guided = guide.map(|guide| ode.following(guide, ends, Some(&self.state)));
        let levels = [0.0, 1.0].into_iter().filter(|_| self.pieces.is_empty() && !is_guessed);
        guided.into_iter().chain(onward).chain(levels.map(|value| level(&|_| value))).collect()
    }

    /// Solves a piece, and moves its end to an event if there is one before the `stop`.
    fn solve(&self, mut ends: Ends, stop: f64) -> Option<(Ends, Vec<f64>, PieceJacobian, bool)> {
        let cutoffs = self.cutoffs();
        let on_an_event = self.pieces.is_empty() || self.events.last() == Some(&ends[0]);
        for _ in 0..EVENT_ROUNDS {
            let step = Step { ode: self.ode, ends, cutoffs: &cutoffs };
            let mut guesses = self.first_guesses(ends).into_iter();
            let (piece, jacobian) = guesses.find_map(|x| newton::solve(&step, x, Effort::LOW))?;
            let event = events::first(self.ode, ends, &piece, on_an_event);
            match event.filter(|event| (event - ends[0]) / (stop - ends[0]) <= 1.0) {
                Some(event) if event != ends[1] => ends[1] = event,
                event => return Some((ends, piece, jacobian, event.is_some())),
            }
        }
        None
    }

    /// Tries one step. Returns its end if it is accepted, and the factor for the next length.
    fn try_piece(&mut self, ends: Ends, stop: f64) -> (Option<f64>, f64) {
        let ode = self.ode;
        let tried = ends[1] - ends[0];
        let Some((ends, piece, jacobian, is_event)) = self.solve(ends, stop) else {
            return (None, REJECTION_FACTOR);
        };
        let cutoffs = self.cutoffs();
        let is_first = self.pieces.is_empty();
        let sizes = ode.sizes(ends, &piece);
        let scales = larger(&sizes, &cutoffs);
        let roughness = ode.roughness(ends, &piece, Some(&jacobian), &scales);
        let mut factor =
            (self.accuracy.local_tolerance / roughness).powf(1.0 / (ode.terms - 2) as f64);
        let least = NEGLIGIBLE_START * ode.statement.variables[0].measure();
        let is_negligible = is_first && factor < 1.0 && (ends[1] - ends[0]).abs() < least;
        // Modes are not checked at a singular origin, where rates are infinite, or in a reference.
        let is_exempt = is_first && self.start.is_singular || self.guide.is_some();
        let mut modes = Modes::default();
        if factor >= 1.0 && !is_exempt {
            modes = ode.modes(ends, &jacobian);
            // The zero solution ignores growing modes, unless it is not unique, as for y′ = √y.
            let is_zero = largest_magnitude(&larger(&sizes, &self.largest)) == 0.0;
            if is_zero && modes.growth < INFINITE_GROWTH {
                modes = Modes::default();
            }
            factor = factor.min(MAX_GROWTH.ln() / modes.growth.max(TINY));
        }
        // xⁿ grows by any factor from zero, so growth counts only if it goes on in the second half.
        let grows_too_fast = |j: usize| {
            let early = || largest_magnitude(&ode.values(ends, &piece, (j, 0))[..ode.terms / 2]);
            let is_large = sizes[j] > MAX_GROWTH * self.largest[j].max(jacobian.floors[j]);
            self.largest[j] > 0.0 && is_large && sizes[j] > MAX_GROWTH.sqrt() * early()
        };
        let is_good = factor >= 1.0 && !modes.may_resonate && !(0..sizes.len()).any(grows_too_fast);
        let factor = (SAFETY_FACTOR * factor).clamp(LENGTH_FACTORS.0, LENGTH_FACTORS.1);
        if !is_good && !is_negligible {
            return (None, factor.min(REJECTION_FACTOR));
        }
        self.largest = larger(&sizes, &self.largest);
        add_scaled(&mut self.floors, 1.0, &jacobian.floors);
        if self.guide.is_none() {
            let is_rough = |j| self.largest[j] > 0.0 && (sizes[j] < cutoffs[j] || modes.is_damped);
            for j in (0..sizes.len()).filter(|&j| ode.orders[j] > 0 && is_rough(j)) {
                self.perturbations.neglected[ode.first(j)] +=
                    self.accuracy.local_tolerance * scales[j];
            }
            let reached = larger(&self.largest, &self.floors);
            self.perturbations.carry(ode, ends, &piece, &jacobian, &reached);
        }
        self.state = ode.end_state(ends, &piece);
        self.pieces.push((ends, piece));
        self.events.extend(is_event.then_some(ends[1]));
        // If an event cut the piece short, the next one may have the length that was tried.
        let least = if is_event || !is_good { tried / (ends[1] - ends[0]) } else { 0.0 };
        (Some(ends[1]), factor.max(least))
    }

    fn advance(&mut self, stops: impl Iterator<Item = f64>) -> Result<()> {
        let span = self.ode.statement.variables[0].measure();
        let most = limits::PIECES * if self.guide.is_some() { REFERENCE_PIECES } else { 1 };
        let mut place = self.start.origin;
        for stop in stops {
            let mut length = span;
            while place != stop {
                let parts = ((stop - place).abs() / length).ceil();
                let end = if parts > 1.0 { place + (stop - place) / parts } else { stop };
                let (reached, factor) = self.try_piece([place, end], stop);
                length = factor * (reached.unwrap_or(end) - place).abs();
                place = reached.unwrap_or(place);
                let is_full = self.pieces.len() > most;
                let is_short = place != stop && length < Grading::shortest(place).max(STUCK * span);
                let is_stuck = is_short || is_full && length < CRAWLING * span;
                if is_short && self.settle_at_zero() {
                    length = span;
                } else if is_stuck || is_full || largest_magnitude(&self.state) > 1.0 / TINY {
                    return Err(self.diagnose(place, is_stuck));
                }
            }
        }
        Ok(())
    }

    /// Zeroes the unknowns that have fallen below their rounding, and says whether there were any.
    /// A solution of y′ = −√y would otherwise approach zero in ever shorter pieces.
    fn settle_at_zero(&mut self) -> bool {
        let before = self.state.clone();
        for (index, &(unknown, order)) in self.ode.state.iter().enumerate() {
            if order == 0 && before[index].abs() < f64::EPSILON * self.largest[unknown] {
                self.perturbations.neglected[index] += before[index].abs();
                self.state[index] = 0.0;
            }
        }
        self.state != before
    }

    fn diagnose(&self, place: f64, is_stuck: bool) -> Error {
        let ode = self.ode;
        let name = &ode.statement.variables[0].name;
        let near = |x: f64| format!("{name} = {}", format!("{x:.6e}").parse().unwrap_or(x));
        if let Some(place) = self.perturbations.swamped_at {
            return refusal::magnifies_rounding(format!("to its own size by {}", near(place)));
        }
        if largest_magnitude(&self.state) > 1.0 / TINY {
            return refusal::blow_up(format!("it outgrows the floats near {}", near(place)));
        }
        if !is_stuck {
            let size = format!("{} pieces by {}", limits::PIECES, near(place));
            return refusal::unresolved(self.accuracy.tolerance, size);
        }
        let length = |([start, end], _): &Piece| (end - start).abs();
        let last = self.pieces.last();
        let much_longer = POLE_SHRINKAGE * last.map_or(0.0, length);
        let earlier = self.pieces.iter().rfind(|piece| length(piece) > much_longer);
        let grows = |unknown: usize, order: usize| {
            let size = |(ends, piece): &Piece| ode.at_end(*ends, piece, (unknown, order)).abs();
            last.zip(earlier)
                .is_some_and(|(last, earlier)| size(last) > POLE_GROWTH * size(earlier))
        };
        let names = &ode.statement.names;
        let value = (0..names.len()).find(|&j| grows(j, 0)).map(|j| names[j].clone());
        let derivative = (0..names.len()).find(|&j| grows(j, ode.orders[j]));
        match value.or(derivative.map(|j| format!("a derivative of {}", names[j]))) {
            Some(what) => refusal::blow_up(format!("{what} goes to infinity near {}", near(place))),
            None => refusal::cannot_continue(near(place)),
        }
    }
}

/// Integrates from the origin to both ends, and stops a piece at each of the `edges`. A second run
/// with halved pieces gives the reference for the error estimate.
pub(super) fn march(
    ode: &Ode,
    start: &Start,
    guesses: &[Series],
    edges: &[f64],
    accuracy: Accuracy,
) -> Result<Attempt> {
    let unknowns = ode.orders.len();
    let at_start = |j: usize| if ode.orders[j] > 0 { start.state[ode.first(j)].abs() } else { 0.0 };
    let new = || March {
        ode,
        start,
        guesses,
        guide: None,
        accuracy,
        pieces: Vec::new(),
        events: Vec::new(),
        state: start.state.clone(),
        perturbations: Perturbations::new(start, unknowns),
        largest: (0..unknowns).map(at_start).collect(),
        floors: vec![0.0; unknowns],
    };
    let both_ways = |[backward, forward]: &mut [March; 2], edges: &[f64]| -> Result<_> {
        forward.advance(edges.iter().copied().filter(|&edge| edge > start.origin))?;
        backward.advance(edges.iter().rev().copied().filter(|&edge| edge < start.origin))?;
        let pieces = backward.pieces.iter().rev().chain(&forward.pieces);
        let pieces: Vec<_> = pieces.map(|(ends, piece)| (*ends, &piece[..])).collect();
        let mut nodes: Vec<f64> = pieces.iter().flat_map(|piece| ode.places(&piece.0)).collect();
        nodes.sort_by(f64::total_cmp);
        Ok((ode.to_series(&pieces), nodes))
    };
    let mut ways = [new(), new()];
    let (solution, nodes) = both_ways(&mut ways, edges)?;
    if solution.partitions[0].pieces() > limits::PIECES {
        return Err(refusal::unresolved(accuracy.tolerance, format!("{} pieces", limits::PIECES)));
    }
    // The reference finds the events by itself, since an error may move them.
    let mut halves = halved(&solution.partitions[0].edges, |_| true);
    halves.retain(|edge| ways.iter().all(|way| !way.events.contains(edge)));
    let mut again = [(); 2].map(|()| March { guide: Some(&solution), ..new() });
    let (reference, reference_nodes) = both_ways(&mut again, &halves).ok().unzip();
    Ok(Attempt {
        reference,
        reference_nodes: Vec::from_iter(reference_nodes),
        rounding: larger(&ways[0].perturbations.sizes, &ways[1].perturbations.sizes),
        floors: larger(&ways[0].floors, &ways[1].floors),
        origin: Some(start.origin),
        points: nodes.len(),
        solution,
    })
}
