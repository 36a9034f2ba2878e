//! The rows of a run, and the kernels among them. Each goes through the public interface, as a
//! user's call would.

use std::hint::black_box;

use anyhow::Result;
use holofn::Function;
use holofn::bits::{Aligned, BitMatrix, BitVector, Float, Match, Permutation, bundle_into};
use holofn_kernels::{Block, Kernels, hamming_scalar};

use super::case::{Case, Made, Work};
use super::inputs::{Inputs, POINTS};
use super::jobs;

const MEMORY_ROWS: usize = 100_000;
const QUERIES: usize = 100;
/// The rows that operations on single vectors take theirs from.
const FEW: usize = 16;
const BATCH: usize = 1000;
const NEIGHBOURS: usize = 10;

pub(super) type Maker = fn(&mut Inputs) -> Made;

/// The row that is measured on the fastest back end only, because one call of it takes seconds.
pub(super) const SLOWEST: &str = "transform_1m_direct";

pub(super) const ALL: [(&str, Maker); 41] = [
    ("hamming", |inputs| Ok(hamming(inputs.rows(FEW)?))),
    ("hamming_scalar", scalar_hamming),
    ("bind", |inputs| Ok(bind(inputs.rows(FEW)?))),
    ("rotate", rotate),
    ("majority_3", |inputs| Ok(majority(inputs.rows(FEW)?, 3))),
    ("majority_5", |inputs| Ok(majority(inputs.rows(FEW)?, 5))),
    ("majority_9", |inputs| Ok(majority(inputs.rows(FEW)?, 9))),
    ("majority_15", |inputs| Ok(majority(inputs.rows(FEW)?, 15))),
    ("random_16", random),
    ("permute", permute),
    ("all_pairs_1000", |inputs| Ok(all_pairs(inputs.rows(BATCH)?))),
    ("all_pairs_1000_d1024", |inputs| Ok(all_pairs(inputs.matrix(BATCH, 1024)?))),
    ("search_100_d256", |inputs| search_codes(inputs, 256)),
    ("search_100_d1024", |inputs| search_codes(inputs, 1024)),
    ("search_100", search_memory),
    ("search_100_threads", |inputs| Ok(search_memory(inputs)?.in_global_pool())),
    ("scan_small", |inputs| scan(inputs, 16_384)),
    ("inner_f32", |inputs| inner(inputs, |value| value as f32)),
    ("inner_f64", |inputs| inner(inputs, |value| value)),
    ("inner_f32_1000", |inputs| inner_batch(inputs, true)),
    ("inner_f32_1000_singly", |inputs| inner_batch(inputs, false)),
    ("predict_1000", jobs::predict),
    ("eval_point", evaluate),
    ("eval_point_direct", evaluate_direct),
    (SLOWEST, transform_direct),
    ("scan_floats", |inputs| scan(inputs, size_of::<f32>() * inputs.dim())),
    ("majority_1001", |inputs| Ok(majority_of_all(inputs.rows(1001)?))),
    ("xor_reduce_1001", xor_reduce),
    ("scan_1001", |inputs| Ok(Case::scan(inputs.dim(), inputs.rows(1001)?.words()))),
    ("transform_1m", transform),
    ("transform_1m_threads", |inputs| Ok(transform(inputs)?.in_global_pool())),
    ("scan_points", |inputs| scan(inputs, 2 * size_of::<f64>() * POINTS)),
    ("search_1", |inputs| Ok(search_one(inputs.rows(MEMORY_ROWS)?, inputs.rows(QUERIES)?))),
    ("scan", |inputs| Ok(Case::scan(inputs.dim(), inputs.rows(MEMORY_ROWS)?.words()))),
    ("job_classify", jobs::classify),
    ("job_factor", jobs::factor),
    ("job_density", jobs::density),
    ("job_drift", jobs::drift),
    ("job_embeddings", jobs::embeddings),
    ("job_series", jobs::series),
    ("job_solve", jobs::solve),
];

/// The bytes of one row's components, without the padding.
pub(super) fn row_bytes(rows: &BitMatrix) -> usize {
    rows.dim().div_ceil(8)
}

/// Combining `count` rows into one.
fn combining(rows: &BitMatrix, count: usize) -> Work {
    Work::new(count * row_bytes(rows), row_bytes(rows), (count - 1) * rows.dim())
}

pub(super) fn hamming(rows: &BitMatrix) -> Case<'_> {
    let a = rows.row(0);
    let b = rows.row(1);
    let work = Work { written: 0, ..combining(rows, 2) };
    Case::new(rows.dim(), work, move || black_box(&a).hamming(black_box(&b)))
}

fn scalar_hamming(inputs: &mut Inputs) -> Made {
    let rows = inputs.rows(FEW)?;
    let a = rows.row(0);
    let b = rows.row(1);
    Ok(Case::new(rows.dim(), hamming(rows).work, move || {
        anyhow::Ok(hamming_scalar(black_box(&a).words(), black_box(&b).words()))
    }))
}

pub(super) fn bind(rows: &BitMatrix) -> Case<'_> {
    let a = rows.row(0);
    let b = rows.row(1);
    let mut out = a.to_vector();
    Case::new(rows.dim(), combining(rows, 2), move || {
        black_box(&a).bind_into(black_box(&b), black_box(&mut out))
    })
}

fn rotate(inputs: &mut Inputs) -> Made {
    let rows = inputs.rows(FEW)?;
    let vector = rows.row(0);
    let by = (rows.dim() / 3) as isize | 1;
    let mut out = vector.to_vector();
    Ok(Case::new(rows.dim(), Work { bit_ops: rows.dim(), ..combining(rows, 1) }, move || {
        black_box(&vector).rotate_into(black_box(by), black_box(&mut out))
    }))
}

pub(super) fn majority(rows: &BitMatrix, count: usize) -> Case<'_> {
    let votes: Vec<_> = rows.rows().take(count).collect();
    let mut out = rows.row(0).to_vector();
    Case::new(rows.dim(), combining(rows, count), move || {
        bundle_into(black_box(&votes).iter().copied(), 0, black_box(&mut out))
    })
}

pub(super) fn majority_of_all(rows: &BitMatrix) -> Case<'_> {
    let mut out = rows.row(0).to_vector();
    Case::new(rows.dim(), combining(rows, rows.len()), move || {
        bundle_into(rows.rows(), 0, black_box(&mut out))
    })
}

fn xor_reduce(inputs: &mut Inputs) -> Made {
    let rows = inputs.rows(1001)?;
    let blocks: &[Block] = bytemuck::cast_slice(rows.words());
    let mut out = BitVector::new(rows.dim())?;
    Ok(Case::new(rows.dim(), combining(rows, rows.len()), move || {
        let mut rows = blocks.chunks_exact(blocks.len() / rows.len());
        out.edit_words(|out| Kernels::active().xor_rows(bytemuck::cast_slice_mut(out), &mut rows));
        anyhow::Ok(out.words()[0])
    }))
}

fn random(inputs: &mut Inputs) -> Made {
    let mut out = BitMatrix::with_rows(FEW, inputs.dim())?;
    let mut random = inputs.random(0);
    Ok(Case::new(out.dim(), Work::new(0, FEW * row_bytes(&out), FEW * out.dim()), move || {
        black_box(&mut out).randomize(&mut random);
        anyhow::Ok(())
    }))
}

fn permute(inputs: &mut Inputs) -> Made {
    let rows = inputs.rows(FEW)?;
    let permutation = Permutation::random(rows.dim(), &mut inputs.random(0))?;
    let mut out = rows.row(0).to_vector();
    Ok(Case::new(rows.dim(), Work { bit_ops: rows.dim(), ..combining(rows, 1) }, move || {
        permutation.permute_into(rows.row(0), black_box(&mut out))
    }))
}

fn all_pairs(rows: &BitMatrix) -> Case<'_> {
    let mut out = vec![0; rows.len() * rows.len()];
    let work = Work::new(rows.len() * row_bytes(rows), size_of_val(&*out), out.len() * rows.dim());
    Case::new(rows.dim(), work, move || rows.distances_into(rows, &mut out))
}

pub(super) fn searching(rows: &BitMatrix, queries: usize) -> Work {
    Work::new((rows.len() + queries) * row_bytes(rows), 0, rows.len() * queries * rows.dim())
}

pub(super) fn search_one<'a>(rows: &'a BitMatrix, queries: &'a BitMatrix) -> Case<'a> {
    let mut found = [Match::default(); NEIGHBOURS];
    Case::new(rows.dim(), searching(rows, 1), move || {
        rows.top_k_into(queries.row(0), &mut found).map(|found| found[0])
    })
}

pub(super) fn search_batch<'a>(rows: &'a BitMatrix, queries: &'a BitMatrix) -> Case<'a> {
    Case::new(rows.dim(), searching(rows, queries.len()), || rows.top_k_batch(queries, NEIGHBOURS))
}

fn search_memory(inputs: &mut Inputs) -> Made {
    Ok(search_batch(inputs.rows(MEMORY_ROWS)?, inputs.rows(QUERIES)?))
}

fn search_codes(inputs: &mut Inputs, dim: usize) -> Made {
    Ok(search_batch(inputs.matrix(POINTS, dim)?, inputs.matrix(QUERIES, dim)?))
}

fn scan(inputs: &mut Inputs, bytes: usize) -> Made {
    let blocks = inputs.matrix(bytes.div_ceil(size_of::<Block>()), 8 * size_of::<Block>())?;
    Ok(Case::scan(inputs.dim(), blocks.words()))
}

fn floats<T: bytemuck::Pod>(inputs: &mut Inputs, convert: fn(f64) -> T) -> Result<Aligned<T>> {
    Ok(inputs.function()?.vector().iter().copied().map(convert).collect::<Vec<T>>()[..].into())
}

/// The product of `count` rows with one vector of floats, each of which is a bit operation too.
fn multiplying<T>(rows: &BitMatrix, count: usize) -> Work {
    Work::new(count * row_bytes(rows) + size_of::<T>() * rows.dim(), 0, count * rows.dim())
}

fn inner<T: Float + bytemuck::Pod>(inputs: &mut Inputs, convert: fn(f64) -> T) -> Made {
    let rows = inputs.rows(FEW)?;
    let vector = rows.row(0);
    let values = floats(inputs, convert)?;
    Ok(Case::new(rows.dim(), multiplying::<T>(rows, 1), move || {
        black_box(&vector).inner_floats(&values)
    }))
}

fn inner_batch(inputs: &mut Inputs, at_once: bool) -> Made {
    let rows = inputs.rows(BATCH)?;
    let values = floats(inputs, |value| value as f32)?;
    let mut out = vec![0.0; BATCH];
    Ok(Case::new(rows.dim(), multiplying::<f32>(rows, BATCH), move || match at_once {
        true => rows.inner_floats_into(&values, &mut out).map(|()| out[0]),
        false => rows.rows().map(|row| row.inner_floats(&values)).sum(),
    }))
}

fn evaluate(inputs: &mut Inputs) -> Made {
    let function = inputs.function()?;
    let mut points = inputs.points().0.chunks(1).cycle();
    let work = Work::new(2 * size_of::<f64>(), size_of::<f64>(), 0);
    Ok(Case::new(inputs.dim(), work, move || function.evaluate(points.next().unwrap_or_default())))
}

fn evaluate_direct(inputs: &mut Inputs) -> Made {
    let function = inputs.function()?;
    let mut points = inputs.points().0.chunks(1).cycle();
    Ok(Case::new(inputs.dim(), multiplying::<f64>(inputs.rows(FEW)?, 1), move || {
        function.evaluate_direct(points.next().unwrap_or_default())
    }))
}

pub(super) fn transforming(dim: usize) -> Work {
    Work::new(2 * size_of::<f64>() * POINTS, size_of::<f64>() * dim, 0)
}

fn transform(inputs: &mut Inputs) -> Made {
    let space = inputs.function()?.encoding();
    let (points, weights) = inputs.points();
    Ok(Case::new(inputs.dim(), transforming(inputs.dim()), || {
        Function::from_points(space, points, weights)
    }))
}

fn transform_direct(inputs: &mut Inputs) -> Made {
    let space = inputs.function()?.encoding();
    let (points, weights) = inputs.points();
    let work = Work { bit_ops: POINTS * inputs.dim(), ..transforming(inputs.dim()) };
    Ok(Case::new(inputs.dim(), work, || Function::from_points_direct(space, points, weights)))
}
