//! A file with a log. The checksums of its snapshot and of each record are repaired, so that mutations
//! reach the changes.
#![no_main]

use holofn::search::Search;
use holofn::{Document, Stored};
use libfuzzer_sys::fuzz_target;

/// Repairs the checksum that ends a stretch, and returns it.
fn seal(stretch: &mut [u8]) -> Option<u32> {
    let (checked, checksum) = stretch.split_last_chunk_mut()?;
    *checksum = crc32fast::hash(checked).to_le_bytes();
    Some(u32::from_le_bytes(*checksum))
}

fn repair(file: &mut [u8]) -> Option<()> {
    let length = |file: &[u8], at: usize| Some(u64::from_le_bytes(*file.get(at..)?.first_chunk()?));
    let mut offset = usize::try_from(length(file, 16)?).ok()?.checked_add(28)?;
    let salt = seal(file.get_mut(..offset)?)?;
    loop {
        let payload_len = length(file, offset)?;
        let record =
            file[offset..].get_mut(..usize::try_from(payload_len).ok()?.checked_add(16)?)?;
        let mut hasher = crc32fast::Hasher::new_with_initial(salt);
        hasher.update([offset as u64, payload_len].map(u64::to_le_bytes).as_flattened());
        record[8..12].copy_from_slice(&hasher.finalize().to_le_bytes());
        seal(record)?;
        offset += record.len();
    }
}

fuzz_target!(|bytes: &[u8]| {
    let mut file = bytes.to_vec();
    repair(&mut file);
    let Ok(document) = Document::from_bytes_within(&file, 1.0 / 16.0) else { return };
    match (Document::from_bytes(&document.to_bytes()), document) {
        (Ok(Document::Memory(again)), Document::Memory(memory)) => {
            assert!(
                memory
                    .ids()
                    .iter()
                    .all(|id| again.get(id) == memory.get(id) && again.tag(id) == memory.tag(id))
            );
        }
        (again, Document::Index(index)) => {
            assert!(again.unwrap().to_bytes() == index.to_bytes());
            let found =
                index.search(&vec![1.0; index.dim()], &Search::nearest(usize::MAX)).unwrap();
            assert!(found.len() == index.len() && found.iter().all(|hit| index.contains(&hit.id)));
        }
        (again, document) => assert!(again.is_ok() || !matches!(document, Document::Memory(_))),
    }
});
