//! A sweep, and the roofline.

use anyhow::Result;
use holofn_plot::{Chart, Scale, Style};
use serde_json::Value;

use super::roof::Roof;
use super::sweep::Sweep;

/// The rows that a roofline names. A legend of all forty could not be read.
const LANDMARKS: [&str; 6] =
    ["hamming", "bind", "majority_1001", "search_1", "search_100", "job_classify"];

fn results(report: &Value) -> impl Iterator<Item = &Value> + Clone {
    report["results"].as_array().into_iter().flatten()
}

fn instructions(report: &Value) -> &str {
    report["instructions"].as_str().unwrap_or_default()
}

pub(super) fn sweep(sweep: Sweep, report: &Value) -> Result<String> {
    let point = |result: &Value| {
        Some((result[sweep.column()].as_f64()?.log2(), result["gb_per_s"].as_f64()?))
    };
    let title = match sweep {
        Sweep::Dim => "dimension",
        Sweep::WorkingSet => "bytes of the working set",
        Sweep::Threads => "threads",
    };
    let scale = Scale::logarithmic(title, results(report).filter_map(point).map(|point| point.0));
    let mut chart = Chart::new(scale, &format!("GB/s, {}", instructions(report)));
    for &name in sweep.names() {
        let points: Vec<_> =
            results(report).filter(|row| row["name"] == name).filter_map(point).collect();
        chart = match points.len() {
            0 => chart,
            1 => chart.with(name, Style::Marks, points),
            _ => chart.with(
                name,
                if name == "scan" { Style::Reference } else { Style::Line },
                points,
            ),
        };
    }
    chart.to_svg()
}

/// Each row on one thread that has bit operations, under the roofs of the smallest and the largest
/// working set.
pub(super) fn roofline(roof: &Roof, report: &Value) -> Result<String> {
    let point = |result: &Value| {
        let bit_ops =
            result["bit_ops"].as_f64().filter(|&ops| ops > 0.0 && result["threads"] == 1)?;
        let streamed = result["bytes_read"].as_f64()?.max(result["bytes_written"].as_f64()?);
        Some(((bit_ops / streamed).log2(), (bit_ops / result["ns"].as_f64()?).log2()))
    };
    let peak = roof.bit_ops_per_ns.log2();
    let mut bandwidths = roof.bandwidths.iter();
    let roofs: Vec<_> = bandwidths.next().into_iter().chain(bandwidths.next_back()).collect();
    let ridges = roofs.iter().map(|(_, rate)| peak - rate.log2());
    let intensities = results(report).filter_map(point).map(|point| point.0).chain(ridges);
    let left = intensities.clone().fold(f64::INFINITY, f64::min) - 1.0;
    let right = intensities.fold(f64::NEG_INFINITY, f64::max) + 1.0;

    let scale = Scale::logarithmic("bit operations for each byte", [left, right].into_iter());
    let mut chart =
        Chart::new(scale, "bit operations in a nanosecond").logarithmic().with_legend_below();
    chart = chart.titled(&format!("Roofline of one core, {}", instructions(report)));
    for ((bytes, rate), style) in roofs.into_iter().zip([Style::Reference, Style::Limit]) {
        let line = [(left, left + rate.log2()), (peak - rate.log2(), peak), (right, peak)];
        chart = chart.with(&format!("the limit for {} KiB", bytes / 1024), style, line);
    }
    chart = chart.with("", Style::Dots, results(report).filter_map(point));
    for name in LANDMARKS {
        if let Some(point) = results(report).find(|row| row["name"] == name).and_then(point) {
            chart = chart.with(name, Style::Marks, [point]);
        }
    }
    chart.to_svg()
}
