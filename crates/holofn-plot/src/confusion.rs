//! A confusion matrix, shaded by each actual class's shares.

use plotters::prelude::*;

use super::chart::axes;
use super::page::{Area, Drawn, Picture, centred, under_title};
use super::scale::Scale;

/// With more classes than this, the counts would not fit in their cells.
const MAX_NUMBERED: usize = 14;
/// On a cell that is shaded more than this, the count is written in white.
const DARK_SHADE: f64 = 0.7;

pub struct Confusion<'a> {
    pub actual: &'a [String],
    pub predicted: &'a [String],
    /// By actual class, and then by predicted one.
    pub counts: &'a [Vec<u64>],
}

impl Picture for Confusion<'_> {
    fn draw(&self, area: &Area) -> Drawn {
        let downward: Vec<String> = self.actual.iter().rev().cloned().collect();
        let longest =
            self.predicted.iter().map(|name| name.chars().count().min(13)).max().unwrap_or(1);
        let x = Scale::labels("predicted", self.predicted, 400 / (9 * longest + 6));
        let area = under_title(area, "Confusion matrix")?;
        let axes = axes(&area, &x, &Scale::labels("actual", &downward, 26))?;
        for (counts, y) in self.counts.iter().rev().zip((0..).map(f64::from)) {
            let rows = counts.iter().sum::<u64>().max(1) as f64;
            for (&count, x) in counts.iter().zip((0..).map(f64::from)) {
                let share = (count as f64 / rows).sqrt();
                let is_numbered = self.actual.len() <= MAX_NUMBERED;
                let [r, g, b] =
                    [0.0, 114.0, 178.0].map(|full: f64| (255.0 + share * (full - 255.0)) as u8);
                if count > 0 || is_numbered {
                    let cell = [(x - 0.5, y - 0.5), (x + 0.5, y + 0.5)];
                    axes.plotting_area().draw(&Rectangle::new(cell, RGBColor(r, g, b).filled()))?;
                }
                if is_numbered {
                    let ink = centred(15).color(if share > DARK_SHADE { &WHITE } else { &BLACK });
                    axes.plotting_area().draw(&Text::new(count.to_string(), (x, y), ink))?;
                }
            }
        }
        Ok(())
    }
}
