//! What an approximation is fitted to and checked against: a formula or a table.

use crate::error::{Result, ensure};
use crate::numeric::{largest_magnitude, rms, spaced};
use crate::recipe::Variable;
use crate::transform::Function;

/// A formula is checked at no fewer points than this. It is prime, so they meet no node of a fit.
const LEAST_CHECKS: usize = 32_749;
/// The fewest samples for a transform. It is the next lower prime, so the checks fall between them.
const LEAST_SAMPLES: usize = 32_719;
/// A smooth fit to a table must be confirmed by this many rows that it has not seen.
const LEAST_HELD_OUT: usize = 8;
/// Even a short piece between two breaks is sampled in this many intervals.
const LEAST_INTERVALS: usize = 24;
/// Samples stay this share of a piece away from a break, so that each sees one side of a jump.
const BREAK_GAP: f64 = 1e-13;
/// A formula is sampled this often in each cell for a transform, and for a check.
const SAMPLES_PER_CELL: usize = 4;
const CHECKS_PER_CELL: usize = 3;
/// The search for the peak of the error zooms in this many times, with this many points each time.
const ZOOMS: usize = 3;
const ZOOM_POINTS: usize = 64;
/// Each zoom narrows the search by this factor, to about the spacing of the points before.
const ZOOM_FACTOR: f64 = 30.0;

/// Ascending points, and the values there.
pub(super) type Samples = (Vec<f64>, Vec<f64>);

/// How far a function is from its target, relative to the target's largest value.
#[derive(Clone, Copy)]
pub(super) struct Misfit {
    pub(super) largest: f64,
    pub(super) rms: f64,
    /// Where the largest is.
    pub(super) place: f64,
}

impl Misfit {
    /// Takes the largest error and its place from `other` if that is worse, and keeps the RMS.
    fn or_worse(self, other: Self) -> Self {
        if other.largest > self.largest { Self { rms: self.rms, ..other } } else { self }
    }
}

pub(super) trait Target {
    /// About `count` samples to fit, if there are enough to leave others for the check.
    fn to_fit(&mut self, count: usize) -> Result<Option<Samples>>;
    /// Samples dense enough to interpolate linearly, for a transform on this many cells.
    fn to_transform(&mut self, cells: f64) -> Result<Samples>;
    fn misfit(&mut self, function: &Function) -> Result<Misfit>;
}

fn compare(function: &Function, (points, values): &Samples, size: f64) -> Result<Misfit> {
    let mut errors = function.evaluate_batch(points)?;
    let size = size.max(f64::MIN_POSITIVE);
    errors.iter_mut().zip(values).for_each(|(error, value)| *error = (*error - value).abs() / size);
    let largest = largest_magnitude(&errors);
    let worst = errors.iter().position(|&error| error == largest).unwrap_or(0);
    Ok(Misfit { largest, rms: rms(&errors), place: points[worst] })
}

pub(super) struct Formula<'a, F> {
    pub(super) variable: &'a Variable,
    pub(super) values_at: F,
}

impl<F: FnMut(&[f64]) -> Result<Vec<f64>>> Formula<'_, F> {
    /// About `count` even points. Each piece has its own ends, and stops just short of a break.
    fn even(&mut self, count: usize) -> Result<Samples> {
        let variable = self.variable;
        let mut points = Vec::new();
        for ends in variable.edges().windows(2) {
            let share = count as f64 * (ends[1] - ends[0]) / variable.measure();
            let intervals = (share as usize).max(LEAST_INTERVALS);
            // The value at a break belongs to one side only, so no sample is taken on it.
            let inside = |x: f64, toward: f64| {
                if variable.breaks.contains(&x) { x + BREAK_GAP * (toward - x) } else { x }
            };
            let start = inside(ends[0], ends[1]);
            let end = inside(ends[1], ends[0]);
            let start =
                if ends[0] == variable.start { start } else { start.max(ends[0].next_up()) };
            let end = if ends[1] == variable.end { end } else { end.min(ends[1].next_down()) };
            points.extend((0..=intervals).map(|index| spaced(start, end, index, intervals + 1)));
        }
        self.at(points)
    }

    /// Leaves out an end at which the formula has no value, as sin(x)/x has none at 0.
    fn at(&mut self, points: Vec<f64>) -> Result<Samples> {
        let values = (self.values_at)(&points)?;
        let variable = self.variable;
        let mut samples = Samples::default();
        for (x, value) in points.into_iter().zip(values) {
            if !(value.is_nan() && (x == variable.start || x == variable.end)) {
                ensure!(value.is_finite(), "the function is {value} at {} = {x:?}", variable.name);
                samples.extend([(x, value)]);
            }
        }
        Ok(samples)
    }
}

impl<F: FnMut(&[f64]) -> Result<Vec<f64>>> Target for Formula<'_, F> {
    fn to_fit(&mut self, count: usize) -> Result<Option<Samples>> {
        self.even(count).map(Some)
    }

    fn to_transform(&mut self, cells: f64) -> Result<Samples> {
        self.even((SAMPLES_PER_CELL * cells as usize).max(LEAST_SAMPLES))
    }

    fn misfit(&mut self, function: &Function) -> Result<Misfit> {
        let count = LEAST_CHECKS.max(CHECKS_PER_CELL * function.encoding.cells() as usize + 1);
        let samples = self.even(count)?;
        let size = largest_magnitude(&samples.1);
        let mut misfit = compare(function, &samples, size)?;
        // The error peaks at a kink, which may lie between two points.
        let mut reach = self.variable.measure() / count as f64;
        for _ in 0..ZOOMS {
            let start = (misfit.place - reach).max(self.variable.start);
            let end = (misfit.place + reach).min(self.variable.end);
            let points = (0..ZOOM_POINTS).map(|index| spaced(start, end, index, ZOOM_POINTS));
            let near = self.at(points.filter(|x| !self.variable.breaks.contains(x)).collect())?;
            if !near.0.is_empty() {
                misfit = misfit.or_worse(compare(function, &near, size)?);
            }
            reach /= ZOOM_FACTOR;
        }
        Ok(misfit)
    }
}

pub(super) struct Table(pub(super) Samples);

impl Target for Table {
    fn to_fit(&mut self, count: usize) -> Result<Option<Samples>> {
        let (points, values) = &self.0;
        let last = points.len() - 1;
        let count = count.min(last / 2);
        let pick = |index: usize| (points[index * last / count], values[index * last / count]);
        Ok((count >= LEAST_HELD_OUT).then(|| (0..=count).map(pick).unzip()))
    }

    fn to_transform(&mut self, _cells: f64) -> Result<Samples> {
        Ok(self.0.clone())
    }

    fn misfit(&mut self, function: &Function) -> Result<Misfit> {
        let (points, values) = &self.0;
        let size = largest_magnitude(values);
        let at_rows = compare(function, &self.0, size)?;
        // Between two rows, a fit may bend as far from their line as the rows nearby differ.
        let middles: Vec<f64> = points.windows(2).map(|x| x[0] + (x[1] - x[0]) / 2.0).collect();
        let mut allowed = function.evaluate_batch(&middles)?;
        for (left, value) in allowed.iter_mut().enumerate() {
            let nearby = values[left.saturating_sub(1)..values.len().min(left + 3)].windows(2);
            let slack = nearby.map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max);
            let line = values[left] / 2.0 + values[left + 1] / 2.0;
            *value = value.clamp(line - slack, line + slack);
        }
        if middles.is_empty() {
            return Ok(at_rows);
        }
        Ok(at_rows.or_worse(compare(function, &(middles, allowed), size)?))
    }
}
