use holofn::bits::Random;
use holofn::{
    Complex64, ComplexFunction, Encoding, Function, FuzzyTransform, Options, Shape, Space, Variable,
};

use crate::common::*;

const X_SIN_10X: &str = include_str!("../reference/x_sin_10x.csv");

fn distance_from_reference(options: Options, length_scale: f64, column: usize) -> (f64, Function) {
    let space = Space::new([unit("x", length_scale)], options).unwrap();
    let function = Function::transform(&space, x_sin_10x).unwrap();
    let found = function.evaluate_batch(&reference(X_SIN_10X, 0)).unwrap();
    (rms(found.iter().zip(reference(X_SIN_10X, column)).map(|(a, b)| a - b)), function)
}

#[test]
fn x_sin_10x_matches_the_reference() {
    for (column, length_scale) in (1..).zip([0.2, 0.1, 0.05, 0.025]) {
        let (distance, _) = distance_from_reference(Options::default(), length_scale, column);
        at_most(&format!("λ = {length_scale}"), distance, 1e-3);
    }
    let (distance, function) =
        distance_from_reference(Options::default().with_dim(10_000), 0.05, 3);
    at_most("D = 10,000", distance, 2.0 * function.noise());
}

#[test]
fn independent_noise_is_as_predicted_and_falls_as_one_over_root_d() {
    for dim in [2560, 10_240, 40_960] {
        let run =
            |seed| distance_from_reference(independent().with_dim(dim).with_seed(seed), 0.05, 3);
        let found = rms((0..16).map(|seed| run(seed).0));
        let expected = 0.016 * (10_240.0 / dim as f64).sqrt();
        println!("D = {dim}: {found:.4}, predicted {:.4}", run(0).1.noise());
        // Sixteen seeds of about 25 degrees of freedom each leave a standard error under 4%.
        assert!((found / expected - 1.0).abs() < 0.2);
        assert!((found / run(0).1.noise() - 1.0).abs() < 0.2);
    }
}

#[test]
fn halving_the_length_scale_quarters_the_interior_error() {
    let error = |length_scale| {
        let function = Function::transform(&space([unit("x", length_scale)]), x_sin_10x).unwrap();
        largest(errors(&function, 201, |x| x_sin_10x(&[x]))[50..=150].iter().copied())
    };
    for length_scale in [0.2, 0.1, 0.05] {
        let ratio = error(length_scale) / error(length_scale / 2.0);
        println!("from λ = {length_scale}: {ratio:.2}");
        assert!((3.4..4.6).contains(&ratio));
    }
}

#[test]
fn fast_and_direct_paths_agree() {
    let mut random = Random::new(5);
    let smooth = unit("x", 0.07).with_shape(Shape::SMOOTH);
    for variable in [
        unit("x", 0.05),
        unit("x", 0.0071),
        unit("x", 3.0),
        unit("x", 0.1).periodic(),
        unit("x", 0.1).with_breaks([0.25, 0.6]),
        smooth.clone().with_breaks([0.3]),
        smooth.with_length_scale(0.125).periodic(),
    ] {
        for options in [
            Options::default(),
            independent().with_dim(777),
            Options::default().with_dim(1),
            Options::default().with_dim(11_001),
        ] {
            let space = Space::new([variable.clone()], options).unwrap();
            let points: Vec<f64> =
                grid(41).into_iter().chain((0..160).map(|_| random.uniform())).collect();
            let weights: Vec<f64> = points.iter().map(|_| random.uniform() - 0.3).collect();
            let fast = Function::from_points(&space, &points, &weights).unwrap();
            let direct = Function::from_points_direct(&space, &points, &weights).unwrap();
            let gap = largest(fast.vector().iter().zip(direct.vector()).map(|(a, b)| a - b));
            at_most("transform", gap / largest(direct.vector().iter().copied()), 1e-10);
            let values = fast.evaluate_batch(&points).unwrap();
            let gap = largest(
                points
                    .iter()
                    .zip(&values)
                    .map(|(&x, value)| value - fast.evaluate_direct(&[x]).unwrap()),
            );
            at_most("inverse", gap / largest(values), 1e-10);
        }
    }
}

#[test]
fn the_direct_path_is_the_definition() {
    let space = space([unit("x", 0.2), unit("y", 0.3)]);
    let points = [0.1, 0.9, 0.55, 0.0];
    let weights = [2.0, -0.5];
    let function = Function::from_points(&space, &points, &weights).unwrap();
    let normalized = |point: &[f64]| -> Vec<f64> {
        let n = space.normalization(point).unwrap();
        space.encode_bits(point).unwrap().signs().map(|sign| f64::from(sign) / n).collect()
    };
    let a = normalized(&points[..2]);
    let b = normalized(&points[2..]);
    assert!(largest((0..10_240).map(|i| function.vector()[i] - (2.0 * a[i] - 0.5 * b[i]))) < 1e-12);
    let inner: f64 = function.vector().iter().zip(&a).map(|(f, phi)| f * phi / 10_240.0).sum();
    assert!((function.evaluate(&points[..2]).unwrap() - inner).abs() < 1e-10);
}

#[test]
fn past_the_table_bound_evaluation_is_direct() {
    let space = Space::new([unit("x", 1.0 / 3000.0)], independent()).unwrap();
    let spike = Function::dirac(&space, &[0.5]).unwrap();
    assert!((spike.evaluate(&[0.5]).unwrap() / 3000.0 - 1.0).abs() < 1e-9);
    assert_eq!(spike.evaluate(&[0.7]).unwrap(), spike.evaluate_direct(&[0.7]).unwrap());

    // A short vector gets no long table, or a small file would be costly to open.
    let space =
        Space::new([unit("x", 0.001).with_shape(Shape::SMOOTH)], Options::default().with_dim(16))
            .unwrap();
    let short = Function::dirac(&space, &[0.5]).unwrap();
    assert!(
        grid(8).chunks(1).all(|x| short.evaluate(x).unwrap() == short.evaluate_direct(x).unwrap())
    );
}

#[test]
fn a_table_is_its_samples_joined_by_lines() {
    let joined = |x: f64| if x < 0.3 { 1.0 + 10.0 * x } else { 4.0 - 5.0 * (x - 0.3) };
    for shape in [Shape::Step, Shape::SMOOTH] {
        let space = space([unit("x", 0.1).with_shape(shape)]);
        let table =
            Function::from_samples(&space, &[1.0, 0.3, 0.0, 0.3], &[0.5, 3.0, 1.0, 5.0]).unwrap();
        let closure = Function::transform(&space, |p| joined(p[0])).unwrap();
        at_most("table", largest(errors(&table, 101, |x| closure.evaluate(&[x]).unwrap())), 2e-3);
    }
    let ring = space([unit("x", 0.01).periodic()]);
    let wrapped = Function::from_samples(&ring, &[0.1, 0.7], &[0.0, 4.0]).unwrap();
    assert!((wrapped.evaluate(&[0.0]).unwrap() - 1.0).abs() < 1e-6);
}

#[test]
fn the_transform_is_linear_and_keeps_inner_products() {
    let space = space([unit("x", 0.05)]);
    let transform = |f: fn(f64) -> f64| Function::transform(&space, |p| f(p[0])).unwrap();
    let f = transform(|x| 3.0 + x * x);
    let g = transform(f64::exp);
    let both = transform(|x| 2.0 * (3.0 + x * x) - 0.5 * x.exp());
    let combined = f.combine(2.0, &g, -0.5).unwrap();
    assert!(largest(errors(&combined, 50, |x| both.evaluate(&[x]).unwrap())) < 1e-12);

    // Theorem 4 and its corollaries, with the integrals by a midpoint rule that fits the ticks.
    let integral = |start: f64, end: f64, weight: fn(f64) -> f64| -> f64 {
        let nodes = (0..128_000).map(|i| start + (end - start) * (f64::from(i) + 0.5) / 128e3);
        nodes.map(|x| f.evaluate(&[x]).unwrap() * weight(x) * (end - start) / 128e3).sum()
    };
    // The offset's share is exact only as far as n(x) is, which is 1e-5.
    assert!((f.inner(&g).unwrap() - integral(0.0, 1.0, f64::exp)).abs() < 1e-5);
    assert!((f.integral_over(&[0.2..=0.7]).unwrap() - integral(0.2, 0.7, |_| 1.0)).abs() < 1e-7);
    assert!((f.integral().unwrap() - 10.0 / 3.0).abs() < 1e-6);
}

#[test]
fn functions_from_different_encodings_do_not_mix() {
    let of = |variable, options| {
        Function::transform(&Space::new([variable], options).unwrap(), x_sin_10x).unwrap()
    };
    let f = of(unit("x", 0.1), Options::default());
    fails_with(f.inner(&of(unit("x", 0.1), Options::default().with_seed(1))), "seed 0 against 1");
    fails_with(f.combine(1.0, &of(unit("x", 0.2), Options::default()), 1.0), "length scale 0.2");
    assert!(f.inner(&of(unit("x", 0.1), Options::default())).is_ok());
}

#[test]
fn measures_transform_to_the_kernel() {
    let space = space([unit("x", 0.05)]);
    let pair = Function::empirical(&space, &[0.45, 0.55]).unwrap();
    assert!((pair.evaluate(&[0.475]).unwrap() - 5.0).abs() < 1e-6);
    assert!((pair.integral().unwrap() - 1.0).abs() < 1e-6);
    let line = Function::transform(&space, |p| p[0]).unwrap();
    assert!((line.inner(&Function::dirac(&space, &[0.3]).unwrap()).unwrap() - 0.3).abs() < 1e-6);
}

#[test]
fn complex_functions_transform_by_parts() {
    let ring = space([unit("x", 0.01).periodic()]);
    let wave = |k: f64| {
        let angle = |p: &[f64]| std::f64::consts::TAU * k * p[0];
        ComplexFunction::transform(&ring, |p| Complex64::new(angle(p).cos(), angle(p).sin()))
            .unwrap()
    };
    let turned = wave(1.0).combine(Complex64::i(), &wave(2.0), Complex64::new(2.0, 0.0)).unwrap();
    for (found, expected) in [
        (turned.evaluate(&[0.25]), Complex64::new(-3.0, 0.0)),
        (turned.inner(&wave(1.0)), Complex64::i()),
        (turned.integral(), Complex64::new(0.0, 0.0)),
    ] {
        assert!((found.unwrap() - expected).norm_sqr() < 1e-4);
    }
}

#[test]
fn the_fuzzy_transform_agrees_at_its_inner_nodes() {
    let fuzzy = FuzzyTransform::new(0.0..=1.0, 21, |x| x_sin_10x(&[x])).unwrap();
    let limit = reference(X_SIN_10X, 3);
    at_most(
        "nodes",
        largest((6..=14).map(|node| fuzzy.components()[node] - limit[10 * node])),
        1e-5,
    );
    let middle = (fuzzy.components()[10] + fuzzy.components()[11]) / 2.0;
    assert!((fuzzy.evaluate(0.525).unwrap() - middle).abs() < 1e-12);
    assert!(
        (FuzzyTransform::new(0.0..=1.0, 2, |x| x).unwrap().components()[0] - 1.0 / 3.0).abs()
            < 1e-12
    );
    fails_with(fuzzy.evaluate(1.1), "outside the domain");
}

#[test]
fn damage_is_spread_over_the_whole_function() {
    let function = Function::transform(&space([unit("x", 0.05)]), x_sin_10x).unwrap();
    let mut vector = function.vector().to_vec();
    let mut random = Random::new(0);
    random.order(10_240)[..1024].iter().for_each(|&i| vector[i] = 0.0);
    let damaged = Function::from_vector(function.encoding(), &vector, function.offset()).unwrap();
    // A tenth of the signal is lost, and the loss itself is noise of √(0.09·cells/D).
    let shrunk =
        |x: f64| function.offset() + 0.9 * (function.evaluate(&[x]).unwrap() - function.offset());
    at_most(
        "damage",
        rms(errors(&damaged, 201, shrunk)),
        2.0 * 0.39 * (0.09f64 * 20.0 / 10_240.0).sqrt(),
    );
}

#[test]
fn each_bit_plane_brings_the_bipolar_form_closer() {
    let function = Function::transform(&space([unit("x", 0.05)]), x_sin_10x).unwrap();
    let error = |planes| {
        let small = function.to_bipolar(planes).unwrap();
        let unpacked = small.to_function().unwrap();
        assert!(largest(errors(&unpacked, 31, |x| small.evaluate(&[x]).unwrap())) < 1e-12);
        rms(errors(&unpacked, 201, |x| function.evaluate(&[x]).unwrap()))
    };
    at_most("one plane", error(1), 1.5 * 0.76 * 0.016);
    assert!(error(2) < 0.8 * error(1) && error(4) < 0.7 * error(2));
}

#[test]
fn extreme_scales_give_a_right_answer_or_an_error() {
    for size in [1e300, 1e-300] {
        let line = Function::transform(&space([unit("x", 0.05)]), |p| size * p[0]).unwrap();
        assert!((line.evaluate(&[0.5]).unwrap() / size - 0.5).abs() < 1e-6);
        fails_with(
            Space::new([Variable::interval("x", 0.0..=size)], Options::default()),
            "rescale",
        );
    }
    fails_with(Function::transform(&space([unit("x", 0.05)]), |p| 1e308 * p[0]), "rescale");
    let tiny = space([Variable::interval("x", 0.0..=1e-200)]);
    fails_with(Function::transform(&tiny, |p| p[0]), "rescale");

    let start = 1.7e12;
    let second = space([Variable::interval("ms", start..=start + 1000.0)]);
    let ramp = Function::from_samples(&second, &[start, start + 1000.0], &[0.0, 1.0]).unwrap();
    assert!((ramp.evaluate(&[start + 250.0]).unwrap() - 0.25).abs() < 1e-4);
}

#[test]
fn bad_data_is_refused_by_name() {
    let space = space([unit("x", 0.1)]);
    fails_with(Function::transform(&space, |p| (p[0] - 0.5).ln()), "the function is NaN at");
    fails_with(
        Function::from_samples(&space, &[0.0, 1.0], &[1.0, f64::INFINITY]),
        "index 1 is inf",
    );
    fails_with(Function::from_points(&space, &[0.0, 1.0], &[f64::NAN, 1.0]), "weight at index 0");
    fails_with(Function::from_points(&space, &[f64::NAN; 500], &[1.0; 500]), "x = NaN is outside");
    fails_with(Function::from_points(&space, &[0.5], &[]), "expected 1 weights");
    let function = Function::dirac(&space, &[0.5]).unwrap();
    fails_with(function.evaluate(&[1.5]), "x = 1.5 is outside the domain 0.0..1.0");
    fails_with(function.evaluate(&[0.5, 0.5]), "expected 1 coordinates");
    fails_with(function.integral_over(&[0.7..=0.2]), "reversed");
}
