//! The places at which the known parts of a formula jump or have a kink.

use crate::Variable;
use crate::error::{Result, check_limit};
use crate::formula::{AXES, Graph, Id, Tape};
use crate::limits;
use crate::recipe::Grading;

/// A formula is searched at this many even points. It is prime, so they keep step with no period.
const SAMPLES: usize = 4093;

/// The ends and the breaks of a variable, and the places that the `laws` show, ascending.
pub(super) fn edges(
    graph: &mut Graph,
    laws: &[Id],
    index: usize,
    variable: &Variable,
) -> Result<Vec<f64>> {
    let mut edges = variable.edges();
    // Inner parts come first. So abs(t − 1) < 1e-9 is sampled at 1, and its two jumps are found.
    for id in graph.parts(laws) {
        let is_known_here = !graph.has_unknown(id)
            && (0..=graph.arity()).all(|axis| graph.depends_on(id, axis) == (axis == index));
        let Some(branch) = is_known_here.then(|| graph.branch(id)).flatten() else { continue };
        holofn_kernels::parallel::checkpoint();
        let tape = Tape::new(graph, &[branch], &[]);
        let branch = |x: f64| (tape.value(&[x; AXES]) + 0.0).to_bits();
        let mut samples = [variable.grid(SAMPLES), edges.clone()].concat();
        samples.sort_by(f64::total_cmp);
        let mut from = (variable.start, branch(variable.start));
        for to in samples {
            while branch(to) != from.1 {
                let place = first_change(from.0, to, |x| branch(x) != from.1);
                // Within rounding of zero, the domain sets the scale.
                let near = Grading::shortest(place.abs().max(1e-3 * variable.measure()));
                let after = edges.partition_point(|&edge| edge < place - near);
                if edges.get(after).is_some_and(|&edge| edge > place + near) {
                    edges.insert(after, tidy(place));
                    check_limit("breaks in the equation", edges.len() - 2, limits::PIECES / 2)?;
                }
                let beyond = (place + near).min(to);
                from = (beyond, branch(beyond));
            }
            from.0 = to;
        }
    }
    Ok(edges)
}

/// The first place after `before` that has changed, by bisection.
pub(in crate::solve) fn first_change(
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

/// The number that was typed, where rounding has moved its last digit.
fn tidy(place: f64) -> f64 {
    let short = format!("{place:.11e}").parse().unwrap_or(place);
    if (short - place).abs() <= 4.0 * f64::EPSILON * place.abs() { short } else { place }
}
