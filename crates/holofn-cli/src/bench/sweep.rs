//! The core operations as one thing varies: the dimension, the working set or the threads.

use std::ops::RangeInclusive;

use anyhow::Result;
use clap::ValueEnum;
use holofn::Function;
use holofn::bits::BitMatrix;
use holofn_kernels::BLOCK_BITS;
use rayon::ThreadPoolBuilder;

use super::case::{Case, Work};
use super::inputs::Inputs;
use super::workloads::{self, row_bytes, search_batch, search_one, searching, transforming};

/// The base-2 logarithms of the dimensions.
const DIM_POWERS: RangeInclusive<u32> = 8..=22;
/// The base-2 logarithms of the working sets' bytes, from the first-level cache to well beyond the
/// last.
const WORKING_SET_POWERS: RangeInclusive<u32> = 14..=28;
/// The bits of the rows that are searched. Their 64 MiB are more than one core's last-level cache.
const SEARCHED_BITS: usize = 1 << 29;
const QUERIES: usize = 16;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Sweep {
    /// D from 256 to 4,194,304
    Dim,
    /// From 16 KiB to 256 MiB of rows
    WorkingSet,
    /// From one thread to all of them
    Threads,
}

/// Times the cases of one step. A step's rows are dropped before the next are made.
pub(super) type Step<'a> = &'a mut dyn FnMut(Vec<Case>) -> Result<()>;

impl Sweep {
    pub(super) fn names(self) -> &'static [&'static str] {
        match self {
            Self::Dim => &["hamming", "bind", "majority_3", "search_1", "search_16", "scan"],
            Self::WorkingSet => &["majority_all", "search_1", "search_16", "scan"],
            Self::Threads => &["search_1", "search_16", "transform_1m"],
        }
    }

    /// The key of a result that varies.
    pub(super) fn column(self) -> &'static str {
        match self {
            Self::Dim => "dim",
            Self::WorkingSet => "bytes",
            Self::Threads => "threads",
        }
    }

    fn named<const N: usize>(self, cases: [Case<'_>; N]) -> impl Iterator<Item = Case<'_>> {
        cases.into_iter().zip(self.names()).map(|(case, name)| case.named(name))
    }

    pub(super) fn run(self, inputs: &mut Inputs, step: Step) -> Result<()> {
        match self {
            Self::Dim => DIM_POWERS.into_iter().try_for_each(|power| {
                let dim = 1 << power;
                let rows = inputs.random(0).matrix(SEARCHED_BITS / dim.max(BLOCK_BITS), dim)?;
                let queries = inputs.random(1).matrix(QUERIES, dim)?;
                let cases = [
                    workloads::hamming(&rows),
                    workloads::bind(&rows),
                    workloads::majority(&rows, 3),
                    search_one(&rows, &queries),
                    search_batch(&rows, &queries),
                    Case::scan(dim, rows.words()),
                ];
                step(self.named(cases).collect())
            }),
            Self::WorkingSet => WORKING_SET_POWERS.into_iter().try_for_each(|power| {
                let queries = inputs.rows(QUERIES)?;
                let len = (1 << power) / row_bytes(queries).next_multiple_of(64);
                let rows = inputs.random(0).matrix(len, inputs.dim())?;
                let cases = [
                    workloads::majority_of_all(&rows),
                    search_one(&rows, queries),
                    search_batch(&rows, queries),
                    Case::scan(rows.dim(), rows.words()),
                ];
                step(self.named(cases).collect())
            }),
            Self::Threads => {
                let most = rayon::current_num_threads();
                let mut cases = Vec::new();
                for threads in (1..=most).filter(|&n| n <= 4 || n.is_power_of_two() || n == most) {
                    cases.extend(self.named(on_threads(inputs, threads)?));
                }
                step(cases)
            }
        }
    }
}

fn on_threads(inputs: &mut Inputs, threads: usize) -> Result<[Case<'static>; 3]> {
    let dim = inputs.dim();
    let rows: &BitMatrix = inputs.rows(SEARCHED_BITS / dim.max(BLOCK_BITS))?;
    let queries = inputs.rows(QUERIES)?;
    let space = inputs.function()?.encoding();
    let (points, weights) = inputs.points();
    Ok([
        in_pool(threads, dim, searching(rows, 1), || Ok(rows.top_k(queries.row(0), 10)?))?,
        in_pool(threads, dim, searching(rows, QUERIES), || Ok(rows.top_k_batch(queries, 10)?))?,
        in_pool(threads, dim, transforming(dim), || {
            Ok(Function::from_points(space, points, weights)?)
        })?,
    ])
}

fn in_pool<T: Send>(
    threads: usize,
    dim: usize,
    work: Work,
    operation: impl Fn() -> Result<T> + Sync + 'static,
) -> Result<Case<'static>> {
    let pool = ThreadPoolBuilder::new().num_threads(threads).build()?;
    Ok(Case { pool: Some(threads), ..Case::new(dim, work, move || pool.install(&operation)) })
}
