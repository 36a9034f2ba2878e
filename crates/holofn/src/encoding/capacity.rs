//! How many cells a dimension can hold, and the noise that follows.

use std::fmt;

use super::interface::{Encoding, Engine};
use super::plain;
use super::space::{COMPONENTS_PER_CELL, Space};
use crate::axis::{self, Layout, Table};
use crate::error::Result;
use crate::limits;
use crate::numeric::rms;
use crate::product::{noise, plan};
use crate::recipe::{Sampling, Variable};

/// Noise above this share of rms(f) gets a warning.
const TOLERABLE_NOISE: f64 = 0.25;
/// A suggested dimension is a multiple of this, so that it is a whole number of Hadamard groups of
/// every size up to 2,048, as the default is.
const DIM_MULTIPLE: f64 = 2048.0;

/// The warning that a space has far more cells than its dimension can hold.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Overload {
    /// The product of the variables' cells.
    pub cells: f64,
    /// The dimension.
    pub dim: usize,
    /// A dimension that would do. It may be past the [`limits`].
    pub suggested_dim: usize,
    largest_dim: usize,
    trouble: Trouble,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Trouble {
    /// The sampling is joint, but has only this many phases.
    Coarse(usize),
    /// Joint sampling would remove the noise.
    Curable,
    /// Joint sampling was asked for, but no dimension would hold its groups.
    FellBack,
    /// The result is noisy, and the cells are too many for joint sampling.
    Incurable,
}

impl Overload {
    /// Whether joint sampling would remove the noise, and the suggested dimension if that is within
    /// the limits. It is for the command line.
    #[doc(hidden)]
    pub fn cures(&self) -> (bool, Option<usize>) {
        (
            self.trouble == Trouble::Curable,
            Some(self.suggested_dim).filter(|&dim| dim <= self.largest_dim),
        )
    }
}

impl fmt::Display for Overload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { cells, dim, suggested_dim, largest_dim, trouble } = *self;
        let share = 100.0 * (cells / dim as f64).sqrt();
        match trouble {
            Trouble::Coarse(phases) => write!(
                f,
                "dimension {dim} leaves {cells:.0} cells only {phases} phase(s), so the result will be a coarse staircase; "
            ),
            Trouble::FellBack => write!(
                f,
                "{cells:.0} cells in these variables are too many for joint sampling, so the sampling is \
                 orthogonal, with noise of about {share:.0}% of rms(f); "
            ),
            _ => write!(
                f,
                "{cells:.0} cells are too many for dimension {dim}, so the result will be noisy; "
            ),
        }?;
        if trouble == Trouble::Curable {
            f.write_str("joint sampling is the cure, and without it ")?;
        }
        if suggested_dim > largest_dim {
            return write!(
                f,
                "dimension {suggested_dim} would do but is past the limit, so use a longer length scale"
            );
        }
        write!(f, "dimension {suggested_dim} would do, or a longer length scale")
    }
}

impl Variable {
    /// The count nearest to `cells` that just fills a group of joint sampling. It is for the
    /// command line.
    #[doc(hidden)]
    pub fn fitting_cells(&self, cells: f64) -> f64 {
        let distance = |fit: &f64| libm::log(fit / cells).abs();
        let fits =
            (1..=plan::MAX_GROUP_BITS).filter_map(|bits| plan::most_cells(&self.unscaled(), bits));
        fits.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(cells)
    }
}

impl Space {
    /// The product of the variables' cells, a variable shorter than its λ counting as one.
    pub fn cells(&self) -> f64 {
        axis::cells(self.axes())
    }

    /// A warning if the noise would pass a quarter of rms(f), if a cell has fewer than four
    /// phases, or if joint sampling was asked for and could not be had.
    ///
    /// ```
    /// use holofn::{Options, Space, Variable};
    ///
    /// let fine = |name| Variable::interval(name, 0.0..=1.0).with_length_scale(0.01);
    /// assert!(Space::new([fine("x")], Options::default())?.overload().is_none());
    /// let warning = Space::new([fine("x"), fine("y")], Options::default())?.overload();
    /// assert!(warning.is_some_and(|warning| warning.suggested_dim >= 1_000_000));
    /// # Ok::<(), holofn::Error>(())
    /// ```
    pub fn overload(&self) -> Option<Overload> {
        let cells = self.cells();
        let dim = self.dim();
        let group_bits: usize = self
            .axes()
            .iter()
            .map(|axis| Layout::new(&axis.variable, axis.length_scale).bits())
            .sum();
        if let Some(seat) = self.axes()[0].origin.seat {
            let intervals = self.axes().iter().filter(|axis| !axis.is_set());
            let phases = intervals
                .map(|axis| axis.anchors.phases)
                .min()
                .filter(|&phases| phases < plan::FEW_PHASES)?;
            let suggested_dim =
                plan::usual_dim(seat.group_bits).max(plan::FEW_PHASES << seat.group_bits);
            return Some(Overload {
                cells,
                dim,
                suggested_dim,
                largest_dim: limits::DIM,
                trouble: Trouble::Coarse(phases),
            });
        }
        let noisy = self.fell_back()
            || (self.independent_share() * cells / dim as f64).sqrt() > TOLERABLE_NOISE;
        let suggested_dim = match self.axes() {
            [axis] if self.options().sampling() == Sampling::Orthogonal => {
                let group = axis.anchors.count.next_power_of_two();
                if !noisy && (axis.is_set() || axis.anchors.phases >= plan::FEW_PHASES) {
                    return None;
                }
                (if axis.is_set() { group } else { plan::FEW_PHASES * group })
                    .max((dim + 1).next_multiple_of(group))
            }
            _ if noisy => {
                let multiples = (cells * COMPONENTS_PER_CELL / DIM_MULTIPLE).ceil();
                ((multiples * DIM_MULTIPLE) as usize).max(dim)
            }
            _ => return None,
        };
        let anchors: usize =
            self.axes().iter().map(|axis| axis.anchors.count.next_multiple_of(64)).sum();
        let trouble = match group_bits {
            _ if self.fell_back() => Trouble::FellBack,
            ..=plan::MAX_GROUP_BITS => Trouble::Curable,
            _ => Trouble::Incurable,
        };
        Some(Overload {
            cells,
            dim,
            suggested_dim,
            largest_dim: (limits::ANCHOR_BITS / anchors).min(limits::DIM),
            trouble,
        })
    }

    /// The share of the components whose noise does not cancel. Hadamard groups cancel noise along
    /// one axis, but not in a product.
    fn independent_share(&self) -> f64 {
        match self.axes() {
            [axis] => axis.anchors.independent as f64 / self.dim() as f64,
            _ => 1.0,
        }
    }

    /// The noise of a vector whose components are unrelated to the Hadamard groups.
    pub(crate) fn independent_noise(&self, vector: &[f64]) -> f64 {
        plain::noise(vector, self.unscaled().unwrap_or(self).measure() / self.cells())
    }

    /// The noise of joint sampling, everywhere or where one variable has a `fixed` value.
    pub(crate) fn staircase_noise(
        &self,
        vector: &[f64],
        table: &Table,
        fixed: Option<(usize, f64)>,
    ) -> Result<f64> {
        if let Some(unscaled) = self.unscaled() {
            let Some((index, x)) = fixed else {
                return unscaled.staircase_noise(vector, table, None);
            };
            let variable = &self.variables()[index];
            let place = (index, variable.apply_scale(x, &unscaled.variables()[index])?);
            let factor = if variable.is_of_density { variable.scale().slope(x) } else { 1.0 };
            return Ok(factor * unscaled.staircase_noise(vector, table, Some(place))?);
        }
        let bins = self.nanos_per_point(table) / 2;
        let Some(stack) = self.stack() else { return Ok(0.0) };
        noise::of_staircase(stack, table.layers().unwrap_or_default(), fixed, bins, |point| {
            self.invert(vector, table, point)
        })
    }

    /// The noise of rounding, which is reported when sampling adds none. Being above zero, it tells
    /// an integral transform, which is blurred, from a function that was solved for, whose noise is
    /// zero.
    pub(crate) fn rounding_noise(&self, vector: &[f64]) -> f64 {
        f64::EPSILON * self.independent_noise(vector)
    }

    pub(super) fn expected_noise(&self, vector: &[f64], table: &Table) -> f64 {
        let noise = self.sampling_noise(vector, table);
        if noise == 0.0 { self.rounding_noise(vector) } else { noise }
    }

    fn sampling_noise(&self, vector: &[f64], table: &Table) -> f64 {
        if self.stack().is_some() {
            return self.staircase_noise(vector, table, None).unwrap_or(f64::NAN);
        }
        let sampling = self.independent_share().sqrt() * self.independent_noise(vector);
        match self.axes() {
            [axis]
                if axis.sigmoids.is_none()
                    && !axis.is_set()
                    && axis.anchors.independent < self.dim() =>
            {
                // As in uniform quantization, a stair of height h leaves an rms error of h/√12.
                let inside = axis.pieces.iter().filter_map(|piece| {
                    table.values()?.get(piece.tick(0.0)..=piece.tick(piece.cells))
                });
                let stairs: Vec<f64> =
                    inside.flat_map(|values| values.windows(2).map(|v| v[1] - v[0])).collect();
                libm::hypot(sampling, axis.pieces[0].amplitude * rms(&stairs) / 12f64.sqrt())
            }
            _ => sampling,
        }
    }
}
