//! Stored files keep opening, and damage never passes.

use std::path::PathBuf;

use holofn::bits::{BitMatrix, BitVector, Random, bundle};
use holofn::learn::{Density, Value};
use holofn::{Document, Function, Options, Space, Stored, Variable};

use crate::common::*;

/// The files are never regenerated. A new format version adds its own folder.
fn frozen(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "frozen", name].iter().collect()
}

fn expectations() -> Vec<(String, serde_json::Value)> {
    let of_version = |folder: &'static str| {
        let text = std::fs::read_to_string(frozen(&format!("{folder}/expected.json"))).unwrap();
        let all: serde_json::Map<_, _> = serde_json::from_str(&text).unwrap();
        all.into_iter().map(move |(name, case)| (format!("{folder}/{name}"), case))
    };
    ["v1", "v2"].into_iter().flat_map(of_version).collect()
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
fn frozen_files_give_their_answers_and_write_back_unchanged() {
    let mut kinds = std::collections::BTreeSet::new();
    for (name, case) in expectations() {
        let document = Document::load(frozen(&name)).unwrap();
        assert_eq!(document.to_bytes(), std::fs::read(frozen(&name)).unwrap(), "{name}");
        kinds.insert(document.kind());
        let question = case["question"].as_array().unwrap();
        let point = || question.iter().map(|x| x.as_f64().unwrap()).collect::<Vec<_>>();
        let answer: serde_json::Value = match document {
            Document::BitMatrix(matrix) => matrix
                .row(point()[0] as usize)
                .hamming(matrix.row(point()[1] as usize))
                .unwrap()
                .into(),
            Document::BipolarFunction(function) => function.evaluate(&point()).unwrap().into(),
            Document::Model(_) | Document::Learner(_) => {
                let cell = |cell| {
                    serde_json::Value::as_str(cell)
                        .map_or(Value::Number(cell.as_f64().unwrap_or(f64::NAN)), Value::Label)
                };
                match document
                    .into_model()
                    .unwrap()
                    .predict(&question.iter().map(cell).collect::<Vec<_>>())
                    .unwrap()
                {
                    Value::Label(label) => label.into(),
                    other => number(other).into(),
                }
            }
            _ => document.into_function().unwrap().evaluate(&point()).unwrap().into(),
        };
        // A learner's model comes from a factorization, whose rounding depends on the CPU.
        let tolerance = if name.contains("learner") { 1e-6 } else { 1e-12 };
        match (answer.as_f64(), case["answer"].as_f64()) {
            (Some(found), Some(expected)) => {
                at_most(&name, (found / expected - 1.0).abs(), tolerance)
            }
            _ => assert_eq!(answer, case["answer"], "{name}"),
        }
    }
    assert_eq!(kinds.len(), 6);
}

#[test]
fn a_joint_recipe_gives_the_encoding_of_its_frozen_file() {
    let y = Variable::interval("y", 0.0..=2.0).with_length_scale(0.5);
    let again =
        Space::new([unit("x", 0.2).with_breaks([0.3]), y], joint().with_dim(640).with_seed(3));
    assert_eq!(Function::load(frozen("v2/function.hfn")).unwrap().encoding(), &again.unwrap());
}

#[test]
fn seeds_give_their_frozen_bits() {
    let expected: serde_json::Value =
        serde_json::from_str(include_str!("../frozen/bits.json")).unwrap();
    let vector = |seed| BitVector::random(128, &mut Random::new(seed)).unwrap();
    let encoded = |options: Options| {
        Space::new([unit("x", 0.1), unit("y", 0.25).periodic()], options.with_dim(128))
            .unwrap()
            .encode_bits(&[0.33, 0.9])
            .unwrap()
    };
    for (name, bits) in [
        ("random, seed 0", vector(0)),
        ("random, seed 42", vector(42)),
        ("ties, seed 7", bundle([&vector(0), &vector(0).negate()], 7).unwrap()),
        ("orthogonal product", encoded(Options::default())),
        ("independent product", encoded(independent())),
        ("joint product", encoded(joint())),
    ] {
        assert_eq!(
            format!("{:016x} {:016x}", bits.words()[0], bits.words()[1]),
            expected[name].as_str().unwrap_or_default(),
            "{name}"
        );
    }
}

#[test]
fn every_truncation_and_every_flipped_bit_is_detected() {
    for (name, _) in expectations() {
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
    for name in ["v1/function.hfn", "v1/classifier.hfn", "v1/matrix.hfn", "v2/smooth.hfn"] {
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
    let (file, link) = (folder.path().join("file"), folder.path().join("link"));
    std::fs::write(&file, "old").unwrap();
    std::fs::set_permissions(&file, PermissionsExt::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink(&file, &link).unwrap();
    let matrix = BitMatrix::with_rows(2, 9).unwrap();
    matrix.save(&link).unwrap();
    assert_eq!(BitMatrix::load(&file).unwrap(), matrix);
    assert!(link.is_symlink() && file.metadata().unwrap().permissions().mode() & 0o777 == 0o640);
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}
