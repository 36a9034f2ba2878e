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

#[cfg(test)]
mod tests {
    use holofn_bits::Random;

    use super::*;
    use crate::learn::rows::RowEncoder;
    use crate::table::{Kind, Table};

    /// One whole block of rows and part of another.
    const ROWS: usize = 600;

    /// Random cells for the columns of a recipe, some of them missing or unknown.
    fn random_table(recipe: &Recipe, random: &mut Random) -> Table {
        let mut table = Table::new();
        for coding in &recipe.codings {
            let picks = (0..ROWS).map(|_| random.below(coding.levels()));
            table = if coding.kind == Kind::Labels {
                let label = |pick: usize| coding.labels.get(pick).map_or("unknown", String::as_str);
                let labels = picks.map(|pick| pick.checked_sub(1).map(label));
                table.with_labels(coding.name.as_str(), labels).unwrap()
            } else {
                let number = |pick: usize| if pick == 0 { f64::NAN } else { (pick - 1) as f64 };
                table
                    .with_numbers(coding.name.as_str(), picks.map(number).collect::<Vec<_>>())
                    .unwrap()
            };
        }
        table
    }

    #[test]
    fn sliced_scores_are_those_of_the_rows_encoded_one_by_one() {
        let mut random = Random::new(1);
        let columns = [(Kind::Numbers, 9), (Kind::Numbers, 2), (Kind::Labels, 3)].repeat(15);
        // The dimension ends inside a stretch, a block and a word.
        let dim = 2 * STRETCH + 450;
        let encoder = RowEncoder::new(Recipe::for_tests(dim, 2, 1.0, &columns)).unwrap();
        let sliced = encoder.sliced().expect("wide rows of low order are sliced");
        let table = random_table(&encoder.recipe, &mut random);
        let read = || LevelColumns::read(&encoder.recipe.codings, &table, 0..ROWS).unwrap();
        let levels = read();
        let rows = encoder.encode(&read().into_rows(), 0..ROWS).unwrap();

        // One output and twelve take different kernels.
        for outputs in [1, 12] {
            // With odd weights, one wrong sign moves a score by at least 2.
            let weights: Vec<Vec<f32>> = (0..outputs)
                .map(|_| (0..dim).map(|_| 2.0 * random.below(8) as f32 - 7.0).collect())
                .collect();
            let reordered: Vec<_> = weights.iter().map(|weights| sliced.reorder(weights)).collect();
            let multiplier = Multiplier::new(&reordered);
            let mut scores = vec![0.0; ROWS * outputs];
            for (block, scores) in scores.chunks_mut(BLOCK_BITS * outputs).enumerate() {
                sliced.add_scores(&multiplier, &levels, block * BLOCK_BITS, scores);
            }
            for (index, row) in rows.rows().enumerate() {
                for (score, weights) in scores[index * outputs..].iter().zip(&weights) {
                    let terms = row.signs().zip(weights);
                    let expected: f64 =
                        terms.map(|(sign, &weight)| f64::from(sign) * f64::from(weight)).sum();
                    assert!((score - expected).abs() < 0.5, "row {index}: {score} for {expected}");
                }
            }
        }
    }

    #[test]
    fn narrow_rows_are_not_sliced() {
        let recipe = Recipe::for_tests(2048, 2, 1.0, &[(Kind::Numbers, 9); 2]);
        assert!(RowEncoder::new(recipe).unwrap().sliced().is_none());
    }
}
