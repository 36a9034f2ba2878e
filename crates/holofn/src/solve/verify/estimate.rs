//! An a posteriori error estimate from two resolutions, by Runge's rule, with defect control. A
//! loop refines the solution until that estimate meets the tolerance.

use super::attempt::{Attempt, largest_difference};
use super::defect::DefectCheck;
use crate::error::{Error, Result};
use crate::solve::refusal;
use crate::solve::statement::{Statement, TINY};

/// The error is taken as this multiple of the change between two resolutions. Near a singularity it
/// falls like √h, and is then 1/(1 − 1/√2) = 3.4 times the change from halving h.
const SAFETY: f64 = 4.0;
/// A defect can be left alone if even its full growth takes only this share of the tolerance.
const NEGLIGIBLE_SHARE: f64 = 0.01;
/// Relative defects below this are the rounding of the series' derivatives.
const LEAST_DEFECT: f64 = 1e-13;
/// A condition may be this many tolerances off, since a spare one is often typed with few digits.
const CONDITION_SLACK: f64 = 10.0;
/// The series may use this share of the tolerance. The rest is for writing it as a vector.
const SOLUTION_SHARE: f64 = 0.9;
/// The most rounds of solving and refining.
const MAX_ATTEMPTS: usize = 32;

/// A way to solve an equation at ever finer resolutions.
pub(in crate::solve) trait Collocation {
    fn name(&self) -> &'static str;
    fn attempt(&mut self) -> Result<Attempt>;
    /// Prepares a better attempt, or says why there is none.
    fn refine(&mut self, attempt: &Attempt, estimate: &Estimate) -> Result<()>;
}

/// The estimated errors of an attempt, relative to each unknown's entry in `sizes`.
pub(in crate::solve) struct Estimate {
    pub truncation: f64,
    pub rounding: f64,
    /// The RMS relative defect of the laws.
    pub defect: f64,
    /// The places along the first variable of features that both resolutions have missed.
    pub unseen: Vec<f64>,
    /// The first condition that does not hold.
    pub unmet: Option<usize>,
    pub is_accurate: bool,
    /// Whether rounding alone misses the tolerance.
    pub is_too_sensitive: bool,
    /// Each unknown's largest distance from the statement's level, or its floor if that is larger.
    pub sizes: Vec<f64>,
}

impl Estimate {
    fn new(statement: &Statement, check: &DefectCheck, attempt: &Attempt, tolerance: f64) -> Self {
        let grids = attempt.solution.dense_grids();
        let mut truncation = 0f64;
        let mut rounding = 0f64;
        let mut sizes = Vec::new();
        for (unknown, floor) in attempt.floors.iter().enumerate() {
            let values = attempt.solution.values(unknown, &grids);
            let size = largest_difference(&values, &vec![statement.level(); values.len()]);
            let size = size.max(*floor).clamp(TINY, f64::MAX);
            let reference = attempt.reference.as_ref().map(|series| series.values(unknown, &grids));
            let change =
                reference.map_or(f64::INFINITY, |other| largest_difference(&values, &other));
            truncation = truncation.max(SAFETY * change / size);
            rounding = rounding.max(SAFETY * attempt.rounding[unknown] / size);
            sizes.push(size);
        }
        let growth = (rounding / (SAFETY * f64::EPSILON)).max(1.0);
        let negligible = (NEGLIGIBLE_SHARE * tolerance / growth).max(LEAST_DEFECT);
        let (defect, unseen) = check.of_laws(attempt, negligible);
        let conditions = check.of_conditions(attempt);
        // With several variables, the residual of a condition on values bounds the error from below.
        let of_values = conditions.iter().filter(|found| found.1 && statement.variables.len() > 1);
        truncation = of_values.fold(truncation, |most, found| most.max(found.0));
        let unmet = conditions.iter().position(|found| found.0 > CONDITION_SLACK * tolerance);
        let is_accurate = truncation + rounding <= SOLUTION_SHARE * tolerance;
        let is_too_sensitive = rounding > SOLUTION_SHARE * tolerance;
        Self { truncation, rounding, defect, unseen, unmet, is_accurate, is_too_sensitive, sizes }
    }

    pub fn error(&self) -> f64 {
        self.truncation + self.rounding
    }

    /// Why the tolerance was missed, when no resolution can mend that.
    pub fn refusal(&self, tolerance: f64) -> Error {
        let error = self.error().min(1.0);
        // Rounding that grows also sets two resolutions apart, by some multiple of its estimate.
        if self.rounding > NEGLIGIBLE_SHARE * tolerance.min(self.truncation) {
            let how_far =
                format!("to an error of {error:.0e}, above the tolerance {tolerance:.0e}");
            return refusal::magnifies_rounding(how_far);
        }
        refusal::out_of_reach(tolerance, format!("the error stays near {error:.0e}"))
    }
}

/// The first attempt of a `method` that is within the `tolerance` of the true solution.
pub(in crate::solve) fn solve_verified(
    statement: &Statement,
    method: &mut dyn Collocation,
    tolerance: f64,
) -> Result<(Attempt, Estimate)> {
    let check = DefectCheck::new(statement);
    for _ in 0..MAX_ATTEMPTS {
        let attempt = method.attempt()?;
        let estimate = Estimate::new(statement, &check, &attempt, tolerance);
        if estimate.is_accurate && estimate.unseen.is_empty() && estimate.unmet.is_none() {
            return Ok((attempt, estimate));
        }
        method.refine(&attempt, &estimate)?;
    }
    let why = "the equation does not hold between the points, however they are refined";
    Err(refusal::out_of_reach(tolerance, why))
}
