//! The payload of an index. What a search needs beside the codes is worked out again on opening.

use std::sync::Arc;

use super::rows::{TagReader, TagWriter, check_new, read_id, write_id};
use super::wire::{FLAG, Payload, Reader, Writer};
use crate::Function;
use crate::error::{Error, Result, ensure};
use crate::search::index::centres::{Centre, Centres};
use crate::search::index::code::Coded;
use crate::search::index::extent::Extent;
use crate::search::index::partition::{Age, Ages, Partition};
use crate::search::index::reach::{Calibration, FARTHEST, MISSES};
use crate::search::index::vectors::push_function;
use crate::search::index::{LARGEST_NORM, WAITING_ROWS};
use crate::search::{Index, Metric, Vectors};

const VERSION: u32 = 3;
/// The largest norm that a file may hold. The factor leaves room for the quantization error of a
/// decoded row.
const MAX_NORM: f32 = 16.0 * LARGEST_NORM as f32;
const MAX_SQUARED_NORM: f32 = MAX_NORM * MAX_NORM;

impl Vectors<'static> {
    /// Functions of one space, as vectors of its dimension whose distances are the functions' L²
    /// distances after the space's blur. A distribution counts as its density, and a variable with
    /// a scale is measured on that scale. An index takes the functions of one space alone.
    ///
    /// # Errors
    /// If the functions are not all of one space, or one is too large for `f32`.
    pub fn of_functions<'a>(functions: impl IntoIterator<Item = &'a Function>) -> Result<Self> {
        let mut values = Vec::new();
        let mut space = None;
        for function in functions {
            let mut writer = Writer { bytes: Vec::new(), version: VERSION };
            function.encoding().write(&mut writer);
            let checksum = crc32fast::hash(&writer.bytes);
            if *space.get_or_insert(checksum) != checksum {
                return Err(Error::EncodingMismatch("the functions are of several spaces".into()));
            }
            values
                .try_reserve(function.vector().len())
                .map_err(|_| holofn_bits::Error::Memory(1))?;
            push_function(&mut values, function)?;
        }
        Ok(Self { values: values.into(), space })
    }
}

pub(super) fn write_space(writer: &mut Writer, space: Option<u32>) {
    writer.integer(space.map_or(0, |checksum| u64::from(checksum) + 1));
}

pub(super) fn read_space(reader: &mut Reader) -> Result<Option<u32>> {
    let checksum = reader.integer()?.checked_sub(1).map(u32::try_from).transpose();
    checksum.map_err(|_| Error::Invalid("the checksum of the space is too large".into()))
}

fn write_centre(writer: &mut Writer, centre: &Centre, extent: Extent) {
    writer.singles(&[extent.count, extent.radius, extent.square]);
    match centre {
        Centre::Bytes { scale, bytes } => {
            writer.singles(&[*scale]);
            writer.bytes.extend(bytes);
        }
        Centre::Floats(values) => {
            writer.singles(&[0.0]);
            writer.singles(values);
        }
    }
}

fn read_centre(reader: &mut Reader, width: usize) -> Result<(Centre, Extent)> {
    let [count, radius, square, scale] = reader.singles(4, MAX_SQUARED_NORM)?[..] else {
        unreachable!()
    };
    ensure!(
        count.min(square) >= 0.0
            && [radius, scale].iter().all(|length| (0.0..=MAX_NORM).contains(length)),
        "a centre is out of range"
    );
    let centre = match scale > 0.0 {
        true => Centre::Bytes { scale, bytes: reader.take(width)?.to_vec() },
        false => Centre::Floats(reader.singles(width, MAX_NORM)?),
    };
    ensure!(has_valid_norm(&centre.vector()), "a centre is out of range");
    Ok((centre, Extent { count, radius, square }))
}

fn has_valid_norm(vector: &[f32]) -> bool {
    vector.iter().map(|value| value * value).sum::<f32>() <= MAX_SQUARED_NORM
}

fn write_state(writer: &mut Writer, partition: &Partition) {
    let Ages { partition: age, calibration, crowding } = partition.ages;
    for count in [age.rows, age.changes, calibration.rows, calibration.changes, crowding] {
        writer.size(count);
    }
    writer.choice(&FLAG, partition.calibration.is_some());
    partition.calibration.iter().for_each(|table| writer.singles(table.0.as_flattened()));
    writer.size(partition.centres.len());
    for (number, &extent) in partition.extents.iter().enumerate() {
        write_centre(writer, &partition.centres.get(number), extent);
    }
}

fn read_state(reader: &mut Reader, partition: &mut Partition) -> Result<()> {
    let mut age = || Ok::<_, Error>(Age { rows: reader.size()?, changes: reader.size()? });
    partition.ages = Ages { partition: age()?, calibration: age()?, crowding: reader.size()? };
    if reader.choice(&FLAG)? {
        let mut table = Calibration([[0.0; MISSES]; _]);
        for row in &mut table.0 {
            row.copy_from_slice(&reader.singles(MISSES, FARTHEST)?);
        }
        partition.calibration = Some(Arc::new(table));
    }
    let width = partition.width();
    let (centres, extents): (Vec<_>, _) =
        reader.list(|reader| read_centre(reader, width))?.into_iter().unzip();
    partition.centres = Arc::new(Centres::new(width, centres));
    partition.extents = Arc::new(extents);
    Ok(())
}

impl Payload for Index {
    fn write(&self, writer: &mut Writer) {
        let partition = &self.partition;
        writer.version = VERSION;
        writer.size(self.dim());
        writer.size(self.bits());
        writer.choice(&Metric::ALL, self.metric());
        writer.integer(partition.seed);
        write_space(writer, self.space);
        write_state(writer, partition);
        writer.bytes.reserve(self.len() * (partition.width() / 8 * self.bits() + 16));
        let mut tags = TagWriter::default();
        for list in 0..partition.centres.len() {
            let chunks: Vec<_> = partition.rows.chunks_of(list).collect();
            writer.short_integer(partition.rows.list_len(list) as u128);
            for (first, chunk) in chunks.into_iter().rev() {
                for (row, id) in chunk.ids.iter().enumerate() {
                    let coded = partition.code.read_row(chunk, row);
                    write_id(writer, id);
                    tags.write(writer, partition.rows.tag(first + row));
                    writer.short_integer((coded.anchor ^ list as u32).into());
                    writer.singles(&[coded.slope, coded.base]);
                    writer.words(&coded.planes);
                }
            }
        }
        writer.size(self.waiting.len());
        for position in self.waiting.positions() {
            let (chunk, row) = self.waiting.at(position);
            write_id(writer, self.waiting.id(position));
            tags.write(writer, self.waiting.tag(position));
            writer.singles(bytemuck::cast_slice(chunk.record(self.waiting.shape, row)));
        }
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        ensure!(reader.version >= VERSION, "an index needs a later format version");
        let dim = reader.size()?;
        let bits = reader.size()?;
        let mut index =
            Self::with_seed(dim, bits, reader.choice(&Metric::ALL)?, reader.integer()?)?;
        index.space = read_space(reader)?;
        let partition = &mut index.partition;
        read_state(reader, partition)?;
        let code = partition.code;
        let centres: Vec<Vec<f32>> =
            (0..partition.centres.len()).map(|list| partition.centres.get(list).vector()).collect();
        let most = reader.left() / (8 * (bits * code.words + 1) + 3);
        partition.rows.check_room(most, centres.len())?;
        let mut tags = TagReader::default();
        for list in 0..centres.len() {
            for coming in (1..=reader.short_size()?).rev() {
                let id = read_id(reader)?;
                let tag = tags.read(reader)?;
                let anchor = reader.short_size()? ^ list;
                ensure!(anchor < centres.len(), "a row's centre is not known");
                let [slope, base] = reader.singles(2, MAX_SQUARED_NORM)?[..] else {
                    unreachable!()
                };
                let coded = Coded {
                    planes: reader.words(bits * code.words)?,
                    slope,
                    base,
                    anchor: anchor as u32,
                };
                ensure!(
                    (0.0..=MAX_NORM / code.top() / (partition.width() as f32).sqrt())
                        .contains(&slope),
                    "a row is out of range"
                );
                check_new(&partition.rows, &id)?;
                let words = code.to_words(&coded, &centres[anchor]);
                partition.rows.push(list, &id, tag.as_ref(), &words, coming.min(most));
            }
        }
        partition.rows.pack();
        let count = reader.size()?;
        ensure!(count < WAITING_ROWS, "{count} rows are not coded");
        for _ in 0..count {
            let id = read_id(reader)?;
            let tag = tags.read(reader)?;
            let vector = reader.singles(partition.width(), MAX_NORM)?;
            ensure!(has_valid_norm(&vector), "a row is out of range");
            [&partition.rows, &index.waiting].iter().try_for_each(|rows| check_new(rows, &id))?;
            let words: Vec<u64> =
                vector.as_chunks::<2>().0.iter().copied().map(bytemuck::must_cast).collect();
            index.waiting.push(0, &id, tag.as_ref(), &words, count);
        }
        Ok(index)
    }
}
