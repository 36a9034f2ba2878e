//! Values at every combination of one list of nodes per axis, the last axis fastest.

use std::sync::Arc;

use crate::axis::{Axis, cells};
use crate::error::{Result, check_limit};
use crate::limits;
use crate::numeric::{for_each_index, volume};

/// The number of nodes that a grid over several axes aims at.
pub(super) const TARGET_NODES: f64 = 1e6;
/// The most nodes in a cell along one axis. The noise of a product would hide anything finer.
pub(super) const MAX_NODES_PER_CELL: f64 = 32.0;

/// The nodes that each cell gets along each interval, for `total` nodes in all.
pub(super) fn nodes_per_cell(axes: &[Arc<Axis>], total: f64) -> f64 {
    let intervals = axes.iter().filter(|axis| !axis.is_set()).count().max(1);
    libm::pow(total / cells(axes), 1.0 / intervals as f64)
}

pub(super) fn sample(
    nodes: &[&[f64]],
    mut f: impl FnMut(&[f64]) -> Result<f64>,
) -> Result<Vec<f64>> {
    let shape: Vec<usize> = nodes.iter().map(|list| list.len()).collect();
    check_limit("grid points", volume(shape.iter().copied()), limits::GRID_POINTS)?;
    let mut values = Vec::new();
    let mut point = vec![0.0; shape.len()];
    for_each_index(&shape, |index| {
        point
            .iter_mut()
            .zip(nodes.iter().zip(index))
            .for_each(|(x, (list, &node))| *x = list[node]);
        f(&point).map(|value| values.push(value))
    })?;
    Ok(values)
}

/// Subtracts the [`mean`], and returns it.
pub(super) fn subtract_mean(values: &mut [f64], rules: &[&[f64]]) -> f64 {
    let mean = mean(values, rules);
    values.iter_mut().for_each(|value| *value -= mean);
    mean
}

/// The mean under one list of weights per axis. It sums differences from the first value, so it is
/// exact for a constant.
pub(super) fn mean(values: &[f64], rules: &[&[f64]]) -> f64 {
    fn mean_from(first: f64, values: &[f64], rules: &[&[f64]]) -> f64 {
        let weights = rules[0];
        let mut total = 0.0;
        if rules.len() == 1 {
            // Both sums are in one loop, so that their additions overlap in the CPU.
            let mut sum = 0.0;
            for (value, weight) in values.iter().zip(weights) {
                sum += (value - first) * weight;
                total += weight;
            }
            return sum / total;
        }
        total += weights.iter().sum::<f64>();
        let slabs = values.chunks(values.len() / weights.len()).zip(weights);
        slabs.map(|(slab, weight)| weight / total * mean_from(first, slab, &rules[1..])).sum()
    }
    values[0] + mean_from(values[0], values, rules)
}
