//! The parser's entry points, each of which reads a whole text: a formula, an equation or a guess.

use super::graph::Id;
use super::parser::Parser;
use super::scope::Scope;
use super::tape::Tape;
use super::tokens::Token;
use crate::error::Result;

/// A known function of some variables.
#[derive(Clone)]
pub struct Formula(Tape);

impl Formula {
    /// Reads `text`. Each of the `definitions` is `NAME = FORMULA`.
    ///
    /// ```
    /// let parabola = holofn::formula::Formula::new("k*x^2", &["x"], &["k = 3".to_owned()])?;
    /// assert_eq!(parabola.evaluate(&[2.0]), 12.0);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails, and gives the position, if the text or a definition that it uses is malformed or
    /// has an unknown name.
    pub fn new(text: &str, variables: &[&str], definitions: &[String]) -> Result<Self> {
        let mut scope = Scope::new(variables, Vec::new(), definitions)?;
        let formula = Parser::new(&mut scope, text)?.formula()?;
        Ok(Self(Tape::new(&scope.graph, &[formula], &[])))
    }

    /// The formula's value at a point. A variable that the point lacks is NaN.
    pub fn evaluate(&self, point: &[f64]) -> f64 {
        self.0.value(point)
    }
}

impl Scope<'_> {
    /// The residual of each equals sign in `text`, which may have up to `most` of them.
    pub(crate) fn relations(&mut self, text: &str, most: usize) -> Result<Vec<Id>> {
        Parser::new(self, text)?.relations(most)
    }

    /// The unknown and the formula of `u = …`. A lone unknown need not be named.
    pub(crate) fn guess(&mut self, text: &str) -> Result<(usize, Id)> {
        let mut parser = Parser::new(self, text)?;
        let start = parser.scope.after_equals(&parser.tokens);
        let unknowns = &parser.scope.unknowns;
        let unknown = match (start, parser.peek()) {
            (None, _) if unknowns.len() == 1 => Some(0),
            (Some(_), Token::Name(name)) => unknowns.iter().position(|unknown| unknown == name),
            _ => None,
        };
        let Some(unknown) = unknown else {
            return parser.fail(
                0,
                format!("write a guess as NAME = FORMULA, for {}", unknowns.join(" or ")),
            );
        };
        parser.next = start.unwrap_or(0);
        let position = parser.position();
        let formula = parser.formula()?;
        if parser.scope.graph.has_unknown(formula) {
            return parser.fail(position, "a guess cannot hold an unknown function");
        }
        Ok((unknown, formula))
    }
}
