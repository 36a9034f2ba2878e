use std::collections::HashMap;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use clap::{Args, ValueEnum, ValueHint};
use holofn::learn::{self, Learner, Model, Report, Task, Value};
use holofn::series::SeriesModel;
use holofn::{Backend, Document};
use holofn_input::table::{Kind, Want};

use super::predict::open_for;
use crate::failure::usage;
use crate::options::{RandomOptions, TableOptions, named};
use crate::output::{check_outputs, exact, note, rough, save};
use crate::series;
use crate::source::{Source, load, note_rows, progress_bar};

/// A column of less importance than this would print as 0%, and is not listed.
const MIN_IMPORTANCE: f64 = 0.005;

#[derive(Args)]
pub struct Fit {
    /// The training table, or with --series the training series
    #[arg(value_hint = ValueHint::FilePath)]
    table: PathBuf,
    /// The column to predict, by name or number
    #[arg(long, value_name = "COLUMN", required_unless_present_any = ["like", "update", "series"])]
    target: Option<String>,
    /// Learn from whole signals, in a .ts or .tsv file as the UCR and UEA archives have them
    #[arg(long, conflicts_with_all = ["target", "ignore", "weights", "method", "like", "update"])]
    series: bool,
    /// [default: classify labels, and up to ten whole numbers with five rows each; else regress]
    #[arg(long, value_parser = named::<Task>(&["classify", "regress"]))]
    task: Option<Task>,
    /// Columns to leave out
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    ignore: Vec<String>,
    /// A column that says how much each row counts
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["like", "update"])]
    weights: Option<String>,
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
        if self.series {
            return self.fit_series();
        }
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
        let target = model.target();
        let columns = model.columns().len();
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
        note_effort(model.dim(), started);
        save(self.output.as_deref(), &document)
    }

    fn fit_series(&self) -> Result<()> {
        let started = Instant::now();
        let (name, file) = series::read(&self.table, &self.format)?;
        let task = self.task.unwrap_or(file.likely_task());
        let targets = file.values(task).with_context(|| name.clone())?;
        let skipped = targets.iter().filter(|target| **target == Value::Missing).count();
        note_rows(targets.len() - skipped, skipped);
        // A class with only one series is often a header row that was read as data.
        let mut counts = HashMap::new();
        file.targets.iter().flatten().for_each(|class| *counts.entry(class).or_insert(0) += 1);
        let lone = file.targets.iter().flatten().find(|class| counts[class] == 1);
        if let (Some(class), Task::Classify) = (lone, task) {
            note(format_args!("warning: {name}: the class {class:?} has only one series"));
        }
        let options = self.random.options();
        let (model, report) =
            SeriesModel::fit(&file.series, file.channels, &targets, task, options).context(name)?;
        note_report(task, &report);
        let channels = file.channels;
        match model.classes().len() {
            0 => note(format_args!("task: regress on series of {channels} channel(s)")),
            classes => note(format_args!(
                "task: classify series of {channels} channel(s) into {classes} classes"
            )),
        }
        note_effort(options.dim(), started);
        save(self.output.as_deref(), &model)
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
        let weights = self.weights.as_ref().map(|name| source.find(name)).transpose()?;
        if weights == Some(target) || weights.is_some() && self.method == Method::SinglePass {
            return Err(usage(
                "--weights names a column other than the target, and needs --method ridge",
            ));
        }
        let has_weights = self.method == Method::Ridge && source.select_weights(weights);
        let taken: Vec<usize> = ignored.into_iter().chain([target]).chain(weights).collect();
        source.select_all_but(&taken, Want::Any);
        let rows = source.read_to_end()?;
        let masses = has_weights.then(|| &rows.columns[1]);
        source.check_weights(masses, &rows.lines)?;
        let pairs = rows.columns[0].iter().zip(masses.unwrap_or(&rows.columns[0]));
        let skipped = pairs.filter(|(target, weight)| target.is_nan() || weight.is_nan()).count();
        note_rows(rows.lines.len() - skipped, skipped);
        // A class with only one row is often a typing mistake, or a row of totals.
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
        let lines = rows.lines.clone();
        let table = source.table(rows)?;
        let target = &source.selected[0].clone();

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
        if has_weights {
            fit = fit.with_weights(&source.selected[1]);
        }
        if self.method == Method::SinglePass {
            let learner = Learner::fit(&table, target, &fit);
            bar.finish_and_clear();
            let learner = learner.with_context(|| source.name.clone())?;
            learner.to_model()?.warnings(&table).into_iter().for_each(|text| source.warn(text));
            return Ok(Document::Learner(learner));
        }
        let fitted = Model::fit_with_report(&table, target, &fit);
        bar.finish_and_clear();
        let (model, report) = fitted.with_context(|| source.name.clone())?;
        model.warnings(&table).into_iter().for_each(|text| source.warn(text));
        if !report.wild_rows.is_empty() {
            let name = |&row: &usize| match table.get(model.target(), row) {
                Ok(Value::Number(number)) => format!("line {} ({})", lines[row], exact(number)),
                _ => format!("line {}", lines[row]),
            };
            source.warn(format!(
                "{} row(s) were left out, since their {} lies far from all the others: {}",
                report.wild_rows.len(),
                model.target(),
                listed(report.wild_rows.iter().map(name))
            ));
        }
        note_report(model.task(), &report);
        Ok(Document::Model(model))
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
        let before = learner.count();
        let mut rows = 0;
        while let Some(batch) = source.next_batch()? {
            rows += batch.lines.len();
            learner.update(&source.table(batch)?).with_context(|| source.name.clone())?;
        }
        let used = (learner.count() - before) as usize;
        note_rows(used, rows - used);
        Ok(learner)
    }
}

/// The first few items, and the number of the others.
fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 8;
    let more = items.len().checked_sub(SHOWN + 1).map(|more| format!("and {} more", more + 1));
    items.take(SHOWN).chain(more).collect::<Vec<_>>().join(", ")
}

fn note_effort(dim: usize, started: Instant) {
    let seconds = rough(started.elapsed().as_secs_f64());
    note(format_args!("dimension {dim}, back end {}, {seconds} s", Backend::active()));
}

fn note_report(task: Task, report: &Report) {
    let Report { score, baseline, rows, .. } = report;
    match task {
        _ if score.is_nan() => {
            note("there are too few rows, or too few targets, to score on held-out ones")
        }
        Task::Classify => note(format_args!(
            "accuracy on {rows} held-out rows: {score:.3}; baseline, always the commonest class: {baseline:.3}"
        )),
        _ => note(format_args!(
            "R² on {rows} held-out rows: {score:.3}; baseline, always the mean: {baseline}"
        )),
    }
    let used: Vec<String> = report
        .importances
        .iter()
        .filter(|(_, share)| *share >= MIN_IMPORTANCE)
        .map(|(name, share)| format!("{name} {:.0}%", 100.0 * share))
        .collect();
    if !used.is_empty() {
        note(format_args!("columns that matter: {}", listed(used.into_iter())));
    }
}
