//! Smooth windows: each is the difference of two logistic functions one cell apart.

use std::ops::Range;

use super::band::Band;
use crate::limits::DERIVATIVE_ORDER;
use crate::numeric::Scratch;

/// This many widths τ from its middle, a sigmoid is flat to rounding: exp(−36) is about 2⁻⁵².
const REACH_IN_WIDTHS: f64 = 36.0;
/// The product τP that is enough. The kernel's ripple is about exp(−2π²τP), and the gap in the span
/// of the windows is about exp(−π²τP), so both are then below rounding.
const PHASES_PER_WIDTH: f64 = 4.0;

pub(crate) struct Sigmoids {
    /// τ, in cells.
    pub(crate) width: f64,
    pub(crate) phases: usize,
    /// Ticks after which a sigmoid is flat to rounding.
    reach: usize,
    /// exp(−z) at each whole tick of a band.
    decay: Vec<f64>,
}

impl Sigmoids {
    pub(crate) fn new(width: f64, phases: usize) -> Self {
        let reach = (Self::reach_in_cells(width) * phases as f64).ceil() as usize;
        let ticks = width * phases as f64;
        let exponent = |edge: usize| (edge as f64 + 1.0 - (reach + phases) as f64) / ticks;
        let decay = (0..2 * (reach + phases)).map(|edge| libm::exp(exponent(edge))).collect();
        Self { width, phases, reach, decay }
    }

    /// The number of phases beyond which the kernel does not change.
    pub(crate) fn enough_phases(width: f64) -> usize {
        (PHASES_PER_WIDTH / width).ceil() as usize
    }

    pub(crate) fn reach_in_cells(width: f64) -> f64 {
        REACH_IN_WIDTHS * width
    }

    /// The cells that a band spans.
    pub(crate) fn cells_spanned(&self) -> usize {
        2 * self.reach / self.phases + 1
    }

    /// The first window that reaches `tick`, which may be negative.
    pub(crate) fn first_window(&self, tick: i64) -> i64 {
        tick - self.reach as i64
    }

    /// The derivative, per cell, of every window that reaches a point `fraction` into a tick.
    pub(crate) fn stencil(&self, fraction: f64, order: usize) -> Scratch {
        let shift = libm::exp(-fraction / (self.width * self.phases as f64));
        let polynomial = derivative_polynomial(order, self.width);
        let mut edges = Scratch::zeros(self.decay.len());
        for (edge, decay) in edges.iter_mut().zip(&self.decay) {
            let exponential = decay * shift;
            let sigmoid = 1.0 / (1.0 + decay * shift);
            *edge = if order == 0 {
                sigmoid
            } else {
                // exp(−z)·σ is 1 − σ without the cancellation.
                let factor = polynomial[..order].iter().rfold(0.0, |sum, c| sum * sigmoid + c);
                exponential * sigmoid * sigmoid * factor
            };
        }
        let mut windows = Scratch::zeros(edges.len() - self.phases);
        for (window, (rise, fall)) in
            windows.iter_mut().zip(edges.iter().zip(&edges[self.phases..]))
        {
            *window = rise - fall;
        }
        windows
    }

    /// [`Self::stencil`] at a `position` in ticks, clipped to the `windows` that exist.
    pub(crate) fn band(&self, position: f64, order: usize, windows: Range<usize>) -> Band {
        let stencil = self.stencil(position - position.floor(), order);
        let (first, part) =
            clip(self.first_window(position.floor() as i64), stencil.len(), windows);
        let mut weights = Scratch::zeros(part.len());
        weights.copy_from_slice(&stencil[part]);
        Band { first, weights }
    }
}

/// Cuts a stencil that starts at window `first` to `windows`. Returns its new first window and
/// the part of it that is left.
pub(crate) fn clip(first: i64, len: usize, windows: Range<usize>) -> (usize, Range<usize>) {
    let start = first.max(windows.start as i64);
    let end = (first + len as i64).min(windows.end as i64).max(start);
    let part = ((start - first) as usize).min(len)..((end - first) as usize).min(len);
    ((start as usize).min(windows.end), part)
}

/// The Q with (d/du)ⁿ σ(u/τ) = σ(1 − σ)·Q(σ), lowest power first.
fn derivative_polynomial(order: usize, width: f64) -> [f64; DERIVATIVE_ORDER] {
    let mut q = [0.0; DERIVATIVE_ORDER];
    q[0] = 1.0 / width;
    for _ in 1..order {
        for power in (0..DERIVATIVE_ORDER).rev() {
            let lower = if power > 0 { q[power - 1] } else { 0.0 };
            q[power] = (power + 1) as f64 * (q[power] - lower) / width;
        }
    }
    q
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_third_derivative_of_a_sigmoid_has_its_textbook_polynomial() {
        // σ‴ = σ(1 − σ)(1 − 6σ + 6σ²), and a width of 1/2 multiplies that by 8.
        assert_eq!(derivative_polynomial(3, 0.5)[..4], [8.0, -48.0, 48.0, 0.0]);
    }
}
