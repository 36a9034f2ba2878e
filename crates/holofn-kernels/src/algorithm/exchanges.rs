//! A Beneš network, which can put 2ᵏ bits in any order.
//!
//! Each of its 2k − 1 stages pairs the bits that lie a power of two apart, and exchanges the pairs
//! that its mask names. The distance halves from 2ᵏ⁻¹ down to 1, and then doubles again. The middle
//! seventeen stages stay within a block, so they share one pass.

use crate::vector::{Words, registers, registers_mut};
use crate::{BLOCK_WORDS, Block};

/// The stages at distances 256 down to 1 and back up to 256, whose pairs lie in one block.
const STAGES_WITHIN_BLOCK: usize = 17;

#[inline(always)]
fn between_blocks<V: Words>(bits: &mut [Block], masks: &[Block], distance: usize) {
    for (span, masks) in bits.chunks_exact_mut(2 * distance).zip(masks.chunks_exact(2 * distance)) {
        let (low, high) = registers_mut::<V>(span).split_at_mut(distance * V::PER_BLOCK);
        for ((low, high), mask) in low.iter_mut().zip(high).zip(registers::<V>(masks)) {
            (*low, *high) = (mask.select(*high, *low), mask.select(*low, *high));
        }
    }
}

#[inline(always)]
fn within_block<V: Words, const DISTANCE: usize>(block: &mut [Block; 1], mask: &[Block]) {
    let mut partners = *block;
    for word in 0..BLOCK_WORDS {
        partners[0].0[word] = block[0].0[word ^ (DISTANCE / 64)];
    }
    let others = registers::<V>(&partners).iter().zip(registers::<V>(&mask[..1]));
    for (bits, (partner, mask)) in registers_mut::<V>(block).iter_mut().zip(others) {
        let partner = if DISTANCE < 64 {
            // The quotient has runs of `DISTANCE` ones and zeros, which mark the lower bit of each
            // pair.
            let lower = V::splat(u64::MAX / ((1 << (DISTANCE % 64)) + 1));
            lower.select(bits.shift_right(DISTANCE as u32), bits.shift_left(DISTANCE as u32))
        } else {
            *partner
        };
        *bits = mask.select(partner, *bits);
    }
}

#[inline(always)]
pub(crate) fn apply<V: Words>(bits: &mut [Block], masks: &[Block]) {
    let width = bits.len();
    let outer = bits.len().ilog2() as usize;
    let (front, rest) = masks.split_at(outer * width);
    let (middle, back) = rest.split_at(STAGES_WITHIN_BLOCK * width);
    for (stage, masks) in front.chunks_exact(width).enumerate() {
        between_blocks::<V>(bits, masks, width >> (stage + 1));
    }
    for (index, block) in bits.iter_mut().enumerate() {
        let mut local = [*block];
        macro_rules! stages {
            ($($stage:literal: $distance:literal)*) => {
                $(within_block::<V, $distance>(&mut local, &middle[$stage * width + index..]);)*
            };
        }
        stages!(0: 256 1: 128 2: 64 3: 32 4: 16 5: 8 6: 4 7: 2 8: 1);
        stages!(9: 2 10: 4 11: 8 12: 16 13: 32 14: 64 15: 128 16: 256);
        [*block] = local;
    }
    for (stage, masks) in back.chunks_exact(width).enumerate() {
        between_blocks::<V>(bits, masks, 1 << stage);
    }
}
