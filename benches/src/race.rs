//! Times that can be compared on a noisy machine.

use std::hint::black_box;
use std::time::{Duration, Instant};

const SAMPLE: Duration = Duration::from_millis(2);
const BUDGET: Duration = Duration::from_millis(1500);

/// Runs an operation a given number of times. The loop is compiled with the operation inside it.
pub type Runner<'a> = Box<dyn FnMut(u32) + 'a>;

pub fn runner<'a, T>(mut operation: impl FnMut() -> T + 'a) -> Runner<'a> {
    Box::new(move |repeats| (0..repeats).for_each(|_| drop(black_box(operation()))))
}

/// The median nanoseconds of each. They take turns, so that a slow spell hits all alike.
pub fn race(mut runners: Vec<Runner>) -> Vec<f64> {
    let mut runs = vec![(1, Vec::new()); runners.len()];
    let started = Instant::now();
    while started.elapsed() < BUDGET || runs.iter().any(|(_, samples)| samples.len() < 7) {
        for (runner, (repeats, samples)) in runners.iter_mut().zip(&mut runs) {
            let start = Instant::now();
            runner(*repeats);
            match start.elapsed() {
                short if short < SAMPLE => *repeats *= 2,
                long => samples.push(long.as_nanos() as f64 / f64::from(*repeats)),
            }
        }
    }
    let median = |(_, mut samples): (u32, Vec<f64>)| {
        samples.sort_by(f64::total_cmp);
        samples[samples.len() / 2]
    };
    runs.into_iter().map(median).collect()
}

pub fn report(what: &str, our_time: f64, peer: &str, peer_time: f64) {
    let show = |nanos: f64| format!("{:.1?}", Duration::from_secs_f64(nanos / 1e9));
    let show = |nanos: f64| if nanos < 1e3 { format!("{nanos:.1}ns") } else { show(nanos) };
    println!(
        "{what:<42}{:>10}   {peer:<26}{:>10}{:>9.2}×",
        show(our_time),
        show(peer_time),
        peer_time / our_time
    );
}
