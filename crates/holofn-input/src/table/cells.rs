//! What one cell looks like by itself: missing, a value, or a word.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::dates::RawDate;
use super::numbers::{self, Decimal};
use super::times;

/// These mean a missing value in any column and in any letter case.
const MISSING: [&str; 13] =
    ["", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "nat", "null", "\\n", "?"];
/// These mean a missing value except in a column of classes, where they could be names.
const USUALLY_MISSING: [&str; 9] = ["None", "NONE", "-", "--", "---", "–", "—", ".", "missing"];
/// These are missing values only among numbers.
const MISSING_NUMBERS: [&str; 4] = ["none", "nil", "missing", "(null)"];

/// What a closing row of sums starts with.
const TOTALS: [&str; 11] = [
    "total",
    "totals",
    "grand total",
    "sum",
    "summe",
    "gesamt",
    "totaal",
    "totale",
    "totalt",
    "total général",
    "subtotal",
];

/// Whether the cell is missing among numbers or dates.
pub(super) fn is_missing(cell: &str) -> bool {
    is_missing_label(cell, false) || is_among(cell, &MISSING_NUMBERS) || is_run_of(cell, '*')
}

pub(super) fn is_missing_label(cell: &str, is_class: bool) -> bool {
    is_among(cell, &MISSING)
        || !is_class && USUALLY_MISSING.contains(&cell)
        || is_spreadsheet_error(cell)
}

/// Whether the cell is what a program prints when it has no value, or no room for it.
pub(super) fn is_error_cell(cell: &str) -> bool {
    is_spreadsheet_error(cell) || is_run_of(cell, '*') || cell.len() > 2 && is_run_of(cell, '#')
}

pub(super) fn is_run_of(cell: &str, mark: char) -> bool {
    !cell.is_empty() && cell.chars().all(|c| c == mark)
}

/// `#DIV/0!`, `#NAME?` and their like in any language, or LibreOffice's `Err:502`.
fn is_spreadsheet_error(cell: &str) -> bool {
    let is_code = |code: &str| {
        code.chars().count() >= 3
            && code.chars().all(|c| c.is_uppercase() || matches!(c, '/' | '0' | '¡' | '¿' | '_'))
    };
    cell.strip_prefix('#').is_some_and(|rest| {
        rest.strip_suffix(['!', '?']).is_some_and(is_code) || matches!(rest, "NV" | "N/D" | "N/B")
    }) || cell.strip_prefix("Err:").is_some_and(|code| code.parse::<u16>().is_ok())
}

fn is_among(cell: &str, spellings: &[&str]) -> bool {
    spellings.iter().any(|spelling| cell.eq_ignore_ascii_case(spelling))
}

pub(super) fn is_number(cell: &str) -> bool {
    [Decimal::Point, Decimal::Comma]
        .into_iter()
        .any(|decimal| numbers::parse(cell, decimal).is_some())
        || times::is_time(cell)
}

pub(super) fn is_value(cell: &str) -> bool {
    is_number(cell) || RawDate::scan(cell).is_some()
}

pub(super) fn is_word(cell: &str) -> bool {
    !is_missing(cell) && !is_value(cell)
}

pub(super) fn is_total(cell: &str) -> bool {
    is_among(cell.trim_end_matches(':').trim_matches('*'), &TOTALS)
}

/// A cell without the white space and invisible characters around it. Files that were joined, or
/// saved twice, have byte-order marks inside.
pub(super) fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    })
}

/// The text in Unicode Normalization Form C, so that equivalent spellings compare equal.
pub(super) fn normalized(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}
