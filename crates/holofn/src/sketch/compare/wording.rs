//! Conditions in the user's terms.

use super::events::{Condition, Sides};
use crate::sketch::column::{Column, Cut, FIRST_INNER, Labels, NOT_BELOW, PRESENT, UNSEEN};
use crate::table::Kind;

/// How many columns or labels are named where there may be more.
pub(super) const NAMED: usize = 3;
/// A predictor is not named if its factor is this many times smaller than both 1 and the largest
/// predictor's, since it can then hardly be the cause.
const MINOR_PREDICTOR_RATIO: f64 = 8.0;
/// Magnitudes outside this range are written with an exponent, to keep them short.
const PLAIN_MAGNITUDES: std::ops::Range<f64> = 1e-4..1e15;
/// Smaller effects get no further decimals, which bounds the length of a percentage.
const LEAST_SHOWN_EFFECT: f64 = 1e-9;

/// The columns that a condition is about.
pub(super) fn columns(sides: &Sides, condition: Condition) -> Vec<usize> {
    match condition {
        Condition::Single { column, .. } | Condition::Interval { column, .. } => vec![column],
        Condition::Joint { term, .. } => term
            .iter()
            .filter(|&&plane| plane > 0)
            .map(|&plane| sides.design.owner(plane).0)
            .collect(),
        Condition::Residual { index, .. } => {
            let parts = &sides.design.recipe.residuals[index].parts;
            let is_major =
                |factor: f64| MINOR_PREDICTOR_RATIO * factor.abs() >= parts[1].1.abs().min(1.0);
            let main = parts.iter().take(1 + NAMED).take_while(|part| is_major(part.1));
            main.map(|part| part.0).collect()
        }
    }
}

pub(super) fn describe(sides: &Sides, condition: Condition) -> String {
    let all = &sides.design.recipe.columns;
    match condition {
        Condition::Single { column, plane, is_set } => of_plane(&all[column], plane, is_set),
        Condition::Interval { column, planes } => {
            let column = &all[column];
            let bounds = column.numbers().map_or(&[][..], |numbers| &numbers.bounds);
            let [from, to] = planes.map(|plane| number(bounds[plane - 1], column.kind));
            format!("{from} < {} ≤ {to}", column.name)
        }
        Condition::Joint { term, pattern } => {
            let part = |place: usize| {
                let (column, plane) = sides.design.owner(term[place]);
                let is_set = pattern >> place & 1 == 1;
                let text = of_plane(&all[column], plane, is_set);
                let has_missing = sides.at(sides.design.starts[column] + PRESENT) != sides.rows;
                if !is_set && plane != PRESENT && has_missing {
                    format!("({text} or missing)")
                } else {
                    text
                }
            };
            (0..3).filter(|&place| term[place] > 0).map(part).collect::<Vec<_>>().join(" and ")
        }
        Condition::Residual { is_low, is_high, .. } => {
            let names: Vec<&str> =
                columns(sides, condition).iter().map(|&at| &all[at].name[..]).collect();
            let how = match (is_low, is_high) {
                (true, true) => "unusual",
                (true, false) => "low",
                _ => "high",
            };
            let last = names[names.len() - 1];
            let others = names[1..names.len() - 1].join(", ");
            let and = if others.is_empty() { "" } else { " and " };
            format!("{} is {how} for its {others}{and}{last}", names[0])
        }
    }
}

fn of_plane(column: &Column, plane: usize, is_set: bool) -> String {
    let name = &column.name;
    let bounds = match &column.cut {
        _ if plane == PRESENT => {
            return format!("{name} is {}", if is_set { "present" } else { "missing" });
        }
        Cut::Labels(labels) => return of_label(name, labels, plane, is_set),
        Cut::Numbers(numbers) => &numbers.bounds,
    };
    let bound = number(bounds[plane - 1], column.kind);
    match (plane, is_set) {
        (NOT_BELOW, _) => format!("{name} < {bound}, below the sample's range"),
        _ if plane == bounds.len() => format!("{name} > {bound}, above the sample's range"),
        (_, true) => format!("{name} > {bound}"),
        (_, false) => format!("{name} ≤ {bound}"),
    }
}

fn of_label(name: &str, labels: &Labels, plane: usize, is_set: bool) -> String {
    if plane == UNSEEN {
        let what = if labels.known.is_empty() { "value" } else { "label" };
        return format!("{name} has an unseen {what}, which the sample lacked");
    }
    if plane - FIRST_INNER < labels.named {
        return format!(
            "{name} {} {}",
            if is_set { "=" } else { "≠" },
            labels.known[plane - FIRST_INNER]
        );
    }
    let members = labels.known.iter().filter(|label| labels.plane(label) == plane);
    let examples: Vec<&str> = members.take(NAMED).map(String::as_str).collect();
    let such = if examples.is_empty() {
        String::new()
    } else {
        format!(" such as {}", examples.join(", "))
    };
    format!("{name} is {}in a group of rare labels{such}", if is_set { "" } else { "not " })
}

fn number(value: f64, kind: Kind) -> String {
    const SECONDS_PER_DAY: f64 = 86_400.0;
    let moment = jiff::Timestamp::from_second((value * SECONDS_PER_DAY).round() as i64);
    match moment {
        Ok(moment) if kind == Kind::Dates => {
            moment.to_string().trim_end_matches('Z').trim_end_matches("T00:00:00").to_owned()
        }
        _ if value == 0.0 || PLAIN_MAGNITUDES.contains(&value.abs()) => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// A share in per cent, with enough decimals to show a change of this `effect`.
pub(super) fn per_cent(share: f64, effect: f64) -> String {
    let decimals = (-1.0 - libm::log10(effect.max(LEAST_SHOWN_EFFECT)).floor()).max(1.0) as usize;
    format!("{:.decimals$}%", 100.0 * share)
}
