//! The terms and the pieces of each variable, and how they are raised.

use crate::error::Result;
use crate::numeric::{larger, largest_magnitude, volume};
use crate::solve::refusal;
use crate::solve::series::{Partition, Series, halved};
use crate::solve::statement::{Statement, TINY};

/// A factorization of this many coefficients takes a few seconds, and the whole work about twenty.
const MAX_COEFFICIENTS: usize = 3200;
const MAX_WORK: f64 = 1.5e11;
/// The rows of the samples may take 256 MiB.
const MAX_SAMPLE_ENTRIES: usize = 1 << 25;
const MAX_TERMS: usize = 400;
const MAX_PIECES: usize = 256;
/// The terms beyond the order with which each variable starts, by the number of variables.
const FIRST_TERMS: [usize; 3] = [12, 8, 5];
/// Past this many terms, shorter pieces are cheaper: in time, and in a problem of one variable.
const ENOUGH_TERMS: usize = 18;
/// The terms grow by the first factor where the series is rough, and by the second for a reference.
const ROUGH_RAISE: f64 = 1.35;
const REFERENCE_RAISE: f64 = 1.25;
/// A first slab below this share of the last suggests a singularity in an initial corner.
const GRADED: f64 = 0.1;

pub(super) struct Resolution<'a> {
    statement: &'a Statement,
    pub partitions: Vec<Partition>,
    /// The variable whose pieces are slabs.
    pub time: Option<usize>,
}

/// For each variable and each of its pieces, the largest tail against the `sizes` of the unknowns.
pub(super) fn tails(series: &Series, sizes: &[f64]) -> Vec<Vec<f64>> {
    let along = |axis: usize| {
        sizes.iter().enumerate().fold(Vec::new(), |most, (unknown, size)| {
            let tail =
                |terms: &[f64]| largest_magnitude(&terms[terms.len() - 2..]) / size.max(TINY);
            larger(&series.by_piece(unknown, axis, |most, terms| most.max(tail(terms))), &most)
        })
    };
    (0..series.partitions.len()).map(along).collect()
}

impl<'a> Resolution<'a> {
    pub fn new(statement: &'a Statement, time: Option<usize>) -> Self {
        let first = |(axis, edges): (usize, &Vec<f64>)| {
            let terms = statement.highest_order(axis) + FIRST_TERMS[statement.edges.len() - 1];
            Partition { edges: edges.clone(), terms }
        };
        let partitions = statement.edges.iter().enumerate().map(first).collect();
        Self { statement, partitions, time }
    }

    /// The partitions of one slab.
    pub fn of_slab(&self, index: usize) -> Vec<Partition> {
        let mut partitions = self.partitions.clone();
        if let Some(time) = self.time {
            partitions[time].edges = partitions[time].edges[index..][..2].to_vec();
        }
        partitions
    }

    /// The number of coefficients of one slab.
    pub fn coefficients(&self) -> usize {
        volume(self.of_slab(0).iter().map(Partition::len)) * self.statement.laws.len()
    }

    /// Gives a rough variable more terms. A lone variable with `ENOUGH_TERMS` has its rough pieces
    /// halved instead, and its longest too, which could damp a growing mode unnoticed.
    pub fn raise(&mut self, axis: usize, is_rough: impl Fn(usize) -> bool) {
        let is_only = self.partitions.len() == 1;
        let along = &mut self.partitions[axis];
        match raised(along.terms, ROUGH_RAISE) {
            more if more <= ENOUGH_TERMS || !is_only => along.terms = more,
            _ => along.edges = halved(&along.edges, |at| is_rough(at) || at == along.longest()),
        }
    }

    /// Raises the resolution of every variable, to get a second solution for the error estimate.
    pub fn raise_all(&mut self) {
        for (axis, along) in self.partitions.iter_mut().enumerate() {
            let is_time = self.time == Some(axis);
            match raised(along.terms, REFERENCE_RAISE) {
                more if more <= ENOUGH_TERMS || !is_time => along.terms = more,
                _ => along.edges = halved(&along.edges, |_| true),
            }
            // Next to a corner, only much shorter slabs gain.
            if is_time && along.length(0) < GRADED * along.length(along.pieces() - 1) {
                along.edges = halved(&halved(&along.edges, |at| at == 0), |at| at == 0);
            }
        }
    }

    /// Gives a variable the terms for a wave of this `wavenumber`, and says whether it needed any.
    pub fn resolve_wave(&mut self, axis: usize, wavenumber: f64) -> bool {
        let along = &mut self.partitions[axis];
        let radians = (wavenumber * along.length(along.longest()) / 2.0) as usize;
        let terms = radians.saturating_add(FIRST_TERMS[1]).min(MAX_TERMS + 1);
        let is_short = radians > 1 && terms > along.terms;
        along.terms = if is_short { terms } else { along.terms };
        is_short
    }

    /// Refuses to go on beyond the limits. The `tolerance` is for the message.
    pub fn check_room(&self, work: f64, tolerance: f64) -> Result<()> {
        let samples = self.statement.data.as_ref().map_or(0, |data| data.values.len());
        let fits = |along: &Partition| along.terms <= MAX_TERMS && along.pieces() <= MAX_PIECES;
        let is_small =
            self.coefficients() <= MAX_COEFFICIENTS.min(MAX_SAMPLE_ENTRIES / samples.max(1));
        if is_small && work <= MAX_WORK && self.partitions.iter().all(fits) {
            return Ok(());
        }
        let axes = self.statement.variables.iter().zip(&self.partitions);
        let sizes = axes.map(|(v, along)| format!("{} terms along {}", along.len(), v.name));
        Err(refusal::unresolved(tolerance, sizes.collect::<Vec<_>>().join(" and ")))
    }
}

fn raised(terms: usize, factor: f64) -> usize {
    ((terms as f64 * factor) as usize).max(terms + 2)
}
