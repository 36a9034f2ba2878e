use std::fmt;
use std::sync::Arc;

use crate::error::{Result, check_limit, ensure};
use crate::formula::{Binary, Graph, Id, Node, Place, Slot};
use crate::{Variable, limits};

/// A known function of the point.
#[derive(Clone)]
struct Known(Arc<KnownFn>);
type KnownFn = dyn Fn(&[f64]) -> f64 + Send + Sync;

impl fmt::Debug for Known {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<function>")
    }
}

/// One end of an integral.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Bound {
    /// A fixed value.
    At(f64),
    /// The current value of the variable, as in a Volterra equation.
    Variable,
}

/// A multiple of the unknown f, or of one of its derivatives or integrals.
///
/// ```
/// use holofn::solve::{Bound, Term};
///
/// let damping = Term::derivative(&[1]).times(4.0); // 4·f′(x)
/// let start = Term::value().at(0, 0.0); // f(0)
/// let memory = Term::value() // ∫₀ˣ (x − y)·f(y) dy
///     .integrated(0, Bound::At(0.0), Bound::Variable)
///     .times_fn(|p| p[0] - p[1]);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Term {
    orders: Vec<usize>,
    fixed: Vec<(usize, f64)>,
    integral: Option<(usize, Bound, Bound)>,
    factor: f64,
    functions: Vec<Known>,
}

impl Term {
    /// f itself.
    pub fn value() -> Self {
        Self::derivative(&[])
    }

    /// A derivative of f, with an order for each of the first variables.
    pub fn derivative(orders: &[usize]) -> Self {
        Self {
            orders: orders.to_vec(),
            fixed: Vec::new(),
            integral: None,
            factor: 1.0,
            functions: Vec::new(),
        }
    }

    /// Fixes one variable, by its index.
    pub fn at(mut self, variable: usize, value: f64) -> Self {
        self.fixed.push((variable, value));
        self
    }

    /// Integrates over one variable. A function given to [`times_fn`](Self::times_fn) is then
    /// the kernel, and finds the integration variable after the point's own coordinates.
    pub fn integrated(self, variable: usize, from: Bound, to: Bound) -> Self {
        Self { integral: Some((variable, from, to)), ..self }
    }

    /// Multiplies by a number.
    pub fn times(self, factor: f64) -> Self {
        Self { factor: self.factor * factor, ..self }
    }

    /// Multiplies by a function of the point.
    pub fn times_fn(mut self, coefficient: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        self.functions.push(Known(Arc::new(coefficient)));
        self
    }

    fn to_formula(&self, graph: &mut Graph) -> Id {
        let place = |axis: usize| match (self.integral, self.fixed.iter().rfind(|at| at.0 == axis))
        {
            (Some((variable, ..)), _) if variable == axis => Place::Inner,
            (_, fixed) => fixed.map_or(Place::Own, |&(_, value)| Place::at(value)),
        };
        let orders = std::array::from_fn(|axis| self.orders.get(axis).copied().unwrap_or(0));
        let slot = Slot { unknown: 0, orders, places: std::array::from_fn(place) };
        let unknown = graph.insert(Node::Slot(slot));
        let factor = graph.number(self.factor);
        let mut body = graph.binary(Binary::Multiply, factor, unknown);
        for function in &self.functions {
            let coordinates = graph.arity() + usize::from(self.integral.is_some());
            let factor = graph.function(function.0.clone(), coordinates);
            body = graph.times(factor, body);
        }
        let Some((variable, from, to)) = self.integral else { return body };
        let ends =
            [from, to].map(|end| if let Bound::At(at) = end { Place::at(at) } else { Place::Own });
        graph.insert(Node::Integral { body, variable, ends })
    }

    fn check(&self, variables: &[Variable]) -> Result<()> {
        let count = variables.len();
        ensure!(
            self.orders.len() <= count,
            "a term has more derivative orders than there are variables"
        );
        for &order in &self.orders {
            check_limit("derivatives", order, limits::DERIVATIVE_ORDER)?;
        }
        let ends = self.integral.iter().flat_map(|&(index, from, to)| [(index, from), (index, to)]);
        for (index, place) in self.fixed.iter().map(|&(index, x)| (index, Bound::At(x))).chain(ends)
        {
            ensure!(index < count, "a term names variable {index} of only {count}");
            if let Bound::At(value) = place
                && !variables[index].domain().contains(&value)
            {
                return Err(variables[index].outside(value));
            }
        }
        Ok(())
    }
}

/// A sum of terms that equals a known right-hand side: an equation, or one of its conditions.
///
/// As a condition, it holds for all values of the variables that its terms leave free.
///
/// ```
/// use holofn::solve::{Relation, Term};
///
/// let periodic = Relation::new([Term::value().at(0, 0.0), Term::value().at(0, 1.0).times(-1.0)]);
/// let edge = Relation::new([Term::value().at(1, 0.0)]).equals_fn(|p| p[0].sin()); // f(x, 0)
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Relation {
    terms: Vec<Term>,
    right: Known,
    /// Whether the right-hand side may differ from point to point.
    varies: bool,
}

impl Relation {
    /// The sum of `terms` equals zero.
    pub fn new(terms: impl IntoIterator<Item = Term>) -> Self {
        Self { terms: terms.into_iter().collect(), right: Known(Arc::new(|_| 0.0)), varies: false }
    }

    /// Makes the right-hand side a number.
    pub fn equals(self, value: f64) -> Self {
        Self { varies: false, ..self.equals_fn(move |_| value) }
    }

    /// Makes the right-hand side a function of the point.
    pub fn equals_fn(self, right: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self { right: Known(Arc::new(right)), varies: true, ..self }
    }

    /// The formula that is zero where the relation holds.
    pub(super) fn to_formula(&self, graph: &mut Graph, variables: &[Variable]) -> Result<Id> {
        let has_terms = !self.terms.is_empty();
        ensure!(has_terms, "an equation or condition does not mention the unknown function");
        let mut sum = graph.number(0.0);
        for term in &self.terms {
            term.check(variables)?;
            let formula = term.to_formula(graph);
            sum = graph.plus(sum, formula);
        }
        let right = match self.varies {
            true => graph.function(self.right.0.clone(), variables.len()),
            false => graph.number(self.right.0(&[])),
        };
        Ok(graph.binary(Binary::Subtract, sum, right))
    }
}
