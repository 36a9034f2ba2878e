use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueHint};
use holofn::solve::{Equations, Scheme, Settings};
use holofn::{Sampling, Shape};
use holofn_plot::Subject;

use super::samples::SampleColumns;
use crate::coordinates;
use crate::destination::Destination;
use crate::failure::usage;
use crate::options::{EncodingOptions, TableOptions, named, positive};
use crate::output::{note, rough};
use crate::spaces::usual_sampling;

#[derive(Args)]
pub struct Solve {
    /// An equation, such as "f'' + sin(f) = 0", "dy/dt = -y", "(k*T')' = 0", "f_t = f_xx" or "f = x + integral(x*y*f(y), y)"
    #[arg(allow_hyphen_values = true)]
    equation: String,
    /// The other equations of a system, which has one for each unknown
    #[arg(value_name = "MORE")]
    more: Vec<String>,
    /// A condition, such as "f'(0)=1", "f(0)=f(1)", "f(x,0)=sin(x)" or "integral(f,x)=1"
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    given: Vec<String>,
    /// A name for a number or a formula, such as "k=1+9*(x>0.5)". Repeat it for more
    #[arg(long = "let", value_name = "NAME=FORMULA")]
    definitions: Vec<String>,
    /// Where Newton's method starts on a nonlinear equation, such as "u=4*sin(pi*x)"
    #[arg(long, value_name = "[NAME=]FORMULA", allow_hyphen_values = true)]
    guess: Vec<String>,
    /// Samples to fit, with one linear equation as a regularizer
    #[arg(long, value_name = "TABLE", value_hint = ValueHint::FilePath)]
    data: Option<PathBuf>,
    #[command(flatten)]
    columns: SampleColumns,
    /// The equation's weight against the data. For f''=0, 1 smooths over a tenth of the domain
    #[arg(long, default_value_t = 0.01, requires = "data", allow_negative_numbers = true, value_parser = positive)]
    weight: f64,
    /// Piecewise Chebyshev collocation, or the paper's ridge regression on even cells [default:
    /// chebyshev; paper with --shape step, --length-scale or --points]
    #[arg(long, value_parser = named::<Scheme>(&["chebyshev", "paper"]))]
    method: Option<Scheme>,
    /// The number of collocation points [default: refined until the tolerance is met]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    points: Option<usize>,
    /// The largest relative error to accept [default: 1e-7; 1e-4 with --points or
    /// --length-scale; 1e-3 in several variables or with data; 0.05 for steps]
    #[arg(long, allow_negative_numbers = true, value_parser = positive)]
    tolerance: Option<f64>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    encoding: EncodingOptions,
    #[command(flatten)]
    format: TableOptions,
}

/// Whether another sampling might cure the error, which is so unless the solver found the equation
/// itself at fault.
fn may_be_the_sampling(error: &holofn::Error) -> bool {
    !matches!(error, holofn::Error::Unsolved { cause, .. } if *cause != holofn::Cause::NotConverged)
}

impl Solve {
    pub fn run(&self) -> Result<()> {
        self.destination.check(self.data.as_deref())?;
        coordinates::DEFINITIONS.get_or_init(|| self.definitions.clone());
        if self.data.is_none() && (!self.columns.x.is_empty() || self.columns.y.is_some()) {
            return Err(usage("--x and --y name columns of --data"));
        }
        let data = self
            .data
            .as_ref()
            .map(|path| self.columns.read(path, &self.format, &self.encoding))
            .transpose()?;
        let variables = data
            .as_ref()
            .map_or_else(|| self.encoding.declared(), |data| Ok(data.variables.clone()))?;
        let variables = self.encoding.configure(variables)?;
        let mut equation =
            Equations::new(variables.clone(), [&self.equation].into_iter().chain(&self.more));
        equation = self.given.iter().fold(equation, Equations::given);
        equation = self.definitions.iter().fold(equation, Equations::define);
        equation = self.guess.iter().fold(equation, Equations::guess);
        if let Some(data) = &data {
            equation = equation.with_data(&data.points, &data.values, self.weight);
        }

        let usual = usual_sampling(variables.len());
        let solution = match equation.solve(self.settings(usual)) {
            // A --dim or a length scale that was given may not suit joint sampling.
            Err(error)
                if usual == Sampling::Joint
                    && self.encoding.sampling.is_none()
                    && self.is_pinned()
                    && may_be_the_sampling(&error) =>
            {
                let solution = match equation.solve(self.settings(Sampling::Orthogonal)) {
                    Err(holofn::Error::Invalid(_)) => return Err(error.into()),
                    outcome => outcome?,
                };
                note(format_args!(
                    "the sampling is orthogonal, because with joint sampling: {error}"
                ));
                solution
            }
            solution => solution?,
        };
        let function = &solution.function;
        let report = solution.report;
        self.encoding.report(function.encoding(), &variables);
        note(format_args!("method: {}", report.method));
        note(format_args!(
            "{} collocation points; relative residual between them {}",
            report.points,
            rough(report.residual)
        ));
        note(format_args!("estimated relative error: {}", rough(report.error)));
        data.as_ref().map_or(Ok(()), |data| data.note_error(function))?;
        let mut names = solution.functions.iter().map(|(name, _)| name);
        if names.len() > 1 {
            note(format_args!("unknowns: {}", solution.functions));
            return self.destination.deliver_system(&solution.functions);
        }
        let label = data.as_ref().map_or(names.next().unwrap_or_default(), |data| &data.label);
        self.destination.deliver(
            function,
            function,
            Subject::Values(label, data.as_ref().map(|data| data.to_plot(true))),
        )
    }

    /// Whether any option fixes the resolution, which the solver would otherwise choose.
    fn is_pinned(&self) -> bool {
        let EncodingOptions { length_scale, shape, random, .. } = &self.encoding;
        let sizes = [random.dim, self.points];
        self.data.is_some()
            || self.method == Some(Scheme::Paper)
            || !length_scale.is_empty()
            || *shape == Some(Shape::Step)
            || sizes != [None; 2]
    }

    fn settings(&self, usual: Sampling) -> Settings {
        let mut settings = Settings::default().with_options(self.encoding.options(usual));
        if self.encoding.shape == Some(Shape::Step) {
            settings = settings.with_shape(Shape::Step);
        }
        settings = self.method.map_or(settings, |scheme| settings.with_scheme(scheme));
        settings = self.points.map_or(settings, |points| settings.with_points(points));
        self.tolerance.map_or(settings, |tolerance| settings.with_tolerance(tolerance))
    }
}
