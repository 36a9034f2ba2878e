//! Lines and dots on two axes.

use anyhow::{Result, anyhow};
use plotters::coord::Shift;
use plotters::prelude::*;

use super::{FONT, SIZE, Scale, caption};

/// Colours that stay apart for colour-blind readers.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
const GREY: RGBColor = RGBColor(150, 150, 150);

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// A line in the next colour.
    Line,
    /// Large dots in the next colour.
    Marks,
    /// A wide grey line, for what the others approximate.
    Reference,
    /// Small grey dots, for measurements.
    Dots,
}

struct Series {
    label: String,
    style: Style,
    points: Vec<(f64, f64)>,
}

pub struct Chart {
    x: Scale,
    y_title: String,
    series: Vec<Series>,
}

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Axes<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;
pub(super) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

pub(super) fn render(size: (u32, u32), draw: impl FnOnce(&Area) -> Drawn) -> Result<String> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    area.fill(&WHITE)
        .and_then(|()| draw(&area))
        .and_then(|()| area.present())
        .map_err(|error| anyhow!("cannot draw: {error}"))?;
    drop(area);
    Ok(svg)
}

pub(super) fn axes<'a, 'b>(area: &'a Area<'b>, x: &Scale, y: &Scale) -> Drawn<Axes<'a, 'b>> {
    let mut builder = ChartBuilder::on(area);
    builder.margin(14).margin_right(36).x_label_area_size(48).y_label_area_size(y.width());
    let mut axes = builder.build_cartesian_2d(x.clone(), y.clone())?;
    let mut mesh = axes.configure_mesh();
    mesh.bold_line_style(RGBColor(230, 230, 230)).label_style(FONT).axis_desc_style(FONT);
    mesh.set_all_tick_mark_size(5).x_desc(&x.title).y_desc(&y.title).draw()?;
    Ok(axes)
}

impl Chart {
    pub fn new(x: Scale, y_title: &str) -> Self {
        Self { x, y_title: y_title.to_owned(), series: Vec::new() }
    }

    /// Adds a series. One with an empty label is left out of the legend.
    #[must_use]
    pub fn with(
        mut self,
        label: &str,
        style: Style,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points = points.into_iter().filter(|point| point.1.is_finite()).collect();
        self.series.push(Series { label: caption(label, 40), style, points });
        self
    }

    pub fn to_svg(&self) -> Result<String> {
        let y = Scale::covering(&self.y_title, self.points().map(|point| point.1), 0.05);
        render(SIZE, |area| {
            let mut axes = axes(area, &self.x, &y)?;
            let mut colours = COLOURS.into_iter().cycle();
            for Series { label, style, points } in &self.series {
                let colour = if matches!(style, Style::Line | Style::Marks) {
                    colours.next().unwrap_or(BLACK)
                } else {
                    GREY
                };
                let stroke = colour.stroke_width(if *style == Style::Reference { 4 } else { 2 });
                let radius = match style {
                    Style::Dots => Some(2),
                    Style::Marks => Some(5),
                    Style::Line | Style::Reference => None,
                };
                let dot = move |radius: u32| move |at| Circle::new(at, radius, colour.filled());
                let drawn = match radius {
                    Some(radius) => axes.draw_series(
                        points.iter().map(|&at| Circle::new(at, radius, colour.filled())),
                    )?,
                    None => axes.draw_series(LineSeries::new(points.iter().copied(), stroke))?,
                };
                match radius {
                    _ if label.is_empty() => drawn,
                    Some(radius) => {
                        drawn.label(label).legend(move |(x, y)| dot(radius + 1)((x + 10, y)))
                    }
                    None => drawn
                        .label(label)
                        .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], stroke)),
                };
            }
            if self.series.iter().any(|series| !series.label.is_empty()) {
                let mut legend = axes.configure_series_labels();
                legend
                    .position(self.emptiest_corner(&y))
                    .label_font(FONT)
                    .background_style(WHITE.mix(0.85))
                    .draw()?;
            }
            Ok(())
        })
    }

    fn points(&self) -> impl Iterator<Item = &(f64, f64)> {
        self.series.iter().flat_map(|series| &series.points)
    }

    fn emptiest_corner(&self, y: &Scale) -> SeriesLabelPosition {
        use SeriesLabelPosition::*;
        let is_near = |scale: &Scale, value: f64, side: f64| {
            ((value - scale.start) / (scale.end - scale.start) - side).abs() < 0.25
        };
        let crowd = |right, top| {
            self.points()
                .filter(|point| is_near(&self.x, point.0, right) && is_near(y, point.1, top))
                .count()
        };
        let corners = [
            (UpperLeft, crowd(0.0, 1.0)),
            (UpperRight, crowd(1.0, 1.0)),
            (LowerLeft, crowd(0.0, 0.0)),
            (LowerRight, crowd(1.0, 0.0)),
        ];
        corners.into_iter().min_by_key(|corner| corner.1).map_or(UpperLeft, |corner| corner.0)
    }
}
