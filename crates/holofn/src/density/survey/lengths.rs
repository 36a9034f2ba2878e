//! The length scales of all variables together: what the data want, within what D can hold.

use holofn_bits::Random;

use super::axis::{Draft, roundest};
use super::plug_in::Pairs;
use super::sample::Sample;
use super::ties::{Untied, effective_rows};
use crate::axis::Layout;
use crate::{Options, Sampling, Variable};

/// Points whose pairs show the detail that no variable has alone.
const PAIRED: usize = 2048;
const BINS_PER_WIDTH: f64 = 32.0;
/// A few cells more are not worth twice the dimension.
const GIVE: f64 = 1.1;

/// How many bits may number the anchors of all the variables together.
pub(super) fn room(arity: usize, options: Options) -> usize {
    let held = options.dim().ilog2() as usize;
    match (options.sampling(), options.has_given_dim(), arity) {
        (Sampling::Joint | Sampling::Orthogonal, false, 1) => 10,
        (Sampling::Joint, false, 2) => 14,
        (Sampling::Joint, false, _) => 15,
        (Sampling::Joint, true, _) | (Sampling::Orthogonal, _, 1) => {
            held.saturating_sub(3).min((options.dim().trailing_zeros() as usize).max(held / 2))
        }
        // The noise grows with the cells.
        _ => held.saturating_sub(6),
    }
}

pub(super) fn bits(variable: &Variable) -> usize {
    variable.length_scale.map_or(0, |length| {
        // A count beyond every limit is refused later, and must not overflow here.
        Layout::new(&variable.even(), length.max(variable.span() / 1e12)).bits()
    })
}

/// What the widths of the variables alone are multiplied by in their product.
pub(super) fn joint_factor(sample: &Sample, drafts: &[Option<Draft>]) -> f64 {
    let intervals = drafts.iter().flatten().count();
    if drafts.len() == 1 || intervals == 0 {
        return 1.0;
    }
    let ties = sample.ties(0..drafts.len());
    let untied = Untied::new(&ties, drafts.iter().flatten().all(|draft| draft.column.step > 0.0));
    // As for normal data, with room for labels that split the rows.
    let labels = if intervals < drafts.len() { 1.4 } else { 1.0 };
    let most = labels * libm::pow(untied.rows, 0.2 - 1.0 / (intervals as f64 + 4.0));
    let mut random = Random::new(0);
    let picks = heaviest_by_chance(untied.points, &mut random);
    let mut places = Vec::new();
    for point in picks.iter().map(|pick| sample.point(ties[pick.0].index)) {
        places.extend(drafts.iter().zip(point).map(|(draft, &x)| match draft {
            Some(Draft { variable, column, width, .. }) => {
                let spread = x + column.step * (random.uniform() - 0.5);
                column.on_scale(variable.scale(), spread) / (width * most) * BINS_PER_WIDTH
            }
            None => x * 1e9,
        }));
    }
    let total: f64 = picks.iter().map(|pick| pick.1).sum();
    let shares: Vec<f64> = picks.iter().map(|pick| pick.1 / total).collect();
    let mut by_distance = vec![0.0; 128 * BINS_PER_WIDTH as usize];
    for (index, (point, share)) in places.chunks(drafts.len()).zip(&shares).enumerate() {
        for (other, theirs) in places.chunks(drafts.len()).zip(&shares).take(index) {
            let distance =
                point.iter().zip(other).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt();
            if let Some(bin) = by_distance.get_mut((distance + 0.5) as usize) {
                *bin += 2.0 * share * theirs;
            }
        }
    }
    let rows = effective_rows(shares.iter().copied());
    by_distance[0] += 1.0 / rows;
    let pairs = Pairs { by_distance, variables: intervals, rows };
    most * pairs.width(untied.rows, BINS_PER_WIDTH / 5.0, BINS_PER_WIDTH) / BINS_PER_WIDTH
}

/// A priority sample of [`PAIRED`] points, with the shares that they then stand for.
fn heaviest_by_chance(points: Vec<(usize, f64)>, random: &mut Random) -> Vec<(usize, f64)> {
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
    room: usize,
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
        let own = near(draft, wanted);
        let fewer = near(draft, GIVE * wanted);
        variables[index] = if drafts.len() > 1 && bits(&fewer) < bits(&own) { fewer } else { own };
        open.push((index, draft));
    }
    while variables.iter().map(bits).sum::<usize>() > room {
        let can_give = open.iter().filter(|(index, _)| variables[*index].cells() > Some(3.0));
        let Some(&(index, draft)) = can_give.max_by_key(|(index, _)| bits(&variables[*index]))
        else {
            // No choice fits, so the space is left to its own rule for too many variables.
            open.iter().for_each(|(index, _)| variables[*index].length_scale = None);
            return;
        };
        let mut length = variables[index].length_scale.unwrap_or(1.0);
        let cells = variables[index].cells();
        let before = bits(&variables[index]);
        for _ in 0..400 {
            length *= 1.04;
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

/// The variable with a length scale near `length` that can be typed back.
fn near(draft: &Draft, length: f64) -> Variable {
    let step = draft.column.step_on(draft.variable.scale());
    if draft.variable.periodic {
        let period = draft.with_length_scale(length).measure();
        return draft.with_length_scale(period / (period / length.max(step)).round().max(2.0));
    }
    // Triangles add up to a level line only if they span whole steps.
    let whole = (length / step).round().max(1.0) * step;
    draft.with_length_scale(match length < 8.0 * step {
        true => roundest(0.9999 * whole, 1.0001 * whole),
        false => roundest(0.98 * length, 1.02 * length),
    })
}
