//! The direct solver: QR of the rows themselves.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use holofn_bits::Aligned;
use holofn_dense::DampedLeastSquares;
use holofn_kernels::parallel;

use super::problem::{Factored, Problem};
use crate::axis::Axis;
use crate::axis::Band;
use crate::numeric::{Scratch, add_scaled, multiply, norm, scale};
use crate::product::Stack;
use crate::{Encoding, Functional, Probe, Result, Space};

/// The most entries that the matrix may have, which is 256 MiB.
const MAX_ENTRIES: usize = 1 << 25;
/// The limit on the entries times the matrix's shorter side, which is about five seconds of QR.
const MAX_WORK: usize = 6 << 34;
/// The cache of probes is emptied when it holds more numbers than this, which is 64 MiB.
const MAX_CACHED: usize = 1 << 23;

pub(super) struct Dense<'a> {
    space: &'a Space,
    width: usize,
    scales: Vec<f64>,
    factors: DampedLeastSquares,
}

/// The basis in which the rows are written. With whole Hadamard groups, distinct windows or bins
/// are exactly orthogonal. There are fewer of those than D, and the solution is the same.
enum Basis<'a> {
    Windows(&'a Axis),
    Bins(Stack<'a>),
    Components,
}

fn basis(space: &Space) -> Basis<'_> {
    match (space.axes(), space.stack()) {
        ([axis], _) if axis.anchors.independent == 0 && !axis.variable.periodic => {
            Basis::Windows(axis)
        }
        (_, Some(stack)) => Basis::Bins(stack),
        _ => Basis::Components,
    }
}

fn width(space: &Space) -> usize {
    match basis(space) {
        Basis::Windows(axis) => axis.anchors.windows(),
        Basis::Bins(stack) => stack.len(),
        Basis::Components => space.dim(),
    }
}

impl<'a> Dense<'a> {
    pub(super) fn suits(problem: &Problem) -> bool {
        let count = problem.rows.len();
        let width = width(&problem.space);
        let entries = count.saturating_mul(width);
        entries <= MAX_ENTRIES && entries.saturating_mul(count.min(width)) <= MAX_WORK
    }

    pub(super) fn new(problem: &'a Problem) -> Result<Self> {
        let space = &problem.space;
        let width = width(&problem.space);
        let mut rows = vec![0.0; problem.rows.len() * width];
        let mut writer = RowWriter::new(space);
        for (row, functional) in rows.chunks_mut(width).zip(&problem.rows) {
            parallel::checkpoint();
            match basis(space) {
                Basis::Windows(_) => writer.add_windows(functional, 1.0, row)?,
                Basis::Bins(stack) => {
                    functional.terms(space)?.try_for_each(|(factor, probes)| {
                        stack.add_probes(probes.iter().copied(), factor, row)
                    })?
                }
                Basis::Components => writer.add_vector([(functional, 1.0)], row)?,
            }
        }
        let lengths: Vec<f64> = rows.chunks(width).map(norm).collect();
        let (scales, ridge) = problem.scaling(&lengths);
        rows.chunks_mut(width).zip(&scales).for_each(|(row, &factor)| scale(row, factor));
        let factors = DampedLeastSquares::new(&rows, width, ridge.sqrt());
        Ok(Self { space, width, scales, factors })
    }
}

impl Factored for Dense<'_> {
    fn scales(&self) -> &[f64] {
        &self.scales
    }

    fn solve(&self, targets: &[f64]) -> Result<Aligned<f64>> {
        let coordinates = self.factors.solve(targets);
        let mut vector = Aligned::zeros(self.space.dim());
        match basis(self.space) {
            Basis::Windows(axis) => {
                let mut weights = Scratch::zeros(self.width);
                add_scaled(&mut weights, axis.anchors.phases as f64, &coordinates);
                axis.anchors.expand(&Band { first: 0, weights }, &mut vector);
            }
            Basis::Bins(stack) => {
                stack.expand(&coordinates, &mut vector);
                scale(&mut vector, stack.depth as f64);
            }
            Basis::Components => add_scaled(&mut vector, self.width as f64, &coordinates),
        }
        Ok(vector)
    }
}

/// Writes functionals out in full. Collocation uses the same probes over and over, so it keeps
/// them: as bands in one variable, and as vectors in several.
pub(super) struct RowWriter<'a> {
    space: &'a Space,
    cache: HashMap<(usize, [u64; 3]), (usize, Vec<f64>)>,
    cached: usize,
}

impl<'a> RowWriter<'a> {
    pub(super) fn new(space: &'a Space) -> Self {
        Self { space, cache: HashMap::new(), cached: 0 }
    }

    fn probe(&mut self, index: usize, probe: Probe) -> Result<&(usize, Vec<f64>)> {
        let key = match probe {
            Probe::At(x) => [0, x.to_bits(), 0],
            Probe::Derivative(x, order) => [0, x.to_bits(), order as u64],
            Probe::Integral(start, end) => [1, start.to_bits(), end.to_bits()],
        };
        if self.cached > MAX_CACHED {
            self.cache = HashMap::new();
            self.cached = 0;
        }
        Ok(match self.cache.entry((index, key)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => {
                let axis = &self.space.axes()[index];
                let band = axis.band(probe)?;
                let mut entry = (band.first, band.weights.to_vec());
                if self.space.arity() > 1 {
                    entry = (0, vec![0.0; self.space.dim()]);
                    axis.anchors.expand(&band, &mut entry.1);
                }
                self.cached += entry.1.len();
                slot.insert(entry)
            }
        })
    }

    fn add_windows(
        &mut self,
        functional: &Functional,
        factor: f64,
        windows: &mut [f64],
    ) -> Result<()> {
        for (coefficient, probes) in functional.terms(self.space)? {
            let (first, weights) = self.probe(0, probes[0])?;
            add_scaled(&mut windows[*first..], factor * coefficient, weights);
        }
        Ok(())
    }

    /// Adds Σ factor·functional to `sum`, which has D entries.
    pub(super) fn add_vector<'f>(
        &mut self,
        functionals: impl IntoIterator<Item = (&'f Functional, f64)>,
        sum: &mut [f64],
    ) -> Result<()> {
        let mut vector = Scratch::zeros(sum.len());
        if let [axis] = self.space.axes() {
            let mut weights = Scratch::zeros(axis.anchors.windows());
            for (functional, factor) in functionals {
                self.add_windows(functional, factor, &mut weights)?;
            }
            axis.anchors.expand(&Band { first: 0, weights }, &mut vector);
            add_scaled(sum, 1.0, &vector);
            return Ok(());
        }
        for (functional, factor) in functionals {
            for (coefficient, probes) in functional.terms(self.space)? {
                vector.fill(1.0);
                for (index, &probe) in probes.iter().enumerate() {
                    multiply(&mut vector, &self.probe(index, probe)?.1);
                }
                add_scaled(sum, factor * coefficient, &vector);
            }
        }
        Ok(())
    }
}
