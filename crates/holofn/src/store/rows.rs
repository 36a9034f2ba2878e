//! Ids and tags, at a few bytes each.

use std::collections::HashMap;

use super::wire::{Reader, Writer};
use crate::error::{Error, Result, ensure};
use crate::hdc::Id;
use crate::search::rows::Rows;

/// Writes an id as a varint whose lowest bit says whether it is a text. The other bits are the
/// zigzag encoding of a number, or the length of a text, whose bytes follow.
pub(super) fn write_id(writer: &mut Writer, id: &Id) {
    match id {
        Id::Number(number) => {
            writer.short_integer(u128::from((number << 1 ^ number >> 63) as u64) << 1)
        }
        Id::Text(text) => {
            writer.short_integer((text.len() as u128) << 1 | 1);
            writer.bytes.extend(text.as_bytes());
        }
    }
}

pub(super) fn read_id(reader: &mut Reader) -> Result<Id> {
    let code = reader.short_integer()?;
    let half = u64::try_from(code >> 1).map_err(|_| Error::Invalid("an id is too large".into()))?;
    if code & 1 == 0 {
        return Ok(Id::Number((half >> 1) as i64 ^ -((half & 1) as i64)));
    }
    let text = std::str::from_utf8(reader.take(usize::try_from(half).unwrap_or(usize::MAX))?);
    Ok(text.map_err(|_| Error::Invalid("an id is not UTF-8".into()))?.into())
}

/// Writes tags with a dictionary. Each is its number, counted from 1, or 0 for no tag. At a tag's
/// first use, its id follows the number.
#[derive(Default)]
pub(super) struct TagWriter<'a>(HashMap<&'a Id, usize>);

impl<'a> TagWriter<'a> {
    pub(super) fn write(&mut self, writer: &mut Writer, tag: Option<&'a Id>) {
        let next = self.0.len() + 1;
        let number = tag.map_or(0, |tag| *self.0.entry(tag).or_insert(next));
        writer.short_integer(number as u128);
        tag.filter(|_| number == next).into_iter().for_each(|tag| write_id(writer, tag));
    }
}

#[derive(Default)]
pub(super) struct TagReader(Vec<Id>);

impl TagReader {
    pub(super) fn read(&mut self, reader: &mut Reader) -> Result<Option<Id>> {
        let Some(place) = reader.short_size()?.checked_sub(1) else { return Ok(None) };
        ensure!(place <= self.0.len(), "a tag is not known");
        if place == self.0.len() {
            self.0.push(read_id(reader)?);
        }
        Ok(Some(self.0[place].clone()))
    }
}

pub(super) fn check_new(rows: &Rows, id: &Id) -> Result<()> {
    ensure!(rows.position(id).is_none(), "the id {:?} occurs twice", id.to_string());
    Ok(())
}
