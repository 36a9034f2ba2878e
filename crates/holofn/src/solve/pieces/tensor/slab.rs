//! The laws and the conditions on one box, as rows for least squares.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use holofn_bits::Random;
use holofn_dense::DampedLeastSquares;
use holofn_kernels::parallel;

use crate::formula::Orders;
use crate::numeric::{add_scaled, dot, multiply, rms, scale};
use crate::solve::pieces::chebyshev::legendre_nodes;
use crate::solve::pieces::form::{Field, Form, Point, Touch, points};
use crate::solve::pieces::newton::{Solvable, finite};
use crate::solve::pieces::patchwork::{Cuts, Patchwork, combinations};
use crate::solve::pieces::statement::Statement;

/// How much more a condition counts than a law.
const CONDITION_WEIGHT: f64 = 30.0;

enum Row<'a> {
    Law(&'a Form, Point),
    Condition(&'a Form, Point),
    /// A derivative is the same just before a break of this variable.
    Joint(usize, Orders, Point, usize),
    /// A derivative has the value with which the slab before ended.
    Start(usize, Orders, Point, f64),
}

pub(super) struct Factors {
    rows: Vec<f64>,
    qr: DampedLeastSquares,
}

/// What the slabs of one problem share.
#[derive(Default)]
pub(super) struct Workshop {
    /// Slabs of equal length often have the same rows.
    latest: RefCell<Option<Rc<Factors>>>,
    /// The sum of the cubes of the sizes that were factored.
    pub(super) work: Cell<f64>,
}

pub(super) struct Slab<'a> {
    statement: &'a Statement,
    cuts: &'a [Cuts],
    rows: Vec<Row<'a>>,
    /// What each coefficient is measured in, so that the derivatives of high terms do not swamp a row.
    units: Vec<f64>,
    workshop: &'a Workshop,
}

impl<'a> Slab<'a> {
    /// `before` is the time, and the slab whose end replaces the conditions at its start.
    pub(super) fn new(
        statement: &'a Statement,
        cuts: &'a [Cuts],
        before: Option<(usize, &Patchwork)>,
        workshop: &'a Workshop,
    ) -> Self {
        let (axes, orders) = (0..cuts.len(), &statement.orders);
        let grids_of = |count: &dyn Fn(usize) -> usize| -> Vec<Vec<f64>> {
            axes.clone().map(|axis| cuts[axis].places(&legendre_nodes(count(axis), 0.0))).collect()
        };
        // One node more than would make the system square.
        let inner = grids_of(&|axis| {
            cuts[axis].terms + 1 - orders.iter().map(|own| own[axis]).min().unwrap_or(0)
        });
        let (sides, mut rows) = (grids_of(&|axis| cuts[axis].terms), Vec::new());
        for law in &statement.laws {
            rows.extend(points(&inner).into_iter().map(|point| Row::Law(law, point)));
        }
        for condition in statement
            .conditions
            .iter()
            .filter(|own| before.is_none_or(|(time, _)| own.pinned[time].is_none()))
        {
            rows.extend(
                points(&condition.narrowed(&sides))
                    .into_iter()
                    .map(|point| Row::Condition(condition, point)),
            );
        }
        for (unknown, axis) in
            (0..orders.len()).flat_map(|unknown| axes.clone().map(move |axis| (unknown, axis)))
        {
            let (edges, earlier) =
                (&cuts[axis].edges, before.filter(|own| own.0 == axis).map(|own| own.1));
            let mut grids = sides.clone();
            grids[axis] = edges[usize::from(earlier.is_none())..edges.len() - 1].to_vec();
            for (order, point) in (0..orders[unknown][axis])
                .flat_map(|order| points(&grids).into_iter().map(move |own| (order, own)))
            {
                let orders = std::array::from_fn(|own| if own == axis { order } else { 0 });
                rows.push(match earlier {
                    Some(earlier) => {
                        Row::Start(unknown, orders, point, earlier.read(unknown, &orders, &point))
                    }
                    None => Row::Joint(unknown, orders, point, axis),
                });
            }
        }
        let units_of = |orders: &Orders| {
            let along = |(cuts, &order): (&Cuts, &usize)| {
                (0..cuts.len())
                    .map(|at| ((1 + at % cuts.terms) as f64).powi(-(order as i32)))
                    .collect()
            };
            let factors =
                combinations(&cuts.iter().zip(orders).map(along).collect::<Vec<Vec<f64>>>());
            let each = factors.len() / cuts.len();
            (0..each).map(move |at| factors[at..].iter().step_by(each).copied().fold(1.0, f64::min))
        };
        Self { statement, cuts, rows, units: orders.iter().flat_map(units_of).collect(), workshop }
    }

    pub(super) fn points(&self) -> usize {
        self.rows.iter().filter(|row| matches!(row, Row::Law(..))).count()
            / self.statement.laws.len()
    }

    pub(super) fn patchwork(&self, numbers: &[f64]) -> Patchwork {
        Patchwork { cuts: self.cuts.to_vec(), coefficients: numbers.to_vec() }
    }

    /// The residual of each row, and what it reads.
    fn evaluate<'p>(
        &'p self,
        patchwork: &'p Patchwork,
    ) -> impl Iterator<Item = (f64, Vec<Touch>)> + 'p {
        let touch = |unknown, orders, place, weight| Touch {
            unknown,
            orders,
            place,
            weight,
            value: patchwork.read(unknown, &orders, &place),
        };
        self.rows.iter().enumerate().map(move |(index, row)| {
            parallel::checkpoint_every(index, 16);
            let (touches, target) = match *row {
                Row::Law(form, point) | Row::Condition(form, point) => {
                    return form.linearize(patchwork, &point);
                }
                Row::Start(unknown, orders, place, value) => {
                    (vec![touch(unknown, orders, place, 1.0)], value)
                }
                Row::Joint(unknown, orders, place, axis) => {
                    let mut before = place;
                    before[axis] = place[axis].next_down();
                    (
                        vec![
                            touch(unknown, orders, place, 1.0),
                            touch(unknown, orders, before, -1.0),
                        ],
                        0.0,
                    )
                }
            };
            (touches.iter().map(|own| own.weight * own.value).sum::<f64>() - target, touches)
        })
    }

    /// Makes up functions, and returns the share of them that the rows cannot see.
    pub(super) fn ambiguity(&self, (factors, _): &(Rc<Factors>, Vec<f64>)) -> f64 {
        let mut random = Random::new(1);
        let mut made_up: Vec<f64> = self.units.iter().map(|_| random.uniform() - 0.25).collect();
        let mut lost = factors.qr.solve(
            &factors.rows.chunks(made_up.len()).map(|row| dot(row, &made_up)).collect::<Vec<_>>(),
        );
        add_scaled(&mut lost, -1.0, &made_up);
        [&mut lost, &mut made_up].into_iter().for_each(|own| multiply(own, &self.units));
        rms(&lost) / rms(&made_up)
    }
}

impl Solvable for Slab<'_> {
    /// With the factor of each row.
    type Factors = (Rc<Factors>, Vec<f64>);

    fn is_linear(&self) -> bool {
        self.statement.is_linear()
    }

    fn misfit(&self, numbers: &[f64]) -> Option<Vec<f64>> {
        finite(self.evaluate(&self.patchwork(numbers)).map(|own| own.0).collect())
    }

    fn linearize(&self, numbers: &[f64]) -> Option<(Self::Factors, Vec<f64>)> {
        let (patchwork, width) = (self.patchwork(numbers), numbers.len());
        let (mut rows, mut weights, mut misfit) =
            (vec![0.0; self.rows.len() * width], Vec::new(), Vec::new());
        for ((row, kind), (residual, touches)) in
            rows.chunks_mut(width).zip(&self.rows).zip(self.evaluate(&patchwork))
        {
            for Touch { unknown, orders, place, weight, .. } in touches {
                patchwork.for_each_run(unknown, &orders, &place, |first, factor, basis| {
                    add_scaled(&mut row[first..], weight * factor, basis)
                });
            }
            multiply(row, &self.units);
            let (length, weight) = (
                rms(row) * (width as f64).sqrt(),
                if let Row::Law(..) = kind { 1.0 } else { CONDITION_WEIGHT },
            );
            weights.push(if length > 0.0 { weight / length } else { 0.0 });
            scale(row, weights[weights.len() - 1]);
            misfit.push(residual);
        }
        let (rows, misfit, mut latest) =
            (finite(rows)?, finite(misfit)?, self.workshop.latest.borrow_mut());
        let is_same = |own: &Rc<Factors>| {
            own.rows.len() == rows.len()
                && own.rows.iter().zip(&rows).all(|(a, b)| (a - b).abs() < 1e-11)
        };
        let factors = latest.take().filter(is_same).unwrap_or_else(|| {
            self.workshop.work.update(|work| work + (width as f64).powi(3));
            Rc::new(Factors { qr: DampedLeastSquares::new(&rows, width, 0.0), rows })
        });
        Some(((latest.insert(factors).clone(), weights), misfit))
    }

    fn cause(&self, (factors, weights): &Self::Factors, misfit: &[f64]) -> Vec<f64> {
        let mut change = factors.qr.solve(
            &misfit.iter().zip(weights).map(|(own, weight)| own * weight).collect::<Vec<_>>(),
        );
        multiply(&mut change, &self.units);
        change
    }

    fn sizes(&self, numbers: &[f64]) -> Vec<f64> {
        // Least squares leaves each unknown with the rounding of the largest.
        let sizes = numbers.chunks(numbers.len() / self.statement.laws.len()).map(rms);
        sizes.map(|size| size.max(1e-4 * rms(numbers))).collect()
    }
}
