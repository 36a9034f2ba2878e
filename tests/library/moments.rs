//! Moments on scales and on circles, and the warnings that go with a distribution's answers.

use std::f64::consts::TAU;

use holofn::bits::Random;
use holofn::density::{Density, Distribution, Question, Survey};
use holofn::{Function, Options, Scale, Shape, Space, Variable};

use crate::common::*;

fn of(space: &Space, points: &[f64]) -> Distribution {
    let mut density = Density::new(space);
    points.chunks(1000).for_each(|batch| density.update(batch).unwrap());
    density.distribution().unwrap()
}

fn drawn(seed: u64, count: usize, from_normal: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut random = Random::new(seed);
    (0..count).map(|_| from_normal(normal(&mut random))).collect()
}

fn warning(distribution: &Distribution, question: Question) -> String {
    distribution.warning(question).unwrap().unwrap_or_default()
}

#[test]
fn moments_are_those_of_the_density_however_wide_its_domain() {
    let lognormal: fn(f64) -> f64 = f64::exp;
    for (seed, (scale, domain, length, from_normal)) in (0..).zip([
        (Scale::Log, 1e-9..=1e12, 0.3, lognormal),
        (Scale::Log, 1e-100..=1e100, 0.5, lognormal),
        (Scale::Asinh, -1e15..=1e15, 0.08, |z| 5.0 + z),
        (Scale::Asinh, -1e40..=1e9, 0.3, |z| -(1.0 + z).sinh()),
        (Scale::Linear, -100.0..=300.0, 0.4, |z| z),
    ]) {
        for (shape, options) in [(Shape::Step, Options::default()), (Shape::SMOOTH, joint())] {
            let x = Variable::interval("x", domain.clone()).with_scale(scale).with_shape(shape);
            let space = Space::new([x.with_length_scale(length)], options).unwrap();
            let found = of(&space, &drawn(seed, 5000, from_normal));
            // The midpoint rule, out to where the kernels of the farthest points have ended.
            let edges: Vec<f64> =
                grid(40_001).iter().map(|s| from_normal(16.0 * s - 8.0)).collect();
            let middles: Vec<f64> =
                edges.windows(2).map(|ends| ends[0].midpoint(ends[1])).collect();
            let heights = found.evaluate_batch(&middles).unwrap();
            let expected = |f: &dyn Fn(f64) -> f64| -> f64 {
                let panels = edges.windows(2).zip(&middles).zip(&heights);
                panels.map(|((ends, &x), height)| (ends[1] - ends[0]).abs() * height * f(x)).sum()
            };
            let mean = expected(&|x| x);
            at_most("the mean", (found.mean(0).unwrap() - mean).abs(), 1e-3);
            for order in [2, 4] {
                let moment = expected(&|x| (x - mean).powi(order.into()));
                let error = (found.central_moment(0, order).unwrap() / moment - 1.0).abs();
                at_most(&format!("moment {order} on {scale}, {shape}"), error, 3e-3);
                assert!(!warning(&found, Question::CentralMoment(0, order)).contains("noise"));
            }
        }
    }
}

#[test]
fn a_periodic_density_turns_with_its_data() {
    let hour = || Variable::interval("hour", 0.0..=24.0).periodic();
    let space = space([hour().with_length_scale(0.5)]);
    let skewed = drawn(0, 5000, |z| z + 0.2 * z * z);
    let turned = |by: f64| skewed.iter().map(|x| (x + by).rem_euclid(24.0)).collect::<Vec<_>>();
    let length_scale = |by: f64| {
        let mut survey = Survey::new(1).unwrap();
        survey.update(&turned(by), None).unwrap();
        survey.space([hour()], Options::default()).unwrap().variables()[0].length_scale()
    };
    let noon = of(&space, &turned(12.0));
    let [sine, cosine] =
        [f64::sin, f64::cos].map(|f| skewed.iter().map(|x| f(TAU * x / 24.0)).sum());
    assert!((noon.mean(0).unwrap() - 12.0 - f64::atan2(sine, cosine) / TAU * 24.0).abs() < 1e-3);
    let mut random = Random::new(1);
    for by in (0..12).map(|_| 24.0 * random.uniform()).chain([0.0, 23.8]) {
        let found = of(&space, &turned(by));
        let off = |a: f64, b: f64| ((a - b - by + 24.0).rem_euclid(24.0) - 12.0).abs();
        assert!(off(found.mean(0).unwrap(), noon.mean(0).unwrap()) < 1e-3, "{by}");
        assert!(off(found.median(0).unwrap(), noon.median(0).unwrap()) < 2e-3, "{by}");
        for order in [2, 3] {
            let [here, there] = [&found, &noon].map(|it| it.central_moment(0, order).unwrap());
            assert!((here - there).abs() < 5e-3, "{by}");
        }
        let expected = noon.probability(&[11.0..=13.5]).unwrap();
        for range in [by - 1.0..=by + 1.5, (by + 23.0) % 24.0..=(by + 1.5) % 24.0] {
            assert!((found.probability(&[range]).unwrap() - expected).abs() < 1e-3, "{by}");
        }
        assert!((found.probability(&[by..=by + 24.5]).unwrap() - 1.0).abs() < 1e-12);
        let heights = found.evaluate_batch(&[by, by - 24.0, by + 48.0]).unwrap();
        assert!(heights.iter().all(|height| (height / heights[0] - 1.0).abs() < 0.01));
        assert_eq!(length_scale(by), length_scale(12.0));
        assert_eq!(warning(&found, Question::Mean(0)), "");
    }
    assert!(warning(&of(&space, &[3.0, 15.0]), Question::Mean(0)).contains("no mean direction"));

    let wave = Function::transform(&space, |p| 2.0 + (TAU * p[0] / 24.0).cos()).unwrap();
    let night = wave.integral_over(&[18.0..=6.0]).unwrap();
    at_most("an integral over midnight", (night - 24.0 - 48.0 / TAU).abs(), 0.02);
}

#[test]
fn the_warning_about_blur_says_what_it_adds() {
    let points = drawn(0, 20_000, |z| z);
    let with = |length| {
        of(&space([Variable::interval("x", -8.0..=8.0).with_length_scale(length)]), &points)
    };
    assert_eq!(warning(&with(0.6), Question::CentralMoment(0, 2)), "");
    // A triangle of half-width λ has the variance λ²/6.
    assert!(warning(&with(1.2), Question::CentralMoment(0, 2)).contains("adds about 0.24 "));
    // Between bounds, an even density stays even.
    let even = of(&space([unit("x", 0.5)]), &grid(1000));
    at_most("an even variance", (12.0 * even.variance(0).unwrap() - 1.0).abs(), 0.05);
    assert_eq!(warning(&even, Question::CentralMoment(0, 2)), "");
}

/// The truth is the same estimate under joint sampling, which has no random noise.
#[test]
fn answers_that_noise_swamps_get_a_warning_and_sound_ones_do_not() {
    let log = |name, domain| Variable::interval(name, domain).with_scale(Scale::Log);
    let variables = [log("a", 1e-2..=1e5), log("b", 1.0..=1e7)].map(|v| v.with_length_scale(0.5));
    let pairs =
        drawn(0, 5000, |z| (1.0 + z).exp()).into_iter().zip(drawn(1, 5000, |z| (5.0 + z).exp()));
    let points: Vec<f64> = pairs.flat_map(|(a, b)| [a, b]).collect();
    let truth = of(&Space::new(variables.clone(), joint()).unwrap(), &points);
    assert!((truth.quantile(0, 0.99).unwrap() / 28.0 - 1.0).abs() < 0.15);
    let [bulk, tail] = [1.0..=10.0, 100.0..=1e5].map(|a| [a, 1.0..=1e7]);
    let swamped = [
        Question::Quantile(0, 0.99),
        Question::Mean(0),
        Question::CentralMoment(1, 2),
        Question::Probability(&tail),
    ];
    assert!(swamped.iter().all(|&question| !warning(&truth, question).contains("noise")));
    for seed in 0..10 {
        let noisy = of(
            &Space::new(variables.clone(), Options::default().with_seed(seed)).unwrap(),
            &points,
        );
        for question in swamped {
            let said = warning(&noisy, question);
            assert!(said.contains("noise swamps") && said.contains("Joint"), "{seed} {question:?}");
        }
        let ratio = noisy.quantile(0, 0.5).unwrap() / truth.quantile(0, 0.5).unwrap();
        at_most("the median's error, in cells", ratio.ln().abs() / 0.5, 1.0);
        assert_eq!(warning(&noisy, Question::Quantile(0, 0.5)), "", "{seed}");
        assert_eq!(warning(&noisy, Question::Probability(&bulk)), "", "{seed}");
    }
}
