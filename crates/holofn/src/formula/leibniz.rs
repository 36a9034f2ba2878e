//! Derivatives that are written as fractions.
//!
//! Each becomes one token in front of what is differentiated, so the parser knows a single form:
//!
//! ```text
//! d^2y/dx^2  →  By[2] y        d/dx(k*y)  →  By[1] ( k * y )        d(k*y)/dx  →  By[1] ( k * y )
//! ```

use super::graph::{AXES, Orders};
use super::tokens::{Token, Tokens, fail};
use crate::error::Result;

/// Replaces each fraction in `tokens` by a [`Token::By`] and its operand. `is_taken` says whether a
/// name already means something, as a variable called `dx` would.
pub(super) fn rewrite(
    text: &str,
    tokens: &mut Tokens,
    variables: &[&str],
    is_taken: &dyn Fn(&str) -> bool,
) -> Result<()> {
    for start in (0..tokens.len()).rev() {
        let (Token::Name(name), position) = tokens[start].clone() else { continue };
        let Some(rest) = name.strip_prefix('d').filter(|_| !is_taken(&name)) else { continue };
        let (mut order, mut operand) = leading_number(rest);
        let mut next = start + 1;
        if rest.is_empty() {
            order = exponent(tokens, &mut next);
        }
        let mut kept = Vec::new();
        if operand.is_empty()
            && let Token::Name(name) = &tokens[next].0
        {
            operand = name;
            next += 1;
        }
        if !operand.is_empty() {
            kept.push((Token::Name(operand.into()), position));
        } else if let Some(close) = closing(tokens, next) {
            kept.extend_from_slice(&tokens[next..=close]);
            next = close + 1;
        }
        if tokens[next].0 != Token::Symbol('/') {
            continue;
        }
        let mut end = next + 1;
        let mut orders = [0; AXES];
        while add_differentials(tokens, &mut end, variables, is_taken, &mut orders) {}
        if end == next + 1 {
            continue;
        }
        if orders.iter().sum::<usize>() != order.unwrap_or(1) {
            return fail(
                text,
                position,
                "the orders above and below differ; write d^2y/dx^2, or (dy/dx)^2 for a square",
            );
        }
        if kept.is_empty() && tokens[end].0 != Token::Symbol('(') {
            return fail(
                text,
                tokens[end].1,
                "put what is differentiated in brackets, as in d/dx(k*y)",
            );
        }
        tokens.splice(start..end, [(Token::By(orders), position)].into_iter().chain(kept));
    }
    Ok(())
}

fn leading_number(text: &str) -> (Option<usize>, &str) {
    let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    ((!digits.is_empty()).then(|| digits.parse::<u8>().unwrap_or(u8::MAX).into()), rest)
}

fn exponent(tokens: &Tokens, next: &mut usize) -> Option<usize> {
    let [(Token::Symbol('^'), _), (Token::Number(number), _), ..] = tokens[*next..] else {
        return None;
    };
    (f64::from(number as u8) == number).then(|| {
        *next += 2;
        number as usize
    })
}

/// The bracket that closes the one at `open`.
pub(super) fn closing(tokens: &Tokens, open: usize) -> Option<usize> {
    let mut depth = 0;
    let is_closed = |(token, _): &(Token, usize)| {
        depth += i32::from(*token == Token::Symbol('(')) - i32::from(*token == Token::Symbol(')'));
        depth <= 0
    };
    tokens[open..]
        .iter()
        .position(is_closed)
        .filter(|&length| length > 0)
        .map(|length| open + length)
}

/// Reads one name such as `dx`, `dx2` or `dxdy`, and its exponent.
fn add_differentials(
    tokens: &Tokens,
    next: &mut usize,
    variables: &[&str],
    is_taken: &dyn Fn(&str) -> bool,
    orders: &mut Orders,
) -> bool {
    let Token::Name(name) = &tokens[*next].0 else { return false };
    let mut rest = name.as_str();
    let mut found = *orders;
    let mut last = 0;
    while !rest.is_empty() {
        let Some((variable, after)) =
            rest.strip_prefix('d').and_then(|rest| leading_variable(rest, variables))
        else {
            return false;
        };
        let order;
        (order, rest) = leading_number(after);
        last = variable;
        found[variable] += order.unwrap_or(1);
    }
    if is_taken(name) {
        return false;
    }
    *next += 1;
    found[last] = (found[last] + exponent(tokens, next).unwrap_or(1)).saturating_sub(1);
    *orders = found;
    true
}

/// The longest variable that `text` starts with, and the rest.
fn leading_variable<'a>(text: &'a str, variables: &[&str]) -> Option<(usize, &'a str)> {
    let named = variables.iter().enumerate().take(AXES).filter(|(_, name)| !name.is_empty());
    named
        .filter_map(|(index, name)| Some((index, text.strip_prefix(name)?)))
        .min_by_key(|(_, rest)| rest.len())
}

/// The orders that a subscript such as `_xy` spells, if it is made of variables.
pub(super) fn subscript(mut text: &str, variables: &[&str]) -> Option<Orders> {
    let mut orders = [0; AXES];
    while !text.trim_start_matches('_').is_empty() {
        let variable;
        (variable, text) = leading_variable(text.trim_start_matches('_'), variables)?;
        orders[variable] += 1;
    }
    Some(orders)
}
