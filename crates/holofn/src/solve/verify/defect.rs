//! Checks the defect between the collocation points.

use std::ops::Range;

use holofn_kernels::parallel;

use super::attempt::Attempt;
use crate::Variable;
use crate::formula::Orders;
use crate::numeric::{largest_magnitude, rms, volume};
use crate::solve::series::{Series, combinations, points};
use crate::solve::statement::{Form, Reading, Statement, TINY};

/// The check points along each variable, in 1, 2 and 3 variables. They are prime, to avoid aliasing
/// with a periodic defect.
const CHECKS: [u32; 3] = [4093, 61, 13];
/// Fewer points are checked with an integral, which costs a quadrature at each.
const CHECKS_WITH_INTEGRALS: [u32; 3] = [509, 23, 7];
/// The known parts of an equation are cheap to sample, so a narrow source is looked for finely.
const SOURCE_CHECKS: [u32; 3] = [32_749, 257, 41];
/// A defect this many times the usual one at the reference's nodes marks a feature that it missed.
const OUTLIER: f64 = 30.0;
/// A series holds about one feature for this many of its terms.
const TERMS_PER_FEATURE: f64 = 8.0;
/// The offset of the checks within their spacing. It is the golden section, far from any simple
/// fraction.
const CHECK_OFFSET: f64 = 0.382;

/// For each variable, evenly spaced values that miss every simple fraction of its domain.
fn spread(variables: &[Variable], count: u32) -> Vec<Vec<f64>> {
    let along = |variable: &Variable| {
        let share = |index: u32| (f64::from(index) + CHECK_OFFSET) / f64::from(count);
        (0..count).map(|index| variable.start + variable.measure() * share(index)).collect()
    };
    variables.iter().map(along).collect()
}

/// The defects of a form on a grid, and the sizes that they are relative to.
#[derive(Default)]
struct Defects {
    defects: Vec<f64>,
    magnitudes: Vec<f64>,
    /// The size that the terms have for typical values, which gives a scale to f″ = 0.
    typical: Vec<f64>,
}

impl Defects {
    /// `size(unknown, orders, piece)` is typical of a derivative in a piece of the first variable.
    fn new(
        form: &Form,
        solution: &Series,
        grids: &[Vec<f64>],
        size: impl Fn(usize, &Orders, usize) -> f64,
    ) -> Self {
        let first = &solution.partitions[0];
        let mut all = Self::default();
        if form.has_integral() {
            for point in points(grids) {
                parallel::checkpoint();
                let linear = form.linearize(solution, &point);
                let piece = |read: &Reading| first.piece_of(read.place[0]);
                let term = |at: &Reading| at.slope.abs() * size(at.unknown, &at.orders, piece(at));
                all.typical.push(linear.readings.iter().map(term).sum());
                all.defects.push(linear.defect);
                all.magnitudes.push(linear.magnitude);
            }
            return all;
        }
        let len = volume(grids.iter().map(Vec::len));
        let mut values = Vec::new();
        let mut sizes = Vec::new();
        for slot in &form.slots {
            let mut grids = grids.to_vec();
            for (grid, place) in grids.iter_mut().zip(slot.places) {
                place.fixed().inspect(|&at| grid.fill(at));
            }
            values.extend(solution.derivatives(slot.unknown, &slot.orders, &grids));
            for (piece, run) in runs(&first.edges, &grids).into_iter().enumerate() {
                sizes.resize(sizes.len() + run.len(), size(slot.unknown, &slot.orders, piece));
            }
        }
        let batch = form.evaluate(len, &combinations(grids), &values);
        all.typical = vec![0.0; len];
        for (slopes, sizes) in batch.slopes.chunks(len).zip(sizes.chunks(len)) {
            let terms = all.typical.iter_mut().zip(slopes).zip(sizes);
            terms.for_each(|((sum, slope), size)| *sum += slope.abs() * size);
        }
        Self { defects: batch.defects, magnitudes: batch.magnitudes, ..all }
    }

    /// Each defect against the size of its terms. It is infinite where the form has no value.
    fn relative(&self) -> Vec<f64> {
        let all = self.defects.iter().zip(&self.magnitudes).zip(&self.typical);
        let relative = all.map(|((defect, magnitude), typical)| {
            defect.abs() / typical.max(magnitude / 2.0).clamp(TINY, f64::MAX)
        });
        relative.map(|share| if share.is_nan() { f64::INFINITY } else { share }).collect()
    }
}

/// For each piece of the first variable, the indices of the points of ascending `grids` in it.
fn runs(edges: &[f64], grids: &[Vec<f64>]) -> Vec<Range<usize>> {
    let stride = volume(grids[1..].iter().map(Vec::len));
    let before = |edge: &f64| grids[0].partition_point(|x| x < edge);
    let firsts: Vec<_> =
        edges[..edges.len() - 1].iter().map(before).chain([grids[0].len()]).collect();
    firsts.windows(2).map(|ends| stride * ends[0]..stride * ends[1]).collect()
}

pub(super) struct DefectCheck<'a> {
    statement: &'a Statement,
    /// Points that are no collocation nodes, and those where the known parts have their extremes.
    grids: Vec<Vec<f64>>,
}

impl<'a> DefectCheck<'a> {
    pub fn new(statement: &'a Statement) -> Self {
        let variables = &statement.variables;
        let counts = if statement.is_local() { CHECKS } else { CHECKS_WITH_INTEGRALS };
        let mut grids = spread(variables, counts[variables.len() - 1]);
        let count = if statement.sources.is_empty() { 0 } else { SOURCE_CHECKS[grids.len() - 1] };
        let fine = combinations(&spread(variables, count));
        for source in &statement.sources {
            parallel::checkpoint();
            let values = source.run(fine.len() / variables.len(), &fine, &[]);
            let mut least = (f64::MAX, 0);
            let mut most = (f64::MIN, 0);
            for (index, &value) in values.iter().enumerate() {
                least = if value < least.0 { (value, index) } else { least };
                most = if value > most.0 { (value, index) } else { most };
            }
            for (grid, fine) in grids.iter_mut().zip(fine.chunks(values.len())) {
                grid.extend([fine[least.1], fine[most.1]]);
            }
        }
        // A narrow kernel leaves a layer as narrow, where it slides off an end or over a break.
        for (axis, (grid, edges)) in grids.iter_mut().zip(&statement.edges).enumerate() {
            let reaches = statement.laws.iter().flat_map(|law| law.reaches(axis));
            let places = reaches.flat_map(|reach| edges.iter().map(move |edge| edge - reach));
            grid.extend(places.filter(|x| variables[axis].domain().contains(x)).take(grid.len()));
            grid.sort_by(f64::total_cmp);
        }
        Self { statement, grids }
    }

    /// The largest RMS relative defect of a law, and the places along the first variable of defects
    /// that are not `negligible` and that the reference has not seen.
    pub fn of_laws(&self, attempt: &Attempt, negligible: f64) -> (f64, Vec<f64>) {
        let Attempt { solution, reference_nodes, reference: Some(_), .. } = attempt else {
            return (f64::INFINITY, Vec::new());
        };
        let sizes: Vec<_> = (0..solution.unknowns()).map(|j| attempt.sizes_by_piece(j)).collect();
        let size = |unknown: usize, orders: &Orders, piece: usize| {
            sizes[unknown][piece] * self.statement.steepness(orders, 1.0)
        };
        let edges = &solution.partitions[0].edges;
        let stride = volume(self.grids[1..].iter().map(Vec::len));
        let mut worst = 0f64;
        let mut unseen = Vec::new();
        for law in &self.statement.laws {
            let dense = Defects::new(law, solution, &self.grids, size);
            let seen = Defects::new(law, solution, reference_nodes, size).defects;
            let relative = dense.relative();
            worst = worst.max(rms(&dense.defects) / (rms(&dense.magnitudes) + rms(&dense.typical)));
            let height = |at: usize| dense.defects[at].abs();
            let pieces = runs(edges, &self.grids).into_iter().zip(runs(edges, reference_nodes));
            for (run, nodes) in pieces {
                let bound = OUTLIER * self.usual(&seen[nodes]);
                let outliers =
                    run.filter(|&at| !(relative[at] <= negligible || height(at) <= bound));
                let place = outliers.max_by(|&a, &b| height(a).total_cmp(&height(b)));
                unseen.extend(place.map(|at| self.grids[0][at / stride]));
            }
        }
        (worst, unseen)
    }

    /// The typical size of a piece's `defects`. One variable takes the median, so a feature at a
    /// single node still stands out. Several take the maximum, or corners would always stand out.
    fn usual(&self, defects: &[f64]) -> f64 {
        let mut sizes: Vec<f64> = defects.iter().map(|defect| defect.abs()).collect();
        sizes.sort_by(f64::total_cmp);
        let usual = if self.grids.len() == 1 { sizes.get(sizes.len() / 2) } else { sizes.last() };
        usual.copied().unwrap_or(0.0)
    }

    /// The relative defect of each condition, and whether it reads only values. Those that do take
    /// the maximum. The others take the RMS, since a corner can spoil a derivative at one point and
    /// leave the values right.
    pub fn of_conditions(&self, attempt: &Attempt) -> Vec<(f64, bool)> {
        let solution = &attempt.solution;
        let envelopes: Vec<_> = (0..solution.unknowns()).map(|j| attempt.envelope(j)).collect();
        let terms = solution.partitions.iter().map(|along| along.terms).min().unwrap_or(1);
        let detail = (TERMS_PER_FEATURE / terms as f64).min(1.0);
        let size = |unknown: usize, orders: &Orders, piece: usize| {
            envelopes[unknown][piece] * self.statement.steepness(orders, detail)
        };
        let of_condition = |condition: &Form| {
            let free = condition.pinned.iter().filter(|at| at.is_none()).count();
            let counts = if condition.has_integral() { CHECKS_WITH_INTEGRALS } else { CHECKS };
            let count = free.checked_sub(1).map_or(1, |index| counts[index]);
            let grids = condition.narrowed(&spread(&self.statement.variables, count));
            let relative = Defects::new(condition, solution, &grids, size).relative();
            let largest = largest_magnitude(&relative);
            let reads_values = condition.slots.iter().all(|slot| slot.orders == Orders::default());
            let is_largest = reads_values || largest.is_infinite();
            (if is_largest { largest } else { rms(&relative) }, reads_values)
        };
        self.statement.conditions.iter().map(of_condition).collect()
    }
}
