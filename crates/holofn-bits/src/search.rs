//! Exact search and all-pairs distances.

use alloc::vec::Vec;
use core::ops::Range;

use holofn_kernels::{Block, parallel};

use crate::error::{Result, check_size, same_dim};
use crate::scan::{Match, Rows, VACANT, near, nearest, select};
use crate::vector::inner_from_hamming;
use crate::{BitMatrix, BitView};

/// Queries that stay in the second-level cache while the rows stream past.
const BAND: usize = 256;

impl BitMatrix {
    /// The `k` nearest rows, or all of them if there are fewer.
    ///
    /// ```
    /// let rows = holofn_bits::codebook::thermometer(5, 4)?;
    /// let nearest = rows.top_k(rows.row(4), 2)?;
    /// assert_eq!((nearest[1].index, nearest[1].distance), (3, 1));
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the query has another dimension, or memory cannot hold the matches.
    pub fn top_k<'a>(&self, query: impl Into<BitView<'a>>, k: usize) -> Result<Vec<Match>> {
        let query = query.into();
        same_dim(self.dim(), query.dim)?;
        Ok(nearest(self, query.blocks, k)?.swap_remove(0))
    }

    /// [`top_k`](Self::top_k) for each query, reading the rows only once.
    ///
    /// # Errors
    /// If the queries have another dimension, or memory cannot hold the matches.
    pub fn top_k_batch(&self, queries: &Self, k: usize) -> Result<Vec<Vec<Match>>> {
        same_dim(self.dim(), queries.dim())?;
        nearest(self, &queries.blocks, k)
    }

    /// Writes the `out.len()` nearest rows to `out`, and returns the part that was filled.
    ///
    /// # Errors
    /// If the query has another dimension.
    pub fn top_k_into<'a, 'o>(
        &self,
        query: impl Into<BitView<'a>>,
        out: &'o mut [Match],
    ) -> Result<&'o [Match]> {
        self.within_into(query, u32::MAX, out)
    }

    /// Writes the `k` nearest rows of query `q` from `out[q * k]` on. Returns how many each query
    /// has, which is less than `k` if there are fewer rows.
    ///
    /// # Errors
    /// If the queries have another dimension, or `out` does not have `k` slots for each.
    pub fn top_k_batch_into(&self, queries: &Self, k: usize, out: &mut [Match]) -> Result<usize> {
        same_dim(self.dim(), queries.dim())?;
        check_size("output slots", queries.len().saturating_mul(k), out.len())?;
        select(self, &queries.blocks, 0..self.len(), u32::MAX, k, out);
        Ok(k.min(self.len()))
    }

    /// All rows at a distance of `radius` or less.
    ///
    /// ```
    /// let rows = holofn_bits::codebook::thermometer(5, 4)?;
    /// let near = rows.within(rows.row(2), 1)?;
    /// assert!(near.iter().map(|found| found.index).eq([2, 1, 3]));
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the query has another dimension, or memory cannot hold the matches.
    pub fn within<'a>(&self, query: impl Into<BitView<'a>>, radius: u32) -> Result<Vec<Match>> {
        let query = query.into();
        same_dim(self.dim(), query.dim)?;
        Ok(near(self, query.blocks, radius)?.swap_remove(0))
    }

    /// [`within`](Self::within) for each query, reading the rows only once.
    ///
    /// # Errors
    /// If the queries have another dimension, or memory cannot hold the matches.
    pub fn within_batch(&self, queries: &Self, radius: u32) -> Result<Vec<Vec<Match>>> {
        same_dim(self.dim(), queries.dim())?;
        near(self, &queries.blocks, radius)
    }

    /// Writes the nearest rows within `radius` to `out`, as many as fit, and returns them.
    ///
    /// # Errors
    /// If the query has another dimension.
    pub fn within_into<'a, 'o>(
        &self,
        query: impl Into<BitView<'a>>,
        radius: u32,
        out: &'o mut [Match],
    ) -> Result<&'o [Match]> {
        let query = query.into();
        same_dim(self.dim(), query.dim)?;
        select(self, query.blocks, 0..self.len(), radius, out.len(), out);
        Ok(&out[..out.partition_point(|found| found.index != VACANT)])
    }

    /// The Hamming distance from row `i` of `self` to row `j` of `other`, at
    /// `i * other.len() + j`.
    ///
    /// ```
    /// let rows = holofn_bits::codebook::thermometer(3, 4)?;
    /// assert_eq!(rows.distances(&rows)?, [0, 2, 4, 2, 0, 2, 4, 2, 0]);
    /// # Ok::<(), holofn_bits::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the dimensions differ, or memory cannot hold the result.
    pub fn distances(&self, other: &Self) -> Result<Vec<u32>> {
        self.all_pairs(other, |queries, out| other.write_distances(queries, out))
    }

    /// [`distances`](Self::distances) into a buffer.
    ///
    /// # Errors
    /// If the dimensions differ, or `out` does not have one slot for each pair of rows.
    pub fn distances_into(&self, other: &Self, out: &mut [u32]) -> Result<()> {
        same_dim(self.dim(), other.dim())?;
        check_size("output slots", self.len().saturating_mul(other.len()), out.len())?;
        for (queries, out) in
            self.blocks.chunks(BAND * self.width()).zip(out.chunks_mut(BAND * other.len().max(1)))
        {
            other.write_distances(queries, out);
        }
        Ok(())
    }

    /// Like [`distances`](Self::distances), but inner products scaled by 1/D.
    ///
    /// # Errors
    /// If the dimensions differ, or memory cannot hold the result.
    pub fn inner_products(&self, other: &Self) -> Result<Vec<f64>> {
        self.all_pairs(other, |queries, out| {
            other.visit_tiles(queries, 0..other.len(), |query, first, distances| {
                let pairs = out[query * other.len() + first..].iter_mut().zip(distances);
                pairs.for_each(|(out, &distance)| *out = inner_from_hamming(distance, self.dim()));
            });
        })
    }

    fn all_pairs<T: Copy + Default + Send>(
        &self,
        other: &Self,
        write: impl Fn(&[Block], &mut [T]) + Sync,
    ) -> Result<Vec<T>> {
        same_dim(self.dim(), other.dim())?;
        let pairs = self.len().saturating_mul(other.len());
        let mut out = Vec::new();
        out.try_reserve_exact(pairs).map_err(|_| crate::Error::Memory(self.len()))?;
        out.resize(pairs, T::default());
        let band = other.len().max(1) * BAND;
        parallel::for_each_chunk(&mut out, band, pairs * self.width(), |start, out| {
            let queries = &self.blocks[start / other.len() * self.width()..];
            write(&queries[..out.len() / other.len() * self.width()], out);
        });
        Ok(out)
    }
}

impl Rows for BitMatrix {
    fn span(&self) -> usize {
        self.len()
    }

    fn width(&self) -> usize {
        self.width()
    }

    #[inline]
    fn visit(
        &self,
        queries: &[Block],
        rows: Range<usize>,
        visit: impl FnMut(usize, usize, &[u32]),
    ) {
        self.visit_tiles(queries, rows, visit);
    }
}
