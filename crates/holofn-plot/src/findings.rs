//! What changed between two tables: for each condition, a bar for its share before and one for now.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::page::{Area, Drawn, FONT, caption, centred, render, under_title};

/// The most findings that are drawn. A longer list would not be read.
const MAX_SHOWN: usize = 12;
const WIDTH: i32 = 760;
const ROW_HEIGHT: i32 = 70;
const MARGIN: i32 = 24;
/// The bars start after the names of the sides, and leave room for their numbers.
const BARS: (i32, i32) = (90, WIDTH - 100);
const SIDES: [(&str, RGBColor); 2] =
    [("before", RGBColor(160, 160, 160)), ("now", RGBColor(0, 114, 178))];

/// Each finding is a condition with its shares before and now.
pub fn findings(p_value: f64, findings: &[(String, f64, f64)]) -> Result<String> {
    let shown = &findings[..findings.len().min(MAX_SHOWN)];
    let title = match findings.len() {
        0 => format!("No finding (p = {p_value:.2})"),
        1..=MAX_SHOWN => "What changed".into(),
        all => format!("What changed: the largest {MAX_SHOWN} of {all}"),
    };
    let longest =
        shown.iter().map(|(_, before, now)| before.max(*now)).fold(f64::MIN_POSITIVE, f64::max);
    let draw = |area: &Area| -> Drawn {
        let area = under_title(area, &title)?;
        let text = |size: u32| centred(size).pos(Pos::new(HPos::Left, VPos::Center));
        for ((condition, before, now), top) in
            shown.iter().zip((MARGIN..).step_by(ROW_HEIGHT as usize))
        {
            area.draw_text(&caption(condition, 80), &text(FONT.1), (MARGIN, top))?;
            for ((share, (side, colour)), y) in
                [before, now].into_iter().zip(SIDES).zip([top + 21, top + 39])
            {
                let end = BARS.0 + (share / longest * f64::from(BARS.1 - BARS.0)) as i32;
                area.draw_text(side, &text(14), (MARGIN, y))?;
                area.draw(&Rectangle::new([(BARS.0, y - 7), (end, y + 7)], colour.filled()))?;
                area.draw_text(&format!("{:.2}%", 100.0 * share), &text(14), (end + 8, y))?;
            }
        }
        Ok(())
    };
    render((WIDTH as u32, (60 + ROW_HEIGHT * shown.len() as i32) as u32), draw)
}
