use super::pipeline;
use super::relation::Relation;
use super::settings::Settings;
use super::solution::Solution;
use super::statement::{Data, Draft};
use crate::formula::Graph;
use crate::{Function, Result, Variable};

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
    variables: Vec<Variable>,
    law: Relation,
    conditions: Vec<Relation>,
    data: Option<Data>,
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
        Self { data: Some(Data::new(points, values, weight)), ..self }
    }

    /// Solves the equation, and verifies that the solution is within the tolerance of the true one.
    ///
    /// # Errors
    /// [`Error::Unsolved`](crate::Error::Unsolved) says why no solution could be confirmed. Other
    /// errors name what is wrong with the variables, the terms or the settings.
    pub fn solve(&self, settings: Settings) -> Result<Solution> {
        pipeline::solve(self.read(settings)?, settings)
    }

    /// Solves once by the paper's method, with the variables' length scales and the given points,
    /// and confirms nothing. This is for repeated problems whose resolution
    /// [`solve`](Self::solve) has vouched for.
    ///
    /// # Errors
    /// It fails unless the points and every length scale are given, and no variable has breaks.
    pub fn solve_unchecked(&self, settings: Settings) -> Result<Function> {
        pipeline::solve_unchecked(self.read(settings)?, settings)
    }

    fn read(&self, settings: Settings) -> Result<Draft> {
        pipeline::check(&self.variables, settings)?;
        let mut graph = Graph::new(self.variables.len());
        let mut formula = |relation: &Relation| relation.to_formula(&mut graph, &self.variables);
        Ok(Draft {
            conditions: self.conditions.iter().map(&mut formula).collect::<Result<_>>()?,
            laws: vec![formula(&self.law)?],
            graph,
            variables: self.variables.clone(),
            names: vec!["f".into()],
            guesses: Vec::new(),
            fluxes: Vec::new(),
            data: self.data.clone(),
        })
    }
}
