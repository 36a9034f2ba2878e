//! Storage that is aligned to cache lines.

use alloc::boxed::Box;
use alloc::vec;
use core::fmt;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

use bytemuck::Pod;

/// Words in a [`Block`].
pub const BLOCK_WORDS: usize = 8;
/// Bits in a [`Block`].
pub const BLOCK_BITS: usize = 64 * BLOCK_WORDS;

/// Makes a struct of one field `Pod`. bytemuck's derive would do the same, at the price of four
/// crates for parsing Rust.
macro_rules! plain_data {
    ($type:ty $(, $($generics:tt)+)?) => {
        // SAFETY: the field is `Pod`, so zeros are a value of it.
        unsafe impl$(<$($generics)+>)? bytemuck::Zeroable for $type {
            #[inline(always)]
            fn zeroed() -> Self {
                // This compiles only if the field is `Pod` and fills the struct. For a generic
                // struct, the size is checked only where `zeroed` is used.
                const { assert!(size_of::<Self>() == $crate::buffer::size_of_field(|value: Self| value.0)) };
                Self(bytemuck::Zeroable::zeroed())
            }
        }
        // SAFETY: the struct is its one `Pod` field, without padding. Every struct given to this
        // macro is `repr(transparent)`, or `repr(C)` with a field that fills its alignment.
        unsafe impl$(<$($generics)+>)? bytemuck::Pod for $type {}
    };
}
pub(crate) use plain_data;

pub(crate) const fn size_of_field<S, F: Pod>(_field: fn(S) -> F) -> usize {
    size_of::<F>()
}

/// One cache line, and one AVX-512 register.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(C, align(64))]
pub struct Block(pub [u64; BLOCK_WORDS]);
plain_data!(Block);

/// A fixed-length slice of numbers that starts on a cache line.
///
/// Any slice works with the float operations. An aligned one is faster, because no SIMD load
/// straddles two lines.
#[derive(Clone)]
pub struct Aligned<T> {
    blocks: Box<[Block]>,
    len: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Aligned<T> {
    /// `len` zeros.
    pub fn zeros(len: usize) -> Self {
        let blocks = (len * size_of::<T>()).div_ceil(size_of::<Block>());
        Self { blocks: vec![Block::default(); blocks].into(), len, element: PhantomData }
    }
}

impl<T: Pod> From<&[T]> for Aligned<T> {
    fn from(values: &[T]) -> Self {
        let mut aligned = Self::zeros(values.len());
        aligned.copy_from_slice(values);
        aligned
    }
}

impl<T: Pod> Deref for Aligned<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &bytemuck::cast_slice(&self.blocks)[..self.len]
    }
}

impl<T: Pod> DerefMut for Aligned<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut bytemuck::cast_slice_mut(&mut self.blocks)[..self.len]
    }
}

impl<T: Pod + PartialEq> PartialEq for Aligned<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T> fmt::Debug for Aligned<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Aligned").field("len", &self.len).finish_non_exhaustive()
    }
}
