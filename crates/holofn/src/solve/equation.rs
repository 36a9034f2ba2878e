use super::Relation;
use crate::error::{Result, check_finite, check_len, ensure};
use crate::numeric::weighted_mean;
use crate::{Function, Options, Shape, Variable};

/// Samples in one variable are averaged down to this many. They are then so close together that
/// curvature between them cannot matter.
const MAX_SAMPLES: usize = 2048;

/// A linear differential, integral or partial differential equation on a box, with its
/// conditions and, if wanted, data.
///
/// ```
/// use holofn::Variable;
/// use holofn::solve::{Equation, Relation, Settings, Term};
///
/// // f″ + 100·f = 0, with f(0) = 1 and f′(0) = 0.
/// let law = Relation::new([Term::derivative(&[2]), Term::value().times(100.0)]);
/// let solution = Equation::new([Variable::interval("x", 0.0..=1.0)], law)
///     .given(Relation::new([Term::value().at(0, 0.0)]).equals(1.0))
///     .given(Relation::new([Term::derivative(&[1]).at(0, 0.0)]))
///     .solve(Settings::default())?;
/// assert!((solution.function.evaluate(&[1.0])? - 10f64.cos()).abs() < 1e-7);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Equation {
    pub(super) variables: Vec<Variable>,
    pub(super) law: Relation,
    pub(super) conditions: Vec<Relation>,
    pub(super) data: Option<Data>,
}

#[derive(Clone, Debug)]
pub(super) struct Data {
    pub(super) points: Vec<f64>,
    pub(super) values: Vec<f64>,
    /// The share of the data that each sample stands for.
    pub(super) shares: Vec<f64>,
    pub(super) weight: f64,
}

/// How an equation is solved. What is not set here is chosen, and refined, by the solver.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Settings {
    pub(super) options: Options,
    pub(super) shape: Shape,
    pub(super) points: Option<usize>,
    pub(super) tolerance: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            options: Options::default(),
            shape: Shape::Smooth(0.3),
            points: None,
            tolerance: None,
        }
    }
}

impl Settings {
    /// Sets the dimension, seed and sampling.
    pub fn with_options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Sets the shape of all variables. It is smooth, of width 0.3, by default.
    pub fn with_shape(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// Fixes the number of collocation points, over all variables together.
    pub fn with_points(self, points: usize) -> Self {
        Self { points: Some(points), ..self }
    }

    /// Sets the largest error to accept, relative to the solution's largest value.
    ///
    /// By default it is 1e-7. It is 1e-4 when a length scale or the points are fixed, 1e-3 in
    /// several variables or with data, and 0.05 for the step shape.
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }
}

/// A solved equation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The solution, an ordinary transformed function.
    pub function: Function,
    /// How good it is.
    pub report: Report,
}

/// The evidence for a [`Solution`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The root mean square residual *between* the collocation points, relative to the size of
    /// the equation's terms. For an [approximation](super::approximate), the relative RMS error.
    pub residual: f64,
    /// The largest distance from a solution at another resolution, relative to the solution's
    /// largest value. [`fredholm`](super::fredholm) estimates it from the noise instead, and
    /// an approximation measures it.
    pub error: f64,
    /// The number of collocation points.
    pub points: usize,
}

impl Equation {
    /// The equation that `law` holds everywhere. A variable's length scale, if it has one, is kept.
    pub fn new(variables: impl IntoIterator<Item = Variable>, law: Relation) -> Self {
        Self { variables: variables.into_iter().collect(), law, conditions: Vec::new(), data: None }
    }

    /// Adds an initial, boundary, periodic or integral condition.
    pub fn given(mut self, condition: Relation) -> Self {
        self.conditions.push(condition);
        self
    }

    /// Fits samples, with the equation as a regularizer. The conditions still hold exactly.
    ///
    /// What is minimized is the mean squared misfit plus `weight` times the mean squared
    /// residual, the latter brought to the units of f over a tenth of the domain. So for f″ = 0,
    /// weight 1 smooths over about a tenth of the domain, and 10⁴ times that over all of it.
    pub fn with_data(self, points: &[f64], values: &[f64], weight: f64) -> Self {
        let shares = vec![1.0 / values.len() as f64; values.len()];
        Self {
            data: Some(Data { points: points.to_vec(), values: values.to_vec(), shares, weight }),
            ..self
        }
    }

    /// Refines the length scales and the points until the tolerance is met.
    ///
    /// It fails with [`Error::Unsolved`](crate::Error::Unsolved), and says why, rather than return
    /// a function that it could not confirm.
    pub fn solve(&self, settings: Settings) -> Result<Solution> {
        super::refine::solve(&self.checked(settings)?, settings)
    }

    /// Solves once, with the variables' length scales and the given points, and confirms nothing.
    /// This is for repeated problems whose resolution [`solve`](Self::solve) has vouched for.
    pub fn solve_unchecked(&self, settings: Settings) -> Result<Function> {
        let equation = self.checked(settings)?;
        let pinned =
            settings.points.is_some() && self.variables.iter().all(|v| v.length_scale.is_some());
        ensure!(pinned, "an unchecked solve needs the points and every length scale");
        let grid = super::collocation::Grid::new(&equation, settings, 0.0)?;
        grid.straighten(grid.problem(&equation)?.solve()?)
    }

    /// The highest derivative of the law along a variable.
    pub(super) fn order(&self, variable: usize) -> usize {
        let local =
            self.law.terms.iter().filter(|term| term.integral.is_none() && term.follows(variable));
        local.map(|term| term.order(variable)).max().unwrap_or(0)
    }

    fn checked(&self, settings: Settings) -> Result<Self> {
        ensure!((1..=3).contains(&self.variables.len()), "an equation has one to three variables");
        for variable in &self.variables {
            variable.check_domain()?;
            ensure!(
                !variable.is_scaled(),
                "equations take {} only on the linear scale",
                variable.name
            );
            let plain = variable.labels.is_none() && variable.breaks.is_empty();
            ensure!(
                plain,
                "equations take intervals without breaks, which {} is not",
                variable.name
            );
        }
        self.conditions
            .iter()
            .chain([&self.law])
            .try_for_each(|relation| relation.check(&self.variables))?;
        let tolerance = settings.tolerance.unwrap_or(0.5);
        ensure!(
            tolerance > 0.0 && tolerance < 1.0,
            "the tolerance is between 0 and 1, not {tolerance:?}"
        );
        let mut equation = self.clone();
        if let Some(data) = &mut equation.data {
            data.check(&self.variables)?;
            if self.variables.len() == 1 && data.values.len() > MAX_SAMPLES {
                data.average_neighbours(&self.variables[0]);
            }
        }
        Ok(equation)
    }
}

impl Data {
    fn check(&self, variables: &[Variable]) -> Result<()> {
        check_len("coordinates", self.values.len() * variables.len(), self.points.len())?;
        ensure!(!self.values.is_empty(), "there are no samples");
        check_finite("value", &self.values)?;
        let weight = self.weight;
        ensure!(
            weight > 0.0 && weight.is_finite(),
            "the equation's weight must be positive, not {weight:?}"
        );
        let mut coordinates = self.points.iter().zip(variables.iter().cycle());
        coordinates
            .find(|(x, variable)| !variable.domain().contains(x))
            .map_or(Ok(()), |(&x, variable)| Err(variable.outside(x)))
    }

    fn average_neighbours(&mut self, variable: &Variable) {
        let mut bins = vec![Vec::new(); MAX_SAMPLES + 1];
        for (index, x) in self.points.iter().enumerate() {
            bins[((x - variable.start) / variable.measure() * MAX_SAMPLES as f64) as usize]
                .push(index);
        }
        bins.retain(|bin| !bin.is_empty());
        let means = |of: &[f64]| -> Vec<f64> {
            bins.iter()
                .map(|bin| weighted_mean(bin.iter().map(|&index| (of[index], 1.0))))
                .collect()
        };
        self.shares = bins.iter().map(|bin| bin.len() as f64 / self.values.len() as f64).collect();
        self.points = means(&self.points)
            .into_iter()
            .map(|x| x.clamp(variable.start, variable.end))
            .collect();
        self.values = means(&self.values);
    }
}
