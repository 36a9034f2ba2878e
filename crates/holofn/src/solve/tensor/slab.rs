//! The laws and the conditions on one box, as rows for least squares.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use holofn_dense::DampedLeastSquares;
use holofn_kernels::parallel;

use crate::formula::{Orders, Slot};
use crate::numeric::{add_scaled, dot, larger, multiply, norm, scale};
use crate::solve::newton::{Discretization, finite};
use crate::solve::series::chebyshev::{gauss_weights, legendre_nodes};
use crate::solve::series::{Partition, Point, Series, points};
use crate::solve::statement::{Form, Linearization, Reading, Statement, TINY};
use crate::solve::verify::{Noise, PERTURBATIONS};

/// The weight of a condition against a law. More meets it better, but worsens the conditioning.
const CONDITION_WEIGHT: f64 = 30.0;
/// With data, how much more a condition counts than all samples and laws together.
const WEIGHT_AGAINST_DATA: f64 = 1e3;
/// The rows are rank deficient if the damping is above this share of the least singular value.
const DAMPED: f64 = 0.01;
/// The size of the law's terms is taken at this many points along each variable.
const SIZE_POINTS: usize = 32;
/// Writing a reading into a row takes as long as this much of a factorization.
const WORK_PER_READING: f64 = 2e4;
/// Rows of unit length that differ by less than this can share their factors.
const SAME_ENTRY: f64 = 1e-11;
/// Least squares leaves each unknown with the rounding of the largest, so none counts as smaller
/// than this share of it.
const LEAST_SHARE: f64 = 1e-4;

enum Row<'a> {
    /// The law with this index.
    Law(usize, Point),
    Condition(&'a Form, Point),
    /// A derivative is continuous across an edge of the variable with this index.
    Joint(Slot, Point, usize),
    /// A derivative has the value with which the slab before ended.
    Start(Slot, Point),
    Sample(Point, f64),
}

/// The weighted rows, and their factors.
type Factored = Rc<(Vec<f64>, DampedLeastSquares)>;

pub(super) struct Jacobian {
    factored: Factored,
    weights: Vec<f64>,
}

/// What the slabs of one problem share.
#[derive(Default)]
pub(super) struct Factorizations {
    /// Slabs of equal length often have the same rows.
    latest: RefCell<Option<Factored>>,
    /// The work so far: the cube of each size that was factored, and `WORK_PER_READING` for the
    /// rows.
    pub work: Cell<f64>,
}

/// A slab's solution, with what the verifier needs of it.
pub(super) struct Solved {
    pub series: Series,
    /// The perturbations that simulate the rounding of this slab and of all before it.
    perturbations: Vec<Series>,
    /// The largest value of each unknown in any perturbation.
    pub rounding: Vec<f64>,
    /// The share of the right-hand sides that least squares leaves unmet.
    pub residual: f64,
    /// The norm of the pseudoinverse: the most by which it magnifies a right-hand side.
    pub gain: f64,
    /// Whether the rows are so nearly singular that the damping decides part of the solution.
    pub is_rank_deficient: bool,
}

pub(super) struct Slab<'a> {
    statement: &'a Statement,
    partitions: &'a [Partition],
    before: Option<&'a Solved>,
    rows: Vec<Row<'a>>,
    /// The scale of each column, which keeps the large derivatives of high terms from swamping the
    /// rows.
    units: Vec<f64>,
    factorizations: &'a Factorizations,
}

/// Gauss's nodes along each variable. One variable gets a spare one, so that a residual can show.
pub(super) fn nodes(partitions: &[Partition]) -> Vec<Vec<f64>> {
    let spare = usize::from(partitions.len() == 1);
    partitions.iter().map(|along| along.places(&legendre_nodes(along.terms + spare, 0.0))).collect()
}

/// The rows of a slab. If it has a `time`, it follows another slab, whose end is its start.
fn rows<'a>(
    statement: &'a Statement,
    partitions: &[Partition],
    time: Option<usize>,
) -> Vec<Row<'a>> {
    let grids = nodes(partitions);
    let mut rows = Vec::new();
    for law in 0..statement.laws.len() {
        rows.extend(points(&grids).into_iter().map(|point| Row::Law(law, point)));
    }
    if let Some(data) = &statement.data {
        rows.extend(data.samples().map(|(point, value)| Row::Sample(point, value)));
    }
    let holds = |form: &&Form| time.is_none_or(|time| form.pinned[time].is_none());
    for form in statement.conditions.iter().filter(holds) {
        rows.extend(points(&form.narrowed(&grids)).into_iter().map(|at| Row::Condition(form, at)));
    }
    for (axis, Partition { edges, .. }) in partitions.iter().enumerate() {
        let is_start = time == Some(axis);
        let mut sides = grids.clone();
        sides[axis] = edges[usize::from(!is_start)..edges.len() - 1].to_vec();
        for slot in statement.continuous(axis) {
            let row = |at| if is_start { Row::Start(slot, at) } else { Row::Joint(slot, at, axis) };
            rows.extend(points(&sides).into_iter().map(row));
        }
    }
    rows
}

/// The unit of each coefficient of an unknown whose highest derivatives have these `orders`.
fn units(partitions: &[Partition], orders: &Orders) -> Vec<f64> {
    let along = |(along, &order): (&Partition, &usize)| {
        let unit = |at: usize| ((1 + at % along.terms) as f64).powi(-(order as i32));
        (0..along.len()).map(unit).collect()
    };
    let by_axis: Vec<Vec<f64>> = partitions.iter().zip(orders).map(along).collect();
    let least = |units: Point| units[..by_axis.len()].iter().copied().fold(1.0, f64::min);
    points(&by_axis).into_iter().map(least).collect()
}

/// The share of the box that each of the [`nodes`] stands for.
fn volumes(partitions: &[Partition]) -> Vec<f64> {
    let along = |(along, nodes): (&Partition, Vec<f64>)| {
        let rule = gauss_weights(nodes.len() / along.pieces());
        let span = along.edges[along.pieces()] - along.edges[0];
        let share = |at: usize| rule[at % rule.len()] * along.length(at / rule.len()) / span;
        (0..nodes.len()).map(share).collect()
    };
    let by_axis: Vec<Vec<f64>> = partitions.iter().zip(nodes(partitions)).map(along).collect();
    points(&by_axis).iter().map(|sides| sides[..by_axis.len()].iter().product()).collect()
}

impl<'a> Slab<'a> {
    /// `before` is the time axis, and the slab whose end replaces the initial conditions.
    pub fn new(
        statement: &'a Statement,
        partitions: &'a [Partition],
        before: Option<(usize, &'a Solved)>,
        factorizations: &'a Factorizations,
    ) -> Self {
        let (time, before) = before.unzip();
        let rows = rows(statement, partitions, time);
        let units = statement.orders.iter().flat_map(|orders| units(partitions, orders)).collect();
        Self { statement, partitions, before, rows, units, factorizations }
    }

    fn to_series(&self, coefficients: &[f64]) -> Series {
        Series { partitions: self.partitions.to_vec(), coefficients: coefficients.to_vec() }
    }

    fn evaluate<'s>(&'s self, series: &'s Series) -> impl Iterator<Item = Linearization> + 's {
        let read = |Slot { unknown, orders, .. }, place, slope| {
            let value = series.derivative(unknown, &orders, &place);
            Reading { unknown, orders, place, value, slope }
        };
        self.rows.iter().enumerate().map(move |(index, row)| {
            parallel::checkpoint_every(index, 16);
            let (readings, target) = match *row {
                Row::Law(law, point) => return self.statement.laws[law].linearize(series, &point),
                Row::Condition(form, point) => return form.linearize(series, &point),
                Row::Sample(place, value) => (vec![read(Slot::plain(0), place, 1.0)], value),
                Row::Start(slot, place) => {
                    let of =
                        |slab: &Solved| slab.series.derivative(slot.unknown, &slot.orders, &place);
                    (vec![read(slot, place, 1.0)], self.before.map_or(0.0, of))
                }
                Row::Joint(slot, place, axis) => {
                    let mut before = place;
                    before[axis] = place[axis].next_down();
                    (vec![read(slot, place, 1.0), read(slot, before, -1.0)], 0.0)
                }
            };
            let sum: f64 = readings.iter().map(|read| read.slope * read.value).sum();
            Linearization { defect: sum - target, magnitude: sum.abs(), readings }
        })
    }

    /// What each row is multiplied by, given the rows' `lengths`. Without data they get one length.
    /// With data, the squares of the law's rows add up to a mean over the domain.
    fn weights(&self, series: &Series, lengths: &[f64]) -> Vec<f64> {
        let mut weights = Vec::new();
        let mut of_conditions = CONDITION_WEIGHT;
        if let Statement { data: Some(data), variables, .. } = self.statement {
            let even: Vec<_> = variables.iter().map(|along| along.grid(SIZE_POINTS)).collect();
            let size = self.statement.size_of_law(series, &points(&even));
            let of_node = |volume: f64| (data.weight * volume).sqrt() / size;
            weights.extend(volumes(self.partitions).into_iter().map(of_node));
            weights.extend(data.shares.iter().map(|share| share.sqrt()));
            let mut weighted = weights.clone();
            multiply(&mut weighted, lengths);
            of_conditions = WEIGHT_AGAINST_DATA * norm(&weighted);
        }
        for (row, &length) in self.rows.iter().zip(lengths).skip(weights.len()) {
            let weight = if let Row::Law(..) = row { 1.0 } else { of_conditions };
            weights.push(if length > 0.0 { weight / length } else { 0.0 });
        }
        weights
    }

    /// The response of the linearized laws to a generic forcing.
    pub fn response(&self, jacobian: &Jacobian, solution: &Series) -> Series {
        let source = self.statement.generic_forcing(solution);
        let of_row = |row: &Row| if let Row::Law(law, at) = row { source(*law, at) } else { 0.0 };
        self.to_series(&self.solve(jacobian, &self.rows.iter().map(of_row).collect::<Vec<_>>()))
    }

    /// Measures a `solution`, and carries the perturbations through the slab.
    pub fn finish(&self, jacobian: &Jacobian, solution: &[f64], noise: &mut Noise) -> Solved {
        let (rows, factors) = &*jacobian.factored;
        let series = self.to_series(solution);
        let in_units: Vec<f64> =
            solution.iter().zip(&self.units).map(|(c, unit)| c / unit).collect();
        let mut defects = Vec::new();
        let mut sides = Vec::new();
        let mut magnitudes = Vec::new();
        let rows = rows.chunks(in_units.len()).zip(&jacobian.weights);
        for (linear, (row, weight)) in self.evaluate(&series).zip(rows) {
            defects.push(weight * linear.defect);
            sides.push(dot(row, &in_units) - weight * linear.defect);
            // Iterative refinement has removed QR's rounding, which leaves that of the row's terms.
            let terms: f64 = row.iter().zip(&in_units).map(|(entry, c)| (entry * c).abs()).sum();
            magnitudes.push(linear.magnitude + terms / weight.max(TINY));
        }
        let carried = |pattern: usize| {
            let mut defect = noise.of(pattern, &magnitudes);
            for (defect, row) in defect.iter_mut().zip(&self.rows) {
                if let (Row::Start(slot, at), Some(before)) = (row, self.before) {
                    *defect +=
                        before.perturbations[pattern].derivative(slot.unknown, &slot.orders, at);
                }
            }
            self.to_series(&self.solve(jacobian, &defect))
        };
        let perturbations: Vec<Series> = (0..PERTURBATIONS).map(carried).collect();
        let rounding =
            perturbations.iter().fold(Vec::new(), |most, error| larger(&error.sizes(), &most));
        let residual = norm(&defects) / norm(&sides).max(TINY);
        let gain = 1.0 / factors.least_singular_value();
        let is_rank_deficient = gain * factors.damping() > DAMPED;
        Solved { series, perturbations, rounding, residual, gain, is_rank_deficient }
    }
}

impl Discretization for Slab<'_> {
    type Jacobian = Jacobian;

    fn is_linear(&self) -> bool {
        self.statement.is_linear()
    }

    fn defect(&self, coefficients: &[f64]) -> Option<Vec<f64>> {
        finite(self.evaluate(&self.to_series(coefficients)).map(|row| row.defect).collect())
    }

    fn linearize(&self, coefficients: &[f64]) -> Option<(Jacobian, Vec<f64>)> {
        let series = self.to_series(coefficients);
        let width = coefficients.len();
        let mut rows = vec![0.0; self.rows.len() * width];
        let mut defect = Vec::new();
        for (row, linear) in rows.chunks_mut(width).zip(self.evaluate(&series)) {
            let work = &self.factorizations.work;
            work.set(work.get() + WORK_PER_READING * linear.readings.len() as f64);
            for Reading { unknown, orders, place, slope, .. } in linear.readings {
                series.for_each_run(unknown, &orders, &place, |first, factor, basis| {
                    add_scaled(&mut row[first..], slope * factor, basis)
                });
            }
            multiply(row, &self.units);
            defect.push(linear.defect);
        }
        let weights = self.weights(&series, &rows.chunks(width).map(norm).collect::<Vec<_>>());
        rows.chunks_mut(width).zip(&weights).for_each(|(row, &weight)| scale(row, weight));
        let rows = finite(rows)?;
        let defect = finite(defect)?;
        let Factorizations { latest, work } = self.factorizations;
        let is_same = |known: &[f64]| {
            known.len() == rows.len()
                && known.iter().zip(&rows).all(|(a, b)| (a - b).abs() < SAME_ENTRY)
        };
        let factored = latest.take().filter(|known| is_same(&known.0)).unwrap_or_else(|| {
            work.update(|work| work + (width as f64).powi(3));
            let factors = DampedLeastSquares::new(&rows, width, 0.0);
            Rc::new((rows, factors))
        });
        latest.replace(Some(factored.clone()));
        Some((Jacobian { factored, weights }, defect))
    }

    fn solve(&self, jacobian: &Jacobian, defect: &[f64]) -> Vec<f64> {
        let mut weighted = defect.to_vec();
        multiply(&mut weighted, &jacobian.weights);
        let mut change = jacobian.factored.1.solve(&weighted);
        multiply(&mut change, &self.units);
        change
    }

    fn sizes(&self, coefficients: &[f64]) -> Vec<f64> {
        let sizes = coefficients.chunks(coefficients.len() / self.statement.laws.len()).map(norm);
        sizes.map(|size| size.max(LEAST_SHARE * norm(coefficients))).collect()
    }
}
