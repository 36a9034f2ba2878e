//! The cycles that a model reads from a date, beside its trend.

const SECONDS_PER_DAY: f64 = 86_400.0;
/// The mean Gregorian year.
const DAYS_PER_YEAR: f64 = 365.2425;
/// 1970 began on a Thursday, and a week begins on Monday.
const FIRST_WEEKDAY: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cycle {
    Weekday,
    Hour,
    Season,
}

impl Cycle {
    pub(crate) const ALL: [Self; 3] = [Self::Weekday, Self::Hour, Self::Season];

    /// The length of the cycle in days.
    #[cfg(feature = "solve")]
    pub(super) fn period(self) -> f64 {
        match self {
            Self::Weekday => 7.0,
            Self::Hour => 1.0,
            Self::Season => DAYS_PER_YEAR,
        }
    }

    /// Where in the cycle these days since 1970 lie. It is part of the file format.
    pub(super) fn phase(self, days: f64) -> f64 {
        // One time of day has a different rounding error on each date, so round to whole seconds.
        let seconds = (days * SECONDS_PER_DAY).round();
        match self {
            Self::Weekday => ((seconds / SECONDS_PER_DAY).floor() + FIRST_WEEKDAY).rem_euclid(7.0),
            Self::Hour => seconds.rem_euclid(SECONDS_PER_DAY),
            Self::Season => days.rem_euclid(DAYS_PER_YEAR),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn phases_are_those_of_the_calendar() {
        // Friday 2024-03-01 and Sunday 1969-12-28, both at 07:00.
        for (day, weekday, day_of_year) in [(19_783.0, 4.0, 60.0), (-4.0, 6.0, 361.0)] {
            let days = day + 7.0 / 24.0;
            assert_eq!(Cycle::Weekday.phase(days), weekday);
            assert_eq!(Cycle::Hour.phase(days), 7.0 * 3600.0);
            assert!((Cycle::Season.phase(days) - day_of_year).abs() < 1.0);
        }
    }
}
