//! The header of an ARFF file, as Weka, OpenML and KEEL write it.

use super::error::{Error, Result};
use super::lines::Preview;

pub(super) struct Header {
    pub(super) names: Vec<String>,
    /// The attributes that list their values, which are labels even if they look like numbers.
    pub(super) nominal: Vec<usize>,
    /// The lines of the preview that it takes.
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
        .filter(|(_, line)| !line.trim().is_empty() && !line.trim_start().starts_with('%'));
    if lines.next().is_none_or(|(_, line)| after_keyword(line, "@relation").is_none()) {
        return Ok(None);
    }
    let (mut names, mut nominal) = (Vec::new(), Vec::new());
    let refuse =
        |index: usize, message: &str| Err(Error::at(preview.before + index as u64 + 1, message));
    while let Some((index, line)) = lines.next() {
        if after_keyword(line, "@data").is_some() {
            return match lines.next() {
                _ if names.is_empty() => refuse(index, "there is no @attribute before @data"),
                Some((row, text)) if text.trim_start().starts_with('{') => {
                    refuse(row, "sparse ARFF cannot be read; save it with every value")
                }
                _ => Ok(Some(Header { names, nominal, len: index + 1 })),
            };
        }
        let Some(attribute) = after_keyword(line, "@attribute") else { continue };
        let parts = match attribute.chars().next() {
            Some(quote @ ('\'' | '"')) => attribute[1..].split_once(quote),
            _ => attribute.find([' ', '\t', '{']).map(|end| attribute.split_at(end)),
        };
        let Some((name, kind)) = parts else {
            return refuse(index, "an @attribute needs a name and a type");
        };
        if kind.trim().eq_ignore_ascii_case("relational") {
            return refuse(index, "a relational attribute cannot be read");
        }
        nominal.extend(kind.trim_start().starts_with('{').then_some(names.len()));
        names.push(name.to_owned());
    }
    Err(Error::Table("the file starts as ARFF, but has no @data line".into()))
}
