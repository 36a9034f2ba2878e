//! The encoding of a row: each component is the product of the step functions of `order` columns,
//! drawn at random for that component. The kernel is (Σ weight·triangle)^order.
//!
//! A column's share of all those products depends only on its level, so it is tabulated, and a row
//! is the XOR of one table row per column.

use holofn_bits::{BitMatrix, Random};
use holofn_kernels::{BLOCK_BITS, Block, Kernels};

use super::Kind;
use super::columns::{Coding, Levels, MAX_LEVELS};
use crate::error::{Result, check_limit, ensure};
use crate::{Options, limits};

pub(crate) const MAX_ORDER: usize = 16;
/// Positions lie within this many length scales of zero, which bounds the switches of a component.
pub(crate) const MAX_POSITION: f64 = 8.0;
/// How far apart two labels are, where the range of an even spread of numbers is 1.
const LABEL_DISTANCE: f64 = 0.5;
/// No axis of a space has this stream.
const ROW_STREAM: u64 = u64::MAX - 1;

/// Everything that the tables are drawn from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Recipe {
    pub(crate) dim: usize,
    pub(crate) seed: u64,
    pub(crate) order: usize,
    pub(crate) length_scale: f64,
    pub(crate) codings: Vec<Coding>,
    /// How often each column is drawn.
    pub(crate) weights: Vec<f64>,
    /// Per column of numbers, where each level lies. The typical value is at zero.
    pub(crate) positions: Vec<Vec<f64>>,
}

impl Recipe {
    pub(crate) fn table_bytes(&self) -> usize {
        let levels: usize = self.codings.iter().map(Coding::levels).sum();
        levels.saturating_mul(self.dim.div_ceil(BLOCK_BITS) * size_of::<Block>())
    }

    fn check(&self) -> Result<()> {
        Options::default().with_dim(self.dim).check()?;
        check_limit(
            "bytes of look-up tables (columns times the dimension)",
            self.table_bytes(),
            limits::MODEL_BYTES,
        )?;
        let fits = |(coding, positions): (&Coding, &Vec<f64>)| {
            let (expected, unused) = match coding.kind {
                Kind::Labels => (0, coding.edges.len()),
                _ => (coding.levels() - 1, coding.labels.len()),
            };
            coding.levels() <= MAX_LEVELS
                && (positions.len(), unused) == (expected, 0)
                && coding.edges.is_sorted()
                && coding.labels.is_sorted()
                && positions.is_sorted()
                && positions
                    .iter()
                    .all(|position| position.abs() <= MAX_POSITION * self.length_scale)
        };
        ensure!(
            (1..=MAX_ORDER).contains(&self.order)
                && (1e-3..1e3).contains(&self.length_scale)
                && self.weights.iter().all(|weight| (0.0..=1e6).contains(weight))
                && self.weights.iter().sum::<f64>() > 0.0
                && self.codings.iter().zip(&self.positions).all(fits),
            "the recipe of the row encoding is inconsistent"
        );
        Ok(())
    }
}

#[derive(Debug)]
pub(crate) struct RowEncoder {
    pub(crate) recipe: Recipe,
    /// The table row of each column's level 0.
    starts: Vec<usize>,
    table: Vec<Block>,
    width: usize,
}

impl RowEncoder {
    pub(crate) fn new(recipe: Recipe) -> Result<Self> {
        recipe.check()?;
        let (mut starts, mut cumulative) = (vec![0], Vec::new());
        for (coding, weight) in recipe.codings.iter().zip(&recipe.weights) {
            starts.push(starts[starts.len() - 1] + coding.levels());
            cumulative.push(cumulative.last().unwrap_or(&0.0) + weight);
        }
        let width = recipe.dim.div_ceil(BLOCK_BITS);
        let mut table = vec![Block::default(); starts[starts.len() - 1] * width];
        let words: &mut [u64] = bytemuck::cast_slice_mut(&mut table);

        // First the rows hold flips: for numbers, against the level before.
        let (mut random, mut flips) = (Random::stream(recipe.seed, ROW_STREAM), Vec::new());
        for component in 0..recipe.dim {
            // A constant component is wasted, except that a few of them supply the intercept.
            for _ in 0..if component % 32 == 0 { 1 } else { 8 } {
                for _ in 0..recipe.order {
                    let drawn = random.uniform() * cumulative[cumulative.len() - 1];
                    let column =
                        cumulative.partition_point(|&sum| sum <= drawn).min(cumulative.len() - 1);
                    draw_step_function(&recipe, column, &mut random, |level| {
                        flips.push(starts[column] + level)
                    });
                }
                if !flips.is_empty() {
                    break;
                }
            }
            flips
                .drain(..)
                .for_each(|row| words[row * 8 * width + component / 64] ^= 1 << (component % 64));
        }
        let kernels = Kernels::active();
        for (positions, &start) in
            recipe.positions.iter().zip(&starts).filter(|(p, _)| !p.is_empty())
        {
            let (missing, numbers) = table[start * width..].split_at_mut(width);
            for level in 1..positions.len() {
                let (before, rest) = numbers[(level - 1) * width..].split_at_mut(width);
                kernels.xor_assign(&mut rest[..width], before);
            }
            let typical =
                positions.partition_point(|&position| position < 0.0).min(positions.len() - 1);
            kernels.xor_assign(missing, &numbers[typical * width..]);
        }
        Ok(Self { recipe, starts, table, width })
    }

    pub(crate) fn columns(&self) -> impl ExactSizeIterator<Item = (&str, Kind)> {
        self.recipe.codings.iter().map(|coding| (coding.name.as_str(), coding.kind))
    }

    pub(crate) fn width(&self) -> usize {
        self.width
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
        let (mut shares, columns) = ([&self.table[..]; 16], self.recipe.codings.len());
        for start in (0..columns).step_by(shares.len()) {
            let count = shares.len().min(columns - start);
            for (share, column) in shares[..count].iter_mut().zip(start..) {
                *share = self.share(column, level(column)?, first);
            }
            Kernels::active().xor_rows(out, &mut shares[..count].iter().copied());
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

/// Calls `flip(level)` where one random step function of a column changes sign.
fn draw_step_function(
    recipe: &Recipe,
    column: usize,
    random: &mut Random,
    mut flip: impl FnMut(usize),
) {
    let (coding, positions, scale) =
        (&recipe.codings[column], &recipe.positions[column], recipe.length_scale);
    let tells_labels_apart = random.uniform() * scale < LABEL_DISTANCE;
    let (Some(&lowest), Some(&highest)) = (positions.first(), positions.last()) else {
        for first in (0..coding.levels()).step_by(64).filter(|_| tells_labels_apart) {
            let mut signs =
                random.word() & u64::MAX >> (first + 64).saturating_sub(coding.levels());
            while signs != 0 {
                flip(first + signs.trailing_zeros() as usize);
                signs &= signs - 1;
            }
        }
        return;
    };
    let mut signs = random.word();
    if coding.has_missing && tells_labels_apart && signs & 1 == 1 {
        flip(0);
    }
    let mut switch = lowest + random.uniform() * scale;
    while switch < highest {
        signs >>= 1;
        if signs & 1 == 1 {
            flip(1 + positions.partition_point(|&position| position <= switch));
        }
        switch += scale;
    }
}
