use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueHint};
use holofn::Document;
use holofn::learn::Task;
use holofn_input::spelling::unknown_classes;

use super::predict::{Inputs, open_for, warn_of_new_labels};
use crate::failure::usage;
use crate::metrics::{Classified, Regressed};
use crate::options::{TableOptions, svg_file};
use crate::output::{Csv, check_outputs, write_file};
use crate::source::{load_as, note_rows};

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
        let model = load_as(model, Document::into_model)?;
        let classifies = model.task() == Task::Classify;
        if self.confusion && !classifies {
            return Err(usage("this model regresses, so it has --metrics, not --confusion"));
        }
        let mut source = open_for(&model, table, &self.format, true)?;
        let rows = source.read_to_end()?;
        let skipped = rows
            .columns
            .last()
            .map_or(0, |targets| targets.iter().filter(|cell| cell.is_nan()).count());
        note_rows(rows.lines.len() - skipped, skipped);
        warn_of_new_labels(&model, &mut source);
        let table = source.table(rows)?;
        let beyond = model.extrapolation(&table)?.map(|warning| warning.to_string());
        beyond
            .into_iter()
            .chain(unknown_classes(&model, &table)?)
            .for_each(|warning| source.warn(warning));
        let score =
            (if classifies { "accuracy" } else { "r2" }, model.score(&table).context(source.name)?);

        let (mut metrics, mut picture) = (vec![score], None);
        let wants_more = self.metrics || self.confusion || self.plot.is_some();
        if wants_more && classifies {
            let found = Classified::new(&model, &table)?;
            metrics.extend(found.metrics());
            picture = self.plot.as_ref().map(|_| found.picture()).transpose()?;
            if self.confusion {
                print_confusion(&found)?;
            }
        } else if wants_more {
            let found = Regressed::new(&model, &table)?;
            metrics.extend(found.metrics());
            picture = self.plot.as_ref().map(|_| found.picture(model.target())).transpose()?;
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

fn print_confusion(found: &Classified) -> Result<()> {
    let mut csv = Csv::new(["actual", "predicted", "rows"])?;
    for (actual, counts) in found.actual_names().iter().zip(&found.confusion) {
        for (predicted, count) in found.classes.iter().zip(counts) {
            [actual, predicted, &count.to_string()]
                .into_iter()
                .try_for_each(|field| csv.text(field))?;
            csv.end_row()?;
        }
    }
    csv.finish()
}
