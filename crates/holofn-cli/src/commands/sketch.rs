//! Sketches of tables.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueHint};
use holofn::sketch::{self, Sample};
use holofn_input::table::Want;

use crate::options::{RandomOptions, TableOptions};
use crate::output::{check_outputs, note, save};
use crate::source::{Rereadable, Source, load_sketch, note_rows, want_of};

#[derive(Args)]
pub struct Sketch {
    /// The table. Without --like, it is read twice
    #[arg(value_hint = ValueHint::FilePath)]
    table: PathBuf,
    /// Use the design of this sketch, so that the two can be compared and merged
    #[arg(long, value_name = "FILE.hfn", value_hint = ValueHint::FilePath, conflicts_with_all = ["dim", "seed", "ignore"])]
    like: Option<PathBuf>,
    /// Where to save the sketch
    #[arg(short, long, value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    #[command(flatten)]
    options: SketchOptions,
}

#[derive(Args)]
pub struct SketchOptions {
    /// Columns to leave out, such as ids and timestamps
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    pub(super) ignore: Vec<String>,
    #[command(flatten)]
    pub(super) random: RandomOptions,
    #[command(flatten)]
    format: TableOptions,
}

impl Sketch {
    pub fn run(&self) -> Result<()> {
        check_outputs(&[self.output.as_deref()], Some(&self.table))?;
        check_outputs(&[self.output.as_deref()], self.like.as_deref())?;
        let sketch = match &self.like {
            Some(path) => {
                let like = load_sketch(path)?;
                let source = Source::open(&self.table, &self.options.format, &names(&like))?;
                fill(&like, source)?
            }
            None => {
                let mut table = Rereadable::new(&self.table)?;
                let like = self.options.design(&mut table)?;
                self.options.sketch(&like, &mut table)?
            }
        };
        note(format_args!("columns: {}, dimension {}", sketch.columns().len(), sketch.dim()));
        save(self.output.as_deref(), &sketch)
    }
}

impl SketchOptions {
    /// An empty sketch with the table as its sample.
    pub(super) fn design(&self, table: &mut Rereadable) -> Result<sketch::Sketch> {
        let mut source = table.open(&self.format, &[])?;
        let ignored =
            self.ignore.iter().map(|name| source.find(name)).collect::<Result<Vec<_>>>()?;
        source.select_all_but(&ignored, Want::Any);
        let mut sample = Sample::new();
        while let Some(batch) = source.next_batch()? {
            sample.update(&source.table(batch)?).with_context(|| source.name.clone())?;
            source.reader.forget_labels();
        }
        sketch::Sketch::from_sample(&sample, self.random.options()).context(source.name)
    }

    /// The sketch of a table, in the design of another.
    pub(super) fn sketch(
        &self,
        like: &sketch::Sketch,
        table: &mut Rereadable,
    ) -> Result<sketch::Sketch> {
        fill(like, table.open(&self.format, &names(like))?)
    }
}

fn names(sketch: &sketch::Sketch) -> Vec<&str> {
    sketch.columns().map(|(name, _)| name).collect()
}

fn fill(like: &sketch::Sketch, mut source: Source) -> Result<sketch::Sketch> {
    let column = |(index, (name, kind))| (name, want_of(kind), like.labels(index));
    source.select_known(&like.columns().enumerate().map(column).collect::<Vec<_>>())?;
    let mut sketch = like.empty();
    while let Some(batch) = source.next_batch()? {
        sketch.update(&source.table(batch)?).with_context(|| source.name.clone())?;
        source.reader.forget_labels();
    }
    note_rows(sketch.count() as usize, 0);
    for ((name, kind), count) in
        sketch.columns().zip(sketch.outside()).filter(|(_, count)| *count > 0)
    {
        let what = match kind {
            holofn::learn::Kind::Labels => "with a label that the sample lacked",
            _ => "beyond the sample's range",
        };
        note(format_args!("{}: column {name} has {count} cell(s) {what}", source.name));
    }
    Ok(sketch)
}
