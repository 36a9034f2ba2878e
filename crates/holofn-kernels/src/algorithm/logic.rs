//! Bitwise operations on whole vectors.

use core::slice::{from_mut, from_ref};

use crate::Block;
use crate::vector::{Words, load, registers, registers_mut, store};

#[inline(always)]
pub(crate) fn xor<V: Words>(out: &mut [Block], a: &[Block], b: &[Block]) {
    // Each iteration takes a whole block, so that the loop's overhead does not limit narrow
    // registers.
    for (out, (a, b)) in out.iter_mut().zip(a.iter().zip(b)) {
        let pairs = registers::<V>(from_ref(a)).iter().zip(registers::<V>(from_ref(b)));
        for (out, (a, b)) in registers_mut::<V>(from_mut(out)).iter_mut().zip(pairs) {
            *out = a.xor(*b);
        }
    }
}

#[inline(always)]
pub(crate) fn xor_assign<V: Words>(out: &mut [Block], other: &[Block]) {
    for (out, other) in registers_mut::<V>(out).iter_mut().zip(registers::<V>(other)) {
        *out = out.xor(*other);
    }
}

#[inline(always)]
pub(crate) fn xor_indexed<V: Words>(
    out: &mut [Block],
    blocks: &[Block],
    indices: &[u32],
    count: usize,
) {
    for (row, out) in out.iter_mut().enumerate() {
        let mut product = [Block::default()];
        for &index in &indices[row * count..][..count] {
            xor_assign::<V>(&mut product, from_ref(&blocks[index as usize]));
        }
        [*out] = product;
    }
}

/// The register that starts `shift` bits into `from`.
#[inline(always)]
fn shifted<V: Words>(from: &[u64], shift: u32) -> V {
    let low = load::<V, u64>(from);
    let high = load::<V, u64>(&from[1..]);
    low.shift_right(shift).or(high.shift_left(64 - shift))
}

/// Fills `out` with the bits of `from` that start at bit `start`, all of which must exist.
#[inline(always)]
fn copy_bits<V: Words>(out: &mut [u64], from: &[u64], start: usize) {
    let from = &from[start / 64..];
    let shift = (start % 64) as u32;
    let len = out.len();
    if shift == 0 {
        out.copy_from_slice(&from[..len]);
    } else if len < V::WORDS {
        for (out, pair) in out.iter_mut().zip(from.windows(2)) {
            *out = pair[0] >> shift | pair[1] << (64 - shift);
        }
    } else {
        let low = from[..len].chunks_exact(V::WORDS);
        let high = from[1..=len].chunks_exact(V::WORDS);
        for (out, (low, high)) in out.chunks_exact_mut(V::WORDS).zip(low.zip(high)) {
            let low = load::<V, u64>(low);
            let high = load::<V, u64>(high);
            store(out, low.shift_right(shift).or(high.shift_left(64 - shift)));
        }
        // One overlapping register finishes the tail without a scalar loop.
        store(&mut out[len - V::WORDS..], shifted::<V>(&from[len - V::WORDS..], shift));
    }
}

/// The 64 bits from bit `start` on, with zeros past the end.
#[inline(always)]
fn word_at(words: &[u64], start: usize) -> u64 {
    let low = words.get(start / 64).copied().unwrap_or(0);
    let high = words.get(start / 64 + 1).copied().unwrap_or(0);
    ((u128::from(high) << 64 | u128::from(low)) >> (start % 64)) as u64
}

#[inline(always)]
pub(crate) fn rotate<V: Words>(out: &mut [Block], from: &[Block], bits: usize, by: usize) {
    let words = bits.div_ceil(64);
    let out = &mut bytemuck::cast_slice_mut::<Block, u64>(out)[..words];
    let from = &bytemuck::cast_slice::<Block, u64>(from)[..words];
    // The last `by` bits of the input come first in the output. The word at `seam` holds the end of
    // those and the start of the rest.
    let seam = by / 64;
    copy_bits::<V>(&mut out[..seam], from, bits - by);
    out[seam] = word_at(from, bits - by % 64) | from[0] << (by % 64);
    copy_bits::<V>(&mut out[seam + 1..], from, 64 - by % 64);
    out[words - 1] &= u64::MAX >> (64 * words - bits);
}
