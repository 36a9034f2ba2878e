use std::f64::consts::TAU;

use holofn::bits::Random;
use holofn::{Function, Functional, Options, Probe, Shape, Space, Variable};

use crate::common::*;

fn bumps(p: &[f64]) -> f64 {
    let bump = |x: f64, y: f64| (-((p[0] - x).powi(2) + (p[1] - y).powi(2)) / 0.03).exp();
    bump(0.3, 0.3) + bump(0.7, 0.6)
}

fn plane(length_scale: f64) -> Space {
    space([unit("x", length_scale), unit("y", length_scale)])
}

fn on_grid(function: &Function, count: usize) -> Vec<f64> {
    function.evaluate_grid(&[&grid(count), &grid(count)], &[0, 0]).unwrap()
}

fn difference(a: &Function, b: &Function) -> f64 {
    rms(on_grid(a, 21).iter().zip(on_grid(b, 21)).map(|(a, b)| a - b))
}

#[test]
fn exact_derivatives_match_numerical_ones_up_to_the_ends() {
    for (length_scale, options) in
        [(0.1, Options::default()), (0.02, Options::default()), (0.1, independent())]
    {
        let space =
            Space::new([unit("x", length_scale).with_shape(Shape::SMOOTH)], options).unwrap();
        let function = Function::transform(&space, x_sin_10x).unwrap();
        let h = length_scale / 1000.0;
        let points: Vec<f64> =
            grid(40).into_iter().map(|x| x.clamp(2.0 * h, 1.0 - 2.0 * h)).collect();
        for order in 1..=5 {
            let lower = |x: f64| function.derivative(&[x.clamp(0.0, 1.0)], &[order - 1]).unwrap();
            let numerical = |x: f64| {
                (8.0 * (lower(x + h) - lower(x - h)) - lower(x + 2.0 * h) + lower(x - 2.0 * h))
                    / (12.0 * h)
            };
            let exact = function.derivative_batch(&points, &[order]).unwrap();
            let gap = largest(points.iter().zip(&exact).map(|(&x, exact)| numerical(x) - exact));
            at_most(&format!("order {order}"), gap / largest(exact), 1e-6);
        }
    }
}

#[test]
fn finite_differences_follow_the_blurred_sine() {
    let length_scale = 0.05;
    let function =
        Function::transform(&space([unit("x", length_scale).periodic()]), |p| (TAU * p[0]).sin())
            .unwrap();
    // The triangle kernel multiplies a sine by sinc²(ωλ/2).
    let gain = ((TAU * length_scale / 2.0).sin() / (TAU * length_scale / 2.0)).powi(2);
    for order in 1..=6 {
        let exact = |x: f64| gain * (TAU * x + order as f64 * TAU / 4.0).sin();
        let found = |x: f64| function.derivative(&[x], &[order]).unwrap() / TAU.powi(order as i32);
        at_most(
            &format!("order {order}"),
            largest(grid(41).into_iter().map(|x| found(x) - exact(x))),
            3e-3,
        );
    }
    // At an end, the stencil turns one-sided. The back-transform there has its own slope.
    let line = Function::transform(&space([unit("x", 0.05)]), |p| p[0]).unwrap();
    let slope = (line.evaluate(&[0.005]).unwrap() - line.evaluate(&[0.0]).unwrap()) / 0.005;
    assert!((line.derivative(&[0.0], &[1]).unwrap() - slope).abs() < 0.05);
    assert!((line.derivative(&[0.4321], &[1]).unwrap() - 1.0).abs() < 1e-6);
}

#[test]
fn gradients_are_the_partial_derivatives_of_the_back_transform() {
    let smooth = |name| unit(name, 0.25).with_shape(Shape::SMOOTH);
    let function = Function::transform(&space([smooth("x"), smooth("y")]), bumps).unwrap();
    let at = |x: f64, y: f64| function.evaluate(&[x, y]).unwrap();
    let gradient = function.gradient(&[0.4, 0.01]).unwrap();
    let h = 1e-5;
    assert!((gradient[0] - (at(0.4 + h, 0.01) - at(0.4 - h, 0.01)) / (2.0 * h)).abs() < 1e-6);
    assert!((gradient[1] - (at(0.4, 0.01 + h) - at(0.4, 0.01 - h)) / (2.0 * h)).abs() < 1e-6);
    let on_grid = function.evaluate_grid(&[&[0.2, 0.4], &[0.01]], &[1, 0]).unwrap();
    assert!((on_grid[1] - gradient[0]).abs() < 1e-9);
}

#[test]
fn two_variables_have_the_noise_of_the_formula() {
    // The bumps are sums of products, so their limit is built from noiseless single axes.
    let line = space([unit("x", 0.1)]);
    let blurred = |centre: f64| {
        let bump = Function::transform(&line, |p| (-(p[0] - centre).powi(2) / 0.03).exp()).unwrap();
        bump.evaluate_batch(&grid(41)).unwrap()
    };
    let [low, high, middle] = [0.3, 0.7, 0.6].map(blurred);
    let limit =
        |index: usize| low[index / 41] * low[index % 41] + high[index / 41] * middle[index % 41];
    let size = rms((0..41 * 41).map(|index| bumps(&[grid(41)[index / 41], grid(41)[index % 41]])));
    for seed in 0..3 {
        let space =
            Space::new([unit("x", 0.1), unit("y", 0.1)], Options::default().with_seed(seed))
                .unwrap();
        let function = Function::transform(&space, bumps).unwrap();
        let noise = rms(on_grid(&function, 41)
            .into_iter()
            .enumerate()
            .map(|(index, value)| value - limit(index)));
        let ratio = noise / (size * (100.0f64 / 10_240.0).sqrt());
        println!("noise {noise:.4}, {ratio:.2} of the formula, predicted {:.4}", function.noise());
        assert!((1.0 / 1.5..1.5).contains(&ratio));
        assert!((1.0 / 1.5..1.5).contains(&(noise / function.noise())));
    }
}

#[test]
fn the_three_marginal_forms_agree() {
    let function = Function::transform(&plane(0.1), |p| 2.0 + bumps(p)).unwrap();
    let marginal = function.marginal(1).unwrap();
    for x in grid(7) {
        let first = function
            .apply(&Functional::product([Probe::At(x), Probe::Integral(0.0, 1.0)]))
            .unwrap();
        let second = function.condition(0, x).unwrap().integral().unwrap();
        at_most(
            "forms",
            largest([first - second, first - marginal.evaluate(&[x]).unwrap()]),
            1e-13,
        );
        let summed: f64 = (0..4000)
            .map(|i| function.evaluate(&[x, (f64::from(i) + 0.5) / 4000.0]).unwrap() / 4000.0)
            .sum();
        assert!((first - summed).abs() < 1e-3);
    }
    let slice = function.condition(1, 0.3).unwrap();
    assert!(largest(errors(&slice, 9, |x| function.evaluate(&[x, 0.3]).unwrap())) < 1e-12);
    fails_with(slice.marginal(0), "only variable");
}

#[test]
fn a_grid_sweep_equals_the_sum_over_its_points() {
    let sites = Variable::set("site", ["a", "b", "c"]);
    for shape in [Shape::Step, Shape::SMOOTH] {
        let variables = [unit("x", 0.5).with_shape(shape), sites.clone(), unit("y", 0.4)];
        let space = Space::new(variables, Options::default().with_dim(1500)).unwrap();
        let mut points = Vec::new();
        let mut values = Vec::new();
        let mut weights = Vec::new();
        let trapezoid = |x: f64| if x == 0.0 || x == 1.0 { 0.02 } else { 0.04 };
        for index in 0..26 * 3 * 26 {
            let x = grid(26)[index / 78];
            let site = (index / 26 % 3) as f64;
            let y = grid(26)[index % 26];
            points.extend([x, site, y]);
            values.push(bumps(&[x, y]) * site);
            weights.push(trapezoid(x) * trapezoid(y));
        }
        let swept = Function::from_grid(&space, &[&grid(26), &[0.0, 1.0, 2.0], &grid(26)], &values)
            .unwrap();
        let masses: Vec<f64> = values
            .iter()
            .zip(&weights)
            .map(|(value, weight)| (value - swept.offset()) * weight)
            .collect();
        let direct = Function::from_points_direct(&space, &points, &masses).unwrap();
        let from_rows = Function::from_samples(&space, &points, &values).unwrap();
        for other in [direct, from_rows] {
            let gap = largest(swept.vector().iter().zip(other.vector()).map(|(a, b)| a - b));
            at_most("grid", gap / largest(swept.vector().iter().copied()), 1e-10);
        }
    }
}

#[test]
fn a_coarse_grid_is_interpolated() {
    let space = plane(0.1);
    let corners =
        Function::from_grid(&space, &[&[0.0, 1.0], &[0.0, 1.0]], &[0.0, 1.0, 0.0, 3.0]).unwrap();
    let bilinear = Function::transform(&space, |p| p[1] * (1.0 + 2.0 * p[0])).unwrap();
    at_most("bilinear", difference(&corners, &bilinear), 0.1 * bilinear.noise());
}

#[test]
fn scattered_points_are_corrected_for_their_density() {
    let space = plane(0.2);
    let mut random = Random::new(0);
    // Three times as dense on the left as on the right.
    let skewed = |u: f64| (3.0 - (9.0 - 8.0 * u).sqrt()) / 2.0;
    let points: Vec<f64> =
        (0..20_000).flat_map(|_| [skewed(random.uniform()), random.uniform()]).collect();
    let values: Vec<f64> = points.chunks(2).map(|p| p[0] + p[1]).collect();
    let estimate = Function::from_samples(&space, &points, &values).unwrap();
    let exact = Function::transform(&space, |p| p[0] + p[1]).unwrap();
    // The density's own noise enters once more.
    at_most("scattered", difference(&estimate, &exact), 2.0 * exact.noise());
}
