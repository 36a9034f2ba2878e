//! Packed bytes as other libraries lay them out.

use alloc::vec::Vec;

use crate::error::{Error, Result, check_dim, check_size};
use crate::{BitMatrix, BitVector, Bits, Storage};

/// Where component 0 sits in the first byte. Either way a set bit is −1, and each vector takes
/// D/8 bytes, rounded up.
///
/// ```
/// use holofn_bits::{BitOrder, BitVector};
///
/// let first_negative = BitVector::from_fn(8, |i| i == 0)?;
/// assert_eq!(first_negative.to_packed(BitOrder::Numpy), [0x80]);
/// assert_eq!(first_negative.to_packed(BitOrder::Faiss), [0x01]);
/// # Ok::<(), holofn_bits::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BitOrder {
    /// In the highest bit, as `numpy.packbits` has it by default.
    Numpy,
    /// In the lowest bit, as FAISS has it, and NumPy with `bitorder="little"`.
    Faiss,
}

impl BitOrder {
    /// Converts either way between our words and eight bytes read as little-endian.
    fn convert(self, word: u64) -> u64 {
        match self {
            Self::Numpy => word.reverse_bits().swap_bytes(),
            Self::Faiss => word,
        }
    }
}

impl<S: Storage> Bits<S> {
    /// The components as packed bytes.
    pub fn to_packed(&self, order: BitOrder) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.append_packed(order, &mut bytes);
        bytes
    }

    fn append_packed(&self, order: BitOrder, bytes: &mut Vec<u8>) {
        let words = self.words();
        bytes.extend(words[..self.dim / 64].iter().flat_map(|&w| order.convert(w).to_le_bytes()));
        if let Some(&last) = words.get(self.dim / 64) {
            bytes.extend(&order.convert(last).to_le_bytes()[..(self.dim % 64).div_ceil(8)]);
        }
    }
}

impl BitVector {
    /// Reads packed bytes. The unused bits of the last byte must be zero.
    ///
    /// # Errors
    /// If `dim` is out of range, `bytes` is not one vector long, a bit past `dim` is set, or memory
    /// runs out.
    pub fn from_packed(bytes: &[u8], dim: usize, order: BitOrder) -> Result<Self> {
        check_dim(dim)?;
        check_size("bytes", dim.div_ceil(8), bytes.len())?;
        Ok(BitMatrix::from_packed(bytes, dim, order)?.row(0).to_vector())
    }
}

impl BitMatrix {
    /// The rows as packed bytes, one after another.
    pub fn to_packed(&self, order: BitOrder) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.len() * self.dim().div_ceil(8));
        self.rows().for_each(|row| row.append_packed(order, &mut bytes));
        bytes
    }

    /// Reads rows of packed bytes. The unused bits of each row's last byte must be zero.
    ///
    /// # Errors
    /// If `dim` is out of range, `bytes` is not a whole number of rows, a bit past `dim` is set, or
    /// memory cannot hold the rows.
    pub fn from_packed(bytes: &[u8], dim: usize, order: BitOrder) -> Result<Self> {
        check_dim(dim)?;
        let width = dim.div_ceil(8);
        check_size("bytes", bytes.len().next_multiple_of(width), bytes.len())?;
        let overhangs = |row: &[u8]| order.convert(row[width - 1].into()) >> (dim % 8) != 0;
        if !dim.is_multiple_of(8) && bytes.chunks(width).any(overhangs) {
            return Err(Error::Invalid(
                "bits past the dimension are set: check the dimension and the bit order",
            ));
        }
        Self::from_fn(bytes.len() / width, dim, |row, words| {
            bytemuck::cast_slice_mut(words)[..width]
                .copy_from_slice(&bytes[row * width..][..width]);
            words.iter_mut().for_each(|word| *word = order.convert(u64::from_le(*word)));
        })
    }
}
