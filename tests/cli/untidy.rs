//! Densities and models of skewed columns, outliers and wrong labels.

use crate::common::*;

fn columns(folder: &Folder, name: &str) -> Vec<Vec<f64>> {
    let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    folder.text(name).lines().skip(1).map(row).collect()
}

#[test]
fn densities_have_the_probabilities_of_their_samples() {
    let folder = Folder::with_cases();
    for (file, ranges, tolerance) in [
        ("outlier.csv", &[(70.0, 130.0)][..], 0.05),
        ("outlier.csv", &[(-1e9, 100.1)], 0.03),
        ("lognormal.csv", &[(0.0, 1.0)], 0.03),
        ("expo.csv", &[(0.0, 1.0)], 0.04),
        ("normal2.csv", &[(2.0, 3.0); 2], 0.001),
        // A Gaussian kernel of the usual width is 0.034 off.
        ("normal3.csv", &[(-1.0, 1.0); 3], 0.045),
    ] {
        let text = folder.text(file);
        let names: Vec<&str> = text.lines().next().unwrap().split(',').collect();
        let run = folder.run(&format!("density {file} --x {} -o d.hfn", names.join(",")));
        assert!(!run.err.contains("disagrees"), "{}", run.err);
        let over =
            names.iter().zip(ranges).map(|(name, (a, b))| format!(" --over {name}={a}..{b}"));
        let found = folder.run(&format!("integrate d.hfn {}", over.collect::<String>())).answers();
        let rows = columns(&folder, file);
        let is_inside =
            |row: &&Vec<f64>| row.iter().zip(ranges).all(|(x, (a, b))| a <= x && x <= b);
        assert_near(
            &found,
            &[rows.iter().filter(is_inside).count() as f64 / rows.len() as f64],
            tolerance,
        );
        assert!(found[0] >= 0.0);
    }
}

#[test]
fn a_chosen_scale_is_named_and_can_be_given() {
    let folder = Folder::new();
    let rows: String =
        (1..=500).map(|rank| format!("{}\n", 1e9 / f64::from(rank).powi(3))).collect();
    folder.write("sizes.csv", format!("size\n{rows}"));
    folder.run("density sizes.csv --x size -o d.hfn --plot d.svg").says(["log"]);
    assert!(svg_text(&folder.text("d.svg")).iter().any(|text| text.contains("size")));
    assert_eq!(folder.run("eval d.hfn --at size=-1").answers(), [0.0]);
    folder.run("density sizes.csv --x size --scale linear").says(["disagrees with the sample"]);

    folder.run("transform --expr log(x)^2 --domain x=1e-3..1e3 --scale x=log -o f.hfn");
    assert_near(
        &folder.run("eval f.hfn --at x=0.01 --derivative x").answers(),
        &[200.0 * 0.01f64.ln()],
        2.0,
    );
    folder.refuses("transform --expr x --domain x=0..1 --scale log", 2, "positive");
}

#[test]
fn a_spike_is_warned_of() {
    let folder = Folder::new();
    let rows: String =
        (0..1000).map(|row| format!("{}\n", f64::from((row - 400).max(0)) / 7.0)).collect();
    folder.write("rain.csv", format!("rain\n{rows}"));
    folder.run("density rain.csv --x rain").says(["40% of it has exactly rain = 0"]);
}

#[test]
fn weights_count_as_repeated_rows_and_outsiders_can_be_dropped() {
    let folder = Folder::new();
    folder.write("weighted.csv", "x,w\n0.2,1\n0.5,3\n7,1\n0.9,0\n");
    folder.write("repeated.csv", "x\n0.2\n0.5\n0.5\n0.5\n");
    let line = "density weighted.csv --x x --weights w --domain x=0..1 -o w.hfn";
    folder.refuses(line, 1, "line 4: x = 7 is outside");
    folder.run(&format!("{line} --drop-outside")).says(["1 row(s) dropped"]);
    folder.run("density repeated.csv --x x --domain x=0..1 -o r.hfn");
    let [weighted, repeated] =
        ["w", "r"].map(|name| folder.run(&format!("eval {name}.hfn --grid 41")).answers());
    assert_near(&weighted, &repeated, 1e-12);
    folder.write("negative.csv", "x,w\n0.2,1\n0.5,-3\n");
    folder.refuses("density negative.csv --x x --weights w", 1, "line 3");
}

#[test]
fn unknown_classes_and_far_rows_are_warned_of() {
    let folder = Folder::with_cases();
    folder.run("fit labels_train.csv --target y -o m.hfn");
    folder.run("score m.hfn labels_test.csv").says(["\"high.\"", "\"high\""]);
    folder.run("fit trend.csv --target y -o m.hfn");
    folder.run("predict m.hfn trend_future.csv").says(["1 row(s) lie beyond the training range"]);
    assert!(!folder.run("predict m.hfn trend.csv").err.contains("beyond"));
}

#[test]
fn skewed_and_wild_targets_do_not_spoil_a_fit() {
    let folder = Folder::with_cases();
    folder.run("fit skew.csv --target y -o m.hfn");
    assert!(folder.run("predict m.hfn skew_test.csv").answers().iter().all(|&y| y > 0.0));

    let target = |row: &Vec<f64>| row[row.len() - 1];
    let rows = columns(&folder, "target_outlier.csv");
    let wild =
        (0..rows.len()).max_by(|&a, &b| target(&rows[a]).total_cmp(&target(&rows[b]))).unwrap();
    folder
        .run("fit target_outlier.csv --target y -o m.hfn")
        .says(["1 row(s) were left out", &format!("line {} ", wild + 2)]);
    let guesses = folder.run("predict m.hfn target_outlier_test.csv").answers();
    let truth = columns(&folder, "target_outlier_test.csv");
    let near = truth.iter().zip(guesses).filter(|(row, guess)| (target(row) - guess).abs() < 0.5);
    assert!(2 * near.count() > truth.len());
}

#[test]
fn a_fit_reports_on_unseen_rows() {
    let run = Folder::new()
        .run("fit penguins.csv --target species")
        .says(["held-out rows", "commonest class: 0."]);
    let matter = run.err.lines().find(|line| line.starts_with("columns that matter")).unwrap();
    assert!(matter.contains("matter: bill_length_mm"), "{matter}");
}

#[test]
fn the_metrics_of_a_classifier_follow_from_its_probabilities() {
    let folder = Folder::new();
    let rows: Vec<&str> = PENGUINS.lines().filter(|line| line.contains("male")).collect();
    let header = PENGUINS.lines().next().unwrap();
    folder.write("a.csv", [&[header], &rows[..60]].concat().join("\n"));
    folder.write("b.csv", [&[header], &rows[60..]].concat().join("\n"));
    folder.run("fit a.csv --target sex -o m.hfn");
    let out = folder.run("predict m.hfn b.csv --probabilities").out;
    let male: Vec<f64> =
        out.lines().skip(1).map(|line| line.split(',').nth(1).unwrap().parse().unwrap()).collect();
    let of = |is_female: bool| -> Vec<f64> {
        let matching =
            male.iter().zip(&rows[60..]).filter(|(_, row)| row.contains("female") == is_female);
        matching.map(|(&p, _)| p).collect()
    };
    let females = of(true);
    let males = of(false);
    let wins: f64 = males
        .iter()
        .flat_map(|a| females.iter().map(move |b| (f64::from(a > b) + f64::from(a >= b)) / 2.0))
        .sum();
    let scored = folder.run("score m.hfn b.csv --metrics --plot s.svg");
    assert!(scored.out.starts_with("balanced_accuracy,auc,accuracy\n"));
    let auc: f64 = scored.out.lines().nth(1).unwrap().split(',').nth(1).unwrap().parse().unwrap();
    assert_near(&[auc], &[wins / (males.len() * females.len()) as f64], 1e-9);
    assert_eq!(scored.answers(), folder.run("score m.hfn b.csv").answers());
    assert!(svg_text(&folder.text("s.svg")).contains(&format!("male, AUC {auc:.3}")));

    let guesses = out.lines().skip(1).zip(&rows[60..]);
    let mistaken =
        guesses.filter(|(guess, row)| guess.ends_with(",male") && row.contains("female")).count();
    let counts = folder.run("score m.hfn b.csv --confusion").answers();
    assert_eq!(counts[..2], [(females.len() - mistaken) as f64, mistaken as f64]);
}

#[test]
fn the_metrics_of_a_regressor_follow_from_its_intervals() {
    let folder = Folder::with_cases();
    folder.run("fit skew.csv --target y -o m.hfn");
    folder.write("p.csv", folder.run("predict m.hfn skew_test.csv --interval 0.9").out);
    folder.write("s.csv", folder.run("score m.hfn skew_test.csv --metrics --plot s.svg").out);
    let truth: Vec<f64> =
        columns(&folder, "skew_test.csv").iter().map(|row| row[row.len() - 1]).collect();
    let guesses = columns(&folder, "p.csv");
    let mean = |of: fn(f64, &[f64]) -> f64| {
        truth.iter().zip(&guesses).map(|(&y, guess)| of(y, guess)).sum::<f64>() / truth.len() as f64
    };
    let [rmse, mae, _, covered, ..] = columns(&folder, "s.csv")[0][..] else { panic!() };
    let expected = [
        mean(|y, guess| (y - guess[2]).powi(2)).sqrt(),
        mean(|y, guess| (y - guess[2]).abs()),
        mean(|y, guess| f64::from(guess[0] <= y && y <= guess[1])),
    ];
    assert_near(&[rmse, mae, covered], &expected, 1e-6 * rmse);
    assert!(svg_text(&folder.text("s.svg")).iter().any(|text| text.contains("Coverage")));
    folder.refuses("score m.hfn skew_test.csv --confusion", 2, "--metrics");
}
