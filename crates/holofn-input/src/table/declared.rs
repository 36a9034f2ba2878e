//! What a file's header says that a column holds.

use jiff::civil::{Date, Time};
use jiff::fmt::strtime;

use super::dates::{self, DateOrder};
use super::kind::{Kind, Want};

#[derive(Clone, Debug)]
pub(super) enum Declared {
    Nothing,
    Numeric,
    Text,
    /// These labels, even if they look like numbers or like missing values.
    Nominal(Vec<String>),
    Date(DatePattern),
}

impl Declared {
    /// `want`, narrowed to the declared kind if it leaves the kind open.
    pub(super) fn narrow(&self, want: Want) -> Want {
        match (self, want) {
            (Self::Numeric, Want::Any | Want::Target) => Want::Only(Kind::Numbers),
            (Self::Text | Self::Nominal(_), Want::Any) => Want::Only(Kind::Labels),
            (Self::Text | Self::Nominal(_), Want::Target) => Want::Classes,
            (Self::Date(_), Want::Any) => Want::Only(Kind::Dates),
            _ => want,
        }
    }
}

/// A way to write dates.
#[derive(Clone, Debug)]
pub(super) struct DatePattern {
    pub(super) order: Option<DateOrder>,
    /// The pattern in the notation of `strptime`. `None` if the year has two digits or a letter is
    /// not known.
    directives: Option<String>,
}

impl DatePattern {
    /// From the notation of Java's `SimpleDateFormat`. An empty one is ISO 8601. `None` if it has
    /// only a time of day.
    pub(super) fn of_java(pattern: &str) -> Option<Self> {
        let mut directives = Some(String::new());
        let mut letters = String::new();
        for (index, part) in pattern.split('\'').enumerate() {
            let characters: Vec<char> = part.chars().collect();
            for run in characters.chunk_by(|a, b| a == b) {
                let is_literal = index % 2 == 1 || !run[0].is_ascii_alphabetic();
                let piece = match is_literal {
                    true => Some(String::from_iter(run).replace('%', "%%")),
                    false => directive(run[0], run.len()).map(str::to_owned),
                };
                letters.extend((!is_literal).then_some(run[0]));
                directives = directives.zip(piece).map(|(before, piece)| before + &piece);
            }
        }
        let order = match ['y', 'M', 'd'].map(|letter| letters.find(letter)) {
            [None, ..] if !pattern.is_empty() => return None,
            [Some(year), Some(month), Some(day)] if year < month && month < day => {
                Some(DateOrder::YearFirst)
            }
            [_, Some(month), Some(day)] if month < day => Some(DateOrder::MonthFirst),
            [_, Some(_), Some(_)] => Some(DateOrder::DayFirst),
            _ => None,
        };
        Some(Self { order, directives })
    }

    /// The days since 1970 of a cell that follows the pattern.
    pub(super) fn days(&self, cell: &str) -> Option<f64> {
        let parts = strtime::parse(self.directives.as_ref()?, cell).ok()?;
        let month = parts.month().unwrap_or(1);
        let day = parts.day().unwrap_or(1);
        let date = Date::new(parts.year()?, month, day).ok()?;
        let time = parts.hour().map_or(Ok(Time::midnight()), |_| parts.to_time()).ok()?;
        let time = time.duration_since(Time::midnight());
        let offset = parts.offset().map_or(0, |offset| offset.seconds());
        Some(dates::days_of(date, time.as_secs_f64() - f64::from(offset)))
    }
}

/// What a run of `count` letters stands for.
fn directive(letter: char, count: usize) -> Option<&'static str> {
    Some(match (letter, count) {
        ('y', 1 | 3..) => "%Y",
        ('M', ..=2) => "%m",
        ('M', 3) => "%b",
        ('M', _) => "%B",
        ('d', _) => "%d",
        ('H', _) => "%H",
        ('h', _) => "%I",
        ('m', _) => "%M",
        ('s', _) => "%S",
        ('S', 3) => "%f",
        ('a', _) => "%p",
        ('E', ..=3) => "%a",
        ('E', _) => "%A",
        ('Z', _) => "%z",
        _ => return None,
    })
}
