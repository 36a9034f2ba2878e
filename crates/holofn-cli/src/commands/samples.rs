//! A table of samples of a function, as `transform` and `solve` read it.

use std::path::Path;

use anyhow::{Context, Result, bail};
use clap::Args;
use holofn::{Function, Variable};
use holofn_input::table::{Batch, Kind, Want};

use crate::coordinates;
use crate::failure::usage;
use crate::options::{EncodingOptions, TableOptions};
use crate::output::{note, rough};
use crate::source::{Source, drop_incomplete, note_rows};
use crate::variables::{Extent, spanning};
use holofn_plot::Samples;

/// The most samples at which the fit error is measured in one variable, where a value is a table
/// look-up.
const MAX_CHECKED_IN_ONE_VARIABLE: usize = 1 << 17;
/// The most samples at which it is measured in several variables, where a value costs more.
const MAX_CHECKED_PACKED: usize = 20_000;
/// The most samples at which it is measured in several variables that are not packed, where a value
/// costs the most.
const MAX_CHECKED_UNPACKED: usize = 1000;

#[derive(Args)]
pub struct SampleColumns {
    /// The columns of the variables, by name or number [default: all but --y]
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    pub x: Vec<String>,
    /// The column of the values [default: the last of two]
    #[arg(long, value_name = "COLUMN")]
    pub y: Option<String>,
}

pub struct Sampled {
    pub variables: Vec<Variable>,
    pub points: Vec<f64>,
    pub values: Vec<f64>,
    pub label: String,
}

impl SampleColumns {
    pub fn read(
        &self,
        path: &Path,
        table: &TableOptions,
        encoding: &EncodingOptions,
    ) -> Result<Sampled> {
        let expected: Vec<&str> = self.x.iter().chain(&self.y).map(String::as_str).collect();
        let mut source = Source::open(path, table, &expected)?;
        let width = source.reader.names().len();
        let xs = self.x.iter().map(|name| source.find(name)).collect::<Result<Vec<_>>>()?;
        let y = match &self.y {
            Some(name) => source.find(name)?,
            None => (0..width).rfind(|column| !xs.contains(column) && width == xs.len().max(1) + 1).ok_or_else(|| {
                usage(format!("{} has {width} column(s), so name the variables with --x and the values with --y", source.name))
            })?,
        };
        let others =
            (0..width).filter(|&column| column != y).map(|column| source.reader.name(column));
        let names: Vec<String> = if xs.is_empty() { others.collect() } else { self.x.clone() };
        let declared = encoding.select(&mut source, &names)?;
        source.select(y, Want::Only(Kind::Numbers));

        let mut rows = Batch { lines: Vec::new(), columns: vec![Vec::new(); names.len() + 1] };
        let mut skipped = 0;
        let mut extents = vec![Extent::EMPTY; names.len()];
        while let Some(mut batch) = source.next_batch()? {
            skipped += drop_incomplete(&mut batch);
            extents
                .iter_mut()
                .zip(&batch.columns)
                .for_each(|(extent, column)| *extent = extent.with(column));
            // Line numbers are needed only to report a row outside a given --domain.
            if declared.iter().all(Option::is_none) {
                batch.lines.clear();
            }
            rows.append(batch).with_context(|| source.name.clone())?;
        }
        note_rows(rows.columns[0].len(), skipped);
        if rows.columns[0].is_empty() {
            bail!("{}: no row has all the values that are needed", source.name);
        }
        let variable = |(index, declared): (usize, Option<Variable>)| {
            declared.map_or_else(|| spanning(&source, index, extents[index]), Ok)
        };
        let variables =
            declared.into_iter().enumerate().map(variable).collect::<Result<Vec<_>>>()?;
        let points = coordinates::points(&source, &variables, &mut rows)?;
        Ok(Sampled {
            variables,
            points,
            values: rows.columns.swap_remove(names.len()),
            label: source.reader.name(y),
        })
    }
}

impl Sampled {
    pub fn to_plot(&self, are_measured: bool) -> Samples<'_> {
        Samples { points: &self.points, values: &self.values, are_measured }
    }

    /// Reports the RMS and the largest error of the function at the samples. Very many samples are
    /// thinned evenly first.
    pub fn note_error(&self, function: &Function) -> Result<()> {
        let arity = self.variables.len();
        let most = if arity == 1 {
            MAX_CHECKED_IN_ONE_VARIABLE
        } else if function.encoding().is_packed() {
            MAX_CHECKED_PACKED
        } else {
            MAX_CHECKED_UNPACKED
        };
        // An odd step is less likely to alias with the rows of a grid.
        let step = self.values.len().div_ceil(most) | 1;
        let points: Vec<f64> = self.points.chunks(arity).step_by(step).flatten().copied().collect();
        let pairs =
            function.evaluate_batch(&points)?.into_iter().zip(self.values.iter().step_by(step));
        let errors: Vec<f64> = pairs
            .map(|(fitted, value)| (fitted - value).abs())
            .filter(|error| !error.is_nan())
            .collect();
        let largest = errors.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let squares: f64 = errors.iter().map(|error| (error / largest).powi(2)).sum();
        let shown = |error: f64| rough(if error <= f64::MIN_POSITIVE { 0.0 } else { error });
        note(format_args!(
            "fit error: rms {}, largest {}",
            shown(largest * (squares / errors.len().max(1) as f64).sqrt()),
            shown(largest)
        ));
        Ok(())
    }
}
