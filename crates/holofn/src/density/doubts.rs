//! Whether noise or blur spoils an answer of a distribution.

use std::ops::RangeInclusive;

use super::Distribution;
use super::marginal::Marginal;
use crate::error::{Result, check_len};
use crate::{FunctionKind, Probe};

/// Noise is taken to reach this many standard deviations. That covers 95% of a normal error.
const REACH: f64 = 2.0;
/// Noise swamps a moment that it can move by this share.
const SHARE_OF_MOMENT: f64 = 0.2;
/// Noise swamps a probability that it can move by this share, and by [`LEAST_PROBABILITY`].
const SHARE_OF_PROBABILITY: f64 = 0.5;
/// Noise that moves a probability by less than this never gets a warning.
const LEAST_PROBABILITY: f64 = 1e-3;
/// Noise swamps a quantile that it can move by a cell, and by this share of the interquartile
/// range.
const SHARE_OF_SPREAD: f64 = 0.25;
/// Blur gets a warning if it adds this share to a moment.
const SHARE_OF_BLUR: f64 = 0.1;
/// A mean resultant shorter than this is what a few hundred even points give by chance.
const LEAST_RESULTANT: f64 = 0.05;

const CURE: &str = "Joint sampling has no such noise where it can hold all the cells, and a \
                    narrower domain or a larger dimension has less";

/// A question to a [`Distribution`], with the arguments of the method of that name. A variance is
/// the central moment of order 2.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Question<'a> {
    /// [`Distribution::mean`].
    Mean(usize),
    /// [`Distribution::central_moment`].
    CentralMoment(usize, u8),
    /// [`Distribution::quantile`].
    Quantile(usize, f64),
    /// [`Distribution::probability`].
    Probability(&'a [RangeInclusive<f64>]),
}

impl Distribution {
    /// A warning that names the cure, if the noise of the encoding swamps the answer to a question,
    /// if the blur adds a tenth to a moment, or if a periodic variable has no mean direction.
    ///
    /// ```
    /// use holofn::density::{Density, Question};
    /// use holofn::{Options, Space, Variable};
    ///
    /// let coarse = Variable::interval("x", 0.0..=10.0).with_length_scale(2.0);
    /// let mut density = Density::new(&Space::new([coarse], Options::default())?);
    /// density.update(&[4.5, 5.0, 5.5])?;
    /// let distribution = density.distribution()?;
    /// assert!(distribution.warning(Question::Mean(0))?.is_none());
    /// assert!(distribution.warning(Question::CentralMoment(0, 2))?.is_some());
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if the question names no variable of the distribution, if its ranges are invalid, or
    /// if its moment overflows.
    pub fn warning(&self, question: Question) -> Result<Option<String>> {
        match question {
            Question::Mean(variable) => self.of_mean(variable, &self.alone(variable)?),
            Question::CentralMoment(variable, order) => self.of_moment(variable, order),
            Question::Quantile(variable, probability) => self.of_quantile(variable, probability),
            Question::Probability(ranges) => self.of_probability(ranges),
        }
    }

    fn of_mean(&self, variable: usize, alone: &Marginal) -> Result<Option<String>> {
        let name = &alone.variable.name;
        if alone.direction().is_some_and(|(_, resultant)| resultant < LEAST_RESULTANT) {
            return Ok(Some(format!(
                "{name} is balanced around its circle, so it has no mean direction; ask for the \
                 probabilities of ranges instead"
            )));
        }
        let reach = REACH * alone.noise_in(alone.power_of_deviation(1)?);
        if reach == 0.0 {
            return Ok(None);
        }
        let cumulative = self.cumulative(variable)?;
        let [low, middle, high] = [0.25, 0.5, 0.75].map(|share| cumulative.invert(share).1);
        let skew = alone.power_of_deviation(1)?(middle).abs();
        let is_swamped = reach > SHARE_OF_MOMENT * (high - low).max(skew);
        Ok(is_swamped.then(|| swamped(&format!("the mean of {name}"), reach)))
    }

    fn of_moment(&self, variable: usize, order: u8) -> Result<Option<String>> {
        let alone = self.alone(variable)?;
        let along = &alone.variable;
        let what = match order {
            0 | 1 => return Ok(None),
            2 => format!("the variance of {}", along.name),
            _ => format!("the central moment of order {order} of {}", along.name),
        };
        let power = alone.power_of_deviation(order)?;
        let size = alone.expectation(|x| power(x).abs())?;
        let reach = REACH * alone.noise_in(&power);
        if reach > SHARE_OF_MOMENT * size {
            return Ok(Some(swamped(&what, reach)));
        }
        let is_blurred = self.density().kind() == FunctionKind::Transform && along.labels.is_none();
        let Some(length) = along.length_scale.filter(|_| is_blurred) else { return Ok(None) };
        // One more step of the kernel's size to either side adds about as much as the first did.
        // The ends of an interval reflect it.
        let step = length * along.shape.blur();
        let [first, last] = [along.start, along.end].map(|x| along.scale().apply(x));
        let moved = |x: f64, by: f64| {
            let u = along.scale().apply(x) + by;
            let reflected = u.max(2.0 * first - u).min(2.0 * last - u);
            along.scale().invert(if along.periodic { u } else { reflected })
        };
        let gain = |x: f64| power(moved(x, step)).midpoint(power(moved(x, -step))) - power(x);
        let added = alone.expectation(gain)?;
        Ok((added.abs() > SHARE_OF_BLUR * (size - added.abs())).then(|| {
            format!(
                "the kernel's blur adds about {} to {what}, which is {} with it; a shorter length \
                 scale adds less, and more rows or fewer variables allow one",
                rough(added),
                rough(alone.expectation(&power).unwrap_or(size))
            )
        }))
    }

    fn of_quantile(&self, variable: usize, probability: f64) -> Result<Option<String>> {
        let alone = self.alone(variable)?;
        if alone.noise_in(|_| 1.0) == 0.0 {
            return Ok(None);
        }
        let cumulative = self.cumulative(variable)?;
        let at = |share: f64| cumulative.invert(share.clamp(0.0, 1.0)).1;
        let answer = at(probability);
        let reach = REACH * alone.noise_in(|x| f64::from(x <= answer) - probability);
        let [low, high] = [probability - reach, probability + reach].map(at);
        let along = &alone.variable;
        let span = |from: f64, to: f64| along.scale().apply(to) - along.scale().apply(from);
        let allowed =
            along.length_scale.unwrap_or(1.0).max(SHARE_OF_SPREAD * span(at(0.25), at(0.75)));
        Ok((span(low, high) > 2.0 * allowed).then(|| {
            format!(
                "noise swamps the {probability} quantile of {}, which may lie anywhere from \
                 {} to {}. {CURE}",
                along.name,
                rough(low),
                rough(high)
            )
        }))
    }

    fn of_probability(&self, ranges: &[RangeInclusive<f64>]) -> Result<Option<String>> {
        let space = self.density().encoding();
        check_len("variables", space.variables().len(), ranges.len())?;
        let ranges: Vec<_> = space.variables().iter().zip(ranges).map(|(v, r)| v.clip(r)).collect();
        let is_whole = ranges.iter().zip(space.variables()).all(|(range, v)| *range == v.domain());
        if is_whole || space.stack().is_some() {
            return Ok(None);
        }
        let mut first = self.density().clone();
        for (index, range) in ranges.iter().enumerate().skip(1).rev() {
            first = first.eliminate(index, Probe::Integral(*range.start(), *range.end()))?;
        }
        let from = *ranges[0].start();
        let to = *ranges[0].end();
        let is_inside =
            |x: f64| if from <= to { from <= x && x <= to } else { from <= x || x <= to };
        let reach = REACH * Marginal::new(&first)?.noise_in(|x| f64::from(is_inside(x)));
        let allowed = LEAST_PROBABILITY.max(SHARE_OF_PROBABILITY * self.probability(&ranges)?);
        Ok((reach > allowed).then(|| swamped("this probability", reach)))
    }
}

fn swamped(what: &str, reach: f64) -> String {
    format!("noise swamps {what}, which may be off by {}. {CURE}", rough(reach))
}

/// Formats a number to three significant digits.
fn rough(number: f64) -> String {
    let rounded: f64 = format!("{number:.2e}").parse().unwrap_or(number);
    if (1e-4..1e7).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}
