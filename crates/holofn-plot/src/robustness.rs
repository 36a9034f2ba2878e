//! A classifier's accuracy against its faults, and against its dimension.

use anyhow::Result;

use crate::{Chart, Scale, Style, beside};

#[derive(Clone, Copy)]
pub struct Trial {
    pub dim: usize,
    pub flipped: f64,
    pub stuck: f64,
    pub accuracy: f64,
}

const ACCURACY: &str = "accuracy, %";

/// A line through points in any order. A single point would draw no line, and so is a mark.
fn with_curve(chart: Chart, label: &str, points: impl Iterator<Item = (f64, f64)>) -> Chart {
    let mut points: Vec<(f64, f64)> = points.collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    chart.with(label, if points.len() > 1 { Style::Line } else { Style::Marks }, points)
}

fn distinct<T: PartialEq>(values: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for value in values {
        if !seen.contains(&value) {
            seen.push(value);
        }
    }
    seen
}

fn against_faults(trials: &[Trial], dims: &[usize]) -> Chart {
    let faulty = |trial: &Trial| 100.0 * (trial.flipped + trial.stuck);
    let scale = Scale::covering("faulty bits, %", trials.iter().map(faulty), 0.03);
    let mut chart = Chart::new(scale, ACCURACY).titled("Accuracy against faults");
    let has_stuck = trials.iter().any(|trial| trial.stuck > 0.0);
    let has_flipped = !has_stuck || trials.iter().any(|trial| trial.flipped > 0.0);
    for &dim in dims {
        let of_dim = trials.iter().filter(|trial| trial.dim == dim);
        let point = |trial: &Trial| (faulty(trial), 100.0 * trial.accuracy);
        if has_flipped {
            let points = of_dim.clone().filter(|trial| trial.stuck == 0.0).map(point);
            chart = with_curve(chart, &format!("flipped, D = {dim}"), points);
        }
        if has_stuck {
            let points = of_dim.filter(|trial| trial.flipped == 0.0).map(point);
            chart = with_curve(chart, &format!("stuck, D = {dim}"), points);
        }
    }
    chart
}

fn against_dimension(trials: &[Trial], faults: &[(f64, f64)]) -> Chart {
    let power = |trial: &Trial| (trial.dim as f64).log2();
    let scale = Scale::logarithmic("dimension", trials.iter().map(power));
    let chart = Chart::new(scale, ACCURACY).titled("Accuracy against dimension");
    faults.iter().fold(chart, |chart, &(flipped, stuck)| {
        let label = match (flipped, stuck) {
            (0.0, 0.0) => "no faults".to_owned(),
            (_, 0.0) => format!("{}% flipped", (100.0 * flipped) as f32),
            _ => format!("{}% stuck", (100.0 * stuck) as f32),
        };
        let alike = trials.iter().filter(|trial| (trial.flipped, trial.stuck) == (flipped, stuck));
        with_curve(chart, &label, alike.map(|trial| (power(trial), 100.0 * trial.accuracy)))
    })
}

/// Draws accuracy against the faults, against the dimension, or both side by side if both vary.
pub fn robustness(trials: &[Trial]) -> Result<String> {
    let dims = distinct(trials.iter().map(|trial| trial.dim));
    let faults = distinct(trials.iter().map(|trial| (trial.flipped, trial.stuck)));
    match (dims.len(), faults.len()) {
        (..=1, _) => against_faults(trials, &dims).to_svg(),
        (_, 1) => against_dimension(trials, &faults).to_svg(),
        _ => beside(&against_faults(trials, &dims), &against_dimension(trials, &faults)),
    }
}
