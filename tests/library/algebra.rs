//! Each operation against a closed form, on a transform, a fit and a solution.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use holofn::bits::Random;
use holofn::solve::{Equations, Settings};
use holofn::{Encoding, Function, FunctionKind, Options, Scale, Shape, Space, Stored, Variable};

use crate::common::*;

fn on(end: f64) -> Variable {
    Variable::interval("x", 0.0..=end)
}

fn smooth(variable: Variable, cells: f64) -> Space {
    let length_scale = variable.measure() / cells;
    space([variable.with_length_scale(length_scale).with_shape(Shape::Smooth(0.3))])
}

/// sin x on [0, 7], and the error that an operation may have. That of the transform is three times
/// the blur of sin 2x, λ²/12·4.
fn sines() -> [(Function, f64); 3] {
    let solved = Equations::new([on(7.0)], ["y'' = -y"]).given("y(0) = 0").given("y'(0) = 1");
    [
        (Function::transform(&space([on(7.0)]), |p| p[0].sin()).unwrap(), 0.07 * 0.07),
        (Function::least_squares_fn(&smooth(on(7.0), 16.0), |p| p[0].sin()).unwrap(), 1e-5),
        (solved.solve(Settings::default()).unwrap().function, 1e-6),
    ]
}

/// The largest error away from the ends, where a transform is blurred more.
fn inner_error(function: &Function, exact: impl Fn(f64) -> f64) -> f64 {
    largest(errors(function, 201, exact)[8..193].iter().copied())
}

#[test]
fn pointwise_operations_and_the_running_integral() {
    for (sine, bound) in sines() {
        let raised = sine.add_constant(2.0).unwrap();
        type ClosedForm = fn(f64) -> f64;
        let results: [(_, _, ClosedForm); 5] = [
            ("a constant", raised.clone(), |x| x.sin() + 2.0),
            ("a product", sine.product(&raised).unwrap(), |x| x.sin() * (x.sin() + 2.0)),
            ("a quotient", sine.quotient(&raised.add_constant(2.0).unwrap()).unwrap(), |x| {
                x.sin() / (x.sin() + 4.0)
            }),
            ("a composition", sine.map(f64::exp).unwrap(), |x| x.sin().exp()),
            ("a running integral", sine.cumulative().unwrap(), |x| 1.0 - x.cos()),
        ];
        for (what, result, exact) in results {
            at_most(what, inner_error(&result, exact), bound);
            let stored = Function::from_bytes(&result.to_bytes()).unwrap();
            assert_eq!((stored.kind(), stored.noise()), (sine.kind(), result.noise()));
        }
        fails_with(raised.quotient(&sine), "the divisor is zero or has changed its sign");
        fails_with(sine.map(f64::ln), "the result is");
    }
}

#[test]
fn a_shift_wraps_or_holds_the_end() {
    for (sine, bound) in sines() {
        let shifted = sine.shift(&[1.5]).unwrap();
        let errors = errors(&shifted, 201, |x| (x - 1.5).max(0.0).sin());
        if sine.encoding().graded_pieces(0).is_some() {
            at_most("a shifted solution", largest(errors), bound);
        } else if sine.kind() == FunctionKind::Fit {
            assert!(
                (0.7..1.4).contains(&(shifted.noise() / rms(errors))),
                "the kink shows in the noise"
            );
        } else {
            at_most("a shifted transform", largest(errors[50..193].iter().copied()), bound);
        }
    }
    let circle = Function::transform(&space([on(TAU).periodic()]), |p| p[0].sin()).unwrap();
    at_most(
        "round a circle",
        largest(errors(&circle.shift(&[-20.0]).unwrap(), 99, |x| (x + 20.0).sin())),
        1e-3,
    );
    let plane = Space::new([unit("x", 0.04), unit("y", 0.04)], joint()).unwrap();
    let slope =
        Function::transform(&plane, |p| p[0] + 2.0 * p[1]).unwrap().shift(&[0.1, -0.2]).unwrap();
    assert!((slope.evaluate(&[0.5, 0.5]).unwrap() - 1.8).abs() < 0.02);
    fails_with(slope.shift(&[0.1]), "distances");
    fails_with(slope.cumulative(), "one variable");
}

#[test]
fn convolutions() {
    let exact = |x: f64| (x - 2.0).max(0.0).cos() - x.min(7.0).cos();
    for (sine, bound) in sines() {
        let window = Function::transform(&space([on(2.0)]), |_| 1.0).unwrap();
        let result = sine.convolve(&window).unwrap();
        assert_eq!(result.encoding().variables()[0].domain(), 0.0..=9.0);
        // A transform rounds the kink at 7 off, by λ/6 times the change of slope.
        let bound = if sine.kind() == FunctionKind::Fit { bound } else { 0.07 / 6.0 };
        at_most("with a window", inner_error(&result, exact), bound);
        at_most("in the other order", inner_error(&window.convolve(&sine).unwrap(), exact), bound);
    }
    let circle = on(TAU).periodic();
    let transform = Function::transform(&space([circle.clone()]), |p| 1.0 + p[0].cos()).unwrap();
    let fit = Function::least_squares_fn(&smooth(circle, 8.0), |p| 1.0 + p[0].cos()).unwrap();
    for (wave, bound) in [(transform, 5e-3), (fit, 1e-5)] {
        at_most(
            "circular",
            largest(errors(&wave.convolve(&wave).unwrap(), 99, |x| TAU + PI * x.cos())),
            bound,
        );
        at_most(
            "a periodic running integral",
            inner_error(&wave.cumulative().unwrap(), |x| x + x.sin()),
            bound,
        );
    }
}

#[test]
fn roots_and_extrema() {
    for (sine, bound) in sines() {
        let roots = sine.roots().unwrap();
        let expected =
            if sine.kind() == FunctionKind::Fit { &[0.0, PI, TAU][..] } else { &[PI, TAU] };
        assert_eq!(roots.len(), expected.len(), "{roots:?}");
        at_most("roots", largest(roots.iter().zip(expected).map(|(a, b)| a - b)), bound);
        let found = [sine.argmax(), sine.argmin()].map(|point| point.unwrap()[0]);
        at_most(
            "extrema",
            largest([found[0] - FRAC_PI_2, found[1] - 3.0 * FRAC_PI_2]),
            10.0 * bound,
        );
        assert!(sine.add_constant(1.01).unwrap().roots().unwrap().is_empty());
    }
    let circle = space([on(TAU).periodic()]);
    for phase in [0.0, 1e-3, -1e-3, 1.0] {
        let roots =
            Function::transform(&circle, |p| (p[0] - phase).sin()).unwrap().roots().unwrap();
        assert!(
            roots.len() == 2 && roots.iter().all(|root| (root - phase).sin().abs() < 2e-3),
            "{roots:?}"
        );
    }
    let decades = space([Variable::interval("x", 1e-3..=1e3).with_scale(Scale::Log)]);
    let logarithm = Function::transform(&decades, |p| (p[0] / 0.01).ln()).unwrap();
    assert!(matches!(logarithm.roots().unwrap()[..], [root] if (root / 0.01 - 1.0).abs() < 0.01));
    assert!(logarithm.argmax().unwrap()[0] > 990.0);
    let plane =
        Space::new([unit("x", 0.04), unit("y", 0.04), Variable::set("k", ["a", "b"])], joint())
            .unwrap();
    let hill = |p: &[f64]| p[2] - (p[0] - 0.3).powi(2) - (p[1] - 0.6).powi(2);
    let top = Function::transform(&plane, hill).unwrap().argmax().unwrap();
    assert!(largest([top[0] - 0.3, top[1] - 0.6, top[2] - 1.0]) < 0.02, "{top:?}");
}

/// Noise crosses zero all along a flat stretch, and so does the error of a solution that has decayed.
#[test]
fn what_only_wavers_round_zero_has_no_roots() {
    let noisy = Space::new([unit("x", 0.02)], independent()).unwrap();
    let bump = Function::transform(&noisy, |p| (-(20.0 * (p[0] - 0.5)).powi(2)).exp()).unwrap();
    assert!(bump.evaluate_batch(&grid(200)).unwrap().iter().any(|&value| value < 0.0));
    let decay = Equations::new([on(1.0)], ["y' = -80*y"]).given("y(0) = 1");
    for function in [bump, decay.solve(Settings::default()).unwrap().function] {
        assert_eq!(function.roots().unwrap(), []);
    }
}

/// The same operations at a far larger dimension stand for the limit.
#[test]
fn the_noise_of_a_result_covers_its_distance_from_the_limit() {
    let results = |options: Options| {
        let f = Function::transform(&Space::new([unit("x", 0.05)], options).unwrap(), x_sin_10x)
            .unwrap();
        [f.product(&f), f.map(|y| (3.0 * y).exp()), f.shift(&[0.1]), f.cumulative(), f.convolve(&f)]
            .map(Result::unwrap)
    };
    for (noisy, limit) in results(independent().with_dim(2048))
        .iter()
        .zip(results(Options::default().with_dim(1 << 15)))
    {
        let error = rms(errors(noisy, 400, |x| limit.evaluate(&[x]).unwrap()));
        assert!((0.05..1.5).contains(&(error / noisy.noise())), "{error} and {}", noisy.noise());
    }
}

/// The truth is drawn from the process that the band assumes. Over a fit, about a dozen errors are
/// independent, and in its gap about two.
#[test]
fn a_band_covers_nine_tenths_of_the_truth_also_in_a_gap() {
    for (shape, samples, noise, seeds) in [
        (Shape::SMOOTH, 60, 0.1, 150),
        (Shape::Step, 100, 0.4, 150),
        (Shape::SMOOTH, 1100, 0.3, 30),
    ] {
        let space =
            Space::new([unit("x", 0.1).with_shape(shape)], Options::default().with_dim(512))
                .unwrap();
        let at = grid(101);
        let mut covered = [0.0; 2];
        let mut widths = [0.0; 2];
        for seed in 0..seeds {
            let mut random = Random::new(seed);
            let vector = Vec::from_iter(
                (0..space.dim()).map(|_| normal(&mut random) * (0.1 * 512f64).sqrt()),
            );
            let truth = Function::from_vector(&space, &vector, 5.0).unwrap();
            let points =
                Vec::from_iter((0..samples).map(|_| (0.65 + 0.75 * random.uniform()).fract()));
            let mut values = truth.evaluate_batch(&points).unwrap();
            values.iter_mut().for_each(|value| *value += noise * normal(&mut random));
            let fit = Function::least_squares(&space, &points, &values).unwrap();
            let errors = errors(&fit, 101, |x| truth.evaluate(&[x]).unwrap());
            for (index, (error, deviation)) in errors.iter().zip(fit.std(&at).unwrap()).enumerate()
            {
                let is_in_gap = (41..65).contains(&index);
                let share = 1.0 / seeds as f64 / if is_in_gap { 24.0 } else { 77.0 };
                covered[usize::from(is_in_gap)] +=
                    share * f64::from(error.abs() <= 1.645 * deviation);
                widths[usize::from(is_in_gap)] += share * deviation;
            }
        }
        println!("{samples} samples: {covered:?} of the truth, within {widths:?}");
        let allowed = 0.05 * (150.0 / seeds as f64).sqrt();
        assert!(
            covered.iter().all(|share| (share - 0.9).abs() < allowed)
                && widths[1] > 2.0 * widths[0]
        );
    }
}

#[test]
fn only_a_fit_with_its_samples_has_a_band() {
    let space = space([unit("x", 0.1)]);
    let fit =
        |values: &[f64]| Function::least_squares(&space, &grid(values.len()), values).unwrap();
    assert_eq!(fit(&[3.0; 5]).std(&[0.5]).unwrap(), [0.0]);
    fails_with(fit(&[1.0, 2.0, 4.0]).std(&[0.5]), "takes 4 samples");
    let values = [1.0, 2.0, 4.0, 3.0, 5.0, 4.0];
    let deviation = fit(&values).std(&[0.5]).unwrap()[0];
    let huge = fit(&values.map(|value| value * 1e200)).std(&[0.5]).unwrap()[0];
    assert!((huge / deviation / 1e200 - 1.0).abs() < 1e-6);
    fails_with(
        Function::from_bytes(&fit(&values).to_bytes()).unwrap().std(&[0.5]),
        "does not keep",
    );
}
