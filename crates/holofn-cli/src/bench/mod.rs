//! `holofn bench`: each operation beside its yardstick and beside the speed of plain reading.

mod case;
mod sweep;
mod table;
mod timing;
mod workloads;

use std::io::IsTerminal;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use case::Case;
use clap::{Args, ValueHint};
use holofn::Backend;
use holofn::bits::Random;
use holofn_kernels::Kernels;
use serde_json::{Value, json};
use timing::Timing;
use workloads::Data;

use crate::failure::usage;
use crate::options::{RandomOptions, svg_file};
use crate::output::{check_outputs, note, print, print_json, write_file};

/// The memory that is searched then takes 800 MB.
const MAX_DIM: usize = 1 << 16;
const COLUMNS: [&str; 8] =
    ["backend", "name", "threads", "gb_per_s", "share_of_limit", "p50_ns", "p99_ns", "ns"];
const SWEEP_COLUMNS: [&str; 5] = ["backend", "name", "dim", "gb_per_s", "ns"];

#[derive(Args)]
pub struct Bench {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// Time the core operations at each power of two from D = 256 to 4,194,304 instead
    #[arg(
        long,
        conflicts_with = "dim",
        default_value_if("plot", clap::builder::ArgPredicate::IsPresent, "true")
    )]
    sweep: bool,
    /// Draw that sweep
    #[arg(long, conflicts_with = "dim", value_name = "FILE.svg", value_hint = ValueHint::FilePath, value_parser = svg_file())]
    plot: Option<PathBuf>,
    #[command(flatten)]
    random: RandomOptions,
}

impl Bench {
    /// Measures the chosen back end, or else all of them, fastest first.
    pub fn run(&self, chosen: Option<Backend>) -> Result<()> {
        if self.random.options().dim() > MAX_DIM {
            return Err(usage(format!("bench takes a dimension up to {MAX_DIM}")));
        }
        check_outputs(&[self.plot.as_deref()], None)?;
        let data = (!self.sweep).then(|| Data::new(self.random.options())).transpose()?;
        let mut backends = chosen.map_or_else(Backend::available, |backend| vec![backend]);
        backends.reverse();
        backends.truncate(if self.sweep { 1 } else { usize::MAX });
        let reports = backends
            .iter()
            .map(|&backend| self.measure(backend, data.as_ref(), backend == backends[0]))
            .collect::<Result<Vec<Value>>>()?;
        if let Some(path) = &self.plot {
            write_file(path, sweep::plot(&reports[0])?.as_bytes())?;
        }
        if self.json {
            let mut first = reports[0].clone();
            first["backends"] = reports.into();
            return print_json(&first);
        }
        let columns = if self.sweep { &SWEEP_COLUMNS[..] } else { &COLUMNS };
        match std::io::stdout().is_terminal() {
            true => print(table::aligned(&reports, columns).as_bytes()),
            false => table::print_csv(&reports, columns),
        }
    }

    /// Without data, it sweeps over the dimension.
    fn measure(&self, backend: Backend, data: Option<&Data>, in_full: bool) -> Result<Value> {
        ensure!(backend.activate(), "this CPU cannot run the {backend} back end");
        let instructions = Kernels::active().instructions();
        note(format_args!("measuring {backend}: {instructions}"));
        let (mut results, mut random) = (Vec::new(), Random::new(self.random.options().seed()));
        if let Some(data) = data {
            for mut group in data.groups()? {
                // The direct transform takes seconds, which is too long to spend on every back end.
                group.retain(|case| in_full || case.name != "transform_1m_direct");
                results.extend(self.time_group(group)?);
            }
        } else {
            for power in sweep::POWERS {
                results
                    .extend(self.time_group(sweep::cases(&sweep::data(1 << power, &mut random)?))?);
            }
        }
        Ok(
            json!({"backend": backend.name(), "instructions": instructions, "threads": rayon::current_num_threads(), "results": results}),
        )
    }

    /// The last case of a group reads as many bytes as the others, and does nothing else.
    fn time_group(&self, mut group: Vec<Case>) -> Result<Vec<Value>> {
        let timings = timing::interleaved(&mut group)?;
        let last = group.last().zip(timings.last());
        let limit = last.map_or(0.0, |(case, timing)| case.bytes as f64 / timing.nanos);
        Ok(group
            .iter()
            .zip(timings)
            .map(|(case, timing)| self.result(case, timing, limit))
            .collect())
    }

    fn result(&self, case: &Case, timing: Timing, limit: f64) -> Value {
        let rate = case.bytes as f64 / timing.nanos;
        let threads = if case.in_pool { rayon::current_num_threads() } else { 1 };
        json!({
            "name": case.name,
            "dim": case.dim.unwrap_or(self.random.options().dim()),
            "ns": timing.nanos,
            "threads": threads,
            "gb_per_s": rate,
            "share_of_limit": (!self.sweep).then_some(rate / limit / threads as f64),
            "p50_ns": timing.single_calls.map(|quantiles| quantiles.0),
            "p99_ns": timing.single_calls.map(|quantiles| quantiles.1),
        })
    }
}
