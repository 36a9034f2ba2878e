//! Curves on a common grid of one variable, in the basis of hat functions (linear B-splines).
//!
//! The transform is linear, so each hat is transformed once, and a curve is a combination of those
//! transforms.

use holofn_bits::Aligned;
use holofn_bits::room::check_room;
use holofn_kernels::parallel;

use crate::axis::Lines;
use crate::error::Result;
use crate::numeric::{add_scaled, largest_magnitude};
use crate::transform::{centre_of_samples, check_resolvable, check_samples, integrate_lines};
use crate::{Encoding, Function, Space};

/// With more points than this, a product with the hats takes longer than a transform.
const MOST_POINTS: usize = 2048;
/// Roughly the time of one hat's transform, in nanoseconds.
const NANOS_PER_HAT: usize = 100_000;

/// The basis of a grid. A curve is a row of coefficients in it: each sample minus the curve's
/// centre, and then that centre.
pub(super) struct Hats {
    pub(super) points: Vec<f64>,
    /// The place of each of those ascending points among the samples as they are given.
    order: Vec<usize>,
    /// The transform of each hat, and then the constant 1.
    pub(super) basis: Vec<Function>,
}

impl Hats {
    /// The basis for `points`. It is `None` unless they are distinct points of one linear interval,
    /// and no more numerous than the `curves` or [`MOST_POINTS`].
    pub(super) fn new(space: &Space, points: &[f64], curves: usize) -> Result<Option<Self>> {
        let [axis] = space.axes() else { return Ok(None) };
        if axis.is_set() || space.unscaled().is_some() || points.len() > MOST_POINTS.min(curves) {
            return Ok(None);
        }
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&a, &b| points[a].total_cmp(&points[b]));
        let points: Vec<f64> = order.iter().map(|&place| points[place]).collect();
        if !points.is_sorted_by(|a, b| a < b) || points.iter().any(|x| x.is_nan()) {
            return Ok(None);
        }
        space.check_unit_gains()?;
        points.iter().try_for_each(|&x| axis.piece_of(x).map(drop))?;
        check_room(points.len(), space.dim() * size_of::<f64>(), points.len())?;
        let hat = |index: usize| {
            let mut values = vec![0.0; points.len()];
            values[index] = 1.0;
            // An outermost hat reaches the end, and on a circle the other end too.
            let support = match (index.checked_sub(1), points.get(index + 1)) {
                (Some(before), Some(&after)) => points[before]..=after,
                _ => axis.variable.domain(),
            };
            Ok(Function::untabulated(
                space,
                integrate_lines(axis, &points, &values, 0.0, support)?,
                0.0,
            ))
        };
        let hats = parallel::map(points.len(), points.len() * NANOS_PER_HAT, hat);
        let constant = Function::untabulated(space, Aligned::zeros(space.dim()), 1.0);
        let basis = hats.into_iter().chain([Ok(constant)]).collect::<Result<_>>()?;
        Ok(Some(Self { points, order, basis }))
    }

    fn space(&self) -> &Space {
        self.basis[0].encoding()
    }

    /// Writes a curve's coefficients to `row`. A missing sample gets the value of the line through
    /// its neighbours, which leaves the interpolant as it is.
    pub(super) fn write_row(&self, samples: &[f64], row: &mut [f64]) -> Result<()> {
        let (values, centre) = row.split_at_mut(self.points.len());
        values.iter_mut().zip(&self.order).for_each(|(value, &place)| *value = samples[place]);
        if values.iter().all(|value| value.is_finite()) {
            check_resolvable(self.space(), largest_magnitude(values))?;
            centre[0] = centre_of_samples(&self.points, values);
        } else {
            let pairs = self.points.iter().zip(&*values).filter(|pair| !pair.1.is_nan());
            let (points, present): (Vec<f64>, Vec<f64>) = pairs.unzip();
            check_samples(self.space(), &points, &present)?;
            let lines = Lines::new(&self.space().axes()[0], &points)?;
            for (&x, value) in self.points.iter().zip(&mut *values).filter(|pair| pair.1.is_nan()) {
                let (left, right, share) = lines.around(x)?;
                *value = present[left] + share * (present[right] - present[left]);
            }
            centre[0] = centre_of_samples(&points, &present);
        }
        values.iter_mut().for_each(|value| *value -= centre[0]);
        crate::error::in_range(largest_magnitude(row)).map(drop)
    }

    pub(super) fn function(&self, row: &[f64]) -> Result<Function> {
        let mut vector = Aligned::zeros(self.space().dim());
        self.basis
            .iter()
            .zip(row)
            .for_each(|(hat, &factor)| add_scaled(&mut vector, factor, hat.vector()));
        Function::new(self.space(), vector, row[self.points.len()])
    }
}
