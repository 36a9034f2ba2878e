//! Recursive descent over the operators. `names.rs` has the rules that start with a name.

use super::graph::{Id, Node, Orders, Slot};
use super::leibniz;
use super::operations::{Binary, Unary};
use super::scope::{Flux, Scope};
use super::tokens::{Token, Tokens, fail};
use crate::error::Result;
use crate::limits;

/// The deepest nesting of brackets, signs and powers that a formula may have. The parser recurses,
/// so this keeps it from overflowing the stack.
pub const MAX_DEPTH: usize = 100;
/// A graph with more nodes is not differentiated, since each derivative can multiply its size.
const MAX_NODES: usize = 1 << 17;

pub(super) struct Parser<'a, 's> {
    pub(super) scope: &'s mut Scope<'a>,
    text: &'s str,
    pub(super) tokens: Tokens,
    pub(super) next: usize,
    pub(super) depth: usize,
    /// The name of the integration variable, inside an integral.
    pub(super) integrating: Option<String>,
}

impl<'a, 's> Parser<'a, 's> {
    pub(super) fn new(scope: &'s mut Scope<'a>, text: &'s str) -> Result<Self> {
        Ok(Self { tokens: scope.tokens(text)?, scope, text, next: 0, depth: 0, integrating: None })
    }

    /// Parses the rest of the text as one formula.
    pub(super) fn formula(&mut self) -> Result<Id> {
        let formula = self.comparison()?;
        self.finish().map(|()| formula)
    }

    /// Parses an equation into residuals, which are zero where it holds. In `a = b = 0`, each side
    /// equals the last.
    pub(super) fn relations(&mut self, most: usize) -> Result<Vec<Id>> {
        let mut sides = vec![(self.position(), self.comparison()?)];
        while *self.peek() == Token::Symbol('=') {
            if sides.len() > most {
                let message = if most == 1 {
                    "an equation has only one equals sign"
                } else {
                    "too many equals signs"
                };
                return self.fail(self.position(), message);
            }
            self.next += 1;
            sides.push((self.position(), self.comparison()?));
        }
        self.finish()?;
        let Some((&(_, last), others @ [_, ..])) = sides.split_last() else {
            return self.fail(self.position(), "expected = and a right-hand side");
        };
        let relation = |&(position, side): &(usize, Id)| {
            let difference = self.scope.graph.binary(Binary::Subtract, side, last);
            if !self.scope.graph.has_unknown(difference) {
                let names = self.scope.unknowns.join(" or ");
                return self
                    .fail(position, format!("this does not mention the unknown function {names}"));
            }
            Ok(difference)
        };
        others.iter().map(relation).collect()
    }

    pub(super) fn fail<T>(&self, position: usize, message: impl Into<String>) -> Result<T> {
        fail(self.text, position, message)
    }

    pub(super) fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    pub(super) fn position(&self) -> usize {
        self.tokens[self.next].1
    }

    pub(super) fn eat(&mut self, symbol: char) -> bool {
        let found = *self.peek() == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    pub(super) fn expected<T>(&self, what: &str) -> Result<T> {
        let found = match self.peek() {
            Token::End => "the formula ends".to_owned(),
            Token::Symbol(symbol) => format!("found {symbol}"),
            Token::Number(number) => format!("found {number}"),
            Token::Name(name) | Token::Subscript(name) => format!("found {name}"),
            Token::By(_) => "found a derivative".to_owned(),
        };
        self.fail(self.position(), format!("expected {what}, but {found}"))
    }

    pub(super) fn expect(&mut self, symbol: char) -> Result<()> {
        if self.eat(symbol) { Ok(()) } else { self.expected(&format!("an operator or {symbol}")) }
    }

    fn finish(&self) -> Result<()> {
        if *self.peek() == Token::Symbol(',') && !self.scope.unknowns.is_empty() {
            let message = "a comma cannot stand here: give each equation and each condition by \
                           itself, and write decimals with a point";
            return self.fail(self.position(), message);
        }
        if *self.peek() == Token::End { Ok(()) } else { self.expected("an operator such as *") }
    }

    /// A comparison is 1 where it holds and 0 elsewhere.
    pub(super) fn comparison(&mut self) -> Result<Id> {
        let left = self.sum()?;
        let Token::Symbol(symbol @ ('<' | '>' | '≤' | '≥')) = *self.peek() else {
            return Ok(left);
        };
        self.next += 1;
        let right = self.sum()?;
        let is_ascending = matches!(symbol, '<' | '≤');
        let low = if is_ascending { left } else { right };
        let high = if is_ascending { right } else { left };
        let operation = if matches!(symbol, '<' | '>') { Binary::Less } else { Binary::AtMost };
        Ok(self.scope.graph.binary(operation, low, high))
    }

    fn sum(&mut self) -> Result<Id> {
        self.chain([('+', Binary::Add), ('-', Binary::Subtract)], Self::product)
    }

    fn product(&mut self) -> Result<Id> {
        self.chain([('*', Binary::Multiply), ('/', Binary::Divide)], Self::signed)
    }

    fn chain(
        &mut self,
        operators: [(char, Binary); 2],
        operand: fn(&mut Self) -> Result<Id>,
    ) -> Result<Id> {
        let mut left = operand(self)?;
        while let Some((_, operation)) = operators.into_iter().find(|&(symbol, _)| self.eat(symbol))
        {
            let right = operand(self)?;
            left = self.scope.graph.binary(operation, left, right);
        }
        Ok(left)
    }

    /// Every cycle of the grammar passes through here, so this is where depth is counted.
    fn signed(&mut self) -> Result<Id> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            let message = format!("the formula is nested deeper than the limit of {MAX_DEPTH}");
            return self.fail(self.position(), message);
        }
        let value = if self.eat('-') {
            let value = self.signed()?;
            self.scope.graph.unary(Unary::Negate, value)
        } else if self.eat('+') {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.eat('^') { self.raised(base)? } else { base }
        };
        self.depth -= 1;
        Ok(value)
    }

    /// Parses the exponent of `base`. Only equations turn small powers into products. Any other
    /// formula keeps the rounding of `pow`, on which the bits of its transform depend.
    fn raised(&mut self, base: Id) -> Result<Id> {
        let exponent = self.signed()?;
        let Scope { graph, unknowns, .. } = &mut *self.scope;
        Ok(if unknowns.is_empty() {
            graph.binary(Binary::Power, base, exponent)
        } else {
            graph.power(base, exponent)
        })
    }

    fn atom(&mut self) -> Result<Id> {
        let position = self.position();
        let mut orders = Orders::default();
        if let Token::By(of_fraction) = *self.peek() {
            orders = of_fraction;
            self.next += 1;
        }
        let token = self.peek().clone();
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Symbol('(')) {
            return self.expected("a number, a name or (");
        }
        self.next += 1;
        match token {
            Token::Number(number) => Ok(self.scope.graph.number(number)),
            Token::Name(name) => self.named(&name, orders, position),
            _ => {
                let inner = self.comparison()?;
                self.expect(')')?;
                self.add_marks(&mut orders)?;
                if orders == Orders::default() {
                    return Ok(inner);
                }
                let derivative = self.derivative(inner, orders, position)?;
                self.placed(derivative, "this derivative", false)
            }
        }
    }

    /// Adds the primes or the subscript that come next.
    pub(super) fn add_marks(&mut self, orders: &mut Orders) -> Result<()> {
        let position = self.position();
        if let Token::Subscript(text) = self.peek() {
            let Some(added) = leibniz::subscript(text, &self.scope.variables) else {
                let names = self.scope.variables.join(", ");
                return self
                    .fail(position, format!("a subscript must be made of the variables {names}"));
            };
            orders.iter_mut().zip(added).for_each(|(order, added)| *order += added);
            self.next += 1;
        }
        while self.eat('\'') {
            if self.scope.variables.len() != 1 {
                return self.fail(
                    position,
                    "a prime needs exactly one variable; with several, write f_x or f_xy",
                );
            }
            orders[0] += 1;
        }
        Ok(())
    }

    /// Differentiates `formula`. If it holds both an unknown and a known part that jumps, it is
    /// replaced by a [`Flux`] first.
    pub(super) fn derivative(
        &mut self,
        mut formula: Id,
        orders: Orders,
        position: usize,
    ) -> Result<Id> {
        for variable in
            (0..orders.len()).flat_map(|variable| std::iter::repeat_n(variable, orders[variable]))
        {
            let Scope { graph, unknowns, fluxes, .. } = &mut *self.scope;
            let jumps = |&id: &Id| {
                graph.is_jump(id) && graph.depends_on(id, variable) && !graph.has_unknown(id)
            };
            let derivative = if graph.len() > MAX_NODES || fluxes.len() > limits::UNKNOWNS {
                Err("the formula would pass the limit on its size".to_owned())
            } else if graph.depends_on(formula, graph.arity()) {
                Err("it holds the integration variable".to_owned())
            } else if !graph.parts(&[formula]).iter().any(jumps) {
                graph.derivative(formula, variable)
            } else if graph.has_unknown(formula) {
                let known = fluxes.iter().position(|flux| flux.formula == formula);
                let flux = Slot::plain(unknowns.len() + known.unwrap_or(fluxes.len()));
                fluxes.extend(known.is_none().then_some(Flux { formula, variable }));
                let flux = graph.insert(Node::Slot(flux));
                graph.derivative(flux, variable)
            } else {
                Err("it jumps".to_owned())
            };
            formula = derivative.or_else(|reason| {
                self.fail(position, format!("this cannot be differentiated: {reason}"))
            })?;
        }
        Ok(formula)
    }
}
