//! The distribution function of one variable.

use super::marginal::Heights;
use crate::axis::Axis;
use crate::{Function, Result, Variable};

/// The mass of a function of one variable up to the end of each of many short panels.
pub(super) struct Cumulative {
    variable: Variable,
    /// Their ends, in u.
    pub(super) panels: Vec<(f64, f64)>,
    totals: Vec<f64>,
}

impl Cumulative {
    pub(super) fn new(function: &Function, per_cell: usize) -> Result<Self> {
        let panels = panels(function.encoding.axis(0)?, per_cell);
        let middles: Vec<f64> =
            panels.iter().map(|(start, end)| start + (end - start) / 2.0).collect();
        let mut masses = Heights::new(function, &middles)?.values;
        let signed: f64 = masses.iter().sum();
        // Clipping noise at zero would give empty stretches some mass. Lowering everything until
        // the clipped mass is the true one takes most of that back.
        let (mut low, mut high) = (0.0, crate::numeric::largest_magnitude(&masses));
        for _ in 0..if signed > 0.0 && masses.iter().any(|&mass| mass < 0.0) { 40 } else { 0 } {
            let level = (low + high) / 2.0;
            let kept: f64 = masses.iter().map(|mass| (mass - level).max(0.0)).sum();
            (low, high) = if kept > signed { (level, high) } else { (low, level) };
        }
        masses.iter_mut().for_each(|mass| *mass = (*mass - low).max(0.0));
        if masses.iter().all(|&mass| mass == 0.0) {
            masses.fill(1.0);
        }
        let mut total = 0.0;
        let running = masses.iter().zip(&panels).map(|(mass, (start, end))| {
            total += mass * if start == end { 1.0 } else { end - start };
            total
        });
        Ok(Self {
            totals: running.collect(),
            panels,
            variable: function.encoding.variables()[0].clone(),
        })
    }

    pub(super) fn ends(&self, panel: usize) -> (f64, f64) {
        let (start, end) = self.panels[panel];
        (self.variable.to_uneven(start), self.variable.to_uneven(end))
    }

    /// The share of an interval's mass that lies below `x`.
    pub(super) fn below(&self, x: f64) -> f64 {
        let u = self.variable.scale().apply(x.clamp(self.variable.start, self.variable.end));
        let last = self.totals.len() - 1;
        let panel = self.panels.partition_point(|&(_, end)| end < u).min(last);
        let (before, (start, end)) = (self.before(panel), self.panels[panel]);
        (before + (self.totals[panel] - before) * (u - start) / (end - start)) / self.totals[last]
    }

    fn before(&self, panel: usize) -> f64 {
        if panel > 0 { self.totals[panel - 1] } else { 0.0 }
    }

    /// The panel and the point at which the given share of the mass is reached.
    pub(super) fn invert(&self, share: f64) -> (usize, f64) {
        let last = self.totals.len() - 1;
        let wanted = share * self.totals[last];
        let panel = self.totals.partition_point(|&total| total < wanted || total == 0.0).min(last);
        let (before, (start, end)) = (self.before(panel), self.panels[panel]);
        let part = ((wanted - before) / (self.totals[panel] - before)).max(0.0);
        (panel, self.variable.to_uneven((start + (end - start) * part).min(end)))
    }
}

fn panels(axis: &Axis, per_cell: usize) -> Vec<(f64, f64)> {
    if axis.is_set() {
        return axis.variable.grid(0).into_iter().map(|index| (index, index)).collect();
    }
    let count = (axis.variable.cells().unwrap_or(1.0).max(8.0) as usize * per_cell).min(1 << 18);
    axis.variable.grid(count + 1).windows(2).map(|ends| (ends[0], ends[1])).collect()
}
