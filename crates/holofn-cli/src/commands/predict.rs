//! Applying a model to a table, or to series.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, ValueHint};
use holofn::learn::{self, Extrapolation, Model, Predictions, Task, Value};
use holofn::series::SeriesModel;
use holofn::{Document, LabelIndex};
use holofn_input::table::{Kind, Want};

use crate::failure::usage;
use crate::options::TableOptions;
use crate::output::Csv;
use crate::series;
use crate::source::{Source, load, want_of};

#[derive(Args)]
pub struct Inputs {
    /// A model from fit
    #[arg(value_name = "MODEL.hfn", value_hint = ValueHint::FilePath)]
    pub(super) model: PathBuf,
    /// A table with the model's columns, matched by name, or a file of series
    #[arg(value_hint = ValueHint::FilePath)]
    pub(super) table: PathBuf,
}

#[derive(Args)]
pub struct Predict {
    #[command(flatten)]
    inputs: Inputs,
    /// Add the probability of each class
    #[arg(long, conflicts_with = "interval")]
    probabilities: bool,
    /// Add the range that holds the target with this probability, such as 0.9
    #[arg(long, value_name = "LEVEL", allow_negative_numbers = true)]
    interval: Option<f64>,
    #[command(flatten)]
    format: TableOptions,
}

/// Opens a table and selects the model's columns, the target last.
pub(super) fn open_for(
    model: &Model,
    path: &Path,
    format: &TableOptions,
    with_target: bool,
) -> Result<Source> {
    let column = |(index, (name, kind))| {
        // A column that the model ignores is read as labels, so that no cell of it is an error.
        let kind = if model.ignores(index) { learn::Kind::Labels } else { kind };
        (name, want_of(kind), model.labels(index))
    };
    let mut columns: Vec<_> = model.columns().enumerate().map(column).collect();
    if with_target {
        // Classes that are numbers match by value, so that 1.0 is 1.
        let is_numeric =
            model.classes().iter().all(|class| class.parse().is_ok_and(f64::is_finite));
        columns.push((
            model.target(),
            if is_numeric { Want::Only(Kind::Numbers) } else { Want::Classes },
            model.classes(),
        ));
    }
    let names: Vec<&str> = columns.iter().map(|column| column.0).collect();
    let labels = (0..names.len()).flat_map(|column| model.labels(column)).chain(model.classes());
    let mut source = Source::open_with_labels(
        path,
        format,
        &names,
        &labels.map(String::as_str).collect::<Vec<_>>(),
    )?;
    source.select_known(&columns).map(|()| source)
}

/// A label in another spelling is a new label, which the user may not expect.
pub(super) fn warn_of_new_labels(model: &Model, source: &mut Source) {
    for (index, (name, _)) in model.columns().enumerate() {
        let known = model.labels(index);
        let spellings = LabelIndex::new(known);
        let seen = source.reader.labels(index).iter();
        let mut new = seen.filter(|label| !known.is_empty() && spellings.find(label).is_none());
        if let Some(first) = new.next() {
            let warning = format!(
                "column {name} has {} label(s) that were new or too rare in training, such as {first:?}",
                1 + new.count()
            );
            source.warn(warning);
        }
    }
}

impl Predict {
    pub fn run(&self) -> Result<()> {
        let path = &self.inputs.model;
        match load(path)? {
            Document::SeriesModel(model) => self.predict_series(&model),
            other => {
                self.predict_table(&other.into_model().with_context(|| path.display().to_string())?)
            }
        }
    }

    fn header(&self, task: Task, classes: &[String]) -> Result<Vec<String>> {
        let mut header: Vec<String> = match (task, self.probabilities, self.interval) {
            (Task::Classify, _, Some(_)) => {
                return Err(usage(
                    "this model classifies, so it has --probabilities, not an --interval",
                ));
            }
            (Task::Classify, true, _) => classes.iter().map(|class| format!("p_{class}")).collect(),
            (_, true, _) => {
                return Err(usage(
                    "this model regresses, so it has an --interval, not --probabilities",
                ));
            }
            (_, _, Some(level)) if level > 0.0 && level < 1.0 => {
                vec!["lower".into(), "upper".into()]
            }
            (_, _, Some(level)) => {
                return Err(usage(format!(
                    "--interval takes a level between 0 and 1, not {level}"
                )));
            }
            _ => Vec::new(),
        };
        header.push("prediction".into());
        Ok(header)
    }

    fn predict_table(&self, model: &Model) -> Result<()> {
        let header = self.header(model.task(), model.classes())?;
        let mut source = open_for(model, &self.inputs.table, &self.format, false)?;
        let mut batch = source.next_batch()?;
        let mut csv = Csv::new(&header)?;
        let mut beyond = None::<Extrapolation>;
        while let Some(rows) = batch {
            let table = source.table(rows)?;
            let predictions = model.predict_table(&table)?;
            if let Some(mut more) = model.extrapolation(&table)? {
                more.rows += beyond.map_or(0, |earlier| earlier.rows);
                beyond = Some(more);
            }
            self.print(&predictions, header.len(), &mut csv)?;
            batch = source.next_batch()?;
        }
        warn_of_new_labels(model, &mut source);
        beyond.into_iter().for_each(|warning| source.warn(warning.to_string()));
        csv.finish()
    }

    fn predict_series(&self, model: &SeriesModel) -> Result<()> {
        let header = self.header(model.task(), model.classes())?;
        let (_, file) = series::read_for(model, &self.inputs.table, &self.format)?;
        let predictions = model.predict(&file.series)?;
        let mut csv = Csv::new(&header)?;
        self.print(&predictions, header.len(), &mut csv)?;
        csv.finish()
    }

    fn print(&self, predictions: &Predictions, fields: usize, csv: &mut Csv) -> Result<()> {
        let mut extras = vec![0.0; fields - 1];
        for row in 0..predictions.len() {
            if self.probabilities {
                predictions.probabilities_into(row, &mut extras)?;
            } else if let Some(level) = self.interval {
                (extras[0], extras[1]) = predictions.interval(row, level)?.into_inner();
            }
            extras.iter().try_for_each(|&extra| csv.number(extra))?;
            match predictions.value(row)? {
                Value::Number(number) => csv.number(number)?,
                Value::Label(label) => csv.text(label)?,
                _ => csv.text("")?,
            }
            csv.end_row()?;
        }
        Ok(())
    }
}
