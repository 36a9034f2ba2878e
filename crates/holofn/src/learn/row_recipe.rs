//! What a model's row encoding is drawn from.

use std::ops::Range;

use holofn_kernels::{BLOCK_BITS, Block};

use super::columns::{Coding, MAX_LABEL_LEVELS, MAX_LEVELS};
use super::terms::Terms;
use crate::budget::Cost;
use crate::error::{Result, check_limit, ensure};
use crate::limits;
use crate::recipe::Options;
use crate::table::Kind;

/// The most columns that meet in one component.
pub(crate) const MAX_ORDER: usize = 16;
/// Positions lie within this many length scales of zero, which bounds the switches of a component.
pub(crate) const MAX_POSITION: f64 = 8.0;
/// How far apart two labels are, where the range of an even spread of numbers is 1.
pub(super) const LABEL_DISTANCE: f64 = 0.5;
/// How often a component is drawn at most while it is constant. It is part of the file format.
pub(super) const MAX_DRAWS: u32 = 8;
/// The length scales that a stored recipe may have. A fit stays well inside them.
const LENGTH_SCALES: Range<f64> = 1e-3..1e3;
/// The largest weight of a column in a stored recipe, which keeps the sum of the weights finite.
const MAX_WEIGHT: f64 = 1e6;

/// Everything that the tables are drawn from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Recipe {
    pub(crate) dim: usize,
    pub(crate) seed: u64,
    pub(crate) order: usize,
    pub(crate) length_scale: f64,
    /// One for each column, and then those of the cycles of dates.
    pub(crate) codings: Vec<Coding>,
    /// How often each column is drawn.
    pub(crate) weights: Vec<f64>,
    /// Per column of numbers, where each level lies. The typical value is at zero.
    pub(crate) positions: Vec<Vec<f64>>,
    /// The columns in the order in which they share out the random numbers. A fit sorts them by
    /// their cells, so that the order of a table does not matter.
    pub(crate) draw_order: Vec<usize>,
    pub(crate) terms: Terms,
    /// The least and the most of each column in training. Format version 1 has none.
    pub(crate) ranges: Vec<(f64, f64)>,
}

impl Recipe {
    /// The codings of the columns themselves.
    #[inline]
    pub(crate) fn inputs(&self) -> &[Coding] {
        let cycles = self.codings.iter().rev().take_while(|coding| coding.cycle.is_some()).count();
        &self.codings[..self.codings.len() - cycles]
    }

    /// The number of randomly drawn components, which come before those of the terms.
    pub(crate) fn random_components(&self) -> usize {
        self.dim - self.terms.components(&self.codings)
    }

    pub(crate) fn table_bytes(&self) -> usize {
        let levels: usize = self.codings.iter().map(Coding::levels).sum();
        levels.saturating_mul(self.dim.div_ceil(BLOCK_BITS) * size_of::<Block>())
    }

    /// What drawing the tables is expected to take. The recipe has been checked.
    pub(crate) fn cost(&self) -> Cost {
        let total: f64 = self.weights.iter().sum();
        let tells_apart = (LABEL_DISTANCE / self.length_scale).min(1.0);
        let mut nanos = 0.0;
        let mut flips_any = 0.0_f64;
        for ((coding, positions), weight) in
            self.codings.iter().zip(&self.positions).zip(&self.weights)
        {
            let (column_nanos, chance) = match (positions.first(), positions.last()) {
                (Some(lowest), Some(highest)) => {
                    let switches = (highest - lowest) / self.length_scale;
                    (30.0 * switches, switches.min(1.0) / 2.0)
                }
                _ => (tells_apart * (30.0 + coding.levels() as f64 / 12.0), tells_apart * 0.75),
            };
            nanos += weight / total * column_nanos;
            flips_any += weight / total * chance;
        }
        // A component is drawn again while it is constant.
        let tries =
            (1.0 / (1.0 - (1.0 - flips_any).powi(self.order as i32))).min(f64::from(MAX_DRAWS));
        let draw = 16.0 + 8.0 * f64::from(self.codings.len().ilog2()) + nanos;
        let draws = (self.dim * self.order) as f64 * tries;
        let bytes = self.table_bytes() as f64;
        let tiles = self
            .codings
            .iter()
            .filter(|coding| coding.kind == Kind::Labels)
            .map(|coding| coding.levels().div_ceil(64));
        let transposed = (tiles.sum::<usize>() as f64 * self.dim as f64 / 64.0).min(16.0 * draws);
        Cost::of_memory(bytes)
            + Cost::of_time(
                400.0 * (self.dim - self.random_components()) as f64
                    + draws * draw
                    + 900.0 * transposed
                    + 0.2 * bytes,
            )
    }

    pub(crate) fn check(&self) -> Result<()> {
        Options::default().with_dim(self.dim).check()?;
        check_limit(
            "bytes of look-up tables (columns times the dimension)",
            self.table_bytes(),
            limits::MODEL_BYTES,
        )?;
        let inputs = self.inputs();
        let fits = |(coding, positions): (&Coding, &Vec<f64>)| {
            let (expected, unused) = match coding.kind {
                Kind::Labels => (0, coding.edges.len()),
                _ => (coding.levels() - 1, coding.labels.len()),
            };
            let most = if coding.kind == Kind::Labels { MAX_LABEL_LEVELS } else { MAX_LEVELS };
            coding.levels() <= most
                && inputs.get(coding.source).is_some_and(|source| source.kind == coding.kind)
                && positions.len() == expected
                && unused == 0
                && coding.edges.is_sorted()
                && coding.labels.is_sorted()
                && positions.is_sorted()
                && positions
                    .iter()
                    .all(|position| position.abs() <= MAX_POSITION * self.length_scale)
        };
        let mut drawn = self.draw_order.clone();
        drawn.sort_unstable();
        let has_steps =
            |&column: &usize| self.positions.get(column).is_some_and(|levels| levels.len() > 1);
        ensure!(
            drawn.into_iter().eq(0..self.codings.len())
                && [0, self.codings.len()].contains(&self.ranges.len())
                && inputs.iter().all(|coding| coding.cycle.is_none())
                && self.terms.paired <= self.terms.columns.len()
                && self.terms.columns.len() <= self.codings.len()
                && self.terms.columns.iter().all(has_steps)
                && self.terms.one_hot.iter().all(|&column| column < self.codings.len())
                && self.codings.iter().zip(&self.positions).all(fits)
                && self.terms.components(&self.codings) < self.dim
                && (1..=MAX_ORDER).contains(&self.order)
                && LENGTH_SCALES.contains(&self.length_scale)
                && self.weights.iter().all(|weight| (0.0..=MAX_WEIGHT).contains(weight))
                && self.weights.iter().sum::<f64>() > 0.0,
            "the recipe of the row encoding is inconsistent"
        );
        Ok(())
    }
}

#[cfg(test)]
impl Recipe {
    /// Equally weighted columns, each given by its kind and its count n of distinct values. Numbers
    /// are 0 to n − 1, spread evenly over a range of 1, and labels are those with three digits.
    /// Every second column has missing cells.
    pub(crate) fn for_tests(
        dim: usize,
        order: usize,
        length_scale: f64,
        columns: &[(Kind, usize)],
    ) -> Self {
        let mut codings = Vec::new();
        let mut positions: Vec<Vec<f64>> = Vec::new();
        for (index, &(kind, count)) in columns.iter().enumerate() {
            let mut coding = Coding::new(format!("x{index}"), kind, index);
            coding.has_missing = index % 2 == 0;
            if kind == Kind::Labels {
                coding.set_labels((0..count).map(|label| format!("{label:03}")).collect());
                positions.push(Vec::new());
            } else {
                coding.edges = (1..count).map(|value| value as f64 - 0.5).collect();
                let position = |value: usize| value as f64 / (count - 1) as f64 - 0.5;
                positions.push((0..count).map(position).collect());
            }
            codings.push(coding);
        }
        Self {
            dim,
            seed: 7,
            order,
            length_scale,
            codings,
            weights: vec![1.0; columns.len()],
            positions,
            draw_order: (0..columns.len()).collect(),
            terms: Terms::default(),
            ranges: Vec::new(),
        }
    }
}
