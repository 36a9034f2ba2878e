//! Functions and tables of two variables as colours, side by side over one colour bar.

use std::ops::Range;

use anyhow::Result;
use holofn::{Function, Variable};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::colours::{BLANK, Colours};
use super::page::{Area, Drawn, FONT, centred, render, under_title};
use super::raster;
use super::scale::Scale;

/// Pixels along an interval of a function. A table gets as many as its rows can fill.
const PIXELS: usize = 400;
/// Pixels along an interval without joint sampling, where each column of pixels takes a pass over
/// the vector.
const SLOW_PIXELS: usize = 160;
const HEIGHT: u32 = 510;
const GAP: u32 = 30;
const BAR_WIDTH: i32 = 18;
/// The fewest bins along an interval for a table whose rows lie on no grid.
const MIN_SCATTERED_BINS: usize = 60;
/// A table counts as a grid if its distinct coordinates span at most this many nodes for each row.
const GRID_NODES_PER_ROW: usize = 2;
/// With more coordinates than this, at two for each dot, the dots are drawn smaller.
const MANY_DOT_COORDINATES: usize = 1000;

type Region = (Range<i32>, Range<i32>);

/// One heat map: values on an even grid, with y varying fastest. NaN is left blank.
pub struct Panel {
    title: String,
    rows: usize,
    values: Vec<f64>,
    dots: Vec<f64>,
}

impl Panel {
    pub fn of_function(function: &Function, orders: &[usize]) -> Result<Self> {
        let space = function.encoding();
        let pixels = if space.options().sampling() == holofn::Sampling::Joint {
            PIXELS
        } else {
            SLOW_PIXELS
        };
        let centres = |variable: &Variable| -> Vec<f64> {
            match variable.labels() {
                Some(labels) => {
                    variable.grid(0).into_iter().step_by(labels.len().div_ceil(pixels)).collect()
                }
                None => {
                    even_grid(variable, 2 * pixels + 1).into_iter().skip(1).step_by(2).collect()
                }
            }
        };
        let [xs, ys] = [0, 1].map(|index| centres(&space.variables()[index]));
        let values = function.evaluate_grid(&[&xs, &ys], orders)?;
        Ok(Self { title: String::new(), rows: ys.len(), values, dots: Vec::new() })
    }

    /// The mean of the rows in each pixel. Rows on a grid fill it, each pixel taking the nearest.
    pub fn of_table(variables: [&Variable; 2], points: &[f64], values: &[f64]) -> Self {
        let shares = [0, 1].map(|index| {
            let scale = Scale::of(variables[index]);
            points[index..]
                .iter()
                .step_by(2)
                .map(|&x| scale.share(variables[index].scale().apply(x)))
                .collect::<Vec<f64>>()
        });
        let mut lines = shares.clone().map(|mut distinct| {
            distinct.sort_unstable_by(f64::total_cmp);
            distinct.dedup();
            distinct
        });
        let is_grid =
            lines[0].len().saturating_mul(lines[1].len()) <= GRID_NODES_PER_ROW * values.len();
        let most = if is_grid {
            PIXELS
        } else {
            ((values.len() as f64).sqrt() as usize).clamp(MIN_SCATTERED_BINS, PIXELS)
        };
        for (lines, variable) in lines.iter_mut().zip(variables) {
            let count = variable.labels().map_or(most, |labels| labels.len().min(PIXELS));
            if !is_grid || lines.len() > most || variable.labels().is_some() {
                *lines = (0..count).map(|line| (line as f64 + 0.5) / count as f64).collect();
            }
        }
        let cell = |x: f64, y: f64| nearest(&lines[0], x) * lines[1].len() + nearest(&lines[1], y);
        let mut means = vec![(f64::NAN, 0.0); lines[0].len() * lines[1].len()];
        for ((&x, &y), &value) in shares[0].iter().zip(&shares[1]).zip(values) {
            let (mean, count) = &mut means[cell(x, y)];
            *count += 1.0;
            *mean = if *count == 1.0 { value } else { *mean + (value - *mean) / *count };
        }
        let centre = |pixel: usize| (pixel as f64 + 0.5) / PIXELS as f64;
        let pixel = |index: usize| means[cell(centre(index / PIXELS), centre(index % PIXELS))].0;
        Self {
            title: String::new(),
            rows: PIXELS,
            values: (0..PIXELS * PIXELS).map(pixel).collect(),
            dots: Vec::new(),
        }
    }

    #[must_use]
    pub fn titled(self, title: &str) -> Self {
        Self { title: title.to_owned(), ..self }
    }

    /// Adds dots at these points, whose coordinates are already on their variables' scales.
    #[must_use]
    pub fn with_dots(self, points: &[f64]) -> Self {
        Self { dots: points.to_vec(), ..self }
    }

    fn image(&self, region: &Region, colours: &Colours) -> Result<String> {
        // Some viewers blend stretched pixels, so a few labels are repeated to keep their edges.
        let columns = self.values.len() / self.rows;
        let wide = (PIXELS / columns).max(1);
        let high = (PIXELS / self.rows).max(1);
        let line = |row: usize| {
            (0..columns * wide).map(move |x| self.values[x / wide * self.rows + row / high])
        };
        let pixels: Vec<u8> =
            (0..self.rows * high).rev().flat_map(line).map(|value| colours.index(value)).collect();
        raster::image(region, columns * wide, &pixels, &colours.palette())
    }

    /// One path for all the dots, each a white point with a dark rim.
    fn dots(&self, (x, y): &Region, scales: [&Scale; 2]) -> String {
        let dot = |point: &[f64]| {
            let right = f64::from(x.start) + x.len() as f64 * scales[0].share(point[0]);
            let down = f64::from(y.end) - y.len() as f64 * scales[1].share(point[1]);
            format!("M{right:.0} {down:.0}h0")
        };
        let path = self.dots.chunks(2).map(dot).collect::<String>();
        let width = if self.dots.len() > MANY_DOT_COORDINATES { 1.5 } else { 3.0 };
        let stroke = |colour: &str, width: f64, opacity: f64| {
            format!(
                "<path class=\"points\" d=\"{path}\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-opacity=\"{opacity}\" stroke-linecap=\"round\"/>\n"
            )
        };
        if path.is_empty() {
            path
        } else {
            stroke("black", width + 1.5, 0.35) + &stroke("white", width, 0.8)
        }
    }
}

/// Values of an interval that are evenly spaced on its scale, both ends among them.
pub(super) fn even_grid(variable: &Variable, count: usize) -> Vec<f64> {
    let (start, end) = variable.domain().into_inner();
    let scale = variable.scale();
    let even = Variable::interval("u", scale.apply(start)..=scale.apply(end));
    even.grid(count).into_iter().map(|u| scale.invert(u).clamp(start, end)).collect()
}

/// The index of the ascending `lines` that is nearest to `share`.
fn nearest(lines: &[f64], share: f64) -> usize {
    let above = lines.partition_point(|&line| line < share).min(lines.len() - 1);
    if above > 0 && share - lines[above - 1] < lines[above] - share { above - 1 } else { above }
}

pub struct HeatMap<'a> {
    pub x: &'a Variable,
    pub y: &'a Variable,
    /// What the colours stand for.
    pub label: &'a str,
    pub panels: Vec<Panel>,
}

impl HeatMap<'_> {
    pub fn to_svg(&self) -> Result<String> {
        let colours = Colours::covering(
            self.label,
            self.panels.iter().flat_map(|panel| panel.values.iter().copied()),
        );
        let width: u32 = if self.panels.len() == 1 { 560 } else { 420 };
        let x = Scale::of(self.x);
        let y = Scale::of(self.y);
        let x = x.clone().thinned((width / (9 * x.longest_label() + 24)) as usize);
        let bar_start = 14 + y.width() + self.panels.len() as u32 * (width + GAP);
        let size = (bar_start + BAR_WIDTH as u32 + colours.scale.width(), HEIGHT);
        let mut regions = Vec::new();
        let mut bar = (0..0, 0..0);
        let svg = render(size, |whole| {
            let title = format!("{} over {} and {}", self.label, self.x.name(), self.y.name());
            let area = &under_title(whole, &title)?;
            for (index, panel) in (0..).zip(&self.panels) {
                let left = 14 + y.width() + index * (width + GAP);
                let y = if index == 0 { y.clone() } else { y.clone().unlabelled() };
                regions.push(frame(area, left..left + width, [&x, &y], &panel.title)?);
            }
            bar = (bar_start as i32..bar_start as i32 + BAR_WIDTH, regions[0].1.clone());
            label_bar(whole, &bar, &colours.scale)
        })?;
        let ramp: Vec<u8> = (0..BLANK).rev().collect();
        let mut pictures = raster::image(&bar, 1, &ramp, &colours.palette())?;
        for (panel, region) in self.panels.iter().zip(&regions) {
            pictures += &(panel.image(region, &colours)? + &panel.dots(region, [&x, &y]));
        }
        let end = svg.rfind("</svg>").unwrap_or(svg.len());
        Ok([&svg[..end], &pictures, &svg[end..]].concat())
    }
}

/// Draws the axes and the title of a panel that spans these columns, and returns its region.
fn frame(area: &Area, columns: Range<u32>, [x, y]: [&Scale; 2], title: &str) -> Drawn<Region> {
    let labels = if y.title.is_empty() && y.longest_label() == 0 { 8 } else { y.width() };
    let mut builder = ChartBuilder::on(area);
    builder.margin_top(if title.is_empty() { 14 } else { 34 }).margin_bottom(14);
    builder.margin_left(columns.start - labels).margin_right(area.dim_in_pixel().0 - columns.end);
    let mut axes = builder
        .x_label_area_size(48)
        .y_label_area_size(labels)
        .build_cartesian_2d(x.clone(), y.clone())?;
    let mut mesh = axes.configure_mesh();
    mesh.disable_mesh().label_style(FONT).axis_desc_style(FONT).set_all_tick_mark_size(5);
    mesh.x_desc(&x.title).y_desc(&y.title).draw()?;
    area.draw_text(title, &centred(FONT.1), ((columns.start + columns.end) as i32 / 2, 18))?;
    Ok(axes.plotting_area().get_pixel_range())
}

/// Ticks on the right of the bar, and its label just beyond them.
fn label_bar(area: &Area, (x, y): &Region, scale: &Scale) -> Drawn {
    let from_left = TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center));
    for (value, text) in &scale.ticks {
        let height = y.end - (y.len() as f64 * scale.share(*value)).round() as i32;
        area.draw(&PathElement::new([(x.end, height), (x.end + 5, height)], BLACK))?;
        area.draw_text(text, &from_left, (x.end + 8, height))?;
    }
    let upright = centred(FONT.1).transform(FontTransform::Rotate270);
    area.draw_text(
        &scale.title,
        &upright,
        (x.end + scale.width() as i32 - 18, (y.start + y.end) / 2),
    )
}
