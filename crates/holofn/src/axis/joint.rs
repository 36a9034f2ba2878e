//! An axis that is sampled jointly with the others. Its signs are computed, and not stored.
//!
//! The components come in groups of a power of two. Each axis owns some bits of a component's
//! number within its group, and reads them as a column of its own Hadamard matrix:
//!
//! ```text
//! component   | group p | column of x | column of y |
//!
//! sign of x's anchor k = flip(component) · flip(p, k) · (−1)^popcount(row(p, k) & column of x)
//! ```
//!
//! The product of one anchor per axis is then a row of the whole group's Hadamard matrix, so all
//! tuples of anchors are exactly orthogonal. All components of a group switch together, at slot
//! p·multiplier mod P.
//!
//! `row` and the flips are keyed by the seed, and are part of the file format.

use holofn_bits::{BitVector, Random};
use holofn_kernels::{BLOCK_WORDS, Block};

use super::band::Band;
use crate::error::Result;
use crate::numeric::{Scratch, add_scaled};

/// The part of a joint Hadamard group that one axis uses: which bits of the index number its
/// anchors, and how its slots are spread. The file format calls this a seat. In a marginal, the
/// remaining axes keep theirs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Seat {
    /// A group has 2 to the power of this many components.
    pub(crate) group_bits: usize,
    /// The lowest of the bits that this axis owns.
    pub(crate) shift: usize,
    pub(crate) phases: usize,
    /// The generator of the rank-1 lattice along this axis. It is coprime to `phases`, so that
    /// every slot is used equally often.
    pub(crate) multiplier: usize,
}

pub(crate) struct Joint {
    pub(crate) seat: Seat,
    /// The number of distinct anchors. The anchors of a periodic axis repeat after this many.
    pub(crate) bins: usize,
    /// The slot of each of the first P groups.
    pub(crate) slots: Vec<u32>,
    pub(super) flips: BitVector,
    key: u64,
}

/// The rows that one group gives to the anchors: a keyed permutation.
pub(super) struct Rows {
    keys: [u64; 3],
    mask: u32,
    fold: u32,
    shift: usize,
}

impl Rows {
    /// The anchor's row, in the axis's own bits, and `1 << 63` if the row is negated.
    #[inline(always)]
    pub(super) fn of(&self, bin: usize) -> (usize, u64) {
        // Multiplying by an odd number, adding, and XOR with the upper half are each invertible, so
        // a round is a permutation.
        let round = |row: u32, key: u64| {
            let row = row.wrapping_mul(key as u32 | 1).wrapping_add((key >> 32) as u32) & self.mask;
            row ^ row >> self.fold
        };
        let row = round(round(bin as u32, self.keys[0]), self.keys[1]);
        ((row as usize) << self.shift, mix(self.keys[2] ^ bin as u64) & 1 << 63)
    }
}

/// The finalizer of SplitMix64.
#[inline(always)]
fn mix(word: u64) -> u64 {
    let word = (word ^ word >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let word = (word ^ word >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    word ^ word >> 31
}

/// The Hadamard matrix of order 64, one row a word.
const HADAMARD_64: [u64; 64] = {
    let mut rows = [0; 64];
    let mut entry = 0usize;
    while entry < 64 * 64 {
        let row = entry / 64;
        let column = entry % 64;
        rows[row] |= ((row & column).count_ones() as u64 & 1) << column;
        entry += 1;
    }
    rows
};

impl Joint {
    pub(super) fn new(dim: usize, random: &mut Random, bins: usize, seat: Seat) -> Result<Self> {
        let slot = |group: u64| (group * seat.multiplier as u64 % seat.phases as u64) as u32;
        Ok(Self {
            seat,
            bins,
            slots: (0..seat.phases as u64).map(slot).collect(),
            key: random.word(),
            flips: BitVector::random(dim, random)?,
        })
    }

    #[inline(always)]
    pub(super) fn rows(&self, group: usize) -> Rows {
        let count = self.bins.next_power_of_two();
        let key = |index: usize| {
            let step = ((3 * group + index) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            mix(self.key.wrapping_add(step))
        };
        Rows {
            keys: std::array::from_fn(key),
            mask: count as u32 - 1,
            fold: count.ilog2() / 2 + 1,
            shift: self.seat.shift,
        }
    }

    /// The two bins that hold `tick`, and its offset in its cell. The slots below that offset have
    /// switched to the second bin.
    #[inline(always)]
    pub(crate) fn bins_at(&self, tick: u32) -> ([u32; 2], u32) {
        let phases = self.seat.phases as u32;
        let bins = self.bins as u32;
        let wrap = |anchor: u32| if anchor < bins { anchor } else { anchor - bins };
        ([wrap(tick / phases), wrap(tick / phases + 1)], tick % phases)
    }

    /// Wraps a band into one period, so that it touches no bin twice.
    pub(crate) fn folded(&self, band: Band) -> Band {
        let period = self.bins * self.seat.phases;
        if band.weights.len() <= period {
            return band;
        }
        let mut weights = Scratch::zeros(period);
        band.weights.chunks(period).for_each(|turn| add_scaled(&mut weights, 1.0, turn));
        Band { first: band.first, weights }
    }

    /// The bins that a band touches in one layer, with their weights.
    #[inline(always)]
    pub(crate) fn terms(&self, band: &Band, layer: usize) -> impl Iterator<Item = (usize, f64)> {
        let phases = self.seat.phases;
        let bins = self.bins;
        let slot = self.slots[layer % phases] as usize;
        let anchor = band.first.saturating_sub(slot).div_ceil(phases);
        let weights = band.weights.get(anchor * phases + slot - band.first..).unwrap_or_default();
        let mut next = anchor % bins;
        weights.iter().step_by(phases).map(move |&weight| {
            let bin = next;
            next = if bin + 1 == bins { 0 } else { bin + 1 };
            (bin, weight)
        })
    }

    /// Adds each window's weight to its bin, in every layer that has its slot.
    pub(crate) fn add_to_layers(&self, band: &Band, layers: &mut [f64]) {
        for (layer, bins) in layers.chunks_mut(self.bins).enumerate() {
            self.terms(band, layer).for_each(|(bin, weight)| bins[bin] += weight);
        }
    }

    /// The adjoint of [`Self::add_to_layers`].
    pub(crate) fn add_to_windows(&self, layers: &[f64], windows: &mut [f64]) {
        let phases = self.seat.phases;
        for (bins, &slot) in layers.chunks(self.bins).zip(self.slots.iter().cycle()) {
            let cells = windows.chunks_mut(phases).zip(bins.iter().cycle());
            cells.for_each(|(cell, value)| cell[slot as usize] += value);
        }
    }

    /// Binds `out` with the blocks of φ at `tick` that start at block `first`.
    pub(super) fn bind_tick(&self, tick: u32, first: usize, out: &mut [Block]) {
        let dim = self.flips.dim();
        let group_bits = self.seat.group_bits;
        let (bins, offset) = self.bins_at(tick);
        // The components of one word that are in the same group.
        let span = 64.min(1 << group_bits);
        let mut group = usize::MAX;
        let mut row = 0;
        let mut pattern = 0;
        let words: &mut [u64] = bytemuck::cast_slice_mut(out);
        for (word, index) in words.iter_mut().zip(first * BLOCK_WORDS..) {
            *word ^= self.flips.words()[index];
            for component in (64 * index..dim.min(64 * index + 64)).step_by(span) {
                if group != component >> group_bits {
                    group = component >> group_bits;
                    let switched = self.slots[group % self.seat.phases] < offset;
                    let flip;
                    (row, flip) = self.rows(group).of(bins[usize::from(switched)] as usize);
                    pattern = HADAMARD_64[row % 64] ^ (flip >> 63).wrapping_neg();
                }
                let upper_bits = u64::from((row & component).count_ones() & 1).wrapping_neg();
                *word ^= ((pattern ^ upper_bits) & u64::MAX >> (64 - span)) << (component % 64);
            }
        }
    }
}
