//! The encoding of a row: each component is the product of the step functions of `order` columns,
//! drawn at random for that component. The kernel is (Σ weight·triangle)^order.
//!
//! A column's share of all those products depends only on its level, so it is tabulated, and a row
//! is the XOR of one table row per column.

use std::sync::OnceLock;

use holofn_bits::BitMatrix;
use holofn_kernels::{BLOCK_BITS, Block, Kernels};

use super::flips::Flips;
use super::levels::Levels;
use super::row_recipe::Recipe;
use super::sliced::Sliced;
use crate::error::Result;
use crate::table::Kind;

/// The index of the median's position, which a missing number takes.
pub(crate) fn typical(positions: &[f64]) -> usize {
    positions.partition_point(|&position| position < 0.0).min(positions.len() - 1)
}

#[derive(Debug)]
pub(crate) struct RowEncoder {
    pub(crate) recipe: Recipe,
    /// The table row of each column's level 0.
    starts: Vec<usize>,
    table: Vec<Block>,
    width: usize,
    /// The bit-sliced form of the table, built when a large batch first needs it.
    sliced: OnceLock<Option<Sliced>>,
}

impl RowEncoder {
    pub(crate) fn new(recipe: Recipe) -> Result<Self> {
        recipe.check()?;
        let mut starts = vec![0];
        for coding in &recipe.codings {
            starts.push(starts[starts.len() - 1] + coding.levels());
        }
        let width = recipe.dim.div_ceil(BLOCK_BITS);
        let mut table = vec![Block::default(); starts[starts.len() - 1] * width];
        let words: &mut [u64] = bytemuck::cast_slice_mut(&mut table);

        Flips::new(&recipe, &starts, words).draw_all();
        let kernels = Kernels::active();
        for (positions, &start) in
            recipe.positions.iter().zip(&starts).filter(|(p, _)| !p.is_empty())
        {
            let (missing, numbers) = table[start * width..].split_at_mut(width);
            for level in 1..positions.len() {
                let (before, rest) = numbers[(level - 1) * width..].split_at_mut(width);
                kernels.xor_assign(&mut rest[..width], before);
            }
            kernels.xor_assign(missing, &numbers[typical(positions) * width..]);
        }
        Ok(Self { recipe, starts, table, width, sliced: OnceLock::new() })
    }

    pub(crate) fn columns(&self) -> impl ExactSizeIterator<Item = (&str, Kind)> {
        self.recipe.inputs().iter().map(|coding| (coding.name.as_str(), coding.kind))
    }

    pub(crate) fn labels(&self, column: usize) -> &[String] {
        self.recipe.codings.get(column).map_or(&[], |coding| &coding.labels)
    }

    pub(crate) fn ignores(&self, column: usize) -> bool {
        self.recipe.inputs().get(column).is_some_and(|coding| coding.was_empty)
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn sliced(&self) -> Option<&Sliced> {
        let share = |column, level| &self.share(column, level, 0)[..self.width];
        self.sliced.get_or_init(|| Sliced::new(&self.recipe, share)).as_ref()
    }

    /// One column's share of a row, from block `first` on.
    #[inline]
    pub(crate) fn share(&self, column: usize, level: usize, first: usize) -> &[Block] {
        &self.table[(self.starts[column] + level) * self.width + first..]
    }

    /// Binds `out` with the blocks of a row from `first` on. Several columns are read at once, so
    /// that their cache misses overlap.
    #[inline]
    pub(crate) fn bind_row<E>(
        &self,
        level: impl Fn(usize) -> Result<usize, E>,
        first: usize,
        out: &mut [Block],
    ) -> Result<(), E> {
        let mut shares = [&self.table[..]; 16];
        let columns = self.recipe.codings.len();
        for start in (0..columns).step_by(shares.len()) {
            let count = shares.len().min(columns - start);
            for (share, column) in shares[..count].iter_mut().zip(start..) {
                *share = self.share(column, level(column)?, first);
            }
            Kernels::active().xor_few(out, &shares[..count]);
        }
        Ok(())
    }

    pub(crate) fn encode(
        &self,
        levels: &Levels,
        rows: std::ops::Range<usize>,
    ) -> Result<BitMatrix> {
        let fill = |row, words: &mut [u64]| {
            let Ok(()) =
                self.bind_row(levels.of_row(rows.start + row), 0, bytemuck::cast_slice_mut(words));
        };
        Ok(BitMatrix::from_fn(rows.len(), self.recipe.dim, fill)?)
    }
}
