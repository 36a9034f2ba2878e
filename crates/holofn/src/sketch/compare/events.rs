//! The things whose counts are tested: conditions on one, two or three columns, and on residuals.

use std::borrow::Cow;

use super::tails::Counts;
use crate::sketch::column::{Cut, NOT_BELOW, PRESENT, UNSEEN};
use crate::sketch::design::Design;
use crate::sketch::residual::TAILS;
use crate::sketch::terms::Term;

/// How many thresholds of a column are ends of its intervals.
const INTERVAL_ENDS: usize = 10;

/// The counts of both sketches. Side 0 is the earlier sketch, and side 1 the later.
pub(super) struct Sides<'a> {
    pub(super) design: &'a Design,
    pub(super) counts: [Cow<'a, [u64]>; 2],
    pub(super) rows: [f64; 2],
}

/// What holds for a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Condition {
    /// A plane of a column is set, or is clear though the cell is present. A clear `PRESENT` plane
    /// means that the cell is missing.
    Single { column: usize, plane: usize, is_set: bool },
    /// A number has passed the threshold of one plane, and not that of a later one.
    Interval { column: usize, planes: [usize; 2] },
    /// Bit i of `pattern` says whether plane i of the term is set.
    Joint { term: Term, pattern: usize },
    /// A residual is in its lower tail, its upper tail or either.
    Residual { index: usize, is_low: bool, is_high: bool },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    pub(super) condition: Condition,
    pub(super) counts: Counts,
    /// The counts that are tested. They usually equal `counts`, which are the ones reported.
    pub(super) tested: Counts,
}

impl Event {
    fn new(condition: Condition, counts: Counts) -> Self {
        Self { condition, counts, tested: counts }
    }
}

impl Sides<'_> {
    /// The rows that have a component set.
    pub(super) fn at(&self, component: usize) -> [f64; 2] {
        [0, 1].map(|side| self.counts[side][component] as f64)
    }

    fn of(&self, hits: [f64; 2]) -> Counts {
        Counts { hits, rows: self.rows }
    }

    fn less(&self, whole: [f64; 2], part: [f64; 2]) -> Counts {
        self.of([whole[0] - part[0], whole[1] - part[1]])
    }

    /// One event for each plane of a column. For a threshold, the event is the rarer of being above
    /// it and not being above it.
    pub(super) fn of_column(&self, column: usize) -> impl Iterator<Item = Event> {
        let recipe = &self.design.recipe.columns[column];
        let start = self.design.starts[column];
        (0..recipe.planes()).map(move |plane| {
            let set = self.of(self.at(start + plane));
            let whole = if plane == PRESENT { self.rows } else { self.at(start + PRESENT) };
            let clear = self.less(whole, set.hits);
            let is_set = match recipe.cut {
                _ if plane == PRESENT => false,
                Cut::Numbers(_) if plane == NOT_BELOW => false,
                Cut::Numbers(_) => plane + 1 == recipe.planes() || set.pooled() <= clear.pooled(),
                Cut::Labels(_) => true,
            };
            let mut event = Event::new(
                Condition::Single { column, plane, is_set },
                if is_set { set } else { clear },
            );
            if let (Cut::Labels(labels), UNSEEN) = (&recipe.cut, plane) {
                event.tested = self.allowing_for_sample(set, labels.singletons.unwrap_or(0));
            }
            event
        })
    }

    /// The intervals between a few of a column's thresholds, which show a peak that has grown.
    pub(super) fn intervals(&self, column: usize) -> impl Iterator<Item = Event> {
        let recipe = &self.design.recipe.columns[column];
        let start = self.design.starts[column];
        let step = recipe.inner().len().div_ceil(INTERVAL_ENDS).max(1);
        let ends =
            recipe.inner().skip(step / 2).step_by(step).filter(|_| recipe.numbers().is_some());
        ends.clone().flat_map(move |to| {
            ends.clone().take_while(move |&from| from < to).map(move |from| {
                let condition = Condition::Interval { column, planes: [from, to] };
                Event::new(condition, self.less(self.at(start + from), self.at(start + to)))
            })
        })
    }

    /// Corrects the counts of unseen labels in case one side holds the design's sample. The sample
    /// has no unseen label, while other rows have about as many as it has singletons (Good–Turing).
    /// So the side with the lower share is credited with those, up to the other side's share.
    fn allowing_for_sample(&self, mut counts: Counts, singletons: u64) -> Counts {
        let low = usize::from(counts.shares()[1] < counts.shares()[0]);
        let part = (self.rows[low] / self.design.recipe.sample_rows as f64).min(1.0);
        let level = (counts.shares()[1 - low] * self.rows[low]).floor().max(counts.hits[low]);
        counts.hits[low] = (counts.hits[low] + (part * singletons as f64).ceil()).min(level);
        counts
    }

    /// Each tail of a residual, and both together.
    pub(super) fn of_residual(&self, index: usize) -> impl Iterator<Item = Event> {
        let start = self.design.starts[self.design.recipe.columns.len() + index];
        (0..TAILS.len())
            .flat_map(move |tail| {
                let low = self.less(self.at(start), self.at(start + 1 + tail)).hits;
                let high = self.at(start + 2 * TAILS.len() - tail);
                let both = [low[0] + high[0], low[1] + high[1]];
                // A row with a missing cell has no residual, and says nothing of the relation.
                let rows = self.at(start);
                [(low, true, false), (high, false, true), (both, true, true)].map(
                    |(hits, is_low, is_high)| {
                        Event::new(
                            Condition::Residual { index, is_low, is_high },
                            Counts { hits, rows },
                        )
                    },
                )
            })
            .filter(|event| !event.counts.rows.contains(&0.0))
    }

    /// The rows in each combination of a term's planes, by the Walsh–Hadamard transform of the
    /// counts of all its XORs. A pair's first plane is never set.
    pub(super) fn combinations(&self, term: Term, component: usize) -> [Counts; 8] {
        let [a, b, c] = term;
        let pair = |x: u32, y: u32| match x {
            0 => y as usize,
            _ => self.design.terms.pair(x, y),
        };
        let last_two = if a == 0 { component } else { pair(b, c) };
        let parities =
            [0, a as usize, b as usize, pair(a, b), c as usize, pair(a, c), last_two, component];
        let [before, now] = [0, 1].map(|side| {
            let mut sums = parities.map(|at| self.rows[side] - 2.0 * self.counts[side][at] as f64);
            for distance in [1, 2, 4] {
                for low in (0..8).filter(|low| low & distance == 0) {
                    let high = low + distance;
                    (sums[low], sums[high]) = (sums[low] + sums[high], sums[low] - sums[high]);
                }
            }
            sums.map(|sum| (sum / 8.0).clamp(0.0, self.rows[side]))
        });
        std::array::from_fn(|pattern| self.of([before[pattern], now[pattern]]))
    }

    /// Adds the events of a pair or triple: its two rarest combinations, and its XOR, which is
    /// reported as the combination that changed most clearly. The rarest are chosen from the pooled
    /// counts, so choosing them keeps the test exact.
    pub(super) fn of_term(&self, component: usize, out: &mut Vec<Event>) {
        let term = self.design.terms.all[component];
        let combinations = self.combinations(term, component);
        let event =
            |pattern: usize| Event::new(Condition::Joint { term, pattern }, combinations[pattern]);
        let mut pair = [0, 2, 4, 6];
        let mut triple = [0, 1, 2, 3, 4, 5, 6, 7];
        let patterns = if term[0] == 0 { &mut pair[..] } else { &mut triple[..] };
        let hits = |pattern: usize| combinations[pattern].hits[0] + combinations[pattern].hits[1];
        patterns.sort_unstable_by(|&a, &b| hits(a).total_cmp(&hits(b)).then(a.cmp(&b)));
        out.extend(patterns[..2].iter().map(|&pattern| event(pattern)));
        let z = combinations.map(Counts::z);
        let clearest = patterns.iter().copied().max_by(|&a, &b| z[a].total_cmp(&z[b])).unwrap_or(0);
        out.push(Event { tested: self.of(self.at(component)), ..event(clearest) });
    }

    /// By how many standard errors the odds ratio of a term's planes changed (Woolf's test). A
    /// change in the columns one by one leaves it as it is.
    pub(super) fn interaction(&self, term: Term) -> f64 {
        let combinations = self.combinations(term, self.design.terms.place(term));
        let mut change = 0.0;
        let mut variance = 0.0;
        for pattern in (0..8usize).filter(|pattern| term[0] != 0 || pattern % 2 == 0) {
            // Adding a half is the Haldane–Anscombe correction, which keeps empty cells finite.
            let [before, now] = combinations[pattern].hits.map(|count| count + 0.5);
            let sign = if pattern.count_ones() % 2 == 0 { 1.0 } else { -1.0 };
            change += sign * libm::log(now / before);
            variance += 1.0 / before + 1.0 / now;
        }
        change.abs() / f64::sqrt(variance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::sketch::Sketch;
    use crate::table::Table;

    #[test]
    fn combinations_match_a_count_of_the_rows() {
        let mut random = holofn_bits::Random::new(0);
        let columns: Vec<Vec<f64>> =
            (0..3).map(|_| (0..200).map(|_| random.uniform()).collect()).collect();
        let mut table = Table::new();
        for (name, values) in ["x", "y", "z"].into_iter().zip(&columns) {
            table = table.with_numbers(name, values.clone()).unwrap();
        }
        let mut sketch = Sketch::new(&table, Options::default().with_dim(1024)).unwrap();
        sketch.update(&table).unwrap();
        let design = &*sketch.design;
        let sides = Sides { design, counts: [sketch.counts(), sketch.counts()], rows: [200.0; 2] };
        let is_set = |plane: u32, row: usize| {
            let (column, plane) = design.owner(plane);
            let bounds = &design.recipe.columns[column].numbers().unwrap().bounds;
            columns[column][row] > bounds[plane - 1]
        };
        assert!(design.terms.all.iter().any(|term| term[0] != 0));
        for (component, &term) in design.terms.all.iter().enumerate().skip(design.planes()) {
            let mut expected = [0.0; 8];
            for row in 0..200 {
                let bits = term.map(|plane| usize::from(plane != 0 && is_set(plane, row)));
                expected[bits[0] + 2 * bits[1] + 4 * bits[2]] += 1.0;
            }
            let found = sides.combinations(term, component).map(|counts| counts.hits[0]);
            assert_eq!(found, expected, "{term:?}");
        }
    }
}
