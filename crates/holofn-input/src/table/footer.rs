//! Recognizes a footer, which is prose below a table: a legend, sources or footnotes.
//!
//! A damaged last row must stay an error, so a footer has to differ from the rows in several ways.

use super::cells::{is_value, is_word};
use super::layout::Layout;
use super::records::Record;

/// The most lines of a footer. They are held in memory until the file ends, and longer prose is
/// more likely a second table.
pub(super) const MAX_LINES: usize = 200;

/// Whether a record is mostly words, and cannot be a row of the table.
pub(super) fn is_prose(layout: &Layout, record: &Record) -> bool {
    // A spreadsheet pads a line of prose with separators.
    let is_lone_phrase = layout.names.len() > 1 && record.used() == 1 && is_phrase(record);
    let is_foreign = !layout.fits(record) || has_word_for_number(layout, record) || is_lone_phrase;
    let count = |test: fn(&str) -> bool| record.cells().filter(|cell| test(cell)).count();
    is_foreign && count(is_word) >= count(is_value).max(1)
}

/// Whether a record can be the first line of a footer.
#[inline]
pub(super) fn may_start(layout: &Layout, record: &Record) -> bool {
    let stands_out = match record.follows_gap {
        true => is_phrase(record) || is_word(record.field(0)) && !record.cells().any(is_value),
        false => {
            (!layout.fits(record) || record.used() == 1 && has_word_for_number(layout, record))
                && is_phrase(record)
                && !record.cells().any(is_value)
                && (record.used() == 1 || record.field(0).contains(':'))
        }
    };
    stands_out && record.line > layout.first_data_line && is_prose(layout, record)
}

fn is_phrase(record: &Record) -> bool {
    record
        .cells()
        .find(|cell| !cell.is_empty())
        .is_some_and(|cell| is_word(cell) && cell.contains([' ', ':']))
}

fn has_word_for_number(layout: &Layout, record: &Record) -> bool {
    layout.numeric.iter().any(|&column| is_word(record.field(column)))
}
