//! The measurements of one run, and the report that they make.

use std::time::Duration;

use anyhow::{Result, ensure};
use holofn::Backend;
use holofn_kernels::Kernels;
use serde_json::{Value, json};

use super::case::{Case, Work};
use super::inputs::Inputs;
use super::machine;
use super::meters::{Meters, Reading};
use super::roof::{self, Roof};
use super::timing::{self, Timing};

struct Measurement {
    name: &'static str,
    backend: Backend,
    dim: usize,
    threads: usize,
    work: Work,
    timing: Timing,
    single_calls: Option<[f64; 2]>,
    reading: Reading,
}

pub(super) struct Run {
    /// What the system says of the CPU.
    pub(super) machine: Value,
    pub(super) roof: Roof,
    pub(super) meters: Meters,
    /// The bytes that the roof's probes read.
    probed: Inputs,
    measurements: Vec<Measurement>,
}

impl Run {
    pub(super) fn new() -> Self {
        let probed = Inputs::new(holofn::Options::default());
        Self {
            machine: machine::describe(),
            roof: Roof::default(),
            meters: Meters::open(),
            probed,
            measurements: Vec::new(),
        }
    }

    /// Times the cases in turns with the probes of their limits, for `at_least` this long.
    pub(super) fn measure(&mut self, mut cases: Vec<Case>, at_least: Duration) -> Result<()> {
        let active = Backend::active();
        let count = cases.len();
        cases.extend(roof::probes(&cases, &mut self.probed)?);
        let timings = timing::interleaved(&mut cases, at_least)?;
        cases.iter().zip(&timings).for_each(|(case, timing)| self.roof.raise(case, timing));
        for (case, timing) in cases.iter_mut().zip(timings).take(count) {
            self.measurements.push(Measurement {
                single_calls: timing::single_calls(case, timing.median)?,
                reading: self.meters.read(case, timing.median)?,
                name: case.name,
                backend: case.backend,
                dim: case.dim,
                threads: case.threads(),
                work: case.work,
                timing,
            });
        }
        // The probes ran on the widest back end, and the next cases take whichever is active.
        ensure!(active.activate(), "this CPU cannot run the {active} back end");
        Ok(())
    }

    fn result(&self, measurement: &Measurement) -> Value {
        let Measurement { name, dim, threads, work, timing, single_calls, reading, .. } =
            measurement;
        let (least_nanos, bound_by) = self.roof.limit(*work, *threads);
        json!({
            "name": name,
            "dim": dim,
            "ns": timing.median,
            "threads": threads,
            "gb_per_s": work.bytes() as f64 / timing.median,
            // The row that sets a roof has a share of exactly 1. Narrowing to `f32` keeps a
            // rounding error from showing it as more.
            "share_of_limit": (least_nanos / timing.median) as f32,
            "p50_ns": single_calls.map(|quantiles| quantiles[0]),
            "p99_ns": single_calls.map(|quantiles| quantiles[1]),
            "bound_by": bound_by,
            "spread": (timing.high - timing.low) / timing.median,
            "low_ns": timing.low,
            "high_ns": timing.high,
            "samples": timing.samples,
            "bytes": work.bytes(),
            "bytes_read": work.read,
            "bytes_written": work.written,
            "bit_ops": work.bit_ops,
            "cycles": reading.cycles,
            "joules": reading.joules,
        })
    }

    /// The first back end's results stand at the top too, beside what holds for all of them.
    pub(super) fn report(&self, backends: &[Backend]) -> Value {
        let of_backend = |&backend: &Backend| {
            let measured = self.measurements.iter().filter(|row| row.backend == backend);
            json!({
                "backend": backend.name(),
                "instructions": backend.activate().then(|| Kernels::active().instructions()),
                "threads": rayon::current_num_threads(),
                "results": measured.map(|row| self.result(row)).collect::<Vec<Value>>(),
            })
        };
        let reports: Vec<Value> = backends.iter().map(of_backend).collect();
        let mut report = reports[0].clone();
        report["backends"] = reports.into();
        report["version"] = env!("CARGO_PKG_VERSION").into();
        report["compiler"] = env!("HOLOFN_COMPILER").into();
        report["debug_assertions"] = cfg!(debug_assertions).into();
        report["machine"] = self.machine.clone();
        report["limits"] = self.roof.to_json();
        report["meters"] = self.meters.to_json();
        report
    }
}
