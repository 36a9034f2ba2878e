//! holofn against itself: on more threads, at ten times the size, and from Python.

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use holofn::bits::{BitMatrix, BitVector, Random, bundle_into, codebook};
use holofn::learn::{Kind, Model, Table};
use holofn::{Function, Options, Space, Stored, Variable, on_this_thread};

use crate::race::{Runner, race, report, runner};

fn space(variables: usize, cells: f64, dim: usize) -> Result<Space> {
    let variable =
        |index| Variable::interval(format!("x{index}"), 0.0..=1.0).with_length_scale(1.0 / cells);
    Ok(Space::new((0..variables).map(variable), Options::default().with_dim(dim))?)
}

fn uniform(count: usize) -> Vec<f64> {
    let mut random = Random::new(0);
    (0..count).map(|_| random.uniform()).collect()
}

fn rows(count: usize, dim: usize) -> Result<BitMatrix> {
    Ok(codebook::random(count, dim, &mut Random::new(count as u64))?)
}

pub fn threads() -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build()?;
    let compare = |what: &str, work: &(dyn Fn() -> bool + Sync)| {
        let times = pool.install(|| race(vec![runner(work), runner(|| on_this_thread(work))]));
        report(&format!("2 threads, {what}"), times[0], "1 thread", times[1]);
    };
    let line = space(1, 20.0, 10_240)?;
    let plane = space(2, 10.0, 10_240)?;
    let numbers = uniform(4_000_000);
    let memory = rows(20_000, 10_240)?;
    let queries = rows(100, 10_240)?;
    let few = rows(200, 10_240)?;
    let surface = Function::transform(&plane, |p| p[0] * p[1])?;
    // What the machine gives two threads that share nothing.
    let spin = || {
        (0..20_000)
            .map(|_| std::hint::black_box(few.row(0)).hamming(few.row(1)).unwrap_or(0))
            .fold(0, u32::wrapping_add)
    };
    let times = pool
        .install(|| race(vec![runner(|| rayon::join(spin, spin)), runner(|| (spin(), spin()))]));
    report("2 threads, two unrelated loops", times[0], "1 thread", times[1]);
    compare("100 queries in 20,000", &|| memory.top_k_batch(&queries, 10).is_ok());
    compare("sweep of 4 million", &|| Function::from_points(&line, &numbers, &numbers).is_ok());
    compare("direct transform of 20,000", &|| {
        Function::from_points(&plane, &numbers[..40_000], &numbers[..20_000]).is_ok()
    });
    compare("20,000 direct evaluations", &|| surface.evaluate_batch(&numbers[..40_000]).is_ok());
    compare("1 query in 200", &|| few.top_k(queries.row(0), 10).is_ok());
    compare("sweep of 1,000", &|| {
        Function::from_points(&line, &numbers[..1000], &numbers[..1000]).is_ok()
    });
    Ok(())
}

/// The last column is the growth in time, which is linear at 10×.
pub fn sizes() -> Result<()> {
    fn compare<'a>(what: &str, work: impl Fn(usize) -> Result<Runner<'a>>) -> Result<()> {
        let times = race(vec![work(1)?, work(10)?]);
        report(what, times[0], "ten times that", times[1]);
        Ok(())
    }
    let numbers = &uniform(10_000_000);
    let sweep = |space: Space, count: usize| {
        Ok(runner(move || Function::from_points(&space, &numbers[..count], &numbers[..count])))
    };
    let search = |memory: BitMatrix, queries: BitMatrix| {
        Ok(runner(move || memory.top_k_batch(&queries, 10)))
    };
    let majority = |rows: BitMatrix| {
        let mut out = BitVector::new(rows.dim())?;
        Ok(runner(move || bundle_into(rows.rows(), 0, &mut out)))
    };
    compare("sweep of 10⁶ points", |times| sweep(space(1, 20.0, 10_240)?, times * 1_000_000))?;
    compare("sweep at D = 10,240", |times| sweep(space(1, 20.0, times * 10_240)?, 1000))?;
    compare("sweep over 200 cells", |times| sweep(space(1, 200.0 * times as f64, 10_240)?, 1000))?;
    compare("search in 100,000 rows", |times| {
        search(rows(times * 100_000, 10_240)?, rows(1, 10_240)?)
    })?;
    compare("search for 10 queries", |times| {
        search(rows(10_000, 10_240)?, rows(times * 10, 10_240)?)
    })?;
    compare("search at D = 10,240", |times| {
        search(rows(2000, times * 10_240)?, rows(100, times * 10_240)?)
    })?;
    compare("majority of 1,001", |times| majority(rows(times * 1000 + 1, 10_240)?))?;
    compare("majority of 100,001", |times| majority(rows(times * 100_000 + 1, 10_240)?))?;
    compare("majority at D = 10,240", |times| majority(rows(1001, times * 10_240)?))
}

/// For each line of input, runs the batch that it names and prints the seconds. Python times the
/// same batch in between, on the files that it left in `folder`.
pub fn time_batches_on_request(folder: &Path) -> Result<()> {
    let function = Function::load(folder.join("function.hfn"))?;
    let memory = BitMatrix::load(folder.join("memory.hfn"))?;
    let queries = BitMatrix::load(folder.join("queries.hfn"))?;
    let points: Vec<f64> = std::fs::read(folder.join("points"))?
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f64::from_le_bytes(bytes))
        .collect();
    let model = Model::load(folder.join("model.hfn"))?;
    let mut table = Table::new();
    for (name, kind) in model.columns() {
        let text = std::fs::read_to_string(folder.join(name))?;
        table = match kind {
            Kind::Labels => table.with_labels(name, text.lines().map(Some))?,
            _ => table
                .with_numbers(name, text.lines().map(str::parse).collect::<Result<Vec<_>, _>>()?)?,
        };
    }
    for line in std::io::stdin().lines() {
        let line = line?;
        let start = Instant::now();
        ensure!(match line.as_str() {
            "evaluate" => function.evaluate_batch(&points).is_ok(),
            "transform" => Function::from_points(function.encoding(), &points, &points).is_ok(),
            "search" => memory.top_k_batch(&queries, 10).is_ok(),
            _ => model.predict_table(&table).is_ok(),
        });
        println!("{}", start.elapsed().as_secs_f64());
    }
    Ok(())
}
