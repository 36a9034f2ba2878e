//! How joint sampling shares out a dimension.
//!
//! Each variable takes the power of two that holds its anchors, and a group is the product of
//! those. D is a whole number of groups, and each group brings one more phase. So a dimension buys
//! either cells or phases, and a count of cells fits best when it just fills its power of two.
//!
//! A recipe keeps its bits, so none of these choices can change.

use super::phases::multipliers;
use crate::axis::{Layout, Seat, Sigmoids};
use crate::error::{Error, Result, ensure};
use crate::limits;
use crate::numeric::greatest_common_divisor;
use crate::recipe::{Options, Sampling, Shape, Variable};

/// Fewer phases than this make a coarse staircase.
pub(crate) const FEW_PHASES: usize = 4;
/// The largest group that leaves room for that many.
pub(crate) const MAX_GROUP_BITS: usize = (limits::DIM / FEW_PHASES).ilog2() as usize;
/// What variables without a length scale may take together. More would make a huge vector unasked.
const MAX_OPEN_BITS: usize = 15;
/// A smooth band's length, and so the cost of a point, grows with the phases.
const MAX_SMOOTH_PHASES: usize = 1024;

pub(crate) struct Plan {
    /// Each has its length scale.
    pub(crate) variables: Vec<Variable>,
    pub(crate) dim: usize,
    pub(crate) seats: Vec<Seat>,
}

/// `None` if the cells are too many for any sensible dimension.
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
    let (room, most) = match options.leaves_dim_open() {
        true => (15usize.saturating_sub(taken).min(12), 5),
        // This leaves at least 16 phases.
        false => ((options.dim().ilog2() as usize).saturating_sub(4 + taken), 8),
    };
    (room / open.max(1)).min(if arity == 1 { 7 } else { most })
}

/// The most cells, two at least, whose anchors `bits` can number.
pub(crate) fn most_cells(variable: &Variable, bits: usize) -> Option<f64> {
    let fits = |cells: &f64| Layout::new(variable, variable.measure() / cells).bits() <= bits;
    (2..=1u32 << bits).rev().map(f64::from).find(fits)
}

/// The default dimension if that has 20 phases. Large groups get 13, whose lattice is as good as
/// any, being both prime and one of Fibonacci's.
pub(crate) fn usual_dim(group_bits: usize) -> usize {
    let phases = if group_bits <= 15 { 20 } else { 13 };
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
    let mut owned = 0usize;
    for (variable, layout, seat) in seated {
        let Seat { group_bits, shift, phases, multiplier } = *seat;
        let name = &variable.name;
        ensure!(
            group_bits == seated[0].2.group_bits
                && group_bits <= dim.trailing_zeros() as usize
                && shift.saturating_add(layout.bits()) <= group_bits,
            "{name} does not fit in the groups of dimension {dim}"
        );
        let own = ((1 << layout.bits()) - 1) << shift;
        ensure!(owned & own == 0, "{name} overlaps another variable in the groups");
        owned |= own;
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
