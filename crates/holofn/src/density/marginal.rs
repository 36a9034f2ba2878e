//! The distribution of one variable as masses at the nodes of a quadrature.

use super::circle::{circular_mean, wrapped};
use crate::error::{Result, in_range};
use crate::numeric::{largest_magnitude, multiply};
use crate::{Function, Variable};

/// Heights below this share of the largest are the rounding of a vector's sums.
const ROUNDING: f64 = 1e-14;
/// A dip below zero of less than this share of the largest height is rounding, and not noise.
const ROUNDING_DIP: f64 = 1e-10;
/// If the deepest negative height is only rounding error, heights up to this multiple of it are
/// taken for rounding error too.
const DIP_MARGIN: f64 = 4.0;
/// The deepest dip of noise in an empty stretch is about this many standard deviations.
const DEEPEST_DIP: f64 = 2.0;

/// A function of one variable as a density by u, the coordinate in which its cells are even.
pub(super) struct Heights {
    pub(super) places: Vec<f64>,
    /// The heights, with rounding errors set to zero. Far out on a scale, a factor of x² would make
    /// those outweigh all the rest.
    pub(super) values: Vec<f64>,
    /// The standard deviation of the random noise in each height.
    noise: Vec<f64>,
}

impl Heights {
    /// The `nodes` are in u.
    pub(super) fn new(function: &Function, nodes: &[f64]) -> Result<Self> {
        let variable = &function.encoding.variables()[0];
        let places: Vec<f64> = nodes.iter().map(|&u| variable.invert_scale(u)).collect();
        let stretches: Vec<f64> = places.iter().map(|&x| 1.0 / variable.scale().slope(x)).collect();
        // Rounding and noise are uniform in the values that the vector holds, which for a density
        // are per unit of u.
        let mut values = function.evaluate_batch(&places)?;
        if variable.is_of_density {
            multiply(&mut values, &stretches);
        }
        let largest = largest_magnitude(&values);
        let dip = -values.iter().copied().fold(0.0, f64::min);
        let rounding = if dip < ROUNDING_DIP * largest { DIP_MARGIN * dip } else { 0.0 };
        let floor = rounding.max(ROUNDING * largest);
        values.iter_mut().filter(|value| value.abs() <= floor).for_each(|value| *value = 0.0);
        // `function.noise` includes the error of its stairs, which moves no mass far. Only the
        // random part matters here, and the dip below zero bounds that.
        let level = if rounding > 0.0 { 0.0 } else { function.noise.min(dip / DEEPEST_DIP) };
        let mut noise: Vec<f64> = values.iter().map(|value| level.max(-value)).collect();
        if !variable.is_of_density {
            multiply(&mut values, &stretches);
            multiply(&mut noise, &stretches);
        }
        Ok(Self { places, values, noise })
    }
}

pub(super) struct Marginal {
    pub(super) variable: Variable,
    places: Vec<f64>,
    masses: Vec<f64>,
    /// The standard deviation that each node adds to a sum of masses. Noise is shared over a cell.
    noise: Vec<f64>,
    total: f64,
}

impl Marginal {
    /// For a function of one variable.
    pub(super) fn new(function: &Function) -> Result<Self> {
        let axis = function.encoding.axis(0)?;
        let (nodes, mut masses) = axis.quadrature(axis.variable.start, axis.variable.end)?;
        let Heights { places, values, mut noise } = Heights::new(function, &nodes)?;
        let cell = if axis.is_set() { 1.0 } else { axis.length_scale };
        noise.iter_mut().zip(&masses).for_each(|(noise, width)| *noise *= (width * cell).sqrt());
        multiply(&mut masses, &values);
        let variable = function.encoding.variables()[0].clone();
        Ok(Self { variable, places, total: masses.iter().sum(), masses, noise })
    }

    fn nodes(&self) -> impl Iterator<Item = (f64, f64)> {
        self.places.iter().copied().zip(self.masses.iter().copied()).filter(|node| node.1 != 0.0)
    }

    pub(super) fn expectation(&self, mut f: impl FnMut(f64) -> f64) -> Result<f64> {
        in_range(self.nodes().map(|(x, mass)| f(x) * (mass / self.total)).sum())
    }

    /// The standard deviation that noise gives to the integral of `f` against the function.
    pub(super) fn noise_in(&self, f: impl Fn(f64) -> f64) -> f64 {
        let noisy = self.places.iter().zip(&self.noise).filter(|node| *node.1 > 0.0);
        noisy.fold(0.0, |sum, (&x, noise)| sum.hypot(f(x) * noise))
    }

    /// The mean direction and the length of the mean resultant, if the variable is periodic.
    pub(super) fn direction(&self) -> Option<(f64, f64)> {
        let Variable { start, periodic, .. } = self.variable;
        let nodes = self.nodes().map(|(x, mass)| (x - start, mass));
        let (turn, length) = periodic.then(|| circular_mean(nodes, self.variable.measure()))?;
        Some((self.variable.wrap(start + turn), length))
    }

    pub(super) fn mean(&self) -> Result<f64> {
        if let Some((mean, _)) = self.direction() {
            return Ok(mean);
        }
        // Measuring from the far end of a long tail would lose digits to cancellation.
        let origin = match self.variable.is_scaled() {
            true => self.variable.scale().centre_and_width().0,
            false => self.variable.start,
        };
        Ok(origin + self.expectation(|x| x - origin)?)
    }

    /// The function (x − mean)ⁿ.
    pub(super) fn power_of_deviation(&self, order: u8) -> Result<impl Fn(f64) -> f64 + use<>> {
        let mean = self.mean()?;
        let period = self.variable.periodic.then(|| self.variable.measure());
        let deviation = move |x: f64| period.map_or(x - mean, |period| wrapped(x - mean, period));
        Ok(move |x: f64| deviation(x).powi(order.into()))
    }
}
