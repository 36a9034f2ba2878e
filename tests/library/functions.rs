//! Many functions at once, against one at a time and against quadrature.

use std::f64::consts::PI;

use holofn::bits::Random;
use holofn::{Function, Functions, Options, Scale, Shape, Space, Variable, on_this_thread};

use crate::common::*;

fn gap(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).map(|(a, b)| a - b))
}

#[test]
fn a_matrix_equals_a_loop_over_its_rows() {
    let mut random = Random::new(0);
    let spaces = [
        space([unit("x", 0.02)]),
        space([unit("x", 0.1).periodic()]),
        space([unit("x", 0.05).with_breaks([0.4]).with_shape(Shape::SMOOTH)]),
        Space::new([unit("x", 0.05)], joint()).unwrap(),
        space([unit("x", 0.05).with_scale(Scale::Asinh)]),
    ];
    for space in spaces {
        let points: Vec<f64> =
            random.order(24).into_iter().map(|at| (at as f64 + random.uniform()) / 24.0).collect();
        let sample = |at: usize| {
            if at >= 240 && random.below(4) == 0 { f64::NAN } else { 100.0 + normal(&mut random) }
        };
        let values: Vec<f64> = (0..24 * 30).map(sample).collect();
        let all = Functions::from_samples(&space, &points, &values).unwrap();
        let one = |row: &[f64]| {
            let (at, heights): (Vec<f64>, Vec<f64>) =
                points.iter().zip(row).filter(|pair| !pair.1.is_nan()).unzip();
            Function::from_samples(&space, &at, &heights).unwrap()
        };
        let each: Vec<Function> = values.chunks(24).map(one).collect();
        let curves: Vec<_> = values.chunks(24).map(|row| (&points[..], row)).collect();
        let at = grid(9);
        let rows = |ask: &dyn Fn(&Function) -> Vec<f64>| Vec::from_iter(each.iter().flat_map(ask));
        for all in
            [all, Functions::from_curves(&space, &curves).unwrap(), Functions::new(&each).unwrap()]
        {
            for (index, expected) in each.iter().enumerate() {
                let found = all.get(index).unwrap();
                assert!(gap(found.vector(), expected.vector()) < 1e-10);
                assert!((found.offset() - expected.offset()).abs() < 1e-12);
                assert!(
                    (found.noise() / expected.noise() - 1.0).abs() < 1e-6
                        && found.kind() == expected.kind()
                );
            }
            let values = rows(&|f| f.evaluate_batch(&at).unwrap());
            assert!(gap(&all.evaluate(&at).unwrap(), &values) < 1e-10);
            assert!(
                gap(
                    &all.derivative(&at, &[1]).unwrap(),
                    &rows(&|f| f.derivative_batch(&at, &[1]).unwrap())
                ) < 1e-8
            );
            let range = [0.1..=0.7];
            assert!(
                gap(
                    &all.integral_over(&range).unwrap(),
                    &rows(&|f| vec![f.integral_over(&range).unwrap()])
                ) < 1e-9
            );
            let means =
                Vec::from_iter((0..9).map(|at| values[at..].iter().step_by(9).sum::<f64>() / 30.0));
            assert!(gap(&all.mean().unwrap().evaluate_batch(&at).unwrap(), &means) < 1e-10);
            assert!(
                gap(&all.select(&[7, 2]).unwrap().evaluate(&at).unwrap()[9..], &values[18..27])
                    < 1e-10
            );
        }
    }
}

/// The functions are combinations of 1 and cos(kπx), so Parseval's identity gives their distances.
#[test]
fn distances_are_those_of_the_functions_whatever_their_kind_or_level() {
    let mut random = Random::new(1);
    let coefficients: Vec<[f64; 4]> =
        (0..300).map(|_| [(); 4].map(|()| normal(&mut random))).collect();
    let wave = |weights: &[f64; 4], x: f64| {
        1e6 + weights[0]
            + (1..4).map(|k| weights[k] * (k as f64 * PI * x).cos() * 2f64.sqrt()).sum::<f64>()
    };
    let points = grid(200);
    let values = Vec::from_iter(
        coefficients.iter().flat_map(|weights| points.iter().map(|&x| wave(weights, x))),
    );
    let on_grid = Functions::from_samples(&space([unit("x", 0.01)]), &points, &values).unwrap();
    let listed = Vec::from_iter((0..300).map(|index| on_grid.get(index).unwrap()));
    let listed = Functions::new(&listed).unwrap();
    // The blur of so long a length scale would take a third off a distance.
    let coarse = space([unit("x", 0.2).with_shape(Shape::SMOOTH)]);
    let fits = Vec::from_iter(
        coefficients[..6]
            .iter()
            .map(|weights| Function::least_squares_fn(&coarse, |p| wave(weights, p[0])).unwrap()),
    );
    let scaled = space([unit("x", 0.01).with_scale(Scale::AsinhAbout { centre: 0.0, width: 0.5 })]);
    let scaled = Functions::from_samples(&scaled, &points, &values[..6 * 200]).unwrap();
    let some = on_grid.select(&[0, 1, 2]).unwrap();
    let fits = Functions::new(&fits).unwrap();
    for (a, b) in [
        (&on_grid, &on_grid),
        (&listed, &listed),
        (&some, &on_grid),
        (&listed, &some),
        (&fits, &fits),
        (&scaled, &scaled),
    ] {
        let distances = a.distances(b).unwrap();
        assert!(on_this_thread(|| a.distances(b).unwrap()) == distances);
        let vectors = [a, b].map(|set| set.vectors().unwrap());
        let width = vectors[0].len() / a.len();
        for (at, &distance) in distances.iter().enumerate() {
            let i = at / b.len();
            let j = at % b.len();
            let exact = 2.0 * rms((0..4).map(|k| coefficients[i][k] - coefficients[j][k]));
            assert!(
                distance >= 0.0 && (distance - exact).abs() <= 3e-3 * exact + 1e-8,
                "{distance} for {exact}"
            );
            if at % 97 < 6 {
                let pairs = vectors[0][i * width..][..width].iter().zip(&vectors[1][j * width..]);
                assert!(
                    (rms(pairs.map(|(a, b)| a - b)) * (width as f64).sqrt() - distance).abs()
                        < 1e-7
                );
            }
        }
        let inner = a.inner(b).unwrap()[1];
        assert!((inner / a.get(0).unwrap().inner(&b.get(1).unwrap()).unwrap() - 1.0).abs() < 1e-5);
    }
}

#[test]
fn close_tiny_and_huge_functions_keep_their_distances() {
    let space = space([unit("x", 0.05)]);
    for unit in [1.0, 1e-200, 1e200] {
        let levels = [0.0, 1e-9, 5.0].map(|level| [level * unit; 2]);
        let on_grid = Functions::from_samples(&space, &[0.0, 1.0], levels.as_flattened()).unwrap();
        let distances = on_grid.distances(&on_grid).unwrap();
        assert!(
            distances[0] == 0.0 && (distances[1] / (1e-9 * unit) - 1.0).abs() < 1e-3,
            "{distances:?}"
        );
    }
}

#[test]
fn distributions_of_two_variables_are_points_too() {
    let space = Space::new([unit("x", 0.1), unit("y", 0.1)], joint()).unwrap();
    let samples = [&[0.3, 0.3, 0.7, 0.7][..], &[0.3, 0.3]];
    let densities = Functions::empirical(&space, &samples).unwrap();
    // They differ by half a unit mass at two far points, each of squared length 1/λ².
    let expected = (2.0 * 0.25 / 0.01f64).sqrt();
    assert!((densities.distances(&densities).unwrap()[1] / expected - 1.0).abs() < 0.02);
}

#[test]
fn bad_curves_are_named() {
    let space = space([unit("x", 0.05)]);
    let build = |values: &[f64]| Functions::from_samples(&space, &[0.0, 1.0], values);
    fails_with(build(&[1.0, 2.0, f64::NAN, f64::NAN]), "function 1: there are no samples");
    fails_with(build(&[1.0, 2.0, 3.0, f64::INFINITY]), "function 1: the value at index 1 is inf");
    fails_with(build(&[1.0, 2.0, 3.0]), "whole rows");
    fails_with(Functions::from_samples(&space, &[2.0], &[1.0]), "outside the domain");
    let none = build(&[]).unwrap();
    let one = build(&[1.0, 2.0]).unwrap();
    assert!(
        [none.distances(&none), none.distances(&one), one.inner(&none), none.vectors()]
            .into_iter()
            .all(|answer| answer.unwrap().is_empty())
    );
    fails_with(none.mean(), "no mean");
    fails_with(one.get(1), "out of range");
    let other = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default()).unwrap();
    fails_with(one.distances(&Functions::from_samples(&other, &[0.5], &[1.0]).unwrap()), "differ");
}
