//! Files as institutes and instruments publish them, and the advice that errors give.

use crate::common::*;

#[test]
fn a_value_that_marks_gaps_is_named_and_can_be_left_out() {
    let folder = Folder::with_cases();
    folder.run("transform sentinel.csv").says(["-99.99 in 3 row(s)", "--missing -99.99"]);
    let run = folder.run("transform sentinel.csv --missing -99.99 -o f.hfn");
    assert!(!run.err.contains("warning"), "{}", run.err);
    assert_near(&folder.run("eval f.hfn --at 2001.7").answers(), &[373.4], 0.05);

    for mark in ["-9999", "999.9", "-999.0"] {
        folder.write("marked.csv", folder.text("sentinel.csv").replace("-99.99", mark));
        for command in
            ["transform marked.csv", "density marked.csv --x ppm", "fit marked.csv --target t"]
        {
            folder.run(command).says(["far from all"]);
            let quiet = folder.run(&format!("{command} --missing {mark}"));
            assert!(!quiet.err.contains("far from all"), "{}", quiet.err);
        }
    }
    let among_others: String = (0..60).map(|i| format!("{i},{}\n", 969 + i)).collect();
    folder.write("real.csv", format!("t,hPa\n{among_others}"));
    assert!(!folder.run("transform real.csv").err.contains("--missing"));
}

#[test]
fn each_case_gives_the_numbers_in_its_cells() {
    let folder = Folder::with_cases();
    for (arguments, note, at, value) in [
        ("stars.csv", "1 cell(s) such as \"***\"", "2010", 0.6),
        ("units_row.csv --x time --y volts", "line 2 was skipped", "0.08", 1.0),
        ("three_headers.csv --x 1 --y Close", "lines 2 to 3 were skipped", "2024-01-10", 109.5),
        ("physio_clock.csv --x 1 --y 2 --length-scale 0.002", "seconds", "0.024", 1.0),
        ("percent.txt --x 2 --y 4", "rows: 60", "6", 0.1),
    ] {
        folder.run(&format!("transform {arguments} -o f.hfn")).says([note]);
        assert_near(&folder.run(&format!("eval f.hfn --at {at}")).answers(), &[value], 0.02);
    }
    folder.run("transform percent.txt --x 1 --y 3").says(["rows: 60", "2000..2004"]);
    folder.run("fit small.arff --target class -o model.hfn").says(["rows: 40"]);
    let predicted = folder.piped("predict model.hfn -", b"b,a\n1.5,1.5\n1.5,-1.5\n");
    assert_eq!(predicted.out, "prediction\nhigh\nlow\n");
    folder.run("density wb.csv --x 2021").says(["rows: 60", "lines 1 to 3 were skipped"]);
    folder.run("transform wb.csv --x 2020 --y 2022 -o f.hfn");
    assert_near(&folder.run("eval f.hfn --at 70").answers(), &[72.0], 0.01);
}

#[test]
fn labels_are_equal_across_normalization_and_not_across_case() {
    let folder = Folder::new();
    let rows = |labels: [&str; 4]| -> String {
        (0..40).map(|row| format!("{},{}\n", row % 2, labels[row % 4])).collect()
    };
    folder.write("t.csv", format!("x,y\n{}", rows(["caf\u{e9}", "tea", "cafe\u{301}", "tea"])));
    folder.run("fit t.csv --target y").says(["into 2 classes"]);
    folder.write("t.csv", format!("x,y\n{}", rows(["coffee", "tea", "Coffee", "tea"])));
    folder.run("fit t.csv --target y").says(["into 3 classes", "\"Coffee\"", "case"]);
}

#[test]
fn the_flag_that_an_error_names_settles_it() {
    let folder = Folder::new();
    let counting = |cells: fn(usize) -> String| -> String {
        (0..60).map(|row| format!("{row},{}\n", cells(row))).collect()
    };
    let one_word =
        counting(|row| if row == 9 { "none given".into() } else { (row % 3).to_string() });
    let infinite = counting(|row| if row == 9 { "inf".into() } else { row.to_string() });
    let banner = format!("gain,2\nrate,5\nchannels,1,2\nx,y\n{}", counting(|row| row.to_string()));
    for (text, command, flag, value) in [
        (format!("x,y\n{one_word}"), "transform", "--missing", "`none given`"),
        (format!("x,y\n{one_word}"), "fit --target x", "--categorical", "y"),
        (format!("x,y\n{one_word}"), "fit --target y", "--task", "classify"),
        (format!("x,y\n{infinite}"), "transform", "--missing", "inf"),
        ("x;y\n1;1,234\n2;2,234\n".into(), "transform", "--decimal", "comma"),
        ("x,y\n01/02/2024,1\n03/04/2024,2\n".into(), "transform", "--date-order", "dmy"),
        (
            "x,y\n21/02/74,1\n23/04/75,2\n".into(),
            "transform --date-order dmy",
            "--first-year",
            "1970",
        ),
        (banner, "transform", "--skip-rows", "3"),
    ] {
        folder.write("t.csv", &text);
        let first = folder.piped(&format!("{command} t.csv"), b"");
        assert!(first.err.contains(flag), "{command} {flag}: {}", first.err);
        folder.run(&format!("{command} t.csv {flag} {value}"));
    }
    // A function's values cannot be categories, so that is not advised.
    folder.write("t.csv", format!("x,y\n{one_word}"));
    assert!(!folder.piped("transform t.csv", b"").err.contains("--categorical"));
}

#[test]
fn timestamps_print_as_they_were_read() {
    let folder = Folder::new();
    for year in [1, 1850, 2024, 9998] {
        let stamp = |i: usize| {
            format!(
                "{year:04}-03-{:02}T{:02}:{:02}:{:02}",
                1 + i / 9,
                i % 24,
                i * 7 % 60,
                1 + i * 13 % 59
            )
        };
        let stamps: Vec<String> = (0..250).map(stamp).collect();
        folder.write("t.csv", format!("t,y\n{year:04}-03-01,0\n{year:04}-04-01,1\n"));
        folder.write("points.csv", format!("t\n{}\n", stamps.join("\n")));
        folder.run("transform t.csv -o f.hfn");
        let out = folder.run("eval f.hfn --input points.csv").out;
        let printed = out.lines().skip(1).map(|line| line.split([',', 'Z']).next().unwrap());
        assert_eq!(printed.collect::<Vec<_>>(), stamps);
    }
    folder.write("t.csv", "t,y\n2024-03-01T10:00,0\n2024-03-01T11:00,3600\n");
    folder.run("transform t.csv -o f.hfn");
    assert_near(&folder.run("eval f.hfn --at 2024-03-01T10:30.5").answers(), &[1830.0], 1.0);
}

#[test]
fn bytes_outside_the_charset_and_a_cut_archive_are_errors() {
    let folder = Folder::new();
    folder.write("t.csv", b"x,y,note\n0,1,a\n1,2,\xff\xfe\n");
    for charset in ["utf-8", "shift_jis"] {
        folder.refuses(&format!("transform t.csv --x x --y y --charset {charset}"), 1, "line 3");
    }
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut gzip, CO2.as_bytes()).unwrap();
    let bytes = gzip.finish().unwrap();
    assert_eq!(folder.piped("density - --x 2", &bytes).code, Some(0));
    folder.write("cut.csv.gz", &bytes[..bytes.len() - 9]);
    folder.refuses("transform cut.csv.gz", 1, "cut.csv.gz");
}
