//! 128-bit registers through `wide`, which picks its instructions at compile time.

use wide::{f32x4, f64x2, u64x2};

use crate::kernels::instantiate;
use crate::vector::{Butterflies, Floats, Words, sign_table};
use crate::{Backend, Kernels};

type W = u64x2;
type F32 = f32x4;
type F64 = f64x2;

pub(super) static KERNELS: Kernels = instantiate!(Backend::Portable, "128-bit portable");

impl Words for W {
    const CHEAP_COUNT: bool = cfg!(target_arch = "aarch64");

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
    fn partners(self, _distance: usize) -> Self {
        let [low, high] = self.to_array();
        Self::from_array([high, low])
    }
}
