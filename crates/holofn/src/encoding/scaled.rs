//! Spaces with a variable on a [`Scale`](crate::Scale).
//!
//! Such a space wraps an *unscaled* space, which has the same axes with u = u(x) for coordinates.
//! Points pass through u(x) on their way in, and by the chain rule a question about x becomes a sum
//! of questions about u. The axes know only u.

use super::interface::{Encoding, Engine};
use super::space::Space;
use crate::axis::Band;
use crate::error::{Result, check_len, check_limit, ensure};
use crate::limits::{DERIVATIVE_ORDER, VARIABLES};
use crate::numeric::{add_scaled, dot, scale};
use crate::recipe::Probe;
use holofn_bits::Aligned;
use holofn_kernels::parallel;

impl Space {
    /// The points in u, one after another.
    pub(crate) fn unscaled_points(&self, points: &[f64]) -> Result<Vec<f64>> {
        let mut unscaled = vec![0.0; points.len()];
        let variables = self.variables().iter().zip(self.axes()).cycle();
        for (index, ((u, &x), (variable, axis))) in
            unscaled.iter_mut().zip(points).zip(variables).enumerate()
        {
            parallel::checkpoint_every(index, 1 << 16);
            *u = variable.apply_scale(x, &axis.variable)?;
        }
        Ok(unscaled)
    }

    /// One point in u, and what a value there is multiplied by: du/dx for a density, and else 1.
    pub(crate) fn unscaled_point(&self, point: &[f64]) -> Result<([f64; VARIABLES], f64)> {
        check_len("coordinates", self.arity(), point.len())?;
        let mut unscaled = [0.0; VARIABLES];
        let mut factor = 1.0;
        for (((u, &x), variable), axis) in
            unscaled.iter_mut().zip(point).zip(self.variables()).zip(self.axes())
        {
            *u = variable.apply_scale(x, &axis.variable)?;
            factor *= if variable.is_of_density { variable.scale().slope(x) } else { 1.0 };
        }
        Ok((unscaled, factor))
    }

    /// Turns a function of x into the function of u with the same values.
    pub(crate) fn as_function_of_u<R>(
        &self,
        mut f: impl FnMut(&[f64]) -> R,
    ) -> impl FnMut(&[f64]) -> R {
        let mut point = vec![0.0; self.arity()];
        move |unscaled| {
            let triples = point.iter_mut().zip(unscaled).zip(self.variables());
            triples.for_each(|((x, &u), variable)| *x = variable.invert_scale(u));
            f(&point)
        }
    }

    /// The Jacobian determinant of x(u) at a point, which is given in x.
    pub(crate) fn stretch(&self, point: &[f64]) -> f64 {
        self.variables().iter().zip(point).map(|(v, &x)| 1.0 / v.scale().slope(x)).product()
    }

    /// Moves the offset of a transform from the mean over u to the mean over x. Noise grows with
    /// the distance from the offset, and an integral multiplies it most where cells are wide.
    pub(crate) fn recentred(
        &self,
        (mut vector, offset): (Aligned<f64>, f64),
    ) -> Result<(Aligned<f64>, f64)> {
        let shift = dot(&vector, &self.ones()?) / self.dim() as f64 / self.measure();
        add_scaled(&mut vector, -shift, &self.unscaled().unwrap_or(self).ones()?);
        Ok((vector, offset + shift))
    }

    /// A probe of one variable, as weights on the windows of its axis.
    pub(crate) fn band(&self, index: usize, probe: Probe) -> Result<Band> {
        let variable = &self.variables()[index];
        let axis = &self.axes()[index];
        let Some(mapping) = variable.scale else { return axis.band(probe) };
        let to_u = |x: f64| variable.apply_scale(x, &axis.variable);
        let (x, order) = match probe {
            Probe::At(x) => (x, 0),
            Probe::Derivative(x, order) => (x, order),
            Probe::Integral(start, end) => {
                let from = to_u(start)?;
                let to = to_u(end)?;
                ensure!(
                    start <= end,
                    "the range {start:?}..{end:?} of {} is reversed",
                    variable.name
                );
                if variable.is_of_density {
                    return axis.band(Probe::Integral(from, to.max(from)));
                }
                let (nodes, mut weights) = axis.quadrature(from, to.max(from))?;
                let pairs = weights.iter_mut().zip(&nodes);
                pairs.for_each(|(weight, &u)| *weight /= mapping.slope(variable.invert_scale(u)));
                return axis.sweep(&nodes, &weights);
            }
        };
        check_limit("derivatives", order, DERIVATIVE_ORDER)?;
        let u = to_u(x)?;
        let shares = mapping.chain_rule(x, order, variable.is_of_density);
        let mut band = axis.band(Probe::Derivative(u, order))?;
        scale(&mut band.weights, shares[order]);
        for lower in (0..order).filter(|&lower| shares[lower] != 0.0) {
            band = band.plus(shares[lower], &axis.band(Probe::Derivative(u, lower))?);
        }
        Ok(band)
    }
}
