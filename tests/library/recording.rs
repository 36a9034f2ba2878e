//! Densities that are recorded point by point, subtracted, decayed and rolled.

use holofn::bits::Random;
use holofn::density::{Density, Rolling};
use holofn::sketch::unmix_densities;
use holofn::{Encoding, Options, Scale, Shape, Space, Stored, Variable};

use crate::common::*;

fn latency_space() -> Space {
    let seconds = Variable::interval("seconds", 1e-6..=100.0).with_scale(Scale::Log);
    space([seconds.with_length_scale(0.02)])
}

fn recorded(space: &Space, points: &[f64]) -> Density {
    let density = Density::new(space);
    points.chunks(space.arity()).for_each(|point| density.record(point).unwrap());
    density
}

fn gap(a: &Density, b: &Density) -> f64 {
    let [a, b] = [a, b].map(|density| density.to_function().unwrap().vector().to_vec());
    rms(a.iter().zip(&b).map(|(a, b)| a - b)) / rms(b)
}

#[test]
fn recording_gives_the_estimate_of_an_update() {
    let scaled =
        |scale| Variable::interval("x", 0.001..=1.0).with_scale(scale).with_length_scale(0.3);
    let set = || Variable::set("s", ["a", "b", "c"]);
    let four = ["a", "b", "c", "d"].map(|name| unit(name, 0.1));
    for (seed, (variables, options, bound)) in (0..).zip([
        (vec![unit("x", 0.05)], Options::default(), 1e-4),
        (vec![unit("x", 0.05).with_breaks([0.3])], Options::default(), 1e-4),
        (vec![unit("x", 0.1).periodic()], Options::default(), 1e-12),
        (vec![unit("x", 0.1).with_shape(Shape::SMOOTH)], Options::default(), 2e-3),
        (vec![scaled(Scale::Log)], Options::default(), 1e-3),
        (vec![scaled(Scale::Asinh)], Options::default(), 1e-4),
        (vec![set(), unit("x", 0.1)], joint(), 1e-12),
        (vec![scaled(Scale::Log), unit("y", 0.1)], joint(), 3e-3),
        // Here the bins are coarser than the ticks. The encoding's own noise, √(cells/D), is 0.1.
        (vec![unit("x", 0.1), unit("y", 0.1)], Options::default(), 2e-2),
        (four.to_vec(), Options::default(), 1e-12),
    ]) {
        let space = Space::new(variables, options).unwrap();
        let mut random = Random::new(seed);
        let mut draw = |variable: &Variable, row: usize| match (variable.labels(), row) {
            (Some(labels), _) => random.below(labels.len()) as f64,
            (_, 0) => *variable.domain().start(),
            (_, 1) => *variable.domain().end(),
            (_, 2) => 0.3,
            _ => 0.001 + 0.999 * random.uniform().powi(2),
        };
        let points: Vec<f64> = (0..3000 * space.arity())
            .map(|at| draw(&space.variables()[at % space.arity()], at / space.arity()))
            .collect();
        let mut updated = Density::new(&space);
        updated.update(&points).unwrap();
        let found = recorded(&space, &points);
        at_most(&format!("the gap in space {seed}"), gap(&found, &updated), bound);
        assert_eq!((found.count(), found.outside(), found.missing()), (3000, 0, 0));
    }
}

#[test]
fn what_does_not_fit_is_counted_apart_and_stored() {
    let space =
        Space::new([Variable::set("s", ["a", "b"]), unit("x", 0.1).periodic()], joint()).unwrap();
    let points =
        [[0.0, 0.5], [1.0, -7.5], [0.5, 0.5], [2.0, 0.5], [0.0, f64::INFINITY], [9.0, f64::NAN]];
    let mut density =
        Density::from_bytes(&recorded(&space, points.as_flattened()).to_bytes()).unwrap();
    assert_eq!((density.count(), density.outside(), density.missing()), (2, 3, 1));
    assert!((density.distribution().unwrap().mean(1).unwrap() - 0.5).abs() < 1e-3);
    assert!(density.warning().unwrap().starts_with("3 of 5"));
    assert!(density.record(&[0.0]).is_err() && density.update(&[2.0, 0.5]).is_err());
}

#[test]
fn quantiles_of_latencies_are_within_one_per_cent() {
    let two_peaks: fn(f64, f64) -> f64 = |z, u| if u < 0.8 { 0.1 * z - 7.0 } else { 0.3 * z - 2.0 };
    for (seed, logarithm) in (0..).zip([|z: f64, _| z - 4.0, two_peaks]) {
        let mut random = Random::new(seed);
        let mut draw = || logarithm(normal(&mut random), random.uniform()).exp();
        let mut seconds: Vec<f64> = (0..200_000).map(|_| draw()).collect();
        let found = recorded(&latency_space(), &seconds).distribution().unwrap();
        seconds.sort_by(f64::total_cmp);
        let shares = [0.5, 0.75, 0.9, 0.95, 0.99, 0.999];
        let quantiles = found.quantiles(0, &shares).unwrap();
        for ((share, quantile), again) in
            shares.iter().zip(&quantiles).zip(found.cdf(0, &quantiles).unwrap())
        {
            at_most(
                "a quantile's error",
                (quantile / seconds[(share * 2e5) as usize] - 1.0).abs(),
                0.01,
            );
            assert!((again - share).abs() < 1e-9);
        }
        // The mode of a log-normal variable is exp(μ − σ²).
        let mode = found.mode(0).unwrap().ln();
        assert!((mode - [-5.0, -7.01][seed as usize]).abs() < [0.3, 0.03][seed as usize], "{mode}");
    }
}

#[test]
fn threads_lose_no_point_while_a_reader_looks() {
    let mut random = Random::new(0);
    let seconds: Vec<f64> = (0..120_000).map(|_| (normal(&mut random) - 4.0).exp()).collect();
    let space = latency_space();
    let alone = recorded(&latency_space(), &seconds);
    let shared = Density::new(&space);
    let rolling = Rolling::new(&space, 100).unwrap();
    std::thread::scope(|scope| {
        for part in seconds.chunks(30_000) {
            let record = |x: &f64| shared.record(&[*x]).and(rolling.record(&[*x])).unwrap();
            scope.spawn(move || part.iter().for_each(record));
        }
        let counts: Vec<u64> =
            (0..50).inspect(|_| rolling.advance()).map(|_| shared.clone().count()).collect();
        assert!(counts.is_sorted());
    });
    assert_eq!(shared.to_bytes(), alone.to_bytes());
    assert_eq!(rolling.density().unwrap().count(), 120_000);
    at_most("the window's gap", gap(&rolling.density().unwrap(), &alone), 1e-12);
}

#[test]
fn a_part_is_subtracted_and_anything_else_is_refused() {
    let plane = Space::new([unit("x", 0.1), unit("y", 0.1)], joint()).unwrap();
    for space in [latency_space(), plane, space([unit("x", 0.1), unit("y", 0.1)])] {
        let around = |centre: f64, count: usize| -> Vec<f64> {
            (0..count * space.arity()).map(|at| centre + 0.1 * (at as f64).sin()).collect()
        };
        let live = recorded(&space, &around(0.2, 1000));
        let before = live.clone();
        around(0.7, 10).chunks(space.arity()).for_each(|point| live.record(point).unwrap());
        let mut since = live.clone();
        since.subtract(&before).unwrap();
        assert_eq!(since.count(), 10);
        at_most("the difference's gap", gap(&since, &recorded(&space, &around(0.7, 10))), 1e-12);
        assert!(since.subtract(&before).is_err());
        assert!(before.clone().subtract(&recorded(&space, &around(0.7, 500))).is_err());
        since.subtract(&since.clone()).unwrap();
        assert!(since.count() == 0 && since.distribution().is_err());
    }
}

#[test]
fn decay_lowers_the_weight_of_the_past() {
    let mut density = recorded(&space([unit("x", 0.05)]), &[0.2; 8]);
    let late =
        |density: &Density| density.distribution().unwrap().probability(&[0.5..=1.0]).unwrap();
    density.decay(0.25).unwrap();
    density.record(&[0.8]).unwrap();
    assert!((late(&density) - 1.0 / 3.0).abs() < 1e-6);
    (0..1200).for_each(|_| density.decay(0.5).unwrap());
    assert!(density.distribution().is_err_and(|error| error.to_string().contains("weight zero")));
    density.record(&[0.8]).unwrap();
    assert!(late(&density) > 0.999_999 && density.decay(1.5).is_err());
}

#[test]
fn densities_are_unmixed() {
    let mut random = Random::new(0);
    let mut of = |parts: &[(f64, usize)]| {
        let centres = parts.iter().flat_map(|&(centre, count)| vec![centre; count]);
        recorded(
            &latency_space(),
            &Vec::from_iter(centres.map(|centre| (centre + 0.5 * normal(&mut random)).exp())),
        )
    };
    let parts = [-6.0, -5.0, -2.0].map(|centre| of(&[(centre, 20_000)]));
    let found = unmix_densities(&of(&[(-6.0, 7000), (-5.0, 3000)]), &parts.each_ref()).unwrap();
    at_most(
        "the shares' error",
        largest(found.shares.iter().zip([0.7, 0.3, 0.0]).map(|(a, b)| (a - b).abs())),
        0.02,
    );
    assert_eq!(found.warning, None);
    assert!(
        unmix_densities(&of(&[(-6.0, 7000), (1.0, 3000)]), &parts.each_ref())
            .unwrap()
            .warning
            .is_some()
    );
}
