//! The table reader. The first byte chooses what is asked of the columns.
#![no_main]

use holofn_input::table::{Format, Kind, Reader, Want, dates};
use libfuzzer_sys::fuzz_target;

const WANTS: [Want; 6] = [
    Want::Any,
    Want::Target,
    Want::Classes,
    Want::Only(Kind::Numbers),
    Want::Only(Kind::Dates),
    Want::Only(Kind::Labels),
];

fuzz_target!(|bytes: &[u8]| {
    let [choice, text @ ..] = bytes else { return };
    let header = [None, None, Some(true), Some(false)][usize::from(choice >> 6)];
    let format =
        Format { header, first_year: (choice & 32 == 0).then_some(1950), ..Format::default() };
    let expected = &["x", "y"][..usize::from(choice >> 3 & 3).min(2)];
    let Ok(mut reader) = Reader::open(text, format, expected) else { return };
    let width = reader.names().len();
    assert!(reader.find("x").is_err() || reader.find("x").is_ok_and(|column| column < width));
    (0..width)
        .for_each(|column| reader.select(column, WANTS[usize::from(choice & 7) % WANTS.len()]));
    reader.select_row_weights();
    let Ok(rows) = reader.read_to_end() else { return };
    assert!(rows.lines.is_sorted_by(|a, b| a < b));
    for (index, column) in rows.columns.iter().enumerate() {
        assert_eq!(column.len(), rows.lines.len());
        for &cell in column.iter().filter(|cell| !cell.is_nan()) {
            match reader.kind(index).unwrap() {
                Kind::Labels => assert!((cell as usize) < reader.labels(index).len()),
                Kind::Numbers => assert!(cell.is_finite()),
                Kind::Dates => {
                    let again = dates::parse(&dates::format(cell));
                    // An offset can push a date past the years that have four digits.
                    assert!(again.map_or(cell.abs() > 7e5, |again| (again - cell).abs() < 1e-9));
                }
            }
        }
    }
});
