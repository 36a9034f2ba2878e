//! What is measured. Each operation goes through the public interface, as a user's call would.

use std::hint::black_box;

use anyhow::Result;
use holofn::bits::{Aligned, BitMatrix, BitVector, Match, Random, bundle_into, codebook};
use holofn::{Function, Options, Space, Variable};
use holofn_kernels::{Block, Kernels, hamming_scalar};

const MEMORY_ROWS: usize = 100_000;
const POINTS: usize = 1_000_000;

pub(super) struct Case<'a> {
    pub(super) name: &'static str,
    /// Bytes that one operation reads and writes, counting each time it does.
    pub(super) bytes: usize,
    pub(super) in_pool: bool,
    /// Repeats the operation.
    pub(super) run: Box<dyn FnMut(u32) -> Result<()> + 'a>,
}

fn case<'a, T, E>(
    name: &'static str,
    bytes: usize,
    mut operation: impl FnMut() -> Result<T, E> + 'a,
) -> Case<'a>
where
    anyhow::Error: From<E>,
{
    let run = move |repeats| {
        for _ in 0..repeats {
            black_box(operation()?);
        }
        Ok(())
    };
    Case { name, bytes, in_pool: false, run: Box::new(run) }
}

fn in_pool(case: Case) -> Case {
    Case { in_pool: true, ..case }
}

/// Reads `words` and does nothing else.
fn scan<'a>(name: &'static str, words: &'a [u64]) -> Case<'a> {
    let blocks: &[Block] = bytemuck::cast_slice(words);
    case(name, size_of_val(words), move || anyhow::Ok(Kernels::active().scan(black_box(blocks))))
}

pub(super) struct Data {
    memory: BitMatrix,
    queries: BitMatrix,
    floats: Aligned<f64>,
    singles: Aligned<f32>,
    points: Vec<f64>,
    weights: Vec<f64>,
    function: Function,
}

impl Data {
    pub(super) fn new(options: Options) -> Result<Self> {
        let (dim, mut random) = (options.dim(), Random::new(options.seed()));
        let space =
            Space::new([Variable::interval("x", 0.0..=1.0).with_length_scale(0.05)], options)?;
        let function = Function::transform(&space, |x| x[0] * (10.0 * x[0]).sin())?;
        Ok(Self {
            memory: codebook::random(MEMORY_ROWS, dim, &mut random)?,
            queries: codebook::random(100, dim, &mut random)?,
            floats: function.vector().into(),
            singles: function.vector().iter().map(|&value| value as f32).collect::<Vec<_>>()[..]
                .into(),
            points: (0..POINTS).map(|_| random.uniform()).collect(),
            weights: (0..POINTS).map(|_| random.uniform()).collect(),
            function,
        })
    }

    /// Cases that work on the same level of memory. The last of each group only reads it.
    pub(super) fn groups(&self) -> Result<Vec<Vec<Case<'_>>>> {
        let Self { memory, queries, floats, singles, points, weights, function } = self;
        let (row, space) = (8 * memory.words_per_row(), function.encoding());
        let (a, b, buffer) = (memory.row(0), memory.row(1), || BitVector::new(memory.dim()));
        let first = move |bytes: usize| {
            &memory.words()[..bytes.next_multiple_of(64).min(MEMORY_ROWS * row) / 8]
        };
        let (mut bound, mut rotated, mut bundled, mut reduced) =
            (buffer()?, buffer()?, buffer()?, buffer()?);
        let (by, mut found) = ((memory.dim() / 3) as isize | 1, [Match::default(); 10]);
        let [mut here, mut there] = [points.iter().cycle(), points.iter().cycle()];
        let (all, sums) = (MEMORY_ROWS * row, 16 * POINTS);
        let xor_reduce = move || {
            let mut rows = bytemuck::cast_slice(first(1001 * row)).chunks_exact(row / 64);
            reduced.edit_words(|out| {
                Kernels::active().xor_rows(bytemuck::cast_slice_mut(out), &mut rows)
            });
            anyhow::Ok(reduced.words()[0])
        };
        Ok(vec![
            vec![
                case("hamming", 2 * row, move || black_box(&a).hamming(black_box(&b))),
                case("hamming_scalar", 2 * row, move || {
                    anyhow::Ok(hamming_scalar(black_box(&a).words(), black_box(&b).words()))
                }),
                case("bind", 3 * row, move || {
                    black_box(&a).bind_into(black_box(&b), black_box(&mut bound))
                }),
                case("rotate", 2 * row, move || {
                    black_box(&a).rotate_into(black_box(by), black_box(&mut rotated))
                }),
                case("search_100", 200 * all, || memory.top_k_batch(queries, 10)),
                in_pool(case("search_100_threads", 200 * all, || memory.top_k_batch(queries, 10))),
                scan("scan_small", first(16_384)),
            ],
            vec![
                case("inner_f32", size_of_val(&**singles) + row, move || {
                    black_box(&a).inner_floats(singles)
                }),
                case("inner_f64", size_of_val(&**floats) + row, move || {
                    black_box(&a).inner_floats(floats)
                }),
                case("eval_point", 24, move || {
                    function.evaluate(here.next().map_or(&[], std::slice::from_ref))
                }),
                case("eval_point_direct", size_of_val(&**floats) + row, move || {
                    function.evaluate_direct(there.next().map_or(&[], std::slice::from_ref))
                }),
                case("transform_1m_direct", 2 * POINTS * size_of_val(&**floats), move || {
                    Function::from_points_direct(space, points, weights)
                }),
                scan("scan_floats", first(size_of_val(&**singles))),
            ],
            vec![
                case("majority_1001", 1001 * row, move || {
                    bundle_into(memory.rows().take(1001), 0, black_box(&mut bundled))
                }),
                case("xor_reduce_1001", 1001 * row, xor_reduce),
                scan("scan_1001", first(1001 * row)),
            ],
            vec![
                case("transform_1m", sums, move || Function::from_points(space, points, weights)),
                in_pool(case("transform_1m_threads", sums, move || {
                    Function::from_points(space, points, weights)
                })),
                scan("scan_points", first(sums)),
            ],
            vec![
                case("search_1", all, move || {
                    memory.top_k_into(queries.row(0), &mut found).map(|found| found[0])
                }),
                scan("scan", memory.words()),
            ],
        ])
    }
}
