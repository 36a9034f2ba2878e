//! Reads the rows of a table, a batch at a time.
//!
//! The general path splits records and infers what each column holds. Once that is known, plain
//! rows go through `fast_path`, and the reader falls back for each row that is not plain.

use std::collections::VecDeque;
use std::io::Read;

use super::batch::Batch;
use super::cells::{is_missing, is_total};
use super::column::Column;
use super::declared::Declared;
use super::dialect::comparable_name;
use super::error::{Error, Result, quote};
use super::format::Format;
use super::kind::{Kind, Want};
use super::layout::{Layout, lines_of};
use super::lines::{Lines, Source};
use super::records::{Delimiter, Record, Splitter};
use super::{arff, fast_path, footer};
use crate::spelling::nearest;

/// The most rows of a batch. A column's kind is inferred from one batch, so a larger one guesses
/// better but takes more memory. Fuzzing shrinks the batch and the preview, so that short inputs
/// get past them.
pub(super) const BATCH_ROWS: usize = if cfg!(fuzzing) { 4 } else { 1 << 16 };
/// The most bytes of numbers in a batch, and of text that is converted at once. It bounds the
/// memory that a wide table takes.
const BATCH_BYTES: usize = 1 << 25;
/// Once a table has this many notes, further lines of Markdown are skipped without one.
const MAX_NOTES: usize = 6;
/// The field index that selects an ARFF row's weight instead of one of its fields.
const ROW_WEIGHT: usize = usize::MAX;

/// A table that is being read.
pub struct Reader<'a> {
    lines: Lines<'a>,
    splitter: Splitter,
    layout: Layout,
    format: Format<'static>,
    missing: Vec<String>,
    selected: Vec<(usize, Column)>,
    has_started: bool,
    /// The first line of separators alone, and whether data came after one.
    empty_row: Option<(u64, bool)>,
    /// The first line that starts like a comment but was read as data.
    hash_row: Option<u64>,
    /// Whether a row called Total came before others, which makes it a label like any other.
    has_inner_total: bool,
    /// Rows that were read ahead, to know whether the table has ended.
    pending: VecDeque<Record>,
    /// The first line that gives its row a weight.
    weighted_row: Option<u64>,
    has_ended: bool,
}

impl<'a> Reader<'a> {
    /// Reads enough of `source` to know its layout. The `expected` names help to tell the header
    /// from a title.
    pub fn open(source: impl Read + 'a, format: Format, expected: &[&str]) -> Result<Self> {
        let mut lines = Lines::new(source, format.charset)?;
        lines.pass_over(format.skip_rows)?;
        let layout = Layout::detect(&lines.preview()?, format, expected)?;
        let mut text = String::new();
        while lines.number() + 1 < layout.first_data_line && lines.read(&mut text)? {}
        Ok(Self {
            lines,
            splitter: Splitter::new(layout.delimiter, !format.keeps_single_quotes),
            layout,
            format: Format { missing: &[], ..format },
            missing: format.missing.to_vec(),
            selected: Vec::new(),
            has_started: false,
            empty_row: None,
            hash_row: None,
            has_inner_total: false,
            pending: VecDeque::new(),
            weighted_row: None,
            has_ended: false,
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
        let names = self.names();
        let lower = comparable_name(name);
        let tests: [&dyn Fn(usize) -> bool; 3] = [
            &|column| names[column] == name,
            &|column| comparable_name(&names[column]) == lower,
            &|column| {
                let other_names = self
                    .layout
                    .subheaders
                    .iter()
                    .filter_map(|row| row.get(column).map(String::as_str));
                other_names
                    .chain(names[column].strip_prefix('%'))
                    .any(|other| comparable_name(other) == lower)
            },
        ];
        for test in tests {
            let mut matches = (0..names.len()).filter(|&column| !name.is_empty() && test(column));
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
        let near = nearest(name, names.iter().map(String::as_str).filter(|name| !name.is_empty()));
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
        let declared = self.layout.declared.get(column).unwrap_or(&Declared::Nothing);
        let format = Format { missing: &self.missing, ..self.format };
        let mut cells = Column::new(self.name(column), declared.narrow(want), format);
        cells.declare(declared);
        self.selected.push((column, cells));
    }

    /// Adds the weights that ARFF lets rows have as a column, and says whether the file is ARFF.
    pub fn select_row_weights(&mut self) -> bool {
        if self.layout.is_arff() {
            let cells =
                Column::new("of weights".into(), Want::Only(Kind::Numbers), Format::default());
            self.selected.push((ROW_WEIGHT, cells));
        }
        self.layout.is_arff()
    }

    /// Makes the `selected`-th selected column read these as labels, even if they look missing.
    pub fn expect_labels(&mut self, selected: usize, labels: &[String]) {
        self.selected[selected].1.labels.expect(labels);
    }

    /// What the `selected`-th selected column holds. It is unknown until a cell is not missing.
    pub fn kind(&self, selected: usize) -> Option<Kind> {
        self.selected[selected].1.kind
    }

    /// The labels that the `selected`-th selected column has shown so far.
    pub fn labels(&self, selected: usize) -> &[String] {
        self.selected[selected].1.labels.all()
    }

    /// Restarts the numbering of labels at the next batch, which bounds the memory of a column
    /// whose labels keep changing.
    pub fn forget_labels(&mut self) {
        self.selected.iter_mut().for_each(|(_, column)| column.labels.forget());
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
        let is_used = self.selected.iter().any(|(field, _)| *field == ROW_WEIGHT);
        let weight = self.weighted_row.filter(|_| !is_used).map(|line| {
            format!("line {line} gives its row a weight, and such weights are not used here")
        });
        let columns = || self.selected.iter().map(|(_, column)| column);
        let of_columns = columns().flat_map(|column| column.warnings.iter().cloned());
        let last = columns().filter(|_| self.has_ended).flat_map(Column::final_warnings);
        [encoding, empty, hash, weight]
            .into_iter()
            .flatten()
            .chain(of_columns)
            .chain(last)
            .collect()
    }

    /// Notes on what was skipped or converted. Those on single columns come only once the table has
    /// ended.
    pub fn notes(&self) -> Vec<String> {
        let of_columns =
            self.selected.iter().filter(|_| self.has_ended).flat_map(|(_, column)| column.notes());
        self.layout.notes.iter().cloned().chain(of_columns).collect()
    }

    /// The next rows, or `None` at the end.
    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        let most = BATCH_ROWS.min(BATCH_BYTES / size_of::<f64>() / self.selected.len().max(1));
        let mut batch = Batch { lines: Vec::new(), columns: vec![Vec::new(); self.selected.len()] };
        // After a row that is not plain, the general path reads `stretch` rows. That number doubles
        // each time the fast path reads no row, which is an exponential backoff.
        let mut stretch = 1;
        while batch.lines.len() < most {
            let before = batch.lines.len();
            let has_fast_path = self.read_plain(most, &mut batch)?;
            stretch = if batch.lines.len() > before { 1 } else { most.min(2 * stretch) };
            let left = most - batch.lines.len();
            if left > 0
                && !self.read_general(
                    if has_fast_path { stretch.min(left) } else { left },
                    &mut batch,
                )?
            {
                break;
            }
        }
        for ((_, column), values) in self.selected.iter_mut().zip(&mut batch.columns) {
            column.finish_batch(values);
        }
        Ok(Some(batch).filter(|batch| !batch.lines.is_empty()))
    }

    /// Appends rows by the fast path. Returns `false` if that cannot be tried, as before the kinds
    /// of the columns are known.
    fn read_plain(&mut self, most: usize, batch: &mut Batch) -> Result<bool> {
        let (Delimiter::Character(delimiter @ (b',' | b';' | b'\t' | b'|')), true) = (
            self.layout.delimiter,
            self.has_started && self.pending.is_empty() && !self.layout.is_arff(),
        ) else {
            return Ok(false);
        };
        let Some(steps) = fast_path::plan(self.layout.names.len(), &self.selected) else {
            return Ok(false);
        };
        let before = batch.lines.len();
        let first_line = self.lines.number() + 1;
        let used = fast_path::read_rows(
            self.lines.buffered()?,
            delimiter,
            &steps,
            first_line,
            most,
            batch,
        );
        self.lines.skip(used, batch.lines.len() - before);
        self.empty_row.iter_mut().for_each(|row| row.1 |= used > 0);
        Ok(true)
    }

    /// Appends up to `most` rows. Returns `false` at the end of the table.
    fn read_general(&mut self, most: usize, batch: &mut Batch) -> Result<bool> {
        let first = batch.lines.len();
        let mut record = Record::default();
        let mut bytes = 0;
        let mut has_more = true;
        while batch.lines.len() - first < most && bytes < BATCH_BYTES {
            has_more = self.read_row(&mut record)?;
            if !has_more {
                self.has_ended = true;
                break;
            }
            batch.lines.push(record.line);
            for (field, column) in &mut self.selected {
                bytes += match *field {
                    ROW_WEIGHT => column.push(&format!("{:e}", record.weight.unwrap_or(1.0))),
                    field => column.push(record.field(field)),
                };
            }
        }
        for ((_, column), values) in self.selected.iter_mut().zip(&mut batch.columns) {
            values.extend(column.convert(&batch.lines[first..], &self.layout)?);
        }
        self.has_started = true;
        Ok(has_more)
    }

    /// Replaces `record` by the next row of data. Returns `false` at the end of the table.
    fn read_row(&mut self, record: &mut Record) -> Result<bool> {
        if self.layout.is_arff() {
            return self.read_arff_row(record);
        }
        if !self.read_above_footer(record)? {
            return Ok(false);
        }
        if !self.has_inner_total && is_total_row(record) {
            let mut next = Record::default();
            if !self.read_above_footer(&mut next)? {
                self.layout
                    .notes
                    .push(format!("line {} was skipped as a row of totals", record.line));
                return Ok(false);
            }
            self.has_inner_total = true;
            self.pending.push_front(next);
        }
        self.layout.fit(record)?;
        self.empty_row.iter_mut().for_each(|row| row.1 = true);
        if record.starts_with_hash && !is_missing(record.field(0)) {
            self.hash_row.get_or_insert(record.line);
        }
        Ok(true)
    }

    fn read_arff_row(&mut self, record: &mut Record) -> Result<bool> {
        while self.lines.read(&mut record.text)? {
            record.line = self.lines.number();
            record.fields.clear();
            record.weight = arff::split(self.layout.delimiter, record);
            if record.used() > 0 {
                self.weighted_row = self.weighted_row.or(record.weight.map(|_| record.line));
                return self.layout.fit(record).map(|()| true);
            }
        }
        Ok(false)
    }

    /// The next record, unless it and all the rest are a footer.
    fn read_above_footer(&mut self, record: &mut Record) -> Result<bool> {
        match self.pending.pop_front() {
            Some(pending) => *record = pending,
            None if !self.read_record(record)? => return Ok(false),
            None => {}
        }
        if !self.pending.is_empty() || !footer::may_start(&self.layout, record) {
            return Ok(true);
        }
        let mut next = Record::default();
        while self.read_record(&mut next)? {
            self.pending.push_back(next.clone());
            if self.pending.len() == footer::MAX_LINES || !footer::is_prose(&self.layout, &next) {
                return Ok(true);
            }
        }
        let rows: Vec<Record> =
            [record.clone()].into_iter().chain(self.pending.drain(..)).collect();
        let note = lines_of(&rows).map(|lines| format!("{lines} skipped as a legend"));
        self.layout.notes.extend(note);
        Ok(false)
    }

    /// The next record that is not blank, a comment or markup. It may not fit the layout.
    fn read_record(&mut self, record: &mut Record) -> Result<bool> {
        record.follows_gap = false;
        while self.splitter.read(&mut self.lines, record)? {
            if record.is_markup() {
                if self.layout.notes.len() < MAX_NOTES {
                    self.layout.notes.push(format!("line {} was skipped as Markdown", record.line));
                }
            } else if !self.layout.is_blank_or_comment(record) {
                return Ok(true);
            } else if record.used() == 0 {
                record.follows_gap = true;
                if record.fields.len() > 1 {
                    self.empty_row.get_or_insert((record.line, false));
                }
            }
        }
        Ok(false)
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

/// Whether a row starts with a word such as "Total". In a table of one column, that is as likely a
/// label, and so does not count.
#[inline]
fn is_total_row(record: &Record) -> bool {
    record.fields.len() > 1 && record.cells().find(|cell| !cell.is_empty()).is_some_and(is_total)
}
