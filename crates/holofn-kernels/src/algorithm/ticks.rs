//! Adding weighted points to a table of ticks, and reading points from one.
//!
//! Each batch of points takes two loops. The first finds their places. It has no branches, so the
//! compiler turns it into the SIMD of each back end. The second adds or reads, one point at a
//! time, since two points may share a place.

use super::counting::PREFETCH_BYTES;
use crate::ruler::{Profile, Ruler};
use crate::vector::Words;

/// The points whose places are found before any of them is added or read. A longer batch spreads
/// the cost of starting both loops, and a shorter one keeps the buffers on the stack small.
const BATCH: usize = 64;

/// Prefetches the data that follows a batch. The two loops of a batch read memory in bursts, which
/// the hardware prefetcher does not keep ahead of.
#[inline(always)]
fn prefetch_after<V: Words>(batch: &[f64]) {
    for offset in (0..size_of_val(batch)).step_by(64) {
        V::prefetch(batch.as_ptr().wrapping_byte_add(PREFETCH_BYTES + offset).cast());
    }
}

/// Writes each point's place in a table that has the last ruler's ticks fastest. Returns whether
/// all the points are on the rulers.
#[inline(always)]
fn find_places(places: &mut [u32], rulers: &[Ruler], points: &[f64]) -> bool {
    match *rulers {
        [a] => find_places_on(places, [a], points),
        [a, b] => find_places_on(places, [a, b], points),
        [a, b, c] => find_places_on(places, [a, b, c], points),
        _ => {
            let mut inside = true;
            for (place, point) in places.iter_mut().zip(points.chunks_exact(rulers.len())) {
                *place = place_of(rulers, point, &mut inside);
            }
            inside
        }
    }
}

/// `find_places` for `N` rulers. With a constant `N`, the compiler separates the coordinates by
/// shuffles.
#[inline(always)]
fn find_places_on<const N: usize>(places: &mut [u32], rulers: [Ruler; N], points: &[f64]) -> bool {
    let mut inside = true;
    for (place, point) in places.iter_mut().zip(points.as_chunks::<N>().0) {
        *place = place_of(&rulers, point, &mut inside);
    }
    inside
}

#[inline(always)]
fn place_of(rulers: &[Ruler], point: &[f64], inside: &mut bool) -> u32 {
    let mut place = 0u32;
    for (ruler, &x) in rulers.iter().zip(point) {
        *inside &= ruler.contains(x);
        place = place.wrapping_mul(ruler.ticks()).wrapping_add(ruler.tick(ruler.offset(x)));
    }
    place
}

#[inline(always)]
fn all_finite(values: &[f64]) -> bool {
    // Adding one to the exponent carries into the sign bit only for an infinity or a NaN.
    let mut carries = 0;
    for value in values {
        carries |= value.abs().to_bits() + (1 << 52);
    }
    carries >> 63 == 0
}

#[inline(always)]
pub(crate) fn add<V: Words>(
    table: &mut [f64],
    rulers: &[Ruler],
    points: &[f64],
    weights: &[f64],
) -> bool {
    let mut places = [0; BATCH];
    for (points, weights) in points.chunks(BATCH * rulers.len()).zip(weights.chunks(BATCH)) {
        prefetch_after::<V>(points);
        prefetch_after::<V>(weights);
        if !find_places(&mut places, rulers, points) {
            return false;
        }
        for (&place, weight) in places.iter().zip(weights) {
            table[place as usize] += weight;
        }
    }
    true
}

#[inline(always)]
pub(crate) fn read<V: Words>(
    out: &mut [f64],
    offset: f64,
    table: &[f64],
    rulers: &[Ruler],
    points: &[f64],
) -> bool {
    let mut places = [0; BATCH];
    for (points, out) in points.chunks(BATCH * rulers.len()).zip(out.chunks_mut(BATCH)) {
        prefetch_after::<V>(points);
        prefetch_after::<V>(out);
        if !find_places(&mut places, rulers, points) {
            return false;
        }
        for (out, &place) in out.iter_mut().zip(&places) {
            *out = offset + table[place as usize];
        }
        if !all_finite(out) {
            return false;
        }
    }
    true
}

/// The ticks of a batch of points, and where they lie on a profile. The indices are the low halves
/// of words, since packing them closer would take shuffles.
struct Located {
    ticks: [u64; BATCH],
    nodes: [f64; BATCH],
    segments: [u64; BATCH],
}

impl Located {
    const EMPTY: Self = Self { ticks: [0; BATCH], nodes: [0.0; BATCH], segments: [0; BATCH] };

    #[inline(always)]
    #[expect(clippy::needless_range_loop)]
    fn find(&mut self, ruler: Ruler, profile: &Profile, points: &[f64]) -> bool {
        // The points inside are counted, because a count has lanes as wide as theirs. A `bool`
        // would have to be narrowed by shuffles.
        let mut inside = 0;
        let interval = Ruler { is_whole: false, ..ruler };
        // The compiler vectorizes this loop only if its trip count is known before it starts.
        for index in 0..points.len().min(BATCH) {
            let offset = ruler.offset(points[index]);
            inside += usize::from(interval.contains(points[index]));
            self.ticks[index] = ruler.tick_in_low_half(offset);
            (self.nodes[index], self.segments[index]) = profile.locate(offset);
        }
        inside == points.len() && (!ruler.is_whole || points.iter().all(|&x| ruler.contains(x)))
    }

    #[inline(always)]
    fn tick_and_height(&self, index: usize, profile: &Profile) -> (usize, f64) {
        (
            self.ticks[index] as u32 as usize,
            profile.on_segment(self.nodes[index], self.segments[index]),
        )
    }
}

#[inline(always)]
pub(crate) fn add_scaled<V: Words>(
    table: &mut [f64],
    ruler: &Ruler,
    profile: &Profile,
    factor: f64,
    points: &[f64],
    weights: &[f64],
) -> bool {
    let mut at = Located::EMPTY;
    for (points, weights) in points.chunks(BATCH).zip(weights.chunks(BATCH)) {
        prefetch_after::<V>(points);
        prefetch_after::<V>(weights);
        if !at.find(*ruler, profile, points) {
            return false;
        }
        for (index, weight) in (0..BATCH).zip(weights) {
            let (tick, height) = at.tick_and_height(index, profile);
            table[tick] += weight * (factor * height);
        }
    }
    true
}

#[inline(always)]
pub(crate) fn read_scaled<V: Words>(
    out: &mut [f64],
    offset: f64,
    table: &[f64],
    ruler: &Ruler,
    profile: &Profile,
    factor: f64,
    points: &[f64],
) -> bool {
    let mut at = Located::EMPTY;
    for (points, out) in points.chunks(BATCH).zip(out.chunks_mut(BATCH)) {
        prefetch_after::<V>(points);
        prefetch_after::<V>(out);
        if !at.find(*ruler, profile, points) {
            return false;
        }
        let (fours, rest) = out.as_chunks_mut::<4>();
        for (first, out) in (0..BATCH).step_by(4).zip(&mut *fours) {
            // With all loads and their checks first, the compiler does the arithmetic in SIMD.
            let mut values = [0.0; 4];
            let mut lines = [[0.0; 2]; 4];
            for lane in 0..4 {
                values[lane] = table[at.ticks[first + lane] as u32 as usize];
                lines[lane] = profile.segments[at.segments[first + lane] as u32 as usize];
            }
            for lane in 0..4 {
                let height = lines[lane][0] + lines[lane][1] * at.nodes[first + lane];
                out[lane] = offset + values[lane] * (factor * height);
            }
        }
        for (index, out) in (4 * fours.len()..).zip(rest) {
            let (tick, height) = at.tick_and_height(index, profile);
            *out = offset + table[tick] * (factor * height);
        }
        if !all_finite(out) {
            return false;
        }
    }
    true
}
