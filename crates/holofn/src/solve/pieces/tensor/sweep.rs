//! Raises the terms of each variable, and shortens the slabs, until a solution is confirmed.

use super::slab::{Slab, Workshop};
use crate::error::{Cause, Error, Result, unsolved};
use crate::formula::Place;
use crate::numeric::{largest_magnitude, volume};
use crate::solve::pieces::check::{Check, Confirmed, Found};
use crate::solve::pieces::form::Form;
use crate::solve::pieces::guess;
use crate::solve::pieces::newton::{self, Patience};
use crate::solve::pieces::patchwork::{Cuts, Patchwork, halved, map_lines};
use crate::solve::pieces::statement::Statement;
use crate::solve::verdicts::{AMBIGUOUS, too_few};

/// A factorization of this many numbers takes a few seconds, and the whole work about twenty.
const MAX_NUMBERS: usize = 3200;
const MAX_WORK: f64 = 1.5e11;
const MAX_TERMS: usize = 400;
const MAX_SLABS: usize = 256;
/// Past this many terms in time, shorter slabs are cheaper.
const MAX_TIME_TERMS: usize = 18;

/// The variable whose conditions all lie at its start, if there is one.
fn time_of(statement: &Statement) -> Option<usize> {
    let arity = statement.variables.len();
    (0..arity).rfind(|&axis| {
        let lies_at = |form: &Form, at: Place| form.places(axis).iter().all(|&own| own == at);
        let start = Place::at(statement.variables[axis].start);
        let initial = statement.conditions.iter().filter(|own| lies_at(own, start)).count();
        let others = statement
            .laws
            .iter()
            .chain(&statement.conditions)
            .filter(|own| lies_at(own, Place::Own))
            .count();
        let is_whole = initial + others == statement.laws.len() + statement.conditions.len();
        arity > 1
            && is_whole
            && initial > 0
            && initial >= statement.orders.iter().map(|own| own[axis]).sum()
    })
}

/// The largest of the last terms along each variable, against the `sizes` of the unknowns.
fn roughness(patchwork: &Patchwork, sizes: &[f64]) -> Vec<f64> {
    let along = |(axis, cuts): (usize, &Cuts)| {
        let of_unknown = |(unknown, size): (usize, &f64)| {
            let tails = |line: &[f64]| {
                line.chunks(cuts.terms)
                    .map(|own| largest_magnitude(&own[cuts.terms - 2..]))
                    .collect()
            };
            largest_magnitude(&map_lines(
                patchwork.tensor(unknown),
                &mut patchwork.shape(),
                axis,
                tails,
            )) / size.max(1e-280)
        };
        sizes.iter().enumerate().map(of_unknown).fold(0.0, f64::max)
    };
    patchwork.cuts.iter().enumerate().map(along).collect()
}

struct Solver<'a> {
    statement: &'a Statement,
    time: Option<usize>,
    cuts: Vec<Cuts>,
    /// The roughness that is aimed at.
    aim: f64,
    /// The last solution of the first slab, from which Newton's method starts again.
    first: Option<Patchwork>,
    workshop: Workshop,
    /// How many first slabs in a row were ambiguous, and how many boxes had no solution.
    doubts: usize,
    failures: usize,
}

impl Solver<'_> {
    fn raise(&mut self, axis: usize, factor: f64) {
        let cuts = &mut self.cuts[axis];
        let terms = ((cuts.terms as f64 * factor) as usize).max(cuts.terms + 2);
        match self.time == Some(axis) && terms > MAX_TIME_TERMS {
            true => cuts.edges = halved(&cuts.edges, |_| true),
            false => cuts.terms = terms,
        }
    }

    fn has_room(&self) -> bool {
        let is_time = |axis: usize| self.time == Some(axis);
        let lens = self
            .cuts
            .iter()
            .enumerate()
            .map(|(axis, own)| if is_time(axis) { own.terms } else { own.len() });
        volume(lens) * self.statement.laws.len() <= MAX_NUMBERS
            && self.workshop.work.get() <= MAX_WORK
            && self.cuts.iter().all(|own| own.terms <= MAX_TERMS && own.pieces() <= MAX_SLABS)
    }

    /// The solution on one slab, and its points.
    fn slab(
        &mut self,
        cuts: Vec<Cuts>,
        before: Option<&Patchwork>,
    ) -> Result<Option<(Patchwork, usize)>> {
        let (statement, time) = (self.statement, self.time);
        let guesses = match (before.zip(time), &self.first) {
            (Some((before, time)), _) => {
                vec![Patchwork::through(cuts.clone(), before.unknowns(), |unknown, grids| {
                    let mut grids = grids.to_vec();
                    grids[time].fill(cuts[time].edges[0]);
                    before.on_grid(unknown, &Default::default(), &grids)
                })]
            }
            (None, Some(first)) if !statement.is_linear() => {
                [vec![first.recut(cuts.clone())], guess::candidates(statement, &cuts)?].concat()
            }
            (None, _) => guess::candidates(statement, &cuts)?,
        };
        let slab = Slab::new(statement, &cuts, time.zip(before), &self.workshop);
        let patience = if time.is_some() { Patience::LITTLE } else { Patience::MUCH };
        let Some((numbers, factors)) = guesses
            .into_iter()
            .find_map(|guess| newton::solve(&slab, guess.coefficients, patience))
        else {
            return Ok(None);
        };
        if before.is_none() {
            self.doubts = if slab.ambiguity(&factors) > AMBIGUOUS { self.doubts + 1 } else { 0 };
            self.first = Some(slab.patchwork(&numbers));
        }
        if self.doubts >= 3 {
            return Err(too_few());
        }
        Ok(Some((slab.patchwork(&numbers), slab.points())))
    }

    /// The solution on all slabs, or `None` if the cuts have changed and it must start again.
    fn sweep(&mut self) -> Result<Option<Found>> {
        let (mut slabs, mut points, mut sizes) =
            (Vec::<Patchwork>::new(), 0, vec![0f64; self.statement.laws.len()]);
        while slabs.len() < self.time.map_or(1, |time| self.cuts[time].pieces()) {
            if !self.has_room() {
                return Ok(None);
            }
            let mut cuts = self.cuts.clone();
            if let Some(time) = self.time {
                cuts[time].edges = cuts[time].edges[slabs.len()..][..2].to_vec();
            }
            let Some((slab, count)) = self.slab(cuts, slabs.last())? else {
                self.after_a_failure(&slabs)?;
                continue;
            };
            let mut own: Vec<f64> =
                slab.sizes().iter().zip(&sizes).map(|(a, b)| a.max(*b)).collect();
            let floor = 1e-6 * largest_magnitude(&own);
            own.iter_mut().for_each(|size| *size = size.max(floor));
            let roughness = roughness(&slab, &own);
            // One rough variable makes the others look a little rough too.
            let bound = self.aim.max(largest_magnitude(&roughness) / 10.0);
            let rough: Vec<usize> =
                (0..roughness.len()).filter(|&axis| roughness[axis] > bound).collect();
            match rough[..] {
                [] => {
                    (points, sizes) = (points + count, own);
                    slabs.push(slab);
                }
                [axis] if self.time == Some(axis) => self.shorten(&slabs, axis)?,
                _ => {
                    let time = self.time;
                    rough
                        .into_iter()
                        .filter(|&axis| time != Some(axis))
                        .for_each(|axis| self.raise(axis, 1.35));
                    return Ok(None);
                }
            }
        }
        let floors = vec![1e-6 * largest_magnitude(&sizes); sizes.len()];
        Ok(Some(Found {
            patchwork: self.joined(&slabs),
            error: f64::INFINITY,
            floors,
            origin: None,
            points,
        }))
    }

    fn after_a_failure(&mut self, slabs: &[Patchwork]) -> Result<()> {
        self.failures += 1;
        match self.time {
            Some(time) if self.failures < 64 => return self.shorten(slabs, time),
            None if self.failures < 3 => {
                (0..self.cuts.len()).for_each(|axis| self.raise(axis, 1.35))
            }
            _ => {
                let detail = "Newton's method does not converge, or the equation has no finite value. There may be no \
                              solution, as beyond a fold. If there is one, give a first guess near it";
                return Err(unsolved(Cause::NotConverged, detail));
            }
        }
        Ok(())
    }

    /// Halves the slab that comes after these.
    fn shorten(&mut self, slabs: &[Patchwork], time: usize) -> Result<()> {
        let (edges, variable) = (&mut self.cuts[time].edges, &self.statement.variables[time]);
        let start = edges[slabs.len()];
        if edges[slabs.len() + 1] - start > 1e-7 * variable.measure() {
            *edges = halved(edges, |slab| slab == slabs.len());
            return Ok(());
        }
        let size =
            |slab: Option<&Patchwork>| slab.map_or(0.0, |own| largest_magnitude(&own.sizes()));
        let place = format!("{} = {start:.4}", variable.name);
        Err(match size(slabs.last()) > 1e2 * size(slabs.first()) {
            true => unsolved(
                Cause::BlowUp,
                format!("the solution blows up near {place}; end the domain before that"),
            ),
            false => unsolved(
                Cause::NotConverged,
                format!(
                    "the solution cannot be continued past {place}: it is not smooth there, as when two conditions disagree in a corner"
                ),
            ),
        })
    }

    fn joined(&self, slabs: &[Patchwork]) -> Patchwork {
        let block = volume(slabs[0].shape().into_iter().skip(self.time.unwrap_or(0)));
        let blocks = (0..slabs[0].coefficients.len()).step_by(block);
        let coefficients = blocks.flat_map(|first| {
            slabs.iter().flat_map(move |slab| &slab.coefficients[first..][..block])
        });
        Patchwork { cuts: self.cuts.clone(), coefficients: coefficients.copied().collect() }
    }
}

pub(in crate::solve::pieces) fn solve(statement: &Statement, tolerance: f64) -> Result<Confirmed> {
    let (time, check) = (time_of(statement), Check::new(statement, tolerance));
    let cuts_of = |(axis, edges): (usize, &Vec<f64>)| {
        let order = statement.orders.iter().map(|own| own[axis]).max().unwrap_or(0);
        Cuts { edges: edges.clone(), terms: order + [12, 8, 5][statement.edges.len() - 1] }
    };
    let cuts = statement.edges.iter().enumerate().map(cuts_of).collect();
    let (workshop, aim) = (Workshop::default(), tolerance / 20.0);
    let mut solver =
        Solver { statement, time, cuts, aim, first: None, workshop, doubts: 0, failures: 0 };
    let (mut before, mut least): (Option<Patchwork>, _) = (None, f64::INFINITY);
    while solver.has_room() {
        let Some(mut found) = solver.sweep()? else { continue };
        if let Some(before) = &before {
            found.error = found.patchwork.distance(before, &found.floors);
            least = least.min(found.error);
            // Near a corner the error falls slowly, and is then a few times the change.
            if found.error <= tolerance / 3.0 && solver.doubts == 0 {
                let (residual, _) = check.of_laws(&found);
                let conditions =
                    statement.conditions.iter().map(|own| check.of_condition(own, &found));
                if residual <= check.bound && conditions.fold(0.0, f64::max) <= 10.0 * tolerance {
                    return Ok(Confirmed { found, residual });
                }
            }
        }
        before = Some(found.patchwork);
        (0..solver.cuts.len()).for_each(|axis| solver.raise(axis, 1.2));
    }
    Err(out_of_reach(&solver, tolerance, least))
}

fn out_of_reach(solver: &Solver, tolerance: f64, least: f64) -> Error {
    let along = solver
        .statement
        .variables
        .iter()
        .zip(&solver.cuts)
        .map(|(own, cuts)| format!("{} along {}", cuts.len(), own.name));
    let best = if least.is_finite() {
        format!(", and successive solutions differ by {least:.0e} at best")
    } else {
        String::new()
    };
    let detail = format!(
        "cannot reach the tolerance {tolerance:.0e}: it would take more terms than {}{best}. The solution may have detail that is \
         too fine or a singularity, or the conditions may contradict each other",
        along.collect::<Vec<_>>().join(" and ")
    );
    unsolved(Cause::NotConverged, detail)
}
