//! Finds the delimiter, by splitting the first lines with each and scoring the result.
//!
//! This is CSV dialect detection by row consistency. Each candidate's score rises with the share of
//! rows that have the same width, and with the share of the expected column names that one row
//! holds. The highest score wins, and a tie goes to the earlier candidate.

use std::collections::HashSet;

use super::cells::{is_missing, is_value, normalized};
use super::format::Format;
use super::lines::{Preview, Replay};
use super::numbers::Decimal;
use super::records::{Delimiter, Record, Splitter};

/// In order of preference. Commas come late because they also turn up inside numbers.
const DELIMITERS: [Delimiter; 7] = [
    Delimiter::Character(b'\t'),
    Delimiter::Character(b';'),
    Delimiter::Character(b'|'),
    Delimiter::Character(b','),
    Delimiter::Spaces(2),
    Delimiter::Spaces(1),
    Delimiter::None,
];

/// An expected name that is a whole number below this is taken for the position of a column. A
/// larger one, such as a year, is taken for a name unless a row has that many fields.
const LEAST_NUMERIC_NAME: usize = 1000;
/// Narrow rows at the top are taken for titles only if they are fewer than one in this many rows.
const ROWS_PER_TITLE: usize = 4;
/// What a row with too few fields scores, against 1 for a full row, when spaces are the delimiter.
/// In an aligned table, an empty cell leaves no field.
const SHORT_ROW_CREDIT: f64 = 0.4;
/// The weight of reading the file as one column. That is always consistent, so it must score below
/// a delimiter that splits most rows evenly.
const SINGLE_COLUMN_WEIGHT: f64 = 0.3;

/// The preview as one delimiter would split it.
pub(super) struct Candidate {
    pub(super) delimiter: Delimiter,
    /// The records that are neither blank nor comments.
    pub(super) rows: Vec<Record>,
    pub(super) width: usize,
    /// The row that has the most of the expected names.
    pub(super) named: Option<usize>,
    score: f64,
}

/// The form in which names are compared.
pub(super) fn comparable_name(name: &str) -> String {
    normalized(name.trim()).to_lowercase()
}

impl Candidate {
    /// The candidate with the highest score, or `None` if it has no rows.
    pub(super) fn best(preview: &Preview, format: Format, expected: &[&str]) -> Option<Self> {
        // Excel lets a first line such as `sep=;` name the delimiter.
        let declared = preview.lines.first().and_then(|line| {
            let (key, rest) = line.trim_matches('"').split_at_checked(4)?;
            rest.get(..1).filter(|_| key.eq_ignore_ascii_case("sep="))?.parse::<Delimiter>().ok()
        });
        let is_name =
            |name: &&&str| !name.parse().is_ok_and(|number: usize| number < LEAST_NUMERIC_NAME);
        let names = expected.iter().filter(is_name).filter(|_| format.header != Some(false));
        let names: HashSet<String> = names.map(|name| comparable_name(name)).collect();
        let given = format.delimiter.or(declared);
        // With decimal commas, a comma can be the delimiter too only if the numbers are quoted.
        let has_commas = format.decimal != Some(Decimal::Comma)
            || preview.lines.iter().any(|line| line.contains('"'));
        let candidates = DELIMITERS
            .iter()
            .filter(|&&delimiter| has_commas || delimiter != Delimiter::Character(b','));
        candidates
            .take(if given.is_some() { 1 } else { DELIMITERS.len() })
            .map(|&delimiter| {
                let lines = Replay { preview, next: declared.iter().count() };
                Self::new(lines, given.unwrap_or(delimiter), format, &names)
            })
            .reduce(|best, next| if next.score > best.score { next } else { best })
            .filter(|candidate| !candidate.rows.is_empty())
    }

    fn new(
        mut lines: Replay,
        delimiter: Delimiter,
        format: Format,
        expected: &HashSet<String>,
    ) -> Self {
        let mut splitter = Splitter::new(delimiter, !format.keeps_single_quotes);
        let mut rows = Vec::new();
        let mut record = Record::default();
        let matches = |row: &Record| {
            let is_position =
                |cell: &str| cell.parse().is_ok_and(|number: usize| number <= row.fields.len());
            row.cells()
                .filter(|cell| expected.contains(&comparable_name(cell)) && !is_position(cell))
                .count()
        };
        // An unclosed quote is no error here, because the preview may end inside it. It is reported
        // when the rows are read.
        while let Ok(true) = splitter.read(&mut lines, &mut record) {
            let is_header = !record.text.starts_with("# ") && matches(&record) > 0;
            let is_comment = match record.starts_with_percent {
                // A name or a label may also start with a per cent sign, as "% of GDP" does.
                true => {
                    !matches!(delimiter, Delimiter::Character(_))
                        || record.fields.len() == 1
                        || !is_header && !record.cells().any(is_value)
                }
                false => record.starts_with_hash && !is_header && !is_missing(record.field(0)),
            };
            if record.used() > 0 && !is_comment && !record.is_markup() {
                // The user's missing-value marks would look like column names, so each is replaced
                // by a question mark.
                let used = record.used();
                for field in 0..used {
                    if format.missing.iter().any(|mark| mark.trim() == record.field(field)) {
                        record.fields[field] = record.text.len()..record.text.len() + 1;
                        record.text.push('?');
                        record.is_verbatim = false;
                    }
                }
                rows.push(record.clone());
            }
        }
        let mut counts: Vec<usize> = rows.iter().map(|row| row.fields.len()).collect();
        counts.sort_unstable();
        let usual =
            counts.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0]);
        let mut width = rows
            .iter()
            .filter(|row| row.fields.len() == usual)
            .map(Record::used)
            .max()
            .unwrap_or(0);

        let is_spaced = matches!(delimiter, Delimiter::Spaces(_));
        // A title can mention a name, but it is not as wide as the rows.
        let is_wide = |row: &Record| {
            row.used() == width || row.used() > width && (is_spaced || row.used() <= usual)
        };
        let rank = |&index: &usize| (matches(&rows[index]), is_wide(&rows[index]));
        let named = (0..rows.len()).rev().filter(|index| rank(index).0 > 0).max_by_key(rank);
        let found = named.map_or(0.0, |index| matches(&rows[index]) as f64 / expected.len() as f64);
        width = named.map_or(width, |index| rows[index].used());

        // A few title rows do not count against a delimiter.
        let titles = rows.iter().take_while(|row| row.used() < width).count();
        let body =
            &rows[named.unwrap_or(if ROWS_PER_TITLE * titles < rows.len() { titles } else { 0 })..];
        let credit = |row: &Record| match (row.used() <= width, row.fields.len() >= width) {
            (true, true) => 1.0,
            (true, false) if is_spaced => SHORT_ROW_CREDIT,
            _ => 0.0,
        };
        let consistency = body.iter().map(credit).sum::<f64>() / body.len().max(1) as f64;
        // A delimiter that splits nothing scores only by the names that it finds. One named column
        // followed by empty fields counts as split, if all rows agree.
        let is_split = width > 1 || usual > 1 && named.is_some() && consistency == 1.0;
        let weight = if is_split {
            1.0
        } else if delimiter == Delimiter::None {
            SINGLE_COLUMN_WEIGHT
        } else {
            0.0
        };
        Self {
            delimiter,
            score: weight * consistency + found.min(1.0) * (0.5 + consistency / 2.0),
            rows,
            width,
            named,
        }
    }

    /// The first row that is not a title.
    pub(super) fn first_row(&self) -> usize {
        let is_full = |row: &Record| {
            let filled = row.cells().filter(|cell| !cell.is_empty()).count();
            let has_data = row.cells().any(is_value) && row.fields.len() >= self.width;
            has_data
                || (row.used() <= self.width
                    && row.fields.len() >= self.width
                    && 2 * filled > self.width.min(3))
        };
        self.named.or_else(|| self.rows.iter().position(is_full)).unwrap_or(0)
    }
}
