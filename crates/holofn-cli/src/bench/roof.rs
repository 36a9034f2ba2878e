//! The machine's limits, after Williams, Waterman and Patterson, *Roofline: an insightful visual
//! performance model for multicore architectures*.
//!
//! An operation takes at least as long as reading its bytes from the cache that can hold them, and
//! at least as long as its bit operations with every port busy. Both rates are one core's best
//! sample with the widest instructions that it has, whichever back end is being measured.

use std::collections::{BTreeMap, BTreeSet};
use std::hint::black_box;

use anyhow::Result;
use holofn::Backend;
use holofn_kernels::{Block, CHAINS, Kernels};
use serde_json::{Value, json};

use super::case::{Case, Work};
use super::inputs::Inputs;
use super::timing::Timing;

/// The fewest bytes that a probe reads. Any first-level cache holds them, and reading them takes
/// much longer than the call itself.
const SMALLEST_PROBE: usize = 1 << 14;
/// The most bytes that a probe reads. They are taken to exceed the caches, so a larger probe would
/// find the same bandwidth.
const LARGEST_PROBE: usize = 1 << 28;
/// The rounds of the probe of logic. They take about ten microseconds, which hides the cost of the
/// call.
const CHURN_ROUNDS: usize = 4096;
const LOGIC: &str = "logic";

#[derive(Default)]
pub(super) struct Roof {
    pub(super) bit_ops_per_ns: f64,
    /// The bytes that a nanosecond reads, for working sets from each power of two on.
    pub(super) bandwidths: BTreeMap<usize, f64>,
}

fn probe_size(work: Work, threads: usize) -> usize {
    1 << (work.bytes() / threads).clamp(SMALLEST_PROBE, LARGEST_PROBE).ilog2()
}

/// A load and a store can go on at once, so only the larger stream counts.
fn streamed(work: Work) -> f64 {
    work.read.max(work.written) as f64
}

/// What must be timed beside these cases to know their limits.
pub(super) fn probes(cases: &[Case], inputs: &mut Inputs) -> Result<Vec<Case<'static>>> {
    let mut state = [Block::default(); CHAINS];
    let key = Block([inputs.random(0).word(); 8]);
    let widest = Kernels::all().last().unwrap_or(Kernels::active());
    let mut churn = move || widest.churn(black_box(&mut state), black_box(&key), CHURN_ROUNDS);
    let logic = Work::new(0, 0, churn());
    let mut probes = vec![Case::new(0, logic, move || anyhow::Ok(churn())).named(LOGIC)];

    let sizes: BTreeSet<usize> =
        cases.iter().map(|case| probe_size(case.work, case.threads())).collect();
    for size in sizes {
        let blocks = inputs.matrix(size / size_of::<Block>(), 8 * size_of::<Block>())?;
        let backend = Backend::available().pop().unwrap_or(Backend::Portable);
        probes.push(Case { backend, ..Case::scan(0, blocks.words()) });
    }
    Ok(probes)
}

impl Roof {
    /// Takes in a probe or any other case. What a case has done, the machine can do, so one that
    /// streams better than the probes raises the roof.
    pub(super) fn raise(&mut self, case: &Case, timing: &Timing) {
        let core_nanos = timing.least * case.threads() as f64;
        self.bit_ops_per_ns = self.bit_ops_per_ns.max(case.work.bit_ops as f64 / core_nanos);
        if case.name != LOGIC {
            let bandwidth =
                self.bandwidths.entry(probe_size(case.work, case.threads())).or_default();
            *bandwidth = bandwidth.max(streamed(case.work) / core_nanos);
        }
    }

    /// The least nanoseconds for some work, and the name of the limit that sets them.
    pub(super) fn limit(&self, work: Work, threads: usize) -> (f64, &'static str) {
        let reading = streamed(work) / self.bandwidths[&probe_size(work, threads)];
        let logic = work.bit_ops as f64 / self.bit_ops_per_ns;
        (reading.max(logic) / threads as f64, if logic > reading { LOGIC } else { "memory" })
    }

    pub(super) fn to_json(&self) -> Value {
        let reading =
            self.bandwidths.iter().map(|(bytes, rate)| json!({"bytes": bytes, "gb_per_s": rate}));
        json!({
            "instructions": Kernels::all().last().map(Kernels::instructions),
            "bit_ops_per_ns": self.bit_ops_per_ns,
            "reading": reading.collect::<Vec<Value>>(),
        })
    }
}

#[test]
fn the_slower_of_reading_and_logic_is_the_limit() {
    let bandwidths = [(1 << 14, 100.0), (1 << 19, 50.0), (1 << 20, 10.0)].into();
    let roof = Roof { bit_ops_per_ns: 1000.0, bandwidths };
    assert_eq!(roof.limit(Work::new(2000, 1000, 8000), 1), (20.0, "memory"));
    assert_eq!(roof.limit(Work::new(2000, 0, 50_000), 2), (25.0, "logic"));
    assert_eq!(roof.limit(Work::new(1_500_000, 0, 0), 1), (150_000.0, "memory"));
    // Each of two cores has half of the rows in a cache of its own.
    assert_eq!(roof.limit(Work::new(1_500_000, 0, 0), 2), (15_000.0, "memory"));
}
