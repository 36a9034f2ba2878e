//! A memory and an index with a log: against a plain map, with torn files, and under readers.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use holofn::bits::{BitMatrix, BitVector, Random};
use holofn::search::{Id, Index, Live, Memory, Metric, Search};
use holofn::{Document, Stored};

use crate::common::*;

const BITS: usize = 4000;
const DIM: usize = 130;

/// Both kinds follow the same changes. A row stands for a number.
struct Pair(Live<Memory>, Live<Index>);

fn bits(value: u64) -> BitVector {
    Random::new(value).vector(BITS).unwrap()
}

fn floats(value: u64) -> Vec<f32> {
    let mut random = Random::new(value);
    (0..DIM).map(|_| random.uniform() as f32).collect()
}

impl Pair {
    fn connect(folder: &tempfile::TempDir) -> Self {
        let index = Index::connect(folder.path().join("index"), DIM, 8, Metric::Euclidean);
        Self(Memory::connect(folder.path().join("memory"), BITS).unwrap(), index.unwrap())
    }

    fn add(&self, ids: &[Id], values: &[u64], tags: &[Option<Id>]) {
        let mut rows = BitMatrix::new(BITS).unwrap();
        values.iter().for_each(|&value| rows.push(&bits(value)).map(drop).unwrap());
        self.0.add_tagged(ids, &rows, tags).unwrap();
        self.1
            .add_tagged(ids, &Vec::from_iter(values.iter().copied().flat_map(floats)), tags)
            .unwrap();
    }
}

fn some_id(random: &mut Random, of: usize) -> Id {
    match random.below(of) as i64 {
        0 => Id::Number(i64::MIN),
        number if number % 5 == 1 => Id::from(&*format!("é{number}")),
        number => Id::Number(number - 9),
    }
}

#[test]
fn changes_reopening_and_compaction_match_a_map() {
    for seed in 0..4 {
        let folder = tempfile::tempdir().unwrap();
        let mut random = Random::new(seed);
        let mut pair = Pair::connect(&folder);
        let mut map = BTreeMap::new();
        let mut largest = 0;
        for _ in 0..120 {
            let most = [3, 40, 900][random.below(3)];
            let ids = Vec::from_iter((0..random.below(most)).map(|_| some_id(&mut random, 2500)));
            match random.below(12) {
                0..6 => {
                    let values = Vec::from_iter(ids.iter().map(|_| random.word()));
                    let count = [0, 1, ids.len()][random.below(3)];
                    let tags = Vec::from_iter(
                        (0..count).map(|_| (random.below(4) > 0).then(|| some_id(&mut random, 7))),
                    );
                    pair.add(&ids, &values, &tags);
                    for (row, id) in ids.iter().enumerate() {
                        map.insert(
                            id.clone(),
                            (values[row], tags.get(row).or(tags.first()).cloned().flatten()),
                        );
                    }
                }
                6..9 => {
                    let ids = if random.below(12) == 0 {
                        map.keys().cloned().collect()
                    } else {
                        ids.clone()
                    };
                    let count = ids.iter().filter_map(|id| map.remove(id)).count();
                    assert_eq!(
                        [pair.0.remove(&ids).unwrap(), pair.1.remove(&ids).unwrap()],
                        [count; 2]
                    );
                }
                9 => pair.1.save(folder.path().join("index")).unwrap(),
                _ => {
                    let before = (pair.0.snapshot().to_bytes(), pair.1.snapshot().to_bytes());
                    assert!(
                        Index::load(folder.path().join("index")).unwrap().to_bytes() == before.1
                    );
                    drop(pair);
                    pair = Pair::connect(&folder);
                    assert!((pair.0.snapshot().to_bytes(), pair.1.snapshot().to_bytes()) == before);
                }
            }
            let memory = pair.0.snapshot();
            let index = pair.1.snapshot();
            assert_eq!(
                [memory.len(), memory.ids().len(), index.len(), index.ids().count()],
                [map.len(); 4]
            );
            for (place, (id, (value, tag))) in map.iter().enumerate() {
                assert!(
                    index.contains(id)
                        && memory.tag(id) == tag.as_ref()
                        && index.tag(id) == tag.as_ref()
                );
                if place % 97 == 0 {
                    assert_eq!(memory.get(id), Some(bits(*value)));
                    let found = &index.search(&floats(*value), &Search::nearest(1)).unwrap()[0];
                    assert!(found.id == *id && found.score < 0.1, "{found:?}");
                }
            }
            let tags = Vec::from_iter((0..random.below(5)).map(|_| some_id(&mut random, 8)));
            let mut numbers =
                Vec::from_iter(ids.iter().filter_map(|id| {
                    if let Id::Number(number) = id { Some(*number) } else { None }
                }));
            numbers.retain(|&number| number > i64::MIN || seed == 0);
            if seed % 2 == 1 {
                numbers.sort_unstable();
            }
            let all = Search::nearest(usize::MAX);
            let is_tagged = |tag: &Option<Id>| tag.as_ref().is_some_and(|tag| tags.contains(tag));
            type Passes<'a> = &'a dyn Fn(&Id, &Option<Id>) -> bool;
            let cases: [(Search, Passes); 3] = [
                (all.with_tags(&tags), &|_, tag| is_tagged(tag)),
                (all.with_allow(&ids).with_tags(&tags), &|id, tag| {
                    is_tagged(tag) && ids.contains(id)
                }),
                (
                    all.with_allow_numbers(&numbers),
                    &|id, _| matches!(id, Id::Number(number) if numbers.contains(number)),
                ),
            ];
            for (search, passes) in cases {
                let wanted = Vec::from_iter(
                    map.iter().filter(|(id, row)| passes(id, &row.1)).map(|row| row.0.clone()),
                );
                let of_memory =
                    memory.search(&bits(0), &search).unwrap().into_iter().map(|hit| hit.id);
                let of_index =
                    index.search(&floats(0), &search).unwrap().into_iter().map(|hit| hit.id);
                for mut found in [Vec::from_iter(of_memory), Vec::from_iter(of_index)] {
                    found.sort();
                    assert_eq!(found, wanted);
                }
            }
            largest = largest.max(folder.path().join("memory").metadata().unwrap().len());
        }
        // The changes add up to several times this.
        at_most("the file's bytes", largest as f64, 2500.0 * 530.0 + 1.1e6);
    }
}

/// A file with a log, and what it holds after each of its lengths.
fn logged() -> (Vec<u8>, Vec<(usize, Vec<u8>)>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.hfn");
    let live = Index::connect(&path, 3, 2, Metric::Cosine).unwrap();
    let mut stages = Vec::new();
    for step in 0..6 {
        stages.push((path.metadata().unwrap().len() as usize, live.snapshot().to_bytes()));
        match step {
            2 => drop(live.remove(&[Id::from(1)])),
            5 => {}
            _ => live
                .add_tagged(
                    &[step.into(), "é".into()],
                    &[step as f32 + 1.0; 6],
                    &[Some("t".into())],
                )
                .unwrap(),
        }
    }
    (std::fs::read(path).unwrap(), stages)
}

#[test]
fn a_log_that_is_cut_at_any_byte_keeps_every_whole_change() {
    let (bytes, stages) = logged();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cut.hfn");
    for len in 0..=bytes.len() {
        let Some((_, expected)) = stages.iter().rfind(|stage| stage.0 <= len) else {
            assert!(Index::from_bytes(&bytes[..len]).is_err());
            continue;
        };
        assert!(Index::from_bytes(&bytes[..len]).unwrap().to_bytes() == *expected, "{len}");
        // A disk may also give the file its length, and zeros for what it had no time to write.
        std::fs::write(&path, [&bytes[..len], &vec![0; len % 2 * 90]].concat()).unwrap();
        let live = Index::connect(&path, 3, 2, Metric::Cosine).unwrap();
        assert!(live.snapshot().to_bytes() == *expected, "{len}");
        live.add(&[Id::from(99)], &[1.0; 3]).unwrap();
        assert!(Index::load(&path).unwrap().to_bytes() == live.snapshot().to_bytes());
    }
}

#[test]
fn damage_before_the_last_change_is_no_tear() {
    let (bytes, stages) = logged();
    for place in 0..stages[4].0 {
        let mut damaged = bytes.clone();
        damaged[place] ^= 1 << (place % 8);
        fails_with(Document::from_bytes(&damaged), "damaged");
    }
}

#[test]
fn a_file_has_one_writer_and_is_not_lost_under_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.hfn");
    let rows = BitMatrix::with_rows(1, 9).unwrap();
    Memory::new(9).unwrap().save(&path).unwrap();
    fails_with(Memory::connect(&path, 10), "components");
    fails_with(Index::connect(&path, 9, 1, Metric::Cosine), "other than an index");
    let live = Memory::connect(&path, 9).unwrap();
    live.save(&path).unwrap();
    fails_with(Memory::connect(&path, 9), "locked by a writer");
    fails_with(rows.save(&path), "locked by a writer");
    live.add(&[Id::from(1)], &rows).unwrap();
    // Someone cuts it short, and the next change writes it anew.
    std::fs::write(&path, b"").unwrap();
    live.add(&[Id::from(2)], &rows).unwrap();
    live.close();
    fails_with(live.remove(&[Id::from(1)]), "closed");
    let next = Memory::connect(&path, 9).unwrap();
    std::fs::remove_file(&path).unwrap();
    fails_with(next.remove(&[Id::from(1)]), "removed or replaced");
    assert_eq!([live.snapshot().len(), next.snapshot().len()], [2, 2]);
}

#[test]
fn readers_see_each_batch_whole() {
    let pair = Pair(
        Live::new(Memory::new(BITS).unwrap()),
        Live::new(Index::new(DIM, 1, Metric::Cosine).unwrap()),
    );
    let ids = Vec::from_iter((0..300).map(Id::from));
    let write = |round: i64| pair.add(&ids, &Vec::from_iter(0..300), &[Some(round.into())]);
    let is_done = AtomicBool::new(false);
    write(0);
    std::thread::scope(|scope| {
        let writers =
            [0, 100].map(|first| scope.spawn(move || (first..first + 40).for_each(write)));
        scope.spawn(|| {
            while !is_done.load(Ordering::Relaxed) {
                let memory = pair.0.snapshot();
                let index = pair.1.snapshot();
                assert!(ids.iter().all(|id| memory.tag(id) == memory.tag(&ids[0])
                    && index.tag(id) == index.tag(&ids[0])));
                assert_eq!(index.search(&floats(0), &Search::nearest(999)).unwrap().len(), 300);
            }
        });
        let outcomes = writers.map(|writer| writer.join());
        is_done.store(true, Ordering::Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });
}
