//! Changing a memory or an index in its file.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::{Args, ValueHint};
use holofn::bits::BitMatrix;
use holofn::hdc::NGrams;
use holofn::search::{Collection, Id, Index, Live, Memory, Metric};
use holofn::{Error, Options};

use crate::failure::usage;
use crate::items::{self, Columns, Items};
use crate::options::{TableOptions, named};
use crate::output::note;

/// The default of `--bits`.
const DEFAULT_BITS: u8 = 4;
/// The first bytes of a file, which are enough to tell a memory from an index.
const HEAD_BYTES: u64 = 64;

#[derive(Args)]
pub struct Add {
    /// An index or a memory. It is made if it does not exist
    #[arg(value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// Vectors, as .npy or as a table, or lines of text
    #[arg(value_hint = ValueHint::FilePath)]
    input: PathBuf,
    /// A file with an id on each line. A known id replaces its row [default: the column id, or a text
    /// itself, or the numbers after the largest so far]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, conflicts_with = "id")]
    ids: Option<PathBuf>,
    /// The column with the ids
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// A tag for all rows, by which a search can be narrowed
    #[arg(long, group = "tagging", allow_hyphen_values = true)]
    tag: Option<String>,
    /// A file with a tag, or nothing, on each line
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, group = "tagging")]
    tags: Option<PathBuf>,
    /// The column with the tags
    #[arg(long, value_name = "COLUMN", group = "tagging")]
    tag_column: Option<String>,
    #[command(flatten)]
    kind: Kind,
    #[command(flatten)]
    format: TableOptions,
}

#[derive(Args)]
#[command(next_help_heading = "A new file (an old one must agree)")]
struct Kind {
    /// The bits that an index keeps of each component [default: 4]
    #[arg(long, value_parser = clap::value_parser!(u8).range(1..=8), conflicts_with = "memory")]
    bits: Option<u8>,
    /// Cosine, inner product or Euclidean distance [default: cosine]
    #[arg(long, value_parser = named::<Metric>(&["cosine", "ip", "l2"]), conflicts_with = "memory")]
    metric: Option<Metric>,
    /// Make a memory of texts, which are compared by their grams of N characters
    #[arg(long, value_name = "N", group = "memory")]
    ngrams: Option<usize>,
    /// Make a memory of bits, from a .npy file as np.packbits gives them
    #[arg(long, group = "memory")]
    packed: bool,
    /// The number of components, D [default: that of the vectors, or 10240 for texts]
    #[arg(long)]
    dim: Option<usize>,
    /// The seed of the random encoding [default: 0]
    #[arg(long)]
    seed: Option<u64>,
}

/// Whether a file holds a memory, if it exists and is not empty.
fn holds_memory(path: &Path) -> Result<Option<bool>> {
    if path == Path::new("-") {
        return Err(usage("the file is changed in place, so it cannot be standard input"));
    }
    if !path.is_file() {
        return Ok(None);
    }
    let mut start = Vec::new();
    let file =
        std::fs::File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut start));
    file.with_context(|| path.display().to_string())?;
    Ok((!start.is_empty()).then(|| holofn::search::starts_a_memory(&start)))
}

fn existing<T: Collection>(path: &Path) -> Result<Live<T>> {
    let missing =
        || Error::Invalid(format!("{}: there is no such memory or index", path.display()));
    Ok(Live::connect(path, |found| found.ok_or_else(missing))?)
}

/// Creates the file with its first batch already in `value`, so that an earlier failure leaves no
/// file.
fn create<T: Collection>(path: &Path, value: T) -> Result<()> {
    let taken = || Error::Invalid(format!("{}: another process has just made it", path.display()));
    Live::connect(path, |found| if found.is_some() { Err(taken()) } else { Ok(value) })?;
    Ok(())
}

/// The ids and the tags of a batch.
type Names = (Vec<Id>, Vec<Option<Id>>);

impl Add {
    pub fn run(&self) -> Result<()> {
        let is_memory = holds_memory(&self.file)?;
        let wants_memory = self.kind.ngrams.is_some() || self.kind.packed;
        let wants_index = self.kind.bits.is_some() || self.kind.metric.is_some();
        let [before, added, after] = match is_memory {
            Some(true) if !wants_index => self.add_to_memory(Some(existing(&self.file)?))?,
            Some(false) if !wants_memory => self.add_to_index(Some(existing(&self.file)?))?,
            Some(true) => {
                bail!("{}: it is a memory, which has no --bits or --metric", self.file.display())
            }
            Some(false) => {
                bail!("{}: it is no memory, as --ngrams and --packed need", self.file.display())
            }
            None if wants_memory => self.add_to_memory(None)?,
            None => self.add_to_index(None)?,
        };
        let replaced = before + added - after;
        note(format_args!(
            "rows: {added} added, of which {replaced} replaced one with the same id; {after} in all"
        ));
        Ok(())
    }

    fn read_items(&self) -> Result<Items> {
        Items::read(
            &self.input,
            &self.format,
            Columns { id: self.id.as_deref(), tag: self.tag_column.as_deref() },
        )
    }

    /// The ids and the tags of `rows` new rows. Flags take precedence over those that came with the
    /// input, and rows without any id are numbered after the largest `known` one.
    fn names<'a>(
        &self,
        rows: usize,
        (input_ids, input_tags): (Option<Vec<String>>, Option<Vec<Option<String>>>),
        known: impl Iterator<Item = &'a Id>,
        is_known: impl Fn(&Id) -> bool + Copy,
    ) -> Result<Names> {
        if rows == 0 {
            bail!("{}: there is nothing to add", self.input.display());
        }
        let listed = |path: &PathBuf, may_end_blank: bool| {
            let mut lines = items::lines(path, &self.format)?;
            if lines.len() > rows || lines.len() < rows && !may_end_blank {
                bail!(
                    "{}: it has {} lines, but there are {rows} rows",
                    path.display(),
                    lines.len()
                );
            }
            if let Some(blank) = lines.iter().position(String::is_empty).filter(|_| !may_end_blank)
            {
                bail!("{}: line {}: the id is missing", path.display(), blank + 1);
            }
            lines.resize(rows, String::new());
            Ok(lines)
        };
        let ids = match self.ids.as_ref().map(|path| listed(path, false)).transpose()?.or(input_ids)
        {
            Some(texts) => texts.iter().map(|text| items::id(text, is_known)).collect(),
            None => {
                let numbers = known.filter_map(|id| {
                    if let Id::Number(number) = id { Some(*number) } else { None }
                });
                let largest = numbers.max().unwrap_or(-1);
                let last =
                    largest.checked_add(rows as i64).context("no larger id is left; pass --ids")?;
                note(format_args!("ids: {} to {last}", largest + 1));
                (largest + 1..=last).map(Id::Number).collect()
            }
        };
        let tags = match (&self.tag, &self.tags) {
            (Some(tag), _) => vec![Some(tag.clone())],
            (_, Some(path)) => listed(path, true)?.into_iter().map(Some).collect(),
            _ => input_tags.unwrap_or_default(),
        };
        Ok((ids, items::tags(&tags)))
    }

    /// Returns the rows before, those that were added, and those after.
    fn add_to_index(&self, live: Option<Live<Index>>) -> Result<[usize; 3]> {
        let Kind { bits, metric, dim, seed, .. } = self.kind;
        let mut items = self.read_items()?;
        let mut index = match &live {
            Some(live) => Index::clone(&live.snapshot()),
            None => {
                let dim = dim.unwrap_or(items.matrix.width);
                Index::with_seed(
                    dim,
                    bits.unwrap_or(DEFAULT_BITS).into(),
                    metric.unwrap_or(Metric::Cosine),
                    seed.unwrap_or(0),
                )?
            }
        };
        index
            .check_is(dim, bits.map(usize::from), metric, seed)
            .with_context(|| self.file.display().to_string())?;
        items.check(index.dim(), index.metric() == Metric::Cosine)?;
        let from_input = (items.ids.take(), items.tags.take());
        let (ids, tags) =
            self.names(items.len(), from_input, index.ids(), |id| index.contains(id))?;
        let before = index.len();
        let Some(live) = live else {
            index.add_tagged(&ids, &items.matrix.values, &tags).context(items.name)?;
            let after = index.len();
            return create(&self.file, index).map(|()| [before, ids.len(), after]);
        };
        live.add_tagged(&ids, &items.matrix.values, &tags)?;
        Ok([before, ids.len(), live.snapshot().len()])
    }

    fn add_to_memory(&self, live: Option<Live<Memory>>) -> Result<[usize; 3]> {
        let Kind { ngrams, packed, dim, seed, .. } = self.kind;
        let stored = live.as_ref().map(|live| Memory::clone(&live.snapshot()));
        let options = Options::default().with_seed(seed.unwrap_or(0));
        let options = dim.map_or(options, |dim| options.with_dim(dim));
        let stored = match (stored, ngrams) {
            (None, Some(n)) => Some(Memory::of_texts(NGrams::new(n, options)?)?),
            (stored, _) => stored,
        };
        let encoder = stored.as_ref().and_then(Memory::encoder);
        let agrees = ngrams.is_none_or(|n| encoder.is_some_and(|encoder| encoder.n() == n))
            && seed
                .is_none_or(|seed| encoder.is_some_and(|encoder| encoder.options().seed() == seed))
            && dim.zip(stored.as_ref()).is_none_or(|(dim, memory)| memory.dim() == dim)
            && !(packed && encoder.is_some());
        if !agrees {
            bail!(
                "{}: the memory has other settings than these; holofn info shows them",
                self.file.display()
            );
        }
        let (rows, input_ids): (BitMatrix, _) = match encoder {
            Some(_) if self.id.is_some() || self.tag_column.is_some() => {
                return Err(usage("lines of text have no columns; use --ids or --tags"));
            }
            Some(encoder) => {
                let mut texts = items::lines(&self.input, &self.format)?;
                // With a file of ids or tags, every line must keep its place.
                texts.retain(|text| !text.is_empty() || self.ids.is_some() || self.tags.is_some());
                if let Some(blank) = texts.iter().position(String::is_empty) {
                    bail!("{}: line {}: the text is blank", self.input.display(), blank + 1);
                }
                (encoder.encode(&texts)?, Some(texts))
            }
            None => {
                let items = self.read_items()?;
                let dim =
                    stored.as_ref().map(Memory::dim).or(dim).unwrap_or(8 * items.matrix.width);
                (items.packed(dim)?, None)
            }
        };
        let mut memory = stored.map_or_else(|| Memory::new(rows.dim()), Ok)?;
        let (ids, tags) = self
            .names(rows.len(), (input_ids, None), memory.ids().iter(), |id| memory.contains(id))?;
        let before = memory.len();
        let Some(live) = live else {
            memory.add_tagged(&ids, &rows, &tags)?;
            let after = memory.len();
            return create(&self.file, memory).map(|()| [before, ids.len(), after]);
        };
        live.add_tagged(&ids, &rows, &tags)?;
        Ok([before, ids.len(), live.snapshot().len()])
    }
}

#[derive(Args)]
pub struct Remove {
    /// An index or a memory
    #[arg(value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// The ids of the rows
    #[arg(value_name = "ID", required_unless_present = "ids", allow_negative_numbers = true)]
    listed: Vec<String>,
    /// A file with an id on each line
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    ids: Option<PathBuf>,
}

impl Remove {
    pub fn run(&self) -> Result<()> {
        let mut texts = self.listed.clone();
        texts.extend(
            self.ids
                .as_ref()
                .map(|path| items::lines(path, &TableOptions::default()))
                .transpose()?
                .unwrap_or_default(),
        );
        texts.retain(|text| !text.is_empty());
        match holds_memory(&self.file)? {
            Some(true) => self.remove(&texts, Memory::contains),
            _ => self.remove(&texts, Index::contains),
        }
    }

    fn remove<T: Collection>(&self, texts: &[String], contains: fn(&T, &Id) -> bool) -> Result<()> {
        let live = existing::<T>(&self.file)?;
        let before = live.snapshot();
        let ids: Vec<Id> =
            texts.iter().map(|text| items::id(text, |id| contains(&before, id))).collect();
        note(format_args!("rows: {} removed", live.remove(&ids)?));
        let mut unknown = ids.iter().filter(|id| !contains(&before, id));
        if let Some(first) = unknown.next() {
            note(format_args!(
                "warning: {} id(s) are not known, such as {first}",
                1 + unknown.count()
            ));
        }
        Ok(())
    }
}
