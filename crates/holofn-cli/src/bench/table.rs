//! Reports as CSV for programs, or rounded and aligned for a terminal.

use std::io::IsTerminal;

use anyhow::Result;
use holofn_input::spelling::printable;
use serde_json::Value;

use crate::output::{self, Csv, rough};

/// What a terminal shows beside the time, if it was measured. A pipe's columns never change.
const EXTRAS: [&str; 3] = ["spread", "cycles", "joules"];

/// A longer cell, which only a foreign file can hold, sticks out of its column.
const WIDEST: usize = 40;
/// From this share of a unit on, three digits round up to the whole unit, so 999.7 ns is shown in
/// µs.
const ROUNDS_UP_TO_ONE: f64 = 0.9995;

pub(super) fn print(rows: &[Value], columns: &[&str]) -> Result<()> {
    if !std::io::stdout().is_terminal() {
        return print_csv(rows, columns);
    }
    let extras = EXTRAS.into_iter().filter(|&extra| rows.iter().any(|row| !row[extra].is_null()));
    let columns: Vec<&str> = columns.iter().copied().chain(extras).collect();
    output::print(aligned(rows, &columns).as_bytes())
}

fn exact(cell: &Value) -> String {
    match (cell, cell.as_f64()) {
        (Value::String(text), _) => text.clone(),
        (_, Some(number)) => number.to_string(),
        _ => String::new(),
    }
}

fn print_csv(rows: &[Value], columns: &[&str]) -> Result<()> {
    let mut csv = Csv::new(columns)?;
    for row in rows {
        columns.iter().try_for_each(|&column| csv.text(&exact(&row[column])))?;
        csv.end_row()?;
    }
    csv.finish()
}

fn rounded(column: &str, cell: &Value) -> String {
    match (column, cell.as_f64()) {
        ("gb_per_s", Some(rate)) => format!("{rate:.1}"),
        ("share_of_limit" | "spread", Some(share)) => format!("{:.0}%", 100.0 * share),
        ("speed_up" | "cycles" | "joules", Some(number)) => rough(number),
        (_, Some(nanos)) if column == "ns" || column.ends_with("_ns") => {
            let units = [(1e9, " s"), (1e6, "ms"), (1e3, "µs")];
            let (size, unit) = units
                .into_iter()
                .find(|unit| nanos >= ROUNDS_UP_TO_ONE * unit.0)
                .unwrap_or((1.0, "ns"));
            format!("{} {unit}", rough(nanos / size))
        }
        _ => printable(&exact(cell)),
    }
}

fn aligned(rows: &[Value], columns: &[&str]) -> String {
    let title = |&column: &&str| match column {
        "gb_per_s" => "GB/s".into(),
        "share_of_limit" => "of limit".into(),
        "ns" => "time".into(),
        other => other.trim_end_matches("_ns").to_owned(),
    };
    let cells = |row: &Value| columns.iter().map(|&column| rounded(column, &row[column])).collect();
    let lines: Vec<Vec<String>> = std::iter::once(columns.iter().map(title).collect())
        .chain(rows.iter().map(cells))
        .collect();
    let widest = |index: usize| lines.iter().map(|line| line[index].chars().count()).max();
    let widths: Vec<usize> =
        (0..columns.len()).filter_map(widest).map(|width| width.min(WIDEST)).collect();
    let mut text = String::new();
    for line in &lines {
        for (index, (cell, &width)) in line.iter().zip(&widths).enumerate() {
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
        {"backend": "avx2", "name": "bind", "gb_per_s": 291.2345, "p50_ns": 12.345, "ns": 13.21},
        {"backend": "avx2", "name": "search_100", "gb_per_s": 8.0, "p50_ns": null, "ns": 7.654e7},
    ]);
    let expected = "backend  name           GB/s      p50     time\n\
                    avx2     bind          291.2  12.3 ns  13.2 ns\n\
                    avx2     search_100      8.0           76.5 ms\n";
    assert_eq!(
        aligned(results.as_array().unwrap(), &["backend", "name", "gb_per_s", "p50_ns", "ns"]),
        expected
    );
}
