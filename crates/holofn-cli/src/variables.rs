//! From columns and encoding options to the variables of a space.

use anyhow::{Result, bail};
use holofn::{Scale, Shape, Unit, Variable};
use holofn_input::table::{Kind, Want};

use crate::coordinates::{self, assignment, date, number};
use crate::failure::usage;
use crate::options::EncodingOptions;
use crate::output::note;
use crate::source::Source;

/// A column of more different texts than this is refused. It most likely holds numbers or dates in
/// a form that is not known.
const MAX_LABELS: usize = 1000;

/// The minimum and the maximum of a column so far.
#[derive(Clone, Copy)]
pub struct Extent {
    pub least: f64,
    pub most: f64,
}

impl Extent {
    pub const EMPTY: Self = Self { least: f64::INFINITY, most: f64::NEG_INFINITY };

    pub fn with(self, values: &[f64]) -> Self {
        values.iter().fold(self, |Self { least, most }, &x| Self {
            least: if x < least { x } else { least },
            most: if x > most { x } else { most },
        })
    }
}

/// Parses one `--domain` into a variable.
fn declare(name: &str, text: &str) -> Result<Variable> {
    let Some((from, to)) = coordinates::ends(text) else {
        if !text.contains(',')
            || text.split(',').all(|part| part.trim().parse::<f64>().is_ok())
                && text.split(',').count() == 2
        {
            return Err(usage(format!("write the domain as {name}=FROM..TO, not {text:?}")));
        }
        let mut labels: Vec<&str> = text.split(',').map(str::trim).collect();
        labels.sort_unstable();
        return Ok(Variable::set(name, labels));
    };
    let variable = match (date(from), date(to)) {
        (Some(from), Some(to)) => Variable::interval(name, from..=to).with_unit(Unit::Date),
        (None, None) => Variable::interval(name, number(from)?..=number(to)?),
        _ => {
            return Err(usage(format!(
                "the domain {text} of {name} needs two dates or two numbers"
            )));
        }
    };
    if variable.measure() <= 0.0 {
        let problem = if variable.measure() == 0.0 { "empty" } else { "reversed" };
        return Err(usage(format!("the domain {text} of {name} is {problem}")));
    }
    Ok(variable)
}

impl EncodingOptions {
    /// The variables of a formula: one per `--domain`.
    pub fn declared(&self) -> Result<Vec<Variable>> {
        if self.domain.is_empty() {
            return Err(usage("give each variable a --domain, as in --domain x=0..1"));
        }
        let one = |text: &String| match text.split_once('=') {
            Some((name, domain)) => declare(name.trim(), domain),
            None if self.domain.len() == 1 => declare("x", text),
            None => Err(usage(format!("say which variable {text} is for, as in x={text}"))),
        };
        self.domain.iter().map(one).collect()
    }

    /// Selects the columns called `names`. Returns the `--domain` of each that has one.
    pub fn select(&self, source: &mut Source, names: &[String]) -> Result<Vec<Option<Variable>>> {
        let columns = names.iter().map(|name| source.find(name)).collect::<Result<Vec<_>>>()?;
        // The variables take the names as typed, so that shards agree however they spell them.
        let placeholders: Vec<Variable> =
            names.iter().map(|name| Variable::interval(name, 0.0..=1.0)).collect();
        let mut declared = vec![None; names.len()];
        for text in &self.domain {
            let (index, domain) = assignment(&placeholders, text)?;
            declared[index] = Some(declare(&names[index], domain)?);
        }
        for ((name, column), variable) in names.iter().zip(columns).zip(&declared) {
            source.select_as(name, column, variable.as_ref().map_or(Want::Any, coordinates::want));
            let labels = variable.as_ref().and_then(Variable::labels).unwrap_or_default();
            source.reader.expect_labels(source.selected.len() - 1, labels);
        }
        Ok(declared)
    }

    /// Applies the shape, scales, periods, breaks and given length scales.
    pub fn configure(&self, mut variables: Vec<Variable>) -> Result<Vec<Variable>> {
        for text in &self.scale {
            let named = text.contains('=').then(|| assignment(&variables, text)).transpose()?;
            let scale: Scale =
                named.map_or(&text[..], |named| named.1).trim().parse().map_err(usage)?;
            for (index, variable) in variables.iter_mut().enumerate() {
                if named.map_or(variable.labels().is_none(), |named| named.0 == index) {
                    *variable = variable.clone().with_scale(scale);
                }
            }
        }
        let mut scales = vec![None; variables.len()];
        // A length scale for all comes first, so that those with a name override it.
        let (named, general): (Vec<&String>, Vec<&String>) =
            self.length_scale.iter().partition(|text| text.contains('='));
        if general.len() > 1 {
            return Err(usage(
                "give one --length-scale for all variables, or name each, as in x=0.1",
            ));
        }
        for text in general.into_iter().chain(named) {
            let (index, value) = if text.contains('=') {
                assignment(&variables, text).map(|(i, v)| (Some(i), v))?
            } else {
                (None, &text[..])
            };
            let length = number(value).ok().filter(|&length| length > 0.0);
            let length = length.ok_or_else(|| {
                usage(format!("the length scale must be a positive, finite number, not {value}"))
            })?;
            let applies = |&axis: &usize| {
                index.map_or(variables[axis].labels().is_none(), |index| index == axis)
            };
            (0..variables.len()).filter(applies).for_each(|axis| scales[axis] = Some(length));
        }
        let mut breaks = vec![Vec::new(); variables.len()];
        for text in &self.breaks {
            let (index, place) = assignment(&variables, text)?;
            breaks[index].push(coordinates::parse(&variables[index], place)?);
        }
        let periodic = self
            .periodic
            .iter()
            .map(|name| coordinates::position(&variables, name))
            .collect::<Result<Vec<_>>>()?;
        for (index, (variable, breaks)) in variables.iter_mut().zip(breaks).enumerate() {
            let shape = self.shape.filter(|_| variable.labels().is_none()).unwrap_or(Shape::Step);
            let plain = variable.clone().with_shape(shape).with_breaks(breaks);
            let scaled = if let Some(length) = scales[index] {
                plain.with_length_scale(length)
            } else {
                plain
            };
            *variable = if periodic.contains(&index) { scaled.periodic() } else { scaled };
        }
        Ok(variables)
    }
}

/// The variable that spans what the `index`-th selected column has shown.
pub fn spanning(source: &Source, index: usize, extent: Extent) -> Result<Variable> {
    let name = &source.selected[index];
    let Extent { least, most } = extent;
    let interval = Variable::interval(name, least..=most);
    let variable = match source.reader.kind(index) {
        _ if least > most => bail!("{}: no row has all the values that are needed", source.name),
        Some(Kind::Labels) => {
            let mut labels = source.reader.labels(index).to_vec();
            if labels.len() > holofn::limits::CELLS.min(MAX_LABELS) {
                bail!(
                    "{}: column {name} holds neither numbers nor dates, but text such as {:?}",
                    source.name,
                    labels[0]
                );
            }
            note(format_args!(
                "{name} holds text such as {:?}, so it is taken for a set of labels",
                labels[0]
            ));
            labels.sort();
            return Ok(Variable::set(name, labels));
        }
        Some(Kind::Dates) => interval.with_unit(Unit::Date),
        _ => interval,
    };
    if least == most {
        bail!(
            "{}: every row has {name} = {}, so its domain is empty",
            source.name,
            coordinates::show(&variable, least)
        );
    }
    Ok(variable)
}
