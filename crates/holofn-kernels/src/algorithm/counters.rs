//! Bit-sliced (vertical) counters: plane `p` holds bit `p` of every component's count.
//!
//! Rows are added sixteen at a time by a tree of carry-save adders, as in the Harley–Seal popcount.
//! The tree updates the lowest four planes, and only its last carry ripples into the higher ones.
//!
//! If the registers have no gate of three inputs, the tree is built from the cheaper adders of
//! [`mdfa`](super::mdfa).

use super::mdfa::{Pair, add_pairs};
use crate::Block;
use crate::vector::{Words, registers, registers_mut};

/// The rows that one adder tree takes. Four levels of adders reduce them to one carry.
const GROUP: usize = 16;
/// The widest rows, in blocks, whose carries are collected in a buffer on the stack. The buffer
/// takes 1 KiB for each block, so a device without `std` gets the smallest one.
const STASH_BLOCKS: usize = if cfg!(has_std) { 32 } else { 1 };
/// The registers that `xor_selected` compares in one pass over the planes. More of them share the
/// cost of spreading each bit of the limit, but each needs a register for its result.
const SELECTED_AT_ONCE: usize = 5;

/// An iterator of rows, which a kernel calls once for sixteen of them and not for each.
pub trait RowSource<'a> {
    /// Writes the next rows, and returns how many. Only the last call gives fewer than fit.
    fn fill(&mut self, rows: &mut [&'a [Block]; GROUP]) -> usize;
    /// How many rows are sure to follow.
    fn least_left(&self) -> usize;
}

impl<'a, I: Iterator<Item = &'a [Block]>> RowSource<'a> for I {
    #[inline]
    fn fill(&mut self, rows: &mut [&'a [Block]; GROUP]) -> usize {
        for (len, place) in rows.iter_mut().enumerate() {
            let Some(row) = self.next() else { return len };
            *place = row;
        }
        GROUP
    }

    fn least_left(&self) -> usize {
        self.size_hint().0
    }
}

/// Up to sixteen rows of one width, read column by column.
struct Group<'a, V> {
    rows: [&'a [V]; GROUP],
    len: usize,
}

impl<'a, V: Words> Group<'a, V> {
    #[inline(always)]
    fn take(rows: &mut dyn RowSource<'a>, width: usize) -> Self {
        let mut taken = [&[][..]; GROUP];
        let len = rows.fill(&mut taken).min(GROUP);
        let mut group = Self { rows: [&[]; GROUP], len };
        for (row, taken) in group.rows.iter_mut().zip(&taken[..len]) {
            *row = &registers(taken)[..width];
        }
        group
    }

    /// One register of each row, with zeros for the rows that a partial group lacks.
    ///
    /// # Safety
    /// `column` is below the width given to `take`, and the group is full if `FULL` is set.
    #[inline(always)]
    unsafe fn column<const FULL: bool>(&self, column: usize) -> [V; GROUP] {
        let mut values = [V::zeroed(); GROUP];
        for (index, value) in values.iter_mut().enumerate() {
            if FULL || index < self.len {
                // SAFETY: `take` cut each of the first `len` rows to the width.
                *value = unsafe { *self.rows[index].get_unchecked(column) };
            }
        }
        values
    }
}

/// Adds `carry` to the counter whose bits are `planes[index]`, `planes[index + width]` and so on.
#[inline(always)]
fn ripple<V: Words>(planes: &mut [V], width: usize, mut index: usize, mut carry: V) {
    while let Some(plane) = planes.get_mut(index) {
        (*plane, carry) = (plane.xor(carry), plane.and(carry));
        index += width;
    }
}

/// Adds eight registers to the lowest three planes, and returns the carry of weight eight.
#[inline(always)]
fn add_eight<V: Words>(low: &mut [V; 4], x: &[V]) -> V {
    let twos = [low[0].carry_save(x[0], x[1]), low[0].carry_save(x[2], x[3])];
    let first = low[1].carry_save(twos[0], twos[1]);
    let twos = [low[0].carry_save(x[4], x[5]), low[0].carry_save(x[6], x[7])];
    let second = low[1].carry_save(twos[0], twos[1]);
    low[2].carry_save(first, second)
}

/// Adds eight registers to the lowest two planes, and returns the two carries of weight four.
#[inline(always)]
fn add_eight_in_pairs<V: Words>(low: &mut [V; 4], x: &[V]) -> Pair<V> {
    let first = add_pairs(&mut low[0], Pair::new(x[0], x[1]), Pair::new(x[2], x[3]));
    let second = add_pairs(&mut low[0], Pair::new(x[4], x[5]), Pair::new(x[6], x[7]));
    add_pairs(&mut low[1], first, second)
}

/// Adds sixteen registers to four planes, and returns the carry out of the last.
#[inline(always)]
fn add_sixteen<V: Words>(low: &mut [V; 4], x: &[V; GROUP]) -> V {
    if V::HAS_THREE_INPUTS {
        let halves = [add_eight(low, &x[..8]), add_eight(low, &x[8..])];
        return low[3].carry_save(halves[0], halves[1]);
    }
    let halves = [add_eight_in_pairs(low, &x[..8]), add_eight_in_pairs(low, &x[8..])];
    let eights = add_pairs(&mut low[2], halves[0], halves[1]);
    let carry = eights.differ.select(low[3], eights.first);
    low[3] = low[3].xor(eights.differ);
    carry
}

/// Adds a group to the lowest four planes, each row XORed with its key if there are keys. The
/// carries go to `stash`, or else ripple into the higher planes. Panics unless the group and the
/// keys were taken with this `width`.
#[inline(always)]
fn count_group<V: Words, const FULL: bool>(
    planes: &mut [V],
    width: usize,
    (group, keys): (&Group<V>, Option<&Group<V>>),
    mut stash: Option<&mut [V]>,
) {
    assert!(!FULL || group.len == GROUP);
    assert!(group.rows[0].len() == width);
    assert!(keys.is_none_or(|keys| keys.len == group.len && keys.rows[0].len() == width));
    let (ones, rest) = planes.split_at_mut(width);
    let (twos, rest) = rest.split_at_mut(width);
    let (fours, rest) = rest.split_at_mut(width);
    let (eights, high) = rest.split_at_mut(width);
    for column in 0..width {
        // SAFETY: the group's width and its fullness were asserted above.
        let mut values = unsafe { group.column::<FULL>(column) };
        if let Some(keys) = keys {
            // SAFETY: the keys were taken with the same width, and it was asserted above that they
            // are as many as the rows.
            for (value, key) in values.iter_mut().zip(unsafe { keys.column::<FULL>(column) }) {
                *value = value.xor(key);
            }
        }
        let mut low = [ones[column], twos[column], fours[column], eights[column]];
        let sixteens = add_sixteen(&mut low, &values);
        [ones[column], twos[column], fours[column], eights[column]] = low;
        match &mut stash {
            Some(stash) => stash[column] = sixteens,
            None => ripple(high, width, column, sixteens),
        }
    }
}

#[inline(always)]
pub(crate) fn count_rows<V: Words>(planes: &mut [Block], blocks: usize, rows: &mut dyn RowSource) {
    let width = blocks * size_of::<Block>() / size_of::<V>();
    let planes = registers_mut::<V>(planes);
    let mut group = Group::take(rows, width);
    // Rippling each group's carries costs as much as its adder tree. With many rows, the carries
    // are collected and counted as a group of their own, which needs four more planes.
    if blocks <= STASH_BLOCKS && planes.len() >= 8 * width && rows.least_left() >= GROUP {
        let mut stash = [Block::default(); GROUP * STASH_BLOCKS];
        while group.len == GROUP {
            let mut stashed = 0;
            while stashed < GROUP && group.len == GROUP {
                let carries = registers_mut(&mut stash[stashed * blocks..][..blocks]);
                count_group::<V, true>(planes, width, (&group, None), Some(carries));
                group = Group::take(rows, width);
                stashed += 1;
            }
            let carries = Group::take(&mut stash.chunks_exact(blocks).take(stashed), width);
            count_group::<V, false>(&mut planes[4 * width..], width, (&carries, None), None);
        }
    }
    while group.len == GROUP {
        count_group::<V, true>(planes, width, (&group, None), None);
        group = Group::take(rows, width);
    }
    if group.len > 0 {
        count_group::<V, false>(planes, width, (&group, None), None);
    }
}

#[inline(always)]
pub(crate) fn count_bound<V: Words>(
    planes: &mut [Block],
    blocks: usize,
    keys: &[&[Block]],
    rows: &[&[Block]],
) {
    let width = blocks * V::PER_BLOCK;
    let planes = registers_mut::<V>(planes);
    // With exactly four groups, their carries go through two more levels of adders, into the fifth
    // and the sixth plane. Only one carry is then left to ripple.
    if blocks <= STASH_BLOCKS && rows.len() == 4 * GROUP && planes.len() >= 6 * width {
        let mut stash = [Block::default(); 4 * STASH_BLOCKS];
        let stash = &mut registers_mut::<V>(&mut stash)[..4 * width];
        for ((keys, rows), carries) in
            keys.chunks(GROUP).zip(rows.chunks(GROUP)).zip(stash.chunks_mut(width))
        {
            let keys = Group::take(&mut keys.iter().copied(), width);
            let group = Group::take(&mut rows.iter().copied(), width);
            count_group::<V, true>(planes, width, (&group, Some(&keys)), Some(carries));
        }
        let (sixteens, rest) = planes[4 * width..].split_at_mut(width);
        let (thirty_twos, high) = rest.split_at_mut(width);
        for column in 0..width {
            let first = sixteens[column].carry_save(stash[column], stash[width + column]);
            let second =
                sixteens[column].carry_save(stash[2 * width + column], stash[3 * width + column]);
            ripple(high, width, column, thirty_twos[column].carry_save(first, second));
        }
        return;
    }
    for (keys, rows) in keys.chunks(GROUP).zip(rows.chunks(GROUP)) {
        let keys = Group::take(&mut keys.iter().copied(), width);
        let group = Group::take(&mut rows.iter().copied(), width);
        if group.len == GROUP {
            count_group::<V, true>(planes, width, (&group, Some(&keys)), None);
        } else {
            count_group::<V, false>(planes, width, (&group, Some(&keys)), None);
        }
    }
}

#[inline(always)]
pub(crate) fn xor_rows<V: Words>(out: &mut [Block], rows: &mut dyn RowSource) {
    let out = registers_mut::<V>(out);
    let mut group = Group::<V>::take(rows, out.len());
    while group.len == GROUP {
        // The rows are taken eight at a time, because sixteen addresses would not fit in the
        // general-purpose registers.
        for half in 0..2 {
            for (column, out) in out.iter_mut().enumerate() {
                // SAFETY: the group is full, and its width is the length of `out`.
                let values = unsafe { group.column::<true>(column) };
                for &[a, b] in values.as_chunks::<{ GROUP / 2 }>().0[half].as_chunks().0 {
                    *out = out.xor3(a, b);
                }
            }
        }
        group = Group::take(rows, out.len());
    }
    for row in &group.rows[..group.len] {
        for (out, value) in out.iter_mut().zip(*row) {
            *out = out.xor(*value);
        }
    }
}

#[inline(always)]
pub(crate) fn count_row<V: Words>(planes: &mut [Block], row: &[Block], negate: bool) {
    let planes = registers_mut::<V>(planes);
    let row = registers::<V>(row);
    let flip = V::splat(0u64.wrapping_sub(negate.into()));
    for (column, value) in row.iter().enumerate() {
        ripple(planes, row.len(), column, value.xor(flip));
    }
}

#[inline(always)]
pub(crate) fn exceeds<V: Words>(out: &mut [Block], planes: &[Block], stride: usize, limit: u64) {
    let out = registers_mut::<V>(out);
    // This is a bit-serial comparison from the lowest bit up. Where a counter's bit differs from
    // the limit's, it overrides the result so far, and the majority with the limit's inverted bit
    // does just that.
    for (bit, plane) in planes.chunks(stride).enumerate() {
        let limit_is_clear = V::splat((limit >> bit & 1).wrapping_sub(1));
        for (verdict, value) in out.iter_mut().zip(registers::<V>(plane)) {
            *verdict = verdict.majority(*value, limit_is_clear);
        }
    }
}

/// `N` registers of `xor_selected`, whose verdicts never leave their registers.
#[inline(always)]
fn select_by_counters<V: Words, const N: usize>(
    out: &mut [V; N],
    (planes, stride): (&[V], usize),
    limit: u64,
    [above, rest]: [&[V]; 2],
) {
    let mut verdicts = [V::zeroed(); N];
    for (bit, plane) in planes.chunks(stride).enumerate() {
        let limit_is_clear = V::splat((limit >> bit & 1).wrapping_sub(1));
        for (verdict, value) in verdicts.iter_mut().zip(&plane[..N]) {
            *verdict = verdict.majority(*value, limit_is_clear);
        }
    }
    let above = &above[..N];
    let rest = &rest[..N];
    for index in 0..N {
        out[index] = out[index].xor(verdicts[index].select(above[index], rest[index]));
    }
}

#[inline(always)]
pub(crate) fn xor_selected<V: Words>(
    out: &mut [Block],
    planes: &[Block],
    stride: usize,
    limit: u64,
    above: &[Block],
    rest: &[Block],
) {
    let planes = registers::<V>(planes);
    let above = registers(above);
    let rest = registers(rest);
    let (groups, last) = registers_mut::<V>(out).as_chunks_mut::<SELECTED_AT_ONCE>();
    let stride = stride * V::PER_BLOCK;
    let mut first = 0;
    for out in groups {
        select_by_counters(
            out,
            (&planes[first..], stride),
            limit,
            [&above[first..], &rest[first..]],
        );
        first += SELECTED_AT_ONCE;
    }
    for out in last.as_chunks_mut::<1>().0 {
        select_by_counters(
            out,
            (&planes[first..], stride),
            limit,
            [&above[first..], &rest[first..]],
        );
        first += 1;
    }
}
