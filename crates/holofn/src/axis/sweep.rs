//! The fast paths in one variable. The transform bins its points and then visits each component
//! once, in O(N + cells·D). The inverse is tabulated, so that a point costs one look-up.

use holofn_kernels::parallel;

use super::band::Band;
use super::encoder::Axis;
use super::lattice::{Lattice, nodes_per_tick};
use super::layout::Piece;
use super::sigmoids::Sigmoids;
use crate::error::Result;
use crate::numeric::{Scratch, add_scaled, dot};

/// A function keeps no table longer than this (16 MiB), and takes inner products instead.
const MAX_TABLE: usize = 1 << 21;
/// This keeps the cost of opening a file in proportion to its size.
const MAX_TABLE_PER_COMPONENT: usize = 256;

/// A function of one variable, prepared for evaluation. Empty for anything else.
#[derive(Clone, Default)]
pub struct Table {
    /// The back-transform at each lattice node, or times n at each tick.
    pub(crate) values: Vec<f64>,
    /// The vector, contracted.
    pub(crate) windows: Vec<f64>,
}

impl Axis {
    fn smooth(&self) -> Option<(&Sigmoids, &Lattice)> {
        let sigmoids = self.sigmoids.as_ref()?;
        Some((
            sigmoids,
            self.lattice.get_or_init(|| Lattice::new(&self.pieces, self.amplitude, sigmoids)),
        ))
    }

    /// The usual case, a step interval without breaks, has loops of its own.
    #[inline(always)]
    fn only_piece(&self) -> Option<&Piece> {
        match &self.pieces[..] {
            [piece] if self.sigmoids.is_none() && !self.is_set() => Some(piece),
            _ => None,
        }
    }

    #[inline(always)]
    fn step_within(&self, piece: &Piece, x: f64) -> Result<(usize, f64)> {
        if !(x >= piece.ruler.start && x <= piece.ruler.end) {
            return Err(self.variable.outside(x));
        }
        Ok(self.step_in(piece, piece.ruler.offset(x)))
    }

    /// Bins for [`Self::bin`].
    pub(crate) fn empty_bins(&self) -> Vec<f64> {
        vec![0.0; self.smooth().map_or(self.anchors.windows(), |(_, lattice)| lattice.len())]
    }

    pub(crate) fn bin(&self, points: &[f64], weights: &[f64], bins: &mut [f64]) -> Result<()> {
        let points = points.iter().zip(weights);
        if let Some((_, lattice)) = self.smooth() {
            for (&x, &weight) in points {
                let (first, shares) = lattice.around(&self.pieces, self.piece_of(x)?, x);
                add_scaled(&mut bins[first..first + shares.len()], weight, &shares);
            }
        } else if let Some(piece) = self.only_piece() {
            for (&x, &weight) in points {
                let (tick, reciprocal) = self.step_within(piece, x)?;
                bins[tick] += weight * reciprocal;
            }
        } else {
            for (&x, &weight) in points {
                let (tick, reciprocal) = self.step(x)?;
                bins[tick] += weight * reciprocal;
            }
        }
        Ok(())
    }

    /// Σ weight·Δφ(x) over the points that were binned.
    pub(crate) fn band_of_bins(&self, bins: &[f64]) -> Band {
        if let Some((sigmoids, lattice)) = self.smooth() {
            return lattice.band(&self.pieces, sigmoids, bins);
        }
        // A window is the tail of one cell and the head of the next. Summing those separately
        // needs no subtraction, so a huge mass does not spoil the windows far from it.
        let phases = self.anchors.phases;
        let mut weights = Scratch::zeros(bins.len() + phases);
        for (cell, bins) in bins.chunks(phases).enumerate() {
            let (own, next) = weights[cell * phases..].split_at_mut(phases);
            add_running_sums(own.iter_mut(), bins.iter());
            add_running_sums(next[..phases - 1].iter_mut().rev(), bins.iter().rev());
        }
        let mut band = Band { first: 0, weights: Scratch::zeros(bins.len()) };
        band.weights.copy_from_slice(&weights[..bins.len()]);
        band
    }

    /// Σ weight·Δφ(x).
    pub(crate) fn sweep(&self, points: &[f64], weights: &[f64]) -> Result<Band> {
        // The parts depend on the input alone, so the sum is the same for any number of threads.
        let mut bins = self.empty_bins();
        let part = (points.len().div_ceil(8)).max(8 * bins.len()).max(1 << 15);
        if points.len() <= part {
            self.bin(points, weights, &mut bins)?;
            return Ok(self.band_of_bins(&bins));
        }
        let parts = parallel::map(points.len().div_ceil(part), 4 * points.len(), |index| {
            let range = index * part..points.len().min((index + 1) * part);
            let mut bins = self.empty_bins();
            self.bin(&points[range.clone()], &weights[range], &mut bins).map(|()| bins)
        });
        for part in parts {
            add_scaled(&mut bins, 1.0, &part?);
        }
        Ok(self.band_of_bins(&bins))
    }

    pub(crate) fn tabulate(&self, vector: &[f64]) -> Table {
        let (ticks, phases) = (self.anchors.windows(), self.anchors.phases);
        if ticks * self.sigmoids.as_ref().map_or(1, nodes_per_tick)
            > MAX_TABLE.min(MAX_TABLE_PER_COMPONENT * vector.len())
        {
            return Table::default();
        }
        let windows = self.anchors.contract(vector);
        if let Some((sigmoids, lattice)) = self.smooth() {
            return Table { values: lattice.values(&self.pieces, sigmoids, &windows), windows };
        }
        // The adjoint of `band_of_bins`: a tick lies in the windows from its own to P − 1 later.
        let mut values = vec![0.0; ticks];
        for (cell, values) in values.chunks_mut(phases).enumerate() {
            let (own, next) = windows[cell * phases..].split_at(phases);
            add_running_sums(values.iter_mut().rev(), own.iter().rev());
            add_running_sums(values[1..].iter_mut(), next.iter());
        }
        Table { values, windows }
    }

    #[inline(always)]
    pub(crate) fn look_up(&self, values: &[f64], x: f64) -> Result<f64> {
        let Some(piece) = self.only_piece() else { return self.look_up_anywhere(values, x) };
        self.step_within(piece, x).map(|(tick, reciprocal)| values[tick] * reciprocal)
    }

    pub(crate) fn look_up_all(
        &self,
        values: &[f64],
        points: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let mut pairs = points.iter().zip(out);
        let Some(piece) = self.only_piece() else {
            return pairs.try_for_each(|(&x, out)| {
                self.look_up_anywhere(values, x).map(|value| *out = value)
            });
        };
        for (&x, out) in pairs {
            let (tick, reciprocal) = self.step_within(piece, x)?;
            *out = values[tick] * reciprocal;
        }
        Ok(())
    }

    #[inline(never)]
    fn look_up_anywhere(&self, values: &[f64], x: f64) -> Result<f64> {
        let Some((_, lattice)) = self.smooth() else {
            return self.step(x).map(|(tick, reciprocal)| values[tick] * reciprocal);
        };
        let (first, shares) = lattice.around(&self.pieces, self.piece_of(x)?, x);
        Ok(dot(&shares, &values[first..first + shares.len()]))
    }
}

fn add_running_sums<'a>(
    sums: impl Iterator<Item = &'a mut f64>,
    values: impl Iterator<Item = &'a f64>,
) {
    let mut running = 0.0;
    for (sum, value) in sums.zip(values) {
        running += value;
        *sum += running;
    }
}
