//! The unknowns as polynomials, on the boxes between the edges of each variable.

use super::chebyshev::{self, Interpolation};
use super::form::{Field, Point};
use crate::formula::{AXES, Orders};
use crate::numeric::{add_scaled, dot, largest_magnitude, scale, volume};

/// One variable, cut into pieces that each have a series of `terms` terms.
#[derive(Clone)]
pub(super) struct Cuts {
    pub(super) edges: Vec<f64>,
    pub(super) terms: usize,
}

impl Cuts {
    pub(super) fn pieces(&self) -> usize {
        self.edges.len() - 1
    }

    pub(super) fn len(&self) -> usize {
        self.pieces() * self.terms
    }

    /// An edge belongs to the piece on its right.
    pub(super) fn piece_of(&self, x: f64) -> usize {
        self.edges[1..self.pieces()].partition_point(|&edge| edge <= x)
    }

    /// The same `nodes` of [−1, 1] in every piece.
    pub(super) fn places(&self, nodes: &[f64]) -> Vec<f64> {
        let own = |ends: &[f64]| {
            let (start, half) = (ends[0], (ends[1] - ends[0]) / 2.0);
            nodes.iter().map(move |node| start + half * (node + 1.0))
        };
        self.edges.windows(2).flat_map(own).collect()
    }

    /// The start of a piece, and the factor that makes its length 2.
    fn frame(&self, piece: usize) -> (f64, f64) {
        (self.edges[piece], 2.0 / (self.edges[piece + 1] - self.edges[piece]))
    }

    /// The first term that is not zero at `x`, and a derivative of each from there on.
    pub(super) fn basis(&self, x: f64, order: usize) -> (usize, Vec<f64>) {
        let piece = self.piece_of(x);
        let (start, stretch) = self.frame(piece);
        let mut basis = chebyshev::basis(self.terms, (x - start) * stretch - 1.0, order);
        (0..order).for_each(|_| scale(&mut basis, stretch));
        (piece * self.terms, basis)
    }

    /// A derivative of the series in one `line`.
    pub(super) fn evaluate(&self, line: &[f64], places: &[f64], order: usize) -> Vec<f64> {
        let (mut values, mut done) = (places.to_vec(), 0);
        while let Some(&first) = places.get(done) {
            let piece = self.piece_of(first);
            let ((start, stretch), end) = (self.frame(piece), self.edges[piece + 1]);
            let count =
                1 + places[done + 1..].iter().take_while(|&&x| start <= x && x < end).count();
            let series = line[piece * self.terms..][..self.terms].to_vec();
            let series =
                (0..order).fold(series, |series, _| chebyshev::derivative(&series, stretch));
            let own = &mut values[done..][..count];
            own.iter_mut().for_each(|x| *x = (*x - start) * stretch - 1.0);
            chebyshev::evaluate(&series, own);
            done += count;
        }
        values
    }
}

/// The `edges`, with one more in the middle of each piece that is `chosen`.
pub(super) fn halved(edges: &[f64], chosen: impl Fn(usize) -> bool) -> Vec<f64> {
    let own = |(piece, ends): (usize, &[f64])| {
        let middle = ends[0].midpoint(ends[1]);
        (chosen(piece) && ends[0] < middle && middle < ends[1])
            .then_some(middle)
            .into_iter()
            .chain([ends[1]])
    };
    [edges[0]].into_iter().chain(edges.windows(2).enumerate().flat_map(own)).collect()
}

/// Replaces each line of a tensor along one axis. The last axis is the fastest.
pub(super) fn map_lines(
    tensor: &[f64],
    shape: &mut [usize],
    axis: usize,
    mut map: impl FnMut(&[f64]) -> Vec<f64>,
) -> Vec<f64> {
    let (len, stride, mut mapped) =
        (shape[axis], volume(shape[axis + 1..].iter().copied()), Vec::new());
    for block in tensor.chunks(len * stride) {
        if stride == 1 {
            let line = map(block);
            shape[axis] = line.len();
            mapped.extend(line);
            continue;
        }
        let line =
            |first: usize| map(&block[first..].iter().step_by(stride).copied().collect::<Vec<_>>());
        let lines: Vec<Vec<f64>> = (0..stride).map(line).collect();
        shape[axis] = lines[0].len();
        (0..shape[axis]).for_each(|index| mapped.extend(lines.iter().map(|line| line[index])));
    }
    mapped
}

/// Every combination of the `grids`, one variable after another.
pub(super) fn combinations(grids: &[Vec<f64>]) -> Vec<f64> {
    let (len, mut all) = (volume(grids.iter().map(Vec::len)), Vec::new());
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

#[derive(Clone)]
pub(super) struct Patchwork {
    pub(super) cuts: Vec<Cuts>,
    /// A tensor for each unknown, one after another.
    pub(super) coefficients: Vec<f64>,
}

impl Patchwork {
    /// The polynomials through what `sample(unknown, grids)` gives.
    pub(super) fn through(
        cuts: Vec<Cuts>,
        unknowns: usize,
        mut sample: impl FnMut(usize, &[Vec<f64>]) -> Vec<f64>,
    ) -> Self {
        let grids: Vec<Vec<f64>> =
            cuts.iter().map(|own| own.places(&chebyshev::points(own.terms))).collect();
        let fits: Vec<Interpolation> =
            cuts.iter().map(|own| Interpolation::new(own.terms)).collect();
        let mut shape: Vec<usize> = cuts.iter().map(Cuts::len).collect();
        let of_unknown = |unknown: usize| {
            (0..cuts.len()).fold(sample(unknown, &grids), |tensor, axis| {
                let fit = |line: &[f64]| {
                    line.chunks(cuts[axis].terms).flat_map(|own| fits[axis].series(own)).collect()
                };
                map_lines(&tensor, &mut shape, axis, fit)
            })
        };
        Self { coefficients: (0..unknowns).flat_map(of_unknown).collect(), cuts }
    }

    /// The same functions on other cuts.
    pub(super) fn recut(&self, cuts: Vec<Cuts>) -> Self {
        Self::through(cuts, self.unknowns(), |unknown, grids| {
            self.on_grid(unknown, &[0; AXES], grids)
        })
    }

    pub(super) fn shape(&self) -> Vec<usize> {
        self.cuts.iter().map(Cuts::len).collect()
    }

    /// The coefficients of one unknown.
    pub(super) fn each(&self) -> usize {
        self.cuts.iter().map(Cuts::len).product()
    }

    pub(super) fn unknowns(&self) -> usize {
        self.coefficients.len() / self.each()
    }

    pub(super) fn tensor(&self, unknown: usize) -> &[f64] {
        &self.coefficients[unknown * self.each()..][..self.each()]
    }

    /// A derivative at every combination of the `grids`.
    pub(super) fn on_grid(&self, unknown: usize, orders: &Orders, grids: &[Vec<f64>]) -> Vec<f64> {
        let mut shape = self.shape();
        self.cuts.iter().enumerate().fold(self.tensor(unknown).to_vec(), |tensor, (axis, cuts)| {
            map_lines(&tensor, &mut shape, axis, |line| {
                cuts.evaluate(line, &grids[axis], orders[axis])
            })
        })
    }

    /// Enough points to see all of each polynomial.
    fn telling_grids(&self) -> Vec<Vec<f64>> {
        self.cuts
            .iter()
            .map(|own| own.places(&chebyshev::points((own.terms + 6).next_multiple_of(8))))
            .collect()
    }

    /// The largest value of each unknown.
    pub(super) fn sizes(&self) -> Vec<f64> {
        let grids = self.telling_grids();
        (0..self.unknowns())
            .map(|own| largest_magnitude(&self.on_grid(own, &[0; AXES], &grids)))
            .collect()
    }

    /// For each piece of the first variable, an unknown's largest value. If it was found by marching
    /// from an `origin`, only the pieces on the way count.
    pub(super) fn envelope(&self, unknown: usize, origin: Option<f64>) -> Vec<f64> {
        let (values, pieces) =
            (self.on_grid(unknown, &[0; AXES], &self.telling_grids()), self.cuts[0].pieces());
        let Some(origin) = origin else { return vec![largest_magnitude(&values); pieces] };
        let mut sizes: Vec<f64> =
            values.chunks(values.len() / pieces).map(largest_magnitude).collect();
        let first = self.cuts[0].piece_of(origin);
        (first + 1..pieces).for_each(|piece| sizes[piece] = sizes[piece].max(sizes[piece - 1]));
        (0..first).rev().for_each(|piece| sizes[piece] = sizes[piece].max(sizes[piece + 1]));
        sizes
    }

    /// The largest difference in any unknown, relative to its largest value or its `floor`.
    pub(super) fn distance(&self, other: &Self, floors: &[f64]) -> f64 {
        let grids = self.telling_grids();
        let of_unknown = |(unknown, floor): (usize, &f64)| {
            let [own, theirs] = [self, other].map(|side| side.on_grid(unknown, &[0; AXES], &grids));
            gap(own, &theirs, *floor)
        };
        floors.iter().enumerate().map(of_unknown).fold(0.0, f64::max)
    }

    /// Calls `visit(first, factor, basis)` for each run of coefficients that a reading uses.
    pub(super) fn for_each_run(
        &self,
        unknown: usize,
        orders: &Orders,
        place: &Point,
        mut visit: impl FnMut(usize, f64, &[f64]),
    ) {
        let (last, mut runs) = (self.cuts.len() - 1, vec![(unknown, 1.0)]);
        for (axis, cuts) in self.cuts.iter().enumerate() {
            let (first, basis) = cuts.basis(place[axis], orders[axis]);
            runs.iter_mut().for_each(|run| run.0 = run.0 * cuts.len() + first);
            if axis == last {
                return runs.into_iter().for_each(|(first, factor)| visit(first, factor, &basis));
            }
            let longer = |&(first, factor): &(usize, f64)| {
                (first..).zip(basis.iter().map(move |own| factor * own))
            };
            runs = runs.iter().flat_map(longer).collect();
        }
    }
}

/// The largest difference, relative to the largest value or the `floor`. It is infinite for a NaN.
pub(super) fn gap(mut values: Vec<f64>, others: &[f64], floor: f64) -> f64 {
    let size = largest_magnitude(&values).max(floor).max(f64::MIN_POSITIVE);
    add_scaled(&mut values, -1.0, others);
    if values.iter().all(|own| own.is_finite()) {
        largest_magnitude(&values) / size
    } else {
        f64::INFINITY
    }
}

impl Field for Patchwork {
    fn read(&self, unknown: usize, orders: &Orders, place: &Point) -> f64 {
        let mut sum = 0.0;
        self.for_each_run(unknown, orders, place, |first, factor, basis| {
            sum += factor * dot(basis, &self.coefficients[first..])
        });
        sum
    }

    fn panels(&self, variable: usize) -> Vec<f64> {
        let cuts = &self.cuts[variable];
        cuts.places(&chebyshev::points(cuts.terms.div_ceil(5)))
            .into_iter()
            .chain(cuts.edges.iter().copied())
            .collect()
    }
}
