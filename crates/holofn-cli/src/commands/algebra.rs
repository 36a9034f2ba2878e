//! Commands on several functions that share an encoding.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, ValueHint};
use holofn::{Document, Function};
use holofn_plot::Subject;

use crate::coordinates;
use crate::destination::Destination;
use crate::failure::usage;
use crate::output::{Csv, check_outputs};
use crate::source::load_as;

#[derive(Args)]
pub struct Inner {
    /// Two functions with the same domain, length scales and options
    #[arg(value_name = "FILE.hfn", num_args = 2, required = true, action = clap::ArgAction::Set, value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Sum {
    /// Functions with the same domain, length scales and options
    #[arg(value_name = "FILE.hfn", required = true, value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// One factor for each, as 1,-1 for a difference [default: all 1]
    #[arg(long, value_name = "NUMBERS", value_delimiter = ',', allow_hyphen_values = true)]
    factors: Vec<String>,
    #[command(flatten)]
    destination: Destination,
}

fn load(path: &Path) -> Result<Function> {
    load_as(path, Document::into_function)
}

fn cannot_combine(first: &Path, other: &Path) -> String {
    format!("cannot combine {} with {}", first.display(), other.display())
}

impl Inner {
    pub fn run(&self) -> Result<()> {
        let first = &self.files[0];
        let other = &self.files[1];
        let inner =
            load(first)?.inner(&load(other)?).with_context(|| cannot_combine(first, other))?;
        let mut csv = Csv::new(["inner_product"])?;
        csv.number(inner)?;
        csv.end_row()?;
        csv.finish()
    }
}

impl Sum {
    pub fn run(&self) -> Result<()> {
        self.destination.check(None)?;
        self.files
            .iter()
            .try_for_each(|file| check_outputs(&[self.destination.plot.as_deref()], Some(file)))?;
        let mut factors = self
            .factors
            .iter()
            .map(|text| coordinates::number(text))
            .collect::<Result<Vec<_>>>()?;
        if ![0, self.files.len()].contains(&factors.len()) {
            return Err(usage(format!(
                "--factors has {} number(s) for {} file(s)",
                factors.len(),
                self.files.len()
            )));
        }
        factors.resize(self.files.len(), 1.0);
        let mut sum = load(&self.files[0])?.scale(factors[0])?;
        for (path, &factor) in self.files.iter().zip(&factors).skip(1) {
            sum = sum
                .combine(1.0, &load(path)?, factor)
                .with_context(|| cannot_combine(&self.files[0], path))?;
        }
        self.destination.deliver(&sum, &sum, Subject::Values("sum", None))
    }
}
