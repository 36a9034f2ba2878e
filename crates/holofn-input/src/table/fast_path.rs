//! The fast path for plain rows, straight from the read buffer. It takes only rows about which
//! there is nothing to decide, and leaves every other one to the general path.
//!
//! A number of up to 15 digits is an integer divided by a power of ten. Both are exact in an `f64`,
//! so the quotient is correctly rounded. That is the fast path of Clinger, "How to Read Floating
//! Point Numbers Accurately". Decimals are converted eight at a time in one 64-bit word (SWAR), and
//! longer numbers go to `fast_float2`.

use super::batch::Batch;
use super::cells::is_total;
use super::column::Column;
use super::kind::Kind;
use super::numbers::Decimal;

/// The powers of ten up to 10¹⁵. These, and all integers below them, are exact in an `f64`.
const POWERS: [u64; 16] = {
    let mut powers = [1; 16];
    let mut index = 1;
    while index < powers.len() {
        powers[index] = 10 * powers[index - 1];
        index += 1;
    }
    powers
};
/// Stands for the decimal mark while that is undecided. UTF-8 never has this byte.
const NO_MARK: u8 = 0xFF;

/// What to do with one field of each row.
pub(super) enum Step<'a> {
    Skip,
    /// Parses a number with the decimal `mark`, which may be [`NO_MARK`].
    Number {
        output: usize,
        mark: u8,
    },
    /// Looks up a label or parses a date.
    Other {
        output: usize,
        column: &'a Column,
    },
}

/// The step for each field. `None` until every selected column knows its kind, or if one is
/// selected twice.
pub(super) fn plan(width: usize, selected: &[(usize, Column)]) -> Option<Vec<Step<'_>>> {
    let mut steps: Vec<Step> = (0..width).map(|_| Step::Skip).collect();
    for (output, (field, column)) in selected.iter().enumerate() {
        let step = match (column.kind?, column.decimal()) {
            (Kind::Numbers, Some(Decimal::Point)) => Step::Number { output, mark: b'.' },
            (Kind::Numbers, Some(Decimal::Comma)) => Step::Number { output, mark: b',' },
            (Kind::Numbers, None) => Step::Number { output, mark: NO_MARK },
            _ => Step::Other { output, column },
        };
        matches!(std::mem::replace(&mut steps[*field], step), Step::Skip).then_some(())?;
    }
    (!selected.is_empty()).then_some(steps)
}

/// Appends the plain rows at the start of `bytes`, up to `most` in the batch, and returns the bytes
/// that they took.
pub(super) fn read_rows(
    bytes: &[u8],
    delimiter: u8,
    steps: &[Step],
    first_line: u64,
    most: usize,
    batch: &mut Batch,
) -> usize {
    let mut used = 0;
    let mut line = first_line;
    while batch.lines.len() < most {
        let Some(end) = read_row(bytes, used, delimiter, steps, &mut batch.columns) else {
            batch.columns.iter_mut().for_each(|column| column.truncate(batch.lines.len()));
            break;
        };
        batch.lines.push(line);
        used = end;
        line += 1;
    }
    used
}

/// Appends the row that starts at `at`, and returns where the next starts. `None` if the row is not
/// plain, in which case some of its values may have been appended.
#[inline]
fn read_row(
    bytes: &[u8],
    mut at: usize,
    delimiter: u8,
    steps: &[Step],
    columns: &mut [Vec<f64>],
) -> Option<usize> {
    // A row that starts with no letter, digit or sign may be blank or a comment.
    let first = *bytes.get(at)?;
    (first.is_ascii_alphanumeric() || matches!(first, b'-' | b'+') && first != delimiter)
        .then_some(())?;
    for (index, step) in steps.iter().enumerate() {
        if index > 0 {
            (*bytes.get(at)? == delimiter).then_some(())?;
            at += 1;
        }
        if let Step::Number { output, mark } = *step {
            let value;
            (value, at) = number(bytes, at, if mark == delimiter { NO_MARK } else { mark })?;
            columns[output].push(value);
            continue;
        }
        let is_plain =
            |byte: &u8| *byte != delimiter && *byte != b'"' && (b' '..=b'~').contains(byte);
        let cell = &bytes[at..at + bytes[at..].iter().take_while(|byte| is_plain(byte)).count()];
        at += cell.len();
        if cell.starts_with(b"'")
            || index == 0
                && first.is_ascii_alphabetic()
                && is_total(str::from_utf8(cell).ok()?.trim_end())
        {
            return None;
        }
        if let Step::Other { output, column } = *step {
            columns[output].push(column.fast_value(str::from_utf8(cell).ok()?)?);
        }
    }
    match bytes[at..] {
        [b'\n', ..] => Some(at + 1),
        [b'\r', b'\n', ..] => Some(at + 2),
        _ => None,
    }
}

/// The number that starts at `start`, and where it ends. An empty cell is NaN.
#[inline(always)]
fn number(bytes: &[u8], start: usize, mark: u8) -> Option<(f64, usize)> {
    let is_negative = *bytes.get(start)? == b'-';
    let mut at = start + usize::from(is_negative);
    let mut digits = 0u64;
    let first_digit = at;
    let mut next = *bytes.get(at)?;
    while next.is_ascii_digit() {
        digits = digits.wrapping_mul(10).wrapping_add((next - b'0').into());
        at += 1;
        next = *bytes.get(at)?;
    }
    let whole = at - first_digit;
    let has_mark = next == mark && mark != NO_MARK;
    let mut decimals = 0;
    if has_mark {
        at += 1;
        loop {
            let (value, count) = leading_digits(*bytes.get(at..)?.first_chunk()?);
            digits = digits.wrapping_mul(POWERS[count]).wrapping_add(value);
            at += count;
            decimals += count;
            if count < 8 {
                break;
            }
        }
    }
    if whole == 0 {
        return (at == start).then_some((f64::NAN, at));
    }
    if whole + decimals < POWERS.len() && !matches!(bytes.get(at)?, b'e' | b'E') {
        // One division of exact operands rounds correctly.
        let magnitude = digits as i64 as f64 / POWERS[decimals] as i64 as f64;
        return Some((f64::from_bits(magnitude.to_bits() | u64::from(is_negative) << 63), at));
    }
    let (value, len) = fast_float2::parse_partial::<f64, _>(&bytes[start..]).ok()?;
    (value.is_finite() && (mark == b'.' || start + len == at && !has_mark))
        .then_some((value, start + len))
}

/// The value and the count of the leading ASCII digits of eight bytes, computed in one word.
#[inline(always)]
fn leading_digits(bytes: [u8; 8]) -> (u64, usize) {
    const EACH: u64 = u64::MAX / 255;
    let word = u64::from_le_bytes(bytes) ^ (EACH * u64::from(b'0'));
    // A byte above 9 has its top bit set, or gets it from the addition.
    let non_digits = (word.wrapping_add(EACH * (128 - 10)) | word) & (EACH * 128);
    let count = non_digits.trailing_zeros() / 8;
    let digits = word.unbounded_shl(64 - 8 * count);
    // Neighbouring digits are merged into numbers of two, then four, then eight digits.
    let pairs = (10 * digits + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (100 * pairs + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    (10_000 * (fours & 0xFFFF) + (fours >> 32), count as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leading_digits_end_at_any_other_byte() {
        for count in 0..8 {
            for stop in (0..=u8::MAX).filter(|byte| !byte.is_ascii_digit()) {
                let mut bytes = *b"90817263";
                bytes[count] = stop;
                let value = 90_817_263 / 10u64.pow(8 - count as u32);
                assert_eq!(leading_digits(bytes), (value, count), "{bytes:?}");
            }
        }
        assert_eq!(leading_digits(*b"99999999"), (99_999_999, 8));
    }

    #[test]
    fn numbers_round_as_the_standard_library_does() {
        let digits = "9007199254740993141592";
        for len in 1..=digits.len() {
            for whole in 1..=len {
                for sign in ["", "-"] {
                    let text = format!("{sign}{}.{}", &digits[..whole], &digits[whole..len]);
                    // The decimals are read eight bytes at a time, so more of the row must follow.
                    let row = format!("{text},the next cell");
                    let expected = (text.parse::<f64>().unwrap(), text.len());
                    assert_eq!(number(row.as_bytes(), 0, b'.'), Some(expected), "{text}");
                }
            }
        }
    }
}
