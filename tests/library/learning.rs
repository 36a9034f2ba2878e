use holofn::Stored;
use holofn::bits::Random;
use holofn::learn::{Fit, Learner, Model, Table, Task, Value};

use crate::common::*;

fn fit(table: &Table, target: &str) -> Model {
    Model::fit(table, target, &Fit::default()).unwrap()
}

/// The variance of the signal is 0.174 and that of the noise 0.01, so R² cannot pass 0.946.
const BEST_R2: f64 = 0.946;

#[test]
fn regression_nears_the_noise_floor_and_its_intervals_cover() {
    let test = synthetic(4000, 1, "y");
    // Exactly by the dual, and by conjugate gradients, which calibrates on 750 rows.
    for rows in [700, 6000] {
        let model = fit(&synthetic(rows, 0, "y"), "y");
        at_most("R² short of the best", BEST_R2 - model.score(&test).unwrap(), 0.03);
        let predictions = model.predict_table(&test).unwrap();
        let covers = |row: &usize| {
            predictions.interval(*row, 0.9).unwrap().contains(&number(test.get("y", *row).unwrap()))
        };
        let coverage = (0..4000).filter(covers).count() as f64 / 4000.0;
        at_most(
            "coverage off 0.9",
            (coverage - 0.9).abs(),
            4.0 * (0.09f64 / 700.0 + 0.09 / 4000.0).sqrt(),
        );
    }
}

#[test]
fn probabilities_are_close_to_the_true_ones() {
    let model = fit(&synthetic(1500, 0, "class"), "class");
    let test = synthetic(1000, 1, "class");
    assert_eq!(
        (model.task(), model.classes()),
        (Task::Classify, &["in".to_owned(), "out".to_owned()][..])
    );
    let predictions = model.predict_table(&test).unwrap();
    let errors = (0..1000).map(|row| {
        let cells = ["a", "b", "noise"].map(|name| test.get(name, row).unwrap());
        let mut alone = [0.0; 2];
        let mut in_table = [0.0; 2];
        model.probabilities_into(&cells, &mut alone).unwrap();
        predictions.probabilities_into(row, &mut in_table).unwrap();
        assert_eq!(model.predict(&cells).unwrap(), predictions.value(row).unwrap());
        at_most("batch against row", (alone[0] - in_table[0]).abs(), 1e-5);
        assert!((alone[0] + alone[1] - 1.0).abs() < 1e-12);
        alone[0] - chance_inside(number(cells[0]), number(cells[1]))
    });
    at_most("probability error", rms(errors), 0.08);
}

#[test]
fn many_classes_take_the_iterative_solver() {
    let grid = |rows: usize, seed| {
        let mut random = Random::new(seed);
        let [x, y] = [(); 2].map(|()| (0..rows).map(|_| random.uniform()).collect::<Vec<_>>());
        let cells: Vec<f64> =
            (0..rows).map(|i| (5.0 * x[i]).floor() + 5.0 * (4.0 * y[i]).floor()).collect();
        Table::new().with_numbers("x", x)?.with_numbers("y", y)?.with_numbers("cell", cells)
    };
    let model =
        Model::fit(&grid(2700, 0).unwrap(), "cell", &Fit::default().with_task(Task::Classify))
            .unwrap();
    assert_eq!(model.classes().len(), 20);
    assert!(model.score(&grid(1000, 1).unwrap()).unwrap() > 0.95);
}

/// The target is 2·rank of `skewed` + 1 for red + 1 where `holes` is missing.
fn messy(rows: usize, seed: u64) -> Table {
    let mut random = Random::new(seed);
    let ranks: Vec<f64> = (0..rows).map(|_| random.uniform()).collect();
    let colours: Vec<_> =
        (0..rows).map(|_| [Some("red"), Some("blue"), None][random.below(3)]).collect();
    let holes: Vec<f64> =
        (0..rows).map(|_| if random.below(3) == 0 { f64::NAN } else { random.uniform() }).collect();
    let target: Vec<f64> = (0..rows)
        .map(|i| {
            2.0 * ranks[i] + f64::from(colours[i] == Some("red")) + f64::from(holes[i].is_nan())
        })
        .collect();
    let ids: Vec<String> = (0..rows).map(|row| format!("{seed}-{row}")).collect();
    let outliers: Vec<f64> = (0..rows)
        .map(|row| [1e308, -1e308, f64::INFINITY].get(row).copied().unwrap_or(random.uniform()))
        .collect();
    let build = || {
        let table = Table::new().with_numbers(
            "skewed",
            ranks.iter().map(|rank| (40.0 * rank).exp()).collect::<Vec<_>>(),
        )?;
        let table = table
            .with_labels("colour", colours)?
            .with_numbers("holes", holes)?
            .with_numbers("outliers", outliers)?;
        let table = table
            .with_numbers("constant", vec![7.0; rows])?
            .with_numbers("empty", vec![f64::NAN; rows])?;
        table
            .with_labels("id", ids.iter().map(|id| Some(id.as_str())))?
            .with_numbers("target", target)
    };
    build().unwrap()
}

#[test]
fn messy_columns_need_no_preparation() {
    let model = fit(&messy(500, 0), "target");
    assert!(model.score(&messy(500, 1)).unwrap() > 0.98);
    let mut row = [Value::Missing; 7];
    (row[0], row[1], row[2]) =
        (Value::Number(1e300), Value::Label("never seen"), Value::Number(-5.0));
    assert!((1.5..3.2).contains(&number(model.predict(&row).unwrap())));
    row[0] = Value::Label("text");
    fails_with(model.predict(&row), "column skewed holds numbers");
    fails_with(model.predict(&row[..3]), "expected 7 cells");
    fails_with(model.predict_table(&synthetic(5, 0, "y")), "no column skewed");
}

#[test]
fn degenerate_tables_fit_or_are_refused() {
    let table = |x: &[f64], y: &[f64]| {
        Table::new().with_numbers("x", x).unwrap().with_numbers("y", y).unwrap()
    };
    let predict = |table: Table| number(fit(&table, "y").predict(&[Value::Number(1.0)]).unwrap());
    assert!((predict(table(&[1.0; 3], &[1.0, 2.0, 6.0])) - 3.0).abs() < 1e-3);
    assert_eq!(predict(table(&[1.0, 2.0], &[1e300, 1e300])), 1e300);
    let refused = |table: Table, task| Model::fit(&table, "y", &Fit::default().with_task(task));
    fails_with(refused(table(&[1.0, 2.0], &[1.0, f64::NAN]), Task::Regress), "takes two rows");
    fails_with(refused(table(&[1.0, 2.0], &[1.0, f64::INFINITY]), Task::Regress), "infinite");
    fails_with(refused(table(&[1.0, 2.0], &[1.0, 1.0]), Task::Classify), "only one class");
    fails_with(refused(table(&grid(2000), &grid(2000)), Task::Classify), "too many classes");
}

#[test]
fn single_pass_shards_merge_to_exactly_one_pass() {
    for (target, least) in [("y", BEST_R2 - 0.03), ("class", 0.8)] {
        let start = Learner::fit(&synthetic(600, 0, target), target, &Fit::default()).unwrap();
        let shards = [1, 2, 3].map(|seed| synthetic(300 * seed, seed as u64, target));
        let mut one_pass = start.clone();
        shards.iter().for_each(|shard| one_pass.update(shard).unwrap());
        let mut merged = start.empty();
        for shard in shards.iter().rev() {
            let mut elsewhere = Learner::from_bytes(&start.empty().to_bytes()).unwrap();
            elsewhere.update(shard).unwrap();
            merged.merge(&elsewhere).unwrap();
        }
        merged.merge(&start).unwrap();
        assert_eq!((merged.count(), merged.to_bytes()), (2400, one_pass.to_bytes()));
        assert!(merged.to_model().unwrap().score(&synthetic(2000, 9, target)).unwrap() > least);
        let stranger = Learner::fit(&synthetic(50, 1, target), target, &Fit::default()).unwrap();
        fails_with(merged.merge(&stranger), "not started from the same sample");
    }
}

#[test]
fn bit_planes_approach_the_full_model() {
    let model = fit(&synthetic(700, 0, "y"), "y");
    let test = synthetic(1000, 1, "y");
    let loss = |planes| {
        model.score(&test).unwrap() - model.to_bipolar(planes).unwrap().score(&test).unwrap()
    };
    at_most("one plane", loss(1), 0.05);
    at_most("four planes", loss(4), 0.003);
    assert!(model.to_bipolar(1).unwrap().to_bytes().len() + 38_000 < model.to_bytes().len());
    fails_with(model.to_bipolar(0), "bit planes");
}

#[test]
fn fits_report_their_progress() {
    let (sender, receiver) = std::sync::mpsc::channel();
    let fit = Fit::default().with_progress(move |progress| sender.send(progress).unwrap());
    Model::fit(&synthetic(100, 0, "y"), "y", &fit).unwrap();
    let reports: Vec<_> = receiver.try_iter().collect();
    assert!(reports.len() > 5 && reports.last().is_some_and(|last| last.fraction == 1.0));
}

#[test]
fn batches_of_every_size_agree_with_single_rows() {
    let widened = |rows: usize, seed: u64, extra: usize| {
        let mut random = Random::new(seed + 10);
        let classes: Vec<f64> = (0..rows).map(|_| random.below(13) as f64).collect();
        let table = messy(rows, seed).with_numbers("class", classes).unwrap();
        (0..extra).fold(table, |table, index| {
            let cells: Vec<f64> = (0..rows).map(|_| random.below(9) as f64).collect();
            table.with_numbers(format!("x{index}"), cells).unwrap()
        })
    };
    for (extra, target, task) in
        [(0, "target", Task::Regress), (60, "target", Task::Regress), (60, "class", Task::Classify)]
    {
        let settings = Fit::default()
            .with_task(task)
            .with_options(holofn::Options::default().with_dim(11_000));
        let model = Model::fit(&widened(150, 0, extra), target, &settings).unwrap();
        for rows in [3, 45, 1100] {
            let table = widened(rows, 1, extra);
            let batch = model.predict_table(&table).unwrap();
            for row in 0..rows {
                let cells: Vec<Value> =
                    model.columns().map(|(name, _)| table.get(name, row).unwrap()).collect();
                let [mut alone, mut together] = [[0.0; 13]; 2];
                if task == Task::Classify {
                    model.probabilities_into(&cells, &mut alone).unwrap();
                    batch.probabilities_into(row, &mut together).unwrap();
                } else {
                    (alone[0], together[0]) =
                        (number(model.predict(&cells).unwrap()), number(batch.value(row).unwrap()));
                }
                at_most(
                    "difference",
                    largest(alone.iter().zip(together).map(|(a, b)| a - b)),
                    1e-5,
                );
            }
        }
    }
}
