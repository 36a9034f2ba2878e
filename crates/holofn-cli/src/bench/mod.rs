//! `holofn bench`: what each operation costs here, beside the machine's limits or another run.

mod case;
mod compare;
mod inputs;
mod jobs;
mod machine;
mod meters;
mod pictures;
mod roof;
mod run;
mod sweep;
mod table;
mod timing;
mod workloads;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use case::Case;
use clap::builder::ArgPredicate;
use clap::{Args, ValueHint};
use holofn::Backend;
use inputs::Inputs;
use run::Run;
use serde_json::{Value, json};
use sweep::Sweep;

use crate::failure::usage;
use crate::options::{RandomOptions, svg_file};
use crate::output::{check_outputs, note, print_json, write_file};

/// The largest dimension. At this one, the rows that are searched take 800 MB.
const MAX_DIM: usize = 1 << 16;
/// Even one row is timed for this long, or its spread would miss the machine's slow spells.
const SHORTEST_RUN: Duration = Duration::from_millis(1500);
const COLUMNS: [&str; 8] =
    ["backend", "name", "threads", "gb_per_s", "share_of_limit", "p50_ns", "p99_ns", "ns"];

#[derive(Args)]
#[command(mut_arg("dim", |dim| dim.help(dim_help())))]
pub struct Bench {
    /// Print JSON instead of a table, with the machine, and each row's spread and work
    #[arg(long)]
    json: bool,
    /// Only these rows. A name that ends in * stands for all that start with it
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    only: Vec<String>,
    /// Time the core operations as one thing varies instead [default: dim]
    #[arg(long, value_name = "OVER", num_args = 0..=1, default_missing_value = "dim")]
    #[arg(default_value_if("plot", ArgPredicate::IsPresent, "dim"))]
    sweep: Option<Sweep>,
    /// Draw that sweep
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath, value_parser = svg_file())]
    plot: Option<PathBuf>,
    /// Draw each row under the machine's limits
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath, value_parser = svg_file())]
    roofline: Option<PathBuf>,
    /// Measure nothing, and compare two outputs of --json. A speed-up above 1 favours AFTER
    #[arg(long, num_args = 2, value_names = ["BEFORE", "AFTER"], value_hint = ValueHint::FilePath)]
    #[arg(action = clap::ArgAction::Set, conflicts_with_all = ["sweep", "plot", "roofline", "dim"])]
    compare: Vec<PathBuf>,
    #[command(flatten)]
    random: RandomOptions,
}

fn matches(pattern: &str, name: &str) -> bool {
    pattern.strip_suffix('*').map_or(name == pattern, |start| name.starts_with(start))
}

fn dim_help() -> String {
    let default = holofn::Options::default().dim();
    format!("The number of components, D, up to {MAX_DIM} [default: {default}]")
}

impl Bench {
    /// Measures the chosen back end, or else all of them, fastest first.
    pub fn run(&self, chosen: Option<Backend>) -> Result<()> {
        if let [before, after] = &self.compare[..] {
            let rows = compare::compare([before, after], |name| self.is_chosen(name))?;
            return match self.json {
                true => print_json(&json!({"results": rows})),
                false => table::print(&rows, &compare::COLUMNS),
            };
        }
        self.check()?;
        let mut backends = chosen.map_or_else(Backend::available, |backend| vec![backend]);
        backends.reverse();
        backends.truncate(if self.sweep.is_some() { 1 } else { usize::MAX });
        let run = self.measure(&backends)?;
        let report = run.report(&backends);

        if let Some((path, sweep)) = self.plot.as_ref().zip(self.sweep) {
            write_file(path, pictures::sweep(sweep, &report)?.as_bytes())?;
        }
        if let Some(path) = &self.roofline {
            write_file(path, pictures::roofline(&run.roof, &report)?.as_bytes())?;
        }
        match self.sweep {
            _ if self.json => print_json(&report),
            Some(sweep) => {
                table::print(&rows(&report), &["backend", "name", sweep.column(), "gb_per_s", "ns"])
            }
            None => table::print(&rows(&report), &COLUMNS),
        }
    }

    fn is_chosen(&self, name: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|pattern| matches(pattern, name))
    }

    fn check(&self) -> Result<()> {
        if self.sweep == Some(Sweep::Dim) && self.random.dim.is_some() {
            return Err(usage("--dim cannot be used with a sweep over the dimension"));
        } else if self.random.options().dim() > MAX_DIM {
            return Err(usage(format!("bench takes a dimension up to {MAX_DIM}")));
        }
        let all = workloads::ALL.map(|(name, _)| name);
        let names = self.sweep.map_or(&all[..], |sweep| sweep.names());
        let is_unknown = |pattern: &&String| !names.iter().any(|name| matches(pattern, name));
        if let Some(pattern) = self.only.iter().find(is_unknown) {
            return Err(usage(format!(
                "no row is named {pattern}; there are {}",
                names.join(", ")
            )));
        }
        check_outputs(&[self.plot.as_deref(), self.roofline.as_deref()], None)
    }

    fn measure(&self, backends: &[Backend]) -> Result<Run> {
        let mut run = Run::new();
        let mut inputs = Inputs::new(self.random.options());
        let names: Vec<&str> = backends.iter().map(|backend| backend.name()).collect();
        let cpu = run.machine["cpu"].as_str().unwrap_or("an unnamed CPU");
        note(format_args!("measuring {} on {cpu}", names.join(", ")));
        for (meter, why) in run.meters.failures() {
            why.inspect(|why| note(format_args!("no {meter}: {why}")));
        }

        if let Some(sweep) = self.sweep {
            sweep.run(&mut inputs, &mut |mut cases: Vec<Case>| {
                cases.retain(|case| self.is_chosen(case.name));
                run.measure(cases, Duration::ZERO)
            })?;
            return Ok(run);
        }
        let mut cases = Vec::new();
        for (index, backend) in backends.iter().enumerate() {
            ensure!(backend.activate(), "this CPU cannot run the {backend} back end");
            for (name, make) in workloads::ALL {
                if self.is_chosen(name) && (index == 0 || name != workloads::SLOWEST) {
                    cases.push(make(&mut inputs)?.named(name));
                }
            }
        }
        run.measure(cases, SHORTEST_RUN)?;
        Ok(run)
    }
}

/// The results of all back ends, each with its back end's name.
fn rows(report: &Value) -> Vec<Value> {
    let mut rows = Vec::new();
    for backend in report["backends"].as_array().into_iter().flatten() {
        for result in backend["results"].as_array().into_iter().flatten() {
            let mut row = result.clone();
            row["backend"] = backend["backend"].clone();
            rows.push(row);
        }
    }
    rows
}
