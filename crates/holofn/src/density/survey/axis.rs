//! The scale and the domain that suit one variable.

use std::ops::Range;

use super::column::Column;
use crate::error::{Result, ensure};
use crate::{Scale, Unit, Variable};

/// A nonlinear scale is harder to read, so it must save this factor of cells to be chosen.
const GAIN: f64 = 2.0;
/// An end counts as a hard bound only if at least this many points pile up at it.
const PILE: f64 = 10.0;
/// At a hard bound, the outer half of a strip along the end has at least this part of its points.
/// An even density has a half there, and one that falls linearly to zero has a quarter.
const PILE_SHARE: f64 = 0.35;
/// For rounded values, the strip at an end is this many steps deep, which holds the last value
/// alone.
const DEPTH_IN_STEPS: f64 = 0.9;
/// How many length scales beyond the outermost point a tail ends, which leaves room for the kernel.
const TAIL_MARGIN: Range<f64> = 1.25..1.75;
/// How many steps beyond the outermost rounded value a bound lies, which is about half of one.
const STEP_MARGIN: Range<f64> = 0.45..0.55;
/// A bound of values that are not rounded lies within this many mean gaps of the outermost point.
const BOUND_MARGIN: f64 = 5.0;
/// The largest magnitude of an end, which keeps the width of the domain finite.
const MAX_END: f64 = 1e300;
/// A variable of fewer cells than this gets narrower margins than its length scale asks for.
const SCARCE_CELLS: f64 = 8.0;
/// A sample of one value has no bandwidth, so the domain is taken to span this many.
const WIDTHS_OF_ONE_VALUE: f64 = 100.0;
/// For values that start at zero, an asinh scale turns logarithmic at this quantile of the distinct
/// ones.
const LOW_QUANTILE: f64 = 0.1;
/// If the quartiles give an asinh scale no width, the extent is taken to span this many.
const WIDTHS_PER_EXTENT: f64 = 1e3;
/// The centre of an asinh scale is rounded to within its width divided by this.
const CENTRE_PRECISION: f64 = 10.0;

/// A variable whose scale is chosen, while its length scale and its ends may still be open.
pub(super) struct Draft {
    /// The variable with its scale chosen. An end that is still open is infinite.
    pub(super) variable: Variable,
    pub(super) column: Column,
    /// The least and the most of the whole stream.
    extent: (f64, f64),
    /// The bandwidth of the best Gaussian kernel for this variable alone, in u.
    pub(super) width: f64,
}

impl Draft {
    /// A scale is looked for if the data want more than `enough(rows)` cells on the linear one.
    pub(super) fn new(
        variable: &Variable,
        column: Column,
        extent: (f64, f64),
        enough: impl Fn(f64) -> f64,
    ) -> Result<Self> {
        let mut draft = Self { variable: variable.clone(), column, extent, width: 0.0 };
        if let Some(&value) = [extent.0, extent.1].iter().find(|x| !variable.domain().contains(x)) {
            return Err(variable.outside(value));
        }
        let spanned = draft.spanned();
        let name = &variable.name;
        ensure!(
            spanned.start < spanned.end,
            "every point has {name} = {:?}, so its domain is empty",
            extent.0
        );
        Variable { breaks: Vec::new(), ..spanned }.check_domain()?;
        if variable.scale == Some(Scale::Asinh) {
            draft.variable.scale = Some(draft.about_the_middle());
        }
        draft.width = draft.width_on(draft.variable.scale());
        if variable.scale.is_none() && variable.length_scale.is_none() && !variable.periodic {
            draft.choose_scale(enough(draft.column.rows));
        }
        Ok(draft)
    }

    /// The variable with its open ends at the outermost points.
    fn spanned(&self) -> Variable {
        let or = |given: f64, found: f64| if given.is_finite() { given } else { found };
        let start = or(self.variable.start, self.extent.0);
        let end = or(self.variable.end, self.extent.1);
        Variable { start, end, ..self.variable.clone() }
    }

    fn width_on(&self, scale: Scale) -> f64 {
        match self.column.ties.len() {
            1 => self.spanned().with_scale(scale).span() / WIDTHS_OF_ONE_VALUE,
            _ => self.column.width(scale),
        }
    }

    fn choose_scale(&mut self, enough: f64) {
        let spanned = self.spanned();
        let per_width = self.length_of(1.0);
        let cells = |scale: Scale, width: f64| {
            spanned.clone().with_scale(scale).span() / (per_width * width)
        };
        let mut fewest = cells(Scale::Linear, self.width);
        if fewest <= enough {
            return;
        }
        let mut scales = vec![self.about_the_middle()];
        let low = self.column.among_distinct(LOW_QUANTILE);
        if spanned.start >= f64::MIN_POSITIVE && self.variable.unit == Unit::Number {
            scales.insert(0, Scale::Log);
        } else if self.extent.0 == 0.0 && low.is_normal() {
            scales.insert(0, Scale::AsinhAbout { centre: 0.0, width: round_width(low) });
        }
        for scale in scales {
            let width = self.width_on(scale);
            if GAIN * cells(scale, width) < fewest {
                fewest = cells(scale, width);
                self.width = width;
                self.variable.scale = Some(scale);
            }
        }
    }

    /// An asinh scale about the median, whose width is the interquartile range where that is not
    /// zero.
    fn about_the_middle(&self) -> Scale {
        let [low, middle, high] = [0.25, 0.5, 0.75].map(|share| self.column.quantile(share));
        let distinct = self.column.among_distinct(0.5) - self.column.among_distinct(0.25);
        let widths = [high - low, distinct, (self.extent.1 - self.extent.0) / WIDTHS_PER_EXTENT];
        let width = widths.into_iter().find(|width| width.is_normal()).unwrap_or(1.0);
        let slack = width / CENTRE_PRECISION;
        Scale::AsinhAbout {
            centre: roundest(middle - slack, middle + slack),
            width: round_width(width),
        }
    }

    /// The length scale that blurs as a Gaussian of this width does.
    pub(super) fn length_of(&self, width: f64) -> f64 {
        width / self.variable.shape.blur()
    }

    /// The variable with this length scale, and its open ends placed.
    pub(super) fn with_length_scale(&self, length: f64) -> Variable {
        let mut variable = self.spanned().with_length_scale(length);
        // Where cells are scarce, they are better spent on the points than on room beyond them.
        let longest = variable.span() / SCARCE_CELLS;
        let length = length.min(longest).max(self.length_of(self.width).min(length));
        if !self.variable.start.is_finite() && !variable.periodic {
            variable.start = self.end(variable.start, -1.0, length);
        }
        if !self.variable.end.is_finite() && !variable.periodic {
            variable.end = self.end(variable.end, 1.0, length);
        }
        variable
    }

    /// Where the domain ends on one `side` of the `outermost` point. A tail gets room for the
    /// kernel. Where points pile up, that is taken for a bound.
    fn end(&self, outermost: f64, side: f64, length: f64) -> f64 {
        let scale = self.variable.scale();
        let beyond =
            |by: f64| scale.invert(scale.apply(outermost) + side * by).clamp(-MAX_END, MAX_END);
        let within = |depth: f64| {
            let edge = side * beyond(-depth);
            let near = self.column.ties.iter().filter(|tie| side * tie.value > edge);
            near.map(|tie| tie.share).sum::<f64>()
        };
        let step = self.column.step * scale.slope(outermost);
        let depth = (length / 2.0).max(DEPTH_IN_STEPS * step);
        let near = within(depth);
        let count = (near / self.column.typical).round();
        let (least, most) = if count < PILE || near < PILE_SHARE * within(2.0 * depth) {
            (TAIL_MARGIN.start * length, TAIL_MARGIN.end * length)
        } else if step > 0.0 {
            (STEP_MARGIN.start * step, STEP_MARGIN.end * step)
        } else {
            (0.0, BOUND_MARGIN * depth / count.max(near * self.column.rows))
        };
        // If no point is negative, neither is the domain, even if that cuts off a kernel.
        let floor = match (scale, self.extent.0 >= 0.0) {
            (Scale::Log, _) => f64::MIN_POSITIVE,
            (_, true) => 0.0,
            _ => f64::MIN,
        };
        let a = beyond(least).max(floor);
        let b = beyond(most).max(floor);
        side * (side * roundest(a.min(b), a.max(b))).max(side * outermost) + 0.0
    }
}

/// A number of few digits within a factor of about √2 of `width`.
fn round_width(width: f64) -> f64 {
    roundest(0.7 * width, 1.4 * width)
}

/// A number with the fewest digits between two others.
pub(super) fn roundest(low: f64, high: f64) -> f64 {
    let middle = low / 2.0 + high / 2.0;
    let rounded = (0..16).filter_map(|digits| format!("{middle:.digits$e}").parse().ok());
    [0.0].into_iter().chain(rounded).find(|x| (low..=high).contains(x)).unwrap_or(middle)
}
