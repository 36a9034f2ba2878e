//! Where packed vectors meet floats.

use holofn_kernels::Kernels;

use crate::error::{Result, check_size, same_dim};
use crate::products::BATCH;
use crate::{BitMatrix, Bits, Storage};

/// `f32` or `f64`. This trait is sealed.
pub trait Float: sealed::Signed {}

mod sealed {
    /// Not part of the stable interface.
    #[doc(hidden)]
    pub trait Signed: Copy {
        fn signed_mean(values: &[Self], signs: &[u64]) -> Self;
        fn add_signed(sums: &mut [Self], signs: &[u64], weight: Self);
    }
}

macro_rules! float {
    ($type:ty, $dot:ident, $accumulate:ident) => {
        impl Float for $type {}
        impl sealed::Signed for $type {
            #[inline]
            fn signed_mean(values: &[Self], signs: &[u64]) -> Self {
                Kernels::active().$dot(values, signs) / values.len() as Self
            }
            #[inline]
            fn add_signed(sums: &mut [Self], signs: &[u64], weight: Self) {
                Kernels::active().$accumulate(sums, signs, weight);
            }
        }
    };
}
float!(f32, dot_f32, accumulate_f32);
float!(f64, dot_f64, accumulate_f64);

impl<S: Storage> Bits<S> {
    /// The inner product with a float vector, scaled by 1/D, without unpacking the signs.
    ///
    /// ```
    /// let signs = holofn_bits::BitVector::from_fn(4, |i| i == 0)?;
    /// assert_eq!(signs.inner_floats(&[1.0, 2.0, 3.0, 4.0])?, 2.0);
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `values` does not have one number for each component.
    #[inline]
    pub fn inner_floats<T: Float>(&self, values: &[T]) -> Result<T> {
        same_dim(self.dim, values.len())?;
        Ok(T::signed_mean(values, self.words()))
    }

    /// Adds `weight` times this vector to `sums`.
    ///
    /// ```
    /// let signs = holofn_bits::BitVector::from_fn(3, |i| i == 0)?;
    /// let mut sums = [1.0f64; 3];
    /// signs.accumulate_into(0.5, &mut sums)?;
    /// assert_eq!(sums, [0.5, 1.5, 1.5]);
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `sums` does not have one number for each component.
    #[inline]
    pub fn accumulate_into<T: Float>(&self, weight: T, sums: &mut [T]) -> Result<()> {
        same_dim(self.dim, sums.len())?;
        T::add_signed(sums, self.words(), weight);
        Ok(())
    }
}

impl BitMatrix {
    /// Writes each row's inner product with `values`, scaled by 1/D. For dozens of rows or more it
    /// is several times as fast as [`Bits::inner_floats`], and agrees with it to `f32` rounding.
    ///
    /// ```
    /// let rows = holofn_bits::codebook::thermometer(3, 4)?;
    /// let mut products = [0.0; 3];
    /// rows.inner_floats_into(&[1.0, 2.0, 3.0, 4.0], &mut products)?;
    /// assert_eq!(products, [-2.5, -1.0, 2.5]);
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `values` does not have one number for each component, or `out` one for each row.
    pub fn inner_floats_into(&self, values: &[f32], out: &mut [f32]) -> Result<()> {
        same_dim(self.dim(), values.len())?;
        check_size("output slots", self.len(), out.len())?;
        for (out, rows) in out.chunks_mut(BATCH).zip(self.blocks.chunks(BATCH * self.width())) {
            let sums = &mut [0.0; BATCH][..out.len()];
            Kernels::active().dots(sums, rows, self.width(), values);
            out.iter_mut()
                .zip(sums)
                .for_each(|(out, sum)| *out = (*sum / self.dim() as f64) as f32);
        }
        Ok(())
    }
}
