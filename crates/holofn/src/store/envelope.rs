//! The header and the checksum, which are the same in every format version.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::wire::{Reader, Writer};
use crate::budget::Budget;
use crate::{Error, Result};

/// The high bit and the line ending show a transfer that treated the file as text.
const MAGIC: [u8; 8] = *b"\x89HFN\r\n\x1a\n";
pub(super) const VERSION: u32 = 3;
/// The kind of a memory or an index that a log of changes follows.
pub(super) const LOGGED: u32 = 19;
pub(super) const HEADER: usize = 24;
pub(super) const KIND_OFFSET: usize = 12;
/// Format version 1 has the kinds from 1 to this.
const FIRST_KINDS: u32 = 6;
const CHECKSUM: usize = 4;

pub(super) fn seal(kind: u32, write_payload: impl FnOnce(&mut Writer)) -> Vec<u8> {
    let header = [&MAGIC[..], &[0; 4], &kind.to_le_bytes(), &[0; 8]].concat();
    let mut writer = Writer { bytes: header, version: if kind <= FIRST_KINDS { 1 } else { 2 } };
    write_payload(&mut writer);
    let Writer { mut bytes, version } = writer;
    bytes[8..12].copy_from_slice(&version.to_le_bytes());
    let length = (bytes.len() - HEADER) as u64;
    bytes[16..HEADER].copy_from_slice(&length.to_le_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// The kind and the payload of a whole, undamaged file.
pub(super) fn open(bytes: &[u8], budget: f64) -> Result<(u32, Reader<'_>)> {
    let refuse = |reason: String| Err(Error::Format(reason));
    if bytes.is_empty() || !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
        return refuse("this is not a .hfn file, or its start is damaged".into());
    }
    let Some((checked, checksum)) =
        bytes.split_last_chunk::<CHECKSUM>().filter(|(rest, _)| rest.len() >= HEADER)
    else {
        return refuse(format!("the file is damaged: it is cut short at {} bytes", bytes.len()));
    };
    let field = |range: std::ops::Range<usize>| {
        checked[range].iter().rfold(0, |value, &byte| value << 8 | u64::from(byte))
    };
    let version = field(8..12);
    let kind = field(12..16);
    let length = field(16..HEADER);
    let is_intact = crc32fast::hash(checked) == u32::from_le_bytes(*checksum);
    if version > VERSION.into() {
        let doubt = if is_intact { "" } else { "is damaged, or " };
        return refuse(format!(
            "the file {doubt}has format version {version}, which is newer than this holofn reads ({VERSION}); upgrade holofn"
        ));
    }
    if length != (checked.len() - HEADER) as u64 {
        let expected = length.saturating_add((HEADER + CHECKSUM) as u64);
        return refuse(format!(
            "the file is damaged: it has {} bytes, but its header says {expected}",
            bytes.len()
        ));
    }
    if !is_intact || version == 0 {
        return refuse("the file is damaged: its checksum does not match".into());
    }
    Ok((
        kind as u32,
        Reader::new(&checked[HEADER..], version as u32, Budget::new(budget, bytes.len())?),
    ))
}

/// Whether the bytes start as a file with a log does.
pub(super) fn has_log(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC)
        && bytes.get(KIND_OFFSET..KIND_OFFSET + 4) == Some(&LOGGED.to_le_bytes())
}

/// The length of a file without its log.
pub(super) fn length_before_log(bytes: &[u8]) -> usize {
    let payload = bytes.get(16..).and_then(<[u8]>::first_chunk).filter(|_| has_log(bytes));
    let length =
        |payload: &[u8; 8]| u64::from_le_bytes(*payload).saturating_add((HEADER + CHECKSUM) as u64);
    payload.map_or(bytes.len(), |payload| length(payload).min(bytes.len() as u64) as usize)
}

/// Names the file in an error about its contents.
pub(super) fn named(path: &Path, error: Error) -> Error {
    match error {
        Error::Format(reason) => Error::Format(format!("{}: {reason}", path.display())),
        other => other,
    }
}

/// Reads a whole file, or only its first bytes if those are not the magic number.
pub(super) fn read_file(mut file: &File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
    if bytes == MAGIC {
        file.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}
