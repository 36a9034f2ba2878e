//! What the names in some texts stand for, and the graph that those texts share.

use super::graph::{Graph, Id};
use super::leibniz;
use super::operations::{CONSTANTS, functions, look_up};
use super::tokens::{Token, Tokens, fail, scan};
use crate::error::Result;

/// A name for a number or a formula. It is parsed when it is first used, so the order is free.
pub(super) struct Definition<'a> {
    pub(super) name: String,
    pub(super) text: &'a str,
    pub(super) state: State,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Unread,
    Reading,
    Read(Id),
}

/// An auxiliary unknown that stands for a differentiated expression with a jump in it, such as k·u′
/// in (k·u′)′. The expression is not differentiated symbolically. As an unknown it stays
/// continuous, as a heat flux does.
pub(crate) struct Flux {
    pub(crate) formula: Id,
    pub(crate) variable: usize,
}

/// Why a name may be an unknown, from the strongest evidence to the weakest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Differentiated,
    CalledInCondition,
    NamedF,
    Called,
    Undefined,
}

pub(crate) struct Scope<'a> {
    pub(crate) graph: Graph,
    pub(super) variables: Vec<&'a str>,
    /// The ends of each variable, if this is the scope of an equation.
    pub(super) domains: Vec<[f64; 2]>,
    pub(super) definitions: Vec<Definition<'a>>,
    pub(crate) unknowns: Vec<String>,
    /// The fluxes are numbered after the unknowns.
    pub(crate) fluxes: Vec<Flux>,
}

impl<'a> Scope<'a> {
    pub(crate) fn new(
        variables: &[&'a str],
        domains: Vec<[f64; 2]>,
        definitions: &'a [String],
    ) -> Result<Self> {
        let mut scope = Self {
            graph: Graph::new(variables.len()),
            variables: variables.to_vec(),
            domains,
            definitions: Vec::new(),
            unknowns: Vec::new(),
            fluxes: Vec::new(),
        };
        for text in definitions {
            let tokens = scan(text)?;
            let (Token::Name(name), Some(_)) = (&tokens[0].0, scope.after_equals(&tokens)) else {
                return fail(text, 0, "write a definition as NAME = FORMULA");
            };
            if scope.is_taken(name) {
                return fail(text, tokens[0].1, format!("{name} already has a meaning"));
            }
            scope.definitions.push(Definition { name: name.clone(), text, state: State::Unread });
        }
        Ok(scope)
    }

    /// Where the formula of `k = …` or `k(x) = …` starts.
    pub(super) fn after_equals(&self, tokens: &Tokens) -> Option<usize> {
        let equals = leibniz::closing(tokens, 1).map_or(1, |close| close + 1);
        let parameters = tokens.get(1..equals)?.iter().filter_map(|(token, _)| match token {
            Token::Name(name) => Some(name.as_str()),
            Token::Symbol('(' | ',' | ')') => None,
            _ => Some(""),
        });
        // A number on the command line is read before there are any variables.
        let are_variables = equals == 1
            || self.variables.is_empty()
            || parameters.eq(self.variables.iter().copied());
        (are_variables && tokens.get(equals)?.0 == Token::Symbol('=')).then_some(equals + 1)
    }

    pub(super) fn is_taken(&self, name: &str) -> bool {
        self.variables.contains(&name)
            || self.definitions.iter().any(|definition| definition.name == name)
    }

    pub(super) fn tokens(&self, text: &str) -> Result<Tokens> {
        let mut tokens = scan(text)?;
        leibniz::rewrite(text, &mut tokens, &self.variables, &|name| self.is_taken(name))?;
        Ok(tokens)
    }

    /// Names one unknown for each law: those that are differentiated, then those that are given
    /// arguments, then `f`, and then any other name that has no meaning.
    pub(crate) fn find_unknowns(&mut self, laws: &[String], conditions: &[String]) -> Result<()> {
        let definitions = self.definitions.iter().map(|definition| definition.text);
        let texts = laws
            .iter()
            .map(String::as_str)
            .chain(definitions)
            .chain(conditions.iter().map(String::as_str));
        let mut ranked: Vec<(Rank, String)> = Vec::new();
        for (index, text) in texts.enumerate() {
            let tokens = self.tokens(text)?;
            let is_condition = index >= laws.len() + self.definitions.len();
            for (place, (token, _)) in tokens.iter().enumerate() {
                let Token::Name(name) = token else { continue };
                let splits = name.match_indices('_').map(|(at, _)| name.split_at(at));
                let stem = splits
                    .into_iter()
                    .find(|(_, suffix)| leibniz::subscript(suffix, &self.variables).is_some());
                let follows = |symbol| tokens[place + 1].0 == Token::Symbol(symbol);
                let is_differentiated = stem.is_some()
                    || follows('\'')
                    || place > 0 && matches!(tokens[place - 1].0, Token::By(_));
                let base = stem.map_or(name.as_str(), |stem| stem.0);
                let is_built_in = base == "integral"
                    || functions().any(|function| function == base)
                    || look_up(&CONSTANTS, base).is_some();
                let rank = match base {
                    _ if self.is_taken(name) || self.is_taken(base) => continue,
                    _ if is_differentiated && !is_condition => Rank::Differentiated,
                    _ if is_built_in => continue,
                    _ if is_condition && follows('(') => Rank::CalledInCondition,
                    "f" => Rank::NamedF,
                    _ if follows('(') => Rank::Called,
                    _ => Rank::Undefined,
                };
                ranked.push((rank, base.into()));
            }
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        for (_, name) in ranked {
            if self.unknowns.len() < laws.len() && !self.unknowns.contains(&name) {
                self.unknowns.push(name);
            }
        }
        if self.unknowns.is_empty() {
            self.unknowns.push("f".into());
        }
        Ok(())
    }
}
