//! An evaluation tape: the nodes that some outputs need, as a straight-line program.
//!
//! Each step writes one register. Points go through the tape in batches, so that the cost of
//! interpreting a step is shared and its loop vectorizes.

use super::graph::{AXES, Graph, Id, Known, Node};
use super::operations::{Binary, Unary};
use crate::numeric::Scratch;

/// The number of points that go through a step together. More would share the cost of interpreting
/// further, but the registers would take more of the cache.
const BATCH: usize = 64;
/// The value that stands in for an unknown. It is the golden section, since a formula is more
/// likely to be zero or singular at a simple number.
const GENERIC_VALUE: f64 = 0.618;

#[derive(Clone)]
enum Step {
    Number(f64),
    Variable(usize),
    Known(Known, usize),
    Leaf(usize),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
}

#[derive(Clone)]
pub(crate) struct Tape {
    steps: Vec<Step>,
    outputs: Vec<usize>,
}

impl Tape {
    /// The values of the `leaves` will be given, in this order. Any other leaf is zero.
    pub(crate) fn new(graph: &Graph, outputs: &[Id], leaves: &[Id]) -> Self {
        let parts = graph.parts(outputs);
        let place = |id: Id| parts.partition_point(|&part| part < id);
        let step = |&id: &Id| match graph.node(id) {
            Node::Number(bits) => Step::Number(f64::from_bits(bits)),
            Node::Variable(index) => Step::Variable(index),
            Node::Known(index, coordinates) => Step::Known(graph.known[index].clone(), coordinates),
            Node::Unary(operation, a) => Step::Unary(operation, place(a)),
            Node::Binary(operation, a, b) => Step::Binary(operation, place(a), place(b)),
            _ => leaves.binary_search(&id).map_or(Step::Number(0.0), Step::Leaf),
        };
        Self {
            steps: parts.iter().map(step).collect(),
            outputs: outputs.iter().map(|&id| place(id)).collect(),
        }
    }

    /// The first output at one point. A variable that the point lacks is NaN, and the leaves have
    /// an ordinary value.
    pub(crate) fn value(&self, point: &[f64]) -> f64 {
        let mut values = Scratch::zeros(self.steps.len());
        for (index, step) in self.steps.iter().enumerate() {
            values[index] = match *step {
                Step::Number(number) => number,
                Step::Variable(variable) => point.get(variable).copied().unwrap_or(f64::NAN),
                Step::Known(ref function, coordinates) => function(&point[..coordinates]),
                Step::Leaf(_) => GENERIC_VALUE,
                Step::Unary(operation, a) => operation.apply(values[a]),
                Step::Binary(operation, a, b) => operation.apply(values[a], values[b]),
            };
        }
        values[self.outputs[0]]
    }

    /// Each output at `len` points. Variables, leaves and outputs lie one after another, with
    /// `len` values each.
    pub(crate) fn run(&self, len: usize, variables: &[f64], leaves: &[f64]) -> Vec<f64> {
        let stride = len.min(BATCH);
        let mut registers = Scratch::zeros(self.steps.len() * stride);
        let mut all = vec![0.0; self.outputs.len() * len];
        for first in (0..len).step_by(BATCH) {
            let count = stride.min(len - first);
            for (index, step) in self.steps.iter().enumerate() {
                let (earlier, rest) = registers.split_at_mut(index * stride);
                let out = &mut rest[..count];
                let register = |operand: usize| &earlier[operand * stride..][..count];
                match *step {
                    Step::Number(number) => out.fill(number),
                    Step::Variable(variable) => {
                        out.copy_from_slice(&variables[variable * len + first..][..count])
                    }
                    Step::Leaf(leaf) => out.copy_from_slice(&leaves[leaf * len + first..][..count]),
                    Step::Known(ref function, coordinates) => {
                        for (out, at) in out.iter_mut().zip(first..) {
                            let mut point = [0.0; AXES + 1];
                            (0..coordinates)
                                .for_each(|axis| point[axis] = variables[axis * len + at]);
                            *out = function(&point[..coordinates]);
                        }
                    }
                    // Every term of an equation passes through `abs`, so that has a SIMD loop.
                    Step::Unary(Unary::Abs, a) => {
                        out.iter_mut().zip(register(a)).for_each(|(out, a)| *out = a.abs());
                    }
                    Step::Unary(operation, a) => {
                        out.iter_mut()
                            .zip(register(a))
                            .for_each(|(out, &a)| *out = operation.apply(a));
                    }
                    Step::Binary(operation, a, b) => {
                        apply_to_all(operation, out, register(a), register(b))
                    }
                }
            }
            for (all, &output) in all.chunks_mut(len).zip(&self.outputs) {
                all[first..][..count].copy_from_slice(&registers[output * stride..][..count]);
            }
        }
        all
    }
}

/// The arithmetic operations get loops of their own, which run in SIMD.
fn apply_to_all(operation: Binary, out: &mut [f64], a: &[f64], b: &[f64]) {
    let triples = out.iter_mut().zip(a).zip(b);
    match operation {
        Binary::Add => triples.for_each(|((out, a), b)| *out = a + b),
        Binary::Subtract => triples.for_each(|((out, a), b)| *out = a - b),
        Binary::Multiply => triples.for_each(|((out, a), b)| *out = a * b),
        Binary::Divide => triples.for_each(|((out, a), b)| *out = a / b),
        _ => triples.for_each(|((out, &a), &b)| *out = operation.apply(a, b)),
    }
}
