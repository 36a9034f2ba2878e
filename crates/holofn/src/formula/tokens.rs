//! The lexer of formulas.

use super::graph::Orders;
use crate::error::{Error, Result};

/// The most characters that one formula may have.
const MAX_LENGTH: usize = 1 << 16;

pub(super) fn fail<T>(text: &str, position: usize, message: impl Into<String>) -> Result<T> {
    Err(Error::Formula { text: text.into(), position, message: message.into() })
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Number(f64),
    Name(String),
    Symbol(char),
    /// What follows the `_` after a bracket.
    Subscript(String),
    /// The derivative of what follows, as Leibniz writes it.
    By(Orders),
    End,
}

/// Tokens with the number of characters before each.
pub(super) type Tokens = Vec<(Token, usize)>;

/// The tokens with their positions, ending with [`Token::End`].
pub(super) fn scan(source: &str) -> Result<Tokens> {
    let text: Vec<char> = source.chars().take(MAX_LENGTH + 1).collect();
    if text.len() > MAX_LENGTH {
        return fail(
            source,
            MAX_LENGTH,
            format!("the formula is longer than the limit of {MAX_LENGTH} characters"),
        );
    }
    let skip = |from: usize, test: fn(&char) -> bool| {
        from + text[from..].iter().take_while(|c| test(c)).count()
    };
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(&first) = text.get(start) {
        let mut end = start + 1;
        let mut push = |token| tokens.push((token, start));
        match (first, text.get(end)) {
            // A date is one token, since it would otherwise be read silently as two subtractions.
            ('0'..='9', _) if let Some(days) = date_at(&text[start..]) => {
                push(Token::Number(days));
                end = start + DATE.len();
            }
            ('0'..='9' | '.', _) => {
                end = skip(start, |c| c.is_ascii_digit() || *c == '.');
                if let ['e' | 'E', '0'..='9', ..] | ['e' | 'E', '+' | '-', '0'..='9', ..] =
                    text[end..]
                {
                    end = skip(end + 2, char::is_ascii_digit);
                }
                match text[start..end].iter().collect::<String>().parse() {
                    Ok(number) if f64::is_finite(number) => push(Token::Number(number)),
                    _ => return fail(source, start, "this is not a finite number"),
                }
            }
            ('*', Some('*')) | ('<' | '>' | '=', Some('=')) => {
                push(Token::Symbol(match first {
                    '*' => '^',
                    '<' => '≤',
                    '>' => '≥',
                    other => other,
                }));
                end += 1;
            }
            (
                '+' | '-' | '*' | '/' | '^' | '(' | ')' | ',' | '=' | '<' | '>' | '≤' | '≥' | '\'',
                _,
            ) => push(Token::Symbol(first)),
            ('−', _) => push(Token::Symbol('-')),
            ('·' | '×', _) => push(Token::Symbol('*')),
            ('′' | '’', _) => push(Token::Symbol('\'')),
            ('″', _) => (0..2).for_each(|_| push(Token::Symbol('\''))),
            _ if first.is_whitespace() => {}
            ('²' | '³' | '⁴', _) => {
                push(Token::Symbol('^'));
                push(Token::Number(2.0 + f64::from(first >= '³') + f64::from(first == '⁴')));
            }
            _ if first.is_alphabetic()
                || first == '∂'
                || first == '_' && text[..start].ends_with(&[')']) =>
            {
                end = skip(end, |c| c.is_alphabetic() || c.is_ascii_digit() || *c == '_');
                let name = text[start..end].iter().collect::<String>().replace('∂', "d");
                push(if first == '_' { Token::Subscript(name) } else { Token::Name(name) });
            }
            _ => return fail(source, start, format!("unexpected character {first:?}")),
        }
        start = end;
    }
    tokens.push((Token::End, text.len()));
    Ok(tokens)
}

const DATE: &str = "0000-00-00";

/// The days since 1970 of an ISO date at the start of `text`.
fn date_at(text: &[char]) -> Option<f64> {
    let fits =
        |(c, shape): (&char, char)| if shape == '0' { c.is_ascii_digit() } else { *c == shape };
    let start = text.get(..DATE.len()).filter(|start| start.iter().zip(DATE.chars()).all(fits))?;
    let number =
        |digits: &[char]| digits.iter().fold(0, |all, &c| 10 * all + (c as i32 - '0' as i32));
    let year = number(&start[..4]);
    let month = number(&start[5..7]);
    let day = number(&start[8..]);
    // Counted from March, a year has its leap day last, and five months take 153 days.
    let first_of = |month: i32| {
        let year = year + 400 - i32::from(month < 3);
        let month = (month + 9) % 12;
        365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5
    };
    /// The value of `first_of` for January 1970.
    const EPOCH: i32 = 865_565;
    let length = if month == 12 { 31 } else { first_of(month + 1) - first_of(month) };
    ((1..=12).contains(&month) && (1..=length).contains(&day))
        .then(|| f64::from(first_of(month) + day - 1 - EPOCH))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_match_a_count_of_days() {
        let mut days = 0.0;
        for year in 1970..=2101 {
            let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
            let lengths = [31, 28 + i32::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
            for (month, length) in (1..=12).zip(lengths) {
                let date = |day: i32| {
                    let text: Vec<char> = format!("{year}-{month:02}-{day:02}").chars().collect();
                    date_at(&text)
                };
                assert_eq!(date(1), Some(days));
                assert_eq!(date(length + 1), None);
                days += f64::from(length);
                assert_eq!(date(length), Some(days - 1.0));
            }
        }
    }
}
