//! Equations from text: nonlinear ones, systems, breaks, and two variables.

use std::f64::consts::PI;

use holofn::solve::{Equations, Settings};
use holofn::{Cause, Function, Options, Space, Stored, System, Variable};

use crate::common::*;
use crate::solving::*;

/// The states at 201 even times, by the classical Runge–Kutta method in 100,000 steps.
fn stepped<const N: usize>(
    end: f64,
    start: [f64; N],
    slope: impl Fn([f64; N]) -> [f64; N],
) -> Vec<[f64; N]> {
    let h = end / 1e5;
    let moved = |y: [f64; N], by: f64, k: [f64; N]| std::array::from_fn(|i| y[i] + by * k[i]);
    let step = |&y: &[f64; N]| {
        let a = slope(y);
        let b = slope(moved(y, h / 2.0, a));
        let c = slope(moved(y, h / 2.0, b));
        let d = slope(moved(y, h, c));
        Some(moved(y, h / 6.0, std::array::from_fn(|i| a[i] + 2.0 * (b[i] + c[i]) + d[i])))
    };
    std::iter::successors(Some(start), step).step_by(500).take(201).collect()
}

#[track_caller]
fn check_steps<const N: usize>(name: &str, equations: Equations, states: Vec<[f64; N]>) {
    let system = System::from_bytes(&solved(equations).functions.to_bytes()).unwrap();
    for (index, (_, function)) in system.iter().enumerate() {
        let values = function.evaluate_batch(&system.encoding().variables()[0].grid(201)).unwrap();
        let gap = largest(values.iter().zip(&states).map(|(value, state)| value - state[index]));
        at_most(name, gap / largest(values), 1e-7);
    }
}

#[test]
fn equations_are_taken_as_typed() {
    check("Leibniz", up_to(1.0, "dy/dt = -y", "y(0) = 1"), |t| (-t).exp());
    for law in
        ["d^2y/dt^2 = -w^2*y", "d²y/dt² + w²·y = 0", "d2y/dt2 = -w*w*y", "d/dt(dy/dt) = -9*y"]
    {
        check(law, up_to(2.0, law, "y(0) = 0;dy/dt(0) = w").define("w = 3"), |t| (3.0 * t).sin());
    }
    check("a product", up_to(1.0, "((1+t)*T')' = 0", "T(0) = 0;T(1) = 1"), |t| (1.0 + t).log2());
    check(
        "a flux",
        up_to(1.0, "(k*T')' = 0", "T(0) = 0;k*T'(1) = 1").define("k = 1 + t"),
        f64::ln_1p,
    );
}

#[test]
fn growth_and_long_spans_keep_their_digits() {
    let growth = check("e²⁵", up_to(25.0, "u' = u", "u(0) = 1"), f64::exp);
    let relative = (0..=25).map(f64::from).map(|t| growth.evaluate(&[t]).unwrap() / t.exp() - 1.0);
    at_most("e²⁵, against each value", largest(relative), 1e-9);
    at_most(
        "its integral",
        (growth.integral_over(&[0.0..=1.0]).unwrap() - 1f64.exp_m1()).abs(),
        1e-9,
    );
    at_most("its square", (growth.inner(&growth).unwrap() * 2.0 / 50f64.exp() - 1.0).abs(), 1e-9);
    fails_with(Function::transform(growth.encoding(), |p| p[0]), "make a new space");
    assert!(Space::new(growth.encoding().variables().to_vec(), Options::default()).is_ok());

    check("from a slope", up_to(25.0, "u' = u", "u'(0) = 1"), f64::exp);
    check("from two places", up_to(25.0, "u' = u", "u(0) + u(1) = 1 + e"), f64::exp);
    check("a redundant end", up_to(25.0, "u' = u", "u(0) = 1;u(25) = exp(25)"), f64::exp);
    check("100 oscillations", up_to(200.0 * PI, "u'' + u = 0", "u(0) = 1;u'(0) = 0"), f64::cos);
    check("both ways", up_to(30.0, "u'' + u = 0", "u(3*pi) = -1;u'(3*pi) = 0"), f64::cos);
    check("stiff", up_to(10.0, "u' = 1e6*(cos(t) - u) - sin(t)", "u(0) = 0"), |t| {
        t.cos() - (-1e6 * t).exp()
    });
    check("two layers", up_to(1.0, "1e-8*u'' = u", "u(0) = u(1) = 1"), |t| {
        (-1e4 * t).exp() + (1e4 * (t - 1.0)).exp()
    });
}

#[test]
fn a_transform_on_uneven_pieces_combines_with_their_solution() {
    let solution = solved(up_to(40.0, "u'' + u = 0", "u(0) = 1;u'(0) = 0")).function;
    let level = Function::transform(solution.encoding(), |_| 2.0).unwrap();
    at_most(
        "a sum",
        largest(errors(&solution.combine(1.0, &level, 1.0).unwrap(), 99, |t| 2.0 + t.cos())),
        1e-7,
    );
    let ramp = Function::transform(solution.encoding(), |p| p[0]).unwrap();
    at_most(
        "an integral against a ramp",
        (solution.integral_against(&ramp).unwrap() - (40.0 * 40f64.sin() + 40f64.cos() - 1.0))
            .abs(),
        1e-7,
    );
    at_most(
        "a derivative",
        (solution.derivative(&[17.0], &[2]).unwrap() + 17f64.cos()).abs(),
        1e-7,
    );
}

#[test]
fn breaks_keep_what_is_continuous() {
    let pulse = |t: f64| (-t).exp() + 20.0 * ((t.clamp(1.0, 1.05) - t).exp() - (1.0 - t).exp());
    for breaks in [vec![], vec![1.0, 1.05]] {
        let t = Variable::interval("t", 0.0..=2.0).with_breaks(breaks);
        let found = check("a pulse", over([t], "u' + u = 20*(t>1)*(t<1.05)", "u(0) = 1"), pulse);
        assert_eq!(found.encoding().variables()[0].breaks(), [1.0, 1.05]);
    }
    check("a kick", up_to(1.0, "u' = 1e7*(abs(t - 1/3) < 1e-7)", "u(0) = 0"), |t| {
        2.0 * f64::from(t > 1.0 / 3.0)
    });
    let wall = |law| up_to(1.0, law, "T(0) = 0;T(1) = 1").define("k = 1 + 9*(t > 0.5)");
    check("a wall, whose flux is continuous", wall("(k*T')' = 0"), |t| {
        (t.min(0.5) + (t - 0.5).max(0.0) / 10.0) / 0.55
    });
    check("one whose slope is", wall("k*T'' = 0"), |t| t);
    fails_with(wall("(k*T')' + T'' = 0").solve(Settings::default()), "in one bracket");

    // A cantilever under a load at its tip has the moment 2 − t.
    let beam = up_to(2.0, "(k*w'')'' = 0", "w(0) = w'(0) = w''(2) = 0;(k*w'')'(2) = -1")
        .define("k = 2 - (t > 1)");
    let bent = |t: f64| t * t - t.powi(3) / 6.0;
    check("a stepped beam", beam, |t| {
        if t < 1.0 { bent(t) / 2.0 } else { bent(t) - (bent(1.0) + 1.5 * (t - 1.0)) / 2.0 }
    });

    let pinned = over(
        [Variable::interval("t", 0.0..=2.0).with_length_scale(0.5)],
        "u' = (t > 1.5)",
        "u(0) = 0",
    );
    fails_with(pinned.solve(Settings::default().with_tolerance(1e-9)), "breaks at t = 1.5");
}

#[test]
fn bratus_problem_has_two_solutions_and_none_beyond_its_fold() {
    let bratu =
        |strength: f64| up_to(1.0, &format!("u'' + {strength}*exp(u) = 0"), "u(0) = u(1) = 0");
    // θ = √2·cosh(θ/4) has a root that attracts, and one that attracts in the inverse.
    let lower = (0..200).fold(0f64, |theta, _| 2f64.sqrt() * (theta / 4.0).cosh());
    let upper = (0..200).fold(9f64, |theta, _| 4.0 * (theta / 2f64.sqrt()).acosh());
    let exact = |theta: f64| {
        move |t: f64| -2.0 * (((t - 0.5) * theta / 2.0).cosh() / (theta / 4.0).cosh()).ln()
    };
    check("Bratu", bratu(1.0), exact(lower));
    check("its upper branch", bratu(1.0).guess("u = 4*sin(pi*t)"), exact(upper));
    solved(bratu(3.51));
    refused(bratu(3.52), Cause::NotConverged, "fold");
}

#[test]
fn nonlinear_equations_match_closed_forms_and_small_steps() {
    check("logistic", up_to(30.0, "y' = y*(1 - y)", "y(0) = 1e-4"), |t| {
        1.0 / (1.0 + 9999.0 * (-t).exp())
    });
    check("near a pole", up_to(0.999, "y' = y^2", "y(0) = 1"), |t| 1.0 / (1.0 - t));
    check("Lane–Emden", up_to(10.0, "y'' + 2*y'/t + y^5 = 0", "y(0) = 1;y'(0) = 0"), |t| {
        (1.0 + t * t / 3.0).powf(-0.5)
    });
    check("Volterra", up_to(0.5, "y = 1 + integral(y(s)^2, s, 0, t)", ""), |t| 1.0 / (1.0 - t));
    let periodic = [Variable::interval("t", 0.0..=2.0 * PI).periodic()];
    check("periodic", over(periodic, "y' + y + y^3 = cos(t) + sin(t) + sin(t)^3", ""), f64::sin);
    check_steps(
        "pendulum",
        up_to(30.0, "q'' + sin(q) = 0", "q(0) = 3;q'(0) = 0"),
        stepped(30.0, [3.0, 0.0], |[q, v]| [v, -q.sin()]),
    );
    check_steps(
        "Van der Pol",
        up_to(30.0, "y'' - 5*(1 - y^2)*y' + y = 0", "y(0) = 2;y'(0) = 0"),
        stepped(30.0, [2.0, 0.0], |[y, v]| [v, 5.0 * (1.0 - y * y) * v - y]),
    );
    check_steps(
        "Blasius",
        up_to(15.0, "f''' + f*f''/2 = 0", "f(0) = f'(0) = 0;f'(15) = 1"),
        stepped(15.0, [0.0, 0.0, 0.332_057_336_215_196], |[f, g, h]| [g, h, -f * h / 2.0]),
    );
}

#[test]
fn a_switch_on_the_unknown_is_found_wherever_it_lies() {
    for level in (1..60).map(|step| 0.3 + f64::from(step) / 20.0) {
        let exact =
            |t: f64| 0.7 + 0.3 * t + (t * t + 2.0 * (t - (level - 0.3)).max(0.0).powi(2)) / 2.0;
        check(
            "a switch",
            up_to(3.0, &format!("y'' = 1 + 2*(y' > {level})"), "y(0) = 0.7;y'(0) = 0.3"),
            exact,
        );
    }
}

#[test]
fn systems_match_small_steps() {
    check_steps(
        "Lotka–Volterra",
        up_to(15.0, "x' = 1.5*x - x*y;y' = x*y - 3*y", "x(0) = 10;y(0) = 5"),
        stepped(15.0, [10.0, 5.0], |[x, y]| [x * (1.5 - y), y * (x - 3.0)]),
    );
    let sir = up_to(
        300.0,
        "S' = -beta*S*I/N;I' = beta*S*I/N - gamma*I;R' = gamma*I",
        "S(0) = N - 1;I(0) = 1;R(0) = 0",
    );
    check_steps(
        "SIR",
        ["beta = 0.3", "gamma = 0.1", "N = 1e6"].into_iter().fold(sir, Equations::define),
        stepped(300.0, [1e6 - 1.0, 1.0, 0.0], |[s, i, _]| {
            [-3e-7 * s * i, 3e-7 * s * i - 0.1 * i, 0.1 * i]
        }),
    );
    check("with an algebraic unknown", up_to(1.0, "a' = b;a + b = 2*exp(t)", "a(0) = 1"), f64::exp);
    let string = up_to(PI, "u'' + k*u = 0;k' = 0", "u(0) = u(pi) = 0;u'(0) = 1");
    for (equations, exact) in
        [(string.clone(), 1.0), (string.guess("u = sin(3*t)/4").guess("k = 8"), 9.0)]
    {
        let eigenvalue = solved(equations).functions.get("k").unwrap().evaluate(&[0.5]).unwrap();
        at_most("an eigenvalue", (eigenvalue / exact - 1.0).abs(), 1e-7);
    }
}

#[test]
fn failures_are_named() {
    refused(up_to(2.0, "y' = y^2", "y(0) = 1"), Cause::BlowUp, "y goes to infinity near t = 1;");
    refused(up_to(1000.0, "y' = y", "y(0) = 1"), Cause::BlowUp, "outgrows the floats");
    refused(up_to(3.0, "y' = -sqrt(y)", "y(0) = 1"), Cause::NotConverged, "past t = 2,");
    refused(up_to(25.0, "u' = u", "u(0) = 1;u(25) = 1"), Cause::Contradictory, "condition 2");
    refused(
        up_to(1.0, "a' = b;b' = a", "a(0) = 1"),
        Cause::TooFewConditions,
        "a system of order 2",
    );
    refused(
        up_to(1.0, "a' = b;b' = -pi^2*a", "a(0) = a(1) = 0"),
        Cause::TooFewConditions,
        "single out",
    );
    refused(
        up_to(1.0, "a' = b;b' = -pi^2*a", "a(0) = 0;a(1) = 1"),
        Cause::Contradictory,
        "no solution",
    );
    let lorenz = up_to(
        45.0,
        "a' = 10*(b - a);b' = a*(28 - c) - b;c' = a*b - 8/3*c",
        "a(0) = b(0) = c(0) = 1",
    );
    refused(lorenz, Cause::NotConverged, "chaotic");
    fails_with(
        up_to(1.0, "y' = y^2", "y(0) = 0.1").solve(Settings::default().with_points(50)),
        "only one linear equation",
    );
}

fn check_plane(
    name: &str,
    [x, t]: [[f64; 2]; 2],
    (laws, given, definition): (&str, &str, &str),
    exact: impl Fn(f64, f64) -> f64,
) {
    let variables = [Variable::interval("x", x[0]..=x[1]), Variable::interval("t", t[0]..=t[1])];
    let equations = definition
        .split_terminator(';')
        .fold(over(variables.clone(), laws, given), Equations::define);
    let solution = equations
        .solve(Settings::default().with_tolerance(1e-5))
        .unwrap_or_else(|error| panic!("{name}: {error}"));
    let function = Function::from_bytes(&solution.function.to_bytes()).unwrap();
    let [xs, ts] = variables.map(|variable| variable.grid(60));
    let values = function.evaluate_grid(&[&xs, &ts], &[0, 0]).unwrap();
    at_most(
        name,
        largest((0..3600).map(|i| values[i] - exact(xs[i / 60], ts[i % 60]))) / largest(values),
        1e-5,
    );
    let slice = function.condition(1, ts[20]).unwrap();
    at_most("a slice", (slice.evaluate(&[xs[9]]).unwrap() - exact(xs[9], ts[20])).abs(), 1e-5);
}

#[test]
fn heat_spreads_and_waves_return() {
    let from_g = "u(x,0) = g(x,0);u(-5,t) = g(-5,t);u(5,t) = g(5,t)";
    let heat = ("u_t = u_xx", from_g, "g = exp(-x^2/(4*t + 0.4))/sqrt(t + 0.1)");
    check_plane("heat", [[-5.0, 5.0], [0.0, 1.0]], heat, |x, t| {
        (-x * x / (4.0 * t + 0.4)).exp() / (t + 0.1).sqrt()
    });
    let wave = ("d^2u/dt^2 = d^2u/dx^2", "u(0,t) = u(1,t) = u_t(x,0) = 0;u(x,0) = sin(pi*x)", "");
    check_plane("a wave", [[0.0, 1.0], [0.0, 6.0]], wave, |x, t| (PI * x).sin() * (PI * t).cos());
    let burgers = ("u_t + (u^2/2)_x = u_xx/2", from_g, "g = 1 - tanh(x - t)");
    check_plane("Burgers", [[-5.0, 5.0], [0.0, 0.5]], burgers, |x, t| 1.0 - (x - t).tanh());
}

#[test]
fn systems_and_layers_in_two_variables() {
    let pair = ("u_t = v_x;v_t = u_x", "u(0,t) = u(1,t) = v(x,0) = 0;u(x,0) = sin(pi*x)", "");
    check_plane("a system", [[0.0, 1.0], [0.0, 2.0]], pair, |x, t| (PI * x).sin() * (PI * t).cos());
    let given = "u(x,0) = u(x,1) = 0;u(-1,t) = g(-1,t);u(1,t) = g(1,t)";
    let layers = ("(k*u_x)_x + k*u_tt = 0", given, "k = 1 + 3*(x > 0);g = sin(pi*t)*sinh(pi*x)/k");
    let exact = |x: f64, t: f64| (PI * t).sin() * (PI * x).sinh() / if x > 0.0 { 4.0 } else { 1.0 };
    check_plane("two layers", [[-1.0, 1.0], [0.0, 1.0]], layers, exact);
}
