//! Stored encoders, classifiers and memories give the answers that they gave when they were frozen.

use holofn::bits::{BitMatrix, Random};
use holofn::hdc::Search;
use holofn::{Backend, Document, Stored};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../frozen/v2/hdc");
const NUMBERS: [f64; 8] = [0.1, 0.9, 0.5, 0.25, 0.0, 1.0, 0.7, 0.3];

fn answer(document: &Document) -> holofn::Result<String> {
    let queries = Random::new(5).matrix(3, 100)?;
    let rows: BitMatrix = match document {
        Document::Space(space) => space.encode_bits_batch(&NUMBERS)?,
        Document::Records(encoder) => encoder.encode(&NUMBERS)?,
        Document::Windows(encoder) => encoder.encode(&NUMBERS)?,
        Document::Projection(encoder) => encoder.encode(&NUMBERS)?,
        Document::NGrams(encoder) => encoder.encode(&["Zürich", "a"])?,
        Document::Graphs(encoder) => encoder.encode(&[[(0, 1), (1, -2)]])?,
        Document::SparseMemory(memory) => memory.read(&queries)?,
        Document::Centroids(model) => return Ok(format!("{:.4?}", model.similarities(&queries)?)),
        Document::Memory(memory) => {
            let found = memory.search(queries.row(0), &Search::nearest(3))?;
            return Ok(found.iter().map(|row| format!("{}:{} ", row.id, row.distance)).collect());
        }
        other => panic!("{}", other.kind()),
    };
    Ok(rows.rows().map(|row| format!("{:x}.{:x} ", row.words()[0], row.words()[1])).collect())
}

#[test]
fn frozen_files_give_their_answers_on_every_back_end_and_write_back_unchanged() {
    let expected = std::fs::read_to_string(format!("{FOLDER}/expected.txt")).unwrap();
    assert_eq!(expected.lines().count(), 10);
    for backend in Backend::available() {
        assert!(backend.activate());
        for (name, expected) in expected.lines().map(|line| line.split_once(' ').unwrap()) {
            let bytes = std::fs::read(format!("{FOLDER}/{name}")).unwrap();
            let document = Document::from_bytes(&bytes).unwrap();
            assert_eq!(answer(&document).unwrap().trim(), expected, "{name}");
            assert_eq!(document.to_bytes(), bytes, "{name}");
        }
    }
}

#[test]
fn files_of_version_3_rotate_loops_and_keep_fractional_weights() {
    let open = |name: &str| {
        let bytes = std::fs::read(format!("{FOLDER}/../../v3/{name}.hfn")).unwrap();
        let document = Document::from_bytes(&bytes).unwrap();
        assert_eq!(document.to_bytes(), bytes, "{name}");
        document
    };
    let Document::Graphs(graphs) = open("graphs") else { panic!() };
    let node = graphs.node(4).unwrap();
    let expected = node.bind(&node.rotate(1)).unwrap();
    assert_eq!(graphs.encode(&[[(4, 4)]]).unwrap().row(0).to_vector(), expected);

    // The same recipe in version 2 keeps the one vector that it had for all loops.
    let mut bytes = graphs.to_bytes();
    bytes[8] = 2;
    let end = bytes.len() - 4;
    let checksum = crc32fast::hash(&bytes[..end]);
    bytes[end..].copy_from_slice(&checksum.to_le_bytes());
    let earlier = holofn::hdc::Graphs::from_bytes(&bytes).unwrap();
    assert_eq!(earlier.encode(&[[(4, 4)]]).unwrap().row(0).to_vector(), node.bind(&node).unwrap());
    assert_eq!(earlier.to_bytes(), bytes);

    let mut centroids = holofn::hdc::Centroids::new(100).unwrap();
    let rows = BitMatrix::from_rows([&node, &expected]).unwrap();
    centroids.partial_fit_weighted(&rows, &["a", "b"].map(Into::into), &[0.25, 0.5], 0).unwrap();
    assert_eq!(open("weighted-centroids").to_bytes(), centroids.to_bytes());
}
