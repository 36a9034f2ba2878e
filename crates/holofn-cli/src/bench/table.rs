//! Reports as CSV for programs, or rounded and aligned for a terminal.

use anyhow::Result;
use serde_json::Value;

use crate::output::{Csv, rough};

/// Each result, with its back end's name.
fn rows<'a>(reports: &'a [Value], columns: &'a [&str]) -> impl Iterator<Item = Vec<&'a Value>> {
    reports.iter().flat_map(move |report| {
        report["results"].as_array().into_iter().flatten().map(move |result| {
            columns
                .iter()
                .map(|&name| if name == "backend" { &report[name] } else { &result[name] })
                .collect()
        })
    })
}

fn exact(cell: &Value) -> String {
    match (cell, cell.as_f64()) {
        (Value::String(text), _) => text.clone(),
        (_, Some(number)) => number.to_string(),
        _ => String::new(),
    }
}

pub(super) fn print_csv(reports: &[Value], columns: &[&str]) -> Result<()> {
    let mut csv = Csv::new(columns)?;
    for row in rows(reports, columns) {
        row.into_iter().try_for_each(|cell| csv.text(&exact(cell)))?;
        csv.end_row()?;
    }
    csv.finish()
}

fn rounded(column: &str, cell: &Value) -> String {
    match (column, cell.as_f64()) {
        ("gb_per_s", Some(rate)) => format!("{rate:.1}"),
        ("share_of_limit", Some(share)) => format!("{:.0}%", 100.0 * share),
        ("ns" | "p50_ns" | "p99_ns", Some(nanos)) => {
            let units = [(1e9, " s"), (1e6, "ms"), (1e3, "µs")];
            let (size, unit) =
                units.into_iter().find(|unit| nanos >= 0.9995 * unit.0).unwrap_or((1.0, "ns"));
            format!("{} {unit}", rough(nanos / size))
        }
        _ => exact(cell),
    }
}

pub(super) fn aligned(reports: &[Value], columns: &[&str]) -> String {
    let title = |&column: &&str| match column {
        "gb_per_s" => "GB/s".into(),
        "share_of_limit" => "of limit".into(),
        "ns" => "time".into(),
        other => other.trim_end_matches("_ns").to_owned(),
    };
    let cells = |row: Vec<&Value>| {
        columns.iter().zip(row).map(|(column, cell)| rounded(column, cell)).collect()
    };
    let lines: Vec<Vec<String>> = std::iter::once(columns.iter().map(title).collect())
        .chain(rows(reports, columns).map(cells))
        .collect();
    let mut text = String::new();
    for line in &lines {
        for (index, cell) in line.iter().enumerate() {
            let width = lines.iter().map(|line| line[index].chars().count()).max().unwrap_or(0);
            text +=
                &if index < 2 { format!("{cell:width$}  ") } else { format!("  {cell:>width$}") };
        }
        text.push('\n');
    }
    text
}

#[test]
fn a_terminal_gets_units_and_straight_columns() {
    let results = serde_json::json!([
        {"name": "bind", "gb_per_s": 291.2345, "p50_ns": 12.345, "ns": 13.21},
        {"name": "search_100", "gb_per_s": 8.0, "p50_ns": null, "ns": 7.654e7},
    ]);
    let report = serde_json::json!({"backend": "avx2", "results": results});
    let expected = "backend  name           GB/s      p50     time\n\
                    avx2     bind          291.2  12.3 ns  13.2 ns\n\
                    avx2     search_100      8.0           76.5 ms\n";
    assert_eq!(aligned(&[report], &["backend", "name", "gb_per_s", "p50_ns", "ns"]), expected);
}
