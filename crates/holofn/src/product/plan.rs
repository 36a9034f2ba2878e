//! How joint sampling shares out a dimension.
//!
//! Each variable takes the power of two that holds its anchors, and a group is the product of
//! those. D is a whole number of groups, and each group brings one more phase. So a dimension buys
//! either cells or phases, and a count of cells fits best when it just fills its power of two.
//!
//! A given recipe must always produce the same bits, so none of these choices can change.

use super::phases::multipliers;
use crate::axis::{Layout, Seat, Sigmoids};
use crate::error::{Error, Result, ensure};
use crate::limits;
use crate::numeric::greatest_common_divisor;
use crate::recipe::{Options, Sampling, Shape, Variable};

/// Fewer phases than this make a coarse staircase.
pub(crate) const FEW_PHASES: usize = 4;
/// The bits of the largest group that leaves room for [`FEW_PHASES`] in the largest dimension.
pub(crate) const MAX_GROUP_BITS: usize = (limits::DIM / FEW_PHASES).ilog2() as usize;
/// The most bits that the variables without a length scale may take together. More would make a
/// huge vector that nobody asked for.
const MAX_OPEN_BITS: usize = 15;
/// A smooth band's length, and so the cost of a point, grows with the phases.
const MAX_SMOOTH_PHASES: usize = 1024;
/// The bits of the largest group that gets [`USUAL_PHASES`]. Open length scales are chosen to stay
/// within it.
const USUAL_GROUP_BITS: usize = 15;
/// The fewest phases that a chosen dimension gives to groups of the usual size.
const USUAL_PHASES: usize = 20;
/// The phases of larger groups. The lattice of 13 is as good as any, because 13 is both a prime and
/// a Fibonacci number.
const LARGE_GROUP_PHASES: usize = 13;
/// The most bits that are shared out among the open variables when the dimension is open too.
const SHARED_BITS: usize = 12;
/// The bits of a given dimension that are kept for the phases, so that there are at least 16.
const PHASE_BITS: usize = 4;
/// The most bits for one open variable among several, when the dimension is open.
const MAX_BITS_AT_OPEN_DIM: usize = 5;
/// The most bits for one open variable among several, when the dimension is given.
const MAX_BITS_AT_GIVEN_DIM: usize = 8;
/// The most bits for an open variable that is alone in its space.
const MAX_BITS_ALONE: usize = 7;

pub(crate) struct Plan {
    /// The variables, each with its length scale settled.
    pub(crate) variables: Vec<Variable>,
    pub(crate) dim: usize,
    pub(crate) seats: Vec<Seat>,
}

/// Chooses the open length scales, the dimension and the seats. Returns `None` if the cells are too
/// many for any sensible dimension.
pub(crate) fn new(variables: &[Variable], options: Options) -> Result<Option<Plan>> {
    let mut variables = variables.to_vec();
    let mut bits = vec![0; variables.len()];
    let (open, fixed): (Vec<usize>, Vec<usize>) =
        (0..variables.len()).partition(|&index| variables[index].length_scale.is_none());
    for &index in &fixed {
        bits[index] = settle(&mut variables[index], 0.0)?;
    }
    let taken: usize = bits.iter().sum();
    let each = bits_for_each(options, taken, open.len(), variables.len());
    for &index in &open {
        let cells = (each..).find_map(|bits| most_cells(&variables[index], bits)).unwrap_or(2.0);
        bits[index] = settle(&mut variables[index], cells)?;
    }
    let group_bits: usize = bits.iter().sum();
    let phases = |dim: usize| phases_at(&variables, group_bits, dim);
    let dim = match options.dim() {
        given if !options.leaves_dim_open() && phases(given).is_some() => given,
        _ if group_bits > MAX_GROUP_BITS || group_bits - taken > MAX_OPEN_BITS => return Ok(None),
        _ if options.leaves_dim_open() => usual_dim(group_bits),
        given => return Err(unsuitable(given, 1 << group_bits, |dim| phases(dim).is_some())),
    };
    let phases = phases(dim).unwrap_or_default();
    let mut shift = group_bits;
    let seats =
        bits.iter().zip(multipliers(&phases)).zip(phases).map(|((bits, multiplier), phases)| {
            shift -= bits;
            Seat { group_bits, shift, phases, multiplier }
        });
    Ok(Some(Plan { seats: seats.collect(), variables, dim }))
}

/// Gives the variable `cells` unless it has a length scale, and returns the bits that it takes.
fn settle(variable: &mut Variable, cells: f64) -> Result<usize> {
    let length_scale = variable.settle_length_scale(cells, Sampling::Joint)?;
    Ok(Layout::new(variable, length_scale).bits())
}

/// The bits for each of the `open` variables, when the others have `taken` theirs.
fn bits_for_each(options: Options, taken: usize, open: usize, arity: usize) -> usize {
    let room = match options.leaves_dim_open() {
        true => USUAL_GROUP_BITS.saturating_sub(taken).min(SHARED_BITS),
        false => (options.dim().ilog2() as usize).saturating_sub(PHASE_BITS + taken),
    };
    let most = match arity {
        1 => MAX_BITS_ALONE,
        _ if options.leaves_dim_open() => MAX_BITS_AT_OPEN_DIM,
        _ => MAX_BITS_AT_GIVEN_DIM,
    };
    (room / open.max(1)).min(most)
}

/// The largest number of cells, two at least, whose anchors fit in 2^`bits`.
pub(crate) fn most_cells(variable: &Variable, bits: usize) -> Option<f64> {
    let fits = |cells: &f64| Layout::new(variable, variable.measure() / cells).bits() <= bits;
    (2..=1u32 << bits).rev().map(f64::from).find(fits)
}

/// The dimension for groups of this size when none is given. It is at least the default one.
pub(crate) fn usual_dim(group_bits: usize) -> usize {
    let phases = if group_bits <= USUAL_GROUP_BITS { USUAL_PHASES } else { LARGE_GROUP_PHASES };
    (phases << group_bits).clamp(Options::default().dim(), limits::DIM)
}

/// The phases of each variable, if the dimension suits.
fn phases_at(variables: &[Variable], group_bits: usize, dim: usize) -> Option<Vec<usize>> {
    let groups = dim.checked_shr(group_bits as u32).filter(|groups| groups << group_bits == dim)?;
    let intervals = variables.iter().filter(|variable| variable.labels.is_none()).count();
    let phases = |variable: &Variable| match variable.shape {
        _ if variable.labels.is_some() => Some(1),
        Shape::Step => Some(groups),
        Shape::Smooth(width) => {
            // In a product, the phases must cover a square and not only a line.
            let enough = Sigmoids::enough_phases(width) * intervals.min(2);
            (enough.min(groups)..=MAX_SMOOTH_PHASES).find(|&phases| groups.is_multiple_of(phases))
        }
    };
    variables.iter().map(phases).collect()
}

fn unsuitable(dim: usize, group: usize, suits: impl Fn(usize) -> bool) -> Error {
    let multiples = |groups: std::ops::RangeInclusive<usize>| groups.map(|groups| groups * group);
    let below = multiples(1..=dim / group).rev().find(|&dim| suits(dim));
    let above = multiples(dim / group + 1..=limits::DIM / group).find(|&dim| suits(dim));
    let nearest: Vec<String> = below.iter().chain(&above).map(usize::to_string).collect();
    let need = match dim.is_multiple_of(group) {
        true => "a number of groups that the smooth shape's phases divide".into(),
        false => format!("a multiple of {group} for these cells"),
    };
    Error::Invalid(format!(
        "dimension {dim} does not suit joint sampling, which needs {need}; the nearest that {} {}, \
         and without a dimension it takes {}",
        if nearest.len() == 1 { "does is" } else { "do are" },
        nearest.join(" and "),
        usual_dim(group.ilog2() as usize)
    ))
}

/// Checks seats that come from a file.
pub(crate) fn check_seats(seated: &[(&Variable, Layout, Seat)], dim: usize) -> Result<()> {
    let mut used_bits = 0usize;
    for (variable, layout, seat) in seated {
        let Seat { group_bits, shift, phases, multiplier } = *seat;
        let name = &variable.name;
        ensure!(
            group_bits == seated[0].2.group_bits
                && group_bits <= dim.trailing_zeros() as usize
                && shift.saturating_add(layout.bits()) <= group_bits,
            "{name} does not fit in the groups of dimension {dim}"
        );
        let mask = ((1 << layout.bits()) - 1) << shift;
        ensure!(used_bits & mask == 0, "{name} overlaps another variable in the groups");
        used_bits |= mask;
        let groups = dim >> group_bits;
        let has_right_phases = match variable.shape {
            _ if variable.labels.is_some() => phases == 1,
            Shape::Step => phases == groups,
            Shape::Smooth(_) => phases <= MAX_SMOOTH_PHASES && groups.is_multiple_of(phases),
        };
        ensure!(
            has_right_phases
                && multiplier <= phases
                && greatest_common_divisor(multiplier, phases) == 1,
            "{name} cannot have {phases} phases with the multiplier {multiplier}"
        );
    }
    Ok(())
}
