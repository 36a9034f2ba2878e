//! Axes with round ticks, for numbers of any size, dates and labels.
//!
//! Numeric ticks are "nice numbers": multiples of 1, 2 or 5 times a power of ten.

use std::ops::Range;

use holofn::{Unit, Variable};
use holofn_input::table::dates;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::page::caption;

/// The most steps between ticks along a linear axis.
const MAX_STEPS: f64 = 8.0;
/// The most steps between ticks along a base-2 logarithmic axis.
const MAX_LOG_STEPS: f64 = 7.0;
/// The axis of a variable with a scale is searched for ticks in stretches, of which this many would
/// fill it.
const UNEVEN_STEPS: f64 = 9.0;
/// The most steps between ticks that are months or years.
const MAX_MONTH_STEPS: f64 = 9.0;
/// The most steps between ticks that are days or times, whose labels are longer.
const MAX_DAY_STEPS: f64 = 6.0;
/// An axis of more days than this has its ticks at whole months or years.
const MAX_SPAN_IN_DAYS: f64 = 90.0;
/// Months are estimated from their mean length, so candidate ticks reach this fraction of a month
/// beyond each end.
const MONTH_SLACK: f64 = 0.2;
/// If a label has more characters than this, every other tick is dropped to make room.
const MAX_DENSE_LABEL: usize = 11;
/// An axis title is cut after this many characters.
const MAX_TITLE_CHARS: usize = 60;
/// A category's name is cut after this many characters.
const MAX_LABEL_CHARS: usize = 12;
/// The most categories that are named along a variable's axis.
const MAX_LABEL_TICKS: usize = 8;
/// Values whose spread is at most this share of their magnitude are drawn as a constant, so that
/// rounding errors do not fill the picture.
const CONSTANT_SPREAD: f64 = 1e-12;
/// A constant of at most this magnitude is drawn as zero, since its margin could underflow.
const NEGLIGIBLE_SIZE: f64 = 1e-300;
/// The fraction of a step by which rounding may put a tick beyond an end without losing it.
const TICK_SLACK: f64 = 1e-9;
/// The most multiples of a step that are tried as ticks. Steps are chosen to give fewer, so this
/// only bounds an axis of extreme range.
const MAX_TICKS: i32 = 12;
/// The margin of a logarithmic axis, as a share of its range. It keeps a point at a power of two
/// off the frame.
const LOG_MARGIN: f64 = 0.03;

#[derive(Clone)]
pub struct Scale {
    pub(super) title: String,
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) ticks: Vec<(f64, String)>,
}

impl Scale {
    pub fn numbers(title: &str, start: f64, end: f64) -> Self {
        let rough = (end - start) / MAX_STEPS;
        let power = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|factor| factor * power)
            .into_iter()
            .find(|&step| step >= rough)
            .unwrap_or(rough);
        let size = start.abs().max(end.abs());
        let decimals = |above: f64| (above - step.log10().floor()).clamp(0.0, 16.0) as usize;
        let label = |x: f64| match size {
            _ if x == 0.0 => "0".to_owned(),
            1e-3..1e7 => format!("{x:.*}", decimals(0.0)),
            _ => format!("{x:.*e}", decimals(size.log10().floor())),
        };
        let mut ticks: Vec<(f64, String)> =
            multiples(start, end, step).map(|x| (x, label(x))).collect();
        if ticks.iter().any(|tick| tick.1.len() > MAX_DENSE_LABEL) {
            ticks = ticks.into_iter().step_by(2).collect();
        }
        Self { title: caption(title, MAX_TITLE_CHARS), start, end, ticks }
    }

    /// An axis that covers these base-2 logarithms, which may be negative.
    pub fn logarithmic(title: &str, logarithms: impl Iterator<Item = f64>) -> Self {
        let finite = logarithms.filter(|logarithm| logarithm.is_finite());
        let covered = Self::covering(title, finite, LOG_MARGIN);
        let start = covered.start.floor();
        let end = covered.end.ceil();
        let label = |power: f64| match power {
            0.0.. => power.exp2().to_string(),
            _ => format!("1/{}", (-power).exp2()),
        };
        let powers = multiples(start, end, ((end - start) / MAX_LOG_STEPS).ceil());
        Self { start, end, ticks: powers.map(|power| (power, label(power))).collect(), ..covered }
    }

    /// This axis with no more than `most` ticks, for when it is short.
    pub(super) fn thinned(mut self, most: usize) -> Self {
        let step = self.ticks.len().div_ceil(most).max(1);
        let first = self.ticks.iter().position(|tick| tick.0 == 0.0).map_or(0, |zero| zero % step);
        self.ticks = self.ticks.into_iter().skip(first).step_by(step).collect();
        self
    }

    /// This axis without its title and tick labels, for when it repeats its neighbour's.
    pub(super) fn unlabelled(mut self) -> Self {
        self.ticks.iter_mut().for_each(|tick| tick.1.clear());
        Self { title: String::new(), ..self }
    }

    /// How far along the axis a value lies, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        ((value - self.start) / (self.end - self.start)).clamp(0.0, 1.0)
    }

    /// The characters of the longest tick label.
    pub(super) fn longest_label(&self) -> u32 {
        self.ticks.iter().map(|tick| tick.1.chars().count() as u32).max().unwrap_or(0)
    }

    /// Covers the values with a margin, also if they are all the same.
    pub(super) fn covering(title: &str, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let (least, most) = values
            .fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)));
        let (least, most) = if least <= most { (least, most) } else { (0.0, 0.0) };
        let size = least.abs().max(most.abs());
        let room = if most - least > CONSTANT_SPREAD * size {
            margin * (most - least)
        } else if size > NEGLIGIBLE_SIZE {
            size / 10.0
        } else {
            1.0
        };
        Self::numbers(title, least - room, most + room)
    }

    /// One place for each label, at its index.
    pub(super) fn labels(title: &str, labels: &[String], most: usize) -> Self {
        let shown = labels.iter().enumerate().step_by(labels.len().div_ceil(most));
        let ticks =
            shown.map(|(index, label)| (index as f64, caption(label, MAX_LABEL_CHARS))).collect();
        Self {
            title: caption(title, MAX_TITLE_CHARS),
            start: -0.5,
            end: labels.len() as f64 - 0.5,
            ticks,
        }
    }

    /// The axis of a variable. Positions are in the scaled coordinate u, such as ln x, and the tick
    /// labels give x.
    pub(super) fn of(variable: &Variable) -> Self {
        if let Some(labels) = variable.labels() {
            return Self::labels(variable.name(), labels, MAX_LABEL_TICKS);
        }
        let (start, end) = variable.domain().into_inner();
        let warp = variable.scale();
        let mut scale = Self::numbers(variable.name(), start, end);
        if variable.unit() == Unit::Date {
            scale.ticks = date_ticks(start, end);
        }
        if warp != holofn::Scale::Linear {
            scale.start = warp.apply(start);
            scale.end = warp.apply(end);
            scale.ticks = uneven_ticks(variable, scale.start, scale.end);
            scale.title = format!("{} ({warp} scale)", caption(variable.name(), 40));
        }
        scale
    }

    /// Pixels to leave for the tick labels and the title of a vertical axis.
    pub(super) fn width(&self) -> u32 {
        44 + 9 * self.longest_label()
    }
}

fn multiples(start: f64, end: f64, step: f64) -> impl Iterator<Item = f64> {
    let first = (start / step - TICK_SLACK).ceil();
    (0..MAX_TICKS)
        .map(move |index| (first + f64::from(index)) * step)
        .filter(move |&x| x <= end + TICK_SLACK * step)
}

/// The roundest value in each of a few even stretches of a scale.
fn uneven_ticks(variable: &Variable, start: f64, end: f64) -> Vec<(f64, String)> {
    let scale = variable.scale();
    let gap = (end - start) / UNEVEN_STEPS;
    let mut ticks: Vec<(f64, String)> = Vec::new();
    let mut from = start;
    while from < end && ticks.len() < 10 {
        let low = scale.invert(from);
        let high = scale.invert((from + gap).min(end));
        let middle = scale.invert(from.midpoint((from + gap).min(end)));
        let power = 10f64.powf(middle.abs().log10().round()).copysign(middle);
        let rounded = (0..16).filter_map(|digits| format!("{middle:.digits$e}").parse().ok());
        let x = [0.0, power]
            .into_iter()
            .chain(rounded)
            .find(|x| (low..=high).contains(x))
            .unwrap_or(middle);
        let x: f64 = format!("{x:.14e}").parse().unwrap_or(x);
        let text = match x.abs() {
            _ if variable.unit() == Unit::Date => dates::format(x),
            0.0 | 1e-3..1e6 => x.to_string(),
            _ => format!("{x:e}"),
        };
        from = scale.apply(x).max(from) + gap * (text.len() as f64 / 7.0).max(0.6);
        ticks.push((scale.apply(x), text));
    }
    ticks
}

/// Whole years, months, days, or times of day, whichever gives a handful.
fn date_ticks(start: f64, end: f64) -> Vec<(f64, String)> {
    let span = end - start;
    // This is the mean month of the Gregorian calendar, 365.2425 / 12.
    let days_per_month = 30.436_875;
    if span > MAX_SPAN_IN_DAYS {
        let steps = [
            1.0, 2.0, 3.0, 6.0, 12.0, 24.0, 60.0, 120.0, 240.0, 600.0, 1200.0, 2400.0, 6000.0,
            24_000.0,
        ];
        let step = steps
            .into_iter()
            .find(|step| span / (step * days_per_month) <= MAX_MONTH_STEPS)
            .unwrap_or(24_000.0);
        let month = |days: f64| 1970.0 * 12.0 + days / days_per_month;
        let tick = |month: f64| {
            let text = format!("{:04}-{:02}", (month / 12.0).floor(), month % 12.0 + 1.0);
            let days = dates::parse(&text).filter(|days| (start..=end).contains(days))?;
            Some((days, text[..if step >= 12.0 { 4 } else { 7 }].to_owned()))
        };
        return multiples(month(start) - MONTH_SLACK, month(end) + MONTH_SLACK, step)
            .filter_map(tick)
            .collect();
    }
    let seconds = [
        1e-3, 0.01, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 15.0, 30.0, 60.0, 120.0, 300.0, 900.0, 1800.0,
        3600.0, 7200.0, 21_600.0, 43_200.0,
    ];
    let mut steps =
        seconds.into_iter().map(|seconds| seconds / 86_400.0).chain([1.0, 2.0, 7.0, 14.0, 28.0]);
    let step = steps.find(|step| span / step <= MAX_DAY_STEPS).unwrap_or(28.0);
    let label = |days: f64| match dates::format(days).split_once('T') {
        Some((_, time)) => time.strip_suffix(":00").unwrap_or(time).to_owned(),
        None => dates::format(days),
    };
    multiples(start, end, step).map(|days| (days, label(days))).collect()
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (f64::from(to - from) * self.share(*value)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            Vec::new()
        } else {
            self.ticks.iter().map(|tick| tick.0).collect()
        }
    }

    fn range(&self) -> Range<f64> {
        self.start..self.end
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks
            .iter()
            .find(|tick| tick.0 == *value)
            .map(|tick| tick.1.clone())
            .unwrap_or_default()
    }
}
