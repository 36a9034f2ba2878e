//! Initial guesses for Newton's method: the user's, or low polynomials fitted to the conditions.

use holofn_dense::DampedLeastSquares;

use super::newton::finite;
use super::series::{Partition, Series, combinations, points};
use super::statement::{Reading, Statement};
use crate::error::{Result, ensure};
use crate::numeric::{add_scaled, dot, largest_magnitude, scale, volume};

/// For each guess, the constant that it starts from, and its number of terms minus the order.
const SHAPES: [(f64, isize); 4] = [(0.0, 0), (0.0, -1), (0.0, 1), (1.0, 0)];
/// A guess meets its conditions if it does so to this share. It is also the damping of the fit.
const SLACK: f64 = 1e-6;

/// Functions on these `partitions`, to be tried in turn. An unknown with a guess keeps that in all
/// of them, since it may be there to pick one solution of several.
pub(super) fn candidates(statement: &Statement, partitions: &[Partition]) -> Result<Vec<Series>> {
    let fitted = |(level, more)| (level, near_the_conditions(statement, level, more));
    let mut shapes = match statement.is_linear() {
        true => vec![(statement.level(), None)],
        false => SHAPES.map(fitted).to_vec(),
    };
    // If only the higher degree meets the conditions, as for an eigenfunction, it is tried first.
    if let [(_, Some((_, false))), _, (_, Some((_, true))), _] = shapes[..] {
        shapes.swap(0, 2);
    }
    let mut all: Vec<Series> = Vec::new();
    for (level, polynomials) in shapes {
        let sample = |unknown: usize, grids: &[Vec<f64>]| {
            let len = volume(grids.iter().map(Vec::len));
            match (statement.guesses.iter().rfind(|given| given.0 == unknown), &polynomials) {
                (Some((_, tape)), _) => tape.run(len, &combinations(grids), &[]),
                (None, Some((polynomials, _))) => polynomials.values(unknown, grids),
                (None, None) => vec![level; len],
            }
        };
        let guess = Series::interpolate(partitions.to_vec(), statement.laws.len(), sample);
        let is_finite = guess.coefficients.iter().all(|term| term.is_finite());
        ensure!(is_finite, "the guess is not finite everywhere");
        all.push(guess);
    }
    all.dedup_by(|a, b| a.coefficients == b.coefficients);
    Ok(all)
}

/// In one variable, the polynomials of low degree near a `level` that come closest to the
/// conditions, and whether they meet them.
fn near_the_conditions(statement: &Statement, level: f64, more: isize) -> Option<(Series, bool)> {
    let ([variable], [_, ..]) = (&statement.variables[..], &statement.conditions[..]) else {
        return None;
    };
    let terms = statement.highest_order(0) + 1;
    let whole = Partition { edges: vec![variable.start, variable.end], terms };
    let middle = [whole.places(&[0.0])];
    let width = terms * statement.laws.len();
    let coefficients = (0..width).map(|at| if at % terms == 0 { level } else { 0.0 }).collect();
    let mut guess = Series { partitions: vec![whole], coefficients };
    let mut rows = vec![0.0; statement.conditions.len() * width];
    let mut defects = Vec::new();
    for (condition, row) in statement.conditions.iter().zip(rows.chunks_mut(width)) {
        let linear = condition.linearize(&guess, &points(&condition.narrowed(&middle))[0]);
        for Reading { unknown, orders, place, slope, .. } in linear.readings {
            let free = statement.orders[unknown][0].saturating_add_signed(more).max(1);
            guess.for_each_run(unknown, &orders, &place, |first, _, basis| {
                add_scaled(&mut row[first..], slope, &basis[..free])
            });
        }
        let factor =
            Some(largest_magnitude(row)).filter(|&size| size > 0.0).map_or(0.0, f64::recip);
        scale(row, factor);
        defects.push(factor * linear.defect);
    }
    let rows = finite(rows)?;
    let step = finite(DampedLeastSquares::new(&rows, width, SLACK).solve(&defects))?;
    add_scaled(&mut guess.coefficients, -1.0, &step);
    let is_met = |(row, defect): (&[f64], &f64)| {
        (dot(row, &step) - defect).abs() <= SLACK * largest_magnitude(&defects)
    };
    Some((guess, rows.chunks(width).zip(&defects).all(is_met)))
}
