//! What the first lines show: the delimiter, the header and where the data starts.

use std::collections::HashSet;
use std::ops::Range;

use super::column::{is_missing, is_value};
use super::lines::Replay;
use super::numbers::{self, Decimal};
use super::records::{Delimiter, Record, Splitter, split_plain};
use super::{Error, Format, MAX_COLUMNS, Result};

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

pub(super) struct Layout {
    pub(super) delimiter: Delimiter,
    pub(super) names: Vec<String>,
    pub(super) first_data_line: u64,
    /// The decimal mark, if the first rows of any column show it and no column shows the other.
    pub(super) decimal: Option<Decimal>,
    /// Where the columns of an aligned table lie, in characters.
    spans: Vec<Range<usize>>,
}

/// The preview as one delimiter would split it.
struct Reading {
    delimiter: Delimiter,
    /// Neither blank nor comments.
    rows: Vec<Record>,
    width: usize,
    /// The row that has the most of the expected names.
    named: Option<usize>,
    score: f64,
}

impl Reading {
    fn new(
        preview: &[String],
        skipped: usize,
        delimiter: Delimiter,
        expected: &HashSet<String>,
    ) -> Self {
        let (mut lines, mut splitter) =
            (Replay { lines: preview, next: skipped }, Splitter::new(delimiter));
        let (mut rows, mut record) = (Vec::new(), Record::default());
        let matches = |row: &Record| {
            row.cells().filter(|cell| expected.contains(&cell.to_lowercase())).count()
        };
        // An open quote is reported when the rows are read. Here it may only be cut off.
        while let Ok(true) = splitter.read(&mut lines, &mut record) {
            let is_header = !record.text.starts_with("# ") && matches(&record) > 0;
            if record.used() > 0
                && (!record.starts_with_hash || is_header || is_missing(record.field(0)))
            {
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

        let body = &rows[named.unwrap_or(0)..];
        let credit = |row: &Record| match (row.used() <= width, row.fields.len() >= width) {
            (true, true) => 1.0,
            (true, false) if is_spaced => 0.4,
            _ => 0.0,
        };
        let consistency = body.iter().map(credit).sum::<f64>() / body.len().max(1) as f64;
        let is_split = width > 1 || usual > 1 && named.is_some() && consistency == 1.0;
        let weight = if is_split {
            1.0
        } else if delimiter == Delimiter::None {
            0.3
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
    fn first_row(&self) -> usize {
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

    /// Whether a row has words over columns of numbers, or else words that never come again.
    fn looks_like_names(&self, index: usize) -> bool {
        let (row, below) = (&self.rows[index], &self.rows[index + 1..]);
        let under = |column: usize| {
            below
                .iter()
                .filter(move |row| column < row.fields.len())
                .map(move |row| row.field(column))
        };
        let mut words = row
            .cells()
            .enumerate()
            .filter(|(_, cell)| !is_missing(cell) && !is_value(cell))
            .peekable();
        let is_numeric = |column| {
            under(column).filter(|cell| is_value(cell)).count() * 2
                > under(column).filter(|cell| !is_missing(cell)).count()
        };
        if words.peek().is_none() {
            // pandas numbers the columns of a plain array from 0, after an unnamed one for its index.
            let index = usize::from(row.field(0).is_empty());
            let counts_up = row
                .cells()
                .skip(index)
                .zip(0..)
                .all(|(cell, column): (_, u32)| cell == column.to_string());
            return counts_up && self.width + index >= 4;
        }
        words.clone().any(|(column, _)| is_numeric(column))
            || !row.cells().any(is_value)
                && !words.any(|(column, word)| under(column).any(|cell| cell == word))
    }
}

impl Layout {
    pub(super) fn detect(preview: &[String], format: Format, expected: &[&str]) -> Result<Self> {
        // Excel's own way to name the delimiter.
        let declared = preview.first().and_then(|line| {
            let (key, rest) = line.trim_matches('"').split_at_checked(4)?;
            rest.get(..1).filter(|_| key.eq_ignore_ascii_case("sep="))?.parse::<Delimiter>().ok()
        });
        let by_name = expected
            .iter()
            .filter(|name| name.parse::<usize>().is_err() && format.header != Some(false));
        let by_name: HashSet<String> = by_name.map(|name| name.trim().to_lowercase()).collect();
        let given = format.delimiter.or(declared);
        // Decimal commas can stand between commas only in quotes.
        let has_commas =
            format.decimal != Some(Decimal::Comma) || preview.iter().any(|line| line.contains('"'));
        let candidates = DELIMITERS
            .iter()
            .filter(|&&delimiter| has_commas || delimiter != Delimiter::Character(b','));
        let readings = candidates.take(if given.is_some() { 1 } else { DELIMITERS.len() });
        let reading = readings
            .map(|&delimiter| {
                Reading::new(preview, declared.iter().count(), given.unwrap_or(delimiter), &by_name)
            })
            .reduce(|best, next| if next.score > best.score { next } else { best })
            .filter(|reading| !reading.rows.is_empty())
            .ok_or_else(|| {
                Error::Table("there is no table: the file is empty, or a quote never closes".into())
            })?;

        let first = reading.first_row();
        let row = &reading.rows[first];
        let has_header = format.header.unwrap_or_else(|| {
            reading.named.is_some()
                || reading.looks_like_names(first)
                || has_numeric_names(row, expected)
        });
        let width = if has_header { row.used() } else { reading.width };
        if width > MAX_COLUMNS {
            let message = format!("there are {width} columns, but the limit is {MAX_COLUMNS}");
            return Err(Error::Line { line: row.line, message });
        }
        let names = if has_header {
            row.cells().take(width).map(str::to_owned).collect()
        } else {
            let commented = commented_names(preview, row.line, reading.delimiter)
                .filter(|_| format.header.is_none());
            commented
                .filter(|names| names.len() == width)
                .unwrap_or_else(|| vec![String::new(); width])
        };
        let data = &reading.rows[first + usize::from(has_header)..];
        let mut marks = data.iter().flat_map(Record::cells).filter_map(numbers::evidence);
        let decimal = marks.next().filter(|first| marks.all(|mark| mark == *first));
        let spans = spans_of_columns(&reading.rows[first..], width);
        Ok(Self {
            delimiter: reading.delimiter,
            names,
            first_data_line: row.line + u64::from(has_header),
            decimal,
            spans,
        })
    }

    /// Gives a record a field for every column. Returns `false` for a blank line or a comment.
    #[inline]
    pub(super) fn fit(&self, record: &mut Record) -> Result<bool> {
        let (width, used, count) = (self.names.len(), record.used(), record.fields.len());
        let fits = used <= width && count >= width;
        // pandas writes a missing value in a lone column as "".
        let is_blank = used == 0 && (width > 1 || record.is_verbatim);
        if is_blank || record.starts_with_hash && (!fits || record.text.starts_with("# ")) {
            return Ok(false);
        }
        if fits || self.align(record).is_some() {
            return Ok(true);
        }
        let hint = if used > width {
            "quote a field that holds the delimiter, or set --delimiter"
        } else {
            "if the delimiter was misjudged, set --delimiter"
        };
        let message = format!(
            "expected {width} fields, but found {}; {hint}",
            if used > width { used } else { count }
        );
        Err(Error::Line { line: record.line, message })
    }

    /// In an aligned table, an empty cell shows only in where the others lie.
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

/// Whether a row has all of several expected names, such as years, that cannot all be the numbers
/// of columns.
fn has_numeric_names(row: &Record, expected: &[&str]) -> bool {
    let cells: HashSet<&str> = row.cells().collect();
    let is_position =
        |name: &&str| name.parse().is_ok_and(|number| (1..=row.fields.len()).contains(&number));
    expected.len() > 1
        && expected.iter().all(|name| cells.contains(name))
        && !expected.iter().all(is_position)
}

/// NumPy writes its header as a comment.
fn commented_names(
    preview: &[String],
    first_data_line: u64,
    delimiter: Delimiter,
) -> Option<Vec<String>> {
    let line = preview.get((first_data_line as usize).checked_sub(2)?)?.strip_prefix('#')?;
    let mut fields = Vec::new();
    split_plain(delimiter, line, &mut fields);
    Some(fields.into_iter().map(|field| line[field].trim().to_owned()).collect())
}

fn spans_of_fields(record: &Record) -> impl Iterator<Item = Range<usize>> + '_ {
    let (mut bytes, mut characters) = (0, 0);
    let mut advance = move |to: usize| {
        characters += record.text[std::mem::replace(&mut bytes, to)..to].chars().count();
        characters
    };
    record.fields.iter().map(move |field| advance(field.start)..advance(field.end))
}

/// The stretch that each column covers in the full rows. If they overlap, the table is not aligned.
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
