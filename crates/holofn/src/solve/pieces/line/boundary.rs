//! Boundary-value problems: the mesh is refined until its solution is confirmed.
//!
//! Agreement between two meshes does not show that a solution is the only one, since zero solves
//! every homogeneous problem on both. So a made-up source, the *probe*, is solved for as well. If the
//! conditions leave a function free, the answer to the probe is all rounding, and the meshes disagree.

use super::mesh::{Factors, Mesh};
use super::piece::Line;
use crate::error::{Cause, Error, Result, unsolved};
use crate::formula::AXES;
use crate::limits;
use crate::numeric::largest_magnitude;
use crate::recipe::Grading;
use crate::solve::pieces::check::Found;
use crate::solve::pieces::form::Form;
use crate::solve::pieces::newton::{self, Patience, Solvable};
use crate::solve::pieces::patchwork::{Patchwork, halved};
use crate::solve::verdicts::{AMBIGUOUS, contradictory, too_few};

const SMOOTH_PROBE: f64 = 1e-5;
/// The rounds in which the probe too may ask for finer pieces.
const PROBE_ROUNDS: usize = 12;
/// A piece is solved from its start, and loses as many digits as a solution can grow in it.
const MAX_GROWTH: f64 = 1e4;
const ROUNDS: usize = 60;

struct Attempt {
    solution: Patchwork,
    probe: Patchwork,
    floors: [Vec<f64>; 2],
    /// For each piece, that of the solution and that of the probe.
    roughness: Vec<[f64; 2]>,
    growths: Vec<f64>,
    is_singular: bool,
}

impl Attempt {
    fn new(mesh: &Mesh, guess: &Patchwork) -> Option<Self> {
        let start = match mesh.is_linear() {
            true => vec![0.0; (mesh.edges.len() - 1) * mesh.line.width()],
            false => mesh.following(guess),
        };
        let (numbers, mut factors) = newton::solve(mesh, start, Patience::MUCH)?;
        // The floors of a system depend on its solution.
        if mesh.is_linear() && mesh.line.orders.len() > 1 {
            factors = mesh.linearize(&numbers)?.0;
        }
        let solution = mesh.to_patchwork(&numbers);
        let answer = newton::finite(probe(mesh, &factors, &solution))?;
        let probe = mesh.to_patchwork(&answer);
        let own_floors: Vec<f64> =
            (0..mesh.line.orders.len()).map(|own| mesh.floor(&factors, own)).collect();
        let (mut sizes, probe_sizes) = (solution.sizes(), probe.sizes());
        sizes.iter_mut().zip(&own_floors).for_each(|(size, floor)| *size = size.max(*floor));
        let pieces =
            mesh.pieces(&numbers).into_iter().zip(mesh.pieces(&answer)).zip(&factors.locals);
        let roughness = pieces.map(|(((ends, own), (_, answer)), local)| {
            [
                mesh.line.roughness(ends, own, Some(local), &sizes),
                mesh.line.roughness(ends, answer, None, &probe_sizes),
            ]
        });
        let (roughness, is_singular) = (roughness.collect(), factors.staircase.is_singular);
        Some(Self {
            solution,
            probe,
            floors: [own_floors, probe_sizes],
            roughness,
            growths: factors.growths,
            is_singular,
        })
    }

    fn is_ambiguous(&self, finer: &Self) -> bool {
        self.is_singular || self.probe.distance(&finer.probe, &self.floors[1]) > AMBIGUOUS
    }
}

/// How strongly each law holds its highest derivative at `x`. It is NaN if a slope is not finite.
fn leverage(line: &Line, solution: &Patchwork, x: f64) -> Vec<f64> {
    let mut all = vec![0.0; line.leading.len()];
    for (unknown, &law) in line.leading.iter().enumerate() {
        for touch in line.statement.laws[law].linearize(solution, &[x; AXES + 1]).1 {
            let leads = touch.unknown == unknown && touch.orders[0] == line.orders[unknown];
            all[law] += touch.weight.abs() * f64::from(leads);
        }
    }
    all
}

/// Whether a coefficient is infinite at `x`, or that of a highest derivative is zero.
pub(super) fn is_singular_at(line: &Line, solution: &Patchwork, x: f64) -> bool {
    let variable = &line.statement.variables[0];
    let usual = leverage(line, solution, variable.start + 0.618 * variable.measure());
    !leverage(line, solution, x)
        .iter()
        .zip(usual)
        .all(|(own, usual)| own.is_finite() && *own > 1e-12 * usual)
}

/// The answer to a source with no symmetry. That vanishes at a singular end, to keep this smooth.
fn probe(mesh: &Mesh, factors: &Factors, solution: &Patchwork) -> Vec<f64> {
    let (line, variable) = (mesh.line, &mesh.line.statement.variables[0]);
    let [start, end] =
        [variable.start, variable.end].map(|x| 2 * i32::from(is_singular_at(line, solution, x)));
    let mut strengths = leverage(line, solution, variable.start + 0.618 * variable.measure());
    for (&law, &order) in line.leading.iter().zip(&line.orders) {
        strengths[law] = if strengths[law].is_normal() { strengths[law] } else { 1.0 }
            * line.statement.steepness(&[order; AXES]);
    }
    let mut misfit = vec![0.0; factors.locals.len() * line.state.len()];
    for ends in mesh.edges.windows(2) {
        for (strength, law) in strengths.iter().zip(1..) {
            let shares = line
                .places([ends[0], ends[1]])
                .into_iter()
                .map(|x| (x - variable.start) / variable.measure());
            misfit.extend(shares.map(|s| {
                strength
                    * s.powi(start)
                    * (1.0 - s).powi(end)
                    * (1.0 + s * (0.7 + s) / f64::from(law))
            }));
        }
    }
    // A trace in the conditions shows two that say the same. It must be small where they read.
    let answer = mesh.cause(factors, &misfit);
    let pieces = mesh.pieces(&answer);
    for (index, (row, unit)) in factors.rows.iter().zip(&factors.condition_units).enumerate() {
        let sizes = row
            .iter()
            .map(|&(piece, _)| largest_magnitude(&line.sizes(pieces[piece].0, pieces[piece].1)));
        misfit[index] = 1e-12 * unit * ((index + 1) as f64).sqrt() * sizes.fold(0.0, f64::max);
    }
    mesh.cause(factors, &misfit)
}

fn confirmation(mesh: &Mesh, solution: &Patchwork) -> Option<Attempt> {
    Attempt::new(&Mesh { edges: &halved(mesh.edges, |_| true), shake: 1e-13, ..*mesh }, solution)
}

/// Whether the conditions leave a function free beside this solution.
pub(super) fn is_one_of_many(line: &Line, conditions: &[&Form], solution: &Patchwork) -> bool {
    let mesh = Mesh { line, conditions, edges: &solution.cuts[0].edges, shake: 0.0 };
    Attempt::new(&mesh, solution)
        .zip(confirmation(&mesh, solution))
        .is_none_or(|(own, finer)| own.is_ambiguous(&finer))
}

/// Where the right-hand sides push against the free function, the solution is far larger than they.
fn diagnose(mesh: &Mesh, solution: &Patchwork) -> Error {
    let statement = mesh.line.statement;
    let zero =
        Patchwork { coefficients: vec![0.0; solution.coefficients.len()], ..solution.clone() };
    let nodes = mesh.edges.windows(2).flat_map(|ends| mesh.line.places([ends[0], ends[1]]));
    let laws = nodes.flat_map(|x| statement.laws.iter().map(move |law| (law, x)));
    let expected = laws
        .chain(mesh.conditions.iter().map(|&own| (own, own.pinned[0].unwrap_or(0.0))))
        .map(|(form, x)| {
            let (residual, touches) = form.linearize(&zero, &[x; AXES + 1]);
            residual.abs()
                / touches
                    .iter()
                    .map(|own| own.weight.abs() * statement.steepness(&own.orders))
                    .sum::<f64>()
        });
    if !mesh.is_linear()
        || largest_magnitude(&solution.sizes()) <= 1e8 * expected.fold(0.0, f64::max)
    {
        return too_few();
    }
    contradictory()
}

fn no_convergence(line: &Line) -> Error {
    let detail = match line.statement.is_linear() {
        true => "the equation is singular or has no finite value somewhere in the domain",
        false => {
            "Newton's method does not converge. There may be no solution, as beyond a fold, where the two \
             branches of solutions have met and ended. If there is one, give a first guess near it"
        }
    };
    unsolved(Cause::NotConverged, detail)
}

/// Halves the rough pieces. A layer at an end makes all pieces rough, so then the ends get more.
fn refined(edges: &[f64], is_rough: &[bool], round: usize) -> Vec<f64> {
    let last = is_rough.len() - 1;
    let has_room = |edges: &[f64], piece: usize| {
        edges[piece + 1] - edges[piece] > 2.0 * Grading::shortest(edges[piece])
    };
    let mut edges = halved(edges, |piece| is_rough[piece] && has_room(edges, piece));
    if round > 2 && 2 * is_rough.iter().filter(|&&own| own).count() > last + 1 {
        for _ in 0..3 {
            let is_end = |piece: usize| {
                piece == 0 && is_rough[0] || piece + 2 == edges.len() && is_rough[last]
            };
            edges = halved(&edges, |piece| is_end(piece) && has_room(&edges, piece));
        }
    }
    edges
}

/// Refines the `edges` until no piece is rougher than `tolerance`.
pub(super) fn refine(
    line: &Line,
    conditions: &[&Form],
    guesses: &[Patchwork],
    edges: &[f64],
    tolerance: f64,
) -> Result<Found> {
    let (mut edges, mut latest, mut failures) = (edges.to_vec(), None, 0);
    let mut round = 0;
    while round < ROUNDS {
        let mesh = Mesh { line, conditions, edges: &edges, shake: 0.0 };
        let Some(attempt) =
            latest.iter().chain(guesses).find_map(|guess| Attempt::new(&mesh, guess))
        else {
            failures += 1;
            if failures > 4 || 2 * edges.len() > limits::PIECES {
                return Err(no_convergence(line));
            }
            edges = refined(&edges, &vec![true; edges.len() - 1], failures + 2);
            continue;
        };
        let mut flatter = edges.clone();
        for _ in 0..2 {
            let piece_of = |edge: f64| edges.partition_point(|&own| own <= edge) - 1;
            flatter =
                halved(&flatter, |part| attempt.growths[piece_of(flatter[part])] > MAX_GROWTH);
        }
        if (edges.len() + 1..=limits::PIECES).contains(&flatter.len()) {
            edges = flatter;
            continue;
        }
        round += 1;
        let is_rough = |[own, probe]: &[f64; 2]| {
            *own > tolerance || *probe > SMOOTH_PROBE && round <= PROBE_ROUNDS
        };
        let finer =
            refined(&edges, &attempt.roughness.iter().map(is_rough).collect::<Vec<_>>(), round);
        if finer.len() > limits::PIECES + 1 {
            break;
        }
        if finer.len() > edges.len() {
            (edges, latest) = (finer, Some(attempt.solution));
            continue;
        }
        let finer = confirmation(&mesh, &attempt.solution).ok_or_else(|| no_convergence(line))?;
        if attempt.is_ambiguous(&finer) {
            return Err(diagnose(&mesh, &attempt.solution));
        }
        let Attempt { solution: patchwork, floors: [floors, _], .. } = attempt;
        let error = patchwork.distance(&finer.solution, &floors);
        return Ok(Found {
            patchwork,
            error,
            floors,
            origin: None,
            points: (edges.len() - 1) * line.terms,
        });
    }
    let detail = format!(
        "cannot reach the tolerance: {} pieces do not resolve the solution, which may have a singularity or detail that is too fine",
        edges.len() - 1
    );
    Err(unsolved(Cause::NotConverged, detail))
}
