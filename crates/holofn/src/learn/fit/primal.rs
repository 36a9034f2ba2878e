//! Ridge regression on many packed rows by preconditioned conjugate gradients. Nothing is N×N or
//! D×D: the rows are only ever multiplied by vectors.

use holofn_bits::BitMatrix;
use holofn_dense::Cholesky;

use super::clusters::held_out_rows;
use super::design::Design;
use super::prepare::Prepared;
use super::settings::Fit;
use crate::learn::levels::Levels;
use crate::numeric::{add_scaled, dot, multiply, scale};
use crate::{Error, Result};

/// The most rows that the preconditioner is built from, since it factors their Gram matrix. That
/// matrix then takes 32 MiB.
const SKETCH_ROWS: usize = 2048;
/// The most conjugate gradient steps while rows are held out.
const MAX_STEPS: usize = 60;
/// Steps without a gain on the held-out rows after which more would only fit noise.
const PATIENCE: usize = 3;
/// A step counts as a gain if it lowers the held-out loss by this share.
const LEAST_GAIN: f64 = 0.002;
/// The preconditioner takes at most one row in this many.
const SKETCH_ONE_IN: usize = 3;
/// The shift that keeps the sample's Gram matrix positive definite when rows are equal.
const JITTER: f64 = 1e-3;

/// A Nyström-type preconditioner: the inverse of (N/k)·ZᵀZ + shift, for a sample Z of k rows. It
/// flattens the few large eigenvalues that all rows share, which would otherwise take hundreds of
/// steps.
struct Sketch {
    rows: BitMatrix,
    factors: Cholesky,
}

impl Sketch {
    fn new(design: &Design, all: &BitMatrix, levels: &Levels, ridge: f64) -> Result<Self> {
        let mut rows = BitMatrix::new(all.dim())?;
        all.rows()
            .skip(all.len() - SKETCH_ROWS.min(all.len() / SKETCH_ONE_IN))
            .try_for_each(|row| rows.push(row).map(drop))?;
        let gram = design.gram(&rows, levels, all.len() - rows.len())?;
        // 1/(K⁻¹)ᵢᵢ is the squared distance of a sampled row from the span of the others. Its mean
        // estimates the part of the kernel that the sample misses.
        let inverse_diagonal =
            Cholesky::new(gram.clone(), rows.len(), JITTER).ok_or(Error::Range)?.inverse_diagonal();
        let unexplained =
            inverse_diagonal.iter().map(|inverse| 1.0 / inverse).sum::<f64>() / rows.len() as f64;
        let shift = unexplained + ridge * rows.len() as f64 / all.len() as f64;
        Ok(Self { factors: Cholesky::new(gram, rows.len(), shift).ok_or(Error::Range)?, rows })
    }

    /// Applies the inverse by Woodbury's identity, up to a constant factor.
    fn precondition(&self, design: &Design, gradient: &[f64]) -> Vec<f64> {
        let mut inner = design.scores(&self.rows, gradient);
        self.factors.solve(&mut inner);
        let mut result = gradient.to_vec();
        add_scaled(&mut result, -1.0 / design.drawn as f64, &design.sums(&self.rows, &inner));
        result
    }
}

struct Regression<'a> {
    design: &'a Design,
    rows: &'a BitMatrix,
    /// How much each row counts.
    importance: &'a [f64],
    sketch: Sketch,
    /// The ridge for plain sums, which lack the 1/D.
    penalty: f64,
    weights: Vec<f64>,
    /// Target less score, for every row.
    residuals: Vec<f64>,
}

impl Regression<'_> {
    /// Continues from the present weights, leaving out the first `held_out` rows, while
    /// `proceed(residuals)`. The outputs share the products and have their own step sizes.
    fn descend(&mut self, held_out: usize, mut proceed: impl FnMut(&[f64]) -> bool) {
        let len = self.rows.len();
        let dim = self.design.parameters();
        let mut directions = vec![0.0; self.weights.len()];
        // For each output, the last inner product of its residual r with the preconditioned one, z.
        let mut previous_rz = vec![f64::INFINITY; self.weights.len() / dim];
        let mut counted = self.importance.to_vec();
        counted[..held_out].fill(0.0);
        loop {
            let mut used = self.residuals.clone();
            used.chunks_mut(len).for_each(|residuals| multiply(residuals, &counted));
            let mut descents = self.design.sums(self.rows, &used);
            drop(used);
            add_scaled(&mut descents, -self.penalty, &self.weights);
            let preconditioned = self.sketch.precondition(self.design, &descents);
            for (output, direction) in directions.chunks_mut(dim).enumerate() {
                let preconditioned = &preconditioned[output * dim..][..dim];
                let rz = dot(preconditioned, &descents[output * dim..]);
                scale(
                    direction,
                    if previous_rz[output] > 0.0 { rz / previous_rz[output] } else { 0.0 },
                );
                add_scaled(direction, 1.0, preconditioned);
                previous_rz[output] = rz;
            }
            let images = self.design.scores(self.rows, &directions);
            for (output, (direction, image)) in
                directions.chunks(dim).zip(images.chunks(len)).enumerate()
            {
                let curvature =
                    image.iter().zip(&counted).map(|(x, weight)| weight * x * x).sum::<f64>()
                        + self.penalty * dot(direction, direction);
                let step =
                    dot(direction, &descents[output * dim..]) / curvature.max(f64::MIN_POSITIVE);
                add_scaled(&mut self.weights[output * dim..], step, direction);
                add_scaled(&mut self.residuals[output * len..], -step, image);
            }
            if !proceed(&self.residuals) {
                return;
            }
        }
    }
}

/// Holds the first rows out to know when to stop and to calibrate on, then takes them in as well.
/// Returns the weights, and the held-out rows' centred predictions before they were taken in.
pub(super) fn solve(
    rows: &BitMatrix,
    prepared: &Prepared,
    fit: &Fit,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let Prepared { levels, targets, choice, .. } = prepared;
    let design = &prepared.choice.design;
    let len = rows.len();
    let held_out = held_out_rows(rows.len());
    // The residuals, their weighted copy, and a step's scores by row and by output.
    holofn_bits::room::check_room(len, 4 * size_of::<f64>() * targets.outputs(), len)?;
    let mut regression = Regression {
        design,
        rows,
        importance: &targets.weights,
        sketch: Sketch::new(design, rows, levels, choice.ridge)?,
        penalty: choice.ridge * design.drawn as f64,
        weights: vec![0.0; targets.outputs() * design.parameters()],
        residuals: targets.centred(len),
    };
    let mut steps = 0;
    let mut best_steps = 0;
    let mut least = f64::INFINITY;
    let mut unseen = Vec::new();
    regression.descend(held_out, |residuals| {
        unseen = targets.centred(held_out);
        for (scores, residuals) in unseen.chunks_mut(held_out).zip(residuals.chunks(len)) {
            add_scaled(scores, -1.0, residuals);
        }
        let loss = targets.loss(&unseen);
        steps += 1;
        if loss < (1.0 - LEAST_GAIN) * least {
            best_steps = steps;
            least = loss;
        }
        fit.report("solving", 0.8 * steps as f64 / (steps + 10) as f64);
        steps < MAX_STEPS.min(best_steps + PATIENCE)
    });
    let mut remaining = 0..best_steps / 2;
    regression.descend(0, |_| {
        fit.report("solving", 1.0 - 0.2 * remaining.len() as f64 / (best_steps / 2 + 1) as f64);
        remaining.next().is_some()
    });
    Ok((design.weights(&regression.weights), unseen))
}

#[cfg(test)]
mod tests {
    use holofn_bits::Random;

    use super::*;
    use crate::learn::fit::design::Strengths;
    use crate::learn::row_recipe::Recipe;
    use crate::table::Kind;

    const ROWS: usize = 120;
    const DIM: usize = 64;

    /// Solves the normal equations (XᵀCX + penalty·I)w = XᵀCy, with C the diagonal of `counts`.
    fn exact_ridge(rows: &BitMatrix, counts: &[f64], targets: &[f64], penalty: f64) -> Vec<f64> {
        let mut matrix = vec![0.0; DIM * DIM];
        let mut weights = vec![0.0; DIM];
        for (index, row) in rows.rows().enumerate() {
            let signs: Vec<f64> = row.signs().map(f64::from).collect();
            add_scaled(&mut weights, counts[index] * targets[index], &signs);
            for (line, sign) in matrix.chunks_mut(DIM).zip(&signs) {
                add_scaled(line, counts[index] * sign, &signs);
            }
        }
        Cholesky::new(matrix, DIM, penalty).unwrap().solve(&mut weights);
        weights
    }

    #[test]
    fn conjugate_gradients_reach_the_solution_of_the_normal_equations() {
        let mut random = Random::new(3);
        let recipe = Recipe::for_tests(DIM, 2, 0.5, &[(Kind::Numbers, 8); 4]);
        let design = Design::new(recipe, Strengths::default()).unwrap();
        let cells = (0..4 * ROWS).map(|_| 1 + random.below(8) as u16).collect();
        let levels = Levels { cells, columns: 4 };
        let rows = design.encoder.encode(&levels, 0..ROWS).unwrap();
        let importance: Vec<f64> = (0..ROWS).map(|_| 0.5 + random.uniform()).collect();
        let targets: Vec<f64> = (0..2 * ROWS).map(|_| 10.0 * random.uniform() - 5.0).collect();
        let ridge = 0.2;
        let penalty = ridge * DIM as f64;
        let mut regression = Regression {
            design: &design,
            rows: &rows,
            importance: &importance,
            sketch: Sketch::new(&design, &rows, &levels, ridge).unwrap(),
            penalty,
            weights: vec![0.0; 2 * DIM],
            residuals: targets.clone(),
        };
        // As in a fit, some rows are held out at first and then taken in.
        for held_out in [20, 0] {
            let mut steps = 0;
            regression.descend(held_out, |_| {
                steps += 1;
                steps < DIM
            });
            let mut counts = importance.clone();
            counts[..held_out].fill(0.0);
            for (output, targets) in targets.chunks(ROWS).enumerate() {
                let exact = exact_ridge(&rows, &counts, targets, penalty);
                for (found, exact) in regression.weights[output * DIM..].iter().zip(&exact) {
                    assert!((found - exact).abs() < 1e-3, "{found} for {exact}");
                }
                // The residuals cover the held-out rows too, since the stopping rule reads them.
                for (index, row) in rows.rows().enumerate() {
                    let signs: Vec<f64> = row.signs().map(f64::from).collect();
                    let expected = targets[index] - dot(&signs, &exact);
                    assert!((regression.residuals[output * ROWS + index] - expected).abs() < 1e-2);
                }
            }
        }
    }
}
