//! What the symbol of a partial differential equation says: whether the problem is well posed, and
//! how fast its modes grow.
//!
//! Least squares cannot tell. Polynomials continue the given data analytically, so they "solve" a
//! problem without an inflow condition, and at any resolution alike. Instead the coefficients are
//! frozen at a point, and each derivative along the other variables becomes a factor. The rates
//! that are left along one variable are those of Kreiss and Lorenz's *Initial-Boundary Value
//! Problems and the Navier-Stokes Equations*: each mode that decays away from a side needs a
//! condition there.

use num_complex::Complex64;

use super::lopatinski::{modes_fixed, real_terms};
use crate::Variable;
use crate::error::Result;
use crate::formula::{AXES, Place};
use crate::solve::series::{Partition, Point, Series, points};
use crate::solve::statement::{Form, Reading, Statement};
use crate::solve::{modes, refusal};

/// Where the coefficients are frozen, as shares of each range. They avoid ends and symmetries.
const SHARES: [f64; 5] = [0.03, 0.27, 0.52, 0.74, 0.97];
/// At a wave of this many radians over the domain, the principal part outweighs all other terms.
const HIGH_FREQUENCY: f64 = 1e6;
/// The radians over the domain at which growth is looked for. The last two show whether it is
/// bounded.
const FREQUENCIES: [f64; 9] = [0.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 1e4, 1e5];
/// A real part below this share of its rate is rounding.
const NEUTRAL: f64 = 1e-6;
/// A rate at a side is singular, and ignored, if it is `DEGENERATE` times those a share `INSIDE` of
/// the domain further in.
const DEGENERATE: f64 = 1e3;
const INSIDE: f64 = 0.01;
/// Growth has no bound if its rate rises by this factor between the last two `FREQUENCIES`.
const UNBOUNDED_RATIO: f64 = 2.0;

/// The time-like variable, whose conditions all lie at one end, and the direction away from it.
pub(super) fn time_of(statement: &Statement) -> Option<(usize, f64)> {
    let arity = statement.variables.len();
    let is_time = |&(axis, direction): &(usize, f64)| {
        let variable = &statement.variables[axis];
        let origin = Place::at(if direction > 0.0 { variable.start } else { variable.end });
        let lies_at = |form: &Form, at: Place| form.places(axis).iter().all(|&place| place == at);
        let initial = statement.conditions.iter().filter(|form| lies_at(form, origin)).count();
        let forms = || statement.laws.iter().chain(&statement.conditions);
        let moving = forms().filter(|form| lies_at(form, Place::Own)).count();
        initial + moving == forms().count() && initial >= statement.order(axis).max(1)
    };
    let axes = |direction: f64| (0..arity).rev().map(move |axis| (axis, direction));
    axes(1.0).chain(axes(-1.0)).find(is_time).filter(|_| arity > 1 && statement.data.is_none())
}

/// The laws, linearized about a solution on one box.
pub(super) struct Symbol<'a> {
    statement: &'a Statement,
    solution: &'a Series,
    time: Option<(usize, f64)>,
    /// Where the coefficients are frozen.
    grids: Vec<Vec<f64>>,
}

impl<'a> Symbol<'a> {
    /// It is `None` in one variable, and with data, which can stand in for conditions.
    pub fn new(statement: &'a Statement, solution: &'a Series) -> Option<Self> {
        let along = |Partition { edges, .. }: &Partition| {
            SHARES.map(|share| edges[0] + share * (edges[edges.len() - 1] - edges[0])).to_vec()
        };
        let grids: Vec<Vec<f64>> = solution.partitions.iter().map(along).collect();
        let applies = grids.len() > 1 && statement.data.is_none();
        applies.then(|| Self { statement, solution, time: time_of(statement), grids })
    }

    fn frozen_at(&self, point: &Point) -> Vec<Vec<Reading>> {
        self.statement.laws.iter().map(|law| law.linearize(self.solution, point).readings).collect()
    }

    /// The rates along one `axis`, with each other derivative replaced by its entry in `factors`.
    /// Each comes twice, since the complex system is solved as a real one of twice the size.
    fn rates(&self, laws: &[Vec<Reading>], axis: usize, factors: &[Complex64]) -> Vec<Complex64> {
        let mut factors = factors.to_vec();
        factors[axis] = Complex64::ONE;
        let coefficients =
            real_terms(laws, &factors).map(|(i, j, by, value)| (i, j, by[axis], value));
        let orders: Vec<_> = self.statement.orders.iter().flat_map(|by| [by[axis]; 2]).collect();
        modes::rates(&orders, coefficients).unwrap_or_default()
    }

    /// The factors ik of waves that turn by this many `radians` over the range of each variable.
    fn waves(&self, radians: f64) -> Vec<Complex64> {
        let wave = |along: &Variable| Complex64::new(0.0, radians / along.measure());
        self.statement.variables.iter().map(wave).collect()
    }

    /// The radians per unit of the fastest wave that a steady equation has along one variable.
    pub fn wavenumber(&self, axis: usize) -> f64 {
        let at = |point| self.rates(&self.frozen_at(&point), axis, &self.waves(0.0));
        let rates = points(&self.grids).into_iter().filter(|_| self.time.is_none()).flat_map(at);
        rates.filter(|rate| rate.re.abs() < rate.im).map(|rate| rate.im).fold(0.0, f64::max)
    }

    /// The factors at which only the terms of highest order count along a side.
    fn fast_waves(&self) -> Vec<Complex64> {
        let Some((time, direction)) = self.time else { return self.waves(HIGH_FREQUENCY) };
        let mut factors = self.waves(0.0);
        let span = self.statement.variables[time].measure();
        factors[time] = (direction * HIGH_FREQUENCY.powi(2) / span).into();
        factors
    }

    /// The rates that decay from a `point` of a side in the direction `inward`, each twice.
    fn decaying(&self, point: Point, axis: usize, inward: f64) -> Vec<Complex64> {
        let [mut here, inside] = [0.0, inward * INSIDE].map(|step| {
            let mut point = point;
            point[axis] += step;
            self.rates(&self.frozen_at(&point), axis, &self.fast_waves())
        });
        let bound = DEGENERATE * inside.iter().map(Complex64::l1_norm).fold(0.0, f64::max);
        let decays = |rate: Complex64| -rate.re > (NEUTRAL * rate.l1_norm()).max(1.0);
        here.retain(|rate| rate.l1_norm() < bound && decays(rate * inward));
        here
    }

    /// The most modes that decay from any point of the side at `end`, and how many of them the
    /// `conditions` fix. A condition that also reads elsewhere is assumed to fix one.
    fn modes_at(&self, axis: usize, end: f64, inward: f64, conditions: &[&Form]) -> (usize, usize) {
        let mut grids = self.grids.clone();
        grids[axis] = vec![end];
        let sides = points(&grids).into_iter().map(|at| (self.decaying(at, axis, inward), at));
        let Some((rates, point)) = sides.max_by_key(|side| side.0.len()) else { return (0, 0) };
        let here = conditions.iter().filter(|form| form.places(axis).contains(&Place::at(end)));
        let readings = here.map(|form| form.linearize(self.solution, &point).readings);
        let (local, others): (Vec<_>, Vec<_>) =
            readings.partition(|readings| readings.iter().all(|read| read.place == point));
        let fixed = modes_fixed(&self.frozen_at(&point), &local, &rates, self.fast_waves(), axis);
        (rates.len() / 2, fixed + others.len())
    }

    /// Refuses a problem in which a side lacks a condition that it needs.
    pub fn check_sides(&self) -> Result<()> {
        let Statement { variables, conditions, .. } = self.statement;
        let is_space = |axis: usize| self.statement.is_local() && self.time.unzip().0 != Some(axis);
        for (axis, variable) in variables.iter().enumerate().filter(|pair| is_space(pair.0)) {
            let mut across = Vec::from_iter(conditions);
            across
                .retain(|at| at.pinned[axis].is_some() && at.pinned.iter().flatten().count() == 1);
            let mut spare = across.len();
            for (end, inward) in [(variable.start, 1.0), (variable.end, -1.0)] {
                let (needed, fixed) =
                    self.modes_at(axis, end, inward * variable.measure(), &across);
                if fixed.min(spare) < needed {
                    return Err(refusal::no_inflow(&variable.name, end, needed, fixed.min(spare)));
                }
                spare -= needed;
            }
        }
        Ok(())
    }

    /// Refuses two conditions whose values differ by more than a `gap` where their sides meet.
    pub fn check_corners(&self, gap: f64) -> Result<()> {
        let value = |form: &Form, point: &Point| {
            let linear = form.linearize(self.solution, point);
            let [read] = &linear.readings[..] else { return None };
            let is_value = form.is_linear && read.orders == [0; AXES] && read.place == *point;
            is_value.then_some((read.unknown, read.value - linear.defect / read.slope))
        };
        let conditions = &self.statement.conditions;
        let pairs = conditions.iter().flat_map(|a| conditions.iter().map(move |b| (a, b)));
        for (a, b) in pairs.filter(|(a, b)| a.pinned != b.pinned) {
            for point in points(&a.narrowed(&b.narrowed(&self.grids))) {
                let both = value(a, &point).zip(value(b, &point)).filter(|(a, b)| a.0 == b.0);
                let jump = both.map_or(0.0, |(a, b)| (a.1 - b.1).abs());
                if jump > gap {
                    return Err(refusal::corner(&self.statement.variables, &point, jump));
                }
            }
        }
        Ok(())
    }

    /// The fastest growth in time. It refuses a problem whose growth has no bound.
    pub fn growth_rate(&self) -> Result<f64> {
        let Some((time, direction)) = self.time else { return Ok(0.0) };
        let variables = &self.statement.variables;
        let growth = |laws: &[Vec<Reading>], factors: &[Complex64]| {
            let mut rates = self.rates(laws, time, factors);
            rates.retain(|rate| rate.re.abs() > NEUTRAL * rate.im.abs());
            rates.iter().map(|rate| direction * rate.re).fold(0.0, f64::max)
        };
        let mut all: Vec<_> = points(&self.grids).iter().map(|at| self.frozen_at(at)).collect();
        all.dedup_by_key(|laws| laws.iter().flatten().map(|read| read.slope).collect::<Vec<_>>());
        let mut fastest = 0f64;
        for laws in all {
            let [usual @ .., high, higher] = FREQUENCIES.map(|k| growth(&laws, &self.waves(k)));
            let is_unbounded =
                higher > UNBOUNDED_RATIO * high && high * variables[time].measure() > 1.0;
            if is_unbounded && self.statement.is_local() {
                return Err(refusal::not_well_posed(&variables[time].name));
            }
            fastest = usual.into_iter().fold(fastest, f64::max);
        }
        // A Robin condition of the wrong sign makes a mode grow that is confined to its side.
        for form in &self.statement.conditions {
            let point = points(&form.narrowed(&self.grids))[0];
            let mut readings = form.linearize(self.solution, &point).readings;
            readings.sort_by_key(|read| read.orders);
            let [value, slope] = &readings[..] else { continue };
            let is_normal = |axis: usize| slope.orders[axis] == value.orders[axis] + 1;
            for axis in (0..variables.len()).filter(|&axis| axis != time && is_normal(axis)) {
                let mut factors = self.waves(0.0);
                factors[axis] = (-value.slope / slope.slope).into();
                if (factors[axis].re < 0.0) == (point[axis] == variables[axis].start) {
                    fastest = fastest.max(growth(&self.frozen_at(&point), &factors));
                }
            }
        }
        Ok(fastest)
    }
}
