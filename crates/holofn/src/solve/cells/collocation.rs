//! An equation at one resolution, as a list of conditions.

use crate::error::{Result, check_limit, ensure};
use crate::numeric::{GAUSS_2, GAUSS_8, difference_weights, for_each_index, on_panel, rms, volume};
use crate::solve::conditions::{Problem, fit_values};
use crate::solve::equation::Equation;
use crate::solve::relation::{Bound, Relation, Term};
use crate::solve::settings::Settings;
use crate::{Function, Functional, Probe, Shape, Space, Variable};

const MAX_POINTS: usize = 1 << 16;

pub(super) struct Grid {
    pub(super) space: Space,
    /// The collocation points along each variable.
    pub(super) nodes: Vec<Vec<f64>>,
    /// A step function is free to do anything between its nodes. So every condition is written
    /// in values at the nodes alone, which ties each node to its neighbours.
    on_nodes: bool,
}

impl Grid {
    /// Variables without a length scale get `cells` cells.
    pub(super) fn new(equation: &Equation, settings: Settings, cells: f64) -> Result<Self> {
        let arity = equation.variables.len();
        let variables = equation.variables.iter().map(|variable| {
            let cells = if variable.periodic { cells.round().max(2.0) } else { cells };
            let scale = variable.length_scale.unwrap_or(variable.measure() / cells);
            variable.clone().with_shape(settings.shape).with_length_scale(scale)
        });
        let space = Space::new(variables, settings.options())?;
        let nodes = space.axes().iter().map(|axis| {
            let (variable, cells) = (&axis.variable, axis.pieces[0].cells);
            let usual = match (settings.shape, arity) {
                (Shape::Step, 1) => (25.0 * cells).min(2000.0),
                (Shape::Step, _) => 4.0 * cells,
                // A sigmoid holds detail down to about a quarter of its width.
                (Shape::Smooth(width), 1) => 3.6 * cells / width + 8.0,
                (Shape::Smooth(width), _) => 1.8 * cells / width + 6.0,
            };
            let count =
                settings.points.map_or(usual, |points| (points as f64).powf(1.0 / arity as f64));
            let count = (count.round() as usize).min(MAX_POINTS + 1);
            if settings.shape == Shape::Step {
                // Two nodes within one tick would be the same point to the encoding.
                let most = (cells * axis.pieces[0].ruler.ticks_per_cell / 2.0) as usize + 1;
                return variable.grid(count.min(most));
            }
            smooth_nodes(variable, count)
        });
        let grid = Self { nodes: nodes.collect(), on_nodes: settings.shape == Shape::Step, space };
        check_limit("collocation points", grid.points(), MAX_POINTS)?;
        for (index, nodes) in grid.nodes.iter().enumerate() {
            let (needed, name) = (equation.order(index) + 5, &equation.variables[index].name);
            ensure!(
                nodes.len() >= needed,
                "{} points along {name} are too few; it takes {needed}",
                nodes.len()
            );
        }
        Ok(grid)
    }

    /// The same space, probed directly instead of through its nodes.
    pub(super) fn off_nodes(&self) -> Self {
        Self { space: self.space.clone(), nodes: self.nodes.clone(), on_nodes: false }
    }

    pub(super) fn points(&self) -> usize {
        volume(self.nodes.iter().map(Vec::len))
    }

    pub(super) fn problem(&self, equation: &Equation) -> Result<Problem> {
        let mut problem = Problem::new(&self.space);
        let weight = equation.data.as_ref().map(|data| data.weight / self.points() as f64);
        let scale = if weight.is_some() { self.size_of_law(equation)? } else { 1.0 };
        for_each_point(&self.nodes, |point| {
            // A coefficient such as 1/x may blow up at an end, where the equation is not needed.
            let at_an_end =
                point.iter().zip(&equation.variables).any(|(&x, v)| x == v.start || x == v.end);
            match self.row(&equation.law, point) {
                Ok((row, value)) => problem.push(row * (1.0 / scale), value / scale, weight),
                Err(_) if at_an_end => {}
                Err(error) => return Err(error),
            }
            Ok(())
        })?;
        for condition in &equation.conditions {
            for_each_point(&free_values(condition, &self.nodes), |point| {
                self.row(condition, point).map(|(row, value)| problem.require(row, value))
            })?;
        }
        if let Some(data) = &equation.data {
            for (index, point) in data.points.chunks(self.nodes.len()).enumerate() {
                problem.observe(
                    self.term(&Term::value(), point)?,
                    data.values[index],
                    data.shares[index],
                );
            }
        }
        Ok(problem)
    }

    /// Independent step components make a solution wander between its nodes like a Brownian
    /// bridge. A few steps of conjugate gradients pull it back to the straight line.
    pub(super) fn straighten(&self, function: Function) -> Result<Function> {
        const PARTS: usize = 4;
        const STEPS: usize = 25;
        let ([axis], [nodes]) = (self.space.axes(), &self.nodes[..]) else { return Ok(function) };
        if !self.on_nodes || 2 * axis.anchors.independent < function.vector.len() {
            return Ok(function);
        }
        let points = axis.variable.grid(PARTS * (nodes.len() - 1) + 1);
        let values = function.evaluate_batch(&points)?;
        let gap = |index: usize| {
            let (left, share) = (index - index % PARTS, (index % PARTS) as f64 / PARTS as f64);
            values[left] + share * (values[index.next_multiple_of(PARTS)] - values[left])
                - values[index]
        };
        let mut steps = 0..STEPS;
        let gaps: Vec<f64> = (0..points.len()).map(gap).collect();
        let vector = fit_values(&self.space, &points, &gaps, None, |_| Ok(steps.next().is_some()))?;
        function.combine(1.0, &Function::fitted(&self.space, vector, 0.0)?, 1.0)
    }

    /// The size of the law's terms for a function of size 1 that varies over a tenth of the domain.
    fn size_of_law(&self, equation: &Equation) -> Result<f64> {
        let mut sizes = Vec::new();
        for_each_point(&self.nodes, |point| {
            let size = |term: &Term| term_size(term, &equation.variables, point, 0.1);
            sizes.extend(
                Some(equation.law.terms.iter().map(size).sum::<f64>())
                    .filter(|size| size.is_finite()),
            );
            Ok(())
        })?;
        Ok(rms(&sizes).max(f64::MIN_POSITIVE))
    }

    fn row(&self, relation: &Relation, point: &[f64]) -> Result<(Functional, f64)> {
        let mut row = Functional::default();
        for term in &relation.terms {
            row = row + self.term(term, point)?;
        }
        Ok((row, right_side(relation, point)?))
    }

    /// One term of a relation at one point.
    pub(super) fn term(&self, term: &Term, point: &[f64]) -> Result<Functional> {
        let mut place: Vec<f64> =
            (0..point.len()).map(|v| term.fixed_value(v).unwrap_or(point[v])).collect();
        let mut functional = Functional::default();
        let mut add = |coefficient: f64, place: &[f64]| -> Result<()> {
            ensure!(coefficient.is_finite(), "a coefficient is {coefficient} at {point:?}");
            self.add_probes(&mut functional, coefficient, term, place)
        };
        let Some((variable, from, to)) = term.integral else {
            add(term.coefficient(point), &place)?;
            return Ok(functional);
        };
        let value = |bound| if let Bound::At(value) = bound { value } else { point[variable] };
        let mut arguments = [point, &[0.0]].concat();
        for (y, weight) in self.quadrature(variable, value(from), value(to), point[variable]) {
            (place[variable], arguments[point.len()]) = (y, y);
            add(weight * term.coefficient(&arguments), &place)?;
        }
        Ok(functional)
    }

    fn add_probes(
        &self,
        functional: &mut Functional,
        coefficient: f64,
        term: &Term,
        place: &[f64],
    ) -> Result<()> {
        let orders = (0..place.len()).map(|variable| term.order(variable));
        if !self.on_nodes {
            let probe =
                |(&x, order)| if order == 0 { Probe::At(x) } else { Probe::Derivative(x, order) };
            functional.push(coefficient, &place.iter().zip(orders).map(probe).collect::<Vec<_>>());
            return Ok(());
        }
        let stencils: Vec<_> =
            orders.enumerate().map(|(v, order)| self.stencil(v, place[v], order)).collect();
        for_each_index(&stencils.iter().map(Vec::len).collect::<Vec<_>>(), |index| {
            let picks = || stencils.iter().zip(index).map(|(stencil, &pick)| stencil[pick]);
            let weight: f64 = picks().map(|(_, weight)| weight).product();
            functional.push(
                coefficient * weight,
                &picks().map(|(x, _)| Probe::At(x)).collect::<Vec<_>>(),
            );
            Ok(())
        })
    }

    /// Nodes and weights for a derivative at `x`, of second order: central where that fits.
    fn stencil(&self, variable: usize, x: f64, order: usize) -> Vec<(f64, f64)> {
        let (nodes, periodic) = (&self.nodes[variable], self.space.variables()[variable].periodic);
        let last = nodes.len() as i64 - 1;
        let spacing = (nodes[last as usize] - nodes[0]) / last as f64;
        let position = (x - nodes[0]) / spacing;
        let (nearest, half) = (position.round() as i64, order.div_ceil(2) as i64);
        let central =
            nodes[nearest as usize] == x && (periodic || (half..=last - half).contains(&nearest));
        let count = if central { 2 * half + 1 } else { (order as i64 + 2).min(last + 1) };
        let first = (position - (count - 1) as f64 / 2.0).round() as i64;
        let first = if periodic { first } else { first.clamp(0, last + 1 - count) };
        let origin = if central { nearest as f64 } else { position };
        let offsets: Vec<f64> = (first..first + count).map(|node| node as f64 - origin).collect();
        let node =
            |index: i64| nodes[if periodic { index.rem_euclid(last) } else { index } as usize];
        let weights =
            difference_weights(&offsets, order).into_iter().map(|w| w / spacing.powi(order as i32));
        (first..).map(node).zip(weights).collect()
    }

    /// Panels of half a cell, or from node to node, with a cut at `kink`, where kernels such as
    /// |x − y| have one.
    fn quadrature(&self, variable: usize, from: f64, to: f64, kink: f64) -> Vec<(f64, f64)> {
        let (low, high, sign) = if from <= to { (from, to, 1.0) } else { (to, from, -1.0) };
        let axis = &self.space.axes()[variable];
        let (mut edges, rule) = if axis.sigmoids.is_none() {
            (
                self.nodes[variable].clone(),
                if self.on_nodes { &[(0.0, 0.5), (1.0, 0.5)] } else { &GAUSS_2 }.as_slice(),
            )
        } else {
            (
                axis.variable.grid((2.0 * axis.pieces[0].cells).ceil().max(4.0) as usize + 1),
                GAUSS_8.as_slice(),
            )
        };
        edges.push(kink);
        edges.retain(|&edge| low < edge && edge < high);
        edges.extend([low, high]);
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        let panels = edges.windows(2).flat_map(|ends| {
            on_panel(rule, ends[0], ends[1])
                .zip(rule)
                .map(|((y, weight), node)| (if node.0 == 1.0 { ends[1] } else { y }, weight))
        });
        panels.map(|(y, weight)| (y, sign * weight)).collect()
    }
}

/// Evenly spaced, with two more near each end, where nothing beyond holds the function down.
/// None is on an end, so that an equation may be singular there.
fn smooth_nodes(variable: &Variable, count: usize) -> Vec<f64> {
    let even = count.saturating_sub(4).max(1) as f64;
    let mut steps: Vec<f64> = (0..even as usize).map(|index| index as f64 + 0.5).collect();
    steps.extend([0.03, 0.97, even - 0.97, even - 0.03]);
    steps.sort_by(f64::total_cmp);
    steps.into_iter().map(|step| variable.start + variable.measure() * (step / even)).collect()
}

pub(super) fn right_side(relation: &Relation, point: &[f64]) -> Result<f64> {
    let value = relation.right.0(point);
    ensure!(value.is_finite(), "a right-hand side is {value} at {point:?}");
    Ok(value)
}

/// The size of a term for a function of size 1 that varies over `share` of the domain.
pub(super) fn term_size(term: &Term, variables: &[Variable], point: &[f64], share: f64) -> f64 {
    let mut size = match term.integral {
        Some((own, ..)) => {
            let middle = variables[own].start + 0.618 * variables[own].measure();
            term.coefficient(&[point, &[middle]].concat()) * variables[own].measure()
        }
        None => term.coefficient(point),
    };
    for (index, variable) in variables.iter().enumerate() {
        (0..term.order(index)).for_each(|_| size /= share * variable.measure());
    }
    size.abs()
}

/// `values` for the variables that a condition leaves free, and one placeholder for the others.
pub(super) fn free_values(condition: &Relation, values: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let list = |(variable, values): (usize, &Vec<f64>)| {
        if condition.terms.iter().any(|term| term.follows(variable)) {
            return values.clone();
        }
        vec![
            condition.terms.iter().find_map(|term| term.fixed_value(variable)).unwrap_or(values[0]),
        ]
    };
    values.iter().enumerate().map(list).collect()
}

pub(super) fn for_each_point(
    values: &[Vec<f64>],
    mut visit: impl FnMut(&[f64]) -> Result<()>,
) -> Result<()> {
    for_each_index(&values.iter().map(Vec::len).collect::<Vec<_>>(), |index| {
        visit(&values.iter().zip(index).map(|(list, &pick)| list[pick]).collect::<Vec<_>>())
    })
}
