use holofn_dense::DampedLeastSquares;

use super::solution::{Report, Solution};
use crate::encoding::plain;
use crate::error::{Result, check_limit, ensure, unsolved};
use crate::numeric::{add_scaled, dot, largest_magnitude, rms, scale};
use crate::{Cause, Function, Space};

const MAX_CELLS: usize = 256;
/// The largest norm of the inverse operator. Blur moves the kernel's eigenvalues by a few percent,
/// so an equation with a larger one cannot be told from a singular equation.
const MAX_GAIN: f64 = 10.0;
/// A solution whose estimated relative error is above this is mostly the kernel's noise.
const MAX_ERROR: f64 = 0.5;
/// The basis functions in each cell. The nodes of the fit are twice as dense.
const CENTRES_PER_CELL: usize = 6;
/// The damping of least squares, relative to the largest entry, since the basis functions overlap.
const DAMPING: f64 = 1e-8;
/// The steps of power iteration, which need give only the rough size of the gain.
const POWER_ITERATIONS: usize = 8;

/// Solves f(x) = right(x) + ∫ k(x, y)·f(y) dy when only the transform K of the kernel is known.
///
/// `kernel` has the variables x and y, in that order and on one domain, and the solution has the
/// encoding of y. It is as noisy as K, so where k itself is known, use an
/// [`Equation`](super::Equation).
///
/// The shortest F that meets the paper's conditions is the wrong function, because it picks up the
/// directions K ⊗ Δψ(x). So F is kept in the span of the Δφ(yⱼ).
///
/// ```
/// use holofn::{Function, Options, Sampling, Space, Variable, solve};
///
/// let axis = |name| Variable::interval(name, 0.0..=1.0).with_length_scale(0.1);
/// let joint = Options::default().with_sampling(Sampling::Joint);
/// let space = Space::new([axis("x"), axis("y")], joint)?;
/// let solution = solve::fredholm(&Function::transform(&space, |p| p[0] * p[1])?, |x| x)?;
/// assert!((solution.function.evaluate(&[0.5])? - 0.75).abs() < 0.06);
/// # Ok::<(), holofn::Error>(())
/// ```
///
/// # Errors
/// It fails if the kernel is not of two linear variables on one interval, if y has more than 256
/// cells, if `right` is not finite, or if the equation is too near singular for the noise of K.
pub fn fredholm(kernel: &Function, mut right: impl FnMut(f64) -> f64) -> Result<Solution> {
    let variables = kernel.encoding.variables();
    ensure!(
        matches!(variables, [x, y] if x.domain() == y.domain() && x.labels.is_none() && y.labels.is_none()),
        "the kernel needs two variables on the same interval"
    );
    ensure!(
        kernel.encoding.unscaled().is_none(),
        "the kernel's variables must be on the linear scale"
    );
    let space = kernel.encoding.without(0)?;
    let y = &variables[1];
    let cells = space.cells().ceil() as usize;
    check_limit("cells of the kernel's second variable", cells, MAX_CELLS)?;
    let centres = y.grid(CENTRES_PER_CELL * cells + 1);
    let fine = y.grid(4 * CENTRES_PER_CELL * cells + 1);
    let nodes: Vec<f64> = fine.iter().copied().step_by(2).collect();
    let between: Vec<f64> = fine[1..].iter().copied().step_by(2).collect();
    let mut sample = |points: &[f64]| -> Result<Vec<f64>> {
        let checked = |&x: &f64| {
            let value = right(x);
            ensure!(value.is_finite(), "the right-hand side is {value} at {x:?}");
            Ok(value)
        };
        points.iter().map(checked).collect()
    };

    let (basis, rows) = matrices(kernel, &space, &nodes, &centres)?;
    let factors = DampedLeastSquares::new(&rows, centres.len(), DAMPING * largest_magnitude(&rows));
    let times = |matrix: &[f64], coefficients: &[f64]| -> Vec<f64> {
        matrix.chunks(centres.len()).map(|row| dot(row, coefficients)).collect()
    };
    // Power iteration, from an irregular start, finds how much solving can magnify a source.
    let mut trial: Vec<f64> = (0..nodes.len()).map(|i| 1.0 + (i * i % 7 + i) as f64).collect();
    let mut gain: f64 = 1.0;
    for _ in 0..POWER_ITERATIONS {
        let size = rms(&trial);
        scale(&mut trial, 1.0 / size);
        trial = times(&basis, &factors.solve(&trial));
        gain = rms(&trial);
    }
    let error = gain * kernel.noise * y.measure();
    if !(gain <= MAX_GAIN && error <= MAX_ERROR) {
        let detail = "the integral equation is singular, or too near it for the noise of the kernel's transform";
        return Err(unsolved(Cause::Singular, detail));
    }

    let coefficients = factors.solve(&sample(&nodes)?);
    let (basis, rows) = matrices(kernel, &space, &between, &centres)?;
    let mut residuals = sample(&between)?;
    let size = rms(&residuals) + rms(&times(&basis, &coefficients));
    add_scaled(&mut residuals, -1.0, &times(&rows, &coefficients));
    let function = Function::fitted(&space, plain::sum(&space, &centres, &coefficients)?, 0.0)?;
    let method = "least squares on the kernel's transform";
    let residual = rms(&residuals) / size.max(f64::MIN_POSITIVE);
    Solution::of(function, Report { method, residual, error, points: nodes.len() })
}

/// The basis ⟨Δφ(x), Δφ(y)⟩ for each point x and centre y, and the operator I − K applied to it.
fn matrices(
    kernel: &Function,
    space: &Space,
    points: &[f64],
    centres: &[f64],
) -> Result<(Vec<f64>, Vec<f64>)> {
    let mut basis = Vec::new();
    for &x in points {
        basis.extend(Function::dirac(space, &[x])?.evaluate_batch(centres)?);
    }
    let mut rows = basis.clone();
    add_scaled(&mut rows, -1.0, &kernel.evaluate_grid(&[points, centres], &[0; 2])?);
    Ok((basis, rows))
}
