//! Recording beside DDSketch and HdrHistogram, and the time of a comparison.

use std::hint::black_box;
use std::time::Instant;

use anyhow::Result;
use hdrhistogram::Histogram;
use holofn::bits::Random;
use holofn::density::Density;
use holofn::learn::{Table, Value};
use holofn::sketch::{Criteria, Sketch};
use holofn::{Options, Sampling, Scale, Space, Variable};
use sketches_ddsketch::{Config, DDSketch};

use crate::race::{race, report, runner};

/// Points in one round, which stay in the cache as a request's own would.
const POINTS: usize = 4096;
const COLUMNS: usize = 30;

fn normal(random: &mut Random) -> f64 {
    (-2.0 * (1.0 - random.uniform()).ln()).sqrt() * (std::f64::consts::TAU * random.uniform()).cos()
}

fn seconds(name: &str, length_scale: f64) -> Variable {
    Variable::interval(name, 1e-6..=100.0).with_scale(Scale::Log).with_length_scale(length_scale)
}

pub fn run() -> Result<()> {
    let mut random = Random::new(0);
    let latencies: Vec<f64> = (0..2 * POINTS).map(|_| (normal(&mut random) - 4.0).exp()).collect();
    points(&latencies)?;
    rows(&mut random)
}

fn points(latencies: &[f64]) -> Result<()> {
    let space = Space::new([seconds("x", 0.02)], Options::default())?;
    let joint = Options::default().with_sampling(Sampling::Joint);
    let plane = Space::new([seconds("x", 0.5), seconds("y", 0.5)], joint)?;
    let one = Density::new(&space);
    let two = Density::new(&plane);
    let mut ddsketch = DDSketch::new(Config::defaults());
    let mut histogram = Histogram::<u64>::new_with_bounds(1, 100_000_000_000, 2)?;
    let some = &latencies[..POINTS];
    let times = race(vec![
        runner(|| some.iter().try_for_each(|&x| one.record(&[black_box(x)]))),
        runner(|| some.iter().for_each(|&x| ddsketch.add(black_box(x)))),
        runner(|| some.iter().try_for_each(|&x| histogram.record((black_box(x) * 1e9) as u64))),
        runner(|| latencies.chunks(2).try_for_each(|point| two.record(black_box(point)))),
    ]);
    let each = |index: usize| times[index] / POINTS as f64;
    report("one point of one variable", each(0), "DDSketch", each(1));
    report("the same", each(0), "HdrHistogram", each(2));
    report("one point of two variables", each(3), "two DDSketches", 2.0 * each(1));

    let with_threads = |count: usize| {
        let record = || (0..5000).try_for_each(|_| some.iter().try_for_each(|&x| one.record(&[x])));
        let start = Instant::now();
        std::thread::scope(|scope| (0..count).for_each(|_| drop(scope.spawn(record))));
        start.elapsed().as_secs_f64() / count as f64
    };
    let mut ratios: Vec<f64> = (0..9).map(|_| with_threads(1) / with_threads(2)).collect();
    ratios.sort_by(f64::total_cmp);
    println!("two threads record {:.2} times as much as one", ratios[4]);
    Ok(())
}

/// The columns share three factors, so that each has a residual, which is the slowest case.
fn rows(random: &mut Random) -> Result<()> {
    let loadings: Vec<[f64; 3]> = (0..COLUMNS).map(|_| [(); 3].map(|()| normal(random))).collect();
    let mut row = || {
        let factors = [(); 3].map(|()| normal(random));
        let cell = |loading: &[f64; 3]| {
            (0.5 * ((0..3).map(|k| loading[k] * factors[k]).sum::<f64>() + normal(random))).exp()
        };
        loadings.iter().map(cell).collect::<Vec<f64>>()
    };
    let rows: Vec<Vec<f64>> = (0..POINTS).map(|_| row()).collect();
    let column = |index: usize| rows.iter().map(|row| row[index]).collect::<Vec<_>>();
    let table = (0..COLUMNS).try_fold(Table::new(), |table, index| {
        table.with_numbers(format!("x{index}"), column(index))
    })?;
    let cells: Vec<Vec<Value>> =
        rows.iter().map(|row| row.iter().map(|&x| Value::Number(x)).collect()).collect();
    let mut sketch = Sketch::new(&table, Options::default())?;
    let mut ddsketches = vec![DDSketch::new(Config::defaults()); COLUMNS];
    let times = race(vec![
        runner(|| cells.iter().try_for_each(|row| sketch.record(row))),
        runner(|| {
            rows.iter().for_each(|row| {
                ddsketches.iter_mut().zip(row).for_each(|(ddsketch, &x)| ddsketch.add(x))
            })
        }),
    ]);
    report(
        "one row of 30 columns",
        times[0] / POINTS as f64,
        "30 DDSketches",
        times[1] / POINTS as f64,
    );

    let mut before = sketch.empty();
    let mut now = sketch.empty();
    for (index, row) in cells.iter().enumerate() {
        if index % 2 == 0 { &mut before } else { &mut now }.record(row)?;
    }
    // Doubling both sides makes their chance differences real, so that every test has a finding.
    for doublings in [0, 10, 20] {
        for sketch in [&mut before, &mut now] {
            (0..doublings).try_for_each(|_| sketch.merge(&sketch.clone()))?;
        }
        let nanos = race(vec![runner(|| before.compare(&now, Criteria::default()))])[0];
        println!("a comparison of {} rows a side takes {:.1} ms", before.count(), nanos / 1e6);
    }
    Ok(())
}
