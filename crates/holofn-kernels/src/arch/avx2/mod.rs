//! The 256-bit registers of AVX2, and its two tables of kernels.

mod distances;
mod dots;
mod strips;

use core::arch::x86_64::*;
use std::is_x86_feature_detected;

use self::strips::{high_nibbles, look_up, low_nibbles};
use super::{NIBBLE_COUNTS, intrinsics};
use crate::kernels::instantiate;
use crate::vector::{Butterflies, Floats, Picks, Words, load, sign_table};
use crate::{Backend, Kernels};

type W = __m256i;
type F32 = __m256;
type F64 = __m256d;

static KERNELS: Kernels = Kernels {
    slab_distances: Some(distances::distances),
    ..instantiate!(Backend::Avx2, "AVX2", "avx2")
};

static WITH_BYTE_SHUFFLES: Kernels =
    Kernels { instructions: "AVX2, with floats by byte shuffles", dots: dots::dots, ..KERNELS };

/// The AVX2 tables, slowest first. The caller must have detected AVX2, and this detects the FMA
/// that the table with byte shuffles also needs. That table is the faster one on CPUs with two
/// ports for byte shuffles, and Intel's got their second port together with GFNI.
pub(super) fn slowest_first() -> [Option<&'static Kernels>; 2] {
    let shuffling = is_x86_feature_detected!("fma").then_some(&WITH_BYTE_SHUFFLES);
    let has_two_ports = super::is_amd() || is_x86_feature_detected!("gfni");
    if has_two_ports { [Some(&KERNELS), shuffling] } else { [shuffling, Some(&KERNELS)] }
}

impl Words for W {
    intrinsics! {
        fn splat(word: u64) -> Self { _mm256_set1_epi64x(word as i64) }
        fn xor(self, other: Self) -> Self { _mm256_xor_si256(self, other) }
        fn and(self, other: Self) -> Self { _mm256_and_si256(self, other) }
        fn or(self, other: Self) -> Self { _mm256_or_si256(self, other) }
        fn add(self, other: Self) -> Self { _mm256_add_epi64(self, other) }
        fn shift_left(self, bits: u32) -> Self { _mm256_sllv_epi64(self, Self::splat(bits.into())) }
        fn shift_right(self, bits: u32) -> Self { _mm256_srlv_epi64(self, Self::splat(bits.into())) }
        fn top_bits(self) -> u16 { _mm256_movemask_ps(_mm256_castsi256_ps(self)) as u16 }
        fn add_short_products(self, a: Self, b: Self) -> Self {
            _mm256_add_epi32(self, _mm256_madd_epi16(a, b))
        }
        fn prefetch(address: *const Self) { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
        fn count(self) -> Self {
            _mm256_sad_epu8(
                look_up(NIBBLE_COUNTS[0], low_nibbles(self)),
                look_up(NIBBLE_COUNTS[1], high_nibbles(self)),
            )
        }
        fn unzip(self, other: Self) -> (Self, Self) {
            (
                _mm256_permute4x64_epi64::<0b1101_1000>(_mm256_unpacklo_epi64(self, other)),
                _mm256_permute4x64_epi64::<0b1101_1000>(_mm256_unpackhi_epi64(self, other)),
            )
        }
        fn sum(self) -> u64 {
            let half = _mm_add_epi64(_mm256_castsi256_si128(self), _mm256_extracti128_si256::<1>(self));
            _mm_cvtsi128_si64(_mm_add_epi64(half, _mm_unpackhi_epi64(half, half))) as u64
        }
    }
}

// A permute reaches only eight of the sixteen entries. Entry `15 - i` is the negative of entry `i`,
// so a nibble with its top bit set has its other bits inverted, and the picked float is negated.
impl Picks for W {
    type Picked = F32;

    intrinsics! {
        fn to_indices(self) -> Self {
            let tops = self.and(_mm256_set1_epi8(0x88u8 as i8));
            self.xor(_mm256_sub_epi32(tops, _mm256_srli_epi32::<3>(tops)))
        }
        fn pick(self, nibble: u32, table: &[f32; 16]) -> F32 {
            let indices = _mm256_srlv_epi32(self, _mm256_set1_epi32(4 * nibble as i32));
            let tops = _mm256_sllv_epi32(self, _mm256_set1_epi32(28 - 4 * nibble as i32));
            let signs = _mm256_castsi256_ps(tops.and(_mm256_set1_epi32(i32::MIN)));
            _mm256_xor_ps(_mm256_permutevar8x32_ps(load(table), indices), signs)
        }
    }
}

static SIGNS_F32: [F32; 256] = sign_table!(u32, 8);
static SIGNS_F64: [F64; 16] = sign_table!(u64, 4);

impl Floats for F32 {
    type Scalar = f32;

    intrinsics! {
        fn splat(value: f32) -> Self { _mm256_set1_ps(value) }
        fn add(self, other: Self) -> Self { _mm256_add_ps(self, other) }
        fn times(self, other: Self) -> Self { _mm256_mul_ps(self, other) }
        fn negate_where(self, word: &u64, index: usize) -> Self {
            _mm256_xor_ps(self, SIGNS_F32[usize::from(bytemuck::bytes_of(word)[index])])
        }
    }
}

impl Floats for F64 {
    type Scalar = f64;

    intrinsics! {
        fn splat(value: f64) -> Self { _mm256_set1_pd(value) }
        fn add(self, other: Self) -> Self { _mm256_add_pd(self, other) }
        fn times(self, other: Self) -> Self { _mm256_mul_pd(self, other) }
        fn negate_where(self, word: &u64, index: usize) -> Self {
            _mm256_xor_pd(self, SIGNS_F64[(word >> (4 * index) & 15) as usize])
        }
    }
}

impl Butterflies for F64 {
    intrinsics! {
        fn subtract(self, other: Self) -> Self { _mm256_sub_pd(self, other) }
        fn negatives(self) -> u64 {
            _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(self, _mm256_setzero_pd())) as u64
        }
        fn partners(self, distance: usize) -> Self {
            match distance {
                1 => _mm256_permute_pd::<0b0101>(self),
                _ => _mm256_permute2f128_pd::<1>(self, self),
            }
        }
    }
}
