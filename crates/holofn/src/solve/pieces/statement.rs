//! What is to be solved, with what follows from its formulas alone.

use super::form::Form;
use super::jumps;
use crate::Variable;
use crate::error::{Result, ensure};
use crate::formula::{Binary, Id, Node, Orders, Place, Slot, Tape};
use crate::solve::draft::Draft;

/// The known parts whose extremes are looked for.
const MAX_SOURCES: usize = 16;

pub(in crate::solve) struct Statement {
    pub(in crate::solve) variables: Vec<Variable>,
    pub(super) names: Vec<String>,
    /// As many as there are unknowns.
    pub(super) laws: Vec<Form>,
    /// Those that make a variable periodic come first.
    pub(super) conditions: Vec<Form>,
    pub(super) periodic_conditions: usize,
    /// The highest derivatives that the laws take of each unknown.
    pub(super) orders: Vec<Orders>,
    /// The ends and the breaks of each variable.
    pub(super) edges: Vec<Vec<f64>>,
    pub(super) guesses: Vec<(usize, Tape)>,
    /// The right-hand sides and the coefficients that vary.
    pub(super) sources: Vec<Tape>,
}

impl Statement {
    pub(in crate::solve) fn new(draft: Draft) -> Result<Self> {
        let Draft { mut graph, variables, names, laws: ids, conditions, guesses, fluxes } = draft;
        let laws = ids
            .iter()
            .map(|&id| Form::new(&mut graph, id, &variables))
            .collect::<Result<Vec<_>>>()?;
        let mut orders = vec![Orders::default(); laws.len()];
        for slot in laws.iter().flat_map(|law| &law.slots) {
            for axis in (0..variables.len()).filter(|&axis| slot.places[axis] == Place::Own) {
                orders[slot.unknown][axis] = orders[slot.unknown][axis].max(slot.orders[axis]);
            }
        }
        for (flux, &axis) in (names.len()..).zip(&fluxes) {
            let is_highest = |slot: &Slot| {
                slot.unknown != flux && slot.orders[axis] == orders[slot.unknown][axis]
            };
            ensure!(
                laws[flux].slots.iter().any(is_highest),
                "a term that jumps is differentiated beside another of as high an order; put both in one bracket, as in (k*u' + u')'"
            );
        }

        let mut joins = Vec::new();
        for (axis, variable) in variables.iter().enumerate().filter(|own| own.1.periodic) {
            for (unknown, order) in
                orders.iter().enumerate().flat_map(|(j, own)| (0..own[axis]).map(move |k| (j, k)))
            {
                let [start, end] = [variable.start, variable.end].map(|at| {
                    let mut slot = Slot::plain(unknown);
                    (slot.orders[axis], slot.places[axis]) = (order, Place::at(at));
                    graph.insert(Node::Slot(slot))
                });
                joins.push(graph.binary(Binary::Subtract, start, end));
            }
        }
        let conditions = joins
            .iter()
            .chain(&conditions)
            .map(|&id| Form::new(&mut graph, id, &variables))
            .collect::<Result<_>>()?;
        let edges = variables
            .iter()
            .enumerate()
            .map(|(axis, own)| jumps::edges(&mut graph, &ids, axis, own))
            .collect::<Result<_>>()?;

        let with_unknown = graph.parts(&ids).into_iter().filter(|&id| graph.has_unknown(id));
        let mut sources: Vec<Id> = with_unknown.flat_map(|id| graph.node(id).operands()).collect();
        sources.retain(|&id| {
            !graph.has_unknown(id) && !matches!(graph.node(id), Node::Number(_) | Node::Variable(_))
        });
        sources.sort_unstable();
        sources.dedup();
        let tape = |id: Id| Tape::new(&graph, &[id], &[]);
        Ok(Self {
            sources: sources.into_iter().rev().take(MAX_SOURCES).map(tape).collect(),
            guesses: guesses.into_iter().map(|(unknown, id)| (unknown, tape(id))).collect(),
            periodic_conditions: joins.len(),
            variables,
            names,
            laws,
            conditions,
            orders,
            edges,
        })
    }

    pub(in crate::solve) fn is_local(&self) -> bool {
        self.laws.iter().all(Form::is_local)
    }

    pub(super) fn is_linear(&self) -> bool {
        self.laws.iter().chain(&self.conditions).all(|form| form.is_linear)
    }

    /// The first few breaks in words, if there are any.
    pub(in crate::solve) fn breaks(&self) -> Option<String> {
        let inner = self.variables.iter().zip(&self.edges).flat_map(|(variable, edges)| {
            edges[1..edges.len() - 1].iter().map(|edge| format!("{} = {edge}", variable.name))
        });
        Some(inner.take(8).collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
    }

    /// How large a derivative is, for a function of size 1 that varies over the whole domain.
    pub(super) fn steepness(&self, orders: &Orders) -> f64 {
        self.variables
            .iter()
            .zip(orders)
            .map(|(own, &order)| own.measure().powi(-(order as i32)))
            .product()
    }
}
