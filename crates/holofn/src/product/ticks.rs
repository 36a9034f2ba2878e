//! One table over all tuples of ticks, for jointly sampled steps and sets.
//!
//! All points with the same ticks have the same Δφ. So where that table is small, a point costs one
//! addition or one look-up instead of one per layer. Each row of the table runs along the last
//! axis, and is a problem in one variable: the other axes' ticks pick a line of bins from each
//! layer, and those lines are the row's windows. From one row to the next, only one line changes.

use holofn_kernels::{Kernels, Ruler};

use super::stack::{Stack, signs};
use crate::axis::{Axis, Table, add_ticks_of_windows, add_windows_of_ticks};
use crate::error::Result;
use crate::limits::VARIABLES;
use crate::numeric::{Scratch, for_each_index, sum_in_parts, volume};

/// Marks a layer that has no line of bins in the windows yet.
const NOWHERE: usize = usize::MAX;
/// The additions that building a table may take, for each entry that it has room for.
const MAX_STEPS_PER_ENTRY: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct Ticks<'a>(Stack<'a>);

impl<'a> Ticks<'a> {
    /// `None` if an axis is smooth, or if the table would take too much room or time.
    pub(crate) fn new(stack: Stack<'a>) -> Option<Self> {
        let ticks = Self(stack);
        let room = Table::max_len(ticks.last().anchors.dim);
        (stack.has_only_step_axes()
            && ticks.len() <= room
            && ticks.steps() <= MAX_STEPS_PER_ENTRY * room)
            .then_some(ticks)
    }

    /// Skips the checks of [`Self::new`], for a stack that already has a table.
    #[inline]
    pub(crate) fn of_tabulated(stack: Stack<'a>) -> Self {
        Self(stack)
    }

    fn len(self) -> usize {
        volume(self.0.axes.iter().map(|axis| axis.ticks()))
    }

    /// About how many additions it takes to turn the table into layers, or back.
    pub(crate) fn steps(self) -> usize {
        self.len().saturating_mul(2 + self.0.depth / self.last().anchors.phases)
    }

    fn last(self) -> &'a Axis {
        &self.0.axes[self.0.axes.len() - 1]
    }

    /// Calls `visit(ticks, factor, reciprocals)` for each row. 1/n is the factor of the row's own
    /// ticks times the reciprocal at the last axis's tick.
    fn for_each_row(self, mut visit: impl FnMut(&[u32], f64, &[f64])) {
        let reciprocals = |axis: &Axis| {
            let mut ones = vec![1.0; axis.ticks()];
            axis.normalize_ticks(0, &mut ones);
            ones
        };
        let mut leading: Vec<Vec<f64>> = self.0.axes.iter().map(|axis| reciprocals(axis)).collect();
        let last = leading.pop().unwrap_or_default();
        let mut ticks = Vec::new();
        let Ok(()) = for_each_index(&leading.iter().map(Vec::len).collect::<Vec<_>>(), |index| {
            ticks.clear();
            ticks.extend(index.iter().map(|&tick| tick as u32));
            visit(&ticks, leading.iter().zip(index).map(|(all, &tick)| all[tick]).product(), &last);
            Ok::<(), std::convert::Infallible>(())
        });
    }

    /// Calls `visit(bin, window)` for the windows of the last axis that one layer's line has.
    #[inline(always)]
    fn for_each_window(self, layer: usize, mut visit: impl FnMut(usize, usize)) {
        let joint = signs(self.last());
        let anchors = &self.last().anchors;
        let slot = joint.slots[layer % anchors.phases] as usize;
        let bins = (0..joint.bins).cycle().take(anchors.count);
        bins.zip((slot..).step_by(anchors.phases)).for_each(|(bin, window)| visit(bin, window));
    }

    /// Whether several layers add to the same windows, as they do when the last axis is a set. A
    /// changed line then cannot simply overwrite its windows.
    fn lines_share_windows(self) -> bool {
        self.last().anchors.phases < self.0.depth
    }

    /// The back-transform at each tuple of ticks.
    pub(crate) fn tabulate(self, layers: &[f64]) -> Vec<f64> {
        let anchors = &self.last().anchors;
        let is_shared = self.lines_share_windows();
        let mut windows = Scratch::zeros(anchors.windows());
        let mut row = Scratch::zeros(anchors.windows());
        let mut table = Vec::with_capacity(self.len());
        let mut lines = vec![NOWHERE; self.0.depth];
        self.for_each_row(|ticks, factor, reciprocals| {
            if is_shared {
                windows.fill(0.0);
            }
            self.0.for_each_layer(ticks, |layer, line| {
                if is_shared {
                    self.for_each_window(layer, |bin, window| {
                        windows[window] += layers[line + bin]
                    });
                } else if std::mem::replace(&mut lines[layer], line) != line {
                    self.for_each_window(layer, |bin, window| windows[window] = layers[line + bin]);
                }
            });
            row.fill(0.0);
            add_ticks_of_windows(&windows, anchors.phases, &mut row);
            let sums = row.iter().zip(reciprocals);
            table.extend(sums.map(|(sum, reciprocal)| sum * (factor * reciprocal)));
        });
        table
    }

    /// The layers of Σ weight·Δφ(point): the adjoint of [`Self::tabulate`], after binning.
    pub(crate) fn layers_of_points(self, points: &[f64], weights: &[f64]) -> Result<Scratch> {
        let anchors = &self.last().anchors;
        let is_shared = self.lines_share_windows();
        let table = self.bin(points, weights)?;
        let mut rows = table.chunks(self.last().ticks());
        let mut layers = Scratch::zeros(self.0.len());
        let mut windows = Scratch::zeros(anchors.windows());
        let mut row = Scratch::zeros(anchors.windows());
        let mut lines = vec![NOWHERE; self.0.depth];
        // A layer's windows collect rows until its line changes.
        let flush = |layer: usize, line: usize, windows: &mut [f64], layers: &mut [f64]| {
            if line != NOWHERE {
                self.for_each_window(layer, |bin, window| {
                    layers[line + bin] += std::mem::take(&mut windows[window])
                });
            }
        };
        self.for_each_row(|ticks, factor, reciprocals| {
            let masses = rows.next().unwrap_or_default().iter().zip(reciprocals);
            for (out, (mass, reciprocal)) in row.iter_mut().zip(masses) {
                *out = mass * (factor * reciprocal);
            }
            self.0.for_each_layer(ticks, |layer, line| {
                if is_shared {
                    // The windows of a set are its ticks.
                    self.for_each_window(layer, |bin, window| layers[line + bin] += row[window]);
                } else if lines[layer] != line {
                    flush(
                        layer,
                        std::mem::replace(&mut lines[layer], line),
                        &mut windows,
                        &mut layers,
                    );
                }
            });
            add_windows_of_ticks(&row, anchors.phases, &mut windows);
        });
        lines
            .into_iter()
            .enumerate()
            .for_each(|(layer, line)| flush(layer, line, &mut windows, &mut layers));
        Ok(layers)
    }

    fn bin(self, points: &[f64], weights: &[f64]) -> Result<Scratch> {
        let arity = self.0.axes.len();
        sum_in_parts(weights.len(), 1, self.len(), |part, table| {
            let points = &points[part.start * arity..part.end * arity];
            let weights = &weights[part];
            if self.with_rulers(|rulers| {
                Kernels::active().add_at_ticks(table, rulers, points, weights)
            }) {
                return Ok(());
            }
            // Either an axis has breaks, or this finds the point that is outside.
            let mut pairs = points.chunks(arity).zip(weights);
            pairs.try_for_each(|(point, weight)| {
                self.place(point).map(|place| table[place] += weight)
            })
        })
    }

    /// Where a point is in the table.
    #[inline]
    pub(crate) fn place(self, point: &[f64]) -> Result<usize> {
        self.0.axes.iter().zip(point).try_fold(0, |place, (axis, &x)| {
            axis.locate(x).map(|(piece, offset)| place * axis.ticks() + piece.tick(offset))
        })
    }

    /// Writes `offset` plus the table at each point, with SIMD. Returns `false` if an axis has
    /// breaks or the kernel refuses a point, and the caller must then go point by point.
    pub(crate) fn look_up_all(
        self,
        table: &[f64],
        points: &[f64],
        offset: f64,
        out: &mut [f64],
    ) -> bool {
        self.with_rulers(|rulers| {
            Kernels::active().read_at_ticks(out, offset, table, rulers, points)
        })
    }

    /// Returns what `work` does with the ruler of each axis, or `false` if an axis has breaks and
    /// so more than one ruler.
    fn with_rulers(self, work: impl FnOnce(&[Ruler]) -> bool) -> bool {
        let axes = self.0.axes;
        let rulers: [Ruler; VARIABLES] =
            std::array::from_fn(|index| axes[index.min(axes.len() - 1)].pieces[0].ruler);
        axes.iter().all(|axis| axis.pieces.len() == 1) && work(&rulers[..axes.len()])
    }
}
