//! Each way of saving a table gives the result of the clean file, in every command that reads one.

use crate::common::*;

type Rows = Vec<Vec<String>>;
const NUMBERS: [usize; 2] = [2, 3];

/// date, site, depth, total: dates, labels beyond ASCII, fractions with gaps, and thousands.
fn clean() -> Rows {
    let row = |i: usize| {
        let depth =
            if i % 7 == 3 { String::new() } else { format!("{:.2}", (i as f64).sin() * 9.0) };
        let date = format!("2023-{:02}-{:02}", 1 + i / 3, 5 + 9 * (i % 3));
        vec![date, ["Zürich", "Köln Süd"][i % 2].into(), depth, format!("{}.5", 1000 + i * i * 37)]
    };
    [["date", "site", "depth", "total"].map(String::from).to_vec()]
        .into_iter()
        .chain((0..30).map(row))
        .collect()
}

fn joined(rows: &Rows, delimiter: &str) -> String {
    rows.iter().map(|row| row.join(delimiter) + "\n").collect()
}

fn edited(columns: &[usize], edit: impl Fn(&str) -> String) -> Rows {
    let mut rows = clean();
    for row in &mut rows[1..] {
        columns.iter().for_each(|&column| row[column] = edit(&row[column]));
    }
    rows
}

fn dated(write: impl Fn(&str, &str, &str) -> String) -> String {
    joined(&edited(&[0], |date| write(&date[..4], &date[5..7], &date[8..])), ",")
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn forms() -> Vec<(String, Vec<u8>)> {
    let text = joined(&clean(), ",");
    let grouped = |total: &str, mark: &str| {
        format!("{}{mark}{}", &total[..total.len() - 5], &total[total.len() - 5..])
    };
    let commas = edited(&NUMBERS, |number| number.replace('.', ","));
    let aligned = clean()
        .iter()
        .map(|row| format!("{:<12}{:<10}{:>7}{:>10}\n", row[0], row[1], row[2], row[3]))
        .collect();
    let arff = format!(
        "@relation r\n@attribute date date\n@attribute site string\n@attribute 'depth' real\n\
         @attribute total numeric\n@data\n{}",
        joined(
            &edited(&[2], |depth| if depth.is_empty() { "?" } else { depth }.into())[1..].to_vec(),
            ","
        )
    );
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut gzip, text.as_bytes()).unwrap();
    let month = |month: &str| {
        &"JanFebMarAprMayJunJulAugSepOct"[3 * month.parse::<usize>().unwrap() - 3..][..3]
    };
    let texts = [
        ("BOM", format!("\u{feff}{text}")),
        ("CRLF", text.replace('\n', "\r\n")),
        ("CR", text.replace('\n', "\r")),
        ("no last newline", text.trim_end().into()),
        ("semicolons", joined(&clean(), ";")),
        ("tabs", joined(&clean(), "\t")),
        ("aligned spaces", aligned),
        ("decimal commas", joined(&commas, ";")),
        (
            "quoted decimal commas",
            joined(
                &commas
                    .iter()
                    .map(|row| row.iter().map(|cell| format!("\"{cell}\"")).collect())
                    .collect(),
                ",",
            ),
        ),
        ("thousands", joined(&edited(&[3], |total| format!("\"{}\"", grouped(total, ","))), ",")),
        (
            "thousands by points",
            joined(&edited(&[3], |total| grouped(&total.replace('.', ","), ".")), ";"),
        ),
        ("thousands by spaces", joined(&edited(&[3], |total| grouped(total, "\u{a0}")), ",")),
        ("sep=", format!("sep=|\n{}", joined(&clean(), "|"))),
        ("title", format!("Totals by site, 2023\n\n{text}")),
        ("padded title", format!("Totals,,,\n,,,\n{text}")),
        ("comments", format!("# made, by \"hand\n#second\n{text}# the end\n")),
        ("percent comments", format!("% made, by hand\n%\n{text}% the end\n")),
        ("units", text.replacen('\n', "\nUTC,,m,kg\n", 1)),
        ("three header rows", text.replacen('\n', "\nsensor,A,A,B\n(day),(name),(m),(kg)\n", 1)),
        ("single quotes", joined(&edited(&[0, 1, 2, 3], |cell| format!("'{cell}'")), ",")),
        ("a closing total", format!("{text}Total,,12.5,346000\n")),
        ("a Markdown fence", format!("```csv\n{text}```\n")),
        ("decomposed letters", text.replacen('ü', "u\u{308}", 7)),
        ("ARFF", arff),
        ("blank rows", text.replace(".5\n", ".5\n\n,,,\n")),
        ("trailing separators", text.replace('\n', ",\n")),
        ("stray spaces", text.replace(',', " , ").replace('\n', " \n ")),
        ("letter case", text.replacen("date,site,depth,total", "DATE,Site,Depth,TOTAL", 1)),
        ("slashed dates", dated(|y, m, d| format!("{y}/{m}/{d}"))),
        ("day first", dated(|y, m, d| format!("{d}/{m}/{y}"))),
        ("month first", dated(|y, m, d| format!("{m}/{d}/{y}"))),
        ("dotted dates", dated(|y, m, d| format!("{d}.{m}.{y}"))),
        ("named months", dated(|y, m, d| format!("\"{} {d}, {y}\"", month(m)))),
        ("timestamps", dated(|y, m, d| format!("{y}-{m}-{d} 00:00:00"))),
        ("offsets", dated(|y, m, d| format!("{y}-{m}-{d}T05:30:00+05:30"))),
    ];
    let missing =
        ["NA", "n/a", "NaN", "NULL", "None", "#N/A", "-", "?", "****", "#DIV/0!", "#REF!"].map(
            |word| {
                (
                    word,
                    joined(
                        &edited(&[2], |depth| if depth.is_empty() { word } else { depth }.into()),
                        ",",
                    ),
                )
            },
        );
    let encoded = [
        ("UTF-16 LE", utf16(&format!("\u{feff}{text}"), u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&format!("\u{feff}{text}"), u16::to_be_bytes)),
        ("UTF-16 without a BOM", utf16(&text, u16::to_le_bytes)),
        ("gzip", gzip.finish().unwrap()),
        ("Windows-1252", text.chars().map(|c| c as u8).collect()),
    ];
    let texts = texts.into_iter().chain(missing).map(|(name, text)| (name, text.into_bytes()));
    texts.chain(encoded).map(|(name, bytes)| (name.to_owned(), bytes)).collect()
}

/// What `transform` and `fit` make of a file, and what `predict` answers for it.
fn results(
    folder: &Folder,
    file: &str,
    [date, depth, total]: [&str; 3],
    model: &str,
) -> [Vec<f64>; 4] {
    let transformed = |y: &str| {
        folder.run(&format!("transform {file} --x {date} --y {y} -o f.hfn"));
        folder.run("eval f.hfn --grid 9").answers()
    };
    folder.run(&format!("fit {file} --target {total} --dim 1024 -o own.hfn"));
    let predicted = |model: &str| folder.run(&format!("predict {model} {file}")).answers();
    [transformed(depth), transformed(total), predicted("own.hfn"), predicted(model)]
}

#[test]
fn every_form_gives_the_result_of_the_clean_file() {
    let folder = Folder::new();
    let names = ["date", "depth", "total"];
    folder.write("clean.csv", joined(&clean(), ","));
    folder.run("fit clean.csv --target total --dim 1024 -o clean.hfn");
    let expected = results(&folder, "clean.csv", names, "clean.hfn");
    assert_near(&expected[1][..1], &[1000.5], 10.0);
    for (name, bytes) in forms() {
        println!("{name}");
        folder.write("form.csv", bytes);
        assert_eq!(results(&folder, "form.csv", names, "clean.hfn"), expected, "{name}");
    }
    folder.write("bare.csv", joined(&clean()[1..].to_vec(), ","));
    assert_eq!(results(&folder, "bare.csv", ["1", "3", "4"], "own.hfn"), expected);
}

#[test]
fn flags_settle_what_is_ambiguous() {
    let folder = Folder::new();
    folder.write("t.csv", "day;count\n01/02/2024;1,234\n03/04/2024;1,234\n");
    folder.refuses("transform t.csv", 1, "--date-order");
    folder.refuses("transform t.csv --date-order mdy", 1, "--decimal");
    folder.run("transform t.csv --date-order mdy --decimal point -o f.hfn");
    assert_eq!(
        folder.run("eval f.hfn --grid 2").out,
        "day,value\n2024-01-02,1234.0\n2024-03-04,1234.0\n"
    );
}

#[test]
fn narrow_domains_far_from_zero_are_right() {
    let folder = Folder::new();
    folder.write("ms.csv", "ms,y\n1700000000000,0\n1700000001000,1e300\n");
    folder.run("transform ms.csv -o f.hfn --plot f.svg");
    assert_near(&folder.run("eval f.hfn --at 1700000000250").answers(), &[0.25e300], 1e296);
    folder.write("times.csv", "t,y\n2024-03-01T10:00:00Z,0\n2024-03-01T11:01:00+01:00,60\n");
    folder.run("transform times.csv -o f.hfn --plot f.svg");
    assert_near(&folder.run("eval f.hfn --at t=2024-03-01T10:00:15").answers(), &[15.0], 1e-2);
}

#[test]
fn doubtful_readings_get_a_warning() {
    let folder = Folder::new();
    folder.write(
        "units.csv",
        PENGUINS.replace(".0,male", " g,male").replace(".0,female", " g,female") + "Total,,,,,,,\n",
    );
    let warnings = folder.run("fit units.csv --target species --dim 512 -o model.hfn").err;
    assert!(warnings.contains("\"3750 g\"") && warnings.contains("row of totals"), "{warnings}");
    folder.write("capitals.csv", PENGUINS.replace(",male", ",Male"));
    assert!(folder.run("predict model.hfn capitals.csv").err.contains("such as \"Male\""));

    folder.write("legacy.csv", b"\xe4\xe0,y\n0,1\n1,2\n");
    assert!(folder.run("transform legacy.csv").err.contains("--charset"));
    folder.run("transform legacy.csv --x да --y y --charset windows-1251");
}
