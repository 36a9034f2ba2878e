use std::sync::Arc;

use holofn_bits::{Aligned, Random};

use super::interface::{Encoding, Engine, Integrand};
use super::plain;
use super::space::Space;
use crate::axis::Table;
use crate::error::{Result, ensure};
use crate::numeric::{for_each_index, scale};

/// No axis has this stream, because axes are numbered from zero.
const MIXTURE_STREAM: u64 = u64::MAX;

/// A [`Space`] in which a share ε of the components are completely random functions. Its kernel,
/// (1 − ε)·k + ε·δ, is strictly positive definite, so distinct measures have distinct transforms.
///
/// ```
/// use holofn::{Encoding, Mixture, Options, Space, Variable};
///
/// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
/// let mixture = Mixture::new(&space, 0.1)?;
/// assert_eq!(mixture.kernel(&[0.5], &[0.5])?, 1.0);
/// assert!((mixture.kernel(&[0.5], &[0.5 + 1e-12])? - 0.9).abs() < 0.02);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Mixture {
    space: Space,
    random_components: Arc<[usize]>,
}

impl Mixture {
    /// Replaces a share `epsilon` of the components, rounded up.
    ///
    /// # Errors
    /// Fails unless `epsilon` is above 0 and leaves at least one component unreplaced.
    pub fn new(space: &Space, epsilon: f64) -> Result<Self> {
        let count = (epsilon * space.dim() as f64).ceil() as usize;
        ensure!(
            (1..space.dim()).contains(&count),
            "epsilon must be above 0 and leave at least one component, but it is {epsilon:?}"
        );
        let order = Random::stream(space.options().seed(), MIXTURE_STREAM).order(space.dim());
        Ok(Self { space: space.clone(), random_components: order[..count].into() })
    }

    /// Whether all variables are sets. Only then does a single point have a measure, so that δ adds
    /// to integrals.
    fn is_finite(&self) -> bool {
        self.space.axes().iter().all(|axis| axis.is_set())
    }

    /// The ratio of this encoding's n to the space's. It is 1 on a finite universe.
    fn shrinkage(&self) -> f64 {
        let kept = 1.0 - self.random_components.len() as f64 / self.dim() as f64;
        if self.is_finite() { 1.0 } else { kept.sqrt() }
    }

    /// Turns a transform in the space into one in this encoding. The random components become zero,
    /// because a random function integrates to zero over an interval.
    fn adapt(&self, mut vector: Aligned<f64>) -> Aligned<f64> {
        scale(&mut vector, 1.0 / self.shrinkage());
        self.random_components.iter().for_each(|&component| vector[component] = 0.0);
        vector
    }

    fn all_points(&self) -> Result<(Vec<f64>, Vec<f64>)> {
        crate::error::check_limit(
            "grid points",
            self.measure() as usize,
            crate::limits::GRID_POINTS,
        )?;
        let sizes: Vec<usize> =
            self.space.variables().iter().map(|set| set.measure() as usize).collect();
        let mut points = Vec::new();
        for_each_index(&sizes, |point| -> Result<()> {
            points.extend(point.iter().map(|&index| index as f64));
            Ok(())
        })?;
        Ok((points, vec![1.0; self.measure() as usize]))
    }
}

impl Encoding for Mixture {
    type Coordinate = f64;

    fn dim(&self) -> usize {
        self.space.dim()
    }

    fn arity(&self) -> usize {
        self.space.arity()
    }

    fn encode_into(&self, point: &[f64], out: &mut [f64]) -> Result<()> {
        self.space.encode_into(point, out)?;
        let mut random = Random::stream(self.space.options().seed(), MIXTURE_STREAM);
        for (&x, variable) in point.iter().zip(self.space.variables()) {
            // The two ends of a period are one point, and so are 0 and −0.
            let x = if variable.periodic && x == variable.end { variable.start } else { x } + 0.0;
            random = Random::stream(random.word(), x.to_bits());
        }
        for &component in self.random_components.iter() {
            out[component] = 1.0 - 2.0 * (random.word() >> 63) as f64;
        }
        Ok(())
    }

    fn normalization(&self, point: &[f64]) -> Result<f64> {
        Ok(self.shrinkage() * self.space.normalization(point)?)
    }

    fn measure(&self) -> f64 {
        self.space.measure()
    }
}

impl Engine<f64> for Mixture {
    fn difference(&self, other: &Self) -> Option<String> {
        let same_epsilon = self.random_components.len() == other.random_components.len();
        self.space.difference(&other.space).or_else(|| (!same_epsilon).then(|| "epsilon".into()))
    }

    fn integrate(&self, f: Integrand<f64>) -> Result<(Aligned<f64>, f64)> {
        if self.is_finite() {
            let (points, weights) = self.all_points()?;
            return plain::integrate(self, &points, &weights, f);
        }
        self.space.integrate(f).map(|(vector, mean)| (self.adapt(vector), mean))
    }

    fn ones(&self) -> Result<Aligned<f64>> {
        if self.is_finite() {
            let (points, weights) = self.all_points()?;
            return plain::sum(self, &points, &weights);
        }
        self.space.ones().map(|vector| self.adapt(vector))
    }

    plain::sums_by_definition!(f64);

    fn noise(&self, vector: &[f64], _: &Table) -> f64 {
        self.space.independent_noise(vector) / self.shrinkage()
    }
}
