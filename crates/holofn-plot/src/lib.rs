//! SVG pictures: curves for one variable, and heat maps for two.

mod chart;
mod colours;
mod heat_map;
mod raster;
mod scale;

use anyhow::Result;
pub use chart::{Chart, Style};
pub use heat_map::{HeatMap, Panel};
use holofn::{Function, Variable};
pub use scale::Scale;

use crate::failure::usage;

const SIZE: (u32, u32) = (880, 480);
const FONT: (&str, u32) = ("sans-serif", 17);
const CURVE_POINTS: usize = 1600;
/// More dots than this only make the file large.
pub(crate) const MAX_DOTS: usize = 4000;

/// What a function was made from.
#[derive(Clone, Copy)]
pub struct Samples<'a> {
    pub points: &'a [f64],
    /// Empty for the points of a density.
    pub values: &'a [f64],
    /// Measurements are drawn as dots, and the values of a formula as a line.
    pub are_measured: bool,
}

/// A function or one of its derivatives, over its whole domain.
pub(crate) fn function(
    function: &Function,
    orders: Option<&[usize]>,
    label: &str,
    samples: Option<Samples>,
) -> Result<String> {
    let variables = function.encoding().variables();
    let orders = orders.map_or(vec![0; variables.len()], <[usize]>::to_vec);
    match variables {
        [x] => {
            curve(function, x, &orders, label, samples.filter(|samples| !samples.values.is_empty()))
        }
        [x, y] => {
            let back = Panel::of_function(function, &orders)?;
            let panels = match samples.filter(|samples| samples.are_measured) {
                Some(Samples { points, values: [], .. }) => vec![back.with_dots(points)],
                Some(Samples { points, values, .. }) => {
                    vec![
                        Panel::of_table([x, y], points, values).titled("data"),
                        back.titled("back-transform"),
                    ]
                }
                None => vec![back],
            };
            HeatMap { x, y, label, panels }.to_svg()
        }
        _ => Err(usage(format!(
            "--plot draws one or two variables, not {}; take a marginal first",
            variables.len()
        ))),
    }
}

fn curve(
    function: &Function,
    x: &Variable,
    orders: &[usize],
    label: &str,
    samples: Option<Samples>,
) -> Result<String> {
    let mut chart = Chart::new(Scale::of(x), label);
    if let Some(Samples { points, values, are_measured }) = samples {
        let pairs = points
            .iter()
            .copied()
            .zip(values.iter().copied())
            .step_by(points.len().div_ceil(MAX_DOTS).max(1));
        chart = if are_measured {
            chart.with("data", Style::Dots, pairs)
        } else {
            chart.with("formula", Style::Reference, pairs)
        };
    }
    let grid = x.grid(CURVE_POINTS);
    let values = function.derivative_batch(&grid, orders)?;
    let style = if x.labels().is_some() { Style::Marks } else { Style::Line };
    chart
        .with(
            if samples.is_some() { "back-transform" } else { "" },
            style,
            grid.into_iter().zip(values),
        )
        .to_svg()
}

/// Users' text, short enough for an axis. The SVG writer escapes the markup in it.
fn caption(text: &str, most: usize) -> String {
    let text = crate::output::printable(text);
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}
