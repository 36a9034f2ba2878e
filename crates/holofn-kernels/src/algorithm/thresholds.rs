//! From a column of numbers to one bit plane for each threshold, and the counts of their XORs.
//!
//! A value is compared with the thresholds once, which gives its level as a byte. Adding 127 − k to
//! that byte carries into its top bit just if the level is above k, so eight rows share each 64-bit
//! addition, and the top bits of eight such registers are shifted into one.

use crate::vector::{Words, registers, registers_mut};
use crate::{BLOCK_WORDS, PLANE_ROWS, Plane};

/// Values whose counts stay in registers while the edges go by.
const SIDE_BY_SIDE: usize = 32;
const EACH_BYTE: u64 = u64::MAX / 255;

/// Counts the edges that each value has reached. The compiler vectorizes this with the features of
/// the entry point.
#[inline(always)]
pub(crate) fn levels<V: Words>(out: &mut [u8], values: &[f64], edges: &[f64]) {
    let (chunks, rest) = values.as_chunks::<SIDE_BY_SIDE>();
    let (whole, last) = out[..values.len()].as_chunks_mut::<SIDE_BY_SIDE>();
    for (out, values) in whole.iter_mut().zip(chunks) {
        let mut counts = [0u64; SIDE_BY_SIDE];
        for &edge in edges {
            // No edge is NaN. The exit only keeps the compiler from vectorizing along the edges,
            // which runs at a third of the speed.
            if edge.is_nan() {
                break;
            }
            for lane in 0..SIDE_BY_SIDE {
                counts[lane] += u64::from(values[lane] >= edge);
            }
        }
        for lane in 0..SIDE_BY_SIDE {
            out[lane] = counts[lane] as u8;
        }
    }
    for (out, &value) in last.iter_mut().zip(rest) {
        *out = edges.iter().filter(|&&edge| value >= edge).count() as u8;
    }
}

#[inline(always)]
pub(crate) fn planes<V: Words>(planes: &mut [Plane], levels: &[Plane; 8]) {
    let top = V::splat(EACH_BYTE * 128);
    for (k, plane) in planes.iter_mut().enumerate().take(127) {
        let carry = V::splat(EACH_BYTE * (127 - k as u64));
        for (place, out) in registers_mut::<V>(plane).iter_mut().enumerate() {
            let mut bits = V::zeroed();
            for part in levels {
                bits = bits.shift_right(1).or(registers::<V>(part)[place].add(carry).and(top));
            }
            *out = bits;
        }
    }
}

#[inline(always)]
fn lane_counts<V: Words, const ROWS: usize>(planes: &[Plane], term: [u32; 3]) -> V {
    let a = registers::<V>(&planes[term[0] as usize]);
    let b = registers::<V>(&planes[term[1] as usize]);
    let c = registers::<V>(&planes[term[2] as usize]);
    let mut counts = V::zeroed();
    for place in 0..ROWS.div_ceil(64 * V::WORDS) {
        counts = counts.add(a[place].xor3(b[place], c[place]).count());
    }
    counts
}

#[inline(always)]
pub(crate) fn count_parities<V: Words>(
    counts: &mut [u64],
    planes: &[Plane],
    terms: &[[u32; 3]],
    rows: usize,
) {
    match rows {
        ..=256 => count_first::<V, 256>(counts, planes, terms),
        257..=512 => count_first::<V, 512>(counts, planes, terms),
        _ => count_first::<V, PLANE_ROWS>(counts, planes, terms),
    }
}

#[inline(always)]
fn count_first<V: Words, const ROWS: usize>(
    counts: &mut [u64],
    planes: &[Plane],
    terms: &[[u32; 3]],
) {
    // A count fits in 16 bits, so the counts of four terms are packed into each lane. As many such
    // registers as there are lanes are then summed together by unzipping, which leaves one register
    // with the totals of all their terms.
    let batch = 4 * V::WORDS;
    let (whole, last) = counts[..terms.len()].split_at_mut(terms.len() / batch * batch);
    let rest = &terms[whole.len()..];
    for (counts, terms) in whole.chunks_exact_mut(batch).zip(terms.chunks_exact(batch)) {
        let mut sums = [V::zeroed(); BLOCK_WORDS];
        for (packed, terms) in sums.iter_mut().zip(terms.as_chunks::<4>().0) {
            for &term in terms.iter().rev() {
                *packed = packed.shift_left(16).add(lane_counts::<V, ROWS>(planes, term));
            }
        }
        for level in (0..V::WORDS.ilog2()).rev() {
            for place in 0..1 << level {
                let (even, odd) = sums[2 * place].unzip(sums[2 * place + 1]);
                sums[place] = even.add(odd);
            }
        }
        for (count, &sum) in counts.iter_mut().zip(bytemuck::cast_slice::<V, u16>(&sums[..1])) {
            *count += u64::from(sum);
        }
    }
    for (count, &term) in last.iter_mut().zip(rest) {
        *count += lane_counts::<V, ROWS>(planes, term).sum();
    }
}

#[inline(always)]
pub(crate) fn add_scaled<V: Words>(sums: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}
