//! How many cells a dimension can hold, and the noise that follows.

use std::fmt;

use super::interface::Encoding;
use super::plain;
use super::space::Space;
use crate::axis::{self, Table};
use crate::limits;
use crate::numeric::rms;
use crate::recipe::{Options, Sampling, Variable};

/// Components per cell that keep the noise of independent components at a tenth of rms(f).
const COMPONENTS_PER_CELL: f64 = 100.0;
/// Noise above this share of rms(f) gets a warning.
const TOLERABLE_NOISE: f64 = 0.25;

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
}

impl fmt::Display for Overload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { cells, dim, suggested_dim, largest_dim } = self;
        write!(
            f,
            "{cells:.0} cells are too many for dimension {dim}, so the result will be noisy; "
        )?;
        if suggested_dim > largest_dim {
            return write!(
                f,
                "dimension {suggested_dim} would do but is past the limit, so use a longer length scale"
            );
        }
        write!(f, "dimension {suggested_dim} would do, or a longer length scale")
    }
}

/// The cells that each interval without a length scale gets.
pub(super) fn default_cells(variables: &[Variable], options: Options) -> f64 {
    let dim = options.dim() as f64;
    if variables.len() == 1 && options.sampling() == Sampling::Orthogonal {
        return (dim / 16.0).floor().clamp(2.0, 100.0);
    }
    let open = variables.iter().filter(|variable| variable.length_scale.is_none()).count();
    let taken: f64 =
        variables.iter().filter_map(Variable::cells).map(|cells| cells.max(1.0)).product();
    let each = libm::pow(dim / COMPONENTS_PER_CELL / taken, 1.0 / open.max(1) as f64);
    each.floor().clamp(2.0, if open == 1 { 25.0 } else { 20.0 })
}

impl Space {
    /// The product of the variables' cells, a variable shorter than its λ counting as one.
    pub fn cells(&self) -> f64 {
        axis::cells(self.axes())
    }

    /// A warning if the noise would pass a quarter of rms(f).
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
        let (cells, dim) = (self.cells(), self.dim());
        let noisy = (self.independent_share() * cells / dim as f64).sqrt() > TOLERABLE_NOISE;
        let suggested_dim = match self.axes() {
            [axis] if self.options().sampling() == Sampling::Orthogonal => {
                let group = axis.anchors.count.next_power_of_two();
                if !noisy && (axis.is_set() || axis.anchors.phases >= 4) {
                    return None;
                }
                (if axis.is_set() { group } else { 4 * group })
                    .max((dim + 1).next_multiple_of(group))
            }
            _ if noisy => ((cells * COMPONENTS_PER_CELL / 2048.0).ceil() * 2048.0) as usize,
            _ => return None,
        };
        let anchors: usize =
            self.axes().iter().map(|axis| axis.anchors.count.next_multiple_of(64)).sum();
        Some(Overload { cells, dim, suggested_dim, largest_dim: limits::ANCHOR_BITS / anchors })
    }

    /// Hadamard groups cancel noise along one axis, but not in a product.
    fn independent_share(&self) -> f64 {
        match self.axes() {
            [axis] => axis.anchors.independent as f64 / self.dim() as f64,
            _ => 1.0,
        }
    }

    /// The noise of a vector whose components are unrelated to the Hadamard groups.
    pub(crate) fn independent_noise(&self, vector: &[f64]) -> f64 {
        plain::noise(vector, self.measure() / self.cells())
    }

    pub(super) fn expected_noise(&self, vector: &[f64], table: &Table) -> f64 {
        let sampling = self.independent_share().sqrt() * self.independent_noise(vector);
        match self.axes() {
            [axis]
                if axis.sigmoids.is_none()
                    && !axis.is_set()
                    && axis.anchors.independent < self.dim() =>
            {
                // A staircase is off by a uniform share of each stair.
                let inside = axis.pieces.iter().filter_map(|piece| {
                    table.values.get(piece.tick(0.0)..=piece.tick(piece.cells))
                });
                let stairs: Vec<f64> =
                    inside.flat_map(|values| values.windows(2).map(|v| v[1] - v[0])).collect();
                libm::hypot(sampling, axis.amplitude * rms(&stairs) / 12f64.sqrt())
            }
            _ => sampling,
        }
    }
}
