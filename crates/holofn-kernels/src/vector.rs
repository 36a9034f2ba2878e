//! What an instruction set must offer for the algorithms to run on it.
//!
//! The methods are safe to call because the implementing types are private to `arch`, whose entry
//! points are handed out only after the CPU was found to have their features. Everything is
//! `inline(always)` so that it is compiled inside those entry points, with their features.

use std::ops::{Add, Neg};

use bytemuck::Pod;

use crate::Block;

/// A register of 64-bit lanes. Its size divides a [`Block`].
pub(crate) trait Words: Pod {
    const WORDS: usize = size_of::<Self>() / 8;
    /// Whether `count` is one instruction, so that deep carry-save trees do not pay.
    const CHEAP_COUNT: bool = false;

    fn splat(word: u64) -> Self;
    fn xor(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn add(self, other: Self) -> Self;
    /// Shifts each lane by less than 64 bits.
    fn shift_left(self, bits: u32) -> Self;
    fn shift_right(self, bits: u32) -> Self;
    /// The set bits of each lane. Lanes are 64 bits wide, so sums of these cannot overflow.
    fn count(self) -> Self;
    fn sum(self) -> u64;

    #[inline(always)]
    fn prefetch(_address: *const Self) {}

    #[inline(always)]
    fn majority(self, b: Self, c: Self) -> Self {
        self.and(b).or(self.xor(b).and(c))
    }

    /// `set` where `self` has a one, else `clear`.
    #[inline(always)]
    fn select(self, set: Self, clear: Self) -> Self {
        set.xor(clear).and(self).xor(clear)
    }

    /// A full adder: `self` keeps the sum bit, and the carry is returned.
    #[inline(always)]
    fn carry_save(&mut self, b: Self, c: Self) -> Self {
        let carry = self.majority(b, c);
        *self = self.xor(b).xor(c);
        carry
    }

    /// `carry_save` of `a[0] ^ b[0]` and `a[1] ^ b[1]`.
    #[inline(always)]
    fn carry_save_differences(&mut self, a: &[Self], b: &[Self]) -> Self {
        self.carry_save(a[0].xor(b[0]), a[1].xor(b[1]))
    }
}

#[inline(always)]
pub(crate) fn registers<V: Words>(blocks: &[Block]) -> &[V] {
    bytemuck::cast_slice(blocks)
}

#[inline(always)]
pub(crate) fn registers_mut<V: Words>(blocks: &mut [Block]) -> &mut [V] {
    bytemuck::cast_slice_mut(blocks)
}

/// A register of floats.
pub(crate) trait Floats: Pod {
    type Scalar: Pod + Add<Output = Self::Scalar> + Neg<Output = Self::Scalar>;
    const LANES: usize = size_of::<Self>() / size_of::<Self::Scalar>();

    fn splat(value: Self::Scalar) -> Self;
    fn add(self, other: Self) -> Self;
    /// Negates the lanes whose bits are set in the `index`-th group of `LANES` bits of `word`.
    fn negate_where(self, word: &u64, index: usize) -> Self;
}

/// A register of `f64` that can take part in a Walsh–Hadamard transform.
pub(crate) trait Butterflies: Floats<Scalar = f64> {
    fn subtract(self, other: Self) -> Self;
    /// Lane `i ^ distance` in each lane `i`, for a power of two below `LANES`.
    fn partners(self, distance: usize) -> Self;
}

/// Reads a register from the start of a slice with any alignment.
#[inline(always)]
pub(crate) fn load<V: Pod, T: Pod>(from: &[T]) -> V {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&from[..size_of::<V>() / size_of::<T>()]))
}

/// Writes a register to the start of a slice with any alignment.
#[inline(always)]
pub(crate) fn store<V: Pod, T: Pod>(to: &mut [T], register: V) {
    bytemuck::cast_slice_mut(&mut to[..size_of::<V>() / size_of::<T>()])
        .copy_from_slice(bytemuck::bytes_of(&register));
}

/// For each pattern of `LANES` bits, the sign bits of the lanes that it names.
macro_rules! sign_table {
    ($word:ty, $lanes:literal) => {{
        let mut table = [[0; $lanes]; 1 << $lanes];
        let mut entry = 0;
        while entry < table.len() * $lanes {
            let (pattern, lane) = (entry / $lanes, entry % $lanes);
            table[pattern][lane] = ((pattern >> lane & 1) as $word) << (<$word>::BITS - 1);
            entry += 1;
        }
        bytemuck::must_cast(table)
    }};
}
pub(crate) use sign_table;
