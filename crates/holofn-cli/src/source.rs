//! Reading tables and .hfn files, from a path or from standard input.

use std::fs::File;
use std::io::{Read, Seek, stdin};
use std::path::Path;
use std::sync::OnceLock;

use anyhow::{Context, Result, anyhow};
use holofn::learn::{self, Table};
use holofn::sketch::Sketch;
use holofn::{Document, Stored};
use holofn_input::table::{Batch, Format, Kind, Reader, Want};
use indicatif::{ProgressBar, ProgressStyle};

use crate::options::TableOptions;
use crate::output::note;

/// A file of this many bytes gets a progress bar. A smaller one is read before anyone could see it.
const LARGE_FILE: u64 = 1 << 24;

fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// `--budget`, which holds for every file that the process opens.
pub static BUDGET: OnceLock<f64> = OnceLock::new();

pub fn load(path: &Path) -> Result<Document> {
    if is_stdin(path) {
        return read_document("standard input", stdin());
    }
    Document::load_within(path, budget()).map_err(|error| match error {
        holofn::Error::OverBudget { .. } => named(&path.display().to_string(), error),
        _ => error.into(),
    })
}

fn budget() -> f64 {
    BUDGET.get().copied().unwrap_or(1.0)
}

fn read_document(name: &str, mut stream: impl Read) -> Result<Document> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).with_context(|| name.to_owned())?;
    Document::from_bytes_within(&bytes, budget()).map_err(|error| named(name, error))
}

fn named(name: &str, error: holofn::Error) -> anyhow::Error {
    match error {
        holofn::Error::OverBudget { needed, .. } => anyhow!("{name}: {error} (--budget {needed})"),
        _ => anyhow!("{name}: {error}"),
    }
}

pub fn load_sketch(path: &Path) -> Result<Sketch> {
    into_sketch(&path.display().to_string(), load(path)?)
}

fn into_sketch(name: &str, document: Document) -> Result<Sketch> {
    match document {
        Document::Sketch(sketch) => Ok(sketch),
        other => Err(anyhow!("{name}: the file holds a {}, not a sketch", other.kind())),
    }
}

/// What to ask of a column that a model or a sketch knows.
pub fn want_of(kind: learn::Kind) -> Want {
    Want::Only(match kind {
        learn::Kind::Labels => Kind::Labels,
        learn::Kind::Dates => Kind::Dates,
        _ => Kind::Numbers,
    })
}

pub fn load_as<T>(path: &Path, convert: impl FnOnce(Document) -> holofn::Result<T>) -> Result<T> {
    convert(load(path)?).with_context(|| path.display().to_string())
}

/// A bar on a terminal, and nothing elsewhere.
pub fn progress_bar(length: u64, template: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length).with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
}

/// A table that can be read more than once. A pipe is copied to a temporary file for that.
pub struct Rereadable {
    name: String,
    file: File,
    was_read: bool,
}

impl Rereadable {
    pub fn new(path: &Path) -> Result<Self> {
        let (name, mut stream, _) = open(path)?;
        if !is_stdin(path) && path.is_file() {
            return Ok(Self { name, file: File::open(path)?, was_read: false });
        }
        let mut file = tempfile::tempfile()?;
        std::io::copy(&mut stream, &mut file).with_context(|| name.clone())?;
        Ok(Self { name, file, was_read: false })
    }

    /// The sketch that it holds, or `None` if it is no .hfn file.
    pub fn sketch(&mut self) -> Result<Option<Sketch>> {
        let mut start = [0; 4];
        self.file.rewind()?;
        if self.file.read_exact(&mut start).is_err() || start != *b"\x89HFN" {
            return Ok(None);
        }
        self.file.rewind()?;
        into_sketch(&self.name, read_document(&self.name, &self.file)?).map(Some)
    }

    pub fn open(&mut self, options: &TableOptions, expected: &[&str]) -> Result<Source> {
        self.file.rewind()?;
        let file =
            (self.name.clone(), Box::new(self.file.try_clone()?) as _, self.file.metadata()?.len());
        let source = Source::new(file, options, expected, &[])?;
        // Only the first pass prints notes and warnings.
        Ok(Source { is_quiet: std::mem::replace(&mut self.was_read, true), ..source })
    }
}

/// A name for messages, the bytes, and their number if that is known.
pub type Opened = (String, Box<dyn Read>, u64);

pub fn open(path: &Path) -> Result<Opened> {
    if is_stdin(path) {
        return Ok(("standard input".into(), Box::new(stdin()), 0));
    }
    let name = path.display().to_string();
    let file = File::open(path).with_context(|| name.clone())?;
    let length = file.metadata().map_or(0, |metadata| metadata.len());
    Ok((name, Box::new(file), length))
}

/// A table being read. Its errors start with the file's name.
pub struct Source {
    pub name: String,
    pub reader: Reader<'static>,
    categorical: Vec<usize>,
    /// The name of each selected column.
    pub selected: Vec<String>,
    progress: ProgressBar,
    said: Vec<String>,
    is_quiet: bool,
}

impl Source {
    pub fn open(path: &Path, options: &TableOptions, expected: &[&str]) -> Result<Self> {
        Self::new(open(path)?, options, expected, &[])
    }

    /// Opens a table for a stored function or model, which knows these `labels`.
    pub fn open_with_labels(
        path: &Path,
        options: &TableOptions,
        expected: &[&str],
        labels: &[&str],
    ) -> Result<Self> {
        Self::new(open(path)?, options, expected, labels)
    }

    pub fn new(
        (name, stream, length): Opened,
        options: &TableOptions,
        expected: &[&str],
        labels: &[&str],
    ) -> Result<Self> {
        let progress = if length < LARGE_FILE {
            ProgressBar::hidden()
        } else {
            progress_bar(length, "reading {wide_bar} {bytes}/{total_bytes}")
        };
        // If a known name or label is itself in single quotes, the file's quotes are kept, so that
        // the two still match.
        let is_quoted =
            |text: &&str| text.len() > 1 && text.starts_with('\'') && text.ends_with('\'');
        let format = Format {
            keeps_single_quotes: expected.iter().chain(labels).any(is_quoted),
            ..options.format()
        };
        let reader = Reader::open(progress.wrap_read(stream), format, expected)
            .with_context(|| name.clone())?;
        let mut source = Self {
            name,
            reader,
            categorical: Vec::new(),
            selected: Vec::new(),
            progress,
            said: Vec::new(),
            is_quiet: false,
        };
        source.categorical =
            options.categorical.iter().map(|name| source.find(name)).collect::<Result<_>>()?;
        Ok(source)
    }

    pub fn find(&self, name: &str) -> Result<usize> {
        self.reader.find(name).with_context(|| self.name.clone())
    }

    /// Selects a column, under the name that it has in the file.
    pub fn select(&mut self, column: usize, want: Want) {
        let name = self.reader.name(column);
        self.select_as(&name, column, want);
    }

    pub fn select_as(&mut self, name: &str, column: usize, want: Want) {
        self.reader.select(
            column,
            match (want, self.categorical.contains(&column)) {
                (Want::Any, true) => Want::Only(Kind::Labels),
                (Want::Target, true) => Want::Classes,
                _ => want,
            },
        );
        self.selected.push(name.to_owned());
    }

    /// Selects the columns that a stored function or model reads: by name, or in order if the
    /// table has no header and nothing else. Each comes with the labels that are known for it.
    pub fn select_known(&mut self, columns: &[(&str, Want, &[String])]) -> Result<()> {
        let names = self.reader.names();
        let in_order = names.len() == columns.len()
            && names.iter().all(String::is_empty)
            && columns.iter().any(|(name, ..)| self.reader.find(name).is_err());
        for (index, &(name, want, labels)) in columns.iter().enumerate() {
            self.select_as(name, if in_order { index } else { self.find(name)? }, want);
            self.reader.expect_labels(self.selected.len() - 1, labels);
        }
        Ok(())
    }

    /// Selects the columns that are not `taken`, but for row numbers.
    pub fn select_all_but(&mut self, taken: &[usize], want: Want) {
        let names = self.reader.names();
        // pandas and R write their row numbers under an empty name.
        let has_row_numbers = !taken.contains(&0)
            && names.len() > 1
            && names[0].is_empty()
            && names.iter().skip(1).all(|name| !name.is_empty());
        if has_row_numbers {
            note("column 1 has no name, so it is taken for row numbers and left out");
        }
        let columns = usize::from(has_row_numbers)..names.len();
        columns
            .filter(|column| !taken.contains(column))
            .for_each(|column| self.select(column, want));
    }

    /// Selects the column of `weights`, or else the row weights of an ARFF file. Returns whether
    /// there is either.
    pub fn select_weights(&mut self, weights: Option<usize>) -> bool {
        if let Some(column) = weights {
            self.select(column, Want::Only(Kind::Numbers));
        } else if self.reader.select_row_weights() {
            // The empty name cannot clash with that of another selected column.
            self.selected.push(String::new());
        } else {
            return false;
        }
        true
    }

    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        let batch = self.reader.next_batch().with_context(|| self.name.clone());
        self.after_reading(matches!(batch, Ok(Some(_))));
        batch
    }

    pub fn read_to_end(&mut self) -> Result<Batch> {
        let all = self.reader.read_to_end().with_context(|| self.name.clone());
        self.after_reading(false);
        all
    }

    fn after_reading(&mut self, more: bool) {
        if !more {
            self.progress.finish_and_clear();
        }
        self.reader.notes().into_iter().for_each(|text| self.say(format!("{}: {text}", self.name)));
        self.reader.warnings().into_iter().for_each(|warning| self.warn(warning));
    }

    /// Shows a warning about this table, once.
    pub fn warn(&mut self, warning: String) {
        self.say(format!("warning: {}: {warning}", self.name));
    }

    fn say(&mut self, text: String) {
        if !self.is_quiet && !self.said.contains(&text) {
            self.progress.suspend(|| note(&text));
            self.said.push(text);
        }
    }

    /// Refuses a column of weights, if there is one, that has a negative or an infinite cell.
    pub fn check_weights(&self, weights: Option<&Vec<f64>>, lines: &[u64]) -> Result<()> {
        let mut rows = weights.into_iter().flatten().zip(lines);
        match rows.find(|(weight, _)| **weight < 0.0 || weight.is_infinite()) {
            Some((weight, line)) => Err(anyhow!(
                "{}: line {line}: the weight is {weight}, but weights are finite and not negative",
                self.name
            )),
            None => Ok(()),
        }
    }

    /// The selected columns, for a model.
    pub fn table(&self, batch: Batch) -> Result<Table> {
        let mut table = Table::new();
        for (index, (name, cells)) in self.selected.iter().zip(batch.columns).enumerate() {
            table = match self.reader.kind(index) {
                Some(Kind::Labels) => {
                    table.with_codes(name, cells, self.reader.labels(index).to_vec())
                }
                Some(Kind::Dates) => table.with_dates(name, cells),
                _ => table.with_numbers(name, cells),
            }
            .with_context(|| self.name.clone())?;
        }
        Ok(table)
    }
}

/// Drops the rows that have a missing value, and returns how many there were.
pub fn drop_incomplete(batch: &mut Batch) -> usize {
    // Without a short circuit, this runs in SIMD.
    if batch.columns.iter().all(|column| column.iter().fold(true, |all, cell| all & !cell.is_nan()))
    {
        return 0;
    }
    let rows = batch.lines.len();
    let is_complete: Vec<bool> =
        (0..rows).map(|row| batch.columns.iter().all(|column| !column[row].is_nan())).collect();
    keep_rows(batch, &is_complete)
}

/// Keeps the rows that are marked, and returns how many others there were.
pub fn keep_rows(batch: &mut Batch, marks: &[bool]) -> usize {
    fn keep<T>(items: &mut Vec<T>, marks: &[bool]) {
        let mut marks = marks.iter();
        items.retain(|_| marks.next() == Some(&true));
    }
    batch.columns.iter_mut().for_each(|column| keep(column, marks));
    keep(&mut batch.lines, marks);
    marks.len() - batch.lines.len()
}

pub fn note_rows(used: usize, skipped: usize) {
    match skipped {
        0 => note(format_args!("rows: {used}")),
        _ => note(format_args!("rows: {used} used, {skipped} skipped for a missing value")),
    }
}
