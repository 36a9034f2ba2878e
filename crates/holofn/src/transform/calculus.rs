//! Derivatives, integrals, marginals and conditionals, all through probes.

use std::ops::RangeInclusive;

use holofn_bits::Aligned;

use super::evaluation::try_in_chunks;
use super::function::KindData;
use crate::error::{Result, check_len, check_limit, in_range};
use crate::numeric::{multiply, scale, volume};
use crate::{Encoding, Function, Functional, Probe, limits};

/// The staircase noise counts as at least this share of the whole noise, which keeps their ratio
/// bounded.
const MIN_STAIRCASE_SHARE: f64 = 1e-6;

impl Function {
    /// The answer to a linear question.
    ///
    /// # Errors
    /// It fails if a term does not have one probe for each variable, or a probe is outside the
    /// domain or does not suit its variable.
    pub fn apply(&self, functional: &Functional) -> Result<f64> {
        let space = &self.encoding;
        let mut sum = 0.0;
        for (coefficient, probes) in functional.terms(space)? {
            let Some(answer) = space.answer(&self.table, probes) else {
                sum = self.inner_vector(&functional.vector(space)?);
                break;
            };
            sum += coefficient * answer?;
        }
        in_range(sum + self.offset * functional.on_constant(space)?)
    }

    /// A derivative of the back-transform, with one order per variable. See
    /// [`Probe::Derivative`] for when it is exact.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.02);
    /// let sine = Function::transform(&Space::new([x], Options::default())?, |p| p[0].sin())?;
    /// assert!((sine.derivative(&[0.5], &[1])? - 0.5f64.cos()).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails unless there is one coordinate and one order for each variable, the point is in the
    /// domain, and each variable has a derivative of its order.
    pub fn derivative(&self, point: &[f64], orders: &[usize]) -> Result<f64> {
        check_len("derivative orders", self.encoding.arity(), orders.len())?;
        if orders.iter().all(|&order| order == 0) {
            return self.evaluate(point);
        }
        check_len("coordinates", self.encoding.arity(), point.len())?;
        self.apply(&Functional::derivative(point, orders))
    }

    /// [`derivative`](Self::derivative) at many points, in parallel if there are enough.
    ///
    /// # Errors
    /// It fails if the coordinates do not make whole points, or [`derivative`](Self::derivative)
    /// fails at one of them.
    pub fn derivative_batch(&self, points: &[f64], orders: &[usize]) -> Result<Vec<f64>> {
        let arity = self.encoding.arity();
        check_len("derivative orders", arity, orders.len())?;
        if orders.iter().all(|&order| order == 0) {
            return self.evaluate_batch(points);
        }
        let mut values = self.room_for(points)?;
        let nanos = if arity == 1 { 2000 } else { 10 * arity * self.vector.len() };
        try_in_chunks(&mut values, nanos, |start, out| {
            for (point, out) in points[start * arity..].chunks(arity).zip(out) {
                *out = self.derivative(point, orders)?;
            }
            Ok(())
        })?;
        Ok(values)
    }

    /// [`derivative_batch`](Self::derivative_batch) for a density, which is zero outside its
    /// intervals or wraps around them. It serves the command line and Python, and is not part of
    /// the stable interface.
    #[doc(hidden)]
    pub fn derivative_batch_or_zero(&self, points: &[f64], orders: &[usize]) -> Result<Vec<f64>> {
        let variables = self.encoding.variables();
        let arity = self.encoding.arity();
        let is_beyond =
            |(&x, v): (&f64, &crate::Variable)| v.labels.is_none() && (x < v.start || x > v.end);
        let is_inside = |point: &&[f64]| !point.iter().zip(variables).any(is_beyond);
        if points.chunks(arity).all(|point| is_inside(&point)) {
            return self.derivative_batch(points, orders);
        }
        crate::encoding::count_points(&self.encoding, points)?;
        let wrapped = points.iter().zip(variables.iter().cycle()).map(|(&x, v)| v.wrap(x));
        let points: Vec<f64> = wrapped.collect();
        let inside: Vec<f64> = points.chunks(arity).filter(is_inside).flatten().copied().collect();
        let mut values = self.derivative_batch(&inside, orders)?.into_iter();
        Ok(points
            .chunks(arity)
            .map(|point| is_inside(&point).then(|| values.next()).flatten().unwrap_or(0.0))
            .collect())
    }

    /// The first derivative by each variable.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.02);
    /// let square = Function::transform(&Space::new([x], Options::default())?, |p| p[0] * p[0])?;
    /// assert!((square.gradient(&[0.5])?[0] - 1.0).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if the point has the wrong number of coordinates or is outside the domain, or if a
    /// variable is a set.
    pub fn gradient(&self, point: &[f64]) -> Result<Vec<f64>> {
        let arity = self.encoding.arity();
        let orders = |by: usize| (0..arity).map(|axis| usize::from(axis == by)).collect::<Vec<_>>();
        (0..arity).map(|by| self.derivative(point, &orders(by))).collect()
    }

    /// The integral over a box, with one range per variable. The range of a periodic variable may
    /// be reversed, and then wraps past the end of the domain. For any other subset, take the
    /// [`integral_against`](Self::integral_against) the transform of its indicator.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let line = Function::transform(&space, |p| p[0])?;
    /// assert!((line.integral_over(&[0.25..=0.75])? - 0.25).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails unless there is one range for each variable, within its domain.
    pub fn integral_over(&self, ranges: &[RangeInclusive<f64>]) -> Result<f64> {
        self.apply(&Functional::integral(ranges))
    }

    /// The function of the other variables that is left when one is integrated out.
    ///
    /// ```
    /// use holofn::{Function, Options, Sampling, Space, Variable};
    ///
    /// let axis = |name| Variable::interval(name, 0.0..=2.0).with_length_scale(0.5);
    /// let joint = Options::default().with_sampling(Sampling::Joint);
    /// let space = Space::new([axis("x"), axis("y")], joint)?;
    /// let f = Function::transform(&space, |p| p[0] + p[1])?;
    /// assert!((f.marginal(1)?.evaluate(&[1.0])? - 4.0).abs() < 0.01);
    /// assert!((f.condition(0, 1.0)?.evaluate(&[1.0])? - 2.0).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if there is no such variable, or it is the only one.
    pub fn marginal(&self, variable: usize) -> Result<Self> {
        self.encoding.axis(variable)?;
        self.eliminate(variable, self.encoding.everywhere()[variable])
    }

    /// The function of the other variables that is left when one is fixed.
    ///
    /// # Errors
    /// It fails if there is no such variable, it is the only one, or the value is outside its
    /// domain.
    pub fn condition(&self, variable: usize, value: f64) -> Result<Self> {
        self.eliminate(variable, Probe::At(value))
    }

    /// The function of the other variables that is left when one is probed: F ⊗ the probe.
    ///
    /// # Errors
    /// It fails if there is no such variable, it is the only one, or the probe is outside its
    /// domain or does not suit it.
    pub fn eliminate(&self, variable: usize, probe: Probe) -> Result<Self> {
        let kind_data = match &self.kind_data {
            KindData::Mixed(part) => {
                let part = Self::fitted(&self.encoding, part.clone(), 0.0)?;
                KindData::Mixed(part.bind_probe(variable, probe)?.vector)
            }
            other => other.clone(),
        };
        Ok(Self { kind_data, ..self.bind_probe(variable, probe)? })
    }

    fn bind_probe(&self, variable: usize, probe: Probe) -> Result<Self> {
        let rest = self.encoding.without(variable)?;
        let axis = self.encoding.axis(variable)?;
        let mut vector = Aligned::zeros(self.vector.len());
        let offset = self.offset * axis.on_constant(probe);
        let band = self.encoding.band(variable, probe)?;
        let (Some(full), Some(reduced), Some(layers)) =
            (self.encoding.stack(), rest.stack(), self.table.layers())
        else {
            axis.anchors.expand(&band, &mut vector);
            multiply(&mut vector, &self.vector);
            let noise = if self.noise == 0.0 { 0.0 } else { rest.independent_noise(&vector) };
            return Self::with_noise(&rest, vector, offset, noise);
        };
        // This keeps only the projection of F ⊗ the probe on the encoding of the other variables.
        // The remainder would not change the values, but it would spoil inner products of the
        // result.
        let mut layers = full.reduce(layers, variable, &band, reduced.depth);
        scale(&mut layers, reduced.depth as f64);
        reduced.expand(&layers, &mut vector);
        let mut result = Self::with_noise(&rest, vector, offset, 0.0)?;
        if self.noise != 0.0 {
            result.noise = self.noise_after_probe(&result, variable, probe)?;
        }
        Ok(result)
    }

    /// The noise of `reduced`, which is this jointly sampled function after a probe.
    fn noise_after_probe(&self, reduced: &Self, variable: usize, probe: Probe) -> Result<f64> {
        let staircase = |f: &Self, fixed| f.encoding.staircase_noise(&f.vector, &f.table, fixed);
        let noise = match probe {
            Probe::At(x) | Probe::Derivative(x, 0) => staircase(self, Some((variable, x)))?,
            _ => staircase(reduced, None)?,
        };
        // Some functions, such as a bipolar one, have more noise than their staircase explains. The
        // result inherits that ratio.
        let excess =
            (self.noise / staircase(self, None)?.max(self.noise * MIN_STAIRCASE_SHARE)).max(1.0);
        in_range((noise * excess).max(reduced.encoding.rounding_noise(&reduced.vector)))
    }

    /// A derivative (all orders zero for the value) at every combination of the `coordinates`,
    /// the last variable fastest. It is much faster than one point at a time.
    ///
    /// ```
    /// use holofn::{Function, Options, Sampling, Space, Variable};
    ///
    /// let axis = |name| Variable::interval(name, 0.0..=2.0).with_length_scale(0.25);
    /// let joint = Options::default().with_sampling(Sampling::Joint);
    /// let space = Space::new([axis("x"), axis("y")], joint)?;
    /// let f = Function::transform(&space, |p| p[0] + 2.0 * p[1])?;
    /// let inner = [0.75, 1.25];
    /// let values = f.evaluate_grid(&[&inner, &inner], &[0, 0])?;
    /// for (value, exact) in values.iter().zip([2.25, 3.25, 2.75, 3.75]) {
    ///     assert!((value - exact).abs() < 0.1);
    /// }
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails unless there is one list and one order for each variable, each coordinate is in its
    /// domain, and the grid has at most [`limits::GRID_POINTS`] points.
    pub fn evaluate_grid(&self, coordinates: &[&[f64]], orders: &[usize]) -> Result<Vec<f64>> {
        check_len("coordinate lists", self.encoding.arity(), coordinates.len())?;
        check_len("derivative orders", self.encoding.arity(), orders.len())?;
        let count = volume(coordinates.iter().map(|list| list.len()));
        check_limit("grid points", count, limits::GRID_POINTS)?;
        if let [last] = coordinates {
            return self.derivative_batch(last, orders);
        }
        if let Some((stack, layers)) = self
            .encoding
            .stack()
            .zip(self.table.layers())
            .filter(|_| count > 0 && self.encoding.unscaled().is_none())
        {
            let offset = if orders.iter().all(|&order| order == 0) { self.offset } else { 0.0 };
            let mut values = vec![0.0; count];
            let size = count / coordinates[0].len();
            let mut slices: Vec<&mut [f64]> = values.chunks_mut(size).collect();
            try_in_chunks(&mut slices, 10 * size + self.vector.len() / 4, |start, slices| {
                for (slice, x) in slices.iter_mut().zip(coordinates[0][start..].chunks(1)) {
                    stack.on_grid(layers, &[&[x], &coordinates[1..]].concat(), orders, slice)?;
                    slice
                        .iter_mut()
                        .try_for_each(|value| in_range(*value + offset).map(|sum| *value = sum))?;
                }
                Ok(())
            })?;
            return Ok(values);
        }
        let mut slices = vec![Vec::new(); coordinates[0].len()];
        try_in_chunks(&mut slices, 30 * self.vector.len(), |start, slices| {
            for (slice, &x) in slices.iter_mut().zip(&coordinates[0][start..]) {
                let rest = self.bind_probe(0, Probe::Derivative(x, orders[0]))?;
                *slice = rest.evaluate_grid(&coordinates[1..], &orders[1..])?;
            }
            Ok(())
        })?;
        Ok(slices.concat())
    }
}
