//! An equation or a condition as a residual, with its derivative by everything that it reads.

use crate::Variable;
use crate::error::Result;
use crate::formula::{AXES, Graph, Id, Node, Orders, Place, Slot, Tape};
use crate::numeric::{GAUSS_8, on_panel};

/// The variables, and then the integration variable.
pub(super) type Point = [f64; AXES + 1];

/// Values for the unknowns.
pub(super) trait Field {
    fn read(&self, unknown: usize, orders: &Orders, place: &Point) -> f64;

    /// Places, in any order, between which eight nodes integrate it.
    fn panels(&self, _variable: usize) -> Vec<f64> {
        Vec::new()
    }
}

/// One reading of an unknown, and how much the residual changes with it.
pub(super) struct Touch {
    pub(super) unknown: usize,
    pub(super) orders: Orders,
    pub(super) place: Point,
    pub(super) value: f64,
    pub(super) weight: f64,
}

enum Leaf {
    Slot(Slot),
    Integral { body: Form, variable: usize, ends: [Place; 2] },
}

pub(super) struct Form {
    /// It gives the residual, and then its derivative by each leaf.
    pub(super) tape: Tape,
    leaves: Vec<Leaf>,
    /// Those among the leaves.
    pub(super) slots: Vec<Slot>,
    pub(super) is_linear: bool,
    /// The value of each variable along which the place that it reads does not move.
    pub(super) pinned: Vec<Option<f64>>,
}

impl Form {
    pub(super) fn new(graph: &mut Graph, residual: Id, variables: &[Variable]) -> Result<Self> {
        let (ids, slopes): (Vec<Id>, Vec<Id>) = graph.gradient(residual).into_iter().unzip();
        let (mut leaves, mut slots) = (Vec::new(), Vec::new());
        for &id in &ids {
            match graph.node(id) {
                Node::Integral { body, variable, ends } => leaves.push(Leaf::Integral {
                    body: Self::new(graph, body, variables)?,
                    variable,
                    ends,
                }),
                Node::Slot(slot) => {
                    leaves.push(Leaf::Slot(slot));
                    slots.push(slot);
                }
                _ => {}
            }
        }
        let tape = Tape::new(graph, &[&[residual], &slopes[..]].concat(), &ids);
        let mut form =
            Self { tape, leaves, slots, is_linear: graph.is_linear(residual), pinned: Vec::new() };
        for (index, variable) in variables.iter().enumerate() {
            let places = form.places(index);
            let mut fixed = places.iter().filter_map(|place| place.fixed());
            if let Some(value) = fixed.clone().find(|value| !variable.domain().contains(value)) {
                return Err(variable.outside(value));
            }
            form.pinned.push(
                (!places.contains(&Place::Own)).then(|| fixed.next().unwrap_or(variable.start)),
            );
        }
        Ok(form)
    }

    /// Where along a variable it reads the unknowns, and where its integrals end.
    pub(super) fn places(&self, along: usize) -> Vec<Place> {
        let of_leaf = |leaf: &Leaf| match leaf {
            Leaf::Slot(slot) => vec![slot.places[along]],
            Leaf::Integral { body, variable, ends } if *variable == along => {
                [&body.places(along), &ends[..]].concat()
            }
            Leaf::Integral { body, .. } => body.places(along),
        };
        self.leaves.iter().flat_map(of_leaf).collect()
    }

    pub(super) fn has_integral(&self) -> bool {
        self.slots.len() < self.leaves.len()
    }

    /// Whether it reads the unknowns only at the point itself.
    pub(super) fn is_local(&self) -> bool {
        !self.has_integral() && self.slots.iter().all(Slot::is_local)
    }

    /// The `grids` of the variables along which it holds, and the values of the others.
    pub(super) fn narrowed(&self, grids: &[Vec<f64>]) -> Vec<Vec<f64>> {
        self.pinned
            .iter()
            .zip(grids)
            .map(|(pinned, grid)| pinned.map_or_else(|| grid.clone(), |at| vec![at]))
            .collect()
    }

    /// The residual at a point, and all that it reads for that.
    pub(super) fn linearize(&self, field: &dyn Field, point: &Point) -> (f64, Vec<Touch>) {
        let (values, touches): (Vec<f64>, Vec<Vec<Touch>>) =
            self.leaves.iter().map(|leaf| self.read(leaf, field, point)).unzip();
        let outputs = self.tape.run(1, point, &values);
        let weighted =
            touches.into_iter().zip(&outputs[1..]).flat_map(|(own, &slope)| times(own, slope));
        (outputs[0], weighted.collect())
    }

    fn read(&self, leaf: &Leaf, field: &dyn Field, point: &Point) -> (f64, Vec<Touch>) {
        let inner = self.pinned.len();
        let resolve = |variable: usize, place: Place| match place {
            Place::Inner => point[inner],
            _ => place.fixed().unwrap_or(point[variable]),
        };
        match *leaf {
            Leaf::Slot(Slot { unknown, orders, places }) => {
                let place = std::array::from_fn(|own| {
                    places.get(own).map_or(0.0, |&place| resolve(own, place))
                });
                let value = field.read(unknown, &orders, &place);
                (value, vec![Touch { unknown, orders, place, value, weight: 1.0 }])
            }
            Leaf::Integral { ref body, variable, ends } => {
                let [from, to] = ends.map(|end| resolve(variable, end));
                // Kernels such as |x − y| have a kink at the point itself.
                let mut edges = [field.panels(variable), vec![point[variable], from, to]].concat();
                edges.retain(|edge| (from.min(to)..=from.max(to)).contains(edge));
                edges.sort_by(f64::total_cmp);
                edges.dedup();
                let (mut sum, mut touches, mut point) = (0.0, Vec::new(), *point);
                for ends in edges.windows(2) {
                    for (y, weight) in on_panel(&GAUSS_8, ends[0], ends[1]) {
                        point[inner] = y;
                        let ((value, own), weight) =
                            (body.linearize(field, &point), weight.copysign(to - from));
                        sum += weight * value;
                        touches.extend(times(own, weight));
                    }
                }
                (sum, touches)
            }
        }
    }
}

fn times(touches: Vec<Touch>, factor: f64) -> impl Iterator<Item = Touch> {
    touches.into_iter().map(move |touch| Touch { weight: factor * touch.weight, ..touch })
}

/// Every combination of the `grids`.
pub(super) fn points(grids: &[Vec<f64>]) -> Vec<Point> {
    grids.iter().enumerate().fold(vec![Point::default()], |points, (axis, grid)| {
        let moved = |point: Point| {
            grid.iter()
                .map(move |&x| std::array::from_fn(|own| if own == axis { x } else { point[own] }))
        };
        points.into_iter().flat_map(moved).collect()
    })
}
