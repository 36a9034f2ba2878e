//! Tie-breaking that depends on what is bundled.
//!
//! Bundles that share a tie-breaking vector are similar even if their inputs are unrelated. Here
//! that vector is drawn from a hash of the inputs. Hashing every word of every input would cost
//! more than the vote, so the hash has two parts, neither of which depends on the order: a sum over
//! each input's first word, and all of the verdict where there is no tie.

use crate::{BitVector, Random};

/// 2⁶⁴ divided by the golden ratio, the multiplier of Fibonacci hashing.
const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;

/// What an input with this first word adds to the hash.
#[inline]
pub(crate) fn fingerprint(word: u64) -> u64 {
    let product = u128::from(word ^ GOLDEN_RATIO.rotate_left(17)) * u128::from(GOLDEN_RATIO);
    (product >> 64) as u64 ^ product as u64
}

/// Overwrites `verdict`, a majority whose ties are +1, with the random vector that breaks those
/// ties. `fingerprints` is the sum of the inputs' fingerprints.
pub(crate) fn draw(fingerprints: u64, verdict: &mut BitVector) {
    // Eight chains, so that the multiplications overlap.
    let mut chains = [fingerprints; 8];
    for block in &verdict.blocks {
        chains = core::array::from_fn(|lane| fingerprint(chains[lane] ^ block.0[lane]));
    }
    let seed = chains.into_iter().fold(fingerprints, |seed, chain| fingerprint(seed ^ chain));
    verdict.randomize(&mut Random::new(seed));
}
