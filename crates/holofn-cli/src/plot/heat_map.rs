//! A function of two variables as colours, with a colour bar.

use anyhow::Result;
use holofn::Variable;
use plotters::prelude::*;
use plotters::style::colors::colormaps::ViridisRGB;

use super::chart::{axes, render};
use super::{SIZE, Scale};

const CELLS: usize = 80;
const BAR_STEPS: u32 = 64;

/// Where the cells along a variable are sampled.
pub(super) fn centres(variable: &Variable) -> Vec<f64> {
    match variable.labels() {
        Some(labels) => {
            variable.grid(0).into_iter().step_by(labels.len().div_ceil(CELLS)).collect()
        }
        None => variable.grid(2 * CELLS + 1).into_iter().skip(1).step_by(2).collect(),
    }
}

/// `values` has one entry per pair of [`centres`], y fastest.
pub(super) fn draw(x: &Variable, y: &Variable, values: &[f64], label: &str) -> Result<String> {
    let (columns, rows) = (centres(x).len(), centres(y).len());
    let (x, y, z) =
        (Scale::of(x), Scale::of(y), Scale::covering(label, values.iter().copied(), 0.0));
    let along = |scale: &Scale, share: f64| scale.start + (scale.end - scale.start) * share;
    let colour =
        |share: f64| ViridisRGB::get_color(if share > 0.0 { share.min(1.0) } else { 0.0 }).filled();
    let svg = render(|area| {
        let (map, bar) = area.split_horizontally(SIZE.0 - z.width() - 74);
        axes(&map, &x, &y)?.draw_series(values.iter().enumerate().map(|(index, value)| {
            let corner = |offset: usize| {
                (
                    along(&x, (index / rows + offset) as f64 / columns as f64),
                    along(&y, (index % rows + offset) as f64 / rows as f64),
                )
            };
            Rectangle::new([corner(0), corner(1)], colour((value - z.start) / (z.end - z.start)))
        }))?;
        axes(&bar, &Scale::blank(), &z)?.draw_series((0..BAR_STEPS).map(|step| {
            let [low, high] = [step, step + 1].map(|edge| f64::from(edge) / f64::from(BAR_STEPS));
            Rectangle::new(
                [(0.0, along(&z, low)), (1.0, along(&z, high))],
                colour((low + high) / 2.0),
            )
        }))?;
        Ok(())
    })?;
    // Smoothed edges would show as a grid between the cells.
    Ok(svg.replace("<rect ", "<rect shape-rendering=\"crispEdges\" "))
}
