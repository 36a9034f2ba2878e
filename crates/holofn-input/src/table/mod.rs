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
mod quick;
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
/// A batch ends at this many rows or bytes of numbers, and no more text is converted at once.
/// Fuzzing shrinks the batch and the preview, so that short inputs get past them.
const BATCH_ROWS: usize = if cfg!(fuzzing) { 4 } else { 1 << 16 };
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

impl Batch {
    /// Adds later rows, or says that memory has run out.
    pub fn append(&mut self, later: Self) -> Result<()> {
        let out_of_memory = |_| Error::Table("the table does not fit in memory".into());
        for (all, more) in self.columns.iter_mut().zip(&later.columns) {
            all.try_reserve(more.len()).map_err(out_of_memory)?;
            all.extend(more);
        }
        self.lines.try_reserve(later.lines.len()).map_err(out_of_memory)?;
        self.lines.extend(later.lines);
        Ok(())
    }
}

/// A table that is being read.
pub struct Reader<'a> {
    lines: Lines<'a>,
    splitter: Splitter,
    layout: Layout,
    format: Format,
    selected: Vec<(usize, Column)>,
    has_started: bool,
    /// The first line of separators alone, and whether data came after one.
    empty_row: Option<(u64, bool)>,
    /// The first line that starts like a comment but was read as data.
    hash_row: Option<u64>,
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
            has_started: false,
            empty_row: None,
            hash_row: None,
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
        let empty = self.empty_row.filter(|row| row.1).map(|(line, _)| {
            format!("line {line} has only empty cells, so it and any like it were skipped")
        });
        let hash = self.hash_row.map(|line| {
            format!("line {line} was read as data; a comment starts with # and a space")
        });
        let of_columns = self.selected.iter().filter_map(|(_, column)| column.warning.clone());
        [encoding, empty, hash].into_iter().flatten().chain(of_columns).collect()
    }

    /// The next rows, or `None` at the end.
    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        let most = BATCH_ROWS.min(BATCH_BYTES / size_of::<f64>() / self.selected.len().max(1));
        let mut batch = Batch { lines: Vec::new(), columns: vec![Vec::new(); self.selected.len()] };
        // After a row that is not plain, the general path takes a few, and more each time that
        // the fast one gets nowhere.
        let mut stretch = 1;
        while batch.lines.len() < most {
            let before = batch.lines.len();
            let is_settled = self.read_plain(most, &mut batch)?;
            stretch = if batch.lines.len() > before { 1 } else { most.min(2 * stretch) };
            let left = most - batch.lines.len();
            if left > 0
                && !self
                    .read_general(if is_settled { stretch.min(left) } else { left }, &mut batch)?
            {
                break;
            }
        }
        Ok(Some(batch).filter(|batch| !batch.lines.is_empty()))
    }

    /// Returns whether the first batch has settled enough for the fast path to be tried.
    fn read_plain(&mut self, most: usize, batch: &mut Batch) -> Result<bool> {
        let (Delimiter::Character(delimiter @ (b',' | b';' | b'\t' | b'|')), true) =
            (self.layout.delimiter, self.has_started)
        else {
            return Ok(false);
        };
        let Some(steps) = quick::plan(self.layout.names.len(), &self.selected) else {
            return Ok(false);
        };
        let (before, first_line) = (batch.lines.len(), self.lines.number() + 1);
        let used =
            quick::read_rows(self.lines.buffered()?, delimiter, &steps, first_line, most, batch);
        self.lines.skip(used, batch.lines.len() - before);
        self.empty_row.iter_mut().for_each(|row| row.1 |= used > 0);
        Ok(true)
    }

    /// Appends up to `most` rows. Returns `false` at the end of the table.
    fn read_general(&mut self, most: usize, batch: &mut Batch) -> Result<bool> {
        let (first, mut record, mut bytes, mut has_more) =
            (batch.lines.len(), Record::default(), 0, true);
        while batch.lines.len() - first < most && bytes < BATCH_BYTES {
            has_more = self.splitter.read(&mut self.lines, &mut record)?;
            if !has_more {
                break;
            }
            if !self.layout.fit(&mut record)? {
                if record.fields.len() > 1 && record.used() == 0 {
                    self.empty_row.get_or_insert((record.line, false));
                }
                continue;
            }
            self.empty_row.iter_mut().for_each(|row| row.1 = true);
            if record.starts_with_hash && !column::is_missing(record.field(0)) {
                self.hash_row.get_or_insert(record.line);
            }
            batch.lines.push(record.line);
            for (field, column) in &mut self.selected {
                bytes += column.push(record.field(*field));
            }
        }
        for ((_, column), values) in self.selected.iter_mut().zip(&mut batch.columns) {
            values.extend(column.convert(&batch.lines[first..], &self.layout)?);
        }
        self.has_started = true;
        Ok(has_more)
    }

    /// All the remaining rows.
    pub fn read_to_end(&mut self) -> Result<Batch> {
        let mut all = Batch { lines: Vec::new(), columns: vec![Vec::new(); self.selected.len()] };
        while let Some(batch) = self.next_batch()? {
            all.append(batch)?;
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
