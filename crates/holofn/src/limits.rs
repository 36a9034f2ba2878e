//! The largest sizes that holofn accepts. Each is checked before anything large is allocated.

/// Components of a vector.
pub const DIM: usize = holofn_bits::MAX_DIM;
/// Variables of a [`Space`](crate::Space), and factors of [`Tuples`](crate::Tuples).
pub const VARIABLES: usize = 32;
/// Cells of one variable, or labels of one set.
pub const CELLS: usize = 1 << 16;
/// Cells of one step variable under joint sampling.
pub const JOINT_CELLS: usize = (1 << 22) - 1;
/// Cells of one smooth variable.
pub const SMOOTH_CELLS: usize = 1 << 14;
/// Breaks of all the variables of a space together.
pub const BREAKS: usize = 64;
/// D times the anchors of all variables: about their cells, each count rounded up to 64.
/// Joint sampling keeps no anchors, and has no such limit.
pub const ANCHOR_BITS: usize = 1 << 30;
/// Points at which a function of several variables is sampled, or evaluated on a grid.
pub const GRID_POINTS: usize = 1 << 25;
/// The order of a derivative.
pub const DERIVATIVE_ORDER: usize = 8;
/// Points in the measure of a [`Universe`](crate::Universe).
pub const MEASURE_POINTS: usize = 1 << 13;
/// Columns of a table that a model learns from.
pub const COLUMNS: usize = 1 << 14;
/// Classes of a classifier.
pub const CLASSES: usize = 1 << 10;
/// Bytes of the look-up tables and weights of one model.
pub const MODEL_BYTES: usize = 1 << 29;
/// Bit planes of a bipolar approximation.
pub const BIT_PLANES: usize = 16;
/// Functions of a [`System`](crate::System), and unknowns of a system of equations.
pub const UNKNOWNS: usize = 32;
/// Pieces of the solution of an equation, along one variable.
pub(crate) const PIECES: usize = 1 << 12;
/// Components of a row of an [`Index`](crate::search::Index).
pub const INDEX_DIM: usize = 1 << 16;
/// Components of a [`Sketch`](crate::sketch::Sketch).
pub const SKETCH_DIM: usize = 1 << 20;
/// Channels of a [`Series`](crate::series::Series).
pub const CHANNELS: usize = 1 << 16;
/// Components of a [`Series`](crate::series::Series).
pub const SERIES_DIM: usize = 1 << 20;
/// Steps of one series, or of the window of a stream.
pub const SERIES_STEPS: usize = 1 << 28;
