//! The arithmetic that places a coordinate. Single points and SIMD batches share it, so both agree
//! on which side of a border a point lies.

/// The whole number nearest to `x + whole`, which is from −½ to 2³². One addition does it, where
/// a saturating cast takes six instructions.
#[inline(always)]
fn nearest(x: f64, whole: f64) -> u32 {
    const UNITS_ONLY: f64 = (3u64 << 51) as f64;
    (x + (UNITS_ONLY + whole)).to_bits() as u32
}

/// An interval that is measured in cells, and those in ticks.
#[derive(Clone, Copy, Debug)]
pub struct Ruler {
    /// The lower end.
    pub start: f64,
    /// The upper end.
    pub end: f64,
    /// The reciprocal of a cell's length.
    pub cells_per_unit: f64,
    /// A whole number.
    pub ticks_per_cell: f64,
    /// The tick in whose middle `start` lies, so that round numbers are never on a border.
    pub first_tick: f64,
}

impl Ruler {
    /// Whether `x` is in the interval, which NaN is not.
    #[inline(always)]
    pub fn contains(&self, x: f64) -> bool {
        (x >= self.start) & (x <= self.end)
    }

    /// The distance of `x` from the start, in cells.
    #[inline(always)]
    pub fn offset(&self, x: f64) -> f64 {
        (x - self.start) * self.cells_per_unit
    }

    /// The tick at an offset.
    #[inline(always)]
    pub fn tick(&self, offset: f64) -> u32 {
        nearest(offset * self.ticks_per_cell, self.first_tick)
    }
}

/// The nodes of a function that depends on the distance from the nearer end of an interval, and is
/// level beyond the last node.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    /// The length of the interval.
    pub cells: f64,
    /// The reciprocal of the nodes' spacing.
    pub nodes_per_cell: f64,
    /// The number of the last node.
    pub last: f64,
}

impl Profile {
    /// Where an offset lies among the nodes, and the number of the node after it.
    #[inline(always)]
    pub fn locate(&self, offset: f64) -> (f64, u32) {
        // Comparisons compile to one instruction each, and `f64::min` to four.
        let mirrored = self.cells - offset;
        let node = if offset < mirrored { offset } else { mirrored } * self.nodes_per_cell;
        let node = if node < self.last { node } else { self.last };
        (node, nearest(node + 0.5, 0.0))
    }
}
