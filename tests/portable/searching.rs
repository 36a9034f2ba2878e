//! A stored index, a memory with tags, and their logs hold the rows that they were frozen with.

use holofn::search::{Id, Index, Memory, Metric, Search};
use holofn::{Backend, Stored};

const DIM: usize = 24;

fn frozen(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../frozen/v3/{name}.hfn", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The vector that each file has under this number. Those of one remainder by 20 form a cluster.
fn vector(row: i64) -> Vec<f32> {
    let scattered = |seed: i64, at: i64| ((seed * 131 + at * 71 + 17).pow(2) % 10_007) as f32 / 1e4;
    let component = |at| scattered(row + 20, at) + 2.0 * scattered(row % 20, at);
    (0..DIM as i64).map(component).collect()
}

fn distance(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f32>().sqrt()
}

#[test]
fn a_frozen_index_estimates_its_rows_distances_alike_on_every_back_end() {
    let bytes = frozen("index");
    let mut answers = Vec::new();
    for backend in Backend::available() {
        assert!(backend.activate());
        let index = Index::from_bytes(&bytes).unwrap();
        assert!(index.to_bytes() == bytes);
        assert_eq!((index.len(), index.bits(), index.metric()), (2105, 4, Metric::Euclidean));
        assert_eq!(index.tag(&Id::from(2103)), Some(&Id::from("late")));
        // The last rows are not yet coded.
        for row in [0, 777, 2099, 2103] {
            let found = index.search(&vector(row), &Search::nearest(10)).unwrap();
            assert_eq!(found[0].id, Id::from(row));
            for neighbour in &found[1..] {
                let Id::Number(other) = neighbour.id else { panic!("{neighbour:?}") };
                let truth = distance(&vector(row), &vector(other));
                assert!((neighbour.score / truth - 1.0).abs() < 0.1, "{neighbour:?}: {truth}");
            }
            answers.push(found);
        }
    }
    assert!(answers.chunks(4).all(|found| found == &answers[..4]));
}

#[test]
fn a_frozen_log_of_an_index_is_replayed() {
    let index = Index::from_bytes(&frozen("logged-index")).unwrap();
    let found = index.search(&vector(0), &Search::nearest(9)).unwrap();
    assert_eq!(found.len(), 3);
    for (id, row, tag) in [(Id::from(0), 0, None), (2.into(), 9, None), ("é".into(), 3, Some(7))] {
        let score = found.iter().find(|neighbour| neighbour.id == id).unwrap().score;
        assert!((score - distance(&vector(0), &vector(row))).abs() < 1e-4, "{id}");
        assert_eq!(index.tag(&id), tag.map(Id::from).as_ref());
    }
}

#[test]
fn a_frozen_memory_keeps_its_tags_and_its_encoder_with_a_log_and_without() {
    let plain = frozen("tagged-memory");
    for bytes in [&plain, &frozen("logged-memory")] {
        let memory = Memory::from_bytes(bytes).unwrap();
        assert!(memory.to_bytes() == plain && memory.len() == 2);
        for (text, tag) in [("Zürich", None), ("Lyon", Some(Id::from("fr")))] {
            let rows = memory.encoder().unwrap().encode(&[text]).unwrap();
            assert_eq!(memory.get(&text.into()), Some(rows.row(0).to_vector()));
            assert_eq!(memory.tag(&text.into()), tag.as_ref());
        }
    }
}
