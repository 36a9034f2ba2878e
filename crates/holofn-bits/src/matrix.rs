use alloc::vec::Vec;
use core::fmt;

use holofn_kernels::{BLOCK_BITS, BLOCK_WORDS, Block, hints, parallel};

use crate::error::{Error, Result, check_dim, same_dim};
use crate::vector::clear_padding;
use crate::{BitView, Bits, Random};

/// The rows that a thread fills as one piece of work.
const ROWS_PER_CHUNK: usize = 64;

/// Packed vectors of one dimension, stored back to back: a codebook or an item memory.
///
/// Searches are exact. Their results are sorted by distance, and ties go to the lower index.
///
/// ```
/// use holofn_bits::{BitMatrix, BitVector};
///
/// let mut memory = BitMatrix::new(100)?;
/// for negatives in [50, 10, 90] {
///     memory.push(&BitVector::from_fn(100, |i| i < negatives)?)?;
/// }
/// let nearest = memory.top_k(&BitVector::new(100)?, 2)?;
/// assert_eq!((nearest[0].index, nearest[0].distance), (1, 10));
/// assert_eq!(memory.within(memory.row(0), 40)?.len(), 3);
/// # Ok::<(), holofn_bits::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct BitMatrix {
    pub(crate) blocks: Vec<Block>,
    dim: usize,
}

impl BitMatrix {
    /// A matrix with no rows.
    ///
    /// # Errors
    /// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM).
    pub fn new(dim: usize) -> Result<Self> {
        check_dim(dim)?;
        Ok(Self { blocks: Vec::new(), dim })
    }

    /// `len` rows of +1.
    ///
    /// # Errors
    /// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM), or memory cannot hold the rows.
    pub fn with_rows(len: usize, dim: usize) -> Result<Self> {
        let mut matrix = Self::new(dim)?;
        let blocks = len.checked_mul(matrix.width()).ok_or(Error::Memory(len))?;
        matrix.blocks.try_reserve_exact(blocks).map_err(|_| Error::Memory(len))?;
        hints::prefer_huge_pages(&mut matrix.blocks);
        matrix.blocks.resize(blocks, Block::default());
        Ok(matrix)
    }

    /// `len` rows, each written by `fill(index, words)` into zeroed [`words`](Bits::words).
    /// Large matrices are filled in parallel.
    ///
    /// ```
    /// let matrix = holofn_bits::BitMatrix::from_fn(3, 3, |row, words| words[0] = 1 << row)?;
    /// assert!(matrix.row(1).signs().eq([1, -1, 1]));
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `dim` is zero or above [`MAX_DIM`](crate::MAX_DIM), or memory cannot hold the rows.
    pub fn from_fn(
        len: usize,
        dim: usize,
        fill: impl Fn(usize, &mut [u64]) + Sync,
    ) -> Result<Self> {
        let mut matrix = Self::with_rows(len, dim)?;
        let width = matrix.width();
        let nanos = 16 * matrix.blocks.len();
        let size = ROWS_PER_CHUNK * width;
        parallel::for_each_chunk(&mut matrix.blocks, size, nanos, |start, rows| {
            for (index, row) in rows.chunks_exact_mut(width).enumerate() {
                fill(start / width + index, bytemuck::cast_slice_mut(row));
                clear_padding(row, dim);
            }
        });
        Ok(matrix)
    }

    /// Overwrites all rows with independent, uniform signs. They are not those of
    /// [`codebook::random`](crate::codebook::random), and come several times as fast.
    pub fn randomize(&mut self, random: &mut Random) {
        random.fill(&mut self.blocks);
        let width = self.width();
        let dim = self.dim;
        if !dim.is_multiple_of(BLOCK_BITS) {
            self.blocks.chunks_exact_mut(width).for_each(|row| clear_padding(row, dim));
        }
    }

    /// The number of components of each row.
    #[inline]
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.blocks.len() / self.width()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    /// Appends a row and returns its index.
    ///
    /// # Errors
    /// If the row has another dimension, or memory cannot hold it.
    pub fn push<'a>(&mut self, row: impl Into<BitView<'a>>) -> Result<usize> {
        let row = row.into();
        let index = self.len();
        same_dim(self.dim, row.dim)?;
        self.blocks.try_reserve(row.blocks.len()).map_err(|_| Error::Memory(index + 1))?;
        self.blocks.extend_from_slice(row.blocks);
        Ok(index)
    }

    /// Overwrites a row.
    ///
    /// # Errors
    /// If the row has another dimension, or `index` is not below [`len`](Self::len).
    pub fn set<'a>(&mut self, index: usize, row: impl Into<BitView<'a>>) -> Result<()> {
        let row = row.into();
        same_dim(self.dim, row.dim)?;
        self.get(index)?;
        self.row_mut(index).copy_from_slice(row.blocks);
        Ok(())
    }

    /// A row, or an error past the end.
    ///
    /// # Errors
    /// If `index` is not below [`len`](Self::len).
    #[inline]
    pub fn get(&self, index: usize) -> Result<BitView<'_>> {
        let start = index.saturating_mul(self.width());
        match self.blocks.get(start..start.saturating_add(self.width())) {
            Some(blocks) => Ok(Bits { blocks, dim: self.dim }),
            None => Err(Error::Index { index, len: self.len() }),
        }
    }

    /// A row.
    ///
    /// # Panics
    /// If `index` is not below [`len`](Self::len). [`get`](Self::get) returns an error instead.
    #[inline]
    pub fn row(&self, index: usize) -> BitView<'_> {
        self.get(index).unwrap_or_else(|error| panic!("{error}"))
    }

    /// The rows in order.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = BitView<'_>> + Clone {
        self.blocks.chunks_exact(self.width()).map(|blocks| Bits { blocks, dim: self.dim })
    }

    /// The words of all rows, each row padded to [`words_per_row`](Self::words_per_row).
    #[inline]
    pub fn words(&self) -> &[u64] {
        bytemuck::cast_slice(&self.blocks)
    }

    /// The distance from one row to the next in [`words`](Self::words).
    #[inline]
    pub fn words_per_row(&self) -> usize {
        self.width() * BLOCK_WORDS
    }

    #[inline]
    pub(crate) fn width(&self) -> usize {
        self.dim.div_ceil(BLOCK_BITS)
    }

    pub(crate) fn row_mut(&mut self, index: usize) -> &mut [Block] {
        let width = self.width();
        &mut self.blocks[index * width..][..width]
    }
}

impl fmt::Debug for BitMatrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BitMatrix({} × {})", self.len(), self.dim)
    }
}
