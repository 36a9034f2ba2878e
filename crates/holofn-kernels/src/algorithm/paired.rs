//! The rounds of [`few`](super::few) for registers whose gates have only two inputs.
//!
//! Two votes are kept as one of them and their XOR. An adder needs that XOR anyway, and two adders
//! in a row can give their carries in the same form with two gates fewer. The majorities of 5, 9
//! and 15 then take 9, 25 and 48 gates.
//!
//! The adder is that of [`mdfa`](super::mdfa), written out again. With a call of it, the compiler
//! orders the gates so that the majorities of 9 and 13 reload their inputs and are slower.

use core::ops::{BitAnd, BitOr, BitXor, Not};

use crate::vector::Words;

/// Two registers that go through each gate together. The gates of one register depend on each
/// other, so a second one hides their latency.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Twin<V>([V; 2]);
crate::buffer::plain_data!(Twin<V>, V: bytemuck::Pod);

macro_rules! gates {
    ($($name:ident $method:ident $gate:ident),*) => {$(
        impl<V: Words> $name for Twin<V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self([self.0[0].$gate(other.0[0]), self.0[1].$gate(other.0[1])])
            }
        }
    )*};
}
gates!(BitAnd bitand and, BitOr bitor or, BitXor bitxor xor);

impl<V: Words> Not for Twin<V> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ Self([V::splat(u64::MAX); 2])
    }
}

/// Two votes.
#[derive(Clone, Copy)]
struct Pair<V> {
    first: Twin<V>,
    differ: Twin<V>,
}

impl<V: Words> Pair<V> {
    /// Where the two and a third are not all equal. The carry is then the opposite of the sum bit.
    #[inline(always)]
    fn is_mixed_with(self, third: Twin<V>) -> Twin<V> {
        self.differ | (self.first ^ third)
    }
}

/// One round on the vote in `sum` and on `len` pairs, which keeps their majority. Returns the
/// number of pairs that are left.
#[inline(always)]
fn halve<V: Words>(sum: &mut Twin<V>, pairs: &mut [Pair<V>], len: usize) -> usize {
    for index in 0..len / 2 {
        let a = pairs[2 * index];
        let b = pairs[2 * index + 1];
        let mixed = a.is_mixed_with(*sum);
        let between = *sum ^ a.differ;
        if len == 2 {
            // Of five votes, the first adder's carry decides if the last adder's inputs are mixed.
            // If they are all equal, they are the majority.
            *sum = between ^ (mixed & b.is_mixed_with(between));
            return 0;
        }
        let carry = between ^ mixed;
        (*sum, pairs[index]) = if 2 * index + 2 == len {
            // The final sum bit votes beside the carries. Together with the last carry it gives 0,
            // 1 or 2 votes as the last adder's inputs are all clear, mixed or all set.
            (carry, Pair { first: b.first, differ: b.is_mixed_with(between) })
        } else {
            let overruled = (b.first ^ between) & !b.differ;
            (between ^ b.differ, Pair { first: carry, differ: mixed ^ overruled })
        };
    }
    if len % 2 == 1 {
        // An odd number of carries cannot tie, so only the carry of the last adder is needed.
        let last = pairs[len - 1];
        *sum = last.first ^ ((*sum ^ last.first) & last.differ);
    }
    len / 2
}

/// The majority of the first `len` votes. The next one breaks a tie.
#[inline(always)]
pub(super) fn vote<V: Words>([mut sum, rest @ ..]: [Twin<V>; 17], len: usize) -> Twin<V> {
    let mut pairs = [Pair { first: sum, differ: sum }; 8];
    for (pair, &[first, second]) in pairs.iter_mut().zip(rest.as_chunks().0) {
        *pair = Pair { first, differ: first ^ second };
    }
    let len = halve(&mut sum, &mut pairs, len / 2);
    let len = halve(&mut sum, &mut pairs, len);
    halve(&mut sum, &mut pairs, len);
    sum
}
