//! Formulas as one list of nodes, each of which refers only to earlier ones.
//!
//! Equal nodes are stored once (hash consing), so a derivative shares its parts with what it came
//! from. Every pass is a loop over the list, and no formula is deep enough to overflow the stack.

use std::collections::HashMap;
use std::sync::Arc;

use super::operations::{Binary, Unary};

/// An equation has at most this many variables.
pub(crate) const AXES: usize = 3;

/// The index of the last bit in a set of variables. All later variables share that bit.
const LAST_BIT: usize = 63;

/// A node's index in its graph.
pub(crate) type Id = usize;
/// The order of a derivative by each variable.
pub(crate) type Orders = [usize; AXES];
/// A known function of the point.
pub(crate) type Known = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;

/// Where along one variable an unknown is read, or an integral ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    /// At the variable's current value.
    Own,
    /// At the number with these bits.
    At(u64),
    /// At the integration variable.
    Inner,
}

impl Place {
    pub(crate) fn at(value: f64) -> Self {
        Self::At((value + 0.0).to_bits())
    }

    pub(crate) fn fixed(self) -> Option<f64> {
        if let Self::At(bits) = self { Some(f64::from_bits(bits)) } else { None }
    }
}

/// An unknown function, or one of its derivatives, at some place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Slot {
    pub(crate) unknown: usize,
    pub(crate) orders: Orders,
    pub(crate) places: [Place; AXES],
}

impl Slot {
    pub(crate) fn plain(unknown: usize) -> Self {
        Self { unknown, orders: [0; AXES], places: [Place::Own; AXES] }
    }

    /// Whether it is read at the point itself.
    pub(crate) fn is_local(&self) -> bool {
        self.places == [Place::Own; AXES]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Number(u64),
    /// The variable of this index. The integration variable comes after the others.
    Variable(usize),
    /// The function of this index, and the number of coordinates that it takes.
    Known(usize, usize),
    Slot(Slot),
    Integral {
        body: Id,
        variable: usize,
        ends: [Place; 2],
    },
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
}

impl Node {
    /// The operands of this node. An integral has none, since its body is evaluated at other
    /// points.
    pub(crate) fn operands(self) -> impl Iterator<Item = Id> {
        let operands = match self {
            Self::Unary(_, a) => [Some(a), None],
            Self::Binary(_, a, b) => [Some(a), Some(b)],
            _ => [None; 2],
        };
        operands.into_iter().flatten()
    }

    /// Whether a solver supplies the value of this node.
    pub(crate) fn is_leaf(self) -> bool {
        matches!(self, Self::Slot(_) | Self::Integral { .. })
    }
}

/// What a node depends on, directly or through its operands.
#[derive(Clone, Copy, Default)]
struct Dependencies {
    /// A bit for each variable that it depends on.
    variables: u64,
    has_unknown: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Graph {
    arity: usize,
    nodes: Vec<(Node, Dependencies)>,
    index: HashMap<Node, Id>,
    pub(super) known: Vec<Known>,
}

impl Graph {
    pub(crate) fn new(arity: usize) -> Self {
        Self { arity, ..Self::default() }
    }

    pub(crate) fn arity(&self) -> usize {
        self.arity
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn node(&self, id: Id) -> Node {
        self.nodes[id].0
    }

    pub(crate) fn has_unknown(&self, id: Id) -> bool {
        self.nodes[id].1.has_unknown
    }

    pub(crate) fn depends_on(&self, id: Id, variable: usize) -> bool {
        self.nodes[id].1.variables >> variable.min(LAST_BIT) & 1 == 1
    }

    pub(crate) fn constant(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }

    /// The nodes that the `roots` are made of, ascending.
    pub(crate) fn parts(&self, roots: &[Id]) -> Vec<Id> {
        let mut is_used = vec![false; roots.iter().max().map_or(0, |last| last + 1)];
        roots.iter().for_each(|&root| is_used[root] = true);
        for id in (0..is_used.len()).rev() {
            if is_used[id] {
                self.node(id).operands().for_each(|operand| is_used[operand] = true);
            }
        }
        (0..is_used.len()).filter(|&id| is_used[id]).collect()
    }

    pub(crate) fn number(&mut self, value: f64) -> Id {
        self.insert(Node::Number(value.to_bits()))
    }

    pub(crate) fn function(&mut self, function: Known, coordinates: usize) -> Id {
        self.known.push(function);
        self.insert(Node::Known(self.known.len() - 1, coordinates))
    }

    pub(crate) fn unary(&mut self, operation: Unary, a: Id) -> Id {
        match self.constant(a) {
            Some(a) => self.number(operation.apply(a)),
            None => self.insert(Node::Unary(operation, a)),
        }
    }

    /// Adds a binary operation. It is folded only if both operands are numbers, so that a formula
    /// rounds as it was typed.
    pub(crate) fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        match (self.constant(a), self.constant(b)) {
            (Some(a), Some(b)) => self.number(operation.apply(a, b)),
            _ => self.insert(Node::Binary(operation, a, b)),
        }
    }

    pub(crate) fn insert(&mut self, node: Node) -> Id {
        if let Some(&id) = self.index.get(&node) {
            return id;
        }
        self.nodes.push((node, self.dependencies_of(node)));
        self.index.insert(node, self.len() - 1);
        self.len() - 1
    }

    fn dependencies_of(&self, node: Node) -> Dependencies {
        let bit = |variable: usize| 1 << variable.min(LAST_BIT);
        let of_place = |(variable, place): (usize, &Place)| match place {
            Place::Own => bit(variable),
            Place::At(_) => 0,
            Place::Inner => bit(self.arity),
        };
        let variables = match node {
            Node::Variable(variable) => bit(variable),
            Node::Known(_, coordinates) => bit(coordinates) - 1,
            Node::Slot(slot) => {
                slot.places[..self.arity].iter().enumerate().map(of_place).fold(0, |a, b| a | b)
            }
            Node::Integral { body, variable, ends } => {
                let of_body = self.nodes[body].1.variables & !bit(self.arity);
                ends.iter().fold(of_body, |all, end| all | of_place((variable, end)))
            }
            _ => node.operands().fold(0, |all, operand| all | self.nodes[operand].1.variables),
        };
        Dependencies {
            variables,
            has_unknown: node.is_leaf() || node.operands().any(|id| self.has_unknown(id)),
        }
    }
}
