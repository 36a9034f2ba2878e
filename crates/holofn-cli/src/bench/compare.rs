//! Two result files side by side, with a verdict that allows for the noise of both.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use holofn_input::timings::{self, Timing, Timings};
use serde_json::{Value, json};

use crate::output::note;

pub(super) const COLUMNS: [&str; 8] =
    ["backend", "name", "dim", "threads", "before_ns", "after_ns", "verdict", "speed_up"];

/// The factor by which each interquartile range is widened, for what differs between two processes
/// and shows in the spread of neither, such as where the pages lie and how busy the machine is. A
/// larger factor raises fewer false alarms, but hides small changes.
const BETWEEN_RUNS: f64 = 1.08;
/// Replaces [`BETWEEN_RUNS`] for a row with too few samples for its range to mean much.
const UNKNOWN_SPREAD: f64 = 1.25;
/// The samples that `bench` gives every row that it repeats at all.
const ENOUGH_SAMPLES: u64 = 5;

fn load(path: &Path) -> Result<Timings> {
    let read = || {
        let source: Box<dyn Read> = match path.to_str() {
            Some("-") => Box::new(std::io::stdin()),
            _ => Box::new(std::fs::File::open(path)?),
        };
        let mut bytes = Vec::new();
        source.take(timings::MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        timings::read(&bytes).map_err(|fault| anyhow!(fault))
    };
    read().with_context(|| path.display().to_string())
}

/// A difference is real if the two ranges of plausible times do not meet.
fn verdict(before: &Timing, after: &Timing) -> &'static str {
    let [before, after] = [before, after].map(|timing| {
        let factor = if timing.samples < ENOUGH_SAMPLES { UNKNOWN_SPREAD } else { BETWEEN_RUNS };
        timing.quartiles[0] / factor..timing.quartiles[1] * factor
    });
    match (after.end < before.start, after.start > before.end) {
        (true, _) => "faster",
        (_, true) => "slower",
        _ => "same",
    }
}

type Key<'a> = (&'a str, u64, u64);

fn grouped(rows: &[Timing]) -> HashMap<Key<'_>, Vec<&Timing>> {
    let mut groups: HashMap<Key, Vec<&Timing>> = HashMap::new();
    rows.iter().for_each(|row| groups.entry(key(row)).or_default().push(row));
    groups
}

fn key(row: &Timing) -> Key<'_> {
    (&row.name, row.dim, row.threads)
}

/// The rows that did the same work. Files of earlier releases do not give its bytes.
fn pairs<'a>(before: &'a [Timing], after: &'a [Timing]) -> Vec<(&'a Timing, &'a Timing)> {
    let groups = grouped(after);
    let partner = |row: &'a Timing| {
        let is_alike = |other: &&&Timing| row.bytes.zip(other.bytes).is_none_or(|(a, b)| a == b);
        Some((row, *groups.get(&key(row))?.iter().find(is_alike)?))
    };
    before.iter().filter_map(partner).collect()
}

/// The fastest back end of each file meets the other's, and any further one meets its namesake.
pub(super) fn compare(paths: [&Path; 2], is_chosen: impl Fn(&str) -> bool) -> Result<Vec<Value>> {
    let before = load(paths[0])?;
    let after = load(paths[1])?;
    for (side, timings) in [("before", &before), ("after", &after)] {
        let cpu = timings.cpu.as_deref().unwrap_or("an unnamed CPU");
        note(format_args!("{side}: {} on {cpu}", timings.backends[0].0));
    }
    let further = before.backends[1..].iter().filter_map(|first| {
        Some((first, after.backends[1..].iter().find(|second| second.0 == first.0)?))
    });
    let mut rows = Vec::new();
    for (first, second) in [(&before.backends[0], &after.backends[0])].into_iter().chain(further) {
        let backend = if first.0 == second.0 {
            first.0.clone()
        } else {
            format!("{} to {}", first.0, second.0)
        };
        for (before, after) in
            pairs(&first.1, &second.1).into_iter().filter(|pair| is_chosen(&pair.0.name))
        {
            rows.push(json!({
                "backend": backend,
                "name": before.name,
                "dim": before.dim,
                "threads": before.threads,
                "bytes": before.bytes,
                "before_ns": before.nanos,
                "after_ns": after.nanos,
                "verdict": verdict(before, after),
                "speed_up": before.nanos / after.nanos,
            }));
        }
    }
    ensure!(!rows.is_empty(), "the files share no row with the same name, dimension and threads");

    let count = |verdict: &str| rows.iter().filter(|row| row["verdict"] == verdict).count();
    note(format_args!(
        "{} faster, {} slower, {} the same",
        count("faster"),
        count("slower"),
        count("same")
    ));
    for (path, timings) in paths.into_iter().zip([&before, &after]) {
        let all = timings.backends.iter().flat_map(|backend| &backend.1);
        let alone = all.filter(|row| is_chosen(&row.name)).count().saturating_sub(rows.len());
        if alone > 0 {
            note(format_args!("{alone} row(s) of {} have no partner", path.display()));
        }
    }
    Ok(rows)
}
