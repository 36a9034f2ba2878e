//! Probabilities, moments, quantiles and samples of a density.

use std::ops::RangeInclusive;

use holofn_bits::Random;
use holofn_kernels::parallel;

use super::cumulative::{Cumulative, only};
use super::marginal::Marginal;
use crate::error::{Result, check_len, check_limit, ensure};
use crate::numeric::rms;
use crate::{Encoding, Function, FunctionKind, Probe, Variable, limits};

/// The panels per cell of a distribution function, which is linear within each.
const FINE_PANELS: usize = 64;
/// The panels per cell of a variable that later ones are sampled given. There are few, since each
/// costs a conditional density.
const COARSE_PANELS: usize = 4;

/// A function that integrates to 1, with the questions of probability.
///
/// Its answers describe the blurred estimate: a step kernel adds λ²/6 to a variance. Noise can
/// take the estimate below zero, so probabilities are clamped, and quantiles and samples ignore
/// those parts. [`warning`](Self::warning) says when either spoils an answer.
///
/// ```
/// use holofn::density::Distribution;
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
    ///
    /// # Errors
    /// Fails if the function's integral is not above its noise.
    pub fn new(function: &Function) -> Result<Self> {
        let total = function.integral()?;
        let space = &function.encoding;
        // The integral averages the noise over the cells.
        let extent = |v: &Variable| if v.is_of_density { v.span() } else { v.measure() };
        let noise = function.noise * space.variables().iter().map(extent).product::<f64>()
            / space.cells().sqrt();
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

    /// The density at many points. It is zero outside the domain, unless that is periodic.
    ///
    /// # Errors
    /// Fails if the numbers do not make whole points, or if a coordinate is NaN or is no label of
    /// its set.
    pub fn evaluate_batch(&self, points: &[f64]) -> Result<Vec<f64>> {
        self.density.derivative_batch_or_zero(points, &vec![0; self.density.encoding.arity()])
    }

    /// The probability of a box, with one range per variable. It may reach beyond the domain, and
    /// for a periodic variable it wraps around, so that `23.0..=1.0` is the two hours about
    /// midnight.
    ///
    /// ```
    /// use holofn::density::Distribution;
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let ramp = Distribution::new(&Function::transform(&space, |p| p[0])?)?;
    /// assert!((ramp.probability(&[0.0..=0.5])? - 0.25).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if there is not one range per variable, or if a range holds NaN or is reversed along a
    /// variable that is not periodic.
    pub fn probability(&self, ranges: &[RangeInclusive<f64>]) -> Result<f64> {
        let variables = self.density.encoding.variables();
        check_len("variables", variables.len(), ranges.len())?;
        let ranges: Vec<_> = variables.iter().zip(ranges).map(|(v, range)| v.clip(range)).collect();
        Ok(self.density.integral_over(&ranges)?.clamp(0.0, 1.0))
    }

    /// The distribution of the other variables when one is ignored.
    ///
    /// # Errors
    /// Fails if there is no such variable or it is the only one, or if noise swamps what is left.
    pub fn marginal(&self, variable: usize) -> Result<Self> {
        Self::new(&self.density.marginal(variable)?)
    }

    /// The distribution of the other variables when one is known: Bayes' rule by binding.
    ///
    /// ```
    /// use holofn::density::Density;
    /// use holofn::{Options, Sampling, Space, Variable};
    ///
    /// let axis = |name| Variable::interval(name, 0.0..=10.0).with_length_scale(1.0);
    /// let joint = Options::default().with_sampling(Sampling::Joint);
    /// let mut density = Density::new(&Space::new([axis("x"), axis("y")], joint)?);
    /// density.update(&[3.0, 7.0, 7.0, 3.0])?;
    /// let given_x = density.distribution()?.condition(0, 3.0)?;
    /// assert!((given_x.mean(0)? - 7.0).abs() < 0.2);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if there is no such variable or it is the only one, if `value` is outside its domain,
    /// or if there is too little mass at `value`.
    pub fn condition(&self, variable: usize, value: f64) -> Result<Self> {
        Self::new(&self.density.condition(variable, value)?)
    }

    /// The expected value of `f(x)` for one variable x.
    ///
    /// # Errors
    /// Fails if there is no such variable, or if the result is not finite.
    pub fn expectation(&self, variable: usize, f: impl FnMut(f64) -> f64) -> Result<f64> {
        self.alone(variable)?.expectation(f)
    }

    /// The mean of one variable. For a periodic variable it is the mean direction.
    ///
    /// # Errors
    /// Fails if there is no such variable, or if the mean overflows.
    pub fn mean(&self, variable: usize) -> Result<f64> {
        self.alone(variable)?.mean()
    }

    /// The variance of one variable.
    ///
    /// # Errors
    /// Fails if there is no such variable, or if the variance overflows.
    pub fn variance(&self, variable: usize) -> Result<f64> {
        Ok(self.central_moment(variable, 2)?.max(0.0))
    }

    /// The expected value of (x − mean)ⁿ for one variable x. On a circle, that difference goes the
    /// shorter way around.
    ///
    /// # Errors
    /// Fails if there is no such variable, or if the moment overflows.
    pub fn central_moment(&self, variable: usize, order: u8) -> Result<f64> {
        let alone = self.alone(variable)?;
        alone.expectation(alone.power_of_deviation(order)?)
    }

    pub(super) fn alone(&self, variable: usize) -> Result<Marginal> {
        Marginal::new(&only(&self.density, variable)?)
    }

    /// The middle of one variable's mass. On a circle it is counted from opposite the mean. It
    /// serves the command line, and is not part of the stable interface.
    #[doc(hidden)]
    pub fn median(&self, variable: usize) -> Result<f64> {
        let cumulative = self.cumulative(variable)?;
        let along = &self.density.encoding.variables()[variable];
        let mut before = 0.0;
        if along.periodic {
            before = cumulative.below(along.wrap(self.mean(variable)? + along.measure() / 2.0));
        }
        Ok(cumulative.invert((before + 0.5) % 1.0).1)
    }

    /// The value of one variable below which lies a share `probability` of the mass. On a circle it
    /// is counted from the start of the domain.
    ///
    /// # Errors
    /// Fails if there is no such variable, or if `probability` is not from 0 to 1.
    pub fn quantile(&self, variable: usize, probability: f64) -> Result<f64> {
        Ok(self.quantiles(variable, &[probability])?[0])
    }

    /// [`quantile`](Self::quantile) for several probabilities, in the time of one.
    ///
    /// # Errors
    /// Fails if there is no such variable, or if a probability is not from 0 to 1.
    pub fn quantiles(&self, variable: usize, probabilities: &[f64]) -> Result<Vec<f64>> {
        let cumulative = self.cumulative(variable)?;
        let quantile = |&probability: &f64| {
            ensure!(
                (0.0..=1.0).contains(&probability),
                "a probability is 0 to 1, not {probability:?}"
            );
            Ok(cumulative.invert(probability).1)
        };
        probabilities.iter().map(quantile).collect()
    }

    /// The share of one variable's mass that lies at or below each of the `values`. It is the
    /// inverse of [`quantiles`](Self::quantiles). NaN gives NaN.
    ///
    /// ```
    /// use holofn::density::Distribution;
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let ramp = Distribution::new(&Function::transform(&space, |p| p[0])?)?;
    /// assert!((ramp.cdf(0, &[0.5])?[0] - 0.25).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if there is no such variable.
    pub fn cdf(&self, variable: usize, values: &[f64]) -> Result<Vec<f64>> {
        let cumulative = self.cumulative(variable)?;
        Ok(values.iter().map(|&x| if x.is_nan() { x } else { cumulative.below(x) }).collect())
    }

    /// The value at which the density of one variable is highest.
    ///
    /// # Errors
    /// Fails if there is no such variable.
    pub fn mode(&self, variable: usize) -> Result<f64> {
        Ok(self.cumulative(variable)?.steepest())
    }

    pub(super) fn cumulative(&self, variable: usize) -> Result<Cumulative> {
        Cumulative::new(&only(&self.density, variable)?, FINE_PANELS)
    }

    /// `count` random points, one after another.
    ///
    /// ```
    /// use holofn::density::Distribution;
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let ramp = Distribution::new(&Function::transform(&space, |p| p[0])?)?;
    /// let points = ramp.sample(1000, &mut holofn::bits::Random::new(0))?;
    /// assert!((points.iter().sum::<f64>() / 1000.0 - 2.0 / 3.0).abs() < 0.05);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if the points would have more than 2²⁸ coordinates in all, or do not fit in memory.
    pub fn sample(&self, count: usize, random: &mut Random) -> Result<Vec<f64>> {
        let arity = self.density.encoding.arity();
        check_limit("sampled coordinates", count.saturating_mul(arity), 8 * limits::GRID_POINTS)?;
        holofn_bits::room::check_room(
            count,
            size_of::<&[f64]>() + arity * size_of::<f64>(),
            count,
        )?;
        let mut points: Vec<f64> = (0..count * arity).map(|_| random.uniform()).collect();
        let mut rows: Vec<&mut [f64]> = points.chunks_mut(arity).collect();
        place(&self.density, 0, &mut rows)?;
        Ok(points)
    }

    /// The maximum mean discrepancy ‖P − Q‖ under the normalized kernel. Both must have the same
    /// encoding.
    ///
    /// # Errors
    /// Fails if the encodings differ.
    pub fn distance(&self, other: &Self) -> Result<f64> {
        let difference = self.density.combine(1.0, &other.density, -1.0)?;
        if difference.offset == 0.0 && difference.kind() == FunctionKind::Transform {
            return Ok(rms(&difference.vector));
        }
        Ok(difference.inner(&difference)?.max(0.0).sqrt())
    }
}

/// Inverse transform sampling. Turns the uniform numbers in `rows` into coordinates, from `column`
/// on: the first from its marginal, and the others given the panel that it fell in.
fn place(function: &Function, column: usize, rows: &mut [&mut [f64]]) -> Result<()> {
    let is_last = function.encoding.arity() == 1;
    let per_cell = if is_last { FINE_PANELS } else { COARSE_PANELS };
    let cumulative = Cumulative::new(&only(function, 0)?, per_cell)?;
    let mut by_panel: Vec<Vec<&mut [f64]>> = cumulative.panels.iter().map(|_| Vec::new()).collect();
    for (index, row) in rows.iter_mut().enumerate() {
        parallel::checkpoint_every(index, 1 << 12);
        let panel;
        (panel, row[column]) = cumulative.invert(row[column]);
        if !is_last {
            by_panel[panel].push(row);
        }
    }
    for (panel, rows) in by_panel.iter_mut().enumerate() {
        if !rows.is_empty() {
            let (start, end) = cumulative.ends(panel);
            place(&function.eliminate(0, Probe::Integral(start, end))?, column + 1, rows)?;
        }
    }
    Ok(())
}
