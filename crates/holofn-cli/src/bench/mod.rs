//! `holofn bench`: each operation beside its yardstick and beside the speed of plain reading.

mod timing;
mod workloads;

use std::io::IsTerminal;

use anyhow::{Result, ensure};
use clap::Args;
use holofn::Backend;
use holofn_kernels::Kernels;
use serde_json::{Value, json};
use timing::Timing;
use workloads::{Case, Data};

use crate::arguments::RandomOptions;
use crate::failure::usage;
use crate::output::{Csv, note, print, print_json, rough};

/// The memory that is searched then takes 800 MB.
const MAX_DIM: usize = 1 << 16;
const COLUMNS: [&str; 8] =
    ["backend", "name", "threads", "gb_per_s", "share_of_limit", "p50_ns", "p99_ns", "ns"];

#[derive(Args)]
pub struct Bench {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    random: RandomOptions,
}

impl Bench {
    /// Measures the chosen back end, or else all of them, fastest first.
    pub fn run(&self, chosen: Option<Backend>) -> Result<()> {
        if self.random.options().dim() > MAX_DIM {
            return Err(usage(format!("bench takes a dimension up to {MAX_DIM}")));
        }
        let data = Data::new(self.random.options())?;
        let backends = chosen.map_or_else(
            || Backend::available().into_iter().rev().collect(),
            |backend| vec![backend],
        );
        let reports = backends
            .iter()
            .map(|&backend| self.measure(backend, &data, backend == backends[0]))
            .collect::<Result<Vec<Value>>>()?;
        if self.json {
            let mut first = reports[0].clone();
            first["backends"] = reports.into();
            return print_json(&first);
        }
        let mut rows = Vec::new();
        for report in &reports {
            for result in report["results"].as_array().into_iter().flatten() {
                rows.push(COLUMNS.map(|column| {
                    if column == "backend" { &report[column] } else { &result[column] }
                }));
            }
        }
        if std::io::stdout().is_terminal() { print_aligned(&rows) } else { print_csv(&rows) }
    }

    fn measure(&self, backend: Backend, data: &Data, in_full: bool) -> Result<Value> {
        ensure!(backend.activate(), "this CPU cannot run the {backend} back end");
        let instructions = Kernels::active().instructions();
        note(format_args!("measuring {backend}: {instructions}"));
        let mut results = Vec::new();
        for mut group in data.groups()? {
            // The direct transform takes seconds, which is too long to spend on every back end.
            group.retain(|case| in_full || case.name != "transform_1m_direct");
            let timings = timing::interleaved(&mut group)?;
            // The last case of a group reads as many bytes as the others, and does nothing else.
            let limit = group
                .last()
                .zip(timings.last())
                .map_or(0.0, |(case, timing)| case.bytes as f64 / timing.nanos);
            results.extend(
                group.iter().zip(timings).map(|(case, timing)| self.result(case, timing, limit)),
            );
        }
        Ok(
            json!({"backend": backend.name(), "instructions": instructions, "threads": rayon::current_num_threads(), "results": results}),
        )
    }

    fn result(&self, case: &Case, timing: Timing, limit: f64) -> Value {
        let rate = case.bytes as f64 / timing.nanos;
        let threads = if case.in_pool { rayon::current_num_threads() } else { 1 };
        json!({
            "name": case.name,
            "dim": self.random.options().dim(),
            "ns": timing.nanos,
            "threads": threads,
            "gb_per_s": rate,
            "share_of_limit": rate / limit / threads as f64,
            "p50_ns": timing.single_calls.map(|quantiles| quantiles.0),
            "p99_ns": timing.single_calls.map(|quantiles| quantiles.1),
        })
    }
}

fn print_csv(rows: &[[&Value; 8]]) -> Result<()> {
    let mut csv = Csv::new(COLUMNS)?;
    for row in rows {
        row.iter().try_for_each(|cell| csv.text(&text(cell, |number| number.to_string())))?;
        csv.end_row()?;
    }
    csv.finish()
}

fn print_aligned(rows: &[[&Value; 8]]) -> Result<()> {
    let line = |[backend, name, threads, rate, share, p50, p99, nanos]: [String; 8]| {
        format!(
            "{backend:<9}{name:<22}{threads:>8}{rate:>10}{share:>16}{p50:>10}{p99:>10}{nanos:>10}\n"
        )
    };
    let lines = rows.iter().map(|row| line(row.map(|cell| text(cell, rough))));
    print([line(COLUMNS.map(String::from))].into_iter().chain(lines).collect::<String>().as_bytes())
}

fn text(cell: &Value, float: fn(f64) -> String) -> String {
    match cell {
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => number.as_f64().map(float).unwrap_or_default(),
        Value::Null => String::new(),
        other => other.to_string(),
    }
}
