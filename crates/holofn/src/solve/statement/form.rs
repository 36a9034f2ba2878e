//! An equation or a condition as a *defect*, which is zero where it holds, with the partial
//! derivative (*slope*) of that defect by each value and derivative of the unknowns that it reads.

use super::panels;
use crate::Variable;
use crate::error::Result;
use crate::formula::{Graph, Id, Node, Orders, Place, Slot, Tape};
use crate::numeric::{GAUSS_8, dot, on_panel};
use crate::solve::series::{Point, Series, chebyshev};

/// Values below this count as zero. It leaves room for their rounding above the underflow.
pub(in crate::solve) const TINY: f64 = 1e-280;
/// The terms of a series that one panel of eight Gauss nodes integrates, beside a smooth kernel.
const TERMS_PER_PANEL: usize = 5;

/// Functions that stand in for the unknowns when a form is evaluated.
pub(in crate::solve) trait Field {
    fn read(&self, unknown: usize, orders: &Orders, place: &Point) -> f64;

    /// The edges of panels along a variable, in any order, and the rule on [0, 1] for each panel.
    fn quadrature(&self, _variable: usize) -> (Vec<f64>, &'static [(f64, f64)]) {
        (Vec::new(), &GAUSS_8)
    }
}

impl Field for Series {
    fn read(&self, unknown: usize, orders: &Orders, place: &Point) -> f64 {
        self.derivative(unknown, orders, place)
    }

    fn quadrature(&self, variable: usize) -> (Vec<f64>, &'static [(f64, f64)]) {
        let along = &self.partitions[variable];
        let inner = along.places(&chebyshev::points(along.terms.div_ceil(TERMS_PER_PANEL)));
        ([&inner[..], &along.edges].concat(), &GAUSS_8)
    }
}

/// A derivative of an unknown at one place, and the slope of a defect by it.
pub(in crate::solve) struct Reading {
    pub unknown: usize,
    pub orders: Orders,
    pub place: Point,
    pub value: f64,
    pub slope: f64,
}

/// A form at one point.
#[derive(Default)]
pub(in crate::solve) struct Linearization {
    pub defect: f64,
    /// The size of the terms before they cancel, which the defect's rounding is in proportion to.
    pub magnitude: f64,
    pub readings: Vec<Reading>,
}

/// A form at many points. The slopes by each leaf lie one after another.
pub(in crate::solve) struct Batch {
    pub defects: Vec<f64>,
    pub magnitudes: Vec<f64>,
    pub slopes: Vec<f64>,
}

enum Leaf {
    Slot(Slot),
    Integral { body: Form, variable: usize, ends: [Place; 2], panels: [Vec<f64>; 2] },
}

pub(in crate::solve) struct Form {
    /// Computes the defect, its magnitude, and its slope by each leaf.
    tape: Tape,
    /// Computes event functions, which change only where the unknowns pass a jump or a kink.
    pub switches: Option<Tape>,
    leaves: Vec<Leaf>,
    /// The leaves that are values or derivatives of the unknowns, and not integrals.
    pub slots: Vec<Slot>,
    pub is_linear: bool,
    /// Whether it holds no variable and no known function of one.
    pub is_autonomous: bool,
    /// For each variable, the value at which the form holds, or `None` if it holds at all values.
    pub pinned: Vec<Option<f64>>,
}

impl Form {
    pub fn new(graph: &mut Graph, defect: Id, variables: &[Variable]) -> Result<Self> {
        let (ids, slopes): (Vec<Id>, Vec<Id>) = graph.gradient(defect).into_iter().unzip();
        let outputs = [vec![defect, graph.magnitude(defect)], slopes].concat();
        let parts = graph.parts(&[defect]);
        let branch = |&id: &Id| graph.has_unknown(id).then(|| graph.branch(id)).flatten();
        let branches: Vec<Id> = parts.iter().filter_map(branch).collect();
        let varies = |id: Id| matches!(graph.node(id), Node::Variable(_) | Node::Known(..));
        let mut form = Self {
            tape: Tape::new(graph, &outputs, &ids),
            switches: (!branches.is_empty()).then(|| Tape::new(graph, &branches, &ids)),
            leaves: Vec::new(),
            slots: Vec::new(),
            is_linear: graph.is_linear(defect),
            is_autonomous: !parts.into_iter().any(varies),
            pinned: Vec::new(),
        };
        for id in ids {
            if let Node::Integral { body, variable, ends } = graph.node(id) {
                let panels = panels::of_kernel(graph, body, (variables, variable), ends)?;
                let body = Self::new(graph, body, variables)?;
                form.leaves.push(Leaf::Integral { body, variable, ends, panels });
            } else if let Node::Slot(slot) = graph.node(id) {
                form.leaves.push(Leaf::Slot(slot));
                form.slots.push(slot);
            }
        }
        for (axis, variable) in variables.iter().enumerate() {
            let places = form.places(axis);
            let mut fixed = places.iter().filter_map(|place| place.fixed());
            if let Some(value) = fixed.clone().find(|value| !variable.domain().contains(value)) {
                return Err(variable.outside(value));
            }
            let moves = places.contains(&Place::Own);
            form.pinned.push((!moves).then(|| fixed.next().unwrap_or(variable.start)));
        }
        Ok(form)
    }

    /// Where along a variable it reads the unknowns, and where its integrals end.
    pub fn places(&self, along: usize) -> Vec<Place> {
        let of_leaf = |leaf: &Leaf| match leaf {
            Leaf::Slot(slot) => vec![slot.places[along]],
            Leaf::Integral { body, variable, ends, .. } if *variable == along => {
                [&body.places(along), &ends[..]].concat()
            }
            Leaf::Integral { body, .. } => body.places(along),
        };
        self.leaves.iter().flat_map(of_leaf).collect()
    }

    /// The offsets from a point, along a variable, at which the kernels of its integrals change.
    pub fn reaches(&self, along: usize) -> impl Iterator<Item = &f64> {
        self.leaves.iter().flat_map(move |leaf| match leaf {
            Leaf::Integral { variable, panels, .. } if *variable == along => &panels[1][..],
            _ => &[],
        })
    }

    pub fn has_integral(&self) -> bool {
        self.slots.len() < self.leaves.len()
    }

    /// Whether it reads the unknowns only at the point itself.
    pub fn is_local(&self) -> bool {
        !self.has_integral() && self.slots.iter().all(Slot::is_local)
    }

    /// The `grids`, with that of each pinned variable replaced by its one value.
    pub fn narrowed(&self, grids: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let axes = self.pinned.iter().zip(grids);
        axes.map(|(pinned, grid)| pinned.map_or_else(|| grid.clone(), |at| vec![at])).collect()
    }

    /// The form at `len` points, given the values of each variable and of each leaf there.
    pub fn evaluate(&self, len: usize, variables: &[f64], leaves: &[f64]) -> Batch {
        let mut outputs = self.tape.run(len, variables, leaves);
        // The slope of sqrt(max(h, 0)) is ∞·0 from h = 0 down. At 0 it is taken from above, and
        // below that it is 0.
        if outputs[len..].iter().fold(false, |any, output| any | output.is_nan()) {
            let raised: Vec<f64> = leaves.iter().map(|value| value + TINY).collect();
            let above = self.tape.run(len, variables, &raised);
            for (output, above) in outputs.iter_mut().zip(above).skip(len) {
                *output = [*output, above].into_iter().find(|x| !x.is_nan()).unwrap_or(0.0);
            }
        }
        let slopes = outputs.split_off(2 * len);
        let magnitudes = outputs.split_off(len);
        Batch { defects: outputs, magnitudes, slopes }
    }

    pub fn linearize(&self, field: &dyn Field, point: &Point) -> Linearization {
        self.weighted_sum(field, &[*point], &[1.0])
    }

    /// The sum of the form over some `points`, each times its weight.
    fn weighted_sum(&self, field: &dyn Field, points: &[Point], weights: &[f64]) -> Linearization {
        let read = |leaf| points.iter().map(move |point| self.read(leaf, field, point));
        let leaves: Vec<Linearization> = self.leaves.iter().flat_map(read).collect();
        let values: Vec<f64> = leaves.iter().map(|leaf| leaf.defect).collect();
        let coordinates = |axis: usize| points.iter().map(move |point| point[axis]);
        let variables: Vec<f64> = (0..=self.pinned.len()).flat_map(coordinates).collect();
        let batch = self.evaluate(points.len(), &variables, &values);
        let mut sum = Linearization {
            defect: dot(&batch.defects, weights),
            magnitude: dot(&batch.magnitudes, weights).abs(),
            readings: Vec::new(),
        };
        for (index, leaf) in leaves.into_iter().enumerate() {
            let factor = batch.slopes[index] * weights[index % weights.len()];
            sum.magnitude += factor.abs() * leaf.magnitude;
            let scaled = |reading: Reading| Reading { slope: factor * reading.slope, ..reading };
            sum.readings.extend(leaf.readings.into_iter().map(scaled));
        }
        sum
    }

    /// Evaluates a leaf. An integral is a quadrature over its body, as in Nyström's method.
    fn read(&self, leaf: &Leaf, field: &dyn Field, point: &Point) -> Linearization {
        let inner = self.pinned.len();
        let resolve = |axis: usize, place: Place| match place {
            Place::Inner => point[inner],
            _ => place.fixed().unwrap_or(point[axis]),
        };
        match *leaf {
            Leaf::Slot(Slot { unknown, orders, places }) => {
                let along = |axis: usize| places.get(axis).map_or(0.0, |&at| resolve(axis, at));
                let place = std::array::from_fn(along);
                let value = field.read(unknown, &orders, &place);
                let readings = vec![Reading { unknown, orders, place, value, slope: 1.0 }];
                Linearization { defect: value, magnitude: 0.0, readings }
            }
            Leaf::Integral { ref body, variable, ends, panels: [ref fixed, ref moving] } => {
                let [from, to] = ends.map(|end| resolve(variable, end));
                let (mut edges, rule) = field.quadrature(variable);
                // Kernels such as |x − y| have a kink at the point itself.
                edges.extend([point[variable], from, to].iter().chain(fixed));
                edges.extend(moving.iter().map(|distance| point[variable] + distance));
                edges.retain(|edge| (from.min(to)..=from.max(to)).contains(edge));
                edges.sort_by(f64::total_cmp);
                edges.dedup();
                let at = |y: f64| {
                    std::array::from_fn(|axis| if axis == inner { y } else { point[axis] })
                };
                let nodes = edges.windows(2).flat_map(|ends| on_panel(rule, ends[0], ends[1]));
                let (points, weights): (Vec<Point>, Vec<f64>) =
                    nodes.map(|(y, weight)| (at(y), weight.copysign(to - from))).unzip();
                match points.is_empty() {
                    true => Linearization::default(),
                    false => body.weighted_sum(field, &points, &weights),
                }
            }
        }
    }
}
