use alloc::boxed::Box;
use alloc::vec;
use core::fmt;

#[cfg(not(target_os = "none"))]
use bitvec::{order::Lsb0, slice::BitSlice};
use holofn_kernels::{BLOCK_BITS, Block, Kernels};

use crate::Random;
use crate::error::{Error, Result, check_dim, check_size, same_dim};

/// A ±1 vector, one bit per component. It is used as [`BitVector`] or [`BitView`].
///
/// The words are padded with zeros to whole, aligned 64-byte blocks.
///
/// ```
/// use holofn_bits::{BitVector, Random};
///
/// let mut random = Random::new(0);
/// let a = BitVector::random(10_240, &mut random)?;
/// let b = BitVector::random(10_240, &mut random)?;
/// assert!(a.inner(&b)?.abs() < 0.05);
/// assert_eq!(a.bind(&b)?.bind(&b)?, a);
/// assert_eq!(a.rotate(3).rotate(-3), a);
/// # Ok::<(), holofn_bits::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Bits<S> {
    pub(crate) blocks: S,
    pub(crate) dim: usize,
}

/// A packed vector that owns its words.
pub type BitVector = Bits<Box<[Block]>>;

/// A packed vector that borrows its words, from a [`BitVector`] or a row of a matrix.
pub type BitView<'a> = Bits<&'a [Block]>;

/// The two ways in which [`Bits`] holds its words. This trait is sealed.
pub trait Storage: sealed::Blocks {}
impl Storage for Box<[Block]> {}
impl Storage for &[Block] {}

mod sealed {
    use super::{Block, Box};

    pub trait Blocks: AsRef<[Block]> {}
    impl Blocks for Box<[Block]> {}
    impl Blocks for &[Block] {}
}

impl<'a, S: Storage> From<&'a Bits<S>> for BitView<'a> {
    #[inline]
    fn from(bits: &'a Bits<S>) -> Self {
        bits.view()
    }
}

impl<S: Storage> Bits<S> {
    /// The number of components, D.
    #[inline]
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// A borrowed form.
    #[inline]
    pub fn view(&self) -> BitView<'_> {
        Bits { blocks: self.blocks.as_ref(), dim: self.dim }
    }

    /// An owned copy.
    pub fn to_vector(&self) -> BitVector {
        Bits { blocks: self.blocks.as_ref().into(), dim: self.dim }
    }

    /// The words, padding included. Component `i` is bit `i % 64` of word `i / 64`.
    #[inline]
    pub fn words(&self) -> &[u64] {
        bytemuck::cast_slice(self.blocks.as_ref())
    }

    /// The D bits as a `bitvec` slice, whose unit is the target's native word. Bare metal lacks it.
    #[cfg(not(target_os = "none"))]
    #[cfg(any(target_endian = "little", target_pointer_width = "64"))]
    pub fn as_bitslice(&self) -> &BitSlice<usize, Lsb0> {
        &BitSlice::from_slice(bytemuck::cast_slice(self.blocks.as_ref()))[..self.dim]
    }

    /// The components as +1 and −1.
    pub fn signs(&self) -> impl ExactSizeIterator<Item = i8> + '_ {
        let words = self.words();
        (0..self.dim).map(move |i| 1 - 2 * (words[i / 64] >> (i % 64) & 1) as i8)
    }

    /// The number of components that differ.
    ///
    /// ```
    /// use holofn_bits::BitVector;
    ///
    /// let a = BitVector::from_fn(4, |i| i < 2)?;
    /// let b = BitVector::from_fn(4, |i| i == 0)?;
    /// assert_eq!(a.hamming(&b)?, 1);
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `other` has another dimension.
    #[inline]
    pub fn hamming<'a>(&self, other: impl Into<BitView<'a>>) -> Result<u32> {
        let other = other.into();
        same_dim(self.dim, other.dim)?;
        Ok(Kernels::active().hamming(self.blocks.as_ref(), other.blocks) as u32)
    }

    /// The inner product scaled by 1/D: 1 for equal vectors and near 0 for unrelated ones.
    ///
    /// ```
    /// use holofn_bits::BitVector;
    ///
    /// let a = BitVector::from_fn(4, |i| i < 2)?;
    /// let b = BitVector::from_fn(4, |i| i == 0)?;
    /// assert_eq!(a.inner(&b)?, 0.5);
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `other` has another dimension.
    #[inline]
    pub fn inner<'a>(&self, other: impl Into<BitView<'a>>) -> Result<f64> {
        Ok(inner_from_hamming(self.hamming(other)?, self.dim))
    }

    /// The product, component by component.
    ///
    /// ```
    /// use holofn_bits::BitVector;
    ///
    /// let a = BitVector::from_fn(4, |i| i < 2)?;
    /// let b = BitVector::from_fn(4, |i| i == 0)?;
    /// assert!(a.bind(&b)?.signs().eq([1, -1, 1, 1]));
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `other` has another dimension.
    pub fn bind<'a>(&self, other: impl Into<BitView<'a>>) -> Result<BitVector> {
        let mut product = self.to_vector();
        product.bind_assign(other)?;
        Ok(product)
    }

    /// [`bind`](Self::bind) into a buffer.
    ///
    /// # Errors
    /// If `other` or `out` has another dimension.
    #[inline]
    pub fn bind_into<'a>(&self, other: impl Into<BitView<'a>>, out: &mut BitVector) -> Result<()> {
        let other = other.into();
        same_dim(self.dim, other.dim)?;
        same_dim(self.dim, out.dim)?;
        Kernels::active().xor(&mut out.blocks, self.blocks.as_ref(), other.blocks);
        Ok(())
    }

    /// Moves component `i` to `(i + by) mod D`, as NumPy's `roll` does.
    ///
    /// ```
    /// let vector = holofn_bits::BitVector::from_fn(4, |i| i == 0)?;
    /// assert!(vector.rotate(1).signs().eq([1, -1, 1, 1]));
    /// assert!(vector.rotate(-1).signs().eq([1, 1, 1, -1]));
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    pub fn rotate(&self, by: isize) -> BitVector {
        let mut rotated = self.to_vector();
        self.view().rotate_blocks(by, &mut rotated.blocks);
        rotated
    }

    /// [`rotate`](Self::rotate) into a buffer.
    ///
    /// # Errors
    /// If `out` has another dimension.
    #[inline]
    pub fn rotate_into(&self, by: isize, out: &mut BitVector) -> Result<()> {
        same_dim(self.dim, out.dim)?;
        self.view().rotate_blocks(by, &mut out.blocks);
        Ok(())
    }

    /// Every sign flipped.
    pub fn negate(&self) -> BitVector {
        let mut negated = self.to_vector();
        negated.negate_assign();
        negated
    }
}

impl<'a> BitView<'a> {
    /// A view of words that lie elsewhere, such as in flash. They must be laid out as
    /// [`words`](Bits::words) are.
    ///
    /// ```
    /// #[repr(align(64))]
    /// struct Flash([u64; 8]);
    /// static VECTOR: Flash = Flash([0b101, 0, 0, 0, 0, 0, 0, 0]);
    ///
    /// let view = holofn_bits::BitView::from_words(&VECTOR.0, 3)?;
    /// assert!(view.signs().eq([-1, 1, -1]));
    /// assert!(holofn_bits::BitView::from_words(&VECTOR.0, 2).is_err());
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `dim` is out of range, or the words do not start on a 64-byte boundary, are not as many
    /// 64-byte blocks as `dim` takes, or have a bit set past `dim`.
    pub fn from_words(words: &'a [u64], dim: usize) -> Result<Self> {
        check_dim(dim)?;
        check_size("words", dim.next_multiple_of(BLOCK_BITS) / 64, words.len())?;
        let blocks = bytemuck::try_cast_slice(words)
            .map_err(|_| Error::Invalid("the words must start on a 64-byte boundary"))?;
        if let [partial, rest @ ..] = &words[dim / 64..]
            && (partial >> (dim % 64) != 0 || rest.iter().any(|&word| word != 0))
        {
            return Err(Error::Invalid("bits past the dimension are set"));
        }
        Ok(Self { blocks, dim })
    }

    #[inline]
    pub(crate) fn rotate_blocks(self, by: isize, out: &mut [Block]) {
        // A division would cost as much as the rotation, so the usual amounts skip it.
        let dim = self.dim as isize;
        let lifted = if by < 0 { by + dim } else { by };
        let by = if (0..dim).contains(&lifted) { lifted } else { by.rem_euclid(dim) };
        Kernels::active().rotate(out, self.blocks, self.dim, by as usize);
    }
}

impl BitVector {
    /// All +1: the identity of binding, and a buffer for the `_into` methods.
    ///
    /// # Errors
    /// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM).
    pub fn new(dim: usize) -> Result<Self> {
        check_dim(dim)?;
        Ok(Self { blocks: vec![Block::default(); dim.div_ceil(BLOCK_BITS)].into(), dim })
    }

    /// Independent, uniform signs.
    ///
    /// # Errors
    /// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM).
    pub fn random(dim: usize, random: &mut Random) -> Result<Self> {
        let mut vector = Self::new(dim)?;
        vector.edit_words(|words| words[..dim.div_ceil(64)].fill_with(|| random.word()));
        Ok(vector)
    }

    /// Overwrites this vector with independent, uniform signs. They are not those of
    /// [`random`](Self::random), and come several times as fast.
    pub fn randomize(&mut self, random: &mut Random) {
        random.fill(&mut self.blocks);
        clear_padding(&mut self.blocks, self.dim);
    }

    /// −1 where `is_negative(i)`, else +1.
    ///
    /// # Errors
    /// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM).
    pub fn from_fn(dim: usize, mut is_negative: impl FnMut(usize) -> bool) -> Result<Self> {
        let mut vector = Self::new(dim)?;
        vector.edit_words(|words| {
            (0..dim).for_each(|i| words[i / 64] |= u64::from(is_negative(i)) << (i % 64));
        });
        Ok(vector)
    }

    /// Lends out the [`words`](Self::words) for writing, and clears the padding afterwards.
    #[inline]
    pub fn edit_words<R>(&mut self, edit: impl FnOnce(&mut [u64]) -> R) -> R {
        let result = edit(bytemuck::cast_slice_mut(&mut self.blocks));
        clear_padding(&mut self.blocks, self.dim);
        result
    }

    /// Overwrites this vector.
    ///
    /// # Errors
    /// If `other` has another dimension.
    #[inline]
    pub fn assign<'a>(&mut self, other: impl Into<BitView<'a>>) -> Result<()> {
        let other = other.into();
        same_dim(self.dim, other.dim)?;
        self.blocks.copy_from_slice(other.blocks);
        Ok(())
    }

    /// [`bind`](Self::bind) in place.
    ///
    /// # Errors
    /// If `other` has another dimension.
    #[inline]
    pub fn bind_assign<'a>(&mut self, other: impl Into<BitView<'a>>) -> Result<()> {
        let other = other.into();
        same_dim(self.dim, other.dim)?;
        Kernels::active().xor_assign(&mut self.blocks, other.blocks);
        Ok(())
    }

    /// [`negate`](Self::negate) in place.
    pub fn negate_assign(&mut self) {
        self.edit_words(|words| words.iter_mut().for_each(|word| *word = !*word));
    }
}

impl<S: Storage> fmt::Debug for Bits<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Bits({}: ", self.dim)?;
        self.signs().take(64).try_for_each(|sign| f.write_str(if sign < 0 { "-" } else { "+" }))?;
        f.write_str(if self.dim > 64 { "…)" } else { ")" })
    }
}

#[inline]
pub(crate) fn inner_from_hamming(hamming: u32, dim: usize) -> f64 {
    (dim as f64 - 2.0 * f64::from(hamming)) / dim as f64
}

#[inline]
pub(crate) fn clear_padding(blocks: &mut [Block], dim: usize) {
    let words: &mut [u64] = bytemuck::cast_slice_mut(blocks);
    if let [partial, rest @ ..] = &mut words[dim / 64..] {
        *partial &= (1 << (dim % 64)) - 1;
        rest.fill(0);
    }
}
