//! Adding weighted points to a table of ticks, and reading points from one.
//!
//! Each batch of points takes two loops. The first finds their places. It has no branches, so the
//! compiler turns it into the SIMD of each back end. The second adds or reads, one point at a
//! time, since two points may share a place.

use crate::ruler::{Profile, Ruler};
use crate::vector::Words;

const BATCH: usize = 64;

/// A loop that alternates like this reads in bursts, which the hardware does not keep ahead of.
#[inline(always)]
fn prefetch_after<V: Words>(batch: &[f64]) {
    for offset in (0..size_of_val(batch)).step_by(64) {
        V::prefetch(batch.as_ptr().wrapping_byte_add(8192 + offset).cast());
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

/// With a count that is known when compiling, the coordinates are parted by shuffles.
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
    let mut finite = true;
    for value in values {
        finite &= value.abs() <= f64::MAX;
    }
    finite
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

/// The ticks of a batch of points, and where they lie on a profile.
struct Located {
    ticks: [u32; BATCH],
    nodes: [f64; BATCH],
    segments: [u32; BATCH],
}

impl Located {
    const EMPTY: Self = Self { ticks: [0; BATCH], nodes: [0.0; BATCH], segments: [0; BATCH] };

    #[inline(always)]
    #[expect(clippy::needless_range_loop)]
    fn find(&mut self, ruler: Ruler, profile: &Profile, points: &[f64]) -> bool {
        let mut inside = true;
        // A count that is known before the loop is what lets it become SIMD.
        for index in 0..points.len().min(BATCH) {
            let offset = ruler.offset(points[index]);
            inside &= ruler.contains(points[index]);
            self.ticks[index] = ruler.tick(offset);
            (self.nodes[index], self.segments[index]) = profile.locate(offset);
        }
        inside
    }

    #[inline(always)]
    fn ticks_and_heights(&self, profile: &Profile) -> impl Iterator<Item = (usize, f64)> {
        let places = self.ticks.iter().zip(self.nodes.iter().zip(&self.segments));
        places.map(|(&tick, (&node, &segment))| (tick as usize, profile.on_segment(node, segment)))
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
        for (weight, (tick, height)) in weights.iter().zip(at.ticks_and_heights(profile)) {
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
        for (out, (tick, height)) in out.iter_mut().zip(at.ticks_and_heights(profile)) {
            *out = offset + table[tick] * (factor * height);
        }
        if !all_finite(out) {
            return false;
        }
    }
    true
}
