//! Large jobs, each in a process of its own so that its peak memory can be read.

use std::time::Instant;

use anyhow::Result;
use holofn::bits::{Random, codebook};
use holofn::density::Density;
use holofn::learn::{Fit, Model, Table};
use holofn::{Options, Space, Variable};

fn report(what: &str, started: Instant) {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok()
    });
    let peak =
        peak.map_or("unknown".into(), |kilobytes| format!("{:.0} MB", kilobytes * 1024.0 / 1e6));
    println!("{what}: {:.1?}, peak memory {peak}", started.elapsed());
}

/// Friedman's first benchmark function, with fifteen columns of noise beside its five.
fn friedman(rows: usize, seed: u64) -> Result<Table> {
    let mut random = Random::new(seed);
    let x: Vec<Vec<f64>> = (0..20).map(|_| (0..rows).map(|_| random.uniform()).collect()).collect();
    let y = |i: usize| {
        10.0 * (std::f64::consts::PI * x[0][i] * x[1][i]).sin()
            + 20.0 * (x[2][i] - 0.5).powi(2)
            + 10.0 * x[3][i]
            + 5.0 * x[4][i]
    };
    let table = Table::new().with_numbers("y", (0..rows).map(y).collect::<Vec<_>>())?;
    Ok(x.into_iter().enumerate().try_fold(table, |table, (index, column)| {
        table.with_numbers(format!("x{index}"), column)
    })?)
}

pub fn fit(rows: usize) -> Result<()> {
    let table = friedman(rows, 0)?;
    let started = Instant::now();
    let score = Model::fit(&table, "y", &Fit::default())?.score(&friedman(10_000, 1)?)?;
    report(&format!("fit of {rows} rows of 20 columns, R² {score:.4}"), started);
    Ok(())
}

pub fn density(points: usize) -> Result<()> {
    let mut density =
        Density::new(&Space::new([Variable::interval("x", 0.0..=2.0)], Options::default())?);
    let mut random = Random::new(0);
    let mut batch = vec![0.0; 100_000];
    let started = Instant::now();
    for _ in 0..points / batch.len() {
        batch.fill_with(|| random.uniform() + random.uniform());
        density.update(&batch)?;
    }
    report(
        &format!(
            "density of {} points, mean {:.4}",
            density.count(),
            density.distribution()?.mean(0)?
        ),
        started,
    );
    Ok(())
}

pub fn search(rows: usize) -> Result<()> {
    let memory = codebook::random(rows, 10_240, &mut Random::new(0))?;
    let started = Instant::now();
    memory.top_k(memory.row(0), 10)?;
    report(&format!("search in {rows} rows"), started);
    Ok(())
}
