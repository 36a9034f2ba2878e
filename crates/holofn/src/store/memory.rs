//! The payload of a memory. Its rows lie in the file as they do in memory, so they can be mapped.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use holofn_kernels::{Block, PANEL_ROWS, mapping};

use super::envelope::HEADER;
use super::wire::{Payload, Reader, Writer};
use crate::error::{Result, check_len, ensure};
use crate::hdc::memory::panels::{Panels, Storage};
use crate::hdc::{Id, Memory};

/// Where the rows start in the file.
const ROWS: usize = size_of::<Block>();
/// The zeros between the dimension and the rows' length.
const PADDING: usize = (ROWS - HEADER) / 8 - 2;

impl Payload for Memory {
    fn write(&self, writer: &mut Writer) {
        let words: &[u64] = bytemuck::cast_slice(self.rows.blocks());
        writer.bytes.reserve(size_of_val(words) + 24 * self.len() + ROWS);
        writer.size(self.dim());
        (0..PADDING).for_each(|_| writer.integer(0));
        writer.size(self.rows.blocks().len());
        writer.bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        writer.list(self.ids(), |writer, id| id.write(writer));
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        read_with(reader, copied)
    }
}

fn copied(blocks: &[[u8; ROWS]]) -> Storage {
    let block = |bytes: &[u8; ROWS]| {
        Block(std::array::from_fn(|word| u64::from_le_bytes(bytes.as_chunks().0[word])))
    };
    Storage::Owned(blocks.iter().map(block).collect())
}

fn read_with(reader: &mut Reader, keep: impl FnOnce(&[[u8; ROWS]]) -> Storage) -> Result<Memory> {
    let dim = Memory::new(reader.size()?)?.dim();
    for _ in 0..PADDING {
        ensure!(reader.integer()? == 0, "the padding is not zero");
    }
    let (blocks, ids, words) = (reader.array()?, reader.list(Id::read)?, dim.div_ceil(64));
    check_len(
        "blocks of rows",
        ids.len().div_ceil(PANEL_ROWS).saturating_mul(2 * words),
        blocks.len(),
    )?;
    let rows = Panels { storage: keep(blocks), words };
    let overhangs = |panel: &[Block]| {
        panel[2 * words - 2..].iter().flat_map(|block| block.0).any(|word| word >> (dim % 64) != 0)
    };
    ensure!(
        dim % 64 == 0 || !rows.blocks().chunks(2 * words).any(overhangs),
        "bits past the dimension are set"
    );
    Memory::from_parts(dim, ids, rows)
}

pub(super) fn map(path: &Path) -> std::io::Result<Arc<mapping::Mmap>> {
    mapping::map(&File::open(path)?).map(Arc::new)
}

/// Reads the payload of `file`, and leaves the rows there.
pub(super) fn read_mapped(reader: &mut Reader, file: &Arc<mapping::Mmap>) -> Result<Memory> {
    read_with(reader, |blocks| match cfg!(target_endian = "little") {
        true => Storage::Mapped(Arc::clone(file), ROWS..ROWS + size_of_val(blocks)),
        false => copied(blocks),
    })
}
