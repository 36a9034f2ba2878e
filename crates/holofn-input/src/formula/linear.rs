//! Expressions that are linear in an unknown function.

use super::expression::{Binary, Expression};
use super::{Result, fail};

const MAX_TERMS: usize = 256;

/// One end of an integral.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    /// The end of the domain on that side.
    Domain,
    /// A number.
    At(f64),
    /// The current value of the variable that is integrated over.
    Variable,
}

/// A coefficient times the unknown, or one of its derivatives or integrals.
#[derive(Clone, Debug)]
pub struct Term {
    /// Under an integral, the integration variable comes after the others.
    pub coefficient: Expression,
    /// The order of the derivative by each variable.
    pub orders: Vec<usize>,
    /// The variables that are fixed, with their values.
    pub fixed: Vec<(usize, f64)>,
    /// The variable that is integrated over, and the two ends.
    pub integral: Option<(usize, Bound, Bound)>,
}

/// The sum of the terms equals the right-hand side.
#[derive(Clone, Debug)]
pub struct Relation {
    /// Never empty.
    pub terms: Vec<Term>,
    /// The part without the unknown.
    pub right: Expression,
}

/// `known` plus the terms.
#[derive(Clone)]
pub(super) struct Linear {
    pub(super) known: Expression,
    pub(super) terms: Vec<Term>,
    /// Where it starts in the text.
    pub(super) position: usize,
}

impl Linear {
    pub(super) fn known(known: Expression, position: usize) -> Self {
        Self { known, terms: Vec::new(), position }
    }

    /// The expression, for a place where the unknown cannot stand.
    pub(super) fn into_known(self, place: &str) -> Result<Expression> {
        if !self.terms.is_empty() {
            return fail(
                self.position,
                format!("the equation is nonlinear: the unknown function is {place}"),
            );
        }
        Ok(self.known)
    }

    /// Multiplies or divides by known factors.
    pub(super) fn scaled(mut self, steps: Vec<(Binary, Expression)>) -> Self {
        for term in &mut self.terms {
            term.coefficient = term.coefficient.clone().chain(steps.clone());
        }
        // Zero stays zero, even times a coefficient that is infinite somewhere.
        if self.terms.is_empty() || self.known.constant() != Some(0.0) {
            self.known = self.known.chain(steps);
        }
        self
    }

    pub(super) fn negated(self) -> Self {
        self.scaled(vec![(|a, b| a * b, Expression::number(-1.0))])
    }

    pub(super) fn sum(mut self, others: Vec<Self>) -> Result<Self> {
        let mut steps: Vec<(Binary, Expression)> = Vec::new();
        for other in others {
            if self.terms.len() + other.terms.len() > MAX_TERMS {
                return fail(
                    other.position,
                    format!("the equation has more than {MAX_TERMS} terms"),
                );
            }
            self.terms.extend(other.terms);
            steps.push((|a, b| a + b, other.known));
        }
        Ok(Self { known: self.known.chain(steps), ..self })
    }
}
