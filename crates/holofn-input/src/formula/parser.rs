//! Recursive descent. Each rule returns a linear form, so a nonlinear term fails at its place.

use super::expression::{BINARY, Binary, CONSTANTS, Expression, UNARY};
use super::linear::{Bound, Linear, Relation, Term};
use super::tokens::{Token, scan};
use super::{MAX_DEPTH, Result, fail};

pub(super) struct Parser<'a> {
    tokens: Vec<(Token, usize)>,
    next: usize,
    depth: usize,
    variables: &'a [&'a str],
    unknown: Option<&'a str>,
    /// The name of the integration variable, inside an integral.
    integrating: Option<String>,
}

impl<'a> Parser<'a> {
    pub(super) fn new(
        text: &str,
        variables: &'a [&'a str],
        unknown: Option<&'a str>,
    ) -> Result<Self> {
        Ok(Self { tokens: scan(text)?, next: 0, depth: 0, variables, unknown, integrating: None })
    }

    pub(super) fn formula(mut self) -> Result<Expression> {
        let formula = self.comparison()?;
        self.finish().map(|()| formula.known)
    }

    pub(super) fn relations(mut self) -> Result<Vec<Relation>> {
        let mut sides = vec![self.comparison()?];
        while self.eat('=') {
            sides.push(self.comparison()?);
        }
        self.finish()?;
        let Some((last, others @ [_, ..])) = sides.split_last() else {
            return fail(self.position(), "expected = and a right-hand side");
        };
        // In `a = b = 0`, each side equals the last.
        let relation = |side: &Linear| {
            let Linear { known, terms, position } =
                side.clone().sum(vec![last.clone().negated()])?;
            if terms.is_empty() {
                return fail(
                    position,
                    format!(
                        "this does not mention the unknown function {}",
                        self.unknown.unwrap_or("")
                    ),
                );
            }
            Ok(Relation { terms, right: known.call(|x| 0.0 - x) })
        };
        if others.len() > 16 {
            return fail(others[16].position, "too many equals signs");
        }
        others.iter().map(relation).collect()
    }

    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn position(&self) -> usize {
        self.tokens[self.next].1
    }

    fn eat(&mut self, symbol: char) -> bool {
        let found = *self.peek() == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        let found = match self.peek() {
            Token::End => "the formula ends".to_owned(),
            Token::Symbol(symbol) => format!("found {symbol}"),
            Token::Number(number) => format!("found {number}"),
            Token::Name(name) => format!("found {name}"),
        };
        fail(self.position(), format!("expected {what}, but {found}"))
    }

    fn expect(&mut self, symbol: char) -> Result<()> {
        if self.eat(symbol) { Ok(()) } else { self.expected(&format!("an operator or {symbol}")) }
    }

    fn finish(&self) -> Result<()> {
        if *self.peek() == Token::End { Ok(()) } else { self.expected("an operator such as *") }
    }

    /// A comparison is 1 where it holds and 0 elsewhere.
    fn comparison(&mut self) -> Result<Linear> {
        let left = self.sum()?;
        let compare: Binary = match self.peek() {
            Token::Symbol('<') => |a, b| f64::from(a < b),
            Token::Symbol('>') => |a, b| f64::from(a > b),
            Token::Symbol('≤') => |a, b| f64::from(a <= b),
            Token::Symbol('≥') => |a, b| f64::from(a >= b),
            _ => return Ok(left),
        };
        self.next += 1;
        apply(compare, left, self.sum()?, "compared")
    }

    fn sum(&mut self) -> Result<Linear> {
        let (first, mut others) = (self.product()?, Vec::new());
        while let Token::Symbol(sign @ ('+' | '-')) = *self.peek() {
            self.next += 1;
            let term = self.product()?;
            others.push(if sign == '-' { term.negated() } else { term });
        }
        first.sum(others)
    }

    fn product(&mut self) -> Result<Linear> {
        let (mut product, mut steps) = (self.signed()?, Vec::<(Binary, Expression)>::new());
        while let Token::Symbol(operator @ ('*' | '/')) = *self.peek() {
            self.next += 1;
            let factor = self.signed()?;
            if operator == '/' {
                steps.push((|a, b| a / b, factor.into_known("in a denominator")?));
            } else if product.terms.is_empty() && !factor.terms.is_empty() {
                let so_far = product.known.chain(std::mem::take(&mut steps));
                product = Linear { position: product.position, ..factor };
                steps.push((|a, b| a * b, so_far));
            } else {
                steps.push((|a, b| a * b, factor.into_known("multiplied by itself")?));
            }
        }
        Ok(product.scaled(steps))
    }

    /// Every cycle of the grammar passes through here, so this is where depth is counted.
    fn signed(&mut self) -> Result<Linear> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return fail(
                self.position(),
                format!("the formula is nested deeper than the limit of {MAX_DEPTH}"),
            );
        }
        let value = if self.eat('-') {
            self.signed()?.negated()
        } else if self.eat('+') {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.eat('^') { apply(libm::pow, base, self.signed()?, "in a power")? } else { base }
        };
        self.depth -= 1;
        Ok(value)
    }

    fn atom(&mut self) -> Result<Linear> {
        let (token, position) = self.tokens[self.next].clone();
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Symbol('(')) {
            return self.expected("a number, a name or (");
        }
        self.next += 1;
        match token {
            Token::Number(number) => Ok(Linear::known(Expression::number(number), position)),
            Token::Name(name) => self.named(&name, position),
            _ => {
                let inner = self.comparison()?;
                self.expect(')').map(|()| inner)
            }
        }
    }

    fn arguments(&mut self, count: usize, name: &str) -> Result<Vec<Linear>> {
        let position = self.position();
        if !self.eat('(') {
            return self.expected(&format!("( after {name}"));
        }
        let mut arguments = vec![self.comparison()?];
        while self.eat(',') {
            arguments.push(self.comparison()?);
        }
        self.expect(')')?;
        if arguments.len() != count {
            return fail(
                position,
                format!("{name} takes {count} argument(s), not {}", arguments.len()),
            );
        }
        Ok(arguments)
    }

    fn variable(&self, name: &str) -> Option<usize> {
        let integrated =
            (self.integrating.as_deref() == Some(name)).then_some(self.variables.len());
        integrated.or_else(|| self.variables.iter().position(|&variable| variable == name))
    }

    fn named(&mut self, name: &str, position: usize) -> Result<Linear> {
        let subscript = self
            .unknown
            .and_then(|unknown| name.strip_prefix(unknown))
            .filter(|rest| rest.is_empty() || rest.starts_with('_'));
        let known = if let Some(index) = self.variable(name) {
            Expression::variable(index)
        } else if let Some(subscript) = subscript {
            return self.unknown_function(name, subscript, position);
        } else if let Some(value) = look_up(&CONSTANTS, name) {
            Expression::number(value)
        } else if let Some(function) = look_up(&UNARY, name) {
            self.arguments(1, name)?.remove(0).into_known(&format!("inside {name}"))?.call(function)
        } else if let Some(function) = look_up(&BINARY, name) {
            let mut arguments = self.arguments(2, name)?;
            apply(function, arguments.remove(0), arguments.remove(0), &format!("inside {name}"))?
                .known
        } else if name == "integral" && self.unknown.is_some() {
            return self.integral(position);
        } else {
            let functions =
                UNARY.iter().map(|entry| entry.0).chain(BINARY.iter().map(|entry| entry.0));
            let hint = match (self.peek(), self.variables) {
                (Token::Symbol('('), _) => format!(
                    "the nearest functions are {}",
                    crate::spelling::nearest(name, functions).join(", ")
                ),
                (_, []) => "only a number can stand here".to_owned(),
                (_, variables) => format!("the variables are {}", variables.join(", ")),
            };
            return fail(position, format!("unknown name {name} ({hint})"));
        };
        Ok(Linear::known(known, position))
    }

    /// `f`, `f''`, `f_xy`, each with or without arguments.
    fn unknown_function(
        &mut self,
        name: &str,
        mut subscript: &str,
        position: usize,
    ) -> Result<Linear> {
        let count = self.variables.len();
        let mut term = Term {
            coefficient: Expression::number(1.0),
            orders: vec![0; count],
            fixed: Vec::new(),
            integral: None,
        };
        while let rest @ [_, ..] = subscript.trim_start_matches('_').as_bytes() {
            let starts = |&index: &usize| {
                !self.variables[index].is_empty()
                    && rest.starts_with(self.variables[index].as_bytes())
            };
            let Some(index) =
                (0..count).filter(starts).max_by_key(|&index| self.variables[index].len())
            else {
                return fail(
                    position,
                    format!(
                        "the subscript of {name} must be made of the variables {}",
                        self.variables.join(", ")
                    ),
                );
            };
            term.orders[index] += 1;
            subscript = &subscript.trim_start_matches('_')[self.variables[index].len()..];
        }
        while self.eat('\'') {
            let [order] = &mut term.orders[..] else {
                return fail(
                    position,
                    format!("with several variables, write a derivative as {name}_x or {name}_xy"),
                );
            };
            *order += 1;
        }
        // Without arguments it is at the variables, of which an integral may have taken one over.
        let arguments = if *self.peek() == Token::Symbol('(') {
            self.arguments(count, name)?
        } else {
            let own = |index: usize| self.variable(self.variables[index]).unwrap_or(index);
            (0..count)
                .map(|index| Linear::known(Expression::variable(own(index)), position))
                .collect()
        };
        for (index, argument) in arguments.into_iter().enumerate() {
            let place = argument.position;
            let argument = argument.into_known("inside itself")?;
            match (argument.constant(), argument.as_variable()) {
                (Some(value), _) => term.fixed.push((index, value)),
                (_, Some(own)) if own == index => {}
                (_, Some(own)) if own == count && term.integral.is_none() => {
                    term.integral = Some((index, Bound::Domain, Bound::Domain))
                }
                _ => {
                    return fail(
                        place,
                        format!(
                            "this argument of {name} must be {} or a number",
                            self.variables[index]
                        ),
                    );
                }
            }
        }
        if self.integrating.is_some() && term.integral.is_none() {
            return fail(
                position,
                format!(
                    "inside an integral, {name} must have the integration variable as an argument"
                ),
            );
        }
        Ok(Linear { known: Expression::number(0.0), terms: vec![term], position })
    }

    /// `integral(body, y)` over the domain, or `integral(body, y, from, to)`.
    fn integral(&mut self, position: usize) -> Result<Linear> {
        if self.integrating.is_some() {
            return fail(position, "integrals cannot be nested");
        }
        self.expect('(')?;
        // The body needs the variable's name, which comes after it.
        let mut depth = 0;
        let ends_body = |(token, _): &(Token, usize)| {
            depth +=
                i32::from(*token == Token::Symbol('(')) - i32::from(*token == Token::Symbol(')'));
            depth < 0 || depth == 0 && *token == Token::Symbol(',')
        };
        let end =
            self.tokens[self.next..].iter().position(ends_body).map(|length| self.next + length);
        let Some([(Token::Symbol(','), _), (Token::Name(name), _), ..]) =
            end.map(|end| &self.tokens[end..])
        else {
            return fail(position, "write integral(body, y) or integral(body, y, from, to)");
        };
        self.integrating = Some(name.clone());
        let mut body = self.comparison()?;
        self.integrating = None;
        self.expect(',')?;
        self.next += 1;
        let mut ends = None;
        if self.eat(',') {
            let from = self.comparison()?;
            self.expect(',')?;
            ends = Some([from, self.comparison()?]);
        }
        self.expect(')')?;
        if body.terms.is_empty() || body.known.constant() != Some(0.0) {
            return fail(
                body.position,
                "every term inside an integral must hold the unknown function",
            );
        }
        for (variable, from, to) in body.terms.iter_mut().filter_map(|term| term.integral.as_mut())
        {
            for (bound, end) in [from, to].into_iter().zip(ends.iter().flatten()) {
                let value = end.clone().into_known("an end of an integral")?;
                *bound = match value.constant() {
                    Some(value) => Bound::At(value),
                    None if value.as_variable() == Some(*variable) => Bound::Variable,
                    None => {
                        return fail(
                            end.position,
                            format!(
                                "an end of this integral must be {} or a number",
                                self.variables[*variable]
                            ),
                        );
                    }
                };
            }
        }
        Ok(Linear { position, ..body })
    }
}

fn look_up<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

fn apply(function: Binary, left: Linear, right: Linear, place: &str) -> Result<Linear> {
    let position = left.position;
    Ok(Linear::known(
        left.into_known(place)?.chain(vec![(function, right.into_known(place)?)]),
        position,
    ))
}
