//! What is measured. Each operation goes through the public interface, as a user's call would.

use std::hint::black_box;

use anyhow::Result;
use holofn::bits::{Aligned, BitMatrix, BitVector, Match, Permutation, Random, bundle_into};
use holofn::learn::{Fit, Model, Table};
use holofn::{Function, Options, Space, Variable};
use holofn_kernels::{Kernels, hamming_scalar};

use super::case::{Case, at_dim, case, in_pool, scan};

const MEMORY_ROWS: usize = 100_000;
const POINTS: usize = 1_000_000;
const ROWS: usize = 1000;
const COLUMNS: usize = 60;

pub(super) struct Data {
    memory: BitMatrix,
    queries: BitMatrix,
    floats: Aligned<f64>,
    singles: Aligned<f32>,
    points: Vec<f64>,
    weights: Vec<f64>,
    function: Function,
    thousand: BitMatrix,
    /// A million short codes and their queries, at 256 and at 1,024 bits.
    codes: [(BitMatrix, BitMatrix); 2],
    short_thousand: BitMatrix,
    shuffle: Permutation,
    table: Table,
    model: Model,
}

fn random_rows(len: usize, dim: usize, random: &mut Random) -> Result<BitMatrix> {
    let mut rows = BitMatrix::with_rows(len, dim)?;
    rows.randomize(random);
    Ok(rows)
}

/// Columns of noise, and a target that follows the first.
fn wide_table(rows: usize, random: &mut Random) -> Result<Table> {
    let mut draw = || (0..rows).map(|_| random.uniform()).collect::<Vec<f64>>();
    let first = draw();
    let table = Table::new().with_numbers("y", first.clone())?.with_numbers("x0", first)?;
    (1..COLUMNS)
        .try_fold(table, |table, index| Ok(table.with_numbers(format!("x{index}"), draw())?))
}

impl Data {
    pub(super) fn new(options: Options) -> Result<Self> {
        let (dim, mut random) = (options.dim(), Random::new(options.seed()));
        let space =
            Space::new([Variable::interval("x", 0.0..=1.0).with_length_scale(0.05)], options)?;
        let function = Function::transform(&space, |x| x[0] * (10.0 * x[0]).sin())?;
        let mut rows = |len, dim| random_rows(len, dim, &mut random);
        Ok(Self {
            memory: rows(MEMORY_ROWS, dim)?,
            queries: rows(100, dim)?,
            thousand: rows(ROWS, dim)?,
            codes: [(rows(POINTS, 256)?, rows(100, 256)?), (rows(POINTS, 1024)?, rows(100, 1024)?)],
            short_thousand: rows(ROWS, 1024)?,
            shuffle: Permutation::random(dim, &mut random)?,
            table: wide_table(ROWS, &mut random)?,
            model: Model::fit(
                &wide_table(150, &mut random)?,
                "y",
                &Fit::default().with_options(options),
            )?,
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
        let Self { memory, queries, floats, singles, points, weights, function, .. } = self;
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
        let mut groups = vec![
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
        ];
        groups[0].splice(4..4, self.small_work()?);
        groups[1].splice(2..2, self.batches());
        Ok(groups)
    }

    fn small_work(&self) -> Result<Vec<Case<'_>>> {
        let (memory, row) = (&self.memory, 8 * self.memory.words_per_row());
        let mut cases = Vec::new();
        for (name, count) in
            [("majority_3", 3), ("majority_5", 5), ("majority_9", 9), ("majority_15", 15)]
        {
            let (votes, mut out) =
                (memory.rows().take(count).collect::<Vec<_>>(), memory.row(0).to_vector());
            cases.push(case(name, (count + 1) * row, move || {
                bundle_into(black_box(&votes).iter().copied(), 0, black_box(&mut out))
            }));
        }
        let (mut out, mut permuted, mut random) =
            (BitMatrix::with_rows(16, memory.dim())?, memory.row(0).to_vector(), Random::new(0));
        cases.push(case("random_16", 16 * row, move || {
            black_box(&mut out).randomize(&mut random);
            anyhow::Ok(())
        }));
        cases.push(case("permute", 2 * row, move || {
            self.shuffle.permute_into(memory.row(0), black_box(&mut permuted))
        }));
        for (name, rows) in
            [("all_pairs_1000", &self.thousand), ("all_pairs_1000_d1024", &self.short_thousand)]
        {
            let mut out = vec![0; ROWS * ROWS];
            let pairs = case(name, 2 * ROWS * size_of_val(rows.words()), move || {
                rows.distances_into(rows, &mut out)
            });
            cases.push(at_dim(rows.dim(), pairs));
        }
        for (name, (rows, queries)) in
            ["search_100_d256", "search_100_d1024"].into_iter().zip(&self.codes)
        {
            let search =
                case(name, 200 * POINTS * rows.dim() / 8, || rows.top_k_batch(queries, 10));
            cases.push(at_dim(rows.dim(), search));
        }
        Ok(cases)
    }

    fn batches(&self) -> [Case<'_>; 3] {
        let Self { thousand, singles, model, table, .. } = self;
        let (bytes, mut out) = (size_of_val(thousand.words()), vec![0.0; ROWS]);
        let as_if_alone = bytes + ROWS * size_of_val(&**singles);
        [
            case("inner_f32_1000", as_if_alone, move || {
                thousand.inner_floats_into(singles, &mut out)
            }),
            case("inner_f32_1000_singly", as_if_alone, || {
                thousand.rows().map(|row| row.inner_floats(singles)).sum::<Result<f32, _>>()
            }),
            case("predict_1000", COLUMNS * bytes + as_if_alone, || model.predict_table(table)),
        ]
    }
}
