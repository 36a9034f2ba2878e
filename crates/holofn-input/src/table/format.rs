use super::dates::DateOrder;
use super::lines::Charset;
use super::numbers::Decimal;
use super::records::Delimiter;

/// What the user said about a file. Everything else is inferred.
#[derive(Clone, Copy, Debug, Default)]
pub struct Format<'a> {
    /// The character set of a file without a byte-order mark.
    pub charset: Option<Charset>,
    /// What separates the fields.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// Whether the day or the month comes first.
    pub date_order: Option<DateOrder>,
    /// The earliest year that a two-digit year can mean.
    pub first_year: Option<i16>,
    /// Whether the first row holds names.
    pub header: Option<bool>,
    /// Lines to pass over before anything is read.
    pub skip_rows: u64,
    /// Further cells that mean a missing value.
    pub missing: &'a [String],
    /// Whether single quotes around a cell are part of it.
    pub keeps_single_quotes: bool,
}
