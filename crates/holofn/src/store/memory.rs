//! The payload of a memory. Its rows lie in the file in panels, as they do in memory.

use holofn_kernels::{Block, PANEL_ROWS};

use super::envelope::HEADER;
use super::rows::{TagReader, TagWriter, check_new};
use super::wire::{FLAG, Payload, Reader, Writer};
use crate::error::{Result, check_len, ensure};
use crate::hdc::{Id, NGrams};
use crate::search::Memory;

const BLOCK: usize = size_of::<Block>();
/// The zeros between the dimension and the rows' length, which make the rows start at a block.
const PADDING: usize = (BLOCK - HEADER) / 8 - 2;
/// The version in which a memory may have an encoder and tags.
const TAGS_VERSION: u32 = 3;

impl Payload for Memory {
    fn write(&self, writer: &mut Writer) {
        let rows = &self.rows;
        let blocks = rows.len().div_ceil(PANEL_ROWS) * rows.shape.panel_blocks();
        writer.bytes.reserve(BLOCK * (blocks + 2) + 24 * self.len());
        writer.size(self.dim());
        (0..PADDING).for_each(|_| writer.integer(0));
        writer.size(blocks);
        rows.chunks().for_each(|(_, chunk)| writer.words(bytemuck::cast_slice(chunk.panels())));
        writer.size(rows.len());
        rows.positions().for_each(|position| rows.id(position).write(writer));
        if self.encoder().is_some() || rows.positions().any(|position| rows.tag(position).is_some())
        {
            writer.version = TAGS_VERSION;
            writer.choice(&FLAG, self.encoder().is_some());
            self.encoder().into_iter().for_each(|encoder| encoder.write(writer));
            let mut tags = TagWriter::default();
            rows.positions().for_each(|position| tags.write(writer, rows.tag(position)));
        }
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let mut memory = Memory::new(reader.size()?)?;
        let dim = memory.dim();
        for _ in 0..PADDING {
            ensure!(reader.integer()? == 0, "the padding is not zero");
        }
        let blocks = reader.array::<BLOCK>()?;
        let ids = reader.list(Id::read)?;
        let size = memory.rows.shape.panel_blocks();
        check_len(
            "blocks of rows",
            ids.len().div_ceil(PANEL_ROWS).saturating_mul(size),
            blocks.len(),
        )?;
        let has_tags = reader.version >= TAGS_VERSION && reader.has_addition();
        if has_tags && reader.choice(&FLAG)? {
            memory = Memory::of_texts(NGrams::read(reader)?)?;
            check_len("components of the encoder", dim, memory.dim())?;
        }
        let rows = &mut memory.rows;
        rows.check_room(ids.len(), 1)?;
        rows.reserve_ids(ids.len());
        let mut tags = TagReader::default();
        let mut words = Vec::new();
        for (row, id) in ids.iter().enumerate() {
            let row_blocks =
                blocks[row / PANEL_ROWS * size..][..size].iter().skip(row % 2).step_by(2);
            words.clear();
            words.extend(
                row_blocks
                    .map(|block| u64::from_le_bytes(block.as_chunks().0[row % PANEL_ROWS / 2])),
            );
            ensure!(
                dim % 64 == 0 || words[dim / 64] >> (dim % 64) == 0,
                "bits past the dimension are set"
            );
            let tag = if has_tags { tags.read(reader)? } else { None };
            check_new(rows, id)?;
            rows.push(0, id, tag.as_ref(), &words, ids.len() - row);
        }
        rows.pack();
        Ok(memory)
    }
}
