//! Values of variables, as users write and read them: numbers, dates and labels.

use std::ops::RangeInclusive;
use std::sync::OnceLock;

use anyhow::{Result, anyhow, bail};
use holofn::formula::Formula;
use holofn::{LabelIndex, Unit, Variable, same_label};
use holofn_input::table::{Batch, Kind, Want, dates, times};

use crate::failure::usage;
use crate::output::{Csv, exact};
use crate::source::Source;

/// A message lists all the labels of a set if there are at most this many.
const MAX_LISTED_LABELS: usize = 12;
/// Of a larger set, a message lists this many labels and counts the rest.
const LABELS_SHOWN: usize = 10;

/// The names that `--let` gives, which any number may use.
pub static DEFINITIONS: OnceLock<Vec<String>> = OnceLock::new();

/// A number, which may be a formula such as 2*pi, or a time such as 10:30 in seconds.
pub fn number(text: &str) -> Result<f64> {
    let value = match text.trim().parse().ok().or_else(|| times::parse(text.trim())) {
        Some(value) => value,
        None => {
            Formula::new(text, &[], DEFINITIONS.get().map_or(&[], Vec::as_slice))?.evaluate(&[])
        }
    };
    if value.is_finite() { Ok(value) } else { Err(usage(format!("{text} is not a finite number"))) }
}

/// The two sides of `FROM..TO`. Three dots are refused, since 0...5 would be read as 0 to 0.5.
pub fn ends(text: &str) -> Option<(&str, &str)> {
    text.split_once("..").filter(|_| !text.contains("..."))
}

/// A date, unless the text is also a plain number.
pub fn date(text: &str) -> Option<f64> {
    dates::parse(text).filter(|_| text.trim().parse::<f64>().is_err())
}

pub fn parse(variable: &Variable, text: &str) -> Result<f64> {
    match (variable.labels(), variable.unit()) {
        (Some(labels), _) => match LabelIndex::new(labels).find(text.trim()) {
            Some(index) => Ok(index as f64),
            None => {
                bail!("{} = {text:?} is outside the domain {}", variable.name(), domain(variable))
            }
        },
        (_, Unit::Date) => dates::parse(text).ok_or_else(|| {
            usage(format!("{} holds dates such as 2024-03-29, not {text:?}", variable.name()))
        }),
        _ if date(text).is_some() => {
            Err(usage(format!("{} holds numbers, not dates such as {text}", variable.name())))
        }
        _ => number(text),
    }
}

/// A value in the domain.
pub fn inside(variable: &Variable, text: &str) -> Result<f64> {
    let value = parse(variable, text)?;
    check(variable, value).map(|()| value)
}

/// `from..to`, where either end may be left out, or one label. Only the range of a density may
/// reach beyond the domain, and is cut to it. That of a periodic variable wraps around.
pub fn range(variable: &Variable, text: &str, is_density: bool) -> Result<RangeInclusive<f64>> {
    if variable.labels().is_some() {
        return inside(variable, text).map(|index| index..=index);
    }
    let (from, to) =
        ends(text).ok_or_else(|| usage(format!("write a range as FROM..TO, not {text:?}")))?;
    let end = |text: &str, default: f64| match text.trim() {
        "" => Ok(default),
        "inf" | "-inf" if is_density => Ok(text.trim().parse()?),
        _ if is_density => parse(variable, text),
        _ => inside(variable, text),
    };
    let from = end(from, f64::NEG_INFINITY)?;
    let to = end(to, f64::INFINITY)?;
    if from > to && !(variable.is_periodic() && (from - to).is_finite()) {
        return Err(usage(format!("the range {text} of {} is reversed", variable.name())));
    }
    Ok(variable.clip(&(from..=to)))
}

fn check(variable: &Variable, value: f64) -> Result<()> {
    if !variable.domain().contains(&value) {
        bail!(
            "{} = {} is outside the domain {}",
            variable.name(),
            show(variable, value),
            domain(variable)
        );
    }
    Ok(())
}

pub fn show(variable: &Variable, value: f64) -> String {
    match (variable.labels(), variable.unit()) {
        _ if value.is_nan() => String::new(),
        (Some(labels), _) => labels.get(value as usize).cloned().unwrap_or_default(),
        (_, Unit::Date) => dates::format(value),
        _ => exact(value),
    }
}

pub fn domain(variable: &Variable) -> String {
    match variable.labels() {
        Some(labels) if labels.len() > MAX_LISTED_LABELS => {
            let shown = labels[..LABELS_SHOWN].join(", ");
            format!("{{{shown}, and {} more}}", labels.len() - LABELS_SHOWN)
        }
        Some(labels) => format!("{{{}}}", labels.join(", ")),
        None => format!(
            "{}..{}",
            show(variable, *variable.domain().start()),
            show(variable, *variable.domain().end())
        ),
    }
}

pub fn write(csv: &mut Csv, variable: &Variable, value: f64) -> Result<()> {
    if want(variable) == Want::Only(Kind::Numbers) {
        csv.number(value)
    } else {
        csv.text(&show(variable, value))
    }
}

pub fn want(variable: &Variable) -> Want {
    Want::Only(match (variable.labels(), variable.unit()) {
        (Some(_), _) => Kind::Labels,
        (_, Unit::Date) => Kind::Dates,
        _ => Kind::Numbers,
    })
}

/// The variable with this name, in any letter case if need be.
pub fn position(variables: &[Variable], name: &str) -> Result<usize> {
    let names = || variables.iter().map(Variable::name);
    let name = name.trim();
    let found = names()
        .position(|known| same_label(known, name))
        .or_else(|| names().position(|known| known.to_lowercase() == name.to_lowercase()));
    found.ok_or_else(|| {
        usage(format!(
            "there is no variable {name}, only {}",
            names().collect::<Vec<_>>().join(", ")
        ))
    })
}

/// Splits `NAME=VALUE`. With one variable, the name may be left out.
pub fn assignment<'a>(variables: &[Variable], text: &'a str) -> Result<(usize, &'a str)> {
    // A name may itself hold an equals sign.
    let by_prefix = variables
        .iter()
        .enumerate()
        .find_map(|(index, v)| Some((index, text.strip_prefix(v.name())?.strip_prefix('=')?)));
    match (by_prefix, text.split_once('='), variables) {
        (Some(found), ..) => Ok(found),
        (_, Some((name, value)), _) => Ok((position(variables, name)?, value)),
        (_, None, [_]) => Ok((0, text)),
        _ => Err(usage(format!(
            "say which variable {text} is for, as in {}={text}",
            variables[0].name()
        ))),
    }
}

/// At most one value for each variable, from assignments that may be joined by commas.
pub fn assignments<T>(
    variables: &[Variable],
    texts: &[impl AsRef<str>],
    read: impl Fn(&Variable, &str) -> Result<T>,
) -> Result<Vec<Option<T>>> {
    let mut values: Vec<Option<T>> = variables.iter().map(|_| None).collect();
    for text in texts.iter().flat_map(|text| text.as_ref().split(',')) {
        let (index, value) = assignment(variables, text)?;
        if values[index].replace(read(&variables[index], value)?).is_some() {
            return Err(usage(format!("{} is given twice", variables[index].name())));
        }
    }
    Ok(values)
}

/// Copies of the variables whose intervals are the whole real line, since a density can be
/// evaluated outside its domain.
pub fn unbounded(variables: &[Variable]) -> Vec<Variable> {
    let open = |variable: &Variable| match variable.labels() {
        Some(_) => variable.clone(),
        None => Variable::interval(variable.name(), f64::NEG_INFINITY..=f64::INFINITY)
            .with_unit(variable.unit()),
    };
    variables.iter().map(open).collect()
}

/// The first columns of a batch as points, one after another. Missing values stay NaN. A batch
/// without its lines must be known to lie in the domain.
pub fn points(source: &Source, variables: &[Variable], batch: &mut Batch) -> Result<Vec<f64>> {
    for (index, (variable, column)) in variables.iter().zip(&mut batch.columns).enumerate() {
        let known = LabelIndex::new(variable.labels().unwrap_or_default());
        let seen = source.reader.labels(index);
        let domain = variable.domain();
        if seen.is_empty() && batch.lines.is_empty() {
            continue;
        }
        let lines = batch.lines.iter().chain(std::iter::repeat(&0));
        for (cell, line) in column.iter_mut().zip(lines).filter(|(cell, _)| !cell.is_nan()) {
            let checked = match seen.get(*cell as usize) {
                Some(label) => known
                    .find(label)
                    .map_or_else(|| parse(variable, label), |index| Ok(index as f64)),
                None if domain.contains(cell) => continue,
                None => check(variable, *cell).map(|()| *cell),
            };
            *cell = checked.map_err(|error| anyhow!("{}: line {line}: {error}", source.name))?;
        }
    }
    Ok(interleaved(&mut batch.columns[..variables.len()]))
}

/// Interleaves columns into points, one after another. A single column is moved out, not copied.
pub fn interleaved(columns: &mut [Vec<f64>]) -> Vec<f64> {
    if let [only] = columns {
        return std::mem::take(only);
    }
    let columns = &*columns;
    (0..columns[0].len()).flat_map(|row| columns.iter().map(move |column| column[row])).collect()
}
