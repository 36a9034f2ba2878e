//! A packed matrix times sixteen float vectors at once, by the method of the Four Russians:
//! one table look-up stands for four signed additions.
//!
//! Four weights have sixteen signed sums. These are tabulated once, and each nibble of a row then
//! indexes its table. The transposed product runs backwards: it adds each row's weight to the
//! bucket that its nibble names, and then sums the sixteen buckets with the signs of each bit.

use bytemuck::Zeroable;

use crate::Outputs;
use crate::vector::{Floats, load, store};

/// Per nibble of a word, one entry for each of its sixteen values.
type Table = [[Outputs; 16]; 16];

#[inline(always)]
fn add<F: Floats<Scalar = f32>>(mut a: Outputs, b: &Outputs) -> Outputs {
    for index in 0..a.0.len() / F::LANES {
        let a = &mut a.0[index * F::LANES..];
        let b = &b.0[index * F::LANES..];
        store(a, load::<F, _>(a).add(load(b)));
    }
    a
}

#[inline(always)]
fn signed(value: &Outputs, negate: bool) -> Outputs {
    if negate { Outputs(value.0.map(|lane| -lane)) } else { *value }
}

#[inline(always)]
pub(crate) fn multiply<F: Floats<Scalar = f32>>(
    out: &mut [Outputs],
    rows: &[u64],
    stride: usize,
    weights: &[Outputs],
) {
    let mut table = Table::zeroed();
    for (column, weights) in weights.as_chunks::<64>().0.iter().enumerate() {
        for (entries, weights) in table.iter_mut().zip(weights.as_chunks::<4>().0) {
            entries[0] = Outputs::zeroed();
            for (bit, weight) in weights.iter().enumerate() {
                for entry in 0..1 << bit {
                    entries[entry + (1 << bit)] = add::<F>(signed(weight, true), &entries[entry]);
                    entries[entry] = add::<F>(*weight, &entries[entry]);
                }
            }
        }
        for (out, row) in out.iter_mut().zip(rows.chunks(stride)) {
            let word = row[column];
            let mut sums = [*out, Outputs::zeroed()];
            for (nibble, entries) in table.iter().enumerate() {
                let entry = &entries[(word >> (4 * nibble) & 15) as usize];
                sums[nibble % 2] = add::<F>(sums[nibble % 2], entry);
            }
            *out = add::<F>(sums[0], &sums[1]);
        }
    }
}

#[inline(always)]
pub(crate) fn multiply_transposed<F: Floats<Scalar = f32>>(
    out: &mut [Outputs],
    rows: &[u64],
    stride: usize,
    weights: &[Outputs],
) {
    for (column, out) in out.as_chunks_mut::<64>().0.iter_mut().enumerate() {
        let mut table = Table::zeroed();
        for (weight, row) in weights.iter().zip(rows.chunks(stride)) {
            let word = row[column];
            for (nibble, entries) in table.iter_mut().enumerate() {
                let entry = &mut entries[(word >> (4 * nibble) & 15) as usize];
                *entry = add::<F>(*weight, entry);
            }
        }
        for (entries, out) in table.iter_mut().zip(out.as_chunks_mut::<4>().0) {
            for bit in (0..4).rev() {
                for entry in 0..1 << bit {
                    let clear = entries[entry];
                    let set = entries[entry + (1 << bit)];
                    out[bit] = add::<F>(add::<F>(signed(&set, true), &clear), &out[bit]);
                    entries[entry] = add::<F>(clear, &set);
                }
            }
        }
    }
}
