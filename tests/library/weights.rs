//! A weight is as many copies of a row, in every choice that a survey makes.

use holofn::bits::Random;
use holofn::density::{Density, Distribution, Survey};
use holofn::{Options, Space, Stored, Variable};

use crate::common::*;

fn survey(arity: usize, points: &[f64], weights: Option<&[f64]>) -> (Survey, Space) {
    let mut survey = Survey::new(arity).unwrap();
    survey.update(points, weights).unwrap();
    let open = |name: &&str| Variable::interval(*name, f64::NEG_INFINITY..=f64::INFINITY);
    let options = if arity == 1 { Options::default() } else { joint() };
    let space = survey.space(["x", "y"][..arity].iter().map(open), options).unwrap();
    (survey, space)
}

fn estimate(arity: usize, points: &[f64], weights: &[f64]) -> (Distribution, Option<String>) {
    let (survey, space) = survey(arity, points, Some(weights));
    let mut density = Density::new(&space);
    density.update_weighted(points, weights).unwrap();
    let distribution = density.distribution().unwrap();
    let warning = survey.check(&distribution).unwrap().map(|warning| warning.to_string());
    (distribution, warning)
}

/// Each row as often as its weight says, in a random order.
fn repeated(arity: usize, points: &[f64], weights: &[f64], random: &mut Random) -> Vec<f64> {
    let copies =
        points.chunks(arity).zip(weights).flat_map(|(row, &count)| vec![row; count as usize]);
    let rows: Vec<&[f64]> = copies.collect();
    random.order(rows.len()).into_iter().flat_map(|at| rows[at]).copied().collect()
}

/// Smooth, skewed, bounded, rounded, and with a spike.
const SHAPES: [fn(&mut Random) -> f64; 5] = [
    normal,
    |random| (2.0 * normal(random)).exp(),
    |random| random.uniform(),
    |random| (40.0 + 8.0 * normal(random)).round(),
    |random| (1.0 + 2.0 * normal(random)).max(0.0),
];

#[test]
fn whole_weights_give_the_estimate_of_repeated_rows() {
    for seed in 0..30 {
        let mut random = Random::new(seed);
        let arity = 1 + seed as usize / 15;
        let draw = SHAPES[seed as usize % 5];
        let mut points: Vec<f64> = (0..600 * arity).map(|_| draw(&mut random)).collect();
        let most = [3.0, 12.0, 40.0][seed as usize % 3];
        let mut weights: Vec<f64> = (0..600).map(|_| (most * random.uniform()).floor()).collect();
        points.extend(vec![-1e6; arity]);
        weights.push(0.0);

        let rows = repeated(arity, &points, &weights, &mut random);
        let (weighted, warning) = estimate(arity, &points, &weights);
        let (plain, plain_warning) = estimate(arity, &rows, &vec![1.0; rows.len() / arity]);
        assert_eq!(weighted.density().encoding(), plain.density().encoding(), "seed {seed}");
        assert_eq!(warning, plain_warning, "seed {seed}");
        let size = rms(plain.density().vector().iter().copied());
        assert!(weighted.distance(&plain).unwrap() < 1e-12 * size, "seed {seed}");
    }
}

#[test]
fn that_holds_roughly_when_the_repeated_rows_are_too_many_to_keep() {
    for (seed, draw) in (0..).zip(SHAPES) {
        let mut random = Random::new(seed);
        let points: Vec<f64> = (0..1000).map(|_| draw(&mut random)).collect();
        let weights: Vec<f64> = (0..1000).map(|_| (600.0 * random.uniform()).ceil()).collect();
        let rows = repeated(1, &points, &weights, &mut random);
        let [weighted, plain] = [survey(1, &points, Some(&weights)), survey(1, &rows, None)]
            .map(|(_, space)| space.variables()[0].length_scale().unwrap());
        at_most("the log of the ratio of the length scales", (weighted / plain).ln().abs(), 0.25);
    }
}

#[test]
fn a_sharp_likelihood_has_its_variance_at_any_size() {
    let mut random = Random::new(0);
    let points: Vec<f64> = (0..50_000).map(|_| 100.0 * random.uniform() - 50.0).collect();
    for factor in [1.0, 1e-3, 1e6, 1e-200, 1e200, 1e-310, 1e308] {
        let weights: Vec<f64> = points.iter().map(|x| factor * (-25.0 * x * x).exp()).collect();
        let (found, warning) = estimate(1, &points, &weights);
        // The rows are worth 250. The blur adds a tenth, and three standard errors are a quarter.
        at_most("the variance's error", (found.variance(0).unwrap() / 0.022 - 1.0).abs(), 0.27);
        assert_eq!(warning, None);
    }
    for sharpness in [1e5, 1e7] {
        let weights: Vec<f64> = points.iter().map(|x| (-sharpness * x * x).exp()).collect();
        let (found, warning) = estimate(1, &points, &weights);
        assert!(found.mean(0).unwrap().abs() < 0.01);
        assert!(warning.unwrap().contains("a few rows hold all the weight"));
    }
}

#[test]
fn densities_of_extreme_weights_merge_and_are_stored() {
    let space = space([unit("x", 0.1)]);
    let of = |x: f64, weight: f64| {
        let mut density = Density::new(&space);
        density.update_weighted(&[x, x], &[weight; 2]).unwrap();
        Density::from_bytes(&density.to_bytes()).unwrap()
    };
    // The second and the fourth pair lie on both sides of a change of units.
    for weight in [5e-324, 2f64.powi(-513), 1.0, 2f64.powi(511), 5e307] {
        let mut sum = of(0.2, weight);
        sum.merge(&of(0.8, 3.0 * weight)).unwrap();
        sum.merge(&Density::new(&space)).unwrap();
        let share = sum.distribution().unwrap().probability(&[0.0..=0.5]).unwrap();
        assert!((share - 0.25).abs() < 1e-3, "{weight}: {share}");
    }
}
