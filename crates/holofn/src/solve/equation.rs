use super::relation::Relation;
use crate::Variable;
use crate::error::{Result, check_finite, check_len, ensure};
use crate::numeric::weighted_mean;

/// Samples in one variable are averaged down to this many. They are then so close together that
/// curvature between them cannot matter.
const MAX_SAMPLES: usize = 2048;

/// A linear differential, integral or partial differential equation on a box, with its
/// conditions and, if wanted, data. [`Equations`](super::Equations) takes text instead, and also
/// nonlinear equations and systems.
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

    /// The highest derivative of the law along a variable.
    pub(super) fn order(&self, variable: usize) -> usize {
        let local =
            self.law.terms.iter().filter(|term| term.integral.is_none() && term.follows(variable));
        local.map(|term| term.order(variable)).max().unwrap_or(0)
    }

    /// The variables must have been checked.
    pub(super) fn checked(&self) -> Result<Self> {
        self.conditions
            .iter()
            .chain([&self.law])
            .try_for_each(|relation| relation.check(&self.variables))?;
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
