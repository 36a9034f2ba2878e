//! Where a function goes: a file, a picture, or both.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, ValueHint};
use holofn::{Function, Stored, System};
use holofn_plot::Subject;

use crate::failure::usage;
use crate::options::svg_file;
use crate::output::{check_outputs, save, write_file};

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Destination {
    /// Where to save the result
    #[arg(short, long, value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// Where to draw it: a curve for one variable, a heat map for two
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath, value_parser = svg_file())]
    pub plot: Option<PathBuf>,
}

impl Destination {
    pub fn check(&self, input: Option<&Path>) -> Result<()> {
        check_outputs(&[self.output.as_deref(), self.plot.as_deref()], input)
    }

    /// Saves the result last, so that a failed plot leaves the old file as it was.
    pub fn deliver(
        &self,
        result: &impl Stored,
        function: &Function,
        subject: Subject,
    ) -> Result<()> {
        if let Some(path) = &self.plot {
            draw(path, function, subject)?;
        }
        save(self.output.as_deref(), result)
    }

    pub fn deliver_system(&self, system: &System) -> Result<()> {
        if let Some(path) = &self.plot {
            draw_system(path, system, &vec![0; system.encoding().variables().len()])?;
        }
        save(self.output.as_deref(), system)
    }
}

pub fn draw(path: &Path, function: &Function, subject: Subject) -> Result<()> {
    match function.encoding().variables().len() {
        1 | 2 => write_file(path, holofn_plot::function(function, subject)?.as_bytes()),
        more => Err(usage(format!(
            "--plot draws one or two variables, not {more}; take a marginal first"
        ))),
    }
}

pub fn draw_system(path: &Path, system: &System, orders: &[usize]) -> Result<()> {
    write_file(path, holofn_plot::system(system, orders).map_err(usage)?.as_bytes())
}
