//! Equations as formulas, which is what both text and [`Term`]s turn into, and the way back to terms.

use super::equation::Equation;
use super::relation::{Bound, Relation, Term};
use crate::Variable;
use crate::formula::{Binary, Graph, Id, Node, Place, Slot, Tape};

pub(super) struct Draft {
    pub(super) graph: Graph,
    pub(super) variables: Vec<Variable>,
    /// Those of the user's unknowns. Each further law has a flux for its unknown.
    pub(super) names: Vec<String>,
    /// Each of these is zero where it holds.
    pub(super) laws: Vec<Id>,
    pub(super) conditions: Vec<Id>,
    pub(super) guesses: Vec<(usize, Id)>,
    /// The variable by which each flux is differentiated.
    pub(super) fluxes: Vec<usize>,
}

impl Draft {
    pub(super) fn of(equation: &Equation) -> Self {
        let mut graph = Graph::new(equation.variables.len());
        let laws = vec![formula(&mut graph, &equation.law)];
        let conditions = equation.conditions.iter().map(|own| formula(&mut graph, own)).collect();
        let (variables, names) = (equation.variables.clone(), vec!["f".into()]);
        Self { graph, variables, names, laws, conditions, guesses: Vec::new(), fluxes: Vec::new() }
    }

    /// The same in terms, if it is one linear equation.
    pub(super) fn linear_form(&mut self) -> Option<Equation> {
        let [law] = self.laws[..] else { return None };
        let equation = Equation::new(self.variables.clone(), relation(&mut self.graph, law)?);
        self.conditions
            .iter()
            .try_fold(equation, |all, &own| Some(all.given(relation(&mut self.graph, own)?)))
    }
}

fn formula(graph: &mut Graph, relation: &Relation) -> Id {
    let (arity, mut sum) = (graph.arity(), graph.number(0.0));
    for term in &relation.terms {
        let place = |variable: usize| match term.integral {
            Some((own, ..)) if own == variable => Place::Inner,
            _ => term.fixed_value(variable).map_or(Place::Own, Place::at),
        };
        let slot = Slot {
            unknown: 0,
            orders: std::array::from_fn(|own| term.order(own)),
            places: std::array::from_fn(place),
        };
        let (slot, factor) = (graph.insert(Node::Slot(slot)), graph.number(term.factor));
        let mut product = graph.binary(Binary::Multiply, factor, slot);
        for function in &term.functions {
            let factor =
                graph.function(function.0.clone(), arity + usize::from(term.integral.is_some()));
            product = graph.times(factor, product);
        }
        if let Some((variable, from, to)) = term.integral {
            let ends = [from, to]
                .map(|end| if let Bound::At(at) = end { Place::at(at) } else { Place::Own });
            product = graph.insert(Node::Integral { body: product, variable, ends });
        }
        sum = graph.plus(sum, product);
    }
    let right = match relation.varies {
        true => graph.function(relation.right.0.clone(), arity),
        false => graph.number(relation.right.0(&[])),
    };
    graph.binary(Binary::Subtract, sum, right)
}

fn relation(graph: &mut Graph, formula: Id) -> Option<Relation> {
    let mut terms = graph.is_linear(formula).then(Vec::new)?;
    for (leaf, factor) in graph.gradient(formula) {
        let Node::Integral { body, variable, ends } = graph.node(leaf) else {
            terms.push(term(graph, leaf, factor)?);
            continue;
        };
        let [from, to] = ends.map(|end| end.fixed().map_or(Bound::Variable, Bound::At));
        let rest = graph.without_unknowns(body);
        (graph.constant(rest) == Some(0.0)).then_some(())?;
        for (leaf, kernel) in graph.gradient(body) {
            matches!(graph.node(leaf), Node::Slot(slot) if slot.places[variable] == Place::Inner)
                .then_some(())?;
            let kernel = graph.times(factor, kernel);
            terms.push(term(graph, leaf, kernel)?.integrated(variable, from, to));
        }
    }
    let rest = graph.without_unknowns(formula);
    let rest = Tape::new(graph, &[rest], &[]);
    Some(Relation::new(terms).equals_fn(move |point| 0.0 - rest.value(point)))
}

fn term(graph: &Graph, leaf: Id, factor: Id) -> Option<Term> {
    let Node::Slot(slot) = graph.node(leaf) else { return None };
    let fixed = slot
        .places
        .iter()
        .enumerate()
        .filter_map(|(variable, place)| Some((variable, place.fixed()?)));
    let term = fixed
        .fold(Term::derivative(&slot.orders[..graph.arity()]), |term, (variable, at)| {
            term.at(variable, at)
        });
    let factor = Tape::new(graph, &[factor], &[]);
    Some(term.times_fn(move |point| factor.value(point)))
}
