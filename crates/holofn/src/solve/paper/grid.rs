//! A linear equation on even cells, as a list of conditions on F.

use crate::error::{Result, check_limit, ensure};
use crate::formula::Orders;
use crate::numeric::{GAUSS_8, difference_weights, for_each_index, rms, volume};
use crate::regression::{Problem, fit_values};
use crate::solve::series::{Point, points};
use crate::solve::settings::Settings;
use crate::solve::statement::{Field, Form, Reading, Statement, TINY};
use crate::{Function, Functional, Probe, Shape, Space, Variable};

const MAX_POINTS: usize = 1 << 16;
/// The residual is measured at this many points along each variable, by the number of variables.
const CHECKS: [usize; 3] = [509, 23, 7];
/// [`Grid::straighten`] cuts each gap between nodes into `PARTS`, and takes `STEPS` iterations.
const PARTS: usize = 4;
const STEPS: usize = 25;
const TRAPEZOID: [(f64, f64); 2] = [(0.0, 0.5), (1.0, 0.5)];
/// The default nodes in each cell of the step shape, in one variable and in several.
const STEP_NODES_PER_CELL: [f64; 2] = [25.0, 4.0];
/// The most nodes that the step shape gets by default in one variable, which bounds the cost.
const MAX_STEP_NODES: f64 = 2000.0;
/// The default nodes for each width of a sigmoid, in one variable and in several. A sigmoid holds
/// detail down to about a quarter of its width.
const NODES_PER_WIDTH: [f64; 2] = [3.6, 1.8];
/// The nodes that the smooth shape gets beyond those, in one variable and in several.
const EXTRA_NODES: [f64; 2] = [8.0, 6.0];
/// A variable needs this many more nodes than the order of the equation along it.
const LEAST_SPARE_NODES: usize = 5;
/// The fewest panels of an integral on smooth cells.
const LEAST_PANELS: f64 = 4.0;
/// The distances of the extra nodes from each end, in units of the even spacing. They halve the
/// gaps there, where a fit is least constrained, but avoid the end, which may be singular.
const END_NODES: [f64; 2] = [0.03, 0.97];

pub(super) struct Grid<'a> {
    statement: &'a Statement,
    space: Space,
    /// The collocation points along each variable.
    nodes: Vec<Vec<f64>>,
    /// A step function is free to do anything between its nodes. So every condition is written
    /// in values at the nodes alone, which ties each node to its neighbours.
    on_nodes: bool,
}

/// The zero function. Linearizing about it gives a form's coefficients and right-hand side.
impl Field for Grid<'_> {
    fn read(&self, _: usize, _: &Orders, _: &Point) -> f64 {
        0.0
    }

    /// The panels reach from node to node, or over half a cell.
    fn quadrature(&self, variable: usize) -> (Vec<f64>, &'static [(f64, f64)]) {
        let axis = &self.space.axes()[variable];
        let panels = (2.0 * axis.pieces[0].cells).ceil().max(LEAST_PANELS) as usize;
        match self.on_nodes {
            true => (self.nodes[variable].clone(), &TRAPEZOID),
            false => (axis.variable.grid(panels + 1), &GAUSS_8),
        }
    }
}

impl<'a> Grid<'a> {
    /// Variables without a length scale get `cells` cells.
    pub fn new(statement: &'a Statement, settings: Settings, cells: f64) -> Result<Self> {
        let arity = statement.variables.len();
        let variables = statement.variables.iter().map(|variable| {
            let scale = variable.length_scale.unwrap_or(variable.measure() / cells);
            variable.clone().with_shape(settings.shape).with_length_scale(scale)
        });
        let space = Space::new(variables, settings.options())?;
        let nodes = space.axes().iter().map(|axis| {
            let cells = axis.pieces[0].cells;
            let usual = match (settings.shape, arity) {
                (Shape::Step, 1) => (STEP_NODES_PER_CELL[0] * cells).min(MAX_STEP_NODES),
                (Shape::Step, _) => STEP_NODES_PER_CELL[1] * cells,
                (Shape::Smooth(width), 1) => NODES_PER_WIDTH[0] * cells / width + EXTRA_NODES[0],
                (Shape::Smooth(width), _) => NODES_PER_WIDTH[1] * cells / width + EXTRA_NODES[1],
            };
            let count =
                settings.points.map_or(usual, |points| (points as f64).powf(1.0 / arity as f64));
            let count = (count.round() as usize).min(MAX_POINTS + 1);
            if settings.shape == Shape::Step {
                // Two nodes within one tick would be the same point to the encoding.
                let most = (cells * axis.pieces[0].ruler.ticks_per_cell / 2.0) as usize + 1;
                return axis.variable.grid(count.min(most));
            }
            smooth_nodes(&axis.variable, count)
        });
        let on_nodes = settings.shape == Shape::Step;
        let grid = Self { statement, nodes: nodes.collect(), on_nodes, space };
        check_limit("collocation points", grid.points(), MAX_POINTS)?;
        for (axis, Variable { name, .. }) in statement.variables.iter().enumerate() {
            let count = grid.nodes[axis].len();
            let needed = statement.order(axis) + LEAST_SPARE_NODES;
            ensure!(count >= needed, "{count} points along {name} are too few; it takes {needed}");
        }
        Ok(grid)
    }

    pub fn points(&self) -> usize {
        volume(self.nodes.iter().map(Vec::len))
    }

    pub fn problem(&self) -> Result<Problem> {
        let Statement { variables, laws, conditions, data, .. } = self.statement;
        let mut problem = Problem::new(&self.space);
        let nodes = points(&self.nodes);
        let weight = data.as_ref().map(|data| data.weight / nodes.len() as f64);
        let size = if data.is_some() { self.statement.size_of_law(self, &nodes) } else { 1.0 };
        for point in &nodes {
            // A coefficient such as 1/x may blow up at an end, where the equation is not needed.
            let at_an_end = point.iter().zip(variables).any(|(&x, v)| x == v.start || x == v.end);
            match self.row(&laws[0], point) {
                Ok((row, value)) => problem.push(row * (1.0 / size), value / size, weight),
                Err(_) if at_an_end => {}
                Err(error) => return Err(error),
            }
        }
        for condition in conditions.iter().skip(self.statement.periodic_conditions) {
            for point in points(&condition.narrowed(&self.nodes)) {
                self.row(condition, &point).map(|(row, value)| problem.require(row, value))?;
            }
        }
        let samples = data.iter().flat_map(|data| data.samples().zip(&data.shares));
        for ((place, value), &share) in samples {
            let mut row = Functional::default();
            let orders = Orders::default();
            self.add_probes(&mut row, &Reading { unknown: 0, orders, place, value, slope: 1.0 })?;
            problem.observe(row, value, share);
        }
        Ok(problem)
    }

    /// Independent step components make a solution wander between its nodes like a Brownian
    /// bridge. A few steps of conjugate gradients pull it back to the straight line.
    pub fn straighten(&self, function: Function) -> Result<Function> {
        let ([axis], [nodes]) = (self.space.axes(), &self.nodes[..]) else { return Ok(function) };
        if !self.on_nodes || 2 * axis.anchors.independent < function.vector.len() {
            return Ok(function);
        }
        let points = axis.variable.grid(PARTS * (nodes.len() - 1) + 1);
        let values = function.evaluate_batch(&points)?;
        let gap = |index: usize| {
            let left = index - index % PARTS;
            let share = (index % PARTS) as f64 / PARTS as f64;
            values[left] + share * (values[index.next_multiple_of(PARTS)] - values[left])
                - values[index]
        };
        let mut steps = 0..STEPS;
        let gaps: Vec<f64> = (0..points.len()).map(gap).collect();
        let vector = fit_values(&self.space, &points, &gaps, None, |_| Ok(steps.next().is_some()))?;
        function.combine(1.0, &Function::fitted(&self.space, vector, 0.0)?, 1.0)
    }

    /// The RMS defect of the law between the nodes, relative to the size of its terms.
    pub fn residual(&self, function: &Function) -> Result<f64> {
        let variables = &self.statement.variables;
        let arity = variables.len();
        let grids: Vec<_> =
            variables.iter().map(|along| smooth_nodes(along, CHECKS[arity - 1])).collect();
        let mut defects = Vec::new();
        let mut sizes = Vec::new();
        for point in points(&grids) {
            let linear = self.statement.laws[0].linearize(self, &point);
            let term = |read: &Reading| {
                Ok(read.slope * function.derivative(&read.place[..arity], &read.orders[..arity])?)
            };
            let terms = linear.readings.iter().map(term).collect::<Result<Vec<f64>>>()?;
            // This gives a scale to equations such as f″ = 0, whose terms vanish.
            let typical = function.evaluate(&point[..arity])?.abs()
                * self.statement.size_of_terms(&linear.readings, 1.0);
            defects.push(linear.defect + terms.iter().sum::<f64>());
            let known = linear.defect.abs() + typical;
            sizes.push(terms.iter().fold(known, |sum, term| sum + term.abs()));
        }
        Ok(rms(&defects) / rms(&sizes).max(TINY))
    }

    /// A form at one point as a linear functional, and the value that the functional must have.
    fn row(&self, form: &Form, point: &Point) -> Result<(Functional, f64)> {
        holofn_kernels::parallel::checkpoint();
        let linear = form.linearize(self, point);
        let mut numbers = linear.readings.iter().map(|read| read.slope).chain([linear.defect]);
        let place = &point[..self.nodes.len()];
        ensure!(numbers.all(f64::is_finite), "the equation has no finite value at {place:?}");
        let mut row = Functional::default();
        for read in linear.readings {
            self.add_probes(&mut row, &read)?;
        }
        Ok((row, -linear.defect))
    }

    fn add_probes(&self, row: &mut Functional, read: &Reading) -> Result<()> {
        let Reading { orders, place, slope: factor, .. } = *read;
        let axes = 0..self.nodes.len();
        if !self.on_nodes {
            let probe = |axis: usize| match orders[axis] {
                0 => Probe::At(place[axis]),
                order => Probe::Derivative(place[axis], order),
            };
            row.push(factor, &axes.map(probe).collect::<Vec<_>>());
            return Ok(());
        }
        let stencils: Vec<_> =
            axes.map(|axis| self.stencil(axis, place[axis], orders[axis])).collect();
        for_each_index(&stencils.iter().map(Vec::len).collect::<Vec<_>>(), |index| {
            let picks = || stencils.iter().zip(index).map(|(stencil, &pick)| stencil[pick]);
            let weight: f64 = picks().map(|(_, weight)| weight).product();
            row.push(factor * weight, &picks().map(|(x, _)| Probe::At(x)).collect::<Vec<_>>());
            Ok(())
        })
    }

    /// A second-order finite-difference stencil for a derivative at `x`, central where that fits.
    fn stencil(&self, variable: usize, x: f64, order: usize) -> Vec<(f64, f64)> {
        let nodes = &self.nodes[variable];
        let periodic = self.space.variables()[variable].periodic;
        let last = nodes.len() as i64 - 1;
        let spacing = (nodes[last as usize] - nodes[0]) / last as f64;
        let position = (x - nodes[0]) / spacing;
        let nearest = position.round() as i64;
        let half = order.div_ceil(2) as i64;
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
}

/// The midpoints of equal intervals, and the [`END_NODES`] near each end.
fn smooth_nodes(variable: &Variable, count: usize) -> Vec<f64> {
    let even = count.saturating_sub(2 * END_NODES.len()).max(1) as f64;
    let mut steps: Vec<f64> = (0..even as usize).map(|index| index as f64 + 0.5).collect();
    steps.extend(END_NODES.into_iter().flat_map(|distance| [distance, even - distance]));
    steps.sort_by(f64::total_cmp);
    steps.into_iter().map(|step| variable.start + variable.measure() * (step / even)).collect()
}
