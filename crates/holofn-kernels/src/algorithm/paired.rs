//! The rounds of [`few`](super::few) for registers whose gates have only two inputs.
//!
//! The votes are kept in the pairs of [`mdfa`](super::mdfa), whose adder saves two gates in ten.
//! The majorities of 5, 9 and 15 then take 9, 25 and 48 gates.

use super::mdfa::{Gates, Pair, add_pairs};
use crate::vector::Words;

/// Two registers that go through each gate together. The gates of one register depend on each
/// other, so a second one hides their latency.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Twin<V>([V; 2]);
crate::buffer::plain_data!(Twin<V>, V: bytemuck::Pod);

macro_rules! on_both_registers {
    ($($gate:ident)*) => {$(
        #[inline(always)]
        fn $gate(self, other: Self) -> Self {
            Self([Gates::$gate(self.0[0], other.0[0]), Gates::$gate(self.0[1], other.0[1])])
        }
    )*};
}

impl<V: Words> Gates for Twin<V> {
    on_both_registers!(and or xor and_not);
}

/// One round on the vote in `sum` and on `len` pairs, which keeps their majority. Returns the
/// number of pairs that are left.
#[inline(always)]
fn halve<T: Gates>(sum: &mut T, pairs: &mut [Pair<T>], len: usize) -> usize {
    for index in 0..len / 2 {
        let a = pairs[2 * index];
        let b = pairs[2 * index + 1];
        if 2 * index + 2 != len {
            pairs[index] = add_pairs(sum, a, b);
            continue;
        }
        // These are the last two of an even number of adders, so the final sum bit votes beside the
        // carries. Together with the last carry it gives 0, 1 or 2 votes as the last adder's inputs
        // are all clear, mixed or all set. That pair takes fewer gates than the two bits do.
        let mixed = a.is_mixed_with(*sum);
        let between = (*sum).xor(a.differ);
        if len == 2 {
            // Of five votes, the first adder's carry decides if the last adder's inputs are mixed.
            // If they are all equal, they are the majority.
            *sum = between.xor(mixed.and(b.is_mixed_with(between)));
            return 0;
        }
        *sum = between.xor(mixed);
        pairs[index] = Pair { first: b.first, differ: b.is_mixed_with(between) };
    }
    if len % 2 == 1 {
        // An odd number of carries cannot tie, so only the carry of the last adder is needed.
        let last = pairs[len - 1];
        *sum = last.first.xor((*sum).xor(last.first).and(last.differ));
    }
    len / 2
}

/// The majority of the first `len` votes. The next one breaks a tie.
#[inline(always)]
pub(super) fn vote<V: Words>([mut sum, rest @ ..]: [Twin<V>; 17], len: usize) -> Twin<V> {
    let mut pairs = [Pair { first: sum, differ: sum }; 8];
    for (pair, &[first, second]) in pairs.iter_mut().zip(rest.as_chunks().0) {
        *pair = Pair::new(first, second);
    }
    let len = halve(&mut sum, &mut pairs, len / 2);
    let len = halve(&mut sum, &mut pairs, len);
    halve(&mut sum, &mut pairs, len);
    sum
}
