//! The rules of the parser that start with a name.

use super::graph::{Id, Node, Orders, Place, Slot};
use super::leibniz;
use super::operations::{Binary, CONSTANTS, Unary, functions, look_up};
use super::parser::Parser;
use super::scope::State;
use super::spelling::nearest;
use super::tokens::Token;
use crate::error::Result;

/// A hint looks this many tokens ahead for the bar of a fraction, which covers `d^2y/dx^2`.
const FRACTION_LOOKAHEAD: usize = 4;

impl Parser<'_, '_> {
    /// Parses what starts with `name`. `orders` are those of a Leibniz fraction around the name.
    pub(super) fn named(&mut self, name: &str, mut orders: Orders, position: usize) -> Result<Id> {
        if let Some(variable) = self.variable(name) {
            let variable = self.scope.graph.insert(Node::Variable(variable));
            return self.derivative(variable, orders, position);
        }
        // The whole name comes first, and then ever shorter stems before a subscript.
        let ends = name.match_indices('_').map(|(at, _)| at).chain([name.len()]).rev();
        for (stem, subscript) in ends.map(|end| name.split_at(end)) {
            let Some(added) = leibniz::subscript(subscript, &self.scope.variables) else {
                continue;
            };
            let Some((formula, is_unknown)) = self.function_called(stem, position)? else {
                continue;
            };
            orders.iter_mut().zip(added).for_each(|(order, added)| *order += added);
            self.add_marks(&mut orders)?;
            let derivative = self.derivative(formula, orders, position)?;
            return self.placed(derivative, name, is_unknown);
        }
        let value = if let Some(value) = look_up(&CONSTANTS, name) {
            self.scope.graph.number(value)
        } else if let Some(operation) = look_up(Unary::NAMED, name) {
            let arguments = self.arguments(1, name)?;
            self.scope.graph.unary(operation, arguments[0].1)
        } else if let Some(operation) = look_up(Binary::NAMED, name) {
            let arguments = self.arguments(2, name)?;
            self.scope.graph.binary(operation, arguments[0].1, arguments[1].1)
        } else if name == "integral" && !self.scope.unknowns.is_empty() {
            self.integral(position)?
        } else {
            return self
                .fail(position, format!("unknown name {name} ({})", self.hint(name, orders)));
        };
        self.derivative(value, orders, position)
    }

    /// The likeliest reason why `name` is unknown, for the error message.
    fn hint(&self, name: &str, orders: Orders) -> String {
        let variables = self.scope.variables.join(", ");
        let unknowns = &self.scope.unknowns;
        let has_subscript = unknowns.iter().any(|unknown| name.starts_with(&format!("{unknown}_")));
        let is_differentiated = orders != Orders::default() || *self.peek() == Token::Symbol('\'');
        let is_differential = |pair: &[(Token, usize)]| match pair {
            [(Token::Symbol('/'), _), (Token::Name(below), _)] => below.starts_with('d'),
            _ => false,
        };
        let is_fraction = name.starts_with('d')
            && self.tokens[self.next..].windows(2).take(FRACTION_LOOKAHEAD).any(is_differential);
        match self.peek() {
            _ if is_fraction && !variables.is_empty() => {
                format!("a derivative must be by a variable, and those are {variables}")
            }
            _ if has_subscript => format!("a subscript must be made of the variables {variables}"),
            _ if is_differentiated && !unknowns.is_empty() => {
                "each unknown needs an equation of its own".into()
            }
            Token::Symbol('(') => {
                format!("the nearest functions are {}", nearest(name, functions()).join(", "))
            }
            _ if variables.is_empty() => "only a number can stand here".into(),
            _ if unknowns.is_empty() => format!("the variables are {variables}"),
            _ => format!(
                "the variables are {variables} and the unknowns {}; a constant needs a \
                 definition such as {name} = 1",
                unknowns.join(", ")
            ),
        }
    }

    fn variable(&self, name: &str) -> Option<usize> {
        let variables = &self.scope.variables;
        let integrated = (self.integrating.as_deref() == Some(name)).then_some(variables.len());
        integrated.or_else(|| variables.iter().position(|&variable| variable == name))
    }

    /// The definition or the unknown of this name, and whether it is an unknown.
    fn function_called(&mut self, name: &str, position: usize) -> Result<Option<(Id, bool)>> {
        let Some(index) = self.scope.definitions.iter().position(|entry| entry.name == name) else {
            let unknown = self.scope.unknowns.iter().position(|unknown| unknown == name);
            return Ok(unknown
                .map(|index| (self.scope.graph.insert(Node::Slot(Slot::plain(index))), true)));
        };
        let formula =
            match std::mem::replace(&mut self.scope.definitions[index].state, State::Reading) {
                State::Read(formula) => formula,
                State::Reading => {
                    return self.fail(position, format!("{name} is defined by itself"));
                }
                State::Unread => {
                    let text = self.scope.definitions[index].text;
                    let depth = self.depth;
                    let mut inner = Parser::new(self.scope, text)?;
                    inner.next = inner.scope.after_equals(&inner.tokens).unwrap_or(0);
                    inner.depth = depth;
                    inner.formula()?
                }
            };
        self.scope.definitions[index].state = State::Read(formula);
        Ok(Some((formula, false)))
    }

    /// Parses `count` arguments in brackets, and returns the position and the formula of each.
    fn arguments(&mut self, count: usize, name: &str) -> Result<Vec<(usize, Id)>> {
        let position = self.position();
        let mut arguments = Vec::new();
        if !self.eat('(') {
            return self.expected(&format!("( after {name}"));
        }
        while arguments.is_empty() || self.eat(',') {
            arguments.push((self.position(), self.comparison()?));
        }
        self.expect(')')?;
        if arguments.len() != count {
            return self.fail(
                position,
                format!("{name} takes {count} argument(s), not {}", arguments.len()),
            );
        }
        Ok(arguments)
    }

    /// A function of the variables, at its arguments if any follow.
    pub(super) fn placed(&mut self, formula: Id, name: &str, is_unknown: bool) -> Result<Id> {
        let position = self.position();
        let arity = self.scope.variables.len();
        let mut places = vec![Place::Own; arity];
        if *self.peek() == Token::Symbol('(') {
            if !is_unknown && self.scope.graph.constant(formula).is_some() {
                return self.expected("an operator such as *");
            }
            for (variable, (position, argument)) in
                self.arguments(arity, name)?.into_iter().enumerate()
            {
                places[variable] =
                    self.place(argument, variable, position, &format!("this argument of {name}"))?;
            }
        } else {
            // An integral may have taken over the name of a variable.
            let taken = self
                .scope
                .variables
                .iter()
                .position(|variable| self.integrating.as_deref() == Some(variable));
            taken.into_iter().for_each(|variable| places[variable] = Place::Inner);
        }
        if places.iter().all(|&place| place == Place::Own) {
            return Ok(formula);
        }
        let moved = self.scope.graph.moved(formula, &places);
        moved
            .or_else(|reason| self.fail(position, format!("{name} takes no other place: {reason}")))
    }

    fn place(&self, formula: Id, variable: usize, position: usize, what: &str) -> Result<Place> {
        match self.scope.graph.node(formula) {
            Node::Number(bits) => Ok(Place::at(f64::from_bits(bits))),
            Node::Variable(index) if index == variable => Ok(Place::Own),
            Node::Variable(index) if index == self.scope.variables.len() => Ok(Place::Inner),
            _ => self.fail(
                position,
                format!(
                    "{what} must be {} or a number; a product needs a *",
                    self.scope.variables[variable]
                ),
            ),
        }
    }

    /// `integral(body, y)` over the domain, or `integral(body, y, from, to)`.
    fn integral(&mut self, position: usize) -> Result<Id> {
        if self.integrating.is_some() {
            return self.fail(position, "integrals cannot be nested");
        }
        self.expect('(')?;
        // The body needs the variable's name, which comes after it.
        let mut end = self.next;
        while !matches!(self.tokens[end].0, Token::Symbol(',' | ')') | Token::End) {
            end = leibniz::closing(&self.tokens, end).unwrap_or(end) + 1;
        }
        let [(Token::Symbol(','), _), (Token::Name(name), _), ..] = &self.tokens[end..] else {
            return self.fail(position, "write integral(body, y) or integral(body, y, from, to)");
        };
        self.integrating = Some(name.clone());
        let body = self.comparison()?;
        self.integrating = None;
        self.expect(',')?;
        self.next += 1;

        let graph = &self.scope.graph;
        let mut variables = Vec::new();
        for node in graph.parts(&[body]).into_iter().map(|id| graph.node(id)) {
            match node {
                Node::Slot(slot) => variables.extend(
                    (0..slot.places.len()).filter(|&axis| slot.places[axis] == Place::Inner),
                ),
                Node::Integral { .. } => return self.fail(position, "integrals cannot be nested"),
                _ => {}
            }
        }
        variables.dedup();
        let [variable] = variables[..] else {
            let message = "inside an integral, the unknown function must have the integration \
                           variable as one of its arguments";
            return self.fail(position, message);
        };
        let mut ends = self.scope.domains[variable].map(Place::at);
        if *self.peek() == Token::Symbol(',') {
            for end in &mut ends {
                self.expect(',')?;
                let position = self.position();
                let formula = self.comparison()?;
                *end = self.place(formula, variable, position, "an end of this integral")?;
            }
        }
        self.expect(')')?;
        Ok(self.scope.graph.insert(Node::Integral { body, variable, ends }))
    }
}
