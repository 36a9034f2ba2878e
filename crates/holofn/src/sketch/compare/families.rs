//! Runs all tests of a comparison, and reports the significant ones without redundancy.
//!
//! The significance level is split among families of tests by a weighted Bonferroni correction.
//! Each subject then keeps its best event, which is dropped if an earlier finding explains it.

use std::collections::BTreeMap;

use super::events::{Condition, Event, Sides};
use super::finding::Finding;
use super::shifts::{self, Shifts};
use super::wording::{self, NAMED};
use crate::sketch::column::PRESENT;

// Each family's share of the significance level. The shares of the families that a table has are
// scaled to add up to 1.
const THRESHOLDS: f64 = 0.15;
const INTERVALS: f64 = 0.1;
const RANKS: f64 = 0.1;
const RESIDUALS: f64 = 0.17;
const PAIRS: f64 = 0.08;
const TRIPLES: f64 = 0.02;
const SPREAD: f64 = 0.38;
/// A test counts only if its least possible p-value is below this divided by the size of its family.
/// That is Tarone's screen for discrete tests, in one pass and independent of the level.
const ATTAINABLE: f64 = 0.5;
/// No count within this many standard errors is significant, so its p-value is not worked out.
const LEAST_Z: f64 = 1.5;
/// If some of its columns already have a finding, a pair or triple is reported only if its odds
/// ratio changed by this many standard errors. The bound is high because the event is the best of
/// many.
const LEAST_INTERACTION: f64 = 4.0;
/// If any of its columns already has a finding, a residual is reported only if its effect is this
/// many times as large.
const LEAST_GAIN: f64 = 2.0;
/// "country ≠ DE" tells less than "country = FR", so it is chosen only for a clearly larger effect.
const DENIAL_WORTH: f64 = 0.75;
/// Events are ranked by a lower confidence bound, this many standard errors below their effect.
const MERIT_STANDARD_ERRORS: f64 = 2.0;

/// Tests with one share of the level. Only those that may be significant are kept.
struct Family {
    share: f64,
    size: usize,
    tests: Vec<(f64, Event)>,
}

impl Family {
    fn of_counts(share: f64, mut events: Vec<Event>) -> Self {
        events.dedup_by_key(|event| (event.tested.hits, subject_of_run(event.condition)));
        let needed = libm::log(ATTAINABLE / events.len() as f64);
        // The p-value is smallest when every row with the rarer outcome is in the smaller sample.
        events.retain(|event| {
            let [a, b] = event.tested.rows;
            event.tested.minority() * libm::log(a.min(b) / (a + b)) < needed
        });
        let size = events.len();
        let suspects = events.into_iter().filter(|event| event.tested.z() > LEAST_Z);
        Self { share, size, tests: suspects.map(|event| (event.tested.p_value(), event)).collect() }
    }

    fn of_tests(share: f64, tests: Vec<(f64, Event)>) -> Self {
        Self { share, size: tests.len(), tests }
    }
}

/// A key for merging tests. Neighbouring events with equal counts, such as thresholds with no row
/// between them, are one test if their keys are equal too.
fn subject_of_run(condition: Condition) -> (usize, bool) {
    match condition {
        Condition::Single { column, is_set, .. } => (column, is_set),
        Condition::Interval { column, .. } => (column, false),
        Condition::Joint { term, .. } => (term[1] as usize, term[0] == 0),
        Condition::Residual { index, .. } => (index, false),
    }
}

pub(super) struct Tests<'a> {
    sides: &'a Sides<'a>,
    families: [Family; 6],
    blocks: Vec<Shifts>,
}

/// What one finding is about, in the order in which findings explain later ones.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    /// A column, and the plane if that is not a threshold or a label.
    Column(usize, Option<usize>),
    Pair(Vec<usize>),
    Residual(usize),
    Triple(Vec<usize>),
}

impl<'a> Tests<'a> {
    pub(super) fn new(sides: &'a Sides<'a>) -> Self {
        let design = sides.design;
        let columns = 0..design.recipe.columns.len();
        let singles = columns.clone().flat_map(|column| sides.of_column(column));
        let intervals = columns.clone().flat_map(|column| sides.intervals(column));
        let ranks = columns
            .filter_map(|column| shifts::of_column(sides, column).zip(most_changed(sides, column)));
        let residuals =
            (0..design.recipe.residuals.len()).flat_map(|index| sides.of_residual(index));
        let mut pairs = Vec::new();
        let mut triples = Vec::new();
        for (component, term) in design.terms.all.iter().enumerate().skip(design.planes()) {
            sides.of_term(component, if term[0] == 0 { &mut pairs } else { &mut triples });
        }
        let families = [
            Family::of_counts(THRESHOLDS, singles.collect()),
            Family::of_counts(INTERVALS, intervals.collect()),
            Family::of_tests(RANKS, ranks.collect()),
            Family::of_counts(RESIDUALS, residuals.collect()),
            Family::of_counts(PAIRS, pairs),
            Family::of_counts(TRIPLES, triples),
        ];
        let blocks = design.terms.blocks.iter().map(|block| Shifts::new(sides, block));
        Self { sides, families, blocks: blocks.filter(|block| block.columns.len() > 1).collect() }
    }

    /// The p-value of all tests together, and the findings at a `level`.
    pub(super) fn findings(&self, level: f64) -> (f64, Vec<Finding>) {
        let used = self.families.iter().filter(|family| family.size > 0);
        let total = used.map(|family| family.share).sum::<f64>()
            + SPREAD * f64::from(!self.blocks.is_empty());
        let mut least = 1.0;
        let mut best: BTreeMap<Subject, (f64, Event)> = BTreeMap::new();
        for family in &self.families {
            for &(p_value, event) in &family.tests {
                let p_value = p_value * family.size as f64 * total / family.share;
                least = p_value.min(least);
                if p_value < level {
                    // A subject gets its least p-value, and is shown by its most telling event.
                    // Those may come from two tests, both of which are significant.
                    let kept =
                        best.entry(self.subject(event.condition)).or_insert((p_value, event));
                    kept.0 = kept.0.min(p_value);
                    if self.merit(&event) > self.merit(&kept.1) {
                        kept.1 = event;
                    }
                }
            }
        }
        let mut findings = Vec::new();
        let mut reported: BTreeMap<Vec<usize>, f64> = BTreeMap::new();
        let mut best: Vec<(f64, Event)> = best.into_values().collect();
        // A broken column disturbs every residual that it is part of, and most significantly the
        // one that predicts it. So the most significant residuals are reported first.
        let is_residual =
            |test: &(f64, Event)| matches!(test.1.condition, Condition::Residual { .. });
        for residuals in best.chunk_by_mut(|a, b| is_residual(a) && is_residual(b)) {
            residuals.sort_by(|a, b| {
                a.0.total_cmp(&b.0).then(b.1.counts.z().total_cmp(&a.1.counts.z()))
            });
        }
        let mut broken: BTreeMap<usize, f64> = BTreeMap::new();
        for (p_value, event) in best {
            let mut columns = wording::columns(self.sides, event.condition);
            let is_explained = match event.condition {
                Condition::Joint { term, .. } => {
                    has_subset(&reported, &columns)
                        && self.sides.interaction(term) < LEAST_INTERACTION
                }
                Condition::Residual { index, .. } => {
                    let parts = &self.sides.design.recipe.residuals[index].parts;
                    let earlier = parts
                        .iter()
                        .flat_map(|(column, _)| [reported.get(&[*column][..]), broken.get(column)]);
                    earlier.flatten().any(|effect| event.counts.effect() < LEAST_GAIN * effect)
                }
                _ => false,
            };
            if !is_explained {
                findings.push(self.finding(&event, &columns, "", p_value));
                broken.extend(
                    is_residual(&(p_value, event)).then(|| (columns[0], event.counts.effect())),
                );
                columns.sort_unstable();
                let effect = reported.entry(columns).or_default();
                *effect = effect.max(event.counts.effect());
            }
        }
        let factor = self.blocks.len() as f64 * total / SPREAD;
        for block in &self.blocks {
            let whole = block.p_value(|_| true).map_or(1.0, |p_value| factor * p_value);
            least = whole.min(least);
            let is_unreported = |column: usize| !reported.contains_key(&[column][..]);
            let rest =
                block.p_value(is_unreported).map_or(1.0, |p_value| whole.max(factor * p_value));
            findings
                .extend((rest < level).then(|| self.spread(block, is_unreported, rest)).flatten());
        }
        (least, findings)
    }

    /// A lower confidence bound on the effect, which prefers the sharper of two conditions that
    /// changed alike.
    fn merit(&self, event: &Event) -> f64 {
        let lower_bound =
            event.counts.effect() - MERIT_STANDARD_ERRORS * event.counts.standard_error();
        let Condition::Joint { term, pattern } = event.condition else { return lower_bound };
        let denies_label = |place: usize| {
            let column = self.sides.design.owner(term[place]).0;
            pattern >> place & 1 == 0
                && self.sides.design.recipe.columns[column].numbers().is_none()
        };
        let is_denial = (0..3).filter(|&place| term[place] > 0).any(denies_label);
        if is_denial { lower_bound.min(DENIAL_WORTH * lower_bound) } else { lower_bound }
    }

    fn subject(&self, condition: Condition) -> Subject {
        let mut columns = wording::columns(self.sides, condition);
        columns.sort_unstable();
        match condition {
            Condition::Single { column, plane, .. } => {
                let is_inner = self.sides.design.recipe.columns[column].inner().contains(&plane);
                Subject::Column(column, (!is_inner).then_some(plane))
            }
            Condition::Interval { column, .. } => Subject::Column(column, None),
            Condition::Residual { index, .. } => Subject::Residual(index),
            Condition::Joint { term: [0, ..], .. } => Subject::Pair(columns),
            Condition::Joint { .. } => Subject::Triple(columns),
        }
    }

    /// The finding for a shift of many columns, which describes the column that moved most.
    fn spread(
        &self,
        block: &Shifts,
        is_included: impl Fn(usize) -> bool,
        p_value: f64,
    ) -> Option<Finding> {
        let mut shifts: Vec<_> =
            block.columns.iter().filter(|(column, _)| is_included(*column)).collect();
        shifts.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let columns: Vec<usize> = shifts.iter().take(NAMED).map(|(column, _)| *column).collect();
        let event = most_changed(self.sides, columns[0])?;
        Some(self.finding(&event, &columns, ", in a shift of several columns", p_value))
    }

    fn finding(&self, event: &Event, columns: &[usize], remark: &str, p_value: f64) -> Finding {
        let name = |&column: &usize| self.sides.design.recipe.columns[column].name.clone();
        let [before, now] = event.counts.shares();
        let condition = wording::describe(self.sides, event.condition) + remark;
        Finding { columns: columns.iter().map(name).collect(), condition, before, now, p_value }
    }
}

/// Whether a finding was already `reported` about a subset of these columns.
fn has_subset(reported: &BTreeMap<Vec<usize>, f64>, columns: &[usize]) -> bool {
    (1..1usize << columns.len()).any(|mask| {
        let places = (0..columns.len()).filter(|place| mask >> place & 1 == 1);
        reported.contains_key(&places.map(|place| columns[place]).collect::<Vec<_>>())
    })
}

/// The threshold of a column whose share changed most.
fn most_changed(sides: &Sides, column: usize) -> Option<Event> {
    sides
        .of_column(column)
        .skip(PRESENT + 1)
        .max_by(|a, b| a.counts.effect().total_cmp(&b.counts.effect()))
}
