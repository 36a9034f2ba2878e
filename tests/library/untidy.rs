//! Densities and models on skewed, rounded, weighted and unbalanced data.

use std::f64::consts::PI;

use holofn::bits::Random;
use holofn::density::{Density, Distribution, Survey};
use holofn::learn::{Fit, Model, Table, Value};
use holofn::{Options, Stored, Variable};

use crate::common::*;

type Draw = fn(&mut Random) -> f64;

fn draw(count: usize, seed: u64, one: Draw) -> Vec<f64> {
    let mut random = Random::new(seed);
    (0..count).map(|_| one(&mut random)).collect()
}

fn estimate(points: &[f64]) -> Distribution {
    let mut survey = Survey::new(1).unwrap();
    survey.update(points, None).unwrap();
    let open = Variable::interval("x", f64::NEG_INFINITY..=f64::INFINITY);
    let mut density = Density::new(&survey.space([open], Options::default()).unwrap());
    density.update(points).unwrap();
    let distribution = density.distribution().unwrap();
    assert_eq!(survey.check(&distribution).unwrap(), None);
    distribution
}

#[test]
fn the_distribution_function_follows_the_samples() {
    let kinds: [(&str, Draw); 5] = [
        ("Pareto", |random| 1.0 / (1.0 - random.uniform())),
        ("Cauchy", |random| (PI * (random.uniform() - 0.5)).tan()),
        ("log-normal", |random| (2.0 * normal(random)).exp()),
        ("bounded", |random| (PI * random.uniform()).cos()),
        ("outliers", |random| normal(random) * if random.uniform() < 0.01 { 1e6 } else { 1.0 }),
    ];
    for (name, one) in kinds {
        let gap = |seed| {
            let mut points = draw(1000, seed, one);
            let found = estimate(&points);
            points.sort_by(f64::total_cmp);
            let below = |x| found.probability(&[f64::MIN..=x]).unwrap();
            largest(
                (0..1000).step_by(9).map(|rank| below(points[rank]) - (rank as f64 + 0.5) / 1e3),
            )
        };
        at_most(name, largest((0..5).map(gap)), 0.05);
    }
}

#[test]
fn rounding_does_not_make_a_comb_and_bounds_stay_sharp() {
    let rounded = estimate(&draw(20_000, 0, |random| (5.0 * normal(random)).round()));
    let [on, between] = rounded.evaluate_batch(&[0.0, 0.5]).unwrap()[..] else { panic!() };
    at_most("the ripple", (between / on - 1.0).abs(), 0.1);

    let bounded = estimate(&draw(20_000, 0, |random| random.uniform()));
    let values = bounded.evaluate_batch(&[-0.01, 0.005]).unwrap();
    assert!(values[0] == 0.0 && (values[1] - 1.0).abs() < 0.15, "{values:?}");
}

fn table(columns: &[(&str, &[f64])]) -> Table {
    columns.iter().fold(Table::new(), |table, (name, cells)| {
        table.with_numbers(*name, cells.to_vec()).unwrap()
    })
}

#[test]
fn a_rare_class_is_ranked_nearly_as_by_its_true_odds() {
    let rows = |count: usize, seed: u64| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|column| draw(count, 10 * seed + column, normal));
        let logits: Vec<f64> = a.iter().zip(&b).map(|(a, b)| 2.0 * a + b - 8.6).collect();
        let chances = draw(count, 10 * seed + 4, |random| random.uniform());
        let y: Vec<f64> = logits
            .iter()
            .zip(chances)
            .map(|(z, u)| f64::from(u * (1.0 + (-z).exp()) < 1.0))
            .collect();
        (table(&[("a", &a), ("b", &b), ("c", &c), ("d", &d), ("y", &y)]), y)
    };
    let (unseen, truth) = rows(100_000, 99);
    let auc = |seed| {
        let model = Model::fit(&rows(20_000, seed).0, "y", &Fit::default()).unwrap();
        let predictions = model.predict_table(&unseen).unwrap();
        let mut both = [0.0; 2];
        let mut ranked: Vec<(f64, f64)> = (0..truth.len())
            .map(|row| {
                predictions.probabilities_into(row, &mut both).unwrap();
                (both[1], truth[row])
            })
            .collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let positives: f64 = truth.iter().sum();
        let ranks: f64 = ranked.iter().enumerate().map(|(rank, row)| rank as f64 * row.1).sum();
        (ranks / positives - (positives - 1.0) / 2.0) / (truth.len() as f64 - positives)
    };
    at_most("1 − AUC", 1.0 - (0..6).map(auc).sum::<f64>() / 6.0, 0.09);
}

#[test]
fn the_order_of_the_columns_changes_no_prediction() {
    let [a, b, c] = [0, 1, 2].map(|seed| draw(200, seed, normal));
    let y: Vec<f64> = (0..200).map(|row| a[row] * b[row] + c[row]).collect();
    let mut columns: Vec<(&str, &[f64])> = vec![("a", &a), ("b", &b), ("c", &c), ("y", &y)];
    let forward = Model::fit(&table(&columns), "y", &Fit::default()).unwrap();
    columns.reverse();
    let backward = Model::fit(&table(&columns), "y", &Fit::default()).unwrap();
    let row = [0.3, -1.0, 0.7].map(Value::Number);
    let reversed = [row[2], row[1], row[0]];
    assert_eq!(forward.predict(&row).unwrap(), backward.predict(&reversed).unwrap());
}

#[test]
fn weights_decide_between_rows_that_disagree() {
    let x: Vec<f64> = (0..400).map(|row| f64::from(row / 2)).collect();
    let y: Vec<f64> = (0..400).map(|row| 0.5 + f64::from(row % 2)).collect();
    let w: Vec<f64> = (0..400).map(|row| f64::from(1 + 2 * (row % 2))).collect();
    let fit = Fit::default().with_weights("w");
    let model = Model::fit(&table(&[("x", &x), ("y", &y), ("w", &w)]), "y", &fit).unwrap();
    assert_eq!(model.columns().len(), 1);
    at_most(
        "the weighted mean",
        (number(model.predict(&[Value::Number(70.0)]).unwrap()) - 1.25).abs(),
        0.03,
    );
    fails_with(
        Model::fit(&table(&[("x", &x), ("y", &y), ("w", &[-1.0; 400])]), "y", &fit),
        "weight",
    );
}

#[test]
fn large_targets_that_a_column_explains_are_kept() {
    let [x, noise] = [0, 1].map(|seed| draw(1000, seed, normal));
    let y: Vec<f64> =
        x.iter().zip(&noise).map(|(&x, noise)| noise + if x > 2.0 { 500.0 } else { 0.0 }).collect();
    let (model, report) =
        Model::fit_with_report(&table(&[("x", &x), ("y", &y)]), "y", &Fit::default()).unwrap();
    assert!(report.wild_rows.is_empty());
    assert!(number(model.predict(&[Value::Number(2.5)]).unwrap()) > 400.0);
}

#[test]
fn the_reported_score_is_that_of_new_rows() {
    for (rows, tolerance) in [(300, 0.06), (3000, 0.02)] {
        let (model, report) =
            Model::fit_with_report(&synthetic(rows, 0, "y"), "y", &Fit::default()).unwrap();
        let stored = Model::from_bytes(&model.to_bytes()).unwrap();
        at_most(
            "R²",
            (report.score - stored.score(&synthetic(5000, 1, "y")).unwrap()).abs(),
            tolerance,
        );
        assert!(report.importances[2].0 == "noise" && report.importances[2].1 < 0.05);
    }
}

#[test]
fn copies_of_rows_count_as_weights() {
    let [a, b, noise] = [0, 1, 2].map(|seed| draw(150, seed, normal));
    let y: Vec<f64> = a.iter().zip(&noise).map(|(a, noise)| a + noise).collect();
    let counts: Vec<f64> = (0..150).map(|row| f64::from(2 + row % 3)).collect();
    let repeated = |cells: &[f64]| -> Vec<f64> {
        cells
            .iter()
            .zip(&counts)
            .rev()
            .flat_map(|(&cell, &count)| vec![cell; count as usize])
            .collect()
    };
    let copies = table(&[("a", &repeated(&a)), ("b", &repeated(&b)), ("y", &repeated(&y))]);
    let (model, report) = Model::fit_with_report(&copies, "y", &Fit::default()).unwrap();
    // Half of the target is noise, which only a row's own copy could predict.
    assert!(report.score < 0.75, "{report:?}");
    let weighted = table(&[("a", &a), ("b", &b), ("y", &y), ("w", &counts)]);
    assert!(
        model.to_bytes()
            == Model::fit(&weighted, "y", &Fit::default().with_weights("w")).unwrap().to_bytes()
    );
}
