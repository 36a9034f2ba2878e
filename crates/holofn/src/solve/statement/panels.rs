//! The panels that an integral needs for its kernel, whatever the unknowns are.

use std::collections::BTreeSet;

use crate::Variable;
use crate::error::Result;
use crate::formula::{Graph, Id, Line, Place, Tape, known_parts};

/// A kernel k(x, s) is searched with x near each end, so that s − x takes nearly all its values.
const NEAR_ENDS: [f64; 2] = [0.987, 0.013];

/// The edges of the panels: those at fixed places, and those at fixed offsets from the point x.
pub(super) fn of_kernel(
    graph: &mut Graph,
    body: Id,
    (variables, along): (&[Variable], usize),
    ends: [Place; 2],
) -> Result<[Vec<f64>; 2]> {
    let axis = graph.arity();
    let (leaves, slopes): (Vec<Id>, Vec<Id>) = graph.gradient(body).into_iter().unzip();
    // The derivatives by the unknowns give the whole kernel, even one written as a divisor.
    let kernels = BTreeSet::from_iter([known_parts(graph, &[body]), slopes].concat());
    let mut known = graph.parts(&[body]);
    known.retain(|&id| !graph.has_unknown(id));
    let mut fixed = Vec::new();
    let mut moving = Vec::new();
    for (moves, share) in [(false, NEAR_ENDS[0]), (true, NEAR_ENDS[0]), (true, NEAR_ENDS[1])] {
        let at = |v: usize| variables.get(v).map_or(0.0, |v| v.start + share * v.measure());
        let line = Line { through: std::array::from_fn(at), axis };
        let mut edges = variables[along].edges();
        if moves {
            edges = ends.map(|end| end.fixed().unwrap_or(at(along))).to_vec();
            edges.extend(Some(at(along)).filter(|x| (edges[0] < *x) == (*x < edges[1])));
            edges.sort_by(f64::total_cmp);
        }
        let is_due = |&id: &Id| graph.depends_on(id, axis) && graph.depends_on(id, along) == moves;
        let jumping: Vec<Id> = known.iter().copied().filter(is_due).collect();
        let tapes =
            kernels.iter().copied().filter(is_due).map(|id| Tape::new(graph, &[id], &leaves));
        let tapes: Vec<Tape> = tapes.collect();
        let given = edges.clone();
        line.add_jumps(graph, &jumping, &mut edges)?;
        for tape in &tapes {
            // A singular kernel gets no fixed panels, or two resolutions would share its error.
            let Some(cuts) = line.panels(tape, &edges) else { return Ok(Default::default()) };
            // A kernel that depends on x may still peak at a fixed place, so the cuts count as
            // both.
            fixed.extend(&cuts);
            edges.extend(cuts);
            edges.sort_by(f64::total_cmp);
        }
        edges.retain(|edge| !given.contains(edge));
        let found = if moves { &mut moving } else { &mut fixed };
        let origin = if moves { at(along) } else { 0.0 };
        found.extend(edges.into_iter().map(|edge| edge - origin));
    }
    Ok([fixed, moving])
}
