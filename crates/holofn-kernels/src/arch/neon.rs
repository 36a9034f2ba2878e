//! AArch64's 128-bit registers. Popcounts are per byte, and are widened pair by pair. Graviton 3
//! and Apple's chips also have EOR3, an XOR of three registers. Floats are the portable ones, which
//! compile to NEON.

use core::arch::aarch64::*;
use core::arch::asm;

use bytemuck::must_cast;

use super::intrinsics;
use crate::kernels::instantiate;
use crate::vector::{Counting, Picks, Words};
use crate::{Backend, Kernels};

type F32 = wide::f32x4;
type F64 = wide::f64x2;

pub(super) static PLAIN: Kernels = instantiate!(Backend::Neon, "NEON without EOR3", "neon");
/// With this feature the compiler turns two XORs in a row into one EOR3.
pub(super) static THREE_WAY: Kernels = instantiate!(Backend::Neon, "NEON with EOR3", "neon,sha3");

#[derive(Clone, Copy)]
#[repr(transparent)]
struct W(uint64x2_t);
crate::buffer::plain_data!(W);

impl W {
    intrinsics! {
        fn byte_counts(self) -> uint8x16_t { vcntq_u8(must_cast(self.0)) }
    }
}

impl Words for W {
    const HAS_THREE_INPUTS: bool = true;
    const COUNTING: Counting = Counting::Flat;
    // One `tally` adds at most 32 to a 16-bit lane, and 2047 · 32 is the last multiple below 2¹⁶.
    const TALLIES: usize = 2047;

    intrinsics! {
        fn splat(word: u64) -> Self { Self(vdupq_n_u64(word)) }
        fn xor(self, other: Self) -> Self { Self(veorq_u64(self.0, other.0)) }
        fn and(self, other: Self) -> Self { Self(vandq_u64(self.0, other.0)) }
        fn or(self, other: Self) -> Self { Self(vorrq_u64(self.0, other.0)) }
        fn add(self, other: Self) -> Self { Self(vaddq_u64(self.0, other.0)) }
        fn shift_left(self, bits: u32) -> Self { Self(vshlq_u64(self.0, vdupq_n_s64(bits.into()))) }
        fn shift_right(self, bits: u32) -> Self {
            Self(vshlq_u64(self.0, vdupq_n_s64(-i64::from(bits))))
        }
        fn count(self) -> Self { Self(must_cast(vpaddlq_u8(self.byte_counts()))).widen() }
        fn tally(self, a: Self, b: Self) -> Self {
            let counts = vaddq_u8(a.byte_counts(), b.byte_counts());
            Self(must_cast(vpadalq_u8(must_cast(self.0), counts)))
        }
        fn add_short_products(self, a: Self, b: Self) -> Self {
            let [a, b]: [int16x8_t; 2] = must_cast([a, b]);
            let products = vpaddq_s32(vmull_s16(vget_low_s16(a), vget_low_s16(b)), vmull_high_s16(a, b));
            must_cast(vaddq_s32(must_cast(self), products))
        }
        fn widen(self) -> Self { Self(vpaddlq_u32(vpaddlq_u16(must_cast(self.0)))) }
        fn sum(self) -> u64 { vaddvq_u64(self.0) }
        fn unzip(self, other: Self) -> (Self, Self) {
            (Self(vuzp1q_u64(self.0, other.0)), Self(vuzp2q_u64(self.0, other.0)))
        }
        fn select(self, set: Self, clear: Self) -> Self {
            // This is assembly because the compiler expands `vbslq_u64` into plain logic, and fails
            // to recombine that into one BSL if an XOR comes before it.
            let mut bits = self.0;
            asm!(
                "bsl {0:v}.16b, {1:v}.16b, {2:v}.16b",
                inout(vreg) bits, in(vreg) set.0, in(vreg) clear.0,
                options(pure, nomem, nostack, preserves_flags),
            );
            Self(bits)
        }
        fn majority(self, b: Self, c: Self) -> Self { Self(veorq_u64(self.0, b.0)).select(c, b) }
        fn carry_save(&mut self, b: Self, c: Self) -> Self {
            // The select needs this XOR anyway, so EOR3 would save nothing.
            let differ = Self(veorq_u64(b.0, c.0));
            let carry = differ.select(*self, b);
            *self = self.xor(differ);
            carry
        }
    }
}

impl Picks for W {
    type Picked = F32;

    intrinsics! {
        fn pick(self, nibble: u32, table: &[f32; 16]) -> F32 {
            let shifted = vshlq_u32(must_cast(self.0), vdupq_n_s32(-4 * nibble as i32));
            let entries = vandq_u32(shifted, vdupq_n_u32(15));
            let bytes = vmlaq_n_u32(vdupq_n_u32(0x0302_0100), entries, 0x0404_0404);
            let [a, b, c, d]: [uint8x16_t; 4] = must_cast(*table);
            must_cast(vqtbl4q_u8(uint8x16x4_t(a, b, c, d), must_cast(bytes)))
        }
    }
}
