//! The transforms by their definitions, one real-valued vector per point.

use holofn_bits::Aligned;
use holofn_kernels::parallel;

use super::interface::{Encoding, Integrand};
use crate::error::Result;
use crate::numeric::{Scratch, add_scaled, dot, weighted_mean};

/// The `add_points` and `invert` of an encoding that has no faster way.
macro_rules! sums_by_definition {
    ($coordinate:ty) => {
        fn add_points(
            &self,
            points: &[$coordinate],
            weights: &[f64],
            sum: &mut [f64],
        ) -> Result<()> {
            plain::add_points(self, points, weights, sum)
        }

        fn invert(&self, vector: &[f64], _: &Table, point: &[$coordinate]) -> Result<f64> {
            plain::invert(self, vector, point)
        }
    };
}
pub(crate) use sums_by_definition;

pub(crate) fn add_points<E: Encoding>(
    encoding: &E,
    points: &[E::Coordinate],
    weights: &[f64],
    sum: &mut [f64],
) -> Result<()> {
    let mut encoded = Scratch::zeros(encoding.dim());
    for (point, weight) in points.chunks(encoding.arity()).zip(weights) {
        parallel::checkpoint();
        encoding.encode_into(point, &mut encoded)?;
        add_scaled(sum, weight / encoding.normalization(point)?, &encoded);
    }
    Ok(())
}

pub(crate) fn invert<E: Encoding>(
    encoding: &E,
    vector: &[f64],
    point: &[E::Coordinate],
) -> Result<f64> {
    let mut encoded = Scratch::zeros(encoding.dim());
    encoding.encode_into(point, &mut encoded)?;
    Ok(dot(vector, &encoded) / encoding.dim() as f64 / encoding.normalization(point)?)
}

pub(crate) fn sum<E: Encoding>(
    encoding: &E,
    points: &[E::Coordinate],
    weights: &[f64],
) -> Result<Aligned<f64>> {
    let mut sum = Aligned::zeros(encoding.dim());
    encoding.add_points(points, weights, &mut sum)?;
    Ok(sum)
}

/// The transform of `f` less its mean, and that mean, by a quadrature rule.
pub(crate) fn integrate<E: Encoding>(
    encoding: &E,
    nodes: &[E::Coordinate],
    weights: &[f64],
    f: Integrand<E::Coordinate>,
) -> Result<(Aligned<f64>, f64)> {
    let mut masses = nodes.chunks(encoding.arity()).map(f).collect::<Result<Vec<f64>>>()?;
    let mean = weighted_mean(masses.iter().copied().zip(weights.iter().copied()));
    masses.iter_mut().zip(weights).for_each(|(mass, weight)| *mass = (*mass - mean) * weight);
    Ok((sum(encoding, nodes, &masses)?, mean))
}

/// The noise of independent components, where n² is `cell` and φ is about ±1.
pub(crate) fn noise(vector: &[f64], cell: f64) -> f64 {
    crate::numeric::rms(vector) / cell.sqrt() / (vector.len() as f64).sqrt()
}
