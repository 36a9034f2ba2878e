use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::{Args, ValueHint};
use holofn::Document;
use holofn::search::{self, Id, Index, Memory, Metric};

use crate::failure::usage;
use crate::items::{self, Columns, Items};
use crate::options::{TableOptions, share};
use crate::output::{Csv, note};
use crate::source::load;

#[derive(Args)]
pub struct Search {
    /// An index or a memory
    #[arg(value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// Vectors, as .npy or as a table, or lines of text. The output numbers vectors without ids from 0
    #[arg(value_hint = ValueHint::FilePath, required_unless_present = "text", conflicts_with = "text")]
    queries: Option<PathBuf>,
    /// A text to look for, in a memory of texts. Repeat it for more
    #[arg(long, allow_hyphen_values = true)]
    text: Vec<String>,
    /// How many rows to find for each query
    #[arg(short, default_value_t = 10, value_parser = clap::value_parser!(u64).range(1..))]
    k: u64,
    /// The share of a full scan's results that an index is to find, on average. 1 is that scan
    #[arg(long, default_value_t = 0.99, value_parser = share, allow_negative_numbers = true)]
    recall: f64,
    /// Look only at the rows with this tag. Repeat it for more
    #[arg(long, alias = "tags", allow_hyphen_values = true)]
    tag: Vec<String>,
    /// Look only at the rows whose ids are the lines of this file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    allow: Option<PathBuf>,
    /// The column with the names of the queries [default: id]
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    #[command(flatten)]
    format: TableOptions,
}

/// The names of the queries, if they have any, and for each its rows with their printed scores.
type Results = (Option<Vec<String>>, Vec<Vec<(Id, String)>>);

impl Search {
    pub fn run(&self) -> Result<()> {
        if self.recall == 0.0 {
            return Err(usage("--recall must be above 0"));
        }
        let document = load(&self.file)?;
        let allowed =
            self.allow.as_ref().map(|path| items::lines(path, &self.format)).transpose()?;
        let allowed = allowed.as_deref().map(items::either_way);
        let tags = items::either_way(&self.tag);
        let mut search = search::Search::nearest(self.k.try_into().unwrap_or(usize::MAX))
            .with_recall(self.recall);
        search = allowed.as_deref().map_or(search, |ids| search.with_allow(ids));
        search = if tags.is_empty() { search } else { search.with_tags(&tags) };
        let (names, results) = match &document {
            Document::Index(index) => self.in_index(index, &search)?,
            Document::Memory(memory) => self.in_memory(memory, &search)?,
            other => bail!(
                "{}: the file holds a {}, not an index or a memory",
                self.file.display(),
                other.kind()
            ),
        };
        if results.iter().all(Vec::is_empty) {
            note(
                "warning: nothing was found, since there is no query, or no row that may be found",
            );
        }
        let mut csv = Csv::new(["query", "rank", "id", "score"])?;
        for (query, found) in results.iter().enumerate() {
            let name =
                names.as_ref().map_or_else(|| query.to_string(), |names| names[query].clone());
            for (rank, (id, score)) in (1u64..).zip(found) {
                [&name, &rank.to_string(), &id.to_string(), score]
                    .into_iter()
                    .try_for_each(|field| csv.text(field))?;
                csv.end_row()?;
            }
        }
        csv.finish()
    }

    fn read_items(&self) -> Result<Items> {
        let path = self
            .queries
            .as_ref()
            .ok_or_else(|| usage("--text needs a memory that was made with --ngrams"))?;
        Items::read(path, &self.format, Columns { id: self.id.as_deref(), tag: None })
    }

    fn in_index(&self, index: &Index, search: &search::Search) -> Result<Results> {
        let items = self.read_items()?;
        items.check(index.dim(), index.metric() == Metric::Cosine)?;
        let found = index.search_batch(&items.matrix.values, search).context(items.name)?;
        let row =
            |hit: search::Neighbour| (hit.id, zmij::Buffer::new().format(hit.score).to_owned());
        Ok((items.ids, found.into_iter().map(|rows| rows.into_iter().map(row).collect()).collect()))
    }

    fn in_memory(&self, memory: &Memory, search: &search::Search) -> Result<Results> {
        let (queries, names) = match memory.encoder() {
            Some(encoder) => {
                let lines = self
                    .queries
                    .as_ref()
                    .map(|path| items::lines(path, &self.format))
                    .transpose()?;
                let mut texts = lines.unwrap_or_else(|| self.text.clone());
                texts.retain(|text| !text.is_empty());
                (encoder.encode(&texts)?, Some(texts))
            }
            None => (self.read_items()?.packed(memory.dim())?, None),
        };
        let found = memory.search_batch(&queries, search)?;
        let row = |hit: search::Found| (hit.id, hit.distance.to_string());
        Ok((names, found.into_iter().map(|rows| rows.into_iter().map(row).collect()).collect()))
    }
}
