//! What all pictures share: the canvas, the font and the handling of users' text.

use anyhow::{Result, anyhow};
use holofn_input::spelling::printable;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub(super) const FONT: (&str, u32) = ("sans-serif", 17);
/// The height of the strip for the title.
const HEADING: u32 = 34;

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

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

/// Users' text, short enough for an axis. The SVG writer escapes the markup in it.
pub(super) fn caption(text: &str, most: usize) -> String {
    let text = printable(text);
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

pub(super) fn centred(size: u32) -> TextStyle<'static> {
    TextStyle::from((FONT.0, size)).pos(Pos::new(HPos::Center, VPos::Center))
}

/// Writes a title across the top, and returns the area below it.
pub(super) fn under_title<'a>(area: &Area<'a>, title: &str) -> Drawn<Area<'a>> {
    let width = area.dim_in_pixel().0;
    area.draw_text(&caption(title, width as usize / 10), &centred(21), (width as i32 / 2, 24))?;
    Ok(area.margin(HEADING, 0, 0, 0))
}

/// Something that fills an area.
pub trait Picture {
    fn draw(&self, area: &Area) -> Drawn;
}

pub fn beside(left: &dyn Picture, right: &dyn Picture) -> Result<String> {
    render((1120, 540), |area| {
        let halves = area.split_horizontally(560);
        left.draw(&halves.0).and_then(|()| right.draw(&halves.1))
    })
}
