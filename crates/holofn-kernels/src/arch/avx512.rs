//! 512-bit registers, ternary logic and masks. Skylake and Cascade Lake lack VPOPCNTDQ, so the
//! popcount comes in several forms.

use core::arch::x86_64::*;

use super::{NIBBLE_COUNTS, intrinsics};
use crate::kernels::instantiate;
use crate::vector::{Butterflies, Counting, Floats, Picks, Words, load};
use crate::{Backend, Kernels};

type F32 = __m512;
type F64 = __m512d;

pub(super) static LOOK_UP: Kernels = {
    type W = Register<false, true>;
    instantiate!(Backend::Avx512, "AVX-512 without VPOPCNTDQ", "avx512f,avx512bw,avx512dq")
};

pub(super) static POPCOUNT_AND_ADDERS: Kernels = {
    type W = Register<true, true>;
    instantiate!(
        Backend::Avx512,
        "AVX-512 with VPOPCNTDQ and adders",
        "avx512f,avx512bw,avx512dq,avx512vpopcntdq"
    )
};

pub(super) static POPCOUNT: Kernels = {
    type W = Register<true, false>;
    instantiate!(
        Backend::Avx512,
        "AVX-512 with VPOPCNTDQ",
        "avx512f,avx512bw,avx512dq,avx512vpopcntdq"
    )
};

/// The two tables that need VPOPCNTDQ, slowest first. On Zen, ternary logic competes with the
/// popcount for its ports, so adders only slow it down.
pub(super) fn slowest_first() -> [&'static Kernels; 2] {
    if super::is_amd() {
        [&POPCOUNT_AND_ADDERS, &POPCOUNT]
    } else {
        [&POPCOUNT, &POPCOUNT_AND_ADDERS]
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Register<const VPOPCNTDQ: bool, const ADDERS: bool>(__m512i);
crate::buffer::plain_data!(Register<A, B>, const A: bool, const B: bool);

// Truth tables of three inputs, built from those of the inputs themselves.
const A: i32 = 0xF0;
const B: i32 = 0xCC;
const C: i32 = 0xAA;
const PARITY: i32 = A ^ B ^ C;
const MAJORITY: i32 = A & B | A & C | B & C;
const SELECT: i32 = A & B | !A & C;
/// The carry of a full adder, from its sum bit before (A), between (B) and after (C) the two
/// additions: one of them turned a one into a zero.
const CARRY_FROM_SUMS: i32 = A & !B | B & !C;
/// The carry of a full adder, from two inputs and the sum bit.
const CARRY_FROM_INPUTS: i32 = A & B | (A ^ B) & !C;

impl<const VPOPCNTDQ: bool, const ADDERS: bool> Words for Register<VPOPCNTDQ, ADDERS> {
    const COUNTING: Counting = match (VPOPCNTDQ, ADDERS) {
        (false, _) => Counting::Deep,
        (true, true) => Counting::Shallow,
        (true, false) => Counting::Flat,
    };
    // `slowest_first` prefers the table without adders only on Zen, and there prefetches slow a
    // scan by up to a half.
    const PREFETCHES_STREAMS: bool = ADDERS;
    const HAS_THREE_INPUTS: bool = true;

    intrinsics! {
        fn splat(word: u64) -> Self { Self(_mm512_set1_epi64(word as i64)) }
        fn xor(self, other: Self) -> Self { Self(_mm512_xor_si512(self.0, other.0)) }
        fn and(self, other: Self) -> Self { Self(_mm512_and_si512(self.0, other.0)) }
        fn or(self, other: Self) -> Self { Self(_mm512_or_si512(self.0, other.0)) }
        fn add(self, other: Self) -> Self { Self(_mm512_add_epi64(self.0, other.0)) }
        fn shift_left(self, bits: u32) -> Self {
            Self(_mm512_sllv_epi64(self.0, Self::splat(bits.into()).0))
        }
        fn shift_right(self, bits: u32) -> Self {
            Self(_mm512_srlv_epi64(self.0, Self::splat(bits.into()).0))
        }
        fn top_bits(self) -> u16 { _mm512_movepi32_mask(self.0) }
        fn add_short_products(self, a: Self, b: Self) -> Self {
            Self(_mm512_add_epi32(self.0, _mm512_madd_epi16(a.0, b.0)))
        }
        fn sum(self) -> u64 { _mm512_reduce_add_epi64(self.0) as u64 }
        fn unzip(self, other: Self) -> (Self, Self) {
            let evens = _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14);
            let odds = _mm512_setr_epi64(1, 3, 5, 7, 9, 11, 13, 15);
            (
                Self(_mm512_permutex2var_epi64(self.0, evens, other.0)),
                Self(_mm512_permutex2var_epi64(self.0, odds, other.0)),
            )
        }
        fn prefetch(address: *const Self) { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
        fn count(self) -> Self {
            if VPOPCNTDQ {
                return Self(_mm512_popcnt_epi64(self.0));
            }
            let nibble = Self(_mm512_set1_epi8(15));
            let low = self.and(nibble);
            let high = Self(_mm512_srli_epi16::<4>(self.0)).and(nibble);
            Self(_mm512_sad_epu8(
                _mm512_shuffle_epi8(_mm512_broadcast_i32x4(NIBBLE_COUNTS[0]), low.0),
                _mm512_shuffle_epi8(_mm512_broadcast_i32x4(NIBBLE_COUNTS[1]), high.0),
            ))
        }
        fn majority(self, b: Self, c: Self) -> Self {
            Self(_mm512_ternarylogic_epi64::<MAJORITY>(self.0, b.0, c.0))
        }
        fn select(self, set: Self, clear: Self) -> Self {
            Self(_mm512_ternarylogic_epi64::<SELECT>(self.0, set.0, clear.0))
        }
        fn carry_save(&mut self, b: Self, c: Self) -> Self {
            self.0 = _mm512_ternarylogic_epi64::<PARITY>(self.0, b.0, c.0);
            Self(_mm512_ternarylogic_epi64::<CARRY_FROM_INPUTS>(b.0, c.0, self.0))
        }
        fn carry_save_differences(&mut self, a: &[Self], b: &[Self]) -> Self {
            // Three instructions instead of four: the differences are never formed.
            let before = self.0;
            let between = _mm512_ternarylogic_epi64::<PARITY>(a[0].0, before, b[0].0);
            self.0 = _mm512_ternarylogic_epi64::<PARITY>(a[1].0, between, b[1].0);
            Self(_mm512_ternarylogic_epi64::<CARRY_FROM_SUMS>(before, between, self.0))
        }
    }
}

impl<const VPOPCNTDQ: bool, const ADDERS: bool> Picks for Register<VPOPCNTDQ, ADDERS> {
    type Picked = F32;

    intrinsics! {
        fn pick(self, nibble: u32, table: &[f32; 16]) -> F32 {
            let half = _mm512_srlv_epi32(self.0, _mm512_set1_epi32(16 * (nibble / 4) as i32));
            // This shifts right by taking the high half of a product, because on Zen a shift would
            // compete with the permute for its port. The 3 in the unused half keeps the compiler
            // from turning it back into a shift.
            let indices = match nibble % 4 {
                0 => half,
                rest => _mm512_mulhi_epu16(half, _mm512_set1_epi32(3 << 16 | 1 << (16 - 4 * rest))),
            };
            _mm512_permutexvar_ps(indices, load(table))
        }
        fn below(values: F32, thresholds: F32) -> u16 { _mm512_cmplt_ps_mask(values, thresholds) }
    }
}

impl Floats for F32 {
    type Scalar = f32;

    intrinsics! {
        fn splat(value: f32) -> Self { _mm512_set1_ps(value) }
        fn add(self, other: Self) -> Self { _mm512_add_ps(self, other) }
        fn times(self, other: Self) -> Self { _mm512_mul_ps(self, other) }
        fn negate_where(self, word: &u64, index: usize) -> Self {
            let mask = bytemuck::must_cast_ref::<u64, [u16; 4]>(word)[index];
            _mm512_mask_xor_ps(self, mask, self, _mm512_set1_ps(-0.0))
        }
    }
}

impl Floats for F64 {
    type Scalar = f64;

    intrinsics! {
        fn splat(value: f64) -> Self { _mm512_set1_pd(value) }
        fn add(self, other: Self) -> Self { _mm512_add_pd(self, other) }
        fn times(self, other: Self) -> Self { _mm512_mul_pd(self, other) }
        fn negate_where(self, word: &u64, index: usize) -> Self {
            _mm512_mask_xor_pd(self, bytemuck::bytes_of(word)[index], self, _mm512_set1_pd(-0.0))
        }
    }
}

impl Butterflies for F64 {
    intrinsics! {
        fn subtract(self, other: Self) -> Self { _mm512_sub_pd(self, other) }
        fn negatives(self) -> u64 { _mm512_cmplt_pd_mask(self, _mm512_setzero_pd()).into() }
        fn partners(self, distance: usize) -> Self {
            match distance {
                1 => _mm512_permute_pd::<0b0101_0101>(self),
                2 => _mm512_permutex_pd::<0b0100_1110>(self),
                _ => _mm512_shuffle_f64x2::<0b0100_1110>(self, self),
            }
        }
    }
}
