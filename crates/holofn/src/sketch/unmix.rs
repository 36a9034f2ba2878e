//! The shares in which known parts make up a whole.
//!
//! The vector of a mixture is the same mixture of its parts' vectors. So the shares are a least
//! squares fit, with none negative and a sum of 1. Dewulf, De Baets and Stock do so for densities
//! in "The Hyperdimensional Transform for Distributional Modelling, Regression and Classification".

use super::sum::Sketch;
use crate::density::Density;
use crate::encoding::plain;
use crate::error::{Result, check_limit, ensure};
use crate::numeric::{add_scaled, dot};
use crate::{Encoding, Variable, limits};

/// Beyond sampling noise, a misfit above this share of the distance to the farthest part causes a
/// warning.
const TOLERABLE_MISFIT: f64 = 0.1;
/// The misfit may be this many times what sampling leads one to expect.
const NOISE_MARGIN: f64 = 2.0;
/// A part counts as a mixture of others if no more than this share of its squared distance is new.
const DISTINCT: f64 = 1e-10;
/// This is added to each component's variance, so that the rarest ones do not outweigh the rest.
const LEAST_VARIANCE: f64 = 0.01;
/// The most steps of the minimization, which normally ends much sooner by its tolerance.
const MAX_ROUNDS: usize = 1_000_000;

/// What [`unmix`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shares {
    /// The share of each part. None is negative, and their sum is 1.
    pub shares: Vec<f64>,
    /// Set if the best mixture is still far from the whole, as when a part is missing.
    pub warning: Option<String>,
}

/// A mean vector, and the squared length that sampling is expected to add to it.
struct Mean {
    vector: Vec<f64>,
    noise: f64,
}

/// The shares in which the `parts` make up the `whole`. All must have one design.
///
/// ```
/// use holofn::Options;
/// use holofn::learn::Table;
/// use holofn::sketch::{Sketch, unmix};
///
/// let table = |values: &[f64]| Table::new().with_numbers("x", values.to_vec());
/// let design = Sketch::new(&table(&[0.0, 1.0])?, Options::default())?;
/// let sketch = |values: &[f64]| {
///     let mut sketch = design.empty();
///     sketch.update(&table(values)?).map(|()| sketch)
/// };
/// let found = unmix(&sketch(&[0.0, 1.0, 1.0, 1.0])?, &[&sketch(&[0.0])?, &sketch(&[1.0])?])?;
/// assert!((found.shares[1] - 0.75).abs() < 1e-9 && found.warning.is_none());
/// # Ok::<(), holofn::Error>(())
/// ```
///
/// # Errors
/// It fails if the designs differ, if a sketch has no rows, if there are no parts or too many, or
/// if a part cannot be told from a combination of the others.
pub fn unmix(whole: &Sketch, parts: &[&Sketch]) -> Result<Shares> {
    let shares = |sketch: &Sketch| -> Result<Vec<f64>> {
        whole.check_design(sketch)?;
        ensure!(sketch.count() > 0, "a sketch without rows cannot be unmixed");
        Ok(sketch.counts().iter().map(|&count| count as f64 / sketch.count() as f64).collect())
    };
    // Each component counts by the precision with which it is known.
    let precision = |share: f64| 1.0 / (share * (1.0 - share) + LEAST_VARIANCE);
    let precisions: Vec<f64> = shares(whole)?.into_iter().map(precision).collect();
    let mean = |sketch: &Sketch| {
        let mut mean = Mean { vector: shares(sketch)?, noise: 0.0 };
        for (share, precision) in mean.vector.iter_mut().zip(&precisions) {
            mean.noise += precision * *share * (1.0 - *share) / sketch.count() as f64;
            *share *= precision.sqrt();
        }
        Ok(mean)
    };
    fit(mean(whole)?, parts.iter().map(|part| mean(part)).collect::<Result<_>>()?)
}

/// [`unmix`] for densities of one space.
///
/// ```
/// use holofn::density::Density;
/// use holofn::sketch::unmix_densities;
/// use holofn::{Options, Space, Variable};
///
/// let space = Space::new([Variable::interval("x", 0.0..=10.0)], Options::default())?;
/// let density = |points: &[f64]| {
///     let mut density = Density::new(&space);
///     density.update(points).map(|_| density)
/// };
/// let whole = density(&[2.0, 8.0, 8.0, 8.0])?;
/// let found = unmix_densities(&whole, &[&density(&[2.0])?, &density(&[8.0])?])?;
/// assert!((found.shares[1] - 0.75).abs() < 1e-3);
/// # Ok::<(), holofn::Error>(())
/// ```
///
/// # Errors
/// It fails if the encodings differ, if a density is empty, if there are no parts or too many, or
/// if a part cannot be told from a combination of the others.
pub fn unmix_densities(whole: &Density, parts: &[&Density]) -> Result<Shares> {
    let space = whole.encoding();
    // All points have vectors of about one length.
    let middle = |variable: &Variable| variable.grid(3)[usize::from(variable.labels().is_none())];
    let unscaled = space.unscaled().unwrap_or(space);
    let point =
        plain::sum(unscaled, &Vec::from_iter(unscaled.variables().iter().map(middle)), &[1.0])?;
    let unit = crate::numeric::largest_magnitude(&point).recip();
    let mean = |density: &Density| {
        whole.check_encoding(density)?;
        let density = density.settled();
        let mut vector = vec![0.0; space.dim()];
        add_scaled(&mut vector, unit, density.to_function()?.vector());
        let squares: f64 = point.iter().map(|x| (unit * x).powi(2)).sum();
        Ok(Mean { vector, noise: squares / density.count() as f64 })
    };
    fit(mean(whole)?, parts.iter().map(|part| mean(part)).collect::<Result<_>>()?)
}

fn fit(whole: Mean, mut parts: Vec<Mean>) -> Result<Shares> {
    ensure!(!parts.is_empty(), "there are no parts to unmix into");
    check_limit("parts", parts.len(), limits::CLASSES)?;
    parts.iter_mut().for_each(|part| add_scaled(&mut part.vector, -1.0, &whole.vector));
    let row = |a: &Mean| parts.iter().map(|b| dot(&a.vector, &b.vector)).collect();
    let gram: Vec<Vec<f64>> = parts.iter().map(row).collect();
    let farthest = (0..gram.len()).map(|part| gram[part][part]).fold(0.0, f64::max);
    check_distinct(&gram, farthest)?;
    let shares = nearest_on_simplex(&gram, farthest);
    let misfit: f64 = gram.iter().zip(&shares).map(|(row, share)| share * dot(row, &shares)).sum();
    let noise = whole.noise
        + parts.iter().zip(&shares).map(|(part, share)| share * share * part.noise).sum::<f64>();
    let is_far = misfit > TOLERABLE_MISFIT.powi(2) * farthest + NOISE_MARGIN.powi(2) * noise;
    let warning = is_far.then(|| {
        "no mixture of these parts comes near the whole, so the shares mean little; a part may be missing".into()
    });
    Ok(Shares { shares, warning })
}

/// Shares are unique only if the parts' differences are independent, which Cholesky's pivots show.
fn check_distinct(gram: &[Vec<f64>], size: f64) -> Result<()> {
    let mut factor: Vec<Vec<f64>> = Vec::new();
    for a in 1..gram.len() {
        let entry = |b: usize| gram[a][b] - gram[a][0] - gram[0][b] + gram[0][0];
        let mut row = Vec::new();
        for (b, earlier) in factor.iter().enumerate() {
            row.push((entry(b + 1) - dot(&row, &earlier[..b])) / earlier[b]);
        }
        let pivot = entry(a) - dot(&row, &row);
        ensure!(
            pivot > DISTINCT * size,
            "part {a}, counted from 0, cannot be told from those before it"
        );
        row.push(pivot.sqrt());
        factor.push(row);
    }
    Ok(())
}

/// Minimizes sᵀGs by sequential minimal optimization: each step moves the best amount of share
/// from the part with the largest gradient to the part with the smallest.
fn nearest_on_simplex(gram: &[Vec<f64>], size: f64) -> Vec<f64> {
    let mut shares = vec![1.0 / gram.len() as f64; gram.len()];
    let mut slopes: Vec<f64> = gram.iter().map(|row| dot(row, &shares)).collect();
    for _ in 0..MAX_ROUNDS {
        let by_slope = |a: &usize, b: &usize| slopes[*a].total_cmp(&slopes[*b]);
        let to = (0..gram.len()).min_by(by_slope).unwrap_or(0);
        let from =
            (0..gram.len()).filter(|&part| shares[part] > 0.0).max_by(by_slope).unwrap_or(to);
        let gap = slopes[from] - slopes[to];
        if gap <= DISTINCT * DISTINCT.sqrt() * size {
            break;
        }
        let step = shares[from].min(gap / (gram[from][from] + gram[to][to] - 2.0 * gram[from][to]));
        shares[from] -= step;
        shares[to] += step;
        add_scaled(&mut slopes, step, &gram[to]);
        add_scaled(&mut slopes, -step, &gram[from]);
    }
    shares
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_point_of_a_triangle() {
        for (whole, expected) in [
            ([0.2, 0.3], [0.5, 0.2, 0.3]),
            ([1.0, 0.8], [0.0, 0.6, 0.4]),
            ([-1.0, -2.0], [1.0, 0.0, 0.0]),
        ] {
            let mean = |point: [f64; 2]| Mean { vector: point.to_vec(), noise: 0.0 };
            let found =
                fit(mean(whole), [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(mean).into()).unwrap();
            assert!(
                found.shares.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9),
                "{found:?}"
            );
            assert_eq!(found.warning.is_some(), expected.contains(&0.0));
        }
    }
}
