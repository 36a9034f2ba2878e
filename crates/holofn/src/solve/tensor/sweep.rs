//! Solves one time slab after another, and raises the resolution until it resolves the solution.
//!
//! The last Chebyshev coefficients, or *tail*, estimate the truncation error along each variable.
//! Least squares always gives an answer, so a singular or inconsistent problem is recognized by a
//! small singular value or a residual that persists as the resolution rises.

use super::resolution::{Resolution, tails};
use super::slab::{self, Factorizations, Slab, Solved};
use super::symbol::{Symbol, time_of};
use crate::error::Result;
use crate::numeric::{larger, largest_magnitude, volume};
use crate::solve::newton::{self, Effort};
use crate::solve::series::{Partition, Series, halved};
use crate::solve::statement::Statement;
use crate::solve::verify::{Attempt, Collocation, Estimate, Noise};
use crate::solve::{guess, refusal};

/// The tails may be this share of the tolerance, which leaves room for the verifier's margin.
const TAIL_SHARE: f64 = 0.05;
/// A tail below this share of the worst variable's may be caused by that one, and is left alone.
const CROSSTALK: f64 = 0.1;
/// The tails allowed in the response to a generic forcing, in one variable and in several, where
/// corners keep it rough. They apply below `SMALL_RESOLUTION` coefficients.
const RESPONSE_TAILS: [f64; 2] = [1e-5, 1e-3];
const SMALL_RESOLUTION: [usize; 2] = [300, 900];
/// A mode may grow by this exponent in one slab, where least squares still follows it.
const MAX_GROWTH: f64 = 3.0;
/// An unknown that has fallen to this share of its largest value has lost digits that growth needs.
const FADED: f64 = 1e-2;
/// An unknown below this share of the largest is mostly the rounding of that.
const FLOOR_SHARE: f64 = 1e-6;
/// For `FLOOR_SHARE`, data count as varying by at least this share of their mean.
const LEVEL_SHARE: f64 = 1e-2;
/// A slab of this share of the domain that still fails marks a place that cannot be passed.
const SHORTEST_SLAB: f64 = 1e-7;
/// A failure on the shortest slab is called a blow-up if the solution has grown by this factor.
const BLOWN_UP: f64 = 1e2;
/// The slabs on which Newton's method may fail, each of which is then halved.
const FAILED_SLABS: usize = 64;
/// A sign of failure must hold at this many resolutions in a row, since one may be chance.
const REPEATS: usize = 3;
/// The residual has stalled if a higher resolution leaves `STALLED_SHARE` of it, and it is above
/// `STALLED_FLOOR` times the tolerance. That is the sign of contradictory conditions.
const STALLED_SHARE: f64 = 0.9;
const STALLED_FLOOR: f64 = 0.03;
/// A singular problem with a relative residual above this has no solution, instead of many.
const INCONSISTENT_RESIDUAL: f64 = 1e-3;
/// Two resolutions are compared only if the norm of the pseudoinverse grew by less than this. More
/// growth means that a nearly resonant mode is not resolved yet.
const SETTLED_GAIN: f64 = 4.0;
/// Conditions may differ in a corner by this many tolerances, since a solution can split the gap.
const CORNER_GAP: f64 = 2.0;

pub(in crate::solve) struct TensorCollocation<'a> {
    statement: &'a Statement,
    tolerance: f64,
    resolution: Resolution<'a>,
    /// Whether each slab's error is relative to its own final values, as growth after a decay
    /// needs.
    follows_decay: bool,
    /// The last solution of the first slab, from which Newton's method starts again.
    first: Option<Series>,
    /// The last whole solution, its largest residual, and the gain of its first slab.
    previous: Option<(Series, f64, f64)>,
    factorizations: Factorizations,
    /// How often the first slab was rank deficient, Newton's method failed, or the residual
    /// stalled.
    deficiencies: usize,
    failures: usize,
    stalls: usize,
}

impl<'a> TensorCollocation<'a> {
    pub fn new(statement: &'a Statement, tolerance: f64) -> Self {
        let time = time_of(statement).filter(|time| time.1 > 0.0).map(|time| time.0);
        Self {
            statement,
            tolerance,
            resolution: Resolution::new(statement, time),
            follows_decay: false,
            first: None,
            previous: None,
            factorizations: Factorizations::default(),
            deficiencies: 0,
            failures: 0,
            stalls: 0,
        }
    }

    /// Guesses for Newton's method. A later slab holds the end of the one `before` constant in
    /// time.
    fn guesses(
        &self,
        parts: &[Partition],
        before: Option<(usize, &Solved)>,
    ) -> Result<Vec<Series>> {
        let Some((time, before)) = before else {
            let first = self.first.iter().filter(|_| !self.statement.is_linear());
            let first = first.map(|first| first.resampled(parts.to_vec()));
            return Ok(first.chain(guess::candidates(self.statement, parts)?).collect());
        };
        let held = |unknown: usize, grids: &[Vec<f64>]| {
            let mut grids = grids.to_vec();
            grids[time].fill(parts[time].edges[0]);
            before.series.values(unknown, &grids)
        };
        Ok(vec![Series::interpolate(parts.to_vec(), self.statement.laws.len(), held)])
    }

    /// Solves the next slab. Also returns the tails of its response, relative to those allowed.
    fn next(
        &mut self,
        slabs: &[Solved],
        noise: &mut Noise,
    ) -> Result<Option<(Solved, Vec<Vec<f64>>)>> {
        let partitions = self.resolution.of_slab(slabs.len());
        let before = self.resolution.time.zip(slabs.last());
        let slab = Slab::new(self.statement, &partitions, before, &self.factorizations);
        let effort = self.resolution.time.map_or(Effort::HIGH, |_| Effort::LOW);
        let mut guesses = self.guesses(&partitions, before)?.into_iter();
        let found = guesses.find_map(|guess| newton::solve(&slab, guess.coefficients, effort));
        let Some((coefficients, jacobian)) = found else { return Ok(None) };
        let solved = slab.finish(&jacobian, &coefficients, noise);
        if before.is_none() {
            // At a high resolution, deficiency is seldom chance and costly to confirm: it counts
            // twice.
            let weight = if self.is_small() { 1 } else { 2 };
            self.deficiencies =
                if solved.is_rank_deficient { self.deficiencies + weight } else { 0 };
            self.first = Some(solved.series.clone());
        }
        if self.deficiencies >= REPEATS {
            let is_inconsistent =
                self.statement.data.is_none() && solved.residual > INCONSISTENT_RESIDUAL;
            return Err(refusal::singular(self.statement, is_inconsistent));
        }
        let of_response = self.allowed_response().map(|allowed| {
            let response = slab.response(&jacobian, &solved.series);
            let bounds: Vec<f64> = response.sizes().iter().map(|size| allowed * size).collect();
            tails(&response, &bounds)
        });
        Ok(Some((solved, of_response.unwrap_or_default())))
    }

    fn is_small(&self) -> bool {
        let has_several = self.statement.variables.len() > 1;
        self.resolution.coefficients() < SMALL_RESOLUTION[usize::from(has_several)]
    }

    /// The tails allowed in the response to a generic forcing, or `None` if that is not checked:
    /// spare conditions would contradict the forcing, and in time the symbol shows the growth.
    fn allowed_response(&self) -> Option<f64> {
        let statement = self.statement;
        let is_line = statement.variables.len() == 1;
        let has_spare = is_line && statement.conditions.len() > statement.order(0);
        (self.resolution.time.is_none() && statement.data.is_none() && !has_spare).then_some(())?;
        match self.is_small() {
            true => Some(RESPONSE_TAILS[usize::from(!is_line)]),
            false => (is_line && !statement.is_local()).then_some(RESPONSE_TAILS[1]),
        }
    }

    /// The tails that a slab may have, given each unknown's `largest` value so far. More terms
    /// cannot take them below the rounding.
    fn allowed_tails(&self, Solved { series, rounding, .. }: &Solved, largest: &[f64]) -> Vec<f64> {
        let mut scales = largest.to_vec();
        if let Some(time) = self.resolution.time.filter(|_| self.follows_decay) {
            let mut grids = series.dense_grids();
            grids[time] = vec![series.partitions[time].edges[1]];
            for (unknown, size) in series.sizes().into_iter().enumerate() {
                let at_end = largest_magnitude(&series.values(unknown, &grids));
                scales[unknown] = at_end.max(FLOOR_SHARE * size);
            }
        }
        let allowed = |scale: &f64| TAIL_SHARE * self.tolerance * scale.max(self.floor(&scales));
        larger(&scales.iter().map(allowed).collect::<Vec<_>>(), rounding)
    }

    fn floor(&self, sizes: &[f64]) -> f64 {
        FLOOR_SHARE * largest_magnitude(sizes).max(LEVEL_SHARE * self.statement.level().abs())
    }

    /// The solution on all slabs, or `None` if the terms have changed and it must start again.
    fn sweep(&mut self) -> Result<Option<Vec<Solved>>> {
        let statement = self.statement;
        let time = self.resolution.time;
        let mut slabs: Vec<Solved> = Vec::new();
        let mut largest = Vec::new();
        let mut noise = Noise::new();
        // The exponent of the growth since the solution faded, once it has.
        let mut regrowth: Option<f64> = None;
        while slabs.len() < time.map_or(1, |time| self.resolution.partitions[time].pieces()) {
            self.resolution.check_room(self.factorizations.work.get(), self.tolerance)?;
            let Some((slab, of_response)) = self.next(&slabs, &mut noise)? else {
                self.after_a_failure(&slabs)?;
                continue;
            };
            let sizes = slab.series.minus(statement.level()).sizes();
            let so_far = larger(&sizes, &largest);
            let mut excess = tails(&slab.series, &self.allowed_tails(&slab, &so_far));
            let mut growth = 0.0;
            if let Some(symbol) = Symbol::new(statement, &slab.series) {
                if slabs.is_empty() {
                    symbol
                        .check_corners(CORNER_GAP * self.tolerance * largest_magnitude(&sizes))?;
                }
                // The coefficients of a nonlinear equation mean little until its solution is
                // resolved.
                if statement.is_linear() || largest_magnitude(&excess.concat()) <= 1.0 {
                    symbol.check_sides()?;
                    let length = time.map_or(0.0, |time| slab.series.partitions[time].length(0));
                    growth = symbol.growth_rate()? * length;
                    // The equation's own waves may resonate, though the solution hardly shows them.
                    let lacks = |axis| self.resolution.resolve_wave(axis, symbol.wavenumber(axis));
                    if (0..excess.len()).map(lacks).fold(false, |any, lacks| any | lacks) {
                        return Ok(None);
                    }
                }
            }
            for (along, more) in excess.iter_mut().zip(of_response) {
                *along = larger(along, &more);
            }
            let bound = (CROSSTALK * largest_magnitude(&excess.concat())).max(1.0);
            let mut rough: Vec<usize> = (0..excess.len()).collect();
            rough.retain(|&axis| largest_magnitude(&excess[axis]) > bound);
            if let Some(time) = time.filter(|&time| growth > MAX_GROWTH || rough == [time]) {
                self.shorten(&slabs, time)?;
                continue;
            }
            for &axis in rough.iter().filter(|&&axis| time != Some(axis)) {
                self.resolution.raise(axis, |piece| excess[axis][piece] > 1.0);
            }
            let has_faded = sizes.iter().zip(&so_far).any(|(size, most)| *size < FADED * most);
            regrowth = regrowth.or(has_faded.then_some(0.0)).map(|sum| sum + growth);
            let must_follow = regrowth > Some(MAX_GROWTH) && !self.follows_decay;
            self.follows_decay |= must_follow;
            if must_follow || !rough.is_empty() {
                return Ok(None);
            }
            largest = so_far;
            slabs.push(slab);
        }
        Ok(Some(slabs))
    }

    fn after_a_failure(&mut self, slabs: &[Solved]) -> Result<()> {
        self.failures += 1;
        match self.resolution.time {
            Some(time) if self.failures < FAILED_SLABS => return self.shorten(slabs, time),
            None if self.failures < REPEATS => self.resolution.raise_all(),
            _ => return Err(refusal::newton_fails(self.statement)),
        }
        Ok(())
    }

    /// Halves the slab that comes after these.
    fn shorten(&mut self, slabs: &[Solved], time: usize) -> Result<()> {
        let variable = &self.statement.variables[time];
        let along = &mut self.resolution.partitions[time];
        if along.length(slabs.len()) > SHORTEST_SLAB * variable.measure() {
            along.edges = halved(&along.edges, |slab| slab == slabs.len());
            return Ok(());
        }
        let size = |slab: &Solved| largest_magnitude(&slab.series.sizes());
        let place = format!("{} = {:.4}", variable.name, along.edges[slabs.len()]);
        Err(match slabs {
            [first, .., last] if size(last) > BLOWN_UP * size(first) => {
                refusal::blow_up(format!("it goes to infinity near {place}"))
            }
            _ => refusal::cannot_continue(place),
        })
    }

    fn joined(&self, slabs: &[Solved]) -> Series {
        let first = &slabs[0].series;
        let block = volume(first.shape().into_iter().skip(self.resolution.time.unwrap_or(0)));
        let mut coefficients = Vec::new();
        for at in (0..first.coefficients.len()).step_by(block) {
            coefficients
                .extend(slabs.iter().flat_map(|slab| &slab.series.coefficients[at..][..block]));
        }
        Series { partitions: self.resolution.partitions.clone(), coefficients }
    }
}

impl Collocation for TensorCollocation<'_> {
    fn name(&self) -> &'static str {
        match self.statement.laws.iter().any(|law| law.has_integral()) {
            true => "Chebyshev collocation by least squares, with Nyström quadrature",
            false => "Chebyshev collocation by least squares",
        }
    }

    /// Solves at rising resolutions until the last solution but one can serve as the reference.
    fn attempt(&mut self) -> Result<Attempt> {
        loop {
            let Some(slabs) = self.sweep()? else { continue };
            let solution = self.joined(&slabs);
            let residual = slabs.iter().map(|slab| slab.residual).fold(0.0, f64::max);
            let gain = if self.resolution.time.is_some() { 1.0 } else { slabs[0].gain };
            let previous = self.previous.replace((solution.clone(), residual, gain));
            let least =
                previous.as_ref().map_or(f64::INFINITY, |&(_, last, _)| STALLED_SHARE * last);
            let is_stalled = residual > least.max(STALLED_FLOOR * self.tolerance);
            self.stalls =
                if is_stalled && self.statement.data.is_none() { self.stalls + 1 } else { 0 };
            if self.stalls >= REPEATS {
                return Err(refusal::contradictory());
            }
            let previous = previous.filter(|&(_, _, last)| gain <= SETTLED_GAIN * last);
            let is_regular = self.deficiencies + self.stalls == 0;
            let Some((reference, ..)) = previous.filter(|_| is_regular) else {
                self.resolution.raise_all();
                continue;
            };
            let floor = self.floor(&solution.minus(self.statement.level()).sizes());
            return Ok(Attempt {
                reference_nodes: slab::nodes(&reference.partitions),
                reference: Some(reference),
                floors: vec![floor; solution.unknowns()],
                rounding: slabs.iter().fold(Vec::new(), |most, slab| larger(&slab.rounding, &most)),
                origin: None,
                points: volume(slab::nodes(&solution.partitions).iter().map(Vec::len)),
                solution,
            });
        }
    }

    fn refine(&mut self, attempt: &Attempt, estimate: &Estimate) -> Result<()> {
        match (&attempt.solution.partitions[..], &estimate.unseen[..]) {
            _ if estimate.is_too_sensitive => return Err(estimate.refusal(self.tolerance)),
            ([only], unseen @ [_, ..]) => {
                self.resolution.raise(0, |piece| unseen.iter().any(|&x| only.piece_of(x) == piece));
                self.previous = None;
            }
            _ => self.resolution.raise_all(),
        }
        Ok(())
    }
}
