//! 128-bit registers through `wide`, which picks its instructions at compile time.

use bytemuck::must_cast;
use wide::{f32x4, f64x2, i16x8, i32x4, u64x2};

use crate::kernels::instantiate;
use crate::vector::{Butterflies, Floats, Picks, Words, sign_table};
use crate::{Backend, Kernels};

type W = u64x2;
type F32 = f32x4;
type F64 = f64x2;

pub(super) static KERNELS: Kernels = instantiate!(Backend::Portable, "128-bit portable");

impl Words for W {
    #[inline(always)]
    fn splat(word: u64) -> Self {
        Self::from_array([word; 2])
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self ^ other
    }
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        self | other
    }
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self + other
    }
    #[inline(always)]
    fn shift_left(self, bits: u32) -> Self {
        self << bits
    }
    #[inline(always)]
    fn shift_right(self, bits: u32) -> Self {
        self >> bits
    }
    #[inline(always)]
    fn count(self) -> Self {
        Self::from_array(self.to_array().map(|word| word.count_ones().into()))
    }
    #[inline(always)]
    fn sum(self) -> u64 {
        self.to_array().iter().sum()
    }
    #[inline(always)]
    fn add_short_products(self, a: Self, b: Self) -> Self {
        let products = must_cast::<_, i16x8>(a).dot(must_cast(b));
        must_cast(must_cast::<_, i32x4>(self) + products)
    }
    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        let [a, b] = self.to_array();
        let [c, d] = other.to_array();
        (Self::from_array([a, c]), Self::from_array([b, d]))
    }
}

impl Picks for W {
    type Picked = F32;

    #[inline(always)]
    fn pick(self, nibble: u32, table: &[f32; 16]) -> F32 {
        let halves: [u32; 4] = must_cast(self);
        F32::from_array(halves.map(|half| table[(half >> (4 * nibble) & 15) as usize]))
    }
}

macro_rules! floats {
    ($register:ty, $scalar:ty, $bits:ty, $lanes:literal) => {
        impl Floats for $register {
            type Scalar = $scalar;

            #[inline(always)]
            fn splat(value: $scalar) -> Self {
                Self::from_array([value; $lanes])
            }
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                self + other
            }
            #[inline(always)]
            fn times(self, other: Self) -> Self {
                self * other
            }
            #[inline(always)]
            fn negate_where(self, word: &u64, index: usize) -> Self {
                static SIGNS: [$register; 1 << $lanes] = sign_table!($bits, $lanes);
                self ^ SIGNS[(word >> ($lanes * index)) as usize % SIGNS.len()]
            }
        }
    };
}
floats!(F32, f32, u32, 4);
floats!(F64, f64, u64, 2);

impl Butterflies for F64 {
    #[inline(always)]
    fn subtract(self, other: Self) -> Self {
        self - other
    }
    #[inline(always)]
    fn negatives(self) -> u64 {
        let [low, high] = self.to_array();
        u64::from(low < 0.0) | u64::from(high < 0.0) << 1
    }
    #[inline(always)]
    fn partners(self, _distance: usize) -> Self {
        let [low, high] = self.to_array();
        Self::from_array([high, low])
    }
}
