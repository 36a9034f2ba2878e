//! How far a piece is from resolving its solution.

use super::piece::{Ends, Line, Local};
use crate::formula::AXES;
use crate::numeric::largest_magnitude;
use crate::solve::pieces::chebyshev;

/// Places between the outermost nodes and the ends, and how much a misfit there counts beside a
/// last term. The ends themselves may be breaks, or singular.
const SLIVERS: [(f64, f64); 4] =
    [(-0.999_997, 3e-4), (-0.999_7, 5e-3), (0.999_7, 5e-3), (0.999_997, 3e-4)];

impl Line<'_> {
    /// What the last terms of the series add to the unknowns, against their `sizes`, or to the
    /// highest derivatives in the state. With the `local` laws, their rounding does not count, and
    /// their misfit at the ends does.
    pub(super) fn roughness(
        &self,
        ends: Ends,
        numbers: &[f64],
        local: Option<&Local>,
        sizes: &[f64],
    ) -> f64 {
        let damping = (ends[1] - ends[0]).abs() / 2.0 / self.terms as f64;
        let of_unknown = |(unknown, &order): (usize, &usize)| {
            let mut tail = largest_magnitude(&self.highest(numbers, unknown)[self.terms - 3..]);
            if let Some(local) = local {
                tail = tail.max(self.misfit_at_ends(ends, numbers, unknown));
                tail = (tail - 64.0 * f64::EPSILON * local.balances[unknown]).max(0.0);
            }
            let size = sizes[unknown].max(1e-280);
            let in_value = tail * damping.powi(order as i32) / size;
            if order < 2 {
                return in_value;
            }
            let typical = size * self.statement.steepness(&[order - 1; AXES]);
            let lower = largest_magnitude(&self.values(ends, numbers, (unknown, order - 1)));
            in_value.max(tail * damping / (lower + typical))
        };
        self.orders.iter().enumerate().map(of_unknown).fold(0.0, f64::max)
    }

    /// By how much an unknown's highest derivative is off just inside the ends, weighted.
    ///
    /// A law such as y″ = sign(y) can switch between the outermost node and the end. No node sees
    /// that, and often none does in a piece of half the length.
    fn misfit_at_ends(&self, ends @ [start, end]: Ends, numbers: &[f64], unknown: usize) -> f64 {
        let (law, half) = (&self.statement.laws[self.leading[unknown]], (end - start) / 2.0);
        let has_room = 1e-6 * half.abs() > 8.0 * f64::EPSILON * start.abs();
        if !has_room || law.is_linear && self.statement.sources.is_empty() {
            return 0.0;
        }
        let read = law.slots.iter().flat_map(|slot| {
            let mut values = SLIVERS.map(|own| own.0);
            chebyshev::evaluate(
                &self.series(ends, numbers, (slot.unknown, slot.orders[0])),
                &mut values,
            );
            values
        });
        let places = SLIVERS.map(|own| start + half * (own.0 + 1.0));
        let outputs = law.tape.run(places.len(), &places, &read.collect::<Vec<_>>());
        let misfit = |(place, (_, weight)): (usize, &(f64, f64))| {
            let slopes = law.slots.iter().zip(outputs.chunks(places.len()).skip(1));
            let own = slopes.filter(|(slot, _)| slot.unknown == unknown);
            let leverage = own.map(|(slot, slopes)| {
                (slopes[place] * half.powi((self.orders[unknown] - slot.orders[0]) as i32)).abs()
            });
            weight * outputs[place].abs() / leverage.sum::<f64>()
        };
        SLIVERS.iter().enumerate().map(misfit).filter(|own| own.is_finite()).fold(0.0, f64::max)
    }
}
