//! A packed matrix times one float vector, by the method of the Four Russians with its tables in
//! registers.
//!
//! Four weights have sixteen signed sums, which fit in a register. If a lane holds four signs as a
//! nibble, one permute picks its sum, and one addition stands for four. Stretches of 512 weights
//! are summed in `f32`, and the stretches in `f64`.

use super::panels::{interleave, transpose};
use crate::vector::{Floats, Picks, load, registers, registers_mut, store};
use crate::{BLOCK_BITS, BLOCK_WORDS, Block, PANEL_ROWS};

/// For each nibble of a block, the signed sum of its four weights under each of its values.
type Tables = [Table; BLOCK_BITS / 4];

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Table(pub(crate) [f32; 16]);
crate::buffer::plain_data!(Table);

/// By bit and nibble, the sign that the bit stands for.
static SIGNS: [[f32; 16]; 4] = {
    let mut signs = [[1.0; 16]; 4];
    let mut entry = 0;
    while entry < 64 {
        if (entry % 16) >> (entry / 16) & 1 == 1 {
            signs[entry / 16][entry % 16] = -1.0;
        }
        entry += 1;
    }
    signs
};

#[inline(always)]
pub(crate) fn tabulate<F: Floats<Scalar = f32>>(tables: &mut Tables, weights: &[f32]) {
    let mut padded = [0.0; BLOCK_BITS];
    padded[..weights.len()].copy_from_slice(weights);
    tabulate_nibbles::<F>(tables, &padded);
}

#[inline(always)]
pub(super) fn tabulate_nibbles<F: Floats<Scalar = f32>>(tables: &mut [Table], weights: &[f32]) {
    for (table, weights) in tables.iter_mut().zip(weights.as_chunks::<4>().0) {
        for part in 0..16 / F::LANES {
            let mut sum = F::splat(weights[0]).times(load(&SIGNS[0][part * F::LANES..]));
            for bit in 1..4 {
                sum = sum.add(F::splat(weights[bit]).times(load(&SIGNS[bit][part * F::LANES..])));
            }
            store(&mut table.0[part * F::LANES..], sum);
        }
    }
}

/// Adds each row's inner product with `weights` to `out`. Each lane of a register holds one row.
#[inline(always)]
pub(crate) fn dots<V: Picks>(out: &mut [f64], rows: &[Block], width: usize, weights: &[f32]) {
    let mut tables = [Table([0.0; 16]); _];
    let mut panel = [Block::default(); 2 * BLOCK_WORDS];
    let panel = registers_mut::<V>(&mut panel);
    let stride = width * V::PER_BLOCK;
    for (column, weights) in weights.chunks(BLOCK_BITS).enumerate() {
        tabulate::<V::Picked>(&mut tables, weights);
        for (out, rows) in out.chunks_mut(PANEL_ROWS).zip(rows.chunks(PANEL_ROWS * width)) {
            let rows = registers(&rows[column..]);
            transpose(panel, rows, stride, out.len(), BLOCK_WORDS);
            let mut totals = [0f32; PANEL_ROWS];
            for part in 0..V::PER_BLOCK {
                store(&mut totals[2 * V::WORDS * part..], sum_picks::<V>(&panel[part..], &tables));
            }
            // The two arms do the same, but with a length that it knows, the compiler vectorizes
            // the additions without a loop.
            match out.first_chunk_mut::<PANEL_ROWS>() {
                Some(out) => add_widened(out, &totals),
                None => add_widened(out, &totals),
            }
        }
    }
}

#[inline(always)]
pub(crate) fn add_widened(out: &mut [f64], totals: &[f32]) {
    for (out, &total) in out.iter_mut().zip(totals) {
        *out += f64::from(total);
    }
}

#[inline(always)]
pub(super) fn sum_picks<V: Picks>(panel: &[V], tables: &[Table]) -> V::Picked {
    let low = V::splat(u32::MAX.into());
    let mut sums = [load::<V::Picked, f32>(&[0.0; 16]); 4];
    for (word, tables) in tables.as_chunks::<16>().0.iter().enumerate() {
        let even = panel[2 * word * V::PER_BLOCK];
        let odd = panel[(2 * word + 1) * V::PER_BLOCK];
        let halves = [
            interleave(even.and(low), odd.and(low)).to_indices(),
            interleave(even.shift_right(32), odd.shift_right(32)).to_indices(),
        ];
        macro_rules! add_nibbles {
            ($($nibble:literal)*) => {$(
                let picked = halves[$nibble / 8].pick($nibble % 8, &tables[$nibble].0);
                sums[$nibble % 4] = sums[$nibble % 4].add(picked);
            )*};
        }
        add_nibbles!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    }
    sums[0].add(sums[1]).add(sums[2].add(sums[3]))
}

/// Bit `bit` of every nibble of four rows, as nibbles of their own.
#[inline(always)]
fn merge<V: Picks>(rows: [V; 4], bit: u32) -> V {
    let mut merged = rows[0].shift_right(bit);
    for place in 1..4 {
        let row = rows[place as usize];
        let moved =
            if place > bit { row.shift_left(place - bit) } else { row.shift_right(bit - place) };
        merged = V::splat(0x1111_1111_1111_1111 << place).select(moved, merged);
    }
    merged.to_indices()
}

/// Adds to the columns that are bit `BIT` of a nibble, in one register of the rows.
#[inline(always)]
fn add_columns<V: Picks, const BIT: u32>(
    out: &mut [f64],
    column: &[V; BLOCK_BITS],
    tables: &[Table],
) {
    let mut sums = [load::<V::Picked, f32>(&[0.0; 16]); 8];
    for (&rows, table) in column.as_chunks().0.iter().zip(tables) {
        let indices = merge(rows, BIT);
        for (nibble, sum) in sums.iter_mut().enumerate() {
            *sum = sum.add(indices.pick(nibble as u32, &table.0));
        }
    }
    for (nibble, &sum) in sums.iter().enumerate() {
        let mut lanes = [0f32; 16];
        store(&mut lanes, sum);
        for (lane, &total) in lanes[..2 * V::WORDS].iter().enumerate() {
            let half = lane ^ usize::from(cfg!(target_endian = "big"));
            out[32 * half + 4 * nibble + BIT as usize] += f64::from(total);
        }
    }
}

/// Adds each column's inner product with `weights` to `out`. Each lane holds 32 columns, and a
/// nibble is made of the bits of four rows.
#[inline(always)]
pub(crate) fn column_dots<V: Picks>(
    out: &mut [f64],
    rows: &[Block],
    stride: usize,
    weights: &[f32],
) {
    let mut tables = [Table([0.0; 16]); _];
    let mut column = [V::zeroed(); BLOCK_BITS];
    for (weights, rows) in weights.chunks(BLOCK_BITS).zip(rows.chunks(BLOCK_BITS * stride)) {
        tabulate::<V::Picked>(&mut tables, weights);
        let tables = &tables[..weights.len().div_ceil(4)];
        let rows = registers::<V>(rows);
        for (index, out) in out.chunks_exact_mut(64 * V::WORDS).enumerate() {
            for (row, register) in column[..weights.len()].iter_mut().enumerate() {
                *register = rows[row * stride * V::PER_BLOCK + index];
            }
            add_columns::<V, 0>(out, &column, tables);
            add_columns::<V, 1>(out, &column, tables);
            add_columns::<V, 2>(out, &column, tables);
            add_columns::<V, 3>(out, &column, tables);
        }
    }
}
