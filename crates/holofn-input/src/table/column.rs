//! Converts the cells of one column to numbers.
//!
//! The meaning of a cell depends on the others in its column, so cells are converted a batch at a
//! time. The column's kind, decimal mark and date order are each inferred from the first batch that
//! shows them, and then hold for all later batches.

use std::collections::HashSet;

use super::cells::{is_error_cell, is_missing, is_number, is_run_of, is_value};
use super::dates::{DateOrder, RawDate};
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
/// A column with at most this many different cells may hold category codes rather than
/// measurements.
const MAX_CODES: usize = 20;
/// Up to this many words among numbers are always taken for typing mistakes.
const MAX_STRAY_WORDS: usize = 2;
/// Words among numbers are also taken for mistakes if at most one cell in this many is a word.
const CELLS_PER_STRAY_WORD: usize = 20;
/// The most cells that vote on a column's decimal mark. It is odd, so that a full vote cannot tie.
const DECIMAL_VOTES: usize = 99;
/// From this magnitude on, a warning prints a number with an exponent to keep it short.
const MAX_PLAIN_NUMBER: f64 = 1e16;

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
    /// False for a data frame's column, whose messages name rows instead of lines, and no flags.
    pub(super) has_file: bool,
    /// The first error cell, such as `#DIV/0!`, and the number of such cells.
    error_cells: Option<(String, u64)>,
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
            error_cells: None,
            times: None,
            sentinels: Sentinels::default(),
            text: String::new(),
            ends: Vec::new(),
        }
    }

    /// Applies what an ARFF header declares. A date order that the user gave takes precedence.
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

    /// Finishes a batch from either the fast or the general path. Numbers that equal one of the
    /// user's missing-value marks become NaN, and the rest are searched for sentinels.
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

    /// Warnings about likely sentinel values, which are valid once the whole column has been read.
    pub(super) fn final_warnings(&self) -> impl Iterator<Item = String> {
        self.sentinels.found().map(|(value, count)| {
            let value = if value.abs() < MAX_PLAIN_NUMBER {
                format!("{value}")
            } else {
                format!("{value:e}")
            };
            format!(
                "column {} has {value} in {count} row(s), far from all its other values; if that \
                 marks a missing value, pass --missing {value}",
                self.name
            )
        })
    }

    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let name = &self.name;
        let error_cells = self.error_cells.as_ref().map(|(cell, count)| {
            format!(
                "column {name} has {count} cell(s) such as {}, which count as missing",
                quote(cell)
            )
        });
        let times = self.times.map(|times| format!("column {name} holds {}", times.description()));
        error_cells.into_iter().chain(times)
    }

    fn count_error_cell(&mut self, cell: &str) {
        if is_error_cell(cell) {
            self.error_cells.get_or_insert_with(|| (cell.to_owned(), 0)).1 += 1;
        }
    }

    pub(super) fn decimal(&self) -> Option<Decimal> {
        self.format.decimal
    }

    /// For the fast path, the value of a label that has been seen or of an unambiguous date. `None`
    /// leaves the cell to the general path.
    pub(super) fn fast_value(&self, cell: &str) -> Option<f64> {
        if self.kind == Some(Kind::Labels) {
            return self.labels.seen(cell).map(|index| index as f64);
        }
        let date = RawDate::scan(cell)
            .filter(|date| !date.has_short_year && !cell.ends_with(' ') && !self.is_marked(cell))?;
        let is_fixed = !date.needs_order() && date.evidence().is_none();
        date.days(self.format.date_order.or(is_fixed.then_some(DateOrder::DayFirst))?, 0)
    }

    /// Appends a cell to the batch, and returns the bytes of memory that it takes.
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
                cells.iter().for_each(|(cell, _)| self.count_error_cell(cell));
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
            self.count_error_cell(cell);
        }
        index.map_or(f64::NAN, |index| index as f64)
    }

    /// Infers the column's kind by a majority of the cells that are not missing. A few words among
    /// many numbers are mistakes, which conversion then reports.
    pub(super) fn infer_kind(&mut self, cells: &Cells) -> Option<Kind> {
        let present = || cells.iter().filter(|(cell, _)| !is_missing(cell) && !is_error_cell(cell));
        // A column of nothing but runs of asterisks is a star rating if the runs differ in length.
        if present().next().is_none() && cells.iter().any(|(cell, _)| is_run_of(cell, '*')) {
            let lengths: HashSet<usize> = cells.iter().map(|(cell, _)| cell.len()).collect();
            return (lengths.len() > 1).then_some(Kind::Labels);
        }
        let total = Some(present().count()).filter(|&total| total > 0)?;
        let numbers = present().filter(|(cell, _)| is_number(cell)).count();
        let dates = present()
            .filter(|(cell, _)| self.want != Want::Target && RawDate::scan(cell).is_some())
            .count();
        if dates == total && numbers == total {
            self.warnings.push(format!("column {} was read as dates written YYYYMMDD", self.name));
        }
        let (kind, count) =
            if dates >= numbers { (Kind::Dates, dates) } else { (Kind::Numbers, numbers) };
        let is_varied =
            || present().map(|(cell, _)| cell).collect::<HashSet<_>>().len() > MAX_CODES;
        if 2 * count < total {
            // Many different cells that start with a digit get a warning. They are likely to be
            // numbers with a unit, or dates in a form that is not known.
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
        // Codes such as 2, 4 and "more" are categories, if there are few different ones and the
        // words are too common to be mistakes.
        let is_common =
            |words: usize| words > MAX_STRAY_WORDS && CELLS_PER_STRAY_WORD * words > total;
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

    /// The error for a cell that cannot be read. Without a file it holds only the `problem`, and
    /// the caller adds the place and the remedy.
    fn refuse(&self, (cell, line): (&str, u64), problem: &str, cure: &str) -> Error {
        match self.has_file {
            true => Error::at(
                line,
                format!("column {} has {}, {problem}; {cure}", self.name, quote(cell)),
            ),
            false => Error::at(line, problem),
        }
    }

    /// Handles a cell that is not `what` the column holds. It is NaN if it looks missing, and
    /// otherwise an error.
    #[cold]
    fn not_a(&mut self, what: &str, place: (&str, u64), cells: &Cells) -> Result<f64> {
        self.count_error_cell(place.0);
        if is_missing(place.0) || is_error_cell(place.0) {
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
            // The majority decides, so that one mistyped cell is reported and does not change how
            // the whole column is read.
            let marks: Vec<Decimal> = cells
                .iter()
                .filter_map(|(cell, _)| numbers::evidence(cell))
                .take(DECIMAL_VOTES)
                .collect();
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
            // Semicolons as delimiters suggest a locale in which 1.234 means 1234.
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
        let dates: Vec<Option<RawDate>> =
            cells.iter().map(|(cell, _)| RawDate::scan(cell)).collect();
        self.format.date_order =
            self.format.date_order.or_else(|| dates.iter().flatten().find_map(RawDate::evidence));
        let Format { date_order, first_year, .. } = self.format;
        let order = date_order.unwrap_or(DateOrder::DayFirst);
        let year = first_year.unwrap_or(0);
        let mut convert = |(date, &place): (&Option<RawDate>, &(&str, u64))| {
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
fn orders_that_read(dates: &[Option<RawDate>], first_year: i16) -> Vec<&'static str> {
    let orders = [
        (DateOrder::DayFirst, "dmy"),
        (DateOrder::MonthFirst, "mdy"),
        (DateOrder::YearFirst, "ymd"),
    ];
    let reads_all =
        |order| dates.iter().flatten().all(|date| date.days(order, first_year).is_some());
    orders.into_iter().filter(|(order, _)| reads_all(*order)).map(|(_, name)| name).collect()
}
