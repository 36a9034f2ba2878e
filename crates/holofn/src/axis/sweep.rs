//! The fast paths in one variable. The transform bins its points and then visits each component
//! once, in O(N + cells·D). The inverse is tabulated, so that a point costs one look-up.

use holofn_kernels::Kernels;

use super::band::Band;
use super::encoder::Axis;
use super::lattice::{Lattice, nodes_per_tick};
use super::layout::Piece;
use super::normalization::Normalization;
use super::sigmoids::Sigmoids;
use super::windows::{add_ticks_of_windows, add_windows_of_ticks};
use crate::error::{Error, Result};
use crate::numeric::{Scratch, add_scaled, dot, sum_in_parts};

/// A function keeps no table longer than this (16 MiB), unless its vector is about as long.
pub(super) const MAX_TABLE: usize = 1 << 21;
/// The most table entries for each component of the vector. This keeps the cost of opening a file
/// in proportion to its size.
const MAX_TABLE_PER_COMPONENT: usize = 256;

/// A function, prepared for evaluation.
///
/// The `values` are the back-transform at each lattice node, or at each tick or tuple of ticks,
/// unless those are too many. Where n varies within a tick, they are yet to be divided by n.
#[derive(Clone, Default)]
pub enum Table {
    /// Nothing is prepared, so each answer takes an inner product with the vector.
    #[default]
    None,
    /// The vector of one variable, contracted to one number for each window.
    Windows { windows: Vec<f64>, values: Option<Vec<f64>> },
    /// The vector of several jointly sampled variables, contracted to its stack of histograms.
    Layers { layers: Vec<f64>, values: Option<Vec<f64>> },
}

impl Table {
    #[inline(always)]
    pub(crate) fn values(&self) -> Option<&[f64]> {
        match self {
            Self::None => None,
            Self::Windows { values, .. } | Self::Layers { values, .. } => values.as_deref(),
        }
    }

    pub(crate) fn layers(&self) -> Option<&[f64]> {
        if let Self::Layers { layers, .. } = self { Some(layers) } else { None }
    }

    /// The most values that a function of this dimension keeps.
    pub(crate) fn max_len(dim: usize) -> usize {
        MAX_TABLE.min(MAX_TABLE_PER_COMPONENT * dim)
    }
}

impl Axis {
    fn smooth(&self) -> Option<(&Sigmoids, &Lattice)> {
        let sigmoids = self.sigmoids.as_ref()?;
        Some((sigmoids, self.lattice.get_or_init(|| Lattice::new(&self.pieces, sigmoids))))
    }

    /// The tick of `x`, and what its weight is multiplied by: 1/n, unless a whole tick shares that.
    #[inline(always)]
    fn tick_and_factor(&self, x: f64) -> Result<(usize, f64)> {
        let (piece, offset) = match self.only_piece() {
            Some(piece) if piece.ruler.contains(x) => (piece, piece.ruler.offset(x)),
            _ => self.locate(x)?,
        };
        Ok(if self.is_constant_on_ticks() {
            (piece.tick(offset), 1.0)
        } else {
            self.step_in(piece, offset)
        })
    }

    /// How many bins [`Self::bin`] needs.
    pub(crate) fn bins(&self) -> usize {
        self.smooth().map_or(self.anchors.windows(), |(_, lattice)| lattice.len())
    }

    pub(crate) fn bin(&self, points: &[f64], weights: &[f64], bins: &mut [f64]) -> Result<()> {
        if let Some(piece) = self.only_piece() {
            let kernels = Kernels::active();
            let ruler = &piece.ruler;
            let are_inside = match &piece.normalization {
                Normalization::Triangle(profile) => kernels.add_scaled_at_ticks(
                    bins,
                    ruler,
                    profile,
                    piece.amplitude,
                    points,
                    weights,
                ),
                _ => kernels.add_at_ticks(bins, &[*ruler], points, weights),
            };
            let outside =
                || points.iter().find_map(|&x| self.piece_of(x).err()).unwrap_or(Error::Range);
            return if are_inside { Ok(()) } else { Err(outside()) };
        }
        let Some((_, lattice)) = self.smooth() else {
            return self.bin_from(0, points, weights, bins);
        };
        for (&x, &weight) in points.iter().zip(weights) {
            let (first, shares) = lattice.around(&self.pieces, self.piece_of(x)?, x);
            add_scaled(&mut bins[first..first + shares.len()], weight, &shares);
        }
        Ok(())
    }

    /// Adds the points one at a time to `bins`, which start at tick `first`.
    fn bin_from(
        &self,
        first: usize,
        points: &[f64],
        weights: &[f64],
        bins: &mut [f64],
    ) -> Result<()> {
        points.iter().zip(weights).try_for_each(|(&x, weight)| {
            self.tick_and_factor(x).map(|(tick, factor)| bins[tick - first] += weight * factor)
        })
    }

    /// Σ weight·Δφ(x) over the points that were binned. The bins are used up.
    pub(crate) fn band_of_bins(&self, bins: &mut [f64]) -> Band {
        match self.smooth() {
            Some((sigmoids, lattice)) => lattice.band(&self.pieces, sigmoids, bins),
            None => self.band_of_ticks(0, bins),
        }
    }

    /// [`Self::band_of_bins`] for a step axis, where the bins are whole cells from tick `first` on.
    fn band_of_ticks(&self, first: usize, bins: &mut [f64]) -> Band {
        if self.is_constant_on_ticks() {
            self.normalize_ticks(first, bins);
        }
        let phases = self.anchors.phases;
        let mut weights = Scratch::zeros((bins.len() + phases).min(self.anchors.windows() - first));
        add_windows_of_ticks(bins, phases, &mut weights);
        Band { first, weights }
    }

    /// Σ weight·Δφ(x).
    pub(crate) fn sweep(&self, points: &[f64], weights: &[f64]) -> Result<Band> {
        let mut bins = sum_in_parts(points.len(), 1, self.bins(), |part, bins| {
            self.bin(&points[part.clone()], &weights[part], bins)
        })?;
        Ok(self.band_of_bins(&mut bins))
    }

    /// [`Self::sweep`] for ascending points on a step axis. Its time depends on the cells that they
    /// span, and not on the whole axis.
    pub(crate) fn sweep_stretch(&self, points: &[f64], weights: &[f64]) -> Result<Band> {
        let (Some(&start), Some(&end)) = (points.first(), points.last()) else {
            return Ok(Band { first: 0, weights: Scratch::zeros(0) });
        };
        let phases = self.anchors.phases;
        let first = self.step(start)?.0 / phases * phases;
        let last = self.step(end)?.0;
        let mut bins = Scratch::zeros((last + 1 - first).next_multiple_of(phases));
        self.bin_from(first, points, weights, &mut bins)?;
        Ok(self.band_of_ticks(first, &mut bins))
    }

    pub(crate) fn tabulate(&self, vector: &[f64]) -> Table {
        if self.anchors.joint().is_none() && !self.has_room_for_values() {
            self.prepare_direct_path();
            return Table::None;
        }
        let windows = self.anchors.contract(vector);
        Table::Windows { values: self.values_of_windows(&windows), windows }
    }

    fn has_room_for_values(&self) -> bool {
        let values = self.anchors.windows() * self.sigmoids.as_ref().map_or(1, nodes_per_tick);
        self.is_constant_on_ticks() || values <= Table::max_len(self.anchors.dim)
    }

    pub(crate) fn values_of_windows(&self, windows: &[f64]) -> Option<Vec<f64>> {
        if !self.has_room_for_values() {
            None
        } else if let Some((sigmoids, lattice)) = self.smooth() {
            Some(lattice.values(&self.pieces, sigmoids, windows))
        } else {
            let mut values = vec![0.0; windows.len()];
            add_ticks_of_windows(windows, self.anchors.phases, &mut values);
            if self.is_constant_on_ticks() {
                self.normalize_ticks(0, &mut values);
            }
            Some(values)
        }
    }

    #[inline(always)]
    pub(crate) fn look_up(&self, values: &[f64], x: f64) -> Result<f64> {
        let Some(piece) = self.only_piece().filter(|piece| piece.ruler.contains(x)) else {
            return self.look_up_anywhere(values, x);
        };
        let offset = piece.ruler.offset(x);
        let value = values[piece.tick(offset)];
        Ok(match &piece.normalization {
            Normalization::Triangle(profile) => value * (piece.amplitude * profile.at(offset)),
            // Under joint sampling, the values have been divided by n already.
            _ => value,
        })
    }

    /// Writes `offset` plus the look-up of each point, with SIMD. Returns `false` if the axis has
    /// no SIMD loop or the kernel refuses a point, and the caller must then go point by point.
    pub(crate) fn look_up_all(
        &self,
        values: &[f64],
        points: &[f64],
        offset: f64,
        out: &mut [f64],
    ) -> bool {
        let Some(Piece { ruler, normalization, amplitude, .. }) = self.only_piece() else {
            return false;
        };
        match normalization {
            Normalization::Triangle(profile) => Kernels::active()
                .read_scaled_at_ticks(out, offset, values, ruler, profile, *amplitude, points),
            _ => Kernels::active().read_at_ticks(out, offset, values, &[*ruler], points),
        }
    }

    #[inline(never)]
    fn look_up_anywhere(&self, values: &[f64], x: f64) -> Result<f64> {
        let Some((_, lattice)) = self.smooth() else {
            return self.tick_and_factor(x).map(|(tick, factor)| values[tick] * factor);
        };
        let (first, shares) = lattice.around(&self.pieces, self.piece_of(x)?, x);
        Ok(dot(&shares, &values[first..first + shares.len()]))
    }
}
