//! The scale and the domain that suit one variable.

use super::column::Column;
use crate::error::{Result, ensure};
use crate::{Scale, Unit, Variable};

/// A scale must save this factor of cells to be worth its strangeness.
const GAIN: f64 = 2.0;
/// A bound shows in at least this many points.
const PILE: f64 = 10.0;

pub(super) struct Draft {
    /// With its scale settled. An end that is still open is infinite.
    pub(super) variable: Variable,
    pub(super) column: Column,
    /// The least and the most of the whole stream.
    extent: (f64, f64),
    /// That of the best Gaussian kernel for this variable alone, in u.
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
            1 => self.spanned().with_scale(scale).span() / 100.0,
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
        let low = self.column.among_distinct(0.1);
        if spanned.start >= f64::MIN_POSITIVE && self.variable.unit == Unit::Number {
            scales.insert(0, Scale::Log);
        } else if self.extent.0 == 0.0 && low.is_normal() {
            scales.insert(
                0,
                Scale::AsinhAbout { centre: 0.0, width: roundest(0.7 * low, 1.4 * low) },
            );
        }
        for scale in scales {
            let width = self.width_on(scale);
            if GAIN * cells(scale, width) < fewest {
                (fewest, self.width, self.variable.scale) =
                    (cells(scale, width), width, Some(scale));
            }
        }
    }

    fn about_the_middle(&self) -> Scale {
        let [low, middle, high] = [0.25, 0.5, 0.75].map(|share| self.column.quantile(share));
        let distinct = self.column.among_distinct(0.5) - self.column.among_distinct(0.25);
        let widths = [high - low, distinct, (self.extent.1 - self.extent.0) / 1e3];
        let width = widths.into_iter().find(|width| width.is_normal()).unwrap_or(1.0);
        Scale::AsinhAbout {
            centre: roundest(middle - width / 10.0, middle + width / 10.0),
            width: roundest(0.7 * width, 1.4 * width),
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
        let length = length.min(variable.span() / 8.0).max(self.length_of(self.width).min(length));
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
            |by: f64| scale.invert(scale.apply(outermost) + side * by).clamp(-1e300, 1e300);
        let within = |depth: f64| {
            let edge = side * beyond(-depth);
            let near = self.column.ties.iter().filter(|tie| side * tie.value > edge);
            near.map(|tie| tie.share).sum::<f64>()
        };
        let step = self.column.step * scale.slope(outermost);
        let depth = (length / 2.0).max(0.9 * step);
        let near = within(depth);
        let count = (near / self.column.typical).round();
        let (least, most) = if count < PILE || near < 0.35 * within(2.0 * depth) {
            (1.25 * length, 1.75 * length)
        } else if step > 0.0 {
            (0.45 * step, 0.55 * step)
        } else {
            (0.0, 5.0 * depth / count.max(near * self.column.rows))
        };
        // Amounts are not negative, whatever their kernels would like.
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

/// A number with the fewest digits between two others.
pub(super) fn roundest(low: f64, high: f64) -> f64 {
    let middle = low / 2.0 + high / 2.0;
    let rounded = (0..16).filter_map(|digits| format!("{middle:.digits$e}").parse().ok());
    [0.0].into_iter().chain(rounded).find(|x| (low..=high).contains(x)).unwrap_or(middle)
}
