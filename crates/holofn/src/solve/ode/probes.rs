//! What a march makes of its own rounding.
//!
//! Beside the state, a few *probes* go through the linearized laws. Each piece adds its rounding to
//! them, and whatever it has neglected, so they show how the equation magnifies those later.

use super::initial::Start;
use super::piece::{Ends, Ode, PieceJacobian};
use crate::formula::Slot;
use crate::numeric::{add_scaled, larger};
use crate::solve::newton::finite;
use crate::solve::verify::{Noise, PROBES};

/// Once a probe is this share of the solution, what follows may be the work of rounding.
const SWAMPED: f64 = 0.1;
/// A formula rounds what its unknowns put in at about this many steps at most.
const STEPS: f64 = 16.0;

pub(super) struct Probes {
    states: [Vec<f64>; PROBES],
    noise: Noise,
    /// Whether each unknown has always been exactly at rest, and so was never rounded.
    at_rest: Vec<bool>,
    /// What the next piece may have lost of each number of the state.
    pub neglected: Vec<f64>,
    /// The largest value of each unknown in any probe.
    pub sizes: Vec<f64>,
    /// Where they first swamped the solution.
    pub swamped_at: Option<f64>,
}

impl Probes {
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

    /// Carries them through a `piece`, up to which the unknowns have reached these `sizes`.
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
            self.at_rest[unknown] = self.at_rest[unknown] && rests(ode, ends, piece, at, unknown);
            if self.at_rest[unknown] {
                of_laws[ode.leading[unknown] * ode.terms..][..ode.terms].fill(0.0);
                for state in self.states.iter_mut().chain([&mut of_state]) {
                    state[ode.first(unknown)..ode.first(unknown + 1)].fill(0.0);
                }
            }
        }
        add_scaled(&mut of_state, 1.0 / f64::EPSILON, &self.neglected);
        self.neglected.fill(0.0);
        for (probe, state) in self.states.iter_mut().enumerate() {
            let Some(change) = finite(at.solve(state, &self.noise.of(probe, &of_laws))) else {
                self.sizes.fill(f64::INFINITY);
                break;
            };
            *state = ode.end_state(ends, &change);
            add_scaled(state, 1.0, &self.noise.of(probe, &of_state));
            self.sizes = larger(&self.sizes, &ode.sizes(ends, &change));
        }
        let is_swamped = self.sizes.iter().zip(sizes).any(|(probe, size)| *probe > SWAMPED * size);
        self.swamped_at = self.swamped_at.or(is_swamped.then_some(ends[1]));
    }
}

/// Whether an unknown is constant because its law is exactly zero, as at an equilibrium. A law that
/// only rounds to zero, as exp(y) − 1 does at 10⁻²⁰, has terms far above what the unknowns put in.
fn rests(ode: &Ode, ends: Ends, piece: &[f64], jacobian: &PieceJacobian, unknown: usize) -> bool {
    let law = &ode.statement.laws[ode.leading[unknown]];
    let batch = &jacobian.laws[ode.leading[unknown]];
    let input = |(slot, slopes): (&Slot, &[f64])| {
        (slopes[0] * ode.at_end(ends, piece, (slot.unknown, slot.orders[0]))).abs()
    };
    let inputs: f64 = law.slots.iter().zip(batch.slopes.chunks(ode.terms)).map(input).sum();
    let is_constant = ode.series(ends, piece, (unknown, 0))[1..].iter().all(|&term| term == 0.0);
    is_constant && law.is_autonomous && batch.magnitudes[0] <= STEPS * inputs
}
