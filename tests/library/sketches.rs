//! Sketches of tables: their sums, and the claims of a comparison against the rows themselves.

use holofn::bits::Random;
use holofn::learn::{Table, Value};
use holofn::sketch::{Change, Criteria, Sample, Sketch, unmix};
use holofn::{Backend, Options, Stored};

use crate::common::*;

#[derive(Clone)]
struct Row {
    amount: f64,
    country: &'static str,
    day: f64,
    shop: String,
    x: [f64; 4],
}

fn rows(seed: u64, count: usize) -> Vec<Row> {
    let mut random = Random::new(seed);
    let row = |_| {
        let [a, b, c] = [(); 3].map(|()| normal(&mut random));
        Row {
            amount: (1000.0 * random.uniform()).round(),
            country: ["FR", "DE", "IT", "DE", "US"][random.below(5)],
            day: 19_000.0 + random.below(90) as f64,
            shop: format!("s{}", random.below(3000)),
            x: [a, b, a + b + 0.3 * c, if random.below(10) == 0 { f64::NAN } else { c.round() }],
        }
    };
    (0..count).map(row).collect()
}

fn table(rows: &[Row]) -> Table {
    let numbers = |cell: &dyn Fn(&Row) -> f64| rows.iter().map(cell).collect::<Vec<_>>();
    let table = Table::new()
        .with_numbers("amount", numbers(&|row| row.amount))
        .and_then(|table| table.with_labels("country", rows.iter().map(|row| Some(row.country))))
        .and_then(|table| table.with_dates("day", numbers(&|row| row.day)))
        .and_then(|table| table.with_labels("shop", rows.iter().map(|row| Some(&row.shop[..]))))
        .and_then(|table| table.with_numbers("constant", numbers(&|_| 1.0)));
    let with_x =
        |table: Table, at: usize| table.with_numbers(format!("x{at}"), numbers(&|row| row.x[at]));
    (0..4).try_fold(table.unwrap(), with_x).unwrap()
}

fn filled(design: &Sketch, table: &Table) -> Sketch {
    let mut sketch = design.empty();
    sketch.update(table).unwrap();
    sketch
}

/// The earlier rows are the sample too.
fn compare(before: &Table, now: &Table) -> Change {
    let design = Sketch::new(before, Options::default()).unwrap();
    filled(&design, before).compare(&filled(&design, now), Criteria::default()).unwrap()
}

fn changed(count: usize, change: impl Fn(usize, &mut Row)) -> (Vec<Row>, Vec<Row>, Change) {
    let before = rows(1, count);
    let mut now = rows(2, count);
    now.iter_mut().enumerate().for_each(|(index, row)| change(index, row));
    let change = compare(&table(&before), &table(&now));
    (before, now, change)
}

#[test]
fn any_split_of_the_rows_gives_the_same_bytes() {
    let all = rows(0, 40_000);
    let whole = table(&all);
    let design = Sketch::new(&whole, Options::default()).unwrap();
    let expected = filled(&design, &whole).to_bytes();
    for backend in Backend::available() {
        assert!(backend.activate());
        let mut sample = Sample::new();
        all.chunks(7001).for_each(|part| sample.update(&table(part)).unwrap());
        let mut merged = Sketch::from_sample(&sample, Options::default()).unwrap();
        let names: Vec<String> = design.columns().map(|(name, _)| name.to_owned()).collect();
        for row in 0..2500 {
            merged
                .record(&Vec::from_iter(names.iter().map(|name| whole.get(name, row).unwrap())))
                .unwrap();
        }
        for part in all[2500..].rchunks(9999) {
            let shard = holofn::on_this_thread(|| filled(&design, &table(part)));
            merged.merge(&Sketch::from_bytes(&shard.to_bytes()).unwrap()).unwrap();
        }
        assert!(merged.to_bytes() == expected);
        merged.subtract(&filled(&design, &table(&all[100..]))).unwrap();
        assert!(merged.to_bytes() == filled(&design, &table(&all[..100])).to_bytes());
        assert!(merged.subtract(&filled(&design, &table(&all[100..150]))).is_err());
    }
}

#[test]
fn unchanged_rows_raise_few_alarms() {
    // At a rate of 5%, more than 31 in 400 have a chance of 1%.
    for (before, now) in [(600, 600), (50, 1500), (1500, 50)] {
        let trial =
            |seed: u64| compare(&table(&rows(2 * seed, before)), &table(&rows(2 * seed + 1, now)));
        let changes: Vec<Change> = (0..400).map(trial).collect();
        assert!(
            changes.iter().all(|change| change.findings.is_empty() == (change.p_value >= 0.05))
        );
        let alarms = changes.iter().filter(|change| change.p_value < 0.05).count();
        at_most("false alarms in 400", alarms as f64, 31.0);
    }
}

#[test]
fn a_changed_relation_is_told_with_its_true_shares() {
    // Large amounts move to France, and as many small ones leave it, so no column changes by itself.
    let (before, now, change) = changed(100_000, |index, row| match (row.amount, row.country) {
        (951.0.., "DE") => row.country = "FR",
        (..=950.0, "FR") if index % 19 < 2 => row.country = "DE",
        _ => {}
    });
    let first = &change.findings[0];
    assert_eq!(first.columns, ["amount", "country"]);
    let (threshold, label) =
        first.condition["amount > ".len()..].split_once(" and country = ").unwrap();
    let holds = |row: &&Row| row.amount > threshold.parse().unwrap() && row.country == label;
    let shares = [before, now].map(|rows| rows.iter().filter(holds).count() as f64 / 1e5);
    assert_eq!([first.before, first.now], shares);
    assert!((change.effect - 0.02).abs() < 0.003 && change.findings.len() == 1, "{change:?}");
    assert!(first.to_string().ends_with(&format!("{:.1}% now", 100.0 * first.now)));
}

#[test]
fn each_kind_of_change_is_named_first() {
    type Edit = fn(usize, &mut Row);
    let cases: [(Edit, &str); 8] = [
        (|_, row| row.amount *= 0.8, "amount > 800"),
        (
            |at, row| row.x[2] -= if at % 4 == 0 { 0.8 * row.x[0] } else { 0.0 },
            "is unusual for its",
        ),
        (
            |at, row| row.country = if at % 100 == 0 { "BR" } else { row.country },
            "country has an unseen label",
        ),
        (
            |at, row| row.amount += if at % 100 == 0 { 2e3 } else { 0.0 },
            "amount > 1000, above the sample's range",
        ),
        (|at, row| row.day = if at % 9 == 0 { f64::NAN } else { row.day }, "day is missing"),
        (|_, row| row.day -= 30.0, "day > 2022-03-0"),
        (
            |at, row| row.shop = if at % 5 == 0 { "s1".into() } else { row.shop.clone() },
            "shop is in a group of rare",
        ),
        (|at, row| row.amount = if at % 5 == 0 { 500.0 } else { row.amount }, "< amount ≤"),
    ];
    for (edit, words) in cases {
        let change = changed(3000, edit).2;
        assert!(
            change.p_value < 1e-3 && change.findings[0].condition.contains(words),
            "{words}: {change:?}"
        );
        assert!(change.findings.is_sorted_by(|a, b| a.effect() >= b.effect()));
    }
}

fn independent(seed: u64, rows: usize, columns: usize, shift: f64) -> Table {
    let mut random = Random::new(seed);
    let with_column = |table: Table, at: usize| {
        let mean = if at.is_multiple_of(2) { shift } else { -shift };
        table.with_numbers(
            format!("c{at}"),
            Vec::from_iter((0..rows).map(|_| mean + normal(&mut random))),
        )
    };
    (0..columns).try_fold(Table::new(), with_column).unwrap()
}

#[test]
fn a_faint_shift_of_all_columns_is_caught() {
    // Each column moves by 1.3 standard errors, which no test of one would notice.
    let trial = |seed: u64| {
        compare(&independent(seed, 1000, 30, 0.0), &independent(seed + 99, 1000, 30, 0.06))
    };
    let is_caught = |change: &Change| {
        change.findings.iter().any(|finding| finding.condition.contains("several columns"))
    };
    assert!((0..20).map(trial).filter(is_caught).count() >= 15);
}

#[test]
fn a_table_of_any_width_fits_and_small_effects_can_be_left_out() {
    let wide = [0.0, 0.0].map(|shift| independent(3, 60, 3000, shift));
    let design = Sketch::new(&wide[0], Options::default()).unwrap();
    assert!(design.dim() > 10_240 && compare(&wide[0], &wide[1]).p_value == 1.0);

    let [before, now] =
        [(0, 0.0), (1, 0.02)].map(|(seed, shift)| independent(seed, 400_000, 1, shift));
    let design = Sketch::new(&before, Options::default().with_dim(1)).unwrap();
    let [before, now] = [before, now].map(|table| filled(&design, &table));
    let findings = |least| {
        before.compare(&now, Criteria::default().with_least_effect(least)).unwrap().findings
    };
    assert!(findings(0.005).len() == 1 && findings(0.02).is_empty());
}

#[test]
fn odd_cells_are_counted_and_wrong_ones_refused() {
    let sample = Table::new()
        .with_numbers("x", [1.0, 2.0, f64::NAN, f64::INFINITY])
        .and_then(|table| table.with_labels("code", ["23", "7", "23", "7"].map(Some)))
        .and_then(|table| table.with_numbers("empty", [f64::NAN; 4]));
    let mut sketch = Sketch::new(&sample.unwrap(), Options::default()).unwrap();
    for row in [
        [Value::Number(1.0), Value::Label("23.0"), Value::Number(1.0)],
        [Value::Number(2.0), Value::Label("new"), Value::Label("late")],
        [Value::Number(0.5), Value::Missing, Value::Missing],
        [Value::Number(f64::INFINITY), Value::Label("7"), Value::Number(f64::NAN)],
    ] {
        sketch.record(&row).unwrap();
    }
    fails_with(
        sketch.record(&[Value::Label("a"), Value::Missing, Value::Missing]),
        "x holds numbers",
    );
    assert_eq!(
        (sketch.count(), sketch.outside(), sketch.missing()),
        (4, vec![2, 1, 2], vec![0, 1, 2])
    );
    fails_with(sketch.compare(&sketch.empty(), Criteria::default()), "without rows");
    let other = Sketch::new(&independent(0, 9, 1, 0.0), Options::default()).unwrap();
    fails_with(sketch.merge(&other), "same sample");
}

#[test]
fn sketches_are_unmixed() {
    let part = |seed: u64, shift: f64, count: usize| independent(seed, count, 4, shift);
    let design = Sketch::new(&part(0, 0.5, 5000), Options::default()).unwrap();
    let parts = [0.0, 1.0, -1.0].map(|shift| filled(&design, &part(1, shift, 20_000)));
    let mut whole = filled(&design, &part(2, 0.0, 3000));
    whole.update(&part(3, 1.0, 7000)).unwrap();
    let found = unmix(&whole, &parts.each_ref()).unwrap();
    at_most(
        "the shares' error",
        largest(found.shares.iter().zip([0.3, 0.7, 0.0]).map(|(a, b)| (a - b).abs())),
        0.02,
    );
    assert_eq!(found.warning, None);
    assert!(unmix(&whole, &[&parts[0], &parts[2]]).unwrap().warning.is_some());
    fails_with(unmix(&whole, &[&parts[0], &parts[1], &parts[0]]), "cannot be told");
}
