//! How far a least-squares fit may be from the truth, by a parametric bootstrap.
//!
//! Ridge regression assumes that the truth is a Gaussian process with the encoding's kernel, and
//! that the samples have independent noise. The sizes of both are estimated by their marginal
//! likelihood (Rasmussen and Williams, *Gaussian Processes for Machine Learning*, chapter 5). Then
//! functions are drawn from that process, sampled with noise at the same points, and fitted with
//! the same smoothing. Their errors are those of this very fit, so they hold what it smooths away
//! too.

use holofn_bits::{Aligned, Random};
use holofn_dense::Cholesky;

use super::samples::{Kernel, direct_rows, fit_for_steps};
use crate::error::{Error, Result, ensure};
use crate::numeric::{add_scaled, dot, mean, rms};
use crate::transform::{Evidence, Smoothing};
use crate::{Encoding, Function, Space};

/// This many draws give a standard deviation to 6%.
const DRAWS: usize = 128;
/// An iterative fit gets fewer draws, since each repeats the whole fit. They give a standard
/// deviation to 12%.
const ITERATIVE_DRAWS: usize = 32;
/// The ratios of noise to signal that are weighed are 10^(k/2) for each k in this range.
const HALF_DECADES: std::ops::RangeInclusive<i32> = -24..=6;
/// The mean takes one sample, and the expected variance is finite only with three more.
const LEAST_SAMPLES: usize = 4;

impl Function {
    /// The standard deviation, at each of the `points`, of the difference between a
    /// [`least_squares`](Self::least_squares) fit and the true function. It widens where there are
    /// no samples. The first call takes up to some seconds.
    ///
    /// It assumes a truth as smooth as the space: one whose values are unrelated a length scale
    /// apart. For a smoother truth it is too wide, and detail finer than that counts as noise.
    ///
    /// ```
    /// use holofn::{Function, Options, Shape, Space, Variable};
    ///
    /// let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.1).with_shape(Shape::SMOOTH);
    /// let points: Vec<f64> = x.grid(80).into_iter().filter(|x| !(0.4..0.7).contains(x)).collect();
    /// let noisy = |x: &f64| (9.0 * x).sin() + 0.05 * (1e4 * x).sin();
    /// let values: Vec<f64> = points.iter().map(noisy).collect();
    /// let fit = Function::least_squares(&Space::new([x], Options::default())?, &points, &values)?;
    /// let deviations = fit.std(&[0.2, 0.55])?;
    /// assert!(deviations[1] > 5.0 * deviations[0]);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails unless this is a fit to at least four samples that `least_squares` returned. A file
    /// does not keep the samples.
    pub fn std(&self, points: &[f64]) -> Result<Vec<f64>> {
        let Some(evidence) = &self.evidence else {
            return Err(Error::Invalid(
                "only what least_squares returns has a standard deviation; a file or a pickle \
                 does not keep its samples"
                    .into(),
            ));
        };
        // The draws are made outside `get_or_init`, since waiting for another thread's draws could
        // block the thread pool that they need.
        let (unit, errors) = match evidence.errors.get() {
            Some(errors) => errors,
            None => {
                let errors = draw_errors(self.encoding(), evidence)?;
                evidence.errors.get_or_init(|| errors)
            }
        };
        let mut squares = self.room_for(points)?;
        for error in errors {
            let values = error.evaluate_batch(points)?;
            squares.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * value);
        }
        Ok(squares.into_iter().map(|sum| unit * (sum / errors.len() as f64).sqrt()).collect())
    }
}

/// The expected variances of the process and of the noise, given `values` under a `kernel`. The
/// mean and the overall size have flat priors, and so has the logarithm of the ratio.
fn variances(kernel: &Kernel, values: &[f64]) -> Result<[f64; 2]> {
    let count = values.len();
    let weigh = |half_decades: i32| {
        let ratio = 10f64.powf(f64::from(half_decades) / 2.0);
        let factors = Cholesky::new(kernel.gram.clone(), count, ratio)?;
        let mut solved = [values, &vec![1.0; count]].concat();
        factors.solve(&mut solved);
        let (of_values, of_ones) = solved.split_at(count);
        let precision: f64 = of_ones.iter().sum();
        let square = dot(values, of_values) - of_values.iter().sum::<f64>().powi(2) / precision;
        let log_likelihood =
            -0.5 * (factors.log_determinant() + precision.ln() + (count - 1) as f64 * square.ln());
        let variance = square / (count - 3) as f64;
        log_likelihood.is_finite().then_some((log_likelihood, [variance, ratio * variance]))
    };
    let candidates: Vec<(f64, [f64; 2])> = HALF_DECADES.filter_map(weigh).collect();
    let largest = candidates
        .iter()
        .map(|&(log_likelihood, _)| log_likelihood)
        .reduce(f64::max)
        .ok_or(Error::Range)?;
    let weight = |log_likelihood: f64| (log_likelihood - largest).exp();
    let total: f64 = candidates.iter().map(|&(log_likelihood, _)| weight(log_likelihood)).sum();
    let posterior_mean = |which: usize| -> f64 {
        candidates
            .iter()
            .map(|&(log_likelihood, pair)| weight(log_likelihood) / total * pair[which])
            .sum()
    };
    Ok([0, 1].map(posterior_mean))
}

/// A scale factor, and bootstrap draws of the fit's error divided by that factor.
fn draw_errors(space: &Space, evidence: &Evidence<Function>) -> Result<(f64, Vec<Function>)> {
    let Evidence { points, targets, smoothing, .. } = evidence;
    ensure!(targets.len() >= LEAST_SAMPLES, "a standard deviation takes {LEAST_SAMPLES} samples");
    let mut random = Random::new(0);
    let mut subset = random.order(targets.len());
    subset.truncate(direct_rows(space).max(LEAST_SAMPLES));
    subset.sort_unstable();
    let arity = space.arity();
    let subset_points: Vec<f64> =
        subset.iter().flat_map(|row| &points[row * arity..][..arity]).copied().collect();
    let unit = rms(targets);
    if unit == 0.0 {
        return Ok((0.0, vec![Function::fitted(space, Aligned::zeros(space.dim()), 0.0)?]));
    }
    let values: Vec<f64> = subset.iter().map(|&row| targets[row] / unit).collect();
    let kernel = Kernel::new(space, &subset_points)?;
    let [signal, noise] = variances(&kernel, &values)?.map(f64::sqrt);

    let factors = match *smoothing {
        Smoothing::Ridge(ridge) => Cholesky::new(kernel.gram.clone(), subset.len(), ridge),
        Smoothing::Steps(_) => None,
    };
    // Only variances matter, so signs serve as well as normal numbers.
    let mut signed = |size: f64| if random.word() & 1 == 0 { size } else { -size };
    let component = signal * kernel.unit * (space.dim() as f64).sqrt();
    let draw = |_| {
        holofn_kernels::parallel::checkpoint();
        let mut truth = Aligned::zeros(space.dim());
        truth.fill_with(|| signed(component));
        let mut samples = Function::fitted(space, truth.clone(), 0.0)?.evaluate_batch(points)?;
        samples.iter_mut().for_each(|sample| *sample += signed(noise));
        let offset = mean(&samples);
        samples.iter_mut().for_each(|sample| *sample -= offset);
        let mut error = match (*smoothing, &factors) {
            (Smoothing::Steps(steps), _) => fit_for_steps(space, points, &samples, steps)?,
            (_, factors) => {
                factors.as_ref().ok_or(Error::Range)?.solve(&mut samples);
                kernel.vector(space, points, samples)?
            }
        };
        add_scaled(&mut error, -1.0, &truth);
        Function::fitted(space, error, offset)
    };
    let draws = if factors.is_some() { DRAWS } else { ITERATIVE_DRAWS };
    Ok((unit, (0..draws).map(draw).collect::<Result<_>>()?))
}
