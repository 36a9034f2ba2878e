//! Evaluation, derivative and integral along one axis, all as weights on its windows.

use super::band::Band;
use super::encoder::Axis;
use super::layout::Piece;
use crate::error::{Result, check_limit, ensure};
use crate::limits::DERIVATIVE_ORDER;
use crate::numeric::{Scratch, add_scaled, binomial, difference_weights, scale};
use crate::recipe::Probe;

/// A finite difference takes steps of about λ/4, as [`Probe::Derivative`] documents.
const DIFFERENCE_STEPS_PER_CELL: i64 = 4;

impl Axis {
    /// Applies the probe to Δφ, and gives the result as weights on the windows.
    pub(crate) fn band(&self, probe: Probe) -> Result<Band> {
        let (x, order) = match probe {
            Probe::At(x) => (x, 0),
            Probe::Derivative(x, order) => (x, order),
            Probe::Integral(start, end) if self.variable.periodic && start > end => {
                self.piece_of(start).and(self.piece_of(end))?;
                let first = self.band(Probe::Integral(self.variable.start, end))?;
                return Ok(first.plus(1.0, &self.band(Probe::Integral(start, self.variable.end))?));
            }
            Probe::Integral(start, end) if self.is_constant_on_ticks() => {
                let (nodes, weights) = self.quadrature_of_lines(start, end, &[])?;
                return self.sweep_stretch(&nodes, &weights);
            }
            Probe::Integral(start, end) => {
                let (nodes, weights) = self.quadrature(start, end)?;
                return self.sweep(&nodes, &weights);
            }
        };
        check_limit("derivatives", order, DERIVATIVE_ORDER)?;
        let (piece, offset) = self.locate(x)?;
        ensure!(
            order == 0 || !self.is_set(),
            "{} is a set, so it has no derivative",
            self.variable.name
        );
        let mut band = match &self.sigmoids {
            Some(sigmoids) => {
                // Leibniz's rule on φ·(1/n).
                let reciprocal = piece.reciprocals(offset, order);
                let of_order = |k| sigmoids.band(piece.position(offset), k, piece.windows.clone());
                let mut band = of_order(order);
                scale(&mut band.weights, piece.amplitude * reciprocal[0]);
                for k in (1..=order).filter(|&k| reciprocal[k] != 0.0) {
                    let factor = piece.amplitude * binomial(order, k) * reciprocal[k];
                    add_scaled(&mut band.weights, factor, &of_order(order - k).weights);
                }
                band
            }
            None if order == 0 => self.band_of_steps(&[self.step_in(piece, offset)]),
            None => self.band_of_steps(&self.difference_stencil(piece, offset, order)?),
        };
        (0..order).for_each(|_| scale(&mut band.weights, piece.ruler.cells_per_unit));
        Ok(band)
    }

    /// The probe's answer from a function's windows, or from its table of `values` if it has one.
    pub(crate) fn answer(
        &self,
        windows: &[f64],
        values: Option<&[f64]>,
        probe: Probe,
    ) -> Result<f64> {
        match (probe, values) {
            (Probe::At(x), Some(values)) => self.look_up(values, x),
            _ => Ok(self.band(probe)?.dot(windows)),
        }
    }

    /// What the probe gives for the constant 1.
    pub(crate) fn on_constant(&self, probe: Probe) -> f64 {
        match probe {
            Probe::At(_) | Probe::Derivative(_, 0) => 1.0,
            Probe::Derivative(..) => 0.0,
            Probe::Integral(start, end) if start > end => end - start + self.variable.measure(),
            Probe::Integral(start, end) => end - start + f64::from(self.is_set()),
        }
    }

    /// The probe of Δφ as a vector.
    pub(crate) fn probe_into(&self, probe: Probe, out: &mut [f64]) -> Result<()> {
        self.anchors.expand(&self.band(probe)?, out);
        Ok(())
    }

    /// Σ weight·φ(tick).
    pub(crate) fn band_of_steps(&self, steps: &[(usize, f64)]) -> Band {
        let ticks = steps.iter().map(|step| step.0);
        let first = ticks.clone().min().unwrap_or(0);
        let last = ticks.max().unwrap_or(0);
        let mut weights = Scratch::zeros(last - first + self.anchors.phases);
        for &(tick, weight) in steps {
            weights[tick - first..][..self.anchors.phases]
                .iter_mut()
                .for_each(|sum| *sum += weight);
        }
        Band { first, weights }
    }

    /// The ticks and weights of a finite difference of Δφ on a step axis. The nodes are the middles
    /// of ticks, because anywhere else the rounding of x to its tick would add to the difference.
    fn difference_stencil(
        &self,
        piece: &Piece,
        offset: f64,
        order: usize,
    ) -> Result<Vec<(usize, f64)>> {
        let phases = self.anchors.phases as i64;
        let periodic = self.variable.periodic;
        let last = if periodic {
            piece.cells.round() * piece.ruler.ticks_per_cell
        } else {
            piece.cells * piece.ruler.ticks_per_cell
        } as i64;
        let step = (phases / DIFFERENCE_STEPS_PER_CELL).max(1).min(last / (order as i64 + 1));
        ensure!(
            step > 0,
            "the encoding of {} is too coarse for a derivative of order {order}; raise the dimension",
            self.variable.name
        );
        let centre = (piece.tick(offset) - piece.tick(0.0)) as i64;
        let half = order.div_ceil(2) as i64;
        let mut first = centre - half * step;
        let mut count = 2 * half + 1;
        if !periodic && (first < 0 || centre + half * step > last) {
            count = order as i64 + 2;
            first = first.clamp(0, last - (count - 1) * step);
        }
        let ticks = (0..count).map(|node| first + node * step);
        let nodes: Vec<f64> =
            ticks.clone().map(|tick| (tick - centre) as f64 / piece.ruler.ticks_per_cell).collect();
        let terms = ticks.zip(difference_weights(&nodes, order)).map(|(tick, weight)| {
            let tick = if periodic { tick.rem_euclid(last) } else { tick };
            let (tick, reciprocal) = self.step_in(piece, tick as f64 / piece.ruler.ticks_per_cell);
            (tick, weight * reciprocal)
        });
        Ok(terms.collect())
    }
}
