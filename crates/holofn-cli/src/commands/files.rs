//! Commands that make one .hfn file from others.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use clap::{Args, ValueHint};
use holofn::Document;
use holofn_plot::Subject;

use crate::destination::Destination;
use crate::failure::usage;
use crate::output::{check_outputs, note, save};
use crate::source::load;

#[derive(Args)]
pub struct Merge {
    /// Densities with the same --domain and options, or sketches or single-pass learners made with --like
    #[arg(value_name = "FILE.hfn", required = true, value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// Then take out the rows of this density or sketch, which must be among theirs
    #[arg(long, value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    minus: Vec<PathBuf>,
    /// Keep only the learners' model, which is small and loads anywhere, but learns no more
    #[arg(long)]
    finish: bool,
    #[command(flatten)]
    destination: Destination,
}

#[derive(Args)]
pub struct Bipolar {
    /// A model, or a function with the step shape
    #[arg(value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// Bits per component
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=holofn::limits::BIT_PLANES as i64))]
    planes: u8,
    /// Where to save the result
    #[arg(short, long, value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
}

impl Merge {
    pub fn run(&self) -> Result<()> {
        self.destination.check(None)?;
        self.files
            .iter()
            .chain(&self.minus)
            .try_for_each(|file| check_outputs(&[self.destination.plot.as_deref()], Some(file)))?;
        let mut all = mergeable(&self.files[0])?;
        for path in &self.files[1..] {
            let merged = match (&mut all, mergeable(path)?) {
                (Document::Density(all), Document::Density(more)) => {
                    all.merge(&more).map_err(|error| {
                        anyhow!("{error}; give every shard the same --domain and options")
                    })
                }
                (Document::Learner(all), Document::Learner(more)) => all
                    .merge(&more)
                    .map_err(|error| anyhow!("{error}; fit the other shards with --like")),
                (Document::Sketch(all), Document::Sketch(more)) => all
                    .merge(&more)
                    .map_err(|error| anyhow!("{error}; sketch the other shards with --like")),
                (all, more) => {
                    Err(anyhow!("one holds a {} and the other a {}", all.kind(), more.kind()))
                }
            };
            merged.with_context(|| {
                format!("cannot merge {} with {}", self.files[0].display(), path.display())
            })?;
        }
        for path in &self.minus {
            match (&mut all, mergeable(path)?) {
                (Document::Density(all), Document::Density(part)) => {
                    all.subtract(&part).map_err(Into::into)
                }
                (Document::Sketch(all), Document::Sketch(part)) => {
                    all.subtract(&part).map_err(Into::into)
                }
                (all, part) => {
                    Err(anyhow!("a {} cannot be taken from a {}", part.kind(), all.kind()))
                }
            }
            .with_context(|| format!("cannot take out {}", path.display()))?;
        }
        match &all {
            Document::Density(density) => {
                note(format_args!("rows: {}", density.count()));
                self.destination.deliver(density, &density.to_function()?, Subject::Density(None))
            }
            _ if self.destination.plot.is_some() => Err(usage(format!(
                "a {} cannot be plotted",
                all.kind().trim_start_matches("single-pass ")
            ))),
            Document::Sketch(sketch) => {
                note(format_args!("rows: {}", sketch.count()));
                save(self.destination.output.as_deref(), sketch)
            }
            _ if self.finish => save(self.destination.output.as_deref(), &all.into_model()?),
            _ => save(self.destination.output.as_deref(), &all),
        }
    }
}

fn mergeable(path: &std::path::Path) -> Result<Document> {
    match load(path)? {
        document @ (Document::Density(_) | Document::Learner(_) | Document::Sketch(_)) => {
            Ok(document)
        }
        Document::Model(_) => bail!(
            "cannot merge {}: a ridge model is not a sum over its rows; fit with --method single-pass, and the other shards with --like",
            path.display()
        ),
        other => bail!(
            "cannot merge {}: it holds a {}, and only sketches, densities and single-pass learners are sums over rows",
            path.display(),
            other.kind()
        ),
    }
}

impl Bipolar {
    pub fn run(&self) -> Result<()> {
        check_outputs(&[self.output.as_deref()], Some(&self.file))?;
        let planes = self.planes.into();
        let reduced = match load(&self.file)? {
            model @ (Document::Model(_) | Document::Learner(_)) => {
                model.into_model().and_then(|model| model.to_bipolar(planes)).map(Document::Model)
            }
            other => other
                .into_function()
                .and_then(|function| function.to_bipolar(planes))
                .map(Document::BipolarFunction),
        };
        save(self.output.as_deref(), &reduced.with_context(|| self.file.display().to_string())?)
    }
}
