//! Floats against packed signs, without unpacking the signs.

use bytemuck::Zeroable;

use crate::vector::{Butterflies, Floats, load, store};

/// The bytes of partial sums. They are the same on every back end, which fixes the order of the
/// additions. They fill four AVX-512 registers, so even there four additions are independent.
const SUM_BYTES: usize = 256;

#[inline(always)]
pub(crate) fn dot<F: Floats>(values: &[F::Scalar], signs: &[u64]) -> F::Scalar {
    let signs = &signs[..values.len().div_ceil(64)];
    let mut live = SUM_BYTES / size_of::<F>();
    let mut sums = [F::zeroed(); SUM_BYTES / 16];
    let (whole, tail) = values.as_chunks::<64>();
    for (values, word) in whole.iter().zip(signs) {
        // Short loops are unrolled, which keeps the sums in registers.
        for first in 0..64 / F::LANES / 4 {
            for index in [0, 1, 2, 3].map(|offset| 4 * first + offset) {
                let term = load::<F, _>(&values[index * F::LANES..]).negate_where(word, index);
                sums[index % live] = sums[index % live].add(term);
            }
        }
    }
    // The upper half of the sums is added to the lower half until one is left. That pairs the same
    // logical lanes for every register width, so all back ends round alike.
    while live > 1 {
        live /= 2;
        for index in 0..live {
            sums[index] = sums[index].add(sums[index + live]);
        }
    }
    let mut lanes = [F::Scalar::zeroed(); 16];
    store(&mut lanes, sums[0]);
    live = F::LANES;
    while live > 1 {
        live /= 2;
        for index in 0..live {
            lanes[index] = lanes[index] + lanes[index + live];
        }
    }
    let mut total = lanes[0];
    for (bit, &value) in tail.iter().enumerate() {
        total = total + if signs[whole.len()] >> bit & 1 == 1 { -value } else { value };
    }
    total
}

#[inline(always)]
pub(crate) fn accumulate<F: Floats>(sums: &mut [F::Scalar], signs: &[u64], weight: F::Scalar) {
    let signs = &signs[..sums.len().div_ceil(64)];
    let weights = F::splat(weight);
    let (whole, tail) = sums.as_chunks_mut::<64>();
    for (sums, word) in whole.iter_mut().zip(signs) {
        for index in 0..64 / F::LANES {
            let sums = &mut sums[index * F::LANES..];
            store(sums, load::<F, _>(sums).add(weights.negate_where(word, index)));
        }
    }
    for (bit, sum) in tail.iter_mut().enumerate() {
        *sum = *sum + if signs[whole.len()] >> bit & 1 == 1 { -weight } else { weight };
    }
}

#[inline(always)]
pub(crate) fn negate<F: Floats>(values: &mut [F::Scalar], signs: &[u64]) {
    let signs = &signs[..values.len().div_ceil(64)];
    let (whole, tail) = values.as_chunks_mut::<64>();
    for (values, word) in whole.iter_mut().zip(signs) {
        for index in 0..64 / F::LANES {
            let values = &mut values[index * F::LANES..];
            store(values, load::<F, _>(values).negate_where(word, index));
        }
    }
    for (bit, value) in tail.iter_mut().enumerate() {
        *value = if signs[whole.len()] >> bit & 1 == 1 { -*value } else { *value };
    }
}

#[inline(always)]
pub(crate) fn signs<F: Butterflies>(out: &mut [u64], values: &[f64]) {
    for (word, values) in out.iter_mut().zip(values.as_chunks::<64>().0) {
        *word = 0;
        for index in 0..64 / F::LANES {
            *word |= load::<F, _>(&values[index * F::LANES..]).negatives() << (index * F::LANES);
        }
    }
}
