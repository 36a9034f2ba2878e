//! From the cells of one column to numbers. What a cell means depends on the others, so they are
//! converted a batch at a time, and what one batch settles holds for the rest.

use std::collections::HashSet;

use super::cells::{is_failure, is_missing, is_number, is_run_of, is_value};
use super::dates::{DateOrder, Written};
use super::declared::{DatePattern, Declared};
use super::error::{Error, Result, quote};
use super::format::Format;
use super::kind::{Kind, Want};
use super::labels::Labels;
use super::layout::Layout;
use super::numbers::{self, Decimal};
use super::records::Delimiter;
use super::sentinels::Sentinels;
use super::times::{Times, is_time};

/// With more different cells than this, a column is of no use as a set or as classes.
const MAX_CATEGORIES: usize = 1000;

pub(super) struct Column {
    name: String,
    want: Want,
    format: Format<'static>,
    /// The user's own marks of a missing value.
    marks: Vec<String>,
    pub(super) kind: Option<Kind>,
    pub(super) labels: Labels,
    pub(super) warnings: Vec<String>,
    pattern: Option<DatePattern>,
    /// Without a file, there are rows instead of lines, and no flags to name.
    pub(super) has_file: bool,
    /// The first cell that a program failed to fill, and how many there were.
    failures: Option<(String, u64)>,
    times: Option<Times>,
    sentinels: Sentinels,
    /// The cells of the batch, end to end.
    text: String,
    ends: Vec<usize>,
}

/// The cells of a batch with their lines.
pub(super) type Cells<'a> = [(&'a str, u64)];

impl Column {
    pub(super) fn new(name: String, want: Want, format: Format) -> Self {
        let kind = match want {
            Want::Only(kind) => Some(kind),
            Want::Classes => Some(Kind::Labels),
            Want::Any | Want::Target => None,
        };
        Self {
            name,
            want,
            format: Format { missing: &[], ..format },
            marks: format.missing.iter().map(|mark| mark.trim().to_owned()).collect(),
            kind,
            labels: Labels::new(matches!(want, Want::Target | Want::Classes)),
            warnings: Vec::new(),
            pattern: None,
            has_file: true,
            failures: None,
            times: None,
            sentinels: Sentinels::default(),
            text: String::new(),
            ends: Vec::new(),
        }
    }

    /// Takes the header's word for what the user has left open.
    pub(super) fn declare(&mut self, declared: &Declared) {
        match declared {
            Declared::Nominal(labels) => self.labels.declare(labels),
            Declared::Date(pattern) if self.format.date_order.is_none() => {
                self.format.date_order = pattern.order;
                self.pattern = Some(pattern.clone());
            }
            _ => {}
        }
    }

    fn is_marked(&self, cell: &str) -> bool {
        self.marks.iter().any(|mark| mark == cell)
    }

    /// The last step for a batch, whichever path read it. A mark that is a number matches by value.
    pub(super) fn finish_batch(&mut self, values: &mut [f64]) {
        if self.kind != Some(Kind::Numbers) {
            return;
        }
        let decimals =
            [self.format.decimal.unwrap_or(Decimal::Point), Decimal::Point, Decimal::Comma];
        let value =
            |mark: &String| decimals.into_iter().find_map(|decimal| numbers::parse(mark, decimal));
        for mark in self.marks.iter().filter_map(value) {
            values.iter_mut().filter(|value| **value == mark).for_each(|value| *value = f64::NAN);
        }
        self.sentinels.update(values);
    }

    /// What only the whole column can show.
    pub(super) fn final_warnings(&self) -> impl Iterator<Item = String> {
        self.sentinels.found().map(|(value, count)| {
            let value = if value.abs() < 1e16 { format!("{value}") } else { format!("{value:e}") };
            format!(
                "column {} has {value} in {count} row(s), far from all its other values; if that \
                 marks a missing value, pass --missing {value}",
                self.name
            )
        })
    }

    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let name = &self.name;
        let failures = self.failures.as_ref().map(|(cell, count)| {
            format!(
                "column {name} has {count} cell(s) such as {}, which count as missing",
                quote(cell)
            )
        });
        let times = self.times.map(|times| format!("column {name} holds {}", times.description()));
        failures.into_iter().chain(times)
    }

    fn count_failure(&mut self, cell: &str) {
        if is_failure(cell) {
            self.failures.get_or_insert_with(|| (cell.to_owned(), 0)).1 += 1;
        }
    }

    pub(super) fn decimal(&self) -> Option<Decimal> {
        self.format.decimal
    }

    /// The value of a date or a label that leaves nothing to decide.
    pub(super) fn settled(&self, cell: &str) -> Option<f64> {
        if self.kind == Some(Kind::Labels) {
            return self.labels.seen(cell).map(|index| index as f64);
        }
        let date = Written::scan(cell)
            .filter(|date| !date.has_short_year && !cell.ends_with(' ') && !self.is_marked(cell))?;
        let is_fixed = !date.needs_order() && date.evidence().is_none();
        date.days(self.format.date_order.or(is_fixed.then_some(DateOrder::DayFirst))?, 0)
    }

    /// Returns the bytes that the cell takes.
    #[inline]
    pub(super) fn push(&mut self, cell: &str) -> usize {
        self.text.push_str(if self.is_marked(cell) { "" } else { cell });
        self.ends.push(self.text.len());
        cell.len() + size_of::<usize>()
    }

    pub(super) fn convert(&mut self, lines: &[u64], layout: &Layout) -> Result<Vec<f64>> {
        let mut text = std::mem::take(&mut self.text);
        let mut start = 0;
        let cell = |end: usize| &text[std::mem::replace(&mut start, end)..end];
        let cells: Vec<(&str, u64)> =
            self.ends.drain(..).map(cell).zip(lines.iter().copied()).collect();
        if self.kind.is_none() {
            self.kind = self.infer_kind(&cells);
        }
        let values = self.values(&cells, Some(layout));
        text.clear();
        self.text = text;
        values
    }

    pub(super) fn values(&mut self, cells: &Cells, layout: Option<&Layout>) -> Result<Vec<f64>> {
        match self.kind {
            None => {
                cells.iter().for_each(|(cell, _)| self.count_failure(cell));
                Ok(vec![f64::NAN; cells.len()])
            }
            Some(Kind::Numbers) => self.numbers(cells, layout),
            Some(Kind::Dates) => self.dates(cells),
            Some(Kind::Labels) => Ok(cells.iter().map(|&(cell, _)| self.label(cell)).collect()),
        }
    }

    fn label(&mut self, cell: &str) -> f64 {
        let index = self.labels.index(cell, |remark| {
            self.warnings.push(format!("column {} has {remark}", self.name));
        });
        if index.is_none() {
            self.count_failure(cell);
        }
        index.map_or(f64::NAN, |index| index as f64)
    }

    /// A few words among many numbers are mistakes, which conversion then reports.
    pub(super) fn infer_kind(&mut self, cells: &Cells) -> Option<Kind> {
        let present = || cells.iter().filter(|(cell, _)| !is_missing(cell) && !is_failure(cell));
        // Stars alone are a rating.
        if present().next().is_none() && cells.iter().any(|(cell, _)| is_run_of(cell, '*')) {
            let lengths: HashSet<usize> = cells.iter().map(|(cell, _)| cell.len()).collect();
            return (lengths.len() > 1).then_some(Kind::Labels);
        }
        let total = Some(present().count()).filter(|&total| total > 0)?;
        let numbers = present().filter(|(cell, _)| is_number(cell)).count();
        let dates = present()
            .filter(|(cell, _)| self.want != Want::Target && Written::scan(cell).is_some())
            .count();
        if dates == total && numbers == total {
            self.warnings.push(format!("column {} was read as dates written YYYYMMDD", self.name));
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
                let name = &self.name;
                let cell = quote(numeric.next()?.0);
                self.warnings.push(format!(
                    "column {name} has cells such as {cell}, which are no plain numbers, so it was read as categories"
                ));
            }
            return Some(Kind::Labels);
        }
        // Codes such as 2, 4 and "more" are categories: few in kind, and the words are common.
        let is_common = |words: usize| words > 2 && 20 * words > total;
        if is_common(total - count) && !is_varied() {
            let (word, line) = present().find(|(cell, _)| !is_value(cell))?;
            let name = &self.name;
            let word = quote(word);
            let place = if self.has_file { "on line" } else { "in row" };
            self.warnings.push(format!(
                "column {name} mixes numbers with words such as {word} {place} {line}, so it was read as categories"
            ));
            return Some(Kind::Labels);
        }
        Some(kind)
    }

    /// Without a file, the caller words the place and the cure.
    fn refuse(&self, (cell, line): (&str, u64), problem: &str, cure: &str) -> Error {
        match self.has_file {
            true => Error::at(
                line,
                format!("column {} has {}, {problem}; {cure}", self.name, quote(cell)),
            ),
            false => Error::at(line, problem),
        }
    }

    #[cold]
    fn not_a(&mut self, what: &str, place: (&str, u64), cells: &Cells) -> Result<f64> {
        self.count_failure(place.0);
        if is_missing(place.0) || is_failure(place.0) {
            return Ok(f64::NAN);
        }
        let are_few =
            cells.iter().map(|cell| cell.0).collect::<HashSet<_>>().len() <= MAX_CATEGORIES;
        let categories = match self.want {
            Want::Any if are_few => ", or name the column in --categorical",
            Want::Target if are_few => ", or pass --task classify",
            _ => "",
        };
        let cure = format!("correct it, or name it in --missing{categories}");
        Err(self.refuse(place, &format!("which is not {what}"), &cure))
    }

    fn numbers(&mut self, cells: &Cells, layout: Option<&Layout>) -> Result<Vec<f64>> {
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
            let is_plain = !place.0.contains(',')
                && layout.is_none_or(|layout| layout.delimiter != Delimiter::Character(b';'));
            let problem = "whose mark may be a decimal or a thousands separator";
            let cure = "pass --decimal point or --decimal comma";
            let decimal =
                layout.and_then(|layout| layout.decimal).or(is_plain.then_some(Decimal::Point));
            self.format.decimal = Some(decimal.ok_or_else(|| self.refuse(place, problem, cure))?);
        }
        let decimal = self.format.decimal.unwrap_or(Decimal::Point);
        let mut values = Vec::with_capacity(cells.len());
        for &place in cells {
            let number = numbers::parse(place.0, decimal).or_else(|| {
                if self.times.is_none() && is_time(place.0) {
                    self.times = Times::of(cells.iter().map(|cell| cell.0));
                }
                self.times?.seconds(place.0)
            });
            values.push(match number {
                Some(value) if value.is_finite() => value,
                Some(_) => {
                    let cure = "correct it, or name it in --missing";
                    return Err(self.refuse(place, "which is infinite", cure));
                }
                None if is_time(place.0) => {
                    let problem = "which mixes times of day with elapsed times";
                    return Err(self.refuse(place, problem, "write them all as HH:MM:SS"));
                }
                None if is_number(place.0) => {
                    let (other, name) = if decimal == Decimal::Point {
                        (Decimal::Comma, "comma")
                    } else {
                        (Decimal::Point, "point")
                    };
                    let would_do = cells.iter().all(|(cell, _)| {
                        numbers::evidence(cell) != Some(decimal)
                            && (!is_number(cell) || numbers::parse(cell, other).is_some())
                    });
                    let hint = if would_do {
                        format!(", or pass --decimal {name}")
                    } else {
                        String::new()
                    };
                    return Err(self.refuse(
                        place,
                        "whose decimal mark differs from the column's",
                        &format!("correct it{hint}"),
                    ));
                }
                None => self.not_a("a number", place, cells)?,
            });
        }
        Ok(values)
    }

    fn dates(&mut self, cells: &Cells) -> Result<Vec<f64>> {
        let dates: Vec<Option<Written>> =
            cells.iter().map(|(cell, _)| Written::scan(cell)).collect();
        self.format.date_order =
            self.format.date_order.or_else(|| dates.iter().flatten().find_map(Written::evidence));
        let Format { date_order, first_year, .. } = self.format;
        let order = date_order.unwrap_or(DateOrder::DayFirst);
        let year = first_year.unwrap_or(0);
        let mut convert = |(date, &place): (&Option<Written>, &(&str, u64))| {
            if let Some(days) = self.pattern.as_ref().and_then(|pattern| pattern.days(place.0)) {
                return Ok(days);
            }
            let Some(date) = date else { return self.not_a("a date", place, cells) };
            let (problem, cure) = match date.days(order, year) {
                _ if date.has_short_year && first_year.is_none() => (
                    "whose year has two digits",
                    "pass --first-year with the earliest year it can mean".into(),
                ),
                _ if date.needs_order() && date_order.is_none() => {
                    let orders = orders_that_read(&dates, year).join(" or ");
                    let hint = if orders.is_empty() {
                        "no order reads the whole column".into()
                    } else {
                        format!("pass --date-order {orders}")
                    };
                    ("in which the order of day and month is unclear", hint)
                }
                Some(days) => return Ok(days),
                None => {
                    let hint = orders_that_read(&dates, year)
                        .first()
                        .map(|order| format!(", or pass --date-order {order}"));
                    (
                        "which is no date in the column's order of day and month",
                        format!("correct it{}", hint.unwrap_or_default()),
                    )
                }
            };
            Err(self.refuse(place, problem, &cure))
        };
        dates.iter().zip(cells).map(&mut convert).collect()
    }
}

/// The values of `--date-order` under which every date exists.
fn orders_that_read(dates: &[Option<Written>], first_year: i16) -> Vec<&'static str> {
    let orders = [
        (DateOrder::DayFirst, "dmy"),
        (DateOrder::MonthFirst, "mdy"),
        (DateOrder::YearFirst, "ymd"),
    ];
    let reads_all =
        |order| dates.iter().flatten().all(|date| date.days(order, first_year).is_some());
    orders.into_iter().filter(|(order, _)| reads_all(*order)).map(|(_, name)| name).collect()
}
