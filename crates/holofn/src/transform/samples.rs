//! Transforms of functions that are known by their samples.
//!
//! In one variable, the samples define a piecewise linear interpolant. Its integral and first
//! moment over each panel are exact, and are handed to the nodes of a two-point Gauss–Legendre rule
//! as masses.

use std::ops::RangeInclusive;

use holofn_bits::Aligned;

use super::check_samples;
use crate::axis::{Axis, Lines};
use crate::error::Result;
use crate::numeric::{GAUSS_2, mean, on_panel, sort_key, volume, weighted_mean};
use crate::{Encoding, Function, Space};

/// The offset need only be near the mean, so it is estimated from at most this many samples.
const MAX_CENTRE_SAMPLES: usize = 1 << 16;

impl Function {
    /// The transform of a table of samples. They may come in any order, and values at the same
    /// point are averaged.
    ///
    /// In one variable, the table means the function that joins its samples by lines that are
    /// straight on its scale. It is constant from the outermost samples to the ends and the breaks.
    /// In several, the points go to [`from_grid`](Self::from_grid) if they fill a grid, and
    /// otherwise to [`from_scattered`](Self::from_scattered).
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("t", 0.0..=10.0)], Options::default())?;
    /// let level = Function::from_samples(&space, &[10.0, 0.0, 4.0], &[7.0, 1.0, 1.0])?;
    /// assert!((level.evaluate(&[7.0])? - 4.0).abs() < 1e-3);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if there are no samples, a point is outside the domain, or the values are not one
    /// finite number for each point.
    pub fn from_samples(space: &Space, points: &[f64], values: &[f64]) -> Result<Self> {
        check_samples(space, points, values)?;
        if let Some(unscaled) = space.unscaled() {
            return Self::from_samples(unscaled, &space.unscaled_points(points)?, values)?
                .into_scaled(space);
        }
        space.check_unit_gains()?;
        // Ascending points need only their ends checked.
        let ascends =
            space.arity() == 1 && !space.axes()[0].is_set() && points.is_sorted_by(|a, b| a < b);
        let step = if ascends { (points.len() - 1).max(1) } else { space.arity() };
        for (axis, index) in space.axes().iter().zip(0..) {
            points[index..].iter().step_by(step).try_for_each(|&x| axis.piece_of(x).map(drop))?;
        }
        match space.axes() {
            [axis] if !axis.is_set() => {
                if ascends {
                    return from_line(space, axis, points, values);
                }
                let (points, values) = sort_and_average(points, values);
                from_line(space, axis, &points, &values)
            }
            _ => match as_grid(space, points, values) {
                Some((coordinates, values)) => Self::from_grid(
                    space,
                    &coordinates.iter().map(Vec::as_slice).collect::<Vec<_>>(),
                    &values,
                ),
                None => Self::from_scattered(space, points, values),
            },
        }
    }
}

/// The distinct points in ascending order, and the mean of the values at each.
pub(crate) fn sort_and_average(points: &[f64], values: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut samples: Vec<(f64, f64)> =
        points.iter().map(|x| x + 0.0).zip(values.iter().copied()).collect();
    samples.sort_unstable_by_key(|&(x, _)| sort_key(x));
    let average = |same: &mut [(f64, f64)]| {
        // In sorted order, the sum does not depend on the order of the rows.
        same.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        (
            same[0].0,
            if let [only] = same { only.1 } else { weighted_mean(same.iter().map(|s| (s.1, 1.0))) },
        )
    };
    samples.chunk_by_mut(|a, b| a.0 == b.0).map(average).unzip()
}

/// The coordinates and mean values of the grid that the points fill, if they fill one.
fn as_grid(space: &Space, points: &[f64], values: &[f64]) -> Option<(Vec<Vec<f64>>, Vec<f64>)> {
    let arity = space.arity();
    let mut coordinates = Vec::new();
    for (index, axis) in space.axes().iter().enumerate() {
        let mut distinct: Vec<f64> = points[index..].iter().step_by(arity).copied().collect();
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
        let lacks_a_label = axis.is_set() && distinct.len() as f64 != axis.variable.measure();
        coordinates.push(distinct);
        if lacks_a_label || volume(coordinates.iter().map(Vec::len)) > values.len() {
            return None;
        }
    }
    let centre = mean(values);
    let mut cells = vec![(0.0, 0.0); volume(coordinates.iter().map(Vec::len))];
    for (point, value) in points.chunks(arity).zip(values) {
        let place = |index: usize, (x, list): (&f64, &Vec<f64>)| {
            index * list.len() + list.partition_point(|c| c < x)
        };
        let (sum, count) = &mut cells[point.iter().zip(&coordinates).fold(0, place)];
        (*sum, *count) = (*sum + (value - centre), *count + 1.0);
    }
    let means = cells.into_iter().map(|(sum, count)| (count > 0.0).then(|| centre + sum / count));
    Some((coordinates, means.collect::<Option<_>>()?))
}

/// The transform of samples at strictly ascending points of one interval.
fn from_line(space: &Space, axis: &Axis, points: &[f64], values: &[f64]) -> Result<Function> {
    let centre = centre_of_samples(points, values);
    Function::new(
        space,
        integrate_lines(axis, points, values, centre, axis.variable.domain())?,
        centre,
    )
}

/// The offset for ascending samples. Any constant near their mean will do.
pub(crate) fn centre_of_samples(points: &[f64], values: &[f64]) -> f64 {
    let last = points.len() - 1;
    let step = points.len().div_ceil(MAX_CENTRE_SAMPLES);
    let span = |i: usize| points[(i + step).min(last)] - points[i.saturating_sub(step)];
    weighted_mean((0..=last).step_by(step).map(|i| (values[i], span(i))))
}

/// The transform of the linear interpolant of the samples, minus `centre`. That difference must be
/// zero outside `support`.
///
/// It integrates the lines exactly over each panel. Δφ is nearly linear there, so the panel can
/// hand its mass and its first moment to two nodes.
pub(crate) fn integrate_lines(
    axis: &Axis,
    points: &[f64],
    values: &[f64],
    centre: f64,
    support: RangeInclusive<f64>,
) -> Result<Aligned<f64>> {
    let lines = Lines::new(axis, points)?;
    let last = points.len() - 1;
    let mut bins = vec![0.0; axis.bins()];
    let mut next = 0;
    for (index, piece) in axis.pieces.iter().enumerate() {
        let mut nodes = Vec::new();
        let mut masses = Vec::new();
        let value = |next: usize, x: f64| {
            let (left, right, share) = lines.between(index, next, x);
            values[left] - centre + share * (values[right] - values[left])
        };
        axis.for_each_panel(
            piece,
            piece.ruler.start,
            piece.ruler.end,
            axis.least_panels(),
            |start, end| {
                if end <= *support.start() || start >= *support.end() {
                    return;
                }
                next += points[next..].iter().take_while(|&&x| x <= start).count();
                // `from` and `to` are local coordinates, which run from 0 to 1 over the panel.
                let per_unit = 1.0 / (end - start);
                let mut from = 0.0;
                let mut before = value(next, start);
                let mut twice_mass = 0.0;
                let mut six_times_moment = 0.0;
                let mut line_to = |to: f64, after: f64| {
                    twice_mass += (to - from) * (before + after);
                    six_times_moment +=
                        (to - from) * ((before + after) * (from + to) + before * from + after * to);
                    (from, before) = (to, after);
                };
                while next <= last && points[next] < end {
                    line_to((points[next] - start) * per_unit, values[next] - centre);
                    next += 1;
                }
                line_to(1.0, value(next, end));
                if axis.is_constant_on_ticks() {
                    bins[piece.tick(piece.ruler.offset(start + (end - start) / 2.0))] +=
                        (end - start) * twice_mass / 2.0;
                    return;
                }
                let tilt = 3f64.sqrt() * (six_times_moment / 3.0 - twice_mass / 2.0);
                for ((x, weight), side) in on_panel(&GAUSS_2, start, end).zip([-1.0, 1.0]) {
                    nodes.push(x);
                    masses.push(weight * (twice_mass / 2.0 + side * tilt));
                }
            },
        );
        axis.bin(&nodes, &masses, &mut bins)?;
    }
    let mut vector = Aligned::zeros(axis.anchors.dim);
    axis.anchors.expand(&axis.band_of_bins(&mut bins), &mut vector);
    Ok(vector)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_sort_across_zero_and_equal_points_are_averaged() {
        let points = [2.0, -0.0, -3.0, 0.0, -1e-300, 2.0];
        let (points, means) = sort_and_average(&points, &[1.0, 4.0, 7.0, 6.0, 9.0, 3.0]);
        assert_eq!(points, [-3.0, -1e-300, 0.0, 2.0]);
        for (mean, expected) in means.iter().zip([7.0, 9.0, 5.0, 2.0]) {
            assert!((mean - expected).abs() < 1e-12, "{means:?}");
        }
    }
}
