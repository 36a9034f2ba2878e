//! The coded rows of an index, each in the list of a centre.

use std::sync::Arc;

use super::centres::Centres;
use super::code::Code;
use super::extent::Extent;
use super::metric::Metric;
use super::reach::Calibration;
use crate::search::rows::Rows;

/// How many rows there were when something was last renewed, and how many came and went since.
#[derive(Clone, Copy, Default)]
pub(crate) struct Age {
    pub(crate) rows: usize,
    pub(crate) changes: usize,
}

impl Age {
    pub(super) fn restart(&mut self, rows: usize) {
        *self = Self { rows, changes: 0 };
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Ages {
    pub(crate) partition: Age,
    pub(crate) calibration: Age,
    /// The number of excess rows in overlong lists when the partition was last renewed.
    pub(crate) crowding: usize,
}

#[derive(Clone)]
pub(crate) struct Partition {
    pub(crate) code: Code,
    pub(crate) metric: Metric,
    pub(crate) seed: u64,
    pub(crate) centres: Arc<Centres>,
    pub(crate) extents: Arc<Vec<Extent>>,
    pub(crate) rows: Rows,
    pub(crate) calibration: Option<Arc<Calibration>>,
    pub(crate) ages: Ages,
}

impl Partition {
    pub(super) fn new(code: Code, metric: Metric, seed: u64) -> Self {
        Self {
            code,
            metric,
            seed,
            centres: Arc::new(Centres::new(64 * code.words, [])),
            extents: Arc::default(),
            rows: Rows::new(code.shape()),
            calibration: None,
            ages: Ages::default(),
        }
    }

    /// The number of components of a rotated row, which is padded to whole words.
    pub(crate) fn width(&self) -> usize {
        64 * self.code.words
    }

    pub(super) fn count_changes(&mut self, count: usize) {
        for age in [&mut self.ages.partition, &mut self.ages.calibration] {
            age.changes = age.changes.saturating_add(count);
        }
    }

    /// The positions of all rows, list by list, in the order of a file. The positions depend on the
    /// history of changes but this order does not, so an index that was saved and opened grows as
    /// the original would have.
    pub(crate) fn positions(&self) -> Vec<usize> {
        let chunks = (0..self.centres.len()).rev().flat_map(|list| self.rows.chunks_of(list));
        let falling = chunks.flat_map(|(first, chunk)| (first..first + chunk.ids.len()).rev());
        let mut positions: Vec<usize> = falling.collect();
        positions.reverse();
        positions
    }

    /// The estimate of a rotated row, and the squared norm of its noise.
    pub(super) fn decode(&self, position: usize) -> (Vec<f32>, f32) {
        let (chunk, row) = self.rows.at(position);
        let coded = self.code.read_row(chunk, row);
        let mut vector = self.centres.get(coded.anchor as usize).vector();
        let noise = self.code.decode(&coded, &mut vector);
        (vector, noise)
    }

    /// The root mean square norm of the rows. An inner product is estimated best, and calibrated,
    /// for a query of that length.
    pub(super) fn usual_norm(&self) -> f32 {
        let weighted = |extent: &Extent| f64::from(extent.count) * f64::from(extent.square);
        let count: f64 = self.extents.iter().map(|extent| f64::from(extent.count)).sum();
        (self.extents.iter().map(weighted).sum::<f64>() / count.max(1.0)).sqrt() as f32
    }
}
