//! Symbolic differentiation on the graph, and substitution of places for variables.
//!
//! A derivative by a variable is taken in forward mode, and the gradient by the unknowns in reverse
//! mode. Both apply the chain rule to the partial derivatives of single nodes, and add their
//! results to the graph as new nodes. See Griewank and Walther, *Evaluating Derivatives*.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10};

use super::graph::{Graph, Id, Node, Place};
use super::operations::{Binary, Unary};
use crate::limits::DERIVATIVE_ORDER;

/// The step of the central difference that stands in for the derivative of the gamma function. It
/// is near ∛ε, where the truncation error and the rounding error balance.
const GAMMA_STEP: f64 = 1e-6;
/// 1 / (2·`GAMMA_STEP`).
const GAMMA_STEP_FACTOR: f64 = 5e5;

/// A result whose error is the reason for a refusal, worded as the end of a sentence.
type Refusable<T> = Result<T, String>;

impl Graph {
    pub(crate) fn plus(&mut self, a: Id, b: Id) -> Id {
        match (self.constant(a), self.constant(b)) {
            (Some(0.0), _) => b,
            (_, Some(0.0)) => a,
            _ => self.binary(Binary::Add, a, b),
        }
    }

    /// The product, with factors of 0 and 1 simplified. Zero stays zero, even times something that
    /// is infinite somewhere.
    pub(crate) fn times(&mut self, a: Id, b: Id) -> Id {
        match (self.constant(a), self.constant(b)) {
            (Some(0.0), _) | (_, Some(1.0)) => a,
            (_, Some(0.0)) | (Some(1.0), _) => b,
            _ => self.binary(Binary::Multiply, a, b),
        }
    }

    /// The power. Small whole powers become products, which are faster.
    pub(super) fn power(&mut self, base: Id, exponent: Id) -> Id {
        match self.constant(exponent) {
            Some(whole @ (0.0 | 1.0 | 2.0 | 3.0 | 4.0)) => {
                (0..whole as usize).fold(self.number(1.0), |product, _| self.times(product, base))
            }
            _ => self.binary(Binary::Power, base, exponent),
        }
    }

    /// `constant + factor·a`.
    fn linear(&mut self, constant: f64, factor: f64, a: Id) -> Id {
        let constant = self.number(constant);
        let factor = self.number(factor);
        let product = self.times(factor, a);
        self.plus(constant, product)
    }

    /// `numerator / a`.
    fn over(&mut self, numerator: f64, a: Id) -> Id {
        let numerator = self.number(numerator);
        self.binary(Binary::Divide, numerator, a)
    }

    /// `1 + sign·a²`.
    fn one_plus_square(&mut self, sign: f64, a: Id) -> Id {
        let square = self.times(a, a);
        self.linear(1.0, sign, square)
    }

    /// The derivative of `result`, which is an operation on `a`, by `a`.
    fn slope_of_unary(&mut self, operation: Unary, result: Id, a: Id) -> Id {
        use Unary::*;
        let (numerator, denominator) = match operation {
            Negate => return self.number(-1.0),
            Floor | Ceil | Sign => return self.number(0.0),
            Sin => return self.unary(Cos, a),
            Sinh => return self.unary(Cosh, a),
            Cosh => return self.unary(Sinh, a),
            Abs => return self.unary(Sign, a),
            Exp => return result,
            Tan => return self.one_plus_square(1.0, result),
            Tanh => return self.one_plus_square(-1.0, result),
            Cos => {
                let sine = self.unary(Sin, a);
                return self.unary(Negate, sine);
            }
            // A central difference is good enough for Newton's method. `derivative` refuses the
            // gamma function, so it never uses this.
            Gamma => {
                let [above, below] = [GAMMA_STEP, -GAMMA_STEP].map(|step| {
                    let near = self.linear(step, 1.0, a);
                    self.unary(Gamma, near)
                });
                let rise = self.binary(Binary::Subtract, above, below);
                return self.linear(0.0, GAMMA_STEP_FACTOR, rise);
            }
            Asin | Acos => {
                let rest = self.one_plus_square(-1.0, a);
                (if operation == Asin { 1.0 } else { -1.0 }, self.unary(Sqrt, rest))
            }
            Erf => {
                let square = self.times(a, a);
                (FRAC_2_SQRT_PI, self.unary(Exp, square))
            }
            Atan => (1.0, self.one_plus_square(1.0, a)),
            Log => (1.0, a),
            Log2 => (1.0 / LN_2, a),
            Log10 => (1.0 / LN_10, a),
            Sqrt => (0.5, result),
        };
        self.over(numerator, denominator)
    }

    /// The derivative of a node by its first or its second operand.
    fn slope(&mut self, result: Id, is_first: bool) -> Id {
        use Binary::*;
        let (operation, a, b) = match self.node(result) {
            Node::Unary(operation, a) => return self.slope_of_unary(operation, result, a),
            Node::Binary(operation, a, b) => (operation, a, b),
            _ => return self.number(0.0),
        };
        let sign = if is_first { 1.0 } else { -1.0 };
        let other = if is_first { b } else { a };
        let (factor, rest) = match (operation, is_first) {
            (Add, _) | (Mod, true) => return self.number(1.0),
            (Subtract, _) => return self.number(sign),
            (Less | AtMost, _) => return self.number(0.0),
            (Multiply, _) => return other,
            (Divide, true) => return self.over(1.0, b),
            (Divide, false) => (result, self.over(-1.0, b)),
            (Min | Max, _) => {
                let first_wins = if operation == Min {
                    self.binary(Less, a, b)
                } else {
                    self.binary(Less, b, a)
                };
                return self.linear(f64::from(!is_first), sign, first_wins);
            }
            (Power, true) => {
                let lower = self.linear(-1.0, 1.0, b);
                (b, self.power(a, lower))
            }
            (Power, false) => (result, self.unary(Unary::Log, a)),
            (Atan2, _) => {
                let aa = self.times(a, a);
                let bb = self.times(b, b);
                let radius = self.plus(aa, bb);
                (other, self.over(sign, radius))
            }
            (Mod, false) => {
                let rest = self.binary(Subtract, result, a);
                (rest, self.over(1.0, b))
            }
        };
        self.times(factor, rest)
    }

    /// The derivative by a variable, through the unknowns too.
    pub(super) fn derivative(&mut self, root: Id, variable: usize) -> Refusable<Id> {
        let zero = self.number(0.0);
        let mut tangents = HashMap::new();
        for id in self.parts(&[root]) {
            let tangent = match self.node(id) {
                _ if !self.depends_on(id, variable) => zero,
                Node::Variable(_) => self.number(1.0),
                Node::Slot(slot) if slot.orders[variable] >= DERIVATIVE_ORDER => {
                    return Err(format!("its order would pass the limit of {DERIVATIVE_ORDER}"));
                }
                Node::Slot(mut slot) => {
                    slot.orders[variable] += 1;
                    self.insert(Node::Slot(slot))
                }
                Node::Integral { .. } => return Err("it holds an integral".to_owned()),
                Node::Unary(Unary::Gamma, _) => {
                    return Err("it holds the gamma function".to_owned());
                }
                node => node.operands().enumerate().fold(zero, |sum, (place, operand)| {
                    let slope = self.slope(id, place == 0);
                    let term = self.times(slope, tangents[&operand]);
                    self.plus(sum, term)
                }),
            };
            tangents.insert(id, tangent);
        }
        Ok(tangents[&root])
    }

    /// A formula's derivative by each of its parts that holds an unknown, by reverse-mode
    /// differentiation.
    fn adjoints(&mut self, root: Id) -> BTreeMap<Id, Id> {
        let zero = self.number(0.0);
        let mut adjoints = BTreeMap::from([(root, self.number(1.0))]);
        for id in self.parts(&[root]).into_iter().rev() {
            for (place, operand) in self.node(id).operands().enumerate() {
                if self.has_unknown(operand) {
                    let slope = self.slope(id, place == 0);
                    let term = self.times(adjoints[&id], slope);
                    let sum = self.plus(adjoints.get(&operand).copied().unwrap_or(zero), term);
                    adjoints.insert(operand, sum);
                }
            }
        }
        adjoints
    }

    /// Each slot and integral of a formula, with the formula's derivative by it.
    pub(crate) fn gradient(&mut self, root: Id) -> Vec<(Id, Id)> {
        self.adjoints(root).into_iter().filter(|&(id, _)| self.node(id).is_leaf()).collect()
    }

    /// How far a formula moves, in units of the rounding error, if the result of each step that
    /// holds an unknown is rounded. It is the size of the terms, before they cancel. This is the
    /// running error bound of Higham's *Accuracy and Stability of Numerical Algorithms*.
    pub(crate) fn magnitude(&mut self, root: Id) -> Id {
        let mut sum = self.number(0.0);
        for (id, adjoint) in self.adjoints(root) {
            let share = self.times(adjoint, id);
            let size = self.unary(Unary::Abs, share);
            sum = self.plus(sum, size);
        }
        sum
    }

    /// Whether the unknowns are only added, and multiplied by what is known.
    pub(crate) fn is_linear(&self, root: Id) -> bool {
        self.parts(&[root]).into_iter().filter(|&id| self.has_unknown(id)).all(|id| {
            match self.node(id) {
                Node::Slot(_)
                | Node::Unary(Unary::Negate, _)
                | Node::Binary(Binary::Add | Binary::Subtract, ..) => true,
                Node::Binary(Binary::Multiply, a, b) => {
                    !(self.has_unknown(a) && self.has_unknown(b))
                }
                Node::Binary(Binary::Divide, _, b) => !self.has_unknown(b),
                Node::Integral { body, .. } => self.is_linear(body),
                _ => false,
            }
        })
    }

    /// Whether a node jumps where its operands do not.
    pub(crate) fn is_jump(&self, id: Id) -> bool {
        use {Binary::*, Unary::*};
        matches!(
            self.node(id),
            Node::Unary(Floor | Ceil | Sign, _) | Node::Binary(Less | AtMost | Mod, ..)
        )
    }

    /// For a node with jumps or kinks, a formula that is constant between them.
    pub(crate) fn branch(&mut self, id: Id) -> Option<Id> {
        use {Binary::*, Unary::*};
        match self.node(id) {
            Node::Unary(Abs | Sign, a) => {
                let zero = self.number(0.0);
                Some(self.binary(Less, a, zero))
            }
            Node::Binary(Min | Max, a, b) => Some(self.binary(Less, a, b)),
            Node::Binary(Mod, a, b) => {
                let ratio = self.binary(Divide, a, b);
                Some(self.unary(Floor, ratio))
            }
            _ => self.is_jump(id).then_some(id),
        }
    }

    /// The formula with each variable moved to its place.
    pub(super) fn moved(&mut self, root: Id, places: &[Place]) -> Refusable<Id> {
        let arity = self.arity();
        let mut moved = HashMap::new();
        for id in self.parts(&[root]) {
            let new = match self.node(id) {
                Node::Variable(variable) => match places.get(variable) {
                    Some(&Place::At(bits)) => self.insert(Node::Number(bits)),
                    Some(Place::Inner) => self.insert(Node::Variable(arity)),
                    _ => id,
                },
                Node::Slot(mut slot) => {
                    let free =
                        slot.places.iter_mut().zip(places).filter(|pair| *pair.0 == Place::Own);
                    free.for_each(|(old, place)| *old = *place);
                    self.insert(Node::Slot(slot))
                }
                Node::Integral { .. } => return Err("it holds an integral".to_owned()),
                Node::Unary(operation, a) => self.unary(operation, moved[&a]),
                Node::Binary(operation, a, b) => self.binary(operation, moved[&a], moved[&b]),
                _ => id,
            };
            moved.insert(id, new);
        }
        Ok(moved[&root])
    }
}

#[cfg(test)]
mod tests {
    use super::super::tape::Tape;
    use super::*;

    #[test]
    fn derivatives_match_central_differences() {
        let mut graph = Graph::new(1);
        let x = graph.insert(Node::Variable(0));
        let exp = graph.unary(Unary::Exp, x);
        let mut formulas = vec![("/", graph.binary(Binary::Divide, exp, x))];
        for &(name, operation) in Unary::NAMED.iter().filter(|entry| entry.1 != Unary::Gamma) {
            formulas.push((name, graph.unary(operation, x)));
        }
        for &(name, operation) in Binary::NAMED {
            formulas.push((name, graph.binary(operation, exp, x)));
        }
        for (name, formula) in formulas {
            let derivative = graph.derivative(formula, 0).unwrap();
            let value = |id: Id, at: f64| Tape::new(&graph, &[id], &[]).value(&[at]);
            let difference = (value(formula, 0.4 + 1e-6) - value(formula, 0.4 - 1e-6)) / 2e-6;
            assert!((value(derivative, 0.4) - difference).abs() < 1e-7, "{name}");
        }
    }
}
