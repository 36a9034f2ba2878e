//! What an instruction set must offer for the algorithms to run on it.
//!
//! # Soundness
//! The methods are declared safe, but those of the AVX2, AVX-512 and NEON registers run
//! instructions that a CPU may lack. Holding a register proves nothing about the CPU: some of the
//! implementing types are public ones such as `__m256i`, and all are `Pod`, so any code can make
//! one. Soundness rests on three other facts:
//!
//! 1. The traits are private to this crate, so no other crate can call their methods.
//! 2. Only the files in `arch` use those register types. The code in `algorithm` is generic, and
//!    `instantiate!` applies it to them only inside `#[target_feature]` entry points. The
//!    hand-written kernels in `arch::avx2` are `#[target_feature]` functions too.
//! 3. The entry points are reached only through a `Kernels` table, and `arch::runnable` hands out a
//!    table only after it has detected all of that table's features at run time.
//!
//! The compiler does not check the last two. A call such as `<__m256i as Words>::splat(0)` would
//! compile anywhere in this crate, and would be undefined behaviour on a CPU without AVX2. The
//! portable and the emulated registers need no features, so they may be used anywhere.
//!
//! All methods are `inline(always)`, so that they are compiled inside the entry points and with the
//! features of those.

use core::ops::{Add, Neg};

use bytemuck::Pod;

use crate::Block;

/// How many levels of carry-save adders to run before a popcount.
#[cfg_attr(not(all(detects_features, target_arch = "x86_64")), expect(dead_code))]
pub(crate) enum Counting {
    /// No adders, for CPUs on which an adder takes as long as the popcount that it saves.
    Flat,
    /// One level, for CPUs on which a popcount is one instruction and an adder two.
    Shallow,
    /// Three levels, for CPUs on which a popcount takes several instructions.
    Deep,
}

/// A register of 64-bit lanes. Its size divides a [`Block`].
pub(crate) trait Words: Pod {
    const WORDS: usize = size_of::<Self>() / 8;
    const PER_BLOCK: usize = size_of::<Block>() / size_of::<Self>();
    const COUNTING: Counting = Counting::Deep;
    /// How many times `tally` can add before it must be widened.
    const TALLIES: usize = usize::MAX;
    /// Whether reading straight through memory gains by explicit prefetches.
    const PREFETCHES_STREAMS: bool = true;
    /// Whether `select` is one instruction.
    const HAS_THREE_INPUTS: bool = false;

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
    /// The even and the odd lanes of `self` followed by `other`.
    fn unzip(self, other: Self) -> (Self, Self);

    /// Adds the set bits of two registers to a tally, whose lanes may be as narrow as 16 bits.
    #[inline(always)]
    fn tally(self, a: Self, b: Self) -> Self {
        self.add(a.count().add(b.count()))
    }

    /// Converts a tally to 64-bit lanes.
    #[inline(always)]
    fn widen(self) -> Self {
        self
    }

    /// The top bit of each 32-bit lane.
    #[inline(always)]
    fn top_bits(self) -> u16 {
        let lanes: &[u32] = bytemuck::cast_slice(core::slice::from_ref(&self));
        lanes.iter().rfold(0, |bits, lane| bits << 1 | (lane >> 31) as u16)
    }

    /// Multiplies signed 16-bit lanes, and adds each two products to a 32-bit lane, which wraps.
    #[inline(always)]
    fn add_short_products(mut self, a: Self, b: Self) -> Self {
        let sums: &mut [i32] = bytemuck::cast_slice_mut(core::slice::from_mut(&mut self));
        let a: &[[i16; 2]] = bytemuck::cast_slice(core::slice::from_ref(&a));
        let b: &[[i16; 2]] = bytemuck::cast_slice(core::slice::from_ref(&b));
        for (sum, (a, b)) in sums.iter_mut().zip(a.iter().zip(b)) {
            *sum = sum.wrapping_add(i32::from(a[0]) * i32::from(b[0]));
            *sum = sum.wrapping_add(i32::from(a[1]) * i32::from(b[1]));
        }
        self
    }

    #[inline(always)]
    fn xor3(self, b: Self, c: Self) -> Self {
        self.xor(b).xor(c)
    }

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
        *self = self.xor3(b, c);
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
    fn times(self, other: Self) -> Self;
    /// Negates the lanes whose bits are set in the `index`-th group of `LANES` bits of `word`.
    fn negate_where(self, word: &u64, index: usize) -> Self;
}

/// Words whose 32-bit halves can each pick a float from a table by one of their nibbles. Entry
/// `15 - i` of a table is the negative of entry `i`.
pub(crate) trait Picks: Words {
    type Picked: Floats<Scalar = f32>;

    /// Prepares a register for all of its eight picks.
    #[inline(always)]
    fn to_indices(self) -> Self {
        self
    }

    fn pick(self, nibble: u32, table: &[f32; 16]) -> Self::Picked;

    /// A bit for each of the `values` that is below its threshold. No value may be NaN or −0.
    #[inline(always)]
    fn below(values: Self::Picked, thresholds: Self::Picked) -> u16 {
        let differences = values.add(thresholds.times(Self::Picked::splat(-1.0)));
        bytemuck::cast::<_, Self>(differences).top_bits()
    }
}

/// A register of `f64` that can take part in a Walsh–Hadamard transform.
pub(crate) trait Butterflies: Floats<Scalar = f64> {
    fn subtract(self, other: Self) -> Self;
    /// A bit for each lane that is below zero.
    fn negatives(self) -> u64;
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
            let pattern = entry / $lanes;
            let lane = entry % $lanes;
            table[pattern][lane] = ((pattern >> lane & 1) as $word) << (<$word>::BITS - 1);
            entry += 1;
        }
        bytemuck::must_cast(table)
    }};
}
pub(crate) use sign_table;
