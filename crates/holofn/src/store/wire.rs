//! Little-endian numbers, strings and lists. A length is checked against the bytes that are left
//! before anything is allocated for it.

use crate::budget::Budget;
use crate::error::{Error, Result, ensure};

/// The first format version, in which no payload has additions at its end.
pub(super) const FIRST_VERSION: u32 = 1;
pub(super) const FLAG: [bool; 2] = [false, true];

/// The part of a file that depends on its kind.
pub(super) trait Payload: Sized {
    fn write(&self, writer: &mut Writer);
    fn read(reader: &mut Reader) -> Result<Self>;
}

pub(super) struct Writer {
    pub(super) bytes: Vec<u8>,
    /// The oldest format version that can hold what was written.
    pub(super) version: u32,
}

impl Writer {
    pub(super) fn integer(&mut self, value: u64) {
        self.bytes.extend(value.to_le_bytes());
    }

    pub(super) fn size(&mut self, value: usize) {
        self.integer(value as u64);
    }

    pub(super) fn float(&mut self, value: f64) {
        self.bytes.extend(value.to_le_bytes());
    }

    /// Writes an unsigned LEB128 varint: seven bits to a byte, the lowest first, with the top bit
    /// set if more follow.
    pub(super) fn short_integer(&mut self, mut value: u128) {
        while value >= 0x80 {
            self.bytes.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.bytes.push(value as u8);
    }

    pub(super) fn singles(&mut self, values: &[f32]) {
        self.bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    }

    pub(super) fn words(&mut self, words: &[u64]) {
        self.bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
    }

    /// The position of `value` among `choices`.
    pub(super) fn choice<T: PartialEq>(&mut self, choices: &[T], value: T) {
        self.size(
            choices.iter().position(|choice| *choice == value).expect("every variant is listed"),
        );
    }

    pub(super) fn bytes(&mut self, bytes: &[u8]) {
        self.size(bytes.len());
        self.bytes.extend(bytes);
    }

    pub(super) fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.size(items.len());
        items.iter().for_each(|item| write(self, item));
    }

    pub(super) fn floats(&mut self, values: &[f64]) {
        self.list(values, |writer, &value| writer.float(value));
    }

    pub(super) fn strings(&mut self, strings: &[String]) {
        self.list(strings, |writer, string| writer.bytes(string.as_bytes()));
    }
}

pub(super) struct Reader<'a> {
    bytes: &'a [u8],
    pub(super) version: u32,
    pub(super) budget: Budget,
}

impl<'a> Reader<'a> {
    pub(super) fn new(bytes: &'a [u8], version: u32, budget: Budget) -> Self {
        Self { bytes, version, budget }
    }

    /// Whether the payload goes on past where version 1 ends it.
    pub(super) fn has_addition(&self) -> bool {
        self.version > FIRST_VERSION && !self.bytes.is_empty()
    }

    /// The bytes that are not yet read.
    pub(super) fn left(&self) -> usize {
        self.bytes.len()
    }

    /// Calls `read`, which must consume all the bytes. Errors become format errors, except for a
    /// lack of budget or memory.
    pub(super) fn decode<T>(mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let value = read(&mut self).and_then(|value| {
            ensure!(self.bytes.is_empty(), "{} bytes are left over", self.bytes.len());
            Ok(value)
        });
        value.map_err(|error| match error {
            Error::OverBudget { .. } | Error::Bits(holofn_bits::Error::Memory(_)) => error,
            _ => Error::Format(format!("the file's contents are invalid: {error}")),
        })
    }

    pub(super) fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        let left = self.bytes.len();
        self.bytes.split_off(..len).ok_or_else(|| {
            Error::Invalid(format!("a field claims {len} bytes, but {left} are left"))
        })
    }

    /// A counted list of values of `N` bytes each.
    pub(super) fn array<const N: usize>(&mut self) -> Result<&'a [[u8; N]]> {
        let count = self.size()?;
        Ok(self.take(count.saturating_mul(N))?.as_chunks().0)
    }

    pub(super) fn integer(&mut self) -> Result<u64> {
        Ok(u64::from_le_bytes(self.take(8)?.as_chunks().0[0]))
    }

    pub(super) fn size(&mut self) -> Result<usize> {
        Ok(usize::try_from(self.integer()?).unwrap_or(usize::MAX))
    }

    pub(super) fn float(&mut self) -> Result<f64> {
        let value = f64::from_bits(self.integer()?);
        ensure!(value.is_finite(), "a number is {value}");
        Ok(value)
    }

    /// Reads an unsigned LEB128 varint of up to 70 bits.
    pub(super) fn short_integer(&mut self) -> Result<u128> {
        let mut value = 0;
        for shift in (0..70).step_by(7) {
            let byte = self.take(1)?[0];
            value |= u128::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Error::Invalid("an integer is too long".into()))
    }

    pub(super) fn short_size(&mut self) -> Result<usize> {
        Ok(usize::try_from(self.short_integer()?).unwrap_or(usize::MAX))
    }

    /// Reads `count` values of `f32`, and refuses any whose magnitude is above `largest`.
    pub(super) fn singles(&mut self, count: usize, largest: f32) -> Result<Vec<f32>> {
        let bytes = self.take(count.saturating_mul(4))?.as_chunks().0;
        let values: Vec<f32> = bytes.iter().copied().map(f32::from_le_bytes).collect();
        ensure!(values.iter().all(|value| value.abs() <= largest), "a number is out of range");
        Ok(values)
    }

    pub(super) fn words(&mut self, count: usize) -> Result<Vec<u64>> {
        let bytes = self.take(count.saturating_mul(8))?.as_chunks().0;
        Ok(bytes.iter().copied().map(u64::from_le_bytes).collect())
    }

    pub(super) fn choice<T: Copy>(&mut self, choices: &[T]) -> Result<T> {
        let index = self.size()?;
        choices
            .get(index)
            .copied()
            .ok_or_else(|| Error::Invalid(format!("{index} is not a known choice")))
    }

    pub(super) fn bytes(&mut self) -> Result<&'a [u8]> {
        Ok(self.array::<1>()?.as_flattened())
    }

    pub(super) fn string(&mut self) -> Result<String> {
        String::from_utf8(self.bytes()?.to_vec())
            .map_err(|_| Error::Invalid("a name is not UTF-8".into()))
    }

    /// The list grows as its items are read, so a false count fails at the end of the bytes.
    pub(super) fn list<T>(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        (0..self.size()?).map(|_| read(self)).collect()
    }

    pub(super) fn floats(&mut self) -> Result<Vec<f64>> {
        self.list(Self::float)
    }

    pub(super) fn strings(&mut self) -> Result<Vec<String>> {
        self.list(Self::string)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn varints_are_leb128() {
        let cases: [(u128, &[u8]); 4] =
            [(0, &[0]), (127, &[0x7F]), (128, &[0x80, 0x01]), (624_485, &[0xE5, 0x8E, 0x26])];
        for (value, bytes) in cases {
            let mut writer = Writer { bytes: Vec::new(), version: 1 };
            writer.short_integer(value);
            assert_eq!(writer.bytes, bytes);
            assert_eq!(Reader::new(bytes, 1, Budget::UNLIMITED).short_integer().unwrap(), value);
        }
        assert!(Reader::new(&[0x80; 11], 1, Budget::UNLIMITED).short_integer().is_err());
    }
}
