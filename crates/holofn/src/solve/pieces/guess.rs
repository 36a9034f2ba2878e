//! Where Newton's method starts.

use holofn_dense::DampedLeastSquares;

use super::form::points;
use super::newton::finite;
use super::patchwork::{Cuts, Patchwork, combinations};
use super::statement::Statement;
use crate::error::{Result, ensure};
use crate::numeric::{add_scaled, dot, largest_magnitude, scale, volume};

/// Functions on these `cuts`, to be tried in turn. An unknown with a guess keeps that in all of
/// them, since it may be there to pick one solution of several.
pub(super) fn candidates(statement: &Statement, cuts: &[Cuts]) -> Result<Vec<Patchwork>> {
    let unknowns = statement.laws.len();
    // Each is a level, and how many terms an unknown gets beyond its order.
    let kinds: &[_] = if statement.is_linear() {
        &[(0.0, 0)]
    } else {
        &[(0.0, 0), (0.0, -1), (0.0, 1), (1.0, 0)]
    };
    let plain = |&(level, more): &(f64, isize)| {
        (
            level,
            (!statement.is_linear()).then(|| near_the_conditions(statement, level, more)).flatten(),
        )
    };
    let mut plains: Vec<_> = kinds.iter().map(plain).collect();
    // Only a higher degree can meet the conditions of an eigenfunction, and that then comes first.
    if let [(_, Some((_, false))), _, (_, Some((_, true))), _] = plains[..] {
        plains.swap(0, 2);
    }
    let candidate = |(level, plain): (f64, Option<(Patchwork, bool)>)| {
        let guess = Patchwork::through(cuts.to_vec(), unknowns, |unknown, grids| {
            let (len, given) = (
                volume(grids.iter().map(Vec::len)),
                statement.guesses.iter().rfind(|own| own.0 == unknown),
            );
            match (given, &plain) {
                (Some((_, tape)), _) => tape.run(len, &combinations(grids), &[]),
                (None, Some((plain, _))) => plain.on_grid(unknown, &Default::default(), grids),
                (None, None) => vec![level; len],
            }
        });
        ensure!(
            guess.coefficients.iter().all(|own| own.is_finite()),
            "the guess is not finite everywhere"
        );
        Ok(guess)
    };
    let mut all = plains.into_iter().map(candidate).collect::<Result<Vec<_>>>()?;
    all.dedup_by(|a, b| a.coefficients == b.coefficients);
    Ok(all)
}

/// In one variable, the polynomials of low degree near a `level` that come closest to the conditions,
/// and whether they meet them.
fn near_the_conditions(
    statement: &Statement,
    level: f64,
    more: isize,
) -> Option<(Patchwork, bool)> {
    let ([variable], [_, ..]) = (&statement.variables[..], &statement.conditions[..]) else {
        return None;
    };
    let terms = statement.orders.iter().map(|own| own[0]).max()? + 1;
    let cuts = Cuts { edges: vec![variable.start, variable.end], terms };
    let (grids, width) = ([cuts.places(&[0.0])], terms * statement.laws.len());
    let coefficients =
        (0..width).map(|index| if index % terms == 0 { level } else { 0.0 }).collect();
    let mut guess = Patchwork { cuts: vec![cuts], coefficients };
    let (mut rows, mut misfit) = (Vec::new(), Vec::new());
    for condition in &statement.conditions {
        let (residual, touches) =
            condition.linearize(&guess, &points(&condition.narrowed(&grids))[0]);
        let mut row = vec![0.0; width];
        for touch in touches {
            let free = statement.orders[touch.unknown][0].saturating_add_signed(more).max(1);
            guess.for_each_run(touch.unknown, &touch.orders, &touch.place, |first, _, basis| {
                add_scaled(&mut row[first..], touch.weight, &basis[..free])
            });
        }
        let factor =
            Some(largest_magnitude(&row)).filter(|&size| size > 0.0).map_or(0.0, f64::recip);
        scale(&mut row, factor);
        rows.extend(row);
        misfit.push(factor * residual);
    }
    let rows = finite(rows)?;
    let change = finite(DampedLeastSquares::new(&rows, width, 1e-6).solve(&misfit))?;
    add_scaled(&mut guess.coefficients, -1.0, &change);
    let is_met = |(row, own): (&[f64], &f64)| {
        (dot(row, &change) - own).abs() <= 1e-6 * largest_magnitude(&misfit)
    };
    Some((guess, rows.chunks(width).zip(&misfit).all(is_met)))
}
