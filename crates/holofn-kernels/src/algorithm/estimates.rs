//! The kernels of an index: estimates of the distance from a real query to quantized rows. The rows
//! are bit planes, and the centres that they are coded against have one byte for each component.

use bytemuck::{cast, cast_slice, cast_slice_mut};

use super::panels::interleave;
use super::picks::{sum_picks, tabulate_nibbles};
use crate::vector::{Floats, Picks, Words, load, registers, store};
use crate::{Block, Outputs, PANEL_ROWS};

/// Float sums have this many lanes on every back end, which fixes the order of their additions.
const LANES: usize = 64;
/// Queries that share each load of a panel of centres.
const QUERIES_AT_ONCE: usize = 8;
/// Multiplying a 32-bit number by this copies it to both halves of a word.
const BOTH_HALVES: u64 = 1 << 32 | 1;

/// The sum of the lanes, by pairwise summation in a fixed order.
#[inline(always)]
fn total(mut lanes: [f32; LANES]) -> f32 {
    macro_rules! halve {
        ($($half:literal)*) => {$(
            for lane in 0..$half {
                lanes[lane] += lanes[lane + $half];
            }
        )*};
    }
    halve!(32 16 8 4 2 1);
    lanes[0]
}

#[inline(always)]
pub(crate) fn tabulate<V: Picks>(tables: &mut [Outputs], values: &[f32]) {
    tabulate_nibbles::<V::Picked>(cast_slice_mut(tables), values);
}

/// The low and the high halves of one word of the rows of one register, in the rows' order.
#[inline(always)]
fn half_words<V: Words>(word: &[V]) -> [V; 2] {
    let even = word[0];
    let odd = word[V::PER_BLOCK];
    let low = V::splat(u32::MAX.into());
    [interleave(even.and(low), odd.and(low)), interleave(even.shift_right(32), odd.shift_right(32))]
}

#[inline(always)]
pub(crate) fn screen<V: Picks>(
    out: &mut [Outputs; 2],
    panel: &[Block],
    rows: u16,
    tables: &[Outputs],
    centres: &[[f32; 2]],
    limit: f32,
) -> u16 {
    let minus = V::Picked::splat(-1.0);
    let first_anchor = panel[tables.len() / 8 + 2].0[0] as u32;
    let [distance, margin] = centres[first_anchor as usize];
    let mut failing = 0;
    for part in 0..V::PER_BLOCK {
        let first_row = 2 * V::WORDS * part;
        let words = &registers::<V>(panel)[part..];
        let factors = &words[tables.len() / 8 * V::PER_BLOCK..];
        let [slopes, intercepts] = half_words(factors);
        let [anchors, _] = half_words(&factors[2 * V::PER_BLOCK..]);
        // Most rows of a panel have the same centre, which saves a gather. Adding 2³¹ − 1 to the
        // XOR of two centres' numbers sets its top bit unless they are equal.
        let differences = anchors.xor(V::splat(u64::from(first_anchor) * BOTH_HALVES));
        let others = differences.add(V::splat(i32::MAX as u64 * BOTH_HALVES)).top_bits();
        let [distances, margins] = match others << first_row & rows {
            0 => [V::Picked::splat(distance), V::Picked::splat(margin)],
            _ => gather::<V>(centres, anchors),
        };
        let dots = sum_picks::<V>(words, cast_slice(tables));
        let products = cast::<_, V::Picked>(slopes).times(dots.add(margins));
        let bounds = distances.add(cast(intercepts)).add(products.times(minus));
        store(&mut out[0].0[first_row..], dots);
        store(&mut out[1].0[first_row..], bounds);
        failing |=
            cast::<_, V>(V::Picked::splat(limit).add(bounds.times(minus))).top_bits() << first_row;
    }
    rows & !failing
}

#[inline(always)]
fn gather<V: Picks>(centres: &[[f32; 2]], anchors: V) -> [V::Picked; 2] {
    let mut numbers = [0u32; PANEL_ROWS];
    let mut distances = [0.0; PANEL_ROWS];
    let mut margins = [0.0; PANEL_ROWS];
    store(&mut numbers, anchors);
    for row in 0..2 * V::WORDS {
        [distances[row], margins[row]] = centres[numbers[row] as usize];
    }
    [load(&distances), load(&margins)]
}

/// Σ 2ᵖ·⟨plane p, values⟩ by Horner's rule, from the highest plane down.
#[inline(always)]
pub(crate) fn planes_dot<F: Floats<Scalar = f32>>(values: &[f32], planes: &[u64]) -> f32 {
    let values = values.as_chunks::<LANES>().0;
    let mut sums = [F::zeroed(); LANES / 4];
    for plane in planes.chunks_exact(values.len()) {
        for sum in &mut sums[..LANES / F::LANES] {
            *sum = sum.add(*sum);
        }
        for (values, word) in values.iter().zip(plane) {
            for (index, sum) in sums[..LANES / F::LANES].iter_mut().enumerate() {
                *sum = sum.add(load::<F, _>(&values[index * F::LANES..]).negate_where(word, index));
            }
        }
    }
    total(load(&sums))
}

/// Σ (a − b)². The compiler vectorizes this, `round_to_odd` and `to_shorts` with the features of
/// the entry point.
#[inline(always)]
pub(crate) fn squared_distance<V: Words>(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += (a[lane] - b[lane]) * (a[lane] - b[lane]);
        }
    }
    total(sums)
}

/// 1.5·2²³. Adding this to a float of magnitude below 2²² rounds that to a whole number, which then
/// stands in the low bits.
const ROUNDER: f32 = 12_582_912.0;

#[inline(always)]
pub(crate) fn round_to_odd<V: Words>(
    codes: &mut [f32],
    values: &[f32],
    factor: f32,
    largest: f32,
) -> [f32; 2] {
    let mut products = [0.0; LANES];
    let mut squares = [0.0; LANES];
    let codes = codes.as_chunks_mut::<LANES>().0;
    for (codes, values) in codes.iter_mut().zip(values.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            let scaled = values[lane].abs() * factor;
            let clipped = if scaled < largest { scaled } else { largest };
            let size = ((clipped - 1.0) * 0.5 + ROUNDER - ROUNDER) * 2.0 + 1.0;
            codes[lane] = size.copysign(values[lane]);
            products[lane] += codes[lane] * values[lane];
            squares[lane] += size * size;
        }
    }
    [total(products), total(squares)]
}

#[inline(always)]
pub(crate) fn to_shorts<V: Words>(
    out: &mut [u64],
    values: &[f32],
    longest: f32,
) -> (f32, f32, i32) {
    let mut squares = [0.0; LANES];
    for values in values.as_chunks::<LANES>().0 {
        for lane in 0..LANES {
            squares[lane] += values[lane] * values[lane];
        }
    }
    let squared_norm = total(squares);
    let mut peak = 0;
    for value in values {
        peak = value.abs().to_bits().max(peak);
    }
    let unit =
        (f32::from_bits(peak) / f32::from(i16::MAX)).max(libm::sqrtf(squared_norm) / longest);
    let unit = unit.max(f32::MIN_POSITIVE);
    let factor = 1.0 / unit;
    let mut sum = 0;
    let out = out.as_chunks_mut::<{ LANES / 2 }>().0;
    for (out, values) in out.iter_mut().zip(values.as_chunks::<LANES>().0) {
        let mut shorts = [0; LANES];
        for lane in 0..LANES {
            shorts[lane] = (values[lane] * factor + ROUNDER).to_bits() as i16;
            sum += i32::from(shorts[lane]);
        }
        let pairs: [u32; LANES / 2] = bytemuck::must_cast(shorts);
        for lane in 0..LANES / 2 {
            out[lane] = u64::from(pairs[lane]) << 32 | u64::from(pairs[lane]);
        }
    }
    (unit, squared_norm, sum)
}

/// The products of `N` queries with all centres.
#[inline(always)]
fn multiply<V: Words, const N: usize>(out: &mut [i32], centres: &[Block], queries: &[u64]) {
    let steps = queries.len() / N / 2;
    let stride = out.len() / N;
    let mut pairs = [&[][..]; N];
    for (query, pairs) in pairs.iter_mut().enumerate() {
        *pairs = &queries.as_chunks::<2>().0[query * steps..][..steps];
    }
    let low_bytes = V::splat(0x00FF_00FF_00FF_00FF);
    for (index, panel) in centres.chunks_exact(steps).enumerate() {
        for part in 0..V::PER_BLOCK {
            let mut sums = [V::zeroed(); N];
            for step in 0..steps {
                let bytes = registers::<V>(&panel[step..=step])[part];
                let low = bytes.and(low_bytes);
                let high = bytes.shift_right(8).and(low_bytes);
                for query in 0..N {
                    let [first, second] = pairs[query][step];
                    sums[query] = sums[query]
                        .add_short_products(low, V::splat(first))
                        .add_short_products(high, V::splat(second));
                }
            }
            for (query, &sum) in sums.iter().enumerate() {
                store(&mut out[query * stride + index * PANEL_ROWS + 2 * V::WORDS * part..], sum);
            }
        }
    }
}

#[inline(always)]
pub(crate) fn byte_products<V: Words>(
    out: &mut [i32],
    centres: &[Block],
    queries: &[u64],
    dim: usize,
) {
    let stride = centres.len() / (dim / 4) * PANEL_ROWS;
    if stride == 0 {
        return;
    }
    let mut bands = queries.chunks_exact(QUERIES_AT_ONCE * dim / 2);
    let (whole, rest) = out.split_at_mut(bands.len() * QUERIES_AT_ONCE * stride);
    for (out, band) in whole.chunks_exact_mut(QUERIES_AT_ONCE * stride).zip(&mut bands) {
        multiply::<V, QUERIES_AT_ONCE>(out, centres, band);
    }
    for (out, query) in rest.chunks_exact_mut(stride).zip(bands.remainder().chunks_exact(dim / 2)) {
        multiply::<V, 1>(out, centres, query);
    }
}
