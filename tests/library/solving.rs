//! What the tests of equations from text share.

use holofn::solve::{Equations, Settings, Solution};
use holofn::{Cause, Error, Function, Stored, Variable};

use crate::common::*;

/// Semicolons part the laws, and the conditions.
pub fn over(variables: impl IntoIterator<Item = Variable>, laws: &str, given: &str) -> Equations {
    given.split_terminator(';').fold(Equations::new(variables, laws.split(';')), Equations::given)
}

pub fn up_to(end: f64, laws: &str, given: &str) -> Equations {
    over([Variable::interval("t", 0.0..=end)], laws, given)
}

#[track_caller]
pub fn solved(equations: Equations) -> Solution {
    equations.solve(Settings::default()).unwrap_or_else(|error| panic!("{equations:?}: {error}"))
}

/// The stored function is the one that is checked.
#[track_caller]
pub fn check(name: &str, equations: Equations, exact: impl Fn(f64) -> f64) -> Function {
    let function = Function::from_bytes(&solved(equations).function.to_bytes()).unwrap();
    let size = largest(function.encoding().variables()[0].grid(1998).into_iter().map(&exact));
    at_most(name, largest(errors(&function, 1998, exact)) / size, 1e-7);
    function
}

#[track_caller]
pub fn refused(equations: Equations, expected: Cause, words: &str) {
    let error = equations.solve(Settings::default()).unwrap_err();
    assert!(
        matches!(&error, Error::Unsolved { cause, detail, .. } if *cause == expected && detail.contains(words)),
        "{error:?}"
    );
}
