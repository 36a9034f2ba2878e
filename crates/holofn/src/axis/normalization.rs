//! n(x) from the Hammerstein equation n(x) = ∫ k(x, x′)/n(x′) dx′.
//!
//! Lengths are in cells here, which makes n tend to 1 inside a long interval. The effect of an
//! end dies out exponentially, so a long interval is solved as a short one that is pulled apart
//! in the middle, and the cost does not grow with the number of cells.

use holofn_kernels::Profile;

use super::sigmoids::Sigmoids;
use crate::limits::DERIVATIVE_ORDER;
use crate::numeric::{GAUSS_8, add_scaled, binomial, composite};

/// The iteration halves its error each round, so this is never reached for a proper kernel.
const MAX_ROUNDS: usize = 500;
/// Rounding in the triangle's convolution leaves a residual near 1e-12.
const TOLERANCE: f64 = 1e-10;

/// The paper's successive approximation. `smooth(g)` is ∫ k(·, x′) g(x′) dx′ at the nodes.
/// Returns `None` if there is no positive solution to be found.
pub(crate) fn iterate(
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

/// 1/n for the triangle kernel, linear between nodes, by the distance from the nearer end.
pub(crate) struct Triangle {
    pub(super) profile: Profile,
    /// The intercept and the slope, by node, of the line that ends at each node.
    segments: Vec<[f64; 2]>,
}

impl Triangle {
    const SETTLED_CELLS: f64 = 12.0;
    const NODES_PER_CELL: f64 = 128.0;

    /// For sets and periodic intervals.
    pub(crate) fn constant() -> Self {
        Self {
            profile: Profile { cells: 0.0, nodes_per_cell: 0.0, last: 0.0 },
            segments: vec![[1.0, 0.0]],
        }
    }

    pub(crate) fn new(cells: f64) -> Option<Self> {
        let length = cells.min(2.0 * Self::SETTLED_CELLS);
        let half = ((length * Self::NODES_PER_CELL / 2.0).ceil() as usize).max(16);
        let spacing = length / (2 * half) as f64;
        let n = iterate(2 * half + 1, |values| convolve_with_triangle(values, spacing))?;
        let segments = (0..half + 2).map(|end| {
            let start = end.max(1) - 1;
            let slope = 1.0 / n[start + 1] - 1.0 / n[start];
            [1.0 / n[start] - slope * start as f64, slope]
        });
        Some(Self {
            profile: Profile { cells, nodes_per_cell: 1.0 / spacing, last: half as f64 },
            segments: segments.collect(),
        })
    }

    #[inline(always)]
    pub(crate) fn reciprocal(&self, at: f64) -> f64 {
        let (node, segment) = self.profile.locate(at);
        self.on_segment(node, segment)
    }

    #[inline(always)]
    pub(super) fn on_segment(&self, node: f64, segment: u32) -> f64 {
        let [intercept, slope] = self.segments[segment as usize];
        intercept + slope * node
    }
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
    let (last, per_cell) = (values.len() - 1, 1.0 / spacing);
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
    // The solution is symmetric.
    let half: Vec<f64> = (0..=last / 2).map(convolved).collect();
    half.iter().chain(half.iter().rev().skip(1)).copied().collect()
}

/// n for the sigmoid kernel. It is itself a sum of smooth windows, so its derivatives are exact.
pub(crate) struct Sigmoidal {
    cells: f64,
    settled: f64,
    origin: f64,
    sigmoids: Sigmoids,
    coefficients: Vec<f64>,
}

impl Sigmoidal {
    /// `margin` is the number of anchors beyond each end.
    pub(crate) fn new(cells: f64, width: f64, margin: usize) -> Option<Self> {
        let settled = (10.0 + 36.0 * width).ceil();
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
        iterate(nodes.len(), |values| {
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
