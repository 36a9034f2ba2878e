use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::{Args, ValueHint};
use holofn::density::{Distribution, Survey};
use holofn::learn;
use holofn::{Function, Sampling, Space, Variable};
use holofn_input::table::{Batch, Kind};
use holofn_plot::Subject;

use crate::coordinates;
use crate::destination::Destination;
use crate::failure::usage;
use crate::options::{EncodingOptions, TableOptions};
use crate::output::{note, rough};
use crate::source::{Rereadable, Source, drop_incomplete, keep_rows, note_rows};
use crate::spaces::usual_sampling;
use crate::variables::{Extent, spanning};

/// The most cells that a given domain gets by default. Shards must agree, so this cannot depend on
/// their rows. More cells would show finer detail, but be noisier for a small table.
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
    /// A column that says how often each row counts
    #[arg(long, value_name = "COLUMN")]
    weights: Option<String>,
    /// Leave out, and count, the rows that lie outside a --domain
    #[arg(long, requires = "domain")]
    drop_outside: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    encoding: EncodingOptions,
    #[command(flatten)]
    format: TableOptions,
}

/// One pass over the table.
struct Pass<'a> {
    command: &'a Density,
    source: Source,
    /// The `--domain` of each variable that has one.
    declared: Vec<Option<Variable>>,
    incomplete: usize,
    outside: usize,
    weightless: usize,
}

impl Density {
    pub fn run(&self) -> Result<()> {
        self.destination.check(Some(&self.table))?;
        let names: Vec<&str> = self.x.iter().chain(&self.weights).map(String::as_str).collect();
        let mut pass;
        let space;
        if self.encoding.domain.len() >= self.x.len() {
            pass = Pass::new(self, Source::open(&self.table, &self.format, &names)?)?;
            space = self.of_a_shard(&pass.declared)?;
        } else {
            let mut table = Rereadable::new(&self.table)?;
            space = self.survey(Pass::new(self, table.open(&self.format, &names)?)?)?;
            pass = Pass::new(self, table.open(&self.format, &names)?)?;
        }

        let mut density = learn::Density::new(&space);
        let mut seen = Survey::new(self.x.len())?;
        while let Some(mut batch) = pass.next_batch()? {
            let points = coordinates::points(&pass.source, space.variables(), &mut batch)?;
            let weights = batch.columns.get(self.x.len()).map(Vec::as_slice);
            seen.update(&points, weights)?;
            match weights {
                Some(weights) => density.update_weighted(&points, weights)?,
                None => density.update(&points)?,
            }
        }
        note_rows(density.count() as usize, pass.incomplete);
        if pass.weightless > 0 {
            note(format_args!("{} row(s) left out, because their weight is zero", pass.weightless));
        }
        if self.drop_outside {
            note(format_args!(
                "{} row(s) dropped, because they lie outside the domain",
                pass.outside
            ));
        }
        pass.check_any(density.count() > 0)?;
        let function = density.to_function().context(pass.source.name)?;
        note(format_args!("expected noise: {}", rough(function.noise())));
        check(&seen, &function)?;
        self.destination.deliver(&density, &function, Subject::Density(Some(&seen)))
    }

    /// The space when every variable has a `--domain`. Shards of any release must merge, so nothing
    /// here depends on the rows, and the sampling changes only when asked to.
    fn of_a_shard(&self, declared: &[Option<Variable>]) -> Result<Space> {
        let declared = declared.iter().cloned().collect::<Option<Vec<Variable>>>();
        let declared = declared.ok_or_else(|| usage("a variable has two --domain options"))?;
        let cells = |_, usual: f64, _| usual.min(CELLS_OF_A_DOMAIN);
        let space = self.encoding.space(declared, Sampling::Orthogonal, cells)?;
        let is_noisy = self.x.len() > 1 && space.options().sampling() == Sampling::Orthogonal;
        if is_noisy && self.encoding.sampling.is_none() && space.overload().is_none() {
            note(
                "with every --domain given, the sampling stays orthogonal so that stored shards \
                 merge; it is noisy and can go negative, and --sampling joint on all shards is the cure",
            );
        }
        Ok(space)
    }

    /// A first pass, for the domains, the scales and the length scales.
    fn survey(&self, mut pass: Pass) -> Result<Space> {
        let arity = self.x.len();
        let mut survey = Survey::new(arity).map_err(usage)?;
        let mut extents = vec![Extent::EMPTY; arity];
        let mut used = vec![BTreeSet::new(); arity];
        while let Some(mut batch) = pass.next_batch()? {
            extents
                .iter_mut()
                .zip(&batch.columns)
                .for_each(|(extent, column)| *extent = extent.with(column));
            for (index, used) in used.iter_mut().enumerate() {
                if pass.source.reader.kind(index) == Some(Kind::Labels) {
                    used.extend(batch.columns[index].iter().map(|&code| code as usize));
                }
            }
            let (columns, weights) = batch.columns.split_at_mut(arity);
            survey
                .update(&coordinates::interleaved(columns), weights.first().map(Vec::as_slice))?;
        }
        pass.check_any(!survey.sample().0.is_empty())?;
        let variable = |(index, declared): (usize, Option<Variable>)| {
            if let Some(variable) = declared {
                return Ok(variable);
            }
            let found = spanning(&pass.source, index, extents[index])?;
            if pass.weightless == 0 || found.labels().is_none() {
                return Ok(coordinates::unbounded(&[found]).remove(0));
            }
            let seen = pass.source.reader.labels(index);
            let labels = BTreeSet::from_iter(used[index].iter().map(|&code| &seen[code]));
            Ok(Variable::set(found.name(), labels))
        };
        let variables =
            pass.declared.iter().cloned().enumerate().map(variable).collect::<Result<_>>()?;
        self.encoding.space_by(variables, usual_sampling(arity), |given, options| {
            survey.space(given.to_vec(), options)
        })
    }
}

/// Warns if the estimate does not have the quantiles of its own sample.
fn check(seen: &Survey, density: &Function) -> Result<()> {
    // An estimate too noisy to be a distribution has already had a warning.
    let Ok(distribution) = Distribution::new(density) else { return Ok(()) };
    if let Some(gap) = seen.check(&distribution)? {
        let space = density.encoding();
        let place =
            coordinates::show(&space.variables()[space.position(&gap.variable)?], gap.place);
        let flags = match gap.is_spike() {
            _ if gap.few_rows.is_some() => "--weights",
            true => {
                "--missing leaves it out, and --categorical takes a column of few values for labels"
            }
            false => "--scale, --length-scale",
        };
        note(format_args!("warning: {} ({flags})", gap.describe(&place)));
    }
    Ok(())
}

impl<'a> Pass<'a> {
    fn new(command: &'a Density, mut source: Source) -> Result<Self> {
        let declared = command.encoding.select(&mut source, &command.x)?;
        source.select_weights(command.weights.as_ref().map(|name| source.find(name)).transpose()?);
        Ok(Self { command, source, declared, incomplete: 0, outside: 0, weightless: 0 })
    }

    fn check_any(&self, has_rows: bool) -> Result<()> {
        match self.weightless {
            _ if has_rows => Ok(()),
            0 => bail!("{}: no row has all the values that are needed", self.source.name),
            _ => bail!("{}: every row has weight zero", self.source.name),
        }
    }

    /// Complete rows that have weight and lie in the given domains.
    fn next_batch(&mut self) -> Result<Option<Batch>> {
        let Some(mut batch) = self.source.next_batch()? else { return Ok(None) };
        self.incomplete += drop_incomplete(&mut batch);
        self.source.check_weights(batch.columns.get(self.declared.len()), &batch.lines)?;
        if let Some(weights) = batch.columns.get(self.declared.len()) {
            let marks: Vec<bool> = weights.iter().map(|&weight| weight > 0.0).collect();
            self.weightless += keep_rows(&mut batch, &marks);
        }
        for (index, variable) in self.declared.iter().enumerate() {
            let Some(variable) = variable else { continue };
            let seen = self.source.reader.labels(index);
            let domain = variable.domain();
            let labels = holofn::LabelIndex::new(variable.labels().unwrap_or_default());
            let known: Vec<bool> = seen.iter().map(|label| labels.find(label).is_some()).collect();
            let is_inside = |cell: &f64| {
                if known.is_empty() { domain.contains(cell) } else { known[*cell as usize] }
            };
            let column = &batch.columns[index];
            let Some(row) = column.iter().position(|cell| !is_inside(cell)) else { continue };
            if !self.command.drop_outside {
                let value = seen.get(column[row] as usize).map_or_else(
                    || coordinates::show(variable, column[row]),
                    |label| format!("{label:?}"),
                );
                bail!(
                    "{}: line {}: {} = {value} is outside the domain {}; --drop-outside leaves such rows out",
                    self.source.name,
                    batch.lines[row],
                    variable.name(),
                    coordinates::domain(variable)
                );
            }
            let marks: Vec<bool> = column.iter().map(is_inside).collect();
            self.outside += keep_rows(&mut batch, &marks);
        }
        Ok(Some(batch))
    }
}
