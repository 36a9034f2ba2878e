//! Single cells and odd layouts. Whole files go through the command line's tests.

use holofn_input::table::{DateOrder, Decimal, Format, Kind, MAX_LINE_BYTES, Reader, Want, dates};

fn read_with(text: &str, format: Format, names: &[&str]) -> Result<Vec<Vec<f64>>, String> {
    let read = || {
        let mut reader = Reader::open(text.as_bytes(), format, names)?;
        for name in names {
            reader.select(reader.find(name)?, Want::Any);
        }
        reader.read_to_end()
    };
    read().map(|batch| batch.columns).map_err(|error| error.to_string())
}

fn column(cells: &[&str]) -> Result<Vec<f64>, String> {
    let rows: String = cells.iter().map(|cell| format!("1\t{cell}\n")).collect();
    read_with(&format!("n\tx\n{rows}"), Format::default(), &["x"])
        .map(|mut columns| columns.remove(0))
}

#[test]
fn numbers_in_their_usual_dress() {
    assert_eq!(
        column(&["1,234.5", "1,234", "12,34,567", "-$5", "(2.5)", "12.5%", "−1e3", "+.5"]).unwrap(),
        [1234.5, 1234.0, 1234567.0, -5.0, -2.5, 0.125, -1000.0, 0.5]
    );
    assert_eq!(
        column(&["1.234,5", "1.234", "1 234,5", "1\u{202f}000", "1'000", "2,5 €", "1,5E-2"])
            .unwrap(),
        [1234.5, 1234.0, 1234.5, 1000.0, 1000.0, 2.5, 0.015]
    );
    assert_eq!(column(&["0,123", "1,234"]).unwrap(), [0.123, 1.234]);
    assert_eq!(column(&["1.234", "2.345"]).unwrap(), [1.234, 2.345]);
}

#[test]
fn dates_in_their_usual_dress() {
    let day = 19_783.0;
    for text in [
        "2024-03-01",
        "2024/3/1",
        "2024-03",
        "20240301",
        "1.3.2024",
        "1 Mar 2024",
        "01-MAR-2024",
        "March 1st, 2024",
        "Fri, 01 Mar 2024 00:00:00 GMT",
    ] {
        assert_eq!(dates::parse(text), Some(day), "{text}");
    }
    for text in [
        "2024-03-01T18:00",
        "2024-03-01 18:00:00.000Z",
        "2024-03-01 6:00 PM",
        "2024-03-02T03:30:00+09:30",
        "2024-03-01 13:00:00 -0500",
        "20240301T180000Z",
    ] {
        assert_eq!(dates::parse(text), Some(day + 0.75), "{text}");
    }
    for text in [
        "2023-02-29",
        "2024-03-01 25:00",
        "1/2/2024",
        "3.14",
        "1.2.3",
        "2024-03-01 10:00 EST",
        "Mar",
    ] {
        assert_eq!(dates::parse(text), None, "{text}");
    }
    assert_eq!(
        [day, day + 0.75, -4296.0].map(dates::format),
        ["2024-03-01", "2024-03-01T18:00:00", "1958-03-29"]
    );
    assert_eq!(column(&["01/03/2024", "13/03/2024"]).unwrap(), [day, day + 12.0]);
    assert_eq!(column(&["03/01/2024", "03/13/2024"]).unwrap(), [day, day + 12.0]);
}

#[test]
fn ambiguity_names_the_flag_that_settles_it() {
    let settled = Format {
        decimal: Some(Decimal::Comma),
        date_order: Some(DateOrder::MonthFirst),
        first_year: Some(1950),
        ..Format::default()
    };
    for (cell, flag, value) in [
        ("1,234", "--decimal", 1.234),
        ("1.234", "--decimal", 1234.0),
        ("01/02/1970", "--date-order", 1.0),
        ("12/31/69", "--first-year", -1.0),
    ] {
        let text = format!("n;x\n1;{cell}\n");
        let message = read_with(&text, Format::default(), &["x"]).unwrap_err();
        assert!(
            message.starts_with("line 2:") && message.contains(cell) && message.contains(flag),
            "{message}"
        );
        assert_eq!(read_with(&text, settled, &["x"]).unwrap(), [[value]]);
    }
    // Another column can show the mark.
    assert_eq!(read_with("n;x\n0,5;1.234\n", Format::default(), &["x"]).unwrap(), [[1234.0]]);
}

#[test]
fn mistakes_are_reported_with_their_line() {
    for (text, words) in [
        ("x,y\r1,2\r\r3,4\roops,6\r7,8\r", "line 5: column x has \"oops\", which is not a number"),
        ("x,y\n\"a\nb\",2\n1,2,3\n", "line 4: expected 2 fields, but found 3"),
        ("x,y\n1,2\n3\n", "line 3: expected 2 fields, but found 1"),
        ("x,y\n1,2\n3,\"4\n5,6\n", "line 3: a quote opens here"),
        ("x;y\n1.5;2\n2,5;3\n3.5;4\n", "line 3: column x has \"2,5\", whose decimal mark differs"),
        ("x,y\n1,2\ninf,3\n", "line 3: column x has \"inf\", which is infinite"),
        ("x,y\n13/01/2024,1\n01/13/2024,2\n", "line 3"),
        ("xx,y\n1,2\n", "the nearest names are \"xx\""),
        ("x,x\n1,2\n", "both called"),
        ("", "empty"),
        ("PK\x03\x04", "spreadsheet"),
    ] {
        let message = read_with(text, Format::default(), &["x"]).unwrap_err();
        assert!(message.contains(words), "{text:?}: {message}");
    }
    assert!(
        read_with(&"x".repeat(MAX_LINE_BYTES + 1), Format::default(), &["x"])
            .unwrap_err()
            .contains("limit")
    );
    let late = format!("x\n{}oops\n", "1\n".repeat(100_000));
    assert!(read_with(&late, Format::default(), &["x"]).unwrap_err().starts_with("line 100002:"));
}

#[test]
fn odd_layouts() {
    for text in [
        "Readings, weekly\nx,y\n1,2\n3,4\n",
        "Readings of x\n\nx y\n1 2\n3 4\n",
        "# x y\n1 2\n3 4\n",
        ",x,y\n0,1,2\n1,3,4\n",
        "x, y, note\n1, 2, \"a, \"\"b\"\"\"\n# skipped, too\n3, 4, 5\" nail\n",
        "x  note       y\n1  two words  2\n3             4\n",
    ] {
        assert_eq!(
            read_with(text, Format::default(), &["x", "y"]),
            Ok(vec![vec![1.0, 3.0], vec![2.0, 4.0]]),
            "{text:?}"
        );
    }
    assert_eq!(read_with("x\n1,5\n2,5\n", Format::default(), &["x"]).unwrap(), [[1.5, 2.5]]);
    assert_eq!(read_with("Title\n1,2\n3,4\n", Format::default(), &["2"]).unwrap(), [[2.0, 4.0]]);
    assert_eq!(read_with("a,b\n1,2\n3,4\n", Format::default(), &["2"]).unwrap(), [[2.0, 4.0]]);
}

#[test]
fn common_words_among_codes_make_categories_with_a_warning() {
    let text = format!("doors\n{}", "2\n4\nmore\n".repeat(5));
    let mut reader = Reader::open(text.as_bytes(), Format::default(), &[]).unwrap();
    reader.select(0, Want::Any);
    reader.read_to_end().unwrap();
    assert_eq!(
        (reader.kind(0), reader.labels(0).join(" ")),
        (Some(Kind::Labels), "2 4 more".into())
    );
    assert!(reader.warnings()[0].contains("\"more\" on line 4"));
}

#[test]
fn flags_and_names_outrank_habits() {
    let with = |date_order| Format {
        date_order: Some(date_order),
        first_year: Some(1950),
        ..Format::default()
    };
    assert_eq!(read_with("x\n01.02.1970\n", with(DateOrder::MonthFirst), &["x"]).unwrap(), [[1.0]]);
    assert_eq!(read_with("x\n70-01-03\n", with(DateOrder::YearFirst), &["x"]).unwrap(), [[2.0]]);
    let unordered = Format { date_order: None, ..with(DateOrder::DayFirst) };
    assert!(read_with("x\n24-03-29\n", unordered, &["x"]).unwrap_err().contains("--date-order"));
    let commas = Format { decimal: Some(Decimal::Comma), ..Format::default() };
    assert_eq!(read_with("1,5\n2,7\n", commas, &["1"]).unwrap(), [[1.5, 2.7]]);
    assert_eq!(
        read_with("2019,2020\n5,6\n", Format::default(), &["2020", "2019"]).unwrap(),
        [[6.0], [5.0]]
    );
    assert_eq!(
        read_with("1,2\n5,6\n", Format::default(), &["1", "2"]).unwrap(),
        [[1.0, 5.0], [2.0, 6.0]]
    );
    assert_eq!(read_with(",0,1\n0,5,6\n", Format::default(), &["1"]).unwrap(), [[6.0]]);
    assert_eq!(read_with("x\n1\n\"\"\n3\n", Format::default(), &["x"]).unwrap()[0].len(), 3);
}

#[test]
fn rows_that_may_not_be_meant_get_a_warning() {
    let mut reader = Reader::open(&b"id,x\n1,2\n,\n#3,4\n"[..], Format::default(), &["x"]).unwrap();
    reader.read_to_end().unwrap();
    assert!(reader.warnings().iter().map(|warning| &warning[..6]).eq(["line 3", "line 4"]));
}

#[test]
fn plain_rows_past_the_first_batch_read_as_the_general_path_reads_them() {
    let numbers = [
        "-0",
        "12.5",
        "0.1234567",
        "",
        "NA",
        " 7 ",
        "1e-3",
        "0.30000000000000004",
        "\"1,234.5\"",
        "123456789012345678",
        "5.",
    ];
    let row = |i: usize| {
        let number = if i.is_multiple_of(5) {
            numbers[i / 5 % numbers.len()].into()
        } else {
            format!("{:.6}", (i as f64).sin())
        };
        format!(
            "{i},{number},2024-03-{:02},c{},skipped{}",
            1 + i % 28,
            i / 10_000,
            ["\n", "\r\n", "\n\n"][i % 7 % 3]
        )
    };
    let rows: String = (0..80_000).map(row).collect();
    // A space in front keeps every row off the fast path.
    let spaced: String = (0..80_000).map(|i| format!(" {}", row(i))).collect();
    let read = |rows: &str| {
        let text = format!("i,x,day,class,note\n{rows}");
        let mut reader = Reader::open(text.as_bytes(), Format::default(), &["x"]).unwrap();
        (0..4).for_each(|column| reader.select(column, Want::Any));
        let all = reader.read_to_end().unwrap();
        (all.lines, all.columns.concat().into_iter().map(f64::to_bits).collect::<Vec<_>>())
    };
    assert!(read(&rows) == read(&spaced));
}

#[test]
fn a_column_decides_between_a_clock_and_a_stopwatch() {
    let hour = 3600.0;
    for (cells, expected) in [
        (["0:30", "10:30", "24:00"], [0.5 * hour, 10.5 * hour, 24.0 * hour]),
        (["12:00 AM", "6:00 pm", "6:00:30 PM"], [0.0, 18.0 * hour, 18.0 * hour + 30.0]),
        (["10:30", "10:30:15", "09:00:00"], [10.5 * hour, 10.5 * hour + 15.0, 9.0 * hour]),
        (["10:30", "25:30", "3:05"], [630.0, 1530.0, 185.0]),
        (["10:30", "0:59.5", "1:00"], [630.0, 59.5, 60.0]),
        (["10:30", "1:00:02", "20:00"], [630.0, hour + 2.0, 1200.0]),
    ] {
        assert_eq!(column(&cells).unwrap(), expected);
    }
    assert_eq!(column(&["10:30-11:00", "11:00-11:30", "2:1"]).unwrap(), [0.0, 1.0, 2.0]);
}

#[test]
fn arff_dates_follow_their_pattern() {
    for (pattern, cell) in [
        ("", "2024-03-01T18:00:00"),
        ("\"MM/dd/yyyy HH:mm\"", "03/01/2024 18:00"),
        ("'dd.MM.yyyy hh a'", "01.03.2024 06 PM"),
        ("yyyyMMddHH % packed", "2024030118"),
        ("\"yyyy-dd-MM'T'HH:mmZ\"", "2024-01-03T19:00+0100"),
        ("\"EEE, d MMM yyyy HH:mm:ss z\"", "Fri, 1 Mar 2024 18:00:00 GMT"),
    ] {
        let text = format!("@relation r\n@attribute x date {pattern}\n@data\n'{cell}'\n");
        assert_eq!(
            read_with(&text, Format::default(), &["x"]).unwrap(),
            [[19_783.75]],
            "{pattern}"
        );
    }
}

#[test]
fn arff_cells_have_quotes_escapes_and_comments() {
    let text = r#"@relation r
        @attribute 'n\'th' integer [0, 9]
        @attribute x {'a,b', "c\"d", % the rest follows
            5%, '50 % off', None, '{2}'}
        @data
        20240301, 'a,b' % a comment, with a comma
        2,"c\"d",{0.5}
        3,5% {2}
        4,'50 % off' {4}
        5,None
        6,'{2}'
        ?,?"#;
    let mut reader = Reader::open(text.as_bytes(), Format::default(), &[]).unwrap();
    assert_eq!(reader.names(), ["n'th", "x"]);
    (0..2).for_each(|column| reader.select(column, Want::Any));
    assert!(reader.select_row_weights());
    let columns = reader.read_to_end().unwrap().columns;
    assert_eq!(reader.labels(1), ["a,b", "c\"d", "5%", "50 % off", "None", "{2}"]);
    assert!(columns[0][0] == 20_240_301.0 && columns[0][6].is_nan() && columns[1][6].is_nan());
    assert_eq!(columns[2], [1.0, 0.5, 2.0, 4.0, 1.0, 1.0, 1.0]);
    assert_eq!(reader.warnings(), [""; 0]);
}
