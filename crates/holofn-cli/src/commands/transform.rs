use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum, ValueHint};
use holofn::formula::Formula;
use holofn::solve::{Settings, Solution, approximate, approximate_samples};
use holofn::{Function, Sampling, Shape, Variable};
use holofn_input::resolution::cells_for_samples;
use holofn_plot::Subject;

use super::samples::{SampleColumns, Sampled};
use crate::destination::Destination;
use crate::failure::usage;
use crate::options::{EncodingOptions, TableOptions, positive};
use crate::output::{note, rough};
use crate::spaces::usual_sampling;

/// The most cells that are chosen for a least-squares fit of a formula, as a product over all
/// variables.
const LEAST_SQUARES_CELLS: f64 = 40.0;
/// The error of a formula's transform is measured at one more point than this.
const CHECK_STEPS: usize = 2000;

#[derive(Args)]
pub struct Transform {
    /// A table of samples. In one variable they are joined by straight lines
    #[arg(required_unless_present = "expr", value_hint = ValueHint::FilePath)]
    table: Option<PathBuf>,
    /// A formula in the variables that have a --domain
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true, conflicts_with_all = ["table", "x", "y"])]
    expr: Option<String>,
    #[command(flatten)]
    columns: SampleColumns,
    /// The integral blurs over the length scale; least squares follows the values
    #[arg(long, default_value = "integral")]
    method: Method,
    /// In one variable, choose the shape, method, cells and dimension that reach this error,
    /// relative to the largest value and ends included
    #[arg(long, conflicts_with = "method", allow_negative_numbers = true, value_parser = positive)]
    tolerance: Option<f64>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    encoding: EncodingOptions,
    #[command(flatten)]
    format: TableOptions,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Method {
    Integral,
    LeastSquares,
}

impl Transform {
    pub fn run(&self) -> Result<()> {
        self.destination.check(self.table.as_deref())?;
        let (function, sampled) = match &self.table {
            Some(path) => {
                self.of_table(self.columns.read(path, &self.format, &self.encoding)?)?
            }
            None => self.of_formula(self.expr.as_deref().unwrap_or_default())?,
        };
        sampled.note_error(&function)?;
        if self.method == Method::Integral && self.tolerance.is_none() {
            note(format_args!("expected noise: {}", rough(function.noise())));
        }
        let samples = sampled.to_plot(self.table.is_some());
        self.destination.deliver(
            &function,
            &function,
            Subject::Values(&sampled.label, Some(samples)),
        )
    }

    /// Leaves the shape, the method, the cells and the dimension to `search`, and reports them.
    fn within(
        &self,
        tolerance: f64,
        variables: &[Variable],
        search: impl FnOnce(&Variable, Settings) -> holofn::Result<Solution>,
    ) -> Result<Function> {
        let given = self.encoding.configure(variables.to_vec())?;
        let [variable] = &given[..] else {
            return Err(usage(format!(
                "--tolerance is for one variable, not {}; set --length-scale, and see the fit error",
                given.len()
            )));
        };
        let options = self.encoding.options(Sampling::Orthogonal);
        let mut settings = Settings::default().with_options(options).with_tolerance(tolerance);
        if self.encoding.shape == Some(Shape::Step) {
            settings = settings.with_shape(Shape::Step);
        }
        let Solution { function, report, .. } = search(variable, settings)?;
        self.encoding.report(function.encoding(), &given);
        note(format_args!(
            "method: {} (chosen); largest relative error {}",
            if function.encoding().is_packed() { "integral" } else { "least-squares" },
            rough(report.error)
        ));
        Ok(function)
    }

    fn of_table(&self, sampled: Sampled) -> Result<(Function, Sampled)> {
        let Sampled { variables, points, values, .. } = &sampled;
        if let Some(tolerance) = self.tolerance {
            let search = |variable: &Variable, settings| {
                approximate_samples(variable, settings, points, values)
            };
            return Ok((self.within(tolerance, variables, search)?, sampled));
        }
        let arity = variables.len();
        let is_integral = self.method == Method::Integral;
        let cells = |_, usual: f64, sampling: Sampling| {
            if arity == 1 && matches!(sampling, Sampling::Independent) {
                usual
            } else {
                cells_for_samples(values.len(), arity, usual, is_integral)
            }
        };
        let space = self.encoding.space(variables.clone(), usual_sampling(arity), cells)?;
        let transform = if is_integral { Function::from_samples } else { Function::least_squares };
        Ok((transform(&space, points, values)?, sampled))
    }

    fn of_formula(&self, text: &str) -> Result<(Function, Sampled)> {
        let variables = self.encoding.declared()?;
        let names: Vec<&str> = variables.iter().map(Variable::name).collect();
        let formula = Formula::new(text, &names, &[])?;
        let space = |most: f64| {
            self.encoding.space(variables.clone(), usual_sampling(names.len()), |_, usual, _| {
                usual.min(most)
            })
        };
        let f = |point: &[f64]| formula.evaluate(point);
        let function = match (self.tolerance, self.method) {
            (Some(tolerance), _) => self.within(tolerance, &variables, |variable, settings| {
                approximate(variable, settings, |x| f(&[x]))
            })?,
            (None, Method::Integral) => Function::transform(&space(f64::INFINITY)?, f)?,
            (None, Method::LeastSquares) => {
                let most = LEAST_SQUARES_CELLS.powf(1.0 / names.len() as f64);
                Function::least_squares_fn(&space(most)?, f)?
            }
        };
        let variables = function.encoding().variables().to_vec();
        // The error is measured on an even grid in one variable. In several, it is measured on a
        // Kronecker sequence, whose irrational steps fill the domain evenly.
        let place = |index: usize, (variable, axis): (&Variable, u32)| {
            let share = if variables.len() == 1 {
                index as f64 / CHECK_STEPS as f64
            } else {
                (index as f64 * f64::from(2 + axis).ln().sqrt()).fract()
            };
            let (start, end) = variable.domain().into_inner();
            let scale = variable.scale();
            let x = scale
                .invert(scale.apply(start) + (scale.apply(end) - scale.apply(start)) * share)
                .clamp(start, end);
            if variable.labels().is_some() { x.round() } else { x }
        };
        let points: Vec<f64> = (0..=CHECK_STEPS)
            .flat_map(|index| variables.iter().zip(0..).map(move |axis| place(index, axis)))
            .collect();
        let finite = |value: f64| if value.is_finite() { value } else { f64::NAN };
        let values =
            points.chunks(variables.len()).map(|point| finite(formula.evaluate(point))).collect();
        Ok((function, Sampled { variables, points, values, label: text.to_owned() }))
    }
}
