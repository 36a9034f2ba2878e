//! The distribution function of one variable.

use super::marginal::Heights;
use crate::axis::Axis;
use crate::{Encoding, Function, Result, Variable};

/// The halvings that find the level at which the heights are clipped, to 10⁻¹² of the largest.
const BISECTIONS: usize = 40;
/// A variable of fewer cells still gets the panels of this many.
const FEWEST_CELLS: f64 = 8.0;
/// The most panels of one variable, which bounds the time and the memory of a question.
const MAX_PANELS: usize = 1 << 18;

/// The mass of a function of one variable up to the end of each of many short panels.
pub(super) struct Cumulative {
    variable: Variable,
    /// The ends of each panel in u, the coordinate in which cells are even.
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
        // the clipped mass is the true one takes most of that back. This is the projection onto a
        // simplex.
        let mut low = 0.0;
        let mut high = crate::numeric::largest_magnitude(&masses);
        let needs_lowering = signed > 0.0 && masses.iter().any(|&mass| mass < 0.0);
        for _ in 0..if needs_lowering { BISECTIONS } else { 0 } {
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
        (self.variable.invert_scale(start), self.variable.invert_scale(end))
    }

    /// The share of the mass that lies at or below `x`.
    pub(super) fn below(&self, x: f64) -> f64 {
        if self.variable.labels.is_some() {
            let passed = self.panels.partition_point(|&(index, _)| index <= x);
            return self.before(passed) / self.before(self.totals.len());
        }
        let u = self.variable.scale().apply(x.clamp(self.variable.start, self.variable.end));
        let last = self.totals.len() - 1;
        let panel = self.panels.partition_point(|&(_, end)| end < u).min(last);
        let before = self.before(panel);
        let (start, end) = self.panels[panel];
        (before + (self.totals[panel] - before) * (u - start) / (end - start)) / self.totals[last]
    }

    /// The middle of the panel that has the most mass for its width in x. If several neighbours
    /// tie, as on the top of a stair, it is the middle of that run.
    pub(super) fn steepest(&self) -> f64 {
        /// Differences of the totals carry this much rounding.
        const ALIKE: f64 = 1e-9;
        let slope = |panel: usize| {
            let (start, end) = self.ends(panel);
            (self.totals[panel] - self.before(panel)) / if start == end { 1.0 } else { end - start }
        };
        let level = (0..self.totals.len()).map(slope).fold(0.0, f64::max) * (1.0 - ALIKE);
        let first = (0..self.totals.len()).position(|panel| slope(panel) >= level).unwrap_or(0);
        let is_level = |&panel: &usize| self.variable.labels.is_none() && slope(panel) >= level;
        let last = (first..self.totals.len()).take_while(is_level).last().unwrap_or(first);
        self.ends(first).0.midpoint(self.ends(last).1)
    }

    fn before(&self, panel: usize) -> f64 {
        if panel > 0 { self.totals[panel - 1] } else { 0.0 }
    }

    /// The panel and the point at which the given share of the mass is reached.
    pub(super) fn invert(&self, share: f64) -> (usize, f64) {
        let last = self.totals.len() - 1;
        let wanted = share * self.totals[last];
        let panel = self.totals.partition_point(|&total| total < wanted || total == 0.0).min(last);
        let before = self.before(panel);
        let (start, end) = self.panels[panel];
        let part = ((wanted - before) / (self.totals[panel] - before)).max(0.0);
        (panel, self.variable.invert_scale((start + (end - start) * part).min(end)))
    }
}

/// Integrates out every variable but one.
pub(super) fn only(function: &Function, variable: usize) -> Result<Function> {
    function.encoding.axis(variable)?;
    let mut others = (0..function.encoding.arity()).rev().filter(|&other| other != variable);
    others.try_fold(function.clone(), |rest, other| rest.marginal(other))
}

/// The mass below zero along each variable, added up.
pub(super) fn negative_mass(function: &Function) -> Result<f64> {
    /// A kernel is two cells wide, so this many panels to a cell cannot miss one.
    const PER_CELL: usize = 4;
    let along = |variable: usize| -> Result<f64> {
        let marginal = only(function, variable)?;
        let panels = panels(marginal.encoding.axis(0)?, PER_CELL);
        let middles: Vec<f64> = panels.iter().map(|&(start, end)| start.midpoint(end)).collect();
        let heights = Heights::new(&marginal, &middles)?.values;
        let widths = panels.iter().map(|(start, end)| if start == end { 1.0 } else { end - start });
        Ok(heights.iter().zip(widths).map(|(height, width)| (-height).max(0.0) * width).sum())
    };
    (0..function.encoding.arity()).map(along).sum()
}

fn panels(axis: &Axis, per_cell: usize) -> Vec<(f64, f64)> {
    if axis.is_set() {
        return axis.variable.grid(0).into_iter().map(|index| (index, index)).collect();
    }
    let cells = axis.variable.cells().unwrap_or(1.0).max(FEWEST_CELLS);
    let count = (cells as usize * per_cell).min(MAX_PANELS);
    axis.variable.grid(count + 1).windows(2).map(|ends| (ends[0], ends[1])).collect()
}
