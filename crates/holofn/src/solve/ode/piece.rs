//! The collocation equations on one piece, and their Jacobian.
//!
//! A piece's coefficients are its initial state, and then the series of each unknown's highest
//! derivative. Lower derivatives are integrals of that, which keeps the Jacobian well scaled at any
//! order. This is Greengard's *Spectral Integration and Two-Point Boundary Value Problems*.

use std::sync::OnceLock;

use holofn_dense::Lu;

use crate::formula::{AXES, Slot};
use crate::limits::DERIVATIVE_ORDER;
use crate::numeric::{add_scaled, dot, largest_magnitude, multiply};
use crate::solve::newton::finite;
use crate::solve::series::chebyshev::{self, Interpolation};
use crate::solve::series::{Partition, Series};
use crate::solve::statement::{Batch, Form, Statement};

/// The nodes of a piece for up to two unknowns, up to six, and more. A piece costs their cube.
const NODES: [usize; 3] = [24, 16, 12];
/// Marching moves its nodes this far from Gauss's toward Radau's, which damp stiff modes. Radau's
/// own include the end of the piece, where a coefficient may jump.
const RADAU_SHARE: f64 = 0.8;
/// An unknown below this share of the other terms of its law is mostly their rounding.
const FLOOR_SHARE: f64 = 1e-6;
/// The least that a column of the Jacobian is scaled by, which keeps its entries normal floats.
const LEAST_UNIT: f64 = 1e-250;

/// The start and the end of a piece. When marching backward, the start is the larger.
pub(super) type Ends = [f64; 2];
/// An unknown, and the order of one of its derivatives.
pub(super) type Derivative = (usize, usize);

/// The collocation nodes on [−1, 1], and the integration matrices for them.
struct Nodes {
    places: Vec<f64>,
    /// For each number of integrations: every polynomial at each node, and then at the end.
    integrals: Vec<Vec<f64>>,
    fit: Interpolation,
}

impl Nodes {
    fn for_unknowns(unknowns: usize, is_marching: bool) -> &'static Self {
        static ALL: [[OnceLock<Nodes>; 2]; 3] = [const { [const { OnceLock::new() }; 2] }; 3];
        let class = usize::from(unknowns > 2) + usize::from(unknowns > 6);
        ALL[class][usize::from(is_marching)].get_or_init(|| {
            let count = NODES[class];
            let places =
                chebyshev::legendre_nodes(count, if is_marching { RADAU_SHARE } else { 0.0 });
            let mut integrals = vec![vec![0.0; (count + 1) * count]; DERIVATIVE_ORDER + 1];
            for term in 0..count {
                let mut series: Vec<f64> = (0..count).map(|n| f64::from(n == term)).collect();
                for table in &mut integrals {
                    let mut values = [&places[..], &[1.0]].concat();
                    chebyshev::evaluate(&series, &mut values);
                    (0..=count).for_each(|node| table[node * count + term] = values[node]);
                    series = chebyshev::integral(&series, 1.0, 0.0);
                }
            }
            Self { places, integrals, fit: Interpolation::new(count) }
        })
    }
}

/// A statement in one variable, and the layout of its pieces.
pub(super) struct Ode<'a> {
    pub statement: &'a Statement,
    nodes: &'static Nodes,
    /// The terms of a series, and the nodes of a piece.
    pub terms: usize,
    pub orders: Vec<usize>,
    /// The derivative that each entry of a state holds.
    pub state: Vec<Derivative>,
    /// For each unknown, the law that fixes its highest derivative.
    pub leading: Vec<usize>,
}

/// The Jacobian of the laws on one piece.
pub(super) struct PieceJacobian {
    /// The factors of the columns of the series, each unknown's in its own unit.
    factors: Lu,
    units: Vec<f64>,
    /// The columns of the state.
    by_state: Vec<Vec<f64>>,
    /// Each law at the nodes.
    pub laws: Vec<Batch>,
    /// For each unknown, the highest derivative that would be as large as the terms of its law.
    pub balances: Vec<f64>,
    /// For each unknown, the size below which it is mostly the rounding of its law's terms.
    pub floors: Vec<f64>,
}

impl PieceJacobian {
    /// The change of all coefficients, given the changes of the `state` and of the `defect`.
    pub fn solve(&self, state: &[f64], defect: &[f64]) -> Vec<f64> {
        let mut rest = defect.to_vec();
        for (change, column) in state.iter().zip(&self.by_state).filter(|pair| *pair.0 != 0.0) {
            add_scaled(&mut rest, -change, column);
        }
        let mut series = self.factors.solve(&rest);
        multiply(&mut series, &self.units);
        [state, &series].concat()
    }
}

impl<'a> Ode<'a> {
    pub fn new(statement: &'a Statement, leading: Vec<usize>, marches: bool) -> Self {
        let nodes = Nodes::for_unknowns(leading.len(), marches);
        let orders: Vec<usize> = statement.orders.iter().map(|orders| orders[0]).collect();
        let state = (0..orders.len()).flat_map(|j| (0..orders[j]).map(move |k| (j, k))).collect();
        Self { statement, nodes, terms: nodes.places.len(), orders, state, leading }
    }

    /// The number of coefficients of one piece.
    pub fn width(&self) -> usize {
        self.state.len() + self.orders.len() * self.terms
    }

    /// Where an unknown starts in a state.
    pub fn first(&self, unknown: usize) -> usize {
        self.orders[..unknown].iter().sum()
    }

    pub fn highest<'c>(&self, piece: &'c [f64], unknown: usize) -> &'c [f64] {
        &piece[self.state.len() + unknown * self.terms..][..self.terms]
    }

    /// The nodes of the pieces between some `edges`.
    pub fn places(&self, edges: &[f64]) -> Vec<f64> {
        self.partition(edges).places(&self.nodes.places)
    }

    /// A derivative at one node. The index past the last node stands for the end of the piece.
    #[inline]
    fn value(&self, [start, end]: Ends, piece: &[f64], of: Derivative, node: usize) -> f64 {
        let (unknown, order) = of;
        let half = (end - start) / 2.0;
        let integrations = self.orders[unknown] - order;
        let distance = half * self.nodes.places.get(node).map_or(2.0, |place| place + 1.0);
        let lower = piece[self.first(unknown) + order..][..integrations].iter().enumerate();
        let taylor =
            lower.rfold(0.0, |sum, (power, value)| value + sum * distance / (power + 1) as f64);
        let integrals = &self.nodes.integrals[integrations][node * self.terms..];
        taylor + half.powi(integrations as i32) * dot(self.highest(piece, unknown), integrals)
    }

    /// A derivative at the nodes.
    pub fn values(&self, ends: Ends, piece: &[f64], of: Derivative) -> Vec<f64> {
        (0..self.terms).map(|node| self.value(ends, piece, of, node)).collect()
    }

    pub fn at_end(&self, ends: Ends, piece: &[f64], of: Derivative) -> f64 {
        self.value(ends, piece, of, self.terms)
    }

    pub fn end_state(&self, ends: Ends, piece: &[f64]) -> Vec<f64> {
        self.state.iter().map(|&of| self.at_end(ends, piece, of)).collect()
    }

    /// The largest value of each unknown.
    pub fn sizes(&self, ends: Ends, piece: &[f64]) -> Vec<f64> {
        let size = |unknown| largest_magnitude(&self.values(ends, piece, (unknown, 0)));
        (0..self.orders.len()).map(size).collect()
    }

    /// Each law at the nodes.
    fn evaluate(&self, ends: Ends, piece: &[f64]) -> impl Iterator<Item = Batch> {
        let places = self.places(&ends);
        self.statement.laws.iter().map(move |law| {
            let read = |slot: &Slot| self.values(ends, piece, (slot.unknown, slot.orders[0]));
            let values: Vec<Vec<f64>> = law.slots.iter().map(read).collect();
            law.evaluate(self.terms, &places, &values.concat())
        })
    }

    pub fn defect(&self, ends: Ends, piece: &[f64]) -> Option<Vec<f64>> {
        finite(self.evaluate(ends, piece).flat_map(|law| law.defects).collect())
    }

    /// The magnitudes of the laws, with the sign of the highest derivative that each fixes, and
    /// those of the state at the end. Rounding is in proportion to them.
    pub fn magnitudes(&self, ends: Ends, piece: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut laws: Vec<_> = self.evaluate(ends, piece).map(|law| law.magnitudes).collect();
        for (unknown, &law) in self.leading.iter().enumerate() {
            let signs = self.values(ends, piece, (unknown, self.orders[unknown]));
            laws[law].iter_mut().zip(signs).for_each(|(size, sign)| *size = size.copysign(sign));
        }
        let of_state = |&of: &Derivative| largest_magnitude(&self.values(ends, piece, of));
        (laws.concat(), self.state.iter().map(of_state).collect())
    }

    pub fn linearize(&self, ends: Ends, piece: &[f64]) -> Option<(PieceJacobian, Vec<f64>)> {
        let terms = self.terms;
        let size = self.orders.len() * terms;
        let half = (ends[1] - ends[0]) / 2.0;
        let laws: Vec<Batch> = self.evaluate(ends, piece).collect();
        let defect = finite(laws.iter().flat_map(|law| law.defects.iter().copied()).collect())?;
        laws.iter().flat_map(|law| &law.slopes).all(|slope| slope.is_finite()).then_some(())?;
        let balance = |(unknown, &law): (usize, &usize)| {
            let sensitivity: f64 = self.sensitivities(half, unknown, &laws[law]).iter().sum();
            laws[law].magnitudes.iter().sum::<f64>() / sensitivity.max(f64::MIN_POSITIVE)
        };
        let balances: Vec<f64> = self.leading.iter().enumerate().map(balance).collect();
        // Scaling each unknown's columns keeps the digits of one that is tiny beside the others.
        let largest = largest_magnitude(&balances);
        let least = balances.iter().copied().filter(|&size| size > 0.0).fold(largest, f64::min);
        let unit = |balance: f64| (balance.max(least) / largest).max(LEAST_UNIT);
        let is_scaled = largest.is_normal();
        let units: Vec<f64> =
            (0..size).map(|at| if is_scaled { unit(balances[at / terms]) } else { 1.0 }).collect();

        let mut matrix = vec![0.0; size * size];
        let mut by_state = vec![vec![0.0; size]; self.state.len()];
        for (index, (law, batch)) in self.statement.laws.iter().zip(&laws).enumerate() {
            for (slot, slopes) in law.slots.iter().zip(batch.slopes.chunks(terms)) {
                let integrations = self.orders[slot.unknown] - slot.orders[0];
                let reach = half.powi(integrations as i32) * units[slot.unknown * terms];
                let lower =
                    &mut by_state[self.first(slot.unknown) + slot.orders[0]..][..integrations];
                for (node, &slope) in slopes.iter().enumerate() {
                    let row = index * terms + node;
                    let integrals = &self.nodes.integrals[integrations][node * terms..][..terms];
                    let entries = &mut matrix[row * size + slot.unknown * terms..];
                    add_scaled(entries, slope * reach, integrals);
                    let mut taylor = slope;
                    for (power, column) in (1..).zip(&mut *lower) {
                        column[row] += taylor;
                        taylor *= half * (self.nodes.places[node] + 1.0) / f64::from(power);
                    }
                }
            }
        }
        let floor = |j: usize| FLOOR_SHARE * balances[j] * half.abs().powi(self.orders[j] as i32);
        let floors = (0..balances.len()).map(floor).collect();
        let factors = Lu::new(&matrix, size);
        Some((PieceJacobian { factors, units, by_state, laws, balances, floors }, defect))
    }

    /// At each point of a `batch` of an unknown's leading law, how much that law moves with the
    /// unknown's highest derivative, over a piece of this `half` length.
    pub fn sensitivities(&self, half: f64, unknown: usize, batch: &Batch) -> Vec<f64> {
        let mut sums = vec![0.0; batch.defects.len()];
        let slots = self.statement.laws[self.leading[unknown]].slots.iter();
        let slots = slots.zip(batch.slopes.chunks(sums.len()));
        for (slot, slopes) in slots.filter(|(slot, _)| slot.unknown == unknown) {
            let reach = half.powi((self.orders[unknown] - slot.orders[0]) as i32);
            sums.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += (slope * reach).abs());
        }
        sums
    }

    /// The Chebyshev series of a derivative, from the start to the end.
    pub fn series(&self, ends: Ends, piece: &[f64], (unknown, order): Derivative) -> Vec<f64> {
        let lower = piece[self.first(unknown)..][order..self.orders[unknown]].iter();
        lower.rfold(self.highest(piece, unknown).to_vec(), |series, &start| {
            chebyshev::integral(&series, (ends[1] - ends[0]) / 2.0, start)
        })
    }

    /// The values of the derivatives that a `law` uses, at some `nodes` of [−1, 1].
    pub fn read(&self, law: &Form, ends: Ends, piece: &[f64], nodes: &[f64]) -> Vec<f64> {
        let mut values = nodes.repeat(law.slots.len());
        for (slot, values) in law.slots.iter().zip(values.chunks_mut(nodes.len())) {
            chebyshev::evaluate(&self.series(ends, piece, (slot.unknown, slot.orders[0])), values);
        }
        values
    }

    pub fn partition(&self, edges: &[f64]) -> Partition {
        Partition { edges: edges.to_vec(), terms: self.terms + self.statement.highest_order(0) }
    }

    /// The pieces must lie in ascending order, whichever way each runs.
    pub fn to_series(&self, pieces: &[(Ends, &[f64])]) -> Series {
        let starts = pieces.iter().map(|([a, b], _)| a.min(*b));
        let partition =
            self.partition(&starts.chain([self.statement.variables[0].end]).collect::<Vec<_>>());
        let mut coefficients = Vec::new();
        for unknown in 0..self.orders.len() {
            for &(ends, piece) in pieces {
                let mut series = self.series(ends, piece, (unknown, 0));
                series.resize(partition.terms, 0.0);
                if ends[0] > ends[1] {
                    series.iter_mut().skip(1).step_by(2).for_each(|odd| *odd = -*odd);
                }
                coefficients.extend(series);
            }
        }
        Series { partitions: vec![partition], coefficients }
    }

    /// The coefficients of a piece that interpolates a `guide`. A given `state` replaces the
    /// guide's.
    pub fn following(&self, guide: &Series, ends: Ends, state: Option<&[f64]>) -> Vec<f64> {
        let at_start = |&(j, k): &Derivative| guide.derivative(j, &[k; AXES], &[ends[0]; AXES + 1]);
        let mut coefficients =
            state.map_or_else(|| self.state.iter().map(at_start).collect(), <[f64]>::to_vec);
        let places = self.partition(&ends).places(&chebyshev::points(self.terms));
        for (unknown, &order) in self.orders.iter().enumerate() {
            let values = guide.partitions[0].evaluate(guide.tensor(unknown), &places, order);
            coefficients.extend(self.nodes.fit.series(&values));
        }
        coefficients
    }
}
