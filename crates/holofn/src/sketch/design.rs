//! Everything that two sketches must share to be added or compared.

use super::column::{Column, Cut, MAX_THRESHOLDS, Numbers};
use super::residual::{self, MAX_PREDICTORS, Residual, TAILS};
use super::sample::{MAX_KNOWN_LABELS, Sample};
use super::terms::Terms;
use crate::error::{Result, check_limit, ensure};
use crate::table::Kind;
use crate::{Options, limits};

/// The share of the components that the columns' own planes take, if that leaves each a few.
const SINGLE_SHARE: f64 = 0.5;

/// What a file keeps of a design.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Recipe {
    pub(crate) dim: usize,
    pub(crate) seed: u64,
    pub(crate) sample_rows: u64,
    pub(crate) columns: Vec<Column>,
    pub(crate) residuals: Vec<Residual>,
}

#[derive(Debug)]
pub(crate) struct Design {
    pub(crate) recipe: Recipe,
    /// The first plane of each column, then of each residual, and last the number of planes.
    pub(super) starts: Vec<usize>,
    pub(super) terms: Terms,
    /// The edges between the levels of each column. They are empty for a column of labels.
    pub(super) edges: Vec<Vec<f64>>,
    /// The normal score of each level, for each column that a residual reads.
    pub(super) scores: Vec<Option<Box<[f64; 256]>>>,
}

impl Recipe {
    pub(super) fn new(sample: &Sample, options: Options) -> Result<Self> {
        options.check()?;
        ensure!(sample.rows > 0, "a sketch needs a sample with at least one row and one column");
        let max_planes = (SINGLE_SHARE * options.dim() as f64) as usize / sample.columns.len();
        let columns: Vec<Column> =
            sample.columns.iter().map(|sampled| Column::new(sampled, max_planes)).collect();
        let scores_of = |(index, column): (usize, &Column)| {
            let numbers = column.numbers().filter(|numbers| numbers.scores.len() > 1)?;
            let edges = numbers.edges();
            let scores = numbers.scores_by_level();
            let score = |x: &f64| scores[edges.partition_point(|edge| x >= edge)];
            Some((index, sample.columns[index].numbers.iter().map(score).collect()))
        };
        let scores: Vec<_> =
            columns.iter().enumerate().filter_map(scores_of).take(residual::MAX_COLUMNS).collect();
        let mut residuals = residual::fit(&scores);
        let planes = 1 + columns.iter().map(Column::planes).sum::<usize>();
        residuals.truncate(options.dim().saturating_sub(planes) / 2 / Self::RESIDUAL_PLANES);
        let dim = options.dim().max(planes);
        Ok(Self { dim, seed: options.seed(), sample_rows: sample.rows, columns, residuals })
    }

    /// The planes of a residual. The first says that all its columns are present, and each other
    /// one that an edge is reached.
    const RESIDUAL_PLANES: usize = 1 + 2 * TAILS.len();

    fn check(&self) -> Result<()> {
        check_limit("components of a sketch", self.dim, limits::SKETCH_DIM)?;
        check_limit("columns", self.columns.len(), limits::COLUMNS)?;
        let is_sound = |column: &Column| match &column.cut {
            Cut::Numbers(numbers) => {
                column.kind != Kind::Labels
                    && (1..=MAX_THRESHOLDS + 1).contains(&numbers.scores.len())
                    && numbers.bounds.len() == numbers.scores.len() + 1
                    && numbers.bounds.is_sorted()
            }
            Cut::Labels(labels) => {
                let has_rest = labels.named < labels.known.len() || labels.singletons.is_none();
                column.kind == Kind::Labels
                    && labels.named.saturating_add(labels.buckets) <= MAX_THRESHOLDS + 1
                    && (labels.named..=MAX_KNOWN_LABELS).contains(&labels.known.len())
                    && (labels.buckets > 0 || !has_rest)
            }
        };
        let has_numbers = |&(column, _): &(usize, f64)| {
            self.columns.get(column).and_then(Column::numbers).is_some()
        };
        let fits = |residual: &Residual| {
            (2..=MAX_PREDICTORS + 1).contains(&residual.parts.len())
                && residual.parts.iter().all(has_numbers)
                && residual.edges.len() == 2 * TAILS.len()
                && residual.edges.is_sorted()
        };
        let planes = || {
            self.columns.iter().map(Column::planes).sum::<usize>()
                + Self::RESIDUAL_PLANES * self.residuals.len()
        };
        ensure!(
            !self.columns.is_empty()
                && self.sample_rows > 0
                && self.columns.iter().all(is_sound)
                && self.residuals.iter().all(fits)
                && planes() < self.dim,
            "the design of the sketch is inconsistent"
        );
        Ok(())
    }
}

impl Design {
    pub(crate) fn new(recipe: Recipe) -> Result<Self> {
        recipe.check()?;
        let of_residuals = recipe.residuals.iter().map(|_| Recipe::RESIDUAL_PLANES);
        let mut starts = vec![1];
        for planes in recipe.columns.iter().map(Column::planes).chain(of_residuals) {
            starts.push(starts[starts.len() - 1] + planes);
        }
        let planes = starts[starts.len() - 1];
        let terms = Terms::new(&recipe.columns, &starts, planes, recipe.dim, recipe.seed);
        let edges = |column: &Column| column.numbers().map_or(Vec::new(), Numbers::edges);
        let mut scores = vec![None; recipe.columns.len()];
        for &(column, _) in recipe.residuals.iter().flat_map(|residual| &residual.parts) {
            scores[column] =
                recipe.columns[column].numbers().map(|numbers| Box::new(numbers.scores_by_level()));
        }
        Ok(Self {
            edges: recipe.columns.iter().map(edges).collect(),
            recipe,
            starts,
            terms,
            scores,
        })
    }

    pub(super) fn planes(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// The column that has a plane, and the plane's place in it.
    pub(super) fn owner(&self, plane: u32) -> (usize, usize) {
        let column = self.starts.partition_point(|&start| start <= plane as usize) - 1;
        (column, plane as usize - self.starts[column])
    }
}
