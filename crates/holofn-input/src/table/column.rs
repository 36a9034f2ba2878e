//! From the cells of one column to numbers. What a cell means depends on the others, so they are
//! converted a batch at a time, and what one batch settles holds for the rest.

use std::collections::{HashMap, HashSet};

use super::dates::{DateOrder, Written};
use super::layout::Layout;
use super::numbers::{self, Decimal};
use super::{Delimiter, Error, Format, Result, quote};

/// These mean a missing value in any column and in any letter case.
const MISSING: [&str; 13] =
    ["", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "nat", "null", "\\n", "?"];
/// These could also be the names of classes.
const USUALLY_MISSING: [&str; 9] = ["None", "NONE", "-", "--", "---", "–", "—", ".", "missing"];
/// These are missing values only among numbers.
const MISSING_NUMBERS: [&str; 4] = ["none", "nil", "missing", "(null)"];

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Numbers.
    Numbers,
    /// Dates or timestamps.
    Dates,
    /// Categories.
    Labels,
}

/// What a command needs a column to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Want {
    /// This kind.
    Only(Kind),
    /// Whatever it turns out to hold.
    Any,
    /// What a model is to predict: numbers or classes. Among classes, `None` and `-` are names.
    Target,
    /// Classes, even if they look like numbers.
    Classes,
}

pub(super) fn is_missing(cell: &str) -> bool {
    is_among(cell, &MISSING) || USUALLY_MISSING.contains(&cell) || is_among(cell, &MISSING_NUMBERS)
}

fn is_among(cell: &str, spellings: &[&str]) -> bool {
    spellings.iter().any(|spelling| cell.eq_ignore_ascii_case(spelling))
}

fn is_number(cell: &str) -> bool {
    [Decimal::Point, Decimal::Comma]
        .into_iter()
        .any(|decimal| numbers::parse(cell, decimal).is_some())
}

pub(super) fn is_value(cell: &str) -> bool {
    is_number(cell) || Written::scan(cell).is_some()
}

pub(super) struct Column {
    name: String,
    want: Want,
    format: Format,
    pub(super) kind: Option<Kind>,
    pub(super) labels: Vec<String>,
    pub(super) warning: Option<String>,
    indices: HashMap<String, usize>,
    /// The cells of the batch, end to end.
    text: String,
    ends: Vec<usize>,
}

/// The cells of a batch with their lines.
type Cells<'a> = [(&'a str, u64)];

impl Column {
    pub(super) fn new(name: String, want: Want, format: Format) -> Self {
        let kind = match want {
            Want::Only(kind) => Some(kind),
            Want::Classes => Some(Kind::Labels),
            Want::Any | Want::Target => None,
        };
        let (labels, warning, indices, text, ends) = Default::default();
        Self { name, want, format, kind, labels, warning, indices, text, ends }
    }

    pub(super) fn decimal(&self) -> Option<Decimal> {
        self.format.decimal
    }

    /// The value of a date or a label that leaves nothing to decide.
    pub(super) fn settled(&self, cell: &str) -> Option<f64> {
        if self.kind == Some(Kind::Labels) {
            return self.indices.get(cell).map(|&index| index as f64);
        }
        let date =
            Written::scan(cell).filter(|date| !date.has_short_year && !cell.ends_with(' '))?;
        let is_fixed = !date.needs_order() && date.evidence().is_none();
        date.days(self.format.date_order.or(is_fixed.then_some(DateOrder::DayFirst))?, 0)
    }

    /// Returns the bytes that the cell takes.
    #[inline]
    pub(super) fn push(&mut self, cell: &str) -> usize {
        self.text.push_str(cell);
        self.ends.push(self.text.len());
        cell.len() + size_of::<usize>()
    }

    pub(super) fn convert(&mut self, lines: &[u64], layout: &Layout) -> Result<Vec<f64>> {
        let (mut text, mut start) = (std::mem::take(&mut self.text), 0);
        let cell = |end: usize| &text[std::mem::replace(&mut start, end)..end];
        let cells: Vec<(&str, u64)> =
            self.ends.drain(..).map(cell).zip(lines.iter().copied()).collect();
        if self.kind.is_none() {
            self.kind = self.infer_kind(&cells);
        }
        let values = match self.kind {
            None => Ok(vec![f64::NAN; cells.len()]),
            Some(Kind::Numbers) => self.numbers(&cells, layout),
            Some(Kind::Dates) => self.dates(&cells),
            Some(Kind::Labels) => Ok(cells.iter().map(|&(cell, _)| self.label(cell)).collect()),
        };
        text.clear();
        self.text = text;
        values
    }

    /// A few words among many numbers are mistakes, which conversion then reports.
    fn infer_kind(&mut self, cells: &Cells) -> Option<Kind> {
        let present = || cells.iter().filter(|(cell, _)| !is_missing(cell));
        let total = Some(present().count()).filter(|&total| total > 0)?;
        let numbers = present().filter(|(cell, _)| is_number(cell)).count();
        let dates = present()
            .filter(|(cell, _)| self.want != Want::Target && Written::scan(cell).is_some())
            .count();
        if dates == total && numbers == total {
            self.warning = Some(format!("column {} was read as dates written YYYYMMDD", self.name));
        }
        let (kind, count) =
            if dates >= numbers { (Kind::Dates, dates) } else { (Kind::Numbers, numbers) };
        let is_varied = || present().map(|(cell, _)| cell).collect::<HashSet<_>>().len() > 20;
        if 2 * count < total {
            // Numbers with a unit, or dates in a form that is not known.
            let mut numeric = present().filter(|(cell, _)| {
                cell.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit())
            });
            if 2 * numeric.clone().count() > total && is_varied() {
                let (name, cell) = (&self.name, quote(numeric.next()?.0));
                self.warning = Some(format!(
                    "column {name} has cells such as {cell}, which are no plain numbers, so it was read as categories"
                ));
            }
            return Some(Kind::Labels);
        }
        // Codes such as 2, 4 and "more" are categories: few in kind, and the words are common.
        let is_common = |words: usize| words > 2 && 20 * words > total;
        if is_common(total - count) && !is_varied() {
            let (word, line) = present().find(|(cell, _)| !is_value(cell))?;
            let (name, word) = (&self.name, quote(word));
            self.warning = Some(format!(
                "column {name} mixes numbers with words such as {word} on line {line}, so it was read as categories"
            ));
            return Some(Kind::Labels);
        }
        Some(kind)
    }

    fn refuse(&self, (cell, line): (&str, u64), problem: &str) -> Error {
        Error::Line {
            line,
            message: format!("column {} has {}, {problem}", self.name, quote(cell)),
        }
    }

    #[cold]
    fn not_a(&self, what: &str, place: (&str, u64)) -> Result<f64> {
        if is_missing(place.0) {
            return Ok(f64::NAN);
        }
        let hint = match self.want {
            Want::Only(_) => "",
            Want::Any => "; correct it, or name the column in --categorical",
            Want::Target | Want::Classes => "; correct it, or pass --task classify",
        };
        Err(self.refuse(place, &format!("which is not {what}{hint}")))
    }

    fn numbers(&mut self, cells: &Cells, layout: &Layout) -> Result<Vec<f64>> {
        if self.format.decimal.is_none() {
            // A majority, so that one slip is reported and does not turn the whole column around.
            let marks: Vec<Decimal> =
                cells.iter().filter_map(|(cell, _)| numbers::evidence(cell)).take(99).collect();
            let points = marks.iter().filter(|&&mark| mark == Decimal::Point).count();
            self.format.decimal = (!marks.is_empty()).then_some(if 2 * points >= marks.len() {
                Decimal::Point
            } else {
                Decimal::Comma
            });
        }
        if self.format.decimal.is_none()
            && let Some(&place) = cells.iter().find(|(cell, _)| numbers::is_ambiguous(cell))
        {
            // Semicolons are the sign of a locale in which 1.234 is a thousand and more.
            let is_plain = !place.0.contains(',') && layout.delimiter != Delimiter::Character(b';');
            let problem = "whose mark may be a decimal or a thousands separator; pass --decimal point or --decimal comma";
            let decimal = layout.decimal.or(is_plain.then_some(Decimal::Point));
            self.format.decimal = Some(decimal.ok_or_else(|| self.refuse(place, problem))?);
        }
        let decimal = self.format.decimal.unwrap_or(Decimal::Point);
        let convert = |&place: &(&str, u64)| match numbers::parse(place.0, decimal) {
            Some(value) if value.is_finite() => Ok(value),
            Some(_) => Err(self.refuse(place, "which is infinite")),
            None if is_number(place.0) => Err(self.refuse(
                place,
                "whose decimal mark differs from the column's; correct it, or set --decimal",
            )),
            None => self.not_a("a number", place),
        };
        let mut values = Vec::with_capacity(cells.len());
        cells.iter().try_for_each(|place| convert(place).map(|value| values.push(value)))?;
        Ok(values)
    }

    fn dates(&mut self, cells: &Cells) -> Result<Vec<f64>> {
        let dates: Vec<Option<Written>> =
            cells.iter().map(|(cell, _)| Written::scan(cell)).collect();
        self.format.date_order =
            self.format.date_order.or_else(|| dates.iter().flatten().find_map(Written::evidence));
        let Format { date_order, first_year, .. } = self.format;
        let convert = |(date, &place): (&Option<Written>, &(&str, u64))| {
            match date {
            None => self.not_a("a date", place),
            Some(date) if date.has_short_year && first_year.is_none() => {
                Err(self.refuse(place, "whose year has two digits; pass --first-year with the earliest year it can mean"))
            }
            Some(date) if date.needs_order() && date_order.is_none() => {
                Err(self.refuse(place, "in which the order of day and month is unclear; pass --date-order dmy, mdy or ymd"))
            }
            Some(date) => date
                .days(date_order.unwrap_or(DateOrder::DayFirst), first_year.unwrap_or(0))
                .ok_or_else(|| self.refuse(place, "which is no date in the column's order of day and month; correct it, or set --date-order")),
        }
        };
        dates.iter().zip(cells).map(convert).collect()
    }

    fn label(&mut self, cell: &str) -> f64 {
        if let Some(&index) = self.indices.get(cell) {
            return index as f64;
        }
        let is_class = matches!(self.want, Want::Target | Want::Classes);
        if is_among(cell, &MISSING) || !is_class && USUALLY_MISSING.contains(&cell) {
            return f64::NAN;
        }
        // Spreadsheets, R and Python each spell these their own way.
        let truth = ["True", "False"].into_iter().find(|truth| cell.eq_ignore_ascii_case(truth));
        if let Some(truth) = truth.filter(|&truth| !is_class && truth != cell) {
            return self.label(truth);
        }
        self.indices.insert(cell.to_owned(), self.labels.len());
        self.labels.push(cell.to_owned());
        (self.labels.len() - 1) as f64
    }
}
