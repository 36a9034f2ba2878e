//! Medians that hold up on a noisy machine.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::case::Case;

const ROUNDS: usize = 31;
/// Long against the clock's own cost, and short against a scheduler's time slice.
const SAMPLE: Duration = Duration::from_micros(500);
/// A slow case stops taking part in the rounds once it has used this much.
const BUDGET: Duration = Duration::from_millis(400);
const SINGLE_CALLS: usize = 5000;

#[derive(Clone, Copy)]
pub(super) struct Timing {
    /// The median time of one operation, from loops of many.
    pub(super) nanos: f64,
    /// The median and the 99th percentile of calls timed one by one, less the clock's cost.
    pub(super) single_calls: Option<(f64, f64)>,
}

fn time(case: &mut Case, repeats: u32) -> Result<Duration> {
    let mut timed = || {
        let start = Instant::now();
        (case.run)(repeats).map(|()| start.elapsed())
    };
    if case.in_pool { timed() } else { holofn::on_this_thread(timed) }
}

fn quantile(samples: &mut [f64], share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[(share * samples.len() as f64) as usize]
}

/// The cases take turns, so that a slow spell of the machine hits all of them alike.
pub(super) fn interleaved(cases: &mut [Case]) -> Result<Vec<Timing>> {
    let mut runs = vec![(1, Duration::ZERO, Vec::new()); cases.len()];
    for _ in 0..ROUNDS {
        for (case, (repeats, spent, samples)) in
            cases.iter_mut().zip(&mut runs).filter(|(_, run)| run.1 < BUDGET)
        {
            let mut elapsed = time(case, *repeats)?;
            while elapsed < SAMPLE {
                *repeats *= 2;
                elapsed = time(case, *repeats)?;
            }
            *spent += elapsed;
            samples.push(elapsed.as_nanos() as f64 / f64::from(*repeats));
        }
    }
    let timing = |(case, (_, _, mut samples)): (&mut Case, (u32, Duration, Vec<f64>))| {
        let nanos = quantile(&mut samples, 0.5);
        // A 99th percentile takes a hundred calls, which batch operations have no time for.
        let calls = ((3e7 / nanos) as usize).clamp(100, SINGLE_CALLS);
        let single_calls = (nanos < 1e6 || nanos < 3e7 && case.name == "search_1")
            .then(|| single_calls(case, calls))
            .transpose()?;
        Ok(Timing { nanos, single_calls })
    };
    cases.iter_mut().zip(runs).map(timing).collect()
}

fn single_calls(case: &mut Case, calls: usize) -> Result<(f64, f64)> {
    let mut times = |repeats| {
        (0..calls).map(|_| Ok(time(case, repeats)?.as_nanos() as f64)).collect::<Result<Vec<f64>>>()
    };
    let (clock, mut samples) = (quantile(&mut times(0)?, 0.5), times(1)?);
    Ok((
        (quantile(&mut samples, 0.5) - clock).max(0.0),
        (quantile(&mut samples, 0.99) - clock).max(0.0),
    ))
}
