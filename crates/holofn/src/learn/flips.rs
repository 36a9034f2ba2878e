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
