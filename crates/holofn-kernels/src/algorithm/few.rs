//! The majority and the product of a few rows, each compiled for every number of rows.
//!
//! The majority needs no counters. Full adders turn 2h + 1 votes into one sum bit and h carries of
//! double weight. If h is odd, the majority of the carries is the answer. If it is even, the sum
//! bit settles a tie among them. So a round halves the votes and leaves their number odd, until
//! three or five are left.

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::paired::{self, Twin};
use crate::Block;
use crate::vector::Words;

/// The most rows that the majority and the XOR of a few rows take.
pub const FEW: usize = 16;

/// One round on an odd number `len` of votes, which keeps their majority. Returns the number of
/// votes that are left.
#[inline(always)]
fn halve<V: Words>(votes: &mut [V; FEW + 1], len: usize) -> usize {
    if len == 3 {
        votes[0] = votes[0].majority(votes[1], votes[2]);
        return 1;
    } else if len == 5 {
        let [a, b, c, d, e, ..] = *votes;
        votes[0] = if V::HAS_THREE_INPUTS {
            a.majority(c.majority(d, e), b.majority(c, b.majority(d, e)))
        } else {
            // The sum bit of `a`, `b` and `c` is the majority of all five, unless it differs both
            // from one of those three and from one of `d` and `e`.
            let sum = a.xor3(b, c);
            sum.xor(a.xor(b).or(a.xor(c)).and(d.xor(e).or(d.xor(sum))))
        };
        return 1;
    }
    let mut sum = votes[0];
    for pair in 0..len / 2 {
        votes[pair] = sum.carry_save(votes[2 * pair + 1], votes[2 * pair + 2]);
    }
    votes[len / 2] = sum;
    (len / 2) | 1
}

/// The majority of the first `len` votes. The next one breaks a tie.
#[inline(always)]
fn vote<V: Words>(mut votes: [V; FEW + 1], len: usize) -> V {
    // Four rounds are enough for seventeen votes, and a round on one vote does nothing.
    let len = halve(&mut votes, len | 1);
    let len = halve(&mut votes, len);
    let len = halve(&mut votes, len);
    halve(&mut votes, len);
    votes[0]
}

/// The XOR of the first `len` values and the last one.
#[inline(always)]
fn multiply<V: Words>(values: [V; FEW + 1], len: usize) -> V {
    let (pairs, last) = values[..len].as_chunks();
    let mut product = values[FEW];
    for &[a, b] in pairs {
        product = product.xor3(a, b);
    }
    if let &[last] = last { product.xor(last) } else { product }
}

/// For each column, `rule` gets the `N` rows' values, padded with that of `out`.
#[inline(always)]
fn combine<T: Pod, const N: usize>(
    out: &mut [T],
    given: &[&[Block]],
    rule: impl Fn([T; FEW + 1]) -> T,
) {
    let mut rows = [&[][..]; N];
    for (row, given) in rows.iter_mut().zip(given) {
        *row = &cast_slice::<Block, T>(given)[..out.len()];
    }
    for (column, out) in out.iter_mut().enumerate() {
        let mut values = [*out; FEW + 1];
        for (value, row) in values.iter_mut().zip(rows) {
            // SAFETY: `column` is below the length of `out`, and each of the `N` rows was cut to
            // that length, because `by_count!` gives exactly `N` of them.
            *value = unsafe { *row.get_unchecked(column) };
        }
        *out = rule(values);
    }
}

macro_rules! by_count {
    ($out:ident, $rows:ident, $column:ty, $rule:path, $($count:literal)*) => {
        match $rows.len() {
            $($count => combine::<$column, $count>(
                cast_slice_mut($out), $rows, #[inline(always)] |values| $rule(values, $count),
            ),)*
            count => panic!("this kernel does not take {count} rows"),
        }
    };
}

#[inline(always)]
pub(crate) fn majority_to_five<V: Words>(out: &mut [Block], rows: &[&[Block]]) {
    by_count!(out, rows, V, vote, 1 2 3 4 5);
}

#[inline(always)]
pub(crate) fn majority_from_six<V: Words>(out: &mut [Block], rows: &[&[Block]]) {
    if V::HAS_THREE_INPUTS {
        by_count!(out, rows, V, vote, 6 7 8 9 10 11 12 13 14 15 16);
    } else {
        by_count!(out, rows, Twin<V>, paired::vote, 6 7 8 9 10 11 12 13 14 15 16);
    }
}

#[inline(always)]
pub(crate) fn xor<V: Words>(out: &mut [Block], rows: &[&[Block]]) {
    by_count!(out, rows, V, multiply, 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);
}
