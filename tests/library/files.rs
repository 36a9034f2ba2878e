//! Stored files keep opening, and damage never passes.

use std::path::PathBuf;

use holofn::bits::BitMatrix;
use holofn::density::Density;
use holofn::{Document, Function, Stored};

use crate::common::*;

/// The files are never regenerated. A new format version adds its own folder.
fn frozen(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "frozen", name].iter().collect()
}

fn frozen_names() -> impl Iterator<Item = String> {
    let files = ["v1", "v2", "v2/hdc", "v3"]
        .into_iter()
        .flat_map(|folder| frozen(folder).read_dir().unwrap());
    let paths = files.map(|entry| entry.unwrap().path().into_os_string().into_string().unwrap());
    paths.filter(|path| path.ends_with(".hfn"))
}

/// The same file with another header or payload, and a checksum to match.
fn resealed(mut bytes: Vec<u8>, edit: impl FnOnce(&mut [u8])) -> Vec<u8> {
    let end = bytes.len() - 4;
    edit(&mut bytes[..end]);
    let checksum = crc32fast::hash(&bytes[..end]);
    bytes[end..].copy_from_slice(&checksum.to_le_bytes());
    bytes
}

#[test]
fn every_truncation_and_every_flipped_bit_is_detected() {
    // A cut within a log looks like an earlier state, which `live.rs` tests.
    for name in frozen_names().filter(|name| !name.contains("logged-")) {
        let mut bytes = std::fs::read(frozen(&name)).unwrap();
        assert!((0..bytes.len()).all(|len| Document::from_bytes(&bytes[..len]).is_err()), "{name}");
        for bit in 0..8 * bytes.len() {
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert!(Document::from_bytes(&bytes).is_err(), "{name}, bit {bit}");
            bytes[bit / 8] ^= 1 << (bit % 8);
        }
        bytes.push(0);
        fails_with(Document::from_bytes(&bytes), "damaged");
    }
}

#[test]
fn refusals_say_what_is_wrong() {
    let bytes = std::fs::read(frozen("v1/function.hfn")).unwrap();
    fails_with(
        Function::from_bytes(&resealed(bytes.clone(), |bytes| bytes[8] = 99)),
        "has format version 99, which is newer",
    );
    let joint = std::fs::read(frozen("v2/function.hfn")).unwrap();
    fails_with(
        Function::from_bytes(&resealed(joint, |bytes| bytes[8] = 1)),
        "has no joint sampling",
    );
    fails_with(
        Document::from_bytes(&resealed(bytes.clone(), |bytes| bytes[12] = 99)),
        "from a newer holofn",
    );
    fails_with(Density::from_bytes(&bytes), "holds a function, not a density");
    fails_with(Function::from_bytes(b"x,y\n1,2\n"), "not a .hfn file");
    fails_with(BitMatrix::load(frozen("absent.hfn")), "absent.hfn");
}

#[test]
fn any_field_made_huge_is_refused_or_harmless() {
    for name in
        ["v1/function.hfn", "v1/classifier.hfn", "v1/matrix.hfn", "v2/smooth.hfn", "v3/mixed.hfn"]
    {
        let bytes = std::fs::read(frozen(name)).unwrap();
        let mut refused = 0;
        for place in 24..bytes.len() - 12 {
            let huge = resealed(bytes.clone(), |bytes| {
                bytes[place..place + 8].copy_from_slice(&(u64::MAX >> 2).to_le_bytes())
            });
            match Document::from_bytes(&huge) {
                Ok(document) => assert_eq!(document.to_bytes().len(), bytes.len()),
                Err(_) => refused += 1,
            }
        }
        assert!(refused > 8, "{name}");
    }
}

#[test]
fn a_marginal_keeps_its_encoding_through_a_file() {
    let marginal = Function::transform(&space([unit("x", 0.2), unit("y", 0.2)]), |p| p[1])
        .unwrap()
        .marginal(0)
        .unwrap();
    let reloaded = Function::from_bytes(&marginal.to_bytes()).unwrap();
    assert_eq!(reloaded.encoding(), marginal.encoding());
    assert_eq!(reloaded.evaluate(&[0.3]).unwrap(), marginal.evaluate(&[0.3]).unwrap());
}

#[cfg(unix)]
#[test]
fn saving_follows_links_and_keeps_permissions() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("file");
    let link = folder.path().join("link");
    std::fs::write(&file, "old").unwrap();
    std::fs::set_permissions(&file, PermissionsExt::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink(&file, &link).unwrap();
    let matrix = BitMatrix::with_rows(2, 9).unwrap();
    matrix.save(&link).unwrap();
    assert_eq!(BitMatrix::load(&file).unwrap(), matrix);
    assert!(link.is_symlink() && file.metadata().unwrap().permissions().mode() & 0o777 == 0o640);
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}
