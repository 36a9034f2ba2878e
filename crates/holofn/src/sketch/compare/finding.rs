use std::fmt;

use super::wording;

/// A condition whose share of the rows has changed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// The columns that it is about.
    pub columns: Vec<String>,
    /// The condition, such as `amount > 950 and country = FR`.
    pub condition: String,
    /// The share of the earlier rows that meet it.
    pub before: f64,
    /// The share of the later rows that meet it.
    pub now: f64,
    /// The p-value of a change in these columns, adjusted for all tests of the comparison.
    pub p_value: f64,
}

impl Finding {
    /// By how much the share changed.
    pub fn effect(&self) -> f64 {
        (self.now - self.before).abs()
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [before, now] =
            [self.before, self.now].map(|share| wording::per_cent(share, self.effect()));
        write!(f, "{}: {before} before, {now} now", self.condition)
    }
}
