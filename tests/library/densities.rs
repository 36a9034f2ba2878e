use holofn::bits::Random;
use holofn::density::{Density, Distribution};
use holofn::{Options, Space, Variable};

use crate::common::*;

const COUNT: usize = 100_000;

fn axis(name: &str, length_scale: f64) -> Variable {
    Variable::interval(name, -6.0..=6.0).with_length_scale(length_scale)
}

fn of(space: &Space, points: &[f64]) -> Distribution {
    let mut density = Density::new(space);
    density.update(points).unwrap();
    density.distribution().unwrap()
}

fn normals(seed: u64, mean: f64) -> Vec<f64> {
    let mut random = Random::new(seed);
    (0..COUNT).map(|_| mean + normal(&mut random)).collect()
}

#[test]
fn a_normal_sample_has_normal_answers() {
    // Five standard errors of a mean. The other estimates have up to twice that.
    let error = 5.0 / (COUNT as f64).sqrt();
    for seed in 0..3 {
        let normal = of(&space([axis("x", 0.3)]), &normals(seed, 0.5));
        let variance = 1.0 + 0.3 * 0.3 / 6.0;
        assert!((normal.mean(0).unwrap() - 0.5).abs() < error);
        assert!((normal.variance(0).unwrap() - variance).abs() < 2.0 * error);
        assert!(normal.central_moment(0, 3).unwrap().abs() < 3.0 * error);
        assert!(
            (normal.probability(&[0.5 - variance.sqrt()..=0.5 + variance.sqrt()]).unwrap()
                - 0.6827)
                .abs()
                < error
        );
        assert!(
            (normal.quantile(0, 0.9).unwrap() - (0.5 + 1.2816 * variance.sqrt())).abs()
                < 2.0 * error
        );
        let samples = normal.sample(COUNT, &mut Random::new(seed)).unwrap();
        assert!((rms(samples.iter().map(|x| x - 0.5)) - variance.sqrt()).abs() < 2.0 * error);
    }
}

#[test]
fn conditioning_is_bayes_rule() {
    let xs = normals(0, 0.0);
    let ys = normals(1, 0.0);
    let points: Vec<f64> =
        xs.iter().zip(&ys).take(30_000).flat_map(|(x, y)| [*x, 0.8 * x + 0.6 * y]).collect();
    let narrow = |name| Variable::interval(name, -5.0..=5.0).with_length_scale(0.8);
    let joint = of(
        &Space::new([narrow("x"), narrow("y")], Options::default().with_dim(65_536)).unwrap(),
        &points,
    );
    // The kernel adds λ²/6 to each variance.
    let variance = 1.0 + 0.64 / 6.0;
    let given = joint.condition(0, 1.0).unwrap();
    assert!((given.quantile(0, 0.5).unwrap() - 0.8 / variance).abs() < 0.1);
    assert!((given.density().integral().unwrap() - 1.0).abs() < 1e-9);
    let quadrant = 0.25 + (0.8 / variance).asin() / std::f64::consts::TAU;
    assert!((joint.probability(&[0.0..=5.0, 0.0..=5.0]).unwrap() - quadrant).abs() < 0.04);
    let samples = joint.sample(4000, &mut Random::new(0)).unwrap();
    let agreeing = samples.chunks(2).filter(|p| p[0] * p[1] > 0.0).count() as f64 / 4000.0;
    assert!((agreeing - 2.0 * quadrant).abs() < 0.06);
    assert!(joint.marginal(0).unwrap().quantile(0, 0.5).unwrap().abs() < 0.1);
}

#[test]
fn distance_is_the_kernel_mmd() {
    let space = space([axis("x", 0.3)]);
    let a = [0.0, 0.15, 1.0];
    let b = [0.075, 2.0];
    let mean_kernel = |a: &[f64], b: &[f64]| {
        let sum: f64 = a
            .iter()
            .flat_map(|a| b.iter().map(move |b| (1.0 - (a - b).abs() / 0.3).max(0.0) / 0.3))
            .sum();
        sum / (a.len() * b.len()) as f64
    };
    let expected = (mean_kernel(&a, &a) + mean_kernel(&b, &b) - 2.0 * mean_kernel(&a, &b)).sqrt();
    assert!((of(&space, &a).distance(&of(&space, &b)).unwrap() - expected).abs() < 1e-6);
}

#[test]
fn shards_merge_to_the_single_pass_in_any_order() {
    for space in [space([axis("x", 0.3)]), space([axis("x", 1.0), axis("y", 1.0)])] {
        let points = &normals(0, 0.0)[..6000];
        let shard = |points: &[f64]| {
            let mut density = Density::new(&space);
            density.update(points).map(|()| density).unwrap()
        };
        let whole = shard(points).to_function().unwrap();
        let parts = [&points[..2], &points[2..4000], &points[4000..]];
        for order in [[0, 1, 2], [2, 0, 1]] {
            let mut merged = Density::new(&space);
            order.into_iter().for_each(|index| merged.merge(&shard(parts[index])).unwrap());
            let merged = merged.to_function().unwrap();
            let gap = largest(merged.vector().iter().zip(whole.vector()).map(|(a, b)| a - b));
            at_most("merged", gap / largest(whole.vector().iter().copied()), 1e-10);
        }
    }
}

#[test]
fn a_failed_update_or_merge_changes_nothing() {
    let mut density = Density::new(&space([axis("x", 0.3)]));
    fails_with(density.update(&[0.0, 7.0]), "outside the domain");
    fails_with(density.merge(&Density::new(&space([axis("x", 0.4)]))), "length scale 0.4");
    fails_with(density.distribution(), "no points");
}
