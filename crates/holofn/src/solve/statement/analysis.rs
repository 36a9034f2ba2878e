//! A problem's laws and conditions, with the orders, breaks and sources that their formulas imply.

use super::data::Data;
use super::draft::Draft;
use super::form::{Field, Form, Reading, TINY};
use crate::Variable;
use crate::error::{Result, ensure};
use crate::formula::{AXES, Binary, Graph, Id, Line, Node, Orders, Place, Slot, Tape, known_parts};
use crate::numeric::rms;
use crate::solve::series::Point;

/// A place in a domain at which no formula is likely to be special.
const GOLDEN_SECTION: f64 = 0.618;
/// A leading coefficient that falls to this share of its usual size has vanished.
const VANISHED: f64 = 1e-12;
/// Against data, a law's defect is brought to the units of f over this share of the domain.
const SMOOTHING_SHARE: f64 = 0.1;
/// A message names at most this many breaks.
const NAMED_BREAKS: usize = 8;

pub(in crate::solve) struct Statement {
    pub variables: Vec<Variable>,
    pub names: Vec<String>,
    /// The equations that hold over the whole domain, one for each unknown.
    pub laws: Vec<Form>,
    /// The conditions. The first `periodic_conditions` of them make variables periodic.
    pub conditions: Vec<Form>,
    pub periodic_conditions: usize,
    /// The highest derivatives that the laws take of each unknown.
    pub orders: Vec<Orders>,
    /// The ends and the breaks of each variable.
    pub edges: Vec<Vec<f64>>,
    pub guesses: Vec<(usize, Tape)>,
    /// The right-hand sides and the coefficients that vary.
    pub sources: Vec<Tape>,
    /// Whether any coefficient of the unknowns is not a number.
    pub has_varying_coefficients: bool,
    pub data: Option<Data>,
}

impl Statement {
    pub fn new(draft: Draft) -> Result<Self> {
        let Draft { mut graph, variables, names, guesses, data, .. } = draft;
        let forms = |graph: &mut Graph, ids: &[Id]| -> Result<Vec<Form>> {
            ids.iter().map(|&id| Form::new(graph, id, &variables)).collect()
        };
        let laws = forms(&mut graph, &draft.laws)?;
        let mut orders = vec![Orders::default(); laws.len()];
        for slot in laws.iter().flat_map(|law| &law.slots) {
            for axis in (0..variables.len()).filter(|&axis| slot.places[axis] == Place::Own) {
                orders[slot.unknown][axis] = orders[slot.unknown][axis].max(slot.orders[axis]);
            }
        }
        for (flux, &axis) in (names.len()..).zip(&draft.fluxes) {
            let is_highest = |slot: &Slot| {
                slot.unknown != flux && slot.orders[axis] == orders[slot.unknown][axis]
            };
            ensure!(
                laws[flux].slots.iter().any(is_highest),
                "a term that jumps is differentiated beside another of as high an order; put both in one bracket, as in (k*u' + u')'"
            );
        }
        let periodic = periodic_conditions(&mut graph, &variables, &orders);
        let conditions = forms(&mut graph, &[&periodic[..], &draft.conditions].concat())?;
        let mut edges: Vec<_> = variables.iter().map(Variable::edges).collect();
        for (axis, edges) in edges.iter_mut().enumerate() {
            let mut parts = graph.parts(&draft.laws);
            let is_along = |id| (0..=graph.arity()).all(|v| graph.depends_on(id, v) == (v == axis));
            parts.retain(|&id| !graph.has_unknown(id) && is_along(id));
            Line { through: Point::default(), axis }.add_jumps(&mut graph, &parts, edges)?;
        }
        let slopes: Vec<_> = draft.laws.iter().flat_map(|&law| graph.gradient(law)).collect();
        let tape = |id: Id| Tape::new(&graph, &[id], &[]);
        let statement = Self {
            sources: known_parts(&graph, &draft.laws).into_iter().map(tape).collect(),
            guesses: guesses.into_iter().map(|(unknown, id)| (unknown, tape(id))).collect(),
            has_varying_coefficients: slopes.iter().any(|slope| graph.constant(slope.1).is_none()),
            periodic_conditions: periodic.len(),
            data: data.map(|data| data.checked(&variables)).transpose()?,
            variables,
            names,
            laws,
            conditions,
            orders,
            edges,
        };
        ensure!(
            statement.data.is_none() || statement.is_one_linear_equation(),
            "data can be fitted only with one linear equation, whose coefficients do not jump"
        );
        Ok(statement)
    }

    pub fn is_local(&self) -> bool {
        self.laws.iter().all(Form::is_local)
    }

    pub fn is_linear(&self) -> bool {
        self.laws.iter().chain(&self.conditions).all(|form| form.is_linear)
    }

    pub fn is_one_linear_equation(&self) -> bool {
        self.laws.len() == 1 && self.is_linear()
    }

    /// The order of the whole system along one variable.
    pub fn order(&self, axis: usize) -> usize {
        self.orders.iter().map(|orders| orders[axis]).sum()
    }

    /// The highest derivative of any unknown along one variable.
    pub fn highest_order(&self, axis: usize) -> usize {
        self.orders.iter().map(|orders| orders[axis]).max().unwrap_or(0)
    }

    /// The derivatives that are continuous across an edge of one variable.
    pub fn continuous(&self, axis: usize) -> impl Iterator<Item = Slot> {
        lower_derivatives(&self.orders, axis)
    }

    /// With data, accuracy is measured against how far they vary about this level.
    pub fn level(&self) -> f64 {
        self.data.as_ref().map_or(0.0, Data::mean)
    }

    /// The first few breaks in words, if there are any.
    pub fn breaks(&self) -> Option<String> {
        let inner = self.variables.iter().zip(&self.edges).flat_map(|(variable, edges)| {
            edges[1..edges.len() - 1].iter().map(|edge| format!("{} = {edge}", variable.name))
        });
        Some(inner.take(NAMED_BREAKS).collect::<Vec<_>>().join(", "))
            .filter(|text| !text.is_empty())
    }

    /// How large a derivative is, for a function of size 1 that varies over `share` of the domain.
    pub fn steepness(&self, orders: &Orders, share: f64) -> f64 {
        let axes = self.variables.iter().zip(orders);
        axes.map(|(along, &order)| (share * along.measure()).powi(-(order as i32))).product()
    }

    /// The size of a form's terms, for a function of size 1 that varies over `share` of the domain.
    pub fn size_of_terms(&self, readings: &[Reading], share: f64) -> f64 {
        readings.iter().map(|read| read.slope.abs() * self.steepness(&read.orders, share)).sum()
    }

    /// What the law's defect is divided by, before it is weighed against data.
    pub fn size_of_law(&self, field: &dyn Field, points: &[Point]) -> f64 {
        let size = |point| self.laws[0].linearize(field, point).readings;
        let sizes = points.iter().map(|point| self.size_of_terms(&size(point), SMOOTHING_SHARE));
        rms(&sizes.filter(|size| size.is_finite()).collect::<Vec<_>>()).max(TINY)
    }

    /// In one variable: whether a coefficient is infinite at `x`, or a leading one is zero.
    pub fn is_singular_at(&self, field: &dyn Field, x: f64) -> bool {
        let usual = self.leading_coefficients(field, None);
        let mut pairs = self.leading_coefficients(field, Some(x)).into_iter().zip(usual);
        !pairs.all(|(here, usual)| here.is_finite() && here > VANISHED * usual)
    }

    /// How strongly each law holds the highest derivatives, at `x` or at an ordinary place. It is
    /// NaN if any slope is not finite.
    fn leading_coefficients(&self, field: &dyn Field, x: Option<f64>) -> Vec<f64> {
        let variable = &self.variables[0];
        let x = x.unwrap_or(variable.start + GOLDEN_SECTION * variable.measure());
        let share = |read: &Reading| {
            let leads = read.place[0] == x && read.orders == self.orders[read.unknown];
            read.slope.abs() * f64::from(leads) * self.steepness(&read.orders, 1.0)
        };
        let of_law =
            |law: &Form| law.linearize(field, &[x; AXES + 1]).readings.iter().map(share).sum();
        self.laws.iter().map(of_law).collect()
    }

    /// A smooth forcing for each law, without any symmetry, so that it excites every mode that the
    /// equation magnifies. It vanishes at a singular end, which keeps the response smooth.
    pub fn generic_forcing(&self, field: &dyn Field) -> impl Fn(usize, &Point) -> f64 + use<'_> {
        let mut strengths = vec![1.0; self.laws.len()];
        let mut powers = [0; 2];
        if let [variable] = &self.variables[..] {
            strengths = self.leading_coefficients(field, None);
            powers = [variable.start, variable.end]
                .map(|x| 2 * i32::from(self.is_singular_at(field, x)));
        }
        move |law, point| {
            let factors = self.variables.iter().zip(point).map(|(variable, x)| {
                let s = (x - variable.start) / variable.measure();
                let bend = 1.0 + s * (GOLDEN_SECTION + s) / (law + 1) as f64;
                s.powi(powers[0]) * (1.0 - s).powi(powers[1]) * bend
            });
            factors.product::<f64>() * if strengths[law].is_normal() { strengths[law] } else { 1.0 }
        }
    }
}

/// The derivatives along an `axis` that are below each unknown's highest `orders`.
fn lower_derivatives(orders: &[Orders], axis: usize) -> impl Iterator<Item = Slot> {
    let slot = move |unknown: usize, order: usize| {
        let orders = std::array::from_fn(|along| if along == axis { order } else { 0 });
        Slot { orders, ..Slot::plain(unknown) }
    };
    (0..orders.len()).flat_map(move |j| (0..orders[j][axis]).map(move |order| slot(j, order)))
}

/// Each lower derivative is the same at both ends of a periodic variable.
fn periodic_conditions(graph: &mut Graph, variables: &[Variable], orders: &[Orders]) -> Vec<Id> {
    let mut conditions = Vec::new();
    for (axis, variable) in variables.iter().enumerate().filter(|(_, along)| along.periodic) {
        for mut slot in lower_derivatives(orders, axis) {
            let [start, end] = [variable.start, variable.end].map(|at| {
                slot.places[axis] = Place::at(at);
                graph.insert(Node::Slot(slot))
            });
            conditions.push(graph.binary(Binary::Subtract, start, end));
        }
    }
    conditions
}
