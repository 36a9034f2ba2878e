//! [`Variable`]: the description of one axis, and the geometry of its domain.

use std::fmt;
use std::ops::RangeInclusive;

use super::grading::Grading;
use super::scale::Scale;
use super::shape::Shape;
use crate::error::{Error, Result};
use crate::numeric::spaced;

/// A count of cells within this relative distance of a whole number is off only by rounding.
const SNAP_TOLERANCE: f64 = 1e-12;

/// What a variable's numbers stand for. It affects only how they are read and shown.
///
/// ```
/// use holofn::{Unit, Variable};
///
/// let year_1970 = Variable::interval("day", 0.0..=365.0).with_unit(Unit::Date);
/// assert_eq!(year_1970.to_string(), "day on 0.0..365.0 (step, dates)");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Plain numbers.
    #[default]
    Number,
    /// Dates and times, as days since 1970-01-01 UTC.
    Date,
}

/// One axis of a [`Space`](crate::Space): a real interval or a finite set. It is only a
/// description, which `Space::new` checks.
///
/// ```
/// use holofn::{Options, Sampling, Shape, Space, Variable};
///
/// let hour = Variable::interval("hour", 0.0..=24.0).with_length_scale(2.0).periodic();
/// let load = Variable::interval("load", 0.0..=1.0).with_shape(Shape::SMOOTH);
/// let site = Variable::set("site", ["north", "south"]);
/// let joint = Options::default().with_sampling(Sampling::Joint);
/// let space = Space::new([hour, load, site], joint)?;
/// assert_eq!(space.variables()[0].cells(), Some(12.0));
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Variable {
    pub(crate) name: String,
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) length_scale: Option<f64>,
    pub(crate) shape: Shape,
    pub(crate) periodic: bool,
    pub(crate) breaks: Vec<f64>,
    pub(crate) unit: Unit,
    pub(crate) labels: Option<Vec<String>>,
    /// `None` means linear, unless a survey chooses a scale. In a space, a linear scale is always
    /// stored as `None`.
    pub(crate) scale: Option<Scale>,
    /// Whether the variable has a scale and belongs to a density. A density in x is the density in
    /// u times du/dx, so its encoding differs by that factor.
    pub(crate) is_of_density: bool,
    pub(crate) grading: Option<Grading>,
}

impl Variable {
    /// A real interval with the step shape, and a length scale that the space will choose.
    pub fn interval(name: impl Into<String>, domain: RangeInclusive<f64>) -> Self {
        Self {
            name: name.into(),
            start: *domain.start(),
            end: *domain.end(),
            length_scale: None,
            shape: Shape::Step,
            periodic: false,
            breaks: Vec::new(),
            unit: Unit::Number,
            labels: None,
            scale: None,
            is_of_density: false,
            grading: None,
        }
    }

    /// A finite set with the counting measure. A label's coordinate is its index.
    ///
    /// ```
    /// let site = holofn::Variable::set("site", ["north", "south", "east"]);
    /// assert_eq!(site.domain(), 0.0..=2.0);
    /// assert_eq!(site.measure(), 3.0);
    /// ```
    pub fn set(name: impl Into<String>, labels: impl IntoIterator<Item: Into<String>>) -> Self {
        let labels: Vec<String> = labels.into_iter().map(Into::into).collect();
        let indices = Self::interval(name, 0.0..=labels.len() as f64 - 1.0);
        Self { labels: Some(labels), length_scale: Some(1.0), ..indices }
    }

    /// Sets λ, the distance at which two points become unrelated.
    pub fn with_length_scale(self, length_scale: f64) -> Self {
        Self { length_scale: Some(length_scale), ..self }
    }

    /// Sets the shape.
    pub fn with_shape(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// Sets the scale, in whose units the length scale is then read.
    pub fn with_scale(self, scale: Scale) -> Self {
        Self { scale: Some(scale), ..self }
    }

    /// Sets the unit.
    pub fn with_unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// Cuts the interval into pieces with unrelated encodings, so that jumps stay sharp. A break
    /// belongs to the piece on its right.
    ///
    /// ```
    /// use holofn::{Encoding, Options, Space, Variable};
    ///
    /// let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.1).with_breaks([0.5]);
    /// let space = Space::new([x], Options::default())?;
    /// assert!(space.kernel(&[0.499], &[0.5])?.abs() < 0.05);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    pub fn with_breaks(self, breaks: impl IntoIterator<Item = f64>) -> Self {
        let mut breaks: Vec<f64> = breaks.into_iter().collect();
        breaks.sort_by(f64::total_cmp);
        Self { breaks, ..self }
    }

    /// Joins the two ends. The length scale must then divide the period at least twice.
    pub fn periodic(self) -> Self {
        Self { periodic: true, ..self }
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The interval, or the range of a set's indices.
    pub fn domain(&self) -> RangeInclusive<f64> {
        self.start..=self.end
    }

    /// λ. The variables of a space always have one.
    pub fn length_scale(&self) -> Option<f64> {
        self.length_scale
    }

    /// The shape.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The scale.
    pub fn scale(&self) -> Scale {
        self.scale.unwrap_or_default()
    }

    /// The unit.
    pub fn unit(&self) -> Unit {
        self.unit
    }

    /// The breaks, in ascending order.
    pub fn breaks(&self) -> &[f64] {
        &self.breaks
    }

    /// Whether the two ends are joined.
    pub fn is_periodic(&self) -> bool {
        self.periodic
    }

    /// The labels, if this is a set.
    pub fn labels(&self) -> Option<&[String]> {
        self.labels.as_deref()
    }

    /// The length of the interval, or the size of the set.
    pub fn measure(&self) -> f64 {
        self.labels.as_ref().map_or(self.end - self.start, |labels| labels.len() as f64)
    }

    /// How many length scales the domain spans, once λ is known.
    pub fn cells(&self) -> Option<f64> {
        Some(snap(self.span() / self.length_scale?))
    }

    /// [`measure`](Self::measure) in the units of the scale. It is not part of the stable
    /// interface.
    #[doc(hidden)]
    pub fn span(&self) -> f64 {
        self.scale
            .map_or_else(|| self.measure(), |scale| scale.apply(self.end) - scale.apply(self.start))
    }

    /// Wraps `x` into the domain, if the variable is periodic.
    pub(crate) fn wrap(&self, x: f64) -> f64 {
        match self.periodic && x.is_finite() && !self.domain().contains(&x) {
            true => (self.start + (x - self.start).rem_euclid(self.measure())).min(self.end),
            false => x,
        }
    }

    /// The part of a range that lies in the domain. On a periodic variable the range may wrap past
    /// the end, and the result then starts above its end. It is not part of the stable interface.
    #[doc(hidden)]
    pub fn clip(&self, range: &RangeInclusive<f64>) -> RangeInclusive<f64> {
        let from = *range.start();
        let to = *range.end();
        if self.periodic && (to - from).is_finite() {
            let is_whole = to - from >= self.measure();
            return if is_whole { self.domain() } else { self.wrap(from)..=self.wrap(to) };
        }
        // A range that is reversed or not a number is kept, so that its user reports the error.
        if self.labels.is_some() || range.is_empty() {
            return range.clone();
        }
        range.start().clamp(self.start, self.end)..=range.end().clamp(self.start, self.end)
    }

    /// Whether it has a scale and belongs to a density. It is not part of the stable interface.
    #[doc(hidden)]
    pub fn is_of_density(&self) -> bool {
        self.is_of_density
    }

    pub(crate) fn is_scaled(&self) -> bool {
        self.scale() != Scale::Linear
    }

    /// The variable without the pieces that a solver has added, which is how users see it.
    pub(crate) fn ungraded(&self) -> Self {
        let breaks = self.grading.as_ref().map_or(&self.breaks, |grading| &grading.given).clone();
        Self { breaks, grading: None, ..self.clone() }
    }

    /// This variable with u = u(x) for its coordinate, and therefore with no scale.
    pub(crate) fn unscaled(&self) -> Self {
        let u = |x: &f64| self.scale().apply(*x);
        let start = u(&self.start);
        let end = u(&self.end);
        let breaks = self.breaks.iter().map(u).collect();
        let unit = if self.is_scaled() { Unit::Number } else { self.unit };
        Self { start, end, breaks, unit, scale: None, is_of_density: false, ..self.clone() }
    }

    /// This variable with the length scale that its `unscaled` form was given, and with the
    /// parameters of its scale made explicit.
    pub(crate) fn settled_like(&self, unscaled: &Self) -> Self {
        let scale = match self.scale() {
            Scale::Linear => None,
            Scale::Asinh => Some(Scale::AsinhAbout { centre: 0.0, width: 1.0 }),
            scale => Some(scale),
        };
        let is_of_density = self.is_of_density && scale.is_some();
        Self { length_scale: unscaled.length_scale, scale, is_of_density, ..self.clone() }
    }

    /// u(x) for a value in the domain. It is clamped so that rounding cannot take it outside the
    /// domain of the `unscaled` form.
    #[inline]
    pub(crate) fn apply_scale(&self, x: f64, unscaled: &Self) -> Result<f64> {
        match self.scale {
            None => Ok(x),
            Some(scale) if self.domain().contains(&x) => {
                Ok(scale.apply(x).clamp(unscaled.start, unscaled.end))
            }
            Some(_) => Err(self.outside(x)),
        }
    }

    /// The x that belongs to `u`, clamped so that rounding cannot take it outside the domain.
    pub(crate) fn invert_scale(&self, u: f64) -> f64 {
        self.scale().invert(u).clamp(self.start, self.end)
    }

    /// `count` evenly spaced values with both ends among them, or every index of a set.
    ///
    /// ```
    /// let x = holofn::Variable::interval("x", 0.0..=1.0);
    /// assert_eq!(x.grid(5), [0.0, 0.25, 0.5, 0.75, 1.0]);
    /// ```
    pub fn grid(&self, count: usize) -> Vec<f64> {
        match &self.labels {
            Some(labels) => (0..labels.len()).map(|index| index as f64).collect(),
            None => (0..count).map(|index| spaced(self.start, self.end, index, count)).collect(),
        }
    }

    #[cold]
    pub(crate) fn outside(&self, value: f64) -> Error {
        let variable = self.name.clone();
        let start = self.start;
        let end = self.end;
        if self.labels.is_some() && self.domain().contains(&value) {
            return Error::Invalid(format!("{variable} = {value:?} is not the index of a label"));
        }
        Error::OutsideDomain { variable, value, start, end }
    }

    /// The ends of the pieces.
    pub(crate) fn edges(&self) -> Vec<f64> {
        [&[self.start], &self.breaks[..], &[self.end]].concat()
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(labels) = &self.labels {
            return write!(f, "{} in {labels:?}", self.name);
        }
        write!(f, "{} on {:?}..{:?} ({}", self.name, self.start, self.end, self.shape)?;
        if let Shape::Smooth(width) = self.shape {
            write!(f, " of width {width}")?;
        }
        if self.is_scaled() {
            write!(
                f,
                ", {} scale{}",
                self.scale(),
                if self.is_of_density { " of a density" } else { "" }
            )?;
        }
        if let Some(scale) = self.length_scale {
            write!(f, ", length scale {scale:?}")?;
        }
        if !self.breaks.is_empty() {
            write!(f, ", breaks at {:?}", self.breaks)?;
        }
        let periodic = if self.periodic { ", periodic" } else { "" };
        write!(f, "{periodic}{})", if self.unit == Unit::Date { ", dates" } else { "" })
    }
}

/// Removes the rounding error from a count of cells such as 1/0.05.
pub(crate) fn snap(cells: f64) -> f64 {
    if (cells - cells.round()).abs() < SNAP_TOLERANCE * cells { cells.round() } else { cells }
}
