use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use clap::{Args, ValueEnum, ValueHint};
use holofn::learn::{self, Learner, Model, Task};
use holofn::{Backend, Document};
use holofn_input::table::{Kind, Want};

use super::predict::open_for;
use crate::options::{RandomOptions, TableOptions, named};
use crate::output::{check_outputs, note, rough, save};
use crate::source::{Source, load, note_rows, progress_bar};

#[derive(Args)]
pub struct Fit {
    /// The training table
    #[arg(value_hint = ValueHint::FilePath)]
    table: PathBuf,
    /// The column to predict, by name or number
    #[arg(long, value_name = "COLUMN", required_unless_present_any = ["like", "update"])]
    target: Option<String>,
    /// [default: classify labels, and up to ten whole numbers with five rows each; else regress]
    #[arg(long, value_parser = named::<Task>(&["classify", "regress"]))]
    task: Option<Task>,
    /// Columns to leave out
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    ignore: Vec<String>,
    /// Ridge is the most accurate; a single pass can be updated and merged
    #[arg(long, default_value = "ridge")]
    method: Method,
    /// Learn a shard that can be merged with this single-pass learner
    #[arg(long, value_name = "FILE.hfn", value_hint = ValueHint::FilePath, conflicts_with_all = ["update", "dim", "seed", "task", "ignore"])]
    like: Option<PathBuf>,
    /// Add the rows to what this single-pass learner has seen
    #[arg(long, value_name = "FILE.hfn", value_hint = ValueHint::FilePath, conflicts_with_all = ["dim", "seed", "task", "ignore"])]
    update: Option<PathBuf>,
    /// Where to save the model
    #[arg(short, long, value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    #[command(flatten)]
    random: RandomOptions,
    #[command(flatten)]
    format: TableOptions,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Method {
    Ridge,
    SinglePass,
}

impl Fit {
    pub fn run(&self) -> Result<()> {
        check_outputs(&[self.output.as_deref()], Some(&self.table))?;
        check_outputs(&[self.output.as_deref()], self.like.as_deref())?;
        let started = Instant::now();
        let document = match self.like.as_ref().or(self.update.as_ref()) {
            Some(path) => match load(path)? {
                Document::Learner(learner) => Document::Learner(self.continue_from(learner)?),
                other => bail!(
                    "{} holds a {}; only one from --method single-pass can go on learning",
                    path.display(),
                    other.kind()
                ),
            },
            None => self.start(self.target.as_deref().unwrap_or_default())?,
        };
        let model = document.clone().into_model()?;
        let (target, columns) = (model.target(), model.columns().len());
        match model.task() {
            Task::Classify => note(format_args!(
                "task: classify {target} into {} classes from {columns} column(s)",
                model.classes().len()
            )),
            _ => note(format_args!("task: regress {target} on {columns} column(s)")),
        }
        note(format_args!(
            "interaction order {}, length scale {}, ridge {}",
            model.interaction_order(),
            rough(model.length_scale()),
            rough(model.ridge())
        ));
        note(format_args!(
            "dimension {}, back end {}, {} s",
            model.dim(),
            Backend::active(),
            rough(started.elapsed().as_secs_f64())
        ));
        save(self.output.as_deref(), &document)
    }

    fn start(&self, target: &str) -> Result<Document> {
        let mut source = Source::open(&self.table, &self.format, &[target])?;
        let target = source.find(target)?;
        let ignored =
            self.ignore.iter().map(|name| source.find(name)).collect::<Result<Vec<_>>>()?;
        source.select(
            target,
            match self.task {
                Some(Task::Classify) => Want::Classes,
                Some(_) => Want::Only(Kind::Numbers),
                None => Want::Target,
            },
        );
        let names = source.reader.names().to_vec();
        // pandas and R write their row numbers under an empty name.
        let first = usize::from(
            target > 0 && names[0].is_empty() && names.iter().skip(1).all(|name| !name.is_empty()),
        );
        if first > 0 {
            note("column 1 has no name, so it is taken for row numbers and left out");
        }
        (first..names.len())
            .filter(|column| *column != target && !ignored.contains(column))
            .for_each(|column| source.select(column, Want::Any));
        let rows = source.read_to_end()?;
        let skipped = rows.columns[0].iter().filter(|cell| cell.is_nan()).count();
        note_rows(rows.lines.len() - skipped, skipped);
        // Such a class is often a typing slip, or a row of totals.
        let mut counts = vec![0; source.reader.labels(0).len()];
        if !counts.is_empty() {
            rows.columns[0]
                .iter()
                .filter(|cell| !cell.is_nan())
                .for_each(|&class| counts[class as usize] += 1);
        }
        if let Some(lone) = counts.iter().position(|&count| count == 1) {
            source.warn(format!("the class {:?} has only one row", source.reader.labels(0)[lone]));
        }
        let (table, target) = (source.table(rows)?, &source.selected[0]);

        let bar = progress_bar(100, "{msg} {wide_bar} {pos}%");
        let shown = bar.clone();
        let mut fit = learn::Fit::default().with_options(self.random.options()).with_progress(
            move |progress| {
                shown.set_message(progress.stage);
                shown.set_position((100.0 * progress.fraction) as u64);
            },
        );
        if let Some(task) = self.task {
            fit = fit.with_task(task);
        }
        let fitted = match self.method {
            Method::Ridge => Model::fit(&table, target, &fit).map(Document::Model),
            Method::SinglePass => Learner::fit(&table, target, &fit).map(Document::Learner),
        };
        bar.finish_and_clear();
        fitted.with_context(|| source.name)
    }

    fn continue_from(&self, earlier: Learner) -> Result<Learner> {
        let model = earlier.to_model()?;
        if let Some(target) = self
            .target
            .as_ref()
            .filter(|target| target.to_lowercase() != model.target().to_lowercase())
        {
            bail!("the learner predicts {}, not {target}", model.target());
        }
        let mut learner = if self.like.is_some() { earlier.empty() } else { earlier };
        let mut source = open_for(&model, &self.table, &self.format, true)?;
        let (before, mut rows) = (learner.count(), 0);
        while let Some(batch) = source.next_batch()? {
            rows += batch.lines.len();
            learner.update(&source.table(batch)?).with_context(|| source.name.clone())?;
        }
        let used = (learner.count() - before) as usize;
        note_rows(used, rows - used);
        Ok(learner)
    }
}
