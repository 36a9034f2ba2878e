//! Draws the step functions of a row encoding, as the levels at which each component flips.
//!
//! A table row holds one level's flips for all components: for numbers, against the level before.
//! Components are drawn one after another, which is across those rows. A column of many labels
//! flips half of its rows each time, so its flips wait in tiles of 64 × 64, which are transposed.
//!
//! The order in which the random numbers are used is part of the file format.

use holofn_bits::Random;
use holofn_kernels::{BLOCK_BITS, BLOCK_WORDS, parallel};

use super::row_recipe::{LABEL_DISTANCE, MAX_DRAWS, Recipe};
use super::terms;
use crate::numeric::transpose_tile;

/// The random stream of row encodings, which no axis of a space uses.
const ROW_STREAM: u64 = u64::MAX - 1;
/// Up to this many levels, flipping bit by bit is faster than a tile.
const FEW_LEVELS: usize = 16;
/// One component in this many is kept even if it is constant. It is part of the file format.
const INTERCEPT_SPACING: usize = 32;

pub(super) struct Flips<'a> {
    recipe: &'a Recipe,
    /// The table row of each column's level 0.
    starts: &'a [usize],
    table: &'a mut [u64],
    words_per_row: usize,
    random: Random,
    /// For 64 levels from a table row on: a word of flips for each of the current 64 components.
    tiles: Vec<(usize, [u64; 64])>,
    /// The first of each column's tiles, if it has any now.
    first_tiles: Vec<Option<usize>>,
    columns_with_tiles: Vec<usize>,
}

impl<'a> Flips<'a> {
    pub(super) fn new(recipe: &'a Recipe, starts: &'a [usize], table: &'a mut [u64]) -> Self {
        Self {
            recipe,
            starts,
            table,
            words_per_row: recipe.dim.div_ceil(BLOCK_BITS) * BLOCK_WORDS,
            random: Random::stream(recipe.seed, ROW_STREAM),
            tiles: Vec::new(),
            first_tiles: vec![None; recipe.codings.len()],
            columns_with_tiles: Vec::new(),
        }
    }

    pub(super) fn draw_all(mut self) {
        let running = |total: &mut f64, weight: &f64| {
            *total += weight;
            Some(*total)
        };
        let recipe = self.recipe;
        let order = &self.recipe.draw_order;
        let weights = order.iter().map(|&column| &recipe.weights[column]);
        let cumulative: Vec<f64> = weights.scan(0.0, running).collect();
        let last = cumulative.len() - 1;
        let count = recipe.random_components();
        terms::lay_out(
            &recipe.terms,
            &recipe.codings,
            &recipe.positions,
            recipe.random_components(),
            |column, level, component| self.flip(self.starts[column] + level, component),
        );
        for component in 0..count {
            // A constant component is wasted and is drawn again, except for a few that supply the
            // intercept.
            for _ in 0..if component % INTERCEPT_SPACING == 0 { 1 } else { MAX_DRAWS } {
                let mut has_flipped = false;
                for _ in 0..self.recipe.order {
                    let drawn = self.random.uniform() * cumulative[last];
                    let place = cumulative.partition_point(|&sum| sum <= drawn).min(last);
                    has_flipped |= self.draw(order[place], component);
                }
                if has_flipped {
                    break;
                }
            }
            if component % 64 == 63 || component + 1 == count {
                self.flush_tiles(component / 64);
                parallel::checkpoint_every(component / 64, 16);
            }
        }
    }

    #[inline]
    fn flip(&mut self, row: usize, component: usize) {
        self.table[row * self.words_per_row + component / 64] ^= 1 << (component % 64);
    }

    /// Draws one step function of a column. Returns whether it changes sign anywhere.
    #[inline]
    fn draw(&mut self, column: usize, component: usize) -> bool {
        let positions = &self.recipe.positions[column];
        let scale = self.recipe.length_scale;
        let tells_labels_apart = self.random.uniform() * scale < LABEL_DISTANCE;
        let (Some(&lowest), Some(&highest)) = (positions.first(), positions.last()) else {
            return tells_labels_apart && self.draw_labels(column, component);
        };
        let start = self.starts[column];
        let mut signs = self.random.word();
        let mut has_flipped =
            self.recipe.codings[column].has_missing && tells_labels_apart && signs & 1 == 1;
        if has_flipped {
            self.flip(start, component);
        }
        let mut switch = lowest + self.random.uniform() * scale;
        while switch < highest {
            signs >>= 1;
            if signs & 1 == 1 {
                self.flip(
                    start + 1 + positions.partition_point(|&position| position <= switch),
                    component,
                );
                has_flipped = true;
            }
            switch += scale;
        }
        has_flipped
    }

    fn draw_labels(&mut self, column: usize, component: usize) -> bool {
        let start = self.starts[column];
        let levels = self.recipe.codings[column].levels();
        let first_tile = (levels > FEW_LEVELS).then(|| {
            *self.first_tiles[column].get_or_insert_with(|| {
                self.columns_with_tiles.push(column);
                self.tiles.extend((start..start + levels).step_by(64).map(|row| (row, [0; 64])));
                self.tiles.len() - levels.div_ceil(64)
            })
        });
        let mut all = 0;
        for first in (0..levels).step_by(64) {
            let mut signs = self.random.word() & u64::MAX >> (first + 64).saturating_sub(levels);
            all |= signs;
            if let Some(first_tile) = first_tile {
                self.tiles[first_tile + first / 64].1[component % 64] ^= std::mem::take(&mut signs);
            }
            while signs != 0 {
                self.flip(start + first + signs.trailing_zeros() as usize, component);
                signs &= signs - 1;
            }
        }
        all != 0
    }

    /// Transposes the waiting tiles into one word of each of their table rows.
    fn flush_tiles(&mut self, word: usize) {
        for (first_row, tile) in &mut self.tiles {
            transpose_tile(tile);
            for (row, &flips) in (*first_row..).zip(&*tile).filter(|(_, flips)| **flips != 0) {
                self.table[row * self.words_per_row + word] ^= flips;
            }
        }
        self.tiles.clear();
        self.columns_with_tiles.drain(..).for_each(|column| self.first_tiles[column] = None);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learn::levels::Levels;
    use crate::learn::rows::RowEncoder;
    use crate::table::Kind;

    /// The levels at which one random step function of a column flips.
    fn flipped_levels(recipe: &Recipe, column: usize, random: &mut Random) -> Vec<usize> {
        let coding = &recipe.codings[column];
        let tells_labels_apart = random.uniform() * recipe.length_scale < LABEL_DISTANCE;
        let is_set = |word: u64, bit: usize| (word >> bit) & 1 == 1;
        if coding.kind == Kind::Labels {
            if !tells_labels_apart {
                return Vec::new();
            }
            let words: Vec<u64> =
                (0..coding.levels().div_ceil(64)).map(|_| random.word()).collect();
            return (0..coding.levels())
                .filter(|level| is_set(words[level / 64], level % 64))
                .collect();
        }
        let positions = &recipe.positions[column];
        let signs = random.word();
        let mut levels = Vec::new();
        if coding.has_missing && tells_labels_apart && is_set(signs, 0) {
            levels.push(0);
        }
        let mut switch = positions[0] + random.uniform() * recipe.length_scale;
        let mut bit = 1;
        while let Some(above) = positions.iter().position(|&position| position > switch) {
            if is_set(signs, bit) {
                levels.push(1 + above);
            }
            switch += recipe.length_scale;
            bit += 1;
        }
        levels
    }

    #[test]
    fn the_table_is_that_of_flipping_one_bit_at_a_time() {
        // The labels take no tile, one tile and three, and the dimension ends inside a word.
        let labels = [3, 40, 150].map(|count| (Kind::Labels, count));
        let columns = [&[(Kind::Numbers, 9), (Kind::Numbers, 30)][..], &labels[..]].concat();
        for (order, length_scale) in [(1, 2.0), (3, 0.7), (2, 0.1)] {
            let recipe = Recipe::for_tests(700, order, length_scale, &columns);
            let mut starts = vec![0];
            for coding in &recipe.codings {
                starts.push(starts[starts.len() - 1] + coding.levels());
            }
            let words = recipe.dim.div_ceil(BLOCK_BITS) * BLOCK_WORDS;
            let mut table = vec![0u64; starts[columns.len()] * words];
            let mut expected = table.clone();
            Flips::new(&recipe, &starts, &mut table).draw_all();

            let mut random = Random::stream(recipe.seed, ROW_STREAM);
            for component in 0..recipe.dim {
                let draws = if component % INTERCEPT_SPACING == 0 { 1 } else { MAX_DRAWS };
                for _ in 0..draws {
                    let mut is_constant = true;
                    for _ in 0..order {
                        let column = (random.uniform() * columns.len() as f64) as usize;
                        for level in flipped_levels(&recipe, column, &mut random) {
                            let row = starts[column] + level;
                            expected[row * words + component / 64] ^= 1u64 << (component % 64);
                            is_constant = false;
                        }
                    }
                    if !is_constant {
                        break;
                    }
                }
            }
            assert!(table == expected, "order {order}, length scale {length_scale}");
        }
    }

    #[test]
    fn the_kernel_of_one_column_is_a_triangle() {
        // A length scale spans four levels. With twelve cells, hardly any component is constant, so
        // drawing those again does not bend the kernel.
        let recipe = Recipe::for_tests(10_240, 1, 1.0 / 12.0, &[(Kind::Numbers, 49)]);
        let levels = Levels { cells: (20..28).collect(), columns: 1 };
        let rows = RowEncoder::new(recipe).unwrap().encode(&levels, 0..8).unwrap();
        for distance in 0..8 {
            let inner = rows.row(0).inner(rows.row(distance)).unwrap();
            let triangle = (1.0 - distance as f64 / 4.0).max(0.0);
            assert!((inner - triangle).abs() < 0.05, "{inner} at {distance} levels");
        }
    }
}
