//! Functions and densities: a curve or bars for one variable, and a heat map for two.

use anyhow::{Result, bail};
use holofn::density::Survey;
use holofn::{Function, System, Variable};

use super::chart::{Chart, Style};
use super::heat_map::{HeatMap, Panel, even_grid};
use super::scale::Scale;

/// The points at which a curve is evaluated, which is about two for each pixel of a chart.
const CURVE_POINTS: usize = 1600;
/// Samples are thinned to this many dots. More would mostly overlap, and only make the file large.
const MAX_DOTS: usize = 4000;
/// A histogram over fewer cells than this has two bins in each cell.
const FEW_CELLS: f64 = 16.0;
/// A histogram over more cells than this joins several cells into each bin.
const MAX_BINS: f64 = 200.0;
/// The fraction of a bin that keeps a point on an edge from being rounded into the bin below.
const BIN_EDGE_SLACK: f64 = 1e-9;

/// What a function was made from.
#[derive(Clone, Copy)]
pub struct Samples<'a> {
    pub points: &'a [f64],
    pub values: &'a [f64],
    /// Measurements are drawn as dots, and the values of a formula as a line.
    pub are_measured: bool,
}

/// What to show of a function.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// The function's values, with their axis label and any samples to draw beside them.
    Values(&'a str, Option<Samples<'a>>),
    /// The derivative of these orders.
    Derivative(&'a [usize]),
    /// A density, with the points that were seen.
    Density(Option<&'a Survey>),
}

/// A picture over the whole domain.
pub fn function(function: &Function, subject: Subject) -> Result<String> {
    let variables = function.encoding().variables();
    let is_stretched = variables.iter().any(Variable::is_of_density);
    let subject = match subject {
        Subject::Values(_, None) if is_stretched => Subject::Density(None),
        _ => subject,
    };
    let zero_orders = vec![0; variables.len()];
    let (label, orders) = match subject {
        Subject::Values(label, _) => (label, &zero_orders[..]),
        Subject::Derivative(orders) => ("derivative", orders),
        // This keeps areas in the picture proportional to probabilities.
        Subject::Density(_) if is_stretched => ("density per unit of the scale", &zero_orders[..]),
        Subject::Density(_) => ("density", &zero_orders[..]),
    };
    let even = (!matches!(subject, Subject::Derivative(_))).then(|| function.to_even());
    let shown = even.as_ref().unwrap_or(function);
    match variables {
        [x] => {
            let axis = &shown.encoding().variables()[0];
            let grid = if x.labels().is_some() { x.grid(0) } else { even_grid(axis, CURVE_POINTS) };
            let values = shown.derivative_batch(&grid, orders)?;
            let places: Vec<f64> =
                grid.into_iter().map(|place| axis.scale().apply(place)).collect();
            let mut chart = Chart::new(Scale::of(x), label);
            if let (Subject::Values(..), None) = (subject, x.labels())
                && let Ok(deviations) = function.std(&even_grid(x, CURVE_POINTS))
            {
                chart = chart.with("90% band", Style::Shade, band(&places, &values, &deviations));
            }
            let (chart, name) = backdrop(chart, x, label, subject);
            let style = if x.labels().is_some() { Style::Bars } else { Style::Line };
            chart.with(name, style, places.into_iter().zip(values)).to_svg()
        }
        [x, y] => {
            let back = Panel::of_function(shown, orders)?;
            let panels = match subject {
                Subject::Density(Some(survey)) => vec![back.with_dots(&dots(survey, [x, y]))],
                Subject::Values(_, Some(Samples { points, values, are_measured: true })) => {
                    vec![
                        Panel::of_table([x, y], points, values).titled("data"),
                        back.titled("back-transform"),
                    ]
                }
                _ => vec![back],
            };
            HeatMap { x, y, label, panels }.to_svg()
        }
        _ => {
            bail!("a plot has one or two variables, not {}; take a marginal first", variables.len())
        }
    }
}

/// A derivative of each function: curves in one chart, or heat maps side by side.
pub fn system(system: &System, orders: &[usize]) -> Result<String> {
    let names = system.to_string();
    let label = if orders.iter().all(|&order| order == 0) {
        names
    } else {
        format!("derivatives of {names}")
    };
    match system.encoding().variables() {
        [x] => {
            let grid = even_grid(x, CURVE_POINTS);
            let mut chart = Chart::new(Scale::of(x), &label);
            for (name, function) in system.iter() {
                let places = grid.iter().map(|&place| x.scale().apply(place));
                chart = chart.with(
                    name,
                    Style::Line,
                    places.zip(function.derivative_batch(&grid, orders)?),
                );
            }
            chart.to_svg()
        }
        [x, y] => {
            let panels = system
                .iter()
                .map(|(name, function)| Ok(Panel::of_function(function, orders)?.titled(name)));
            HeatMap { x, y, label: &label, panels: panels.collect::<Result<_>>()? }.to_svg()
        }
        more => bail!("a plot has one or two variables, not {}; take a marginal first", more.len()),
    }
}

/// The outline of the band that holds 90% of a normal error: along its top, and back along its
/// bottom.
fn band(places: &[f64], values: &[f64], deviations: &[f64]) -> Vec<(f64, f64)> {
    /// The 95th percentile of the standard normal distribution.
    const DEVIATIONS: f64 = 1.645;
    let edge = |side: f64| {
        (0..places.len())
            .map(move |at| (places[at], values[at] + side * DEVIATIONS * deviations[at]))
    };
    edge(1.0).chain(edge(-1.0).rev()).collect()
}

/// The chart with the data on it, and the name in its legend of the function that follows.
fn backdrop(chart: Chart, x: &Variable, label: &str, subject: Subject) -> (Chart, &'static str) {
    let chart = chart.titled(&format!("{label} against {}", x.name()));
    match subject {
        Subject::Values(_, Some(Samples { points, values, are_measured })) => {
            let pairs = points.iter().map(|&at| x.scale().apply(at)).zip(values.iter().copied());
            let pairs = pairs.step_by(points.len().div_ceil(MAX_DOTS).max(1));
            let (name, style) =
                if are_measured { ("data", Style::Dots) } else { ("formula", Style::Reference) };
            (chart.with(name, style, pairs), "back-transform")
        }
        Subject::Density(_) if x.labels().is_some() => (
            Chart::new(Scale::of(x), "probability")
                .titled(&format!("Distribution of {}", x.name()))
                .above_zero(),
            "",
        ),
        Subject::Density(survey) => {
            let chart = chart.titled(&format!("Density of {}", x.name())).above_zero();
            match survey {
                Some(survey) => {
                    (chart.with("data", Style::Shade, histogram(survey, x)), "estimate")
                }
                None => (chart, ""),
            }
        }
        _ => (chart, ""),
    }
}

/// The outline of a histogram whose bins are about as fine as the estimate.
fn histogram(survey: &Survey, x: &Variable) -> Vec<(f64, f64)> {
    let (points, shares) = survey.sample();
    let axis = Scale::of(x);
    // Bins of whole cells hold equally many values of rounded data.
    let cells = x.cells().unwrap_or(1.0);
    let span = axis.end - axis.start;
    let per_cell = if cells < FEW_CELLS { 2.0 } else { 1.0 / (cells / MAX_BINS).ceil() };
    let mut bins = vec![0.0; (cells * per_cell).ceil() as usize];
    let width = span / cells / per_cell;
    let last = bins.len() - 1;
    for (&point, share) in points.iter().zip(shares) {
        let bin = ((x.scale().apply(point) - axis.start) / width + BIN_EDGE_SLACK) as usize;
        bins[bin.min(last)] += share;
    }
    let edge = |index: usize| (axis.start + index as f64 * width).min(axis.end);
    let tops = bins.iter().enumerate().flat_map(|(index, share)| {
        let height = share / (edge(index + 1) - edge(index)).max(width / 2.0);
        [(edge(index), height), (edge(index + 1), height)]
    });
    [(axis.start, 0.0)].into_iter().chain(tops).chain([(axis.end, 0.0)]).collect()
}

fn dots(survey: &Survey, variables: [&Variable; 2]) -> Vec<f64> {
    let points = survey.sample().0;
    let some = points.chunks(2).step_by((points.len() / 2).div_ceil(MAX_DOTS).max(1));
    some.flat_map(|point| [0, 1].map(|index| variables[index].scale().apply(point[index])))
        .collect()
}
