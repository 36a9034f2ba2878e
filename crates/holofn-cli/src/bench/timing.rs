//! Times that hold up on a noisy machine, with a spread that says how noisy it was.
//!
//! All cases take turns from the start of a run to its end. So a slow spell of the machine hits them
//! alike, and shows in each one's spread.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::case::Case;

/// The most samples of a case. The number is odd, so that the median is one of them. More would
/// steady the quartiles, but lengthen the run.
const ROUNDS: usize = 31;
/// The least time of a sample. It is long compared with reading the clock, and short compared with
/// a scheduler's time slice.
const SHORTEST_SAMPLE: Duration = Duration::from_micros(500);
/// A slow case takes part in as many rounds as fit in this time.
const BUDGET: Duration = Duration::from_millis(400);
/// A slow case gets this many samples even if they exceed [`BUDGET`], so that it has quartiles.
const FEWEST_SAMPLES: usize = 5;
/// An operation that takes longer than this is timed only once, to keep the run short.
const LONGEST_REPEATED: Duration = Duration::from_millis(500);
/// An operation that takes longer than this gets no warm-up call, since it hardly notices what the
/// one before it left in the caches.
const LONGEST_WARMED: Duration = Duration::from_millis(20);
/// The nanoseconds that are spent on timing the calls of one case one by one.
const SINGLE_CALLS_NANOS: f64 = 3e7;
/// The fewest such calls, since a 99th percentile takes a hundred.
const FEWEST_SINGLE_CALLS: usize = 100;
/// The most such calls, which leave fifty above the 99th percentile.
const MOST_SINGLE_CALLS: usize = 5000;
/// An operation that takes this many nanoseconds is a batch, whose calls are not timed one by one.
const BATCH_NANOS: f64 = 1e6;

/// Nanoseconds for one operation, from loops of many.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub(super) median: f64,
    /// The first and the third quartile.
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) least: f64,
    pub(super) samples: usize,
}

pub(super) fn time(case: &mut Case, repeats: u32) -> Result<Duration> {
    ensure!(case.backend.activate(), "this CPU cannot run the {} back end", case.backend);
    let mut timed = || {
        let start = Instant::now();
        (case.run)(repeats).map(|()| start.elapsed())
    };
    if case.pool.is_some() { timed() } else { holofn::on_this_thread(timed) }
}

fn quantile(samples: &mut [f64], share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[(share * samples.len() as f64) as usize]
}

struct Plan {
    repeats: u32,
    is_warmed: bool,
    wanted: usize,
    samples: Vec<f64>,
}

impl Plan {
    fn new(case: &mut Case, sample: Duration) -> Result<Self> {
        let mut elapsed = time(case, 1)?;
        if elapsed > LONGEST_REPEATED {
            let samples = vec![elapsed.as_nanos() as f64];
            return Ok(Self { repeats: 1, is_warmed: false, wanted: 0, samples });
        }
        let is_warmed = elapsed < LONGEST_WARMED;
        if is_warmed {
            elapsed = time(case, 1)?;
        }
        let mut repeats = 1;
        while elapsed < sample {
            repeats *= 2;
            elapsed = time(case, repeats)?;
        }
        let affordable = BUDGET.max(sample * 2 * ROUNDS as u32).div_duration_f64(elapsed) as usize;
        let wanted = affordable.clamp(FEWEST_SAMPLES, ROUNDS);
        Ok(Self { repeats, is_warmed, wanted, samples: Vec::new() })
    }
}

/// Times the cases in turns, for `at_least` this long.
pub(super) fn interleaved(cases: &mut [Case], at_least: Duration) -> Result<Vec<Timing>> {
    let sample = SHORTEST_SAMPLE.max(at_least / (ROUNDS * cases.len().max(1)) as u32);
    let mut plans =
        cases.iter_mut().map(|case| Plan::new(case, sample)).collect::<Result<Vec<_>>>()?;
    for round in 1..=ROUNDS {
        for (case, plan) in cases.iter_mut().zip(&mut plans) {
            if plan.samples.len() < round * plan.wanted / ROUNDS {
                time(case, plan.is_warmed.into())?;
                let elapsed = time(case, plan.repeats)?;
                plan.samples.push(elapsed.as_nanos() as f64 / f64::from(plan.repeats));
            }
        }
    }
    let summary = |Plan { mut samples, .. }| {
        let [least, low, median, high] =
            [0.0, 0.25, 0.5, 0.75].map(|share| quantile(&mut samples, share));
        Timing { median, low, high, least, samples: samples.len() }
    };
    Ok(plans.into_iter().map(summary).collect())
}

/// The median and the 99th percentile of calls timed one by one, less the clock's cost. A batch that
/// takes milliseconds has none.
pub(super) fn single_calls(case: &mut Case, nanos: f64) -> Result<Option<[f64; 2]>> {
    // A search for one query may take milliseconds, but it is no batch, and its latency matters.
    let longest = if case.name == "search_1" { SINGLE_CALLS_NANOS } else { BATCH_NANOS };
    if nanos >= longest {
        return Ok(None);
    }
    let calls =
        ((SINGLE_CALLS_NANOS / nanos) as usize).clamp(FEWEST_SINGLE_CALLS, MOST_SINGLE_CALLS);
    let mut times = |repeats| {
        (0..calls).map(|_| Ok(time(case, repeats)?.as_nanos() as f64)).collect::<Result<Vec<f64>>>()
    };
    let clock = quantile(&mut times(0)?, 0.5);
    let mut samples = times(1)?;
    Ok(Some([0.5, 0.99].map(|share| (quantile(&mut samples, share) - clock).max(0.0))))
}
