//! The item memory against a plain map, and its promise about misses.

use std::collections::BTreeMap;

use holofn::Stored;
use holofn::bits::{BitMatrix, BitVector, BitView, Random};
use holofn::hdc::{Found, Id, Memory, Search};

use crate::common::*;

fn pairs(found: Vec<Found>) -> Vec<(u32, Id)> {
    found.into_iter().map(|found| (found.distance, found.id)).collect()
}

fn some_ids(random: &mut Random, most: usize) -> Vec<Id> {
    let id = |number: usize| {
        if number.is_multiple_of(3) {
            Id::from(&*format!("é{number}"))
        } else {
            Id::from(number as i64 - 9)
        }
    };
    (0..random.below(most)).map(|_| id(random.below(400))).collect()
}

#[test]
fn adds_removals_saves_and_searches_match_a_map() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("memory.hfn");
    for (seed, dim) in (0..).zip([1, 7, 64, 200, 256, 1000, 2048, 3001]) {
        let mut random = Random::new(seed);
        let mut memory = Memory::new(dim).unwrap();
        let mut map = BTreeMap::new();
        for _ in 0..60 {
            let ids = some_ids(&mut random, 90);
            match random.below(6) {
                0..3 => {
                    let rows = random.matrix(ids.len(), dim).unwrap();
                    memory.add(&ids, &rows).unwrap();
                    map.extend(ids.into_iter().zip(rows.rows().map(|row| row.to_vector())));
                }
                3 | 4 => assert_eq!(
                    memory.remove(&ids).unwrap(),
                    ids.iter().filter_map(|id| map.remove(id)).count()
                ),
                _ => {
                    memory.save(&path).unwrap();
                    memory = if random.below(2) == 0 {
                        Memory::open(&path)
                    } else {
                        Memory::load(&path)
                    }
                    .unwrap();
                }
            }
            assert_eq!(memory.len(), map.len());
            assert!(map.iter().all(|(id, row)| memory.get(id).as_ref() == Some(row)));

            let count = 1 + random.below(14);
            let mut queries = random.matrix(count, dim).unwrap();
            map.values()
                .nth(random.below(map.len()))
                .into_iter()
                .for_each(|row| queries.set(0, row).unwrap());
            let allow = some_ids(&mut random, 300);
            let k = random.below(12);
            let radius = (dim * 49 / 100) as u32;
            for (is_filtered, miss) in [(false, 0.0), (true, 0.0), (false, 1e-12), (true, 1e-12)] {
                let ask = |search: Search| {
                    let search = if is_filtered { search.with_allow(&allow) } else { search };
                    memory
                        .search_batch(&queries, &search.with_miss(miss))
                        .unwrap()
                        .into_iter()
                        .map(pairs)
                };
                for (query, (nearest, near)) in
                    queries.rows().zip(ask(Search::nearest(k)).zip(ask(Search::within(radius))))
                {
                    let allowed = map.iter().filter(|(id, _)| !is_filtered || allow.contains(id));
                    let mut all: Vec<_> = allowed
                        .map(|(id, row)| (row.hamming(query).unwrap(), id.clone()))
                        .collect();
                    all.sort();
                    assert_eq!(nearest, all[..k.min(all.len())]);
                    all.retain(|pair| pair.0 <= radius);
                    assert_eq!(near, all);
                }
            }
        }
    }
}

#[test]
fn a_sampled_search_misses_no_more_than_it_may() {
    const DIM: usize = 4096;
    const MISS: f64 = 0.01;
    let mut random = Random::new(0);
    let len = 4000;
    let trials = 3000;
    let centres = random.matrix(500, DIM).unwrap();
    let stretch = BitVector::from_fn(DIM, |i| i < 600).unwrap();
    let in_stretch = |noise: &BitMatrix| {
        BitMatrix::from_fn(noise.len(), DIM, |row, words| {
            let masked = noise.words()[row * words.len()..].iter().zip(stretch.words());
            words.iter_mut().zip(masked).for_each(|(word, (noise, mask))| *word = noise & mask);
        })
        .unwrap()
    };
    let picks = |count: usize, of: usize| (0..count).map(|index| index % of).collect::<Vec<_>>();
    let clustered = centres
        .take(&picks(len, 500))
        .unwrap()
        .bind_rows(&random.biased(len, DIM, 0.02).unwrap())
        .unwrap();
    let alike = in_stretch(&random.matrix(len, DIM).unwrap());
    let noise = random.biased(trials, DIM, 0.3).unwrap();
    for (rows, noise) in [
        (random.matrix(len, DIM).unwrap(), &noise),
        (clustered, &noise),
        (alike, &in_stretch(&noise)),
    ] {
        let mut memory = Memory::new(DIM).unwrap();
        memory.add(&(0..len as i64).map(Id::from).collect::<Vec<_>>(), &rows).unwrap();
        let queries = rows.take(&picks(trials, len)).unwrap().bind_rows(noise).unwrap();
        let exact = memory.search_batch(&queries, &Search::nearest(1)).unwrap();
        let misses = |search: &dyn Fn(u32) -> Search<'static>| {
            let is_lost = |(query, exact): &(BitView, &Vec<Found>)| {
                !memory
                    .search(*query, &search(exact[0].distance).with_miss(MISS))
                    .unwrap()
                    .contains(&exact[0])
            };
            queries.rows().zip(&exact).filter(is_lost).count() as f64 / trials as f64
        };
        let nearest = misses(&|_| Search::nearest(1));
        let at_the_radius = misses(&Search::within);
        println!("misses: {nearest} of the nearest, {at_the_radius} at the radius");
        at_most("missed nearest rows", nearest, MISS);
        // A row right on the radius is the worst case, so its rate is near the bound.
        at_most(
            "missed rows at the radius",
            at_the_radius,
            MISS + 4.0 * (MISS / trials as f64).sqrt(),
        );
    }
}

#[test]
fn a_damaged_file_is_refused_and_an_open_one_may_be_cut_short() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("memory.hfn");
    let rows = Random::new(0).matrix(1600, 256).unwrap();
    let mut memory = Memory::new(256).unwrap();
    memory.add(&(0..1600).map(Id::from).collect::<Vec<_>>(), &rows).unwrap();
    let mut bytes = memory.to_bytes();
    assert!(bytes.len() < 1600 * (32 + 16) + 100);
    memory.save(&path).unwrap();
    let opened = Memory::open(&path).unwrap();
    std::fs::write(&path, b"").unwrap();
    assert_eq!(opened.get(&Id::from(1599)).unwrap().view(), rows.row(1599));
    bytes[5000] ^= 1;
    std::fs::write(&path, bytes).unwrap();
    fails_with(Memory::open(&path), "checksum");
}
