use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueHint};
use holofn::Document;
use holofn::density::{Distribution, Question};

use crate::coordinates;
use crate::failure::usage;
use crate::options::share;
use crate::output::{Csv, note, note_doubt};
use crate::source::load;

#[derive(Args)]
pub struct Quantile {
    /// A density, or a function that is not negative
    #[arg(value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// The shares of the mass that lie below the answers, from 0 to 1
    #[arg(value_name = "PROBABILITY", required = true, value_parser = share, allow_negative_numbers = true)]
    probabilities: Vec<f64>,
    /// The variable, if there are several
    #[arg(long, value_name = "NAME")]
    of: Option<String>,
}

impl Quantile {
    pub fn run(&self) -> Result<()> {
        let document = load(&self.file)?;
        if let Document::Density(density) = &document {
            density.warning().iter().for_each(|warning| note(format_args!("warning: {warning}")));
        }
        let distribution =
            document.into_function().and_then(|function| Distribution::new(&function));
        let distribution = distribution.with_context(|| self.file.display().to_string())?;
        let variables = distribution.density().encoding().variables();
        let index = match (&self.of, variables) {
            (Some(name), _) => coordinates::position(variables, name)?,
            (None, [_]) => 0,
            _ => return Err(usage(format!("name a variable, as in --of {}", variables[0].name()))),
        };
        let quantiles = distribution.quantiles(index, &self.probabilities)?;
        let mut csv = Csv::new(["probability", variables[index].name()])?;
        for (&probability, quantile) in self.probabilities.iter().zip(quantiles) {
            note_doubt(&distribution, Question::Quantile(index, probability));
            csv.number(probability)?;
            coordinates::write(&mut csv, &variables[index], quantile)?;
            csv.end_row()?;
        }
        csv.finish()
    }
}
