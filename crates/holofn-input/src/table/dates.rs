//! Dates and timestamps, to and from days since 1970-01-01. A time without an offset is UTC.

use std::ops::Range;
use std::str::FromStr;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, date};

const EPOCH: Date = date(1970, 1, 1);
const SECONDS_PER_DAY: f64 = 86_400.0;
/// The years that a bare number may stand for, alone or as the start of YYYYMMDD. Outside them, it
/// is more likely a plain number.
pub(super) const PLAUSIBLE_YEARS: Range<u32> = 1700..2200;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Which comes first in a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    /// The first of February.
    DayFirst,
    /// The second of January.
    MonthFirst,
    /// Only for a year of two digits, as in 24-02-01.
    YearFirst,
}

impl FromStr for DateOrder {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "dmy" => Ok(Self::DayFirst),
            "mdy" => Ok(Self::MonthFirst),
            "ymd" => Ok(Self::YearFirst),
            _ => Err("use dmy, mdy or ymd".into()),
        }
    }
}

/// A date as it was written, before day and month are told apart.
#[derive(Clone, Copy, Debug)]
pub(super) struct RawDate {
    year: u32,
    pub(super) has_short_year: bool,
    first: u32,
    second: u32,
    /// The order, where the way of writing fixes it.
    order: Option<DateOrder>,
    /// The separator after the first part.
    mark: u8,
    seconds: f64,
}

/// The bytes of a cell that have not been parsed yet.
struct Scanner<'a>(&'a [u8]);

impl Scanner<'_> {
    fn run(&mut self, test: impl Fn(&u8) -> bool) -> &[u8] {
        let (run, rest) = self.0.split_at(self.0.iter().take_while(|byte| test(byte)).count());
        self.0 = rest;
        run
    }

    /// A number and how many digits it has.
    fn number(&mut self) -> Option<(u32, usize)> {
        let digits = self.run(u8::is_ascii_digit);
        (1..=9).contains(&digits.len()).then(|| {
            (digits.iter().fold(0, |n, digit| 10 * n + u32::from(digit - b'0')), digits.len())
        })
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self
            .0
            .get(..text.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(text.as_bytes()));
        self.0 = &self.0[if found { text.len() } else { 0 }..];
        found
    }

    /// The position, from 1, of the name that the next three or more letters begin.
    fn name(&mut self, names: &[&str]) -> Option<u32> {
        let mut ahead = Scanner(self.0);
        let word = ahead.run(u8::is_ascii_alphabetic);
        let begins = |name: &&str| {
            word.len() >= 3
                && name
                    .as_bytes()
                    .get(..word.len())
                    .is_some_and(|start| start.eq_ignore_ascii_case(word))
        };
        let index = names.iter().position(begins)?;
        self.0 = ahead.0;
        Some(index as u32 + 1)
    }

    /// One part of a date, as its value and its number of digits. A month's name counts as having
    /// no digits.
    fn part(&mut self) -> Option<(u32, usize)> {
        if self.0.first()?.is_ascii_alphabetic() {
            return Some((self.name(&MONTHS)?, 0));
        }
        let number = self.number()?;
        let _ = self.0.first().is_some_and(u8::is_ascii_lowercase)
            && ["st", "nd", "rd", "th"].iter().any(|suffix| self.eat(suffix));
        Some(number)
    }

    fn separator(&mut self) -> Option<u8> {
        self.run(|byte| b"-/., ".contains(byte)).first().copied()
    }

    /// The rest as a time of day with an optional offset, in seconds after midnight UTC.
    fn time(&mut self) -> Option<f64> {
        if self.0.is_empty() {
            return Some(0.0);
        }
        let is_iso = self.run(|byte| b"Tt, ".contains(byte)) == b"T";
        let (mut hour, minute, second) = match self.number()? {
            (packed, 6) => (packed / 10_000, packed / 100 % 100, Some(packed % 100)),
            (hour, ..=2) if self.eat(":") => {
                (hour, self.number()?.0, if self.eat(":") { Some(self.number()?.0) } else { None })
            }
            (hour, 2) if is_iso && !self.0.starts_with(b".") => (hour, 0, None),
            (packed, 4) if is_iso => (packed / 100, packed % 100, None),
            _ => return None,
        };
        // A fraction belongs to the last unit that is written.
        let (second, last_unit) = second.map_or((0, 60.0), |second| (second, 1.0));
        let mut fraction = 0.0;
        if self.eat(".") || self.eat(",") {
            fraction = self
                .run(u8::is_ascii_digit)
                .iter()
                .rfold(0.0, |rest, digit| (rest + f64::from(digit - b'0')) / 10.0);
        }
        self.skip_spaces();
        if let Some(half) = ["am", "pm"].iter().position(|half| self.eat(half)) {
            hour = Some(hour).filter(|hour| (1..=12).contains(hour))? % 12 + 12 * half as u32;
            self.skip_spaces();
        }
        let _ = ["Z", "UTC", "GMT"].iter().any(|zone| self.eat(zone));
        let mut offset = 0.0;
        if let Some(sign) = ["+", "-"].iter().position(|sign| self.eat(sign)) {
            let (hours, minutes) = match self.number()? {
                (packed, 4) => (packed / 100, packed % 100),
                (hours, _) => (hours, if self.eat(":") { self.number()?.0 } else { 0 }),
            };
            (hours < 24 && minutes < 60).then_some(())?;
            offset = f64::from(hours * 3600 + minutes * 60) * if sign == 0 { 1.0 } else { -1.0 };
        }
        let is_valid = self.0.is_empty()
            && (hour < 24 && minute < 60 && second <= 60 || (hour, minute, second) == (24, 0, 0));
        is_valid
            .then(|| f64::from(hour * 3600 + minute * 60 + second) + last_unit * fraction - offset)
    }

    fn skip_spaces(&mut self) {
        while self.eat(" ") || self.eat("\u{202f}") || self.eat("\u{a0}") {}
    }
}

impl RawDate {
    /// Parses a date with an optional time. `None` unless the date exists under some order of its
    /// parts.
    pub(super) fn scan(cell: &str) -> Option<Self> {
        use DateOrder::{DayFirst, MonthFirst, YearFirst};
        let mut scanner = Scanner(cell.as_bytes());
        if scanner.0.first()?.is_ascii_alphabetic() && scanner.name(&WEEKDAYS).is_some() {
            scanner.separator()?;
        }
        // `a`, `b` and `c` are the parts as written, and the match is on their numbers of digits.
        let a = scanner.part()?;
        let mark = scanner.0.first().copied().unwrap_or(0);
        let (year, first, second, order) = if a.1 == 8 {
            Some(((a.0 / 10_000, 4), a.0 / 100 % 100, a.0 % 100, Some(MonthFirst)))
                .filter(|parts| PLAUSIBLE_YEARS.contains(&parts.0.0))?
        } else {
            let b = scanner.separator().and_then(|_| scanner.part())?;
            let c = if scanner.0.is_empty() {
                None
            } else {
                Some((scanner.separator()?, scanner.part()?))
            };
            match (a, b, c) {
                ((_, 4), (month, 0 | 2), None) if mark == b'-' => (a, month, 1, Some(MonthFirst)),
                ((month, 0), (_, 4), None) => (b, month, 1, Some(MonthFirst)),
                ((month, 0), (day, 1..=2), Some((_, year))) => (year, month, day, Some(MonthFirst)),
                ((day, 1..=2), (month, 0), Some((_, year))) => (year, day, month, Some(DayFirst)),
                (_, _, Some((again, _))) if again != mark || mark == b',' => return None,
                ((_, 4), (month, ..=2), Some((_, (day, 1..=2)))) => {
                    (a, month, day, Some(MonthFirst))
                }
                ((first, 1..=2), (second, 1..=2), Some((_, year))) if mark != b' ' => {
                    (year, first, second, None)
                }
                _ => return None,
            }
        };
        let raw = Self {
            year: year.0,
            has_short_year: year.1 == 2,
            first,
            second,
            order,
            mark,
            seconds: scanner.time()?,
        };
        let is_real = |order| raw.days(order, 2000).is_some();
        (matches!(year.1, 2 | 4) && [DayFirst, MonthFirst, YearFirst].into_iter().any(is_real))
            .then_some(raw)
    }

    /// The order, if this date is possible under only one and was not written in a fixed one.
    pub(super) fn evidence(&self) -> Option<DateOrder> {
        match (self.order, self.first > 12, self.second > 12) {
            _ if self.may_start_with_year() => None,
            (None, true, _) => Some(DateOrder::DayFirst),
            (None, _, true) => Some(DateOrder::MonthFirst),
            _ => None,
        }
    }

    pub(super) fn needs_order(&self) -> bool {
        // With dots, the day comes first unless something says otherwise.
        self.may_start_with_year()
            || self.order.is_none() && self.first != self.second && self.mark != b'.'
    }

    fn may_start_with_year(&self) -> bool {
        self.order.is_none() && self.has_short_year && self.mark == b'-'
    }

    /// The days since 1970. `order` applies unless the way of writing fixes one, and a two-digit
    /// year falls in the hundred years from `first_year`.
    pub(super) fn days(&self, order: DateOrder, first_year: i16) -> Option<f64> {
        let (year, month, day) = match self.order.unwrap_or(order) {
            DateOrder::DayFirst => (self.year, self.second, self.first),
            DateOrder::MonthFirst => (self.year, self.first, self.second),
            DateOrder::YearFirst => {
                self.has_short_year.then_some((self.first, self.second, self.year))?
            }
        };
        let mut year = year as i32;
        let first_year = i32::from(first_year);
        if self.has_short_year {
            year = first_year + (year - first_year).rem_euclid(100);
        }
        let date =
            Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        Some(days_of(date, self.seconds))
    }
}

pub(super) fn days_of(date: Date, seconds: f64) -> f64 {
    (date.duration_since(EPOCH).as_secs() as f64 + seconds) / SECONDS_PER_DAY
}

/// The seconds after midnight of what may follow a date.
pub(super) fn time_of_day(text: &str) -> Option<f64> {
    Scanner(text.as_bytes()).time()
}

/// The days of a date or timestamp that can be read in only one way.
pub fn parse(text: &str) -> Option<f64> {
    let raw = RawDate::scan(text.trim()).filter(|raw| !raw.has_short_year)?;
    raw.days(raw.evidence().or((!raw.needs_order()).then_some(DateOrder::DayFirst))?, 0)
}

/// ISO 8601, with a time unless it is midnight. It has the fewest decimals, six at most, that give
/// these days, because far from 1970 a float no longer tells microseconds apart.
pub fn format(days: f64) -> String {
    let whole = days.floor();
    let rounding = 2.0 * f64::EPSILON * days.abs() * SECONDS_PER_DAY;
    let seconds = (days - whole) * SECONDS_PER_DAY;
    let rounded = |decimals: i32| (seconds * 10f64.powi(decimals)).round() / 10f64.powi(decimals);
    let shortest =
        (0..6).map(rounded).find(|short| (short - seconds).abs() <= rounding).unwrap_or(seconds);
    let elapsed = SignedDuration::from_secs((whole * SECONDS_PER_DAY) as i64)
        .saturating_add(SignedDuration::from_micros((shortest * 1e6).round() as i64));
    match DateTime::from(EPOCH).checked_add(elapsed) {
        Ok(moment) if days.is_finite() && moment == DateTime::from(moment.date()) => {
            moment.date().to_string()
        }
        Ok(moment) if days.is_finite() => moment.to_string(),
        _ => days.to_string(),
    }
}
