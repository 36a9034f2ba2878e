//! Solves the Hammerstein equation n(x) = ∫ k(x, x′)/n(x′) dx′ for the normalization n.
//!
//! The method is the fixed-point iteration n ← √(n·∫ k/n), which is the symmetric form of
//! Sinkhorn's scaling. It follows Dewulf, Stock and De Baets, *The Hyperdimensional Transform: a
//! Holographic Representation of Functions*.
//!
//! Lengths are in cells here, which makes n tend to 1 inside a long interval. The effect of an end
//! dies out exponentially, so a long interval takes its two ends from the solution on a short one,
//! with n constant between them. The cost thus does not grow with the number of cells.

use std::sync::Arc;

use holofn_kernels::Profile;

use super::sigmoids::Sigmoids;
use super::windows::{add_ticks_of_windows, add_windows_of_ticks};
use crate::limits::DERIVATIVE_ORDER;
use crate::numeric::{GAUSS_8, add_scaled, binomial, composite, scale};

/// The iteration halves its error each round, so this is never reached for a proper kernel.
const MAX_ROUNDS: usize = 500;
/// Rounding in the triangle's convolution leaves a residual near 1e-12.
const TOLERANCE: f64 = 1e-10;

/// The paper's successive approximation. `smooth(g)` is ∫ k(·, x′) g(x′) dx′ at the nodes.
/// Returns `None` if there is no positive solution to be found.
pub(crate) fn successive_approximation(
    nodes: usize,
    mut smooth: impl FnMut(&[f64]) -> Vec<f64>,
) -> Option<Vec<f64>> {
    let mut n = vec![1.0; nodes];
    for _ in 0..MAX_ROUNDS {
        let reciprocals: Vec<f64> = n.iter().map(|n| 1.0 / n).collect();
        let mut residual: f64 = 0.0;
        for (n, integral) in n.iter_mut().zip(smooth(&reciprocals)) {
            if !(integral > 0.0 && integral.is_finite()) {
                return None;
            }
            residual = residual.max((integral / *n - 1.0).abs());
            *n = (*n * integral).sqrt();
        }
        if residual < TOLERANCE {
            return Some(n);
        }
    }
    None
}

/// The distance from an end of a step axis, in cells, beyond which n is taken to be constant.
const SETTLED_CELLS: f64 = 12.0;
/// The longest step interval that is solved, in cells. A longer one reuses its two ends.
pub(super) const SOLVED_CELLS: f64 = 2.0 * SETTLED_CELLS;
/// The nodes in a cell of the piecewise linear 1/n of the triangle kernel.
pub(super) const NODES_PER_CELL: f64 = 128.0;
/// The fewest segments in half an interval, so that one far shorter than a cell is still resolved.
const MIN_HALF_SEGMENTS: usize = 16;
/// The least length of the last tick, in ticks. With no length, n would have no value there.
const MIN_TICK_LENGTH: f64 = 1e-7;
/// The distance from an end of a smooth axis beyond which n is taken to be constant is this many
/// cells, plus the reach of a sigmoid.
const SMOOTH_SETTLED_CELLS: f64 = 10.0;

/// 1/n over one piece of an axis.
pub(crate) enum Normalization {
    Triangle(Profile),
    Staircase(Staircase),
    /// Pieces with equal numbers of cells share one solution.
    Sigmoidal(Arc<Sigmoidal>),
}

/// n = 1, for sets and periodic intervals.
pub(crate) fn level() -> Profile {
    Profile { cells: 0.0, nodes_per_cell: 0.0, last: 0.0, segments: vec![[1.0, 0.0]] }
}

/// 1/n for the triangle kernel.
pub(crate) fn of_triangle(cells: f64) -> Option<Profile> {
    let length = cells.min(SOLVED_CELLS);
    let half = ((length * NODES_PER_CELL / 2.0).ceil() as usize).max(MIN_HALF_SEGMENTS);
    let spacing = length / (2 * half) as f64;
    let n =
        successive_approximation(2 * half + 1, |values| convolve_with_triangle(values, spacing))?;
    let segments = (0..half + 2).map(|end| {
        let start = end.max(1) - 1;
        let slope = 1.0 / n[start + 1] - 1.0 / n[start];
        [1.0 / n[start] - slope * start as f64, slope]
    });
    Some(Profile {
        cells,
        nodes_per_cell: 1.0 / spacing,
        last: half as f64,
        segments: segments.collect(),
    })
}

/// The triangle is the second difference of the ramp, so the convolution is the second difference
/// of the second antiderivative. That is exact for a piecewise linear function, and takes one pass.
fn convolve_with_triangle(values: &[f64], spacing: f64) -> Vec<f64> {
    let advance = |[once, twice]: [f64; 2], value: f64, slope: f64, by: f64| {
        [
            once + by * (value + by * slope / 2.0),
            twice + by * (once + by * (value / 2.0 + by * slope * (1.0 / 6.0))),
        ]
    };
    let last = values.len() - 1;
    let per_cell = 1.0 / spacing;
    let slope = |node: usize| (values[node + 1] - values[node]) * per_cell;
    let mut antiderivatives = vec![[0.0; 2]; values.len()];
    for node in 0..last {
        antiderivatives[node + 1] =
            advance(antiderivatives[node], values[node], slope(node), spacing);
    }
    let twice_at = |at: f64| {
        let node = ((at * per_cell) as usize).min(last);
        let (value, slope) = if node < last { (values[node], slope(node)) } else { (0.0, 0.0) };
        advance(antiderivatives[node], value, slope, at.max(0.0) - node as f64 * spacing)[1]
    };
    let at = |node: usize| node as f64 * spacing;
    let convolved = |node: usize| {
        twice_at(at(node) + 1.0) - 2.0 * antiderivatives[node][1] + twice_at(at(node) - 1.0)
    };
    // The values are symmetric and odd in number, so one half is computed and then mirrored.
    let half: Vec<f64> = (0..=last / 2).map(convolved).collect();
    half.iter().chain(half.iter().rev().skip(1)).copied().collect()
}

/// 1/n for the kernel that P phases really give: a triangle with P stairs on each side. This n is
/// constant over each tick, and makes the back-transform of 1 exactly 1 however few the phases are.
pub(crate) struct Staircase {
    by_tick: Vec<f64>,
    /// The number of ticks in the middle, where n is constant, that `by_tick` leaves out.
    removed: usize,
}

impl Staircase {
    /// n = 1 at every tick, for sets and periodic intervals.
    pub(crate) fn constant(last_tick: usize) -> Self {
        Self { by_tick: vec![1.0], removed: last_tick }
    }

    pub(crate) fn new(cells: f64, phases: usize, last_tick: usize) -> Option<Self> {
        let last = last_tick.min(SOLVED_CELLS as usize * phases);
        // The first and the last tick are only partly inside the interval.
        let mut lengths = vec![1.0; last + 1];
        lengths[last] = cells * phases as f64 + 0.5 - last_tick as f64;
        lengths[0] -= 0.5;
        lengths[last] = lengths[last].max(MIN_TICK_LENGTH);
        let len = (last + 1).next_multiple_of(phases) + phases;
        let mut masses = vec![0.0; len];
        let mut windows = vec![0.0; len];
        let n = successive_approximation(last + 1, |reciprocals| {
            let terms = reciprocals.iter().zip(&lengths);
            masses
                .iter_mut()
                .zip(terms)
                .for_each(|(mass, (r, length))| *mass = r * length / (phases as f64).powi(2));
            windows.fill(0.0);
            add_windows_of_ticks(&masses, phases, &mut windows);
            let mut sums = vec![0.0; len];
            add_ticks_of_windows(&windows, phases, &mut sums);
            sums
        })?;
        Some(Self { by_tick: n.iter().map(|n| 1.0 / n).collect(), removed: last_tick - last })
    }

    #[inline(always)]
    pub(crate) fn reciprocal(&self, tick: usize) -> f64 {
        let middle = self.by_tick.len() / 2;
        self.by_tick
            [if tick < middle { tick } else { tick.saturating_sub(self.removed).max(middle) }]
    }

    /// Multiplies a value per tick, from tick `first` on, by `amplitude`/n.
    pub(crate) fn apply(&self, first: usize, values: &mut [f64], amplitude: f64) {
        let middle = self.by_tick.len() / 2;
        let (head, rest) = values.split_at_mut(middle.saturating_sub(first).min(values.len()));
        let settled = (middle + self.removed).saturating_sub(first + head.len()).min(rest.len());
        scale(&mut rest[..settled], amplitude * self.by_tick[middle]);
        let ticks = (first..first + head.len()).chain(first + head.len() + settled..);
        for (value, tick) in head.iter_mut().chain(&mut rest[settled..]).zip(ticks) {
            *value *= amplitude * self.reciprocal(tick);
        }
    }
}

/// n for the sigmoid kernel. It is itself a sum of smooth windows, so its derivatives are exact.
pub(crate) struct Sigmoidal {
    cells: f64,
    /// The distance from an end, in cells, beyond which n is 1.
    settled: f64,
    /// The position of the start of the interval, in ticks.
    origin: f64,
    sigmoids: Sigmoids,
    coefficients: Vec<f64>,
}

impl Sigmoidal {
    /// `margin` is the number of anchors beyond each end.
    pub(crate) fn new(cells: f64, width: f64, margin: usize) -> Option<Self> {
        let settled = (SMOOTH_SETTLED_CELLS + Sigmoids::reach_in_cells(width)).ceil();
        let length = cells.min(2.0 * settled);
        let sigmoids = Sigmoids::new(width, (2.0 / width).ceil() as usize);
        let phases = sigmoids.phases as f64;
        let windows = (length.ceil() as usize + 1 + 2 * margin) * sigmoids.phases;
        let origin = margin as f64 * phases + 0.5;
        let panels = (length / (2.0 * width)).ceil() as usize;
        let nodes: Vec<_> = composite(&GAUSS_8, 0.0, length, panels)
            .map(|(at, weight)| {
                (sigmoids.band(origin + at * phases, 0, 0..windows), weight / phases)
            })
            .collect();
        let mut coefficients = vec![0.0; windows];
        successive_approximation(nodes.len(), |values| {
            coefficients.fill(0.0);
            for ((band, weight), value) in nodes.iter().zip(values) {
                add_scaled(&mut coefficients[band.first..], weight * value, &band.weights);
            }
            nodes.iter().map(|(band, _)| band.dot(&coefficients)).collect()
        })?;
        Some(Self { cells, settled, origin, sigmoids, coefficients })
    }

    /// 1/n and its derivatives up to `order`.
    pub(crate) fn reciprocal(&self, at: f64, order: usize) -> [f64; DERIVATIVE_ORDER + 1] {
        let mut reciprocal = [0.0; DERIVATIVE_ORDER + 1];
        let mirrored = self.cells > 2.0 * self.settled && at > self.cells / 2.0;
        let at = if mirrored { self.cells - at } else { at };
        if self.cells > 2.0 * self.settled && at >= self.settled {
            reciprocal[0] = 1.0;
            return reciprocal;
        }
        let position = self.origin + at * self.sigmoids.phases as f64;
        let mut n = [0.0; DERIVATIVE_ORDER + 1];
        for k in 0..=order {
            let band = self.sigmoids.band(position, k, 0..self.coefficients.len());
            n[k] = band.dot(&self.coefficients) * if mirrored && k % 2 == 1 { -1.0 } else { 1.0 };
            // Leibniz's rule on n·(1/n) = 1.
            let known: f64 = (1..=k).map(|j| binomial(k, j) * n[j] * reciprocal[k - j]).sum();
            reciprocal[k] = (f64::from(k == 0) - known) / n[0];
        }
        reciprocal
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn convolving_one_with_the_triangle_loses_the_part_beyond_each_end() {
        // The spacing does not divide a cell, so the triangle's corners fall between nodes.
        let spacing = 0.3;
        let convolved = convolve_with_triangle(&[1.0; 11], spacing);
        let lost = |distance: f64| (1.0 - distance).max(0.0).powi(2) / 2.0;
        assert_eq!(convolved.len(), 11);
        for (node, found) in convolved.into_iter().enumerate() {
            let x = node as f64 * spacing;
            assert!((found - (1.0 - lost(x) - lost(3.0 - x))).abs() < 1e-12, "node {node}");
        }
    }
}
