//! Which of the two solvers gets an equation.

use super::cells;
use super::draft::Draft;
use super::equation::Equation;
use super::pieces::{self, Statement};
use super::settings::Settings;
use super::solution::Solution;
use crate::error::{Cause, Error, Result, ensure, unsolved};
use crate::{Function, Sampling, Shape, System, Variable};

impl Equation {
    /// Refines the length scales and the points until the tolerance is met.
    ///
    /// It fails with [`Error::Unsolved`], and says why, rather than return a function that it could
    /// not confirm.
    pub fn solve(&self, settings: Settings) -> Result<Solution> {
        check(&self.variables, settings)?;
        let equation = self.checked()?;
        solve(Draft::of(&equation), Some(equation), settings)
    }

    /// Solves once, with the variables' length scales and the given points, and confirms nothing.
    /// This is for repeated problems whose resolution [`solve`](Self::solve) has vouched for.
    pub fn solve_unchecked(&self, settings: Settings) -> Result<Function> {
        check(&self.variables, settings)?;
        let equation = self.checked()?;
        let is_pinned = |own: &Variable| own.length_scale.is_some() && own.breaks.is_empty();
        ensure!(
            settings.points.is_some() && self.variables.iter().all(is_pinned),
            "an unchecked solve needs the points and every length scale, and takes no breaks"
        );
        cells::solve_once(&equation, settings)
    }
}

pub(super) fn check(variables: &[Variable], settings: Settings) -> Result<()> {
    ensure!((1..=3).contains(&variables.len()), "an equation has one to three variables");
    for (index, variable @ Variable { name, .. }) in variables.iter().enumerate() {
        variable.check_domain()?;
        ensure!(!variable.is_scaled(), "equations take {name} only on the linear scale");
        ensure!(variable.labels.is_none(), "equations take intervals, which {name} is not");
        ensure!(
            variables[..index].iter().all(|other| other.name != *name),
            "two variables are called {name}"
        );
    }
    let tolerance = settings.tolerance.unwrap_or(0.5);
    ensure!(
        tolerance > 0.0 && tolerance < 1.0,
        "the tolerance is between 0 and 1, not {tolerance:?}"
    );
    settings.options().check()
}

/// What was asked for that only even cells can give.
fn wish_for_cells(
    variables: &[Variable],
    has_data: bool,
    settings: Settings,
) -> Option<&'static str> {
    let sampling = settings.options.map(|options| options.sampling());
    let wishes = [
        (has_data, "data"),
        (settings.shape == Shape::Step, "the step shape"),
        (settings.points.is_some(), "a given number of points"),
        (variables.iter().any(|own| own.length_scale.is_some()), "a given length scale"),
        (sampling == Some(Sampling::Independent), "independent sampling"),
        (sampling == Some(Sampling::Orthogonal) && variables.len() > 1, "orthogonal sampling"),
    ];
    wishes.into_iter().find(|wish| wish.0).map(|wish| wish.1)
}

/// `linear` is the same equation in terms, if it can be written so.
pub(super) fn solve(
    draft: Draft,
    linear: Option<Equation>,
    settings: Settings,
) -> Result<Solution> {
    let has_data = linear.as_ref().is_some_and(|equation| equation.data.is_some());
    let wish = wish_for_cells(&draft.variables, has_data, settings);
    let linear = linear.filter(|_| draft.variables.iter().all(|own| own.breaks.is_empty()));
    let name = draft.names[0].clone();
    let on_cells = |equation: &Equation| {
        let solution = cells::solve(equation, settings)?;
        Ok(Solution { functions: System::new([(&name, solution.function.clone())])?, ..solution })
    };
    let is_beyond_reach =
        |error: &Error| matches!(error, Error::Unsolved { cause: Cause::NotConverged, .. });
    let statement = Statement::new(draft);
    let on_pieces = |statement: Result<Statement>| pieces::solve(&statement?, settings);
    let suits_cells = |own: &Statement| {
        let is_special = !own.is_local() || own.variables.iter().any(|own| own.periodic);
        is_special && own.breaks().is_none() || settings.shape != Settings::default().shape
    };
    match (wish, &linear) {
        (Some(wish), Some(equation)) => on_cells(equation).map_err(|error| match statement.ok().and_then(|own| own.breaks()) {
            Some(breaks) if is_beyond_reach(&error) => unsolved(
                Cause::NotConverged,
                format!("{error}. The equation has breaks at {breaks}, which the solver follows only without {wish}"),
            ),
            _ => error,
        }),
        (Some(wish), None) => Err(Error::Invalid(format!(
            "with {wish}, the solver takes only one linear equation without breaks"
        ))),
        (None, None) => on_pieces(statement),
        (None, Some(equation)) if statement.as_ref().is_ok_and(suits_cells) => match on_cells(equation) {
            Err(error) if is_beyond_reach(&error) => on_pieces(statement).or(Err(error)),
            outcome => outcome,
        },
        // Even cells need no condition where the equation is singular, and take any dimension.
        (None, Some(equation)) => on_pieces(statement).or_else(|first| {
            if let Error::Unsolved { cause: Cause::BlowUp, .. } = first {
                return Err(first);
            }
            on_cells(equation).map_err(|second| match second {
                Error::Invalid(_) if is_beyond_reach(&first) => second,
                _ => first,
            })
        }),
    }
}
