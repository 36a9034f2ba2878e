//! Equations on which a small defect, and two resolutions that agree, prove nothing.

use std::f64::consts::{PI, TAU};

use holofn::solve::{Equations, Scheme, Settings};
use holofn::{Cause, Options, Variable};

use crate::common::*;
use crate::solving::*;

fn on_a_strip(width: f64, end: f64, laws: &str, given: &str) -> Equations {
    let variables = [Variable::interval("x", 0.0..=width), Variable::interval("t", 0.0..=end)];
    over(variables, laws, given)
}

/// The true error must be within both the tolerance and ten times the reported one.
#[track_caller]
fn check_strip(name: &str, equations: Equations, exact: impl Fn(f64, f64) -> f64) {
    let solution = solved(equations);
    let [xs, ts] = [0, 1].map(|axis| solution.function.encoding().variables()[axis].grid(41));
    let values = solution.function.evaluate_grid(&[&xs, &ts], &[0, 0]).unwrap();
    let truth: Vec<f64> = (0..41 * 41).map(|at| exact(xs[at / 41], ts[at % 41])).collect();
    let error = largest(values.iter().zip(&truth).map(|(a, b)| a - b)) / largest(truth);
    at_most(name, error, (10.0 * solution.report.error).min(1e-3));
}

#[test]
fn a_solution_that_decays_and_comes_back_is_an_ordinary_one() {
    check("e⁻⁷²", up_to(24.0, "y' = (t - 12)*y", "y(0) = 1"), |t| {
        (t * (t / 2.0 - 12.0)).exp()
    });
    check("e⁻¹⁰⁰", up_to(TAU, "y' = -50*sin(t)*y", "y(0) = 1"), |t| {
        (50.0 * (t.cos() - 1.0)).exp()
    });
    check("a corner", up_to(200.0, "y' = sign(t - 100)*y", "y(0) = 1"), |t| {
        ((t - 100.0).abs() - 100.0).exp()
    });
    check("backward", up_to(24.0, "y' = (t - 12)*y", "y(24) = 1"), |t| {
        (t * (t / 2.0 - 12.0)).exp()
    });
    let beside = up_to(24.0, "y' = (t - 12)*y;z' = y - z + 1", "y(0) = z(0) = 1");
    check("beside a large unknown", beside, |t| (t * (t / 2.0 - 12.0)).exp());

    // With u = 1/y², u′ = 2 − 2(t − 20)u, so that u(50) is 2∫exp(s² − 900) ds up to s = 30.
    let nodes = (0..2_000_000).map(|index| (f64::from(index) + 0.5) * 5e-7);
    let u: f64 = nodes.map(|back| (back * (back - 60.0)).exp() * 1e-6).sum();
    let found = solved(up_to(50.0, "y' = (t - 20)*y - y^3", "y(0) = 1")).function;
    at_most("10⁻⁸⁷", (found.evaluate(&[50.0]).unwrap() * u.sqrt() - 1.0).abs(), 1e-7);
}

#[test]
fn a_narrow_burst_of_growth_is_found_after_a_decay() {
    // The burst gives back all that the first half of the decay has taken.
    let law = "y' = (100*sqrt(1e6/pi)*exp(-1e6*(t - 1)^2) - 100)*y";
    let found = solved(up_to(2.0, law, "y(0) = 1")).function;
    at_most("a burst", (found.evaluate(&[1.01]).unwrap() - (-1f64).exp()).abs(), 1e-7);
}

#[test]
fn a_trace_of_an_unstable_mode_grows_and_rounding_alone_is_refused() {
    let trace = up_to(1.0, "y' = 16*(y - sin(t)) + cos(t)", "y(0) = 2^-20");
    check("a trace", trace, |t| t.sin() + (16.0 * t).exp() / 2f64.powi(20));
    check("an equilibrium", up_to(100.0, "y' = y*(y - 1)", "y(0) = 1"), |_| 1.0);
    for (end, law, given) in [
        (10.0, "y' = 100*(y - cos(t)) - sin(t)", "y(0) = 1"),
        (24.0, "y' = (t - 12)*(y - 1)", "y(0) = 2"),
        (100.0, "y' = (t - 50)*y", "y(0) = 1"),
        (10.0, "y' = exp(y) - 1", "y(0) = 1e-20"),
        (1.0, "y'' + (pi^2 + 1e-9)*y = 1", "y(0) = y(1) = 0"),
    ] {
        refused(up_to(end, law, given), Cause::NotConverged, "too sensitive");
    }
    let hidden = "y = cos(t) - 200*sin(t) + 1e-9 + 200*integral(y(s), s, 0, t)";
    refused(up_to(1.0, hidden, ""), Cause::Singular, "too sensitive");
}

#[test]
fn a_tank_runs_dry_and_stays_so() {
    let tank = up_to(6.0, "h' = -0.5*sqrt(max(h, 0))", "h(0) = 1");
    check("a tank", tank, |t| (1.0 - t / 4.0).max(0.0).powi(2));
    // From an empty tank, zero is only one of many solutions.
    refused(up_to(1.0, "h' = sqrt(max(h, 0))", "h(0) = 0"), Cause::NotConverged, "past t = 0,");
}

#[test]
fn events_are_placed_to_the_last_digits() {
    let arches = solved(up_to(7.0, "y'' = -sign(y)", "y(0) = 0;y'(0) = 1")).function;
    let exact = |t: f64| (t % 2.0) * (1.0 - t % 2.0 / 2.0) * if t % 4.0 < 2.0 { 1.0 } else { -1.0 };
    at_most("arches", largest(errors(&arches, 701, exact)), 1e-11);
}

#[test]
fn growth_in_two_variables_is_followed() {
    let sides = "u(0,t) = u(pi,t) = 0";
    let given = format!("{sides};u(x,0) = sin(2*x) + 1e-6*sin(x)");
    check_strip("a trace", on_a_strip(PI, 5.0, "u_t = u_xx + 4*u", &given), |x, t| {
        (2.0 * x).sin() + 1e-6 * (3.0 * t).exp() * x.sin()
    });
    let given = format!("{sides};u(x,0) = sin(x)");
    check_strip("a decay", on_a_strip(PI, 24.0, "u_t = u_xx + (t - 11)*u", &given), |x, t| {
        (t * (t / 2.0 - 12.0)).exp() * x.sin()
    });
    let robin = "u_x(0,t) = -4*u(0,t);u_x(1,t) = -4*u(1,t)";
    let given = format!("{robin};u(x,0) = pi*cos(pi*x) - 4*sin(pi*x) + 1e-7*exp(-4*x)");
    check_strip("fed by a side", on_a_strip(1.0, 1.0, "u_t = u_xx", &given), |x, t| {
        (PI * (PI * x).cos() - 4.0 * (PI * x).sin()) * (-PI * PI * t).exp()
            + 1e-7 * (16.0 * t - 4.0 * x).exp()
    });
    let law = "u_xx + u_tt + 13.0001*u = 11.0001*sin(x)*sin(t) + 1e-5*sin(3*x)*sin(2*t)";
    check_strip(
        "near a resonance",
        on_a_strip(PI, PI, law, &format!("{sides};u(x,0) = u(x,pi) = 0")),
        |x, t| x.sin() * t.sin() + 0.1 * (3.0 * x).sin() * (2.0 * t).sin(),
    );
}

#[test]
fn a_side_needs_a_condition_for_all_that_flows_in() {
    for (laws, given, side) in [
        ("u_t + u_x = 0", "u(x,0) = sin(x)", "x = 0"),
        ("u_t = 0.001*u_x", "u(x,0) = sin(x)", "x = 1"),
        ("u_t + u_x = 0", "u(x,0) = sin(x);u(1,t) = sin(1 - t)", "x = 0"),
        ("u_t + u*u_x = 0", "u(x,0) = 1 + x", "x = 0"),
        ("u_t = u_xx", "u(x,0) = sin(x);u(0,t) = 0", "x = 1"),
        ("u_t = v_x;v_t = u_x", "u(x,0) = sin(x);v(x,0) = u(0,t) = 0", "x = 1"),
    ] {
        refused(
            on_a_strip(1.0, 1.0, laws, given),
            Cause::TooFewConditions,
            &format!("in at {side}"),
        );
    }
    let outflow = on_a_strip(1.0, 1.0, "u_t + x*u_x = 0", "u(x,0) = sin(x)");
    check_strip("nothing flows in", outflow, |x, t| (x * (-t).exp()).sin());
}

#[test]
fn a_condition_counts_only_if_it_fixes_what_flows_in() {
    let waves = "u_t = v_x;v_t = u_x";
    let start = "u(x,0) = sin(x);v(x,0) = 0";
    // At x = 0, u + v flows out and u − v flows in.
    let outgoing = format!("{start};u(0,t) + v(0,t) = sin(t);u(1,t) = sin(1)*cos(t)");
    let incoming = format!("{start};u(0,t) - v(0,t) = -sin(t);u(1,t) = sin(1)*cos(t)");
    check_strip("incoming", on_a_strip(1.0, 1.0, waves, &incoming), |x, t| x.sin() * t.cos());
    for (laws, given) in [
        (waves, &*outgoing),
        ("u_t + u_x = 0;v_t = v_x", "u(x,0) = v(x,0) = x;v(0,t) = t;v(1,t) = 1 + t"),
        ("u_tt = u_xx", "u(x,0) = x;u_t(x,0) = 1;u_t(0,t) + u_x(0,t) = 2;u(1,t) = 1 + t"),
        ("u_t = u_xx", "u(x,0) = x;u(0,0) = 0;u(1,t) = 1"),
    ] {
        refused(on_a_strip(1.0, 1.0, laws, given), Cause::TooFewConditions, "in at x = 0");
    }
}

#[test]
fn a_narrow_or_jumping_kernel_is_integrated() {
    let peak = "1e3/sqrt(pi)*exp(-1e6*(s - 0.3)^2)";
    let weighted = format!("integral({peak}*y(s), s) = 1");
    check("a narrow weight", up_to(1.0, "y' = 1", &weighted), |t| t + 0.7);
    let window = up_to(1.0, "y' = 1", "integral((s > 0.3)*(s < 0.31)*y(s), s) = 0.01");
    check("a window", window, |t| t + 0.695);
    check("a root", up_to(1.0, "y' = 1", "integral(y/sqrt(t), t) = 1"), |t| t + 1.0 / 6.0);
    let law = format!("y = t + 0.5*integral({peak}*y(s), s)");
    check("a narrow kernel", up_to(1.0, &law, ""), |t| t + 0.3);
    let law = format!("y = 1 + integral(t*{peak}*y(s), s)");
    check("a peak that stays", up_to(1.0, &law, ""), |t| 1.0 + t / 0.7);
    // The memory fills within 1e-5 of the start, and y falls by as much on the way.
    let memory = up_to(1.0, "y' = -y + integral(1e5*exp(1e5*(s - t))*y(s), s, 0, t)", "y(0) = 1");
    check("a short memory", memory, |t| 1.0 + (-100_001.0 * t).exp_m1() / 100_001.0);
}

#[test]
fn growth_under_an_integral_is_followed() {
    let volterra = up_to(1.0, "y = 1 + 15*integral(y(s), s, 0, t)", "");
    check("e¹⁵", volterra, |t| (15.0 * t).exp());
}

#[test]
fn a_free_constant_is_told_from_a_contradiction() {
    let ring = |law, given| over([Variable::interval("t", 0.0..=TAU).periodic()], law, given);
    refused(ring("y'' = sin(t)", ""), Cause::TooFewConditions, "too few");
    refused(ring("y'' = 1", ""), Cause::Contradictory, "contradictory");
    refused(ring("y'' = 1", "y(0) = 0"), Cause::Contradictory, "contradictory");
    check("with a level", ring("y'' = sin(t)", "integral(y, t) = 0"), |t| -t.sin());
}

#[test]
fn other_problems_that_are_not_well_posed_are_named() {
    let unit =
        |laws, given: &str| on_a_strip(1.0, 0.01, laws, &format!("u(0,t) = u(1,t) = 0;{given}"));
    refused(unit("u_t = u_xx", "u(x,0) = 1"), Cause::NotConverged, "corner x = 0, t = 0");
    refused(unit("u_t = -u_xx", "u(x,0) = sin(pi*x)"), Cause::NotConverged, "not well posed");
    let cauchy = unit("u_tt + u_xx = 0", "u(x,0) = sin(pi*x);u_t(x,0) = 0");
    refused(cauchy, Cause::NotConverged, "not well posed");
}

#[test]
fn a_fit_to_two_samples_and_a_slope_matches_its_closed_form() {
    // For f′ = 0 the fit is straight between the samples, and level outside them. Its rise r
    // minimizes (1 − r)²/4 + weight·2r²/100.
    let fit = solved(up_to(1.0, "f' = 0", "").with_data(&[0.25, 0.75], &[0.0, 1.0], 12.5));
    let exact = |t: f64| t.clamp(0.25, 0.75);
    let error = largest(errors(&fit.function, 201, exact)) / 0.25;
    at_most("a fit", error, (10.0 * fit.report.error).clamp(1e-10, 1e-3));
}

#[test]
fn the_papers_method_is_held_to_the_same_truth() {
    let paper = Settings::default().with_scheme(Scheme::Paper);
    for (law, given, exact) in [
        ("f' + 10*f = 0", "f(0) = 1", (|t| (-10.0 * t).exp()) as fn(f64) -> f64),
        ("f'' + 100*f = 0", "f(0) = 1;f'(0) = 0", |t| (10.0 * t).cos()),
        ("f'' + 4*f' + 100*f = 0", "f(0) = 1;f'(0) = 0", |t| {
            let phase = 96f64.sqrt() * t;
            (-2.0 * t).exp() * (phase.cos() + phase.sin() / 24f64.sqrt())
        }),
    ] {
        let found = up_to(1.0, law, given).solve(paper).unwrap();
        assert!(found.report.method.contains("paper"));
        at_most(law, largest(errors(&found.function, 999, exact)), 1.1 * found.report.error);
        assert!(found.report.error <= 1e-7);
    }
    let pinned = over(
        [Variable::interval("t", 0.0..=24.0).with_length_scale(1.0)],
        "y' = (t - 12)*y",
        "y(0) = 1",
    );
    fails_with(pinned.solve(paper), "cannot reach the tolerance");
}

#[test]
fn any_dimension_and_a_period_are_kept() {
    let given = Settings::default().with_options(Options::default().with_dim(1000));
    let found = up_to(1.0, "y' = y*(1 - y)", "y(0) = 0.5").solve(given).unwrap().function;
    assert_eq!(found.vector().len(), 1000);
    at_most("D = 1,000", largest(errors(&found, 999, |t| 1.0 / (1.0 + (-t).exp()))), 1e-7);
    let ring = over([Variable::interval("t", 0.0..=TAU).periodic()], "y' + y = 2*cos(t)", "");
    assert!(check("a ring", ring, |t| t.cos() + t.sin()).encoding().variables()[0].is_periodic());
}
