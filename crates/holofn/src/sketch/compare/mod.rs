//! Whether two sketches differ, by how much, and where.
//!
//! If nothing changed, the rows fell on the two sides at random. The count of any condition on one
//! side is then hypergeometric, given its total, and that holds with ties and on few rows. Tests
//! come in families, which Bonferroni's inequality joins, each with its share of the level. A test
//! that could not be significant whatever the sides is not counted (Tarone, "A modified Bonferroni
//! method for discrete data").

mod events;
mod families;
mod finding;
mod shifts;
mod tails;
mod wording;

use events::Sides;
use families::Tests;
pub use finding::Finding;

use super::sum::Sketch;
use crate::error::{Result, ensure};

/// The default chance of any finding if nothing changed, which is the conventional 5%.
const DEFAULT_LEVEL: f64 = 0.05;

/// What counts as a change in [`Sketch::compare`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Criteria {
    level: f64,
    least_effect: f64,
}

impl Default for Criteria {
    fn default() -> Self {
        Self { level: DEFAULT_LEVEL, least_effect: 0.0 }
    }
}

impl Criteria {
    /// Sets the chance of any finding if nothing changed. It is 0.05 by default.
    pub fn with_level(self, level: f64) -> Self {
        Self { level, ..self }
    }

    /// Sets the least change of a share that is worth a finding. With millions of rows, every
    /// change is significant.
    pub fn with_least_effect(self, least_effect: f64) -> Self {
        Self { least_effect, ..self }
    }
}

/// How two sketches differ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// A conservative p-value for the hypothesis that nothing changed, given independent rows.
    pub p_value: f64,
    /// The largest change of a share, from 0 to 1: that of the first finding. If nothing is
    /// significant, it is the largest in any one column, which chance may explain.
    pub effect: f64,
    /// The significant changes, the largest first, and one for each set of columns.
    pub findings: Vec<Finding>,
}

impl Sketch {
    /// How the rows of `now` differ from these. Both must have one design, and either may hold the
    /// rows of the sample. The rows must be independent: bursts of related rows make any test too
    /// sure. The time does not depend on their number.
    ///
    /// ```
    /// use holofn::Options;
    /// use holofn::learn::Table;
    /// use holofn::sketch::{Criteria, Sketch};
    ///
    /// let rows = |from: i32| {
    ///     let x: Vec<f64> = (from..from + 200).map(f64::from).collect();
    ///     Table::new().with_numbers("x", x)
    /// };
    /// let mut before = Sketch::new(&rows(0)?, Options::default())?;
    /// let mut now = before.empty();
    /// before.update(&rows(0)?)?;
    /// now.update(&rows(100)?)?;
    /// let change = before.compare(&now, Criteria::default())?;
    /// assert_eq!(change.findings[0].columns, ["x"]);
    /// // The two ranges overlap by half, so no share has changed by more than 0.5.
    /// let only_large = Criteria::default().with_least_effect(0.6);
    /// assert!(before.compare(&now, only_large)?.findings.is_empty());
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if the designs differ, if either sketch has no rows, or if the level or the least
    /// effect is not between 0 and 1.
    pub fn compare(&self, now: &Self, criteria: Criteria) -> Result<Change> {
        let Criteria { level, least_effect } = criteria;
        ensure!(level > 0.0 && level < 1.0, "the level is between 0 and 1, not {level:?}");
        ensure!((0.0..=1.0).contains(&least_effect), "an effect is 0 to 1, not {least_effect:?}");
        self.check_design(now)?;
        ensure!(self.count() > 0 && now.count() > 0, "a sketch without rows cannot be compared");
        let rows = [self.count() as f64, now.count() as f64];
        let sides = Sides { design: &self.design, counts: [self.counts(), now.counts()], rows };
        let (p_value, mut findings) = Tests::new(&sides).findings(level);
        findings.sort_by(|a, b| {
            b.effect().total_cmp(&a.effect()).then(a.columns.len().cmp(&b.columns.len()))
        });
        let singles = (0..self.columns().len()).flat_map(|column| sides.of_column(column));
        let by_chance = || singles.map(|event| event.counts.effect()).fold(0.0, f64::max);
        let effect = findings.first().map_or_else(by_chance, Finding::effect);
        findings.retain(|finding| finding.effect() >= least_effect);
        Ok(Change { p_value, effect, findings })
    }
}
