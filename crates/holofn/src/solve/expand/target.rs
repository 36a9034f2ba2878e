//! Writes a verified solution as vectors, and measures what that loses.

use super::pieces::{cut_finer, dim_unit, function_of, space_of};
use crate::error::{Result, ensure};
use crate::numeric::largest_magnitude;
use crate::solve::approximate::approximate_in_batches;
use crate::solve::refusal;
use crate::solve::series::{Partition, chebyshev};
use crate::solve::settings::Settings;
use crate::solve::solution::Report;
use crate::solve::statement::Statement;
use crate::solve::verify::{Attempt, largest_difference};
use crate::{Function, Options};

/// The share of the tolerance that the conversion to windows may use, in one variable and in
/// several. Several get more, since their pieces multiply.
const WINDOW_SHARES: [f64; 2] = [1e-4, 1e-2];
/// The nodes per piece at which a vector is compared with the series, in one and several variables.
const NODES: [usize; 2] = [24, 6];
/// A fit on even cells is also compared at this many even points, in 1, 2 and 3 variables.
const EVEN_POINTS: [usize; 3] = [4001, 41, 13];
/// A periodic solution of more pieces than this would take long to fit on even cells.
const MAX_PERIODIC_PIECES: usize = 8;

/// A verified solution, which the vectors must stay close to.
pub(in crate::solve) struct Target<'a> {
    pub statement: &'a Statement,
    pub attempt: Attempt,
    /// What the errors of each unknown are relative to.
    pub sizes: Vec<f64>,
    pub report: Report,
    pub tolerance: f64,
}

impl Target<'_> {
    /// The largest relative distance of a `function` from an unknown.
    pub fn distance(&self, unknown: usize, function: &Function, even_cells: bool) -> Result<f64> {
        let series = &self.attempt.solution;
        let arity = series.partitions.len();
        let nodes = chebyshev::points(NODES[usize::from(arity > 1)]);
        let grid = |(axis, along): (usize, &Partition)| {
            let count = if even_cells { EVEN_POINTS[arity - 1] } else { 0 };
            let even = self.statement.variables[axis].grid(count);
            [along.places(&nodes), even, along.edges.clone()].concat()
        };
        let grids: Vec<Vec<f64>> = series.partitions.iter().enumerate().map(grid).collect();
        let slices: Vec<&[f64]> = grids.iter().map(Vec::as_slice).collect();
        let stored = function.evaluate_grid(&slices, &vec![0; arity])?;
        Ok(largest_difference(&stored, &series.values(unknown, &grids)) / self.sizes[unknown])
    }

    /// The user's unknowns as functions on the series' own pieces. Even cells are tried first if
    /// the given dimension does not suit those pieces, or the variable is periodic.
    pub fn expand(mut self, options: Options) -> Result<(Vec<Function>, Report)> {
        let statement = self.statement;
        let allowed = self.tolerance * WINDOW_SHARES[usize::from(statement.variables.len() > 1)];
        let verified = self.attempt.solution.clone();
        cut_finer(&mut self.attempt, allowed)?;
        let unit = dim_unit(&self.attempt.solution);
        let has_room = !options.has_given_dim() || options.dim().is_multiple_of(unit);
        let is_short = self.attempt.solution.partitions[0].pieces() <= MAX_PERIODIC_PIECES;
        let wants_even_cells = !has_room || statement.variables[0].periodic && is_short;
        let functions = match wants_even_cells.then(|| self.on_even_cells(options)).flatten() {
            Some(function) => vec![function],
            None => {
                let given = options.dim();
                let suitable = given.next_multiple_of(unit);
                ensure!(
                    has_room,
                    "dimension {given} does not suit this solution, which needs a multiple of {unit} such as {suitable}"
                );
                let space = space_of(statement, &self.attempt, options)?;
                let series = self.attempt.solution.minus(statement.level());
                let of_unknown = |unknown| function_of(&series, unknown, statement.level(), &space);
                (0..statement.names.len()).map(of_unknown).collect::<Result<_>>()?
            }
        };
        self.attempt.solution = verified;
        let loss = |unknown: usize| self.distance(unknown, &functions[unknown], wants_even_cells);
        let losses = (0..functions.len()).map(loss).collect::<Result<Vec<_>>>()?;
        let error = self.report.error + largest_magnitude(&losses);
        if error > self.tolerance {
            let why = format!("a vector holds this solution only to {error:.0e}");
            return Err(refusal::out_of_reach(self.tolerance, why));
        }
        Ok((functions, Report { error, ..self.report }))
    }

    /// A fit on even cells, for one unknown of one variable without breaks, if it is close enough.
    fn on_even_cells(&self, options: Options) -> Option<Function> {
        let Statement { variables, names, .. } = self.statement;
        let is_plain = variables.len() == 1 && names.len() == 1;
        (is_plain && self.statement.breaks().is_none()).then_some(())?;
        let level = self.statement.level();
        let series = self.attempt.solution.minus(level);
        let tolerance = (self.tolerance - self.report.error) / 2.0;
        let settings = Settings::default().with_options(options).with_tolerance(tolerance);
        let variable = variables[0].clone().with_shape(settings.shape);
        let values = |points: &[f64]| Ok(series.values(0, &[points.to_vec()]));
        let fit = approximate_in_batches(&variable, settings, values).ok()?.function;
        Some(Function { offset: fit.offset + level, ..fit })
    }
}
