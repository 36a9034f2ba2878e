//! The core operations from short codes to vectors that outgrow the caches.

use std::hint::black_box;
use std::ops::RangeInclusive;

use anyhow::Result;
use holofn::bits::{BitMatrix, Match, Random, bundle_into};
use serde_json::Value;

use super::case::{Case, at_dim, case, scan};
use holofn_plot::{Chart, Scale, Style};

/// The base-2 logarithms of the dimensions.
pub(super) const POWERS: RangeInclusive<u32> = 8..=22;
/// More than the last-level cache of one core.
const SEARCHED_BITS: usize = 1 << 29;
const NAMES: [&str; 6] = ["hamming", "bind", "majority_3", "search_1", "search_16", "scan"];

/// The rows to search, and the queries.
pub(super) fn data(dim: usize, random: &mut Random) -> Result<[BitMatrix; 2]> {
    let mut both =
        [BitMatrix::with_rows(SEARCHED_BITS / dim.max(512), dim)?, BitMatrix::with_rows(16, dim)?];
    both.iter_mut().for_each(|rows| rows.randomize(random));
    Ok(both)
}

pub(super) fn cases([rows, queries]: &[BitMatrix; 2]) -> Vec<Case<'_>> {
    let (votes, bytes) = ([0, 1, 2].map(|index| rows.row(index)), rows.dim() / 8);
    let ([a, b, _], all, mut found) = (votes, rows.len() * bytes, [Match::default(); 10]);
    let (mut bound, mut bundled) = (a.to_vector(), a.to_vector());
    let cases = [
        case(NAMES[0], 2 * bytes, move || black_box(&a).hamming(black_box(&b))),
        case(NAMES[1], 3 * bytes, move || {
            black_box(&a).bind_into(black_box(&b), black_box(&mut bound))
        }),
        case(NAMES[2], 4 * bytes, move || {
            bundle_into(black_box(votes), 0, black_box(&mut bundled))
        }),
        case(NAMES[3], all, move || {
            rows.top_k_into(queries.row(0), &mut found).map(|found| found[0])
        }),
        case(NAMES[4], 32 * all, || rows.top_k_batch(queries, 10)),
        scan(NAMES[5], rows.words()),
    ];
    cases.into_iter().map(|case| at_dim(rows.dim(), case)).collect()
}

pub(super) fn plot(report: &Value) -> Result<String> {
    let scale = Scale::powers_of_two("dimension", *POWERS.start(), *POWERS.end());
    let title = format!("GB/s, {}", report["instructions"].as_str().unwrap_or_default());
    let add = |chart: Chart, name: &str| {
        let results = report["results"].as_array().into_iter().flatten();
        let point =
            |result: &Value| Some((result["dim"].as_f64()?.log2(), result["gb_per_s"].as_f64()?));
        let style = if name == "scan" { Style::Reference } else { Style::Line };
        chart.with(name, style, results.filter(|result| result["name"] == name).filter_map(point))
    };
    NAMES.into_iter().fold(Chart::new(scale, &title), add).to_svg()
}
