//! Adding up to 1,024 rows at once. Each column becomes a bit plane for each of its thresholds, and
//! a component is then an XOR of planes and a popcount, so that a row costs D/512 vector steps.

use holofn_kernels::{Kernels, PLANE_ROWS, Plane};

use super::column::{Cut, UNSEEN};
use super::design::Design;

/// The distance between the columns of a buffer. A power of two would put all cells of a row in one
/// cache set.
pub(super) const STRIDE: usize = PLANE_ROWS + 8;

/// A borrowed, strided view of one column of a table. It serves Python, and is not part of the
/// stable interface.
#[derive(Clone, Copy)]
pub struct Cells<'a> {
    /// Numbers, or indices into the labels. NaN is missing.
    pub values: &'a [f64],
    /// How far apart the cells of two rows are.
    pub stride: usize,
    /// The labels that the values index, or `None` for a column of numbers.
    pub labels: Option<&'a [String]>,
}

/// The buffered rows of a batch, and the scratch space for counting them.
#[derive(Clone)]
pub(super) struct Batch {
    /// Column after column: numbers, or the levels of labels.
    pub(super) cells: Vec<f64>,
    pub(super) rows: usize,
    planes: Vec<Plane>,
    scores: Vec<Vec<f64>>,
}

/// The level of a cell whose label has this plane.
pub(super) fn level_of(plane: usize) -> f64 {
    (plane + 1) as f64
}

/// The level of any present cell in a column that was empty in the sample.
pub(super) const UNSEEN_LEVEL: f64 = (UNSEEN + 1) as f64;

impl Batch {
    pub(super) fn new(design: &Design) -> Self {
        let buffer = |scores: &Option<_>| vec![0.0; if scores.is_some() { PLANE_ROWS } else { 0 }];
        Self {
            cells: vec![0.0; STRIDE * design.recipe.columns.len()],
            rows: 0,
            planes: vec![Plane::default(); design.planes()],
            scores: design.scores.iter().map(buffer).collect(),
        }
    }

    /// Adds the buffered rows to the `counts`, and empties the batch.
    pub(super) fn flush(&mut self, design: &Design, counts: &mut [u64]) {
        let kernels = Kernels::active();
        let rows = std::mem::take(&mut self.rows);
        // The rows past the last have level 0, which sets no bit.
        let mut levels = [Plane::default(); 8];
        for (index, column) in design.recipe.columns.iter().enumerate() {
            let cells = &self.cells[index * STRIDE..][..rows];
            let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut levels);
            match column.cut {
                Cut::Numbers(_) => kernels.levels(bytes, cells, &design.edges[index]),
                Cut::Labels(_) => {
                    bytes.iter_mut().zip(cells).for_each(|(out, &level)| *out = level as u8)
                }
            }
            if let Some(table) = &design.scores[index] {
                let pairs = self.scores[index].iter_mut().zip(&bytes[..rows]);
                pairs.for_each(|(score, &level)| *score = table[usize::from(level)]);
            }
            let planes = &mut self.planes[design.starts[index]..design.starts[index + 1]];
            kernels.level_planes(planes, &levels);
            // The planes are cumulative, so the XOR of two neighbours leaves the rows of one label.
            for plane in (UNSEEN + 1..planes.len()).filter(|_| column.numbers().is_none()) {
                let next = planes[plane];
                kernels.xor_assign(&mut planes[plane - 1], &next);
            }
        }
        let mut values = [0.0; PLANE_ROWS];
        let mut edges = [f64::NEG_INFINITY; 1 + 2 * super::residual::TAILS.len()];
        for (residual, index) in design.recipe.residuals.iter().zip(design.recipe.columns.len()..) {
            let values = &mut values[..rows];
            values.fill(0.0);
            for &(column, factor) in &residual.parts {
                kernels.add_scaled(values, factor, &self.scores[column]);
            }
            edges[1..].copy_from_slice(&residual.edges);
            kernels.levels(bytemuck::cast_slice_mut(&mut levels), values, &edges);
            kernels.level_planes(
                &mut self.planes[design.starts[index]..design.starts[index + 1]],
                &levels,
            );
        }
        kernels.count_parities(counts, &self.planes, &design.terms.all, PLANE_ROWS);
    }
}
