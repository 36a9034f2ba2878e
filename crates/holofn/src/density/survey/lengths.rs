//! The length scales of all variables together. Each starts as the bandwidth of the improved
//! Sheather–Jones rule (`plug_in.rs`). One factor then widens them for the joint density, and they
//! are widened further until their cells fit in the vector's dimension.

use std::ops::Range;

use holofn_bits::Random;

use super::axis::{Draft, roundest};
use super::plug_in::Pairs;
use super::sample::Sample;
use super::ties::{Untied, effective_rows};
use crate::axis::Layout;
use crate::{Options, Sampling, Variable};

/// The number of points whose pairwise distances give the joint bandwidth.
const PAIRED: usize = 2048;
/// The bins of the histogram of distances to one bandwidth, at its upper bound.
const BINS_PER_WIDTH: f64 = 32.0;
/// A length scale may grow by this factor if that saves a bit of anchors, and so half the
/// dimension.
const MAX_WIDENING: f64 = 1.1;
/// The bits of anchors that one variable may take if no dimension is given.
const DEFAULT_BITS_OF_ONE: usize = 10;
/// The bits of anchors that two variables may take if no dimension is given.
const DEFAULT_BITS_OF_TWO: usize = 14;
/// The bits of anchors that three or more variables may take if no dimension is given.
const DEFAULT_BITS_OF_MORE: usize = 15;
/// The bits of a given dimension that are kept for slots, and not spent on anchors.
const SLOT_BITS: usize = 3;
/// The bits of the dimension that noisy sampling keeps spare, since its noise grows with the cells.
const NOISE_BITS: usize = 6;
/// Cells are counted up to this many, which is beyond every limit and does not overflow.
const MAX_COUNTED_CELLS: f64 = 1e12;
/// The factor on the largest joint bandwidth if labels split the rows into smaller groups.
const LABEL_WIDENING: f64 = 1.4;
/// The distance in bins between two labels, which puts their pairs beyond the histogram.
const LABEL_SEPARATION: f64 = 1e9;
/// The length of the histogram of distances, in bandwidths.
const HISTOGRAM_WIDTHS: usize = 128;
/// The joint bandwidth is sought down to its upper bound divided by this.
const MAX_NARROWING: f64 = 5.0;
/// When there are too many cells in all, a variable with no more than this many keeps its length
/// scale.
const FEWEST_CELLS: f64 = 3.0;
/// The factor by which a length scale grows at each step, until its variable needs a bit less.
const GROWTH: f64 = 1.04;
/// The most steps by which a length scale grows to save one bit.
const MAX_GROWTH_STEPS: usize = 400;
/// A length scale shorter than this many rounding steps is made a whole number of them.
const FEW_STEPS: f64 = 8.0;
/// The factors within which a length scale is rounded to few digits.
const ROUNDING: Range<f64> = 0.98..1.02;
/// The factors within which a length scale of whole steps is rounded, so that it stays whole.
const STEP_ROUNDING: Range<f64> = 0.9999..1.0001;

/// How many bits may number the anchors of all the variables together.
pub(super) fn max_anchor_bits(arity: usize, options: Options) -> usize {
    let held = options.dim().ilog2() as usize;
    match (options.sampling(), options.has_given_dim(), arity) {
        (Sampling::Joint | Sampling::Orthogonal, false, 1) => DEFAULT_BITS_OF_ONE,
        (Sampling::Joint, false, 2) => DEFAULT_BITS_OF_TWO,
        (Sampling::Joint, false, _) => DEFAULT_BITS_OF_MORE,
        // A group of 2^bits components must divide the dimension. Half of its bits are allowed even
        // if it has fewer factors of two, since the cells would otherwise be uselessly coarse.
        (Sampling::Joint, true, _) | (Sampling::Orthogonal, _, 1) => held
            .saturating_sub(SLOT_BITS)
            .min((options.dim().trailing_zeros() as usize).max(held / 2)),
        _ => held.saturating_sub(NOISE_BITS),
    }
}

pub(super) fn bits(variable: &Variable) -> usize {
    variable.length_scale.map_or(0, |length| {
        // A count beyond every limit is refused later, and must not overflow here.
        Layout::new(&variable.unscaled(), length.max(variable.span() / MAX_COUNTED_CELLS)).bits()
    })
}

/// The factor that turns each variable's own bandwidth into its bandwidth in the joint density.
pub(super) fn joint_factor(sample: &Sample, drafts: &[Option<Draft>]) -> f64 {
    let intervals = drafts.iter().flatten().count();
    if drafts.len() == 1 || intervals == 0 {
        return 1.0;
    }
    let ties = sample.ties(0..drafts.len());
    let untied = Untied::new(&ties, drafts.iter().flatten().all(|draft| draft.column.step > 0.0));
    // The upper bound is the factor for normal data, widened if labels split the rows. That is
    // Scott's rate n^(−1/(d + 4)), divided by the rate n^(−1/5) of one variable.
    let labels = if intervals < drafts.len() { LABEL_WIDENING } else { 1.0 };
    let most = labels * libm::pow(untied.rows, 0.2 - 1.0 / (intervals as f64 + 4.0));
    let mut random = Random::new(0);
    let picks = priority_sample(untied.points, &mut random);
    let mut places = Vec::new();
    for point in picks.iter().map(|pick| sample.point(ties[pick.0].index)) {
        places.extend(drafts.iter().zip(point).map(|(draft, &x)| match draft {
            Some(Draft { variable, column, width, .. }) => {
                let spread = x + column.step * (random.uniform() - 0.5);
                column.on_scale(variable.scale(), spread) / (width * most) * BINS_PER_WIDTH
            }
            None => x * LABEL_SEPARATION,
        }));
    }
    let total: f64 = picks.iter().map(|pick| pick.1).sum();
    let shares: Vec<f64> = picks.iter().map(|pick| pick.1 / total).collect();
    let mut by_distance = vec![0.0; HISTOGRAM_WIDTHS * BINS_PER_WIDTH as usize];
    for (index, (point, share)) in places.chunks(drafts.len()).zip(&shares).enumerate() {
        for (other, other_share) in places.chunks(drafts.len()).zip(&shares).take(index) {
            let distance =
                point.iter().zip(other).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt();
            if let Some(bin) = by_distance.get_mut((distance + 0.5) as usize) {
                *bin += 2.0 * share * other_share;
            }
        }
    }
    let rows = effective_rows(shares.iter().copied());
    by_distance[0] += 1.0 / rows;
    let pairs = Pairs { by_distance, variables: intervals, rows };
    let least = BINS_PER_WIDTH / MAX_NARROWING;
    most * pairs.width(untied.rows, least, BINS_PER_WIDTH) / BINS_PER_WIDTH
}

/// A priority sample of [`PAIRED`] points, with the shares that they then stand for.
fn priority_sample(points: Vec<(usize, f64)>, random: &mut Random) -> Vec<(usize, f64)> {
    let draw = |point: (usize, f64)| (point.1 / (1.0 - random.uniform()), point);
    let mut drawn: Vec<_> = points.into_iter().map(draw).collect();
    drawn.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let threshold = drawn.get(PAIRED).map_or(0.0, |first_out| first_out.0);
    drawn.into_iter().take(PAIRED).map(|(_, (at, share))| (at, share.max(threshold))).collect()
}

/// Gives every interval its domain and length scale. Where the cells are too many, the variable
/// with the most gives way.
pub(super) fn settle(
    variables: &mut [Variable],
    drafts: &[Option<Draft>],
    factor: f64,
    max_bits: usize,
) {
    let mut open = Vec::new();
    for (index, draft) in
        drafts.iter().enumerate().filter_map(|(i, draft)| Some((i, draft.as_ref()?)))
    {
        if let Some(given) = draft.variable.length_scale {
            variables[index] = draft.with_length_scale(given);
            continue;
        }
        let wanted = draft.length_of(factor * draft.width);
        let finer = near(draft, wanted);
        let coarser = near(draft, MAX_WIDENING * wanted);
        variables[index] =
            if drafts.len() > 1 && bits(&coarser) < bits(&finer) { coarser } else { finer };
        open.push((index, draft));
    }
    while variables.iter().map(bits).sum::<usize>() > max_bits {
        let can_give =
            open.iter().filter(|(index, _)| variables[*index].cells() > Some(FEWEST_CELLS));
        let Some(&(index, draft)) = can_give.max_by_key(|(index, _)| bits(&variables[*index]))
        else {
            // No choice fits, so the space is left to its own rule for too many variables.
            open.iter().for_each(|(index, _)| variables[*index].length_scale = None);
            return;
        };
        let mut length = variables[index].length_scale.unwrap_or(1.0);
        let cells = variables[index].cells();
        let before = bits(&variables[index]);
        for _ in 0..MAX_GROWTH_STEPS {
            length *= GROWTH;
            variables[index] = near(draft, length);
            if bits(&variables[index]) < before {
                break;
            }
        }
        if variables[index].cells() >= cells {
            open.retain(|other| other.0 != index);
        }
    }
}

/// The variable with a length scale near `length` that has few digits, so that a user can type it
/// back.
fn near(draft: &Draft, length: f64) -> Variable {
    let step = draft.column.step_on(draft.variable.scale());
    if draft.variable.periodic {
        let period = draft.with_length_scale(length).measure();
        return draft.with_length_scale(period / (period / length.max(step)).round().max(2.0));
    }
    // Triangular kernels on rounded values sum to a constant only if their half-width is a whole
    // number of rounding steps.
    let whole = (length / step).round().max(1.0) * step;
    draft.with_length_scale(match length < FEW_STEPS * step {
        true => roundest(STEP_ROUNDING.start * whole, STEP_ROUNDING.end * whole),
        false => roundest(ROUNDING.start * length, ROUNDING.end * length),
    })
}
