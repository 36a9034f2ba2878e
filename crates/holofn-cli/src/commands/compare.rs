//! What changed between two tables, and which parts make up a whole.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use clap::{Args, ValueHint};
use holofn::Document;
use holofn::sketch::{self, Change, Criteria, Sketch};
use serde_json::json;

use super::sketch::SketchOptions;
use crate::failure::{Changed, usage};
use crate::options::{share, svg_file};
use crate::output::{Csv, check_outputs, note, print_json, rough, write_file};
use crate::source::{Rereadable, load};

#[derive(Args)]
pub struct Compare {
    /// The earlier sketch or table
    #[arg(value_hint = ValueHint::FilePath)]
    before: PathBuf,
    /// The later one
    #[arg(value_hint = ValueHint::FilePath)]
    now: PathBuf,
    /// The chance of any finding if nothing changed
    #[arg(long, default_value = "0.05", value_parser = share, allow_negative_numbers = true)]
    level: f64,
    /// Leave out findings whose share changed by less, from 0 to 1
    #[arg(long, value_name = "EFFECT", default_value = "0", value_parser = share, allow_negative_numbers = true)]
    least_effect: f64,
    /// Exit with 3 if a finding's share changed by more
    #[arg(long, value_name = "EFFECT", value_parser = share, allow_negative_numbers = true)]
    fail_above: Option<f64>,
    /// Print JSON instead of CSV
    #[arg(long)]
    json: bool,
    /// Draw the findings
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath, value_parser = svg_file())]
    plot: Option<PathBuf>,
    #[command(flatten)]
    options: SketchOptions,
}

#[derive(Args)]
pub struct Unmix {
    /// A sketch or a density
    #[arg(value_name = "WHOLE.hfn", value_hint = ValueHint::FilePath)]
    whole: PathBuf,
    /// Its possible parts, of the same design
    #[arg(value_name = "PART.hfn", required = true, value_hint = ValueHint::FilePath)]
    parts: Vec<PathBuf>,
}

impl Compare {
    pub fn run(&self) -> Result<()> {
        for input in [&self.before, &self.now] {
            check_outputs(&[self.plot.as_deref()], Some(input))?;
        }
        if self.before == Path::new("-") && self.now == self.before {
            return Err(usage("standard input can be only one of the two"));
        }
        if self.level == 0.0 || self.level == 1.0 {
            return Err(usage("--level is between 0 and 1"));
        }
        let [before, now] = self.sketches()?;
        let criteria =
            Criteria::default().with_level(self.level).with_least_effect(self.least_effect);
        let change = before.compare(&now, criteria).map_err(|error| match error {
            holofn::Error::EncodingMismatch(_) => anyhow!("{error}; make the second with --like"),
            _ => error.into(),
        })?;
        note(format_args!(
            "{} rows before, {} now: p = {}, largest effect {}, {} finding(s)",
            before.count(),
            now.count(),
            rough(change.p_value),
            rough(change.effect),
            change.findings.len()
        ));
        if let Some(path) = &self.plot {
            let bars = change
                .findings
                .iter()
                .map(|finding| (finding.condition.clone(), finding.before, finding.now));
            write_file(
                path,
                holofn_plot::findings(change.p_value, &Vec::from_iter(bars))?.as_bytes(),
            )?;
        }
        let printed = if self.json { print_as_json(&change) } else { print_as_csv(&change) };
        // A closed pipe must not hide the verdict.
        match self.fail_above.zip(change.findings.first()) {
            Some((most, first)) if first.effect() > most => Err(Changed(first.to_string()).into()),
            _ => printed,
        }
    }

    /// A table takes the design of the other side if that is a sketch, and else that of `before`.
    fn sketches(&self) -> Result<[Sketch; 2]> {
        let mut files = [Rereadable::new(&self.before)?, Rereadable::new(&self.now)?];
        let stored = [files[0].sketch()?, files[1].sketch()?];
        let like = match stored.iter().flatten().next() {
            Some(_)
                if !self.options.ignore.is_empty()
                    || self.options.random.dim.is_some()
                    || self.options.random.seed != 0 =>
            {
                return Err(usage(
                    "a sketch has its design already, so --ignore, --dim and --seed need two tables",
                ));
            }
            Some(sketch) => sketch.empty(),
            None => self.options.design(&mut files[0])?,
        };
        let [before, now] = stored;
        let mut sketch = |stored: Option<Sketch>, side: usize| {
            stored.map_or_else(|| self.options.sketch(&like, &mut files[side]), Ok)
        };
        Ok([sketch(before, 0)?, sketch(now, 1)?])
    }
}

fn print_as_json(change: &Change) -> Result<()> {
    let to_json = |finding: &sketch::Finding| {
        json!({
            "columns": finding.columns,
            "condition": finding.condition,
            "before": finding.before,
            "now": finding.now,
            "p_value": finding.p_value,
            "effect": finding.effect(),
        })
    };
    let findings: Vec<_> = change.findings.iter().map(to_json).collect();
    print_json(&json!({"p_value": change.p_value, "effect": change.effect, "findings": findings}))
}

fn print_as_csv(change: &Change) -> Result<()> {
    let mut csv = Csv::new(["columns", "condition", "before", "now", "p_value", "effect"])?;
    for finding in &change.findings {
        csv.text(&finding.columns.join(","))?;
        csv.text(&finding.condition)?;
        for number in [finding.before, finding.now, finding.p_value, finding.effect()] {
            csv.number(number)?;
        }
        csv.end_row()?;
    }
    csv.finish()
}

impl Unmix {
    pub fn run(&self) -> Result<()> {
        let whole = load(&self.whole)?;
        let parts = self.parts.iter().map(|path| load(path)).collect::<Result<Vec<_>>>()?;
        let mut sketches = Vec::new();
        let mut densities = Vec::new();
        for (part, path) in parts.iter().zip(&self.parts) {
            match (&whole, part) {
                (Document::Sketch(_), Document::Sketch(part)) => sketches.push(part),
                (Document::Density(_), Document::Density(part)) => densities.push(part),
                _ => bail!(
                    "{} holds a {} and {} a {}, but all must be sketches or all densities",
                    self.whole.display(),
                    whole.kind(),
                    path.display(),
                    part.kind()
                ),
            }
        }
        let found = match &whole {
            Document::Sketch(whole) => sketch::unmix(whole, &sketches),
            Document::Density(whole) => sketch::unmix_densities(whole, &densities),
            _ => bail!("there are no parts"),
        };
        let found = found.with_context(|| format!("cannot unmix {}", self.whole.display()))?;
        found.warning.iter().for_each(|warning| note(format_args!("warning: {warning}")));
        let mut csv = Csv::new(["part", "share"])?;
        for (path, share) in self.parts.iter().zip(found.shares) {
            csv.text(&path.display().to_string())?;
            csv.number(share)?;
            csv.end_row()?;
        }
        csv.finish()
    }
}
