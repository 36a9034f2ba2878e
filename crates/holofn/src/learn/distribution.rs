use std::ops::RangeInclusive;

use holofn_bits::Random;
use holofn_kernels::parallel;

use crate::axis::Axis;
use crate::error::{Result, check_limit, ensure};
use crate::numeric::{multiply, rms};
use crate::{Encoding, Function, Probe, limits};

/// A function that integrates to 1, with the questions of probability.
///
/// Its answers describe the blurred estimate: a step kernel adds λ²/6 to a variance. Noise can
/// take the estimate below zero, so probabilities are clamped, and quantiles and samples ignore
/// those parts.
///
/// ```
/// use holofn::learn::Distribution;
/// use holofn::{Function, Options, Space, Variable};
///
/// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
/// let ramp = Distribution::new(&Function::transform(&space, |p| p[0])?)?;
/// assert!((ramp.mean(0)? - 2.0 / 3.0).abs() < 1e-3);
/// assert!((ramp.quantile(0, 0.25)? - 0.5).abs() < 1e-3);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Distribution {
    density: Function,
}

impl Distribution {
    /// Scales a function so that it integrates to 1.
    pub fn new(function: &Function) -> Result<Self> {
        let (total, space) = (function.integral()?, &function.encoding);
        // The integral averages the noise over the cells.
        let noise = function.noise * space.measure() / space.cells().sqrt();
        ensure!(
            total > noise,
            "there is too little mass here to tell a distribution from the noise"
        );
        Ok(Self { density: function.scale(1.0 / total)? })
    }

    /// The density.
    pub fn density(&self) -> &Function {
        &self.density
    }

    /// The probability of a box, with one range per variable.
    pub fn probability(&self, ranges: &[RangeInclusive<f64>]) -> Result<f64> {
        Ok(self.density.integral_over(ranges)?.clamp(0.0, 1.0))
    }

    /// The distribution of the other variables when one is ignored.
    pub fn marginal(&self, variable: usize) -> Result<Self> {
        Self::new(&self.density.marginal(variable)?)
    }

    /// The distribution of the other variables when one is known: Bayes' rule by binding.
    pub fn condition(&self, variable: usize, value: f64) -> Result<Self> {
        Self::new(&self.density.condition(variable, value)?)
    }

    /// The expected value of `f(x)` for one variable x.
    pub fn expectation(&self, variable: usize, mut f: impl FnMut(f64) -> f64) -> Result<f64> {
        let alone = only(&self.density, variable)?;
        let axis = alone.encoding.axis(0)?;
        let (nodes, mut masses) = axis.quadrature(axis.variable.start, axis.variable.end)?;
        multiply(&mut masses, &alone.evaluate_batch(&nodes)?);
        let total: f64 = masses.iter().sum();
        crate::error::in_range(nodes.iter().zip(masses).map(|(&x, mass)| f(x) * mass / total).sum())
    }

    /// The mean of one variable.
    pub fn mean(&self, variable: usize) -> Result<f64> {
        let start = self.density.encoding.axis(variable)?.variable.start;
        Ok(start + self.expectation(variable, |x| x - start)?)
    }

    /// The variance of one variable.
    pub fn variance(&self, variable: usize) -> Result<f64> {
        Ok(self.central_moment(variable, 2)?.max(0.0))
    }

    /// The expected value of (x − mean)ⁿ for one variable x.
    pub fn central_moment(&self, variable: usize, order: u8) -> Result<f64> {
        let mean = self.mean(variable)?;
        self.expectation(variable, |x| (x - mean).powi(order.into()))
    }

    /// The value of one variable below which lies a share `probability` of the mass.
    pub fn quantile(&self, variable: usize, probability: f64) -> Result<f64> {
        ensure!((0.0..=1.0).contains(&probability), "a probability is 0 to 1, not {probability:?}");
        Ok(Cumulative::new(&only(&self.density, variable)?, 64)?.invert(probability).1)
    }

    /// `count` random points, one after another.
    pub fn sample(&self, count: usize, random: &mut Random) -> Result<Vec<f64>> {
        let arity = self.density.encoding.arity();
        check_limit("sampled coordinates", count.saturating_mul(arity), 8 * limits::GRID_POINTS)?;
        let mut points: Vec<f64> = (0..count * arity).map(|_| random.uniform()).collect();
        let mut rows: Vec<&mut [f64]> = points.chunks_mut(arity).collect();
        place(&self.density, 0, &mut rows)?;
        Ok(points)
    }

    /// The maximum mean discrepancy ‖P − Q‖ under the normalized kernel. Both must have the same
    /// encoding.
    pub fn distance(&self, other: &Self) -> Result<f64> {
        let difference = self.density.combine(1.0, &other.density, -1.0)?;
        if difference.offset == 0.0 {
            return Ok(rms(&difference.vector));
        }
        Ok(difference.inner(&difference)?.max(0.0).sqrt())
    }
}

/// Integrates out every variable but one.
fn only(function: &Function, variable: usize) -> Result<Function> {
    function.encoding.axis(variable)?;
    let mut others = (0..function.encoding.arity()).rev().filter(|&other| other != variable);
    others.try_fold(function.clone(), |rest, other| rest.marginal(other))
}

/// Turns the uniform numbers in `rows` into coordinates, from `column` on: the first from its
/// marginal, and the others given the panel that it fell in.
fn place(function: &Function, column: usize, rows: &mut [&mut [f64]]) -> Result<()> {
    let is_last = function.encoding.arity() == 1;
    let cumulative = Cumulative::new(&only(function, 0)?, if is_last { 64 } else { 4 })?;
    let mut by_panel: Vec<Vec<&mut [f64]>> = cumulative.panels.iter().map(|_| Vec::new()).collect();
    for (index, row) in rows.iter_mut().enumerate() {
        parallel::checkpoint_every(index, 1 << 12);
        let panel;
        (panel, row[column]) = cumulative.invert(row[column]);
        if !is_last {
            by_panel[panel].push(row);
        }
    }
    for (rows, &(start, end)) in by_panel.iter_mut().zip(&cumulative.panels) {
        if !rows.is_empty() {
            place(&function.eliminate(0, Probe::Integral(start, end))?, column + 1, rows)?;
        }
    }
    Ok(())
}

/// The mass of a function of one variable up to the end of each of many short panels.
struct Cumulative {
    panels: Vec<(f64, f64)>,
    totals: Vec<f64>,
}

impl Cumulative {
    fn new(function: &Function, per_cell: usize) -> Result<Self> {
        let panels = panels(function.encoding.axis(0)?, per_cell);
        let middles: Vec<f64> =
            panels.iter().map(|(start, end)| start + (end - start) / 2.0).collect();
        let mut masses = function.evaluate_batch(&middles)?;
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
        Ok(Self { totals: running.collect(), panels })
    }

    /// The panel and the point at which the given share of the mass is reached.
    fn invert(&self, share: f64) -> (usize, f64) {
        let last = self.totals.len() - 1;
        let wanted = share * self.totals[last];
        let panel = self.totals.partition_point(|&total| total < wanted || total == 0.0).min(last);
        let before = if panel > 0 { self.totals[panel - 1] } else { 0.0 };
        let (start, end) = self.panels[panel];
        (
            panel,
            (start + (end - start) * ((wanted - before) / (self.totals[panel] - before)).max(0.0))
                .min(end),
        )
    }
}

fn panels(axis: &Axis, per_cell: usize) -> Vec<(f64, f64)> {
    if axis.is_set() {
        return axis.variable.grid(0).into_iter().map(|index| (index, index)).collect();
    }
    let count = (axis.variable.cells().unwrap_or(1.0).max(8.0) as usize * per_cell).min(1 << 18);
    axis.variable.grid(count + 1).windows(2).map(|ends| (ends[0], ends[1])).collect()
}
