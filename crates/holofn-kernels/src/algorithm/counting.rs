//! Counting the bits of a stream of registers, lane by lane.
//!
//! A full adder turns three registers into a sum and a carry, and only the carry needs counting
//! now. Where a popcount is slow, three levels of adders leave one popcount for eight registers
//! (Harley–Seal). `N` counts run side by side, so that they share their loads.
//!
//! The Harley–Seal count and the popcount by byte shuffles are both described in Muła, Kurz and
//! Lemire, *Faster Population Counts Using AVX2 Instructions*.

use crate::vector::{Counting, Words};

/// How far ahead of a streaming read to prefetch, in bytes. Reading this much must take longer than
/// the latency of memory, but lines that come much too early may be evicted unused.
pub(super) const PREFETCH_BYTES: usize = 8192;

/// The bits that one step adds to a count.
#[derive(Clone, Copy)]
pub(crate) enum Bits<V> {
    Set(V),
    /// The bits in which two registers differ. An adder may take these without forming their XOR.
    Differing(V, V),
}

impl<V: Words> Bits<V> {
    #[inline(always)]
    fn to_register(self) -> V {
        match self {
            Self::Set(bits) => bits,
            Self::Differing(a, b) => a.xor(b),
        }
    }
}

/// The inputs of several popcounts that run side by side, with one register for each count at each
/// step.
pub(crate) trait Operands<V> {
    fn steps(&self) -> usize;
    /// # Safety
    /// `step` is below `steps`, and `count` below the number of counts that these were made for.
    /// Checking would take as many instructions as the counting.
    unsafe fn at(&self, count: usize, step: usize) -> Bits<V>;
    /// Announces that `steps` from `first` on are being read.
    fn prefetch(&self, first: usize, steps: usize);
}

#[inline(always)]
pub(crate) fn prefetch_after<V: Words>(start: *const V, registers: usize) {
    if !V::PREFETCHES_STREAMS {
        return;
    }
    for line in 0..registers.div_ceil(V::PER_BLOCK) {
        V::prefetch(start.wrapping_byte_add(PREFETCH_BYTES + 64 * line));
    }
}

/// Adds the bits of two steps to `ones`, and returns the carry.
///
/// # Safety
/// As for `Operands::at`, for both steps.
#[inline(always)]
unsafe fn add_two<V: Words>(ones: &mut V, from: &impl Operands<V>, count: usize, step: usize) -> V {
    // SAFETY: the caller's promise.
    match unsafe { [from.at(count, step), from.at(count, step + 1)] } {
        [Bits::Differing(a, b), Bits::Differing(c, d)] => {
            ones.carry_save_differences(&[a, c], &[b, d])
        }
        [first, second] => ones.carry_save(first.to_register(), second.to_register()),
    }
}

/// Adds the bits of four steps to the ones and the twos, and returns the carry.
///
/// # Safety
/// As for `Operands::at`, for all four steps.
#[inline(always)]
unsafe fn add_four<V: Words>(
    low: &mut [V; 2],
    from: &impl Operands<V>,
    count: usize,
    step: usize,
) -> V {
    let [ones, twos] = low;
    // SAFETY: the caller's promise.
    unsafe {
        twos.carry_save(add_two(ones, from, count, step), add_two(ones, from, count, step + 2))
    }
}

/// `N` popcounts, lane by lane, in the way that suits the register type.
///
/// # Safety
/// The operands were made for `N` counts.
#[inline(always)]
pub(crate) unsafe fn lane_counts<V: Words, const N: usize>(operands: &impl Operands<V>) -> [V; N] {
    // SAFETY: the caller's promise.
    unsafe {
        match V::COUNTING {
            Counting::Deep if operands.steps() >= 8 => deep(operands),
            Counting::Shallow => shallow(operands),
            _ => flat(operands),
        }
    }
}

/// Counts with three levels of adders (Harley–Seal).
///
/// # Safety
/// The operands were made for `N` counts.
#[inline(always)]
unsafe fn deep<V: Words, const N: usize>(operands: &impl Operands<V>) -> [V; N] {
    let mut low = [[V::zeroed(); 2]; N];
    let mut fours = [V::zeroed(); N];
    let mut totals = [V::zeroed(); N];
    let steps = operands.steps();
    let mut step = 0;
    while step + 8 <= steps {
        operands.prefetch(step, 8);
        for n in 0..N {
            // SAFETY: eight steps are left, and `n` is below `N`.
            let [first, second] = unsafe {
                [
                    add_four(&mut low[n], operands, n, step),
                    add_four(&mut low[n], operands, n, step + 4),
                ]
            };
            totals[n] = totals[n].add(fours[n].carry_save(first, second).count());
        }
        step += 8;
    }
    operands.prefetch(step, steps - step);
    for n in 0..N {
        totals[n] = totals[n].add(totals[n]).add(fours[n].count());
    }
    if step + 4 <= steps {
        for n in 0..N {
            // SAFETY: four steps are left, and `n` is below `N`.
            totals[n] = totals[n].add(unsafe { add_four(&mut low[n], operands, n, step) }.count());
        }
        step += 4;
    }
    for n in 0..N {
        totals[n] = totals[n].add(totals[n]).add(low[n][1].count());
        totals[n] = totals[n].add(totals[n]).add(low[n][0].count());
    }
    // SAFETY: the caller's promise.
    unsafe { add_rest(totals, operands, step) }
}

/// Counts with one level of adders.
///
/// # Safety
/// The operands were made for `N` counts.
#[inline(always)]
unsafe fn shallow<V: Words, const N: usize>(operands: &impl Operands<V>) -> [V; N] {
    let mut ones = [V::zeroed(); N];
    let mut totals = [V::zeroed(); N];
    let pairs = operands.steps() / 2;
    // Taking two pairs in each round saves most of the copies between registers.
    for first in (0..pairs / 2).map(|round| 4 * round) {
        operands.prefetch(first, 4);
        for step in [first, first + 2] {
            for n in 0..N {
                // SAFETY: four steps are left, and `n` is below `N`.
                totals[n] =
                    totals[n].add(unsafe { add_two(&mut ones[n], operands, n, step) }.count());
            }
        }
    }
    if pairs % 2 == 1 {
        operands.prefetch(2 * pairs - 2, 2);
        for n in 0..N {
            // SAFETY: this is the last pair of steps, and `n` is below `N`.
            totals[n] =
                totals[n].add(unsafe { add_two(&mut ones[n], operands, n, 2 * pairs - 2) }.count());
        }
    }
    for n in 0..N {
        totals[n] = totals[n].add(totals[n]).add(ones[n].count());
    }
    // SAFETY: the caller's promise.
    unsafe { add_rest(totals, operands, 2 * pairs) }
}

/// Counts with one popcount for each register.
///
/// # Safety
/// The operands were made for `N` counts.
#[inline(always)]
unsafe fn flat<V: Words, const N: usize>(operands: &impl Operands<V>) -> [V; N] {
    let mut totals = [V::zeroed(); N];
    let pairs = operands.steps() / 2;
    let mut first = 0usize;
    loop {
        let mut tallies = [V::zeroed(); N];
        let end = pairs.min(first.saturating_add(V::TALLIES));
        for pair in first..end {
            operands.prefetch(2 * pair, 2);
            // The counts are unrolled by a macro, because for AArch64 the compiler would not unroll
            // a loop over them.
            macro_rules! tally {
                ($($n:literal)*) => {$(
                    if let Some(tally) = tallies.get_mut($n) {
                        // SAFETY: two steps are left, and `get_mut` shows the count is below `N`.
                        let [a, b] = unsafe { [operands.at($n, 2 * pair), operands.at($n, 2 * pair + 1)] };
                        *tally = tally.tally(a.to_register(), b.to_register());
                    }
                )*};
            }
            const { assert!(N <= 8) };
            tally!(0 1 2 3 4 5 6 7);
        }
        for n in 0..N {
            totals[n] = totals[n].add(tallies[n].widen());
        }
        if end == pairs {
            break;
        }
        first = end;
    }
    // SAFETY: the caller's promise.
    unsafe { add_rest(totals, operands, 2 * pairs) }
}

/// Adds the popcounts of the steps from `first` on.
///
/// # Safety
/// The operands were made for `N` counts.
#[inline(always)]
unsafe fn add_rest<V: Words, const N: usize>(
    mut totals: [V; N],
    operands: &impl Operands<V>,
    first: usize,
) -> [V; N] {
    for step in first..operands.steps() {
        for (n, total) in totals.iter_mut().enumerate() {
            // SAFETY: the step exists, and `n` is below `N`.
            *total = total.add(unsafe { operands.at(n, step) }.to_register().count());
        }
    }
    totals
}

#[cfg(test)]
mod tests {
    use wide::u64x2;

    use super::*;

    struct Scrambled(usize);

    fn word(i: usize) -> u64 {
        (i as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(i as u32)
    }

    impl Operands<u64x2> for Scrambled {
        fn steps(&self) -> usize {
            self.0
        }
        unsafe fn at(&self, count: usize, step: usize) -> Bits<u64x2> {
            assert!(step < self.0);
            let other = Words::splat(word(100 * count + step + 50));
            let bits = Bits::Differing(u64x2::from_array([word(step), 0]), other);
            if count == 1 { Bits::Set(bits.to_register()) } else { bits }
        }
        fn prefetch(&self, _: usize, _: usize) {}
    }

    /// A CPU takes only one of the ways, so all run here with a portable popcount.
    #[test]
    fn every_way_of_counting_matches_word_popcounts() {
        for operands in (0..30).chain([5000]).map(Scrambled) {
            let expected = [0, 1, 2].map(|count| {
                let other = |step| word(100 * count + step + 50);
                let bits =
                    |step| (word(step) ^ other(step)).count_ones() + other(step).count_ones();
                (0..operands.0).map(bits).sum::<u32>().into()
            });
            // SAFETY: these operands serve any number of counts.
            let all: [[u64x2; 3]; 3] =
                unsafe { [flat(&operands), shallow(&operands), deep(&operands)] };
            assert_eq!(all.map(|counts| counts.map(Words::sum)), [expected; 3]);
        }
    }
}
