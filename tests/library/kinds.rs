//! Transforms, fits and their sums under one inner product.

use holofn::bits::Random;
use holofn::{BipolarFunction, Function, FunctionKind, Shape, Space, Stored, System};

use crate::common::*;

fn wave(point: &[f64]) -> f64 {
    (9.0 * point[0]).sin()
}

/// The least-squares fit of sin 9x, and its transform.
fn fit_and_transform(space: &Space) -> [Function; 2] {
    let values: Vec<f64> = grid(300).chunks(1).map(wave).collect();
    [Function::least_squares(space, &grid(300), &values), Function::transform(space, wave)]
        .map(Result::unwrap)
}

fn inner(a: &Function, b: &Function) -> f64 {
    a.inner(b).unwrap()
}

#[test]
fn the_square_of_a_difference_is_the_same_either_way_and_not_negative() {
    let [a, b] = fit_and_transform(&space([unit("x", 0.1)]));
    let difference = a.combine(1.0, &b, -1.0).unwrap();
    let square = inner(&a, &a) - 2.0 * inner(&a, &b) + inner(&b, &b);
    assert!(square > 0.0);
    at_most("the two squares", (inner(&difference, &difference) - square).abs(), 1e-12);
    at_most("∫ sin² 9x", (inner(&a, &a) - 0.5 + 18f64.sin() / 36.0).abs(), 1e-3);

    // A midpoint rule that fits the ticks gives the integral of the values.
    let nodes = (0..128_000).map(|index| [(f64::from(index) + 0.5) / 128e3]);
    let product: f64 = nodes.map(|x| a.evaluate(&x).unwrap() * b.evaluate(&x).unwrap()).sum();
    at_most("a fit and a transform", (inner(&a, &b) - product / 128e3).abs(), 1e-5);
}

#[test]
fn inner_is_an_inner_product_over_every_mix_of_kinds() {
    let mut random = Random::new(0);
    let plane = Space::new([unit("x", 0.25), unit("y", 0.5)], joint()).unwrap();
    for space in [space([unit("x", 0.1)]), space([unit("x", 0.2).with_shape(Shape::SMOOTH)]), plane]
    {
        let of = |k: f64| Function::transform(&space, |p| k + (k * p.iter().sum::<f64>()).sin());
        let kinds = [FunctionKind::Transform, FunctionKind::Fit, FunctionKind::Unknown];
        let parts = [3.0, 9.0].map(|k| kinds.map(|kind| of(k).unwrap().with_kind(kind).unwrap()));
        let parts = parts.as_flattened();
        let gram: Vec<Vec<f64>> =
            parts.iter().map(|a| parts.iter().map(|b| inner(a, b)).collect()).collect();
        for _ in 0..8 {
            let [u, v] = [(); 2].map(|()| [(); 6].map(|()| normal(&mut random)));
            let [f, g] = [u, v].map(|factors| {
                let terms = parts.iter().zip(factors);
                terms.fold(parts[0].scale(0.0).unwrap(), |sum, (part, by)| {
                    sum.combine(1.0, part, by).unwrap()
                })
            });
            let expanded: f64 =
                (0..36).map(|at| u[at / 6] * gram[at / 6][at % 6] * v[at % 6]).sum();
            assert!(
                (inner(&f, &g) - expanded).abs() < 1e-9 && (inner(&g, &f) - expanded).abs() < 1e-9
            );
            assert!(inner(&f, &f) > 0.0);
        }
    }
}

#[test]
fn a_bare_vector_stands_for_its_values_until_it_is_given_a_kind() {
    let space = space([unit("x", 0.1)]);
    let [a, b] = fit_and_transform(&space);
    let bare = |f: &Function| Function::from_vector(&space, f.vector(), f.offset()).unwrap();
    assert_eq!(inner(&bare(&a), &bare(&a)), inner(&a, &a));
    for f in [&a, &b] {
        let copy = bare(f).with_kind(f.kind()).unwrap();
        assert_eq!((copy.to_bytes(), inner(&copy, f)), (f.to_bytes(), inner(f, f)));
    }
    fails_with(bare(&a).with_kind(FunctionKind::Mixed), "parts");
    fails_with(b.integral_against(&a), "takes a transform");
    let spike = Function::dirac(&space, &[0.3]).unwrap();
    at_most(
        "a value",
        (a.integral_against(&spike).unwrap() - a.evaluate(&[0.3]).unwrap()).abs(),
        1e-5,
    );
}

#[test]
fn a_sum_whose_vector_cancels_still_counts_as_its_parts() {
    let space = space([unit("x", 0.1)]);
    let [fit, transform] = fit_and_transform(&space);
    let bare = transform.clone().with_kind(FunctionKind::Unknown).unwrap();
    let difference = transform.combine(1.0, &bare, -1.0).unwrap();
    assert!(difference.vector().iter().all(|&component| component == 0.0));
    let stored = Function::from_bytes(&difference.to_bytes()).unwrap();
    for other in [&fit, &transform, &difference] {
        let expected = inner(&transform, other) - inner(&bare, other);
        let sum = difference.combine(1.0, &fit, 1.0).unwrap();
        let through_a_sum = inner(&sum, other) - inner(&fit, other);
        for found in [inner(&difference, other), inner(&stored, other), through_a_sum] {
            at_most("the gap to bilinearity", (found - expected).abs(), 1e-12);
        }
    }
}

#[test]
fn the_kind_survives_sums_slices_planes_and_files() {
    use FunctionKind::{Fit, Mixed, Transform, Unknown};
    let plane = Space::new([unit("x", 0.25), unit("y", 0.5)], joint()).unwrap();
    let transform = Function::transform(&plane, |p| p[0] * p[1]).unwrap();
    let fit = Function::transform(&plane, |p| p[0] - p[1]).unwrap().with_kind(Fit).unwrap();
    let bare = transform.clone().with_kind(Unknown).unwrap();
    let constant = Function::transform(&plane, |_| 2.0).unwrap();
    for (a, b, kind) in [
        (&transform, &transform, Transform),
        (&fit, &fit, Fit),
        (&constant, &fit, Fit),
        (&fit, &bare, Unknown),
        (&fit, &transform, Mixed),
    ] {
        let sum = Function::from_bytes(&a.combine(1.0, b, 2.0).unwrap().to_bytes()).unwrap();
        let [whole, a, b] = [&sum, a, b].map(|f| f.condition(1, 0.3).unwrap());
        assert_eq!((sum.kind(), whole.kind()), (kind, kind));
        assert!((inner(&whole, &b) - inner(&a, &b) - 2.0 * inner(&b, &b)).abs() < 1e-12);
        assert_eq!(whole.end_blur(&[0.0], &[1]).is_none(), kind == Fit);

        let system = System::new([("f", fit.clone()), ("sum", sum.clone())]).unwrap();
        assert_eq!(
            System::from_bytes(&system.to_bytes()).unwrap().get("sum").unwrap().kind(),
            kind
        );
        let planes = BipolarFunction::from_bytes(&sum.to_bipolar(2).unwrap().to_bytes()).unwrap();
        assert_eq!(
            planes.to_function().unwrap().kind(),
            if kind == Mixed { Unknown } else { kind }
        );
    }
}

#[test]
fn files_of_every_version_have_their_kinds() {
    let load = |name| Function::load(format!("{}/frozen/{name}.hfn", env!("CARGO_MANIFEST_DIR")));
    for (name, kind) in [
        ("v1/function", FunctionKind::Transform),
        ("v1/solution", FunctionKind::Fit),
        ("v2/growth", FunctionKind::Fit),
        ("v3/mixed", FunctionKind::Mixed),
        ("v3/unknown", FunctionKind::Unknown),
    ] {
        assert_eq!(load(name).unwrap().kind(), kind, "{name}");
    }
}
