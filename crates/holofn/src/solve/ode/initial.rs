//! Initial conditions, and the state that they fix.

use holofn_dense::Lu;

use super::piece::Ode;
use crate::formula::{AXES, Orders, Place};
use crate::numeric::largest_magnitude;
use crate::solve::newton::{self, Discretization, Effort, finite};
use crate::solve::series::{Point, Series};
use crate::solve::statement::{Field, Form};
use crate::solve::verify::{Noise, PERTURBATIONS};

pub(super) struct Start {
    pub origin: f64,
    pub state: Vec<f64>,
    /// For each perturbation, what the rounding of the conditions does to the state.
    pub rounding: [Vec<f64>; PERTURBATIONS],
    /// Whether the equation is singular at the origin.
    pub is_singular: bool,
}

impl Start {
    /// It is `None` unless the `conditions` all lie at one place, and fix the state there.
    pub fn find(ode: &Ode, conditions: &[&Form], guesses: &[Series]) -> Option<Self> {
        let start = ode.statement.variables[0].start;
        let origin = conditions.first().map_or(Some(start), |first| first.pinned[0])?;
        let is_initial = |form: &&Form| {
            let in_state = form.slots.iter().all(|slot| slot.orders[0] < ode.orders[slot.unknown]);
            in_state && form.places(0).iter().all(|&place| place == Place::at(origin))
        };
        conditions.iter().all(is_initial).then_some(())?;
        let point = [origin; AXES + 1];
        let problem = Conditions { ode, conditions, point };
        let (state, jacobian) = guesses.iter().find_map(|guess| {
            // From zero, linear conditions come out exact.
            let share = f64::from(!problem.is_linear());
            let state = ode.state.iter().map(|&(j, k)| share * guess.read(j, &[k; AXES], &point));
            newton::solve(&problem, state.collect(), Effort::HIGH)
        })?;
        let mut noise = Noise::new();
        let magnitude = |form: &&Form| form.linearize(&(ode, &state[..]), &point).magnitude;
        let magnitudes: Vec<f64> = conditions.iter().map(magnitude).collect();
        let rounding =
            std::array::from_fn(|pattern| jacobian.solve(&noise.of(pattern, &magnitudes)));
        let is_singular = ode.statement.is_singular_at(&(ode, &state[..]), origin);
        Some(Self { origin, state, rounding, is_singular })
    }
}

/// Reads derivatives from a state. The highest ones, which it does not hold, are taken as 1.
impl Field for (&Ode<'_>, &[f64]) {
    fn read(&self, unknown: usize, orders: &Orders, _: &Point) -> f64 {
        let (ode, state) = *self;
        if orders[0] < ode.orders[unknown] { state[ode.first(unknown) + orders[0]] } else { 1.0 }
    }
}

struct Conditions<'a> {
    ode: &'a Ode<'a>,
    conditions: &'a [&'a Form],
    point: Point,
}

impl Discretization for Conditions<'_> {
    type Jacobian = Lu;

    fn is_linear(&self) -> bool {
        self.conditions.iter().all(|form| form.is_linear)
    }

    fn defect(&self, state: &[f64]) -> Option<Vec<f64>> {
        self.linearize(state).map(|(_, defect)| defect)
    }

    fn linearize(&self, state: &[f64]) -> Option<(Lu, Vec<f64>)> {
        let mut rows = vec![0.0; state.len() * state.len()];
        let mut defect = Vec::new();
        for (row, condition) in rows.chunks_mut(state.len().max(1)).zip(self.conditions) {
            let linear = condition.linearize(&(self.ode, state), &self.point);
            for read in linear.readings {
                row[self.ode.first(read.unknown) + read.orders[0]] += read.slope;
            }
            defect.push(linear.defect);
        }
        Some((Lu::new(&finite(rows)?, state.len()), finite(defect)?))
    }

    fn solve(&self, jacobian: &Lu, defect: &[f64]) -> Vec<f64> {
        jacobian.solve(defect)
    }

    fn sizes(&self, state: &[f64]) -> Vec<f64> {
        vec![largest_magnitude(state)]
    }
}
