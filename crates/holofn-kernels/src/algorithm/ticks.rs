//! From coordinates to table indices, a few hundred at a time.
//!
//! These are plain loops without branches, which the compiler turns into the SIMD of each back
//! end. What cannot be done in SIMD, the adding to bins and the looking up, is left to the caller.

use crate::ruler::{Profile, Ruler};

#[inline(always)]
pub(crate) fn append(
    indices: &mut [u32],
    radix: u32,
    ruler: &Ruler,
    coordinates: &[f64],
    stride: usize,
) -> bool {
    // A stride that is known when compiling becomes shuffles instead of single loads.
    match stride {
        1 => append_strided(indices, radix, *ruler, coordinates, 1),
        2 => append_strided(indices, radix, *ruler, coordinates, 2),
        3 => append_strided(indices, radix, *ruler, coordinates, 3),
        _ => append_strided(indices, radix, *ruler, coordinates, stride),
    }
}

#[inline(always)]
fn append_strided(
    indices: &mut [u32],
    radix: u32,
    ruler: Ruler,
    coordinates: &[f64],
    stride: usize,
) -> bool {
    let needed = indices.len().checked_sub(1).map_or(0, |last| last.saturating_mul(stride));
    assert!(indices.is_empty() || needed < coordinates.len());
    let mut inside = true;
    for (point, index) in indices.iter_mut().enumerate() {
        // SAFETY: the last point's coordinate was asserted to exist.
        let x = unsafe { *coordinates.get_unchecked(point * stride) };
        inside &= ruler.contains(x);
        *index = index.wrapping_mul(radix).wrapping_add(ruler.tick(ruler.offset(x)));
    }
    inside
}

#[inline(always)]
pub(crate) fn nodes(
    nodes: &mut [f64],
    segments: &mut [u32],
    ruler: &Ruler,
    profile: &Profile,
    coordinates: &[f64],
) {
    let (ruler, profile) = (*ruler, *profile);
    for ((node, segment), &x) in nodes.iter_mut().zip(segments).zip(coordinates) {
        (*node, *segment) = profile.locate(ruler.offset(x));
    }
}
