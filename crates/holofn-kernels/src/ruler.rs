//! The arithmetic that places a coordinate. Single points and SIMD batches share it, so both agree
//! on which side of a border a point lies.

use alloc::vec::Vec;

/// 1.5·2⁵². The sum of this and a small float has no bits left for a fraction, so the addition
/// rounds that float to a whole number.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// A word whose low half is the whole number nearest to `x + whole`, which is from −½ to 2³². One
/// addition does it, where a saturating cast takes six instructions.
#[inline(always)]
fn nearest(x: f64, whole: f64) -> u64 {
    (x + (ROUNDER + whole)).to_bits()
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
    /// The number of ticks in a cell, which is a whole number.
    pub ticks_per_cell: f64,
    /// The tick in whose middle `start` lies, so that round numbers are never on a border.
    pub first_tick: f64,
    /// Whether only whole numbers are on it, as the indices of a set are.
    pub is_whole: bool,
}

impl Ruler {
    /// Whether `x` is on the ruler, which NaN is not.
    #[inline(always)]
    pub fn contains(&self, x: f64) -> bool {
        (x >= self.start) & (x <= self.end) & (!self.is_whole | (x + ROUNDER - ROUNDER == x))
    }

    /// The distance of `x` from the start, in cells.
    #[inline(always)]
    pub fn offset(&self, x: f64) -> f64 {
        (x - self.start) * self.cells_per_unit
    }

    /// The tick at an offset.
    #[inline(always)]
    pub fn tick(&self, offset: f64) -> u32 {
        self.tick_in_low_half(offset) as u32
    }

    #[inline(always)]
    pub(crate) fn tick_in_low_half(&self, offset: f64) -> u64 {
        nearest(offset * self.ticks_per_cell, self.first_tick)
    }

    /// One more than the tick of the upper end.
    #[inline(always)]
    pub fn ticks(&self) -> u32 {
        self.tick(self.offset(self.end)) + 1
    }
}

/// A piecewise linear function of the distance from the nearer end of an interval. It is constant
/// beyond its last node.
#[derive(Clone, Debug)]
pub struct Profile {
    /// The length of the interval.
    pub cells: f64,
    /// The reciprocal of the nodes' spacing.
    pub nodes_per_cell: f64,
    /// The number of the last node.
    pub last: f64,
    /// The intercept and the slope, by node, of the line that ends at each node.
    pub segments: Vec<[f64; 2]>,
}

impl Profile {
    /// The function at an offset.
    #[inline(always)]
    pub fn at(&self, offset: f64) -> f64 {
        let (node, segment) = self.locate(offset);
        self.on_segment(node, segment)
    }

    #[inline(always)]
    pub(crate) fn on_segment(&self, node: f64, segment: u64) -> f64 {
        let [intercept, slope] = self.segments[segment as u32 as usize];
        intercept + slope * node
    }

    /// The position of an offset in units of the nodes' spacing, and a word whose low half is the
    /// index of its segment.
    #[inline(always)]
    pub(crate) fn locate(&self, offset: f64) -> (f64, u64) {
        // Each minimum is written as a comparison, which compiles to one instruction. `f64::min`
        // takes four, because it handles NaN.
        let mirrored = self.cells - offset;
        let node = if offset < mirrored { offset } else { mirrored } * self.nodes_per_cell;
        let node = if node < self.last { node } else { self.last };
        (node, nearest(node + 0.5, 0.0))
    }
}
