//! Eight xoshiro256++ generators side by side, one for each word of a block.
//!
//! The generator and its shifts of 17, 45 and 23 are those of Blackman and Vigna, *Scrambled Linear
//! Pseudorandom Number Generators*.

use crate::Block;
use crate::vector::{Words, registers, registers_mut};

#[inline(always)]
fn rotate_left<V: Words>(lanes: V, bits: u32) -> V {
    lanes.shift_left(bits).or(lanes.shift_right(64 - bits))
}

#[inline(always)]
fn next<V: Words>(state: &mut [V; 4]) -> V {
    let [a, b, c, d] = *state;
    let mixed = d.xor(b);
    *state = [a.xor(mixed), b.xor3(c, a), c.xor3(a, b.shift_left(17)), rotate_left(mixed, 45)];
    rotate_left(a.add(d), 23).add(a)
}

#[inline(always)]
pub(crate) fn fill<V: Words>(out: &mut [Block], seeds: &[Block; 4]) {
    let mut states = [[V::zeroed(); 4]; 4];
    for (index, &register) in registers::<V>(seeds).iter().enumerate() {
        states[index % V::PER_BLOCK][index / V::PER_BLOCK] = register;
    }
    for block in registers_mut::<V>(out).chunks_exact_mut(V::PER_BLOCK) {
        for (out, state) in block.iter_mut().zip(&mut states) {
            *out = next(state);
        }
    }
}
