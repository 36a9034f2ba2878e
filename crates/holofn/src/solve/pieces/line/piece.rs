//! The laws on one piece.
//!
//! A piece's numbers are its state, and then the series of each unknown's highest derivative. Every
//! lower derivative is an integral of that, which keeps the conditions well scaled at any order.

use std::sync::OnceLock;

use holofn_dense::Lu;

use crate::formula::AXES;
use crate::limits::DERIVATIVE_ORDER;
use crate::numeric::{add_scaled, dot, largest_magnitude};
use crate::solve::pieces::chebyshev::{self, Interpolation};
use crate::solve::pieces::form::Field;
use crate::solve::pieces::newton::finite;
use crate::solve::pieces::patchwork::{Cuts, Patchwork};
use crate::solve::pieces::statement::Statement;

/// A start and an end. Marching backward, they descend.
pub(super) type Ends = [f64; 2];

/// Where the laws are asked to hold.
struct Nodes {
    places: Vec<f64>,
    /// For each number of integrations: every polynomial at each node, and then at the end.
    integrals: Vec<Vec<f64>>,
    fit: Interpolation,
}

impl Nodes {
    /// Nodes that lean toward the end damp what is too fast for a piece, which stiff problems need.
    fn for_unknowns(unknowns: usize, leans: bool) -> &'static Self {
        static ALL: [[OnceLock<Nodes>; 2]; 3] = [const { [const { OnceLock::new() }; 2] }; 3];
        let class = usize::from(unknowns > 2) + usize::from(unknowns > 6);
        ALL[class][usize::from(leans)].get_or_init(|| {
            let count = [24, 16, 12][class];
            let places = chebyshev::legendre_nodes(count, if leans { 0.8 } else { 0.0 });
            let mut integrals = vec![vec![0.0; (count + 1) * count]; DERIVATIVE_ORDER + 1];
            for term in 0..count {
                let mut series: Vec<f64> = (0..count).map(|own| f64::from(own == term)).collect();
                for table in &mut integrals {
                    let mut values = [&places[..], &[1.0]].concat();
                    chebyshev::evaluate(&series, &mut values);
                    table[term..]
                        .iter_mut()
                        .step_by(count)
                        .zip(values)
                        .for_each(|(entry, value)| *entry = value);
                    series = chebyshev::integral(&series, 1.0, 0.0);
                }
            }
            Self { places, integrals, fit: Interpolation::new(count) }
        })
    }
}

/// A statement in one variable, and the layout of its pieces.
pub(super) struct Line<'a> {
    pub(super) statement: &'a Statement,
    nodes: &'static Nodes,
    /// The terms of a series, and the nodes of a piece.
    pub(super) terms: usize,
    pub(super) orders: Vec<usize>,
    /// The unknown and the order of each number of a state.
    pub(super) state: Vec<(usize, usize)>,
    /// For each unknown, the law that fixes its highest derivative.
    pub(super) leading: &'a [usize],
}

/// The laws on one piece, made linear and factored.
pub(super) struct Local {
    factors: Lu,
    /// What each number of the state adds to the misfit.
    by_state: Vec<Vec<f64>>,
    /// For each unknown, a highest derivative as large as the other terms of its law.
    pub(super) balances: Vec<f64>,
    length: f64,
}

impl Local {
    /// The series that cause this misfit while the state stays.
    pub(super) fn cause(&self, misfit: &[f64]) -> Vec<f64> {
        self.factors.solve(misfit)
    }

    /// For each number of the state, the change of the piece that raises it by 1 and keeps the laws.
    pub(super) fn responses(&self) -> Vec<Vec<f64>> {
        let response = |(index, misfit): (usize, &Vec<f64>)| {
            let state = (0..self.by_state.len()).map(|own| f64::from(own == index));
            state.chain(self.cause(misfit).into_iter().map(|own| -own)).collect()
        };
        self.by_state.iter().enumerate().map(response).collect()
    }
}

impl<'a> Line<'a> {
    pub(super) fn new(statement: &'a Statement, leading: &'a [usize], marches: bool) -> Self {
        let (nodes, orders): (_, Vec<usize>) = (
            Nodes::for_unknowns(leading.len(), marches),
            statement.orders.iter().map(|own| own[0]).collect(),
        );
        let state = orders
            .iter()
            .enumerate()
            .flat_map(|(j, &order)| (0..order).map(move |k| (j, k)))
            .collect();
        Self { statement, nodes, terms: nodes.places.len(), orders, state, leading }
    }

    /// The numbers of one piece.
    pub(super) fn width(&self) -> usize {
        self.state.len() + self.orders.len() * self.terms
    }

    /// Where an unknown starts in a state.
    pub(super) fn first(&self, unknown: usize) -> usize {
        self.orders[..unknown].iter().sum()
    }

    pub(super) fn highest<'n>(&self, numbers: &'n [f64], unknown: usize) -> &'n [f64] {
        &numbers[self.state.len() + unknown * self.terms..][..self.terms]
    }

    pub(super) fn places(&self, [start, end]: Ends) -> Vec<f64> {
        self.nodes.places.iter().map(|node| start + (end - start) / 2.0 * (node + 1.0)).collect()
    }

    /// A derivative at one node, where the one past the last is the end.
    #[inline]
    fn value(
        &self,
        half: f64,
        numbers: &[f64],
        (unknown, order): (usize, usize),
        node: usize,
    ) -> f64 {
        let (times, way) = (
            self.orders[unknown] - order,
            half * self.nodes.places.get(node).map_or(2.0, |own| own + 1.0),
        );
        let lower = numbers[self.first(unknown) + order..][..times].iter().enumerate();
        let integral =
            dot(self.highest(numbers, unknown), &self.nodes.integrals[times][node * self.terms..]);
        lower.rfold(0.0, |sum, (power, own)| own + sum * way / (power + 1) as f64)
            + half.powi(times as i32) * integral
    }

    /// A derivative at the nodes.
    pub(super) fn values(
        &self,
        [start, end]: Ends,
        numbers: &[f64],
        of: (usize, usize),
    ) -> Vec<f64> {
        (0..self.terms).map(|node| self.value((end - start) / 2.0, numbers, of, node)).collect()
    }

    pub(super) fn at_end(&self, [start, end]: Ends, numbers: &[f64], of: (usize, usize)) -> f64 {
        self.value((end - start) / 2.0, numbers, of, self.terms)
    }

    pub(super) fn end_state(&self, ends: Ends, numbers: &[f64]) -> Vec<f64> {
        self.state.iter().map(|&of| self.at_end(ends, numbers, of)).collect()
    }

    /// The largest value of each unknown.
    pub(super) fn sizes(&self, ends: Ends, numbers: &[f64]) -> Vec<f64> {
        (0..self.orders.len())
            .map(|own| largest_magnitude(&self.values(ends, numbers, (own, 0))))
            .collect()
    }

    /// For each law: what it reads at the nodes, and its residuals and slopes there.
    fn evaluate(&self, ends: Ends, numbers: &[f64]) -> impl Iterator<Item = (Vec<f64>, Vec<f64>)> {
        let places = self.places(ends);
        self.statement.laws.iter().map(move |law| {
            let read = law
                .slots
                .iter()
                .flat_map(|slot| self.values(ends, numbers, (slot.unknown, slot.orders[0])));
            let read: Vec<f64> = read.collect();
            let outputs = law.tape.run(self.terms, &places, &read);
            (read, outputs)
        })
    }

    pub(super) fn misfit(&self, ends: Ends, numbers: &[f64]) -> Option<Vec<f64>> {
        finite(
            self.evaluate(ends, numbers)
                .flat_map(|(_, outputs)| outputs.into_iter().take(self.terms))
                .collect(),
        )
    }

    pub(super) fn linearize(&self, ends: Ends, numbers: &[f64]) -> Option<(Local, Vec<f64>)> {
        let (terms, size, half) =
            (self.terms, self.orders.len() * self.terms, (ends[1] - ends[0]) / 2.0);
        let (mut matrix, mut by_state) =
            (vec![0.0; size * size], vec![vec![0.0; size]; self.state.len()]);
        let (mut misfit, mut balances) = (Vec::new(), vec![0.0; self.orders.len()]);
        for (index, (read, outputs)) in self.evaluate(ends, numbers).enumerate() {
            let (outputs, leader) =
                (finite(outputs)?, self.leading.iter().position(|&law| law == index)?);
            let (mut rest, mut all_terms, mut leverage) = (outputs[..terms].to_vec(), 0.0, 0.0);
            misfit.extend(&rest);
            let slots = self.statement.laws[index].slots.iter().zip(read.chunks(terms));
            for ((slot, values), slopes) in slots.zip(outputs[terms..].chunks(terms)) {
                let (unknown, order) = (slot.unknown, slot.orders[0]);
                let times = self.orders[unknown] - order;
                let reach = half.powi(times as i32);
                for (node, (&slope, value)) in slopes.iter().zip(values).enumerate() {
                    let (row, mut power) = (index * terms + node, slope);
                    let integrals = &self.nodes.integrals[times][node * terms..][..terms];
                    add_scaled(
                        &mut matrix[row * size + unknown * terms..],
                        slope * reach,
                        integrals,
                    );
                    for (lower, column) in
                        by_state[self.first(unknown) + order..][..times].iter_mut().enumerate()
                    {
                        column[row] += power;
                        power *= half * (self.nodes.places[node] + 1.0) / (lower + 1) as f64;
                    }
                    rest[node] -= slope * value;
                    all_terms += (slope * value).abs();
                    leverage += if unknown == leader { (slope * reach).abs() } else { 0.0 };
                }
            }
            balances[leader] = (all_terms + rest.iter().map(|own| own.abs()).sum::<f64>())
                / leverage.max(f64::MIN_POSITIVE);
        }
        Some((
            Local { factors: Lu::new(&matrix, size), by_state, balances, length: half.abs() },
            misfit,
        ))
    }

    /// The size below which an unknown is mostly the rounding of the other terms of its law.
    pub(super) fn floor(&self, local: &Local, unknown: usize) -> f64 {
        1e-6 * local.balances[unknown] * local.length.powi(self.orders[unknown] as i32)
    }

    /// The series of a derivative, from the start to the end.
    pub(super) fn series(
        &self,
        [start, end]: Ends,
        numbers: &[f64],
        (unknown, order): (usize, usize),
    ) -> Vec<f64> {
        let lower = numbers[self.first(unknown)..][order..self.orders[unknown]].iter();
        lower.rfold(self.highest(numbers, unknown).to_vec(), |series, &own| {
            chebyshev::integral(&series, (end - start) / 2.0, own)
        })
    }

    pub(super) fn cuts(&self, edges: Vec<f64>) -> Cuts {
        Cuts { edges, terms: self.terms + self.orders.iter().max().unwrap_or(&0) }
    }

    /// The pieces must lie in ascending order, whichever way each runs.
    pub(super) fn to_patchwork(&self, pieces: &[(Ends, &[f64])]) -> Patchwork {
        let edges =
            pieces.iter().map(|([a, b], _)| a.min(*b)).chain([self.statement.variables[0].end]);
        let (cuts, mut coefficients) = (self.cuts(edges.collect()), Vec::new());
        for unknown in 0..self.orders.len() {
            for &(ends, numbers) in pieces {
                let mut series = self.series(ends, numbers, (unknown, 0));
                series.resize(cuts.terms, 0.0);
                series
                    .iter_mut()
                    .skip(1)
                    .step_by(2)
                    .filter(|_| ends[0] > ends[1])
                    .for_each(|odd| *odd = -*odd);
                coefficients.extend(series);
            }
        }
        Patchwork { cuts: vec![cuts], coefficients }
    }

    /// The numbers of a piece that follows these functions.
    pub(super) fn following(&self, patchwork: &Patchwork, [start, end]: Ends) -> Vec<f64> {
        let state = self
            .state
            .iter()
            .map(|&(unknown, order)| patchwork.read(unknown, &[order; AXES], &[start; AXES + 1]));
        let places = Cuts { edges: vec![start, end], terms: self.terms }
            .places(&chebyshev::points(self.terms));
        let highest = |(unknown, &order): (usize, &usize)| {
            let cuts = &patchwork.cuts[0];
            self.nodes.fit.series(&cuts.evaluate(patchwork.tensor(unknown), &places, order))
        };
        state.chain(self.orders.iter().enumerate().flat_map(highest)).collect()
    }
}
