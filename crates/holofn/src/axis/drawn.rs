//! An axis that is sampled by itself, orthogonally or independently: a table of random signs.
//!
//! The order in which it draws its numbers is part of the file format.

use std::sync::OnceLock;

use holofn_bits::Random;
use holofn_kernels::{BLOCK_BITS, Block, Kernels, parallel};

use super::band::Band;
use super::sigmoids::Sigmoids;
use crate::numeric::{Scratch, transpose};
use crate::recipe::{Options, Sampling, Shape, Variable};

/// The phases of a step axis that has no Hadamard groups to set their number.
const STEP_PHASES: usize = 1024;
/// A long axis without groups gets fewer phases, to keep its windows within 32 MiB.
const MAX_WINDOWS: usize = 1 << 22;
/// A smooth axis may take up to this many times the phases that it needs, so that they divide the
/// groups with as few left over as possible.
const MAX_PHASE_FACTOR: usize = 4;
/// Components that one thread expands at a time.
const CHUNK: usize = 1024;

/// How many phases an axis can use.
#[derive(Clone, Copy)]
pub(crate) enum Phases {
    /// For the step shape, whose kernel gets finer with every further phase.
    Many,
    /// For the smooth shape, whose kernel does not change beyond this many phases.
    Enough(usize),
    /// For sets, which have no positions between their labels.
    One,
}

impl Phases {
    pub(super) fn of(variable: &Variable) -> Self {
        match variable.shape {
            Shape::Smooth(width) => Self::Enough(Sigmoids::enough_phases(width)),
            Shape::Step if variable.labels.is_some() => Self::One,
            Shape::Step => Self::Many,
        }
    }
}

pub(crate) struct Drawn {
    dim: usize,
    /// The number of anchors.
    count: usize,
    pub(crate) phases: usize,
    /// The number of components outside the Hadamard groups.
    pub(crate) independent: usize,
    pub(crate) slots: Vec<u32>,
    /// Per component, one bit per anchor.
    columns: Vec<u64>,
    /// The transpose of `columns`: one packed row per anchor. Only the direct packed path needs it.
    rows: OnceLock<Vec<Block>>,
    /// The slots, bit-sliced.
    slot_planes: Vec<Block>,
}

/// The Hadamard groups that fit in the dimension, and the phases that they are given.
pub(super) fn groups_and_phases(
    options: Options,
    distinct: usize,
    count: usize,
    wanted: Phases,
) -> (usize, usize) {
    let dim = options.dim();
    let size = distinct.next_power_of_two();
    let available = if options.sampling() == Sampling::Orthogonal { dim / size } else { 0 };
    let phases = match wanted {
        Phases::One => 1,
        Phases::Many if available == 0 => STEP_PHASES.min(MAX_WINDOWS / count),
        Phases::Many => available,
        Phases::Enough(least) if available == 0 => least,
        Phases::Enough(least) => (least.min(available)..=(MAX_PHASE_FACTOR * least).min(available))
            .min_by_key(|phases| available % phases)
            .unwrap_or(least),
    };
    (available, phases)
}

impl Drawn {
    /// Draws `distinct` anchors, and lays out `count` of them in which those repeat.
    pub(crate) fn new(
        options: Options,
        random: &mut Random,
        distinct: usize,
        count: usize,
        wanted: Phases,
    ) -> Self {
        let dim = options.dim();
        let size = distinct.next_power_of_two();
        let (available, phases) = groups_and_phases(options, distinct, count, wanted);
        let groups = available - available % phases;

        let words = count.div_ceil(64);
        let mut columns = vec![0; dim * words];
        let mut slots = vec![0; dim];
        // Each axis shuffles the components, or else its groups would line up with those of the
        // other axes.
        let order = random.order(dim);
        let (grouped, rest) = order.split_at(groups * size);
        for (group, members) in grouped.chunks(size).enumerate() {
            parallel::checkpoint();
            members.iter().for_each(|&member| slots[member] = (group % phases) as u32);
            draw_hadamard_group(random, members, distinct, &mut columns, words);
        }
        for &component in rest {
            slots[component] = random.below(phases) as u32;
            columns[component * words..][..distinct.div_ceil(64)].fill_with(|| random.word());
        }
        for column in columns.chunks_mut(words) {
            for anchor in distinct..count {
                let earlier = column[(anchor - distinct) / 64] >> ((anchor - distinct) % 64) & 1;
                column[anchor / 64] &= !(1 << (anchor % 64));
                column[anchor / 64] |= earlier << (anchor % 64);
            }
        }
        let slot_bits = phases.next_power_of_two().ilog2() as usize;
        Self {
            dim,
            count,
            phases,
            independent: rest.len(),
            rows: OnceLock::new(),
            slot_planes: transpose(dim, slot_bits, |component, _| slots[component].into()),
            slots,
            columns,
        }
    }

    #[inline]
    pub(super) fn rows(&self) -> &[Block] {
        let words = self.count.div_ceil(64);
        self.rows.get_or_init(|| {
            transpose(self.dim, self.count, |component, word| {
                self.columns[component * words + word]
            })
        })
    }

    /// One component's signs, a bit per anchor.
    pub(crate) fn column(&self, component: usize) -> &[u64] {
        let words = self.count.div_ceil(64);
        &self.columns[component * words..][..words]
    }

    /// Binds `out` with the blocks of φ at `tick` that start at block `first`.
    #[inline]
    pub(crate) fn bind_tick(&self, tick: u32, first: usize, out: &mut [Block]) {
        let kernels = Kernels::active();
        let width = self.dim.div_ceil(BLOCK_BITS);
        let anchor = tick / self.phases as u32;
        let offset = tick % self.phases as u32;
        let left = &self.rows()[anchor as usize * width + first..];
        if offset == 0 {
            return kernels.xor_assign(out, left);
        }
        // The slots from `offset` on have not switched yet.
        let slots = &self.slot_planes[first..];
        kernels.xor_selected(out, slots, width, u64::from(offset - 1), left, &left[width..]);
    }

    /// Gives each component the signed sum of its own windows' weights.
    pub(crate) fn expand(&self, band: &Band, out: &mut [f64]) {
        let first_word = band.first / self.phases / 64;
        let anchors = (band.first + band.weights.len()).div_ceil(self.phases) - 64 * first_word;
        let stride = anchors.next_multiple_of(64);
        let mut by_slot = Scratch::zeros(self.phases * stride);
        let mut anchor = band.first / self.phases % 64;
        let mut slot = band.first % self.phases;
        for &weight in band.weights.iter() {
            by_slot[slot * stride + anchor] = weight;
            (anchor, slot) =
                if slot + 1 == self.phases { (anchor + 1, 0) } else { (anchor, slot + 1) };
        }
        let kernels = Kernels::active();
        let by_slot = &*by_slot;
        parallel::for_each_chunk(out, CHUNK, out.len() * (8 + stride / 16), |start, out| {
            for (component, out) in (start..).zip(out) {
                let weights = &by_slot[self.slots[component] as usize * stride..][..stride];
                *out = kernels.dot_f64(weights, &self.column(component)[first_word..]);
            }
        });
    }

    /// The coefficients c with ⟨vector, expand(w)⟩ = Σ c·w.
    pub(crate) fn contract(&self, vector: &[f64]) -> Vec<f64> {
        let kernels = Kernels::active();
        let stride = self.count.next_multiple_of(64);
        let mut by_slot = vec![0.0; self.phases * stride];
        let share = 1.0 / vector.len() as f64;
        for (component, &value) in vector.iter().enumerate() {
            let sums = &mut by_slot[self.slots[component] as usize * stride..][..stride];
            kernels.accumulate_f64(sums, self.column(component), value * share);
        }
        let mut windows = Vec::with_capacity(self.count * self.phases);
        (0..self.count).for_each(|anchor| windows.extend(by_slot[anchor..].iter().step_by(stride)));
        windows
    }
}

/// Gives `members` the columns of `anchors` random rows of a Hadamard matrix, with random row and
/// column signs. Entry (r, c) is the parity of `r & c`, which is linear in c, so in Gray-code
/// order each column is the one before it XOR one bit plane of the row numbers.
fn draw_hadamard_group(
    random: &mut Random,
    members: &[usize],
    anchors: usize,
    columns: &mut [u64],
    words: usize,
) {
    let bits = members.len().ilog2() as usize;
    let used = anchors.div_ceil(64);
    let mut planes = vec![0; bits * used];
    for (anchor, row) in random.order(members.len()).into_iter().take(anchors).enumerate() {
        for bit in 0..bits {
            planes[bit * used + anchor / 64] |= (row as u64 >> bit & 1) << (anchor % 64);
        }
    }
    let mut column: Vec<u64> = (0..used).map(|_| random.word()).collect();
    for (index, &member) in members.iter().enumerate() {
        if index > 0 {
            let plane = &planes[index.trailing_zeros() as usize * used..];
            column.iter_mut().zip(plane).for_each(|(word, change)| *word ^= change);
        }
        let flip = (random.word() & 1).wrapping_neg();
        columns[member * words..]
            .iter_mut()
            .zip(&column)
            .for_each(|(out, word)| *out = word ^ flip);
    }
}
