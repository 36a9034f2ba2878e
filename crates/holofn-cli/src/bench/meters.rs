//! Cycles and energy, where the system lets a user read them.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::{Value, json};

use super::case::Case;
use super::timing::time;

/// The energy counter (RAPL) of the first CPU package. Linux gives it this name on AMD's CPUs too.
const RAPL: &str = "/sys/class/powercap/intel-rapl:0";
/// How long energy is measured. The counter is updated about once a millisecond, so this spans a
/// hundred updates.
const ENERGY_NANOS: f64 = 1e8;
/// How long cycles are counted. That counter is exact, so this only has to hide the cost of reading
/// it.
const CYCLES_NANOS: f64 = 2e6;
/// An operation that is longer than this is not run again for the meters alone.
const LONGEST_METERED_NANOS: f64 = 5e8;

pub(super) struct Meters {
    cycles: Result<Cycles>,
    energy: Result<Energy>,
}

/// The cycles and the energy of one operation, where they could be measured.
#[derive(Default)]
pub(super) struct Reading {
    pub(super) cycles: Option<f64>,
    pub(super) joules: Option<f64>,
}

impl Meters {
    pub(super) fn open() -> Self {
        Self { cycles: Cycles::open(), energy: Energy::open(Path::new(RAPL)) }
    }

    /// For each meter, its name and why it cannot be read.
    pub(super) fn failures(&self) -> [(&'static str, Option<String>); 2] {
        let why = |error: &anyhow::Error| format!("{error:#}");
        [
            ("cycles", self.cycles.as_ref().err().map(why)),
            ("energy", self.energy.as_ref().err().map(why)),
        ]
    }

    pub(super) fn to_json(&self) -> Value {
        let status = |(name, why): (&str, Option<String>)| {
            (name.to_owned(), json!({"available": why.is_none(), "why_not": why}))
        };
        Value::Object(self.failures().into_iter().map(status).collect())
    }

    /// Runs a case, which takes about `nanos`, once more for each meter.
    pub(super) fn read(&mut self, case: &mut Case, nanos: f64) -> Result<Reading> {
        let mut reading = Reading::default();
        if nanos > LONGEST_METERED_NANOS {
            return Ok(reading);
        }
        // The counter follows this thread, so it would miss a pool's work.
        if let (Ok(cycles), None) = (&mut self.cycles, case.pool) {
            let repeats = (CYCLES_NANOS / nanos).ceil();
            time(case, 1)?;
            let before = cycles.count()?;
            time(case, repeats as u32)?;
            reading.cycles = Some((cycles.count()? - before) as f64 / repeats);
        }
        if let Ok(energy) = &self.energy {
            let repeats = (ENERGY_NANOS / nanos).ceil();
            reading.joules = Some(energy.during(|| time(case, repeats as u32))? / repeats);
        }
        Ok(reading)
    }
}

/// This thread's cycles outside the kernel.
#[cfg(target_os = "linux")]
struct Cycles(perf_event::Counter);

#[cfg(target_os = "linux")]
impl Cycles {
    fn open() -> Result<Self> {
        let builder = perf_event::Builder::new().kind(perf_event::events::Hardware::CPU_CYCLES);
        let mut counter = builder.build().context("perf_event_open has no counter of cycles")?;
        counter.enable()?;
        let mut cycles = Self(counter);
        // Some virtual machines offer a counter that never moves.
        anyhow::ensure!(cycles.count()? < cycles.count()?, "the counter of cycles stands still");
        Ok(cycles)
    }

    fn count(&mut self) -> Result<u64> {
        Ok(self.0.read()?)
    }
}

#[cfg(not(target_os = "linux"))]
enum Cycles {}

#[cfg(not(target_os = "linux"))]
impl Cycles {
    fn open() -> Result<Self> {
        anyhow::bail!("cycles are read on Linux only")
    }

    fn count(&mut self) -> Result<u64> {
        match *self {}
    }
}

/// The energy of the whole package, with all else that runs on it.
struct Energy {
    counter: PathBuf,
    /// Where the counter wraps, in microjoules.
    range: u64,
}

fn read_number(path: &Path) -> Result<u64> {
    let number = || anyhow::Ok(read_to_string(path)?.trim().parse()?);
    number().with_context(|| path.display().to_string())
}

impl Energy {
    fn open(folder: &Path) -> Result<Self> {
        let counter = folder.join("energy_uj");
        read_number(&counter)?;
        Ok(Self { counter, range: read_number(&folder.join("max_energy_range_uj"))? })
    }

    /// In joules.
    fn during<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<f64> {
        let before = read_number(&self.counter)?;
        work()?;
        let after = read_number(&self.counter)?;
        let wrapped = if after < before { self.range } else { 0 };
        Ok((after + wrapped).saturating_sub(before) as f64 / 1e6)
    }
}

#[test]
fn energy_is_read_across_a_wrap_of_its_counter() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| Ok(std::fs::write(folder.path().join(name), text)?);
    assert!(format!("{:#}", Energy::open(folder.path()).err().unwrap()).contains("energy_uj"));
    write("max_energy_range_uj", "10000000\n").unwrap();
    write("energy_uj", "7000000\n").unwrap();
    let energy = Energy::open(folder.path()).unwrap();
    assert_eq!(energy.during(|| write("energy_uj", "9500000\n")).unwrap(), 2.5);
    assert_eq!(energy.during(|| write("energy_uj", "500000\n")).unwrap(), 1.0);
}
