//! Estimates how far rounding moves the solution of an initial-value problem.
//!
//! A few perturbations of the state are carried through the linearized equations. Each piece adds
//! its rounding and whatever it has neglected, so they show how later pieces magnify those errors.

use super::initial::Start;
use super::piece::{Ends, Ode, PieceJacobian};
use crate::formula::Slot;
use crate::numeric::{add_scaled, larger};
use crate::solve::newton::finite;
use crate::solve::verify::{Noise, PERTURBATIONS};

/// Once a perturbation is this share of the solution, a later failure is blamed on rounding.
const SWAMPED: f64 = 0.1;
/// Terms above this multiple of what the unknowns put into a law have cancelled by rounding.
const CANCELLATION_RATIO: f64 = 16.0;

pub(super) struct Perturbations {
    states: [Vec<f64>; PERTURBATIONS],
    noise: Noise,
    /// Whether each unknown has always been exactly at rest, and so was never rounded.
    at_rest: Vec<bool>,
    /// A bound on the error that the next piece neglects, for each entry of the state.
    pub neglected: Vec<f64>,
    /// The largest value of each unknown in any perturbation.
    pub sizes: Vec<f64>,
    /// The place at which a perturbation first passed `SWAMPED`.
    pub swamped_at: Option<f64>,
}

impl Perturbations {
    pub fn new(start: &Start, unknowns: usize) -> Self {
        Self {
            states: start.rounding.clone(),
            noise: Noise::new(),
            at_rest: vec![true; unknowns],
            neglected: vec![0.0; start.state.len()],
            sizes: vec![0.0; unknowns],
            swamped_at: None,
        }
    }

    /// Advances the perturbations over a `piece`, given the `sizes` of the unknowns so far.
    pub fn carry(
        &mut self,
        ode: &Ode,
        ends: Ends,
        piece: &[f64],
        at: &PieceJacobian,
        sizes: &[f64],
    ) {
        let (mut of_laws, mut of_state) = ode.magnitudes(ends, piece);
        for unknown in 0..sizes.len() {
            self.at_rest[unknown] =
                self.at_rest[unknown] && is_at_rest(ode, ends, piece, at, unknown);
            if self.at_rest[unknown] {
                of_laws[ode.leading[unknown] * ode.terms..][..ode.terms].fill(0.0);
                for state in self.states.iter_mut().chain([&mut of_state]) {
                    state[ode.first(unknown)..ode.first(unknown + 1)].fill(0.0);
                }
            }
        }
        add_scaled(&mut of_state, 1.0 / f64::EPSILON, &self.neglected);
        self.neglected.fill(0.0);
        for (pattern, state) in self.states.iter_mut().enumerate() {
            let Some(change) = finite(at.solve(state, &self.noise.of(pattern, &of_laws))) else {
                self.sizes.fill(f64::INFINITY);
                break;
            };
            *state = ode.end_state(ends, &change);
            add_scaled(state, 1.0, &self.noise.of(pattern, &of_state));
            self.sizes = larger(&self.sizes, &ode.sizes(ends, &change));
        }
        let is_swamped = self.sizes.iter().zip(sizes).any(|(error, size)| *error > SWAMPED * size);
        self.swamped_at = self.swamped_at.or(is_swamped.then_some(ends[1]));
    }
}

/// Whether an unknown is constant because its law is exactly zero, as at an equilibrium. A law that
/// only rounds to zero, as exp(y) − 1 does at 10⁻²⁰, has terms far above what the unknowns put in.
fn is_at_rest(ode: &Ode, ends: Ends, piece: &[f64], at: &PieceJacobian, unknown: usize) -> bool {
    let law = &ode.statement.laws[ode.leading[unknown]];
    let batch = &at.laws[ode.leading[unknown]];
    let input = |(slot, slopes): (&Slot, &[f64])| {
        (slopes[0] * ode.at_end(ends, piece, (slot.unknown, slot.orders[0]))).abs()
    };
    let inputs: f64 = law.slots.iter().zip(batch.slopes.chunks(ode.terms)).map(input).sum();
    let is_constant = ode.series(ends, piece, (unknown, 0))[1..].iter().all(|&term| term == 0.0);
    is_constant && law.is_autonomous && batch.magnitudes[0] <= CANCELLATION_RATIO * inputs
}
