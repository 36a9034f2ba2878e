//! Finds where a known formula jumps, has a kink or is narrow, along one variable.
//!
//! Jumps and kinks come from operations such as `abs`, `min` and `<`. The branch that each takes is
//! sampled, and every change of branch is located by bisection. Narrow features are found by
//! adaptive Gauss–Legendre quadrature, as the places where it has to halve its panels.

use super::{AXES, Graph, Id, Node, Tape};
use crate::error::{Result, check_limit};
use crate::limits;
use crate::numeric::{GAUSS_8, on_panel};
use crate::recipe::Grading;

/// A formula is sampled at this many evenly spaced points. The number is prime, to avoid aliasing
/// with a periodic formula.
const SAMPLES: u32 = 4093;
/// At most this many known subexpressions of a formula are searched, since each is sampled densely.
const MAX_KNOWN_PARTS: usize = 16;
/// Every panel is halved this many times before its integral is trusted, which puts 8,192 nodes on
/// it.
const SEARCHED_DEPTH: usize = 10;
/// This many halvings toward zero integrate x^−0.6. A formula counts as singular if it needs more,
/// or needs panels narrower than floats can resolve.
const MAX_DEPTH: usize = 110;
/// A formula that needs more panels than this counts as noise, which no halving would resolve.
const MAX_PANELS: usize = 2048;
/// The relative tolerance on the change in a panel's integral when it is halved. The halves then
/// have about five more correct digits.
const SHARE_OF_PANEL: f64 = 1e-9;
/// A panel's integral may also change by this share of the whole integral.
const SHARE_OF_WHOLE: f64 = 1e-12;
/// A whole integral below this has lost digits to underflow.
const LEAST_WHOLE: f64 = 1e-280;
/// Near zero, jumps are told apart as if they lay this share of the domain from it, since their own
/// magnitude gives no scale there.
const MIN_SHARE_OF_SPAN: f64 = 1e-3;
/// Rounding may have moved a typed number by this relative amount.
const TYPED_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The line through a point along one `axis`, which may be that of the integration variable.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    pub through: [f64; AXES + 1],
    pub axis: usize,
}

impl Line {
    fn value(mut self, tape: &Tape, x: f64) -> f64 {
        self.through[self.axis] = x;
        tape.value(&self.through)
    }

    /// Adds the places where any of the `parts` jumps or has a kink to the ascending `edges`.
    pub fn add_jumps(self, graph: &mut Graph, parts: &[Id], edges: &mut Vec<f64>) -> Result<()> {
        let start = edges[0];
        let span = edges[edges.len() - 1] - start;
        let even = |index| start + span * f64::from(index) / f64::from(SAMPLES - 1);
        // Inner parts come first. So abs(t − 1) < 1e-9 is sampled at 1, and its two jumps are
        // found.
        for &id in parts {
            let Some(branch) = graph.branch(id) else { continue };
            holofn_kernels::parallel::checkpoint();
            let tape = Tape::new(graph, &[branch], &[]);
            let branch = |x: f64| (self.value(&tape, x) + 0.0).to_bits();
            let mut samples: Vec<f64> = (0..SAMPLES - 1).map(even).chain(edges.clone()).collect();
            samples.sort_by(f64::total_cmp);
            let mut from = (start, branch(start));
            for to in samples {
                while branch(to) != from.1 {
                    let place = first_change(from.0, to, |x| branch(x) != from.1);
                    let near = Grading::shortest(place.abs().max(MIN_SHARE_OF_SPAN * span));
                    let after = edges.partition_point(|&edge| edge < place - near);
                    if edges.get(after).is_some_and(|&edge| edge > place + near) {
                        edges.insert(after, round_to_typed(place));
                        check_limit("breaks in the equation", edges.len() - 2, limits::PIECES / 2)?;
                    }
                    let beyond = (place + near).min(to);
                    from = (beyond, branch(beyond));
                }
                from.0 = to;
            }
        }
        Ok(())
    }

    /// The edges that Gauss's rule needs between the given `edges` to integrate a formula, unless
    /// that is singular. Where it has no value, it counts as zero.
    pub fn panels(self, tape: &Tape, edges: &[f64]) -> Option<Vec<f64>> {
        let span = edges[edges.len() - 1] - edges[0];
        // The ramp keeps a formula that is odd about the middle of a panel from cancelling.
        let ramped = |x: f64| self.value(tape, x) * (1.0 + (x - edges[0]) / span);
        let formula = |x: f64| Some(ramped(x)).filter(|value| !value.is_nan()).unwrap_or(0.0);
        let mut search = Bisection { formula, whole: LEAST_WHOLE, cuts: Vec::new() };
        // The first pass measures the whole integral, so that the second does not refine negligible
        // tails.
        for _ in 0..2 {
            search.cuts.clear();
            for ends in edges.windows(2) {
                search.integral(ends[0], ends[1], 0)?;
            }
            if search.cuts.is_empty() {
                return Some(Vec::new());
            }
        }
        let mut all = [edges, &search.cuts].concat();
        all.sort_by(f64::total_cmp);
        search.cuts.extend(all.windows(2).map(|ends| ends[0].midpoint(ends[1])));
        Some(search.cuts)
    }
}

/// Adaptive quadrature that keeps only the cuts which change the integral.
struct Bisection<F> {
    formula: F,
    /// The largest integral of the formula's magnitude on a panel so far.
    whole: f64,
    cuts: Vec<f64>,
}

impl<F: Fn(f64) -> f64> Bisection<F> {
    /// The integrals of the formula and of its magnitude by one panel.
    fn rule(&self, start: f64, end: f64) -> (f64, f64) {
        let terms = on_panel(&GAUSS_8, start, end).map(|(x, weight)| weight * (self.formula)(x));
        terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
    }

    fn integral(&mut self, start: f64, end: f64, depth: usize) -> Option<f64> {
        let (coarse, size) = self.rule(start, end);
        self.whole = self.whole.max(size);
        let allowed = SHARE_OF_PANEL * size + SHARE_OF_WHOLE * self.whole;
        let middle = start.midpoint(end);
        let halves = || self.rule(start, middle).0 + self.rule(middle, end).0;
        if depth + 1 >= SEARCHED_DEPTH && (halves() - coarse).abs() <= allowed {
            return Some(coarse);
        }
        let cuts = self.cuts.len();
        let has_room = depth < MAX_DEPTH && end - start > Grading::shortest(start);
        (has_room && cuts < MAX_PANELS && coarse.is_finite()).then_some(())?;
        let sum =
            self.integral(start, middle, depth + 1)? + self.integral(middle, end, depth + 1)?;
        if self.cuts.len() > cuts || (sum - coarse).abs() > allowed {
            self.cuts.push(middle);
        }
        Some(sum)
    }
}

/// The largest parts of some formulas that hold no unknown, apart from numbers and variables.
pub(crate) fn known_parts(graph: &Graph, roots: &[Id]) -> Vec<Id> {
    let with_unknown = graph.parts(roots).into_iter().filter(|&id| graph.has_unknown(id));
    let mut parts: Vec<Id> = with_unknown.flat_map(|id| graph.node(id).operands()).collect();
    let is_plain = |id: Id| matches!(graph.node(id), Node::Number(_) | Node::Variable(_));
    parts.retain(|&id| !graph.has_unknown(id) && !is_plain(id));
    parts.sort_unstable();
    parts.dedup();
    parts.into_iter().rev().take(MAX_KNOWN_PARTS).collect()
}

/// Bisects for the first place after `before` at which `has_changed` holds. It must hold at
/// `after`.
pub(crate) fn first_change(
    mut before: f64,
    mut after: f64,
    has_changed: impl Fn(f64) -> bool,
) -> f64 {
    loop {
        let middle = if before < 0.0 && after > 0.0 { 0.0 } else { before.midpoint(after) };
        if middle == before || middle == after {
            return if before == 0.0 { 0.0 } else { after };
        }
        *(if has_changed(middle) { &mut after } else { &mut before }) = middle;
    }
}

/// Rounds `place` to twelve digits if that moves it only by rounding error, to recover the number
/// that was typed.
fn round_to_typed(place: f64) -> f64 {
    let short = format!("{place:.11e}").parse().unwrap_or(place);
    if (short - place).abs() <= TYPED_ROUNDING * place.abs() { short } else { place }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bisected(formula: impl Fn(f64) -> f64) -> Option<(f64, usize)> {
        let mut search = Bisection { formula, whole: 1.0, cuts: Vec::new() };
        Some((search.integral(0.0, 1.0, 0)?, search.cuts.len()))
    }

    #[test]
    fn only_a_narrow_formula_gets_cuts_and_a_singular_one_is_given_up() {
        assert_eq!(bisected(f64::exp).unwrap().1, 0);
        let (area, cuts) = bisected(|x| 1e4 * (-1e8 * (x - 0.3).powi(2)).exp()).unwrap();
        assert!((area - std::f64::consts::PI.sqrt()).abs() < 1e-8 && cuts < 40, "{area} {cuts}");
        assert!((bisected(|x| x.powf(-0.5)).unwrap().0 - 2.0).abs() < 1e-10);
        assert_eq!(bisected(|x| x.powf(-0.9)), None);
        assert_eq!(bisected(|x| (1.0 - x).powf(-0.5)), None);
    }
}
