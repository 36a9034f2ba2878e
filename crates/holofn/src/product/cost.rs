//! Estimates the memory and time that building a space, and one function on it, takes.

use crate::axis::{Layout, Origin, Sigmoids, Table, cost};
use crate::budget::Cost;
use crate::numeric::least_common_multiple;
use crate::recipe::{Options, Shape, Variable};

/// The cost of a space and one function on it. The length scales must have been settled.
pub(crate) fn of_space(variables: &[Variable], origins: &[Origin], options: Options) -> Cost {
    let layouts = || variables.iter().map(|v| (v, Layout::new(v, v.length_scale.unwrap_or(1.0))));
    let dim = options.dim() as f64;
    let arity = variables.len() as f64;
    let axes = layouts().zip(origins).map(|((variable, layout), origin)| {
        cost::of_axis(variable, &layout, origin.seat, options, variables.len() == 1)
    });
    // Four vectors are held: a function, the copy that it is made from, and two for an integral.
    let common = axes.sum::<Cost>() + Cost::of_memory(32.0 * dim);
    if origins[0].seat.is_none() {
        return common;
    }
    let depth =
        least_common_multiple(origins.iter().filter_map(|origin| Some(origin.seat?.phases)));
    let reach = |(variable, layout): (&Variable, Layout)| match variable.shape {
        Shape::Smooth(width) => {
            (2.0 * Sigmoids::reach_in_cells(width) + 2.0).min(layout.distinct() as f64)
        }
        Shape::Step => 1.0,
    };
    let bins_per_point = depth as f64 * layouts().map(reach).product::<f64>();
    // A density is contracted twice. Its noise takes 64 points at least, and its integral a
    // transform for each axis.
    let contraction = Cost::of_memory(16.0 * dim) + Cost::of_time(30.0 * dim);
    let ticks = Table::max_len(options.dim()) as f64;
    common
        + contraction
        + Cost::of_memory(16.0 * ticks)
        + Cost::of_time(
            30.0 * ticks
                + 8.0 * arity * dim
                + 64.0 * (arity + 1.0) * (6.0 + arity / 2.0) * bins_per_point,
        )
}
