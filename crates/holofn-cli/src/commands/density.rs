use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::{Args, ValueHint};
use holofn::{Space, Variable, learn};

use crate::arguments::{Destination, EncodingOptions, TableOptions};
use crate::coordinates;
use crate::output::{note, rough};
use crate::source::{Rereadable, Source, drop_incomplete, note_rows};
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
            space = self.encoding.space(declared, |_, usual| usual.min(CELLS_OF_A_DOMAIN))?;
        } else {
            let mut table = Rereadable::new(&self.table)?;
            space = self.survey(table.open(&self.format, &names)?)?;
            source = table.open(&self.format, &names)?;
            self.encoding.select(&mut source, &self.x)?;
        }

        let (mut density, mut skipped) = (learn::Density::new(&space), 0);
        while let Some(mut batch) = source.next_batch()? {
            skipped += drop_incomplete(&mut batch);
            density.update(&coordinates::points(&source, space.variables(), &mut batch)?)?;
        }
        note_rows(density.count() as usize, skipped);
        if density.count() == 0 {
            bail!("{}: no row has all the values that are needed", source.name);
        }
        let function = density.to_function()?;
        note(format_args!("expected noise: {}", rough(function.noise())));
        self.destination.deliver(&density, &function, "density", None)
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
        self.encoding.space(variables.clone(), |index, usual| {
            (variables[index].measure() / spreads[index].length_scale(variables.len()))
                .min(most * usual)
        })
    }
}
