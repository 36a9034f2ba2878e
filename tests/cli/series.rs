//! Files of series.

use crate::common::*;

const HEADER: &str = "# Waves\n@problemName Waves\n@TimeStamps false\n@univariate true\n@classLabel true Fast slow\n@data\n";

/// The label and the samples of twenty waves.
fn waves(shift: usize) -> impl Iterator<Item = (&'static str, Vec<String>)> {
    (0..20).map(move |index| {
        let (label, period) = [("Fast", 1.5), ("slow", 4.0)][index % 2];
        let sample = |step: usize| format!("{:.3}", ((step + index + shift) as f64 / period).sin());
        (label, (0..40).map(sample).collect())
    })
}

fn ts(shift: usize) -> String {
    waves(shift).fold(HEADER.into(), |text, (label, samples)| {
        format!("{text}{}:{label}\n", samples.join(","))
    })
}

fn rows(separator: &str, padding: &str) -> String {
    waves(0)
        .map(|(label, samples)| format!("{label}{separator}{}{padding}\n", samples.join(separator)))
        .collect()
}

#[test]
fn a_classifier_of_series_is_fitted_scored_and_applied() {
    let folder = Folder::new();
    folder.write("train.ts", ts(0));
    folder.write("test.ts", ts(50));
    folder.run("fit --series train.ts -o m.hfn").says(["20 held-out rows: 1.000", "2 classes"]);
    assert_eq!(folder.run("score m.hfn test.ts").answers(), [1.0]);
    assert!(
        folder.run("score m.hfn test.ts --confusion --plot p.svg").out.contains("slow,slow,10")
    );
    assert!(folder.run("info m.hfn").out.contains("kind,series model"));
    folder.write(
        "new.ts",
        format!("@classLabel false\n@data\n{}\n", waves(9).nth(1).unwrap().1.join(",")),
    );
    let out = folder.run("predict m.hfn new.ts --probabilities").out;
    assert!(out.starts_with("p_Fast,p_slow,prediction\n0.0") && out.ends_with(",slow\n"), "{out}");
    folder.refuses("score m.hfn new.ts", 1, "no row has a value");
    folder.write("two.ts", "@data\n1,2:3,4\n");
    folder.refuses("predict m.hfn two.ts", 1, "2 channel(s), but the model takes 1");
    folder.refuses("predict m.hfn test.ts --interval 0.9", 2, "classifies");
    folder.refuses("fit --series train.ts --target x", 2, "cannot be used");
    folder.refuses("fit --series train.ts --skip-rows 1", 2, "only --charset");
}

#[test]
fn every_spelling_gives_the_same_model() {
    let folder = Folder::new();
    let stamped = |(label, samples): (&str, Vec<String>)| {
        let pairs: Vec<_> = samples
            .iter()
            .enumerate()
            .map(|(at, x)| format!("(2007-01-01 00:{at:02}:00,{x})"))
            .collect();
        format!("{}:{label}\n", pairs.join(","))
    };
    let spellings = [
        ts(0),
        format!("\u{feff}{}\r\n", ts(0).replace('\n', "\r\n").replace(":Fast", ", ?,NaN : fast")),
        HEADER.replace("false", "true") + &waves(0).map(stamped).collect::<String>(),
        rows("\t", ""),
        rows("\t", "\tNaN\t"),
        rows(",", ""),
        rows(";", "").replace('-', "−").replace("slow", "\"slow\""),
        rows("  ", " "),
    ];
    let models = spellings.map(|text| {
        folder.write("train", text);
        folder.run("fit --series train --dim 256 -o m.hfn");
        folder.read("m.hfn")
    });
    assert!(models.iter().all(|model| *model == models[0]));
}

#[test]
fn the_header_or_a_fraction_makes_a_regressor() {
    let folder = Folder::new();
    let line = |index: usize| {
        let samples: Vec<_> =
            (0..30).map(|step| (step * index % 31 + step * index).to_string()).collect();
        (index as f64 / 2.0, samples.join(","))
    };
    let lines = (1..40).map(line);
    folder.write("a.tsv", lines.clone().map(|(y, x)| format!("{y},{x}\n")).collect::<String>());
    folder.write(
        "a.ts",
        lines
            .fold("@targetlabel true\n@data\n".to_owned(), |all, (y, x)| format!("{all}{x}:{y}\n")),
    );
    folder.run("fit --series a.tsv -o a.hfn").says(["regress"]);
    folder.run("fit --series a.ts -o b.hfn");
    assert!(folder.read("a.hfn") == folder.read("b.hfn"));
    assert!(folder.run("score a.hfn a.ts --metrics").answers()[0] > 0.9);
    assert!(folder.run("predict a.hfn a.ts --interval 0.9").out.starts_with("lower,upper,"));
}

#[test]
fn what_cannot_be_read_names_its_line() {
    let folder = Folder::new();
    for (text, words) in [
        ("", "has no series"),
        ("a\t1\t2\nb\t1,5\t2\n", "line 2: the sample \"1,5\" is not a number"),
        ("a|1|2\n", "line 1: the series has no samples"),
        ("a\t1\tinf\n", "line 1: the sample \"inf\" is infinite"),
        ("@relation x\n", "line 1: this is ARFF"),
        ("@classLabel true a\n1,2:a\n", "line 2: the header has not ended"),
        (
            "@classLabel true a\n@data\n1,2:b\n",
            "line 3: the header does not declare the class \"b\"",
        ),
        (
            "@classLabel true a\n@data\n1,2:a\n1,2\n",
            "line 4: the target, after a colon, is missing",
        ),
        ("@dimensions 2\n@data\n1,2\n", "line 3: expected 2 channel(s), but found 1"),
        ("@equalLength true\n@data\n1,2\n1\n", "line 4: the header declares equal lengths"),
        ("@targetLabel true\n@data\n1,2:x\n", "line 3: the target \"x\" is not a finite number"),
    ] {
        folder.write("bad", text);
        folder.refuses("fit --series bad", 1, words);
    }
    folder.write("names.csv", format!("label,0,1,2\n{}", rows(",", "")));
    folder
        .run("fit --series names.csv --dim 64")
        .says(["\"label\" has only one series", "another number of fields"]);
}

#[test]
fn a_header_that_numbers_the_steps_is_no_series() {
    let folder = Folder::new();
    let rows = "0,0,1,0,1,0,1,0,1\n0,1,0,1,0,1,0,1,0\n1,0,0,0,0,1,1,1,1\n1,1,1,1,1,0,0,0,0\n";
    folder.write("plain.csv", rows);
    folder.run("fit --series plain.csv -o plain.hfn");
    for header in ["label,0,1,2,3,4,5,6,7", "0,1,2,3,4,5,6,7,8"] {
        folder.write("headed.csv", format!("{header}\n{rows}"));
        folder.run("fit --series headed.csv -o headed.hfn").says(["line 1 numbers the steps"]);
        assert!(folder.read("headed.hfn") == folder.read("plain.hfn"));
    }
    // A ramp of a class that has other series is data.
    folder.write("ramp.csv", format!("1,0,1,2,3,4,5,6,7\n{rows}"));
    assert_eq!(folder.run("predict plain.hfn ramp.csv").out.lines().count(), 6);
}
