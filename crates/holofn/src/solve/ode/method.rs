//! The driver for ODEs. It picks the conditions, chooses whether to march, and tightens on failure.

use super::boundary;
use super::initial::Start;
use super::march::{Accuracy, march};
use super::piece::Ode;
use crate::error::{Cause, Error, Result};
use crate::formula::Slot;
use crate::recipe::Grading;
use crate::solve::series::Series;
use crate::solve::statement::{Form, Statement};
use crate::solve::verify::{Attempt, Collocation, Estimate};
use crate::solve::{guess, refusal};

/// The local tolerance starts at this share of the tolerance, and shrinks by it at each retry.
const TIGHTENING: f64 = 1e-3;
/// The local tolerance stops here, at a few ε, since anything smaller is rounding.
const LEAST_LOCAL_TOLERANCE: f64 = 1e-15;
/// A decay is first resolved only down to this share, which saves pieces. A retry resolves it all.
const FIRST_CUTOFF: f64 = 1e-6;
/// With more conditions than are needed, this many other subsets are tried if one is singular.
const CHOICES: usize = 8;
/// The offsets of new edges from a missed feature, in `PARTS_OF_PIECE` parts of its piece.
const AROUND_A_FEATURE: [f64; 4] = [-4.0, -1.0, 1.0, 4.0];
const PARTS_OF_PIECE: f64 = 16.0;

pub(in crate::solve) struct OdeCollocation<'a> {
    marching: Ode<'a>,
    global: Ode<'a>,
    accuracy: Accuracy,
    /// The breaks, and edges around features that were missed.
    edges: Vec<f64>,
    guesses: Vec<Series>,
    /// The conditions that are imposed. Any others must agree with the solution.
    chosen: Vec<usize>,
    has_marched: bool,
}

impl<'a> OdeCollocation<'a> {
    /// It is `None` unless the laws give the highest derivatives from the lower ones, at each point
    /// by itself, and there are as many conditions as that takes.
    pub fn new(statement: &'a Statement, tolerance: f64) -> Result<Option<Self>> {
        let is_plain = statement.variables.len() == 1
            && statement.is_local()
            && statement.data.is_none()
            && statement.conditions.iter().all(|form| form.pinned[0].is_some());
        let Some(leading) = is_plain.then(|| leading_laws(statement)).flatten() else {
            return Ok(None);
        };
        let marching = Ode::new(statement, leading.clone(), true);
        let edges = statement.edges[0].clone();
        let guesses = guess::candidates(statement, &[marching.partition(&edges)])?;
        // At a singular point, regularity can stand in for a condition. `tensor/` handles that.
        let may_be_singular = statement.is_linear() && statement.has_varying_coefficients;
        let are_too_few = statement.conditions.len() < statement.order(0);
        let ends = [edges[0], edges[edges.len() - 1]];
        let at_an_end = |form: &Form| form.pinned[0].is_some_and(|at| ends.contains(&at));
        let are_at_singular_ends = || {
            ends.iter().all(|&end| statement.is_singular_at(&guesses[0], end))
                && statement.conditions.iter().all(at_an_end)
        };
        if may_be_singular && (are_too_few || are_at_singular_ends()) {
            return Ok(None);
        } else if are_too_few {
            return Err(refusal::too_few(statement));
        }
        let local_tolerance = (TIGHTENING * tolerance).max(LEAST_LOCAL_TOLERANCE);
        Ok(Some(Self {
            marching,
            global: Ode::new(statement, leading, false),
            accuracy: Accuracy { tolerance, local_tolerance, cutoff: FIRST_CUTOFF },
            edges,
            guesses,
            chosen: (0..statement.order(0)).collect(),
            has_marched: false,
        }))
    }

    fn with_the_chosen_conditions(&mut self) -> Result<Attempt> {
        let Self { marching, global, guesses, edges, accuracy, .. } = self;
        let statement = marching.statement;
        let conditions: Vec<&Form> =
            self.chosen.iter().map(|&at| &statement.conditions[at]).collect();
        let start = Start::find(marching, &conditions, guesses);
        self.has_marched = start.is_some();
        let Some(start) = start else {
            return boundary::solve(global, &conditions, guesses, edges, *accuracy);
        };
        let attempt = march(marching, &start, guesses, edges, *accuracy).or_else(|error| {
            // An error that was neglected in a decay may have grown, so retry at full accuracy.
            if accuracy.cutoff == 0.0 || !refusal::is_too_sensitive(&error) {
                return Err(error);
            }
            *accuracy =
                Accuracy { local_tolerance: LEAST_LOCAL_TOLERANCE, cutoff: 0.0, ..*accuracy };
            march(marching, &start, guesses, edges, *accuracy)
        })?;
        if start.is_singular && boundary::is_one_of_many(marching, &conditions, &attempt.solution) {
            return Err(refusal::too_few(statement));
        }
        Ok(attempt)
    }

    /// Moves on to the next combination of conditions, if there is one.
    fn next_combination(&mut self) -> bool {
        let spare = self.global.statement.conditions.len() - self.chosen.len();
        let Some(at) = (0..self.chosen.len()).rfind(|&at| self.chosen[at] < at + spare) else {
            return false;
        };
        let first = self.chosen[at] + 1;
        self.chosen[at..].iter_mut().zip(first..).for_each(|(chosen, next)| *chosen = next);
        true
    }

    /// Adds short pieces around a `place` that the pieces between the `used` edges have missed.
    fn refine_around(&mut self, used: &[f64], place: f64) {
        let after = used.partition_point(|&edge| edge <= place).clamp(1, used.len() - 1);
        let reach = (used[after] - used[after - 1]) / PARTS_OF_PIECE;
        for edge in AROUND_A_FEATURE.map(|step| place + step * reach) {
            let gap = (reach / 2.0).max(Grading::shortest(edge));
            let after = self.edges.partition_point(|&known| known < edge - gap);
            if after > 0 && self.edges.get(after).is_some_and(|&known| known > edge + gap) {
                self.edges.insert(after, edge);
            }
        }
    }
}

impl Collocation for OdeCollocation<'_> {
    fn name(&self) -> &'static str {
        match self.has_marched {
            true => "piecewise Chebyshev collocation, marching",
            false => "piecewise Chebyshev collocation, all pieces at once",
        }
    }

    fn attempt(&mut self) -> Result<Attempt> {
        let mut outcome = self.with_the_chosen_conditions();
        for _ in 0..CHOICES {
            let Err(Error::Unsolved { cause, .. }) = outcome else { break };
            let is_singular = matches!(cause, Cause::TooFewConditions | Cause::Contradictory);
            if !(is_singular && self.next_combination()) {
                break;
            }
            outcome = self.with_the_chosen_conditions();
        }
        outcome
    }

    fn refine(&mut self, attempt: &Attempt, estimate: &Estimate) -> Result<()> {
        let statement = self.global.statement;
        let Accuracy { tolerance, local_tolerance, cutoff } = self.accuracy;
        if !estimate.unseen.is_empty() {
            let used = &attempt.solution.partitions[0].edges;
            estimate.unseen.iter().for_each(|&place| self.refine_around(used, place));
            return Ok(());
        }
        if let Some(index) = estimate.unmet.filter(|_| estimate.is_accurate) {
            // A nonlinear boundary-value problem may have another solution that does meet it.
            let is_unique = statement.is_linear() || self.has_marched;
            let is_spare = !self.chosen.contains(&index);
            return Err(refusal::unmet(statement, index, is_unique && is_spare));
        }
        // A march can cure sensitivity by neglecting less, but a boundary-value solve cannot.
        let is_hopeless = estimate.is_too_sensitive && !self.has_marched;
        if is_hopeless || local_tolerance <= LEAST_LOCAL_TOLERANCE && cutoff == 0.0 {
            return Err(estimate.refusal(tolerance));
        }
        let tighter = if estimate.is_too_sensitive { 0.0 } else { TIGHTENING * local_tolerance };
        self.accuracy = Accuracy {
            tolerance,
            local_tolerance: tighter.max(LEAST_LOCAL_TOLERANCE),
            cutoff: 0.0,
        };
        Ok(())
    }
}

/// Assigns each unknown a law of its own that holds its highest derivative. This is a bipartite
/// matching by augmenting paths.
fn leading_laws(statement: &Statement) -> Option<Vec<usize>> {
    type Laws = [Option<usize>];
    fn assign(statement: &Statement, law: usize, seen: &mut [bool], laws: &mut Laws) -> bool {
        let is_free = |slot: &&Slot| {
            slot.orders == statement.orders[slot.unknown]
                && !std::mem::replace(&mut seen[slot.unknown], true)
                && laws[slot.unknown].is_none_or(|other| assign(statement, other, seen, laws))
        };
        let slot = statement.laws[law].slots.iter().find(is_free);
        slot.inspect(|slot| laws[slot.unknown] = Some(law)).is_some()
    }
    let count = statement.laws.len();
    let mut laws = vec![None; count];
    (0..count).for_each(|law| _ = assign(statement, law, &mut vec![false; count], &mut laws));
    laws.into_iter().collect()
}
