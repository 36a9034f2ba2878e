//! Majority votes over bit-sliced counters.

use holofn_kernels::{Block, FEW, Kernels};

use crate::error::{Error, Result, same_dim};
use crate::vector::clear_padding;
use crate::{BitVector, BitView, Random};

/// Counters are built on the stack, 16 KiB of planes at a time.
const SCRATCH_BLOCKS: usize = 256;
/// Keeps a tie-breaking seed from replaying the vectors that were drawn with the same seed.
const TIE_STREAM: u64 = u64::from_le_bytes(*b"tiebreak");
/// Up to this many vectors are listed in an array of this size. Clearing room for sixteen would
/// cost a majority of three a tenth of its time.
const SMALL_ROOM: usize = 5;
/// The next size of that array, which also saves clearing room for sixteen.
const MEDIUM_ROOM: usize = 9;
/// The planes that the adder tree of the counting kernel writes.
const MIN_PLANES: usize = 4;

/// The majority of `vectors`, component by component.
///
/// A tie takes the sign of a random vector drawn from `tie_seed`, so it is unbiased and
/// repeatable. Vectors that arrive one by one go to an [`Accumulator`](crate::Accumulator).
///
/// ```
/// use holofn_bits::{Random, bundle, codebook};
///
/// let parts = codebook::random(3, 10_240, &mut Random::new(0))?;
/// let whole = bundle(parts.rows(), 0)?;
/// assert!((whole.inner(parts.row(1))? - 0.5).abs() < 0.05);
/// # Ok::<(), holofn_bits::Error>(())
/// ```
///
/// # Errors
/// If there are no vectors, or their dimensions differ.
pub fn bundle<'a, I>(vectors: I, tie_seed: u64) -> Result<BitVector>
where
    I: IntoIterator<IntoIter: Clone, Item: Into<BitView<'a>>>,
{
    let vectors = vectors.into_iter();
    let first: BitView = vectors.clone().next().ok_or(NOTHING_TO_BUNDLE)?.into();
    let mut out = BitVector::new(first.dim)?;
    bundle_into(vectors, tie_seed, &mut out)?;
    Ok(out)
}

/// [`bundle`] into a buffer.
///
/// # Errors
/// If there are no vectors, or one has another dimension than `out`.
#[inline(always)]
pub fn bundle_into<'a, I>(vectors: I, tie_seed: u64, out: &mut BitVector) -> Result<()>
where
    I: IntoIterator<IntoIter: Clone, Item: Into<BitView<'a>>>,
{
    let vectors = vectors.into_iter().map(Into::<BitView>::into);
    match vectors.size_hint() {
        (_, Some(..=SMALL_ROOM)) => bundle_with_room::<SMALL_ROOM>(vectors, tie_seed, out),
        _ => bundle_more(vectors, tie_seed, out),
    }
}

#[inline(never)]
fn bundle_more<'a>(
    vectors: impl Iterator<Item = BitView<'a>> + Clone,
    tie_seed: u64,
    out: &mut BitVector,
) -> Result<()> {
    // Filling room that cannot be enough would cost a large majority a twentieth of its time.
    match vectors.size_hint() {
        (_, Some(..=MEDIUM_ROOM)) => bundle_with_room::<MEDIUM_ROOM>(vectors, tie_seed, out),
        (..=FEW, _) => bundle_with_room::<FEW>(vectors, tie_seed, out),
        _ => bundle_with_room::<1>(vectors, tie_seed, out),
    }
}

/// Takes the majority directly if there are at most `ROOM` vectors, and through counters if there
/// are more.
#[inline(always)]
fn bundle_with_room<'a, const ROOM: usize>(
    vectors: impl Iterator<Item = BitView<'a>> + Clone,
    tie_seed: u64,
    out: &mut BitVector,
) -> Result<()> {
    let mut few = [&[][..]; ROOM];
    let mut votes = 0;
    for vector in vectors.clone() {
        same_dim(out.dim, vector.dim)?;
        if let Some(place) = few.get_mut(votes) {
            *place = vector.blocks;
        }
        votes += 1;
    }
    if votes == 0 {
        return Err(NOTHING_TO_BUNDLE);
    } else if votes <= ROOM {
        draw_ties(votes as u64, tie_seed, out);
        Kernels::active().majority(&mut out.blocks, &few[..votes]);
    } else {
        vote(&[], vectors.map(|vector| vector.blocks), votes as u64, tie_seed, out);
    }
    Ok(())
}

#[inline]
fn draw_ties(votes: u64, tie_seed: u64, out: &mut BitVector) {
    if votes.is_multiple_of(2) {
        let mut ties = Random::stream(tie_seed, TIE_STREAM);
        out.edit_words(|words| words.fill_with(|| ties.word()));
    }
}

pub(crate) const NOTHING_TO_BUNDLE: Error = Error::Invalid("there are no vectors to bundle");

/// The number of bit planes that can count to `votes`.
pub(crate) fn planes_for(votes: u64) -> usize {
    ((u64::BITS - votes.leading_zeros()) as usize).max(MIN_PLANES)
}

/// Writes −1 where more than half of the votes, `counted` planes and `rows` together, are −1.
#[inline(never)]
pub(crate) fn vote<'a>(
    counted: &[Block],
    rows: impl Iterator<Item = &'a [Block]> + Clone,
    votes: u64,
    tie_seed: u64,
    out: &mut BitVector,
) {
    draw_ties(votes, tie_seed, out);
    if !votes.is_multiple_of(2) {
        out.blocks.fill(Block::default());
    }
    let kernels = Kernels::active();
    let planes = planes_for(votes);
    let full_width = out.blocks.len();
    let step = SCRATCH_BLOCKS / planes;
    let mut scratch = [Block::default(); SCRATCH_BLOCKS];
    for (out, start) in out.blocks.chunks_mut(step).zip((0..).step_by(step)) {
        let width = out.len();
        let scratch = &mut scratch[..planes * width];
        if start > 0 {
            scratch.fill(Block::default());
        }
        for (plane, counted) in scratch.chunks_mut(width).zip(counted.chunks(full_width)) {
            plane.copy_from_slice(&counted[start..][..width]);
        }
        // The kernel reads only the first `width` blocks of a row.
        match start {
            0 => kernels.count_rows(scratch, width, &mut rows.clone()),
            _ => kernels.count_rows(scratch, width, &mut rows.clone().map(|row| &row[start..])),
        }
        kernels.exceeds(out, scratch, width, votes / 2);
    }
    clear_padding(&mut out.blocks, out.dim);
}
