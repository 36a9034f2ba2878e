//! The design matrix of a regression on packed rows. Its features are the drawn components and the
//! smooth terms.
//!
//! A term is a fixed combination of many laid-out components, and has one parameter. That ties
//! their weights together, so that a slope costs the ridge as little as one step does.

use holofn_bits::{BitMatrix, products};

use crate::Result;
use crate::learn::levels::Levels;
use crate::learn::row_recipe::Recipe;
use crate::learn::rows::{RowEncoder, typical};
use crate::learn::terms::{DIGITS, codes};
use crate::numeric::{add_scaled, dot};

/// The variance that the terms have together, where the drawn components have 1.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Strengths {
    pub(super) linear: f64,
    pub(super) quadratic: f64,
    /// The variance of each column with a component per label.
    pub(super) one_hot: f64,
}

pub(super) struct Design {
    pub(super) encoder: RowEncoder,
    pub(super) drawn: usize,
    strengths: Strengths,
    /// For each column with terms and each level: its exact position, and its quantized one.
    places: Vec<[Vec<f64>; 2]>,
    /// Each term's components and their factors.
    terms: Vec<Vec<(usize, f64)>>,
}

impl Design {
    pub(super) fn new(recipe: Recipe, strengths: Strengths) -> Result<Self> {
        let drawn = recipe.random_components();
        let layout = &recipe.terms;
        let total: f64 = recipe.draw_order.iter().map(|&column| recipe.weights[column]).sum();
        let mut places = Vec::new();
        let mut terms = Vec::new();
        let mut digits = Vec::new();
        let mut next = drawn + 1;
        // A drawn component counts 1/D in the kernel.
        let linear = (strengths.linear * drawn as f64).sqrt();
        let quadratic = (strengths.quadratic * drawn as f64).sqrt();
        for &column in &layout.columns {
            let size = (12.0 * recipe.weights[column] / total).sqrt();
            let positions: Vec<f64> =
                recipe.positions[column].iter().map(|position| size * position).collect();
            let low = positions[0];
            let high = positions[positions.len() - 1];
            let steps = positions
                .windows(2)
                .zip(next..)
                .map(|(pair, component)| (component, pair[0] - pair[1]));
            terms.push(
                [(drawn, low + high)]
                    .into_iter()
                    .chain(steps)
                    .map(|(at, twice)| (at, linear * twice / 2.0))
                    .collect(),
            );
            next += positions.len() - 1;

            let unit = (high - low) / f64::from((1 << DIGITS) - 1);
            let quantized = codes(&recipe.positions[column])
                .into_iter()
                .map(|code| low + unit * code as f64)
                .collect();
            digits.push((
                (low + high) / 2.0,
                std::array::from_fn::<f64, DIGITS, _>(|digit| -unit * f64::from(1 << digit) / 2.0),
            ));
            let missing = typical(&recipe.positions[column]);
            places.push(
                [positions, quantized].map(|all: Vec<f64>| [&[all[missing]], &all[..]].concat()),
            );
        }
        let first_digit = next;
        next += DIGITS * layout.paired;
        for (a, b) in layout.pairs() {
            let mut term = vec![(drawn, digits[a].0 * digits[b].0)];
            for (one, other) in [(a, b), (b, a)] {
                term.extend(
                    (first_digit + DIGITS * one..)
                        .zip(digits[one].1.map(|digit| digit * digits[other].0)),
                );
            }
            term.extend((next..).zip(digits[a].1.iter().flat_map(|x| digits[b].1.map(|y| x * y))));
            next += DIGITS * DIGITS;
            let factor = quadratic * if a == b { 1.0 } else { 2f64.sqrt() };
            terms.push(term.into_iter().map(|(at, weight)| (at, factor * weight)).collect());
        }
        // The constant component minus a label's component is 2 for that label and 0 for all
        // others, which gives its one-hot feature.
        let half = (strengths.one_hot * drawn as f64).sqrt() / 2.0;
        terms.extend((next..recipe.dim).map(|component| vec![(drawn, half), (component, -half)]));
        Ok(Self { encoder: RowEncoder::new(recipe)?, drawn, strengths, places, terms })
    }

    pub(super) fn parameters(&self) -> usize {
        self.drawn + self.terms.len()
    }

    /// The weight of each component, from the parameters of each output.
    pub(super) fn weights(&self, parameters: &[f64]) -> Vec<f64> {
        let dim = self.encoder.recipe.dim;
        let mut weights = vec![0.0; parameters.len() / self.parameters() * dim];
        for (weights, parameters) in
            weights.chunks_mut(dim).zip(parameters.chunks(self.parameters()))
        {
            weights[..self.drawn].copy_from_slice(&parameters[..self.drawn]);
            for (term, parameter) in self.terms.iter().zip(&parameters[self.drawn..]) {
                term.iter()
                    .for_each(|&(component, factor)| weights[component] += factor * parameter);
            }
        }
        weights
    }

    /// Per output and row, the plain sum of parameters times features.
    pub(super) fn scores(&self, rows: &BitMatrix, parameters: &[f64]) -> Vec<f64> {
        products::scores(rows, &self.weights(parameters))
    }

    /// The adjoint of [`Self::scores`].
    pub(super) fn sums(&self, rows: &BitMatrix, factors: &[f64]) -> Vec<f64> {
        let mut all = Vec::new();
        for sums in products::sums(rows, factors).chunks(rows.dim()) {
            let of_term = |term: &Vec<(usize, f64)>| {
                term.iter().map(|&(at, factor)| factor * sums[at]).sum::<f64>()
            };
            all.extend(sums[..self.drawn].iter().copied().chain(self.terms.iter().map(of_term)));
        }
        all
    }

    /// The kernel of `rows`, which encode the `levels` from row `first` on. Only the upper triangle
    /// is sure to be set.
    pub(super) fn gram(&self, rows: &BitMatrix, levels: &Levels, first: usize) -> Result<Vec<f64>> {
        if self.terms.is_empty() {
            return Ok(products::gram(rows));
        }
        let drawn = BitMatrix::from_fn(rows.len(), self.drawn, |row, words| {
            words.copy_from_slice(&rows.row(row).words()[..words.len()]);
        })?;
        let mut gram = products::gram(&drawn);
        let layout = &self.encoder.recipe.terms;
        let len = rows.len();
        let by_row = |count: usize, kind: usize| -> Vec<Vec<f64>> {
            let columns = layout.columns.iter().zip(&self.places).take(count);
            let cells = |(&column, places): (&usize, &[Vec<f64>; 2])| {
                (first..first + len)
                    .map(|row| places[kind][usize::from(levels.row(row)[column])])
                    .collect()
            };
            columns.map(cells).collect()
        };
        let exact = by_row(layout.columns.len(), 0);
        let quantized = by_row(layout.paired, 1);
        for &column in &layout.one_hot {
            let level = |&row: &usize| levels.row(first + row)[column];
            let mut known: Vec<usize> = (0..len).filter(|row| level(row) >= 2).collect();
            known.sort_by_key(level);
            for alike in known.chunk_by(|a, b| level(a) == level(b)) {
                for (place, &row) in alike.iter().enumerate() {
                    alike[place..]
                        .iter()
                        .for_each(|other| gram[row * len + other] += self.strengths.one_hot);
                }
            }
        }
        let mut inner = vec![0.0; len];
        for (row, out) in gram.chunks_mut(len).enumerate() {
            exact.iter().for_each(|column| {
                add_scaled(&mut out[row..], self.strengths.linear * column[row], &column[row..])
            });
            if !quantized.is_empty() {
                inner.fill(0.0);
                quantized
                    .iter()
                    .for_each(|column| add_scaled(&mut inner[row..], column[row], &column[row..]));
                let pairs = out[row..].iter_mut().zip(&inner[row..]);
                pairs.for_each(|(out, inner)| *out += self.strengths.quadratic * inner * inner);
            }
        }
        Ok(gram)
    }

    /// Permutation importance: per column, the squared change in the scores of the first `rows`
    /// when each takes that cell from the next row.
    pub(super) fn relevance(
        &self,
        weights: &[f64],
        levels: &Levels,
        rows: usize,
    ) -> Result<Vec<f64>> {
        let plain = self.encoder.encode(levels, 0..rows)?;
        let columns = levels.columns;
        let before = products::scores(&plain, weights);
        let of_column = |column: usize| {
            let permuted = BitMatrix::from_fn(rows, plain.dim(), |row, words| {
                words.copy_from_slice(plain.row(row).words());
                for from in [row, (row + 1) % rows] {
                    let share = self.encoder.share(column, levels.row(from)[column].into(), 0);
                    holofn_kernels::Kernels::active()
                        .xor_assign(bytemuck::cast_slice_mut(words), share);
                }
            })?;
            let mut changes = products::scores(&permuted, weights);
            add_scaled(&mut changes, -1.0, &before);
            Ok(dot(&changes, &changes))
        };
        holofn_kernels::parallel::map(columns, columns * rows * weights.len() / 20, of_column)
            .into_iter()
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learn::fit::prepare::Prepared;
    use crate::learn::terms::Terms;
    use crate::learn::{Fit, Table};

    #[test]
    fn the_packed_terms_have_the_kernel_that_was_fitted() {
        let mut random = holofn_bits::Random::new(0);
        let mut table = Table::new();
        for name in ["a", "b", "c", "y"] {
            let cells = (0..40).map(|row| {
                if row == 7 && name == "b" { f64::NAN } else { random.uniform().powi(3) }
            });
            table = table.with_numbers(name, cells.collect::<Vec<_>>()).unwrap();
        }
        let labels = ["p", "q", "r", "p", "s"].into_iter().cycle().take(40);
        let table = table
            .with_labels("d", labels.map(|label| Some(label).filter(|&name| name != "s")))
            .unwrap();
        let Prepared { levels, choice, .. } =
            Prepared::new(&table, "y", &Fit::default(), true).unwrap();
        let terms = Terms { columns: vec![2, 1, 0], paired: 2, one_hot: vec![3] };
        let recipe = Recipe { terms, ..choice.design.encoder.recipe };
        let design =
            Design::new(recipe, Strengths { linear: 2.0, quadratic: 3.0, one_hot: 0.7 }).unwrap();
        let rows = design.encoder.encode(&levels, 0..40).unwrap();
        let first_alone: Vec<f64> =
            (0..40).map(|row| f64::from(row == 0) / design.drawn as f64).collect();
        let packed = design.scores(&rows, &design.sums(&rows, &first_alone));
        let gram = design.gram(&rows, &levels, 0).unwrap();
        assert!(packed.iter().zip(&gram).all(|(a, b)| (a - b).abs() < 1e-4), "{packed:?}");
    }
}
