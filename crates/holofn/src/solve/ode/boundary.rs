//! Boundary-value problems, by collocation on a mesh that is refined until it resolves the
//! solution.
//!
//! A resolved solution does not prove the problem well conditioned: zero solves every homogeneous
//! problem on any mesh, and a growing mode may be absent but for rounding. So the mesh must also
//! resolve the *response* to a generic forcing, which excites every mode. If the conditions leave a
//! null space, rounding dominates that response, and the problem is refused.

use super::march::Accuracy;
use super::piece::{Ends, Ode};
use super::system::{BoundarySystem, Jacobian};
use crate::error::{Error, Result};
use crate::formula::AXES;
use crate::limits;
use crate::numeric::{larger, largest_magnitude};
use crate::solve::newton::{self, Discretization, Effort};
use crate::solve::refusal;
use crate::solve::series::{Series, halved};
use crate::solve::statement::Form;
use crate::solve::verify::{Attempt, Noise, PERTURBATIONS, largest_difference};

/// The truncation error allowed in the response, and the rounds in which it may refine the mesh.
const RESPONSE_ROUGHNESS: f64 = 1e-5;
const RESPONSE_ROUNDS: usize = 12;
const ROUNDS: usize = 60;
/// Newton's method may fail on this many meshes, each twice as fine, before the solver gives up.
const FAILURES: usize = 4;
/// A piece is split above this growth. It is solved from its start, so it would lose four digits.
const MAX_GROWTH: f64 = 1e4;
/// If halving the mesh or rounding changes the response by this share, the problem is singular.
const AMBIGUOUS: f64 = 1e-3;
/// A singular problem is inconsistent if its solution is this many times (about 1/√ε) the size that
/// the right-hand sides suggest.
const RESONANT: f64 = 1e8;
/// After this many rounds, mostly rough pieces are taken as the sign of a boundary layer.
const ROUNDS_BEFORE_LAYER: usize = 2;
/// The further halvings that the end pieces get in each round for a boundary layer.
const LAYER_HALVINGS: usize = 3;

/// The solution and the response on one mesh, as the coefficients of its pieces.
struct Trial {
    solution: Vec<f64>,
    response: Vec<f64>,
    jacobian: Jacobian,
}

impl Trial {
    fn new(system: &BoundarySystem, guess: &Series) -> Option<Self> {
        let ode = system.ode;
        let follow = |ends: &[f64]| ode.following(guess, [ends[0], ends[1]], None);
        let guess = match system.is_linear() {
            true => vec![0.0; (system.edges.len() - 1) * ode.width()],
            false => system.edges.windows(2).flat_map(follow).collect(),
        };
        let (solution, mut jacobian) = newton::solve(system, guess, Effort::HIGH)?;
        // The floors of a system depend on its solution.
        if system.is_linear() && ode.orders.len() > 1 {
            jacobian = system.linearize(&solution)?.0;
        }
        let source = ode.statement.generic_forcing(&system.to_series(&solution));
        let mut defect = vec![0.0; jacobian.pieces.len() * ode.state.len()];
        for places in ode.places(system.edges).chunks(ode.terms) {
            for law in 0..ode.orders.len() {
                defect.extend(places.iter().map(|&x| source(law, &[x; AXES + 1])));
            }
        }
        let response = newton::finite(system.solve(&jacobian, &defect))?;
        Some(Self { solution, response, jacobian })
    }

    fn floors(&self, system: &BoundarySystem) -> Vec<f64> {
        (0..system.ode.orders.len()).map(|unknown| system.floor(&self.jacobian, unknown)).collect()
    }

    /// Whether each piece's roughness is above `bounds`: the solution's, and then the response's.
    fn rough_pieces(&self, system: &BoundarySystem, bounds: [f64; 2]) -> Vec<bool> {
        let sizes = larger(&system.to_series(&self.solution).sizes(), &self.floors(system));
        let response_sizes = system.to_series(&self.response).sizes();
        let responses = system.pieces(&self.response);
        let is_rough = |(at, (ends, piece)): (usize, (Ends, &[f64]))| {
            system.ode.roughness(ends, piece, Some(&self.jacobian.pieces[at]), &sizes) > bounds[0]
                || system.ode.roughness(ends, responses[at].1, None, &response_sizes) > bounds[1]
        };
        system.pieces(&self.solution).into_iter().enumerate().map(is_rough).collect()
    }

    /// How far rounding in equations of these `magnitudes` can move each unknown.
    fn rounding(&self, system: &BoundarySystem, magnitudes: &[f64]) -> Vec<f64> {
        let mut noise = Noise::new();
        let change = |pattern| system.solve(&self.jacobian, &noise.of(pattern, magnitudes));
        let changes: Vec<f64> = (0..PERTURBATIONS).flat_map(change).collect();
        let is_finite = changes.iter().all(|change| change.is_finite());
        let least = vec![if is_finite { 0.0 } else { f64::INFINITY }; system.ode.orders.len()];
        let pieces = changes.chunks(self.solution.len()).flat_map(|change| system.pieces(change));
        pieces.fold(least, |most, (ends, piece)| larger(&most, &system.ode.sizes(ends, piece)))
    }

    /// Solves again with every piece halved. Also returns whether the problem looks singular.
    fn halve(&self, system: &BoundarySystem) -> Option<(Series, bool)> {
        let finer = BoundarySystem { edges: &halved(system.edges, |_| true), ..*system };
        let reference = Self::new(&finer, &system.to_series(&self.solution))?;
        // The laws are not linear in the response, so only the conditions and joints are rounded.
        let mut magnitudes = system.magnitudes(&self.jacobian, &self.response);
        magnitudes[self.jacobian.pieces.len() * system.ode.state.len()..].fill(0.0);
        let responses = [system.to_series(&self.response), finer.to_series(&reference.response)];
        let grids = responses[0].dense_grids();
        let is_unsure = |(unknown, rounding): (usize, f64)| {
            let [coarse, fine] = responses.each_ref().map(|series| series.values(unknown, &grids));
            let error = largest_difference(&coarse, &fine).max(rounding);
            error > AMBIGUOUS * largest_magnitude(&coarse)
        };
        let is_unsure = self.rounding(system, &magnitudes).into_iter().enumerate().any(is_unsure);
        Some((finer.to_series(&reference.solution), is_unsure || self.jacobian.states.is_singular))
    }
}

/// Whether the problem is singular at this solution, so that the solution is not unique.
pub(super) fn is_one_of_many(ode: &Ode, conditions: &[&Form], solution: &Series) -> bool {
    let system = BoundarySystem { ode, conditions, edges: &solution.partitions[0].edges };
    Trial::new(&system, solution).and_then(|trial| trial.halve(&system)).is_none_or(|found| found.1)
}

/// The error for a singular problem, which says whether it has many solutions or none.
fn diagnose(system: &BoundarySystem, trial: &Trial) -> Error {
    let statement = system.ode.statement;
    let solution = system.to_series(&trial.solution);
    let zero = Series { coefficients: vec![0.0; solution.coefficients.len()], ..solution.clone() };
    let nodes = system.ode.places(system.edges);
    let laws = nodes.iter().flat_map(|&x| statement.laws.iter().map(move |law| (law, x)));
    let conditions = system.conditions.iter().map(|&form| (form, form.pinned[0].unwrap_or(0.0)));
    let expected = laws.chain(conditions).map(|(form, x)| {
        let linear = form.linearize(&zero, &[x; AXES + 1]);
        linear.defect.abs() / statement.size_of_terms(&linear.readings, 1.0)
    });
    // Rounding alone excites the null space about ε times as much as the generic forcing does.
    let by_rounding = f64::EPSILON * largest_magnitude(&system.to_series(&trial.response).sizes());
    let usual = expected.fold(0.0, f64::max) * RESONANT.max(RESONANT.sqrt() * by_rounding);
    let is_large = largest_magnitude(&solution.sizes()) > usual;
    refusal::singular(statement, system.is_linear() && is_large)
}

/// Halves the rough pieces. A boundary layer makes all pieces rough, so if most still are after
/// `ROUNDS_BEFORE_LAYER`, the mesh is also graded toward the ends.
fn refined(edges: &[f64], is_rough: &[bool], round: usize) -> Vec<f64> {
    let mut edges = halved(edges, |piece| is_rough[piece]);
    let are_most_rough = 2 * is_rough.iter().filter(|&&is_rough| is_rough).count() > is_rough.len();
    for _ in 0..if round > ROUNDS_BEFORE_LAYER && are_most_rough { LAYER_HALVINGS } else { 0 } {
        let is_end = |at: usize| {
            at == 0 && is_rough[0] || at + 2 == edges.len() && is_rough[is_rough.len() - 1]
        };
        edges = halved(&edges, is_end);
    }
    edges
}

/// Refines the `edges` until no piece exceeds the `roughness`.
pub(super) fn solve(
    ode: &Ode,
    conditions: &[&Form],
    guesses: &[Series],
    edges: &[f64],
    Accuracy { tolerance, local_tolerance, .. }: Accuracy,
) -> Result<Attempt> {
    let mut edges = edges.to_vec();
    let mut latest = None;
    let mut failures = 0;
    let mut round = 0;
    while round < ROUNDS && edges.len() <= limits::PIECES + 1 {
        let system = BoundarySystem { ode, conditions, edges: &edges };
        let Some(trial) = latest.iter().chain(guesses).find_map(|guess| Trial::new(&system, guess))
        else {
            failures += 1;
            if failures > FAILURES || 2 * edges.len() > limits::PIECES {
                return Err(refusal::newton_fails(ode.statement));
            }
            edges = refined(&edges, &vec![true; edges.len() - 1], failures + ROUNDS_BEFORE_LAYER);
            continue;
        };
        let partition = ode.partition(&edges);
        let split = |edges: &[f64]| {
            halved(edges, |at| trial.jacobian.growths[partition.piece_of(edges[at])] > MAX_GROWTH)
        };
        let flatter = split(&split(&edges));
        if (edges.len() + 1..=limits::PIECES).contains(&flatter.len()) {
            edges = flatter;
            continue;
        }
        round += 1;
        let of_response = if round <= RESPONSE_ROUNDS { RESPONSE_ROUGHNESS } else { f64::INFINITY };
        let finer =
            refined(&edges, &trial.rough_pieces(&system, [local_tolerance, of_response]), round);
        let solution = system.to_series(&trial.solution);
        if finer.len() > edges.len() {
            edges = finer;
            latest = Some(solution);
            continue;
        }
        let (reference, is_one_of_many) =
            trial.halve(&system).ok_or_else(|| refusal::newton_fails(ode.statement))?;
        if is_one_of_many {
            return Err(diagnose(&system, &trial));
        }
        return Ok(Attempt {
            solution,
            reference_nodes: vec![ode.places(&reference.partitions[0].edges)],
            reference: Some(reference),
            rounding: trial.rounding(&system, &system.magnitudes(&trial.jacobian, &trial.solution)),
            floors: trial.floors(&system),
            origin: None,
            points: partition.pieces() * ode.terms,
        });
    }
    Err(refusal::unresolved(tolerance, format!("{} pieces", limits::PIECES.min(edges.len() - 1))))
}
