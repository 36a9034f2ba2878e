//! The majority and the product of a few rows, each compiled for every number of rows.
//!
//! The majority needs no counters. Full adders turn 2h + 1 votes into one sum bit and h carries of
//! double weight. If h is odd, the majority of the carries is the answer. If it is even, the sum bit
//! settles a tie among them. So a round halves the votes and leaves their number odd, until three or
//! five are left.

use crate::Block;
use crate::vector::{Words, registers, registers_mut};

/// The most rows.
pub const FEW: usize = 16;

#[inline(always)]
fn halve<V: Words>(votes: &mut [V; FEW + 1], len: usize) -> usize {
    if len == 3 {
        votes[0] = votes[0].majority(votes[1], votes[2]);
        return 1;
    } else if len == 5 {
        votes[0] = V::majority_of_five([votes[0], votes[1], votes[2], votes[3], votes[4]]);
        return 1;
    }
    let mut sum = votes[0];
    for pair in 0..len / 2 {
        votes[pair] = sum.carry_save(votes[2 * pair + 1], votes[2 * pair + 2]);
    }
    votes[len / 2] = sum;
    (len / 2) | 1
}

/// With `VOTE` the majority of the rows, or else their XOR with `out`.
#[inline(always)]
fn combine<V: Words, const N: usize, const VOTE: bool>(out: &mut [V], given: &[&[Block]]) {
    let mut rows = [&[][..]; N];
    for (row, given) in rows.iter_mut().zip(given) {
        *row = &registers::<V>(given)[..out.len()];
    }
    for (column, out) in out.iter_mut().enumerate() {
        let mut values = [*out; FEW + 1];
        for (value, row) in values.iter_mut().zip(rows) {
            // SAFETY: each row was cut to the length of `out`.
            *value = unsafe { *row.get_unchecked(column) };
        }
        if VOTE {
            let len = halve(&mut values, N | 1);
            let len = halve(&mut values, len);
            let len = halve(&mut values, len);
            halve(&mut values, len);
            *out = values[0];
        } else {
            let (pairs, last) = values[..N].as_chunks();
            for &[a, b] in pairs {
                *out = out.xor3(a, b);
            }
            if let &[last] = last {
                *out = out.xor(last);
            }
        }
    }
}

#[inline(always)]
fn by_count<V: Words, const VOTE: bool>(out: &mut [Block], rows: &[&[Block]]) {
    macro_rules! each {
        ($($count:literal)*) => {
            match rows.len() {
                $($count => combine::<V, $count, VOTE>(registers_mut(out), rows),)*
                count => panic!("{count} rows are not a few"),
            }
        };
    }
    each!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);
}

#[inline(always)]
pub(crate) fn majority<V: Words>(out: &mut [Block], rows: &[&[Block]]) {
    by_count::<V, true>(out, rows);
}

#[inline(always)]
pub(crate) fn xor<V: Words>(out: &mut [Block], rows: &[&[Block]]) {
    by_count::<V, false>(out, rows);
}
