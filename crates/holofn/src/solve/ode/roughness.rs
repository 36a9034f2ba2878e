//! Error indicators for one piece: its truncation error, called *roughness*, and its local modes.

use super::piece::{Ends, Ode, PieceJacobian};
use crate::formula::AXES;
use crate::numeric::largest_magnitude;
use crate::solve::modes;
use crate::solve::statement::TINY;

/// Places between the outermost nodes and the ends, each with the weight of its defect against the
/// series' tail. The ends themselves are avoided, since they may be breaks or singular.
const END_CHECKS: [(f64, f64); 4] =
    [(-0.999_997, 3e-4), (-0.999_7, 5e-3), (0.999_7, 5e-3), (0.999_997, 3e-4)];
/// Floats tell `END_CHECKS` from the ends only in a piece this long, relative to its position.
const LEAST_CHECKED_LENGTH: f64 = 8e6 * f64::EPSILON;
/// The terms of a series that make its tail. With fewer, a symmetry could hide it.
const TAIL: usize = 3;
/// A tail below this share of the terms of its law is their rounding.
const NOISE: f64 = 32.0 * f64::EPSILON;
/// A mode that decays by this exponent (to 1e-13) in one piece need not be resolved.
const DECAYED: f64 = -30.0;
/// Frequencies that differ by this share are not the same one.
const SAME_FREQUENCY: f64 = 1e-9;
/// Collocation keeps the amplitude of a mode that turns by up to this many radians for each term.
const RADIANS_PER_TERM: f64 = 1.25;
/// For a state of more than two numbers, eigenvalues take an iteration, so only nodes this far
/// apart get them.
const EIGENVALUE_STRIDE: usize = 3;

/// The modes of the linearized laws over one piece.
#[derive(Default)]
pub(super) struct Modes {
    /// The logarithm of the factor by which one can grow.
    pub growth: f64,
    /// Whether a lasting mode oscillates too fast for the piece, so that collocation damps it.
    pub is_damped: bool,
    /// Whether such a mode also varies in frequency, and so may grow by parametric resonance.
    pub may_resonate: bool,
}

impl Ode<'_> {
    /// The relative truncation error that the series' tails cause in the unknowns, of these
    /// `sizes`, or in the highest derivatives of the state. Given the `jacobian`, it discounts the
    /// laws' rounding and includes their defect near the ends.
    pub fn roughness(
        &self,
        ends: Ends,
        coefficients: &[f64],
        jacobian: Option<&PieceJacobian>,
        sizes: &[f64],
    ) -> f64 {
        // An integration shrinks the last term of a series by this factor.
        let damping = (ends[1] - ends[0]).abs() / 2.0 / self.terms as f64;
        let of_unknown = |(unknown, &order): (usize, &usize)| {
            let mut tail =
                largest_magnitude(&self.highest(coefficients, unknown)[self.terms - TAIL..]);
            if let Some(jacobian) = jacobian {
                tail = tail.max(self.defect_at_ends(ends, coefficients, unknown));
                tail = (tail - NOISE * jacobian.balances[unknown]).max(0.0);
            }
            let size = sizes[unknown].max(TINY);
            let in_value = tail * damping.powi(order as i32) / size;
            if order < 2 {
                return in_value;
            }
            let typical = size * self.statement.steepness(&[order - 1; AXES], 1.0);
            let lower = largest_magnitude(&self.values(ends, coefficients, (unknown, order - 1)));
            in_value.max(tail * damping / (lower + typical))
        };
        self.orders.iter().enumerate().map(of_unknown).fold(0.0, f64::max)
    }

    /// By how much an unknown's highest derivative is off just inside the ends, weighted.
    ///
    /// A law such as y″ = sign(y) can switch between the outermost node and the end. No node sees
    /// that, and often none does in a piece of half the length.
    fn defect_at_ends(&self, ends: Ends, coefficients: &[f64], unknown: usize) -> f64 {
        let law = &self.statement.laws[self.leading[unknown]];
        let half = (ends[1] - ends[0]) / 2.0;
        let cannot_switch = law.is_linear && self.statement.sources.is_empty();
        if cannot_switch || half.abs() <= LEAST_CHECKED_LENGTH * ends[0].abs() {
            return 0.0;
        }
        let places = END_CHECKS.map(|check| ends[0] + half * (check.0 + 1.0));
        let read = self.read(law, ends, coefficients, &END_CHECKS.map(|check| check.0));
        let batch = law.evaluate(places.len(), &places, &read);
        let all =
            END_CHECKS.iter().zip(&batch.defects).zip(self.sensitivities(half, unknown, &batch));
        let weighted =
            all.map(|((check, defect), sensitivity)| check.1 * defect.abs() / sensitivity);
        weighted.filter(|defect| defect.is_finite()).fold(0.0, f64::max)
    }

    /// The growth and oscillation of the modes, from the Jacobian's eigenvalues at the nodes.
    pub fn modes(&self, ends: Ends, jacobian: &PieceJacobian) -> Modes {
        let length = ends[1] - ends[0];
        let stride = if self.state.len() > 2 { EIGENVALUE_STRIDE } else { 1 };
        let places = self.places(&ends);
        let slopes = || jacobian.laws.iter().flat_map(|law| law.slopes.chunks(self.terms));
        let is_constant = slopes().all(|slopes| slopes.iter().all(|&slope| slope == slopes[0]));
        let mut modes = Modes::default();
        let mut frequencies = Vec::new();
        let mut from = ends[0];
        for node in (0..if is_constant { 1 } else { self.terms }).step_by(stride) {
            let next = places.get(node + stride).filter(|_| !is_constant);
            let to = next.map_or(ends[1], |next| next.midpoint(places[node]));
            let laws = self.statement.laws.iter().enumerate();
            let slots = laws.flat_map(|(law, form)| form.slots.iter().map(move |slot| (law, slot)));
            let terms = slots.zip(slopes());
            let terms = terms.map(|((law, at), all)| (law, at.unknown, at.orders[0], all[node]));
            let rates = modes::rates(&self.orders, terms).unwrap_or_default();
            modes.growth += rates.iter().map(|rate| rate.re * (to - from)).fold(0.0, f64::max);
            let lasting = rates.iter().filter(|rate| rate.re * length > DECAYED);
            frequencies.push(lasting.map(|rate| (rate.im * length).abs()).fold(0.0, f64::max));
            from = to;
        }
        let fastest = largest_magnitude(&frequencies);
        modes.is_damped = fastest > RADIANS_PER_TERM * self.terms as f64;
        let varies =
            frequencies.iter().any(|frequency| fastest - frequency > SAME_FREQUENCY * fastest);
        modes.may_resonate = modes.is_damped && varies;
        modes
    }
}
