//! Bit-sliced encoding: 512 rows at once, one component after another.
//!
//! Row by row, every column adds all D bits of its share, though a component depends on only a few
//! columns. Seen from the component, its sign flips at a few *steps*, each from one level of a
//! column to the next. So give each step a mask of the rows that lie beyond it. A component of all
//! 512 rows is then the XOR of a few masks, however many columns there are.

use holofn_bits::Aligned;
use holofn_bits::products::Multiplier;
use holofn_kernels::{BLOCK_BITS, Block, Kernels};

use super::levels::LevelColumns;
use super::row_recipe::Recipe;

/// Components that are built before they are multiplied. At one block each, they take 64 KiB.
const STRETCH: usize = 1024;
/// An encoding with more flips than this is not sliced, which bounds the memory of their lists. At
/// four bytes a flip, the final list takes at most 64 MiB.
const MAX_FLIPS: usize = 1 << 24;

#[derive(Debug)]
pub(crate) struct Sliced {
    /// By column and level, the step that leads to it. Step 0 has every row beyond it.
    steps: Vec<Vec<u32>>,
    /// The components, sorted by their number of flips, so that the loop over flips is predictable.
    components: Vec<u32>,
    /// Where the steps of each sorted component start in `flips`.
    starts: Vec<u32>,
    flips: Vec<u32>,
}

impl Sliced {
    /// Returns `None` if going row by row is faster.
    pub(crate) fn new<'a>(
        recipe: &Recipe,
        share: impl Fn(usize, usize) -> &'a [Block],
    ) -> Option<Self> {
        let kernels = Kernels::active();
        let width = recipe.dim.div_ceil(BLOCK_BITS);
        let mut base = vec![Block::default(); width];
        let mut steps = Vec::new();
        let mut pairs = Vec::new();
        for (column, coding) in recipe.codings.iter().enumerate() {
            // A missing cell goes next to the level that it is most like.
            let mut order: Vec<usize> = (1..coding.levels()).collect();
            let distance = |&level: &usize| kernels.hamming(share(column, 0), share(column, level));
            order.insert(order.iter().copied().min_by_key(distance)?, 0);
            kernels.xor_assign(&mut base, share(column, order[0]));
            let mut step_to_level = vec![0; order.len()];
            for pair in order.windows(2) {
                pairs.push((share(column, pair[0]), share(column, pair[1])));
                step_to_level[pair[1]] = pairs.len() as u32;
            }
            steps.push(step_to_level);
        }
        let count: usize = pairs.iter().map(|(a, b)| kernels.hamming(a, b) as usize).sum();
        let cells = recipe.codings.len() * BLOCK_BITS;
        if count > MAX_FLIPS || 2 * (count + recipe.dim + 2 * pairs.len() + cells) > cells * width {
            return None;
        }
        let zeros = vec![Block::default(); width];
        let mut lists = vec![Vec::new(); recipe.dim];
        for ((before, after), step) in
            std::iter::once((&zeros[..], &base[..])).chain(pairs).zip(0..)
        {
            let words = |blocks| bytemuck::cast_slice::<Block, u64>(blocks);
            for (index, (before, after)) in words(before).iter().zip(words(after)).enumerate() {
                let mut flipped = before ^ after;
                while flipped != 0 {
                    lists[64 * index + flipped.trailing_zeros() as usize].push(step);
                    flipped &= flipped - 1;
                }
            }
        }
        let mut components: Vec<u32> = (0..recipe.dim as u32).collect();
        components.sort_by_key(|&component| lists[component as usize].len());
        let mut starts = vec![0];
        let mut flips = Vec::new();
        for &component in &components {
            flips.extend(&lists[component as usize]);
            starts.push(flips.len() as u32);
        }
        Some(Self { steps, components, starts, flips })
    }

    /// The weights in the order in which the components are built.
    pub(crate) fn reorder(&self, weights: &[f32]) -> Aligned<f32> {
        self.components.iter().map(|&component| weights[component as usize]).collect::<Vec<_>>()[..]
            .into()
    }

    /// For each step, the mask of the rows that lie beyond it.
    fn masks(&self, levels: &LevelColumns, first_row: usize, len: usize) -> Vec<Block> {
        let count: usize = self.steps.iter().map(|steps| steps.len() - 1).sum();
        let mut masks = vec![Block::default(); 1 + count];
        let mut end = 1;
        for (column, steps) in self.steps.iter().enumerate() {
            for (word, cells) in levels.column(column)[first_row..][..len].chunks(64).enumerate() {
                let mut bit = 1;
                for &level in cells {
                    masks[steps[usize::from(level)] as usize].0[word % 8] |= bit;
                    bit <<= 1;
                }
            }
            let mut beyond = Block::default();
            for mask in masks[end..][..steps.len() - 1].iter_mut().rev() {
                beyond.0 = std::array::from_fn(|word| beyond.0[word] | mask.0[word]);
                *mask = beyond;
            }
            end += steps.len() - 1;
        }
        masks[0].0.fill(u64::MAX);
        masks
    }

    /// Adds the products with reordered weights to the scores of up to 512 rows.
    pub(crate) fn add_scores(
        &self,
        weights: &Multiplier,
        levels: &LevelColumns,
        first_row: usize,
        scores: &mut [f64],
    ) {
        let masks = self.masks(levels, first_row, BLOCK_BITS.min(levels.rows - first_row));
        let mut sums = vec![0.0; BLOCK_BITS * weights.outputs()];
        let mut bits = vec![Block::default(); STRETCH];
        let count = |place: usize| self.starts[place + 1] - self.starts[place];
        for first in (0..self.components.len()).step_by(STRETCH) {
            let end = self.components.len().min(first + STRETCH);
            let mut place = first;
            while place < end {
                let alike = if count(end - 1) == count(place) {
                    end
                } else {
                    (place..end).find(|&next| count(next) != count(place)).unwrap_or(end)
                };
                let out = &mut bits[place - first..alike - first];
                let flips = &self.flips[self.starts[place] as usize..];
                Kernels::active().xor_indexed(out, &masks, flips, count(place) as usize);
                place = alike;
            }
            weights.add_transposed(&mut sums, &bits, 1, first..end);
        }
        scores.iter_mut().zip(sums).for_each(|(score, sum)| *score += sum);
    }
}
