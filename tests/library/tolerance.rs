//! Functions of one variable to a tolerance, and the blur at the ends that makes that needed.

use holofn::solve::{Settings, approximate, approximate_samples};
use holofn::{Function, Shape, Variable};

use crate::common::*;

fn x() -> Variable {
    Variable::interval("x", 0.0..=1.0)
}

fn within(tolerance: f64) -> Settings {
    Settings::default().with_tolerance(tolerance)
}

#[test]
fn formulas_meet_their_tolerance_everywhere() {
    type Case = (&'static str, Variable, fn(f64) -> f64, f64, bool);
    let cases: [Case; 8] = [
        ("a line", x(), |x| x, 1e-9, false),
        ("x·sin(10x)", x(), |x| x_sin_10x(&[x]), 1e-6, false),
        ("a front", x(), |x| 1e9 * (60.0 * (x - 0.3)).tanh(), 1e-6, false),
        ("a period", x().periodic(), |x| (std::f64::consts::TAU * x).sin().exp(), 1e-8, false),
        ("no value at an end", x(), |x| (9.0 * x).sin() / x, 1e-7, false),
        ("a declared jump", x().with_breaks([0.4]), |x| x + f64::from(x > 0.4), 1e-7, false),
        ("a kink", x(), |x| (x - 0.3137).abs(), 1e-4, true),
        ("a root", x(), f64::sqrt, 3e-3, false),
    ];
    for (name, variable, f, tolerance, is_packed) in cases {
        let found = approximate(&variable, within(tolerance), f).unwrap();
        let points = grid(100_002).into_iter().chain([0.3137]).filter(|&x| f(x).is_finite());
        let size = largest(points.clone().map(f));
        let error = largest(points.map(|x| found.function.evaluate(&[x]).unwrap() - f(x))) / size;
        at_most(name, error, tolerance.min(1.3 * found.report.error + 1e-12));
        assert_eq!(found.function.encoding().is_packed(), is_packed, "{name}");
    }
    let steps = approximate(&x(), within(1e-3).with_shape(Shape::Step), |x| x).unwrap().function;
    assert!(steps.encoding().is_packed() && largest(errors(&steps, 9999, |x| x)) < 1e-3);
}

#[test]
fn tables_meet_their_tolerance_at_every_row_and_between_them() {
    let points = grid(400);
    let smooth: Vec<f64> = points.iter().map(|&x| x_sin_10x(&[x])).collect();
    let fitted = approximate_samples(&x(), within(1e-7), &points, &smooth).unwrap().function;
    at_most("smooth rows", largest(errors(&fitted, 7001, |x| x_sin_10x(&[x]))), 1e-7);
    let joined =
        approximate_samples(&x(), within(1e-3), &[1.0, 0.0, 0.5], &[0.0, 0.0, 1.0]).unwrap();
    at_most(
        "three rows",
        largest(errors(&joined.function, 7001, |x| 1.0 - (2.0 * x - 1.0).abs())),
        1e-3,
    );
}

#[test]
fn a_tolerance_out_of_reach_is_refused_with_the_place() {
    fails_with(approximate(&x(), within(1e-6), |x| f64::from(x > 0.4)), "largest near x = 0.4.");
    fails_with(approximate(&x(), within(1e-6), f64::ln), "the function is -inf at x = 0.0");
    fails_with(approximate(&unit("x", 0.5), within(1e-9), |x| (40.0 * x).sin()), "that was given");
    fails_with(approximate(&x(), within(-1.0), |x| x), "positive");
    fails_with(approximate(&Variable::set("x", ["a"]), within(0.1), |x| x), "is a set");
    fails_with(
        approximate_samples(&x(), within(0.1), &[0.0, 2.0], &[0.0; 2]),
        "outside the domain",
    );
}

#[test]
fn every_spoilt_slope_has_its_warning() {
    for shape in [Shape::Step, Shape::Smooth(0.05), Shape::SMOOTH, Shape::Smooth(0.6)] {
        let line = Function::transform(
            &space([unit("x", 0.02).with_shape(shape).with_breaks([0.5])]),
            |p| p[0],
        )
        .unwrap();
        let line =
            <Function as holofn::Stored>::from_bytes(&holofn::Stored::to_bytes(&line)).unwrap();
        let trusted: Vec<f64> =
            grid(2001).into_iter().filter(|&x| line.end_blur(&[x], &[1]).is_none()).collect();
        assert!(trusted.len() > 900 && line.end_blur(&[0.0], &[0]).is_none());
        at_most(
            "a trusted slope",
            largest(trusted.iter().map(|&x| line.derivative(&[x], &[1]).unwrap() - 1.0)),
            0.02,
        );
    }
    let fitted = approximate(&x(), within(1e-8), |x| x).unwrap().function;
    assert!(
        fitted.end_blur(&[1.0], &[1]).is_none()
            && (fitted.derivative(&[1.0], &[1]).unwrap() - 1.0).abs() < 1e-5
    );
    let ring = Function::transform(&space([unit("x", 0.1).periodic()]), |p| p[0]).unwrap();
    assert!(ring.end_blur(&[0.0], &[1]).is_none());
}
