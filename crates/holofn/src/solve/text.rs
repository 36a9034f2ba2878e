use super::pipeline;
use super::settings::Settings;
use super::solution::Solution;
use super::statement::{Data, Draft};
use crate::error::{Result, check_limit, ensure};
use crate::formula::{Binary, Node, Scope, Slot};
use crate::{Function, Variable, limits};

/// The most equals signs in one condition, as in `u(0, t) = u(1, t) = 0`.
const MAX_SIDES: usize = 16;

/// One or more equations with their conditions, as they are typed on the command line.
///
/// They may be nonlinear. There is one unknown for each: the names that are differentiated.
///
/// ```
/// use holofn::Variable;
/// use holofn::solve::{Equations, Settings};
///
/// let solution = Equations::new([Variable::interval("t", 0.0..=9.0)], ["dx/dt = v", "v' = -g*sin(x)"])
///     .define("g = 9.81")
///     .given("x(0) = 2")
///     .given("v(0) = 0")
///     .solve(Settings::default())?;
/// let [x, v] = ["x", "v"].map(|name| solution.functions.get(name)?.evaluate(&[9.0]));
/// assert!((v?.powi(2) / 2.0 - 9.81 * (x?.cos() - 2f64.cos())).abs() < 1e-7);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Equations {
    variables: Vec<Variable>,
    laws: Vec<String>,
    conditions: Vec<String>,
    definitions: Vec<String>,
    guesses: Vec<String>,
    data: Option<Data>,
}

impl Equations {
    /// The `laws` hold everywhere. Their text is read when they are solved.
    pub fn new(
        variables: impl IntoIterator<Item = Variable>,
        laws: impl IntoIterator<Item: Into<String>>,
    ) -> Self {
        let variables = variables.into_iter().collect();
        let laws = laws.into_iter().map(Into::into).collect();
        Self {
            variables,
            laws,
            conditions: Vec::new(),
            definitions: Vec::new(),
            guesses: Vec::new(),
            data: None,
        }
    }

    /// Adds a condition, such as `f'(0) = 1` or `u(0, t) = u(1, t) = 0`.
    pub fn given(mut self, condition: impl Into<String>) -> Self {
        self.conditions.push(condition.into());
        self
    }

    /// Names a number or a formula, as in `k = 1 + 9*(x > 0.5)`.
    pub fn define(mut self, definition: impl Into<String>) -> Self {
        self.definitions.push(definition.into());
        self
    }

    /// Says where Newton's method starts, as in `u = 4*sin(pi*x)`. That picks one of several
    /// solutions.
    pub fn guess(mut self, guess: impl Into<String>) -> Self {
        self.guesses.push(guess.into());
        self
    }

    /// As [`Equation::with_data`](super::Equation::with_data), for one linear equation.
    pub fn with_data(self, points: &[f64], values: &[f64], weight: f64) -> Self {
        Self { data: Some(Data::new(points, values, weight)), ..self }
    }

    /// Solves the equations, and verifies that the solution is within the tolerance of the true
    /// one.
    ///
    /// # Errors
    /// A mistake in a text is an [`Error::Formula`](crate::Error::Formula), and the other errors
    /// are those of [`Equation::solve`](super::Equation::solve).
    pub fn solve(&self, settings: Settings) -> Result<Solution> {
        pipeline::solve(self.read(settings)?, settings)
    }

    /// As [`Equation::solve_unchecked`](super::Equation::solve_unchecked), for one linear equation.
    ///
    /// # Errors
    /// It fails for a mistake in a text, and unless there is one linear equation without breaks
    /// whose points and length scales are all given.
    pub fn solve_unchecked(&self, settings: Settings) -> Result<Function> {
        pipeline::solve_unchecked(self.read(settings)?, settings)
    }

    /// Only reads the texts. It serves the fuzzers, and is not part of the stable interface.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        self.read(Settings::default()).map(drop)
    }

    fn read(&self, settings: Settings) -> Result<Draft> {
        pipeline::check(&self.variables, settings)?;
        ensure!(!self.laws.is_empty(), "there is no equation");
        check_limit("equations", self.laws.len(), limits::UNKNOWNS)?;
        let names: Vec<&str> = self.variables.iter().map(Variable::name).collect();
        let domains = self.variables.iter().map(|along| [along.start, along.end]).collect();
        let mut scope = Scope::new(&names, domains, &self.definitions)?;
        scope.find_unknowns(&self.laws, &self.conditions)?;
        let mut relations = |texts: &[String], most: usize| -> Result<Vec<_>> {
            let by_text = texts.iter().map(|text| scope.relations(text, most));
            Ok(by_text.collect::<Result<Vec<_>>>()?.concat())
        };
        let mut laws = relations(&self.laws, 1)?;
        let conditions = relations(&self.conditions, MAX_SIDES)?;
        let guesses = self.guesses.iter().map(|text| scope.guess(text)).collect::<Result<_>>()?;
        let Scope { mut graph, unknowns: names, fluxes, .. } = scope;
        let count = laws.len();
        ensure!(
            names.len() == count,
            "there are {count} equations for only {}",
            names.join(" and ")
        );
        for flux in &fluxes {
            let unknown = graph.insert(Node::Slot(Slot::plain(laws.len())));
            laws.push(graph.binary(Binary::Subtract, unknown, flux.formula));
        }
        let fluxes = fluxes.iter().map(|flux| flux.variable).collect();
        let variables = self.variables.clone();
        let data = self.data.clone();
        Ok(Draft { graph, variables, names, laws, conditions, guesses, fluxes, data })
    }
}
