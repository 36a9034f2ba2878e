//! The unknowns as Chebyshev series, on the boxes between the edges of each variable.

use super::chebyshev::{self, Interpolation, LANES};
use crate::formula::{AXES, Orders};
use crate::numeric::{dot, largest_magnitude, scale, volume};
use crate::recipe::Grading;

/// A dense grid has this many more points than terms. More would find peaks better, but cost time.
const EXTRA_POINTS: usize = 6;

/// A value for each variable, and then one for the integration variable.
pub(in crate::solve) type Point = [f64; AXES + 1];

/// One variable, cut into pieces that each have a series of `terms` terms.
#[derive(Clone)]
pub(in crate::solve) struct Partition {
    pub edges: Vec<f64>,
    pub terms: usize,
}

impl Partition {
    pub fn pieces(&self) -> usize {
        self.edges.len() - 1
    }

    pub fn len(&self) -> usize {
        self.pieces() * self.terms
    }

    pub fn length(&self, piece: usize) -> f64 {
        self.edges[piece + 1] - self.edges[piece]
    }

    pub fn longest(&self) -> usize {
        (0..self.pieces()).max_by(|&a, &b| self.length(a).total_cmp(&self.length(b))).unwrap_or(0)
    }

    /// The piece that holds `x`. An edge belongs to the piece on its right.
    pub fn piece_of(&self, x: f64) -> usize {
        self.edges[1..self.pieces()].partition_point(|&edge| edge <= x)
    }

    /// The same `nodes` of [−1, 1] in every piece.
    pub fn places(&self, nodes: &[f64]) -> Vec<f64> {
        let place = |ends: &[f64], node: f64| ends[0] + (ends[1] - ends[0]) / 2.0 * (node + 1.0);
        let pieces = self.edges.windows(2);
        pieces.flat_map(|ends| nodes.iter().map(move |&node| place(ends, node))).collect()
    }

    /// The index of the first term of the piece at `x`, and a derivative of each term there.
    pub fn basis(&self, x: f64, order: usize) -> (usize, Vec<f64>) {
        let piece = self.piece_of(x);
        let start = self.edges[piece];
        let stretch = 2.0 / self.length(piece);
        let mut basis = chebyshev::basis(self.terms, (x - start) * stretch - 1.0, order);
        (0..order).for_each(|_| scale(&mut basis, stretch));
        (piece * self.terms, basis)
    }

    /// A derivative at the `places`, of the series whose coefficients are the `line`.
    pub fn evaluate(&self, line: &[f64], places: &[f64], order: usize) -> Vec<f64> {
        let mut values = places.to_vec();
        let mut done = 0;
        while let Some(&first) = places.get(done) {
            let piece = self.piece_of(first);
            let start = self.edges[piece];
            let stretch = 2.0 / self.length(piece);
            let inside = start..self.edges[piece + 1];
            let count = 1 + places[done + 1..].iter().take_while(|x| inside.contains(x)).count();
            let mut series = line[piece * self.terms..][..self.terms].to_vec();
            (0..order).for_each(|_| series = chebyshev::derivative(&series, stretch));
            let run = &mut values[done..][..count];
            run.iter_mut().for_each(|x| *x = (*x - start) * stretch - 1.0);
            chebyshev::evaluate(&series, run);
            done += count;
        }
        values
    }
}

/// The `edges`, with one more in the middle of each piece that is `chosen` and long enough.
pub(in crate::solve) fn halved(edges: &[f64], chosen: impl Fn(usize) -> bool) -> Vec<f64> {
    let mut finer = vec![edges[0]];
    for (piece, ends) in edges.windows(2).enumerate() {
        let has_room = ends[1] - ends[0] > 2.0 * Grading::shortest(ends[0]);
        finer.extend((has_room && chosen(piece)).then(|| ends[0].midpoint(ends[1])));
        finer.push(ends[1]);
    }
    finer
}

/// Replaces each line of a tensor along one axis. The last axis is the fastest.
pub(in crate::solve) fn map_lines(
    tensor: &[f64],
    shape: &mut [usize],
    axis: usize,
    mut map: impl FnMut(&[f64]) -> Vec<f64>,
) -> Vec<f64> {
    let stride = volume(shape[axis + 1..].iter().copied());
    let mut mapped = Vec::new();
    for block in tensor.chunks(shape[axis] * stride) {
        let line = |first| block.iter().skip(first).step_by(stride).copied().collect::<Vec<_>>();
        let lines: Vec<Vec<f64>> = (0..stride).map(|first| map(&line(first))).collect();
        shape[axis] = lines[0].len();
        match &lines[..] {
            [only] => mapped.extend(only),
            _ => (0..shape[axis]).for_each(|at| mapped.extend(lines.iter().map(|line| line[at]))),
        }
    }
    mapped
}

/// The tensor product of the `grids`: all values of the first variable, then of the next.
pub(in crate::solve) fn combinations(grids: &[Vec<f64>]) -> Vec<f64> {
    let len = volume(grids.iter().map(Vec::len));
    let mut all = Vec::new();
    for (axis, grid) in grids.iter().enumerate() {
        let stride = volume(grids[axis + 1..].iter().map(Vec::len));
        while all.len() < (axis + 1) * len {
            match stride {
                1 => all.extend(grid),
                _ => grid.iter().for_each(|&x| all.resize(all.len() + stride, x)),
            }
        }
    }
    all
}

/// The tensor product of the `grids`, as a list of points.
pub(in crate::solve) fn points(grids: &[Vec<f64>]) -> Vec<Point> {
    let all = combinations(grids);
    let len = all.len() / grids.len();
    let point = |at| std::array::from_fn(|axis| all.get(axis * len + at).copied().unwrap_or(0.0));
    (0..len).map(point).collect()
}

#[derive(Clone)]
pub(in crate::solve) struct Series {
    pub partitions: Vec<Partition>,
    /// A tensor for each unknown, one after another.
    pub coefficients: Vec<f64>,
}

impl Series {
    /// The series through what `sample(unknown, grids)` gives.
    pub fn interpolate(
        partitions: Vec<Partition>,
        unknowns: usize,
        mut sample: impl FnMut(usize, &[Vec<f64>]) -> Vec<f64>,
    ) -> Self {
        let nodes = |along: &Partition| along.places(&chebyshev::points(along.terms));
        let grids: Vec<Vec<f64>> = partitions.iter().map(nodes).collect();
        let mut coefficients: Vec<f64> = (0..unknowns).flat_map(|j| sample(j, &grids)).collect();
        let mut shape: Vec<usize> = partitions.iter().map(Partition::len).collect();
        for (axis, along) in partitions.iter().enumerate() {
            let fit = Interpolation::new(along.terms);
            coefficients = map_lines(&coefficients, &mut shape, axis, |line| {
                line.chunks(along.terms).flat_map(|values| fit.series(values)).collect()
            });
        }
        Self { partitions, coefficients }
    }

    /// These functions, interpolated on other partitions.
    pub fn resampled(&self, partitions: Vec<Partition>) -> Self {
        Self::interpolate(partitions, self.unknowns(), |unknown, grids| self.values(unknown, grids))
    }

    /// These functions minus a constant.
    pub fn minus(&self, level: f64) -> Self {
        let mut lowered = self.clone();
        let is_constant_term = |index: usize| {
            let step = |rest: usize, along: &Partition| {
                rest.is_multiple_of(along.terms).then_some(rest / along.len())
            };
            self.partitions.iter().rev().try_fold(index, step).is_some()
        };
        let indices =
            (0..self.coefficients.len()).filter(|&at| level != 0.0 && is_constant_term(at));
        indices.for_each(|index| lowered.coefficients[index] -= level);
        lowered
    }

    pub fn shape(&self) -> Vec<usize> {
        self.partitions.iter().map(Partition::len).collect()
    }

    pub fn unknowns(&self) -> usize {
        self.coefficients.len() / volume(self.shape())
    }

    /// The coefficients of one unknown.
    pub fn tensor(&self, unknown: usize) -> &[f64] {
        let len = volume(self.shape());
        &self.coefficients[unknown * len..][..len]
    }

    /// A derivative at every combination of the `grids`.
    pub fn derivatives(&self, unknown: usize, orders: &Orders, grids: &[Vec<f64>]) -> Vec<f64> {
        let mut shape = self.shape();
        let axes = self.partitions.iter().enumerate();
        axes.fold(self.tensor(unknown).to_vec(), |tensor, (axis, along)| {
            let evaluate = |line: &[f64]| along.evaluate(line, &grids[axis], orders[axis]);
            map_lines(&tensor, &mut shape, axis, evaluate)
        })
    }

    pub fn values(&self, unknown: usize, grids: &[Vec<f64>]) -> Vec<f64> {
        self.derivatives(unknown, &[0; AXES], grids)
    }

    /// Chebyshev points in each piece, enough to find about the largest value of its polynomial.
    pub fn dense_grids(&self) -> Vec<Vec<f64>> {
        let count = |along: &Partition| (along.terms + EXTRA_POINTS).next_multiple_of(LANES);
        self.partitions.iter().map(|along| along.places(&chebyshev::points(count(along)))).collect()
    }

    /// The largest value of each unknown.
    pub fn sizes(&self) -> Vec<f64> {
        let grids = self.dense_grids();
        (0..self.unknowns()).map(|j| largest_magnitude(&self.values(j, &grids))).collect()
    }

    /// For each piece along an `axis`, folds `measure` over that piece's series in every line.
    pub fn by_piece(
        &self,
        unknown: usize,
        axis: usize,
        measure: impl Fn(f64, &[f64]) -> f64,
    ) -> Vec<f64> {
        let along = &self.partitions[axis];
        let mut totals = vec![0.0; along.pieces()];
        map_lines(self.tensor(unknown), &mut self.shape(), axis, |line| {
            let pieces = totals.iter_mut().zip(line.chunks(along.terms));
            pieces.for_each(|(total, series)| *total = measure(*total, series));
            Vec::new()
        });
        totals
    }

    /// Calls `visit(first, factor, basis)` for each contiguous run of coefficients that a
    /// derivative at `place` reads. The derivative is the sum of factor·⟨basis,
    /// run⟩.
    pub fn for_each_run(
        &self,
        unknown: usize,
        orders: &Orders,
        place: &Point,
        mut visit: impl FnMut(usize, f64, &[f64]),
    ) {
        let mut runs = vec![(unknown, 1.0)];
        for (axis, along) in self.partitions.iter().enumerate() {
            let (first, basis) = along.basis(place[axis], orders[axis]);
            runs.iter_mut().for_each(|run| run.0 = run.0 * along.len() + first);
            if axis + 1 == self.partitions.len() {
                return runs.into_iter().for_each(|(first, factor)| visit(first, factor, &basis));
            }
            let longer = |&(first, factor): &(usize, f64)| {
                (first..).zip(basis.iter().map(move |value| factor * value))
            };
            runs = runs.iter().flat_map(longer).collect();
        }
    }

    /// A derivative at one point.
    pub fn derivative(&self, unknown: usize, orders: &Orders, place: &Point) -> f64 {
        let mut sum = 0.0;
        self.for_each_run(unknown, orders, place, |first, factor, basis| {
            sum += factor * dot(basis, &self.coefficients[first..])
        });
        sum
    }
}
