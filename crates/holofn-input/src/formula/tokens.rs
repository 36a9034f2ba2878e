use super::{MAX_LENGTH, Result, fail};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Number(f64),
    Name(String),
    Symbol(char),
    End,
}

/// The tokens with their positions, ending with [`Token::End`].
pub(super) fn scan(text: &str) -> Result<Vec<(Token, usize)>> {
    let text: Vec<char> = text.chars().take(MAX_LENGTH + 1).collect();
    if text.len() > MAX_LENGTH {
        return fail(
            MAX_LENGTH,
            format!("the formula is longer than the limit of {MAX_LENGTH} characters"),
        );
    }
    let skip = |from: usize, test: fn(&char) -> bool| {
        from + text[from..].iter().take_while(|c| test(c)).count()
    };
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(&first) = text.get(start) {
        let mut end = start + 1;
        let mut push = |token| tokens.push((token, start));
        match (first, text.get(end)) {
            // Read as two subtractions, a date would be another day without a word.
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
                    _ => return fail(start, "this is not a finite number"),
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
            _ if first.is_alphabetic() => {
                end = skip(start, |c| c.is_alphabetic() || c.is_ascii_digit() || *c == '_');
                push(Token::Name(text[start..end].iter().collect()));
            }
            _ => return fail(start, format!("unexpected character {first:?}")),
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
    crate::table::dates::parse(&start.iter().collect::<String>())
}
