//! A file with one text on each line.

use std::io::Read;

use super::error::Result;
use super::lines::{Charset, Lines, Source};

/// All lines, blank ones too, and the number of the first that was read as Windows-1252.
pub fn read_lines(
    source: impl Read,
    charset: Option<Charset>,
) -> Result<(Vec<String>, Option<u64>)> {
    let mut lines = Lines::new(source, charset)?;
    let mut all = Vec::new();
    let mut line = String::new();
    while lines.read(&mut line)? {
        all.push(std::mem::take(&mut line));
    }
    Ok((all, lines.first_legacy_line()))
}
