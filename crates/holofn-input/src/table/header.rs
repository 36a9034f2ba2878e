//! Which of the first rows are names, and which are units or further headers.

use std::collections::HashSet;

use super::cells::{is_missing, is_value, is_word};
use super::dates::PLAUSIBLE_YEARS;
use super::lines::Preview;
use super::records::{Delimiter, Record, split_plain};

/// The most rows of units and of further names below the names. A higher limit would skip more rows
/// of data that happen to hold no value.
const MAX_SUBHEADERS: usize = 5;
/// Units that are neither in brackets nor have a sign of their own.
const UNITS: &str = "s ms us ns sec seconds min minutes h hr hours d day days week month months y yr year years \
    m mm cm km nm um ft in g kg mg t lb l ml v mv uv kv a ma w kw mw kwh mwh j kj n kn pa kpa hpa mpa bar \
    mbar psi hz khz mhz k c f degc degf deg rad db ppm ppb ppt rpm ohm mol bpm mmhg usd eur gbp utc count";
/// A row 0, 1, 2, … is taken for a header only if it is this wide, since a shorter one may well be
/// data. An unnamed index column counts twice.
const MIN_NUMBERED_COLUMNS: usize = 4;
/// A longer word is not taken for a unit just because it has a sign such as / or %.
const MAX_UNIT_CHARS: usize = 12;

/// The cells of one column.
fn column_cells(rows: &[Record], column: usize) -> impl Iterator<Item = &str> {
    rows.iter().filter(move |row| column < row.fields.len()).map(move |row| row.field(column))
}

pub(super) fn is_numeric(rows: &[Record], column: usize) -> bool {
    let count =
        |test: fn(&str) -> bool| column_cells(rows, column).filter(|cell| test(cell)).count();
    count(is_value) > count(is_word)
}

/// Whether a row has words over columns of numbers, years over other numbers, or else words that
/// never come again.
pub(super) fn looks_like_names(row: &Record, below: &[Record], width: usize) -> bool {
    let words = || row.cells().enumerate().filter(|(_, cell)| is_word(cell));
    let are_new =
        || !words().any(|(column, word)| column_cells(below, column).any(|cell| cell == word));
    if has_years(row, below) && are_new() {
        return true;
    }
    if words().next().is_none() {
        // pandas numbers the columns of a plain array from 0, after an unnamed one for its index.
        let index = usize::from(row.field(0).is_empty());
        let counts_up = row
            .cells()
            .skip(index)
            .zip(0..)
            .all(|(cell, column): (_, u32)| cell == column.to_string());
        return counts_up && width + index >= MIN_NUMBERED_COLUMNS;
    }
    words().any(|(column, _)| is_numeric(below, column)) || !row.cells().any(is_value) && are_new()
}

/// Whether all the row's values are years, in order, over columns that do not hold years.
fn has_years(row: &Record, below: &[Record]) -> bool {
    let year = |cell: &str| cell.parse::<u32>().ok().filter(|year| PLAUSIBLE_YEARS.contains(year));
    let values: Vec<(usize, &str)> =
        row.cells().enumerate().filter(|(_, cell)| is_value(cell)).collect();
    let Some(years) = values.iter().map(|(_, cell)| year(cell)).collect::<Option<Vec<u32>>>()
    else {
        return false;
    };
    let holds_years = |column: usize| {
        2 * column_cells(below, column).filter(|cell| year(cell).is_some()).count()
            >= column_cells(below, column).count()
    };
    years.len() >= 2
        && (years.is_sorted_by(|a, b| a < b) || years.is_sorted_by(|a, b| a > b))
        && !values.iter().any(|&(column, _)| holds_years(column))
}

/// Whether a row has all of several expected names that cannot all be the numbers of columns.
pub(super) fn has_numeric_names(row: &Record, expected: &[&str]) -> bool {
    let cells: HashSet<&str> = row.cells().collect();
    let is_position =
        |name: &&str| name.parse().is_ok_and(|number| (1..=row.fields.len()).contains(&number));
    expected.len() > 1
        && expected.iter().all(|name| cells.contains(name))
        && !expected.iter().all(is_position)
}

/// How many of the rows under the names are units or further names. Such a row has no value, but
/// words over columns of numbers. One word alone may be a slip in the data, unless it is a unit.
pub(super) fn subheaders(rows: &[Record]) -> usize {
    let candidates =
        rows.iter().take(MAX_SUBHEADERS).take_while(|row| !row.cells().any(is_value)).count();
    let data = &rows[candidates..];
    let is_subheader = |(index, row): &(usize, &Record)| {
        let words = || row.cells().enumerate().filter(|(_, cell)| !is_missing(cell));
        let over_numbers: Vec<&str> =
            words().filter(|(column, _)| is_numeric(data, *column)).map(|word| word.1).collect();
        let is_convincing = match over_numbers[..] {
            [] => false,
            [only] => *index > 0 || is_unit(only),
            _ => true,
        };
        is_convincing
            && !words().any(|(column, word)| column_cells(data, column).any(|cell| cell == word))
    };
    rows[..candidates].iter().enumerate().take_while(is_subheader).count()
}

fn is_unit(word: &str) -> bool {
    word.starts_with(['(', '['])
        || word.chars().count() <= MAX_UNIT_CHARS
            && word.contains(['/', '°', '%', 'µ', 'μ', '²', '³', '^', '$', '€', '£'])
        || UNITS.split_whitespace().any(|unit| word.eq_ignore_ascii_case(unit))
}

/// The names in a comment just above the data, where NumPy and MATLAB write them.
pub(super) fn commented_names(
    preview: &Preview,
    first_data_line: u64,
    delimiter: Delimiter,
    width: usize,
) -> Option<Vec<String>> {
    let whole = preview.line(first_data_line - 1)?;
    let line = whole.strip_prefix(['#', '%'])?;
    // With no line above it, a line that starts with % is as likely a header whose first name
    // starts with that sign.
    let is_name = whole.starts_with('%')
        && preview.line(first_data_line.saturating_sub(2)).is_none()
        && matches!(delimiter, Delimiter::Character(_));
    let line = if is_name { whole } else { line };
    [delimiter, Delimiter::Character(b',')].into_iter().find_map(|delimiter| {
        let mut fields = Vec::new();
        split_plain(delimiter, line, &mut fields);
        let name =
            |field: std::ops::Range<usize>| line[field].trim().trim_end_matches(',').to_owned();
        (fields.len() == width).then(|| fields.into_iter().map(name).collect())
    })
}
