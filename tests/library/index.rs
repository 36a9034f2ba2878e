//! An index's scores and its recall, against exact search.

use holofn::bits::Random;
use holofn::density::Distribution;
use holofn::search::{Id, Index, Metric, Neighbour, Search, Vectors};
use holofn::{Function, Stored};

use crate::common::*;

const DIM: usize = 48;
const METRICS: [Metric; 3] = [Metric::Cosine, Metric::InnerProduct, Metric::Euclidean];

/// Rows sorted by their topic, with lengths that differ, and 200 queries like them.
fn topics(seed: u64, count: usize, topics: usize, apart: f32) -> (Vec<f32>, Vec<f32>) {
    let mut random = Random::new(seed);
    let centres = Vec::from_iter((0..topics * DIM).map(|_| apart * normal(&mut random) as f32));
    let mut draw = |count: usize| {
        let mut rows = Vec::new();
        for row in 0..count {
            let centre = &centres[row * topics / count * DIM..][..DIM];
            let spread = 0.7 + 0.6 * random.uniform();
            rows.extend(centre.iter().map(|mean| mean + (spread * normal(&mut random)) as f32));
        }
        rows
    };
    (draw(count), draw(200))
}

fn numbered(rows: &[f32]) -> Vec<Id> {
    (0..(rows.len() / DIM) as i64).map(Id::from).collect()
}

fn filled(rows: &[f32], bits: usize, metric: Metric, batch: usize) -> Index {
    let mut index = Index::new(DIM, bits, metric).unwrap();
    for (ids, rows) in numbered(rows).chunks(batch).zip(rows.chunks(batch * DIM)) {
        index.add(ids, rows).unwrap();
    }
    index
}

fn exact(metric: Metric, a: &[f32], b: &[f32]) -> f64 {
    let dot = |a: &[f32], b: &[f32]| {
        a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>()
    };
    match metric {
        Metric::Cosine => dot(a, b) / (dot(a, a) * dot(b, b)).sqrt(),
        Metric::InnerProduct => dot(a, b),
        _ => (dot(a, a) + dot(b, b) - 2.0 * dot(a, b)).max(0.0).sqrt(),
    }
}

fn ids_of(found: Vec<Vec<Neighbour>>) -> Vec<Vec<Id>> {
    found.into_iter().map(|hits| hits.into_iter().map(|hit| hit.id).collect()).collect()
}

fn share_found(found: &[Vec<Id>], wanted: &[Vec<Id>]) -> f64 {
    let hits = found
        .iter()
        .zip(wanted)
        .map(|(ids, wanted)| wanted.iter().filter(|id| ids.contains(id)).count());
    hits.sum::<usize>() as f64 / wanted.iter().map(Vec::len).sum::<usize>() as f64
}

fn true_recall(index: &Index, rows: &[f32], queries: &[f32]) -> f64 {
    let sign = if index.metric() == Metric::Euclidean { 1.0 } else { -1.0 };
    let nearest = |query: &[f32]| {
        let mut all = Vec::from_iter(
            rows.chunks(DIM).map(|row| sign * exact(index.metric(), row, query)).zip(0..),
        );
        all.select_nth_unstable_by(10, |a, b| a.0.total_cmp(&b.0));
        all[..10].iter().map(|scored| Id::Number(scored.1)).collect()
    };
    let found = ids_of(index.search_batch(queries, &Search::nearest(10)).unwrap());
    share_found(&found, &Vec::from_iter(queries.chunks(DIM).map(nearest)))
}

fn check_recalls(what: &str, index: &Index, queries: &[f32], search: Search) {
    let ask = |recall| ids_of(index.search_batch(queries, &search.with_recall(recall)).unwrap());
    let scan = ask(1.0);
    for recall in [0.8, 0.95, 0.99] {
        at_most(
            &format!("{what}: short of {recall} by"),
            recall - share_found(&ask(recall), &scan),
            0.02,
        );
    }
}

#[test]
fn scores_have_no_bias_and_the_error_of_the_theory() {
    let (rows, queries) = topics(0, 1000, 1, 0.0);
    let errors = [0.756, 0.367, 0.197, 0.108, 0.059, 0.032, 0.017, 0.0094];
    for (bits, error) in (1..=8).zip(errors) {
        for metric in METRICS {
            let index = filled(&rows, bits, metric, 1000);
            let mut gaps = Vec::new();
            for query in queries.chunks(DIM).take(20) {
                let all = index.search(query, &Search::nearest(5000).with_recall(1.0)).unwrap();
                let top = index.search(query, &Search::nearest(10).with_recall(1.0)).unwrap();
                assert!(all.len() == 1000 && all[..10] == top);
                for found in all {
                    let Id::Number(row) = found.id else { panic!() };
                    let truth = exact(metric, &rows[row as usize * DIM..][..DIM], query);
                    // The error is that of ⟨x, q⟩, which a distance d has as 1/d.
                    let unit = match metric {
                        Metric::Cosine => 1.0,
                        Metric::InnerProduct => DIM as f64,
                        _ => DIM as f64 / truth,
                    };
                    gaps.push((f64::from(found.score) - truth) / unit * 8.0 / error);
                }
            }
            let moment =
                |power| gaps.iter().map(|gap| gap.powi(power)).sum::<f64>() / gaps.len() as f64;
            at_most(&format!("the bias at {bits} bits by {metric}"), moment(1).abs(), 0.1);
            at_most("the error over the theory's", moment(2).sqrt(), 1.1);
        }
    }
}

#[test]
fn the_recall_is_met_however_the_rows_came_and_went() {
    for (seed, (topic_count, apart, bits, metric)) in (0..).zip([
        (60, 0.7, 4, Metric::Cosine),
        (1, 0.0, 1, Metric::Euclidean),
        (300, 1.0, 2, Metric::InnerProduct),
        (40, 30.0, 8, Metric::Euclidean),
    ]) {
        let (rows, queries) = topics(seed, 12_000, topic_count, apart);
        for batch in [12_000, 150] {
            let mut index = filled(&rows, bits, metric, batch);
            for k in [1, 10, 200] {
                check_recalls(
                    &format!("set {seed} by {batch}, k = {k}"),
                    &index,
                    &queries,
                    Search::nearest(k),
                );
            }
            check_recalls(
                "strange queries",
                &index,
                &topics(99, 0, 200, apart).1,
                Search::nearest(10),
            );
            let ids = numbered(&rows);
            let half = if batch == 150 {
                ids[..6000].to_vec()
            } else {
                ids.into_iter().step_by(2).collect()
            };
            assert_eq!(index.remove(&half).unwrap(), 6000);
            check_recalls("half removed", &index, &queries, Search::nearest(10));
        }
    }
}

#[test]
fn a_filter_costs_no_recall() {
    for apart in [0.7, 5.0] {
        let (rows, queries) = topics(5, 24_000, 80, apart);
        let ids = numbered(&rows);
        // One tag is scattered, and the other has whole topics, which are far from most queries.
        let tag = |row: usize| {
            Some(Id::from(if (row / 300).is_multiple_of(8) {
                "topics"
            } else {
                ["some", "rest"][(row % 7).min(1)]
            }))
        };
        let mut index = Index::new(DIM, 4, Metric::Euclidean).unwrap();
        index.add_tagged(&ids, &rows, &Vec::from_iter((0..ids.len()).map(tag))).unwrap();
        for name in ["topics", "some", "rest"].map(Id::from) {
            let allowed =
                Vec::from_iter(ids.iter().filter(|id| index.tag(id) == Some(&name)).cloned());
            let by_tag = Search::nearest(10).with_tags(std::slice::from_ref(&name));
            let by_id = Search::nearest(10).with_allow(&allowed);
            let [a, b] = [by_tag, by_id].map(|search| {
                ids_of(index.search_batch(&queries, &search.with_recall(1.0)).unwrap())
            });
            assert!(
                a == b
                    && a.iter().flatten().filter(|id| index.tag(id) == Some(&name)).count() == 2000
            );
            [by_tag, by_id]
                .into_iter()
                .for_each(|search| check_recalls(&name.to_string(), &index, &queries, search));
        }
    }
}

#[test]
fn later_rows_that_are_unlike_the_first_are_found_as_well() {
    let (first, _) = topics(1, 4000, 10, 1.0);
    let (plain, plain_queries) = topics(2, 3000, 10, 1.0);
    let alone = true_recall(&filled(&plain, 4, Metric::Euclidean, 3000), &plain, &plain_queries);
    for (scale, offset) in [(1.0, 5.0), (1.0, 3000.0), (1e-3, 1.0), (1e4, 0.0)] {
        let moved =
            |values: &[f32]| Vec::from_iter(values.iter().map(|value| scale * value + offset));
        let rows = [first.clone(), moved(&plain)].concat();
        for batch in [50, 4000] {
            let index = filled(&rows, 4, Metric::Euclidean, batch);
            let loss = alone - true_recall(&index, &rows, &moved(&plain_queries));
            at_most(&format!("the loss at {scale}·x + {offset}, by {batch}"), loss, 0.04);
        }
    }
}

#[test]
fn equal_rows_and_zeros_have_exact_scores() {
    let (mut rows, _) = topics(3, 9000, 1, 0.0);
    let one = rows[..DIM].to_vec();
    rows[..5000 * DIM].chunks_mut(DIM).for_each(|row| row.copy_from_slice(&one));
    rows[8000 * DIM..].fill(0.0);
    for batch in [9000, 100] {
        let index = filled(&rows, 2, Metric::Euclidean, batch);
        for (query, first) in [(&one[..], 0), (&[0.0; DIM], 8000)] {
            let found = index.search(query, &Search::nearest(20)).unwrap();
            assert!(
                found.iter().all(|hit| hit.score < 0.1 && hit.id >= Id::from(first)),
                "{found:?}"
            );
        }
    }
    let index = filled(&rows, 3, Metric::InnerProduct, 9000);
    let found = index.search(&[0.0; DIM], &Search::nearest(3)).unwrap();
    assert!(found.len() == 3 && found.iter().all(|hit| hit.score == 0.0));
}

#[test]
fn what_has_no_answer_is_refused_and_changes_nothing() {
    let mut index = Index::new(2, 4, Metric::Cosine).unwrap();
    let ids = [1, 2].map(Id::from);
    index.add(&ids, &[1e-40, 0.0, 0.0, 3e38]).unwrap();
    let before = index.to_bytes();
    fails_with(index.add(&ids, &[1.0, 1.0, 0.0, 0.0]), "vector 1 is zero");
    fails_with(index.add(&ids, &[1.0, 1.0, f32::NAN, 0.0]), "component 0 of vector 1 is NaN");
    fails_with(index.add(&ids, &[1.0; 3]), "whole vectors of 2");
    fails_with(index.add(&ids, &[1.0; 6]), "ids");
    fails_with(index.add_tagged(&ids, &[1.0; 4], &[None, None, None]), "tags");
    assert_eq!(index.to_bytes(), before);
    assert_eq!(index.search(&[0.0, 1.0], &Search::nearest(1)).unwrap()[0].id, ids[1]);
    fails_with(index.search(&[1.0; 4], &Search::nearest(1)), "components");
    fails_with(index.search(&[0.0; 2], &Search::nearest(1)), "query 0 is zero");
    fails_with(index.search(&[1.0; 2], &Search::nearest(1).with_recall(f64::NAN)), "recall");
    fails_with(index.search(&[1.0; 2], &Search::within(1)), "radius");
    fails_with(Index::new(2, 4, Metric::Euclidean).unwrap().add(&ids[..1], &[1e30; 2]), "rescale");
    fails_with(Index::new(2, 9, Metric::Cosine), "1 to 8 bits");
}

#[test]
fn functions_are_as_far_apart_as_their_integrals_say() {
    let fine = space([unit("x", 0.01)]);
    let line = |slope: f64| Function::transform(&fine, |p| 2.0 + slope * p[0]).unwrap();
    let points = Vec::from_iter((0..=400).map(|at| f64::from(at) / 400.0));
    let fit = Function::least_squares(
        &fine,
        &points,
        &Vec::from_iter(points.iter().map(|x| 2.0 + 3.0 * x)),
    )
    .unwrap();
    let uniform = Distribution::new(&Function::empirical(&fine, &points).unwrap()).unwrap();
    let mut index = Index::new(line(0.0).vector().len(), 8, Metric::Euclidean).unwrap();
    let vectors = Vectors::of_functions([&line(1.0), uniform.density(), &fit]).unwrap();
    index.add(&[0, 1, 2].map(Id::from), vectors).unwrap();
    let index = Index::from_bytes(&index.to_bytes()).unwrap();
    let found =
        index.search(Vectors::of_functions([&line(0.0)]).unwrap(), &Search::nearest(3)).unwrap();
    for (found, distance) in found.iter().zip([3f64.sqrt().recip(), 1.0, 3f64.sqrt()]) {
        at_most("the error of a distance", (f64::from(found.score) / distance - 1.0).abs(), 0.01);
    }
    let other = Function::transform(&space([unit("x", 0.02)]), |p| p[0]).unwrap();
    fails_with(
        index.search(Vectors::of_functions([&other]).unwrap(), &Search::nearest(1)),
        "another space",
    );
    fails_with(Vectors::of_functions([&other, &fit]), "several spaces");
}
