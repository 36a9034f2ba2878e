//! The checks that a variable must pass before a space is built on it.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use super::grading::{Grading, MIN_CELL_IN_ULPS};
use super::options::Sampling;
use super::scale::Scale;
use super::shape::Shape;
use super::variable::{Variable, snap};
use crate::error::{Error, Result, check_limit, ensure};
use crate::limits;

/// The widths τ that a smooth shape may have, in length scales.
const SMOOTH_WIDTHS: RangeInclusive<f64> = 0.05..=1.0;
/// The shortest domain, or piece of one, in length scales.
const MIN_PIECE_IN_CELLS: f64 = 1e-6;
/// The relative distance from a whole number that the cells of a period may have. Six digits of a
/// length scale such as 2π/10 are enough to say which one is meant.
const PERIOD_TOLERANCE: f64 = 1e-6;

impl Variable {
    /// Checks everything that does not involve the length scale.
    pub(crate) fn check_domain(&self) -> Result<()> {
        let Self { name, start, end, .. } = self;
        if let Some(labels) = &self.labels {
            ensure!(!labels.is_empty(), "the set {name} has no labels");
            check_limit("labels", labels.len(), limits::CELLS)?;
            let distinct = labels.iter().collect::<HashSet<_>>().len();
            ensure!(distinct == labels.len(), "the set {name} has a label twice");
            ensure!(
                *self == Self::set(name, labels),
                "{name} is a set, so it takes no length scale, shape, scale, unit, period or breaks"
            );
            return Ok(());
        }
        ensure!(
            (end - start).is_finite(),
            "the domain of {name}, {start:?}..{end:?}, is not finite"
        );
        ensure!(start != end, "the domain of {name}, {start:?}..{end:?}, is empty");
        ensure!(start < end, "the domain of {name}, {start:?}..{end:?}, is reversed");
        if let Shape::Smooth(width) = self.shape {
            ensure!(
                SMOOTH_WIDTHS.contains(&width),
                "a smooth shape's width is 0.05 to 1, not {width}"
            );
        }
        ensure!(
            !self.periodic || self.breaks.is_empty(),
            "{name} cannot be periodic and have breaks"
        );
        ensure!(
            self.edges().windows(2).all(|pair| pair[0] < pair[1]),
            "the breaks of {name} must be distinct and lie inside {start:?}..{end:?}"
        );
        self.check_scale()
    }

    pub(crate) fn check_scale(&self) -> Result<()> {
        let Self { name, start, .. } = self;
        let scale = self.scale();
        let (centre, width) = scale.centre_and_width();
        ensure!(
            centre.is_finite() && width.is_normal() && width > 0.0,
            "the scale of {name}, {scale}, needs a finite centre and a positive width"
        );
        ensure!(
            scale != Scale::Log || start.is_normal() && *start > 0.0,
            "the log scale needs positive numbers, but {name} reaches {start:?}; asinh takes any"
        );
        ensure!(!(self.periodic && self.is_scaled()), "{name} cannot be periodic and have a scale");
        Ok(())
    }

    /// Checks λ, makes a periodic one divide the period exactly, and returns it.
    pub(crate) fn settle_length_scale(
        &mut self,
        default_cells: f64,
        sampling: Sampling,
    ) -> Result<f64> {
        let name = &self.name;
        let span = self.measure();
        if let Some(grading) = &self.grading {
            grading.check(&self.edges())?;
            return Ok(*self
                .length_scale
                .insert(span / Grading::CELLS / grading.gains.len() as f64));
        }
        let scale = *self.length_scale.get_or_insert(span / default_cells);
        ensure!(
            scale > 0.0 && scale.is_finite(),
            "the length scale of {name} must be a positive number, not {scale:?}"
        );
        let cells = snap(span / scale);
        let limit = match (self.shape, sampling) {
            (Shape::Step, Sampling::Joint) => limits::JOINT_CELLS,
            (Shape::Step, _) => limits::CELLS,
            _ => limits::SMOOTH_CELLS,
        };
        check_limit(
            "cells (the domain divided by the length scale)",
            cells.ceil() as usize,
            limit,
        )?;
        let is_long = |pair: &[f64]| pair[1] - pair[0] >= MIN_PIECE_IN_CELLS * scale;
        ensure!(
            self.labels.is_some() || self.edges().windows(2).all(is_long),
            "the length scale of {name}, {scale:?}, is over a million times its domain or a piece of it"
        );
        ensure!(
            scale >= MIN_CELL_IN_ULPS * f64::EPSILON * self.start.abs().max(self.end.abs()),
            "the length scale of {name}, {scale:?}, is too fine for floats near {:?}; \
             subtract an origin from {name}",
            self.end
        );
        if self.periodic {
            let whole = cells.round();
            if whole < 2.0 || (cells - whole).abs() > PERIOD_TOLERANCE * whole {
                let fewer = cells.floor().max(2.0);
                return Err(Error::Invalid(format!(
                    "the length scale of {name}, {scale:?}, does not divide its period {span:?} \
                     into two or more cells; the nearest that do are {:?} and {:?}",
                    span / (fewer + 1.0),
                    span / fewer
                )));
            }
            return Ok(*self.length_scale.insert(span / whole));
        }
        Ok(scale)
    }
}
