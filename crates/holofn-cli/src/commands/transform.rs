use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum, ValueHint};
use holofn::{Function, Sampling, Variable};
use holofn_input::formula;

use super::samples::{SampleColumns, Sampled};
use crate::arguments::{Destination, EncodingOptions, TableOptions};
use crate::failure::in_formula;
use crate::output::{note, rough};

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
        if self.method == Method::Integral {
            note(format_args!("expected noise: {}", rough(function.noise())));
        }
        self.destination.deliver(
            &function,
            &function,
            &sampled.label,
            Some(sampled.to_plot(self.table.is_some())),
        )
    }

    fn of_table(&self, sampled: Sampled) -> Result<(Function, Sampled)> {
        let (count, arity) = (sampled.values.len() as f64, sampled.variables.len() as f64);
        let is_noiseless = arity == 1.0 && self.encoding.sampling == Sampling::Orthogonal;
        // A cell should hold several samples, and 250 cells still leave 40 phases by default.
        let supported = (count / 8.0).powf(1.0 / arity);
        let space =
            self.encoding.space(sampled.variables.clone(), |_, usual| match self.method {
                Method::Integral if is_noiseless => supported.min(2.4 * usual).max(usual),
                Method::LeastSquares if is_noiseless => supported.min(2.4 * usual),
                _ if arity > 1.0 => supported.min(usual),
                _ => usual,
            })?;
        let transform = if self.method == Method::Integral {
            Function::from_samples
        } else {
            Function::least_squares
        };
        Ok((transform(&space, &sampled.points, &sampled.values)?, sampled))
    }

    fn of_formula(&self, text: &str) -> Result<(Function, Sampled)> {
        let variables = self.encoding.declared()?;
        let names: Vec<&str> = variables.iter().map(Variable::name).collect();
        let formula = formula::parse(text, &names).map_err(|error| in_formula(text, error))?;
        let most = if self.method == Method::Integral {
            f64::INFINITY
        } else {
            40f64.powf(1.0 / names.len() as f64)
        };
        let space = self.encoding.space(variables.clone(), |_, usual| usual.min(most))?;
        let function = match self.method {
            Method::Integral => Function::transform(&space, |point| formula.evaluate(point))?,
            Method::LeastSquares => {
                Function::least_squares_fn(&space, |point| formula.evaluate(point))?
            }
        };
        // A sequence that fills any number of variables evenly, to measure the error on.
        let place = |index: usize, (variable, axis): (&Variable, u32)| {
            let share = if variables.len() == 1 {
                index as f64 / 2000.0
            } else {
                (index as f64 * f64::from(2 + axis).ln().sqrt()).fract()
            };
            let (start, end) = variable.domain().into_inner();
            let x = (start + (end - start) * share).min(end);
            if variable.labels().is_some() { x.round() } else { x }
        };
        let points: Vec<f64> = (0..=2000)
            .flat_map(|index| variables.iter().zip(0..).map(move |axis| place(index, axis)))
            .collect();
        let finite = |value: f64| if value.is_finite() { value } else { f64::NAN };
        let values =
            points.chunks(variables.len()).map(|point| finite(formula.evaluate(point))).collect();
        Ok((function, Sampled { variables, points, values, label: text.to_owned() }))
    }
}
