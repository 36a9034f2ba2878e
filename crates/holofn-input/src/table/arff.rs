//! ARFF, as Weka, OpenML and KEEL write it: a header that declares the columns, and rows with
//! backslash escapes, comments and weights.

use super::declared::{DatePattern, Declared};
use super::error::{Error, Result};
use super::lines::Preview;
use super::records::{Delimiter, Record};

pub(super) struct Header {
    pub(super) names: Vec<String>,
    pub(super) declared: Vec<Declared>,
    /// The number of lines of the preview that the header takes.
    pub(super) len: usize,
}

fn after_keyword<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (start, rest) = line.trim().split_at_checked(keyword.len())?;
    let is_whole = rest.chars().next().is_none_or(char::is_whitespace);
    (start.eq_ignore_ascii_case(keyword) && is_whole).then(|| rest.trim())
}

/// `None` if the file is not ARFF.
pub(super) fn header(preview: &Preview) -> Result<Option<Header>> {
    let mut lines = preview
        .lines
        .iter()
        .enumerate()
        .filter(|(_, line)| !line.trim().is_empty() && !line.trim_start().starts_with('%'))
        .peekable();
    if lines.next().is_none_or(|(_, line)| after_keyword(line, "@relation").is_none()) {
        return Ok(None);
    }
    let mut header = Header { names: Vec::new(), declared: Vec::new(), len: 0 };
    let refuse =
        |index: usize, message: &str| Err(Error::at(preview.before + index as u64 + 1, message));
    while let Some((index, line)) = lines.next() {
        if after_keyword(line, "@data").is_some() {
            return match lines.next() {
                _ if header.names.is_empty() => {
                    refuse(index, "there is no @attribute before @data")
                }
                Some((row, text)) if text.trim_start().starts_with('{') => {
                    refuse(row, "sparse ARFF cannot be read; save it with every value")
                }
                _ => Ok(Some(Header { len: index + 1, ..header })),
            };
        }
        let Some(attribute) = after_keyword(line, "@attribute") else { continue };
        let mut name = String::new();
        let kind = token(attribute, |c| matches!(c, ' ' | '\t' | '{'), &mut name).trim_start();
        if kind.is_empty() {
            return refuse(index, "an @attribute needs a name and a type");
        }
        if after_keyword(kind, "relational").is_some() {
            return refuse(index, "a relational attribute cannot be read");
        }
        // A long list of labels may go on over further lines.
        let mut kind = kind.to_owned();
        while let Some((_, more)) = lines.next_if(|(_, next)| !next.trim_start().starts_with('@')) {
            kind.extend(["\n", more]);
        }
        header.names.push(name);
        header.declared.push(declared(&kind));
    }
    Err(Error::Table("the file starts as ARFF, but has no @data line".into()))
}

fn declared(kind: &str) -> Declared {
    if let Some(mut rest) = kind.strip_prefix('{') {
        let mut labels = Vec::new();
        loop {
            let mut label = String::new();
            while rest.trim_start().starts_with('%') {
                rest = rest.trim_start().split_once('\n').map_or("", |(_, next)| next);
            }
            rest = token(rest.trim_start(), |c| matches!(c, ',' | '}'), &mut label);
            labels.push(label.trim().to_owned());
            match rest.strip_prefix(',') {
                Some(more) => rest = more,
                None => return Declared::Nominal(labels),
            }
        }
    }
    let (word, rest) = kind.split_at(kind.find(|c: char| !c.is_alphabetic()).unwrap_or(kind.len()));
    match &word.to_ascii_lowercase()[..] {
        "numeric" | "real" | "integer" => Declared::Numeric,
        "string" => Declared::Text,
        "date" => {
            let mut pattern = String::new();
            token(rest, |c| c == '\n', &mut pattern);
            DatePattern::of_java(pattern.trim()).map_or(Declared::Nothing, Declared::Date)
        }
        _ => Declared::Nothing,
    }
}

/// Appends the value that `text` starts with, and returns the rest from the character that `ends`
/// it. A comment is no part of either.
fn token<'a>(text: &'a str, ends: impl Fn(char) -> bool, value: &mut String) -> &'a str {
    let mut text = text.trim_start_matches(|c| c == ' ' || c == '\t' && !ends(c));
    if let Some(rest) = quoted(text, value) {
        text = rest;
    }
    // A per cent sign after a digit starts no comment. Weka would quote 5%, but other programs do
    // not.
    let is_comment = |at: usize| !text[..at].ends_with(|c: char| c.is_ascii_digit());
    let end = text.char_indices().find(|&(at, c)| ends(c) || c == '%' && is_comment(at));
    let (plain, rest) = text.split_at(end.map_or(text.len(), |(at, _)| at));
    value.push_str(plain);
    match rest.starts_with('%') {
        true => rest.split_once('\n').map_or("", |(_, next)| next.trim_start()),
        false => rest,
    }
}

/// Appends what stands in the quotes that `text` starts with, and returns what follows them. A
/// quote that never closes is an apostrophe.
fn quoted<'a>(text: &'a str, value: &mut String) -> Option<&'a str> {
    let mut characters = text.chars();
    let quote = characters.next().filter(|c| matches!(c, '\'' | '"'))?;
    let start = value.len();
    while let Some(character) = characters.next() {
        match character {
            '\\' => value.extend(characters.next().map(|escaped| match escaped {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                other => other,
            })),
            // A doubled quote stands for one, as in CSV.
            _ if character == quote && characters.as_str().starts_with(quote) => {
                value.extend(characters.next());
            }
            _ if character == quote => return Some(characters.as_str()),
            _ => value.push(character),
        }
    }
    value.truncate(start);
    None
}

/// Turns the line in `record` into fields. Returns the weight that stands in braces after them.
pub(super) fn split(delimiter: Delimiter, record: &mut Record) -> Option<f64> {
    let line = std::mem::take(&mut record.text);
    let ends = |c: char| match delimiter {
        Delimiter::Character(byte) => c == char::from(byte),
        _ => matches!(c, ' ' | '\t'),
    };
    let mut rest = line.trim();
    let mut is_last_quoted;
    loop {
        let start = record.text.len();
        is_last_quoted = rest.trim_start().starts_with(['\'', '"']);
        rest = token(rest, ends, &mut record.text);
        record.fields.push(start..record.text.len());
        rest = match (delimiter, rest.get(1..)) {
            (Delimiter::Character(_), Some(more)) => more,
            (_, Some(more)) if !more.trim_start().starts_with('%') => more.trim_start(),
            _ => break,
        };
    }
    // The comma before a weight may be left out.
    let last = record.fields.pop()?;
    let cell = record.text[last.clone()].trim_end();
    let ends_in_quote = is_last_quoted && !line.contains("' {") && !line.contains("\" {");
    let weighted = cell.strip_suffix('}').filter(|_| !ends_in_quote).and_then(|cell| {
        let (value, weight) = cell.rsplit_once('{')?;
        Some((value.trim_end().len(), weight.trim().parse().ok()?))
    });
    match weighted {
        Some((0, _)) => {}
        Some((len, _)) => record.fields.push(last.start..last.start + len),
        None => record.fields.push(last),
    }
    weighted.map(|(_, weight)| weight)
}
