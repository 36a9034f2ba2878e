use std::f64::consts;
use std::sync::Arc;

pub(super) type Unary = fn(f64) -> f64;
pub(super) type Binary = fn(f64, f64) -> f64;

pub(super) const CONSTANTS: [(&str, f64); 4] =
    [("pi", consts::PI), ("π", consts::PI), ("tau", consts::TAU), ("e", consts::E)];

/// From `libm`, so that a formula gives the same file on every platform.
pub(super) const UNARY: [(&str, Unary); 21] = [
    ("sin", libm::sin),
    ("cos", libm::cos),
    ("tan", libm::tan),
    ("asin", libm::asin),
    ("acos", libm::acos),
    ("atan", libm::atan),
    ("sinh", libm::sinh),
    ("cosh", libm::cosh),
    ("tanh", libm::tanh),
    ("exp", libm::exp),
    ("log", libm::log),
    ("ln", libm::log),
    ("log2", libm::log2),
    ("log10", libm::log10),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("floor", f64::floor),
    ("ceil", f64::ceil),
    ("erf", libm::erf),
    ("gamma", libm::tgamma),
    ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }),
];

/// Unlike the methods of `f64`, `min` and `max` here do not hide a NaN.
pub(super) const BINARY: [(&str, Binary); 5] = [
    ("min", |a, b| if a < b || a.is_nan() { a } else { b }),
    ("max", |a, b| if a > b || a.is_nan() { a } else { b }),
    ("pow", libm::pow),
    ("atan2", libm::atan2),
    ("mod", f64::rem_euclid),
];

/// A known function of the variables. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Expression(pub(super) Arc<Node>);

#[derive(Debug)]
pub(super) enum Node {
    Number(f64),
    Variable(usize),
    Call(Unary, Expression),
    /// Applied from left to right. A list keeps a long sum from becoming a deep tree.
    Chain(Expression, Vec<(Binary, Expression)>),
}

impl Expression {
    pub(super) fn number(value: f64) -> Self {
        Self(Arc::new(Node::Number(value)))
    }

    pub(super) fn variable(index: usize) -> Self {
        Self(Arc::new(Node::Variable(index)))
    }

    pub(super) fn call(self, function: Unary) -> Self {
        self.constant().map_or_else(
            || Self(Arc::new(Node::Call(function, self))),
            |x| Self::number(function(x)),
        )
    }

    pub(super) fn chain(self, steps: Vec<(Binary, Self)>) -> Self {
        let folded = self.constant().and_then(|first| {
            steps
                .iter()
                .try_fold(first, |left, (apply, right)| Some(apply(left, right.constant()?)))
        });
        match folded {
            Some(value) => Self::number(value),
            None if steps.is_empty() => self,
            None => Self(Arc::new(Node::Chain(self, steps))),
        }
    }

    /// Its value, if it has no variables.
    pub fn constant(&self) -> Option<f64> {
        if let Node::Number(value) = *self.0 { Some(value) } else { None }
    }

    pub(super) fn as_variable(&self) -> Option<usize> {
        if let Node::Variable(index) = *self.0 { Some(index) } else { None }
    }

    /// Its value at a point. A variable that the point lacks is NaN.
    pub fn evaluate(&self, point: &[f64]) -> f64 {
        match &*self.0 {
            Node::Number(value) => *value,
            Node::Variable(index) => point.get(*index).copied().unwrap_or(f64::NAN),
            Node::Call(function, argument) => function(argument.evaluate(point)),
            Node::Chain(first, steps) => {
                steps.iter().fold(first.evaluate(point), |left, (apply, right)| {
                    apply(left, right.evaluate(point))
                })
            }
        }
    }
}
