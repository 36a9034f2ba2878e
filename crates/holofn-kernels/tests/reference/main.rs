//! Every back end that the CPU has, against loops over single bits.

mod bits;
mod distances;
mod estimates;
mod floats;
mod thresholds;
mod ticks;

use holofn_kernels::{Block, Kernels};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// Around every word, register, block and adder-group boundary.
fn lengths() -> impl Iterator<Item = usize> {
    let edges = (1..=17).map(|words| 64 * words).chain((3..=21).map(|blocks| 512 * blocks));
    (1..=33).chain(edges.flat_map(|edge| edge - 1..=edge + 1))
}

fn random_bits(len: usize, seed: usize) -> Vec<bool> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64((len * 1000 + seed) as u64);
    (0..len).map(|_| random.next_u64() & 1 == 1).collect()
}

fn random_floats(len: usize) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(len as u64);
    (0..len).map(|_| random.next_u64() as f64 / u64::MAX as f64 - 0.5).collect()
}

fn pack(bits: &[bool]) -> Vec<Block> {
    let mut blocks = vec![Block::default(); bits.len().div_ceil(512)];
    for (i, &bit) in bits.iter().enumerate() {
        blocks[i / 512].0[i / 64 % 8] |= u64::from(bit) << (i % 64);
    }
    blocks
}

fn pack_each(len: usize, bit: impl Fn(usize) -> bool) -> Vec<Block> {
    pack(&(0..len).map(bit).collect::<Vec<_>>())
}

fn words(blocks: &[Block]) -> &[u64] {
    bytemuck::cast_slice(blocks)
}

fn differing(a: &[bool], b: &[bool]) -> usize {
    a.iter().zip(b).filter(|(a, b)| a != b).count()
}

fn sign(bit: bool) -> f64 {
    if bit { -1.0 } else { 1.0 }
}

fn for_each_case(check: impl Fn(&Kernels, usize)) {
    for kernels in Kernels::all() {
        println!("{}", kernels.instructions());
        lengths().for_each(|len| check(kernels, len));
    }
}
