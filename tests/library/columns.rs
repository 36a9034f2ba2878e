//! What a model makes of dates, of thousands of labels, and of columns without content.

use std::f64::consts::TAU;

use holofn::bits::Random;
use holofn::learn::{Fit, Learner, Model, Table, Value};
use holofn::{Options, Stored};

use crate::common::*;

/// Monday 2021-01-04.
const MONDAY: f64 = 18_631.0;

#[test]
fn a_date_carries_its_weekday_hour_and_season_into_the_future() {
    let weekend: fn(f64) -> f64 = |days| if days % 7.0 >= 5.0 { 10.0 } else { 0.0 };
    let hour = |days: f64| 6.0 * (TAU * days).sin();
    let season = |days: f64| 6.0 * (TAU * days / 365.25).cos();
    for (seed, (truth, step)) in (0..).zip([(weekend, 1.0), (hour, 1.0 / 24.0), (season, 2.0)]) {
        let mut random = Random::new(seed);
        let mut table = |rows: std::ops::Range<u32>| {
            let days: Vec<f64> = rows.map(|row| step * f64::from(row)).collect();
            let y: Vec<f64> = days.iter().map(|&days| truth(days) + normal(&mut random)).collect();
            let dates: Vec<f64> = days.iter().map(|days| MONDAY + days).collect();
            Table::new().with_dates("day", dates).unwrap().with_numbers("y", y).unwrap()
        };
        let past = table(0..600);
        let future = table(600..900);
        let (model, report) = Model::fit_with_report(&past, "y", &Fit::default()).unwrap();
        let model = Model::from_bytes(&model.to_bytes()).unwrap();
        // The noise alone is a twentieth of the variance.
        at_most("what is unexplained", 1.0 - model.score(&future).unwrap(), 0.09);
        assert_eq!((model.columns().len(), report.importances.len()), (1, 1));
        let alone = number(model.predict(&[future.get("day", 5).unwrap()]).unwrap());
        let among = number(model.predict_table(&future).unwrap().value(5).unwrap());
        assert!((alone - among).abs() < 1e-4);
        let learner = Learner::fit(&past, "y", &Fit::default()).unwrap();
        assert!(learner.to_model().unwrap().score(&future).unwrap() > 0.85);
    }
}

/// Rows of `y` = the shop's own number + 0.3a + noise, with some columns that say nothing.
fn shops(random: &mut Random, effects: &[f64], rows: usize, idle: usize) -> Table {
    let shops: Vec<usize> = (0..rows).map(|_| random.below(effects.len())).collect();
    let names: Vec<String> = shops.iter().map(|shop| format!("s{shop}")).collect();
    let mut normals = || (0..rows).map(|_| normal(random)).collect::<Vec<_>>();
    let a = normals();
    let noise = normals();
    let y = (0..rows).map(|row| effects[shops[row]] + 0.3 * a[row] + 0.1 * noise[row]);
    let table = Table::new().with_numbers("y", Vec::from_iter(y)).unwrap();
    let table = table.with_labels("shop", names.iter().map(|name| Some(&name[..]))).unwrap();
    let table = table.with_numbers("a", a).unwrap();
    (0..idle)
        .fold(table, |table, index| table.with_numbers(format!("z{index}"), normals()).unwrap())
}

#[test]
fn thousands_of_labels_are_learned_and_the_report_is_honest() {
    // With n rows to a label, e⁻ⁿ of the new rows have an unknown one. The last has too few components.
    for (seed, (labels, rows, idle, dim, least)) in (0..).zip([
        (3000, 15_000, 0, 10_240, 0.96),
        (3000, 15_000, 6, 10_240, 0.96),
        (800, 2000, 0, 10_240, 0.85),
        (3000, 15_000, 0, 2048, 0.45),
    ]) {
        let mut random = Random::new(seed);
        let effects: Vec<f64> = (0..labels).map(|_| normal(&mut random)).collect();
        let [train, test] = [rows, 3000].map(|rows| shops(&mut random, &effects, rows, idle));
        let fit = Fit::default().with_options(Options::default().with_dim(dim));
        let (model, report) = Model::fit_with_report(&train, "y", &fit).unwrap();
        let model = Model::from_bytes(&model.to_bytes()).unwrap();
        let score = model.score(&test).unwrap();
        at_most("what is unexplained", 1.0 - score, 1.0 - least);
        // Beyond the noise, the loss is that of the few rows with an unknown label. Their errors are
        // normal with a variance near 1, so that the squares have three times their share as variance.
        let unknown = 1.0 - score - 0.01;
        let error = (3.0 * unknown * (1.0 / report.rows as f64 + 1.0 / 3000.0)).sqrt();
        at_most("the report's gap, in standard errors", (report.score - score).abs() / error, 3.0);
        assert_eq!(model.warnings(&train).concat().contains("larger dimension"), dim < labels);
        at_most(
            "what four planes lose",
            score - model.to_bipolar(4).unwrap().score(&test).unwrap(),
            0.02,
        );
    }
}

#[test]
fn a_label_is_found_by_its_value() {
    let codes = ["23", "7", "007", "A1", "true"];
    let table = Table::new()
        .with_labels("code", codes.into_iter().cycle().take(50).map(Some))
        .and_then(|table| {
            table.with_numbers("y", Vec::from_iter((0..50).map(|row| f64::from(row % 5) + 0.5)))
        });
    let model = Model::fit(&table.unwrap(), "y", &Fit::default()).unwrap();
    let answer = |label| model.predict(&[Value::Label(label)]).unwrap();
    for (spelling, known) in [("23.0", "23"), ("2.3e1", "23"), ("TRUE", "true"), ("7.0", "new")] {
        assert_eq!(answer(spelling), answer(known), "{spelling}");
    }
    assert!(number(answer("007")) - number(answer("7")) > 0.9);
}

#[test]
fn columns_without_content_get_a_warning_and_others_do_not() {
    let mut random = Random::new(0);
    let x: Vec<f64> = (0..100).map(|_| normal(&mut random)).collect();
    let names: Vec<String> = (0..100).map(|row| format!("row {row}")).collect();
    let mut drawn = |count| Vec::from_iter((0..100).map(|_| random.below(count) as f64));
    let table = [
        ("age", drawn(100)),
        ("price", drawn(1_000_000)),
        ("id", random.order(150)[..100].iter().map(|&id| 1001.0 + id as f64).collect()),
        ("note", vec![f64::NAN; 100]),
        ("x", x.clone()),
        ("y", x),
    ]
    .into_iter()
    .try_fold(Table::new(), |table, (name, cells)| table.with_numbers(name, cells))
    .and_then(|table| table.with_labels("name", names.iter().map(|name| Some(&name[..]))))
    .unwrap();
    let model = Model::fit(&table, "y", &Fit::default()).unwrap();
    let model = Model::from_bytes(&model.to_bytes()).unwrap();
    let warnings = model.warnings(&table);
    let starts = ["column id only numbers", "column note is empty", "column name only names"];
    assert_eq!(warnings.len(), 3, "{warnings:?}");
    assert!(warnings.iter().zip(starts).all(|(warning, start)| warning.starts_with(start)));
    let with_note = |note| {
        let mut row = [Value::Missing; 6];
        row[3] = note;
        model.predict(&row).unwrap()
    };
    assert_eq!(with_note(Value::Label("late")), with_note(Value::Missing));
}
