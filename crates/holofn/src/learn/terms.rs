//! Components that are not drawn but laid out, so that a model can hold straight and curved trends.
//!
//! Random step functions make a slope out of many small stairs, and the ridge penalizes each. But a
//! column's position is *exactly* a weighted sum of one step per level. Written in binary it is a
//! sum of five digits, and the product of two columns is then a sum of XORs of their digits. These
//! components come last in a row, which stays one packed vector:
//!
//! ```text
//! | drawn | constant | a step per level of each column | 5 digits each | 25 XORs for each pair |
//! ```
//!
//! Random signs would also need several components for each of a column's many labels, and would
//! give a new label some of the effect of every other. So there may follow one component per label.

use super::columns::Coding;

/// The binary digits to which a position is quantized for products. A pair of columns takes the
/// square of this many components, so more digits are costly. It is part of the file format.
pub(crate) const DIGITS: usize = 5;
const TOP_CODE: f64 = ((1 << DIGITS) - 1) as f64;

/// The columns that have such components.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Terms {
    /// The columns of numbers that have a linear term.
    pub(crate) columns: Vec<usize>,
    /// This many of the first `columns` also have digits, and a product with each other and with
    /// themselves.
    pub(crate) paired: usize,
    /// The columns with a component for each label, which is −1 for that label alone.
    pub(crate) one_hot: Vec<usize>,
}

impl Terms {
    pub(crate) fn components(&self, codings: &[Coding]) -> usize {
        let steps: usize = self.columns.iter().map(|&column| codings[column].edges.len()).sum();
        let labels: usize = self.one_hot.iter().map(|&column| codings[column].labels.len()).sum();
        let has_constant = !self.columns.is_empty() || !self.one_hot.is_empty();
        usize::from(has_constant) + steps + Self::components_of_pairs(self.paired) + labels
    }

    pub(crate) fn components_of_pairs(paired: usize) -> usize {
        DIGITS * paired + DIGITS * DIGITS * paired * (paired + 1) / 2
    }

    /// The pairs of indices into `columns` that have a product, in the order of their components.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.paired).flat_map(|first| (0..=first).map(move |second| (first, second)))
    }
}

/// Each level's position, quantized to an integer of [`DIGITS`] bits.
pub(crate) fn codes(positions: &[f64]) -> Vec<usize> {
    let low = positions[0];
    let range = positions[positions.len() - 1] - positions[0];
    positions
        .iter()
        .map(|position| ((position - low) / range * TOP_CODE).round() as usize)
        .collect()
}

/// Calls `flip(column, level, component)` wherever a component differs from the level before, or
/// for labels from +1. They start at `component`.
pub(super) fn lay_out(
    terms: &Terms,
    codings: &[Coding],
    positions: &[Vec<f64>],
    mut component: usize,
    mut flip: impl FnMut(usize, usize, usize),
) {
    for &column in &terms.columns {
        for level in 2..=positions[column].len() {
            component += 1;
            flip(column, level, component);
        }
    }
    let changes = |&column: &usize| -> [Vec<usize>; DIGITS] {
        let codes = codes(&positions[column]);
        let differs =
            |digit: usize, level: usize| (codes[level - 2] ^ codes[level - 1]) >> digit & 1 == 1;
        std::array::from_fn(|digit| {
            (2..=codes.len()).filter(|&level| differs(digit, level)).collect()
        })
    };
    let changes: Vec<_> = terms.columns[..terms.paired].iter().map(changes).collect();
    let mut next = |digits: &[(usize, usize)]| {
        component += 1;
        for &(place, digit) in digits {
            changes[place][digit]
                .iter()
                .for_each(|&level| flip(terms.columns[place], level, component));
        }
    };
    (0..terms.paired * DIGITS).for_each(|index| next(&[(index / DIGITS, index % DIGITS)]));
    for (first, second) in terms.pairs() {
        (0..DIGITS * DIGITS)
            .for_each(|index| next(&[(first, index / DIGITS), (second, index % DIGITS)]));
    }
    for &column in &terms.one_hot {
        for level in 2..codings[column].levels() {
            component += 1;
            flip(column, level, component);
        }
    }
}
