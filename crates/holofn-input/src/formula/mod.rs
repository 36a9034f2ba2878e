//! Formulas and linear equations, as typed on a command line.

mod equation;
mod expression;
mod linear;
mod parser;
mod tokens;

pub use equation::equation;
pub use expression::Expression;
pub use linear::{Bound, Relation, Term};
use parser::Parser;
use tokens::Token;

/// Characters of one formula.
pub const MAX_LENGTH: usize = 1 << 16;
/// Levels of brackets, signs and powers.
pub const MAX_DEPTH: usize = 100;

/// What is wrong with a formula, and where.
#[derive(Debug, thiserror::Error)]
#[error("{message}, at character {}", .position + 1)]
pub struct Error {
    /// The cause.
    pub message: String,
    /// Characters before the place.
    pub position: usize,
}

type Result<T> = std::result::Result<T, Error>;

fn fail<T>(position: usize, message: impl Into<String>) -> Result<T> {
    Err(Error { message: message.into(), position })
}

/// Parses a formula in the given variables.
pub fn parse(text: &str, variables: &[&str]) -> Result<Expression> {
    Parser::new(text, variables, None)?.formula()
}

/// Parses a linear equation for the function `unknown`. A chain such as `f(0) = f(1) = 0` gives
/// one relation per equals sign.
pub fn parse_relations(text: &str, variables: &[&str], unknown: &str) -> Result<Vec<Relation>> {
    Parser::new(text, variables, Some(unknown))?.relations()
}

/// The name of an equation's unknown function: the first that is differentiated, or else `f`.
pub fn guess_unknown(text: &str, variables: &[&str]) -> String {
    let tokens = tokens::scan(text).unwrap_or_default();
    let differentiated = tokens.windows(2).find_map(|pair| match (&pair[0].0, &pair[1].0) {
        (Token::Name(name), _) if variables.contains(&name.as_str()) => None,
        (Token::Name(name), Token::Symbol('\'')) => Some(name.as_str()),
        (Token::Name(name), _) => name.split_once('_').map(|(stem, _)| stem),
        _ => None,
    });
    differentiated.unwrap_or("f").to_owned()
}
