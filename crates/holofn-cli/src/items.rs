//! Reading what a memory or an index takes: vectors from .npy or a table, texts, and ids.

use std::collections::HashMap;
use std::io::{Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, bail};
use holofn::bits::{BitMatrix, BitOrder};
use holofn::search::Id;
use holofn_input::npy::{self, Matrix};
use holofn_input::table::{Kind, Want, read_lines};

use crate::failure::usage;
use crate::options::TableOptions;
use crate::output::note;
use crate::source::{Opened, Source, open};

/// Vectors, with the ids and the tags that their table has.
pub struct Items {
    pub name: String,
    pub matrix: Matrix,
    pub ids: Option<Vec<String>>,
    pub tags: Option<Vec<Option<String>>>,
    /// The line of each row of a table.
    lines: Vec<u64>,
}

/// The names of the columns of ids and of tags. If `id` is `None`, a column called "id" is used.
#[derive(Clone, Copy, Default)]
pub struct Columns<'a> {
    pub id: Option<&'a str>,
    pub tag: Option<&'a str>,
}

/// The file, and whether it starts as a .npy file does.
fn sniff(path: &Path) -> Result<(Opened, bool)> {
    let (name, mut stream, length) = open(path)?;
    let mut start = Vec::new();
    stream
        .by_ref()
        .take(npy::MAGIC.len() as u64)
        .read_to_end(&mut start)
        .with_context(|| name.clone())?;
    let is_npy = start == npy::MAGIC;
    Ok(((name, Box::new(Cursor::new(start).chain(stream)), length), is_npy))
}

impl Items {
    pub fn read(path: &Path, options: &TableOptions, columns: Columns) -> Result<Self> {
        let (opened, is_npy) = sniff(path)?;
        let items = if is_npy {
            let (name, stream, _) = opened;
            if columns.id.or(columns.tag).is_some() {
                return Err(usage(format!("{name} has no named columns; use --ids or --tags")));
            }
            let matrix = npy::read(stream).with_context(|| name.clone())?;
            Self { name, matrix, ids: None, tags: None, lines: Vec::new() }
        } else {
            let expected: Vec<&str> = columns.id.into_iter().chain(columns.tag).collect();
            Self::of_table(Source::new(opened, options, &expected, &[])?, columns)?
        };
        if let Some(at) = items.matrix.values.iter().position(|value| !value.is_finite()) {
            let width = items.matrix.width;
            bail!(
                "{}: component {} is missing or not finite",
                items.place(at / width),
                at % width + 1
            );
        }
        Ok(items)
    }

    fn of_table(mut source: Source, columns: Columns) -> Result<Self> {
        let usual = source.reader.names().iter().position(|name| name.eq_ignore_ascii_case("id"));
        let id = columns.id.map(|name| source.find(name)).transpose()?.or(usual);
        let tag = columns.tag.map(|name| source.find(name)).transpose()?;
        let named: Vec<usize> = id.into_iter().chain(tag).collect();
        named.iter().for_each(|&column| source.select(column, Want::Classes));
        source.select_all_but(&named, Want::Only(Kind::Numbers));
        let width = source.selected.len() - named.len();
        if width == 0 {
            bail!("{}: there is no column of numbers", source.name);
        }
        let mut labels = vec![Vec::new(); named.len()];
        let mut values = Vec::new();
        let mut lines = Vec::new();
        let hint = "vectors are numbers, with their ids in a column that --id names; lines of text need --ngrams";
        while let Some(batch) = source.next_batch().context(hint)? {
            let (codes, numbers) = batch.columns.split_at(named.len());
            for (index, (all, codes)) in labels.iter_mut().zip(codes).enumerate() {
                let known = source.reader.labels(index);
                all.extend(
                    codes
                        .iter()
                        .map(|&code| (!code.is_nan()).then(|| known[code as usize].clone())),
                );
            }
            values
                .try_reserve(width * batch.lines.len())
                .context("the table does not fit in memory")?;
            values.extend(
                (0..batch.lines.len())
                    .flat_map(|row| numbers.iter().map(move |column| column[row] as f32)),
            );
            lines.extend(batch.lines);
            source.reader.forget_labels();
        }
        let tags = tag.and_then(|_| labels.pop());
        let present = |(id, line): (Option<String>, &u64)| {
            id.with_context(|| format!("{}: line {line}: the id is missing", source.name))
        };
        let ids = labels
            .pop()
            .map(|ids| ids.into_iter().zip(&lines).map(present).collect())
            .transpose()?;
        Ok(Self {
            name: source.name,
            matrix: Matrix { width, values, has_bytes: false },
            ids,
            tags,
            lines,
        })
    }

    pub fn len(&self) -> usize {
        self.matrix.values.len() / self.matrix.width
    }

    fn place(&self, row: usize) -> String {
        match self.lines.get(row) {
            Some(line) => format!("{}: line {line}", self.name),
            None => format!("{}: row {row}", self.name),
        }
    }

    /// Refuses what an index of `dim` components cannot take, and names the place.
    pub fn check(&self, dim: usize, needs_direction: bool) -> Result<()> {
        if self.matrix.width != dim {
            bail!(
                "{}: the vectors have {} components, but the index has {dim}",
                self.name,
                self.matrix.width
            );
        }
        let is_zero = |row: &[f32]| needs_direction && row.iter().all(|&value| value == 0.0);
        match self.matrix.values.chunks(dim).position(is_zero) {
            Some(row) => bail!("{}: the vector is zero, and so has no cosine", self.place(row)),
            None => Ok(()),
        }
    }

    /// The rows as NumPy's `packbits` gives them, of `dim` bits.
    pub fn packed(&self, dim: usize) -> Result<BitMatrix> {
        if !self.matrix.has_bytes || self.matrix.width != dim.div_ceil(8) {
            bail!(
                "{}: a memory of {dim} bits takes a .npy file with rows of {} uint8",
                self.name,
                dim.div_ceil(8)
            );
        }
        let bytes: Vec<u8> = self.matrix.values.iter().map(|&value| value as u8).collect();
        BitMatrix::from_packed(&bytes, dim, BitOrder::Numpy).with_context(|| self.name.clone())
    }
}

/// The lines of a file, without the spaces around them and the blank ones at its end.
pub fn lines(path: &Path, options: &TableOptions) -> Result<Vec<String>> {
    let ((name, stream, _), is_npy) = sniff(path)?;
    if is_npy {
        bail!("{name}: it is a .npy file, where lines of text are wanted");
    }
    let (lines, legacy) =
        read_lines(stream, options.format().charset).with_context(|| name.clone())?;
    if let Some(line) = legacy {
        note(format_args!(
            "warning: {name}: line {line} is not UTF-8, and is read as Windows-1252; --charset names another"
        ));
    }
    let mut lines: Vec<String> = lines.iter().map(|line| line.trim().to_owned()).collect();
    lines.truncate(lines.iter().rposition(|line| !line.is_empty()).map_or(0, |last| last + 1));
    Ok(lines)
}

/// The number that prints as this text, if there is one.
fn number(text: &str) -> Option<Id> {
    text.parse().ok().filter(|number: &i64| number.to_string() == text).map(Id::Number)
}

/// The id that a text stands for. A whole number is a numeric id, unless `is_known` accepts it only
/// as text.
pub fn id(text: &str, is_known: impl Fn(&Id) -> bool) -> Id {
    let as_text = Id::from(text);
    number(text).filter(|as_number| is_known(as_number) || !is_known(&as_text)).unwrap_or(as_text)
}

/// Every id that these texts can stand for: each as text, and also as a number if it is one.
pub fn either_way(texts: &[String]) -> Vec<Id> {
    texts.iter().flat_map(|text| number(text).into_iter().chain([Id::from(&**text)])).collect()
}

/// Converts texts to tags. An empty text is no tag, and equal tags share one allocation.
pub fn tags(texts: &[Option<String>]) -> Vec<Option<Id>> {
    let mut known = HashMap::new();
    let mut tag = |text| known.entry(text).or_insert_with(|| id(text, |_| false)).clone();
    texts.iter().map(|text| text.as_deref().filter(|text| !text.is_empty()).map(&mut tag)).collect()
}
