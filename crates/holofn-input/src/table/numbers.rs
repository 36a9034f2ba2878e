//! Numbers with either decimal mark, thousands separators and a spreadsheet's decorations.

use std::str::FromStr;

/// The mark before a number's fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

impl FromStr for Decimal {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err("use point or comma".into()),
        }
    }
}

/// The value of a cell, which may be infinite.
#[inline]
pub(super) fn parse(cell: &str, decimal: Decimal) -> Option<f64> {
    let plain = (decimal == Decimal::Point).then(|| fast_float2::parse(cell).ok()).flatten();
    plain.or_else(|| parse_decorated(cell, decimal)).filter(|value: &f64| !value.is_nan())
}

fn parse_decorated(cell: &str, decimal: Decimal) -> Option<f64> {
    let is_decoration = |c: char| c.is_whitespace() || matches!(c, '$' | '€' | '£' | '¥');
    let (cell, exponent) = cell.strip_suffix('%').map_or((cell, ""), |rest| (rest, "e-2"));
    let cell = cell.trim_matches(is_decoration);
    let bracketed = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let (sign, unsigned) = match bracketed.or_else(|| cell.strip_prefix(['-', '−', '–'])) {
        Some(rest) => ("-", rest),
        None => ("", cell.strip_prefix('+').unwrap_or(cell)),
    };
    let unsigned = unsigned.trim_matches(is_decoration);
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (whole, rest) =
        unsigned.split_at(unsigned.find([mark, 'e', 'E']).unwrap_or(unsigned.len()));

    // Groups are threes, or in India twos before the last three, and the first has no leading zero.
    let groups =
        || whole.split(|c: char| c == other || c.is_whitespace() || matches!(c, '\'' | '’'));
    let count = groups().count();
    let is_group = |(index, group): (usize, &str)| match index {
        _ if !group.bytes().all(|byte| byte.is_ascii_digit()) => false,
        0 => count == 1 || (1..=3).contains(&group.len()) && !group.starts_with('0'),
        _ => group.len() == 3 || group.len() == 2 && index + 1 < count && whole.contains(','),
    };
    if !groups().enumerate().all(is_group) {
        return None;
    }
    let mut plain = String::with_capacity(cell.len() + 4);
    let fraction = rest.strip_prefix(mark).map_or([rest, ""], |digits| [".", digits]);
    plain.extend([sign].into_iter().chain(groups()).chain(fraction).chain([exponent]));
    fast_float2::parse(plain).ok()
}

/// The decimal mark, if the cell is a number under only one.
pub(super) fn evidence(cell: &str) -> Option<Decimal> {
    memchr::memchr2(b'.', b',', cell.as_bytes())?;
    match (parse(cell, Decimal::Point), parse(cell, Decimal::Comma)) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
}

/// Whether the cell is one number under one mark and another under the other, as 1,234 is.
pub(super) fn is_ambiguous(cell: &str) -> bool {
    memchr::memchr2(b'.', b',', cell.as_bytes()).is_some()
        && parse(cell, Decimal::Point).zip(parse(cell, Decimal::Comma)).is_some_and(|(a, b)| a != b)
}
