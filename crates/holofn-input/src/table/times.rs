//! Times of day and elapsed times, both in seconds.

use super::dates;

/// What the times of a column are, which decides what a plain `10:30` means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Times {
    /// Times of day, in which `10:30` is hours and minutes.
    OfDay,
    /// Elapsed times, in which `10:30` is minutes and seconds.
    Elapsed,
}

impl Times {
    /// The cells are times of day if a clock could have shown them all. `None` if no cell is a
    /// time.
    pub(super) fn of<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        // A stopwatch shows 0:59.5, and then 1:00:02 where a clock has 01:00:02.
        let is_of_a_stopwatch = |cell: &str| {
            elapsed(cell, false).is_some()
                && (cell.matches(':').count() == 1 || cell.find(':') == Some(1))
        };
        let mut times = cells.filter(|cell| is_time(cell)).peekable();
        times.peek()?;
        let is_clock = times.all(|cell| of_day(cell).is_some() && !is_of_a_stopwatch(cell));
        Some(if is_clock { Self::OfDay } else { Self::Elapsed })
    }

    pub(super) fn seconds(self, cell: &str) -> Option<f64> {
        match self {
            Self::OfDay => of_day(cell).or_else(|| elapsed(cell, false)),
            Self::Elapsed => elapsed(cell, true),
        }
    }

    pub(super) fn description(self) -> &'static str {
        match self {
            Self::OfDay => "times of day, which count in seconds from midnight",
            Self::Elapsed => "elapsed times, which count in seconds",
        }
    }
}

pub(super) fn is_time(cell: &str) -> bool {
    cell.contains(':') && (elapsed(cell, true).is_some() || of_day(cell).is_some())
}

/// The seconds of a time that stands alone, such as `10:30`, `6:00 PM` or `1:02:03`.
pub fn parse(text: &str) -> Option<f64> {
    Times::of([text].into_iter())?.seconds(text)
}

/// The seconds after midnight of a clock time. A UTC offset is not accepted, since `10:30-11:00` is
/// more often a span.
fn of_day(cell: &str) -> Option<f64> {
    let (hour, rest) = cell.split_once(':')?;
    let is_plain = hour.bytes().all(|byte| byte.is_ascii_digit())
        && rest.bytes().take_while(u8::is_ascii_digit).count() == 2
        && !rest.contains(['+', '-']);
    is_plain.then(|| dates::time_of_day(cell))?
}

/// The seconds of `h:mm:ss`, `m:ss.f` or `2 days h:mm:ss`. A plain `10:30` may be hours or minutes,
/// and is taken for minutes only if asked.
fn elapsed(cell: &str, as_minutes: bool) -> Option<f64> {
    let (earlier, seconds) = cell.rsplit_once(':')?;
    let digits =
        |text: &str| text.parse::<u32>().ok().filter(|_| !text.starts_with('+')).map(f64::from);
    let (days, earlier) = match earlier.split_once(" day") {
        Some((days, rest)) => {
            (days.parse::<i32>().ok()?, rest.trim_start_matches(['s', ',', ' ', '+']))
        }
        None => (0, earlier),
    };
    let (sign, earlier) = earlier.strip_prefix('-').map_or((1.0, earlier), |rest| (-1.0, rest));
    let (whole, fraction) =
        seconds.split_once(['.', ',']).map_or((seconds, None), |(a, b)| (a, Some(b)));
    let sixtieth = |text: &str| digits(text).filter(|&count| text.len() == 2 && count < 60.0);
    let minutes = match earlier.split_once(':') {
        Some((hours, minutes)) => 60.0 * digits(hours)? + sixtieth(minutes)?,
        None => digits(earlier).filter(|_| as_minutes || fraction.is_some())?,
    };
    let fraction = Some(fraction.unwrap_or("0"))
        .filter(|text| text.bytes().all(|byte| byte.is_ascii_digit()))?;
    let seconds: f64 = format!("{}.{fraction}", 60.0 * minutes + sixtieth(whole)?).parse().ok()?;
    Some(86_400.0 * f64::from(days) + sign * seconds)
}
