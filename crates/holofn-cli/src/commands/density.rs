use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::{Args, ValueHint};
use holofn::{Sampling, Space, Variable, learn};

use crate::arguments::{Destination, EncodingOptions, TableOptions};
use crate::coordinates;
use crate::output::{note, rough};
use crate::plot::{MAX_DOTS, Samples};
use crate::source::{Rereadable, Source, drop_incomplete, note_rows};
use crate::spaces::usual_sampling;
use crate::variables::{Extent, spanning};

/// Cells over a given domain. Shards must agree, so this cannot depend on their rows.
const CELLS_OF_A_DOMAIN: f64 = 25.0;

#[derive(Args)]
pub struct Density {
    /// A table with one point per row. With a --domain for each column it is read only once, and
    /// the results of shards can be merged
    #[arg(value_hint = ValueHint::FilePath)]
    table: PathBuf,
    /// The columns, by name or number
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',', required = true)]
    x: Vec<String>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    encoding: EncodingOptions,
    #[command(flatten)]
    format: TableOptions,
}

impl Density {
    pub fn run(&self) -> Result<()> {
        self.destination.check(Some(&self.table))?;
        let names: Vec<&str> = self.x.iter().map(String::as_str).collect();
        let (mut source, space);
        if self.encoding.domain.len() >= self.x.len() {
            source = Source::open(&self.table, &self.format, &names)?;
            let declared = self
                .encoding
                .select(&mut source, &self.x)?
                .into_iter()
                .collect::<Option<Vec<Variable>>>();
            let declared = declared
                .ok_or_else(|| crate::failure::usage("a variable has two --domain options"))?;
            // Shards of any release must merge, so the sampling changes only when asked to.
            let cells = |_, usual: f64, _| usual.min(CELLS_OF_A_DOMAIN);
            space = self.encoding.space(declared, Sampling::Orthogonal, cells)?;
            let is_noisy = self.x.len() > 1 && space.options().sampling() == Sampling::Orthogonal;
            if is_noisy && self.encoding.sampling.is_none() && space.overload().is_none() {
                note(
                    "with every --domain given, the sampling stays orthogonal so that stored shards \
                     merge; it is noisy and can go negative, and --sampling joint on all shards is the cure",
                );
            }
        } else {
            let mut table = Rereadable::new(&self.table)?;
            space = self.survey(table.open(&self.format, &names)?)?;
            source = table.open(&self.format, &names)?;
            self.encoding.select(&mut source, &self.x)?;
        }

        let (mut density, mut skipped) = (learn::Density::new(&space), 0);
        let mut dots = Dots { arity: self.x.len(), step: 1, points: Vec::new() };
        while let Some(mut batch) = source.next_batch()? {
            skipped += drop_incomplete(&mut batch);
            let points = coordinates::points(&source, space.variables(), &mut batch)?;
            dots.extend(density.count() as usize, &points);
            density.update(&points)?;
        }
        note_rows(density.count() as usize, skipped);
        if density.count() == 0 {
            bail!("{}: no row has all the values that are needed", source.name);
        }
        let function = density.to_function()?;
        note(format_args!("expected noise: {}", rough(function.noise())));
        let samples = Samples { points: &dots.points, values: &[], are_measured: true };
        self.destination.deliver(&density, &function, "density", Some(samples))
    }

    /// A first pass, for the domains and the length scales.
    fn survey(&self, mut source: Source) -> Result<Space> {
        let declared = self.encoding.select(&mut source, &self.x)?;
        let mut extents = vec![Extent::EMPTY; declared.len()];
        let mut spreads = vec![learn::Spread::default(); declared.len()];
        while let Some(mut batch) = source.next_batch()? {
            drop_incomplete(&mut batch);
            for ((extent, spread), column) in
                extents.iter_mut().zip(&mut spreads).zip(&batch.columns)
            {
                *extent = extent.with(column);
                spread.update(column);
            }
        }
        let variable = |(index, declared): (usize, Option<Variable>)| {
            declared.map_or_else(|| spanning(&source, index, extents[index]), Ok)
        };
        let variables =
            declared.into_iter().enumerate().map(variable).collect::<Result<Vec<_>>>()?;
        let most = if variables.len() == 1 { 2.4 } else { 1.0 };
        self.encoding.space(
            variables.clone(),
            usual_sampling(variables.len()),
            |index, usual, _| {
                (variables[index].measure() / spreads[index].length_scale(variables.len()))
                    .min(most * usual)
            },
        )
    }
}

/// Every `step`-th point of a stream, for the plot. The step doubles to keep them few.
struct Dots {
    arity: usize,
    step: usize,
    points: Vec<f64>,
}

impl Dots {
    fn extend(&mut self, seen: usize, points: &[f64]) {
        let first = seen.next_multiple_of(self.step) - seen;
        self.points.extend(points.chunks(self.arity).skip(first).step_by(self.step).flatten());
        while self.points.len() > MAX_DOTS * self.arity {
            self.points = self.points.chunks(self.arity).step_by(2).flatten().copied().collect();
            self.step *= 2;
        }
    }
}
