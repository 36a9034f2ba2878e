//! The write-ahead log: the changes that follow the snapshot of a memory or an index in its file.
//!
//! A record is appended with one write, and synced before the next. So a crash can tear only the
//! last record, which its writer never confirmed and which a reader ignores. A damaged record that
//! is followed by a valid one cannot be a torn write, so such a file is refused.

use holofn_bits::BitMatrix;

use super::envelope::{self, LOGGED, VERSION};
use super::index::{read_space, write_space};
use super::rows::{TagReader, TagWriter, read_id, write_id};
use super::wire::{FLAG, Payload, Reader, Writer};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::hdc::Id;
use crate::search::rows::Batch;
use crate::search::{Index, Memory, Vectors};

/// The size of a record's header: eight bytes for the length of the payload, and four for a
/// checksum of that length.
const HEAD: usize = 12;
const CHECKSUM: usize = 4;

/// What can be kept with a log.
pub(super) trait Logged: Payload + Clone {
    const KIND: u32;
    const NAME: &str;
    type Rows<'a>;

    fn add(&mut self, batch: Batch, rows: &Self::Rows<'_>) -> Result<()>;
    fn remove(&mut self, ids: &[Id]) -> Result<usize>;
    /// About as many bytes as `write_rows` writes.
    fn size_of_rows(rows: &Self::Rows<'_>) -> usize;
    fn write_rows(writer: &mut Writer, rows: &Self::Rows<'_>);
    fn read_rows(reader: &mut Reader) -> Result<Self::Rows<'static>>;
}

impl Logged for Memory {
    const KIND: u32 = 15;
    const NAME: &str = "a memory";
    type Rows<'a> = std::borrow::Cow<'a, BitMatrix>;

    fn add(&mut self, batch: Batch, rows: &Self::Rows<'_>) -> Result<()> {
        self.add_tagged(batch.ids, rows, batch.tags)
    }

    fn remove(&mut self, ids: &[Id]) -> Result<usize> {
        self.remove(ids)
    }

    fn size_of_rows(rows: &Self::Rows<'_>) -> usize {
        rows.len() * rows.dim().div_ceil(8)
    }

    fn write_rows(writer: &mut Writer, rows: &Self::Rows<'_>) {
        rows.write(writer);
    }

    fn read_rows(reader: &mut Reader) -> Result<Self::Rows<'static>> {
        BitMatrix::read(reader).map(std::borrow::Cow::Owned)
    }
}

impl Logged for Index {
    const KIND: u32 = 18;
    const NAME: &str = "an index";
    type Rows<'a> = Vectors<'a>;

    fn add(&mut self, batch: Batch, rows: &Vectors) -> Result<()> {
        self.add_batch(batch, rows)
    }

    fn remove(&mut self, ids: &[Id]) -> Result<usize> {
        self.remove(ids)
    }

    fn size_of_rows(rows: &Vectors) -> usize {
        size_of_val(&*rows.values)
    }

    fn write_rows(writer: &mut Writer, rows: &Vectors) {
        write_space(writer, rows.space);
        writer.size(rows.values.len());
        writer.singles(&rows.values);
    }

    fn read_rows(reader: &mut Reader) -> Result<Vectors<'static>> {
        let space = read_space(reader)?;
        let count = reader.size()?;
        Ok(Vectors { values: reader.singles(count, f32::MAX)?.into(), space })
    }
}

/// A batch to add, or, if `rows` is `None`, the ids to remove.
pub(super) struct Change<'a, T: Logged> {
    pub(super) batch: Batch<'a>,
    pub(super) rows: Option<T::Rows<'a>>,
}

impl<T: Logged> Change<'_, T> {
    /// Returns how many rows it stored or removed.
    pub(super) fn apply(&self, value: &mut T) -> Result<usize> {
        match &self.rows {
            Some(rows) => value.add(self.batch, rows).map(|()| self.batch.ids.len()),
            None => value.remove(self.batch.ids),
        }
    }

    /// About as many bytes as its record has.
    pub(super) fn size(&self) -> usize {
        self.batch.ids.len() + self.rows.as_ref().map_or(0, T::size_of_rows)
    }

    /// The record that stands at an `offset` of a file whose start has this `salt`.
    pub(super) fn to_record(&self, salt: u32, offset: u64) -> Vec<u8> {
        let mut writer = Writer { bytes: Vec::with_capacity(self.size() + 128), version: VERSION };
        writer.bytes.extend([0; HEAD]);
        writer.list(self.batch.ids, write_id);
        writer.choice(&FLAG, self.rows.is_some());
        if let Some(rows) = &self.rows {
            let mut tags = TagWriter::default();
            writer.size(self.batch.tags.len());
            self.batch.tags.iter().for_each(|tag| tags.write(&mut writer, tag.as_ref()));
            T::write_rows(&mut writer, rows);
        }
        let mut bytes = writer.bytes;
        let head = head(salt, offset, (bytes.len() - HEAD) as u64);
        bytes[..HEAD].copy_from_slice(&head);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }
}

/// A record's header. Its checksum covers the salt and the offset, so that neither stale disk
/// blocks nor a user's text can pass for a record.
fn head(salt: u32, offset: u64, length: u64) -> [u8; HEAD] {
    let mut hasher = crc32fast::Hasher::new_with_initial(salt);
    hasher.update([offset, length].map(u64::to_le_bytes).as_flattened());
    let mut head = [0; HEAD];
    head[..8].copy_from_slice(&length.to_le_bytes());
    head[8..].copy_from_slice(&hasher.finalize().to_le_bytes());
    head
}

/// The start of a file with a log.
pub(super) fn snapshot<T: Logged>(value: &T) -> Vec<u8> {
    envelope::seal(LOGGED, |writer| {
        writer.integer(T::KIND.into());
        value.write(writer);
        writer.version = VERSION;
    })
}

/// Whether the first 32 bytes of a file are a memory's. It is not part of the stable interface.
pub fn starts_a_memory(start: &[u8]) -> bool {
    let offset = if envelope::has_log(start) { envelope::HEADER } else { envelope::KIND_OFFSET };
    start.get(offset..offset + 4) == Some(&Memory::KIND.to_le_bytes())
}

/// The checksum that ends a `snapshot`.
pub(super) fn salt(snapshot: &[u8]) -> u32 {
    snapshot.last_chunk().copied().map_or(0, u32::from_le_bytes)
}

/// A file whose header and checksum have been verified.
pub(super) struct Opened<'a> {
    pub(super) kind: u32,
    pub(super) payload: Reader<'a>,
    pub(super) log: Log<'a>,
}

pub(super) struct Log<'a> {
    file: &'a [u8],
    pub(super) start: usize,
    budget: Budget,
}

impl<'a> Opened<'a> {
    pub(super) fn new(file: &'a [u8], budget: f64) -> Result<Self> {
        let start = envelope::length_before_log(file);
        let (mut kind, mut payload) = envelope::open(&file[..start], budget)?;
        if kind == LOGGED {
            let logged_kind = payload.integer().ok().filter(|_| payload.version >= VERSION);
            let known = [Memory::KIND, Index::KIND]
                .into_iter()
                .find(|&kind| logged_kind == Some(kind.into()));
            kind = known
                .ok_or_else(|| Error::Format("the file logs something that has no log".into()))?;
        }
        let log = Log { file, start, budget: payload.budget };
        Ok(Self { kind, payload, log })
    }
}

impl<'a> Log<'a> {
    pub(super) fn is_empty(&self) -> bool {
        self.start == self.file.len()
    }

    /// The length of the record at an `offset`, if its head is sound.
    fn length_at(&self, offset: usize) -> Option<usize> {
        let header: &[u8; HEAD] = self.file.get(offset..)?.first_chunk()?;
        let length = u64::from_le_bytes(*header.first_chunk()?);
        let whole = usize::try_from(length).ok()?.checked_add(HEAD + CHECKSUM)?;
        let fits = whole <= self.file.len() - offset;
        (fits && *header == head(salt(&self.file[..self.start]), offset as u64, length))
            .then_some(whole)
    }

    /// The payload of a whole, undamaged record.
    fn payload_at(&self, offset: usize) -> Option<&'a [u8]> {
        let (checked, checksum) =
            self.file[offset..][..self.length_at(offset)?].split_last_chunk()?;
        (crc32fast::hash(checked) == u32::from_le_bytes(*checksum)).then(|| &checked[HEAD..])
    }

    /// Makes the changes, and returns where the last whole one ends.
    pub(super) fn replay<T: Logged>(&self, value: &mut T) -> Result<usize> {
        let mut offset = self.start;
        while let Some(payload) = self.payload_at(offset) {
            Reader::new(payload, VERSION, self.budget).decode(|reader| {
                let ids = reader.list(read_id)?;
                let has_rows = reader.choice(&FLAG)?;
                let mut known = TagReader::default();
                let tags =
                    if has_rows { reader.list(|reader| known.read(reader))? } else { Vec::new() };
                let batch = Batch { ids: &ids, tags: &tags };
                match has_rows {
                    true => value.add(batch, &T::read_rows(reader)?),
                    false => value.remove(&ids).map(drop),
                }
            })?;
            offset += HEAD + payload.len() + CHECKSUM;
        }
        if (offset + 1..self.file.len()).any(|later| self.length_at(later).is_some()) {
            return Err(Error::Format(format!(
                "the file is damaged: the change at byte {offset} does not match its checksum"
            )));
        }
        Ok(offset)
    }
}
