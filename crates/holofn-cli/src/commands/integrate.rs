//! Commands that integrate variables out, or fix them.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, ValueHint};
use holofn::density::{Distribution, Question};
use holofn::{Probe, Variable};
use holofn_plot::Subject;

use crate::coordinates;
use crate::destination::Destination;
use crate::failure::usage;
use crate::functions::Functions;
use crate::output::{Csv, note, note_doubt, rough};
use crate::spaces::describe;

#[derive(Args)]
pub struct Integrate {
    /// A function, a solution or a density
    #[arg(value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// The range of a variable, as x=0.2..0.7. A density is zero outside its domain, and a periodic range such as 23..1 wraps around [default: its whole domain]
    #[arg(long, value_name = "NAME=FROM..TO", allow_hyphen_values = true)]
    over: Vec<String>,
}

#[derive(Args)]
pub struct Marginal {
    /// A function or a density of several variables
    #[arg(value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// The variables to integrate out, each over its domain or as y=0..1
    #[arg(long, value_name = "NAME[=FROM..TO]", required = true)]
    over: Vec<String>,
    #[command(flatten)]
    destination: Destination,
}

#[derive(Args)]
pub struct Condition {
    /// A function or a density of several variables
    #[arg(value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// The variables to fix, as y=1
    #[arg(long, value_name = "NAME=VALUE", required = true)]
    at: Vec<String>,
    /// Make the result integrate to 1, as it does anyway for a file from density
    #[arg(long)]
    normalize: bool,
    #[command(flatten)]
    destination: Destination,
}

/// The range given for each variable. A bare name stands for its whole domain.
fn ranges(
    variables: &[Variable],
    texts: &[String],
    is_density: bool,
) -> Result<Vec<Option<std::ops::RangeInclusive<f64>>>> {
    let parts = texts.iter().flat_map(|text| text.split(','));
    let spelled: Vec<String> = parts
        .map(|part| {
            if part.contains('=') || part.contains("..") {
                part.into()
            } else {
                format!("{part}=..")
            }
        })
        .collect();
    coordinates::assignments(variables, &spelled, |variable, text| {
        if text == ".." {
            Ok(variable.domain())
        } else {
            coordinates::range(variable, text, is_density)
        }
    })
}

impl Integrate {
    pub fn run(&self) -> Result<()> {
        let functions = Functions::load(&self.file, None)?;
        let variables = functions.variables();
        let given = ranges(variables, &self.over, functions.is_density)?.into_iter().zip(variables);
        let ranges: Vec<_> =
            given.map(|(range, variable)| range.unwrap_or(variable.domain())).collect();
        let integrals = functions.ask(|function| function.integral_over(&ranges))?;
        if functions.is_density
            && let Ok(distribution) = Distribution::new(&functions.all[0])
        {
            note_doubt(&distribution, Question::Probability(&ranges));
        }
        let mut csv = Csv::new(functions.headings("integral"))?;
        integrals.into_iter().try_for_each(|integral| csv.number(integral))?;
        csv.end_row()?;
        csv.finish()
    }
}

impl Marginal {
    pub fn run(&self) -> Result<()> {
        eliminate(
            &self.file,
            &self.destination,
            |_| false,
            |variables, is_density| {
                let probe = |range: std::ops::RangeInclusive<f64>| {
                    Probe::Integral(*range.start(), *range.end())
                };
                Ok(ranges(variables, &self.over, is_density)?
                    .into_iter()
                    .map(|range| range.map(probe))
                    .collect())
            },
        )
    }
}

impl Condition {
    pub fn run(&self) -> Result<()> {
        eliminate(
            &self.file,
            &self.destination,
            |is_density| is_density || self.normalize,
            |variables, _| {
                coordinates::assignments(variables, &self.at, |variable, text| {
                    coordinates::inside(variable, text).map(Probe::At)
                })
            },
        )
    }
}

fn eliminate(
    file: &Path,
    destination: &Destination,
    normalize: impl Fn(bool) -> bool,
    probes: impl Fn(&[Variable], bool) -> Result<Vec<Option<Probe>>>,
) -> Result<()> {
    crate::output::check_outputs(&[destination.plot.as_deref()], Some(file))?;
    destination.check(None)?;
    let mut functions = Functions::load(file, None)?;
    let is_density = functions.is_density;
    let probes = probes(functions.variables(), is_density)?;
    if probes.iter().all(Option::is_some) {
        return Err(usage("no variable would be left; for a number, use integrate or eval"));
    }
    for (index, probe) in probes.into_iter().enumerate().rev() {
        if let Some(probe) = probe {
            functions.all = functions.ask(|function| function.eliminate(index, probe))?;
        }
    }
    if is_density && functions.variables().len() > 1 {
        note("the result is saved as a function; to condition it as a density, pass --normalize");
    }
    if normalize(is_density) {
        functions.all =
            functions.ask(|function| Ok(Distribution::new(function)?.density().clone()))?;
    }
    let function = &functions.all[0];
    describe(function.encoding(), false, |_| false);
    note(format_args!("expected noise: {}", rough(function.noise())));
    if let Some(system) = functions.to_system() {
        return destination.deliver_system(&system);
    }
    destination.deliver(
        function,
        function,
        if is_density { Subject::Density(None) } else { Subject::Values("value", None) },
    )
}
