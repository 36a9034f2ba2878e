//! Results whose value at a point comes from one value of each operand.

use super::rebuild::{fit_adaptively, is_graded, rebuild, test_points};
use crate::encoding::of_functions;
use crate::error::{Error, Result, check_finite, check_len, ensure};
use crate::numeric::{multiply, rms};
use crate::transform::check_same;
use crate::{Encoding, Function, Variable};

impl Function {
    /// The pointwise product. Of two transforms it is a transform of their values, and so blurred
    /// once more. If either is a fit, it is fitted, and its noise includes what that misses. Each
    /// factor's noise comes through times the size of the other.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let x = Function::transform(&space, |p| p[0])?;
    /// assert!((x.product(&x)?.evaluate(&[0.5])? - 0.25).abs() < 1e-3);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if the spaces differ.
    pub fn product(&self, other: &Self) -> Result<Self> {
        check_same(&of_functions(self.encoding()), &of_functions(other.encoding()))?;
        if let Some((constant, factor)) =
            [(self, other), (other, self)].into_iter().find(|pair| pair.0.is_constant())
        {
            return factor.scale(constant.offset());
        }
        let product =
            rebuild(self.encoding(), self.is_sharp() || other.is_sharp(), &mut |points| {
                let mut values = self.evaluate_batch(points)?;
                multiply(&mut values, &other.evaluate_batch(points)?);
                Ok(values)
            })?;
        product.with_more_noise(self.noise() * other.size()? + other.noise() * self.size()?)
    }

    /// The pointwise quotient. It is blurred or fitted as a [`product`](Self::product) is.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let line = Function::transform(&space, |p| p[0])?;
    /// let ratio = line.quotient(&line.add_constant(1.0)?)?;
    /// assert!((ratio.evaluate(&[0.5])? - 1.0 / 3.0).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if the spaces differ, or the `divisor` comes to zero.
    pub fn quotient(&self, divisor: &Self) -> Result<Self> {
        check_same(&of_functions(self.encoding()), &of_functions(divisor.encoding()))?;
        let mut sign = None;
        let mut reciprocals = |points: &[f64]| {
            let values = divisor.evaluate_batch(points)?;
            let sign = *sign.get_or_insert(values.first().map_or(1.0, |first| first.signum()));
            match values
                .iter()
                .zip(points.chunks(self.encoding().arity()))
                .find(|pair| sign * pair.0 <= 0.0)
            {
                Some((_, point)) => Err(Error::Invalid(format!(
                    "the divisor is zero or has changed its sign at {point:?}"
                ))),
                None => Ok(Vec::from_iter(values.into_iter().map(f64::recip))),
            }
        };
        let rms_reciprocal = rms(&reciprocals(&test_points(self.encoding()))?);
        let quotient =
            rebuild(self.encoding(), self.is_sharp() || divisor.is_sharp(), &mut |points| {
                let mut values = reciprocals(points)?;
                multiply(&mut values, &self.evaluate_batch(points)?);
                Ok(values)
            })?;
        let inherited = (self.noise() + divisor.noise() * quotient.size()?) * rms_reciprocal;
        quotient.with_more_noise(inherited)
    }

    /// The composition outer(f(x)). It is blurred or fitted as a [`product`](Self::product) is, and
    /// the noise comes through times the slope of `outer`.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let line = Function::transform(&space, |p| p[0])?;
    /// assert!((line.map(f64::exp)?.evaluate(&[0.5])? - 0.5f64.exp()).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails, and names the point, if a result is not finite.
    pub fn map(&self, mut outer: impl FnMut(f64) -> f64) -> Result<Self> {
        self.map_in_batches(&mut |values| Ok(values.iter().map(|&value| outer(value)).collect()))
    }

    /// [`map`](Self::map) for Python, whose `outer` takes many values at once. It is not part of
    /// the stable interface.
    #[doc(hidden)]
    pub fn map_in_batches(
        &self,
        outer: &mut dyn FnMut(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        let result = rebuild(self.encoding(), self.is_sharp(), &mut |points| {
            outer(&self.evaluate_batch(points)?)
        })?;
        // The slope of `outer` is estimated between values that the function takes, since `outer`
        // may be undefined elsewhere.
        let mut inner = self.evaluate_batch(&test_points(self.encoding()))?;
        inner.sort_unstable_by(f64::total_cmp);
        let values = outer(&inner)?;
        check_len("values", inner.len(), values.len())?;
        let slope = |index: usize| {
            let next = inner.partition_point(|&value| value <= inner[index] + self.noise());
            Some((values.get(next)? - values[index]) / (inner[next] - inner[index]))
        };
        let slopes: Vec<f64> =
            (0..inner.len()).filter_map(slope).filter(|slope| slope.is_finite()).collect();
        result.with_more_noise(self.noise() * rms(&slopes))
    }

    /// f(x − by) on the same domain, with one distance for each variable. A periodic variable wraps
    /// round. Along any other, the value at the end is continued as a constant, which makes a kink
    /// in a fit. It is blurred or fitted as a [`product`](Self::product) is, and keeps its noise.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let line = Function::transform(&space, |p| p[0])?;
    /// assert!((line.shift(&[0.25])?.evaluate(&[0.75])? - 0.5).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if a distance is not finite, or moves a set.
    pub fn shift(&self, by: &[f64]) -> Result<Self> {
        let variables = self.encoding().variables();
        check_len("distances", self.encoding().arity(), by.len())?;
        check_finite("distance", by)?;
        for (variable, &by) in variables.iter().zip(by) {
            ensure!(
                variable.labels().is_none() || by == 0.0,
                "{} is a set, so it cannot be shifted",
                variable.name()
            );
        }
        let values = &mut |points: &[f64]| {
            let moved = points.iter().zip(variables.iter().zip(by).cycle());
            let origin = |(x, (variable, by)): (&f64, (&Variable, &f64))| {
                variable.wrap(x - by).clamp(variable.start, variable.end)
            };
            self.evaluate_batch(&Vec::from_iter(moved.map(origin)))
        };
        let shifted = match variables {
            [variable] if is_graded(self.encoding()) && !variable.is_periodic() => {
                let kinks = variable.edges().into_iter().map(|edge| edge + by[0]);
                let inside = kinks.filter(|&x| variable.start < x && x < variable.end);
                fit_adaptively(
                    &variable.clone().with_breaks(inside),
                    self.encoding().options(),
                    values,
                )
            }
            _ => rebuild(self.encoding(), self.is_sharp(), values),
        };
        shifted?.with_more_noise(self.noise())
    }
}
