//! Splits lines into fields. A line with double quotes goes through a CSV parser, and any other is
//! split in place.

use std::ops::Range;
use std::str::FromStr;

use csv_core::{ReadFieldResult, ReaderBuilder};

use super::cells::trimmed;
use super::error::{Error, Result};
use super::lines::{MAX_LINE_BYTES, Source};

/// What separates the fields of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delimiter {
    /// One ASCII character.
    Character(u8),
    /// Runs of at least this many spaces, or tabs.
    Spaces(usize),
    /// Nothing: there is one column.
    None,
}

impl FromStr for Delimiter {
    type Err = String;

    fn from_str(name: &str) -> std::result::Result<Self, String> {
        Ok(match name.as_bytes() {
            b"comma" => Self::Character(b','),
            b"semicolon" => Self::Character(b';'),
            b"tab" | b"\\t" | b"\t" => Self::Character(b'\t'),
            b"space" | b" " => Self::Spaces(1),
            &[byte] if byte.is_ascii_punctuation() && byte != b'"' => Self::Character(byte),
            _ => return Err("use comma, semicolon, tab, space or one punctuation mark".into()),
        })
    }
}

/// One row as text. It spans several lines if a quoted field does.
#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    pub(super) line: u64,
    pub(super) starts_with_hash: bool,
    pub(super) starts_with_percent: bool,
    /// Whether `fields` are places in the line as it was, which shows how they are aligned.
    pub(super) is_verbatim: bool,
    pub(super) text: String,
    pub(super) fields: Vec<Range<usize>>,
    /// Whether a blank line comes before it.
    pub(super) follows_gap: bool,
    /// The instance weight of an ARFF row, if it has one.
    pub(super) weight: Option<f64>,
}

impl Record {
    #[inline]
    pub(super) fn field(&self, index: usize) -> &str {
        let field = &self.text[self.fields[index].clone()];
        let is_tight = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_graphic);
        if is_tight(field.as_bytes().first()) && is_tight(field.as_bytes().last()) {
            return field;
        }
        trimmed(field)
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.fields.len()).map(|index| self.field(index))
    }

    /// Whether it is the fence or the rule of a Markdown table.
    pub(super) fn is_markup(&self) -> bool {
        let text = self.text.trim_ascii();
        let is_rule = text.starts_with('|')
            && text.contains("---")
            && text.bytes().all(|byte| b"|-: ".contains(&byte));
        is_rule
            || text
                .strip_prefix("```")
                .is_some_and(|language| language.bytes().all(|byte| byte.is_ascii_alphabetic()))
    }

    /// The number of fields up to the last one that is not empty.
    #[inline]
    pub(super) fn used(&self) -> usize {
        (0..self.fields.len())
            .rfind(|&index| !self.field(index).is_empty())
            .map_or(0, |last| last + 1)
    }
}

pub(super) struct Splitter {
    delimiter: Delimiter,
    has_single_quotes: bool,
    quoted: csv_core::Reader,
    unquoted: Vec<u8>,
}

impl Splitter {
    pub(super) fn new(delimiter: Delimiter, has_single_quotes: bool) -> Self {
        let byte = match delimiter {
            Delimiter::Character(byte) => byte,
            Delimiter::Spaces(_) => b' ',
            Delimiter::None => 0,
        };
        Self {
            delimiter,
            has_single_quotes,
            quoted: ReaderBuilder::new().delimiter(byte).build(),
            unquoted: Vec::new(),
        }
    }

    /// Replaces `record` by the next one. Returns `false` at the end.
    #[inline]
    pub(super) fn read(&mut self, lines: &mut impl Source, record: &mut Record) -> Result<bool> {
        if !lines.read(&mut record.text)? {
            return Ok(false);
        }
        record.line = lines.number();
        record.starts_with_hash = record.text.trim_ascii_start().starts_with('#');
        record.starts_with_percent = record.text.starts_with('%');
        // A comment may have any quotes in it.
        let quotes = memchr::memchr_iter(b'"', record.text.as_bytes());
        record.is_verbatim = record.text.starts_with("# ")
            || if record.starts_with_percent {
                quotes.count() % 2 == 1 || !record.text.contains('"')
            } else {
                quotes.take(1).count() == 0
            };
        record.fields.clear();
        if record.is_verbatim {
            split_plain(self.delimiter, &record.text, &mut record.fields);
            if self.has_single_quotes && memchr::memchr(b'\'', record.text.as_bytes()).is_some() {
                join_single_quoted(&record.text, &mut record.fields);
            }
        } else {
            self.split_quoted(lines, record)?;
        }
        Ok(true)
    }

    /// Feeds the CSV parser one field at a time, so that spaces before a quote can be skipped.
    fn split_quoted(&mut self, lines: &mut impl Source, record: &mut Record) -> Result<()> {
        let is_spaced = matches!(self.delimiter, Delimiter::Spaces(_));
        let mut line =
            if is_spaced { record.text.trim().replace('\t', " ") } else { record.text.clone() };
        let mut written = 0;
        let mut field_start = 0;
        let mut in_field = false;
        loop {
            line.push('\n');
            self.unquoted.resize(written + line.len(), 0);
            let mut rest = line.as_str();
            while !rest.is_empty() {
                rest = if in_field { rest } else { rest.trim_start_matches(' ') };
                let (result, read, wrote) =
                    self.quoted.read_field(rest.as_bytes(), &mut self.unquoted[written..]);
                rest = &rest[read..];
                written += wrote;
                in_field = !matches!(result, ReadFieldResult::Field { .. });
                if let ReadFieldResult::Field { record_end } = result {
                    record.fields.push(std::mem::replace(&mut field_start, written)..written);
                    if record_end {
                        record.text.clear();
                        record.text.push_str(&String::from_utf8_lossy(&self.unquoted[..written]));
                        return Ok(());
                    }
                }
            }
            if written > MAX_LINE_BYTES || !lines.read(&mut line)? {
                self.quoted.reset();
                return Err(Error::Line {
                    line: record.line,
                    message: "a quote opens here and never closes".into(),
                });
            }
        }
    }
}

#[inline]
pub(super) fn split_plain(delimiter: Delimiter, text: &str, fields: &mut Vec<Range<usize>>) {
    let bytes = text.as_bytes();
    let mut start = 0;
    match delimiter {
        Delimiter::None => fields.push(0..text.len()),
        Delimiter::Character(delimiter) => {
            for end in memchr::memchr_iter(delimiter, bytes) {
                fields.push(std::mem::replace(&mut start, end + 1)..end);
            }
            fields.push(start..text.len());
        }
        Delimiter::Spaces(least) => {
            let is_space = |byte: &u8| matches!(byte, b' ' | b'\t');
            let mut is_parted = true;
            for run in bytes.chunk_by(|a, b| is_space(a) == is_space(b)) {
                let end = start + run.len();
                match fields.last_mut() {
                    _ if is_space(&run[0]) => is_parted = run.len() >= least || run[0] == b'\t',
                    Some(field) if !is_parted => field.end = end,
                    _ => fields.push(start..end),
                }
                start = end;
            }
        }
    }
}

/// Makes one field of those from an opening single quote to the next closing one, without the
/// quotes. A quote that never closes is an apostrophe.
fn join_single_quoted(text: &str, fields: &mut Vec<Range<usize>>) {
    let tight = |field: &Range<usize>| {
        let cell = &text[field.clone()];
        field.start + (cell.len() - cell.trim_start().len())..field.start + cell.trim_end().len()
    };
    let mut kept = 0;
    let mut next = 0;
    let mut can_close = true;
    while next < fields.len() {
        let start = tight(&fields[next]).start;
        let opens = can_close && start < fields[next].end && text[start..].starts_with('\'');
        let closes = |&index: &usize| {
            let end = tight(&fields[index]).end;
            end > (start + 1).max(fields[index].start) && text[..end].ends_with('\'')
        };
        let last = opens.then(|| (next..fields.len()).find(closes)).flatten();
        can_close &= !opens || last.is_some();
        fields[kept] =
            last.map_or(fields[next].clone(), |last| start + 1..tight(&fields[last]).end - 1);
        kept += 1;
        next = last.unwrap_or(next) + 1;
    }
    fields.truncate(kept);
}
