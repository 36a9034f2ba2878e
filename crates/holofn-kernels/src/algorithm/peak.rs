//! The peak rate of register operations on a back end: a baseline for benchmarks, which reads no
//! memory.

use crate::Block;
use crate::vector::{Words, registers, registers_mut};

/// Enough independent chains to fill four ports whose results take up to three cycles.
pub const CHAINS: usize = 12;

/// Runs `rounds` of two operations on each chain, and returns the number of bits that they gave. An
/// XOR and an addition alternate, because the compiler cannot merge one with the other.
#[inline(always)]
pub(crate) fn churn<V: Words>(state: &mut [Block; CHAINS], key: &Block, rounds: usize) -> usize {
    let key = registers::<V>(core::slice::from_ref(key))[0];
    let state = registers_mut::<V>(state);
    let mut chains = [V::zeroed(); CHAINS];
    for (index, chain) in chains.iter_mut().enumerate() {
        *chain = state[index * V::PER_BLOCK];
    }
    for _ in 0..rounds {
        for chain in &mut chains {
            *chain = chain.xor(key).add(key);
        }
    }
    for (index, chain) in chains.into_iter().enumerate() {
        state[index * V::PER_BLOCK] = chain;
    }
    rounds * 2 * CHAINS * 64 * V::WORDS
}
