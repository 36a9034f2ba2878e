//! One streaming reader for tables as people save them.
//!
//! Bytes become [`lines`], lines become [`records`] under the [`layout`] that their first few
//! show, and each wanted [`column`](mod@column) of cells becomes numbers. Whatever cannot be read
//! in exactly one way is an error that names the line and the flag that settles it.
#![allow(rustdoc::private_intra_doc_links)]

mod column;
pub mod dates;
mod layout;
mod lines;
mod numbers;
mod records;

use std::io::Read;

use column::Column;
pub use column::{Kind, Want};
pub use dates::DateOrder;
use layout::Layout;
pub use lines::{Charset, MAX_LINE_BYTES};
use lines::{Lines, Source};
pub use numbers::Decimal;
pub use records::Delimiter;
use records::{Record, Splitter};

/// Columns of one table.
pub const MAX_COLUMNS: usize = 1 << 16;
/// A batch ends at this many rows, or at this many bytes of wanted cells.
const BATCH_ROWS: usize = 1 << 16;
const BATCH_BYTES: usize = 1 << 25;

/// Why a table could not be read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The source failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// Something is wrong at one place.
    #[error("line {line}: {message}")]
    Line {
        /// Counted from 1.
        line: u64,
        /// The cause.
        message: String,
    },
    /// Something is wrong with the table as a whole.
    #[error("{0}")]
    Table(String),
}

type Result<T> = std::result::Result<T, Error>;

/// What the user said about a file. Everything else is inferred.
#[derive(Clone, Copy, Debug, Default)]
pub struct Format {
    /// The character set of a file without a byte-order mark.
    pub charset: Option<Charset>,
    /// What separates the fields.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// Whether the day or the month comes first.
    pub date_order: Option<DateOrder>,
    /// The earliest year that a two-digit year can mean.
    pub first_year: Option<i16>,
    /// Whether the first row holds names.
    pub header: Option<bool>,
}

/// Consecutive rows of the selected columns.
#[derive(Debug, Default, PartialEq)]
pub struct Batch {
    /// The line on which each row starts.
    pub lines: Vec<u64>,
    /// Numbers, days since 1970, or indices into [`Reader::labels`]. NaN is a missing value.
    pub columns: Vec<Vec<f64>>,
}

/// A table that is being read.
pub struct Reader<'a> {
    lines: Lines<'a>,
    splitter: Splitter,
    layout: Layout,
    format: Format,
    selected: Vec<(usize, Column)>,
}

impl<'a> Reader<'a> {
    /// Reads enough of `source` to know its layout. The `expected` names help to tell the header
    /// from a title.
    pub fn open(source: impl Read + 'a, format: Format, expected: &[&str]) -> Result<Self> {
        let mut lines = Lines::new(source, format.charset)?;
        let layout = Layout::detect(&lines.preview()?, format, expected)?;
        let mut text = String::new();
        while lines.number() + 1 < layout.first_data_line && lines.read(&mut text)? {}
        Ok(Self {
            lines,
            splitter: Splitter::new(layout.delimiter),
            layout,
            format,
            selected: Vec::new(),
        })
    }

    /// The names in the header. A column without one has an empty name.
    pub fn names(&self) -> &[String] {
        &self.layout.names
    }

    /// A column's name, or else its number from 1.
    pub fn name(&self, column: usize) -> String {
        let name = &self.layout.names[column];
        if name.is_empty() { (column + 1).to_string() } else { name.clone() }
    }

    /// The column called `name`, in any letter case if need be, or the one with that number.
    pub fn find(&self, name: &str) -> Result<usize> {
        let (names, lower) = (self.names(), name.trim().to_lowercase());
        let tests: [&dyn Fn(&String) -> bool; 2] =
            [&|own| own == name, &|own| own.to_lowercase() == lower];
        for test in tests {
            let mut matches =
                (0..names.len()).filter(|&column| !name.is_empty() && test(&names[column]));
            match (matches.next(), matches.next()) {
                (Some(column), None) => return Ok(column),
                (Some(a), Some(b)) => {
                    return Err(Error::Table(format!(
                        "columns {} and {} are both called {name:?}",
                        a + 1,
                        b + 1
                    )));
                }
                _ => {}
            }
        }
        if let Some(number) =
            lower.parse::<usize>().ok().filter(|number| (1..=names.len()).contains(number))
        {
            return Ok(number - 1);
        }
        let near =
            crate::nearest(name, names.iter().map(String::as_str).filter(|name| !name.is_empty()));
        Err(Error::Table(if near.is_empty() {
            format!(
                "no column is called {name:?}: there is no header, so use the numbers 1 to {}",
                names.len()
            )
        } else {
            let near: Vec<String> = near.into_iter().map(quote).collect();
            format!("no column is called {name:?}; the nearest names are {}", near.join(", "))
        }))
    }

    /// Adds a column to those that batches hold.
    pub fn select(&mut self, column: usize, want: Want) {
        self.selected.push((column, Column::new(self.name(column), want, self.format)));
    }

    /// What the `selected`-th selected column holds. It is unknown until a cell is not missing.
    pub fn kind(&self, selected: usize) -> Option<Kind> {
        self.selected[selected].1.kind
    }

    /// The labels that the `selected`-th selected column has shown so far.
    pub fn labels(&self, selected: usize) -> &[String] {
        &self.selected[selected].1.labels
    }

    /// Guesses that were made and that the user should know of.
    pub fn warnings(&self) -> Vec<String> {
        let encoding = self.lines.first_legacy_line().map(|line| {
            format!(
                "line {line} is not UTF-8, so it was read as Windows-1252; --charset names another"
            )
        });
        encoding
            .into_iter()
            .chain(self.selected.iter().filter_map(|(_, column)| column.warning.clone()))
            .collect()
    }

    /// The next rows, or `None` at the end.
    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        let (mut lines, mut record, mut bytes) = (Vec::new(), Record::default(), 0);
        while lines.len() < BATCH_ROWS && bytes < BATCH_BYTES {
            if !self.splitter.read(&mut self.lines, &mut record)? {
                break;
            }
            if self.layout.fit(&mut record)? {
                lines.push(record.line);
                for (field, column) in &mut self.selected {
                    bytes += column.push(record.field(*field));
                }
            }
        }
        if lines.is_empty() {
            return Ok(None);
        }
        let columns =
            self.selected.iter_mut().map(|(_, column)| column.convert(&lines, &self.layout));
        Ok(Some(Batch { columns: columns.collect::<Result<_>>()?, lines }))
    }

    /// All the remaining rows.
    pub fn read_to_end(&mut self) -> Result<Batch> {
        let mut all = Batch { lines: Vec::new(), columns: vec![Vec::new(); self.selected.len()] };
        while let Some(batch) = self.next_batch()? {
            let out_of_memory = |_| {
                Error::Table(format!(
                    "the table does not fit in memory past line {}",
                    batch.lines[0]
                ))
            };
            for (all, more) in all.columns.iter_mut().zip(&batch.columns) {
                all.try_reserve(more.len()).map_err(out_of_memory)?;
                all.extend(more);
            }
            all.lines.try_reserve(batch.lines.len()).map_err(out_of_memory)?;
            all.lines.extend(&batch.lines);
        }
        Ok(all)
    }
}

/// A cell for a message: escaped, and cut short if it is long.
fn quote(cell: &str) -> String {
    match cell.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &cell[..end]),
        None => format!("{cell:?}"),
    }
}
