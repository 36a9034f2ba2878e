//! What the first lines show: the delimiter, the names and where the data starts.

use std::ops::Range;

use super::cells::{is_missing, is_value};
use super::declared::Declared;
use super::dialect::Candidate;
use super::error::{Error, Result};
use super::format::Format;
use super::lines::Preview;
use super::numbers::{self, Decimal};
use super::records::{Delimiter, Record};
use super::{arff, header};

/// The most columns of one table.
pub const MAX_COLUMNS: usize = 1 << 16;
/// A row of the wrong width among this many first lines of data suggests that the layout was
/// misjudged, rather than that the row is damaged.
const EARLY_LINES: u64 = 3;

pub(super) struct Layout {
    pub(super) delimiter: Delimiter,
    pub(super) names: Vec<String>,
    /// Rows of further names, by which a column can be found too.
    pub(super) subheaders: Vec<Vec<String>>,
    /// What an ARFF header says of each column. Other tables have none.
    pub(super) declared: Vec<Declared>,
    /// The columns whose first rows hold mostly numbers or dates.
    pub(super) numeric: Vec<usize>,
    pub(super) first_data_line: u64,
    /// The decimal mark, if the first rows of any column show it and no column shows the other.
    pub(super) decimal: Option<Decimal>,
    /// What was left out above the data.
    pub(super) notes: Vec<String>,
    /// Where the columns of an aligned table lie, in characters.
    spans: Vec<Range<usize>>,
}

/// The start of a note about these rows: "line 3 was", or "lines 3 to 5 were".
pub(super) fn lines_of(rows: &[Record]) -> Option<String> {
    let first = rows.first()?.line;
    let last = rows.last()?.line;
    Some(if first == last {
        format!("line {first} was")
    } else {
        format!("lines {first} to {last} were")
    })
}

impl Layout {
    pub(super) fn detect(preview: &Preview, format: Format, expected: &[&str]) -> Result<Self> {
        let layout = match arff::header(preview)? {
            Some(header) => Self::of_arff(preview, format, header),
            None => Self::of_text(preview, format, expected)?,
        };
        if layout.names.len() > MAX_COLUMNS {
            let message =
                format!("there are {} columns, but the limit is {MAX_COLUMNS}", layout.names.len());
            return Err(Error::at(layout.first_data_line.saturating_sub(1).max(1), message));
        }
        Ok(layout)
    }

    fn of_arff(preview: &Preview, format: Format, header: arff::Header) -> Self {
        let splits_a_row = |&delimiter: &Delimiter| {
            preview.lines[header.len..].iter().any(|line| {
                let mut record = Record { text: line.clone(), ..Record::default() };
                arff::split(delimiter, &mut record);
                record.used() == header.names.len()
            })
        };
        let usual = [Delimiter::Character(b','), Delimiter::Character(b'\t'), Delimiter::Spaces(1)];
        let found = usual.into_iter().find(splits_a_row);
        Self {
            delimiter: format.delimiter.or(found).unwrap_or(usual[0]),
            first_data_line: preview.before + header.len as u64 + 1,
            names: header.names,
            subheaders: Vec::new(),
            declared: header.declared,
            numeric: Vec::new(),
            decimal: Some(Decimal::Point),
            notes: Vec::new(),
            spans: Vec::new(),
        }
    }

    fn of_text(preview: &Preview, format: Format, expected: &[&str]) -> Result<Self> {
        let dialect = Candidate::best(preview, format, expected).ok_or_else(|| {
            let skipped =
                if format.skip_rows > 0 { " after the rows that were skipped" } else { "" };
            Error::Table(format!(
                "there is no table: the file is empty{skipped}, or a quote never closes"
            ))
        })?;
        let (titles, rows) = dialect.rows.split_at(dialect.first_row());
        let row = &rows[0];
        let below = &rows[1..];
        let has_header = format.header.unwrap_or_else(|| {
            dialect.named.is_some()
                || header::looks_like_names(row, below, dialect.width)
                || header::has_numeric_names(row, expected)
        });
        let width = if has_header { row.used() } else { dialect.width };
        let cells = |row: &Record| row.cells().take(width).map(str::to_owned).collect::<Vec<_>>();
        let (names, headers) = match has_header {
            true => (cells(row), 1 + header::subheaders(below)),
            false => {
                let commented =
                    header::commented_names(preview, row.line, dialect.delimiter, width);
                (
                    commented
                        .filter(|_| format.header.is_none())
                        .unwrap_or_else(|| vec![String::new(); width]),
                    0,
                )
            }
        };
        let subheaders = &rows[1..headers.max(1)];
        let data = &rows[headers..];
        let mut marks = data.iter().flat_map(Record::cells).filter_map(numbers::evidence);
        let notes = [
            lines_of(titles).map(|lines| format!("{lines} skipped as a title")),
            lines_of(subheaders).map(|lines| format!("{lines} skipped as units or further names")),
        ];
        Ok(Self {
            delimiter: dialect.delimiter,
            names,
            subheaders: subheaders.iter().map(cells).collect(),
            declared: Vec::new(),
            numeric: (0..width).filter(|&column| header::is_numeric(data, column)).collect(),
            first_data_line: headers.checked_sub(1).map_or(row.line, |last| rows[last].line + 1),
            decimal: marks.next().filter(|first| marks.all(|mark| mark == *first)),
            notes: notes.into_iter().flatten().collect(),
            spans: spans_of_columns(rows, width),
        })
    }

    pub(super) fn is_arff(&self) -> bool {
        !self.declared.is_empty()
    }

    /// Whether a record has a field for every column, and nothing beyond them.
    #[inline]
    pub(super) fn fits(&self, record: &Record) -> bool {
        record.used() <= self.names.len() && record.fields.len() >= self.names.len()
    }

    /// Whether a record is a blank line or a comment.
    #[inline]
    pub(super) fn is_blank_or_comment(&self, record: &Record) -> bool {
        let fits = self.fits(record);
        // pandas writes a missing value in a lone column as "".
        let is_blank = record.used() == 0 && (self.names.len() > 1 || record.is_verbatim);
        let is_comment = match record.starts_with_percent {
            true => {
                !fits
                    || !matches!(self.delimiter, Delimiter::Character(_))
                    || !record.cells().any(is_value)
            }
            false => {
                record.starts_with_hash
                    && (!fits && !is_missing(record.field(0)) || record.text.starts_with("# "))
            }
        };
        is_blank || is_comment
    }

    /// Gives a record a field for every column.
    #[inline]
    pub(super) fn fit(&self, record: &mut Record) -> Result<()> {
        if self.fits(record) || self.align(record).is_some() {
            return Ok(());
        }
        let width = self.names.len();
        let used = record.used();
        let count = record.fields.len();
        let hint = match used > width {
            _ if record.line < self.first_data_line + EARLY_LINES => {
                "if the table starts later, pass --skip-rows, and if the delimiter was misjudged, --delimiter"
            }
            true => "quote a field that holds the delimiter",
            false => "fill the row, or make it a comment with # and a space",
        };
        let found = if used > width { used } else { count };
        Err(Error::at(record.line, format!("expected {width} fields, but found {found}; {hint}")))
    }

    /// Assigns the fields of a short row to the columns that they lie under, since an empty cell of
    /// a space-aligned table leaves no field. `None` if that is ambiguous.
    fn align(&self, record: &mut Record) -> Option<()> {
        let is_short = record.is_verbatim && record.fields.len() < self.names.len();
        (is_short && matches!(self.delimiter, Delimiter::Spaces(_))).then_some(())?;
        let mut placed = vec![0..0; self.names.len()];
        for (field, span) in record.fields.iter().zip(spans_of_fields(record)) {
            let first = self.spans.partition_point(|column| column.end <= span.start);
            let overlaps =
                |index: usize| self.spans.get(index).is_some_and(|column| column.start < span.end);
            (overlaps(first) && !overlaps(first + 1) && placed[first].is_empty()).then_some(())?;
            placed[first] = field.clone();
        }
        record.fields = placed;
        Some(())
    }
}

fn spans_of_fields(record: &Record) -> impl Iterator<Item = Range<usize>> + '_ {
    let mut bytes = 0;
    let mut characters = 0;
    let mut advance = move |to: usize| {
        characters += record.text[std::mem::replace(&mut bytes, to)..to].chars().count();
        characters
    };
    record.fields.iter().map(move |field| advance(field.start)..advance(field.end))
}

/// The range of characters that each column covers in the full rows. If the ranges overlap, the
/// table is not aligned.
fn spans_of_columns(rows: &[Record], width: usize) -> Vec<Range<usize>> {
    let full = rows.iter().filter(|row| row.is_verbatim && row.fields.len() == width);
    let widen = |mut spans: Vec<Range<usize>>, more: Vec<Range<usize>>| {
        spans
            .iter_mut()
            .zip(more)
            .for_each(|(span, more)| *span = span.start.min(more.start)..span.end.max(more.end));
        spans
    };
    let spans = full.map(|row| spans_of_fields(row).collect()).reduce(widen).unwrap_or_default();
    if spans.windows(2).all(|pair| pair[0].end <= pair[1].start) {
        return spans;
    }
    // With two columns, a lone field at the margin can still only be the first.
    spans
        .into_iter()
        .take(usize::from(width == 2))
        .map(|first| first.start..first.start + 1)
        .collect()
}
