//! Two full adders in a row, for registers whose gates have only two inputs.
//!
//! Two bits of equal weight are kept as one of them and their XOR. A full adder needs that XOR
//! anyway, and two adders in a row can give their carries in the same form. That takes eight gates
//! where two plain full adders take ten, and only two of them lie between one sum and the next.
//!
//! This is the MDFA block of Demenkov and others, *New upper bounds on the Boolean circuit
//! complexity of symmetric functions*.

use crate::vector::Words;

/// Bitwise gates with two inputs, on one register or on several side by side.
pub(super) trait Gates: Copy {
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    /// `self & !other`.
    fn and_not(self, other: Self) -> Self;
}

impl<V: Words> Gates for V {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Words::and(self, other)
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Words::or(self, other)
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Words::xor(self, other)
    }

    #[inline(always)]
    fn and_not(self, other: Self) -> Self {
        Words::and(self, Words::xor(other, V::splat(u64::MAX)))
    }
}

/// Two bits of equal weight, as one of them and their XOR.
#[derive(Clone, Copy)]
pub(super) struct Pair<T> {
    pub(super) first: T,
    pub(super) differ: T,
}

impl<T: Gates> Pair<T> {
    #[inline(always)]
    pub(super) fn new(first: T, second: T) -> Self {
        Self { first, differ: first.xor(second) }
    }

    /// Set where the two bits and a third are not all equal. Just there, the carry of the three is
    /// the opposite of their sum bit.
    #[inline(always)]
    pub(super) fn is_mixed_with(self, third: T) -> T {
        self.differ.or(self.first.xor(third))
    }
}

/// Adds two pairs to `sum`, and returns their two carries as a pair.
#[inline(always)]
pub(super) fn add_pairs<T: Gates>(sum: &mut T, a: Pair<T>, b: Pair<T>) -> Pair<T> {
    // `between` is the sum bit after the first adder. The first carry differs from it where `mixed`
    // is set, and the second where `outvoted` is, which is where both bits of `b` differ from it.
    let mixed = a.is_mixed_with(*sum);
    let between = (*sum).xor(a.differ);
    let outvoted = b.first.xor(between).and_not(b.differ);
    *sum = between.xor(b.differ);
    Pair { first: between.xor(mixed), differ: mixed.xor(outvoted) }
}
