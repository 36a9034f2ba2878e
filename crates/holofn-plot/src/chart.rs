//! Lines and dots on two axes.

use anyhow::Result;
use plotters::prelude::*;

use super::page::{Area, Drawn, FONT, Picture, caption, render, under_title};
use super::scale::Scale;

const SIZE: (u32, u32) = (880, 510);

/// Six colours of the Okabe–Ito palette, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
const GREY: RGBColor = RGBColor(150, 150, 150);
/// The legend goes in the corner with the fewest points within this share of both axes.
const CORNER_SHARE: f64 = 0.25;
/// The room above and below the data, as a share of their range.
const VERTICAL_MARGIN: f64 = 0.05;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// A line in the next colour.
    Line,
    /// Large dots in the next colour.
    Marks,
    /// A wide grey line, for what the others approximate.
    Reference,
    /// A thin black line, for a bound.
    Limit,
    /// Small grey dots, for measurements.
    Dots,
    /// Small dots in the next colour.
    Specks,
    /// A bar in the next colour at each whole number.
    Bars,
    /// A pale grey area under an outline, for a histogram or a band.
    Shade,
}

struct Series {
    label: String,
    style: Style,
    points: Vec<(f64, f64)>,
}

pub struct Chart {
    x: Scale,
    title: String,
    y_title: String,
    starts_at_zero: bool,
    is_logarithmic: bool,
    corner: Option<SeriesLabelPosition>,
    series: Vec<Series>,
}

type Axes<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;

pub(super) fn axes<'a, 'b>(area: &'a Area<'b>, x: &Scale, y: &Scale) -> Drawn<Axes<'a, 'b>> {
    let mut builder = ChartBuilder::on(area);
    builder.margin(14).margin_right(36).x_label_area_size(48).y_label_area_size(y.width());
    let mut axes = builder.build_cartesian_2d(x.clone(), y.clone())?;
    let mut mesh = axes.configure_mesh();
    mesh.bold_line_style(RGBColor(230, 230, 230)).label_style(FONT).axis_desc_style(FONT);
    mesh.set_all_tick_mark_size(5).x_desc(&x.title).y_desc(&y.title).draw()?;
    Ok(axes)
}

impl Series {
    fn draw<'a, 'b: 'a>(&self, axes: &mut Axes<'a, 'b>, colour: RGBColor) -> Drawn {
        let Self { label, style, points } = self;
        let fill = colour.filled();
        let stroke = colour.stroke_width(if *style == Style::Reference { 4 } else { 2 });
        let radius = if *style == Style::Marks { 5 } else { 2 };
        let drawn = match style {
            Style::Dots | Style::Marks | Style::Specks => {
                axes.draw_series(points.iter().map(|&at| Circle::new(at, radius, fill)))
            }
            Style::Line | Style::Reference | Style::Limit => {
                axes.draw_series(LineSeries::new(points.iter().copied(), stroke))
            }
            Style::Bars => axes.draw_series(
                points.iter().map(|&(x, y)| Rectangle::new([(x - 0.4, 0.0), (x + 0.4, y)], fill)),
            ),
            Style::Shade => axes.draw_series([Polygon::new(points.clone(), fill)]),
        }?;
        match style {
            _ if label.is_empty() => drawn,
            Style::Dots | Style::Marks | Style::Specks => {
                drawn.label(label).legend(move |(x, y)| Circle::new((x + 10, y), radius + 1, fill))
            }
            Style::Line | Style::Reference | Style::Limit => drawn
                .label(label)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], stroke)),
            Style::Bars | Style::Shade => drawn
                .label(label)
                .legend(move |(x, y)| Rectangle::new([(x, y - 6), (x + 20, y + 6)], fill)),
        };
        Ok(())
    }
}

impl Chart {
    pub fn new(x: Scale, y_title: &str) -> Self {
        let title = format!("{y_title} against {}", x.title);
        let y_title = y_title.to_owned();
        Self {
            x,
            title,
            y_title,
            starts_at_zero: false,
            is_logarithmic: false,
            corner: None,
            series: Vec::new(),
        }
    }

    #[must_use]
    pub fn titled(self, title: &str) -> Self {
        Self { title: title.to_owned(), ..self }
    }

    /// Starts the vertical axis at zero, and draws what is below that on it.
    #[must_use]
    pub fn above_zero(self) -> Self {
        Self { starts_at_zero: true, ..self }
    }

    /// Takes the heights as base-2 logarithms, and shows their powers on the axis.
    #[must_use]
    pub fn logarithmic(self) -> Self {
        Self { is_logarithmic: true, ..self }
    }

    /// Puts the legend at the lower right, and not in the corner with the fewest points.
    #[must_use]
    pub fn with_legend_below(self) -> Self {
        Self { corner: Some(SeriesLabelPosition::LowerRight), ..self }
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
        render(SIZE, |area| self.draw(area))
    }

    fn points(&self) -> impl Iterator<Item = &(f64, f64)> {
        self.series.iter().flat_map(|series| &series.points)
    }

    fn emptiest_corner(&self, y: &Scale) -> SeriesLabelPosition {
        use SeriesLabelPosition::*;
        let is_near = |scale: &Scale, value: f64, side: f64| {
            ((value - scale.start) / (scale.end - scale.start) - side).abs() < CORNER_SHARE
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

impl Picture for Chart {
    fn draw(&self, area: &Area) -> Drawn {
        let has_bars = self.series.iter().any(|series| series.style == Style::Bars);
        let heights = || self.points().map(|point| point.1).chain(has_bars.then_some(0.0));
        let mut y = Scale::covering(&self.y_title, heights(), VERTICAL_MARGIN);
        if self.is_logarithmic {
            y = Scale::logarithmic(&self.y_title, heights());
        } else if self.starts_at_zero || has_bars && heights().all(|height| height >= 0.0) {
            y = Scale::numbers(&self.y_title, 0.0, y.end.max(f64::MIN_POSITIVE));
        }
        let area = under_title(area, &self.title)?;
        let mut axes = axes(&area, &self.x, &y)?;
        let mut colours = COLOURS.into_iter().cycle();
        for series in &self.series {
            let colour = match series.style {
                Style::Line | Style::Marks | Style::Specks | Style::Bars => {
                    colours.next().unwrap_or(BLACK)
                }
                Style::Limit => BLACK,
                Style::Shade => RGBColor(210, 210, 210),
                Style::Reference | Style::Dots => GREY,
            };
            series.draw(&mut axes, colour)?;
        }
        if self.series.iter().any(|series| !series.label.is_empty()) {
            let mut legend = axes.configure_series_labels();
            legend
                .position(self.corner.clone().unwrap_or_else(|| self.emptiest_corner(&y)))
                .label_font(FONT)
                .background_style(WHITE.mix(0.85))
                .draw()?;
        }
        Ok(())
    }
}
