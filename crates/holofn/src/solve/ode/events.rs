//! Event location: where the unknowns pass a jump or a kink of the laws, as y″ = sign(y) has one.
//!
//! A piece whose nodes lie on both sides of an event places it only roughly. One that ends near it
//! knows a single side, and its series, continued a little, places the event to the last digit.

use super::piece::{Ends, Ode};
use crate::formula::first_change;
use crate::recipe::Grading;
use crate::solve::series::chebyshev;

/// Events are sought up to here on [−1, 1]. Much further out, extrapolation loses its digits.
const BEYOND: f64 = 1.2;
/// An event within this share of the shortest piece from the end is at the end, up to rounding.
const CLOSE: f64 = 0.01;

/// The first event in a piece or just after it. If the piece starts `on_an_event`, its very start
/// is not searched, since rounding decides which side that lies on.
pub(super) fn first(ode: &Ode, ends: Ends, piece: &[f64], on_an_event: bool) -> Option<f64> {
    let half = (ends[1] - ends[0]) / 2.0;
    let place = |node: f64| ends[0] + half * (node + 1.0);
    let margin = Grading::shortest(ends[0].abs().max(ends[1].abs())) / half.abs();
    let of_laws = ode.statement.laws.iter().filter_map(|law| {
        let tape = law.switches.as_ref()?;
        let mut nodes = vec![margin - 1.0; usize::from(!on_an_event)];
        nodes.extend(chebyshev::points(ode.terms).into_iter().chain([1.0, BEYOND]));
        nodes.retain(|&node| node >= margin - 1.0);
        let sides = |node: f64| tape.run(1, &[place(node)], &ode.read(law, ends, piece, &[node]));
        let at_start = sides(*nodes.first()?);
        let past = nodes[1..].iter().position(|&node| sides(node) != at_start)?;
        Some(first_change(nodes[past], nodes[past + 1], |node| sides(node) != at_start))
    });
    let node = of_laws.min_by(f64::total_cmp)?;
    Some(if (node - 1.0).abs() <= CLOSE * margin { ends[1] } else { place(node) })
}
