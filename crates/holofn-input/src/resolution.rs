//! How many cells the command and Python give a variable when they transform a table of samples.

/// A table supports one cell for this many samples, since a cell should hold several.
const SAMPLES_PER_CELL: f64 = 8.0;
/// A long table of one variable gets up to this many times the default cells. At the default
/// dimension that is about 250 cells, which still leave 40 slots in each.
const MAX_CELL_FACTOR: f64 = 2.4;

/// The cells for each of `arity` variables, where a space would choose `default_cells` by itself.
/// The caller rounds the result.
///
/// In one variable, the integral transform joins the samples by lines, so it never needs fewer cells
/// than the default. A least-squares fit needs samples in each cell.
pub fn cells_for_samples(
    samples: usize,
    arity: usize,
    default_cells: f64,
    is_integral: bool,
) -> f64 {
    let supported = (samples as f64 / SAMPLES_PER_CELL).powf(1.0 / arity as f64);
    if arity > 1 {
        return supported.min(default_cells);
    }
    let cells = supported.min(MAX_CELL_FACTOR * default_cells);
    if is_integral { cells.max(default_cells) } else { cells }
}
