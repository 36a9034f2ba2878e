use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueHint};
use holofn::Document;
use holofn::learn::{Model, Predictions, Task, Value};
use holofn::series::SeriesModel;
use holofn_input::spelling::{targets_of, unknown_among};

use super::predict::{Inputs, open_for, warn_of_new_labels};
use crate::failure::usage;
use crate::metrics::{Classified, Regressed};
use crate::options::{TableOptions, svg_file};
use crate::output::{Csv, check_outputs, note, write_file};
use crate::series;
use crate::source::{load, note_rows};

#[derive(Args)]
pub struct Score {
    #[command(flatten)]
    inputs: Inputs,
    /// Print more: balanced accuracy and AUC, or RMSE, mean absolute error and the coverage of the
    /// 50%, 90% and 95% intervals
    #[arg(long)]
    metrics: bool,
    /// Print how often each class was taken for each other
    #[arg(long, conflicts_with = "metrics")]
    confusion: bool,
    /// Draw the confusion matrix and ROC curves, or the predictions and the intervals' coverage
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath, value_parser = svg_file())]
    plot: Option<PathBuf>,
    #[command(flatten)]
    format: TableOptions,
}

impl Score {
    pub fn run(&self) -> Result<()> {
        let Inputs { model, table } = &self.inputs;
        [model, table]
            .into_iter()
            .try_for_each(|input| check_outputs(&[self.plot.as_deref()], Some(input)))?;
        match load(model)? {
            Document::SeriesModel(model) => self.score_series(&model),
            other => {
                self.score_table(&other.into_model().with_context(|| model.display().to_string())?)
            }
        }
    }

    fn check_task(&self, task: Task) -> Result<()> {
        if self.confusion && task != Task::Classify {
            return Err(usage("this model regresses, so it has --metrics, not --confusion"));
        }
        Ok(())
    }

    fn score_table(&self, model: &Model) -> Result<()> {
        self.check_task(model.task())?;
        let mut source = open_for(model, &self.inputs.table, &self.format, true)?;
        let rows = source.read_to_end()?;
        let skipped = rows
            .columns
            .last()
            .map_or(0, |targets| targets.iter().filter(|cell| cell.is_nan()).count());
        note_rows(rows.lines.len() - skipped, skipped);
        warn_of_new_labels(model, &mut source);
        let table = source.table(rows)?;
        let beyond = model.extrapolation(&table)?.map(|warning| warning.to_string());
        let targets = targets_of(model, &table)?;
        beyond
            .into_iter()
            .chain(unknown_among(&targets, model.classes(), |target| model.class_of(target)))
            .for_each(|warning| source.warn(warning));
        let predictions = model.predict_table(&table).with_context(|| source.name.clone())?;
        self.print(&source.name, model.target(), model.classes(), &predictions, &targets)
    }

    fn score_series(&self, model: &SeriesModel) -> Result<()> {
        self.check_task(model.task())?;
        let (name, file) = series::read_for(model, &self.inputs.table, &self.format)?;
        let targets = file.values(model.task()).with_context(|| name.clone())?;
        let skipped = targets.iter().filter(|target| **target == Value::Missing).count();
        note_rows(targets.len() - skipped, skipped);
        let predictions = model.predict(&file.series)?;
        if let Some(warning) =
            unknown_among(&targets, model.classes(), |target| predictions.class_of(target))
        {
            note(format_args!("warning: {name}: {warning}"));
        }
        self.print(&name, "target", model.classes(), &predictions, &targets)
    }

    fn print(
        &self,
        file: &str,
        target: &str,
        classes: &[String],
        predictions: &Predictions,
        targets: &[Value],
    ) -> Result<()> {
        let classifies = !classes.is_empty();
        let score = predictions.score(targets).with_context(|| file.to_owned())?;
        let score = (if classifies { "accuracy" } else { "r2" }, score);
        let mut metrics = vec![score];
        let mut picture = None;
        let wants_more = self.metrics || self.confusion || self.plot.is_some();
        if wants_more && classifies {
            let classified = Classified::new(classes, predictions, targets)?;
            metrics.extend(classified.metrics());
            picture = self.plot.as_ref().map(|_| classified.picture()).transpose()?;
            if self.confusion {
                print_confusion(&classified)?;
            }
        } else if wants_more {
            let regressed = Regressed::new(predictions, targets)?;
            metrics.extend(regressed.metrics());
            picture = self.plot.as_ref().map(|_| regressed.picture(target)).transpose()?;
        }
        if !self.confusion {
            // The plain score stays in the last column.
            metrics.rotate_left(1);
            let shown = if self.metrics { &metrics[..] } else { &[score] };
            let mut csv = Csv::new(shown.iter().map(|metric| metric.0))?;
            shown.iter().try_for_each(|metric| csv.number(metric.1))?;
            csv.end_row()?;
            csv.finish()?;
        }
        self.plot
            .as_ref()
            .zip(picture)
            .map_or(Ok(()), |(path, svg)| write_file(path, svg.as_bytes()))
    }
}

fn print_confusion(classified: &Classified) -> Result<()> {
    let mut csv = Csv::new(["actual", "predicted", "rows"])?;
    for (actual, counts) in classified.actual_names().iter().zip(&classified.confusion) {
        for (predicted, count) in classified.classes.iter().zip(counts) {
            [actual, predicted, &count.to_string()]
                .into_iter()
                .try_for_each(|field| csv.text(field))?;
            csv.end_row()?;
        }
    }
    csv.finish()
}
