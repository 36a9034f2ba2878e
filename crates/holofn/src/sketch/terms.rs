//! Which planes each component XORs. It follows from the columns and the seed, and so is part of
//! the file format.
//!
//! Every plane is a component by itself. Then comes a grid: all pairs among a few central
//! thresholds of each column, from which the covariances of the columns follow. Random triples come
//! next, each with its three pairs, and random pairs fill the rest.

use std::collections::HashMap;

use holofn_bits::Random;

use super::column::{Column, FIRST_INNER, PRESENT};

/// The random stream of the terms, which nothing else draws from the same seed.
const STREAM: u64 = u64::from_le_bytes(*b"sketches");
/// The shares of the components beyond the single planes that the grid and the triples may take.
const GRID_SHARE: f64 = 0.5;
const TRIPLE_SHARE: f64 = 0.2;
/// The scores at which three and five thresholds keep the most of a normal variable's information,
/// from Max, "Quantizing for minimum distortion".
const GRIDS: [&[f64]; 2] = [&[-1.45, -0.66, 0.0, 0.66, 1.45], &[-0.98, 0.0, 0.98]];
/// Drawing stops after this many duplicate terms in a row, since a narrow table has fewer terms
/// than there are components.
const MAX_REPEATS: usize = 64;

/// Three planes, ascending. Plane 0 has no bit set, and fills the places that are not used.
pub(super) type Term = [u32; 3];

#[derive(Clone, Debug, Default)]
pub(super) struct Terms {
    /// Plane p by itself is component p, and component 0 is always zero.
    pub(super) all: Vec<Term>,
    places: HashMap<Term, usize>,
    /// Groups of columns, each with its central planes, within which the grid has every pair.
    pub(super) blocks: Vec<Vec<(usize, Vec<u32>)>>,
}

impl Terms {
    /// `starts` has the first plane of each column, and `planes` is the number of all.
    pub(super) fn new(
        columns: &[Column],
        starts: &[usize],
        planes: usize,
        dim: usize,
        seed: u64,
    ) -> Self {
        let mut terms = Self {
            all: (0..planes as u32).map(|plane| [0, 0, plane]).collect(),
            ..Self::default()
        };
        let budget = dim.saturating_sub(planes) as f64;
        terms.lay_out_grid(columns, starts, GRID_SHARE * budget);

        let choices = |(column, &start): (&Column, &usize)| {
            let planes = column.inner().chain(column.has_missing.then_some(PRESENT));
            planes.map(|plane| (start + plane) as u32).collect::<Vec<_>>()
        };
        let fine: Vec<Vec<u32>> = columns.iter().zip(starts).map(choices).collect();
        let central = |index: usize| match central_planes(&columns[index], starts[index], GRIDS[1])
        {
            planes if planes.is_empty() => fine[index].clone(),
            planes => planes,
        };
        let coarse: Vec<Vec<u32>> = (0..columns.len()).map(central).collect();
        let mut random = Random::stream(seed, STREAM);
        terms.draw::<3>(coarse, terms.all.len() + (TRIPLE_SHARE * budget) as usize, &mut random);
        terms.draw::<2>(fine, dim, &mut random);
        // After sorting, neighbouring terms share planes, which stay in the first-level cache.
        terms.all[planes..].sort_unstable();
        terms.places = terms.all.iter().copied().zip(0..).skip(planes).collect();
        terms
    }

    /// The component of two planes.
    pub(super) fn pair(&self, a: u32, b: u32) -> usize {
        self.place([0, a.min(b), a.max(b)])
    }

    /// The component of a pair or a triple.
    pub(super) fn place(&self, term: Term) -> usize {
        self.places[&term]
    }

    fn add(&mut self, mut term: Term) -> bool {
        term.sort_unstable();
        let is_new = self.places.insert(term, 0).is_none();
        self.all.extend(is_new.then_some(term));
        is_new
    }

    fn lay_out_grid(&mut self, columns: &[Column], starts: &[usize], budget: f64) {
        let with = |grid: &[f64]| -> Vec<(usize, Vec<u32>)> {
            let planes = columns
                .iter()
                .zip(starts)
                .map(|(column, &start)| central_planes(column, start, grid));
            planes.enumerate().filter(|(_, planes)| !planes.is_empty()).collect()
        };
        let count = with(GRIDS[0]).len();
        let largest_block =
            |grid: &[f64]| 1 + (2.0 * budget / (count * grid.len().pow(2)).max(1) as f64) as usize;
        let grid = GRIDS[usize::from(largest_block(GRIDS[0]) < count)];
        let blocks = count.div_ceil(largest_block(grid)).max(1);
        let chosen = with(grid);
        for block in chosen.chunks(count.div_ceil(blocks).max(1)).filter(|block| block.len() > 1) {
            for (place, (_, column_planes)) in block.iter().enumerate() {
                for &other in block[..place].iter().flat_map(|(_, planes)| planes) {
                    for &plane in column_planes {
                        self.add([0, other, plane]);
                    }
                }
            }
            self.blocks.push(block.to_vec());
        }
    }

    /// Adds terms of `N` different columns while there are fewer than `end` in all.
    fn draw<const N: usize>(
        &mut self,
        mut choices: Vec<Vec<u32>>,
        end: usize,
        random: &mut Random,
    ) {
        choices.retain(|planes| !planes.is_empty());
        let needed = if N == 3 { 4 } else { 1 };
        let mut repeats = 0;
        while choices.len() >= N && self.all.len() + needed <= end && repeats < MAX_REPEATS {
            let mut term = [0; 3];
            for place in 0..N {
                let chosen = place + random.below(choices.len() - place);
                choices.swap(place, chosen);
                term[place] = choices[place][random.below(choices[place].len())];
            }
            repeats = if self.add(term) { 0 } else { repeats + 1 };
            for left_out in (0..N).filter(|_| N == 3) {
                self.add([0, term[(left_out + 1) % 3], term[(left_out + 2) % 3]]);
            }
        }
    }
}

/// The planes of the thresholds that are nearest to these scores. Labels have none.
fn central_planes(column: &Column, start: usize, grid: &[f64]) -> Vec<u32> {
    let scores = column.numbers().map_or(&[][..], |numbers| &numbers.scores);
    let nearest = |&wanted: &f64| {
        let distance = |place: usize| (scores[place - 1].midpoint(scores[place]) - wanted).abs();
        let place = (1..scores.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)))?;
        Some((start + FIRST_INNER + place - 1) as u32)
    };
    let mut planes: Vec<u32> = grid.iter().filter_map(nearest).collect();
    planes.dedup();
    planes
}
