//! Evidence about a solution that does not come from the points it was fitted at.

use holofn_kernels::parallel;

use super::form::{Form, points};
use super::patchwork::{Patchwork, combinations};
use super::statement::Statement;
use crate::formula::Orders;
use crate::numeric::{rms, volume};
use crate::solve::probes;
use crate::solve::verdicts::residual_bound;

/// A solution that agrees with one at another resolution.
pub(super) struct Found {
    pub(super) patchwork: Patchwork,
    /// The distance between the two.
    pub(super) error: f64,
    /// The size of each unknown below which it is mostly the rounding of the others.
    pub(super) floors: Vec<f64>,
    /// Where it was marched from. Each piece is then accurate against the values up to there.
    pub(super) origin: Option<f64>,
    pub(super) points: usize,
}

impl Found {
    /// For each unknown and each piece of the first variable, what an error there is measured against.
    pub(super) fn scales(&self) -> Vec<Vec<f64>> {
        let of_unknown = |unknown: usize| {
            let sizes = self.patchwork.envelope(unknown, self.origin);
            let is_noise = sizes.iter().all(|&size| size < self.floors[unknown]);
            let least = if is_noise { self.floors[unknown] } else { 0.0 };
            sizes.into_iter().map(|size| size.max(least).max(1e-280)).collect()
        };
        (0..self.floors.len()).map(of_unknown).collect()
    }
}

/// One that also meets the equations between its points.
pub(super) struct Confirmed {
    pub(super) found: Found,
    pub(super) residual: f64,
}

/// Residuals at some points, and the size of the terms at each.
struct Residuals {
    residuals: Vec<f64>,
    sizes: Vec<f64>,
}

impl Residuals {
    fn relative(&self, part: std::ops::Range<usize>) -> f64 {
        let (residuals, sizes) = (&self.residuals[part.clone()], &self.sizes[part]);
        match residuals.iter().all(|own| own.is_finite()) {
            true => rms(residuals) / rms(sizes).max(1e-280),
            false => f64::INFINITY,
        }
    }

    /// Counts a term, which gets a `typical` size too. That gives a scale to f″ = 0.
    #[inline]
    fn count(&mut self, point: usize, slope: f64, value: f64, typical: f64) {
        let size = slope.abs() * (value.abs() + typical);
        self.sizes[point] += if size.is_finite() { size } else { 0.0 };
    }
}

pub(super) struct Check<'a> {
    statement: &'a Statement,
    /// Points that are no solver's, and those where the known parts have their extremes.
    grids: Vec<Vec<f64>>,
    pub(super) bound: f64,
}

impl<'a> Check<'a> {
    pub(super) fn new(statement: &'a Statement, tolerance: f64) -> Self {
        let (variables, arity) = (&statement.variables, statement.variables.len());
        let counts = if statement.is_local() { [4093, 61, 13] } else { [509, 23, 7] };
        let mut grids = probes::spread(variables, counts[arity - 1]);
        let fine = match statement.sources.is_empty() {
            true => Vec::new(),
            false => combinations(&probes::for_sources(variables)),
        };
        for source in &statement.sources {
            parallel::checkpoint();
            let (values, mut extremes) =
                (source.run(fine.len() / arity, &fine, &[]), [(f64::MAX, 0), (f64::MIN, 0)]);
            for (index, &value) in values.iter().enumerate() {
                let [least, most] = &mut extremes;
                *least = if value < least.0 { (value, index) } else { *least };
                *most = if value > most.0 { (value, index) } else { *most };
            }
            for (grid, fine) in grids.iter_mut().zip(fine.chunks(values.len())) {
                extremes.iter().for_each(|own| {
                    grid.insert(grid.partition_point(|&x| x < fine[own.1]), fine[own.1])
                });
            }
        }
        Self { statement, grids, bound: residual_bound(tolerance) }
    }

    /// The largest relative residual of a law, and the worst point of each piece of the first
    /// variable in which that passes the bound.
    pub(super) fn of_laws(&self, found: &Found) -> (f64, Vec<f64>) {
        let (mut worst, mut misses, scales) = (0f64, Vec::new(), found.scales());
        let pieces: Vec<usize> =
            self.grids[0].iter().map(|&x| found.patchwork.cuts[0].piece_of(x)).collect();
        let stride = volume(self.grids[1..].iter().map(Vec::len));
        for law in &self.statement.laws {
            let typical = |unknown: usize, orders: &Orders| -> Vec<f64> {
                let steepness = self.statement.steepness(orders);
                pieces
                    .iter()
                    .flat_map(|&piece| {
                        std::iter::repeat_n(scales[unknown][piece] * steepness, stride)
                    })
                    .collect()
            };
            let own = match law.is_local() {
                true => self.in_a_batch(law, &found.patchwork, typical),
                false => self.one_by_one(law, found, &self.grids, 1.0),
            };
            worst = worst.max(own.relative(0..own.sizes.len()));
            let mut first = 0;
            for count in pieces.chunk_by(|a, b| a == b).map(|same| same.len() * stride) {
                if own.relative(first..first + count) > self.bound {
                    let place = (first..first + count)
                        .max_by(|&a, &b| own.residuals[a].abs().total_cmp(&own.residuals[b].abs()));
                    misses.extend(place.map(|place| self.grids[0][place / stride]));
                }
                first += count;
            }
        }
        (worst, misses)
    }

    /// The relative residual of a condition.
    pub(super) fn of_condition(&self, condition: &Form, found: &Found) -> f64 {
        // A derivative is as large as the finest detail that the solution may hold.
        let detail =
            found.patchwork.cuts.iter().map(|cuts| cuts.terms).min().unwrap_or(1) as f64 / 8.0;
        let own =
            self.one_by_one(condition, found, &condition.narrowed(&self.grids), detail.max(1.0));
        own.relative(0..own.sizes.len())
    }

    fn in_a_batch(
        &self,
        law: &Form,
        patchwork: &Patchwork,
        typical: impl Fn(usize, &Orders) -> Vec<f64>,
    ) -> Residuals {
        let len = volume(self.grids.iter().map(Vec::len));
        let values: Vec<f64> = law
            .slots
            .iter()
            .flat_map(|slot| patchwork.on_grid(slot.unknown, &slot.orders, &self.grids))
            .collect();
        let outputs = law.tape.run(len, &combinations(&self.grids), &values);
        let (mut all, mut rest) = (
            Residuals { residuals: outputs[..len].to_vec(), sizes: vec![0.0; len] },
            outputs[..len].to_vec(),
        );
        for ((slot, values), slopes) in
            law.slots.iter().zip(values.chunks(len)).zip(outputs[len..].chunks(len))
        {
            for (point, typical) in typical(slot.unknown, &slot.orders).into_iter().enumerate() {
                all.count(point, slopes[point], values[point], typical);
                rest[point] -= slopes[point] * values[point];
            }
        }
        rest.into_iter().enumerate().for_each(|(point, rest)| all.count(point, 1.0, rest, 0.0));
        all
    }

    fn one_by_one(&self, form: &Form, found: &Found, grids: &[Vec<f64>], detail: f64) -> Residuals {
        let (points, scales) = (points(grids), found.scales());
        let mut all = Residuals { residuals: Vec::new(), sizes: vec![0.0; points.len()] };
        for (index, point) in points.iter().enumerate() {
            parallel::checkpoint();
            let (residual, touches) = form.linearize(&found.patchwork, point);
            for touch in &touches {
                let scale = scales[touch.unknown][found.patchwork.cuts[0].piece_of(touch.place[0])];
                let steepness = self.statement.steepness(&touch.orders)
                    * detail.powi(touch.orders.iter().sum::<usize>() as i32);
                all.count(index, touch.weight, touch.value, scale * steepness);
            }
            all.count(
                index,
                1.0,
                residual - touches.iter().map(|own| own.weight * own.value).sum::<f64>(),
                0.0,
            );
            all.residuals.push(residual);
        }
        all
    }
}
