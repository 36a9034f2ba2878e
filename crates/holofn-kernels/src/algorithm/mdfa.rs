//! Two full adders in a row, for registers whose gates have only two inputs.
//!
//! Two bits of equal weight are kept as one of them and their XOR. A full adder needs that XOR
//! anyway, and two adders in a row can give their carries in the same form. That takes eight gates
//! where two plain full adders take ten, and only two of them lie between one sum and the next.
//!
//! This is the MDFA block of Demenkov and others, *New upper bounds on the Boolean circuit
//! complexity of symmetric functions*.

use crate::vector::Words;

/// Two bits of equal weight, as one of them and their XOR.
#[derive(Clone, Copy)]
pub(super) struct Pair<V> {
    pub(super) first: V,
    pub(super) differ: V,
}

impl<V: Words> Pair<V> {
    #[inline(always)]
    pub(super) fn new(first: V, second: V) -> Self {
        Self { first, differ: first.xor(second) }
    }
}

/// Adds two pairs to `sum`, and returns their two carries as a pair.
#[inline(always)]
pub(super) fn add_pairs<V: Words>(sum: &mut V, a: Pair<V>, b: Pair<V>) -> Pair<V> {
    // `between` is the sum bit after the first adder. The first carry differs from it where `mixed`
    // is set, and the second where `outvoted` is, which is where both bits of `b` differ from it.
    let mixed = a.differ.or(a.first.xor(*sum));
    let between = sum.xor(a.differ);
    let outvoted = b.first.xor(between).and(b.differ.xor(V::splat(u64::MAX)));
    *sum = between.xor(b.differ);
    Pair { first: between.xor(mixed), differ: mixed.xor(outvoted) }
}
